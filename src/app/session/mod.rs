//! Sessions: everything but the inputs themselves, which are named by relative path.
//!
//! Results are stored, not just their settings, so a session shows the same numbers in any later release.

pub mod classes;
pub mod compare;
pub mod fuse;
pub mod learn;
pub mod materials;
pub mod ranks;
mod tabs;

pub use tabs::{Tab, TabStates};

use super::work::{OpenLibrary, RunList, Setup, Spectrum, View};
use ringfuse_core::{Error, Result, Settings};
use ringfuse_io::store::{Digest, Format};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::path::{Component, Path, PathBuf};
use tabs::require;

pub const EXTENSION: &str = "ringfuse";
const FORMAT: Format = Format { name: "ringfuse session", version: 2 };

pub fn is_session_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(EXTENSION))
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Session {
    pub setup: Setup,
    pub settings: Settings,
    pub live: bool,
    pub pins: Vec<[usize; 2]>,
    pub view: View,
    pub tab: Tab,
    pub tabs: TabStates,
    pub runs: RunList,
    #[serde(default)]
    pub libraries: Vec<OpenLibrary>,
    /// The spectrum whose angle to each pixel is mapped.
    #[serde(default)]
    pub mapped: Option<Spectrum>,
    /// The file that it was read from.
    #[serde(skip)]
    pub path: PathBuf,
    /// Whether an input was found somewhere else.
    #[serde(skip)]
    pub changed: bool,
    /// The inputs that no longer hold what they did.
    #[serde(skip)]
    pub replaced: Vec<PathBuf>,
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
            let (as_written, as_linked) = (joined(folder, input), resolved(&folder.join(&input)));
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
            (options.conflicts, options.stated_extent, options.force) = (ringfuse_core::Conflicts::Msi, true, true);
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
    pub fn compare_inputs(&mut self) -> Result<()> {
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

/// An absolute path with no `..` in it, as far as its folders exist. Links after the last `..` stay as they are.
pub fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or(path.to_owned());
    let climb = path.ancestors().find(|start| start.components().next_back() == Some(Component::ParentDir));
    let plain = climb.and_then(|start| Some(start.canonicalize().ok()?.join(path.strip_prefix(start).ok()?)));
    plain.unwrap_or(path)
}
