//! The check at reduced resolution, which follows each run on a pair that has no reference.

use super::trust::Recipe;
use super::{FuseTab, Overlay, overlay};
use crate::app::command::Commands;
use crate::app::figure::{Chart, Style};
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::widgets::{chart, form};
use crate::app::work::{Loaded, Run, Work};
use egui::{Label, RichText, Ui, vec2};
use ringfuse_core::{Check, Result, Scene, Stop};

const METHOD: &str = "Both images are made coarser, then fused or interpolated, and held against the measured HSI. \
                      The gain at full resolution may differ, so the run itself is held against both images too. \
                      A scene of several tiles is checked on its middle.";
const MEASURES: &str = "Q2n is the likeness of whole spectra to the HSI's, at reduced resolution. D_λ and D_s are the run's \
 spectral and spatial distortions at full resolution, and HQNR is (1 − D_λ)·(1 − D_s). Q2n and HQNR are best at 1.";
/// A gain or a loss of less than this is none to speak of.
const NOTHING_DB: f64 = 0.1;
/// How much of its colour tints the verdict's box.
const TINT: f32 = 0.16;
const CHART_SIZE: egui::Vec2 = vec2(820.0, 520.0);

fn check(scene: &Scene, run: &Run, stop: &Stop) -> Result<Check> {
    let fusion = Some(&run.fusion).filter(|fusion| !fusion.report.history.is_empty());
    scene.check_run(&scene.reduced_until(stop)?, &run.repeating_settings(), fusion, stop)
}

/// The verdict in a line or two, which leave out nothing that went wrong.
fn headline(check: &Check) -> String {
    let (gain, idle) = (check.gain_db(), check.bands_without_gain().len());
    let overall = match gain {
        NOTHING_DB.. => format!("gains {gain:.1}\u{a0}dB over interpolation"),
        _ if gain > -NOTHING_DB || gain.is_nan() => "gains nothing over interpolation".into(),
        _ => format!("loses {:.1}\u{a0}dB against interpolation", -gain),
    };
    let bands = match idle {
        1.. if gain >= NOTHING_DB => format!(", but nothing in {idle} band{}", if idle > 1 { "s" } else { "" }),
        _ => String::new(),
    };
    let missed = Vec::from_iter(check.departures().map(|(image, _)| image)).join(" and the ");
    let missed = if missed.is_empty() { missed } else { format!(" It fits the {missed} badly.") };
    format!("At reduced resolution it {overall}{bands}.{missed}")
}

impl FuseTab {
    /// A box in the sidebar.
    pub(super) fn verdict(&mut self, ui: &mut Ui, work: &mut Work, loaded: &Loaded, commands: &Commands) {
        let outcome = self.checks.get(ui.ctx(), work, loaded, Recipe::OfSettings(check));
        let (text, tint) = match &outcome {
            Some(Ok(check)) => {
                if let Some(id) = work.shown_to_its_end().map(|run| run.id).filter(|_| work.rewind.moment().is_none()) {
                    work.runs.set_check(id, check.fused);
                }
                (
                    RichText::new(headline(check)),
                    if check.is_sound() { theme::ACCENT } else { ui.visuals().warn_fg_color },
                )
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
        egui::Frame::new().fill(fill).corner_radius(5).inner_margin(vec2(7.0, 5.0)).show(ui, |ui| {
            ui.set_min_size(vec2(ui.available_width(), 48.0));
            ui.add(Label::new(text.size(12.5)).wrap()).on_hover_text(METHOD);
            let link = |ui: &mut Ui, label: &str, tooltip: &str| {
                ui.link(RichText::new(label).small()).on_hover_text(tooltip).clicked()
            };
            match &outcome {
                Some(Ok(_)) if link(ui, "Details…", "The whole verdict, and the errors band by band") => {
                    self.overlay = Some(Overlay::Check)
                }
                Some(Err(_)) if link(ui, "Try again", "Run the check at reduced resolution") => self.checks.retry(),
                None if self.checks.is_working() && link(ui, "Skip", "Stop checking this run") => self.checks.stop(),
                _ => {}
            }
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
