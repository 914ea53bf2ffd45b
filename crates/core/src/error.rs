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
    /// The HSI could not be placed on the MSI.
    #[error(transparent)]
    Refused(Refusal),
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
    #[doc(hidden)]
    pub fn file(path: impl AsRef<Path>, cause: impl Display) -> Self {
        Self::File { path: path.as_ref().to_owned(), cause: cause.to_string() }
    }

    #[doc(hidden)]
    pub fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid(message.into())
    }
}

/// Why the HSI was given no place on the MSI. `Display` gives the reason, and the remedies as the command line has them.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The map puts the images apart.
    #[error(
        "{hsi} and {msi} do not overlap on the map; check that they show the same place and that each has the right coordinate system, or give tie points"
    )]
    NoOverlap {
        /// The HSI's name.
        hsi: String,
        /// The MSI's name.
        msi: String,
    },
    /// The tie points, or the HSI's own control points, are too few, lie on one line or lie outside an image.
    #[error("{0}")]
    Points(String),
    /// The HSI has a place on the MSI, but the images do not match there. They can be fused by force.
    #[error("{evidence}; {remedy}; or fuse them anyway with --force")]
    NoMatch {
        /// Where a match was sought, and how good the best one was.
        evidence: String,
        /// What to try first.
        remedy: Remedy,
    },
}

/// What may bring two images that do not match into agreement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Remedy {
    /// Registration was switched off.
    #[error("let it be registered with --register auto")]
    Register,
    /// The tie points may be wrong.
    #[error("check the tie points")]
    CheckTiePoints,
    /// The map positions may be wrong.
    #[error("check the files and their coordinate systems, or give three tie points")]
    CheckMap,
    /// The files may be of different places.
    #[error("check the files, or give three tie points")]
    CheckFiles,
}

/// A byte count in binary units, such as `1.5 GiB`.
pub fn size_text(bytes: u64) -> String {
    let (mut value, mut unit) = (bytes as f64, "B");
    for larger in ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"] {
        if value < 1024.0 {
            break;
        }
        (value, unit) = (value / 1024.0, larger);
    }
    format!("{value:.*} {unit}", usize::from(unit != "B"))
}
