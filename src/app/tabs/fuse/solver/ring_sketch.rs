//! A small drawing of the ring, which follows the rank controls.

use crate::app::theme;
use crate::app::widgets::{fitted, grouped, observations};
use egui::{Align2, FontId, Sense, Stroke, TextStyle, Ui, vec2};
use ringfuse_core::{Rank, Scene};

const HEIGHT: f32 = 46.0;
const CORE_RADIUS: f32 = 9.5;

/// A rank that the program chose is no mistake of the user's, and is never marked as one.
pub fn ui(ui: &mut Ui, rank: Rank, is_automatic: bool, scene: &Scene) {
    let (area, response) = ui.allocate_exact_size(vec2(ui.available_width(), HEIGHT), Sense::hover());
    let (drawing, words) = area.split_left_right_at_x(area.left() + theme::LABEL_WIDTH + ui.spacing().item_spacing.x);
    let inner = drawing.with_max_x(drawing.right() - 8.0).shrink(CORE_RADIUS);
    let (centres, painter) = ([inner.left_top(), inner.right_top(), inner.center_bottom()], ui.painter());
    for (from, size) in [rank.r2, rank.r3, rank.r1].into_iter().enumerate() {
        let ends = [centres[from], centres[(from + 1) % 3]];
        let stroke = Stroke::new(1.0 + 1.3 * (size as f32).log2().min(10.0), ui.visuals().weak_text_color());
        match size {
            1 => painter.extend(egui::Shape::dashed_line(&ends, stroke, 2.0, 3.0)),
            _ => drop(painter.line_segment(ends, stroke)),
        }
    }
    for (centre, (name, colour)) in
        centres.into_iter().zip([("G1", theme::FUSED), ("G2", theme::REFERENCE), ("G3", theme::HSI)])
    {
        painter.circle_filled(centre, CORE_RADIUS, colour);
        painter.text(centre, Align2::CENTER_CENTER, name, FontId::proportional(10.5), theme::ink_on(colour));
    }

    // Each tile has a ring of its own.
    let (piece, whole) = (scene.trial_window(), scene.header().whole());
    let unknowns = rank.unknowns(piece.width, piece.height, scene.header().good_bands().len());
    let observed = (observations(scene) as f64 * piece.pixels() as f64 / whole.pixels() as f64).round() as u64;
    let is_doubtful = unknowns > observed && !is_automatic;
    let ink = if is_doubtful { ui.visuals().warn_fg_color } else { ui.visuals().text_color() };
    let lines = [
        (format!("{} unknowns{}", grouped(unknowns), if piece == whole { "" } else { " a tile" }), ink),
        (format!("from {} observations", grouped(observed)), ui.visuals().text_color()),
        (if is_doubtful { "Too many for the data to fix".into() } else { shape(rank) }, ui.visuals().weak_text_color()),
    ];
    for (index, (text, colour)) in lines.iter().enumerate() {
        let text = fitted(ui, text, TextStyle::Small.resolve(ui.style()), words.width(), *colour);
        painter.galley(words.min + vec2(0.0, 1.0 + index as f32 * HEIGHT / 3.0), text, *colour);
    }
    let said = lines.map(|(text, _)| text).join(", ");
    response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Label, true, &said));
    response.on_hover_text(
        "G1 holds the rows, G2 the columns and G3 the bands. R2 joins G1 to G2, R3 joins G2 to G3, and R1 closes the ring; a thicker link is a \
         larger rank. A link of 1 carries nothing, which opens the ring into a tensor train. With more unknowns than observations, the data \
         alone cannot fix the ring",
    );
}

fn shape(Rank { r1, r2, r3 }: Rank) -> String {
    match [("R3", r3), ("R1", r1), ("R2", r2)].into_iter().find(|(_, size)| *size == 1) {
        Some((name, _)) => format!("{name} = 1 is a tensor train"),
        None => format!("A ring of {r1} × {r3} = {} spectra", r1 * r3),
    }
}
