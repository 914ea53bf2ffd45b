//! Did fusion help? Four accuracies side by side, and the answer in words.

use super::slow::Wait;
use super::{Desk, parts};
use crate::app::figure::Export;
use crate::app::theme::{self, rgb};
use crate::app::widgets::{form, swatch};
use egui::{Color32, RichText, Sense, Stroke, Ui, vec2};
use parts::percent;
use ringfuse_core::materials::{Accuracy, Benefit};
use std::sync::Arc;

/// For each row of the table: its short name, its colour and its tooltip.
const CUBES: [(&str, Color32, &str); 4] = [
    ("HSI", theme::HSI, "The HSI alone, enlarged to the MSI's pixels by cubic interpolation"),
    ("MSI", theme::MSI, "The sharp image alone"),
    ("Stacked", theme::NEUTRAL, "The bands of those two side by side, with no fusion"),
    ("Fused", theme::FUSED, "The run on show in the Fuse tab"),
];
/// The width of the table without its bars.
const FIGURES_WIDTH: f32 = 385.0;

pub fn controls(ui: &mut Ui, desk: &mut Desk) {
    parts::classifier_menu(ui, &mut desk.state.classifier);
    form::note(ui, "One classifier learns the classes from each cube in turn, on the same pixels and the same folds.");
    parts::classes(ui, desk);
}

pub fn answer(ui: &mut Ui, desk: &mut Desk) -> Result<(), Wait> {
    let benefit = desk.results.benefit(desk.inputs, desk.state)?;
    let table: parts::Saver =
        ("Table…", "Save the table and its sentence", &|| Export::Table(Arc::new(benefit.table())));
    parts::title(ui, desk, &format!("Pixels that a {} gets right", desk.state.classifier.label()), &[table]);
    let bar_width = (ui.available_width() - FIGURES_WIDTH).max(60.0);
    egui::Grid::new("benefit").spacing(vec2(14.0, 6.0)).show(ui, |ui| {
        for (heading, tooltip) in [
            ("Cube", "What the classes are learnt and mapped from"),
            ("Each dot is a fold", "The bar is the share of all tested pixels that were right, from 0 to 100 %"),
            ("Right", "The share of the tested pixels that were right, ± its standard deviation over the folds"),
            ("Class mean", "The same, with a small class counting as much as a large one"),
            ("Kappa", "0 is no better than chance, and 1 is no mistake"),
        ] {
            ui.label(RichText::new(heading).weak()).on_hover_text(tooltip);
        }
        ui.end_row();
        for ((name, accuracy), (_, colour, tooltip)) in benefit.rows().into_iter().zip(CUBES) {
            ui.label(name).on_hover_text(tooltip);
            bar(ui, accuracy, colour, bar_width);
            ui.label(format!("{:.1} ± {}", 100.0 * accuracy.overall(), percent(accuracy.spread(), 1)));
            ui.label(percent(accuracy.class_mean(), 1));
            ui.label(format!("{:.2}", accuracy.kappa()));
            ui.end_row();
        }
    });
    ui.add_space(4.0);
    egui::Frame::new().fill(ui.visuals().faint_bg_color).corner_radius(6).inner_margin(10).show(ui, |ui| {
        ui.set_width(ui.available_width());
        ui.label(RichText::new(benefit.verdict()).size(15.0));
    });
    parts::warnings(ui, &benefit.warnings);
    form::heading(ui, "How much of each class was found");
    egui::ScrollArea::vertical().auto_shrink(false).show(ui, |ui| by_class(ui, &benefit));
    Ok(())
}

fn bar(ui: &mut Ui, accuracy: &Accuracy, colour: Color32, width: f32) {
    let (rect, response) = ui.allocate_exact_size(vec2(width, 18.0), Sense::hover());
    ui.painter().rect_filled(rect, 3.0, ui.visuals().faint_bg_color);
    ui.painter().rect_filled(rect.split_left_right_at_fraction(accuracy.overall() as f32).0, 3.0, colour);
    for &share in &accuracy.folds {
        let outline = Stroke::new(1.0, Color32::BLACK);
        ui.painter().circle(rect.lerp_inside(vec2(share as f32, 0.5)), 2.8, Color32::WHITE, outline);
    }
    let folds: Vec<String> = accuracy.folds.iter().map(|&share| percent(share, 1)).collect();
    response.on_hover_text(format!("In each fold: {}", folds.join(", ")));
}

fn by_class(ui: &mut Ui, benefit: &Benefit) {
    ui.spacing_mut().interact_size.y = 17.0;
    egui::Grid::new("by class").striped(true).min_col_width(46.0).spacing(vec2(14.0, 2.0)).show(ui, |ui| {
        ui.label(RichText::new("Class").weak()).on_hover_text("The best cube for each class is marked");
        CUBES.iter().for_each(|(name, _, tooltip)| drop(ui.label(RichText::new(*name).weak()).on_hover_text(*tooltip)));
        ui.end_row();
        for (index, class) in benefit.fused.classes.iter().enumerate() {
            ui.horizontal(|ui| {
                swatch(ui, rgb(class.colour));
                ui.label(&class.name);
            });
            let shares = benefit.rows().map(|(_, accuracy)| accuracy.recall(index));
            for share in shares {
                let is_best = share > 0.0 && shares.iter().all(|&other| other <= share);
                let mark = if is_best { ui.visuals().selection.bg_fill } else { Color32::TRANSPARENT };
                ui.label(RichText::new(format!(" {} ", percent(share, 0))).background_color(mark));
            }
            ui.end_row();
        }
    });
}
