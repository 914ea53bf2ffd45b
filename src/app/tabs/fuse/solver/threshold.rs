//! G3's singular values as bars, and λ as the line that cuts them.

use crate::app::theme;
use egui::{Align2, Rect, Sense, Stroke, TextStyle, Ui, vec2};
use ringfuse_core::Fusion;

const HEIGHT: f32 = 34.0;

/// `fitted` is the latest result of the method on these data.
pub fn ui(ui: &mut Ui, fitted: Option<&Fusion>, lambda: f64) {
    let (area, response) = ui.allocate_exact_size(vec2(ui.available_width(), HEIGHT), Sense::hover());
    let (words, frame) = area.split_left_right_at_x(area.left() + theme::LABEL_WIDTH + ui.spacing().item_spacing.x);
    let (painter, font, weak) = (ui.painter(), TextStyle::Small.resolve(ui.style()), ui.visuals().weak_text_color());
    let response = response.on_hover_text(
        "The singular values of G3, each weighted by its coefficient image, on a logarithmic scale. The line is λ: it shrinks them all, and \
         drops those that sink below it. Grey bars are the dropped ones, as they were in the first iteration",
    );
    painter.rect_filled(frame, 2.0, ui.visuals().extreme_bg_color);
    let known = fitted.and_then(|fusion| {
        Some((fusion.strengths()?, fusion.strengths()?.lambda_range()?, fusion.report.spectral_rank?))
    });
    let Some((strengths, [low, _], kept)) = known else {
        painter.text(frame.center(), Align2::CENTER_CENTER, "G3's singular values, once run", font, weak);
        return;
    };
    let (count, high) = (strengths.first.len(), strengths.first[0]);
    let level = |value: f64| {
        frame.bottom() - frame.height() * ((value.max(low) / low).ln() / (high / low).ln()).min(1.0) as f32
    };
    let pitch = frame.width() / count as f32;
    for (index, (&first, &last)) in strengths.first.iter().zip(&strengths.last).enumerate() {
        let (value, colour) = if index < kept { (last, theme::HSI) } else { (first, weak.gamma_multiply(0.5)) };
        let left = frame.left() + pitch * index as f32;
        painter.rect_filled(
            Rect::from_x_y_ranges(left..=left + 0.8 * pitch, level(value)..=frame.bottom()),
            0.0,
            colour,
        );
    }
    let ink = ui.visuals().strong_text_color();
    painter.hline(frame.x_range(), level(lambda), Stroke::new(1.5, ink));
    // The bars are of one tile or patch, and the figures of the largest ring.
    let most = fitted.and_then(|fusion| fusion.report.rank).map_or(count, |rank| rank.r1 * rank.r3);
    let said = format!("G3 keeps\n{kept} of {}", most.max(kept));
    painter.text(words.left_center(), Align2::LEFT_CENTER, &said, font, ui.visuals().text_color());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Label, true, said.replace('\n', " ")));
}
