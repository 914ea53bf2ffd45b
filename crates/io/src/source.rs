//! An opened file: its stored numbers, and what is known of them so far.

use super::Nodata;
use super::physical::{Physical, apply_to_bands};
use ndarray::Array3;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Result, Window};
use std::sync::Arc;

/// A product's metadata and the user's choices may still change the header and the conversions.
#[derive(Clone)]
pub(super) struct Source {
    pub header: Header,
    /// One for each band.
    pub physical: Vec<Physical>,
    /// Gives the numbers as stored.
    pub stored: Arc<dyn Raster>,
}

impl Source {
    /// Puts the user's nodata value, if there is one, in place of the file's.
    pub fn override_nodata(&mut self, nodata: Option<Nodata>) {
        if let Some(nodata) = nodata {
            self.physical.iter_mut().for_each(|physical| physical.nodata = nodata.value());
        }
    }
}

impl Raster for Source {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut values = self.stored.read_bands(window, bands)?;
        apply_to_bands(&self.physical, bands, values.as_slice_mut().expect("the layout is standard"));
        Ok(values)
    }
}
