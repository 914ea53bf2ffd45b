//! The guide: a first estimate of the sharp cube that knows about edges, and about how fine detail maps from the
//! MSI's bands to the HSI's. It needs no training data. Each [`Step`] of it can be switched off.
//!
//! 1. The MSI is denoised by a mixture of Gaussians over its own patches, and any soft bands are sharpened.
//! 2. At the HSI's resolution, each of the HSI's components is regressed on the blurred MSI's detail, and the
//!    regression is applied to the sharp MSI.
//! 3. A [`Draft`] refines that place by place, and adds back what it leaves of the HSI.
//! 4. The [`net`] holds the result against interpolation and one linear regression.

mod colours;
mod denoise;
mod draft;
mod fade;
mod features;
mod local;
mod mixture;
mod net;
mod patches;
mod rare;
mod regression;
mod residual;
mod ridge;
mod shadows;
mod spectra;
mod thrift;
mod uncertainty;
mod upsampled_bands;

pub(crate) use uncertainty::Variances;

use crate::linalg::{energy, mix, to_f32};
use crate::ring::Target;
use crate::scene::{Action, Pair, Step, Survey};
use crate::{Result, Stop};
use denoise::{Denoiser, Density};
use draft::Draft;
use ndarray::{Array1, Array2, Array3, s};
use regression::{Example, Regression};
use std::sync::Arc;
use upsampled_bands::UpsampledBands;

/// A cube in working units, and how it came about.
pub(crate) struct Guide {
    /// With the guide's own values in the MSI where that shows other ground.
    pub cube: Arc<Target>,
    pub actions: Vec<Action>,
    /// For each good band in which the net fell back, the variance of the detail that is then missing; otherwise 0.
    pub fallen: Array1<f64>,
    /// For each fine pixel, how far the MSI's detail was faded there.
    faded: Option<Array2<f32>>,
    /// What the MSI did not explain of the HSI's components, and their spectra.
    unexplained: (Array3<f32>, Array2<f32>),
    sharp_msi: Arc<SharpMsi>,
}

/// The pair's MSI, denoised and with its soft bands sharpened.
struct SharpMsi {
    images: Array3<f32>,
    actions: Vec<Action>,
}

/// What is learnt once for a scene, so that its tiles agree.
struct GuideModel {
    basis: Array2<f32>,
    cleaner: Cleaner,
    regression: Regression,
}

struct Cleaner {
    denoiser: Option<(Denoiser, Density)>,
    soft_bands: UpsampledBands,
}

impl Cleaner {
    /// It is kept with the pair.
    fn apply(&self, pair: &Pair, stop: &Stop) -> Result<Arc<SharpMsi>> {
        pair.memos.0.get_or_make(|| {
            let (mut images, mut actions) = (pair.msi.clone(), Vec::new());
            if let Some((denoiser, density)) = &self.denoiser {
                images = denoiser.apply(&pair.msi, *density, stop)?;
                let share = (energy(&(&images - &pair.msi)) / energy(&pair.msi)).sqrt();
                actions.push(Step::Denoise.did(
                    share,
                    format!(
                        "{:.2} % of the MSI (RMS){}",
                        100.0 * share,
                        [", on a ninth of its patches", ", on a third of its patches", ""][*density as usize]
                    ),
                ));
            }
            actions.extend(self.soft_bands.action());
            Ok(SharpMsi { images: self.soft_bands.sharpen(pair, images), actions })
        })
    }
}

impl GuideModel {
    fn of(survey: &Survey, stop: &Stop) -> Result<Arc<Self>> {
        survey.memos.get_or_make(|| {
            let (model, samples) = (&survey.model, &survey.samples);
            let images: Vec<_> = samples.iter().map(|pair| (pair.msi.view(), pair.msi_valid.view())).collect();
            let learn = || {
                let denoiser = Denoiser::learn(&images, &model.msi_variances, &denoise::FOR_MSI, stop)?;
                thrift::density(&denoiser, samples, stop).map(|density| density.map(|density| (denoiser, density)))
            };
            let cleaner = Cleaner {
                denoiser: model.takes(Step::Denoise).then(learn).transpose()?.flatten(),
                soft_bands: if model.takes(Step::SoftBands) {
                    UpsampledBands::find(samples)
                } else {
                    Default::default()
                },
            };
            let basis = match model.takes(Step::Spectra) {
                true => spectra::basis(model),
                false => model.basis.slice(s![.., ..model.components]).to_owned(),
            };
            let sharp = samples.iter().map(|pair| cleaner.apply(pair, stop)).collect::<Result<Vec<_>>>()?;
            let examples: Vec<_> =
                samples.iter().zip(&sharp).map(|(pair, sharp)| Example::new(pair, &sharp.images, &basis)).collect();
            Ok(Self { regression: Regression::learn(&examples), basis, cleaner })
        })
    }
}

/// The spectra and images of the regression on the denoised MSI alone: the guide before its residual is added.
pub(crate) fn regressed(survey: &Survey, pair: &Pair, stop: &Stop) -> Result<(Array2<f32>, Array3<f32>)> {
    let model = GuideModel::of(survey, stop)?;
    Ok((model.basis.clone(), model.regression.apply(&model.cleaner.apply(pair, stop)?.images)))
}

impl Guide {
    /// Makes this the guide of a [binned](Pair::binned) pair, with its pixels joined by `binning` and only its `most`
    /// strongest components.
    pub(crate) fn lend(&self, binned: &Pair, binning: &crate::geometry::GridMap, most: usize) -> Result<Arc<Self>> {
        binned.memos.0.get_or_make(|| {
            let Target { basis, images, msi } = &*self.cube;
            let (images, msi) = (binning.apply(images), msi.as_ref().map(|msi| binning.apply(msi)));
            let energies = Vec::from_iter(images.outer_iter().map(|image| energy(&image)));
            let mut kept = Vec::from_iter(0..energies.len());
            kept.sort_by(|&a, &b| energies[b].total_cmp(&energies[a]));
            kept.truncate(most);
            let basis = basis.select(ndarray::Axis(1), &kept).as_standard_layout().into_owned();
            Ok(Self {
                cube: Arc::new(Target { basis, images: images.select(ndarray::Axis(0), &kept), msi }),
                actions: Vec::new(),
                fallen: self.fallen.clone(),
                faded: None,
                unexplained: Default::default(),
                sharp_msi: self.sharp_msi.clone(),
            })
        })
    }
}

/// The guide of one window of the surveyed scene. It is kept with the pair.
pub(crate) fn guide(survey: &Survey, pair: &Pair, stop: &Stop) -> Result<Arc<Guide>> {
    pair.memos.0.get_or_make(|| {
        let model = GuideModel::of(survey, stop)?;
        let sharp = model.cleaner.apply(pair, stop)?;
        let is_surveyed = survey.samples.iter().any(|sample| sample.window == pair.window);
        let rare = rare::spectra(pair, &model.basis, is_surveyed).filter(|_| pair.model.takes(Step::Rare));
        // The net's trial must not have seen this window, so a regression that rests on it alone is learnt again.
        let trial = |halved: &Pair| {
            let own = (survey.samples.len() == 1)
                .then(|| Regression::learn(&[Example::new(halved, &halved.msi, &model.basis)]));
            Draft::new(
                halved,
                &halved.msi,
                (&model.basis, rare.as_ref()),
                own.as_ref().unwrap_or(&model.regression),
                stop,
            )
        };
        let (draft, losses) = crate::parallel::join(
            || Draft::new(pair, &sharp.images, (&model.basis, rare.as_ref()), &model.regression, stop),
            || pair.model.takes(Step::Net).then(|| net::held_out_losses(pair, &sharp.images, trial)).transpose(),
        );
        let Draft { basis, images, mut actions, fade, unexplained, .. } = draft?;
        actions.extend(sharp.actions.iter().cloned().chain(model.regression.actions.iter().cloned()));
        if pair.model.takes(Step::Spectra) {
            actions.extend(spectra::action(&pair.model, &model.basis));
        }
        let (mut cube, mut fallen) = (Target { basis: basis.clone(), images, msi: None }, Array1::zeros(basis.nrows()));
        if let Some(fallback) = losses?.and_then(|losses| net::Fallback::find(pair, &sharp.images, &cube, losses)) {
            actions.push(fallback.action(&pair.model));
            (cube, fallen) = (fallback.applied_to(pair, cube), fallback.missing);
        }
        cube.msi = fade
            .as_ref()
            .map(|fade| fade.blend(&pair.msi, &mix(&to_f32(&pair.model.response).dot(&cube.basis), &cube.images)));
        Ok(Guide {
            cube: Arc::new(cube),
            actions,
            fallen,
            faded: fade.map(|fade| fade.share),
            unexplained: (unexplained, basis),
            sharp_msi: sharp,
        })
    })
}
