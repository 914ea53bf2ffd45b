//! The lower plot: the spectra at the cursor and at the pins, and any from libraries.

use super::trust::Layers;
use super::{FuseTab, shading};
use crate::app::command::{Command, Commands};
use crate::app::figure::{Chart, Series, Style, band_positions};
use crate::app::session::fuse::{NEIGHBOURHOODS, SpectraOptions};
use crate::app::tabs::{display, library_list, spectra};
use crate::app::theme;
use crate::app::widgets::{chart, form, options_menu, pending};
use crate::app::work::{LibraryKey, Loaded, Resampled, Run, Setup, Spectrum, Work};
use egui::{Align, Layout, Ui};
use ringfuse_core::Result;
use ringfuse_core::analysis::spectra::rank_by_angle;
use ringfuse_core::cube::Raster;
use ringfuse_core::parallel::Lane;
use ringfuse_core::run::TileState;
use std::sync::Arc;

/// So that the spectra follow the cursor while a run goes on.
static LANE: Lane = Lane::new();

#[derive(Clone, PartialEq)]
pub struct Key {
    setup: Setup,
    version: Option<(u32, u64)>,
    /// The tiles that are missing or rough.
    unfinished: Vec<(ringfuse_core::Window, TileState)>,
    cursor: [usize; 2],
    pins: Vec<[usize; 2]>,
    options: SpectraOptions,
    libraries: Option<LibraryKey>,
    /// The part of the scene that has standard errors, if any has.
    errors_near: Option<ringfuse_core::Window>,
}

pub struct Plotted {
    pub chart: Chart,
    /// The spectrum at the last pin, or else at the cursor.
    subject: Spectrum,
    library: Option<Arc<Resampled>>,
    /// The library's spectra with their angles to the subject, the nearest first.
    ranked: Vec<(usize, f64)>,
}

/// Pins take the colours that the four cubes do not.
pub fn pin_colour(index: usize) -> egui::Color32 {
    theme::series(index + 4)
}

impl FuseTab {
    pub(super) fn spectra_plot(&mut self, ui: &mut Ui, work: &mut Work, loaded: &Arc<Loaded>, commands: &Commands) {
        let library = work.libraries.on(ui.ctx(), loaded);
        let layers = self.state.spectra.shades_error.then(|| self.layers.get(ui.ctx(), work, loaded, Layers::RECIPE));
        let layers = layers.flatten().and_then(|outcome| outcome.ok());
        let tiles = work.shown().into_iter().flat_map(|run| run.fusion.tiles());
        let key = Key {
            errors_near: layers.is_some().then(|| work.near(loaded)),
            setup: loaded.setup.clone(),
            version: work.shown().map(Run::version),
            unfinished: Vec::from_iter(tiles.filter(|tile| !tile.is_done()).map(|tile| (tile.own, tile.state))),
            cursor: work.cursor_in(loaded),
            pins: work.pins.clone(),
            options: self.state.spectra.clone(),
            libraries: library.as_ref().map(|library| library.key.clone()),
        };
        let (shared, cube) = (loaded.clone(), work.cube());
        let plotted = self.spectra.get(ui.ctx(), key, move |key, _| {
            LANE.run(|| plot(&shared, cube.as_deref(), layers.as_deref(), library, key))
        });
        let Some(plotted) = plotted else { return pending(ui, self.spectra.error()) };

        let bands = &loaded.scene.header().bands;
        let (positions, shown) = (band_positions(bands), work.view.channels(bands));
        let markers = shown
            .iter()
            .zip(display::channels(shown.len()))
            .map(|(&band, (_, colour))| (positions[band], colour.gamma_multiply(0.55)));
        let figure = Chart { markers: markers.collect(), ..plotted.chart.clone() };
        // A click that closes a menu picks no band.
        let has_menu = egui::Popup::is_any_open(ui.ctx());
        let clicked = chart::show_under(ui, &figure, commands, |ui| {
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let button = egui::Button::new(egui::RichText::new("Options").small()).small();
                let tooltip = "Neighbourhood, continuum removal, shading, spectral libraries and angle maps";
                options_menu(ui, button, tooltip, |ui| menu(ui, &mut self.state.spectra, work, &plotted, commands));
                let title = egui::Label::new(egui::RichText::new(&figure.title).strong()).truncate();
                ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(title));
            });
        });
        // The marker nearest to a click moves to the good band there.
        let nearer = |x: f64, a: usize, b: usize| (positions[a] - x).abs().total_cmp(&(positions[b] - x).abs());
        if let Some(x) = clicked.filter(|_| !has_menu)
            && let Some(band) = loaded.scene.header().good_bands().into_iter().min_by(|&a, &b| nearer(x, a, b))
            && let Some(channel) = (0..shown.len()).min_by(|&a, &b| nearer(x, shown[a], shown[b]))
        {
            work.view.set_channel(bands, channel, band);
        }
    }
}

fn menu(ui: &mut Ui, options: &mut SpectraOptions, work: &mut Work, plotted: &Plotted, commands: &Commands) {
    ui.set_width(300.0);
    ui.horizontal(|ui| form::choice(ui, &mut options.reach, &NEIGHBOURHOODS));
    spectra::continuum_switch(ui, &mut options.without_continuum);
    if work.can_run() {
        ui.checkbox(&mut options.shades_error, "Shade the standard error")
            .on_hover_text("Draw a band of one standard error each way round the fused spectrum");
        ui.checkbox(&mut options.shades_unseen, "Shade what the MSI does not see")
            .on_hover_text("At these wavelengths the fine detail is inferred from other bands, not measured");
    }
    let map = egui::Button::new(format!("Map the angle to {}", plotted.subject.name));
    if ui
        .add(map)
        .on_hover_text("Show how far each pixel's spectrum is from the last pin's, or with no pin the cursor's")
        .clicked()
    {
        work.mapped = Some(plotted.subject.clone());
    }
    commands.menu_entry(ui, !work.pins.is_empty(), Command::ClearPins);
    form::heading(ui, "Libraries");
    library_list::ui(ui, &mut work.libraries, plotted.library.as_deref(), commands);
    let Some(library) = &plotted.library else { return };
    ui.checkbox(&mut options.nearest, "Show the nearest to the cursor")
        .on_hover_text("Plot the spectrum that makes the smallest angle with the cursor's");
    form::heading(ui, &format!("By angle to {}", plotted.subject.name));
    let row = |ui: &mut Ui, options: &mut SpectraOptions, work: &mut Work, (index, angle): (usize, f64)| {
        let spectrum = &library.spectra[index];
        let name = &spectrum.name;
        if ui
            .small_button("Map")
            .accessible_name(format!("Map {name}"))
            .on_hover_text("Show each pixel's angle to this spectrum")
            .clicked()
        {
            work.mapped = Some(spectrum.clone());
        }
        ui.label(format!("{angle:.1}°"));
        let mut shown = options.overlaid.contains(name);
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        let switch = ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.checkbox(&mut shown, name)).inner;
        if switch.on_hover_text(format!("Keep {name} in the plot")).changed() {
            options.overlaid.retain(|other| other != name);
            options.overlaid.extend(shown.then(|| name.clone()));
        }
    };
    egui::ScrollArea::vertical().max_height(150.0).show_rows(
        ui,
        ui.spacing().interact_size.y,
        plotted.ranked.len(),
        |ui, rows| {
            for &ranked in &plotted.ranked[rows] {
                ui.horizontal(|ui| {
                    ui.with_layout(Layout::right_to_left(Align::Center), |ui| row(ui, options, work, ranked))
                });
            }
        },
    );
}

/// `cube` is the sharp one on show; where there is none yet, the HSI stands in.
fn plot(
    loaded: &Loaded,
    cube: Option<&dyn Raster>,
    layers: Option<&Layers>,
    library: Option<Arc<Resampled>>,
    key: &Key,
) -> Result<Plotted> {
    let (scene, options, [col, row]) = (&*loaded.scene, &key.options, loaded.msi_pixel(key.cursor));
    cube.map(|cube| scene.check_result(cube)).transpose()?;
    let size = if options.reach > 0 { format!(", mean of {0}×{0}", 2 * options.reach + 1) } else { String::new() };
    let mut chart = spectra::chart(scene, format!("Spectra at {col}, {row}{size}"), spectra::QUANTITY);
    let (around, reference) =
        (|pixel| spectra::around(scene, pixel, options.reach), scene.aligned.reference.as_deref());
    let state = |[col, row]: [usize; 2]| {
        let tile = key.unfinished.iter().find(|(tile, _)| tile.cols().contains(&col) && tile.rows().contains(&row));
        tile.map_or(if cube.is_some() { TileState::Fused } else { TileState::Missing }, |&(_, state)| state)
    };
    let named = |name: &str, pixel| match state(pixel) {
        TileState::Missing => format!("{name}: HSI"),
        TileState::Rough => format!("{name}: rough"),
        _ => name.into(),
    };
    let best = |pixel| match cube.filter(|_| state(pixel) != TileState::Missing) {
        Some(cube) => spectra::mean(cube, around(pixel)),
        None => spectra::hsi_mean(scene, around(pixel)),
    };
    let of =
        |raster: &dyn Raster, pixel| spectra::mean(raster, around(pixel)).map(|values| spectra::points(scene, &values));
    let at_cursor = best(key.cursor)?;
    let mut subject = Spectrum { name: format!("pixel {col}, {row}"), factor: 1.0, values: at_cursor.clone().into() };
    for (index, pin, pixel) in
        key.pins.iter().enumerate().filter_map(|(index, &pin)| Some((index, pin, loaded.scene_pixel(pin)?)))
    {
        let (name, colour) = (format!("pin {}, {}", pin[0], pin[1]), pin_colour(index));
        if let Some(reference) = reference {
            chart.series.push(
                Series::new(format!("{name}: reference"), colour, Style::Dotted, of(reference, pixel)?).unlisted(),
            );
        }
        subject = Spectrum { name: named(&name, pixel), factor: 1.0, values: best(pixel)?.into() };
        chart.add(&subject.name, colour, Style::Solid, spectra::points(scene, &subject.values));
    }
    if reference.is_some() && !chart.series.is_empty() {
        chart.add("reference at pins", theme::NEUTRAL, Style::Dotted, Vec::new());
    }
    if loaded.setup.viewing {
        chart.add("cursor", theme::FUSED, Style::Thick, spectra::points(scene, &at_cursor));
    } else {
        chart.add(
            "HSI",
            theme::HSI,
            Style::Solid,
            spectra::points(scene, &spectra::hsi_mean(scene, around(key.cursor))?),
        );
        if let Some(reference) = reference {
            chart.add("reference", theme::REFERENCE, Style::Solid, of(reference, key.cursor)?);
        }
        if state(key.cursor) != TileState::Missing {
            chart.add(named("fused", key.cursor), theme::FUSED, Style::Thick, spectra::points(scene, &at_cursor));
        }
        if let Some(layers) = layers {
            let name = if options.reach > 0 { "± mean standard error" } else { "± standard error" };
            let errors = spectra::mean(&*layers.errors, around(key.cursor))?;
            let is_known = errors.iter().any(|error| !error.is_nan());
            chart.series.extend(is_known.then(|| shading::error_band(scene, name, &at_cursor, &errors)));
        }
        chart.add("MSI", theme::MSI, Style::Points, spectra::msi(scene, around(key.cursor))?);
    }

    let all = library.as_ref().map_or(&[][..], |library| &library.spectra);
    let rank = |values: &[f64]| rank_by_angle(values, all.iter().map(|spectrum| &*spectrum.values));
    let near_cursor = rank(&at_cursor);
    for (index, spectrum) in all.iter().enumerate() {
        let kept = options.overlaid.iter().position(|name| *name == spectrum.name);
        if kept.is_some() || (options.nearest && near_cursor.first().is_some_and(|nearest| nearest.0 == index)) {
            let angle = near_cursor
                .iter()
                .find(|ranked| ranked.0 == index)
                .map_or(String::new(), |(_, angle)| format!(", {angle:.1}°"));
            let colour = kept.map_or(theme::NEUTRAL, |kept| theme::series(11 - kept % 8));
            chart.add(
                format!("{} ({}{angle})", spectrum.short_name(), spectrum.origin()),
                colour,
                Style::Dashed,
                spectra::points(scene, &spectrum.values),
            );
        }
    }
    if options.without_continuum {
        spectra::remove_continuum(&mut chart);
    }
    if options.shades_unseen && !loaded.setup.viewing {
        chart.series.extend(shading::unseen(scene, &chart));
    }
    Ok(Plotted { chart, ranked: rank(&subject.values), subject, library })
}
