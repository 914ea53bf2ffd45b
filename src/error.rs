//! The one error type. Every message names what failed and, where there is one, the remedy.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. `Display` gives a message fit for users.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("{}: {cause}", path.display())]
    File {
        /// The file as the caller named it.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A file holds several arrays that could be the cube.
    #[error("{}: holds several arrays; choose a variable: {}", path.display(), variables.join(", "))]
    WhichVariable {
        /// The file as the caller named it.
        path: PathBuf,
        /// The names to choose from.
        variables: Vec<String>,
    },
    /// An array's shape does not show which axis holds the bands.
    #[error(
        "{}: cannot tell which axis of its {}×{}×{} array holds the bands; give the axis order (yxb, byx, ...)",
        path.display(), shape[0], shape[1], shape[2]
    )]
    WhichAxes {
        /// The file as the caller named it.
        path: PathBuf,
        /// The array's shape as stored.
        shape: [usize; 3],
    },
    /// An output exists, and replacing it was not asked for.
    #[error("{}: already exists; choose another name, or overwrite it", path.display())]
    Exists {
        /// The file that would be replaced.
        path: PathBuf,
    },
    /// The inputs or settings do not fit together.
    #[error("{0}")]
    Invalid(String),
    /// The work would not fit in memory.
    #[error("{what} needs {} of memory, and {} is available", size_text(*needed_bytes), size_text(*available_bytes))]
    Memory {
        /// What was asked for.
        what: String,
        /// What it would take.
        needed_bytes: u64,
        /// What the machine or the budget allows.
        available_bytes: u64,
    },
    /// The arithmetic broke down.
    #[error("the solver failed: {0}")]
    Numerical(String),
    /// The work was stopped before it had anything to keep.
    #[error("stopped")]
    Stopped,
}

impl Error {
    pub(crate) fn file(path: impl AsRef<Path>, cause: impl Display) -> Self {
        Self::File { path: path.as_ref().to_owned(), cause: cause.to_string() }
    }

    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }
}

/// Parts of messages that the window looks for, to offer a remedy or to name its own controls in place of a flag.
pub(crate) mod phrase {
    /// The images have a place on each other but do not match there, so they can be fused by force.
    pub const NOT_ONE_PLACE: &str = "do not seem to show one place";
    /// The map puts the images apart.
    pub const NO_OVERLAP: &str = "do not overlap";
    /// Tie points are at fault, or would help.
    pub const TIE_POINT: &str = "tie point";
    /// The remedy of fusing a pair that does not match.
    pub const USE_FORCE: &str = "fuse them anyway with --force";
    /// The remedy of searching for the HSI's place.
    pub const USE_REGISTRATION: &str = "let it be registered with --register auto";
}

/// A byte count in binary units, such as `1.5 GiB`.
pub(crate) fn size_text(bytes: u64) -> String {
    let (mut value, mut unit) = (bytes as f64, "B");
    for larger in ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"] {
        if value < 1024.0 {
            break;
        }
        (value, unit) = (value / 1024.0, larger);
    }
    format!("{value:.*} {unit}", usize::from(unit != "B"))
}
