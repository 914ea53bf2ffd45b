//! Files of named arrays (MATLAB, NumPy, netCDF and HDF), and which array is the cube.

mod band_axis;
mod bands;
mod layout;
mod length;
mod mat;
mod multidim;
mod npy;
mod prisma;
mod swath;

use super::raw::{RawRaster, Stored};
use super::source::Source;
use super::{AxisOrder, Input, failed, limits};
use crate::cube::{Header, Raster};
use crate::{Band, Error, Result};
use layout::Layout;
use ndarray::Array2;
use std::path::Path;
use std::sync::Arc;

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

/// A real numeric array in a file.
struct Variable {
    name: String,
    /// As the program that saved it shows it, less any axes of length 1 beyond three.
    shape: Vec<u64>,
    /// One for each axis, or none.
    axis_names: Vec<String>,
    data: Data,
}

enum Data {
    /// With the distance in numbers between neighbours along each axis.
    Raw(Stored, Vec<u64>),
    Multidim(multidim::Array),
}

impl Variable {
    /// An array whose first axis varies fastest if `column_major`, and otherwise its last.
    fn raw(name: String, shape: &[u64], stored: Stored, column_major: bool) -> Self {
        let stride = |axis: usize| {
            let faster = if column_major { &shape[..axis] } else { &shape[axis + 1..] };
            faster.iter().fold(1, |stride: u64, &length| stride.saturating_mul(length))
        };
        let axes = kept_axes(shape);
        let data = Data::Raw(stored, axes.iter().map(|&axis| stride(axis)).collect());
        Self { name, shape: axes.iter().map(|&axis| shape[axis]).collect(), axis_names: Vec::new(), data }
    }

    fn count(&self) -> u64 {
        self.shape.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    /// How many axes are longer than 1.
    fn rank(&self) -> usize {
        self.shape.iter().filter(|&&length| length > 1).count()
    }

    /// The name without its groups or structs.
    fn short_name(&self) -> &str {
        self.name.rsplit(['/', '.']).next().unwrap_or_default()
    }

    /// An attribute as text.
    fn text(&self, name: &str) -> Option<String> {
        if let Data::Multidim(array) = &self.data { array.text(name) } else { None }
    }

    /// The values of a netCDF or HDF image, in double precision.
    fn image(&self) -> Option<Array2<f64>> {
        if let Data::Multidim(array) = &self.data { array.image() } else { None }
    }

    /// The values of a scalar or a short list.
    fn list(&self) -> Option<Vec<f64>> {
        if self.rank() > 1 || self.count() > limits::BANDS {
            return None;
        }
        match &self.data {
            Data::Raw(stored, _) => stored.numbers(0, self.count() as usize, |value| value).ok(),
            Data::Multidim(array) => array.list(),
        }
    }
}

/// Every axis but those of length 1 that make an array more than three-dimensional, such as a single time step.
fn kept_axes(shape: &[u64]) -> Vec<usize> {
    let mut axes: Vec<usize> = (0..shape.len()).collect();
    while let Some(at) = axes.iter().position(|&axis| shape[axis] == 1).filter(|_| axes.len() > 3) {
        axes.remove(at);
    }
    axes
}

fn variables(path: &Path, kind: Kind) -> Result<Vec<Variable>> {
    let file = || std::fs::File::open(path).map_err(failed(path));
    match kind {
        Kind::Matlab => mat::variables(path, file()?),
        Kind::Numpy => Ok(vec![npy::variable(path, file()?)?]),
        Kind::MatlabHdf | Kind::Multidim => multidim::variables(path, kind == Kind::MatlabHdf),
    }
}

/// Opens the cube. `listed_bands` is the length of the user's list of wavelengths, which shows the band axis.
pub(super) fn open_cube(input: &Input, kind: Kind, listed_bands: Option<usize>) -> Result<Source> {
    let all = variables(&input.path, kind)?;
    if input.variable.is_none()
        && let Some(product) = prisma::open(input, &all)?
    {
        return Ok(product);
    }
    let open = |variable| open_variable(input, kind, variable, &all, listed_bands);
    let mut cubes: Vec<&Variable> =
        all.iter().filter(|one| one.rank() == 3 || layout::folded(one, &all).is_some()).collect();
    if cubes.is_empty() {
        cubes = all.iter().filter(|one| one.shape.len() == 3).collect();
    }
    let chosen = match &input.variable {
        Some(names) if kind != Kind::Numpy => named(&input.path, names, &all)?,
        _ if cubes.is_empty() => match bands::one_image_each(&all) {
            Some(images) => images,
            None => vec![only(&input.path, images(&all), &all)?],
        },
        _ => vec![only(&input.path, cubes, &all)?],
    };
    match chosen[..] {
        [variable] => open(variable),
        _ => {
            let parts = chosen.iter().map(|&variable| Ok((variable.short_name().to_owned(), open(variable)?)));
            Source::stack(&input.path, parts.collect::<Result<_>>()?)
        }
    }
}

/// Opens a class map, for which a file's one image is wanted even if a cube lies beside it.
pub(super) fn open_map(input: &Input, kind: Kind) -> Result<Arc<dyn Raster>> {
    let all = variables(&input.path, kind)?;
    let variable = match &input.variable {
        Some(name) if kind != Kind::Numpy => named(&input.path, name, &all)?[0],
        _ if all.len() == 1 => &all[0],
        _ => only(&input.path, images(&all), &all)?,
    };
    Ok(Arc::new(open_variable(input, kind, variable, &all, Some(1))?))
}

fn images(all: &[Variable]) -> Vec<&Variable> {
    all.iter().filter(|one| one.rank() == 2 && !swath::is_longitude(one) && !swath::is_latitude(one)).collect()
}

fn only<'a>(path: &Path, candidates: Vec<&'a Variable>, all: &[Variable]) -> Result<&'a Variable> {
    match candidates[..] {
        [variable] => Ok(variable),
        [] => Err(Error::file(path, format!("holds no real array of two or three dimensions; {}", contents(all)))),
        _ => {
            let variables = candidates.iter().map(|variable| variable.name.clone()).collect();
            Err(Error::WhichVariable { path: path.to_owned(), variables })
        }
    }
}

fn named<'a>(path: &Path, names: &str, all: &'a [Variable]) -> Result<Vec<&'a Variable>> {
    let find = |name: &str| {
        let name = name.trim().trim_start_matches('/');
        if let Some(exact) = all.iter().find(|variable| variable.name == name) {
            return Ok(exact);
        }
        let loose: Vec<&Variable> = all.iter().filter(|one| one.short_name().eq_ignore_ascii_case(name)).collect();
        if loose.is_empty() {
            return Err(Error::file(path, format!("has no real array named '{name}'; {}", contents(all))));
        }
        only(path, loose, all)
    };
    names.split(',').map(find).collect()
}

fn contents(all: &[Variable]) -> String {
    let describe = |variable: &Variable| format!("{} ({})", variable.name, layout::shape_text(&variable.shape));
    let mut largest: Vec<&Variable> = all.iter().collect();
    largest.sort_by_key(|variable| std::cmp::Reverse(variable.count()));
    match largest.into_iter().take(12).map(describe).collect::<Vec<_>>().join(", ") {
        list if list.is_empty() => "cells, text, and sparse and complex arrays are not read".into(),
        list => format!("it has {list}"),
    }
}

fn open_variable(
    input: &Input,
    kind: Kind,
    variable: &Variable,
    all: &[Variable],
    listed_bands: Option<usize>,
) -> Result<Source> {
    let mut warnings = Vec::new();
    let by_values = || {
        let as_stored = lay_out(input, kind, variable, &[], &Layout::of(variable, AxisOrder::BYX), Vec::new()).ok()?;
        band_axis::by_values(&as_stored).map(AxisOrder::with_bands_at)
    };
    let layout = Layout::choose(input, kind, variable, all, listed_bands, by_values, &mut warnings)?;
    lay_out(input, kind, variable, all, &layout, warnings)
}

fn lay_out(
    input: &Input,
    kind: Kind,
    variable: &Variable,
    all: &[Variable],
    layout: &Layout,
    warnings: Vec<String>,
) -> Result<Source> {
    let [bands, height, width] = layout.lengths;
    limits::check_shape(&input.path, width, height, bands)?;
    let name = input.path.display().to_string();
    let mut header = Header::new(name, width as usize, height as usize, vec![Band::default(); bands as usize]);
    (header.files, header.warnings) = (vec![input.path.clone()], warnings);
    bands::describe(variable, all, &mut header);
    if matches!(&variable.data, Data::Multidim(array) if !array.is_on_a_map()) {
        swath::locate(variable, all, layout, &mut header);
    }

    let (format, number) = match &variable.data {
        Data::Raw(stored, _) => (if kind == Kind::Numpy { "NumPy" } else { "MATLAB" }, stored.number.name()),
        Data::Multidim(array) => (if kind == Kind::MatlabHdf { "MATLAB 7.3" } else { array.format() }, array.number()),
    };
    let named = if kind == Kind::Numpy { String::new() } else { format!(", variable {}", variable.name) };
    header.format = format!("{format}, {number}{named}, {}", layout.text);
    Ok(match &variable.data {
        Data::Raw(stored, strides) => Source::from(RawRaster {
            strides: layout.steps.map(|step| step.map_or(0, |(axis, step)| strides[axis] * step)),
            physical: vec![Default::default(); header.bands.len()],
            stored: stored.clone(),
            header,
        }),
        Data::Multidim(array) => array.source(header, layout),
    })
}
