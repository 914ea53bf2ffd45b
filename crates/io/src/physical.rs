//! From stored numbers to physical units.

/// Values this large are fill, however many digits a header rounded them to.
pub(super) const FILL_MAGNITUDE: f32 = 3.4e38;

/// One band's conversion: `stored · gain + offset`, with NaN for nodata and infinities.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Physical {
    pub nodata: Option<f64>,
    pub gain: f64,
    pub offset: f64,
}

impl Default for Physical {
    fn default() -> Self {
        Self { nodata: None, gain: 1.0, offset: 0.0 }
    }
}

impl Physical {
    pub fn is_scaled(&self) -> bool {
        self.gain != 1.0 || self.offset != 0.0
    }

    /// Takes from `declared` what this one leaves open.
    pub fn fill_in(&mut self, declared: Self) {
        let scaling = if self.is_scaled() || !declared.gain.is_normal() { *self } else { declared };
        *self = Self { nodata: self.nodata.or(declared.nodata), ..scaling };
    }

    /// One value, in double precision.
    pub fn exact(&self, stored: f64) -> f64 {
        let is_nodata = self.nodata.is_some_and(|nodata| nodata as f32 == stored as f32);
        if is_nodata { f64::NAN } else { stored * self.gain + self.offset }
    }

    pub fn apply(&self, values: &mut [f32]) {
        let nodata = self.nodata.map_or(f32::NAN, |nodata| nodata as f32);
        let valid = |value: f32| value != nodata && value.abs() < FILL_MAGNITUDE;
        if self.is_scaled() {
            for value in values {
                let scaled = (f64::from(*value) * self.gain + self.offset) as f32;
                *value = if valid(*value) && scaled.is_finite() { scaled } else { f32::NAN };
            }
        } else {
            values.iter_mut().for_each(|value| *value = if valid(*value) { *value } else { f32::NAN });
        }
    }
}

/// Converts `values`, which hold an image for each of `bands` in turn. With no conversions, they stay as stored.
pub(super) fn apply_to_bands(physical: &[Physical], bands: &[usize], values: &mut [f32]) {
    if !values.is_empty() && !physical.is_empty() {
        let pixels = values.len() / bands.len();
        values.chunks_mut(pixels).zip(bands).for_each(|(image, &band)| physical[band].apply(image));
    }
}
