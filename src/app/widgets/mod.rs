//! Pieces of interface that several panels use.

pub mod band_bar;
pub mod chart;
pub mod curves;
pub mod form;
pub mod gallery;
pub mod heat_map;
pub mod matrix;

use super::command::{Command, Commands};
use super::figure::Scale;
use egui::{Align2, Color32, Rect, RichText, TextStyle, Ui, UiBuilder, vec2};

/// A count with its thousands set apart.
pub fn grouped(count: u64) -> String {
    let digits = count.to_string();
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}

/// How many values the two sensors measured in the bands that are used.
pub fn observations(scene: &ringfuse_core::Scene) -> u64 {
    let coarse = scene.aligned.measured.header().whole().pixels() * scene.header().good_bands().len();
    (coarse + scene.header().whole().pixels() * scene.sensors().msi_bands.len()) as u64
}

/// The height of a colour bar with its labels.
pub const BAR_HEIGHT: f32 = 24.0;

/// A colour bar along the top of `rect`, with its ends and its label below.
pub fn colour_bar(ui: &Ui, rect: Rect, scale: &Scale) {
    let (bar, mut mesh) =
        (Rect::from_min_size(rect.min + vec2(0.0, 3.0), vec2(rect.width(), 6.0)), egui::Mesh::default());
    for step in 0..=32_u8 {
        let share = f32::from(step) / 32.0;
        [0.0, 1.0]
            .into_iter()
            .for_each(|y| mesh.colored_vertex(bar.lerp_inside(vec2(share, y)), scale.palette.at(share)));
    }
    (0..64).for_each(|corner| mesh.add_triangle(corner, corner + 1, corner + 2));
    ui.painter().add(mesh);
    ui.painter().rect_stroke(bar, 0.0, ui.visuals().widgets.noninteractive.bg_stroke, egui::StrokeKind::Outside);
    let (font, ink, [low, high]) = (TextStyle::Small.resolve(ui.style()), ui.visuals().weak_text_color(), scale.ends());
    let left = ui.painter().text(bar.left_bottom() + vec2(0.0, 1.0), Align2::LEFT_TOP, low, font.clone(), ink);
    let right = ui.painter().text(bar.right_bottom() + vec2(0.0, 1.0), Align2::RIGHT_TOP, high, font.clone(), ink);
    let label = fitted(ui, &scale.label, font, right.left() - left.right() - 8.0, ink);
    ui.painter().galley(left.right_top().lerp(right.left_top(), 0.5) - vec2(label.size().x / 2.0, 0.0), label, ink);
}

/// One line of text, cut short with an ellipsis if it is wider than `width`.
pub fn fitted(ui: &Ui, text: &str, font: egui::FontId, width: f32, colour: Color32) -> std::sync::Arc<egui::Galley> {
    let mut job = egui::text::LayoutJob::simple_singleline(text.into(), font, colour);
    job.wrap = egui::text::TextWrapping::truncate_at_width(width.max(0.0));
    ui.painter().layout_job(job)
}

/// Lays `contents` out inside `rect`, and cuts off whatever spills over.
pub fn within<R>(
    ui: &mut Ui,
    id: impl std::hash::Hash + std::fmt::Debug,
    rect: Rect,
    contents: impl FnOnce(&mut Ui) -> R,
) -> R {
    let mut child =
        ui.new_child(UiBuilder::new().id_salt(id).max_rect(rect).layout(egui::Layout::top_down(egui::Align::Min)));
    child.shrink_clip_rect(rect.expand(2.0));
    contents(&mut child)
}

/// Cuts `rect` in two along an axis (0 for side by side) with a gap between; the first part is `size` long.
pub fn split(rect: Rect, axis: usize, size: f32) -> (Rect, Rect) {
    const GAP: f32 = 12.0;
    let (mut first, mut second) = (rect, rect);
    first.max[axis] = (rect.min[axis] + size - GAP / 2.0).max(rect.min[axis]);
    second.min[axis] = (rect.min[axis] + size + GAP / 2.0).min(rect.max[axis]);
    (first, second)
}

/// What an area says while it has nothing to show.
pub fn placeholder(ui: &mut Ui, text: &str) {
    let frame = egui::Frame::new().fill(ui.visuals().faint_bg_color).corner_radius(6).inner_margin(16);
    frame.show(ui, |ui| ui.centered_and_justified(|ui| ui.label(RichText::new(text).weak())));
}

/// The placeholder for a value that is still being worked out, or could not be.
pub fn pending(ui: &mut Ui, error: Option<&ringfuse_core::Error>) {
    placeholder(ui, &error.map_or("Working…".into(), ToString::to_string));
}

/// A small button that sends the command that `make` gives.
pub fn export_button(ui: &mut Ui, commands: &Commands, what: &str, make: impl FnOnce() -> Command) {
    let response =
        ui.add(egui::Button::new(RichText::new("Export").small()).small()).accessible_name(format!("Export {what}"));
    if response.on_hover_text("Save this as a file; the extension that you give picks the format").clicked() {
        commands.send(make());
    }
}

/// A menu of controls, which stays open while they are used.
pub fn options_menu(ui: &mut Ui, button: egui::Button, tooltip: &str, contents: impl FnOnce(&mut Ui)) {
    use egui::containers::menu::{MenuButton, MenuConfig};
    let config =
        MenuConfig::new().close_behavior(egui::PopupCloseBehavior::CloseOnClickOutside).style(|_: &mut egui::Style| ());
    MenuButton::from_button(button).config(config).ui(ui, contents).0.on_hover_text(tooltip);
}

pub fn swatch(ui: &mut Ui, colour: Color32) {
    let (rect, _) = ui.allocate_exact_size(vec2(11.0, 11.0), egui::Sense::hover());
    ui.painter().rect_filled(rect, 2.0, colour);
}

/// The Run button, or while `progress` is given the Stop button and a bar.
pub fn run_button(ui: &mut Ui, commands: &Commands, label: &str, enabled: bool, progress: Option<(f32, String)>) {
    ui.add_space(4.0);
    ui.horizontal(|ui| match progress {
        Some((fraction, text)) => {
            commands.styled_button(ui, egui::Button::new("Stop").min_size(vec2(72.0, 30.0)), Command::Stop);
            ui.add(egui::ProgressBar::new(fraction).text(text).desired_height(22.0).corner_radius(4));
        }
        None => {
            let button =
                egui::Button::new(RichText::new(label).color(Color32::WHITE).size(15.0)).fill(super::theme::ACCENT);
            ui.add_enabled_ui(enabled, |ui| {
                ui.vertical_centered_justified(|ui| {
                    commands.styled_button(ui, button.min_size(vec2(0.0, 30.0)), Command::Run)
                })
            });
        }
    });
    ui.add_space(2.0);
}

/// A tab's controls: `footer` stays in view at the bottom while `body` scrolls.
pub fn sidebar<S>(
    ui: &mut Ui,
    state: &mut S,
    footer: impl FnOnce(&mut Ui, &mut S),
    body: impl FnOnce(&mut Ui, &mut S),
) {
    egui::Panel::left("sidebar").resizable(false).exact_size(super::theme::SIDEBAR_WIDTH).show(ui, |ui| {
        egui::Panel::bottom("sidebar footer")
            .frame(egui::Frame::new().inner_margin(vec2(0.0, 4.0)))
            .resizable(false)
            .show(ui, |ui| footer(ui, state));
        // The bar goes in the panel's margin, clear of the controls.
        let usual = std::mem::replace(&mut ui.spacing_mut().scroll.bar_outer_margin, -6.0);
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            ui.spacing_mut().scroll.bar_outer_margin = usual;
            body(ui, state)
        });
    });
}
