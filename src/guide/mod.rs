//! The guide: a first estimate of the sharp cube that knows about edges, and about how fine detail maps from the
//! MSI's bands to the HSI's. It needs no training data and has nothing to tune.
//!
//! 1. The MSI is denoised by a mixture of Gaussians over its own patches, and any soft bands are sharpened.
//! 2. At the HSI's resolution, each of the HSI's components is regressed on the blurred MSI's detail, and the
//!    regression is applied to the sharp MSI.
//! 3. What that leaves of the HSI is denoised, interpolated and added back, with the detail that it implies locally.

mod colours;
mod denoise;
mod fade;
mod features;
mod local;
mod mixture;
mod patches;
mod regression;
mod remainder;
mod ridge;
mod shadows;
mod soft_bands;
mod spectra;
mod uncertainty;

pub(crate) use uncertainty::Variances;

use crate::linalg::{cross, eigen, mix, product, quantile, to_f32};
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
    /// For each fine pixel, how far the MSI's detail was faded there.
    faded: Option<Array2<f32>>,
    /// What the MSI did not explain of the HSI's components.
    remainder: Array3<f32>,
    sharp_msi: Arc<Array3<f32>>,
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

/// The spectra and images of the regression on the denoised MSI alone: the guide before its remainder is added.
pub(crate) fn regressed(survey: &Survey, pair: &Pair, stop: &Stop) -> Result<(Array2<f32>, Array3<f32>)> {
    let model = survey.memos.get_or_make(|| GuideModel::learn(survey, stop))?;
    let sharp = sharp_msi(pair, &model.denoiser, &model.soft_bands, stop)?;
    Ok((model.basis.clone(), model.regression.apply(&sharp)))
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
            let (own, (rows, cols)) = (mix(&rare.t(), &pair.hsi), pair.fine());
            images = concatenate![Axis(0), images, Array3::zeros((own.dim().0, rows, cols))];
            targets = concatenate![Axis(0), targets, own];
            basis = concatenate![Axis(1), basis, rare];
        }
        let (fade, doubt) = (fade::Fade::new(pair), pair.model.doubt);
        if doubt > 0.0 {
            let kept = (1.0 - doubt * crate::knob("SHRINK", 0.5)) as f32;
            let means = pair.usable_pixels(&targets).mean_axis(Axis(1)).expect("some pixels are usable");
            images
                .outer_iter_mut()
                .zip(means)
                .for_each(|(mut image, mean)| image.mapv_inplace(|value| mean + kept * (value - mean)));
        }
        let related = &pair.masks.binding & !&pair.masks.unrelated;
        let left = &targets - pair.blur.apply(&images);
        let odd =
            if doubt > crate::knob("CD", 0.2) { related.clone() } else { colours::outliers(pair, &left, &related) };
        if odd.iter().any(|&odd| odd) {
            images += &colours::detail(pair, &sharp, &left, &related, &odd);
        }
        stop.check()?;
        fade.iter().for_each(|fade| fade.apply(&mut images, pair, &targets));
        for _ in 0..if doubt > 0.0 { crate::knob("HB", 1.0) as usize } else { 0 } {
            shadows::hold_back(&mut images, pair, &basis, &targets);
        }
        let remainder = remainder::add(&mut images, pair, &targets, &sharp, fade.as_ref(), stop)?;
        if doubt > 0.0 && crate::knob("HB2", 1.0) > 0.0 {
            shadows::hold_back(&mut images, pair, &basis, &targets);
        }
        let msi =
            fade.as_ref().map(|fade| fade.blend(&pair.msi, &mix(&to_f32(&pair.model.response).dot(&basis), &images)));
        Ok(Guide { basis, images, msi, faded: fade.map(|fade| fade.share), remainder, sharp_msi: sharp })
    })
}

/// Spectral directions that the scene's components miss: those of a material that this window has much of, but the
/// survey's windows lacked, or that only a few of its pixels have. Noise is alike at every pixel, and these stand out.
fn rare_spectra(survey: &Survey, pair: &Pair, basis: &Array2<f32>, targets: &Array3<f32>) -> Option<Array2<f32>> {
    const MOST: usize = 4;
    /// A pixel is rare if the components leave this many times the median pixel's energy, beyond what chance does.
    const RARE_ENERGY: f32 = 2.5;
    let freedom = basis.nrows().checked_sub(basis.ncols()).filter(|&freedom| freedom > MOST)?;
    let left_out = crate::scene::gather(&(&pair.hsi - &mix(basis, targets)), &pair.masks.binding);
    let mut found = Array2::zeros((basis.nrows(), 0));
    if survey.samples.iter().all(|sample| sample.window != pair.window) {
        let moments = Moments::of(&left_out);
        let usual = pair.model.energies[basis.ncols()].max(pair.model.hsi_variance * moments.noise_edge());
        let axes = eigen(&moments.uncentred());
        let count = axes.values.iter().take(MOST).filter(|&&energy| energy > 2.0 * usual).count();
        found = to_f32(&axes.vectors.slice(s![.., ..count]));
    }
    let left_out = &left_out - product(&found, &product(&found.t(), &left_out));
    let energies = left_out.pow2().sum_axis(Axis(0));
    let usual = quantile(&mut energies.to_vec(), 0.5).max(freedom as f32 * pair.model.hsi_variance as f32);
    let limit = usual * (RARE_ENERGY + 8.0 / (freedom as f32).sqrt());
    let rare = left_out.select(Axis(1), &Vec::from_iter((0..energies.len()).filter(|&pixel| energies[pixel] > limit)));
    if rare.ncols() > 0 {
        let axes = eigen(&cross(&rare, &rare));
        let count = axes.values.iter().take(MOST).filter(|&&energy| energy > f64::from(limit)).count();
        found = concatenate![Axis(1), found, to_f32(&axes.vectors.slice(s![.., ..count]))];
    }
    (found.ncols() > 0).then_some(found)
}
