//! Light and haze that differ between the two images, smoothly over the scene.
//!
//! `blurred MSI ≈ gain·seen + offset`, where `seen` is the HSI through the response. One gain serves all bands, as light
//! does; haze gives each band an offset of its own.

use crate::geometry::GridMap;
use crate::sensor::{Comparison, Misfit, fill_holes, local_means};
use ndarray::{Array2, Array3, ArrayRef3, Axis};

/// The fields are means under a Gaussian of this many HSI pixels. Each round takes out what the last one's smoothing left.
const REACH: f64 = 3.5;
const ROUNDS: usize = 3;
/// Holds the gain at 1 on flat ground, as a share of the usual local contrast.
const GAIN_RIDGE: f32 = 0.1;
const GAINS: (f32, f32) = (0.6, 1.6);
/// A pixel has a quarter of its weight at this many times the variance that the noise model gives it.
const OUTLIER_SCALE: f32 = 8.0;

pub(in crate::scene) struct Illumination {
    gain: Array2<f32>,
    offsets: Array3<f32>,
}

impl Illumination {
    pub fn fit(comparison: &Comparison, noise: &Misfit) -> Self {
        let (Comparison { blurred, seen, among: usable }, deviations) = (comparison, noise.deviations(comparison));
        let mut light = Self { gain: Array2::ones(usable.dim()), offsets: Array3::zeros(seen.dim()) };
        let mask = usable.mapv(f32::from);
        let contrast = (&seen.view() - local_means(seen, &mask, REACH)) * &mask;
        let scales = contrast.pow2().sum_axis(Axis(2)).sum_axis(Axis(1)).mapv(|energy| mask.sum() / energy.max(1e-30));
        let pooled = |images: Array3<f32>| {
            (images * scales.view().insert_axis(Axis(1)).insert_axis(Axis(2)))
                .mean_axis(Axis(0))
                .expect("there are bands")
        };
        for _ in 0..ROUNDS {
            let misfit = &blurred.view() - &light.offsets - &seen.view() * &light.gain;
            let sizes = (&misfit / &deviations).pow2().mean_axis(Axis(0)).expect("there are bands");
            let weights = &mask / (1.0 + sizes / OUTLIER_SCALE).pow2();
            let mean = |images: &ArrayRef3<f32>| local_means(images, &weights, REACH);
            let (level, lift) = (mean(seen), mean(&misfit));
            let shared = pooled(mean(&(&misfit * &seen.view())) - &lift * &level);
            let slope =
                shared / (pooled(mean(&seen.pow2()) - level.pow2()).mapv(|spread| spread.max(0.0)) + GAIN_RIDGE);
            let gain = (&light.gain + slope).mapv(|gain| gain.clamp(GAINS.0, GAINS.1));
            light.offsets += &(lift - level * (&gain - &light.gain));
            light.gain = gain;
        }
        // Far from any usable pixel the local means say nothing.
        let near = local_means(&mask.view().insert_axis(Axis(0)), &mask, REACH / 2.0)
            .index_axis_move(Axis(0), 0)
            .mapv(|share| share > 0.99);
        fill_holes(&mut light.offsets, &near);
        fill_holes(&mut light.gain.view_mut().insert_axis(Axis(0)), &near);
        light
    }

    /// The blurred MSI as it would be under even light.
    pub fn even_coarse(&self, blurred: &ArrayRef3<f32>) -> Array3<f32> {
        (&blurred.view() - &self.offsets) / &self.gain
    }

    /// The same for the sharp MSI; `cubic` interpolates from the HSI's grid to its.
    pub fn even_fine(&self, msi: &mut Array3<f32>, cubic: &GridMap) {
        *msi -= &cubic.apply(&self.offsets);
        *msi /= &cubic.apply_one(&self.gain);
    }
}
