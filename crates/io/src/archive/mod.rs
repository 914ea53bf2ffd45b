//! Zip, tar and gzip archives, unpacked into a temporary folder that lasts as long as something reads from it.

mod unpack;

use crate::staging::Staging;
use crate::{extension, failed, file_name};
use ringfuse_core::{Error, Result, Stop};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::SystemTime;

/// The folder in a [`Staging`] that holds the archive's files.
const CONTENTS: &str = "contents";
/// Where a tar header has its mark.
const TAR_MARK_AT: usize = 257;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Zip,
    Tar,
    /// Of a tar archive, or of one file.
    Gzip,
}

impl Kind {
    /// From a file's first 512 bytes.
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            _ => start.get(TAR_MARK_AT..)?.starts_with(b"ustar").then_some(Self::Tar),
        }
    }
}

/// Whether the name is that of an archive of several files.
pub(super) fn is_named_so(path: &Path) -> bool {
    ["zip", "tar", "tgz", "npz"].contains(&&*extension(path)) || file_name(path).to_lowercase().ends_with(".tar.gz")
}

/// The names in a zip archive, which are known without unpacking it. There are none in anything else.
pub(super) fn zipped_names(path: &Path) -> Vec<PathBuf> {
    let archive = std::fs::File::open(path).ok().and_then(|file| zip::ZipArchive::new(file).ok());
    archive.iter().flat_map(zip::ZipArchive::file_names).map(PathBuf::from).collect()
}

/// An archive's place, length and date.
type Identity = (PathBuf, u64, Option<SystemTime>);

#[derive(Clone)]
pub(super) struct Unpacked {
    archive: PathBuf,
    staging: Arc<Staging>,
}

impl Unpacked {
    /// An archive that is still open elsewhere in the process is not unpacked again.
    pub fn of(archive: &Path, stop: &Stop) -> Result<Self> {
        static OPEN: Mutex<Vec<(Identity, Weak<Staging>)>> = Mutex::new(Vec::new());
        let open = || OPEN.lock().unwrap_or_else(PoisonError::into_inner);
        let metadata = archive.metadata().map_err(failed(archive))?;
        let identity = (archive.canonicalize().map_err(failed(archive))?, metadata.len(), metadata.modified().ok());
        open().retain(|(_, staging)| staging.strong_count() > 0);
        let known = open().iter().filter(|(own, _)| *own == identity).find_map(|(_, staging)| staging.upgrade());
        let staging = match known {
            Some(staging) => staging,
            None => {
                let staging = Arc::new(Staging::temporary().map_err(failed(&std::env::temp_dir()))?);
                unpack::unpack(archive, &staging.file(CONTENTS), stop)?;
                open().push((identity, Arc::downgrade(&staging)));
                staging
            }
        };
        Ok(Self { archive: archive.to_owned(), staging })
    }

    pub fn root(&self) -> PathBuf {
        self.staging.file(CONTENTS)
    }

    /// A file's path inside the archive.
    pub fn member_name(&self, file: &Path) -> String {
        file.strip_prefix(self.root()).unwrap_or(file).display().to_string()
    }

    /// The text, with the archive's name in place of the temporary folder's.
    pub fn renamed(&self, text: &str) -> String {
        text.replace(&self.root().display().to_string(), &self.archive.display().to_string())
    }

    /// The error, as one about the archive.
    pub fn blamed(&self, error: Error) -> Error {
        match error {
            Error::File { path, cause } => Error::file(self.renamed(&path.display().to_string()), self.renamed(&cause)),
            Error::WhichVariable { variables, .. } => Error::WhichVariable { path: self.archive.clone(), variables },
            Error::WhichAxes { shape, .. } => Error::WhichAxes { path: self.archive.clone(), shape },
            other => other,
        }
    }
}
