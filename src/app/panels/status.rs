//! The status bar, and messages that must be seen.

use crate::app::platform::takes_drops;
use crate::app::state::{App, Task};
use crate::app::text::sentence;
use egui::{Align, Color32, Label, Layout, RichText, Ui};

pub fn status_bar(ui: &mut Ui, app: &mut App) {
    egui::Panel::bottom("status").exact_size(26.0).show(ui, |ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            if app.work.is_loading() {
                loading_progress(ui, &mut app.work);
            }
            let of_scene = app.work.loaded.iter().flat_map(|loaded| loaded.warnings());
            let warnings: Vec<&String> =
                of_scene.chain(app.work.shown().iter().flat_map(|run| &run.fusion.report.warnings)).collect();
            if !warnings.is_empty() {
                let count = format!("{} warning{}", warnings.len(), if warnings.len() > 1 { "s" } else { "" });
                let list = |ui: &mut Ui| {
                    ui.set_width(460.0);
                    let entries = |ui: &mut Ui| {
                        for (index, warning) in warnings.iter().enumerate() {
                            if index > 0 {
                                ui.separator();
                            }
                            ui.add(Label::new(sentence(warning)).wrap());
                        }
                    };
                    egui::ScrollArea::vertical().show(ui, |ui| ui.vertical(entries));
                };
                ui.menu_button(RichText::new(count).color(ui.visuals().warn_fg_color), list)
                    .response
                    .on_hover_text("Show what is doubtful about the data, the gravest first");
            }
            app.tasks.iter_mut().for_each(|task| task_progress(ui, task));
            let step = app.work.load_progress().map_or(ringfuse_core::LoadStep::Opening, |progress| progress.step);
            let text = match warnings.first() {
                _ if app.work.is_loading() => RichText::new(format!("Loading: {step}…")),
                _ if !app.work.readout.is_empty() => RichText::new(&app.work.readout),
                _ if !app.notice.is_empty() => RichText::new(&app.notice),
                Some(warning) => RichText::new(sentence(warning)).color(ui.visuals().warn_fg_color),
                None => RichText::new(hint(takes_drops())).weak(),
            };
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(Label::new(text).truncate()));
        });
    });
    if ui.input(|input| input.pointer.any_pressed()) {
        app.notice.clear();
    }
}

fn hint(takes_drops: bool) -> String {
    let opening = if takes_drops { "Drop files anywhere to open them." } else { "Ctrl+O opens files." };
    format!("Scroll to zoom, drag to pan, right-click a picture to export it. {opening}")
}

fn loading_progress(ui: &mut Ui, work: &mut crate::app::work::Work) {
    let fraction = work.load_progress().map_or(0.0, |progress| progress.fraction);
    if ui.small_button("Stop loading").on_hover_text("Stop preparing these images; Run loads them again").clicked() {
        work.stop();
    }
    ui.add(egui::ProgressBar::new(fraction).desired_width(120.0).desired_height(18.0).corner_radius(4));
}

fn task_progress(ui: &mut Ui, task: &mut Task) {
    if ui.small_button("Cancel").on_hover_text("Stop this; no file is left behind").clicked() {
        task.job = None;
    }
    if let Some(fraction) = task.fraction {
        let left = task.started.elapsed().as_secs_f32() * (1.0 - fraction) / fraction;
        let text = match left {
            _ if fraction < 0.02 => String::new(),
            ..90.0 => format!("{left:.0} s left"),
            _ => format!("{:.0} min left", left / 60.0),
        };
        ui.add(egui::ProgressBar::new(fraction).text(text).desired_width(200.0).desired_height(18.0).corner_radius(4));
    }
    ui.label(task.label);
}

/// Errors stay until they are dismissed.
pub fn error_banner(ui: &mut Ui, errors: &mut Vec<String>) {
    let Some(error) = errors.last().map(|error| sentence(error)) else { return };
    let frame = egui::Frame::new()
        .fill(ui.visuals().panel_fill.lerp_to_gamma(ui.visuals().error_fg_color, 0.18))
        .inner_margin(8);
    egui::Panel::top("errors").frame(frame).show(ui, |ui| {
        ui.horizontal(|ui| {
            let label = if errors.len() > 1 { format!("Dismiss (1 of {})", errors.len()) } else { "Dismiss".into() };
            if ui.button(label).on_hover_text("Hide this message").clicked() {
                errors.pop();
            }
            ui.add(Label::new(RichText::new(error).strong()).wrap().selectable(true));
        });
    });
}

/// Veils the window while files are dragged over it.
pub fn drop_hint(ctx: &egui::Context) {
    if ctx.input(|input| !input.raw.hovered_files.is_empty()) {
        let (painter, area) = (
            ctx.layer_painter(egui::LayerId::new(egui::Order::Foreground, egui::Id::unique("drop"))),
            ctx.content_rect(),
        );
        painter.rect_filled(area, 0.0, Color32::from_black_alpha(190));
        let text = "Drop an HSI and an MSI, one cube, classes, a library or a session";
        painter.text(
            area.center(),
            egui::Align2::CENTER_CENTER,
            text,
            egui::FontId::proportional(24.0),
            Color32::WHITE,
        );
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    #[test]
    fn drops_are_not_invited_on_wayland() {
        for (set, invited) in [("DISPLAY", true), ("WAYLAND_DISPLAY", false), ("WAYLAND_SOCKET", false)] {
            let is_wayland = crate::app::platform::is_wayland(|name| Some(if name == set { "0" } else { "" }.into()));
            assert_eq!(super::hint(!is_wayland).contains("Drop"), invited, "{set}");
        }
    }
}
