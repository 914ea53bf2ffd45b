//! Files of named arrays (MATLAB, NumPy, netCDF, HDF and Zarr), and which array is the cube.

mod band_axis;
mod bands;
mod cf;
mod choice;
mod layout;
mod length;
mod mat;
mod multidim;
mod npy;
mod swath;
mod variable;
mod zarr;

pub(super) use variable::Variable;

use super::raw::RawRaster;
use super::source::Source;
use super::{AxisOrder, Input, failed, limits, listing};
use layout::Layout;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Band, Result};
use std::sync::Arc;
use swath::Swath;
use variable::Data;

const HDF5_SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Matlab,
    /// Version 7.3, which is HDF5 with every array's axes reversed.
    MatlabHdf,
    Numpy,
    Multidim,
}

impl Kind {
    /// From a file's first 520 bytes.
    pub fn of(start: &[u8]) -> Option<Self> {
        let has_user_block = start.get(512..).is_some_and(|rest| rest.starts_with(HDF5_SIGNATURE));
        let marks: [&[u8]; 5] = [HDF5_SIGNATURE, b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x0e\x03\x13\x01"];
        if start.starts_with(b"MATLAB") {
            Some(if has_user_block || start.starts_with(b"MATLAB 7.3") { Self::MatlabHdf } else { Self::Matlab })
        } else if start.starts_with(b"\x93NUMPY") {
            Some(Self::Numpy)
        } else {
            (has_user_block || marks.iter().any(|mark| start.starts_with(mark))).then_some(Self::Multidim)
        }
    }
}

/// Adds what a product says of one of its arrays.
pub(super) type Describe = fn(&ArrayFile, &Variable, &mut Source);

/// Opens the array that is the cube, or stacks those that are its bands.
pub(super) fn open_cube(file: &ArrayFile) -> Result<Source> {
    let (input, kind) = (file.input, file.kind);
    let chosen = match &input.variable {
        Some(names) if kind != Kind::Numpy => choice::named(&input.path, names, &file.variables)?,
        _ => choice::cube(&input.path, &file.variables)?,
    };
    if let [variable] = chosen[..] {
        return file.open(variable, input.axes);
    }
    let part = |(index, variable): (usize, &Variable)| {
        // A stack takes its place from its first part.
        let open = if index == 0 { ArrayFile::open } else { ArrayFile::open_without_positions };
        Ok((variable.short_name().to_owned(), open(file, variable, input.axes)?))
    };
    Source::stack(&input.path, chosen.into_iter().enumerate().map(part).collect::<Result<_>>()?)
}

/// Opens a class map, for which a file's one image is wanted even if a cube lies beside it.
pub(super) fn open_map(input: &Input, kind: Kind, describe: Describe) -> Result<Arc<dyn Raster>> {
    let file = ArrayFile::new(input, kind, Some(1), describe)?;
    let all = &file.variables;
    let variable = match &input.variable {
        Some(name) if kind != Kind::Numpy => choice::named(&input.path, name, all)?[0],
        _ if all.len() == 1 => &all[0],
        _ => choice::only(&input.path, choice::images(all), all)?,
    };
    Ok(Arc::new(file.open(variable, input.axes)?))
}

/// An open file of arrays.
pub(super) struct ArrayFile<'a> {
    pub input: &'a Input,
    pub variables: Vec<Variable>,
    kind: Kind,
    listed_bands: Option<usize>,
    describe: Describe,
}

impl<'a> ArrayFile<'a> {
    /// `listed_bands` is the length of the user's list of wavelengths, which shows the band axis.
    pub fn new(input: &'a Input, kind: Kind, listed_bands: Option<usize>, describe: Describe) -> Result<Self> {
        let path = listing::zarr_store(&input.path).unwrap_or(&input.path);
        let file = || std::fs::File::open(path).map_err(failed(path));
        let variables = match kind {
            Kind::Matlab => mat::variables(path, file()?)?,
            Kind::Numpy => vec![npy::variable(path, file()?)?],
            Kind::MatlabHdf | Kind::Multidim => multidim::variables(path, kind == Kind::MatlabHdf)?,
        };
        Ok(Self { input, variables, kind, listed_bands, describe })
    }

    /// The text in the array whose name ends so.
    pub fn text(&self, name_end: &str) -> Option<String> {
        self.variables.first()?.array()?.stored.file_text(name_end)
    }

    /// One array as a cube, with all that the file says of it.
    pub fn open(&self, variable: &Variable, axes: Option<AxisOrder>) -> Result<Source> {
        let (mut source, swath) = self.open_described(variable, axes)?;
        if let (Some(swath), None) = (swath, &source.header.georef) {
            swath.locate(&mut source.header);
        }
        Ok(source)
    }

    /// As [`Self::open`], without the cost of reading a position for each pixel.
    pub fn open_without_positions(&self, variable: &Variable, axes: Option<AxisOrder>) -> Result<Source> {
        Ok(self.open_described(variable, axes)?.0)
    }

    fn open_described(&self, variable: &Variable, axes: Option<AxisOrder>) -> Result<(Source, Option<Swath<'_>>)> {
        let (all, mut warnings) = (&self.variables, Vec::new());
        let by_values = || {
            let layout = Layout::of(variable, AxisOrder::BYX);
            let as_stored = self.lay_out(variable, &layout, self.header(variable, &layout).ok()?);
            band_axis::by_values(&as_stored).map(AxisOrder::with_bands_at)
        };
        let input = Input { axes, ..self.input.clone() };
        let layout = Layout::choose(&input, self.kind, variable, all, self.listed_bands, by_values, &mut warnings)?;
        let mut header = Header { warnings, ..self.header(variable, &layout)? };
        bands::describe(variable, all, &layout, &mut header);
        let swath = Swath::find(variable, all, &layout);
        header.georef = cf::grid(variable, all, &layout).filter(|grid| grid.crs_wkt.is_some() || swath.is_none());
        let mut source = self.lay_out(variable, &layout, header);
        (self.describe)(self, variable, &mut source);
        Ok((source, swath))
    }

    fn header(&self, variable: &Variable, layout: &Layout) -> Result<Header> {
        let ([bands, height, width], path) = (layout.lengths, &self.input.path);
        limits::check_shape(path, width, height, bands)?;
        let (format, number) = match (&variable.data, self.kind) {
            (Data::Raw(stored, _), Kind::Numpy) => ("NumPy", stored.number.name()),
            (Data::Raw(stored, _), _) => ("MATLAB", stored.number.name()),
            (Data::Multidim(array), Kind::MatlabHdf) => ("MATLAB 7.3", array.stored.number.clone()),
            (Data::Multidim(array), _) => (&*array.stored.format, array.stored.number.clone()),
        };
        let named = if self.kind == Kind::Numpy { String::new() } else { format!(", variable {}", variable.name) };
        let bands = vec![Band::default(); bands as usize];
        Ok(Header {
            files: vec![path.clone()],
            format: format!("{format}, {number}{named}, {}", layout.text),
            ..Header::new(path.display().to_string(), width as usize, height as usize, bands)
        })
    }

    fn lay_out(&self, variable: &Variable, layout: &Layout, header: Header) -> Source {
        match &variable.data {
            Data::Raw(stored, strides) => Source::from(RawRaster {
                strides: layout.steps.map(|step| step.map_or(0, |(axis, step)| strides[axis] * step)),
                physical: vec![Default::default(); header.bands.len()],
                stored: stored.clone(),
                header,
            }),
            Data::Multidim(array) => array.source(header, layout, self.input.nodata.is_some()),
        }
    }
}
