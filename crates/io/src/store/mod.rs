//! The program's own files, saved rings and sessions, each under a format name and version.

mod container;
mod digest;
mod ring_file;

pub use digest::Digest;
pub(crate) use ring_file::{is_ring_file, open_ring, ring_bytes};

use ringfuse_core::{Error, Result};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// A kind of file, at the version that this release writes. Every earlier version must still open.
pub struct Format {
    pub name: &'static str,
    pub version: u32,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    format: String,
    version: u32,
    content: T,
}

impl Format {
    pub fn encode<T: Serialize>(&self, content: &T) -> Result<Vec<u8>> {
        let envelope = Envelope { format: self.name.into(), version: self.version, content };
        serde_json::to_vec_pretty(&envelope)
            .map_err(|error| Error::invalid(format!("cannot write a {}: {error}", self.name)))
    }

    /// `path` is only for messages.
    pub fn decode<T: DeserializeOwned>(&self, bytes: &[u8], path: &Path) -> Result<T> {
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let damaged = |error| self.damaged(path, error);
        let Envelope { format, version, content: serde::de::IgnoredAny } =
            serde_json::from_slice(bytes).map_err(damaged)?;
        self.accept(&format, version, path)?;
        Ok(serde_json::from_slice::<Envelope<T>>(bytes).map_err(damaged)?.content)
    }

    pub fn damaged(&self, path: &Path, cause: impl std::fmt::Display) -> Error {
        Error::file(path, format!("is not a {}, or is damaged: {cause}", self.name))
    }

    /// Refuses a file of another kind, or of a later version.
    fn accept(&self, format: &str, version: u32, path: &Path) -> Result<()> {
        if format != self.name {
            return Err(Error::file(path, format!("is a {format}, not a {}", self.name)));
        }
        if version > self.version {
            let cause = format!(
                "was saved by a newer ringfuse (format version {version}; this one reads up to {}). Update ringfuse to open it",
                self.version
            );
            return Err(Error::file(path, cause));
        }
        Ok(())
    }
}
