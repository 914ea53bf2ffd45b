//! The three steps down the left of the tab, and the drawer that holds the rest of their settings.

use super::{FuseTab, data, run_list, sensors, solver};
use crate::app::command::{Command, Commands};
use crate::app::theme;
use crate::app::widgets::{self, form};
use crate::app::work::{Loaded, Work};
use egui::{Align, Align2, Color32, FontId, Layout, RichText, Sense, Ui, vec2};
use ringfuse_core::analysis::{MEASURES, figure};

/// The measures that stand in the sidebar.
const HEADLINE_MEASURES: [&str; 2] = ["PSNR", "SAM"];

#[derive(Clone, Copy, PartialEq)]
pub enum Drawer {
    Data,
    Solver,
}

/// A step's number and name, and at the right a switch with its label and tooltip.
fn step(ui: &mut Ui, number: u8, name: &str, is_on: &mut bool, [label, tooltip]: [&str; 2]) -> bool {
    ui.add_space(if number == 1 { 5.0 } else { 9.0 });
    let row = |ui: &mut Ui| {
        let (badge, _) = ui.allocate_exact_size(vec2(18.0, 18.0), Sense::hover());
        ui.painter().circle_filled(badge.center(), 9.0, theme::ACCENT);
        ui.painter().text(badge.center(), Align2::CENTER_CENTER, number, FontId::proportional(12.0), Color32::WHITE);
        ui.label(RichText::new(name).size(15.0).strong());
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| form::switch(ui, is_on, [label; 2], tooltip)).inner
    };
    let changed = ui.horizontal(row).inner.changed();
    ui.add_space(1.0);
    changed
}

impl FuseTab {
    pub(super) fn sidebar(&mut self, ui: &mut Ui, work: &mut Work, commands: &Commands) {
        let viewing = work.form.simulated && work.form.viewing;
        self.drawer.take_if(|drawer| viewing && *drawer == Drawer::Solver);
        egui::Panel::left("steps").resizable(false).exact_size(theme::NARROW_SIDEBAR_WIDTH).show(ui, |ui| {
            if !viewing {
                let footer = egui::Panel::bottom("saving").frame(egui::Frame::new().inner_margin(vec2(0.0, 5.0)));
                footer.resizable(false).show_separator_line(false).show(ui, |ui| {
                    ui.add_enabled_ui(work.shown().is_some(), |ui| {
                        ui.vertical_centered_justified(|ui| commands.button(ui, Command::SetUpSaving(None)))
                    })
                });
            }
            let height = ui.available_height();
            // Only a window that is smaller than a projector's scrolls.
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
                let bottom = ui.cursor().top() + height;
                ui.spacing_mut().item_spacing.y = 3.0;
                let about = ["Settings", "The sensors, a reference, bands, alignment, nodata and a rectangle"];
                self.drawer_step(ui, (1, "Open"), Drawer::Data, about);
                data::files(ui, work, &mut self.rectangle, &mut self.facts, commands);
                if viewing {
                    return form::note(ui, "To fuse it, open a sharp image too, or simulate a pair from it.");
                }
                let about =
                    ["Advanced", "The ring as a drawing, stopping early, the method's own settings and its steps"];
                self.drawer_step(ui, (2, "Fuse"), Drawer::Solver, about);
                solver::ui(ui, work, &mut self.state.linked_ranks, &mut self.lambdas);
                widgets::run_button(ui, commands, "Run", work.can_run(), work.runs.progress());
                let about = ["Table", "Every figure of every run, under the pictures"];
                step(ui, 3, "Inspect", &mut self.state.shows_table, about);
                let Some(loaded) = work.loaded.clone() else { return };
                match loaded.setup.recipe.has_reference() {
                    true => scores(ui, work, &loaded),
                    false => self.verdict(ui, work, &loaded, commands),
                }
                shortfall(ui, work);
                run_list::ui(ui, work, &loaded, bottom - ui.cursor().top() - 4.0, commands);
            });
        });
        self.drawer(ui, work, commands);
    }

    fn drawer_step(&mut self, ui: &mut Ui, (number, name): (u8, &str), drawer: Drawer, about: [&str; 2]) {
        let mut is_open = self.drawer == Some(drawer);
        if step(ui, number, name, &mut is_open, about) {
            self.drawer = is_open.then_some(drawer);
        }
    }

    fn drawer(&mut self, ui: &mut Ui, work: &mut Work, commands: &Commands) {
        let Some(drawer) = self.drawer else { return };
        egui::Panel::left("drawer").resizable(false).exact_size(theme::SIDEBAR_WIDTH).show(ui, |ui| {
            ui.add_space(5.0);
            ui.horizontal(|ui| {
                let title = if drawer == Drawer::Data { "Settings of the data" } else { "Advanced settings" };
                ui.label(RichText::new(title).size(15.0).strong());
                ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                    if ui
                        .small_button("×")
                        .accessible_name("Close the drawer")
                        .on_hover_text("Give the room back to the pictures")
                        .clicked()
                    {
                        self.drawer = None;
                    }
                });
            });
            egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| match drawer {
                Drawer::Data => data::settings(ui, work, &mut self.rectangle, &mut self.facts, commands),
                Drawer::Solver => {
                    solver::advanced(ui, work);
                    let of_scene = work.loaded.iter().flat_map(|loaded| loaded.scene.steps());
                    let of_run = work.shown().into_iter().flat_map(|run| &run.fusion.report.steps);
                    let actions = Vec::from_iter(of_scene.chain(of_run).cloned());
                    let tooltip =
                        "What each step of the default method did, a switch for each, and the blur's edge rule";
                    form::folded(ui, "Steps", tooltip, |ui| sensors::steps(ui, &mut work.form, &actions));
                }
            });
        });
    }
}

/// Of the run on show, against the reference.
fn scores(ui: &mut Ui, work: &Work, loaded: &Loaded) {
    if loaded.is_large() {
        return;
    }
    ui.horizontal(|ui| {
        for measure in MEASURES.iter().filter(|measure| HEADLINE_MEASURES.contains(&measure.name)) {
            let value = work.shown().and_then(|run| run.scores).map_or(f64::NAN, |scores| (measure.of)(&scores));
            let unit = if value.is_nan() {
                ""
            } else if measure.higher_is_better {
                " dB"
            } else {
                "°"
            };
            ui.label(RichText::new(measure.name).small().weak()).on_hover_text(measure.definition);
            ui.label(format!("{}{unit}", figure(value))).on_hover_text(measure.definition);
            ui.add_space(4.0);
        }
    });
}

/// Says so if the run on show has ended with tiles lacking.
fn shortfall(ui: &mut Ui, work: &mut Work) {
    let run = work.shown_to_its_end().filter(|run| !work.runs.is_active(run.id) && !run.fusion.is_whole());
    let Some(([fused, all], is_halted)) = run.map(|run| (run.tile_counts(), work.runs.is_halted(run))) else { return };
    if !is_halted {
        let text = format!("{fused} of {all} tiles fit the memory. The others are fused as they come into view.");
        return form::note(ui, text);
    }
    form::warning(ui, format!("Only {fused} of {all} tiles are fused."));
    if ui.button("Fuse the rest").on_hover_text("Go on with this run, from the tiles in view").clicked() {
        work.runs.fuse_the_rest();
        ui.ctx().request_repaint();
    }
}
