//! Tells black that is fill from black that belongs to the scene.
//!
//! Fill is connected to the image's edge, and the scene starts beside it at full strength. A shadow or a dark
//! background fades in. Saturation is told from fill in the same way, with its level as black.

use ndarray::{Array2, Zip};
use ringfuse_core::cube::Raster;
use ringfuse_core::{Result, Window};
use std::ops::Range;

/// A cube of more values is searched in a few bands only.
const MOST_VALUES_SCANNED: usize = 64 << 20;
const SAMPLED_BANDS: usize = 3;
const STRIP_VALUES: usize = 8 << 20;
/// The scene's brightness is taken from this many rows.
const SAMPLED_ROWS: usize = 15;
/// A pixel beside the black is compared with the one this much farther in.
const REACH: usize = 6;
/// At a sharp border it has this share of that pixel's brightness, and this share of the scene's.
const LEAST_SHARE_OF_INNER: f32 = 0.3;
const LEAST_SHARE_OF_SCENE: f32 = 0.01;
/// Fewer black values than this together may be chance.
const FEWEST_VALUES: usize = 12;

/// For each row, the columns that are fill.
pub(super) struct Regions(Vec<Vec<Range<usize>>>);

/// A run of black pixels in a row. The first run of a region holds the tally for all of it.
struct Run {
    row: usize,
    cols: Range<usize>,
    /// An earlier run of the same region, or this one.
    joined: usize,
    pixels: usize,
    reaches_edge: bool,
    /// How many more of the bordering pixels are sharp than soft.
    sharp_lead: i64,
}

impl Regions {
    /// `black` is each band's value for the stored fill.
    pub fn find(raster: &dyn Raster, black: &[f32]) -> Result<Option<Self>> {
        let (whole, good) = (raster.header().whole(), raster.header().good_bands());
        let mut bands = good.clone();
        if whole.pixels().saturating_mul(good.len()) > MOST_VALUES_SCANNED {
            bands = (0..SAMPLED_BANDS).map(|at| good[(2 * at + 1) * good.len() / (2 * SAMPLED_BANDS)]).collect();
            bands.dedup();
        }
        let read = |rows: Range<usize>| brightness(raster, Window::from_ranges(rows, whole.cols()), &bands, black);
        let (mut sum, mut squares) = (0.0, 0.0);
        for row in (0..SAMPLED_ROWS).map(|at| (2 * at + 1) * whole.height / (2 * SAMPLED_ROWS)) {
            for level in read(row..row + 1)?.into_iter().filter(|level| !level.is_nan()).map(f64::from) {
                (sum, squares) = (sum + level, squares + level * level);
            }
        }
        if sum == 0.0 {
            return Ok(None);
        }
        // Weighted by itself, so that a wide dark background does not lower it.
        let dimmest = LEAST_SHARE_OF_SCENE * (squares / sum) as f32;

        let (mut runs, mut above) = (Vec::new(), 0..0);
        let step = (STRIP_VALUES / (whole.width * bands.len())).max(4 * REACH);
        for start in (0..whole.height).step_by(step) {
            let top = start.saturating_sub(REACH);
            let levels = read(top..whole.height.min(start + step + REACH))?;
            for row in start..whole.height.min(start + step) {
                let first = runs.len();
                for cols in black_runs(levels.row(row - top).to_slice().expect("the layout is standard")) {
                    let reaches_edge =
                        row == 0 || row + 1 == whole.height || cols.start == 0 || cols.end == whole.width;
                    let sharp_lead = sharp_lead(&levels, row - top, &cols, dimmest);
                    runs.push(Run { row, joined: runs.len(), pixels: cols.len(), cols, reaches_edge, sharp_lead });
                }
                let below = first..runs.len();
                join_rows(&mut runs, above, below.clone());
                above = below;
            }
        }

        let (mut rows, mut is_certain) = (vec![Vec::new(); whole.height], false);
        for index in 0..runs.len() {
            let first = first_of_region(&mut runs, index);
            if runs[first].reaches_edge && runs[first].sharp_lead > 0 {
                is_certain |= runs[first].pixels.saturating_mul(good.len()) >= FEWEST_VALUES;
                rows[runs[index].row].push(runs[index].cols.clone());
            }
        }
        Ok(is_certain.then_some(Self(rows)))
    }

    /// The fill's rows and columns inside `window`, counted from its corner.
    pub fn runs_in(&self, window: Window) -> impl Iterator<Item = (usize, Range<usize>)> {
        let inside = move |col: usize| col.clamp(window.col, window.cols().end) - window.col;
        let rows = self.0[window.rows()].iter().enumerate();
        rows.flat_map(move |(row, runs)| runs.iter().map(move |cols| (row, inside(cols.start)..inside(cols.end))))
    }
}

/// Each pixel's mean distance from black: 0 if it is black, and NaN if it is nodata.
fn brightness(raster: &dyn Raster, window: Window, bands: &[usize], black: &[f32]) -> Result<Array2<f32>> {
    // The sum of the distances, and the numbers of bands that have data and that are not black.
    let mut tallies = Array2::from_elem((window.height, window.width), (0.0, 0u32, 0u32));
    for (image, &band) in raster.read_bands(window, bands)?.outer_iter().zip(bands) {
        Zip::from(&mut tallies).and(image).for_each(|(sum, known, lit), &value| {
            if !value.is_nan() {
                (*sum, *known, *lit) =
                    (*sum + (value - black[band]).abs(), *known + 1, *lit + u32::from(value != black[band]));
            }
        });
    }
    // A pixel that is black in most bands is on the very verge of it.
    Ok(tallies
        .mapv(|(sum, known, lit)| if lit > 0 && 3 * lit <= known { f32::MIN_POSITIVE } else { sum / known as f32 }))
}

fn black_runs(levels: &[f32]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    levels.chunk_by(|a, b| (*a == 0.0) == (*b == 0.0)).filter_map(move |run| {
        end += run.len();
        (run[0] == 0.0).then(|| end - run.len()..end)
    })
}

fn sharp_lead(levels: &Array2<f32>, row: usize, cols: &Range<usize>, dimmest: f32) -> i64 {
    let vote = |col: usize, [down, across]: [isize; 2]| {
        let level = |steps: usize| {
            let at = (row.checked_add_signed(down * steps as isize)?, col.checked_add_signed(across * steps as isize)?);
            levels.get(at).copied().filter(|level| !level.is_nan())
        };
        let Some(first) = level(1).filter(|&level| level > 0.0) else { return 0 };
        let inner = (1..=REACH).rev().find_map(level).unwrap_or(first);
        if first >= dimmest && first >= LEAST_SHARE_OF_INNER * inner { 1 } else { -1 }
    };
    let ends = vote(cols.start, [0, -1]) + vote(cols.end - 1, [0, 1]);
    ends + cols.clone().map(|col| vote(col, [-1, 0]) + vote(col, [1, 0])).sum::<i64>()
}

fn first_of_region(runs: &mut [Run], mut index: usize) -> usize {
    while runs[index].joined != index {
        runs[index].joined = runs[runs[index].joined].joined;
        index = runs[index].joined;
    }
    index
}

/// Joins the runs of two neighbouring rows that touch, if only at a corner.
fn join_rows(runs: &mut [Run], mut above: Range<usize>, mut below: Range<usize>) {
    while !above.is_empty() && !below.is_empty() {
        let (upper, lower) = (runs[above.start].cols.clone(), runs[below.start].cols.clone());
        if upper.start <= lower.end && lower.start <= upper.end {
            let [a, b] = [above.start, below.start].map(|index| first_of_region(runs, index));
            if let Ok([first, later]) = runs.get_disjoint_mut([a.min(b), a.max(b)]) {
                later.joined = a.min(b);
                first.pixels += later.pixels;
                first.reaches_edge |= later.reaches_edge;
                first.sharp_lead += later.sharp_lead;
            }
        }
        if upper.end < lower.end { above.start += 1 } else { below.start += 1 }
    }
}
