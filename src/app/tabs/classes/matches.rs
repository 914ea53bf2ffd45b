//! Which spectrum of the libraries goes with each class.

use super::Found;
use crate::app::session::classes::Choices;
use crate::app::theme::rgb;
use crate::app::widgets::{form, swatch};
use crate::app::work::{Resampled, Spectrum};
use egui::Ui;
use ringfuse_core::analysis::spectra::{is_unsure, rank_by_angle};
use ringfuse_io::squashed;
use std::sync::Arc;

/// A class's list offers this many spectra, the nearest first.
const MOST_OFFERED: usize = 200;
const NAME_WIDTH: f32 = 92.0;

struct Ranking {
    /// Indices into the library with their angles to the class's mean, the nearest first.
    by_angle: Vec<(usize, f64)>,
    /// The place in that list of a spectrum that has the class's name.
    namesake: Option<usize>,
}

pub struct Matches {
    pub found: Arc<Found>,
    library: Arc<Resampled>,
    /// One for each class's statistics.
    rankings: Vec<Ranking>,
}

impl Matches {
    pub fn new(found: Arc<Found>, library: Arc<Resampled>) -> Self {
        let names: Vec<String> = library.spectra.iter().map(|spectrum| squashed(&spectrum.name)).collect();
        let ranking = |class: &ringfuse_core::ClassStatistics| {
            let by_angle = rank_by_angle(&class.fused.mean, library.spectra.iter().map(|spectrum| &*spectrum.values));
            let name = squashed(&class.class.name);
            Ranking { namesake: by_angle.iter().position(|&(index, _)| names[index] == name), by_angle }
        };
        Self { rankings: found.statistics.iter().map(ranking).collect(), found, library }
    }

    /// The spectrum that was chosen for a class, or else its namesake, or else the nearest; and its angle.
    pub fn of(&self, class: usize, choices: &Choices) -> Option<(&Spectrum, f64)> {
        let Ranking { by_angle, namesake } = &self.rankings[class];
        let chosen = match choices.get(&self.found.statistics[class].class.name) {
            Some(None) => return None,
            Some(Some(name)) => by_angle.iter().position(|&(index, _)| self.library.spectra[index].name == *name),
            None => None,
        };
        by_angle.get(chosen.or(*namesake).unwrap_or(0)).map(|&(index, angle)| (&self.library.spectra[index], angle))
    }

    /// The next spectrum, if a class's is only the nearest, and hardly better than that.
    pub fn rival(&self, class: usize, choices: &Choices) -> Option<(&Spectrum, f64)> {
        let Ranking { by_angle, namesake } = &self.rankings[class];
        let is_guess = namesake.is_none() && !choices.contains_key(&self.found.statistics[class].class.name);
        (is_guess && is_unsure(by_angle)).then(|| (&self.library.spectra[by_angle[1].0], by_angle[1].1))
    }

    pub fn ui(&self, ui: &mut Ui, choices: &mut Choices, hidden: &[String]) {
        form::note(
            ui,
            "Each class is shown with the spectrum of its name, or else with the nearest by angle. One that is hardly nearer than the next is unsure, and is not drawn until you choose it.",
        );
        let text = |spectrum: &Spectrum, angle: f64| format!("{angle:.1}°  {}", spectrum.name);
        let classes = self.found.statistics.iter().map(|class| &class.class).enumerate();
        for (index, class) in classes.filter(|(_, class)| !hidden.contains(&class.name)).take(MOST_OFFERED) {
            let current = self.of(index, choices);
            let rival = self.rival(index, choices);
            let chosen = current.map_or("None".into(), |(spectrum, angle)| text(spectrum, angle));
            let tooltip = rival.map_or(
                "The libraries' spectra, ranked by their angle to the class's mean".into(),
                |(spectrum, angle)| format!("{chosen} is hardly nearer than {}", text(spectrum, angle)),
            );
            let entries = |ui: &mut Ui| {
                let offered = self.rankings[index]
                    .by_angle
                    .iter()
                    .take(MOST_OFFERED)
                    .map(|&(at, angle)| Some((&self.library.spectra[at], angle)));
                for entry in offered.chain([None]) {
                    let [name, shown] = [entry, current].map(|entry| entry.map(|(spectrum, _)| &spectrum.name));
                    if ui
                        .selectable_label(
                            name == shown,
                            entry.map_or("None".into(), |(spectrum, angle)| text(spectrum, angle)),
                        )
                        .clicked()
                    {
                        choices.insert(class.name.clone(), name.cloned());
                    }
                }
            };
            ui.horizontal(|ui| {
                swatch(ui, rgb(class.colour));
                ui.allocate_ui_with_layout(egui::vec2(NAME_WIDTH, ui.available_height()), *ui.layout(), |ui| {
                    ui.set_min_width(NAME_WIDTH);
                    ui.add(egui::Label::new(&class.name).truncate());
                });
                egui::ComboBox::from_id_salt(("match", index))
                    .selected_text(if rival.is_some() { format!("Unsure: {chosen}") } else { chosen })
                    .width(ui.available_width() - 2.0)
                    .height(320.0)
                    .truncate()
                    .show_ui(ui, entries)
                    .response
                    .accessible_name(format!("Spectrum for {}", class.name))
                    .on_hover_text(tooltip);
            });
        }
    }
}
