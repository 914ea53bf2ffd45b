//! The HSI's point spread function: as users name it, and as weights.

use super::{Axis, Edges, Operator, Profile};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

pub(super) const FWHM_PER_SIGMA: f64 = 2.354_820_045_030_949;
/// Past this many standard deviations, the Gaussian's tail is taken to be zero.
const TAIL_SIGMAS: f64 = 8.0;
/// A kernel is cut off this many standard deviations past its box.
const REACH_SIGMAS: f64 = 4.5;

/// How the HSI is blurred. As text: `estimate`, `box`, `box:WIDTH` or `gaussian:FWHM`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Blur {
    /// Found from the pair, with a shift.
    #[default]
    Estimate,
    /// The mean over the coarse pixel's own footprint.
    Footprint,
    /// The mean over a square this many fine pixels wide.
    Box(f64),
    /// A Gaussian with this full width at half maximum, in fine pixels.
    Gaussian(f64),
}

impl Blur {
    /// The kernels for the rows and the columns, or `None` if they are to be estimated.
    #[doc(hidden)]
    pub fn kernels(self, ratios: [f64; 2]) -> Result<Option<[Kernel; 2]>> {
        Ok(match self {
            Self::Estimate => None,
            Self::Footprint => Some(ratios.map(Kernel::boxcar)),
            Self::Box(size) | Self::Gaussian(size) if !is_width(size) => {
                return Err(Error::invalid(format!("the blur {self} needs a width from 0.1 to 1000 fine pixels")));
            }
            Self::Box(width) => Some([Kernel::boxcar(width); 2]),
            Self::Gaussian(fwhm) => Some([Kernel { box_width: 0.0, sigma: fwhm / FWHM_PER_SIGMA, shift: 0.0 }; 2]),
        })
    }
}

fn is_width(size: f64) -> bool {
    (0.1..=1000.0).contains(&size)
}

impl FromStr for Blur {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let lower = text.trim().to_lowercase();
        let size = |size: &str| size.trim().parse().ok().filter(|&size| is_width(size));
        match lower.split_once(':') {
            None if lower == "estimate" => Some(Self::Estimate),
            None if lower == "box" => Some(Self::Footprint),
            Some(("box", width)) => size(width).map(Self::Box),
            Some(("gaussian", fwhm)) => size(fwhm).map(Self::Gaussian),
            _ => None,
        }
        .ok_or_else(|| {
            Error::invalid(format!(
                "'{text}' is no blur; write estimate, box, box:WIDTH or gaussian:FWHM, with sizes from 0.1 to 1000 fine pixels"
            ))
        })
    }
}

impl fmt::Display for Blur {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Estimate => write!(f, "estimate"),
            Self::Footprint => write!(f, "box"),
            Self::Box(width) => write!(f, "box:{width}"),
            Self::Gaussian(fwhm) => write!(f, "gaussian:{fwhm}"),
        }
    }
}

/// The blur along one axis: a box convolved with a Gaussian. All sizes are in fine pixels.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Kernel {
    /// The width of the box; 0 for a pure Gaussian.
    pub box_width: f64,
    /// The standard deviation of the Gaussian; 0 for a pure box.
    pub sigma: f64,
    /// How far the HSI's pixels lie from where their grid puts them, towards higher rows or columns.
    pub shift: f64,
}

impl Kernel {
    pub(crate) fn boxcar(box_width: f64) -> Self {
        Self { box_width, sigma: 0.0, shift: 0.0 }
    }

    #[doc(hidden)]
    pub fn gaussian(sigma: f64) -> Self {
        Self { box_width: 0.0, sigma, shift: 0.0 }
    }

    /// The same blur on a grid with `factor` times as many pixels along the axis.
    #[doc(hidden)]
    pub fn scaled(&self, factor: f64) -> Self {
        Self { box_width: factor * self.box_width, sigma: factor * self.sigma, shift: factor * self.shift }
    }

    /// The weight, not normalised, of a fine pixel whose centre is `offset` from the coarse pixel's.
    pub fn weight(&self, offset: f64) -> f64 {
        let (x, half) = ((offset - self.shift).abs(), self.box_width / 2.0);
        if x > self.reach() {
            return 0.0;
        }
        if self.box_width == 0.0 {
            return (-0.5 * (x / self.sigma).powi(2)).exp();
        }
        // The Gaussian integrated twice: once over the box, once over the fine pixel.
        let ramp = |x: f64| match x / self.sigma {
            t if t.abs() < TAIL_SIGMAS => {
                let density = (-0.5 * t * t).exp() / std::f64::consts::TAU.sqrt();
                x * 0.5 * libm::erfc(-t / std::f64::consts::SQRT_2) + self.sigma * density
            }
            _ => x.max(0.0),
        };
        (ramp(half - x + 0.5) - ramp(half - x - 0.5) - ramp(0.5 - half - x) + ramp(-0.5 - half - x)).max(0.0)
    }

    /// The full width at half maximum.
    pub fn fwhm(&self) -> f64 {
        let half_peak = self.weight(self.shift) / 2.0;
        let (mut inside, mut outside) = (0.0, self.reach());
        for _ in 0..30 {
            let middle = (inside + outside) / 2.0;
            *if self.weight(self.shift + middle) > half_peak { &mut inside } else { &mut outside } = middle;
        }
        2.0 * inside
    }

    /// The distance from the kernel's centre past which its weights are zero.
    #[doc(hidden)]
    pub fn reach(&self) -> f64 {
        self.box_width / 2.0 + REACH_SIGMAS * self.sigma + 0.5
    }

    /// The coarse × fine matrix that blurs and samples. Each row sums to 1 over the fine pixels that there are.
    pub(crate) fn operator(&self, axis: &Axis) -> Operator {
        Profile::Shape(*self).averaging(axis, self.shift, [Edges::Trim; 2])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::assert_close;
    use ndarray::array;

    #[test]
    fn a_box_averages_by_area_at_a_fractional_ratio() {
        let expected = array![[0.4, 0.4, 0.2, 0.0, 0.0], [0.0, 0.0, 0.2, 0.4, 0.4]];
        assert_close(Kernel::boxcar(2.5).operator(&Axis::spanning(5, 2)).matrix(), &expected, 1e-6);
    }

    #[test]
    fn a_gaussian_halves_at_half_its_width() {
        let [kernel, _] = Blur::Gaussian(6.0).kernels([4.0; 2]).unwrap().unwrap();
        assert!((kernel.weight(3.0) / kernel.weight(0.0) - 0.5).abs() < 1e-12);
        assert!((kernel.fwhm() - 6.0).abs() < 1e-6);
    }

    #[test]
    fn blurs_round_trip_as_text_and_nonsense_is_refused() {
        for blur in [Blur::Estimate, Blur::Footprint, Blur::Box(3.5), Blur::Gaussian(4.0)] {
            assert_eq!(blur.to_string().parse::<Blur>().unwrap(), blur);
        }
        for text in ["", "gaussian", "box:0", "box:nan", "gaussian:-1", "disc:3"] {
            assert!(text.parse::<Blur>().is_err(), "{text}");
        }
    }
}
