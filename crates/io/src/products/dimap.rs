//! The parts of SNAP's XML that describe the bands. The rest holds the product's whole history, and may be huge.

use crate::text::decode;
use crate::{failed, limits};
use memchr::memmem;
use ringfuse_core::error::size_text;
use ringfuse_core::{Error, Result, memory};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

const ROOT: &str = "Dimap_Document";
const WANTED: [&str; 2] = ["Spectral_Band_Info", "PRODUCT_SCENE_RASTER_START_TIME"];

/// A file's path, length and date.
type Identity = (PathBuf, u64, Option<SystemTime>);

/// Of a `.dim` file. The last one is remembered, as each of its bands asks for it.
pub(super) fn of_file(path: &Path) -> Result<Arc<str>> {
    static LAST: Mutex<Option<(Identity, Arc<str>)>> = Mutex::new(None);
    let metadata = path.metadata().map_err(failed(path))?;
    let identity = (path.to_owned(), metadata.len(), metadata.modified().ok());
    let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, text)) = last.as_ref().filter(|(own, _)| *own == identity) {
        return Ok(text.clone());
    } else if metadata.len() > limits::PRODUCT_XML_BYTES {
        return Err(Error::file(path, format!("is larger than {}, the limit", size_text(limits::PRODUCT_XML_BYTES))));
    }
    memory::require(metadata.len() as f64, || format!("reading {}", path.display()))?;
    let text: Arc<str> = of_bytes(&std::fs::read(path).map_err(failed(path))?, path)?.into();
    *last = Some((identity, text.clone()));
    Ok(text)
}

pub(super) fn is_dimap(bytes: &[u8]) -> bool {
    memmem::find(bytes, format!("<{ROOT}").as_bytes()).is_some()
}

/// `path` is only for messages.
pub(super) fn of_bytes(bytes: &[u8], path: &Path) -> Result<String> {
    if memmem::rfind(bytes, format!("</{ROOT}>").as_bytes()).is_none() {
        return Err(Error::file(path, "its XML is damaged (it has no end); fetch the product again"));
    }
    let mut text = String::new();
    for name in WANTED {
        let (opening, closing) = (format!("<{name}>"), format!("</{name}>"));
        let mut rest = bytes;
        while let Some(start) = memmem::find(rest, opening.as_bytes()) {
            let end =
                memmem::find(&rest[start..], closing.as_bytes()).map_or(rest.len(), |at| start + at + closing.len());
            text += &decode(&rest[start..end]);
            rest = &rest[end..];
        }
    }
    Ok(text)
}
