//! Files: the only module that knows GDAL, headers and formats.
//!
//! Readers give physical units with NaN for nodata. Writers make a file appear whole or not at all.

mod arrays;
mod auxiliary;
mod axes;
mod band_tags;
mod dead;
mod envi;
mod fill;
mod folder;
mod gdal;
mod geolocation;
mod input;
mod labels;
mod limits;
#[cfg(test)]
mod mangle;
mod nodata;
mod output;
pub(crate) mod overlays;
mod physical;
mod products;
mod raw;
mod response_table;
mod sample;
mod sidecar;
mod source;
mod spreadsheet;
mod stack;
mod table;
mod text;
mod tiff_tag;
mod wavelengths;

pub(crate) use self::gdal::{crs_name, reproject_points, same_crs};
pub(crate) use auxiliary::auxiliary_bands;
pub use axes::AxisOrder;
pub(crate) use input::open;
pub use input::{Input, read};
pub use labels::read_labels;
pub use nodata::Nodata;
pub use output::write;
pub(crate) use output::{CubeWriter, Destination, Encoding, remove_partial_files};
pub(crate) use response_table::{ResponseTable, bell, read_response_table};
pub(crate) use sample::SAMPLE_CREDIT;
pub use sample::{sample, sample_labels};
pub(crate) use spreadsheet::{Cell, csv_bytes};
pub(crate) use text::squashed;

use crate::Error;
use std::path::Path;

/// A table of numbers in a text file: its headings, if it has any, and its rows.
pub(crate) fn read_number_table(path: &Path) -> crate::Result<(Vec<String>, Vec<Vec<f64>>)> {
    let table = table::Table::parse(&text::read_text(path)?).map_err(|cause| Error::file(path, cause))?;
    Ok((table.headings, table.rows))
}

/// The file's extension in lower case, or nothing.
fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(crate) fn file_name(path: &Path) -> String {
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

/// Band indices as users count them, with runs shortened: `1–3, 7`.
pub(crate) fn band_list(indices: &[usize]) -> String {
    let runs = indices.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{}–{}", first + 1, last + 1),
        _ => (run[0] + 1).to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}
