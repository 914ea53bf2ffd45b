//! Saved rings: a fused result in its factored form, as gzipped JSON. They open like any other cube.

use super::Format;
use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use ringfuse_core::run::Fused;
use ringfuse_core::{Error, Result};
use std::io::{Read, Write};
use std::path::Path;

const FORMAT: Format = Format { name: "ringfuse ring", version: 2 };

pub(crate) fn is_ring_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("ring"))
}

pub(crate) fn ring_bytes(fused: &Fused) -> Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder
        .write_all(&FORMAT.encode(fused)?)
        .and_then(|()| encoder.finish())
        .map_err(|error| Error::invalid(error.to_string()))
}

pub(crate) fn open_ring(path: &Path) -> Result<Fused> {
    let file = std::fs::File::open(path).map_err(|error| Error::file(path, error))?;
    // Packed numbers barely compress, so anything that swells far past its size is no ring.
    let limit = file.metadata().map_or(0, |metadata| metadata.len()).saturating_mul(200).max(64 << 20);
    let mut bytes = Vec::new();
    let read = GzDecoder::new(file).take(limit).read_to_end(&mut bytes);
    read.map_err(|error| Error::file(path, format!("is not a ringfuse ring, or is damaged: {error}")))?;
    Ok(FORMAT.decode::<Fused>(&bytes, path)?.opened_from(path))
}
