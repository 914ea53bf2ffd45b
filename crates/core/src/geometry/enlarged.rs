//! Taking an image that was enlarged by repeating its pixels back to its own.

use crate::cube::{Header, Raster};
use crate::sensor::Axis;
use crate::{Result, Window};
use ndarray::{Array3, ArrayRef3, s};
use std::sync::Arc;

/// Repeats are sought in this many strips along each axis, each this many pixels thick.
const STRIPS: usize = 5;
const THICKNESS: usize = 4;
/// The side of the patch that shows whether a full search is worth while.
const GLANCE: usize = 40;
/// An image is enlarged if at least this share of its lines repeat the one before.
const LEAST_REPEATED: f64 = 0.15;
const FEWEST_LINES: usize = 4;
/// The edges of repeated blocks lie within this many pixels of an even grid.
const MOST_EDGE_ERROR: f64 = 0.75;

/// A raster in its own pixels, and how those lie on the enlarged ones.
type Restored = (Arc<dyn Raster>, [Axis; 2]);

/// `None` if its pixels are not repeated.
pub(crate) fn without_repeats(raster: &Arc<dyn Raster>) -> Result<Option<Restored>> {
    let (header, good) = (raster.header(), raster.header().good_bands());
    let bands: Vec<usize> = good.iter().copied().step_by(good.len().div_ceil(6).max(1)).collect();
    let glance = raster.read_bands(header.whole().middle(GLANCE), &bands)?;
    let repeats = |axis: usize| changes(&glance, axis).contains(&Change::Same);
    if !(repeats(0) && repeats(1)) && glance.iter().any(|value| !value.is_nan()) {
        return Ok(None);
    }
    let Some(down) = find_axis(&**raster, &bands, 0)? else { return Ok(None) };
    let Some(across) = find_axis(&**raster, &bands, 1)? else { return Ok(None) };
    let georef =
        header.georef.as_ref().map(|georef| georef.regridded([across.origin, down.origin], [across.ratio, down.ratio]));
    let header = Header { width: across.coarse, height: down.coarse, georef, geolocation: None, ..header.clone() };
    Ok(Some((Arc::new(Thinned { header, source: raster.clone(), axes: [down, across] }), [down, across])))
}

/// How a line compares with the one before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Change {
    Unknown,
    Same,
    Different,
}

/// For each row (`axis` 0) or column but the first.
fn changes(images: &ArrayRef3<f32>, axis: usize) -> Vec<Change> {
    let line = |at: usize| images.index_axis(ndarray::Axis(axis + 1), at);
    let change = |at: usize| {
        let pairs = line(at).into_iter().zip(line(at - 1)).filter(|(a, b)| !(*a + *b).is_nan());
        pairs.fold(Change::Unknown, |so_far, (a, b)| {
            if a != b || so_far == Change::Different { Change::Different } else { Change::Same }
        })
    };
    (1..images.len_of(ndarray::Axis(axis + 1))).map(change).collect()
}

/// The evenly spaced runs of equal rows (`axis` 0) or columns.
fn find_axis(raster: &dyn Raster, bands: &[usize], axis: usize) -> Result<Option<Axis>> {
    let sizes = [raster.header().height, raster.header().width];
    let (size, other) = (sizes[axis], sizes[1 - axis]);
    let mut seen = vec![Change::Unknown; size - 1];
    for start in (0..STRIPS).map(|strip| (2 * strip + 1) * other / (2 * STRIPS)) {
        let (along, across) = (0..size, start..other.min(start + THICKNESS));
        let window = if axis == 0 { Window::from_ranges(along, across) } else { Window::from_ranges(across, along) };
        for (seen, change) in seen.iter_mut().zip(changes(&raster.read_bands(window, bands)?, axis)) {
            *seen = if change > *seen { change } else { *seen };
        }
    }
    let edges: Vec<f64> = (1..size).filter(|&at| seen[at - 1] == Change::Different).map(|at| at as f64).collect();
    let repeated = seen.iter().filter(|&&change| change == Change::Same).count() as f64;
    if edges.len() < FEWEST_LINES || repeated < LEAST_REPEATED * (repeated + edges.len() as f64) {
        return Ok(None);
    }
    // Nodata or flat ground hides some edges, so each gap counts for a whole number of the usual ones.
    let gaps: Vec<f64> = edges.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let shortest = gaps.iter().copied().fold(f64::INFINITY, f64::min);
    let single: Vec<f64> = gaps.iter().copied().filter(|&gap| gap <= shortest + 1.0).collect();
    let usual = single.iter().sum::<f64>() / single.len() as f64;
    let mut counts = vec![0.0];
    for &gap in &gaps {
        counts.push(counts[counts.len() - 1] + if gap <= shortest + 1.0 { 1.0 } else { (gap / usual).round() });
    }
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let (mean_count, mean_edge) = (mean(&counts), mean(&edges));
    let moment =
        |values: &[f64], mean: f64| counts.iter().zip(values).map(|(n, x)| (n - mean_count) * (x - mean)).sum::<f64>();
    let ratio = moment(&edges, mean_edge) / moment(&counts, mean_count);
    let first_edge = mean_edge - ratio * mean_count;
    let is_even =
        counts.iter().zip(&edges).all(|(count, edge)| (first_edge + count * ratio - edge).abs() < MOST_EDGE_ERROR);
    let origin = first_edge - ((first_edge - 0.5) / ratio).ceil() * ratio;
    let coarse = ((size as f64 - 0.5 - origin) / ratio).ceil() as usize;
    Ok((is_even && ratio > 1.0 + LEAST_REPEATED).then_some(Axis { fine: size, coarse, origin, ratio }))
}

/// One pixel of each block of repeated ones.
struct Thinned {
    header: Header,
    source: Arc<dyn Raster>,
    axes: [Axis; 2],
}

impl Raster for Thinned {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let middle = |axis: usize, own: usize| (self.axes[axis].centre(own) as usize).min(self.axes[axis].fine - 1);
        let cols: Vec<usize> = window.cols().map(|col| middle(1, col)).collect();
        let mut values = Array3::zeros((bands.len(), window.height, window.width));
        let (Some(&first), Some(&last)) = (cols.first(), cols.last()) else { return Ok(values) };
        let picked: Vec<usize> = cols.iter().map(|col| col - first).collect();
        for (at, row) in window.rows().map(|row| middle(0, row)).enumerate() {
            let line = self.source.read_bands(Window::from_ranges(row..row + 1, first..last + 1), bands)?;
            values.slice_mut(s![.., at..=at, ..]).assign(&line.select(ndarray::Axis(2), &picked));
        }
        Ok(values)
    }
}
