//! What the whole HSI says of any patch: its smooth background, and how the detail of its components follows the MSI's.

use super::Subspace;
use crate::linalg::{cross, inverse, product, to_f32};
use crate::sensor::Separable;
use ndarray::{Array2, Array3};

/// Detail is learnt from the HSI less this share of its smoothed self. Slow changes say less about fine detail.
const SMOOTH_SHARE: f32 = 0.8;
/// A patch's leaving the slopes costs as much as missing this many of the HSI's pixels by as much.
const PRIOR_PIXELS: f32 = 1.0;
/// The background is the HSI under a Gaussian of this many of its pixels.
const BACKGROUND_SIGMA: f64 = 0.7;

pub(super) struct Prior {
    /// Components × MSI bands: the detail that a unit of each band's detail makes likely.
    pub slopes: Array2<f32>,
    /// Gives the part of a spectrum that the slopes do not foretell from its MSI bands.
    unforetold: Array2<f32>,
}

impl Prior {
    /// `noise_left` is the share of the MSI's noise variance that is still in it.
    pub fn new(data: &Subspace, noise_left: f64) -> Self {
        let smooth = Separable::gaussian((data.hsi.dim().1, data.hsi.dim().2), 1.0);
        let detail = |images: &Array3<f32>| {
            let mut pixels = data.pair.usable_pixels(&(images - SMOOTH_SHARE * smooth.apply(images)));
            pixels.outer_iter_mut().for_each(|mut image| image -= image.mean().unwrap_or(0.0));
            pixels
        };
        let (hsi, msi) = (detail(&data.hsi), detail(&data.pair.blur.apply(&data.msi)));
        let ridge = noise_left * data.variance * msi.ncols() as f64;
        let gram = cross(&msi, &msi) + ridge * Array2::<f64>::eye(msi.nrows());
        let slopes = to_f32(&product(&cross(&hsi, &msi), &inverse(&gram)));
        Self { unforetold: Array2::eye(hsi.nrows()) - product(&slopes, &data.response), slopes }
    }

    /// Responses whose squares, summed over a patch of so many `pixels`, are the cost of its leaving the slopes.
    pub fn bands(&self, pixels: usize) -> Array2<f32> {
        (PRIOR_PIXELS / pixels as f32).sqrt() * &self.unforetold
    }
}

/// The HSI, smoothed enough that its pixels still have detail to teach the rings, and interpolated.
pub(super) fn background(data: &Subspace) -> Array3<f32> {
    let smooth = Separable::gaussian((data.hsi.dim().1, data.hsi.dim().2), BACKGROUND_SIGMA);
    data.pair.interpolate.apply(&smooth.apply(&data.hsi))
}
