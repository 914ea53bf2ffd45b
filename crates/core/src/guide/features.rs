//! The images that the HSI's components are regressed on, all made from the denoised MSI.

use crate::linalg::{eigen, mix, normal, seeded, to_f32};
use crate::parallel::Parallel;
use crate::sensor::Moments;
use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayRef3, Axis, s};
use rand::RngExt;
use std::ops::Range;

const HINGES: usize = 96;
/// Hinges are made this many at a time, to keep them in the cache.
const HINGES_AT_ONCE: usize = 16;
/// The size of the hinges beside the bands, which sets how much more the ridge shrinks them.
const HINGE_SIZE: f32 = 0.21;
const NEIGHBOUR_SIZE: f32 = 0.3;
const NEIGHBOURS: [(isize, isize); 4] = [(-1, 0), (1, 0), (0, -1), (0, 1)];
/// The power of the covariance that the hinges' slopes are scaled by; -½ would whiten the colours.
const HALF_WHITENING: f64 = -0.25;

/// Three kinds, in this order: the bands; hinges, which are random linear functions of them cut off at zero, and let
/// the map differ between materials; and each band's differences from its neighbours, which can undo a band's own
/// misregistration or blur.
pub(super) struct Features {
    mean: Array3<f32>,
    scale: f32,
    slopes: Array2<f32>,
    thresholds: Array1<f32>,
}

impl Features {
    /// `pixels` has a band to a row.
    pub fn new(pixels: &ArrayRef2<f32>) -> Self {
        let (moments, bands, random) = (Moments::of(pixels), pixels.nrows(), &mut seeded(0));
        let variance = moments.covariance.diag().mean().unwrap_or(0.0).max(1e-12);
        // Half-way to white: hinges then cut across the colours too, not only along brightness.
        let axes = eigen(&(&moments.covariance / variance));
        let spread = axes.values.mapv(|value| value.max(0.0).sqrt()).sum().max(1e-6).sqrt();
        let slopes = HINGE_SIZE
            * normal((HINGES, bands), random)
                .dot(&to_f32(&axes.map(|value| value.max(1e-6).powf(HALF_WHITENING) / spread)));
        let (mean, scale) = (to_f32(&moments.mean), variance.powf(-0.5) as f32);
        let thresholds = slopes.map_axis(Axis(1), |slope| {
            scale * slope.dot(&(&pixels.column(random.random_range(0..pixels.ncols())) - &mean))
        });
        Self {
            mean: mean.into_shape_with_order((bands, 1, 1)).expect("a mean for each band"),
            scale,
            slopes,
            thresholds,
        }
    }

    pub fn bands(&self) -> Range<usize> {
        0..self.mean.len()
    }

    pub fn hinges(&self) -> Range<usize> {
        self.bands().end..self.bands().end + HINGES
    }

    pub fn neighbours(&self) -> Range<usize> {
        self.hinges().end..self.hinges().end + NEIGHBOURS.len() * self.mean.len()
    }

    /// Hands the features of `msi` to `visit` a few at a time, with the index of the first.
    pub fn visit(&self, msi: &ArrayRef3<f32>, with_neighbours: bool, mut visit: impl FnMut(usize, &Array3<f32>)) {
        let bands = (&msi.view() - &self.mean) * self.scale;
        visit(0, &bands);
        for start in (0..HINGES).step_by(HINGES_AT_ONCE) {
            let mut hinges = mix(&self.slopes.slice(s![start..start + HINGES_AT_ONCE, ..]), &bands);
            hinges
                .outer_iter_mut()
                .zip(self.thresholds.slice(s![start..start + HINGES_AT_ONCE]))
                .par_for_each(|(mut hinge, &threshold)| hinge.mapv_inplace(|value| (value - threshold).max(0.0)));
            visit(self.hinges().start + start, &hinges);
        }
        for (index, (down, across)) in NEIGHBOURS.into_iter().enumerate().filter(|_| with_neighbours) {
            let span = |step: isize, size: usize| usize::from(step > 0)..size - usize::from(step < 0);
            let (_, rows, cols) = bands.dim();
            let (here, there) =
                (s![.., span(-down, rows), span(-across, cols)], s![.., span(down, rows), span(across, cols)]);
            let mut differences = Array3::zeros(bands.dim());
            ndarray::Zip::from(differences.slice_mut(here))
                .and(bands.slice(there))
                .and(bands.slice(here))
                .for_each(|difference, there, here| *difference = NEIGHBOUR_SIZE * (there - here));
            visit(self.neighbours().start + index * self.mean.len(), &differences);
        }
    }
}
