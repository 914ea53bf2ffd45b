//! The words around a figure.

use super::svg::{Drawing, INK};
use emath::{Align, Rect, pos2, vec2};

/// The words around a figure, which the user may change.
#[derive(Clone, PartialEq)]
pub struct Captions {
    pub title: String,
    /// For x and for y.
    pub axes: [String; 2],
}

impl Captions {
    pub fn new(title: &str, axes: [&str; 2]) -> Self {
        Self { title: title.into(), axes: axes.map(Into::into) }
    }

    pub fn top_margin(&self) -> f32 {
        if self.title.is_empty() { 10.0 } else { 32.0 }
    }

    pub fn draw(&self, drawing: &mut Drawing, frame: Rect) {
        drawing.label(pos2(frame.left(), 16.0), Align::Min, 14.0, INK, &self.title);
        drawing.label(frame.center_bottom() + vec2(0.0, 32.0), Align::Center, 13.0, INK, &self.axes[0]);
        drawing.turned_label(pos2(14.0, frame.center().y), Align::Center, 13.0, INK, &self.axes[1], -90);
    }
}
