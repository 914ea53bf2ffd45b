//! ENVI: a text header beside raw data.
//!
//! The header is parsed here and not by GDAL, which silently drops fields from ordinary headers and reads a
//! truncated file as zeros. GDAL still interprets the map fields.

mod aux_xml;
mod location;
mod pair;
mod read;
mod write;

use crate::fields::Fields;
pub(super) use pair::{Pair, dependent_files, describing_header};
pub(super) use read::open;
pub(super) use write::{cube_header, library_header, place_fields};

#[cfg(test)]
mod tests;
