//! Controls and lines of text that several tasks have.

use super::Desk;
use crate::app::command::{Command, Purpose};
use crate::app::figure::Export;
use crate::app::session::Tab;
use crate::app::tabs::classes::Source;
use crate::app::text::sentence;
use crate::app::widgets::form;
use crate::app::work::Role;
use egui::{Align, Layout, RichText, Ui};
use ringfuse_core::materials::Classifier;
use ringfuse_io::file_name;

/// A longer list of spectra scrolls.
const LIST_HEIGHT: f32 = 130.0;

/// A button that saves something: its label, its tooltip, and what it saves.
pub type Saver<'a> = (&'a str, &'a str, &'a dyn Fn() -> Export);

/// The title of an answer, with buttons that save it.
pub fn title(ui: &mut Ui, desk: &Desk, text: &str, savers: &[Saver]) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            for (label, tooltip, export) in savers.iter().rev() {
                if ui.button(*label).on_hover_text(*tooltip).clicked() {
                    desk.commands.send(Command::Ask(Purpose::Export(export())));
                }
            }
            let title = egui::Label::new(RichText::new(text).size(16.0).strong()).truncate();
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(title));
        });
    });
}

pub fn warnings(ui: &mut Ui, warnings: &[String]) {
    warnings.iter().for_each(|warning| form::warning(ui, sentence(warning) + "."));
}

/// A share as a number of per cent, or a dash if it is not defined.
pub fn percent(share: f64, digits: usize) -> String {
    if share.is_nan() { "-".into() } else { format!("{:.digits$} %", 100.0 * share) }
}

pub fn classifier_menu(ui: &mut Ui, chosen: &mut Classifier) {
    form::menu(ui, "Classifier", "How the classes are learnt from their pixels", &sentence(chosen.label()), |ui| {
        for classifier in Classifier::ALL {
            let tooltip = match classifier {
                Classifier::Angle => {
                    "The class whose mean spectrum has the most similar shape, whatever its brightness"
                }
                Classifier::Forest => {
                    "Many decision trees vote. Slower, but it can learn a class that has several looks"
                }
                _ => "Weighs the bands by how well they part the classes. Quick, and a good first choice",
            };
            ui.selectable_value(chosen, classifier, sentence(classifier.label())).on_hover_text(tooltip);
        }
    });
}

/// Says which classes are used, and offers others.
pub fn classes(ui: &mut Ui, desk: &mut Desk) {
    form::heading(ui, "Classes");
    match &desk.inputs.source {
        Source::Map(Some(input), _) => form::note(ui, format!("From {}.", file_name(&input.path))),
        Source::Map(None, _) => form::note(ui, "The ground truth that comes with Indian Pines."),
        Source::Drawn(_) => form::note(ui, "Those that you drew or lassoed."),
        Source::Clusters(..) => {
            form::warning(ui, "These are k-means clusters of the cube itself, so accuracies say nothing of the ground.")
        }
    }
    desk.results.classes(desk.inputs).iter().for_each(|classes| warnings(ui, &classes.warnings));
    ui.horizontal(|ui| {
        desk.commands.button(ui, Command::Ask(Purpose::Open(Some(Role::ClassMap))));
        if ui.button("Draw or change").on_hover_text("Go to the Classes tab, where the classes come from").clicked() {
            desk.commands.send(Command::ShowTab(Tab::Classes));
        }
    });
}

/// The classes' means or the libraries' spectra, each with a tick.
pub fn spectra_list(ui: &mut Ui, desk: &mut Desk, of_library: bool) {
    if of_library {
        desk.commands.button(ui, Command::Ask(Purpose::Open(Some(Role::Library))));
    }
    let Ok(spectra) = desk.results.spectra(desk.inputs, desk.state, of_library) else { return };
    let left_out = &mut desk.state.left_out;
    let set = |left_out: &mut Vec<String>, name: &String, is_used: bool| {
        left_out.retain(|other| other != name);
        left_out.extend((!is_used).then(|| name.clone()));
    };
    ui.horizontal(|ui| {
        for (label, tooltip, is_used) in [("All", "Use every spectrum", true), ("None", "Untick every spectrum", false)]
        {
            if ui.small_button(label).on_hover_text(tooltip).clicked() {
                spectra.iter().for_each(|spectrum| set(left_out, &spectrum.name, is_used));
            }
        }
    });
    let (list, height) = (egui::ScrollArea::vertical().max_height(LIST_HEIGHT), ui.spacing().interact_size.y);
    list.min_scrolled_height(LIST_HEIGHT).auto_shrink([false, true]).show_rows(
        ui,
        height,
        spectra.len(),
        |ui, rows| {
            ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
            for name in spectra[rows].iter().map(|spectrum| &spectrum.name) {
                let mut is_used = !left_out.contains(name);
                if ui.checkbox(&mut is_used, name).on_hover_text("Use this spectrum").changed() {
                    set(left_out, name, is_used);
                }
            }
        },
    );
}
