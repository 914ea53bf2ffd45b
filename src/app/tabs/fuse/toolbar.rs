//! The row above the panes: their colours, the band, the swipe, and which panes show.

use super::FuseTab;
use super::viewer::is_comparable;
use crate::app::session::fuse::{Against, ErrorMap, Pane, State};
use crate::app::widgets::band_bar::band_slider;
use crate::app::widgets::form;
use crate::app::work::{Colours, Loaded, Work};
use egui::Ui;
use std::sync::Arc;

/// What the row needs beside the band's slider.
const FIXED_WIDTH: f32 = 490.0;
/// What it needs to stay one row.
pub const WIDTH: f32 = FIXED_WIDTH + 70.0;

impl FuseTab {
    pub(super) fn toolbar(&mut self, ui: &mut Ui, work: &mut Work, loaded: &Arc<Loaded>) {
        let state = &mut self.state;
        ui.horizontal_wrapped(|ui| {
            let mut band = work.view.band();
            band_slider(ui, &loaded.scene.header().bands, &mut band, (ui.available_width() - FIXED_WIDTH).min(360.0));
            // Moving the slider is asking to see that band.
            if band != work.view.band() {
                (work.view.band, work.view.colours) = (Some(band), Colours::Grey);
            }
            self.display.ui(ui, &mut work.view, loaded);
            if loaded.setup.viewing {
                if work.mapped.is_some() && ui.button("Hide the angles").on_hover_text("Show the cube alone").clicked()
                {
                    work.mapped = None;
                }
                return;
            }
            ui.add(egui::Button::new("Swipe").selected(state.swiping))
                .on_hover_text("Lay two images over each other, with a divider to drag")
                .clicked()
                .then(|| state.swiping ^= true);
            ui.menu_button("Panes", |ui| pane_menu(ui, state, work, loaded))
                .response
                .on_hover_text("Choose the panes, the difference and the error map");
        });
        if state.swiping && !loaded.setup.viewing {
            ui.horizontal(|ui| {
                for (side, pane) in ["Left", "Right"].into_iter().zip(&mut state.swipe) {
                    let (label, list) =
                        (ui.label(side), egui::ComboBox::from_id_salt(side).selected_text(pane.label()));
                    let list = list
                        .show_ui(ui, |ui| Pane::ALL.map(|option| ui.selectable_value(pane, option, option.label())));
                    list.response.labelled_by(label.id).on_hover_text("The image on this side of the divider");
                }
            });
        }
    }
}

fn pane_menu(ui: &mut Ui, state: &mut State, work: &mut Work, loaded: &Loaded) {
    let has_reference = loaded.scene.aligned.reference.is_some();
    form::heading(ui, "Show");
    for pane in Pane::ALL {
        let (mut shown, label) = (
            state.shows(pane),
            if pane == Pane::Reference && !has_reference { "Other residual" } else { pane.label() },
        );
        let tooltip = match pane {
            Pane::Uncertainty => "Show how far the fused values of the chosen band are likely to be off",
            Pane::Quality => "Show where the images disagree, the MSI is saturated or the HSI was repaired",
            Pane::SpectralRank => "Show how many spectra the ring of each place ends with; under Local NCTRF it varies",
            _ => "Show this pane; a click on its title shows it alone",
        };
        if ui.checkbox(&mut shown, label).on_hover_text(tooltip).changed() {
            state.set_shown(pane, shown);
        }
    }
    form::heading(ui, "Difference against");
    if has_reference {
        ui.radio_value(&mut state.against, Against::Reference, "the reference").on_hover_text("The true error");
    }
    if ui
        .radio(state.against == Against::Hsi || (state.against == Against::Reference && !has_reference), "the HSI")
        .on_hover_text("The fused cube, blurred, less the HSI")
        .clicked()
    {
        state.against = Against::Hsi;
    }
    ui.radio_value(&mut state.against, Against::Msi, "the MSI")
        .on_hover_text("The fused cube as the MSI would see it, less the MSI");
    for run in work.runs.list.all.iter().rev().filter(|run| is_comparable(run, loaded)).take(8) {
        ui.radio_value(&mut state.against, Against::Run(run.id), format!("run {}", run.name()))
            .on_hover_text("The run on show less this one");
    }
    form::heading(ui, "Error map");
    for (map, label, tooltip) in [
        (
            ErrorMap::Rmse,
            "RMSE map",
            "Each pixel's root-mean-square error over all bands, on the scale of the first run",
        ),
        (ErrorMap::Sam, "SAM map", "Each pixel's spectral angle in degrees, on the scale of the first run"),
    ] {
        if ui.radio(state.error_map == map && work.mapped.is_none(), label).on_hover_text(tooltip).clicked() {
            (state.error_map, work.mapped) = (map, None);
        }
    }
    if let Some(spectrum) = &work.mapped {
        ui.radio(true, format!("Angle to {}", spectrum.name)).on_hover_text("The spectra's Options choose another");
    }
}
