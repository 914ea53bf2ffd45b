//! Asking for paths, and opening and saving in the background.

use super::command::{Command, Purpose};
use super::dialogs::Dialog;
use super::figure::Export;
use super::job::Job;
use super::session::{self, Session, Tab, resolved};
use super::state::{App, Task};
use super::text::file_name;
use super::work::{Loaded, Opened, Role, Run};
use crate::io::overlays::{is_library_file, is_shape_file, read_library, read_shapes};
use crate::run::{Layer, Output};
use crate::{AxisOrder, Error, Input, Response, Result, Stop, io};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// A system dialog that "is cancelled" sooner than this never opened.
const QUICKEST_ANSWER: Duration = Duration::from_millis(400);

const CUBE_EXTENSIONS: &[&str] = &["tif", "img", "dat", "bsq", "hdr"];

/// What a lone image that is opened with no role may be for, in the tab on show.
#[derive(Clone, Copy)]
enum Expected {
    Anything,
    ClassMap,
    /// A cube of these pixels and bands.
    Rival(usize, usize),
}

/// The command that takes the inputs in, each in the given role or in the one that its kind suggests.
fn look_at(inputs: &[Input], role: Option<Role>, expected: Expected) -> Result<Command> {
    let classes = |input: &Input| {
        if is_shape_file(&input.path) { read_shapes(input).map(drop) } else { io::read_labels(input).map(drop) }?;
        Ok(Command::ClassMapOpened(input.clone()))
    };
    let library = |input: &Input| Ok(Command::LibraryOpened(read_library(&input.path)?.into()));
    let (mut cubes, mut commands) = (Vec::new(), Vec::new());
    for input in inputs {
        match role {
            Some(Role::ClassMap) => commands.push(classes(input)?),
            Some(Role::Library) => commands.push(library(input)?),
            None if is_shape_file(&input.path) => commands.push(classes(input)?),
            None if is_library_file(&input.path) => commands.push(library(input)?),
            _ => cubes.push(input.clone()),
        }
    }
    // A bare array of two axes opens as a class map and not as a cube.
    let as_map = if let (Expected::ClassMap, [only]) = (expected, &cubes[..]) { Some(classes(only)) } else { None };
    let first = match (as_map, || Opened::all(&cubes)) {
        _ if cubes.is_empty() => None,
        (Some(Err(error)), open) => match open() {
            Ok(files) if files[0].bands > 1 => Some(Command::Opened(files, role)),
            _ => return Err(error),
        },
        (Some(map), _) => Some(map?),
        (None, open) => {
            let files = open()?;
            let is_rival = matches!(expected, Expected::Rival(pixels, bands) if files.iter().all(|file| (file.pixels, file.bands) == (pixels, bands)));
            Some(Command::Opened(files, if is_rival { Some(Role::Rival) } else { role }))
        }
    };
    Ok(Command::All(first.into_iter().chain(commands).collect()))
}

/// The question behind an error that a choice would settle; each answer opens the inputs again.
fn question_behind(error: &Error, inputs: Vec<Input>, role: Option<Role>) -> Option<Command> {
    let retry = |path: &PathBuf, change: &dyn Fn(&mut Input)| {
        let mut inputs = inputs.clone();
        inputs.iter_mut().filter(|input| input.path == *path).for_each(change);
        Command::OpenInputs(inputs, role)
    };
    match error {
        Error::WhichVariable { path, variables } => Some(Command::AskToChoose {
            question: format!("{} holds several arrays. Which one is wanted?", file_name(path)),
            answers: variables
                .iter()
                .map(|name| (name.clone(), retry(path, &|input| input.variable = Some(name.clone()))))
                .collect(),
        }),
        Error::WhichAxes { path, shape } => {
            let answer = |order: AxisOrder| {
                let meaning = |(meaning, size): (&str, &usize)| format!("{size} {meaning}");
                (
                    order.meanings().into_iter().zip(shape).map(meaning).collect::<Vec<_>>().join(" × "),
                    retry(path, &|input| input.axes = Some(order)),
                )
            };
            Some(Command::AskToChoose {
                question: format!("What are the axes of the array in {}?", file_name(path)),
                answers: AxisOrder::ALL.map(answer).into(),
            })
        }
        _ => None,
    }
}

/// The command that goes on: it restores the session, or asks for an input that is not beside the session either.
fn relinked(mut session: Session) -> Result<Command> {
    let Some(missing) = session.paths_mut().into_iter().find(|input| !input.exists()).cloned() else {
        session.compare_inputs()?;
        return Ok(Command::Restore(Box::new(session)));
    };
    match session.path.with_file_name(missing.file_name().unwrap_or_default()) {
        beside if beside.exists() => relinked(session.moved(&missing, &beside)),
        _ => Ok(Command::AskForMissing { session: Box::new(session), path: missing }),
    }
}

/// The command that repeats a run.
pub fn command_line(run: &Run, loaded: &Loaded) -> String {
    let mut recipe = run.setup.recipe.clone();
    if run.setup.part.is_some() {
        recipe.options.window = Some(loaded.scene.aligned.msi_window);
    }
    let words = [
        vec!["ringfuse".into(), "fuse".into()],
        recipe.flags(),
        run.repeating_settings().flags(),
        vec!["-o".into(), "fused.tif".into()],
    ]
    .concat();
    let plain = |word: &str| word.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.,:=/".contains(letter));
    words
        .iter()
        .map(|word| if plain(word) { word.into() } else { shlex::try_quote(word).unwrap_or_default() })
        .collect::<Vec<_>>()
        .join(" ")
}

impl Purpose {
    /// For saving: a name to suggest, and the extensions allowed, the usual one first.
    fn saving(&self) -> Option<(&'static str, &'static [&'static str])> {
        match self {
            Self::SaveSession => Some(("session", &[session::EXTENSION])),
            Self::SaveCube | Self::FuseWholeScene => Some(("fused", CUBE_EXTENSIONS)),
            Self::SaveLayer(Layer::Uncertainty) => Some(("uncertainty", CUBE_EXTENSIONS)),
            Self::SaveLayer(Layer::Quality) => Some(("quality", CUBE_EXTENSIONS)),
            Self::SaveRing => Some(("fused", &["ring"])),
            Self::Export(export) => Some(("ringfuse", export.extensions())),
            _ => None,
        }
    }
}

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
            Purpose::SaveCube | Purpose::SaveRing | Purpose::SaveLayer(_) => self.work.shown().is_none(),
            Purpose::SaveSession => self.work.loaded.is_none(),
            Purpose::FuseWholeScene => self.work.loaded.as_ref().is_none_or(|loaded| loaded.setup.viewing),
            _ => false,
        };
        if lacks {
            return self.work.report(&Error::invalid("there is nothing to save yet; open some data and run"));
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
            Purpose::Open(role) => self.open_inputs(ctx, paths.into_iter().map(Input::new).collect(), role),
            Purpose::OpenFolder => self.open_inputs(ctx, vec![Input::new(path)], None),
            Purpose::Response => *self.work.form.response_mut() = Response::Table(path),
            Purpose::Wavelengths => {
                self.work.form.main_input_mut().into_iter().for_each(|input| input.wavelengths = Some(path.clone()))
            }
            Purpose::Relink(session, old) => {
                self.spawn(ctx, "Opening the session", move |_, _| relinked(session.moved(&old, &path)))
            }
            _ => self.save(ctx, purpose, path, overwrite),
        }
    }

    /// Looks at the inputs, and asks the user wherever a file leaves a choice.
    pub(super) fn open_inputs(&mut self, ctx: &egui::Context, inputs: Vec<Input>, role: Option<Role>) {
        let expected = match self.work.loaded.as_ref().filter(|_| role.is_none()).map(|loaded| loaded.scene.header()) {
            Some(_) if self.tab == Tab::Classes => Expected::ClassMap,
            Some(header) if self.tab == Tab::Compare => Expected::Rival(header.whole().pixels(), header.bands.len()),
            _ => Expected::Anything,
        };
        self.spawn(ctx, "Opening", move |_, _| {
            look_at(&inputs, role, expected).or_else(|error| question_behind(&error, inputs, role).ok_or(error))
        });
    }

    fn save(&mut self, ctx: &egui::Context, purpose: Purpose, mut path: PathBuf, overwrite: bool) {
        let (loaded, Some((_, extensions))) = (self.work.loaded.clone(), purpose.saving()) else { return };
        if path.extension().is_none()
            || (extensions.len() == 1
                && path.extension().is_some_and(|given| !given.eq_ignore_ascii_case(extensions[0])))
        {
            path.add_extension(extensions[0]);
        }
        // Tie points are exported from a pair that has not loaded.
        let mut session = loaded.as_ref().map(|loaded| self.session(loaded));
        let inputs: Vec<PathBuf> = session
            .iter_mut()
            .flat_map(Session::paths_mut)
            .map(|path| path.clone())
            .chain(self.work.form.setup().iter().flat_map(|setup| setup.paths()))
            .chain(loaded.iter().flat_map(|loaded| loaded.scene.header().files.clone()))
            .chain(self.work.libraries.open.iter().flat_map(|open| open.library.files.clone()))
            .chain(self.tabs.classes.files())
            .collect();
        let (fusion, settings) = (self.work.shown().map(|run| run.fusion.clone()), self.work.settings.clone());
        let label = if matches!(purpose, Purpose::FuseWholeScene) { "Fusing the whole scene" } else { "Saving" };
        self.spawn(ctx, label, move |stop, progress| {
            let output = || Output::new(&path, &inputs, overwrite);
            let mut go_on = |fraction| {
                progress(fraction);
                !stop.is_requested()
            };
            let saved = match (&purpose, loaded.zip(session), fusion) {
                (Purpose::Export(export), ..) => export.write(&path, &inputs, overwrite),
                (Purpose::SaveSession, Some((_, session)), _) => session.save(&path, &inputs, overwrite),
                (Purpose::FuseWholeScene, Some((loaded, _)), _) => output().and_then(|output| {
                    progress(0.0);
                    loaded.whole.fuse_into(&settings, &output, stop, Some(&|news| progress(news.fraction))).map(drop)
                }),
                (Purpose::SaveLayer(layer), Some((loaded, _)), Some(fusion)) => {
                    io::Destination::cube(&path, &inputs, overwrite).and_then(|destination| {
                        progress(0.0);
                        destination.write_raster(&loaded.scene.layer(*layer, &fusion.fused, stop)?, &mut go_on)
                    })
                }
                (_, _, Some(fusion)) => output().and_then(|output| output.write(&fusion.fused, &mut go_on)),
                (_, _, None) => Err(Error::invalid("there is no run to save")),
            };
            match saved {
                Ok(()) if matches!(purpose, Purpose::SaveSession) => Ok(Command::SessionSaved(path)),
                Ok(()) => Ok(Command::Notify(format!("Saved {}", path.display()))),
                Err(Error::Exists { path: existing }) => {
                    let then = Command::UsePaths { purpose, paths: vec![path], overwrite: true };
                    Ok(Command::AskToReplace { path: existing, then: Box::new(then) })
                }
                Err(error) => Err(error),
            }
        });
    }
}
