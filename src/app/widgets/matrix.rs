//! Every class against every other, as coloured cells.

use super::fitted;
use crate::app::theme::{ink_on, rgb};
use egui::{Align2, Color32, FontId, Rect, Sense, Stroke, StrokeKind, TextStyle, Ui, pos2, vec2};
use ringfuse_core::Class;

/// For mistakes and overlaps. Beside the accent, it is safe for the colour-blind.
pub const WRONG: Color32 = Color32::from_rgb(0xd5, 0x5e, 0x00);

const HEAD_HEIGHT: f32 = 24.0;
/// A row's number and its colour come before its name.
const KEY_WIDTH: f32 = 38.0;
const MOST_NAME_WIDTH: f32 = 170.0;
const FIGURE_WIDTH: f32 = 52.0;
/// Smaller cells could not hold two digits, so the matrix scrolls instead.
const LEAST_CELL: egui::Vec2 = vec2(19.0, 15.0);
const MOST_CELL: egui::Vec2 = vec2(64.0, 52.0);

/// Rows are named, and columns carry the same numbers and colours. Places are `[row, column]`.
pub struct Matrix<'a> {
    pub title: &'a str,
    pub classes: &'a [Class],
    /// The heading and the tooltip of each column of figures, which follow the cells.
    pub figures: &'a [(&'a str, &'a str)],
    /// A cell's colour and text.
    pub cell: &'a dyn Fn([usize; 2]) -> (Color32, String),
    pub figure: &'a dyn Fn([usize; 2]) -> String,
    pub tooltip: &'a dyn Fn([usize; 2]) -> String,
    pub outlined: Option<[usize; 2]>,
}

impl Matrix<'_> {
    /// Takes at most `height`. Gives the cell that was clicked.
    pub fn show(&self, ui: &mut Ui, height: f32) -> Option<[usize; 2]> {
        let room = vec2(ui.available_width(), height);
        let scroll = egui::ScrollArea::both().id_salt(self.title).max_height(height).auto_shrink([false, true]);
        scroll.show(ui, |ui| self.draw(ui, room)).inner
    }

    fn draw(&self, ui: &mut Ui, room: egui::Vec2) -> Option<[usize; 2]> {
        let (count, ink, weak) = (self.classes.len(), ui.visuals().text_color(), ui.visuals().weak_text_color());
        let font = TextStyle::Small.resolve(ui.style());
        let name = |class: &Class| fitted(ui, &class.name, font.clone(), MOST_NAME_WIDTH.min(0.2 * room.x), ink);
        let names: Vec<_> = self.classes.iter().map(name).collect();
        let margin = vec2(KEY_WIDTH + 6.0 + names.iter().map(|name| name.size().x).fold(0.0, f32::max), HEAD_HEIGHT);
        let beside = vec2(FIGURE_WIDTH * self.figures.len() as f32, 0.0);
        let cell = ((room - margin - beside) / count as f32).floor().clamp(LEAST_CELL, MOST_CELL);
        let (area, response) = ui.allocate_exact_size(margin + cell * count as f32 + beside, Sense::click());
        response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Figure, true, self.title));
        let (painter, corner) = (ui.painter(), area.min + margin);
        let place = |[row, col]: [usize; 2]| Rect::from_min_size(corner + cell * vec2(col as f32, row as f32), cell);
        let digits = FontId::proportional((cell.x / 2.1).min(cell.y / 1.5).min(13.0));
        let figure_end = |index: usize| corner.x + cell.x * count as f32 + FIGURE_WIDTH * (index + 1) as f32 - 2.0;

        for (row, (class, name)) in self.classes.iter().zip(names).enumerate() {
            let (top, y) = (place([0, row]), place([row, 0]).center().y);
            painter.text(top.center_top() - vec2(0.0, 8.0), Align2::CENTER_BOTTOM, row + 1, font.clone(), weak);
            painter.rect_filled(
                top.translate(vec2(0.0, -7.0)).with_max_y(top.top() - 3.0).shrink2(vec2(2.0, 0.0)),
                1.0,
                rgb(class.colour),
            );
            painter.text(pos2(area.left() + 19.0, y), Align2::RIGHT_CENTER, row + 1, font.clone(), weak);
            painter.rect_filled(
                Rect::from_center_size(pos2(area.left() + 28.0, y), vec2(10.0, 10.0)),
                2.0,
                rgb(class.colour),
            );
            painter.galley(pos2(area.left() + KEY_WIDTH, y - name.size().y / 2.0), name, ink);
            for at in (0..count).map(|col| [row, col]).filter(|&at| ui.is_rect_visible(place(at))) {
                let (fill, text) = (self.cell)(at);
                painter.rect_filled(place(at).shrink(0.5), 2.0, fill);
                painter.text(place(at).center(), Align2::CENTER_CENTER, text, digits.clone(), ink_on(fill));
            }
            for index in 0..self.figures.len() {
                let text = (self.figure)([row, index]);
                painter.text(pos2(figure_end(index), y), Align2::RIGHT_CENTER, text, font.clone(), ink);
            }
        }
        for (index, (heading, _)) in self.figures.iter().enumerate() {
            painter.text(pos2(figure_end(index), corner.y - 5.0), Align2::RIGHT_BOTTOM, heading, font.clone(), weak);
        }

        let pointer = response.hover_pos().map(|pointer| (pointer - corner) / cell);
        let at = pointer.filter(|at| at.min_elem() >= 0.0 && at.max_elem() < count as f32);
        let hovered = at.map(|at| [at.y as usize, at.x as usize]);
        for at in hovered.into_iter().chain(self.outlined) {
            painter.rect_stroke(place(at), 2.0, Stroke::new(2.0, ui.visuals().strong_text_color()), StrokeKind::Middle);
        }
        let tooltip = hovered.map(self.tooltip).or_else(|| match pointer? {
            at if at.x < 0.0 && at.y >= 0.0 => Some(self.classes.get(at.y as usize)?.name.clone()),
            at if at.x < 0.0 => None,
            at if at.x < count as f32 => Some(self.classes[at.x as usize].name.clone()),
            at => Some(self.figures.get(((at.x - count as f32) * cell.x / FIGURE_WIDTH) as usize)?.1.into()),
        });
        let clicked = hovered.filter(|_| response.clicked());
        if let Some(text) = tooltip {
            response.on_hover_text_at_pointer(text);
        }
        clicked
    }
}
