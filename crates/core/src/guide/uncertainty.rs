//! How far the guide is likely to be from the truth.
//!
//! The variance is a sum of terms, each a spectrum times an image. Their weights were fitted on simulated pairs.

use super::Guide;
use super::regression::local_means;
use crate::linalg::{cross, eigen, energy, flat, mix, product, to_f32, to_f64};
use crate::scene::Pair;
use crate::sensor::Separable;
use ndarray::{Array2, Array3, ArrayRef2, Axis, stack};

/// The share of white noise's variance that is in its detail, as [`local_means`] at one pixel leaves it.
const NOISE_IN_DETAIL: f64 = 0.76;
/// The weights of the terms. They exceed 1 because noise hides much of what is missed, and a regression fits some of it.
const WHERE_MISSED: f64 = 2.7;
const WHERE_BUSY: f64 = 2.4;
const UNSHARED: f64 = 1.4;
const NOISE_KEPT: f64 = 1.8;
const NOISE_ANYWHERE: f64 = 0.06;
/// Once the images do not share this much of their detail, half of what noise hid stands above it.
const HALF_SHOWN: f64 = 0.02;
/// This share of the largest eigenvalue is added to each before the detail is whitened.
const WHITENING_RIDGE: f64 = 1e-4;

/// `spectra·images`, in working units squared.
pub(crate) struct Variances {
    pub spectra: Array2<f32>,
    pub images: Array3<f32>,
}

/// An image with a mean of 1.
fn relative(image: Array2<f32>) -> Array2<f32> {
    let mean = image.mean().unwrap_or(0.0);
    if mean > 0.0 { image / mean } else { image + 1.0 }
}

/// The squared Mahalanobis length of each pixel's `detail`, a little smoothed, with a mean of 1.
fn squared_mahalanobis(detail: &Array3<f32>) -> Array2<f32> {
    const SIGMA: f64 = 0.8;
    let axes = eigen(&cross(&flat(detail), &flat(detail)));
    let whitening = axes.map(|energy| (energy.max(0.0) + WHITENING_RIDGE * axes.values[0] + 1e-30).powf(-0.5));
    let white = mix(&to_f32(&whitening), detail);
    relative(Separable::gaussian((detail.dim().1, detail.dim().2), SIGMA).apply_one(&white.pow2().sum_axis(Axis(0))))
}

impl Guide {
    pub fn variances(&self, pair: &Pair) -> Variances {
        let (model, basis) = (&pair.model, to_f64(&self.unexplained.1));
        let (residual, sharp) = (&self.unexplained.0, &self.sharp_msi.images);
        let by_band = |basis: &Array2<f64>, pixels: &ArrayRef2<f32>| {
            (product(basis, &cross(pixels, pixels)) * basis).sum_axis(Axis(1)) / pixels.ncols() as f64
        };
        let noise = model.hsi_variance * basis.pow2().sum_axis(Axis(1));

        // What the MSI did not explain at the HSI's resolution goes on below it, as the MSI's own detail does.
        let unexplained = residual - local_means(residual, pair, 1.0);
        let blurred = pair.blur.apply(sharp);
        let (coarse, fine) = (
            pair.usable_pixels(&(&blurred - local_means(&blurred, pair, 1.0))),
            sharp - pair.interpolate.apply(&blurred),
        );
        let growth = (energy(&fine) / fine.len() as f64) / (energy(&coarse) / coarse.len() as f64).max(1e-30);
        // On a measured pair it stands well above the noise, so less of it is hidden.
        let growth = growth / (1.0 + model.unshared() / (model.unshared() + HALF_SHOWN));
        let missed = (by_band(&basis, &crate::scene::gather(&unexplained, &pair.masks.binding))
            - NOISE_IN_DETAIL * &noise)
            .mapv(|variance| variance.max(0.0) * growth);
        let sizes = (unexplained.pow2() * pair.masks.binding.mapv(f32::from)).sum_axis(Axis(0)).insert_axis(Axis(0));
        let nearby = relative(
            pair.cubic
                .apply(&Separable::gaussian(pair.coarse(), 1.0).apply(&sizes))
                .index_axis_move(Axis(0), 0)
                .mapv(|size| size.max(0.0)),
        );

        // It is missed most where the MSI has detail of an unusual colour.
        let added = &self.cube.images - pair.cubic.apply(&pair.blur.apply(&self.cube.images));
        let finest = sharp - Separable::gaussian(pair.fine(), 1.0).apply(sharp);
        let busy = (squared_mahalanobis(&fine) + squared_mahalanobis(&finest)) / 2.0;
        let everywhere = Array2::ones(pair.fine());
        // Where the MSI shows other ground, all of the usual detail is missing.
        let faded = self.faded.clone().unwrap_or_else(|| 0.0 * &everywhere);
        let detail = by_band(&to_f64(&self.cube.basis), &flat(&added));
        // A part of what is missed is each band's own, and is alike in all of them in physical units.
        let squares = to_f64(&model.hsi_scales).pow2();
        let unshared = (&missed / &squares).mean().unwrap_or(0.0) * squares;
        let spectra = stack![
            Axis(1),
            WHERE_MISSED * &missed,
            WHERE_BUSY * &missed + UNSHARED * unshared,
            NOISE_KEPT * noise + NOISE_ANYWHERE * model.hsi_variance + &self.fallen,
            detail
        ];
        Variances { spectra: to_f32(&spectra), images: stack![Axis(0), nearby, busy, everywhere, faded] }
    }
}
