//! Files and coordinate systems, lent to the numerics.

use crate::gdal::{reproject_points, same_crs};
use crate::response_table::read_response_table;
use ringfuse_core::cube::ResponseTable;
use ringfuse_core::{Georef, Host, Result};
use std::path::Path;

/// The host that has files, and GDAL.
pub struct Files;

impl Host for Files {
    fn response_table(&self, path: &Path, hsi_bands: usize) -> Result<ResponseTable> {
        read_response_table(path, hsi_bands)
    }

    fn matrix(&self, path: &Path) -> Result<ndarray::Array2<f64>> {
        crate::matrix::read_matrix(path)
    }

    fn same_crs(&self, a: &Georef, b: &Georef) -> bool {
        same_crs(a, b)
    }

    fn reproject(&self, from: &Georef, to: &Georef, points: &mut [[f64; 2]]) -> Result<()> {
        reproject_points(from, to, points)
    }
}
