//! The classes' overlay, chart and table.

use super::matches::Matches;
use crate::app::figure::{Chart, Picture, Placement, Series, Style, spectrum_points};
use crate::app::session::classes::{Origin, State};
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::theme::rgb;
use crate::app::work::Loaded;
use egui::{RichText, Ui};
use egui_extras::{Column, TableBuilder};
use ringfuse_core::analysis::figure;
use ringfuse_core::{Class, ClassStatistics, Labels};
use ringfuse_io::squashed;

/// The mean of fewer pure pixels than this differs from the class's by chance, more than by any error of fusion.
const FEW_PURE_PIXELS: usize = 10;

type Figure = fn(&ClassStatistics) -> Option<f64>;

/// A heading, its tooltip, and the figure under it.
type Heading = (&'static str, &'static str, Figure);

const CLASS: Heading = ("Class", "Click a heading to sort by it", |_| None);
const PIXELS: Heading = ("Pixels", "The class's fine pixels that have data", |class| Some(class.pixels as f64));
const DIMENSION: Heading = (
    "Dimension",
    "The class's own spectral dimension: how many singular values of its spectra exceed 1 % of the largest",
    |class| Some(class.dimension as f64),
);
const AGAINST_REFERENCE: [Heading; 5] = [
    CLASS,
    PIXELS,
    ("RMSE", "Of the fused cube against the reference, over the class", |class| class.rmse),
    ("SAM (°)", "The mean spectral angle against the reference, in degrees", |class| class.sam),
    DIMENSION,
];
const AGAINST_PURE_PIXELS: [Heading; 6] = [
    CLASS,
    PIXELS,
    ("Pure pixels", "The HSI's pixels that lie wholly inside the class", |class| Some(class.pure?.pixels as f64)),
    ("RMSE", "Of the class's mean fused spectrum against the mean of its pure pixels", |class| Some(class.pure?.rmse)),
    ("SAM (°)", "The angle between those two spectra, in degrees", |class| Some(class.pure?.sam_degrees)),
    DIMENSION,
];

pub fn overlay(ctx: &egui::Context, base: &Picture, labels: &Labels, opacity: f32, hidden: &[String]) -> Picture {
    let tints: Vec<_> = std::iter::once(None)
        .chain(labels.classes.iter().map(|class| (!hidden.contains(&class.name)).then(|| rgb(class.colour))))
        .collect();
    // A class's rim is in its full colour, so that it can be matched with the legend. Classes that fill the scene get none.
    let is_unlabelled = |row: usize, col: usize| labels.map.get((row, col)) == Some(&0);
    let is_rim = |(row, col): (usize, usize)| {
        [(row.wrapping_sub(1), col), (row + 1, col), (row, col.wrapping_sub(1)), (row, col + 1)]
            .into_iter()
            .any(|(row, col)| is_unlabelled(row, col))
    };
    let tinted = ndarray::Zip::indexed(base.colours()).and(&labels.map).map_collect(|at, &colour, &label| {
        // Over any other colour, a class's would mix into another's.
        let grey = egui::Color32::from_gray((255.0 * colour.intensity()).round() as u8);
        match tints[usize::from(label)] {
            _ if colour.a() == 0 => colour,
            Some(tint) if opacity > 0.0 && is_rim(at) => tint,
            Some(tint) => grey.lerp_to_gamma(tint, opacity),
            None => grey,
        }
    });
    let legend =
        labels.classes.iter().zip(&tints[1..]).filter_map(|(class, tint)| Some((class.name.clone(), (*tint)?)));
    let caption =
        format!("grey: {}", base.scale.as_ref().map_or(base.caption.trim_start_matches("RGB: "), |scale| &scale.label));
    Picture::coloured(ctx, format!("Classes over {}", base.title), tinted, Placement::Fine)
        .with_caption(format!("{caption}; classes at {:.0} %", 100.0 * opacity))
        .with_legend(legend.collect())
}

/// Shows one class alone, or all again if it already is.
pub fn single_out(name: &str, classes: &[ClassStatistics], hidden: &mut Vec<String>) {
    let others: Vec<String> =
        classes.iter().map(|class| class.class.name.clone()).filter(|other| other != name).collect();
    *hidden = if *hidden == others { Vec::new() } else { others };
}

pub fn chart(loaded: &Loaded, classes: &[ClassStatistics], matches: Option<&Matches>, state: &State) -> Chart {
    let (scene, is_pair) = (&loaded.scene, !loaded.setup.viewing);
    let (mut chart, bands) = (spectra::chart(scene, "Mean spectra", spectra::QUANTITY), &scene.header().bands);
    // A library's spectra are dashed, so the reference then gives that up.
    let (styles, cubes) = match is_pair {
        true => (
            vec![Style::Dotted, Style::Solid, if matches.is_some() { Style::LongDashed } else { Style::Dashed }],
            state.cubes,
        ),
        false => (vec![Style::Solid], [true; 3]),
    };
    let mut origins = Vec::new();
    for (index, class) in classes.iter().enumerate().filter(|(_, class)| !state.hidden.contains(&class.class.name)) {
        for (((cube, spread), style), _) in class.spreads().zip(&styles).zip(cubes).filter(|(_, shown)| *shown) {
            let (name, colour, mean) = (
                format!("{} ({cube})", class.class.name),
                rgb(class.class.colour),
                spectrum_points(bands, |band| spread.mean[band]),
            );
            if state.deviation {
                let deviations = spectrum_points(bands, |band| spread.deviation[band])
                    .into_iter()
                    .map(|[_, deviation]| deviation)
                    .collect();
                chart.series.insert(0, Series::new(&name, colour, Style::Spread(deviations), mean.clone()).unlisted());
            }
            chart.series.push(Series::new(name, colour, style.clone(), mean).unlisted());
        }
        let mut name = class.class.name.clone();
        let sure = matches.filter(|matches| matches.rival(index, &state.choices).is_none());
        if let Some((spectrum, angle)) = sure.and_then(|matches| matches.of(index, &state.choices)) {
            let (points, origin) = (spectra::points(scene, &spectrum.values), spectrum.origin());
            chart.series.push(
                Series::new(format!("{} ({origin})", spectrum.name), rgb(class.class.colour), Style::Dashed, points)
                    .unlisted(),
            );
            let other =
                if squashed(&spectrum.name) == squashed(&name) { "the library".into() } else { spectrum.short_name() };
            name = format!("{name}, {angle:.1}° from {other}");
            origins.extend((!origins.contains(&origin)).then_some(origin));
        }
        chart.add(name, rgb(class.class.colour), Style::Thick, Vec::new());
    }
    for (((cube, _), style), _) in classes[0].spreads().zip(styles).zip(cubes).filter(|(_, shown)| *shown) {
        chart.add(cube, theme::NEUTRAL, style, Vec::new());
    }
    origins.into_iter().for_each(|origin| chart.add(origin, theme::NEUTRAL, Style::Dashed, Vec::new()));
    if state.deviation {
        chart.add("± 1 standard deviation", theme::NEUTRAL, Style::Spread(Vec::new()), Vec::new());
    }
    if state.without_continuum {
        spectra::remove_continuum(&mut chart);
    }
    chart
}

fn colour_button(ui: &mut Ui, class: &Class, state: &mut State) {
    let mut colour = state.colours.get(&class.name).copied().unwrap_or(class.colour);
    ui.spacing_mut().interact_size = egui::vec2(16.0, 14.0);
    let button = ui.color_edit_button_srgb(&mut colour).accessible_name(format!("Colour of {}", class.name));
    if button.on_hover_text("Change the class's colour").changed() {
        match state.drawn.iter_mut().find(|drawn| state.origin == Some(Origin::Drawn) && drawn.class.name == class.name)
        {
            Some(drawn) => drawn.class.colour = colour,
            None => drop(state.colours.insert(class.name.clone(), colour)),
        }
    }
}

/// Gives the class whose angle is to be mapped.
pub fn table<'a>(
    ui: &mut Ui,
    classes: &'a [ClassStatistics],
    state: &mut State,
    loaded: &Loaded,
) -> Option<&'a ClassStatistics> {
    let columns: &[Heading] = match loaded.scene.aligned.reference {
        Some(_) => &AGAINST_REFERENCE,
        None if loaded.setup.viewing => &[CLASS, PIXELS, DIMENSION],
        None => {
            ui.label(
                RichText::new("There is no reference, so RMSE and SAM are against the HSI's pure pixels. Those in brackets rest on a handful, and say little.")
                    .small()
                    .weak(),
            );
            &AGAINST_PURE_PIXELS
        }
    };
    let (mut rows, mut mapped): (Vec<&ClassStatistics>, _) = (classes.iter().collect(), None);
    if let Some((column, downwards)) = state.sort {
        let of = |class| columns.get(column).and_then(|column| column.2(class)).unwrap_or(0.0);
        rows.sort_by(|a, b| of(a).total_cmp(&of(b)).then_with(|| a.class.name.cmp(&b.class.name)));
        downwards.then(|| rows.reverse());
    }
    ui.spacing_mut().item_spacing = egui::vec2(12.0, 1.0);
    let table = TableBuilder::new(ui)
        .id_salt(columns.len())
        .striped(true)
        .sense(egui::Sense::click())
        .min_scrolled_height(0.0)
        .auto_shrink(false);
    let table =
        table.cell_layout(egui::Layout::left_to_right(egui::Align::Center)).column(Column::remainder().clip(true));
    let table = table.columns(Column::auto().at_least(28.0), columns.len() - 1);
    let table = table.header(22.0, |mut header| {
        for (column, (name, tooltip, _)) in columns.iter().enumerate() {
            let sorted = state.sort.filter(|sort| sort.0 == column).map(|sort| sort.1);
            header.col(|ui| {
                let text = if sorted.is_some() {
                    RichText::new(*name).strong().underline()
                } else {
                    RichText::new(*name).weak()
                };
                if ui.add(egui::Button::new(text).frame(false)).on_hover_text(*tooltip).clicked() {
                    state.sort = Some((column, sorted.map_or(column > 0, |downwards| !downwards)));
                }
            });
        }
    });
    table.body(|body| {
        body.rows(20.0, rows.len(), |mut row| {
            let (class, name) = (rows[row.index()], &rows[row.index()].class.name);
            row.col(|ui| {
                ui.spacing_mut().item_spacing.x = 5.0;
                let mut shown = !state.hidden.contains(name);
                if ui
                    .checkbox(&mut shown, "")
                    .accessible_name(format!("Show {name}"))
                    .on_hover_text("Show this class")
                    .changed()
                {
                    state.hidden.retain(|hidden| hidden != name);
                    state.hidden.extend((!shown).then(|| name.clone()));
                }
                colour_button(ui, &class.class, state);
                ui.add(egui::Label::new(name).truncate());
            });
            let few = class.pure.map(|pure| pure.pixels).filter(|&pixels| pixels < FEW_PURE_PIXELS);
            for (heading, _, of) in &columns[1..] {
                let text = figure(of(class).unwrap_or(f64::NAN));
                row.col(|ui| match few.filter(|_| ["RMSE", "SAM (°)"].contains(heading) && class.rmse.is_none()) {
                    None => drop(ui.label(text)),
                    Some(0) => drop(ui.weak("-").on_hover_text("No HSI pixel lies wholly inside the class")),
                    Some(pixels) => drop(ui.weak(format!("({text})")).on_hover_text(format!(
                        "Against only {pixels} pure pixels, which stand poorly for the whole class. A large figure is no fault of the fusion"
                    ))),
                });
            }
            row.response().clicked().then(|| single_out(name, classes, &mut state.hidden));
            row.response().context_menu(|ui| {
                let map = ui
                    .button("Map the angle to its mean")
                    .on_hover_text("Show, in the Fuse tab, how far each pixel's spectrum is from it");
                mapped = mapped.or(map.clicked().then_some(class));
            });
        });
    });
    mapped
}
