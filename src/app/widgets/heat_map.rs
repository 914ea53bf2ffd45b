//! Drawing a heat map.

use super::{BAR_HEIGHT, colour_bar, export_button};
use crate::app::command::{Command, Commands};
use crate::app::figure::{Figure, HeatMap};
use crate::app::theme::ink_on;
use egui::{Align, Align2, FontId, Layout, Rect, RichText, Sense, Stroke, StrokeKind, TextStyle, Ui, vec2};
use ringfuse_core::analysis::figure;
use std::sync::Arc;

/// Fills the room that is left. Gives the `(row, column)` of a cell that was clicked. `preview` adds to a cell's tooltip.
pub fn show(
    ui: &mut Ui,
    map: &HeatMap,
    commands: &Commands,
    preview: impl Fn(&mut Ui, (usize, usize)),
) -> Option<(usize, usize)> {
    ui.horizontal(|ui| {
        ui.label(RichText::new(&map.title).strong());
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            export_button(ui, commands, &map.title, || {
                Command::SetUpFigure(Box::new(Figure::HeatMap(Arc::new(map.clone()))))
            })
        });
    });
    let (area, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
    let frame = Rect::from_min_max(area.min + vec2(44.0, 0.0), area.max - vec2(0.0, 38.0 + BAR_HEIGHT));
    let (painter, ink, font) = (ui.painter(), ui.visuals().text_color(), TextStyle::Body.resolve(ui.style()));
    let mut clicked = None;
    for (at, cell) in map.cells.indexed_iter() {
        let rect = map.cell_rect(frame, at).shrink(1.0);
        let response = ui.interact(rect, ui.scope_id().with(at), Sense::click());
        response.widget_info(|| {
            egui::WidgetInfo::labeled(
                egui::accesskit::Role::Button,
                true,
                cell.tooltip.lines().next().unwrap_or_default(),
            )
        });
        let fill = cell.value.map_or(ui.visuals().faint_bg_color, |value| map.scale.colour(value as f32));
        painter.rect_filled(rect, 3.0, fill);
        let size = (rect.width() / 4.2).min(rect.height() / 2.6).min(15.0);
        // A mark takes the lower half of its cell.
        let centre = rect.center() - vec2(0.0, if cell.mark.is_empty() { 0.0 } else { 0.42 * size });
        if let Some(value) = cell.value.filter(|_| size >= 8.0) {
            painter.text(centre, Align2::CENTER_CENTER, figure(value), FontId::proportional(size), ink_on(fill));
        }
        if !cell.mark.is_empty() {
            painter.rect_stroke(rect.shrink(2.0), 3.0, Stroke::new(2.0, ink_on(fill)), StrokeKind::Inside);
            painter.text(
                centre + vec2(0.0, 0.45 * size),
                Align2::CENTER_TOP,
                cell.mark,
                FontId::proportional(0.8 * size.max(10.0)),
                ink_on(fill),
            );
        }
        if response.hovered() {
            painter.rect_stroke(rect, 3.0, Stroke::new(2.0, ui.visuals().strong_text_color()), StrokeKind::Outside);
        }
        clicked = clicked.or(response
            .on_hover_cursor(egui::CursorIcon::PointingHand)
            .on_hover_ui(|ui| {
                preview(ui, at);
                ui.label(&cell.tooltip);
            })
            .clicked()
            .then_some(at));
    }
    let [(across, columns), (down, rows)] = &map.axes;
    for (col, text) in columns.iter().enumerate() {
        painter.text(
            map.cell_rect(frame, (0, col)).center_bottom() + vec2(0.0, 3.0),
            Align2::CENTER_TOP,
            text,
            font.clone(),
            ink,
        );
    }
    for (row, text) in rows.iter().enumerate() {
        painter.text(
            map.cell_rect(frame, (row, 0)).left_center() - vec2(7.0, 0.0),
            Align2::RIGHT_CENTER,
            text,
            font.clone(),
            ink,
        );
    }
    painter.text(frame.center_bottom() + vec2(0.0, 19.0), Align2::CENTER_TOP, across, font.clone(), ink);
    let label = painter.layout_no_wrap(down.clone(), font, ink);
    let corner = egui::pos2(area.left(), frame.center().y + label.size().x / 2.0);
    painter.add(egui::epaint::TextShape::new(corner, label, ink).with_angle(-std::f32::consts::FRAC_PI_2));
    colour_bar(ui, Rect::from_min_max(frame.left_bottom() + vec2(0.0, 38.0), area.max), &map.scale);
    clicked
}
