//! The list of layers, their settings, and a look at the chosen one.

use super::panes::{read_out, value_text};
use super::results::Made;
use super::slow::Wait;
use super::{Desk, parts};
use crate::app::figure::{Chart, Export, Style, spectrum_points, wavelength_label};
use crate::app::session::materials::{Content, MOST_BANDS, Members, Recipe};
use crate::app::tabs::spectra::QUANTITY;
use crate::app::theme;
use crate::app::widgets::gallery::Gallery;
use crate::app::widgets::{chart, form, split, within};
use crate::app::work::Work;
use egui::{Align, Layout, Ui};
use ringfuse_core::Band;
use ringfuse_core::materials::{INDICES, check_expression};

/// A new layer has this many components or endmembers, if the cube has so many bands.
const FIRST_COUNT: usize = 4;
/// The share of the height that a layer's pictures take, above its chart.
const PICTURES_SHARE: f32 = 0.6;
const FORMULA_HELP: &str = "r800 is the band nearest to 800 nm, and b12 is band 12. Use + - * / ^ < >, sqrt, abs, exp, ln, min, max, or an index.";

pub fn controls(ui: &mut Ui, desk: &mut Desk) {
    let cube = desk.results.cube(desk.inputs, desk.state);
    let loaded = desk.inputs.loaded.clone();
    let header = cube.as_ref().map_or(loaded.scene.header(), |cube| cube.header());
    form::heading(ui, "Add a layer");
    let mut added = None;
    ui.horizontal_wrapped(|ui| {
        ui.spacing_mut().item_spacing.x = 3.0;
        ui.spacing_mut().button_padding.x = 6.0;
        let indices = |ui: &mut Ui| {
            for index in INDICES {
                let fault = check_expression(header, index.name).err().map(|error| error.to_string());
                let entry =
                    ui.add_enabled(fault.is_none(), egui::Button::new(format!("{}: {}", index.name, index.summary)));
                if entry.on_hover_text(index.expression).on_disabled_hover_text(fault.unwrap_or_default()).clicked() {
                    added = Some(Recipe::Formula(index.name.into()));
                }
            }
        };
        ui.menu_button("Index", indices).response.on_hover_text("One of the usual indices, such as NDVI");
        let example = if check_expression(header, "r800 / r670").is_ok() { "r800 / r670" } else { "b1" };
        let count = FIRST_COUNT.min(header.good_bands().len());
        for (label, tooltip, recipe) in [
            ("Formula", "Your own arithmetic on bands", Recipe::Formula(example.into())),
            ("PCA", "Principal components: the few images that hold most of the cube's variance", Recipe::Pca(count)),
            ("MNF", "Minimum noise fractions: the images with the most signal for their noise", Recipe::Mnf(count)),
            ("Unmix", "Each pixel's shares of a few materials", Recipe::Unmix(Members::Found(count.max(2)))),
        ] {
            if ui.button(label).on_hover_text(tooltip).clicked() {
                added = Some(recipe);
            }
        }
    });
    added.into_iter().for_each(|recipe| desk.state.add_layer(recipe));
    ui.add_space(2.0);
    list(ui, desk);
    settings(ui, desk);
}

fn list(ui: &mut Ui, desk: &mut Desk) {
    for layer in desk.state.layers.clone() {
        let name = layer.recipe.name();
        let row = |ui: &mut Ui| {
            let remove = ui.button("×").accessible_name(format!("Remove {name}")).on_hover_text("Remove this layer");
            let entry = egui::Button::selectable(desk.state.chosen == layer.id, &name).truncate();
            let entry = ui.with_layout(Layout::top_down_justified(Align::Min), |ui| ui.add(entry)).inner;
            entry.on_hover_text("Show this layer").clicked().then(|| desk.state.choose_layer(layer.id));
            remove.clicked().then(|| desk.state.remove_layer(layer.id));
        };
        ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), row));
    }
}

fn settings(ui: &mut Ui, desk: &mut Desk) {
    let Some(layer) = desk.state.layers.iter_mut().find(|layer| layer.id == desk.state.chosen) else { return };
    let count_slider = |ui: &mut Ui, label: &str, tooltip: &str, count: &mut usize, least: usize| {
        form::row(ui, label, tooltip, |ui| ui.add(form::slider(count, least..=MOST_BANDS)));
    };
    ui.add_space(4.0);
    match &mut layer.recipe {
        Recipe::Formula(_) => {}
        Recipe::Pca(count) | Recipe::Mnf(count) => count_slider(ui, "How many", "The number of components", count, 1),
        Recipe::Unmix(members) => {
            let found = if let Members::Found(count) = *members { count } else { FIRST_COUNT };
            let sources = [
                (
                    Members::Found(found),
                    "Pure pixels",
                    "Unmix into the most extreme spectra that are found in the cube",
                ),
                (Members::Classes, "Class means", "Unmix into the mean spectrum of each class"),
                (Members::Library, "Library", "Unmix into the spectra of the open libraries"),
            ];
            ui.horizontal(|ui| form::choice(ui, members, &sources));
            match members {
                Members::Found(count) => count_slider(ui, "How many", "The number of materials to find", count, 2),
                Members::Classes => parts::spectra_list(ui, desk, false),
                Members::Library => parts::spectra_list(ui, desk, true),
            }
        }
    }
}

pub fn answer(ui: &mut Ui, desk: &mut Desk, work: &mut Work) -> Result<(), Wait> {
    let id = desk.state.chosen;
    if let Some(Recipe::Formula(text)) =
        desk.state.layers.iter_mut().find(|own| own.id == id).map(|own| &mut own.recipe)
    {
        let field = |ui: &mut Ui| {
            let (tooltip, hint) = ("What to work out for each pixel; press Enter to apply it", INDICES[0].expression);
            form::parsed(ui, "Expression", tooltip, hint, text.clone(), |typed| Ok(typed.trim().to_owned()))
        };
        if let Some(typed) = ui.push_id(id, field).inner {
            *text = typed;
        }
        form::note(ui, FORMULA_HELP);
        ui.separator();
    }
    let (cube, made) = (desk.results.cube(desk.inputs, desk.state)?, desk.results.layer(desk.inputs, desk.state, id)?);
    let (bands, recipe) = (&cube.header().bands, desk.state.layer(id).expect("it was made").recipe.clone());
    let tooltip = "Save its bands as GeoTIFF or ENVI, with their place on the map";
    let layer: parts::Saver = ("Save layer…", tooltip, &|| Export::Layer(made.cube.clone()));
    let tooltip = "Save the spectra of the chart as an ENVI spectral library";
    let spectra: parts::Saver = ("Spectra…", tooltip, &|| Export::Library(bands.clone(), made.spectra.clone()));
    let title = format!("{}, from {}", recipe.name(), desk.inputs.subject_name(desk.state));
    parts::title(ui, desk, &title, &[layer, spectra][..1 + usize::from(!made.spectra.is_empty())]);
    if let Recipe::Formula(text) = &recipe {
        let index = INDICES.iter().find(|index| index.name.eq_ignore_ascii_case(text));
        index.inspect(|index| drop(ui.label(format!("{}: {}", index.summary, index.expression))));
        form::note(ui, made.notes.join("; ") + ".");
    }
    parts::warnings(ui, made.cube.warnings());
    if made.spectra.is_empty() {
        let mut histogram = Chart::new("How many pixels have each value", recipe.name(), "pixels");
        histogram.add("pixels", theme::ACCENT, Style::Thick, made.histogram.clone());
        chart::show(ui, &Chart { from_zero: true, legend_elsewhere: true, ..histogram }, desk.commands);
        return Ok(());
    }
    let area = ui.available_rect_before_wrap();
    let (above, below) = split(area, 1, PICTURES_SHARE * area.height());
    let gallery = Gallery::new(&made.pictures, &desk.inputs.loaded.scene);
    let shown = within(ui, "bands", above, |ui| gallery.show(ui, &mut work.view.camera, desk.commands));
    read_out(&shown, desk, work, |pixel, band| value_text(&made.pictures[band], pixel) + "     (click to enlarge)");
    if let Some(band) = shown.chosen.or(shown.clicked.and(shown.hovered).map(|(_, band)| band)) {
        desk.state.panes[1] = Content::Layer { id, band: Some(band) };
    }
    within(ui, "spectra", below, |ui| chart::show(ui, &spectra_chart(&made, &recipe, bands), desk.commands));
    Ok(())
}

fn spectra_chart(made: &Made, recipe: &Recipe, bands: &[Band]) -> Chart {
    let mut chart = match recipe {
        Recipe::Unmix(_) => Chart::new("Endmembers", wavelength_label(bands), QUANTITY),
        _ => Chart::new("What each component is made of", wavelength_label(bands), "weight"),
    };
    // A component's note starts with its name. Past a few, the notes would crowd out the chart.
    let has_notes = made.notes.len() == made.spectra.len() && made.notes.len() <= 2 * FIRST_COUNT;
    for (index, (name, values)) in made.spectra.iter().enumerate() {
        let points = spectrum_points(bands, |band| values[band].into());
        chart.add(if has_notes { &made.notes[index] } else { name }, made.colours[index], Style::Solid, points);
    }
    chart
}
