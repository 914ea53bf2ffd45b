//! The Fuse tab: its three steps on the left, the panes in the middle, and the plots on the right.

mod alignment;
mod data;
mod file_view;
mod inputs;
mod matching;
mod overlay;
mod pane_set;
mod panes;
pub(in crate::app) mod plots;
mod quality;
mod quilt;
mod rectangle;
mod run_list;
mod run_table;
mod sensors;
mod shading;
mod sidebar;
mod solver;
mod spectra_plot;
mod tie_points;
mod toolbar;
mod trust;
mod verdict;
mod viewer;

pub use overlay::Overlay;
pub use solver::parameters;

use crate::app::command::{Command, Commands, Purpose};
use crate::app::figure::Picture;
use crate::app::job::Derived;
use crate::app::platform;
use crate::app::session::fuse::State;
use crate::app::text::sentence;
use crate::app::widgets::{placeholder, split, within};
use crate::app::work::{Loaded, Work};
use matching::Refusal;
use std::sync::Arc;

/// For how many runs the layers, which are large, and the checks, which are small, are kept.
const KEPT_LAYERS: usize = 2;
const KEPT_CHECKS: usize = 64;
/// With their gaps, so that the table of runs shows whole rows.
const TABLE_HEAD_HEIGHT: f32 = 28.0;
const TABLE_ROW_HEIGHT: f32 = 22.0;
/// The least and the greatest share of the width that the plots take.
const PLOTS_SHARES: [f32; 2] = [0.34, 0.46];
const LEAST_PLOTS_WIDTH: f32 = 280.0;
/// The height of the toolbar, and of the titles and colour bars of two rows of panes.
const TRIM_HEIGHT: f32 = 124.0;

#[derive(Default)]
pub struct FuseTab {
    pub state: State,
    pub pictures: pane_set::PaneSet,
    pub spectra: Derived<spectra_plot::Key, spectra_plot::Plotted>,
    pub angles: Derived<viewer::AngleKey, Arc<Picture>>,
    /// The spectrum of the last angle map, to tell when a new one must be brought into view.
    last_mapped: Option<crate::app::work::Spectrum>,
    pub display: super::display::Display,
    facts: [inputs::Facts; 3],
    rectangle: rectangle::Picker,
    drawer: Option<sidebar::Drawer>,
    /// The ends of λ's slider, once a run has shown what suits the data.
    lambdas: Option<[f64; 2]>,
    pub overlay: Option<Overlay>,
    pub alignment: alignment::Alignment,
    pub tie_points: tie_points::TiePoints,
    layers: trust::PerRun<trust::Layers, KEPT_LAYERS>,
    near_assessment: trust::PerRun<ringfuse_core::analysis::Assessment, KEPT_LAYERS>,
    pub checks: trust::PerRun<ringfuse_core::Check, KEPT_CHECKS>,
}

impl FuseTab {
    pub fn ui(&mut self, ui: &mut egui::Ui, work: &mut Work, commands: &Commands) {
        let before = (self.state.clone(), self.overlay, self.drawer);
        self.sidebar(ui, work, commands);
        egui::CentralPanel::default().show(ui, |ui| {
            let Some(loaded) = work.loaded.clone() else { return empty(ui, work, commands) };
            let mut area = ui.available_rect_before_wrap();
            if self.state.shows_table && !loaded.setup.viewing {
                let rows = (work.runs.list.all.len() as f32).clamp(2.0, (area.height() / 140.0).floor().max(3.0));
                let table;
                (area, table) = split(area, 1, area.height() - TABLE_HEAD_HEIGHT - TABLE_ROW_HEIGHT * rows);
                within(ui, "runs", table, |ui| run_table::ui(ui, work, &loaded, commands));
            }
            let (viewer, plots) = split(area, 0, area.width() - self.plots_width(area, &loaded));
            within(ui, "viewer", viewer, |ui| self.viewer(ui, work, &loaded, commands));
            within(ui, "plots", plots, |ui| self.plots(ui, work, &loaded, commands));
            self.rectangle.ui(ui.ctx(), work, &loaded, commands);
        });
        let stays = match (self.overlay, work.loaded.clone()) {
            (Some(Overlay::TiePoints), _) => self.tie_points.ui(ui.ctx(), work, commands),
            (Some(Overlay::Alignment), Some(loaded)) => {
                self.alignment.ui(ui.ctx(), &loaded, work.near(&loaded), commands)
            }
            // The verdict draws the check's chart.
            (_, loaded) => loaded.is_some_and(|loaded| !loaded.setup.recipe.has_reference()),
        };
        self.overlay.take_if(|_| !stays);
        if before != (self.state.clone(), self.overlay, self.drawer) {
            ui.ctx().request_repaint();
        }
    }

    /// What two rows of panes leave, within bounds.
    fn plots_width(&self, area: egui::Rect, loaded: &Loaded) -> f32 {
        let (count, shape) = (self.panes(loaded).len(), loaded.scene.width() as f32 / loaded.scene.height() as f32);
        let across = count.div_ceil(2).max(2) as f32;
        let panes = (across * ((area.height() - TRIM_HEIGHT) / 2.0 * shape + 10.0)).max(toolbar::WIDTH);
        let [least, most] = PLOTS_SHARES.map(|share| share * area.width());
        (area.width() - panes).clamp(least, most).max(LEAST_PLOTS_WIDTH)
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
