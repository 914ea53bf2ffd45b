//! Two bands or layers against each other, and the lasso that picks pixels in that plot.

mod plot;

use super::panes::band_entries;
use super::results::Classes;
use super::slow::{Same, Slow, Stage, Wait};
use super::{Desk, parts};
use crate::app::command::Command;
use crate::app::figure::{Picture, Placement};
use crate::app::session::classes::Run;
use crate::app::session::materials::{Content, Quantity, Task};
use crate::app::tabs::classes::ClassesTab;
use crate::app::tabs::pictures::band_of;
use crate::app::widgets::band_bar::band_name;
use crate::app::widgets::{form, grouped};
use crate::app::work::{Colours, Loaded};
use egui::{Color32, Ui};
use ndarray::Array2;
use plot::Cloud;
use ringfuse_core::cube::Raster;
use ringfuse_core::materials::lasso;
use std::sync::Arc;

/// What lies over the pixels in the lasso, and over the others.
const LIT: Color32 = Color32::from_rgb(0xff, 0xe4, 0x2b);
const DIMMED: Color32 = Color32::from_black_alpha(120);

/// A cube, one of its bands, and what to call that.
type Axis = (Same<dyn Raster>, usize, String);

/// The pixels in the lasso.
pub struct Lit {
    /// To lay over any picture of the scene.
    pub picture: Arc<Picture>,
    runs: Vec<Run>,
    count: usize,
}

#[derive(Default)]
pub struct Scatter {
    cloud: Slow<([Axis; 2], Option<Same<Classes>>), Cloud>,
    lit: Slow<(Same<Cloud>, Vec<[f64; 2]>), Lit>,
    last: Option<Same<Cloud>>,
    /// The corners of a lasso that is still being drawn.
    drawn: Vec<[f64; 2]>,
}

/// What lies along x (0) or y (1).
fn quantity(desk: &Desk, cube: &dyn Raster, axis: usize) -> Quantity {
    let bands = &cube.header().bands;
    match desk.state.axes[axis] {
        Some(Quantity::Band(band)) => Quantity::Band(band.min(bands.len() - 1)),
        Some(layer) => layer,
        // False colour has the near infrared first, and then red.
        None => Quantity::Band(Colours::False.bands(bands).unwrap_or_default()[1 - axis]),
    }
}

fn axis(desk: &mut Desk, index: usize) -> Result<Axis, Wait> {
    let cube = desk.results.cube(desk.inputs, desk.state)?;
    match quantity(desk, &*cube, index) {
        Quantity::Band(band) => Ok((cube.clone(), band, band_name(&cube.header().bands, band))),
        Quantity::Layer { id, band } => {
            let made = desk.results.layer(desk.inputs, desk.state, id)?;
            let picture = made.pictures.get(band).ok_or(Wait::Hint("The layer has lost that band. Choose another."))?;
            Ok((Same(made.cube.clone()), band, picture.title.clone()))
        }
    }
}

impl Scatter {
    fn cloud(&mut self, desk: &mut Desk) -> Stage<Cloud> {
        let axes = [axis(desk, 0)?, axis(desk, 1)?];
        let classes = desk.state.colours_by_class.then(|| desk.results.classes(desk.inputs)).transpose()?;
        let ctx = desk.inputs.pace.ctx.clone();
        self.cloud.get(&desk.inputs.pace, (axes, classes), move |([x, y], classes), _| {
            let images = [band_of(&*x.0, x.1)?, band_of(&*y.0, y.1)?];
            Cloud::new(&ctx, images, [x.2, y.2], classes.as_ref().map(|classes| &*classes.labels))
        })
    }

    /// The lasso lights its pixels for as long as the scatter plot is the task.
    pub fn lit(&mut self, desk: &mut Desk) -> Option<Same<Lit>> {
        if desk.state.task != Task::Scatter || desk.state.lasso.is_empty() {
            return None;
        }
        let key = (self.cloud(desk).ok()?, desk.state.lasso.clone());
        let (ctx, loaded) = (desk.inputs.pace.ctx.clone(), desk.inputs.loaded.clone());
        let lit = self.lit.get(&desk.inputs.pace, key, move |(cloud, corners), _| {
            let inside = lasso(&cloud.images[0], &cloud.images[1], &corners)?;
            let (count, colours) =
                (inside.iter().filter(|&&is| is).count(), inside.mapv(|is| if is { LIT } else { DIMMED }));
            let title =
                format!("The {} yellow pixels are those in the lasso of the Materials tab.", grouped(count as u64));
            let picture = Arc::new(Picture::coloured(&ctx, title, colours, Placement::Fine));
            Ok(Lit { picture, runs: runs(&inside, &loaded), count })
        });
        lit.ok()
    }

    pub fn controls(&mut self, ui: &mut Ui, desk: &mut Desk, classes: &mut ClassesTab) {
        let Ok(cube) = desk.results.cube(desk.inputs, desk.state) else { return };
        for index in [0, 1] {
            let before = quantity(desk, &*cube, index);
            let chosen = axis_controls(ui, desk, index, before, cube.header().bands.len());
            if chosen != before {
                (desk.state.axes[index], desk.state.lasso) = (Some(chosen), Vec::new());
            }
        }
        ui.checkbox(&mut desk.state.colours_by_class, "Colour by class")
            .on_hover_text("Show where the labelled classes lie in the plot, in place of how dense it is");
        form::heading(ui, "Lasso");
        let Some(lit) = self.lit(desk) else {
            return form::note(
                ui,
                "Drag a loop in the plot. Its pixels light up in the panes, here and in the Fuse tab.",
            );
        };
        ui.label(format!("It holds {} pixels.", grouped(lit.count as u64)));
        ui.horizontal(|ui| {
            let tooltip = "Add these pixels to the drawn classes, which then are the classes in use";
            let button = ui.add_enabled(lit.count > 0, egui::Button::new("Make a class"));
            if button.on_hover_text(tooltip).on_disabled_hover_text("The lasso holds no pixel").clicked() {
                let name = classes.add_pixels(lit.runs.clone());
                desk.commands
                    .send(Command::Notify(format!("Made {name}. The Classes tab can rename it, or go back to a file")));
                (desk.state.panes[0], desk.state.lasso) = (Content::Classes, Vec::new());
            }
            ui.button("Clear").on_hover_text("Remove the lasso").clicked().then(|| desk.state.lasso.clear());
        });
    }

    pub fn answer(&mut self, ui: &mut Ui, desk: &mut Desk) -> Result<(), Wait> {
        // While a band's slider is dragged, the last plot stands under its own title, so that nothing flickers.
        let cloud = match (self.cloud(desk), self.last.take()) {
            (Err(Wait::Working(_)), Some(last)) => last,
            (cloud, _) => cloud?,
        };
        self.last = Some(cloud.clone());
        parts::title(ui, desk, &format!("{} against {}", cloud.names[1], cloud.names[0]), &[]);
        cloud.show(ui, &mut desk.state.lasso, &mut self.drawn, desk.commands);
        Ok(())
    }
}

/// Gives what is to lie along the axis.
fn axis_controls(ui: &mut Ui, desk: &mut Desk, index: usize, mut chosen: Quantity, bands: usize) -> Quantity {
    let (label, name) = (["Across", "Up"][index], axis(desk, index).map_or("…".into(), |axis| axis.2));
    form::menu(ui, label, "What lies along this axis: a band, or any layer that you have added", &name, |ui| {
        let is_band = matches!(chosen, Quantity::Band(_));
        if ui.selectable_label(is_band, "A band of the cube").on_hover_text("Then choose it below").clicked()
            && !is_band
        {
            chosen = Quantity::Band(0);
        }
        for id in desk.state.layers.iter().map(|layer| layer.id).collect::<Vec<_>>() {
            let current =
                if let Quantity::Layer { id: own, band } = chosen { (own == id).then_some(band) } else { None };
            chosen = band_entries(ui, desk, id, current).map_or(chosen, |band| Quantity::Layer { id, band });
        }
    });
    if let Quantity::Band(band) = &mut chosen {
        let mut number = *band + 1;
        form::row(ui, "Band", "The band along this axis", |ui| ui.add(form::slider(&mut number, 1..=bands)));
        *band = number - 1;
    }
    chosen
}

/// The chosen pixels as runs, in the pixels of the whole MSI.
fn runs(chosen: &Array2<bool>, loaded: &Loaded) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for ((row, col), _) in chosen.indexed_iter().filter(|(_, is_chosen)| **is_chosen) {
        let [col, row] = loaded.msi_pixel([col, row]).map(|place| place as u32);
        match runs.last_mut() {
            Some([start, own_row, length]) if *own_row == row && *start + *length == col => *length += 1,
            _ => runs.push([col, row, 1]),
        }
    }
    runs
}
