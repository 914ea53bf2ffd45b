//! The list of open spectral libraries.

use crate::app::command::{Command, Commands, Purpose};
use crate::app::text::short;
use crate::app::widgets::form;
use crate::app::work::{Libraries, Resampled, Role};
use egui::{Align, Layout, Ui};

pub fn ui(ui: &mut Ui, libraries: &mut Libraries, resampled: Option<&Resampled>, commands: &Commands) {
    let mut removed = None;
    for (index, open) in libraries.open.iter_mut().enumerate() {
        let (library, outcome) = (open.library.clone(), resampled.and_then(|resampled| resampled.factors.get(index)));
        let cells = |ui: &mut Ui| {
            if ui
                .button("×")
                .accessible_name(format!("Close {}", library.name))
                .on_hover_text("Close this library")
                .clicked()
            {
                removed = Some(index);
            }
            let mut factor = open.factor.or(outcome.and_then(|outcome| outcome.clone().ok())).unwrap_or(1.0);
            let field = egui::DragValue::new(&mut factor)
                .range(1e-9..=1e9)
                .speed(0.0)
                .prefix("times ")
                .update_while_editing(false);
            let tooltip = "What its values are multiplied by, to be in the cube's units. It is guessed as a power of 100; click to type another";
            let field = ui
                .add(field.custom_formatter(|value, _| short(value)))
                .accessible_name(format!("Factor of {}", library.name));
            if field.on_hover_text(tooltip).changed() {
                open.factor = Some(factor);
            }
            let name = egui::Label::new(&library.name).truncate().show_tooltip_when_elided(false);
            ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(name)).inner.on_hover_text(format!(
                "{}: {} spectra",
                library.name,
                library.names.len()
            ));
        };
        ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), cells));
        library.warnings.iter().for_each(|warning| form::warning(ui, warning));
        if let Some(Err(error)) = outcome {
            form::warning(ui, error.to_string());
        }
    }
    removed.map(|index| libraries.open.remove(index));
    libraries.error().filter(|_| !libraries.open.is_empty()).inspect(|error| form::warning(ui, error.to_string()));
    commands.button(ui, Command::Ask(Purpose::Open(Some(Role::Library))));
}
