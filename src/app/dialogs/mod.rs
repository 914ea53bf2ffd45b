//! Questions, drawn in the window so that they need nothing from the desktop.

mod figure_form;
mod help;
mod position_form;
mod saving_form;

pub use figure_form::FigureForm;
pub use position_form::PositionForm;
pub use saving_form::SavingForm;

use crate::app::command::{Command, Commands, Purpose};
use crate::app::session::Session;
use crate::app::widgets::form;
use egui::{Align, Layout, Ui};
use std::path::PathBuf;

#[derive(Clone)]
pub enum Dialog {
    Help,
    Figure(FigureForm),
    Position(PositionForm),
    Saving(SavingForm),
    Path {
        title: &'static str,
        purpose: Purpose,
        text: String,
        formats: Option<String>,
    },
    Replace {
        path: PathBuf,
        then: Command,
    },
    /// `writing` says that a file is still being written.
    Unsaved {
        then: Command,
        writing: bool,
    },
    Missing {
        session: Box<Session>,
        path: PathBuf,
    },
    Choice {
        question: String,
        answers: Vec<(String, Command)>,
    },
}

impl Dialog {
    /// Draws the dialog, and gives the command that answers it once there is one.
    fn ui(&mut self, ui: &mut Ui) -> Option<Command> {
        ui.set_width(if matches!(self, Self::Help) { 760.0 } else { 520.0 });
        match self {
            Self::Help => {
                ui.heading(format!("ringfuse {}", env!("CARGO_PKG_VERSION")));
                help::help(ui);
                buttons(ui, "Close", Vec::new())
            }
            Self::Figure(form) => {
                let answer = form.ui(ui);
                buttons(ui, "Cancel", vec![("Save as…", answer)])
            }
            Self::Saving(form) => {
                let answer = form.ui(ui);
                buttons(ui, "Cancel", answer.into_iter().map(|answer| ("Save as…", answer)).collect())
            }
            Self::Position(form) => {
                let (answer, entered) = form.ui(ui);
                buttons(ui, "Cancel", answer.iter().map(|answer| ("Go", answer.clone())).collect())
                    .or(answer.filter(|_| entered))
            }
            Self::Path { title, purpose, text, formats } => {
                ui.heading(*title);
                let field = ui
                    .add(egui::TextEdit::singleline(text).hint_text("Path").desired_width(f32::INFINITY))
                    .accessible_name("Path");
                let entered = field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
                if ui.memory(|memory| memory.focused().is_none()) && !entered {
                    field.request_focus();
                }
                form::note(
                    ui,
                    formats
                        .as_deref()
                        .unwrap_or("For several files, such as an HSI and an MSI, put a semicolon between the paths."),
                );
                let paths = if formats.is_some() {
                    vec![typed_path(text)]
                } else {
                    text.split(';').filter(|part| !part.trim().is_empty()).map(typed_path).collect()
                };
                let answer = Command::UsePaths { purpose: purpose.clone(), paths, overwrite: false };
                let answers = if text.trim().is_empty() {
                    Vec::new()
                } else {
                    vec![(if formats.is_some() { "Save" } else { "Open" }, answer.clone())]
                };
                buttons(ui, "Cancel", answers).or(entered.then_some(answer))
            }
            Self::Replace { path, then } => {
                ui.heading("Replace the file?");
                ui.label(format!("{} already exists.", path.display()));
                buttons(ui, "Cancel", vec![("Replace", then.clone())])
            }
            Self::Unsaved { then, writing } => {
                ui.heading("Keep your work?");
                ui.label("Runs, pins and classes that are not in a saved session will be lost.");
                if *writing && matches!(then, Command::Quit) {
                    ui.label("A file is still being written, and will not be finished.");
                }
                let then = Box::new(then.clone());
                buttons(
                    ui,
                    "Cancel",
                    vec![
                        ("Save session", Command::SaveSessionThen(then.clone())),
                        ("Discard", Command::Discarding(then)),
                    ],
                )
            }
            Self::Missing { session, path } => {
                ui.heading("An input has moved");
                ui.label(format!("The session uses {}, which is no longer there.", path.display()));
                buttons(ui, "Cancel", vec![("Find it…", Command::Ask(Purpose::Relink(session.clone(), path.clone())))])
            }
            Self::Choice { question, answers } => {
                ui.heading(question.as_str());
                let list = |ui: &mut Ui| {
                    answers.iter().fold(None, |chosen, (label, command)| {
                        chosen.or(ui.button(label).clicked().then(|| command.clone()))
                    })
                };
                let chosen = egui::ScrollArea::vertical()
                    .max_height(320.0)
                    .show(ui, |ui| ui.vertical_centered_justified(list).inner)
                    .inner;
                buttons(ui, "Cancel", Vec::new()).or(chosen)
            }
        }
    }
}

/// A path as people paste it: perhaps in quotes, or from the home folder.
fn typed_path(text: &str) -> PathBuf {
    let text = text.trim().trim_matches(['"', '\'']);
    text.strip_prefix("~/").zip(dirs::home_dir()).map_or(text.into(), |(rest, home)| home.join(rest))
}

fn buttons(ui: &mut Ui, cancel: &str, answers: Vec<(&str, Command)>) -> Option<Command> {
    ui.add_space(8.0);
    let all = answers.into_iter().chain([(cancel, Command::Cancelled)]);
    let row = |ui: &mut Ui| {
        all.fold(None, |chosen, (label, command)| {
            chosen.or(ui.add(egui::Button::new(label).min_size(egui::vec2(76.0, 26.0))).clicked().then_some(command))
        })
    };
    ui.horizontal(|ui| ui.with_layout(Layout::right_to_left(Align::Center), row).inner).inner
}

/// Shows the open dialog, if there is one, and closes it once it is answered.
pub fn dialog(ctx: &egui::Context, open: &mut Option<Dialog>, commands: &Commands) {
    let Some(dialog) = open else { return };
    let frame = egui::Frame::popup(&ctx.global_style()).inner_margin(18);
    let modal =
        egui::Modal::new(egui::Id::unique(std::mem::discriminant(&*dialog))).frame(frame).show(ctx, |ui| dialog.ui(ui));
    let closed = modal.should_close().then_some(Command::Cancelled);
    if let Some(answer) = modal.inner.or(closed) {
        commands.send(answer);
        *open = None;
    }
}
