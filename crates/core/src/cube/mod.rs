//! The cube, its bands and its grid: plain data.
//!
//! Arrays are always indexed `[band, row, column]`, hold physical units, and mark nodata with NaN.

pub mod auxiliary;
mod band;
mod geolocation;
mod grid;
mod labels;
mod library;
mod map_unit;
mod raster;
mod response_table;
mod rpc;

pub use band::Band;
pub use geolocation::{ControlPoint, Geolocation, MapPoints};
pub use grid::{Georef, Window};
pub use labels::{Class, Labels};
pub use library::Library;
pub use map_unit::{METRES_PER_FOOT, MapUnit};
pub use raster::{Cropped, Header, Raster};
pub use response_table::{Listed, ResponseTable};
pub use rpc::Rpc;

use crate::{Error, Result};
use ndarray::{Array3, ArrayView3};

/// An image of any number of bands, held in memory.
#[derive(Clone, Debug)]
pub struct Cube {
    header: Header,
    values: Array3<f32>,
}

impl Cube {
    /// Wraps an array indexed `[band, row, column]`. NaN marks nodata.
    pub fn new(values: Array3<f32>) -> Self {
        let (bands, height, width) = values.dim();
        Self::from_parts(Header::new("array", width, height, vec![Band::default(); bands]), values)
    }

    #[doc(hidden)]
    pub fn from_parts(header: Header, values: Array3<f32>) -> Self {
        assert_eq!(values.dim(), (header.bands.len(), header.height, header.width));
        let values = if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };
        Self { header, values }
    }

    /// Gives each band its centre wavelength.
    pub fn with_wavelengths_nm(mut self, wavelengths_nm: &[f64]) -> Result<Self> {
        let (given, bands) = (wavelengths_nm.len(), self.header.bands.len());
        if given != bands {
            return Err(Error::invalid(format!("{given} wavelengths were given for {bands} bands")));
        }
        for (band, &nm) in self.header.bands.iter_mut().zip(wavelengths_nm) {
            band.wavelength_nm = Some(nm);
        }
        Ok(self)
    }

    /// Places the cube on the map.
    pub fn with_georef(mut self, georef: Georef) -> Self {
        self.header.georef = Some(georef);
        self
    }

    /// The values, indexed `[band, row, column]`.
    pub fn values(&self) -> ArrayView3<'_, f32> {
        self.values.view()
    }

    /// Gives up the values, indexed `[band, row, column]`.
    pub fn into_values(self) -> Array3<f32> {
        self.values
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.header.width
    }

    /// The number of rows.
    pub fn height(&self) -> usize {
        self.header.height
    }

    /// What is known of each band.
    pub fn bands(&self) -> &[Band] {
        &self.header.bands
    }

    /// The bands, to name them or switch them off.
    pub fn bands_mut(&mut self) -> &mut [Band] {
        &mut self.header.bands
    }

    /// Marks as bad each band that is all nodata or constant.
    pub(crate) fn mark_empty_bands(&mut self) {
        for (band, image) in self.header.bands.iter_mut().zip(self.values.outer_iter()) {
            let mut values = image.iter().filter(|value| value.is_finite());
            band.bad |= values.next().is_none_or(|first| values.all(|value| value == first));
        }
    }

    /// Where the cube lies on the map, if that is known.
    pub fn georef(&self) -> Option<&Georef> {
        self.header.georef.as_ref()
    }

    /// Anything doubtful that was found while reading the cube.
    pub fn warnings(&self) -> &[String] {
        &self.header.warnings
    }
}
