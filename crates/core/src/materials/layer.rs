//! A result that is worked out pixel by pixel from a cube, as each window of it is read.

use super::Endmember;
use super::effort::{Effort, strips};
use super::glance::Glance;
use crate::cube::{Header, Raster};
use crate::linalg::{flat, product, to_f32};
use crate::parallel::Parallel;
use crate::{Band, Cube, Result, Window};
use ndarray::{Array1, Array2, Array3, ArrayRef1, ArrayRef2, ArrayView2, ArrayView3, Axis, s};
use std::sync::Arc;

/// The pixels that one thread takes at a time.
const CHUNK_PIXELS: usize = 2048;

/// `weights·spectrum + offsets`.
#[derive(Clone)]
pub(super) struct Projection {
    /// A row for each result, and a column for each band.
    weights: Array2<f32>,
    offsets: Array1<f32>,
}

impl Projection {
    /// `weights·(spectrum − centre)`.
    pub fn about(centre: &ArrayRef1<f64>, weights: &ArrayRef2<f64>) -> Self {
        Self { weights: to_f32(weights), offsets: to_f32(&-weights.dot(centre)) }
    }

    pub fn plus(self, offsets: &ArrayRef1<f64>) -> Self {
        Self { offsets: self.offsets + to_f32(offsets), ..self }
    }

    /// Spectra and results both have a pixel to a column.
    pub fn apply(&self, spectra: &ArrayRef2<f32>) -> Array2<f32> {
        self.shifted(product(&self.weights, spectra))
    }

    fn shifted(&self, sums: Array2<f32>) -> Array2<f32> {
        sums + self.offsets.view().insert_axis(Axis(1))
    }
}

/// Turns some pixels' inputs into their results. Both have a pixel to a column.
type Rule = Box<dyn Fn(ArrayView2<f32>) -> Result<Array2<f32>> + Send + Sync>;

/// What a layer reads of each pixel.
pub(super) struct Inputs {
    cube: Arc<dyn Raster>,
    bands: Vec<usize>,
    projection: Option<Projection>,
    /// Whether the cube may project its factors in place of its values.
    on_factors: bool,
}

impl Inputs {
    pub fn bands(cube: &Arc<dyn Raster>, bands: Vec<usize>) -> Self {
        Self { cube: cube.clone(), bands, projection: None, on_factors: false }
    }

    /// A fused cube is linear in its factors except where it was cut off at zero, so one that shows zeros is formed.
    pub fn projected(cube: &Arc<dyn Raster>, bands: Vec<usize>, projection: Projection, glance: &Glance) -> Self {
        Self { cube: cube.clone(), bands, projection: Some(projection), on_factors: !glance.has_zeros }
    }

    fn read(&self, window: Window) -> Result<Array2<f32>> {
        let as_matrix = |values: Array3<f32>| {
            let depth = values.dim().0;
            values.into_shape_clone((depth, window.pixels())).expect("the same size")
        };
        Ok(match &self.projection {
            Some(projection) if self.on_factors => {
                projection.shifted(as_matrix(self.cube.read_mixed(window, &self.bands, &projection.weights)?))
            }
            Some(projection) => projection.apply(&flat(&self.cube.read_bands(window, &self.bands)?)),
            None => as_matrix(self.cube.read_bands(window, &self.bands)?),
        })
    }
}

/// A band for each result, on its cube's grid. What is doubtful about it is among its header's warnings.
pub struct Layer {
    header: Header,
    inputs: Inputs,
    rule: Rule,
    strip_rows: usize,
    /// What was done, in a line each: which bands were taken, or how much each component holds.
    pub notes: Vec<String>,
    /// The spectrum behind each band that has one: a component's weights, or an endmember.
    pub spectra: Vec<Endmember>,
}

impl Layer {
    /// `what` says how it was made. A result that is not finite becomes nodata.
    pub(super) fn new(
        what: &str,
        names: Vec<String>,
        inputs: Inputs,
        rule: impl Fn(ArrayView2<f32>) -> Result<Array2<f32>> + Send + Sync + 'static,
        effort: &Effort,
    ) -> Result<Self> {
        let source = inputs.cube.header();
        let bands = names.into_iter().map(|name| Band { name: Some(name), ..Band::default() }).collect();
        let mut header = source.on_same_grid(format!("{what} of {}", source.name), bands);
        header.files = source.files.clone();
        header.description = Some(format!("ringfuse: {what}"));
        let projected = inputs.projection.as_ref().map_or(0, |projection| projection.offsets.len());
        let strip_rows = effort.strip_rows(header.width, inputs.bands.len() + projected + header.bands.len())?;
        Ok(Self { header, inputs, rule: Box::new(rule), strip_rows, notes: Vec::new(), spectra: Vec::new() })
    }

    pub(super) fn warning(mut self, warnings: impl IntoIterator<Item = String>) -> Self {
        self.header.warnings.extend(warnings);
        self
    }

    /// Its [`spectra`](Self::spectra), as a spectral library is written from them.
    pub fn library(&self) -> Vec<(String, Vec<f32>)> {
        let named = |own: &Endmember| (own.name.clone(), own.values.iter().map(|&value| value as f32).collect());
        self.spectra.iter().map(named).collect()
    }

    fn strip(&self, strip: Window) -> Result<Array3<f32>> {
        let inputs = self.inputs.read(strip)?;
        let mut results = Array2::zeros((self.header.bands.len(), strip.pixels()));
        let chunks = results.axis_chunks_iter_mut(Axis(1), CHUNK_PIXELS);
        chunks.zip(inputs.axis_chunks_iter(Axis(1), CHUNK_PIXELS)).par_try_for_each(|(mut results, inputs)| {
            let finite = |result: &mut f32, value: &f32| *result = if value.is_finite() { *value } else { f32::NAN };
            (self.rule)(inputs).map(|values| results.zip_mut_with(&values, finite))
        })?;
        Ok(results.into_shape_clone((self.header.bands.len(), strip.height, strip.width)).expect("the same size"))
    }

    /// Hands the whole layer to `take`, a strip at a time from the top. Gives a warning if pixels are nodata.
    pub fn stream(
        &self,
        effort: &Effort,
        mut take: impl FnMut(Window, ArrayView3<f32>) -> Result<()>,
    ) -> Result<Option<String>> {
        let (whole, mut missing) = (self.header.whole(), 0);
        for strip in strips(whole, self.strip_rows) {
            effort.reach(strip.row, whole.height)?;
            let values = self.strip(strip)?;
            missing += flat(&values).columns().into_iter().filter(|pixel| pixel.iter().any(|v| v.is_nan())).count();
            take(strip, values.view())?;
        }
        let cause = "the cube has no data there, or the result is not a number";
        Ok((missing > 0).then(|| format!("{missing} of {} pixels are nodata: {cause}", whole.pixels())))
    }

    /// The whole layer, in memory.
    pub fn to_cube(&self, effort: &Effort) -> Result<Cube> {
        let mut header = self.header.clone();
        effort.require(4.0 * header.whole().pixels() as f64 * header.bands.len() as f64, &header.name)?;
        let mut values = Array3::zeros((header.bands.len(), header.height, header.width));
        header.warnings.extend(self.stream(effort, |strip, part| {
            values.slice_mut(s![.., strip.rows(), ..]).assign(&part);
            Ok(())
        })?);
        Ok(Cube::from_parts(header, values))
    }
}

impl Raster for Layer {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut values = Array3::zeros((bands.len(), window.height, window.width));
        for strip in strips(window, self.strip_rows) {
            let part = self.strip(strip)?.select(Axis(0), bands);
            values.slice_mut(s![.., strip.within(&window).rows(), ..]).assign(&part);
        }
        Ok(values)
    }
}
