//! How much denoising pays. On a scene of many tiles it can be half of the work, and is cut as far as that costs next
//! to nothing.

use super::denoise::{Denoiser, Density};
use super::regression::local_means;
use crate::linalg::{cross, mix, product, to_f64};
use crate::scene::{Pair, gather};
use crate::{Result, Stop};
use ndarray::{Array1, Array2, Axis};
use std::sync::Arc;

/// The loss of PSNR that is accepted, as it is foretold here.
const MOST_LOSS_DB: f64 = 0.06;
/// So many of the survey's windows are tried.
const WINDOWS: usize = 2;

/// The sparsest density that is nearly as good as all patches; `None` if the MSI is nearly as good as it is.
pub(super) fn density(denoiser: &Denoiser, samples: &[Arc<Pair>], stop: &Stop) -> Result<Option<Density>> {
    if samples.len() == 1 {
        return Ok(Some(Density::All));
    }
    let ladder = [None, Some(Density::Ninth), Some(Density::Third)];
    let mut losses = [0.0_f64; 3];
    for pair in samples.iter().step_by(samples.len().div_ceil(WINDOWS)) {
        let (best, yardstick) = (denoiser.apply(&pair.msi, Density::All, stop)?, Yardstick::new(pair));
        for (loss, density) in losses.iter_mut().zip(ladder) {
            let cheap = density.map_or(Ok(pair.msi.clone()), |density| denoiser.apply(&pair.msi, density, stop))?;
            *loss = loss.max(yardstick.loss_db(&gather(&(cheap - &best), &pair.msi_valid)));
        }
    }
    let cheapest = ladder.into_iter().zip(losses).find(|(_, loss)| *loss <= MOST_LOSS_DB);
    Ok(cheapest.map_or(Some(Density::All), |(density, _)| density))
}

/// One linear regression, which stands in for the guide.
struct Yardstick {
    /// HSI bands × MSI bands.
    slopes: Array2<f64>,
    /// The mean square of the HSI's detail that it misses in each band.
    errors: Array1<f64>,
}

impl Yardstick {
    fn new(pair: &Pair) -> Self {
        let ((basis, images), blurred) = (pair.components(pair.model.components), pair.blur.apply(&pair.msi));
        let slopes = pair.regress(&images, &blurred);
        let left = images - mix(&slopes, &blurred);
        let (basis, detail) = (to_f64(&basis), pair.usable_pixels(&(&left - local_means(&left, pair, 1.0))));
        Self { slopes: product(&basis, &to_f64(&slopes)), errors: mean_squares(&basis, &detail) }
    }

    /// The fall in PSNR if these further errors, bands × pixels, were in the MSI.
    fn loss_db(&self, errors: &Array2<f32>) -> f64 {
        let ratios = mean_squares(&self.slopes, errors) / self.errors.mapv(|error| error.max(1e-30));
        10.0 * (ratios + 1.0).log10().mean().unwrap_or(0.0)
    }
}

/// Of each row of `weights·pixels`.
fn mean_squares(weights: &Array2<f64>, pixels: &Array2<f32>) -> Array1<f64> {
    (product(weights, &cross(pixels, pixels)) * weights).sum_axis(Axis(1)) / pixels.ncols().max(1) as f64
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::guide::denoise::FOR_MSI;
    use crate::linalg::{normal, seeded};
    use crate::testing::{degradation, landscape};
    use crate::{Cube, Scene, SceneOptions};

    /// For a scene with detail that the MSI cannot tell, and this much noise in the MSI.
    fn chosen(msi_noise: f32) -> Option<Density> {
        let mut values = landscape(96, 96).into_values();
        let unseen = 0.05 * normal((96, 96), &mut seeded(3));
        values
            .outer_iter_mut()
            .enumerate()
            .for_each(|(band, mut image)| image.scaled_add(1.0 - 2.0 * (band % 2) as f32, &unseen));
        let (truth, stop) = (Cube::new(values), Stop::default());
        let (hsi, msi) = crate::simulate(&truth, &degradation(&truth, Some(70.0))).unwrap();
        let msi = Cube::new(msi_noise * normal(msi.values().dim(), &mut seeded(4)) + msi.values());
        let pair = Scene::new(hsi, msi, None, &SceneOptions::default()).unwrap().survey.samples[0].clone();
        let images = [(pair.msi.view(), pair.msi_valid.view())];
        let denoiser = Denoiser::learn(&images, &pair.model.msi_variances, &FOR_MSI, &stop).unwrap();
        density(&denoiser, &[pair.clone(), pair], &stop).unwrap()
    }

    #[test]
    fn a_clean_msi_is_left_as_it_is_and_a_noisy_one_is_not() {
        assert_eq!(chosen(0.0), None);
        assert!(matches!(chosen(0.03), Some(Density::Third | Density::All)));
    }
}
