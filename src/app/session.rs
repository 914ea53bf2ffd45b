//! Sessions: everything but the inputs themselves, which are named by relative path.
//!
//! Results are stored, not just their settings, so a session shows the same numbers in any later release.

use super::App;
use super::command::{Command, Tab};
use super::panels::Dialog;
use super::tabs::TabStates;
use super::work::{DataForm, Loaded, OpenLibrary, RunList, Runs, Setup, View};
use crate::store::{Digest, Format};
use crate::{Error, Result, Settings};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};

pub const EXTENSION: &str = "ringfuse";
const FORMAT: Format = Format { name: "ringfuse session", version: 2 };

pub fn is_session_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Session {
    setup: Setup,
    settings: Settings,
    live: bool,
    pins: Vec<[usize; 2]>,
    view: View,
    tab: Tab,
    tabs: TabStates,
    runs: RunList,
    #[serde(default)]
    libraries: Vec<OpenLibrary>,
    /// The file that it was read from.
    #[serde(skip)]
    path: PathBuf,
    /// Whether an input was found somewhere else.
    #[serde(skip)]
    changed: bool,
    /// The inputs that no longer hold what they did.
    #[serde(skip)]
    replaced: Vec<PathBuf>,
}

impl Session {
    /// Every path that it names.
    pub fn paths_mut(&mut self) -> Vec<&mut PathBuf> {
        let setups = std::iter::once(&mut self.setup).chain(self.runs.all.iter_mut().map(|run| &mut run.setup));
        setups.flat_map(|setup| setup.recipe.paths_mut()).chain(self.tabs.paths_mut()).collect()
    }

    pub fn save(mut self, path: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<()> {
        for input in self.paths_mut() {
            if let Some(relative) = path.parent().and_then(|folder| pathdiff::diff_paths(&*input, folder)) {
                // Forward slashes are understood on every system.
                *input = relative
                    .to_str()
                    .map_or(relative.clone(), |text| text.replace(std::path::MAIN_SEPARATOR, "/").into());
            }
        }
        FORMAT.save(&self, path, inputs, overwrite)
    }

    pub fn open(path: &Path) -> Result<Self> {
        let (version, mut session): (u32, Self) = FORMAT.open(path)?;
        if version == 1 {
            session.migrate_from_format_1();
        }
        session.check().map_err(|cause| FORMAT.damaged(path, cause))?;
        session.path = path.to_owned();
        let folder = path.parent().unwrap_or(Path::new(""));
        for input in session.paths_mut() {
            // The folder may have been reached by a link now, or when the session was saved.
            let (as_written, as_linked) = (joined(folder, input), super::files::resolved(&folder.join(&input)));
            *input = if as_linked.exists() && !as_written.exists() { as_linked } else { as_written };
        }
        Ok(session)
    }

    /// Brings the content of format 1 up to date. This is the one place for it.
    fn migrate_from_format_1(&mut self) {
        // It has no record of what its inputs held, so they are taken to be unchanged.
        self.setups_mut().for_each(|setup| setup.contents.clear());
        // Its results followed the MSI, covered the stated overlap, and could be of any pair.
        for options in self.setups_mut().map(|setup| &mut setup.recipe.options) {
            (options.conflicts, options.stated_extent, options.force) = (crate::Conflicts::Msi, true, true);
        }
    }

    /// Refuses anything that the window could not have saved and cannot show. Results check themselves as they are read.
    fn check(&self) -> Result<()> {
        self.settings.check()?;
        self.runs.check()?;
        self.tabs.check()?;
        let is_sound = |open: &OpenLibrary| open.library.is_sound() && open.factor.is_none_or(|factor| factor > 0.0);
        match (self.view.is_sound(), self.libraries.iter().all(is_sound)) {
            (false, _) => Err(Error::invalid("its zoom or stretch is out of range")),
            (_, false) => Err(Error::invalid("a library's names, wavelengths and values do not agree")),
            _ => Ok(()),
        }
    }

    fn setups_mut(&mut self) -> impl Iterator<Item = &mut Setup> {
        let of_runs = self.runs.all.iter_mut().map(|run| &mut run.setup);
        std::iter::once(&mut self.setup).chain(of_runs).chain(self.tabs.setups_mut())
    }

    /// Holds what the inputs are now against the record. Results keep their record, which makes them stale.
    fn compare_inputs(&mut self) -> Result<()> {
        let (mut now, mut replaced) = (HashMap::new(), Vec::new());
        for path in self.setups_mut().flat_map(|setup| setup.paths()) {
            if !now.contains_key(&path) {
                now.insert(path.clone(), Digest::of(&path)?);
            }
        }
        let contents = |setup: &Setup| setup.paths().iter().map(|path| now[path]).collect::<Vec<_>>();
        for setup in self.setups_mut() {
            if setup.contents.is_empty() {
                setup.contents = contents(setup);
            }
            let recorded = setup.paths().into_iter().zip(&setup.contents);
            replaced.extend(recorded.filter(|(path, held)| now[path] != **held).map(|(path, _)| path));
        }
        replaced.extend(self.tabs.mark_replaced_rivals()?);
        (self.setup.contents, self.replaced) = (contents(&self.setup), replaced);
        Ok(())
    }

    /// The session with `new` in place of `old`. Other missing inputs are looked for beside it.
    pub fn moved(mut self, old: &Path, new: &Path) -> Self {
        for input in self.paths_mut().into_iter().filter(|input| !input.exists()) {
            let beside = new.with_file_name(input.file_name().unwrap_or_default());
            if input == old {
                *input = new.to_owned();
            } else if beside.exists() {
                *input = beside;
            }
        }
        Self { changed: true, ..self }
    }

    /// The command that goes on: it restores the session, or asks for an input that is not beside the session either.
    pub fn relinked(mut self) -> Result<Command> {
        let Some(missing) = self.paths_mut().into_iter().find(|input| !input.exists()).cloned() else {
            self.compare_inputs()?;
            return Ok(Command::Restore(Box::new(self)));
        };
        match self.path.with_file_name(missing.file_name().unwrap_or_default()) {
            beside if beside.exists() => self.moved(&missing, &beside).relinked(),
            _ => Ok(Command::Dialog(Box::new(Dialog::Missing { session: Box::new(self), path: missing }))),
        }
    }
}

/// `path` from `folder`, with each `..` taking back a name.
fn joined(folder: &Path, path: &Path) -> PathBuf {
    let mut full = folder.to_owned();
    for part in path.components() {
        if part != Component::ParentDir || !full.pop() {
            full.push(part);
        }
    }
    full
}

impl App {
    pub(super) fn session(&self, loaded: &Loaded) -> Session {
        let work = &self.work;
        Session {
            setup: loaded.setup.clone(),
            settings: work.settings.clone(),
            live: work.live,
            pins: work.pins.clone(),
            view: work.view,
            tab: self.tab,
            tabs: self.tabs.states(),
            runs: work.runs.list.clone(),
            libraries: work.libraries.open.clone(),
            replaced: Vec::new(),
            path: PathBuf::new(),
            changed: false,
        }
    }

    pub(super) fn restore(&mut self, session: Session) {
        let Session { setup, settings, live, pins, view, tab, tabs, runs, libraries, path, changed, replaced } =
            session;
        self.work.replace_data(DataForm::of(&setup));
        let work = &mut self.work;
        (work.settings, work.live, work.pins, work.view, work.runs, work.unsaved) =
            (settings, live, pins, view, Runs::restored(runs), changed);
        work.libraries.open = libraries;
        for input in replaced {
            work.report(&Error::file(
                input,
                "does not hold what it did when the session's results were made, so they are stale; run them again",
            ));
        }
        (self.tab, self.tabs) = (tab, tabs.into());
        self.preferences.remember(vec![path.clone()]);
        self.session_path = Some(path);
    }
}
