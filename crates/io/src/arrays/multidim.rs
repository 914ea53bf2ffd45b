//! The arrays of netCDF, HDF and Zarr, MATLAB 7.3 among them, as cubes.

use super::cf::{self, Missing};
use super::layout::Layout;
use super::variable::{Data, Variable, kept_axes};
use super::zarr;
use crate::gdal::{MultiArray, open_arrays, reads_zarr_3};
use crate::source::Source;
use crate::staging::Staging;
use ndarray::{Array2, Array3, Axis};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Error, Result, Window};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

#[derive(Clone)]
pub(super) struct Array {
    pub stored: Arc<MultiArray>,
    /// The file's axis for each axis of the variable.
    axes: Vec<usize>,
    /// The temporary files that it is read through.
    rewritten: Option<Arc<Staging>>,
}

pub(super) fn variables(path: &Path, is_matlab: bool) -> Result<Vec<Variable>> {
    let is_zarr_3 = path.join(zarr::METADATA).is_file();
    let rewritten = (is_zarr_3 && !reads_zarr_3()).then(|| zarr::as_version_2(path).map(Arc::new)).transpose()?;
    if !path.is_dir() {
        super::length::check(path)?;
    }
    let arrays = match &rewritten {
        Some(staging) => open_arrays(&staging.file(zarr::STORE)).map_err(|error| match error {
            Error::File { cause, .. } => Error::file(path, cause),
            other => other,
        }),
        None => open_arrays(path),
    };
    let variable = |mut source: MultiArray| {
        if is_zarr_3 {
            source.format = "Zarr 3".into();
        }
        let mut axes = kept_axes(&source.shape);
        if is_matlab {
            axes.reverse();
        }
        let (name, shape) = (source.name.clone(), axes.iter().map(|&axis| source.shape[axis]).collect());
        let axis_names = axes.iter().map(|&axis| source.axis_names[axis].clone()).collect();
        Variable {
            name,
            shape,
            axis_names,
            data: Data::Multidim(Array { stored: Arc::new(source), axes, rewritten: rewritten.clone() }),
        }
    };
    // MATLAB keeps the contents of cells and objects in groups whose names start with `#`.
    let is_data = |array: &MultiArray| !array.name.starts_with('#') && !array.shape.contains(&0);
    Ok(arrays?.into_iter().filter(is_data).map(variable).collect())
}

impl Array {
    /// Every value, unpacked and in double precision.
    pub fn exact_values(&self) -> Option<Vec<f64>> {
        let (mut values, physical) = (self.stored.exact_values()?, cf::physical(&self.stored));
        values.iter_mut().for_each(|value| *value = physical.exact(*value));
        Some(values)
    }

    /// For each of the variable's axes, the distance between neighbours in [`Self::exact_values`].
    pub fn strides(&self) -> Vec<u64> {
        self.axes.iter().map(|&axis| self.stored.shape[axis + 1..].iter().product()).collect()
    }

    /// A two-dimensional array, as [`Self::exact_values`] gives it.
    pub fn image(&self) -> Option<Array2<f64>> {
        let &[first, second] = &self.axes[..] else { return None };
        let shape = [first.min(second), first.max(second)].map(|axis| self.stored.shape[axis] as usize);
        let image = Array2::from_shape_vec(shape, self.exact_values()?).ok()?;
        Some(if first > second { image.reversed_axes() } else { image })
    }

    /// The coordinates along one of the variable's axes, and their unit.
    pub fn coordinates(&self, axis: usize) -> Option<(Vec<f64>, String)> {
        self.stored.coordinates(self.axes[axis])
    }

    /// With north up, if the header has a grid. With `as_stored`, no number is taken as missing.
    pub fn source(&self, mut header: Header, layout: &Layout, as_stored: bool) -> Source {
        let steps = layout.steps.map(|step| step.map(|(axis, step)| (self.axes[axis], step as usize)));
        // netCDF usually stores its southern row first.
        let upside_down = header.georef.take_if(|georef| georef.map_from_pixel[5] > 0.0);
        let is_upside_down = upside_down.is_some();
        header.georef =
            header.georef.or(upside_down.map(|own| own.regridded([0.0, header.height as f64], [1.0, -1.0])));
        let (source, missing) = (self.stored.clone(), Missing::of(&self.stored).filter(|_| !as_stored));
        let stored = Arc::new(ArrayRaster {
            header: header.clone(),
            source,
            steps,
            is_upside_down,
            missing,
            _rewritten: self.rewritten.clone(),
        });
        Source { physical: vec![cf::physical(&self.stored); header.bands.len()], header, stored }
    }
}

struct ArrayRaster {
    header: Header,
    source: Arc<MultiArray>,
    /// For bands, rows and columns: the file's axis, and how far along it each one lies from the next.
    steps: [Option<(usize, usize)>; 3],
    is_upside_down: bool,
    missing: Option<Missing>,
    _rewritten: Option<Arc<Staging>>,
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
        let mut values = self.source.read(&ranges).map_err(|cause| Error::file(&self.header.name, cause))?;
        if let Some(missing) = &self.missing {
            missing.remove(&mut values);
        }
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
