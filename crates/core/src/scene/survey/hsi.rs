//! The HSI's scale, noise and spectral subspace.

use crate::linalg::{Eigen, eigen, median, quantile, side_by_side};
use crate::parallel;
use crate::scene::Observed;
use crate::scene::pair::{gather, pooled};
use crate::sensor::{Correlation, Moments, flat_patch_variances};
use ndarray::{Array1, Array2, Axis, Slice};

/// With fewer bands, the signal fills too much of the spectrum for the rest to show the noise.
const FEWEST_BANDS_FOR_SPECTRAL_NOISE: usize = 16;
/// The noise assumed of clean data, on the 255 scale. Some decay is needed even then.
const LEAST_VARIANCE: f64 = 1e-4;
const MOST_COMPONENTS: usize = 30;
/// The HSI's peak is taken from about this many values.
const VALUES_FOR_PEAK: usize = 200_000;
/// The quantile of them that counts as the peak.
const PEAK_QUANTILE: f64 = 0.999;
/// The peak in working units.
const WORKING_PEAK: f64 = 255.0;
/// The noise is not white if steps between neighbours show less than this share of its variance.
const LEAST_WHITE_STEPS: f64 = 0.85;
/// The largest correlation that the noise of neighbouring pixels is given.
const MOST_CORRELATION: f64 = 0.8;
/// A component is signal if its eigenvalue is this many times the largest that noise gives.
const EDGE_MARGIN: f64 = 1.05;
/// At least this many components are kept, if there are as many bands.
const FEWEST_COMPONENTS: usize = 4;

pub(super) struct HsiStatistics {
    /// `working = physical·scales`, for each good band.
    pub scales: Array1<f64>,
    /// The noise in working units.
    pub variance: f64,
    pub correlation: Correlation,
    /// Of the working spectra, not centred.
    pub axes: Eigen,
    pub components: usize,
}

impl HsiStatistics {
    pub fn new(samples: &[Observed]) -> Self {
        let spectra = pooled(samples, |sample| gather(&sample.hsi, &sample.hsi_valid));
        // A high quantile, so that a hot pixel changes nothing. The odd stride keeps clear of the image's period.
        let mut some: Vec<f32> =
            spectra.iter().step_by((spectra.len() / VALUES_FOR_PEAK) | 1).map(|value| value.abs()).collect();
        let bright = [PEAK_QUANTILE, 1.0]
            .map(|fraction| f64::from(quantile(&mut some, fraction)))
            .into_iter()
            .find(|&value| value > 0.0);
        let bands = spectra.nrows();
        let scale = WORKING_PEAK / bright.unwrap_or(WORKING_PEAK);
        let scales = Array1::from_elem(bands, scale);
        let moments = Moments::of(&spectra).scaled(&scales);
        if bands < FEWEST_BANDS_FOR_SPECTRAL_NOISE {
            let images: Vec<_> = samples.iter().map(|sample| (sample.hsi.view(), sample.hsi_valid.view())).collect();
            let variance = moments.level().min(median(flat_patch_variances(&images)) * scale * scale);
            let (variance, axes) = (variance.max(LEAST_VARIANCE), eigen(&moments.uncentred()));
            return Self { scales, variance, correlation: Correlation::NONE, axes, components: bands };
        }
        let (steps, eigenvalues) = parallel::join(
            || step_moments(samples).map(|steps| steps.scaled(&scales)).map(|steps| (steps.level(), steps)),
            || eigen(&moments.covariance).values,
        );
        let level = moments.white_variance(&eigenvalues);
        let Some((of_steps, steps)) =
            steps.filter(|(of_steps, _)| *of_steps < LEAST_WHITE_STEPS * level && level > LEAST_VARIANCE)
        else {
            return Self::with_noise_of(&moments, &moments, scale).0;
        };
        // The steps between neighbours look less noisy than the pixels do. Either resampling has smoothed the noise,
        // or signal fills so much of the spectrum that its faint end passes for noise.
        let given = |level: f64| {
            let correlation = Correlation((1.0 - of_steps / level).clamp(0.0, MOST_CORRELATION));
            (correlation, Moments { count: correlation.independent(moments.count), ..moments.clone() })
        };
        // The first level is too low if the pixels are not independent, so it is measured again.
        let refined = given(level).1.white_variance(&eigenvalues);
        let (correlation, fewer) = given(refined);
        let (smoothed, signal) = Self::with_noise_of(&fewer, &fewer, scale);
        if 10 * signal >= 3 * bands || refined > 2.0 * level {
            return Self::with_noise_of(&steps, &moments, scale).0;
        }
        Self { correlation, ..smoothed }
    }

    /// Also gives the number of components that stand above the noise.
    fn with_noise_of(noisy: &Moments, moments: &Moments, scale: f64) -> (Self, usize) {
        let whitening = noisy.relative_variances(LEAST_VARIANCE).powf(-0.5);
        let (axes, variance) = parallel::join(
            || eigen(&moments.scaled(&whitening).uncentred()),
            || noisy.scaled(&whitening).level().max(LEAST_VARIANCE),
        );
        let signal = axes.values.iter().filter(|&&value| value > EDGE_MARGIN * variance * moments.noise_edge()).count();
        (
            Self {
                scales: scale * whitening,
                variance,
                correlation: Correlation::NONE,
                axes,
                components: (signal + 1).clamp(FEWEST_COMPONENTS, MOST_COMPONENTS).min(moments.mean.len()),
            },
            signal,
        )
    }
}

/// The moments of the steps between neighbouring pixels, scaled so that white noise keeps its variance.
fn step_moments(samples: &[Observed]) -> Option<Moments> {
    const FEWEST: usize = 100;
    let along = |sample: &Observed, axis: usize| -> Array2<f32> {
        let part = |range: Slice| {
            (sample.hsi.slice_axis(Axis(axis + 1), range), sample.hsi_valid.slice_axis(Axis(axis), range))
        };
        let ((here, valid_here), (next, valid_next)) = (part((..-1).into()), part((1..).into()));
        gather(&((&next - &here) * std::f32::consts::FRAC_1_SQRT_2), &(&valid_here & &valid_next))
    };
    let steps = pooled(samples, |sample| side_by_side(&[along(sample, 0), along(sample, 1)]));
    // Steps share pixels, so they count for fewer independent ones.
    (steps.ncols() >= FEWEST).then(|| Moments { count: steps.ncols() * 2 / 5, ..Moments::of(&steps) })
}
