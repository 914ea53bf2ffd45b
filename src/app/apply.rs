//! The one place where commands are carried out.

use super::command::{Command, Purpose};
use super::dialogs::{Dialog, FigureForm, PositionForm, SavingForm};
use super::files::NOTHING_TO_SAVE;
use super::session::Tab;
use super::state::App;
use super::tabs::fuse::Overlay;
use super::work::{DataForm, Opened, Role, command_line};
use ringfuse_core::analysis::spectra::resample;
use ringfuse_core::methods::SHARPEN;
use ringfuse_core::{Error, Method, Rank, Settings, updated};

const ZOOM_STEP: f32 = 2.0;

impl App {
    /// With `discarding`, unsaved work is dropped without a question.
    pub(super) fn apply(&mut self, ctx: &egui::Context, command: Command, discarding: bool) {
        if !discarding && self.would_lose_work(&command) {
            self.dialog = Some(Dialog::Unsaved { then: command, writing: !self.tasks.is_empty() });
            return;
        }
        match command {
            Command::Run => self.tabs.run(ctx, self.tab, &mut self.work),
            // Escape closes what lies over the tab before it stops anything.
            Command::Stop if self.tab == Tab::Fuse && self.tabs.fuse.overlay.is_some() => self.tabs.fuse.overlay = None,
            Command::Stop => self.tabs.stop(self.tab, &mut self.work),
            Command::StepBand(step) => {
                self.work.loaded.iter().for_each(|loaded| self.work.view.step_band(&loaded.scene.header().bands, step))
            }
            Command::StepCursor(step) => self.work.step_cursor(step, 1.0),
            Command::ZoomIn => self.work.step_cursor([0, 0], ZOOM_STEP),
            Command::ZoomOut => self.work.step_cursor([0, 0], 1.0 / ZOOM_STEP),
            Command::ZoomToWhole => self.work.view.camera = Default::default(),
            Command::TogglePin => {
                if let Some(pixel) =
                    self.work.loaded.as_ref().map(|loaded| loaded.msi_pixel(self.work.cursor_in(loaded)))
                {
                    self.work.toggle_pin(pixel, |pin| *pin == pixel);
                }
            }
            Command::ClearPins => self.work.pins.clear(),
            Command::AskPosition => {
                self.dialog = self.work.loaded.as_ref().map(|loaded| Dialog::Position(PositionForm::new(&loaded.scene)))
            }
            Command::ShowAlignment => (self.tab, self.tabs.fuse.overlay) = (Tab::Fuse, Some(Overlay::Alignment)),
            Command::EditTiePoints => (self.tab, self.tabs.fuse.overlay) = (Tab::Fuse, Some(Overlay::TiePoints)),
            Command::FuseAnyway => {
                self.work.form.options.force = true;
                self.work.run();
            }
            Command::GoTo(coordinates, position) => {
                if let Some(loaded) = self.work.loaded.clone() {
                    self.spawn(ctx, "Locating", move |_, _| loaded.locate(coordinates, position).map(Command::Located));
                }
            }
            Command::Located(pixel) => {
                self.tab = Tab::Fuse;
                self.work.go_to(pixel);
            }
            Command::SetUpFigure(figure) => {
                self.dialog = Some(Dialog::Figure(FigureForm::new(figure, self.preferences.page)))
            }
            Command::SetUpSaving(layer) => match self.work.shown().zip(self.work.loaded.as_ref()) {
                Some((run, loaded)) => self.dialog = Some(Dialog::Saving(SavingForm::new(layer, run, loaded))),
                None => self.work.report(&Error::invalid(NOTHING_TO_SAVE)),
            },
            Command::ShowTab(tab) => self.tab = tab,
            Command::Help => self.dialog = Some(Dialog::Help),
            Command::Quit => {
                self.quitting = true;
                ctx.send_viewport_cmd(egui::ViewportCommand::Close);
            }
            Command::OpenSample => self.start_over(DataForm::sample()),
            Command::SaveSession => match self.session_path.clone() {
                Some(path) => self.use_paths(ctx, Purpose::SaveSession, vec![path], true),
                None => self.ask(ctx, Purpose::SaveSession, true),
            },
            Command::SaveSessionThen(then) => {
                self.after_saving = Some(Command::Discarding(then));
                self.commands.send(Command::SaveSession);
            }
            Command::CopyCommandLine => {
                if let Some(line) =
                    self.work.shown().zip(self.work.loaded.as_ref()).map(|(run, loaded)| command_line(run, loaded))
                {
                    self.notice = format!("Copied: {line}");
                    ctx.copy_text(line);
                }
            }
            Command::Ask(purpose) => self.ask(ctx, purpose, true),
            Command::Type(purpose) => self.ask(ctx, purpose, false),
            Command::UsePaths { purpose, paths, overwrite } => self.use_paths(ctx, purpose, paths, overwrite),
            Command::OpenInputs(inputs, role) => self.open_inputs(ctx, inputs, role),
            Command::Opened(files, role) => self.take_files(ctx, files, role),
            Command::ClassMapOpened(input) => {
                self.tab = if self.tab == Tab::Materials { Tab::Materials } else { Tab::Classes };
                self.work.unsaved = true;
                self.tabs.materials.forget_results();
                self.tabs.classes.use_map(input);
            }
            Command::LibraryOpened(library) => {
                self.notice = format!("Opened {} spectra from {}", library.names.len(), library.name);
                let fitted = self.work.loaded.as_ref().map(|loaded| resample(&library, &loaded.scene.header().bands));
                fitted.and_then(Result::err).inspect(|error| self.work.report(error));
                self.work.unsaved = true;
                self.work.libraries.add(library);
            }
            Command::All(commands) => commands.into_iter().for_each(|command| self.apply(ctx, command, true)),
            Command::Restore(session) => self.restore(*session),
            Command::RunSettings(settings) => {
                (self.tab, self.work.settings) = (Tab::Fuse, *settings);
                self.work.run();
            }
            Command::Discarding(command) => self.apply(ctx, *command, true),
            Command::SessionSaved(path) => {
                self.notice = format!("Saved {}", path.display());
                self.preferences.remember(vec![path.clone()]);
                (self.session_path, self.work.unsaved) = (Some(path), false);
                self.after_saving.take().into_iter().for_each(|command| self.commands.send(command));
            }
            Command::Notify(notice) => self.notice = notice,
            Command::AskToReplace { path, then } => self.dialog = Some(Dialog::Replace { path, then: *then }),
            Command::AskForMissing { session, path } => self.dialog = Some(Dialog::Missing { session, path }),
            Command::AskToChoose { question, answers } => self.dialog = Some(Dialog::Choice { question, answers }),
            Command::Cancelled => self.after_saving = None,
        }
    }

    /// Drops all results and starts on other images. The first thing shown is a result, not a form.
    fn start_over(&mut self, form: DataForm) {
        let sample = form.simulated && form.reference.is_none();
        self.work.replace_data(form);
        if sample {
            self.work.settings = Settings::default();
            // At a fixed rank, since choosing one would keep the first picture waiting, and from the interpolated HSI,
            // so that the ring is seen to do all of the work.
            self.work.runs.enqueue(updated!(Settings {
                rank: Some(Rank::new(3, 150, 3)),
                parameters: [(SHARPEN.name.into(), 0.0)].into(),
                ..Settings::new(Method::NCTRF)
            }));
        }
        self.work.runs.enqueue(self.work.settings.clone());
        (self.tabs, self.session_path) = Default::default();
    }

    fn would_lose_work(&self, command: &Command) -> bool {
        // With nothing loaded there is nothing that a session could hold.
        let unsaved = self.work.unsaved && self.work.loaded.is_some();
        match command {
            Command::Quit => unsaved || self.tasks.iter().any(|task| task.fraction.is_some()),
            Command::OpenSample | Command::Restore(_) => unsaved,
            Command::All(commands) => commands.iter().any(|command| self.would_lose_work(command)),
            Command::Opened(files, role) if *role != Some(Role::Rival) => {
                unsaved
                    && self
                        .work
                        .form
                        .with_files(files.clone(), *role)
                        .is_ok_and(|form| !form.has_same_images(&self.work.form))
            }
            _ => false,
        }
    }

    fn take_files(&mut self, ctx: &egui::Context, files: Vec<Opened>, role: Option<Role>) {
        if role == Some(Role::Rival) {
            return self.tabs.compare.add_cubes(
                ctx,
                &mut self.work,
                files.into_iter().map(|file| file.input).collect(),
            );
        }
        match self.work.form.with_files(files, role) {
            Ok(form) => {
                if form.setup().is_some() {
                    self.preferences.remember(
                        [&form.hsi, &form.msi, &form.reference]
                            .into_iter()
                            .flatten()
                            .map(|input| input.path.clone())
                            .collect(),
                    );
                }
                self.tab = Tab::Fuse;
                if role.is_some() && form.has_same_images(&self.work.form) {
                    self.work.reload(form);
                    self.work.runs.start(self.work.settings.clone());
                } else {
                    self.start_over(form);
                }
            }
            Err(error) => self.work.report(&error),
        }
    }
}
