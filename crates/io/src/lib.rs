//! The files of ringfuse: the only crate that knows GDAL, headers and formats.
//!
//! It serves the `ringfuse` crate, whose exports are the stable interface. Its own may change in any release.
//!
//! Readers give physical units with NaN for nodata. Writers make a file appear whole or not at all.

mod alpha;
mod archive;
mod arrays;
mod axes;
mod band_fields;
mod band_tags;
mod calibration;
mod class_files;
mod dead;
mod download;
mod encoding;
mod envi;
mod fields;
mod fill;
mod folder;
mod format;
mod gdal;
mod geolocation;
mod host;
mod image;
mod input;
mod labels;
mod limits;
mod listing;
#[cfg(test)]
mod mangle;
mod masked;
mod matrix;
mod nodata;
mod open;
mod output;
pub mod overlays;
mod physical;
mod products;
mod raw;
mod recipe;
mod response_table;
mod results;
mod shape;
mod sidecar;
mod source;
mod stack;
mod staging;
pub mod store;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod tie_points;
mod tiff_tag;
mod unit;
mod vrt;
mod wavelengths;
mod xmp;

pub use self::gdal::{crs_name, reproject_points, same_crs};
pub use axes::AxisOrder;
pub use class_files::{PlacedClasses, classes_from, paint};
pub use encoding::Encoding;
pub use host::Files;
pub use input::Input;
pub use labels::read_labels;
pub use nodata::Nodata;
pub use open::{open, read};
pub(crate) use output::CubeWriter;
pub use output::Destination;
pub use output::write;
pub use recipe::{Recipe, Source};
pub use results::Output;
use ringfuse_core::cube::auxiliary;
use ringfuse_core::text::band_list;
pub use staging::remove_partial_files;
pub use text::squashed;
pub use tie_points::parse_tie_points;
pub(crate) use tie_points::tie_points_text;

use ringfuse_core::Error;
use std::path::Path;

/// The file's extension in lower case, or nothing.
fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// The folder that holds `path`, which for a bare name is the current one.
fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The system's reason for a failure, without its error number.
fn system_reason(error: &std::io::Error) -> String {
    match error.kind() {
        std::io::ErrorKind::NotFound => "no such file or folder".into(),
        std::io::ErrorKind::UnexpectedEof => "the file ends too early; it is truncated".into(),
        _ => error.to_string().split(" (os error").next().unwrap_or_default().to_lowercase(),
    }
}

/// For `map_err`: a system error that names `path`.
fn failed(path: &Path) -> impl Fn(std::io::Error) -> Error + '_ {
    move |error| Error::file(path, system_reason(&error))
}
