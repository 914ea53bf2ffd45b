//! Estimating each MSI band's response, gain and offset from the HSI and the blurred MSI.

use super::Moments;
use crate::linalg::{cross, nonnegative_minimum};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, s};

/// The most HSI bands that the core of a compact response is taken to span.
const WIDEST_RESPONSE: usize = 150;
/// The inverse of the variance that is expected of a step between two weights, for a hundred bands.
const STIFFNESS: f64 = 1e5;
/// This share of a band's variance may be left by the MSI's own noise.
const CHANCE_SHARE: f64 = 0.005;
/// The penalty on differences of weights grows by the noise variance times this over the number of pixels.
const STIFFENING_PIXELS: f64 = 500.0;
/// A compact response may leave this many times what the free one leaves beyond the HSI's noise.
const COMPACT_SLACK: f64 = 1.15;
/// That factor grows by this over the number of pixels.
const COMPACT_SLACK_PIXELS: f64 = 30.0;
/// It may also leave this many times the HSI's noise.
const NOISE_MARGIN: f64 = 1.3;
/// Chance reaches to three standard errors.
const SQUARED_STANDARD_ERRORS: f64 = 9.0;
/// The share by which the noise level may be off.
const NOISE_DOUBT: f64 = 0.2;

/// One MSI band as `gain·(weights·spectrum) + offset`.
#[derive(Clone)]
pub(crate) struct BandFit {
    /// Sums to 1, or is all zero where the HSI says nothing of the band.
    pub weights: Array1<f64>,
    pub gain: f64,
    pub offset: f64,
    /// The variance left unexplained, at the HSI's resolution.
    pub residual: f64,
    /// How much of that the HSI's noise accounts for.
    pub from_hsi_noise: f64,
    /// The variance of the blurred band.
    pub variance: f64,
}

impl BandFit {
    /// The share of the blurred band's variance that the HSI explains.
    pub fn explained(&self) -> f64 {
        if self.variance > 0.0 { (1.0 - self.residual / self.variance).clamp(0.0, 1.0) } else { 0.0 }
    }
}

pub(crate) struct ResponseFit {
    hsi: Moments,
    hsi_variances: Array1<f64>,
    msi: Moments,
    /// MSI bands × HSI bands.
    covariance: Array2<f64>,
}

impl ResponseFit {
    /// Both images have a band to a row, over the same coarse pixels. `hsi_variances` is the noise of each HSI band.
    pub fn new(hsi: &ArrayRef2<f32>, blurred_msi: &ArrayRef2<f32>, hsi_variances: Array1<f64>) -> Self {
        let (hsi_moments, msi) = (Moments::of(hsi), Moments::of(blurred_msi));
        let means = msi.mean.view().insert_axis(Axis(1)).dot(&hsi_moments.mean.view().insert_axis(Axis(0)));
        let covariance = cross(blurred_msi, hsi) / hsi.ncols() as f64 - means;
        Self { hsi: hsi_moments, hsi_variances, msi, covariance }
    }

    /// Smooth, non-negative weights on the HSI bands in `allowed`.
    pub fn estimate(&self, band: usize, allowed: &[usize]) -> BandFit {
        let first = self.estimate_with(band, allowed, 0.0);
        // What the two images do not share would be fitted by spikes, so the more there is, the stiffer the curve.
        let unshared =
            (first.residual - 2.0 * first.from_hsi_noise - CHANCE_SHARE * first.variance) / first.gain.powi(2);
        let stiffness = STIFFNESS * unshared * (self.hsi.mean.len() as f64 / 100.0).powi(3) / self.hsi.count as f64;
        if stiffness.is_normal() && stiffness > 0.0 { self.estimate_with(band, allowed, stiffness) } else { first }
    }

    fn estimate_with(&self, band: usize, allowed: &[usize], stiffness: f64) -> BandFit {
        let mut gram = self.hsi.covariance.select(Axis(0), allowed).select(Axis(1), allowed);
        // Few pixels leave the weights loose, so the penalty on their differences grows as pixels get fewer.
        let noise = crate::linalg::median(self.hsi_variances.iter().copied());
        // A curve falls to zero at the ends of its stretch.
        for end in
            [0, allowed.len() - 1].into_iter().filter(|&end| (1..self.hsi.mean.len() - 1).contains(&allowed[end]))
        {
            gram[[end, end]] += stiffness;
        }
        let stiffness = stiffness
            + noise * (0.5 + STIFFENING_PIXELS / self.hsi.count as f64)
            + 1e-6 * gram.diag().mean().unwrap_or(0.0);
        for index in (1..allowed.len()).filter(|&index| allowed[index] == allowed[index - 1] + 1) {
            for (row, col, sign) in
                [(index, index, 1.0), (index - 1, index - 1, 1.0), (index, index - 1, -1.0), (index - 1, index, -1.0)]
            {
                gram[[row, col]] += sign * stiffness;
            }
        }
        let found = nonnegative_minimum(&gram, &self.covariance.row(band).select(Axis(0), allowed));
        let mut weights = Array1::zeros(self.hsi.mean.len());
        allowed.iter().zip(&found).for_each(|(&index, &weight)| weights[index] = weight);
        self.calibrate(band, &weights, false)
    }

    /// A real band responds to one stretch of the spectrum, and a `free` estimate scatters weight over others, to
    /// average out the noise. This is the estimate on the likeliest stretch, unless the data clearly prefer `free`.
    pub fn compact(&self, band: usize, free: BandFit) -> BandFit {
        let (count, mut best) = (self.hsi.mean.len(), (0.0, 0..0));
        for start in 0..count {
            // The sums for a response that is flat from `start` to `end`; the spread is without the noise.
            let (mut shared, mut spread, mut noise) = (0.0, 0.0, 0.0);
            for end in start..count.min(start + WIDEST_RESPONSE) {
                let row = self.hsi.covariance.row(end);
                shared += self.covariance[[band, end]];
                spread += 2.0 * row.slice(s![start..end]).sum() + row[end];
                noise += self.hsi_variances[end];
                let explained = shared * shared.abs() / (spread - 0.5 * noise).max(0.8 * spread);
                if explained > best.0 {
                    best = (explained, start..end + 1);
                }
            }
        }
        let margin = (best.1.len() / 2).max(3);
        let fit = self
            .estimate(band, &(best.1.start.saturating_sub(margin)..count.min(best.1.end + margin)).collect::<Vec<_>>());
        let allowed = (COMPACT_SLACK + COMPACT_SLACK_PIXELS / self.hsi.count as f64)
            * (free.residual - free.from_hsi_noise).max(0.0);
        if fit.gain > 0.0 && fit.residual <= allowed + NOISE_MARGIN * fit.from_hsi_noise { fit } else { free }
    }

    /// For a band that the HSI says nothing of.
    pub fn without_response(&self, band: usize) -> BandFit {
        let (weights, variance) = (Array1::zeros(self.hsi.mean.len()), self.msi.covariance[[band, band]]);
        BandFit { weights, gain: 0.0, offset: self.msi.mean[band], residual: variance, from_hsi_noise: 0.0, variance }
    }

    /// The gain and offset for some weights. Weights that were `given`, and are right but for chance, stay as they are.
    pub fn calibrate(&self, band: usize, weights: &ArrayRef1<f64>, given: bool) -> BandFit {
        let (variance, mean) = (self.msi.covariance[[band, band]], self.msi.mean[band]);
        let (spread, shared) =
            (weights.dot(&self.hsi.covariance.dot(weights)), weights.dot(&self.covariance.row(band)));
        let (noise, level, total) =
            (weights.pow2().dot(&self.hsi_variances), weights.dot(&self.hsi.mean), weights.sum());
        let residual = |gain: f64| (variance - 2.0 * gain * shared + gain * gain * spread).max(0.0);
        // Three standard errors, and the doubt in the noise level itself.
        let chance =
            SQUARED_STANDARD_ERRORS * (residual(shared / spread) + noise) / self.hsi.count as f64 + 1e-6 * variance;
        let is_exact = (shared - spread + noise).powi(2) <= chance * spread + (NOISE_DOUBT * noise).powi(2)
            && (mean - level).powi(2) <= chance;
        let (gain, offset) = if given && is_exact {
            (1.0, 0.0)
        } else if shared > 0.0 && spread > 0.0 && total > 0.0 {
            // Noise in the HSI flattens the slope; undo that. Estimated weights have already fitted some of the noise.
            let gain = shared / (spread - noise).max(if given { 0.25 } else { 0.8 } * spread);
            (gain, mean - gain * level)
        } else {
            return self.without_response(band);
        };
        BandFit {
            weights: weights / total,
            gain: gain * total,
            offset,
            residual: residual(gain),
            from_hsi_noise: gain * gain * noise,
            variance,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};

    /// Spectra of twelve materials with unit noise, and an MSI band that is `weights` of them times `gain`.
    fn fit_of(weights: &Array1<f32>, contrast: f32, gain: f32) -> ResponseFit {
        let random = &mut seeded(2);
        let clean = contrast * crate::testing::smooth_spectra(80, 12).dot(&normal((12, 900), random)) + 50.0;
        let msi = gain * weights.dot(&clean).insert_axis(Axis(0)) + 0.2 * normal((1, 900), random);
        ResponseFit::new(&(normal(clean.dim(), random) + clean), &msi, Array1::ones(80))
    }

    fn flat_over(stretches: &[std::ops::Range<usize>]) -> Array1<f32> {
        let members = Array1::from_shape_fn(80, |band| f32::from(stretches.iter().any(|range| range.contains(&band))));
        &members / members.sum()
    }

    #[test]
    fn one_stretch_is_kept_compact_and_two_stay_two() {
        let estimate = |weights: &Array1<f32>| {
            let fit = fit_of(weights, 5.0, 1.0);
            fit.compact(0, fit.estimate(0, &Vec::from_iter(0..80))).weights
        };
        let one = estimate(&flat_over(&[30..35, 35..40]));
        assert!(one.slice(s![22..48]).sum() > 0.999, "{one:.2}");
        let two = estimate(&flat_over(&[5..12, 60..67]));
        assert!(two.slice(s![..20]).sum() > 0.35 && two.slice(s![52..]).sum() > 0.35, "{two:.2}");
    }

    #[test]
    fn a_given_response_keeps_a_gain_of_one_in_a_faint_band_but_not_in_other_units() {
        let weights = flat_over(&[30..32, 32..34]);
        let gain = |contrast, gain| fit_of(&weights, contrast, gain).calibrate(0, &weights.mapv(f64::from), true).gain;
        assert!((gain(0.05, 1.0) - 1.0).abs() < 1e-6);
        assert!((gain(5.0, 3.0) - 3.0).abs() < 0.03);
    }
}
