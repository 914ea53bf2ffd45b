//! Asking for paths, and opening and saving in the background.

mod opening;
mod saving;

use super::command::{Command, Purpose};
use super::dialogs::Dialog;
use super::figure::Export;
use super::job::Job;
use super::session::{self, Session, resolved};
use super::state::{App, Task};
use super::work::Role;
use opening::relinked;
use ringfuse_core::{Error, Psf, Response, Result, Stop};
use ringfuse_io::Input;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(super) const NOTHING_TO_SAVE: &str = "there is nothing to save yet; open some data and run";
/// A system dialog that "is cancelled" sooner than this never opened.
const QUICKEST_ANSWER: Duration = Duration::from_millis(400);

impl App {
    pub(super) fn spawn(
        &mut self,
        ctx: &egui::Context,
        label: &'static str,
        work: impl FnOnce(&Stop, &(dyn Fn(f32) + Sync)) -> Result<Command> + Send + 'static,
    ) {
        self.tasks.push(Task { label, fraction: None, started: Instant::now(), job: Some(Job::spawn(ctx, work)) });
    }

    pub(super) fn ask(&mut self, ctx: &egui::Context, purpose: Purpose, by_system: bool) {
        let lacks = match purpose {
            Purpose::SaveCube(_) | Purpose::SaveRing => self.work.shown().is_none(),
            Purpose::SaveSession => self.work.loaded.is_none(),
            _ => false,
        };
        if lacks {
            return self.work.report(&Error::invalid(NOTHING_TO_SAVE));
        }
        if let Purpose::Export(Export::Figure(_, _, page)) = purpose {
            self.preferences.page = page;
            self.preferences.save();
        }
        let beside = self.session_path.clone().or(self.work.form.main_input_mut().map(|input| input.path.clone()));
        let folder = beside
            .and_then(|path| path.parent().map(Path::to_owned))
            .or(std::env::current_dir().ok())
            .unwrap_or_default();
        let (title, saving) = (Command::Ask(purpose.clone()).describe().label.trim_end_matches('…'), purpose.saving());
        let name = saving.map(|(stem, extensions)| format!("{stem}.{}", extensions[0]));
        if !(by_system && self.preferences.system_dialogs) {
            let text = name.map_or(String::new(), |name| folder.join(name).display().to_string());
            let formats = saving.map(|(_, extensions)| format!("Formats: .{}", extensions.join(", .")));
            self.dialog = Some(Dialog::Path { title, purpose, text, formats });
            return;
        }
        self.spawn(ctx, "Waiting for the file dialog", move |_, _| {
            let (asked, dialog) = (Instant::now(), rfd::AsyncFileDialog::new().set_title(title).set_directory(folder));
            // No filter for opening: ENVI data may have any extension, or none.
            let picked: Vec<rfd::FileHandle> = match (&purpose, saving.zip(name)) {
                (_, Some(((_, extensions), name))) => {
                    let dialog = extensions
                        .iter()
                        .fold(dialog, |dialog, extension| dialog.add_filter(format!(".{extension}"), &[extension]));
                    pollster::block_on(dialog.set_file_name(name).save_file()).into_iter().collect()
                }
                (Purpose::Open(None | Some(Role::Rival | Role::Library)), _) => {
                    pollster::block_on(dialog.pick_files()).unwrap_or_default()
                }
                (Purpose::OpenFolder, _) => pollster::block_on(dialog.pick_folder()).into_iter().collect(),
                _ => pollster::block_on(dialog.pick_file()).into_iter().collect(),
            };
            Ok(match picked.iter().map(|file| file.path().to_owned()).collect::<Vec<_>>() {
                paths if !paths.is_empty() => Command::UsePaths { purpose, paths, overwrite: false },
                _ if asked.elapsed() < QUICKEST_ANSWER => Command::Type(purpose),
                _ => Command::Cancelled,
            })
        });
    }

    pub(super) fn use_paths(&mut self, ctx: &egui::Context, purpose: Purpose, paths: Vec<PathBuf>, overwrite: bool) {
        let paths: Vec<PathBuf> = paths.iter().map(|path| resolved(path)).collect();
        let Some(path) = paths.first().cloned() else { return };
        match purpose {
            Purpose::Open(None) if session::is_session_file(&path) => {
                self.spawn(ctx, "Opening the session", move |_, _| relinked(Session::open(&path)?))
            }
            Purpose::Open(Some(role @ (Role::Dark | Role::White))) => {
                self.work.form.calibration_mut(role).into_iter().for_each(|own| *own = Some(path.clone()))
            }
            Purpose::Open(role) => self.open_inputs(ctx, paths.into_iter().map(Input::new).collect(), role),
            Purpose::OpenFolder => self.open_inputs(ctx, vec![Input::new(path)], None),
            Purpose::Response => *self.work.form.response_mut() = Response::Table(path),
            Purpose::Kernel => *self.work.form.psf_mut() = Some(Psf::File(path)),
            Purpose::Wavelengths => {
                self.work.form.main_input_mut().into_iter().for_each(|input| input.wavelengths = Some(path.clone()))
            }
            Purpose::Relink(session, old) => {
                self.spawn(ctx, "Opening the session", move |_, _| relinked(session.moved(&old, &path)))
            }
            _ => self.save(ctx, purpose, path, overwrite),
        }
    }
}
