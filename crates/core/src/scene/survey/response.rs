//! Estimating the MSI's response, or checking the one that was given against the data.

use super::HsiStatistics;
use super::fit::Compared;
use crate::Band;
use crate::parallel::Parallel;
use crate::scene::Aligned;
use crate::scene::pair::{gather, pooled};
use crate::sensor::{BandFit, ResponseFit};
use ndarray::{Array2, Axis};

/// A given response is reported if it leaves this many times the misfit of the estimated one.
const DISAGREEMENT: f64 = 2.0;
/// A band is reported if the HSI explains less than this share of it.
const POOR_FIT: f64 = 0.9;
/// It has no response if the HSI explains less than this share, plus `CHANCE_PIXELS` over the number of pixels.
const LEAST_EXPLAINED: f64 = 0.1;
const CHANCE_PIXELS: f64 = 10.0;
/// Such a band is noise if that accounts for this share of what is left.
const LEAST_NOISE_SHARE: f64 = 0.5;
/// It is a constant if it varies by less than this share of its mean.
const CONSTANT: f64 = 1e-3;

/// A band of unknown width may respond this share of its wavelength away from its centre.
const REACH_PER_WAVELENGTH: f64 = 0.12;
/// One of known width may respond this many widths away, plus `REACH_MARGIN_NM`.
const REACH_PER_FWHM: f64 = 0.8;
/// Allows for errors in the stated wavelengths.
const REACH_MARGIN_NM: f64 = 15.0;

/// A fit for each good MSI band. `given` has a row for every MSI band and a column for every HSI band.
pub(super) fn responses(
    aligned: &Aligned,
    samples: &[Compared],
    hsi: &HsiStatistics,
    msi_variances: &[f64],
    given: Option<&Array2<f64>>,
    warnings: &mut Vec<String>,
) -> Vec<BandFit> {
    let spectra = pooled(samples, |sample| gather(&sample.hsi, &sample.usable));
    let blurred = pooled(samples, |sample| gather(&sample.blurred, &sample.usable));
    let fitter = ResponseFit::new(&spectra, &blurred, hsi.variance / hsi.scales.pow2());
    let (hsi_bands, msi) = (aligned.header.good_bands(), aligned.msi.header());
    let wavelengths: Vec<Option<f64>> =
        hsi_bands.iter().map(|&band| aligned.header.bands[band].wavelength_nm).collect();
    let everywhere: Vec<usize> = (0..hsi_bands.len()).collect();
    let fit = |(index, &band): (usize, &usize)| {
        let free = fitter.estimate(index, &everywhere);
        let tolerable = |fit: &BandFit| {
            fit.residual - fit.from_hsi_noise
                <= DISAGREEMENT * free.residual + 0.3 * fit.from_hsi_noise + 1e-4 * free.variance
        };
        let weights =
            given.map(|given| given.row(band).select(Axis(0), &hsi_bands)).filter(|weights| weights.sum() > 0.0);
        match weights.map(|weights| fitter.calibrate(index, &weights, true)) {
            Some(fit) => (!tolerable(&fit), fit),
            // The file's wavelengths are a hint: they are dropped if the data contradict them.
            None => (
                false,
                near(&msi.bands[band], &wavelengths)
                    .map(|near| fitter.estimate(index, &near))
                    .filter(tolerable)
                    .unwrap_or_else(|| fitter.compact(index, free.clone())),
            ),
        }
    };
    let msi_bands = msi.good_bands();
    let (disagrees, mut fits): (Vec<bool>, Vec<BandFit>) =
        msi_bands.iter().enumerate().par_map(fit).into_iter().unzip();
    // A gain that chance gave would be near zero, and dividing by it would blow the band's noise up.
    let by_chance = (LEAST_EXPLAINED + CHANCE_PIXELS / spectra.ncols() as f64).min(0.5);
    for (index, fit) in fits.iter_mut().enumerate().filter(|(_, fit)| fit.explained() < by_chance) {
        *fit = fitter.without_response(index);
    }

    let list = |chosen: &dyn Fn(usize) -> bool| {
        let numbers: Vec<String> =
            (0..fits.len()).filter(|&index| chosen(index)).map(|index| (msi_bands[index] + 1).to_string()).collect();
        (!numbers.is_empty())
            .then(|| format!("MSI band{} {}", if numbers.len() > 1 { "s" } else { "" }, numbers.join(", ")))
    };
    if let Some(bands) = list(&|index| disagrees[index]) {
        warnings.push(format!("the given response disagrees with the data in {bands}; check the sensor and the order of its bands, or estimate it"));
    }
    let noise_gain = samples[0].noise_gain;
    let is_noise = |index: usize| {
        let fit = &fits[index];
        let is_constant = fit.residual <= (CONSTANT * fit.offset).powi(2);
        fit.gain == 0.0 && (is_constant || msi_variances[index] * noise_gain > LEAST_NOISE_SHARE * fit.residual)
    };
    warnings.extend(
        list(&is_noise)
            .map(|bands| format!("{bands}: only noise, or one value, was found, so nothing is taken from there")),
    );
    let poor = |index: usize| {
        let (fit, from_msi_noise) = (&fits[index], msi_variances[index] * noise_gain);
        !disagrees[index]
            && !is_noise(index)
            && fit.explained() < POOR_FIT
            && fit.residual > 4.0 * fit.from_hsi_noise + 2.0 * from_msi_noise
    };
    if let Some(bands) = list(&poor) {
        let worst =
            (0..fits.len()).filter(|&index| poor(index)).map(|index| fits[index].explained()).fold(1.0, f64::min);
        let cause = match fits.iter().any(|fit| fit.explained() > POOR_FIT) {
            true => "other bands fit, so the HSI may lack these wavelengths",
            false => "the cause is not known",
        };
        warnings.push(format!(
            "the two images fit badly: the HSI explains as little as {:.0} % of {bands}; {cause}",
            100.0 * worst
        ));
    }
    fits
}

/// The HSI bands that an MSI band of known wavelength can plausibly respond to.
fn near(band: &Band, wavelengths_nm: &[Option<f64>]) -> Option<Vec<usize>> {
    let centre = band.wavelength_nm?;
    let reach = band.fwhm_nm.map_or(REACH_PER_WAVELENGTH * centre, |fwhm| REACH_PER_FWHM * fwhm + REACH_MARGIN_NM);
    let near: Vec<usize> = (0..wavelengths_nm.len())
        .filter(|&index| wavelengths_nm[index].is_some_and(|nm| (nm - centre).abs() <= reach))
        .collect();
    (!near.is_empty()).then_some(near)
}
