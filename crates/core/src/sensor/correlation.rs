//! Noise that neighbouring pixels share, as they do once an image has been resampled onto a map.

use std::f64::consts::PI;

/// The noise keeps at least this much of its power at every frequency.
const LEAST_POWER: f64 = 0.05;

/// Between a pixel's noise and that of the next one along either axis. It is taken to fall off as a Gaussian does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Correlation(pub f64);

impl Correlation {
    pub const NONE: Self = Self(0.0);

    /// The number of independent pixels that would give a covariance as well as `count` of these do.
    pub fn independent(self, count: usize) -> usize {
        let along_one_axis = 1.0 + 2.0 * (self.0.powi(2) + self.0.powi(8));
        (count as f64 / along_one_axis.powi(2)).ceil() as usize
    }

    /// The noise's power along one axis, relative to its variance, at a `frequency` from 0 to 1 (Nyquist's).
    pub fn power(self, frequency: f64) -> f64 {
        (1.0 + 2.0 * (self.0 * (PI * frequency).cos() + self.0.powi(4) * (2.0 * PI * frequency).cos())).max(LEAST_POWER)
    }
}
