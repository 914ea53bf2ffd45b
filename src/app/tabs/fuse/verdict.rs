//! The check at reduced resolution, which follows each run on a pair that has no reference.

use super::{FuseTab, Overlay, overlay};
use crate::app::command::Commands;
use crate::app::figure::{Chart, Style};
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::widgets::{chart, form};
use crate::app::work::{Loaded, Run, Work};
use egui::{Align, Label, Layout, RichText, Ui, vec2};
use ringfuse_core::{Check, Result, Scene, Stop};

const METHOD: &str = "Both images are made coarser, then fused or interpolated, and held against the measured HSI. \
                      The gain at full resolution may differ, so the run itself is held against both images too.";
const MEASURES: &str = "Q2n is the likeness of whole spectra to the HSI's, at reduced resolution. D_λ and D_s are the run's \
 spectral and spatial distortions at full resolution, and HQNR is (1 − D_λ)·(1 − D_s). Q2n and HQNR are best at 1.";
/// How much of its colour tints the verdict's strip.
const TINT: f32 = 0.16;
const CHART_SIZE: egui::Vec2 = vec2(820.0, 520.0);

fn check(scene: &Scene, run: &Run, stop: &Stop) -> Result<Check> {
    let fusion = Some(&run.fusion).filter(|fusion| !fusion.report.history.is_empty());
    scene.check_run(&scene.reduced()?, &run.repeating_settings(), fusion, stop)
}

impl FuseTab {
    /// A strip across the tab.
    pub(super) fn verdict(&mut self, ui: &mut Ui, work: &Work, loaded: &Loaded, commands: &Commands) {
        let outcome = self.checks.get(ui.ctx(), work, loaded, check);
        let (text, tint) = match &outcome {
            Some(Ok(check)) => {
                let tint = if check.is_sound() { theme::ACCENT } else { ui.visuals().warn_fg_color };
                (RichText::new(&check.verdict).strong(), tint)
            }
            Some(Err(cause)) => {
                (RichText::new(format!("This run is not checked: {cause}.")), ui.visuals().warn_fg_color)
            }
            None if self.checks.is_working() => {
                (RichText::new("Checking this run at reduced resolution…"), theme::NEUTRAL)
            }
            None => (RichText::new("Each run is checked against interpolation when it ends.").weak(), theme::NEUTRAL),
        };
        let fill = ui.visuals().panel_fill.lerp_to_gamma(tint, TINT);
        let row = |ui: &mut Ui| {
            let button = |ui: &mut Ui, label: &str, tooltip: &str| ui.button(label).on_hover_text(tooltip).clicked();
            match &outcome {
                Some(Ok(_))
                    if button(ui, "Chart…", "The error of fusion beside that of interpolation, band by band") =>
                {
                    self.overlay = Some(Overlay::Check)
                }
                Some(Err(_)) if button(ui, "Check again", "Run the check at reduced resolution") => self.checks.retry(),
                None if self.checks.is_working() && button(ui, "Skip", "Stop checking this run") => self.checks.stop(),
                _ => {}
            }
            ui.vertical(|ui| {
                ui.add_space(2.0);
                ui.add(Label::new(text).wrap()).on_hover_text(METHOD)
            });
        };
        egui::Frame::new().fill(fill).corner_radius(5).inner_margin(vec2(8.0, 4.0)).show(ui, |ui| {
            ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Min), row));
        });
        if self.overlay == Some(Overlay::Check) {
            let check = outcome.and_then(|outcome| outcome.ok());
            let stays = check.is_some_and(|check| show_chart(ui.ctx(), &loaded.scene, &check, commands));
            self.overlay.take_if(|_| !stays);
        }
    }
}

/// Gives whether it stays open.
fn show_chart(ctx: &egui::Context, scene: &Scene, check: &Check, commands: &Commands) -> bool {
    overlay::show(ctx, "Fusion beside interpolation", CHART_SIZE, |ui| {
        ui.label(&check.verdict);
        form::note(ui, METHOD);
        let [q2n, interpolated] = check.q2n;
        let (spectral, spatial, hqnr) =
            (check.distortions.spectral, check.distortions.spatial, check.distortions.hqnr());
        ui.label(format!("Q2n {q2n:.3} (interpolation {interpolated:.3})     D_λ {spectral:.3}     D_s {spatial:.3}     HQNR {hqnr:.3}")).on_hover_text(MEASURES);
        let mut figure = Chart { from_zero: true, ..spectra::chart(scene, "Error at reduced resolution", "RMSE") };
        figure.add("interpolation", theme::HSI, Style::Dashed, spectra::points(scene, &check.interpolated_by_band));
        figure.add("fusion", theme::FUSED, Style::Thick, spectra::points(scene, &check.fused_by_band));
        chart::show(ui, &figure, commands);
    })
}
