//! Telling an HSI's noise from its signal, which lies in a few spectral directions.

use crate::linalg::{cross, eigen, inverse, median, product};
use ndarray::{Array1, Array2, ArrayRef1, ArrayRef2, Axis, s};

/// No band's noise variance is taken to be less than this many times the median band's.
const LEAST_RELATIVE_VARIANCE: f64 = 1.0 / 16.0;
/// Nor more than this many times.
const MOST_RELATIVE_VARIANCE: f64 = 1e4;
/// A component is signal if its eigenvalue is this many times the largest that noise gives.
const EDGE_MARGIN: f64 = 1.1;
/// A band's own noise level is believed once its logarithm is about this far from the median band's.
const OUTLYING_LOG: f64 = 2.2;

/// The mean and covariance of a set of spectra.
#[derive(Clone)]
pub struct Moments {
    pub count: usize,
    pub mean: Array1<f64>,
    pub covariance: Array2<f64>,
}

impl Moments {
    /// `spectra` has a band to a row and a pixel to a column.
    pub fn of(spectra: &ArrayRef2<f32>) -> Self {
        let count = spectra.ncols();
        let mean =
            spectra.map_axis(Axis(1), |band| band.fold(0.0, |sum, &value| sum + f64::from(value)) / count as f64);
        let covariance = cross(spectra, spectra) / count as f64 - outer(&mean);
        Self { count, mean, covariance }
    }

    /// The moments once each band is multiplied by its entry of `scales`.
    pub fn scaled(&self, scales: &ArrayRef1<f64>) -> Self {
        Self { count: self.count, mean: &self.mean * &scales.view(), covariance: &self.covariance * &outer(scales) }
    }

    /// The mean of `spectrum·spectrumᵀ`.
    pub fn uncentred(&self) -> Array2<f64> {
        &self.covariance + &outer(&self.mean)
    }

    /// The largest eigenvalue that white noise of unit variance gives this many pixels and bands.
    pub fn noise_edge(&self) -> f64 {
        (1.0 + (self.mean.len() as f64 / self.count as f64).sqrt()).powi(2)
    }

    /// The share of an axis with this eigenvalue that is signal, under noise of unit variance. It is the optimal shrinkage
    /// of a spiked covariance (Gavish and Donoho 2017): few samples inflate the eigenvalues and tilt the axes.
    pub fn signal_share(&self, value: f64) -> f64 {
        if value <= self.noise_edge() {
            return 0.0;
        }
        let aspect = self.mean.len() as f64 / self.count as f64;
        let excess = value - 1.0 - aspect;
        let spike = (excess + (excess * excess - 4.0 * aspect).max(0.0).sqrt()) / 2.0;
        (spike * spike - aspect) / (spike + aspect) / value
    }

    /// The variance of white noise, from the covariance's `eigenvalues`: their median against that of the
    /// Marchenko–Pastur law (Gavish and Donoho 2014).
    pub fn white_variance(&self, eigenvalues: &ArrayRef1<f64>) -> f64 {
        let freedom = self.count.max(2) - 1;
        let (few, many) = (freedom.min(self.mean.len()), freedom.max(self.mean.len()));
        let aspect = few as f64 / many as f64;
        let (low, high) = ((1.0 - aspect.sqrt()).powi(2), (1.0 + aspect.sqrt()).powi(2));
        let points = || (0..2000).map(|step| low + (high - low) * (f64::from(step) + 0.5) / 2000.0);
        let density = |x: f64| ((high - x) * (x - low)).sqrt() / x;
        let mut left = points().map(density).sum::<f64>() / 2.0;
        let law = points().find(|&x| {
            left -= density(x);
            left <= 0.0
        });
        median(eigenvalues.iter().take(few).copied()).max(0.0) * self.count as f64 / many as f64 / law.unwrap_or(1.0)
    }

    /// The variance of white noise.
    pub fn level(&self) -> f64 {
        self.white_variance(&eigen(&self.covariance).values)
    }

    /// Each band's noise variance relative to the median band's. Differences that chance explains are evened out,
    /// and so are all differences if the noise is below `negligible`.
    pub fn relative_variances(&self, negligible: f64) -> Array1<f64> {
        let (bands, count) = (self.mean.len(), self.count as f64);
        let relative = |variances: Array1<f64>| {
            let typical = median(variances.iter().copied()).max(1e-300);
            // Bands that were interpolated from their neighbours look noise-free, but say nothing new.
            variances.mapv(|variance| (variance / typical).clamp(LEAST_RELATIVE_VARIANCE, MOST_RELATIVE_VARIANCE))
        };
        // First what the other bands cannot predict, with a ridge for when pixels are few.
        let level = self.level();
        if level <= negligible {
            return Array1::ones(bands);
        }
        let ridge = level * (bands as f64 / count).powi(2) + 1e-12 * self.covariance.diag().sum();
        let precision = inverse(&(&self.covariance + ridge * Array2::<f64>::eye(bands)));
        let first =
            relative((product(&precision, &self.covariance) * &precision).sum_axis(Axis(1)) / precision.diag().pow2());
        // Then what the signal's components leave, which is less erratic.
        let white = self.scaled(&first.powf(-0.5));
        let axes = eigen(&white.covariance);
        let edge = EDGE_MARGIN * white.white_variance(&axes.values) * white.noise_edge();
        let signal = axes.values.iter().take(bands / 3).filter(|&&value| value > edge).count();
        let shares = axes.vectors.slice(s![.., signal..]).pow2();
        let second =
            relative(&first * shares.dot(&axes.values.slice(s![signal..])) / (shares.sum_axis(Axis(1)) + 1e-9)).ln();
        // Beside chance, faint signal makes equal noise look somewhat unequal.
        let by_chance = 0.1 + 2.5 / (count - signal as f64).max(1.0);
        let kept = (1.0 - by_chance / second.var(0.0).max(1e-12)).max(0.0);
        // A band that stands far out is believed whatever the others do.
        let belief = |log: f64| kept.max(1.0 - (-(log / OUTLYING_LOG).powi(4)).exp());
        second.mapv(|log| if log.is_finite() { (belief(log) * log).exp() } else { 1.0 })
    }
}

fn outer(vector: &ArrayRef1<f64>) -> Array2<f64> {
    Array2::from_shape_fn((vector.len(), vector.len()), |(i, j)| vector[i] * vector[j])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};

    #[test]
    fn noise_levels_are_found_band_by_band() {
        let random = &mut seeded(0);
        let deviations = Array1::from_shape_fn(60, |band| if band % 10 == 3 { 5.0 } else { 1.0 });
        let signal = 20.0 * normal((60, 4), random).dot(&normal((4, 1500), random));
        let moments = Moments::of(&(signal + normal((60, 1500), random) * deviations.view().insert_axis(Axis(1))));
        let relative = moments.relative_variances(0.0);
        let white = moments.scaled(&relative.powf(-0.5));
        let variances = relative * white.level();
        for (found, deviation) in variances.iter().zip(&deviations) {
            assert!((found.sqrt() / f64::from(*deviation) - 1.0).abs() < 0.12, "{found} for {deviation}");
        }
    }
}
