//! Working out the scene's model from the whole pair or, if it is large, from windows spread over it.

mod blur;
mod findings;
mod fit;
mod hsi;
mod response;
mod verdict;
mod working;

use super::pair::count_set;
use super::{Action, Aligned, Model, Observed, Pair, SceneOptions, SensorFit};
use crate::linalg::to_f64;
use crate::memo::Memos;
use crate::parallel::Parallel;
use crate::sensor::{BandFit, Footprint, Kernel, Sharpness};
use crate::{Error, LoadStep, Loading, Refusal, Registration, Result, Stop, Window};
use fit::{Fit, Given};
use hsi::HsiStatistics;
use ndarray::{Array2, Axis};
use std::sync::Arc;
use working::{msi_variance, working_model};

/// A scene up to this many fine pixels a side is surveyed, and fused, in one piece.
pub(crate) const LARGEST_WHOLE_SIDE: usize = 512;

/// With fewer coarse pixels than this, nothing can be learnt from the pair.
const FEWEST_COARSE_PIXELS: usize = 4;
/// A sample window of a large scene is about this many HSI pixels a side.
const SAMPLE_COARSE_SIDE: f64 = 12.0;
/// It is at least this many MSI pixels a side.
const SMALLEST_SAMPLE_SIDE: usize = 128;
/// The step between the windows that are tried.
const PRIME_STRIDE: usize = 7919;
/// An HSI with a larger share of repeated pixels was upsampled by nearest neighbour.
const MOST_REPEATED: f64 = 0.08;

pub struct Survey {
    pub model: Arc<Model>,
    pub sensors: SensorFit,
    pub registration: Registration,
    /// The gravest first.
    pub warnings: Vec<String>,
    pub actions: Vec<Action>,
    /// The windows that the model was fitted on.
    pub samples: Vec<Arc<Pair>>,
    /// What methods have learnt from the samples.
    pub memos: Memos,
}

impl Survey {
    pub fn new(aligned: &Aligned, options: &SceneOptions, loading: &Loading) -> Result<Self> {
        loading.reach(LoadStep::Surveying, 0.0)?;
        let (hsi_header, msi_header) = (aligned.hsi.header(), aligned.msi.header());
        let given_response = options.response.resolve(hsi_header, Some(msi_header), loading.host)?;
        let mut remarks = aligned.header.warnings.clone();
        let footprint = options.stated_blur().footprint(aligned.lattice.ratios(), loading.host, &mut remarks)?;
        remarks.extend(given_response.iter().flat_map(|response| response.warnings.clone()));

        let samples = read_samples(aligned, &loading.stop)?;
        loading.reach(LoadStep::Surveying, 0.2)?;
        let shared: usize = samples.iter().map(|sample| count_set(&sample.hsi_valid)).sum();
        if shared < FEWEST_COARSE_PIXELS || !samples.iter().any(|sample| sample.valid().iter().any(|&valid| valid)) {
            let (hsi, msi) = (&hsi_header.name, &msi_header.name);
            return Err(Error::invalid(format!(
                "{hsi} and {msi} both have data in fewer than {FEWEST_COARSE_PIXELS} of the HSI's pixels, which is too few to fuse"
            )));
        }
        let weights = given_response.map(|response| response.weights);
        let given = Given { aligned, options, footprint, weights, stop: &loading.stop };
        let joined = |footprint: &Footprint| {
            Fit::new(samples.iter().map(|sample| sample.clone().with_detectors_joined(footprint)).collect(), &given)
        };
        // Joining detectors needs the blur, which is fitted on joined ones.
        let mut fit = joined(&aligned.lattice.ratios().map(Kernel::boxcar).into())?;
        if !aligned.detectors.is_empty() {
            fit = joined(&fit.footprint)?;
        }
        loading.reach(LoadStep::Surveying, 0.8)?;
        let (Fit { hsi, bands: fits, .. }, mut warnings) = (&fit, Vec::new());
        match verdict::mismatch(aligned, fits) {
            Some((evidence, remedy)) if !options.force => {
                return Err(Error::Refused(Refusal::NoMatch { evidence, remedy }));
            }
            mismatch => warnings.extend(mismatch.map(|(evidence, _)| evidence)),
        }
        let is_enlarged = looks_enlarged(&samples);
        if is_enlarged {
            warnings.push(format!(
                "{} looks resampled to smaller pixels than it was measured in, which spoils the fusion; give it at its own resolution",
                hsi_header.name
            ));
        }
        warnings.extend(fit.warnings.iter().cloned());

        let msi_variances: Vec<f64> = (fits.iter().zip(&fit.flat_variances))
            .map(|(band, &flat)| msi_variance(band, flat, fit.noise_gain, fit.pixels))
            .collect();
        let model = Arc::new(working_model(aligned, &fit, &msi_variances, options, is_enlarged));
        let ratios = aligned.lattice.ratios();
        let polish =
            aligned.lattice.overall().step([0, 1].map(|axis| fit.footprint.kernels[axis].shift / ratios[axis]));
        let registration = aligned.registration.clone().shifted(polish, msi_header.georef.as_ref());
        let lift =
            |band: &BandFit| fit.extremes.pedestal.as_ref().map_or(0.0, |means| band.weights.dot(&to_f64(means)));
        let mut sensors = SensorFit {
            kernels: [0, 1]
                .map(|axis| Kernel { shift: registration.shift_pixels[1 - axis], ..fit.footprint.kernels[axis] }),
            noisy_bands: aligned.noisy_bands.iter().map(|noisy| noisy.0).collect(),
            tone_exponent: fit.tone.exponent,
            uneven_light: fit.uneven_light.is_some(),
            blur_estimated: given.footprint.is_none(),
            psf: fit.footprint.shifted(fit.footprint.kernels.map(|kernel| -kernel.shift.round())).weights(ratios),
            blur_is_free: fit.footprint.is_free(),
            edges: fit.footprint.edges[0][0],
            band_shifts: (0..fits.len()).map(|band| fit.band_shifts.0.get(band).copied().unwrap_or_default()).collect(),
            unshared_detail: model.unshared(),
            msi_bands: msi_header.good_bands(),
            response: Array2::zeros((fits.len(), hsi_header.bands.len())),
            response_estimated: given.weights.is_none(),
            gains: fits.iter().map(|fit| fit.gain).collect(),
            offsets: fits.iter().map(|band| band.offset - band.gain * lift(band)).collect(),
            explained: fits.iter().map(BandFit::explained).collect(),
            hsi_noise: vec![f64::NAN; hsi_header.bands.len()],
            msi_noise: msi_variances.iter().map(|variance| variance.sqrt()).collect(),
        };
        for (index, &band) in model.bands.iter().enumerate() {
            sensors.hsi_noise[band] = hsi.variance.sqrt() / hsi.scales[index];
            fits.iter().enumerate().for_each(|(row, fit)| sensors.response[[row, band]] = fit.weights[index]);
        }
        aligned.noisy_bands.iter().for_each(|&(band, noise)| sensors.hsi_noise[band] = noise);
        let samples: Vec<_> = samples.into_iter().par_map(|sample| Arc::new(Pair::new(sample, model.clone())));
        let actions = findings::actions(aligned, &fit, &sensors, &samples, options);
        warnings.extend(findings::warnings(&samples, options));
        warnings.extend(remarks);
        Ok(Self { model, sensors, registration, warnings, actions, samples, memos: Memos::default() })
    }
}

/// The whole scene if it is small; otherwise windows on a net, which is made finer until enough of them hold data.
fn read_samples(aligned: &Aligned, stop: &Stop) -> Result<Vec<Observed>> {
    const WANTED: usize = 16;
    let whole = aligned.header.whole();
    if whole.width.max(whole.height) <= LARGEST_WHOLE_SIDE {
        return Ok(Observed::read(aligned, whole)?.into_iter().collect());
    }
    let spans = |axis: usize, count: usize| {
        let axis = aligned.lattice.parallel_axes()[axis];
        let size =
            ((SAMPLE_COARSE_SIDE * axis.ratio) as usize).clamp(SMALLEST_SAMPLE_SIDE, LARGEST_WHOLE_SIDE).min(axis.fine);
        let count = count.min(axis.fine / size);
        (0..count)
            .map(|index| (2 * index + 1) * (axis.fine - size) / (2 * count))
            .map(|start| start..start + size)
            .collect::<Vec<_>>()
    };
    let has_data = |sample: &Observed| sample.valid().iter().any(|&valid| valid);
    let (mut samples, mut count, mut tried) = (Vec::new(), 4, 0);
    loop {
        let (rows, cols) = (spans(0, count), spans(1, count));
        let windows: Vec<Window> = rows
            .iter()
            .flat_map(|rows| cols.iter().map(|cols| Window::from_ranges(rows.clone(), cols.clone())))
            .collect();
        if windows.len() == tried || 2 * samples.len() >= WANTED {
            // A corner shows what the blur saw past the edge.
            let corner = Window::from_ranges(0..rows[0].len(), 0..cols[0].len());
            samples.extend(Observed::read(aligned, corner)?.filter(has_data));
            return Ok(samples);
        }
        samples.clear();
        // A prime stride visits the net in a scattered order.
        for index in (0..windows.len()).map(|index| index * PRIME_STRIDE % windows.len()) {
            stop.check()?;
            if samples.len() < WANTED {
                samples.extend(Observed::read(aligned, windows[index])?.filter(has_data));
            }
        }
        (count, tried) = (2 * count, windows.len());
    }
}

/// Whether the HSI's bands look interpolated, or copied, from larger pixels.
fn looks_enlarged(samples: &[Observed]) -> bool {
    let images: Vec<_> = samples.iter().map(|sample| (sample.hsi.view(), sample.hsi_valid.view())).collect();
    let some = [1, 2, 3].map(|quarter| Sharpness::of(&images, samples[0].hsi.dim().0 * quarter / 4));
    // One band's values can repeat by chance, but not the sum of all.
    let sums: Vec<_> = samples.iter().map(|sample| sample.hsi.sum_axis(Axis(0)).insert_axis(Axis(0))).collect();
    let sums: Vec<_> = sums.iter().zip(samples).map(|(sum, sample)| (sum.view(), sample.hsi_valid.view())).collect();
    some.iter().all(|band| band.is_smooth()) || Sharpness::of(&sums, 0).repeated > MOST_REPEATED
}
