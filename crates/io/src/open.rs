//! Opens any supported file or folder as a cube.

use crate::fill::Fill;
use crate::format::Format;
use crate::source::Source;
use crate::{Input, auxiliary, calibration, dead, download, products, sidecar, store, wavelengths};
use ndarray::Array3;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Cube, Error, Result, Stop, Window};
use std::path::Path;
use std::sync::Arc;

impl Input {
    /// Reads the whole cube into memory.
    pub fn read(&self) -> Result<Cube> {
        let raster = open(self)?;
        raster.load(raster.header().whole())
    }
}

/// Reads a whole cube into memory, in physical units with NaN for nodata.
pub fn read(path: impl AsRef<Path>) -> Result<Cube> {
    Input::new(path.as_ref()).read()
}

/// Opens a cube to be read by window.
pub fn open(input: &Input) -> Result<Arc<dyn Raster>> {
    open_unless_stopped(input, &Stop::default())
}

/// As [`open`]. Unpacking an archive is the one step that takes long enough to be stopped.
pub(crate) fn open_unless_stopped(input: &Input, stop: &Stop) -> Result<Arc<dyn Raster>> {
    calibration::applied(open_as_stored(input, stop)?, input)
}

fn open_as_stored(input: &Input, stop: &Stop) -> Result<Arc<dyn Raster>> {
    if store::is_ring_file(&input.path) {
        return Ok(Arc::new(store::open_ring(&input.path)?));
    }
    let listed = input.wavelengths.as_deref().map(wavelengths::read_list).transpose()?;
    let listed_bands = listed.as_ref().map(|list| list.centres.len());
    let mut source = match Format::of(&input.path) {
        Ok(Format::Archive) => download::open(input, listed_bands, stop)?,
        _ => products::open(input, listed_bands)?,
    };
    let header = &mut source.header;
    if let (Some(list), Some(path)) = (listed, &input.wavelengths) {
        list.apply(header, &path.display().to_string()).map_err(|cause| Error::file(path, cause))?;
        header.files.push(path.clone());
    }
    sidecar::fill_wavelengths(&input.path, header);
    auxiliary::mark_auxiliary_bands(header);
    let fills = if input.nodata.is_none() { Fill::find(&mut source)? } else { Vec::new() };
    let mut opened = Opened { source, fills };
    let mut header = opened.header().clone();
    dead::mark_dead_bands(&opened, &mut header)?;
    opened.source.header = header;
    Ok(Arc::new(opened))
}

/// A source without its undeclared fill.
struct Opened {
    source: Source,
    fills: Vec<Fill>,
}

impl Raster for Opened {
    fn header(&self) -> &Header {
        &self.source.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let Header { name, width, height, .. } = self.header();
        if window.cols().end > *width || window.rows().end > *height {
            return Err(Error::file(name, format!("the window {window} reaches outside its {width}×{height} pixels")));
        }
        let mut values = self.source.read_bands(window, bands)?;
        self.fills.iter().for_each(|fill| fill.remove(self.header(), window, bands, &mut values));
        Ok(values)
    }
}
