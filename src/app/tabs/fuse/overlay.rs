//! A view that lies over the Fuse tab until it is closed.

use egui::{Align, Layout, Ui, Vec2};

/// What is left free of the window on each side.
const MARGIN: f32 = 30.0;

#[derive(Clone, Copy, PartialEq)]
pub enum Overlay {
    Alignment,
    TiePoints,
    /// The chart of the check at reduced resolution.
    Check,
}

/// As large as the window allows, up to `most`. Gives whether it stays open.
pub fn show(ctx: &egui::Context, title: &str, most: Vec2, contents: impl FnOnce(&mut Ui)) -> bool {
    let size = (ctx.content_rect().size() - Vec2::splat(2.0 * MARGIN)).min(most);
    let frame = egui::Frame::popup(&ctx.global_style()).inner_margin(12);
    let modal = egui::Modal::new(egui::Id::unique(title)).frame(frame).show(ctx, |ui| {
        ui.set_width(size.x);
        ui.set_height(size.y);
        let heading = |ui: &mut Ui| {
            let close = ui.button("Close").on_hover_text("Go back to the Fuse tab (Escape)").clicked();
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.heading(title));
            close
        };
        if ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), heading).inner).inner {
            ui.close();
        }
        contents(ui);
    });
    !modal.should_close()
}
