//! Estimating the blur and the response, or checking those that were given against the data.

use super::fit::Compared;
use super::{HsiStatistics, pooled};
use crate::geometry::GridMap;
use crate::linalg::{median, product, to_f32};
use crate::parallel::Parallel;
use crate::scene::pair::{count_set, gather, indices};
use crate::scene::{Aligned, Observed};
use crate::sensor::{BandFit, BlurFit, BlurSample, Kernel, ResponseFit, Tone};
use crate::{Band, Register};
use ndarray::{Array2, Axis, s};

/// With fewer coarse pixels than this, an estimated blur would be worse than the pixel's footprint.
const FEWEST_PIXELS_FOR_BLUR: usize = 36;
/// A given sensor is reported if it leaves this many times the misfit of the estimated one.
const DISAGREEMENT: f64 = 2.0;
/// A band is reported if the HSI explains less than this share of it.
const POOR_FIT: f64 = 0.9;

/// Pixels nearer than this to the MSI's edge, in their own size, also see the ground beyond it.
const WHOLLY_INSIDE: f64 = 1.2;
/// The most HSI pixels, and the precision in such pixels, for checking a given blur.
const CHECK_EFFORT: (usize, f64) = (1200, 0.05);
/// The same for estimating one.
const ESTIMATE_EFFORT: (usize, f64) = (12_000, 0.005);
/// The blur is fitted with at most one of the HSI's components for this many pixels.
const PIXELS_PER_COMPONENT: usize = 6;
/// The largest shift of the blur, in HSI pixels, if registration has not placed the HSI.
const SHIFT_IF_UNREGISTERED: f64 = 3.0;
/// The same if it has.
const SHIFT_IF_REGISTERED: f64 = 0.1;
/// A band of unknown width may respond this share of its wavelength away from its centre.
const REACH_PER_WAVELENGTH: f64 = 0.12;
/// One of known width may respond this many widths away, plus `REACH_MARGIN_NM`.
const REACH_PER_FWHM: f64 = 0.8;
/// Allows for errors in the stated wavelengths.
const REACH_MARGIN_NM: f64 = 15.0;

/// The blur and, if a `peak` is given to scale one by, the MSI's tone curve.
pub(super) fn kernels(
    aligned: &Aligned,
    samples: &[Observed],
    (hsi, msi_variances): (&HsiStatistics, &[f64]),
    given: Option<[Kernel; 2]>,
    peak: Option<f32>,
    warnings: &mut Vec<String>,
) -> ([Kernel; 2], Tone) {
    let ratios = aligned.lattice.ratios();
    // A check needs less data, and less precision, than an estimate.
    let (most_pixels, precision) = if given.is_some() { CHECK_EFFORT } else { ESTIMATE_EFFORT };
    let side = ((most_pixels / samples.len()) as f64).sqrt().max(12.0) as usize;
    let (windows, spectra): (Vec<BlurSample>, Vec<Array2<f32>>) =
        samples.iter().map(|sample| middle(sample, side, ratios)).unzip();
    let spectra = pooled(&spectra, Array2::clone);
    if spectra.ncols() < FEWEST_PIXELS_FOR_BLUR {
        if given.is_none() {
            warnings.push("the HSI has too few pixels to estimate its blur, so a box is assumed".into());
        }
        return (given.unwrap_or(ratios.map(Kernel::boxcar)), Tone::LINEAR);
    }
    let count = (hsi.components + 2).min(spectra.ncols() / PIXELS_PER_COMPONENT).min(spectra.nrows());
    let components = product(&to_f32(&(&hsi.axes.vectors.slice(s![.., ..count]).t() * &hsi.scales)), &spectra);
    let fit = BlurFit::new(&windows, &components, msi_variances);
    // In coarse pixels. Registration leaves little to find, unless the scene was too small for it.
    let largest_shift = match (aligned.freedom, given, aligned.evidence) {
        (Register::None, None, _) => 0.0,
        (Register::None, Some(_), _) | (_, _, None) => SHIFT_IF_UNREGISTERED,
        _ => SHIFT_IF_REGISTERED,
    };
    let scaled = |kernels: [Kernel; 2], power: i32| {
        [0, 1].map(|axis| kernels[axis].scaled((ratios[axis] / windows[0].axes[axis].ratio).powi(power)))
    };
    let best = fit.best(precision, largest_shift);
    let tone = peak.map_or(Tone::LINEAR, |peak| fit.tone(best, peak));
    let [down, across] = scaled(best, 1);
    if given.is_some_and(|given| fit.excess(scaled(given, -1), best) > DISAGREEMENT) {
        warnings.push(format!(
            "the given blur disagrees with the data, which suggest a {} of {:.1} by {:.1} fine pixels (FWHM) and a shift of {:+.1} across and {:+.1} down; try estimating it",
            if across.box_width > 12f64.sqrt() * across.sigma { "box" } else { "Gaussian" }, across.fwhm(), down.fwhm(), across.shift, down.shift
        ));
    }
    (given.unwrap_or([down, across]), tone)
}

/// Up to `side` coarse pixels a side around the middle of the sample's data, and the spectra of those to fit on.
/// The MSI keeps a margin, so that a wide or shifted kernel still finds its pixels. Under a mesh it is sampled along the
/// HSI's own rows and columns, where the blur is separable.
fn middle(sample: &Observed, side: usize, ratios: [f64; 2]) -> (BlurSample, Array2<f32>) {
    const MARGIN: usize = 3;
    let mut usable = sample.usable(&sample.blur(&ratios.map(Kernel::boxcar)));
    let inner = &usable & &sample.lattice.inside(WHOLLY_INSIDE);
    if count_set(&inner) >= 2 * FEWEST_PIXELS_FOR_BLUR {
        usable = inner;
    }
    let [rows, cols] = [0, 1].map(|axis| {
        let set = usable.indexed_iter().filter(|(_, usable)| **usable);
        let (centre, size) =
            (median(set.map(|((row, col), _)| [row, col][axis] as f64)) as usize, usable.len_of(Axis(axis)));
        let start = centre.saturating_sub(side / 2).min(size.saturating_sub(side));
        start..size.min(start + side)
    });
    let (usable, coarse) = (usable.slice(s![rows.clone(), cols.clone()]), [rows.clone(), cols.clone()]);
    let (axes, msi) = match sample.lattice.axes() {
        Some(axes) => {
            let fine = [0, 1].map(|index| {
                let edge =
                    |coarse: f64| ((axes[index].origin + coarse * axes[index].ratio) as usize).min(axes[index].fine);
                let start = edge(coarse[index].start as f64 - MARGIN as f64).min(axes[index].fine - 1);
                start..edge((coarse[index].end + MARGIN) as f64).max(start + 1)
            });
            let msi = sample.msi.slice(s![.., fine[0].clone(), fine[1].clone()]).as_standard_layout().into_owned();
            ([0, 1].map(|index| axes[index].cut(coarse[index].clone(), fine[index].clone())), msi)
        }
        None => {
            let axes = [0, 1].map(|index| {
                let (ratio, coarse) = ((ratios[index] - 0.1).ceil() as usize, coarse[index].len());
                crate::sensor::Axis {
                    fine: (coarse + 2 * MARGIN) * ratio,
                    coarse,
                    origin: (MARGIN * ratio) as f64,
                    ratio: ratio as f64,
                }
            });
            let (fine, own) = (sample.lattice.fine(), (axes[0].fine, axes[1].fine));
            let place = |(row, col)| {
                sample
                    .lattice
                    .to_fine([rows.start as f64 + axes[0].position(row), cols.start as f64 + axes[1].position(col)])
            };
            (axes, GridMap::cubic_at(&Array2::from_shape_fn(own, place), fine).apply(&sample.msi))
        }
    };
    (BlurSample { axes, msi, usable: indices(&usable) }, gather(&sample.hsi.slice(s![.., rows, cols]), &usable))
}

/// A fit for each good MSI band. `given` has a row for every MSI band and a column for every HSI band.
pub(super) fn responses(
    aligned: &Aligned,
    samples: &[Compared],
    hsi: &HsiStatistics,
    msi_variances: &[f64],
    given: Option<&Array2<f64>>,
    warnings: &mut Vec<String>,
) -> Vec<BandFit> {
    let spectra = pooled(samples, |sample| gather(sample.hsi, &sample.usable));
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
    let (disagrees, fits): (Vec<bool>, Vec<BandFit>) = msi_bands.iter().enumerate().par_map(fit).into_iter().unzip();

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
    let poor = |index: usize| {
        let (fit, from_msi_noise) = (&fits[index], msi_variances[index] * noise_gain);
        !disagrees[index]
            && fit.explained() < POOR_FIT
            && fit.residual > 4.0 * fit.from_hsi_noise + 2.0 * from_msi_noise
    };
    if let Some(bands) = list(&poor) {
        let worst = 100.0
            * (0..fits.len()).filter(|&index| poor(index)).map(|index| fits[index].explained()).fold(1.0, f64::min);
        warnings.push(format!(
            "the two images fit badly: the HSI explains as little as {worst:.0} % of {bands}; check that they show the same place at about the same time, without clouds"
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
