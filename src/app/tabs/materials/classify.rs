//! The map of classes, and its confusion matrix.

use super::results::Mapped;
use super::slow::Wait;
use super::{Desk, parts};
use crate::app::figure::Export;
use crate::app::theme::{self, rgb};
use crate::app::widgets::matrix::{Matrix, WRONG};
use crate::app::widgets::{form, grouped, swatch};
use egui::Ui;
use parts::percent;
use ringfuse_core::materials::Accuracy;
use std::sync::Arc;

pub fn controls(ui: &mut Ui, desk: &mut Desk) {
    let sources = [
        (false, "From classes", "Learn from the pixels whose class is known"),
        (true, "From a library", "Give each pixel the library's spectrum that is nearest by angle"),
    ];
    ui.horizontal(|ui| form::choice(ui, &mut desk.state.by_library, &sources));
    if desk.state.by_library {
        return parts::spectra_list(ui, desk, true);
    }
    parts::classifier_menu(ui, &mut desk.state.classifier);
    parts::classes(ui, desk);
}

pub fn answer(ui: &mut Ui, desk: &mut Desk) -> Result<(), Wait> {
    let mapped = desk.results.map(desk.inputs, desk.state)?;
    let tooltip = "Save the map as a GeoTIFF with its place, and the classes' names, colours and numbers";
    let map: parts::Saver = ("Save map…", tooltip, &|| Export::NumberedMap(mapped.labels.clone()));
    let Some(accuracy) = &mapped.accuracy else {
        parts::title(ui, desk, "The nearest spectrum of each pixel", &[map]);
        ui.label("Every pixel gets one, however unlike it. With no labels to test on, there is no accuracy.");
        parts::warnings(ui, &mapped.warnings);
        shares(ui, &mapped);
        return Ok(());
    };
    let tooltip = "Save each class's accuracy and the confusion matrix";
    let table: parts::Saver = ("Table…", tooltip, &|| Export::Table(Arc::new(accuracy.table())));
    let title = format!("{:.1} ± {} right", 100.0 * accuracy.overall(), percent(accuracy.spread(), 1));
    parts::title(ui, desk, &title, &[map, table]);
    ui.label(format!(
        "That is on ground that was not learnt from: {} labelled pixels, tested in {} folds that lie apart. \
         With every class counted alike it is {}, and kappa is {:.2}.",
        grouped(accuracy.pixels.iter().sum::<usize>() as u64),
        accuracy.folds.len(),
        percent(accuracy.class_mean(), 1),
        accuracy.kappa()
    ));
    parts::warnings(ui, &mapped.warnings);
    form::heading(ui, "Confusion matrix");
    form::note(ui, "Each row is a labelled class, and says what per cent of it was mapped as each column's class.");
    confusion(ui, accuracy);
    Ok(())
}

fn confusion(ui: &mut Ui, accuracy: &Accuracy) {
    let (ground, classes) = (ui.visuals().faint_bg_color, &accuracy.classes);
    let share = |at: [usize; 2]| accuracy.confusion[at] as f64 / accuracy.pixels[at[0]] as f64;
    let cell = |at: [usize; 2]| {
        // The root lets a few per cent of mistakes show.
        let fill = ground.lerp_to_gamma(if at[0] == at[1] { theme::ACCENT } else { WRONG }, share(at).sqrt() as f32);
        let rounded = (100.0 * share(at)).round();
        (fill, if rounded > 0.0 || at[0] == at[1] { rounded.to_string() } else { String::new() })
    };
    let figure = |[class, column]: [usize; 2]| match column {
        0 => format!("{}{}", if accuracy.is_optimistic[class] { "* " } else { "" }, percent(accuracy.recall(class), 0)),
        _ => percent(accuracy.precision(class), 0),
    };
    let tooltip = |at: [usize; 2]| {
        let ([own, other], count) = (at.map(|class| &classes[class].name), accuracy.confusion[at]);
        format!("{count} of the {} pixels of {own} were mapped as {other}", accuracy.pixels[at[0]])
    };
    let figures = [
        ("Found", "The share of the class's pixels that were mapped as it. A star marks one that is likely too high"),
        ("Reliable", "The share of the pixels mapped as the class that truly are of it"),
    ];
    let title = "Confusion matrix";
    Matrix { title, classes, figures: &figures, cell: &cell, figure: &figure, tooltip: &tooltip, outlined: None }
        .show(ui, ui.available_height());
}

/// The spectra that are in the map, the commonest first.
fn shares(ui: &mut Ui, mapped: &Mapped) {
    let mut order: Vec<usize> = (0..mapped.sizes.len()).filter(|&class| mapped.sizes[class] > 0).collect();
    order.sort_by_key(|&class| std::cmp::Reverse(mapped.sizes[class]));
    form::heading(ui, "Share of the scene");
    let height = ui.spacing().interact_size.y;
    egui::ScrollArea::vertical().auto_shrink(false).show_rows(ui, height, order.len(), |ui, rows| {
        for &class in &order[rows] {
            ui.horizontal(|ui| {
                let share = mapped.sizes[class] as f64 / mapped.labels.map.len() as f64;
                ui.add_sized([52.0, height], egui::Label::new(percent(share, 1)));
                swatch(ui, rgb(mapped.labels.classes[class].colour));
                ui.add(egui::Label::new(&mapped.labels.classes[class].name).truncate());
            });
        }
    });
}
