//! The legend under an exported figure.

use super::svg::{Drawing, INK};
use egui::{Align, Pos2, Rect, vec2};

const ROW_HEIGHT: f32 = 17.0;
const SAMPLE_WIDTH: f32 = 24.0;
/// A generous mean, for text of 12 units.
const LETTER_WIDTH: f32 = 6.5;

/// Names in columns, which are filled downwards.
pub struct Legend {
    names: Vec<String>,
    rows: usize,
    column_width: f32,
}

impl Legend {
    pub fn new<'a>(names: impl Iterator<Item = &'a str>, width: f32) -> Self {
        let most = ((width - SAMPLE_WIDTH) / LETTER_WIDTH) as usize;
        let fitted = |name: &str| match name.chars().count() > most {
            true => name.chars().take(most.saturating_sub(1)).chain(['…']).collect(),
            false => name.to_owned(),
        };
        let names: Vec<String> = names.map(fitted).collect();
        let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0);
        let column_width = SAMPLE_WIDTH + LETTER_WIDTH * longest as f32 + 14.0;
        Self { rows: names.len().div_ceil(((width / column_width) as usize).max(1)), names, column_width }
    }

    pub fn height(&self) -> f32 {
        ROW_HEIGHT * self.rows as f32 + 6.0
    }

    /// `sample` draws what the name at an index stands for, inside a rectangle.
    pub fn draw(&self, drawing: &mut Drawing, corner: Pos2, sample: impl Fn(&mut Drawing, usize, Rect)) {
        for (index, name) in self.names.iter().enumerate() {
            let at = corner
                + vec2((index / self.rows) as f32 * self.column_width, (index % self.rows) as f32 * ROW_HEIGHT + 3.0);
            let rect = Rect::from_min_size(at, vec2(SAMPLE_WIDTH - 5.0, 10.0));
            sample(drawing, index, rect);
            drawing.label(rect.right_center() + vec2(5.0, 0.0), Align::Min, 12.0, INK, name);
        }
    }
}
