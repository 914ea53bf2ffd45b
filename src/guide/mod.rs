//! The guide: a first estimate of the sharp cube that knows about edges, and about how fine detail maps from the
//! MSI's bands to the HSI's. It needs no training data and has nothing to tune.
//!
//! 1. The MSI is denoised by a mixture of Gaussians over its own patches, and any soft bands are sharpened.
//! 2. At the HSI's resolution, each of the HSI's components is regressed on the blurred MSI's detail, and the
//!    regression is applied to the sharp MSI.
//! 3. What that leaves of the HSI is denoised, interpolated and added back, with the detail that it implies locally.

mod denoise;
mod fade;
mod features;
mod local;
mod mixture;
mod patches;
mod regression;
mod remainder;
mod ridge;
mod soft_bands;
mod spectra;

use crate::linalg::{eigen, mix, to_f32};
use crate::scene::{Pair, Survey};
use crate::sensor::Moments;
use crate::{Result, Stop};
use denoise::Denoiser;
use ndarray::{Array2, Array3, Axis, concatenate, s};
use regression::Regression;
use soft_bands::SoftBands;
use std::sync::Arc;

/// The cube `basis·images`, in working units.
pub(crate) struct Guide {
    /// Orthonormal spectra, one to a column.
    pub basis: Array2<f32>,
    pub images: Array3<f32>,
    /// The MSI with the guide's own values where it shows other ground; `None` if it nowhere does.
    msi: Option<Array3<f32>>,
}

impl Guide {
    /// The MSI that a fit may follow.
    pub fn msi<'a>(&'a self, pair: &'a Pair) -> &'a Array3<f32> {
        self.msi.as_ref().unwrap_or(&pair.msi)
    }
}

/// The pair's MSI, denoised and with its soft bands sharpened.
struct SharpMsi(Arc<Array3<f32>>);

/// What is learnt once for a scene, so that its tiles agree.
pub(crate) struct GuideModel {
    basis: Array2<f32>,
    denoiser: Denoiser,
    soft_bands: SoftBands,
    regression: Regression,
}

impl GuideModel {
    fn learn(survey: &Survey, stop: &Stop) -> Result<Self> {
        let images: Vec<_> = survey.samples.iter().map(|pair| (pair.msi.view(), pair.msi_valid.view())).collect();
        let denoiser = Denoiser::learn(&images, &survey.model.msi_variances, &denoise::FOR_MSI, stop)?;
        let soft_bands = SoftBands::find(&survey.samples);
        let (basis, mut examples) = (spectra::basis(&survey.model), Vec::new());
        for pair in &survey.samples {
            let sharp = sharp_msi(pair, &denoiser, &soft_bands, stop)?;
            examples.push(regression::Example { pair, sharp, targets: mix(&basis.t(), &pair.hsi) });
        }
        Ok(Self { basis, regression: Regression::learn(&examples), denoiser, soft_bands })
    }
}

/// It is kept with the pair.
fn sharp_msi(pair: &Pair, denoiser: &Denoiser, soft_bands: &SoftBands, stop: &Stop) -> Result<Arc<Array3<f32>>> {
    let make = || Ok(SharpMsi(Arc::new(soft_bands.sharpen(pair, denoiser.apply(&pair.msi, stop)?))));
    Ok(pair.memos.0.get_or_make(make)?.0.clone())
}

/// The guide of one window of the surveyed scene. It is kept with the pair.
pub(crate) fn guide(survey: &Survey, pair: &Pair, stop: &Stop) -> Result<Arc<Guide>> {
    pair.memos.0.get_or_make(|| {
        let model = survey.memos.get_or_make(|| GuideModel::learn(survey, stop))?;
        let sharp = sharp_msi(pair, &model.denoiser, &model.soft_bands, stop)?;
        let (mut basis, mut targets) = (model.basis.clone(), mix(&model.basis.t(), &pair.hsi));
        let mut images = model.regression.apply(&sharp);
        stop.check()?;
        if let Some(rare) = rare_spectra(survey, pair, &basis, &targets) {
            let example = [regression::Example { pair, sharp: sharp.clone(), targets: mix(&rare.t(), &pair.hsi) }];
            images = concatenate![Axis(0), images, Regression::learn(&example).apply(&sharp)];
            targets = concatenate![Axis(0), targets, example[0].targets];
            basis = concatenate![Axis(1), basis, rare];
        }
        let fade = fade::Fade::new(pair);
        fade.iter().for_each(|fade| fade.apply(&mut images, pair, &targets));
        remainder::add(&mut images, pair, &targets, &sharp, fade.as_ref(), stop)?;
        let msi = fade.map(|fade| fade.blend(&pair.msi, &mix(&to_f32(&pair.model.response).dot(&basis), &images)));
        Ok(Guide { basis, images, msi })
    })
}

/// Spectral directions that stand well above the noise in this window but that the survey's windows missed.
fn rare_spectra(survey: &Survey, pair: &Pair, basis: &Array2<f32>, targets: &Array3<f32>) -> Option<Array2<f32>> {
    const MOST: usize = 4;
    if survey.samples.iter().any(|sample| sample.window == pair.window) {
        return None;
    }
    let left_out = Moments::of(&pair.usable_pixels(&(&pair.hsi - &mix(basis, targets))));
    let usual = pair.model.energies.get(basis.ncols())?.max(pair.model.hsi_variance * left_out.noise_edge());
    let axes = eigen(&left_out.uncentred());
    let count = axes.values.iter().take(MOST).filter(|&&energy| energy > 2.0 * usual).count();
    (count > 0).then(|| to_f32(&axes.vectors.slice(s![.., ..count])))
}
