//! The size and the resolution of a figure on paper.

use serde::{Deserialize, Serialize};
use std::ops::RangeInclusive;

pub const MM_PER_INCH: f32 = 25.4;
/// Drawings set their small text at 12 units, which this makes 8 points.
const MM_PER_UNIT: f32 = MM_PER_INCH / 72.0 * 8.0 / 12.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Page {
    pub width_mm: f32,
    /// Of a chart with its legend. Pictures and heat maps take the height that their shape asks for.
    pub height_mm: f32,
    pub dots_per_inch: f32,
}

impl Default for Page {
    fn default() -> Self {
        Self { width_mm: 170.0, height_mm: 100.0, dots_per_inch: 300.0 }
    }
}

impl Page {
    pub const SIDES_MM: RangeInclusive<f32> = 50.0..=400.0;
    pub const DOTS_PER_INCH: RangeInclusive<f32> = 72.0..=1200.0;

    /// In a drawing's units.
    pub fn size(&self) -> emath::Vec2 {
        emath::vec2(self.width_mm, self.height_mm) / MM_PER_UNIT
    }

    pub fn width_pixels(&self) -> f32 {
        (self.width_mm / MM_PER_INCH * self.dots_per_inch).round()
    }
}
