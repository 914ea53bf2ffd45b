//! Opens any supported file or folder as a cube.

use super::fill::Fill;
use super::source::Source;
use super::{
    AxisOrder, Nodata, arrays, auxiliary, dead, envi, extension, failed, folder, gdal, products, sidecar, wavelengths,
};
use crate::store;
use ndarray::Array3;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Cube, Error, Result, Window};
use serde::{Deserialize, Serialize};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A cube on disk, with the choices that its file leaves open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Input {
    /// The file, either file of an ENVI pair, a product's folder or metadata, or a folder with one image for each band.
    pub path: PathBuf,
    /// Which array of a MATLAB, netCDF or HDF5 file to read. Several, separated by commas, are stacked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
    /// The meaning of a bare array's axes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub axes: Option<AxisOrder>,
    /// A list of wavelengths to use in place of the file's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wavelengths: Option<PathBuf>,
    /// What marks nodata, in place of what the file declares or seems to use.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodata: Option<Nodata>,
}

impl Input {
    /// Every path that it names.
    pub(crate) fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [Some(&mut self.path), self.wavelengths.as_mut()].into_iter().flatten()
    }

    /// The command line's flags for how it is read, with their values where it has them.
    pub(crate) fn flags(&self) -> Vec<(&'static str, Option<String>)> {
        vec![
            ("variable", self.variable.clone()),
            ("axes", self.axes.map(|axes| axes.to_string())),
            ("nodata", self.nodata.map(|nodata| nodata.to_string())),
            ("wavelengths", self.wavelengths.as_ref().map(|path| path.display().to_string())),
        ]
    }

    /// The cube at `path`, with every choice left to the reader.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), variable: None, axes: None, wavelengths: None, nodata: None }
    }

    /// The warning for a format that has no variables and fixed axes, if either was chosen.
    pub(super) fn unused_choices(&self) -> Option<String> {
        let warning = "the variable and axis order were ignored, as this format fixes both";
        (self.variable.is_some() || self.axes.is_some()).then(|| warning.into())
    }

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
    if store::is_ring_file(&input.path) {
        return Ok(Arc::new(store::open_ring(&input.path)?));
    }
    let listed = input.wavelengths.as_deref().map(wavelengths::read_list).transpose()?;
    let mut source = Source::open(input, listed.as_ref().map(|list| list.centres.len()))?;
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

impl Source {
    /// `listed_bands` is the length of the user's list of wavelengths.
    pub(super) fn open(input: &Input, listed_bands: Option<usize>) -> Result<Self> {
        let described = |mut source: Self, image: &Path| -> Result<Self> {
            products::describe_image(image, &mut source)?;
            source.header.warnings.extend(input.unused_choices());
            Ok(source)
        };
        let mut source = match products::open(input)? {
            Some(product) => product,
            None => match Format::of(&input.path)? {
                Format::Folder => folder::open(input)?,
                Format::Envi(pair) => described(envi::open(&pair)?.into(), &pair.data)?,
                Format::Image(path) => described(gdal::open_image(&path)?.into_source(&path)?, &path)?,
                Format::Arrays(kind) => arrays::open_cube(input, kind, listed_bands)?,
            },
        };
        source.override_nodata(input.nodata);
        Ok(source)
    }
}

pub(super) enum Format {
    Folder,
    Envi(envi::Pair),
    /// GeoTIFF and the other formats that GDAL reads as bands.
    Image(PathBuf),
    Arrays(arrays::Kind),
}

impl Format {
    /// Goes by content before name, since ENVI data may have any extension or none.
    pub fn of(path: &Path) -> Result<Self> {
        let metadata = std::fs::metadata(path).map_err(failed(path))?;
        if metadata.is_dir() {
            return Ok(Self::Folder);
        } else if !metadata.is_file() {
            return Err(Error::file(path, "is not an ordinary file"));
        }
        let mut start = Vec::new();
        std::fs::File::open(path).and_then(|file| file.take(520).read_to_end(&mut start)).map_err(failed(path))?;
        let begins = |marks: &[&[u8]]| marks.iter().any(|mark| start.starts_with(mark));
        if start.is_empty() {
            Err(Error::file(path, "is empty (0 bytes)"))
        } else if gdal::is_tiff(&start) || begins(&[b"\x89PNG", b"EHFA_HEADER", b"\0\0\0\x0cjP  "]) {
            Ok(Self::Image(path.to_owned()))
        } else if let Some(kind) = arrays::Kind::of(&start) {
            Ok(Self::Arrays(kind))
        } else if let Some(pair) = envi::Pair::find(path)? {
            Ok(if pair.is_raw() { Self::Envi(pair) } else { Self::Image(pair.data) })
        } else if begins(&[b"PK\x03\x04", b"\x1f\x8b"]) {
            Err(Error::file(path, "is an archive; unpack it and open the cube inside"))
        } else if begins(&[b"version https://git-lfs"]) {
            Err(Error::file(path, "is a Git LFS pointer, not the data; fetch it with git lfs pull"))
        } else if extension(path) == "mat" {
            Err(Error::file(path, "is not a MATLAB file of version 5 or later; save it again with -v7"))
        } else {
            Ok(Self::Image(path.to_owned()))
        }
    }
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
