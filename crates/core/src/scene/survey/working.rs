//! From the fitted sensors to the model in working units.

use super::Fit;
use crate::linalg::{median, to_f32};
use crate::scene::{Aligned, Conflicts, Model};
use crate::sensor::BandFit;
use ndarray::{Array1, Array2};

/// Doubt rises from none to full between these. Simulated pairs lie below the first, and measured ones from 0.02 up.
const MISMATCHES: (f64, f64) = (0.015, 0.04);
/// The share of the HSI's estimated noise that is taken off a band's residual.
const HSI_NOISE_TRUSTED: f64 = 0.85;
/// At least this share of the residual is put down to the MSI's noise.
const LEAST_MSI_SHARE: f64 = 0.15;
/// The floor of a band's agreement, which is twice its expected noise over its residual.
const LEAST_AGREEMENT: f64 = 1e-4;
/// A band keeps its full weight until it agrees this many times less than the median band.
const AGREEMENT_SLACK: f64 = 4.0;
/// The deviation, in working units, of an MSI band that the HSI says nothing of.
const UNSEEN_DEVIATION: f64 = 10.0;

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
    conflicts: Conflicts,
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
    for (band, fit) in fits.iter().enumerate() {
        // A band that fits much worse than the others, as a cloudy or saturated one does, gets less weight.
        let weight = (AGREEMENT_SLACK * agreements[band] / agreement).min(1.0).sqrt();
        let working = &fit.weights / &hsi.scales;
        if fit.gain > 0.0 {
            response.row_mut(band).assign(&(weight / working.sum() * &working));
            msi_scales[band] = weight / (fit.gain * working.sum());
        } else {
            msi_scales[band] = UNSEEN_DEVIATION / fit.variance.sqrt().max(1e-20);
        }
    }
    Model {
        tolerances: fit.tolerances().map(|tolerances| tolerances * to_f32(&msi_scales)),
        conflicts,
        is_resampled,
        had_stripes: aligned.repaired.is_some(),
        tone: fit.tone,
        msi_ceilings: fit.msi_ceilings.clone(),
        has_uneven_light: fit.has_uneven_light,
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
        kernels: fit.kernels,
        hsi_variance: hsi.variance,
        hsi_correlation: hsi.correlation,
        agreement,
        doubt: ((fit.mismatch - MISMATCHES.0) / (MISMATCHES.1 - MISMATCHES.0)).clamp(0.0, 1.0),
        coarse_pixels: fit.pixels,
        basis: to_f32(&hsi.axes.vectors),
        energies: hsi.axes.values.mapv(|value| value.max(0.0)),
        components: hsi.components,
    }
}
