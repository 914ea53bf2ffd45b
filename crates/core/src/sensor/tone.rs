//! A camera's tone curve, which brightens a photograph's shadows.

use crate::parallel::Parallel;
use ndarray::{Array, Dimension};

/// `linear = peak·(value/peak)^exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tone {
    pub exponent: f64,
    pub peak: f32,
}

impl Tone {
    pub const LINEAR: Self = Self { exponent: 1.0, peak: 1.0 };

    /// Stored values as light.
    pub fn linear<D: Dimension>(self, mut values: Array<f32, D>) -> Array<f32, D> {
        if self.exponent != 1.0 {
            let straighten =
                |value: f32| self.peak * (value / self.peak).abs().powf(self.exponent as f32).copysign(value);
            values.axis_chunks_iter_mut(ndarray::Axis(0), 1).par_for_each(|mut part| part.mapv_inplace(straighten));
        }
        values
    }

    /// The curve that undoes this one.
    pub fn inverse(self) -> Self {
        Self { exponent: self.exponent.recip(), ..self }
    }
}
