//! The Fuse tab: data and solver on the left, the panes in the middle, plots on the right, runs below.

mod alignment;
mod data;
mod file_view;
mod inputs;
mod matching;
mod overlay;
mod panes;
pub(in crate::app) mod plots;
mod quality;
mod rectangle;
mod run_table;
mod sensors;
mod shading;
mod solver;
mod spectra_plot;
mod tie_points;
mod trust;
mod verdict;
mod viewer;

pub use overlay::Overlay;
pub use solver::parameters;

use crate::app::command::{Command, Commands, Purpose};
use crate::app::figure::Picture;
use crate::app::job::Derived;
use crate::app::session::fuse::State;
use crate::app::text::sentence;
use crate::app::widgets::{placeholder, split, within};
use crate::app::work::Work;
use crate::app::{platform, widgets};
use matching::Refusal;
use std::sync::Arc;

/// For how many runs the layers, which are large, and the checks, which are small, are kept.
const KEPT_LAYERS: usize = 2;
const KEPT_CHECKS: usize = 64;
/// With their gaps, so that the table of runs shows whole rows.
const TABLE_HEAD_HEIGHT: f32 = 28.0;
const TABLE_ROW_HEIGHT: f32 = 22.0;

#[derive(Default)]
pub struct FuseTab {
    pub state: State,
    pub pictures: Derived<panes::Request, panes::Pictures>,
    pub spectra: Derived<spectra_plot::Key, spectra_plot::Plotted>,
    pub angles: Derived<viewer::AngleKey, Arc<Picture>>,
    /// The spectrum of the last angle map, to tell when a new one must be brought into view.
    last_mapped: Option<crate::app::work::Spectrum>,
    pub display: super::display::Display,
    facts: [inputs::Facts; 3],
    rectangle: rectangle::Picker,
    pub overlay: Option<Overlay>,
    pub alignment: alignment::Alignment,
    pub tie_points: tie_points::TiePoints,
    layers: trust::PerRun<trust::Layers, KEPT_LAYERS>,
    pub checks: trust::PerRun<ringfuse_core::Check, KEPT_CHECKS>,
}

impl FuseTab {
    pub fn ui(&mut self, ui: &mut egui::Ui, work: &mut Work, commands: &Commands) {
        let (before, viewing) = (self.state.clone(), work.form.simulated && work.form.viewing);
        let overlay_before = self.overlay;
        let footer = |ui: &mut egui::Ui, work: &mut Work| {
            if viewing {
                return widgets::form::note(ui, "To fuse it, open a sharp image too, or degrade it into a pair.");
            }
            ui.checkbox(&mut work.live, "Rerun when a control changes")
                .on_hover_text("Start a new run as soon as any setting of the data or the solver is changed");
            widgets::run_button(ui, commands, "Run", work.can_run(), work.runs.progress());
        };
        widgets::sidebar(ui, work, footer, |ui, work| {
            data::ui(ui, work, &mut self.rectangle, &mut self.facts, commands);
            if !viewing {
                solver::ui(ui, work, &mut self.state.linked_ranks);
                let of_scene = work.loaded.iter().flat_map(|loaded| loaded.scene.steps());
                let actions = Vec::from_iter(
                    of_scene.chain(work.shown().iter().flat_map(|run| &run.fusion.report.steps)).cloned(),
                );
                let tooltip = "What each step of the default method did, a switch for each, and the blur's edge rule";
                widgets::form::folded(ui, "Steps", tooltip, |ui| sensors::steps(ui, &mut work.form, &actions));
            }
        });
        egui::CentralPanel::default().show(ui, |ui| {
            let Some(loaded) = work.loaded.clone() else { return empty(ui, work, commands) };
            if !loaded.setup.recipe.has_reference() {
                self.verdict(ui, work, &loaded, commands);
            }
            let area = ui.available_rect_before_wrap();
            let rows = (work.runs.list.all.len() as f32).clamp(2.0, (area.height() / 200.0).floor().max(3.0));
            let (top, table) = split(area, 1, area.height() - TABLE_HEAD_HEIGHT - TABLE_ROW_HEIGHT * rows);
            let (top, share) = if loaded.setup.viewing { (area, 0.42) } else { (top, 0.33) };
            let (viewer, plots) = split(top, 0, top.width() - (share * top.width()).clamp(300.0, 900.0));
            within(ui, "viewer", viewer, |ui| self.viewer(ui, work, &loaded, commands));
            within(ui, "plots", plots, |ui| self.plots(ui, work, &loaded, commands));
            if !loaded.setup.viewing {
                within(ui, "runs", table, |ui| run_table::ui(ui, work, &loaded, commands));
            }
            self.rectangle.ui(ui.ctx(), work, &loaded, commands);
        });
        let stays = match (self.overlay, work.loaded.clone()) {
            (Some(Overlay::TiePoints), _) => self.tie_points.ui(ui.ctx(), work, commands),
            (Some(Overlay::Alignment), Some(loaded)) => self.alignment.ui(ui.ctx(), &loaded, commands),
            // The verdict draws the check's chart.
            (_, loaded) => loaded.is_some_and(|loaded| !loaded.setup.recipe.has_reference()),
        };
        self.overlay.take_if(|_| !stays);
        if before != self.state || overlay_before != self.overlay {
            ui.ctx().request_repaint();
        }
    }
}

/// What shows until there is a scene.
fn empty(ui: &mut egui::Ui, work: &Work, commands: &Commands) {
    if work.is_loading() {
        return placeholder(ui, "Loading…");
    }
    if let Some(refusal) = Refusal::of(work) {
        return refused(ui, work, &refusal, commands);
    }
    let form = &work.form;
    let (heading, role) = match (&form.hsi, &form.msi) {
        _ if form.setup().is_some() => ("These files cannot be fused as they are", None),
        (Some(_), _) => ("Now the sharp image", Some(crate::app::work::Role::Msi)),
        (_, Some(_)) => ("Now the hyperspectral cube", Some(crate::app::work::Role::Hsi)),
        _ if platform::takes_drops() => ("Drop an HSI and an MSI here, or one cube", None),
        _ => ("Open an HSI and an MSI, or one cube", None),
    };
    ui.vertical_centered(|ui| {
        ui.add_space(0.35 * ui.available_height());
        ui.heading(heading);
        ui.label(
            egui::RichText::new("GeoTIFF, ENVI, .mat, .npy, netCDF, HDF5, or a folder with one image for each band")
                .weak(),
        );
        ui.add_space(10.0);
        for command in [Command::Ask(Purpose::Open(role)), Command::Type(Purpose::Open(None)), Command::OpenSample] {
            large_button(ui, command, commands);
        }
    });
}

fn refused(ui: &mut egui::Ui, work: &Work, refusal: &Refusal, commands: &Commands) {
    const TEXT_WIDTH: f32 = 560.0;
    ui.vertical_centered(|ui| {
        ui.add_space(0.3 * ui.available_height());
        ui.set_max_width(TEXT_WIDTH);
        ui.heading("The HSI could not be placed on the MSI");
        // Until it is dismissed, the banner has the reason.
        if !work.errors.contains(&refusal.reason) {
            ui.label(sentence(&refusal.reason));
        }
        ui.weak("If both show the same ground, click three spots that you can find in each.");
        ui.add_space(10.0);
        refusal.remedies().for_each(|command| large_button(ui, command, commands));
    });
}

fn large_button(ui: &mut egui::Ui, command: Command, commands: &Commands) {
    commands.styled_button(ui, egui::Button::new(command.describe().label).min_size(egui::vec2(180.0, 28.0)), command);
}
