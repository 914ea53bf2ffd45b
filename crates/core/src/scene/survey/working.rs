//! From the fitted sensors to the model in working units.

use super::Fit;
use crate::linalg::{median, quantile, to_f32};
use crate::scene::{Aligned, Model, SceneOptions};
use crate::sensor::BandFit;
use ndarray::{Array1, Array2};

/// The share of the HSI's estimated noise that is taken off a band's residual.
const HSI_NOISE_TRUSTED: f64 = 0.85;
/// At least this share of the residual is put down to the MSI's noise.
const LEAST_MSI_SHARE: f64 = 0.15;
/// The floor of a band's agreement, which is twice its expected noise over its residual.
const LEAST_AGREEMENT: f64 = 1e-4;
/// A band keeps its full weight until its residual, in working units, is this many times that of the better bands.
const MISFIT_SLACK: f64 = 9.0;

/// The lower of two bounds on an MSI band's noise: from its flat patches, and from how closely the HSI predicts it.
/// The second tells noise from fine texture, since texture shows in the HSI and noise does not.
pub(super) fn msi_variance(fit: &BandFit, flat: f64, noise_gain: f64, count: usize) -> f64 {
    let residual = fit.residual * (1.0 + (2.0 / count as f64).sqrt());
    flat.min((residual - HSI_NOISE_TRUSTED * fit.from_hsi_noise).max(LEAST_MSI_SHARE * residual) / noise_gain)
}

pub(super) fn working_model(
    aligned: &Aligned,
    fit: &Fit,
    msi_variances: &[f64],
    options: &SceneOptions,
    is_resampled: bool,
) -> Model {
    let (hsi, fits, noise_gain) = (&fit.hsi, &fit.bands, fit.noise_gain);
    let agreements: Vec<f64> = (fits.iter().zip(msi_variances))
        .map(|(fit, variance)| {
            let noise = fit.from_hsi_noise + variance * noise_gain;
            (2.0 * noise / fit.residual.max(1e-300)).clamp(LEAST_AGREEMENT, 1.0)
        })
        .collect();
    let agreement = median(agreements.iter().copied());
    let (mut response, mut msi_scales) = (Array2::zeros((fits.len(), hsi.scales.len())), Array1::zeros(fits.len()));
    let misfit = |fit: &BandFit| fit.residual / (fit.gain * (&fit.weights / &hsi.scales).sum()).powi(2);
    let usual = quantile(&mut Vec::from_iter(fits.iter().filter(|fit| fit.gain > 0.0).map(misfit)), 0.25);
    for (band, fit) in fits.iter().enumerate() {
        // A band that fits much worse than the others, as a noisy, cloudy or saturated one does, gets less weight.
        let weight = (MISFIT_SLACK * usual / misfit(fit)).min(1.0).sqrt();
        let working = &fit.weights / &hsi.scales;
        if fit.gain > 0.0 {
            response.row_mut(band).assign(&(weight / working.sum() * &working));
            msi_scales[band] = weight / (fit.gain * working.sum());
        }
    }
    Model {
        misfit: fit.misfit.as_ref().map(|misfit| misfit.scaled(&to_f32(&msi_scales))),
        uneven_light: fit.uneven_light.as_ref().map(|(misfit, _)| misfit.scaled(&to_f32(&msi_scales))),
        conflicts: options.conflicts,
        without: options.without.clone(),
        is_resampled,
        had_stripes: aligned.destriping.is_some(),
        tone: fit.tone,
        band_shifts: fit.band_shifts.clone(),
        extremes: fit.extremes.clone(),
        bands: aligned.header.good_bands(),
        hsi_scales: to_f32(&hsi.scales),
        msi_offsets: fits.iter().map(|fit| fit.offset as f32).collect(),
        msi_variances: msi_variances
            .iter()
            .zip(&msi_scales)
            .map(|(variance, scale)| variance * scale * scale)
            .collect(),
        msi_scales: to_f32(&msi_scales),
        response,
        footprint: fit.footprint.clone(),
        edge_tolerance: fit.edge_tolerance,
        hsi_variance: hsi.variance,
        hsi_correlation: hsi.correlation,
        agreement,
        coarse_pixels: fit.pixels,
        basis: to_f32(&hsi.axes.vectors),
        energies: hsi.axes.values.mapv(|value| value.max(0.0)),
        components: hsi.components,
    }
}
