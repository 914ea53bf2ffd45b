//! Outputs, which appear whole or not at all and never replace an input.

mod destination;
mod recode;
#[cfg(test)]
mod tests;
mod writer;

pub use destination::Destination;
pub(crate) use writer::CubeWriter;

use ringfuse_core::cube::Raster;
use ringfuse_core::{Cube, Result};
use std::path::Path;

/// Writes a float32 cube as GeoTIFF (`.tif`) or ENVI (`.img`, `.dat`, `.bsq`, `.hdr`).
///
/// An existing file is replaced only with `overwrite`, and a file that the cube was read from never is.
pub fn write(path: impl AsRef<Path>, cube: &Cube, overwrite: bool) -> Result<()> {
    let header = cube.header();
    let mut writer = Destination::cube(path.as_ref(), &header.files, overwrite)?.create(header)?;
    writer.write(header.whole(), cube.values())?;
    writer.finish()
}
