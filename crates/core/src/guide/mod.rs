//! The guide: a first estimate of the sharp cube that knows about edges, and about how fine detail maps from the
//! MSI's bands to the HSI's. It needs no training data and has nothing to tune.
//!
//! 1. The MSI is denoised by a mixture of Gaussians over its own patches, and any upsampled bands are sharpened.
//! 2. At the HSI's resolution, each of the HSI's components is regressed on the blurred MSI's detail, and the
//!    regression is applied to the sharp MSI.
//! 3. On a measured pair, and around rare materials, classes of colour explain more of it, place by place.
//! 4. Where the MSI shows other ground, its detail fades to interpolation.
//! 5. What that leaves of the HSI is denoised, interpolated and added back, with the detail that it implies locally.

mod colours;
mod denoise;
mod fade;
mod features;
mod local;
mod mixture;
mod patches;
mod rare;
mod regression;
mod residual;
mod ridge;
mod shadows;
mod spectra;
mod uncertainty;
mod upsampled_bands;

pub(crate) use uncertainty::Variances;

use crate::linalg::{mix, to_f32};
use crate::ring::Target;
use crate::scene::{Pair, Survey};
use crate::{Result, Stop};
use denoise::Denoiser;
use ndarray::{Array2, Array3, Axis, concatenate};
use regression::Regression;
use std::sync::Arc;
use upsampled_bands::UpsampledBands;

/// Classes of colour are fitted at coarse pixels of whose footprint the MSI measured this share.
const LEAST_MEASURED: f32 = 0.9;
/// With less doubt, classes of colour are fitted only around outliers.
const LEAST_DOUBT_FOR_COLOURS: f64 = 0.2;

/// A cube in working units, and what its uncertainty rests on.
pub(crate) struct Guide {
    /// With the guide's own values in the MSI where that shows other ground.
    pub cube: Arc<Target>,
    /// For each fine pixel, how far the MSI's detail was faded there.
    faded: Option<Array2<f32>>,
    /// What the MSI did not explain of the HSI's components.
    residual: Array3<f32>,
    sharp_msi: Arc<Array3<f32>>,
}

/// The pair's MSI, denoised and with its upsampled bands sharpened.
struct SharpMsi(Arc<Array3<f32>>);

/// What is learnt once for a scene, so that its tiles agree.
pub(crate) struct GuideModel {
    basis: Array2<f32>,
    denoiser: Denoiser,
    upsampled_bands: UpsampledBands,
    regression: Regression,
}

impl GuideModel {
    fn learn(survey: &Survey, stop: &Stop) -> Result<Self> {
        let images: Vec<_> = survey.samples.iter().map(|pair| (pair.msi.view(), pair.msi_valid.view())).collect();
        let denoiser = Denoiser::learn(&images, &survey.model.msi_variances, &denoise::FOR_MSI, stop)?;
        let upsampled_bands = UpsampledBands::find(&survey.samples);
        let (basis, mut examples) = (spectra::basis(&survey.model), Vec::new());
        for pair in &survey.samples {
            let sharp = sharp_msi(pair, &denoiser, &upsampled_bands, stop)?;
            examples.push(regression::Example { pair, sharp, targets: mix(&basis.t(), &pair.hsi) });
        }
        Ok(Self { basis, regression: Regression::learn(&examples), denoiser, upsampled_bands })
    }
}

/// It is kept with the pair.
fn sharp_msi(
    pair: &Pair,
    denoiser: &Denoiser,
    upsampled_bands: &UpsampledBands,
    stop: &Stop,
) -> Result<Arc<Array3<f32>>> {
    let make = || Ok(SharpMsi(Arc::new(upsampled_bands.sharpen(pair, denoiser.apply(&pair.msi, stop)?))));
    Ok(pair.memos.0.get_or_make(make)?.0.clone())
}

/// The spectra and images of the regression on the denoised MSI alone: the guide before its residual is added.
pub(crate) fn regressed(survey: &Survey, pair: &Pair, stop: &Stop) -> Result<(Array2<f32>, Array3<f32>)> {
    let model = survey.memos.get_or_make(|| GuideModel::learn(survey, stop))?;
    let sharp = sharp_msi(pair, &model.denoiser, &model.upsampled_bands, stop)?;
    Ok((model.basis.clone(), model.regression.apply(&sharp)))
}

/// The guide of one window of the surveyed scene. It is kept with the pair.
pub(crate) fn guide(survey: &Survey, pair: &Pair, stop: &Stop) -> Result<Arc<Guide>> {
    pair.memos.0.get_or_make(|| {
        let model = survey.memos.get_or_make(|| GuideModel::learn(survey, stop))?;
        let sharp = sharp_msi(pair, &model.denoiser, &model.upsampled_bands, stop)?;
        let (mut basis, mut targets) = (model.basis.clone(), mix(&model.basis.t(), &pair.hsi));
        let mut images = model.regression.apply(&sharp);
        stop.check()?;
        if let Some(rare) = rare::spectra(survey, pair, &basis, &targets) {
            let (own, (rows, cols)) = (mix(&rare.t(), &pair.hsi), pair.fine());
            let regressed = match survey.samples.iter().any(|sample| sample.window == pair.window)
                || pair.model.doubt > 0.0
            {
                true => Array3::zeros((own.dim().0, rows, cols)),
                false => Regression::learn(&[regression::Example { pair, sharp: sharp.clone(), targets: own.clone() }])
                    .apply(&sharp),
            };
            images = concatenate![Axis(0), images, regressed];
            targets = concatenate![Axis(0), targets, own];
            basis = concatenate![Axis(1), basis, rare];
        }
        let (fade, doubt) = (fade::Fade::new(pair), pair.model.doubt);
        let mut related = &pair.masks.binding & !&pair.masks.unrelated;
        if fade.is_some() {
            related &= &pair.blur.apply_one(&pair.msi_valid.mapv(f32::from)).mapv(|measured| measured > LEAST_MEASURED);
        }
        let unexplained = &targets - pair.blur.apply(&images);
        let to_refit = if doubt > LEAST_DOUBT_FOR_COLOURS {
            related.clone()
        } else {
            colours::outliers(pair, &unexplained, &related)
        };
        if to_refit.iter().any(|&to_refit| to_refit) {
            images += &colours::detail(pair, &sharp, &unexplained, &related, &to_refit);
        }
        stop.check()?;
        fade.iter().for_each(|fade| fade.apply(&mut images, pair, &targets));
        if doubt > 0.0 {
            shadows::attenuate_detail(&mut images, pair, &basis, &targets);
        }
        let residual = residual::add(&mut images, pair, &targets, &sharp, stop)?;
        if doubt > 0.0 {
            shadows::attenuate_detail(&mut images, pair, &basis, &targets);
        }
        let msi =
            fade.as_ref().map(|fade| fade.blend(&pair.msi, &mix(&to_f32(&pair.model.response).dot(&basis), &images)));
        Ok(Guide {
            cube: Arc::new(Target { basis, images, msi }),
            faded: fade.map(|fade| fade.share),
            residual,
            sharp_msi: sharp,
        })
    })
}
