//! Denoising the HSI's principal axes along the bands.
//!
//! They are measured on few, noisy pixels, and their noise would reach every pixel of the result. In dark bands it is
//! most of the error.

use crate::linalg::{orthonormal, product, to_f32};
use crate::scene::{Action, Model, Step};
use crate::sensor::{Operator, Separable};
use ndarray::{Array2, Array3, ArrayRef2, Axis, s};

/// The bands in each of the overlapping stretches that are filtered.
const STRETCH: usize = 8;
/// A cosine term is dropped if the power around it is less than this many times the noise's.
const THRESHOLD: f32 = 3.0;
/// How much of each measured axis is added to its denoised one.
const MEASURED_SHARE: f32 = 0.02;

/// An orthonormal basis for the components that stand above the noise, strongest first.
pub(super) fn basis(model: &Model) -> Array2<f32> {
    let axes = model.basis.slice(s![.., ..model.components]);
    if axes.nrows() < 2 * STRETCH {
        return axes.to_owned();
    }
    let pixels = model.hsi_correlation.independent(model.coarse_pixels) as f64;
    // At this length, each axis has noise of unit variance in every band.
    let lengths =
        model.energies.slice(s![..model.components]).mapv(|energy| (energy * pixels / model.hsi_variance).sqrt());
    let noisy = &axes * &to_f32(&lengths);
    let denoised = denoise(&noisy) / to_f32(&lengths).mapv(|length| length.max(1e-6));
    // A trace of the measured axis keeps a weak one from vanishing.
    orthonormal(&(denoised + MEASURED_SHARE * &axes))
}

/// How much of the measured axes lies outside the denoised `basis`.
pub(super) fn action(model: &Model, basis: &Array2<f32>) -> Option<Action> {
    let kept =
        product(&basis.t(), &model.basis.slice(s![.., ..model.components])).pow2().sum() / model.components as f32;
    (kept < 0.9995).then(|| {
        Step::Spectra.did(0.0, format!("{:.1} % of the energy of {} spectra", 100.0 * (1.0 - kept), model.components))
    })
}

/// Shrinks the cosine terms of every stretch of each column, whose noise has unit variance, and averages the overlaps.
fn denoise(spectra: &ArrayRef2<f32>) -> Array2<f32> {
    let ((bands, count), cosine) = (spectra.dim(), Operator::cosine(STRETCH));
    let starts = bands + 1 - STRETCH;
    let mut terms = Array3::zeros((count, starts, STRETCH));
    for (start, stretch) in spectra.axis_windows(Axis(0), STRETCH).into_iter().enumerate() {
        terms.index_axis_mut(Axis(1), start).assign(&product(&stretch.t(), &cosine.matrix().t()));
    }
    let around =
        Separable { rows: Operator::gaussian(starts, STRETCH as f64 / 2.0), cols: Operator::gaussian(STRETCH, 0.5) };
    let gains = around.apply(&terms.pow2()).mapv(|power| (1.0 - THRESHOLD / power).max(0.0));
    let (mut sums, mut weights) = (Array2::zeros((bands, count)), Array2::zeros((bands, count)));
    for (start, (terms, gains)) in terms.axis_iter(Axis(1)).zip(gains.axis_iter(Axis(1))).enumerate() {
        // A stretch that keeps less noise counts for more.
        let (weight, stretch) = ((gains.pow2().sum_axis(Axis(1)) + 1.0).recip(), s![start..start + STRETCH, ..]);
        sums.slice_mut(stretch).scaled_add(1.0, &(product(&cosine.matrix().t(), &(&terms * &gains).t()) * &weight));
        weights.slice_mut(stretch).scaled_add(1.0, &weight);
    }
    sums / weights
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{energy, normal, seeded};

    #[test]
    fn noise_goes_and_a_narrow_absorption_stays() {
        let mut clean = 30.0 * crate::testing::smooth_spectra(150, 3);
        clean[[70, 1]] -= 25.0;
        let noisy = normal(clean.dim(), &mut seeded(0)) + &clean;
        let error = denoise(&noisy) - &clean;
        assert!(energy(&error) < 0.5 * energy(&(noisy - &clean)) && error[[70, 1]].abs() < 3.0);
    }
}
