//! Bands that come from another detector, which looks a little aside.
//!
//! Neighbouring bands are nearly the same picture, so where one detector ends the next band is that picture shifted.
//! Each such break is then checked, and measured, against the MSI.

use super::level::CHANNELS;
use super::overview::Overview;
use super::refine::Views;
use super::{HSI_COMPONENTS, Register};
use crate::Stop;
use crate::geometry::{Lattice, Place, distance, minus};
use crate::linalg::{cross, inverse};
use crate::sensor::local_means;
use ndarray::{Array2, Axis, s};
use std::ops::Range;

/// So many bands are averaged on each side of a break.
const SIDE_BANDS: usize = 3;
const FEWEST_BANDS: usize = 6;
const MOST_BREAKS: usize = 2;
/// In HSI pixels.
const SMALLEST_OFFSET: f64 = 0.05;
/// The shift must explain this share of what the bands before a break do not.
const LEAST_EXPLAINED: f64 = 0.08;
/// Detail is what a Gaussian of this many cells takes away.
const DETAIL_SIGMA: f64 = 1.5;
/// Two estimates of a detector's offset may differ by this share of the larger.
const MOST_DISAGREEMENT: f64 = 0.7;

/// Bands of the HSI whose pixels lie aside from those of its first detector.
#[derive(Clone, Debug, PartialEq)]
pub struct Detector {
    pub bands: Range<usize>,
    /// Along the HSI's own rows and columns, in its pixels.
    pub offset: Place,
}

/// A band of an overview that is shifted against the one before it.
pub(super) struct Break {
    pub band: usize,
    shift: Place,
}

/// The likely breaks among the bands of an overview, in order.
pub(super) fn breaks(hsi: &Overview) -> Vec<Break> {
    let (bands, rows, cols) = hsi.images.dim();
    if bands < 2 * FEWEST_BANDS || rows.min(cols) < 8 {
        return Vec::new();
    }
    let detail = &hsi.images - local_means(&hsi.images, &hsi.valid.mapv(f32::from), DETAIL_SIGMA);
    let around =
        [[1, 1], [2, 1], [0, 1], [1, 2], [1, 0]].map(|[row, col]| s![row..rows - 2 + row, col..cols - 2 + col]);
    let whole = around
        .iter()
        .fold(Array2::<f32>::ones((rows - 2, cols - 2)), |mask, part| mask * hsi.valid.slice(part).mapv(f32::from));
    let at = |band: usize| {
        let [before, after] = [band - SIDE_BANDS, band]
            .map(|first| detail.slice(s![first..first + SIDE_BANDS, .., ..]).sum_axis(Axis(0)));
        let slope = |axis: usize| (&before.slice(around[2 * axis + 1]) - &before.slice(around[2 * axis + 2])) / 2.0;
        let images: ndarray::Array3<f32> =
            ndarray::stack![Axis(0), before.slice(around[0]), slope(0), slope(1), after.slice(around[0])];
        let images = images * &whole;
        let gram = cross(&crate::linalg::flat(&images), &crate::linalg::flat(&images));
        let weights: ndarray::Array1<f64> = inverse(&gram.slice(s![..3, ..3])).dot(&gram.column(3).slice_move(s![..3]));
        let (plain, left) = (
            gram[[3, 3]] - gram[[0, 3]].powi(2) / gram[[0, 0]],
            gram[[3, 3]] - weights.dot(&gram.column(3).slice_move(s![..3])),
        );
        let shift = [weights[1] / weights[0], weights[2] / weights[0]];
        let is_clear =
            weights[0] > 0.0 && plain - left > LEAST_EXPLAINED * plain && distance(shift, [0.0; 2]) > SMALLEST_OFFSET;
        is_clear.then(|| (Break { band, shift }, (plain - left) / gram[[3, 3]]))
    };
    let mut likely: Vec<(Break, f64)> = (FEWEST_BANDS..=bands - FEWEST_BANDS).filter_map(at).collect();
    likely.sort_by(|a, b| b.1.total_cmp(&a.1));
    let mut found: Vec<Break> = Vec::new();
    for (next, _) in likely {
        if found.len() < MOST_BREAKS && found.iter().all(|other| other.band.abs_diff(next.band) >= FEWEST_BANDS) {
            found.push(next);
        }
    }
    found.sort_by_key(|found| found.band);
    found
}

/// The breaks that the MSI bears out. `lattice` is that of the bands before the first; ranges count the overview's bands.
pub(super) fn measure(
    hsi: &Overview,
    msi: &Overview,
    lattice: &Lattice,
    breaks: &[Break],
    stop: &Stop,
) -> Vec<Detector> {
    let (mut detectors, back) = (Vec::<Detector>::new(), lattice.overall().inverse());
    for (index, found) in breaks.iter().enumerate() {
        let bands = found.band..breaks.get(index + 1).map_or(hsi.images.dim().0, |next| next.band);
        let views = Views {
            stop,
            hsi: &hsi.bands(bands.clone()).components(HSI_COMPONENTS),
            msi: &msi.bands(0..CHANNELS.min(msi.images.dim().0)),
        };
        let before = detectors.last().map_or([0.0; 2], |last| last.offset);
        let offset =
            views.rigid(lattice, Register::Shift, 1.0).map_or(before, |refined| back.step(refined.at([0.0; 2])));
        let (jump, size) = (minus(offset, before), distance(found.shift, [0.0; 2]));
        // Differences between neighbours understate fine detail's slope, so the break's own figure is rough.
        if distance(jump, found.shift) < MOST_DISAGREEMENT * size.max(distance(jump, [0.0; 2])) {
            detectors.push(Detector { bands, offset });
        } else if let Some(last) = detectors.last_mut() {
            last.bands.end = bands.end;
        }
    }
    detectors
}
