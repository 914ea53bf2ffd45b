//! Sizes past which a file is refused before anything large is allocated. All lie well above real sensors.

use ringfuse_core::{Error, Result};
use std::path::Path;

/// For headers, tables and other text.
pub(super) const TEXT_BYTES: u64 = 16 << 20;
pub(super) const BANDS: u64 = 20_000;
/// For the width and the height, in pixels.
pub(super) const SIDE: u64 = 1_000_000;
/// For the cells of a table, blank ones included.
pub(super) const CELLS: usize = 8_000_000;
/// For the files and folders of an archive. A Zarr store has a file for each chunk.
pub(super) const ENTRIES: usize = 200_000;
/// For a product's XML, in which SNAP keeps the whole history of its processing.
pub(super) const PRODUCT_XML_BYTES: u64 = 1 << 30;

/// What an archive of this length may unpack to. Measured data shrinks to a half or a tenth, and zeros to a thousandth.
pub(super) fn unpacked_bytes(packed_bytes: u64) -> u64 {
    packed_bytes.saturating_mul(100).clamp(512 << 20, 256 << 30)
}

pub(super) fn check_shape(path: &Path, width: u64, height: u64, bands: u64) -> Result<()> {
    let fault = if width == 0 || height == 0 || bands == 0 {
        "so it is empty".into()
    } else if width > SIDE || height > SIDE || bands > BANDS {
        format!("past the limit of {SIDE} pixels a side and {BANDS} bands")
    } else {
        return Ok(());
    };
    Err(Error::file(path, format!("declares {width}×{height} pixels and {bands} bands, {fault}")))
}
