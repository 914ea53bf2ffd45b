//! A coarse raster shown on the fine grid: each fine pixel has the values of the coarse one that holds it.

use super::Lattice;
use crate::cube::{Header, Raster};
use crate::{Result, Window};
use ndarray::{Array3, ArrayRef3};
use std::sync::Arc;

pub struct Nearest {
    header: Header,
    source: Arc<dyn Raster>,
    lattice: Lattice,
}

impl Nearest {
    pub fn share(source: Arc<dyn Raster>, lattice: Lattice) -> Arc<dyn Raster> {
        let (height, width) = lattice.fine();
        let header = Header { width, height, georef: None, geolocation: None, ..source.header().clone() };
        Arc::new(Self { header, source, lattice })
    }
}

impl Raster for Nearest {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let (lattice, coarse) = self.lattice.part(window, 1);
        Ok(lattice.enlarge(&self.source.read_bands(coarse, bands)?))
    }
}

impl Lattice {
    /// Coarse images on the fine grid, with each pixel repeated; NaN where they do not reach.
    pub fn enlarge(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        let (owners, (rows, cols)) = (self.owners(), self.fine());
        Array3::from_shape_fn((images.dim().0, rows, cols), |(image, row, col)| {
            owners[[row, col]].map_or(f32::NAN, |(row, col)| images[[image, row, col]])
        })
    }
}
