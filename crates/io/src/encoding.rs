//! How a cube's values are stored.

use crate::physical::Physical;
use ndarray::ArrayView2;

/// The default is plain rows of float32.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Encoding {
    /// With DEFLATE, which loses nothing.
    pub compressed: bool,
    /// With a gain and an offset for each band.
    pub int16: bool,
    /// In tiles, with overviews.
    pub tiled: bool,
}

impl Encoding {
    /// What each value takes before any compression. Overviews add a third.
    pub fn value_bytes(self) -> f64 {
        (if self.int16 { 2.0 } else { 4.0 }) * if self.tiled { 4.0 / 3.0 } else { 1.0 }
    }
}

const NODATA: i16 = i16::MIN;
/// Short of the ends of the type, which readers take for fill.
const LARGEST: f64 = 32_000.0;
/// A usual fill, which is stepped over.
const AVOIDED: f64 = -9999.0;

/// The least and the greatest of a band's finite values so far.
#[derive(Clone, Copy)]
pub(super) struct Extremes([f32; 2]);

impl Extremes {
    pub const NONE: Self = Self([f32::INFINITY, f32::NEG_INFINITY]);

    pub fn include(&mut self, image: ArrayView2<f32>) {
        self.0 = image
            .iter()
            .filter(|value| value.is_finite())
            .fold(self.0, |[low, high], &value| [low.min(value), high.max(value)]);
    }

    /// The conversion under which int16 spans them.
    pub fn int16_conversion(self) -> Physical {
        let [low, high] = if self.0[0] <= self.0[1] { self.0.map(f64::from) } else { [0.0; 2] };
        let gain = if high > low { (high - low) / (2.0 * LARGEST) } else { 1.0 };
        Physical { nodata: Some(NODATA.into()), gain, offset: (low + high) / 2.0 }
    }
}

pub(super) fn to_int16(value: f32, conversion: &Physical) -> i16 {
    let exact = (f64::from(value) - conversion.offset) / conversion.gain;
    match exact.round() {
        _ if !value.is_finite() => NODATA,
        AVOIDED => (AVOIDED + (exact - AVOIDED).signum()) as i16,
        rounded => rounded as i16,
    }
}
