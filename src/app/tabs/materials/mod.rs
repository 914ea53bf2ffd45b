//! The Materials tab: a task and its controls on the left, two panes in the middle, and the task's answer on the right.

mod benefit;
mod classify;
mod layers;
mod panes;
mod parts;
mod results;
mod scatter;
mod separability;
mod slow;

use super::classes::ClassesTab;
use super::display::Display;
use crate::app::command::Commands;
use crate::app::session::materials::{Content, State, Subject, Task};
use crate::app::widgets::{self, form, split, within};
use crate::app::work::{Guests, Loaded, Work};
use egui::Ui;
use results::{Inputs, Results};
use slow::{Pace, Same, Wait};
use std::sync::Arc;

const TASKS: [(Task, &str, &str); 5] = [
    (Task::Classify, "Classify", "Map every pixel's class, and see how often that is right"),
    (Task::Benefit, "Did fusion help?", "Map the classes from each input and from the fused cube, and compare"),
    (Task::Separability, "Separability", "Which classes can be told apart, and at which wavelengths"),
    (Task::Layers, "Layers", "Indices, band maths, components, and each pixel's shares of materials"),
    (Task::Scatter, "Scatter plot", "Two bands or layers against each other, with a lasso that picks pixels"),
];

const SUBJECTS: [(Subject, &str, &str); 4] = [
    (Subject::Fused, "Fused cube", "The run on show in the Fuse tab"),
    (Subject::Hsi, "HSI, interpolated", "The HSI alone, enlarged to the MSI's pixels"),
    (Subject::Msi, "MSI", "The sharp image alone"),
    (Subject::Reference, "Reference", "The true sharp cube"),
];

/// The share of the width that the panes take.
const PANES_SHARE: f32 = 0.33;

#[derive(Default)]
pub struct MaterialsTab {
    pub state: State,
    results: Results,
    panes: panes::Panes,
    scatter: scatter::Scatter,
    display: Display,
    /// Whether anything was being worked out in the last frame.
    is_busy: bool,
    is_stopped: bool,
}

/// What each part of the tab works with, during one frame.
struct Desk<'a> {
    state: &'a mut State,
    results: &'a mut Results,
    inputs: &'a Inputs,
    commands: &'a Commands,
}

impl MaterialsTab {
    /// Gives whether there was anything to stop.
    pub fn stop(&mut self) -> bool {
        self.is_stopped |= self.is_busy;
        self.is_busy
    }

    /// Gives whether anything had been stopped.
    pub fn go_on(&mut self) -> bool {
        std::mem::take(&mut self.is_stopped)
    }

    /// A file of classes has been opened, which may be the same one, changed.
    pub fn forget_results(&mut self) {
        (self.results, self.is_stopped) = Default::default();
    }

    fn inputs(&self, ctx: &egui::Context, work: &Work, loaded: &Arc<Loaded>, classes: &ClassesTab) -> Inputs {
        let fused = match work.cube() {
            _ if work.runs.progress().is_some() || work.runs.has_queue() => Err("Waiting for the run to end…"),
            _ if work.shown().is_some_and(|run| !run.fusion.is_whole()) => {
                Err("The run lacks tiles. In the Fuse tab, fuse the rest, or limit the work to a rectangle.")
            }
            Some(cube) => Ok(Same(cube)),
            None => Err("Run a fusion in the Fuse tab first."),
        };
        Inputs {
            pace: Pace { ctx: ctx.clone(), is_stopped: self.is_stopped, is_busy: false.into() },
            loaded: Same(loaded.clone()),
            fused: fused.map_err(Wait::Hint),
            source: classes.source(loaded),
            libraries: work.libraries.open.clone(),
        }
    }

    /// What this tab shows in the Fuse tab's panes.
    pub fn guests(&mut self, ctx: &egui::Context, work: &Work, classes: &ClassesTab, commands: &Commands) -> Guests {
        let is_lent = self.state.in_fuse.is_some() || !self.state.lasso.is_empty();
        let Some(loaded) = work.loaded.as_ref().filter(|_| is_lent) else { return Guests::default() };
        let inputs = &self.inputs(ctx, work, loaded, classes);
        let desk = &mut Desk { state: &mut self.state, results: &mut self.results, inputs, commands };
        let picture = desk.state.in_fuse.map(|pane| (pane as usize, self.panes.view(desk, 1, &work.view).picture));
        Guests { picture, lit: self.scatter.lit(desk).map(|lit| lit.picture.clone()) }
    }

    pub fn ui(
        &mut self,
        ui: &mut Ui,
        work: &mut Work,
        loaded: &Arc<Loaded>,
        classes: &mut ClassesTab,
        commands: &Commands,
    ) {
        let (before, inputs) = (self.state.clone(), &self.inputs(ui.ctx(), work, loaded, classes));
        let desk = &mut Desk { state: &mut self.state, results: &mut self.results, inputs, commands };
        let footer = |ui: &mut Ui, desk: &mut Desk| {
            panes::controls(ui, desk);
            ui.horizontal(|ui| self.display.ui(ui, &mut work.view, loaded));
        };
        widgets::sidebar(ui, desk, footer, |ui, desk| {
            task_list(ui, desk.state);
            if !loaded.setup.viewing && desk.state.task != Task::Benefit {
                subject_menu(ui, desk);
            }
            match desk.state.task {
                Task::Classify => classify::controls(ui, desk),
                Task::Benefit => benefit::controls(ui, desk),
                Task::Separability => separability::controls(ui, desk),
                Task::Layers => layers::controls(ui, desk),
                Task::Scatter => self.scatter.controls(ui, desk, classes),
            }
        });
        egui::CentralPanel::default().show(ui, |ui| {
            let area = ui.available_rect_before_wrap();
            let (left, right) = split(area, 0, PANES_SHARE * area.width());
            let lit = self.scatter.lit(desk).map(|lit| lit.picture.clone());
            within(ui, "panes", left, |ui| self.panes.ui(ui, desk, work, lit.as_deref()));
            within(ui, "answer", right, |ui| {
                let shown = match desk.state.task {
                    Task::Classify => classify::answer(ui, desk),
                    Task::Benefit => benefit::answer(ui, desk),
                    Task::Separability => separability::answer(ui, desk),
                    Task::Layers => layers::answer(ui, desk, work),
                    Task::Scatter => self.scatter.answer(ui, desk),
                };
                shown.unwrap_or_else(|wait| wait.show(ui, commands));
            });
        });
        self.is_busy = inputs.pace.is_busy.get();
        if before != self.state {
            work.unsaved |= before.layers != self.state.layers || classes.source(loaded) != inputs.source;
            self.is_stopped = false;
            ui.ctx().request_repaint();
        }
    }
}

fn task_list(ui: &mut Ui, state: &mut State) {
    ui.add_space(6.0);
    ui.with_layout(egui::Layout::top_down_justified(egui::Align::Min), |ui| {
        ui.spacing_mut().item_spacing.y = 2.0;
        for (task, label, tooltip) in TASKS {
            let button = egui::Button::selectable(state.task == task, egui::RichText::new(label).size(14.5));
            if ui.add(button).on_hover_text(tooltip).clicked() {
                state.task = task;
                // The second pane follows the task, where that has a picture of its own.
                match task {
                    Task::Classify | Task::Benefit => state.panes[1] = Content::Map,
                    Task::Layers if state.layer(state.chosen).is_some() => state.choose_layer(state.chosen),
                    _ => {}
                }
            }
        }
    });
    ui.separator();
}

fn subject_menu(ui: &mut Ui, desk: &mut Desk) {
    let (current, has_reference) =
        (desk.inputs.subject(desk.state), desk.inputs.loaded.scene.aligned.reference.is_some());
    form::menu(
        ui,
        "Work on",
        "The cube that maps, layers and plots are made from",
        SUBJECTS[current as usize].1,
        |ui| {
            for (subject, label, tooltip) in
                SUBJECTS.into_iter().filter(|own| has_reference || own.0 != Subject::Reference)
            {
                if ui.selectable_label(subject == current, label).on_hover_text(tooltip).clicked() && subject != current
                {
                    // The MSI has other bands and units than the rest.
                    if [subject, current].contains(&Subject::Msi) {
                        (desk.state.axes, desk.state.lasso) = Default::default();
                    }
                    desk.state.cube = subject;
                }
            }
        },
    );
}
