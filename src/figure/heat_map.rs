//! A grid of coloured figures.

use super::colours::ink_on;
use super::svg::{Drawing, INK};
use super::{Captions, Scale};
use ecolor::Color32;
use emath::{Align, Rect, pos2, vec2};
use ndarray::Array2;
use ringfuse_core::analysis::{Table, figure};

#[derive(Clone)]
pub struct HeatCell {
    /// `None` until it is known.
    pub value: Option<f64>,
    /// A word that singles the cell out, or nothing.
    pub mark: &'static str,
    /// Its name, and its figures.
    pub tooltip: String,
}

#[derive(Clone)]
pub struct HeatMap {
    pub title: String,
    /// For the columns and for the rows: the quantity, and the value of each.
    pub axes: [(String, Vec<String>); 2],
    /// The first row is drawn at the bottom.
    pub cells: Array2<HeatCell>,
    pub scale: Scale,
    /// What is exported as CSV.
    pub table: Table,
}

impl HeatMap {
    /// The place of a cell in the grid's `frame`.
    pub fn cell_rect(&self, frame: Rect, (row, col): (usize, usize)) -> Rect {
        let size = frame.size() / vec2(self.cells.ncols() as f32, self.cells.nrows() as f32);
        Rect::from_min_size(frame.left_bottom() + size * vec2(col as f32, -1.0 - row as f32), size)
    }

    pub fn captions(&self) -> Captions {
        Captions::new(&self.title, [&self.axes[0].0, &self.axes[1].0])
    }

    pub fn drawing(&self, captions: &Captions) -> Drawing {
        let (rows, cols) = self.cells.dim();
        let frame = Rect::from_min_size(
            pos2(76.0, captions.top_margin()),
            vec2((72.0 * cols as f32).max(320.0), 52.0 * rows as f32),
        );
        let mut drawing = Drawing::new(frame.max.to_vec2() + vec2(20.0, 92.0));
        for (at, cell) in self.cells.indexed_iter() {
            let (rect, fill) = (
                self.cell_rect(frame, at),
                cell.value.map_or(Color32::from_gray(0xee), |value| self.scale.colour(value as f32)),
            );
            drawing.fill(rect, fill);
            drawing.label(rect.center(), Align::Center, 12.0, ink_on(fill), &cell.value.map_or(String::new(), figure));
            if !cell.mark.is_empty() {
                drawing.outline(rect.shrink(3.0), 1.5, ink_on(fill));
                drawing.label(rect.center() + vec2(0.0, 14.0), Align::Center, 10.0, ink_on(fill), cell.mark);
            }
        }
        let [(_, columns), (_, lines)] = &self.axes;
        for (col, text) in columns.iter().enumerate() {
            drawing.label(
                self.cell_rect(frame, (0, col)).center_bottom() + vec2(0.0, 13.0),
                Align::Center,
                12.0,
                INK,
                text,
            );
        }
        for (row, text) in lines.iter().enumerate() {
            drawing.label(self.cell_rect(frame, (row, 0)).left_center() - vec2(8.0, 0.0), Align::Max, 12.0, INK, text);
        }
        captions.draw(&mut drawing, frame);
        self.scale
            .draw(&mut drawing, Rect::from_min_size(frame.left_bottom() + vec2(0.0, 52.0), vec2(frame.width(), 12.0)));
        drawing
    }
}
