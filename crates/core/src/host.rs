//! What the numerics cannot do for themselves, and ask of the program around them.

use crate::cube::ResponseTable;
use crate::{Error, Georef, Result};
use ndarray::Array2;
use std::path::Path;

/// Reads the files that options name, and converts between coordinate systems.
pub trait Host: Send + Sync {
    /// The table of responses at `path`, for an HSI of so many bands.
    fn response_table(&self, path: &Path, hsi_bands: usize) -> Result<ResponseTable>;

    /// The one table of numbers at `path`, as it is stored.
    fn matrix(&self, path: &Path) -> Result<Array2<f64>>;

    /// Whether map coordinates mean the same in both. A grid with no coordinate system shares the other's.
    fn same_crs(&self, a: &Georef, b: &Georef) -> bool;

    /// Moves `[x, y]` map positions from one coordinate system to the other.
    fn reproject(&self, from: &Georef, to: &Georef, points: &mut [[f64; 2]]) -> Result<()>;
}

/// The host of a program that has only arrays: it refuses files, and grids in different coordinate systems.
pub struct ArraysOnly;

impl Host for ArraysOnly {
    fn response_table(&self, path: &Path, _: usize) -> Result<ResponseTable> {
        Err(Error::file(path, "cannot be read here; give the response as a matrix or a sensor's name"))
    }

    fn matrix(&self, path: &Path) -> Result<Array2<f64>> {
        Err(Error::file(path, "cannot be read here; give its numbers as an array"))
    }

    fn same_crs(&self, a: &Georef, b: &Georef) -> bool {
        a.crs_wkt.is_none() || b.crs_wkt.is_none() || a.crs_wkt == b.crs_wkt
    }

    fn reproject(&self, from: &Georef, to: &Georef, _: &mut [[f64; 2]]) -> Result<()> {
        match self.same_crs(from, to) {
            true => Ok(()),
            false => {
                Err(Error::invalid("positions cannot be converted here; give both images in one coordinate system"))
            }
        }
    }
}
