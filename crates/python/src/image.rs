//! A cube on its way from Python or to it, as a dictionary like `_image.Image`.

use crate::work::raised;
use numpy::{PyArray3, PyReadonlyArray3};
use pyo3::prelude::*;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Band, Cube, Georef, memory, updated};

pub struct Image(pub Cube);

#[derive(FromPyObject, IntoPyObject)]
#[pyo3(from_item_all)]
struct Fields<Values> {
    name: String,
    /// Indexed `[band, row, column]`.
    values: Values,
    wavelengths: Option<Vec<f64>>,
    fwhm: Option<Vec<f64>>,
    band_names: Option<Vec<String>>,
    /// GDAL's geotransform.
    transform: Option<[f64; 6]>,
    crs: Option<String>,
}

impl<'py> FromPyObject<'_, 'py> for Image {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let fields: Fields<PyReadonlyArray3<f32>> = object.extract()?;
        let values = fields.values.as_array();
        let (count, height, width) = values.dim();
        let band = |index: usize| {
            updated!(Band {
                name: fields.band_names.as_ref().and_then(|names| names.get(index).cloned()),
                wavelength_nm: fields.wavelengths.as_ref().and_then(|centres| centres.get(index).copied()),
                fwhm_nm: fields.fwhm.as_ref().and_then(|widths| widths.get(index).copied()),
                ..Band::default()
            })
        };
        let header = Header {
            georef: fields.transform.map(|transform| Georef::new(transform, fields.crs.clone())),
            ..Header::new(&fields.name, width, height, (0..count).map(band).collect())
        };
        memory::require(4.0 * values.len() as f64, || format!("a copy of {}", header.name)).map_err(raised)?;
        Ok(Self(Cube::from_parts(header, values.to_owned())))
    }
}

impl<'py> IntoPyObject<'py> for Image {
    type Target = pyo3::types::PyDict;
    type Output = Bound<'py, Self::Target>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let header = self.0.header().clone();
        let fields = Fields {
            values: PyArray3::from_owned_array(py, self.0.into_values()),
            wavelengths: header.wavelengths_nm(),
            fwhm: header.bands.iter().map(|band| band.fwhm_nm).collect(),
            band_names: header.bands.iter().map(|band| band.name.clone()).collect(),
            transform: header.georef.as_ref().map(|georef| georef.map_from_pixel),
            crs: header.georef.and_then(|georef| georef.crs_wkt),
            name: header.name,
        };
        fields.into_pyobject(py)
    }
}
