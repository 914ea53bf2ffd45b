//! A TIFF with a page for each band, as laboratory cameras and ImageJ save it.

use super::dataset::{self, local_name};
use super::{Messages, c_text};
use crate::limits;
use crate::source::Source;
use gdal::{Dataset, Metadata};
use ndarray::Array3;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Band, Error, Result, Window};
use std::ffi::CString;
use std::path::Path;
use std::sync::Arc;

/// A page is opened for each read, as there may be more of them than a process can keep open.
struct Pages {
    header: Header,
    /// GDAL's name for each.
    names: Vec<CString>,
}

fn page_name(path: &Path, place: &str) -> CString {
    c_text([format!("GTIFF_DIR:{place}:").as_bytes(), local_name(path).as_bytes()].concat())
}

fn open_page(path: &Path, name: &CString) -> Option<Dataset> {
    dataset::open_beside(name, dataset::RASTER, &["GTiff"], &[crate::file_name(path)])
}

/// The numbers, from 1, of the pages that are no overviews or masks.
pub(super) fn numbers(dataset: &Dataset) -> Vec<usize> {
    // SAFETY: the dataset is live.
    let items = unsafe { dataset::metadata(dataset.c_dataset(), "SUBDATASETS") };
    items.iter().filter_map(|(_, name)| name.strip_prefix("GTIFF_DIR:")?.split(':').next()?.parse().ok()).collect()
}

/// Makes a band of each page that is like the first, which `first` has read.
pub(super) fn as_bands(path: &Path, mut first: Source, numbers: &[usize]) -> Result<Source> {
    let (messages, mut names) = (Messages::collect(), Vec::new());
    let Header { width, height, .. } = first.header;
    limits::check_shape(path, width as u64, height as u64, numbers.len() as u64)?;
    for number in numbers {
        let fault = || Error::file(path, messages.explain(&format!("page {number} is truncated or damaged")));
        let page = open_page(path, &page_name(path, &number.to_string())).ok_or_else(fault)?;
        if page.raster_size() == (width, height) && page.raster_count() == 1 {
            let band = page.rasterband(1).map_err(|_| fault())?;
            super::tiff::check_length(path, std::slice::from_ref(&band))?;
            // By its offset a page is found at once, and by its number only through all those before it.
            let offset = band.metadata_item("IFD_OFFSET", "TIFF");
            names.push(page_name(path, &offset.map_or(number.to_string(), |offset| format!("off:{offset}"))));
        }
    }
    if names.len() < numbers.len() {
        first.header.warnings.push(format!("{} pages unlike the first were left out", numbers.len() - names.len()));
    }
    if names.len() < 2 {
        return Ok(first);
    }
    let format = format!("{}, a page for each band", first.header.format);
    let header = Header { bands: vec![Band::default(); names.len()], format, wavelength_source: None, ..first.header };
    let physical = vec![first.physical[0]; names.len()];
    Ok(Source { header: header.clone(), physical, stored: Arc::new(Pages { header, names }) })
}

impl Raster for Pages {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let (messages, path) = (Messages::collect(), Path::new(&self.header.name));
        let mut part = Array3::zeros((bands.len(), window.height, window.width));
        for (mut image, &band) in part.outer_iter_mut().zip(bands).filter(|_| window.pixels() > 0) {
            let values = image.as_slice_mut().expect("the layout is standard");
            if !open_page(path, &self.names[band]).is_some_and(|page| dataset::read(&page, window, &[0], values)) {
                return Err(Error::file(path, messages.explain("is truncated or damaged")));
            }
        }
        Ok(part)
    }
}
