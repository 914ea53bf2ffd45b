//! The distance between each two classes, and the wavelengths that part them.

use super::slow::Wait;
use super::{Desk, parts};
use crate::app::figure::{Chart, Export, Style, band_positions, spectrum_points, wavelength_label};
use crate::app::session::materials::State;
use crate::app::theme;
use crate::app::widgets::band_bar::band_name;
use crate::app::widgets::matrix::{Matrix, WRONG};
use crate::app::widgets::{chart, form};
use egui::Ui;
use ringfuse_core::Band;
use ringfuse_core::materials::{ClassPair, Separability};
use std::sync::Arc;

/// By the usual rule of thumb, classes at least this far apart are told apart well.
const WELL_APART: f64 = 1.9;
/// The sidebar lists this many pairs.
const LISTED_PAIRS: usize = 6;
/// The share of the height that the matrix may take.
const MATRIX_SHARE: f32 = 0.57;

fn names(found: &Separability, pair: &ClassPair) -> [String; 2] {
    pair.classes.map(|class| found.classes[class].name.clone())
}

fn chosen<'a>(found: &'a Separability, state: &State) -> &'a ClassPair {
    let is_named = |pair: &&ClassPair, [a, b]: &[String; 2]| pair.classes.map(|own| &found.classes[own].name) == [a, b];
    state
        .pair
        .as_ref()
        .and_then(|names| found.pairs.iter().find(|pair| is_named(pair, names)))
        .unwrap_or(&found.pairs[0])
}

pub fn controls(ui: &mut Ui, desk: &mut Desk) {
    parts::classes(ui, desk);
    let Ok(found) = desk.results.separability(desk.inputs, desk.state) else { return };
    form::heading(ui, "Hardest to tell apart");
    ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
    for pair in found.pairs.iter().take(LISTED_PAIRS) {
        let (names, is_chosen) = (names(&found, pair), chosen(&found, desk.state).classes == pair.classes);
        let entry = ui.selectable_label(is_chosen, format!("{:.2}  {}", pair.distance, names.join(", ")));
        if entry.on_hover_text("Plot how well each band parts these two").clicked() {
            desk.state.pair = Some(names);
        }
    }
}

pub fn answer(ui: &mut Ui, desk: &mut Desk) -> Result<(), Wait> {
    let (cube, found) =
        (desk.results.cube(desk.inputs, desk.state)?, desk.results.separability(desk.inputs, desk.state)?);
    let (bands, apart) = (&cube.header().bands, found.pairs.iter().filter(|pair| pair.distance >= WELL_APART).count());
    let tooltip = "Save each pair's distance and its best wavelengths";
    let table: parts::Saver = ("Table…", tooltip, &|| Export::Table(Arc::new(found.table(bands))));
    parts::title(ui, desk, &format!("{apart} of {} pairs of classes are well apart", found.pairs.len()), &[table]);
    form::note(
        ui,
        format!(
            "Jeffries-Matusita distance: 0 is alike, and {WELL_APART} to 2 is well apart. Click a cell to plot it."
        ),
    );
    parts::warnings(ui, &found.warnings);

    let mut grid = ndarray::Array2::from_elem((found.classes.len(), found.classes.len()), None);
    for pair in &found.pairs {
        let [first, second] = pair.classes;
        (grid[[first, second]], grid[[second, first]]) = (Some(pair), Some(pair));
    }
    let (ground, blank) = (ui.visuals().faint_bg_color, ui.visuals().panel_fill);
    let cell = |at: [usize; 2]| match grid[at] {
        // Rounded down, so that no pair seems well apart that is not.
        Some(pair) => {
            let overlap = (1.0 - pair.distance / 2.0).sqrt() as f32;
            (ground.lerp_to_gamma(WRONG, overlap), format!("{:.1}", (10.0 * pair.distance + 1e-3).floor() / 10.0))
        }
        None => (blank, String::new()),
    };
    let tooltip = |at: [usize; 2]| match grid[at] {
        Some(pair) => {
            let names = names(&found, pair).join(" and ");
            format!("{names}: {:.3}\nBest parted at {}", pair.distance, pair.bands_text(bands))
        }
        None => found.classes[at[0]].name.clone(),
    };
    let pair = chosen(&found, desk.state);
    let matrix = Matrix {
        title: "Distances",
        classes: &found.classes,
        figures: &[],
        cell: &cell,
        figure: &|_| String::new(),
        tooltip: &tooltip,
        outlined: Some(pair.classes),
    };
    if let Some(clicked) = matrix.show(ui, MATRIX_SHARE * ui.available_height()).and_then(|at| grid[at]) {
        desk.state.pair = Some(names(&found, clicked));
    }
    ui.add_space(4.0);
    chart::show(ui, &by_band(&found, pair, bands), desk.commands);
    Ok(())
}

fn by_band(found: &Separability, pair: &ClassPair, bands: &[Band]) -> Chart {
    let title = format!("{}: best parted at {}", names(found, pair).join(" and "), pair.bands_text(bands));
    let (distances, places) = (found.by_band(pair.classes), band_positions(bands));
    let mut chart = Chart::new(title, wavelength_label(bands), "distance in one band");
    chart.add("Jeffries-Matusita", theme::ACCENT, Style::Solid, spectrum_points(bands, |band| distances[band]));
    let named = |&band: &usize| ([places[band], distances[band]], band_name(bands, band), theme::ACCENT);
    Chart { from_zero: true, legend_elsewhere: true, named: pair.bands.iter().rev().map(named).collect(), ..chart }
}
