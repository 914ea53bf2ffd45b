//! The arrays of netCDF and HDF files, MATLAB 7.3 among them, as cubes.

use super::layout::Layout;
use super::{Data, Variable, kept_axes};
use crate::cube::{Header, Raster};
use crate::io::gdal::{MultiArray, open_arrays};
use crate::io::physical::Physical;
use crate::io::source::Source;
use crate::{Error, Georef, Result, Window};
use ndarray::{Array2, Array3, Axis};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Array {
    source: Arc<MultiArray>,
    /// The file's axis for each axis of the variable.
    axes: Vec<usize>,
}

pub(super) fn variables(path: &Path, is_matlab: bool) -> Result<Vec<Variable>> {
    super::length::check(path)?;
    let variable = |source: MultiArray| {
        let mut axes = kept_axes(&source.shape);
        if is_matlab {
            axes.reverse();
        }
        let (name, shape) = (source.name.clone(), axes.iter().map(|&axis| source.shape[axis]).collect());
        let axis_names = axes.iter().map(|&axis| source.axis_names[axis].clone()).collect();
        Variable { name, shape, axis_names, data: Data::Multidim(Array { source: Arc::new(source), axes }) }
    };
    // MATLAB keeps the contents of cells and objects in groups whose names start with `#`.
    let is_data = |array: &MultiArray| !array.name.starts_with('#') && !array.shape.contains(&0);
    Ok(open_arrays(path)?.into_iter().filter(is_data).map(variable).collect())
}

impl Array {
    pub fn format(&self) -> &str {
        &self.source.format
    }

    pub fn number(&self) -> String {
        self.source.number.clone()
    }

    pub fn unit(&self) -> String {
        self.source.unit()
    }

    pub fn attribute(&self, names: &[&str]) -> Option<Vec<f64>> {
        names.iter().find_map(|name| self.source.attribute(name))
    }

    /// An attribute as text.
    pub fn text(&self, name: &str) -> Option<String> {
        // GDAL takes `units` out of a netCDF variable's attributes.
        let unit = || Some(self.unit()).filter(|unit| name == "units" && !unit.is_empty());
        self.source.text_attribute(name).or_else(unit)
    }

    /// A two-dimensional array in double precision.
    pub fn image(&self) -> Option<Array2<f64>> {
        let (&[first, second], physical) = (&self.source.shape[..], self.physical()) else { return None };
        let image = Array2::from_shape_vec((first as usize, second as usize), self.source.exact_values()?).ok()?;
        let image = image.mapv_into(|stored| physical.exact(stored));
        Some(if self.axes[0] > self.axes[1] { image.reversed_axes() } else { image })
    }

    pub fn file_attribute(&self, name: &str) -> Option<Vec<f64>> {
        self.source.file_attribute(name)
    }

    pub fn list(&self) -> Option<Vec<f64>> {
        let Physical { gain, offset, .. } = self.physical();
        Some(self.source.list()?.into_iter().map(|value| value * gain + offset).collect())
    }

    fn physical(&self) -> Physical {
        let one = |names: &[&str]| self.attribute(names)?.first().copied();
        // The CF conventions multiply by `scale_factor`; NEON divides by `Scale_Factor`.
        let gain = one(&["scale_factor"]).or(one(&["Scale_Factor"]).map(f64::recip));
        Physical {
            nodata: self.source.nodata().or(one(&["_FillValue", "missing_value", "Data_Ignore_Value"])),
            gain: gain.filter(|gain| gain.is_normal()).unwrap_or(1.0),
            offset: one(&["add_offset"]).unwrap_or(0.0),
        }
    }

    /// Whether evenly spaced coordinates place the array in a known CRS.
    pub fn is_on_a_map(&self) -> bool {
        self.source.crs_wkt().is_some()
            && self.axes.iter().filter_map(|&axis| self.source.regular_coordinates(axis)).count() > 1
    }

    pub fn source(&self, mut header: Header, layout: &Layout) -> Source {
        let steps = layout.steps.map(|step| step.map(|(axis, step)| (self.axes[axis], step as usize)));
        let [_, rows, cols] = steps.map(|step| self.source.regular_coordinates(step?.0));
        let mut is_upside_down = false;
        if let (Some([mut y, mut high]), Some([x, wide]), None) = (rows, cols, &header.geolocation) {
            // netCDF usually stores its southern row first.
            is_upside_down = high > 0.0;
            if is_upside_down {
                (y, high) = (y + high * (header.height - 1) as f64, -high);
            }
            header.georef =
                Some(Georef::new([x - wide / 2.0, wide, 0.0, y - high / 2.0, 0.0, high], self.source.crs_wkt()));
        }
        let stored =
            Arc::new(ArrayRaster { header: header.clone(), source: self.source.clone(), steps, is_upside_down });
        Source { physical: vec![self.physical(); header.bands.len()], header, stored }
    }
}

struct ArrayRaster {
    header: Header,
    source: Arc<MultiArray>,
    /// For bands, rows and columns: the file's axis, and how far along it each one lies from the next.
    steps: [Option<(usize, usize)>; 3],
    is_upside_down: bool,
}

impl ArrayRaster {
    /// Reads the box that holds these bands, rows and columns in the file's own order, then rearranges it.
    fn read_box(&self, wanted: [Range<usize>; 3]) -> Result<Array3<f32>> {
        let mut ranges = vec![0..1; self.source.shape.len()];
        for (range, &(axis, step)) in
            wanted.iter().zip(&self.steps).filter_map(|(range, step)| Some((range, step.as_ref()?)))
        {
            ranges[axis] = ranges[axis].start + range.start * step..ranges[axis].end + (range.end - 1) * step;
        }
        let values = self.source.read(&ranges).map_err(|cause| Error::file(&self.header.name, cause))?;
        let stride = |(axis, step): (usize, usize)| step * ranges[axis + 1..].iter().map(Range::len).product::<usize>();
        let [per_band, per_row, per_col] = self.steps.map(|step| step.map_or(0, stride));
        let shape = wanted.map(|range| range.len());
        Ok(Array3::from_shape_fn(shape, |(band, row, col)| values[band * per_band + row * per_row + col * per_col]))
    }
}

impl Raster for ArrayRaster {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut part = Array3::zeros((bands.len(), window.height, window.width));
        if part.is_empty() {
            return Ok(part);
        }
        let (rows, height) = (window.rows(), self.header.height);
        let rows = if self.is_upside_down { height - rows.end..height - rows.start } else { rows };
        let mut images = part.outer_iter_mut();
        // Bands that lie close together are read in one call, as they tend to share compressed chunks.
        for run in bands.chunk_by(|&a, &b| a.abs_diff(b) <= 16) {
            let (first, last) = run.iter().fold((run[0], run[0]), |(low, high), &band| (low.min(band), high.max(band)));
            let mut values = self.read_box([first..last + 1, rows.clone(), window.cols()])?;
            if self.is_upside_down {
                values.invert_axis(Axis(1));
            }
            for (&band, mut image) in run.iter().zip(&mut images) {
                image.assign(&values.index_axis(Axis(0), band - first));
            }
        }
        Ok(part)
    }
}
