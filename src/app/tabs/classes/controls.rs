//! The Classes tab's sidebar.

use super::{ClassesTab, Found, drawing};
use crate::app::command::{Command, Commands, Purpose};
use crate::app::figure::Export;
use crate::app::session::classes::Origin;
use crate::app::tabs::spectra;
use crate::app::widgets::form;
use crate::app::work::{Loaded, Role};
use egui::Ui;
use ringfuse_core::Labels;
use ringfuse_core::analysis::{library_spectra, spectra_table, summary_table};
use ringfuse_core::updated;
use ringfuse_io::file_name;
use std::sync::Arc;

impl ClassesTab {
    pub(super) fn source_controls(
        &mut self,
        ui: &mut Ui,
        origin: Origin,
        found: Option<&Found>,
        loaded: &Loaded,
        commands: &Commands,
    ) {
        let (state, mut chosen) = (&mut self.state, origin);
        form::heading(ui, "Classes from");
        let origins = [
            (Origin::Map, "File", "A raster of class numbers, or points and polygons"),
            (Origin::Drawn, "Drawing", "Rectangles and polygons that you draw"),
            (Origin::Clusters, "k-means", "Clusters of the fused spectra"),
        ];
        ui.horizontal(|ui| form::choice(ui, &mut chosen, &origins));
        if chosen != origin {
            (state.origin, state.hidden) = (Some(chosen), Vec::new());
        }
        match origin {
            Origin::Map => {
                let own = match loaded.setup.recipe.is_sample() {
                    true => "The ground truth that comes with Indian Pines.",
                    false => "None yet. Open a class map, or points and polygons in any coordinate system.",
                };
                form::note(ui, state.map.as_ref().map_or(own.into(), |map| file_name(&map.path)));
                commands.button(ui, Command::Ask(Purpose::Open(Some(Role::ClassMap))));
                let (Some(input), Some(found)) = (&mut state.map, found) else { return };
                if let Some(attribute) = &found.placed.attribute {
                    form::menu(ui, "Attribute", "The attribute whose values are the classes", attribute, |ui| {
                        for name in &found.placed.attributes {
                            if ui.selectable_label(name == attribute, name).clicked() {
                                (input.variable, state.hidden) = (Some(name.clone()), Vec::new());
                            }
                        }
                    });
                }
                found.placed.warnings.iter().for_each(|warning| form::warning(ui, format!("In this file, {warning}.")));
            }
            Origin::Drawn => self.pen.controls(ui, &mut state.drawn),
            Origin::Clusters => {
                drop(form::count(ui, "Classes", "How many clusters to find", &mut state.clusters, 2..=20))
            }
        }
    }

    pub(super) fn view_controls(&mut self, ui: &mut Ui, loaded: &Loaded) {
        let state = &mut self.state;
        form::row(ui, "Opacity", "How strongly the classes' colours cover the image", |ui| {
            ui.add(egui::Slider::new(&mut state.opacity, 0.0..=1.0).max_decimals(2))
        });
        form::heading(ui, "Spectra");
        if !loaded.setup.viewing {
            let cubes = ["HSI", "Fused", "Reference"]
                .into_iter()
                .take(2 + usize::from(loaded.scene.aligned.reference.is_some()));
            ui.horizontal(|ui| {
                for (name, shown) in cubes.zip(&mut state.cubes) {
                    ui.checkbox(shown, name).on_hover_text("Show each class's mean spectrum in this cube");
                }
            });
        }
        ui.checkbox(&mut state.deviation, "± standard deviation")
            .on_hover_text("Shade the spread of each class around its mean");
        spectra::continuum_switch(ui, &mut state.without_continuum);
        if state.hidden.is_empty() {
            form::note(
                ui,
                "Click a class, in the table or on the image, to see it alone; right-click its row to map its angle.",
            );
        } else if ui.button("Show all classes").on_hover_text("Switch every class back on").clicked() {
            state.hidden.clear();
        }
    }

    pub(super) fn export_buttons(
        &self,
        ui: &mut Ui,
        origin: Origin,
        found: Option<&Found>,
        loaded: &Loaded,
        commands: &Commands,
    ) {
        form::heading(ui, "Export");
        let button =
            |ui: &mut Ui, label: &str, tooltip: &str, found: Option<&Found>, export: &dyn Fn(&Found) -> Export| {
                let clicked = ui
                    .add_enabled(found.is_some(), egui::Button::new(label))
                    .on_hover_text(tooltip)
                    .on_disabled_hover_text(tooltip)
                    .clicked();
                found.filter(|_| clicked).inspect(|found| commands.send(Command::Ask(Purpose::Export(export(found)))));
            };
        let (measured, header) = (found.filter(|found| !found.statistics.is_empty()), loaded.scene.header());
        ui.horizontal(|ui| {
            button(ui, "Table…", "Pixels, RMSE, SAM and dimension of each class", measured, &|found| {
                Export::Table(Arc::new(summary_table(&found.statistics)))
            });
            button(
                ui,
                "Spectra…",
                "The mean and standard deviation of each class in every band, as CSV",
                measured,
                &|found| Export::Table(Arc::new(spectra_table(&found.statistics, &header.bands))),
            );
            button(ui, "Library…", "The mean spectra as an ENVI spectral library", measured, &|found| {
                Export::Library(header.bands.clone(), library_spectra(&found.statistics))
            });
        });
        let classed = found.filter(|found| !found.placed.labels.classes.is_empty());
        ui.horizontal(|ui| {
            button(ui, "Class map…", "The classes as a GeoTIFF with their names and colours", classed, &|found| {
                Export::ClassMap(Arc::new(updated!(Labels {
                    georef: header.georef.clone(),
                    ..found.placed.labels.clone()
                })))
            });
            let drawn = classed.filter(|_| origin == Origin::Drawn);
            button(ui, "Shapes…", "The shapes that you drew, as a GeoPackage or GeoJSON", drawn, &|_| {
                drawing::export(&self.state.drawn, loaded)
            });
        });
    }
}
