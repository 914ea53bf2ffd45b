//! The spectra of labelled pixels, in one cube or in several on one grid.

use super::effort::{Effort, strips};
use super::glance::Glance;
use super::listed;
use crate::cube::Raster;
use crate::{Class, Error, Labels, Result, Window};
use ndarray::{Array1, Array2, Axis, s};
use std::ops::Range;

/// More pixels than this change no figure by a visible amount.
const MOST_PIXELS: usize = 30_000;
/// Thinning leaves a class at least this many pixels.
const KEPT_PIXELS: usize = 100;
/// Tables of every class against every other stop being of use long before this.
const MOST_CLASSES: usize = 255;

#[derive(Clone, Copy)]
pub(super) struct Pixel {
    pub row: usize,
    pub col: usize,
    /// An index into [`Labelled::classes`].
    pub class: usize,
    /// Pixels of a class that touch, directly or through others, have the same number here.
    pub patch: usize,
}

/// One cube at the labelled pixels.
pub(super) struct Spectra {
    pub glance: Glance,
    /// A row for each pixel, and a column for each of the glance's bands.
    pub values: Array2<f32>,
}

pub(super) struct Labelled {
    /// Those that have enough pixels.
    pub classes: Vec<Class>,
    /// The number that each has in its file.
    pub numbers: Vec<u32>,
    /// By rows. Each has data in every cube.
    pub pixels: Vec<Pixel>,
    pub cubes: Vec<Spectra>,
    pub warnings: Vec<String>,
}

impl Labelled {
    /// Classes with fewer than `fewest` pixels are left out, with a warning.
    pub fn read(cubes: &[&dyn Raster], labels: &Labels, fewest: usize, effort: &Effort) -> Result<Self> {
        check(cubes, labels)?;
        let glances: Vec<Glance> = cubes.iter().map(|cube| Glance::at(*cube, effort)).collect::<Result<_>>()?;
        let depth: usize = glances.iter().map(|glance| glance.bands.len()).sum();
        let (drawn, total) = drawn_pixels(labels, (effort.values(MOST_PIXELS * depth) / depth).max(1));
        let mut warnings: Vec<String> = glances.iter().flat_map(|glance| glance.warnings.clone()).collect();
        if drawn.len() < total {
            warnings.push(format!("an even sample of {} of the {total} labelled pixels is used", drawn.len()));
        }
        let mut spectra = Vec::new();
        for (index, (cube, glance)) in cubes.iter().zip(glances).enumerate() {
            let values = spectra_at(*cube, &glance.bands, &drawn, &effort.step(index, cubes.len()))?;
            spectra.push(Spectra { glance, values });
        }

        let has_data =
            |&at: &usize| spectra.iter().all(|cube| cube.values.row(at).iter().all(|value| value.is_finite()));
        let mut kept: Vec<usize> = (0..drawn.len()).filter(has_data).collect();
        if kept.len() < drawn.len() {
            warnings.push(format!("{} labelled pixels are nodata, and are left out", drawn.len() - kept.len()));
        }
        let mut sizes = vec![0; labels.classes.len()];
        kept.iter().for_each(|&at| sizes[drawn[at].class] += 1);
        let (large, small): (Vec<usize>, Vec<usize>) = (0..sizes.len()).partition(|&class| sizes[class] >= fewest);
        let small: Vec<String> =
            small.iter().map(|&class| format!("{} ({})", labels.classes[class].name, sizes[class])).collect();
        let too_small = format!("too small to learn, with fewer than {fewest} pixels of data: {}", listed(&small));
        if large.len() < 2 {
            let others = if small.is_empty() { String::new() } else { format!("; {too_small}") };
            return Err(Error::invalid(format!("two classes or more are needed, not {}{others}", large.len())));
        }
        warnings.extend((!small.is_empty()).then(|| format!("left out as {too_small}")));
        kept.retain(|&at| sizes[drawn[at].class] >= fewest);
        spectra.iter_mut().for_each(|cube| cube.values = cube.values.select(Axis(0), &kept));
        let renumbered = |&at: &usize| Pixel { class: large.partition_point(|&c| c < drawn[at].class), ..drawn[at] };
        Ok(Self {
            classes: large.iter().map(|&class| labels.classes[class].clone()).collect(),
            numbers: large
                .iter()
                .map(|&class| labels.numbers.get(class).copied().unwrap_or(class as u32 + 1))
                .collect(),
            pixels: kept.iter().map(renumbered).collect(),
            cubes: spectra,
            warnings,
        })
    }

    /// Each class's share of the pixels.
    pub fn priors(&self) -> Array1<f64> {
        let mut shares = Array1::zeros(self.classes.len());
        self.pixels.iter().for_each(|pixel| shares[pixel.class] += 1.0 / self.pixels.len() as f64);
        shares
    }

    /// A class's spectra in the first cube, one to a row.
    pub fn of_class(&self, class: usize) -> Array2<f32> {
        let members: Vec<usize> = (0..self.pixels.len()).filter(|&at| self.pixels[at].class == class).collect();
        self.cubes[0].values.select(Axis(0), &members)
    }
}

fn check(cubes: &[&dyn Raster], labels: &Labels) -> Result<()> {
    let ((height, width), count) = (labels.map.dim(), labels.classes.len());
    match cubes.iter().map(|cube| cube.header()).find(|cube| (cube.height, cube.width) != (height, width)) {
        Some(cube) => {
            let (name, shape) = (&cube.name, cube.shape_text());
            Err(Error::invalid(format!("the class map is {width}×{height} pixels, but {name} is {shape}")))
        }
        None if count > MOST_CLASSES => {
            Err(Error::invalid(format!("there are {count} classes, and at most {MOST_CLASSES} can be learnt")))
        }
        None => Ok(()),
    }
}

/// Pixels of one class that lie side by side in a row.
struct Run {
    row: usize,
    cols: Range<usize>,
    class: usize,
}

/// About `most` of the labelled pixels, spread evenly over them, and how many there are in all.
fn drawn_pixels(labels: &Labels, most: usize) -> (Vec<Pixel>, usize) {
    let (mut runs, mut sizes) = (Vec::new(), vec![0; labels.classes.len()]);
    for (row, line) in labels.map.outer_iter().enumerate() {
        let mut start = 0;
        for alike in line.to_vec().chunk_by(|a, b| a == b) {
            if let Some(class) = usize::from(alike[0]).checked_sub(1).filter(|&class| class < sizes.len()) {
                runs.push(Run { row, cols: start..start + alike.len(), class });
                sizes[class] += alike.len();
            }
            start += alike.len();
        }
    }
    let total: usize = sizes.iter().sum();
    let wanted: Vec<usize> =
        sizes.iter().map(|&size| (size * most / total.max(1)).max(KEPT_PIXELS).min(size)).collect();
    let (mut pixels, mut owed) = (Vec::new(), vec![0; sizes.len()]);
    for (run, patch) in runs.iter().zip(patches(&runs)) {
        for col in run.cols.clone() {
            owed[run.class] += wanted[run.class];
            if owed[run.class] >= sizes[run.class] {
                owed[run.class] -= sizes[run.class];
                pixels.push(Pixel { row: run.row, col, class: run.class, patch });
            }
        }
    }
    (pixels, total)
}

/// For each run, a number that it shares with those of its class that it is joined to, by sides or corners.
fn patches(runs: &[Run]) -> Vec<usize> {
    fn root(parents: &mut [usize], mut run: usize) -> usize {
        while parents[run] != run {
            parents[run] = parents[parents[run]];
            run = parents[run];
        }
        run
    }
    let mut parents: Vec<usize> = (0..runs.len()).collect();
    for (index, run) in runs.iter().enumerate() {
        let first = runs.partition_point(|above| (above.row + 1, above.cols.end) < (run.row, run.cols.start));
        let touching = (first..index).take_while(|&at| runs[at].row < run.row && runs[at].cols.start <= run.cols.end);
        for above in touching.filter(|&at| runs[at].class == run.class) {
            let own = root(&mut parents, index);
            parents[own] = root(&mut parents, above);
        }
    }
    (0..runs.len()).map(|run| root(&mut parents, run)).collect()
}

/// Reads only the parts of strips that hold `pixels`, which are in order of their rows.
fn spectra_at(cube: &dyn Raster, bands: &[usize], pixels: &[Pixel], effort: &Effort) -> Result<Array2<f32>> {
    let (header, mut spectra) = (cube.header(), Array2::zeros((pixels.len(), bands.len())));
    for strip in strips(header.whole(), effort.strip_rows(header.width, bands.len())?) {
        effort.reach(strip.row, header.height)?;
        let [start, end] = [strip.row, strip.rows().end].map(|row| pixels.partition_point(|pixel| pixel.row < row));
        let cols = || pixels[start..end].iter().map(|pixel| pixel.col);
        let Some((left, right)) = cols().min().zip(cols().max()) else { continue };
        let window = Window::from_ranges(pixels[start].row..pixels[end - 1].row + 1, left..right + 1);
        let values = cube.read_bands(window, bands)?;
        for (at, pixel) in (start..end).zip(&pixels[start..end]) {
            spectra.row_mut(at).assign(&values.slice(s![.., pixel.row - window.row, pixel.col - window.col]));
        }
    }
    Ok(spectra)
}
