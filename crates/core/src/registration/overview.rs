//! A window of either image, binned and reduced to its leading components, as registration works on it.

use crate::cube::Raster;
use crate::geometry::Place;
use crate::linalg::{cross, eigen, flat, mix, to_f32};
use crate::parallel::Parallel;
use crate::{Result, Stop, Window};
use ndarray::{Array1, Array2, Array3, ArrayRef2, Axis, Zip, s};

/// A large window is read in strips of about this many values.
const STRIP_VALUES: usize = 2 << 20;
/// Neighbouring bands are averaged into at most this many groups before their components are taken.
const MOST_GROUPS: usize = 40;
/// With more bands than this, one that does not resemble its neighbours is noise.
const FEWEST_BANDS_TO_COMPARE: usize = 16;

#[derive(Clone)]
pub(super) struct Overview {
    /// Zero where a cell is not valid.
    pub images: Array3<f32>,
    pub valid: Array2<bool>,
    /// In the raster's pixels.
    pub corner: Place,
    /// The raster's pixels to one cell, along each axis.
    pub step: usize,
}

impl Overview {
    /// The given bands, each with a mean of 0 and detail of unit size.
    pub fn read(raster: &dyn Raster, bands: &[usize], window: Window, step: usize, stop: &Stop) -> Result<Self> {
        let step = step.clamp(1, window.width.min(window.height));
        let (rows, cols) = (window.height / step, window.width / step);
        let mut images = Array3::zeros((bands.len(), rows, cols));
        let at_once = (STRIP_VALUES / (bands.len() * cols * step * step)).max(1);
        for (index, mut cells) in images.axis_chunks_iter_mut(Axis(1), at_once).enumerate() {
            let (row, height) = (window.row + index * at_once * step, cells.dim().1 * step);
            stop.check()?;
            let strip = raster.read_bands(Window { row, height, width: cols * step, ..window }, bands)?;
            if step == 1 {
                cells.assign(&strip);
            } else {
                cells
                    .outer_iter_mut()
                    .zip(strip.outer_iter())
                    .par_for_each(|(mut cells, image)| bin(&mut cells, &image));
            }
        }
        let missing = images.fold_axis(Axis(0), 0, |&missing, value: &f32| missing + usize::from(value.is_nan()));
        let valid = missing.mapv(|missing| 4 * missing <= bands.len());
        images.outer_iter_mut().for_each(|mut image| standardise(&mut image, &valid));
        Ok(Self { images, valid, corner: [window.row as f64, window.col as f64], step })
    }

    /// Only some of its images.
    pub fn bands(&self, bands: std::ops::Range<usize>) -> Self {
        Self { images: self.images.slice(s![bands, .., ..]).to_owned(), valid: self.valid.clone(), ..*self }
    }

    /// The `most` principal components of its detail.
    pub fn components(&self, most: usize) -> Self {
        let count = self.images.dim().0;
        let mut weights = Array1::<f32>::ones(count);
        if count >= FEWEST_BANDS_TO_COMPARE {
            let steps = self.steps(&self.images);
            let likeness = |a: usize, b: usize| {
                let (a, b) = (steps.row(a), steps.row(b));
                a.dot(&b).powi(2) / (a.dot(&a) * b.dot(&b)).max(1e-30)
            };
            let pairs: Vec<f32> = (1..count).map(|band| likeness(band - 1, band)).collect();
            weights = Array1::from_shape_fn(count, |band| {
                pairs[band.saturating_sub(1)].max(pairs[band.min(count - 2)]) + 1e-3
            });
        }
        let groups = count.min(MOST_GROUPS);
        let grouping = Array2::from_shape_fn((groups, count), |(group, band)| {
            f32::from(band * groups / count == group) * weights[band]
        });
        let grouped = mix(&grouping, &self.images);
        let steps = self.steps(&grouped);
        let axes = eigen(&cross(&steps, &steps)).vectors;
        let images = mix(&to_f32(&axes.slice(s![.., ..most.min(groups)])).t(), &grouped);
        Self { images, valid: self.valid.clone(), ..*self }
    }

    /// The differences between valid cells and those below them, with an image to a row.
    fn steps(&self, images: &Array3<f32>) -> Array2<f32> {
        const MOST_CELLS: usize = 20_000;
        let skip = self.valid.len().div_ceil(MOST_CELLS).max(1) as isize;
        let (upper, lower) = (s![..-1, ..;skip], s![1.., ..;skip]);
        let both = (&self.valid.slice(upper) & &self.valid.slice(lower)).mapv(f32::from);
        flat(&((&images.slice(s![.., 1.., ..;skip]) - &images.slice(s![.., ..-1, ..;skip])) * both)).into_owned()
    }

    /// How many cells are valid.
    pub fn count(&self) -> usize {
        self.valid.iter().filter(|&&valid| valid).count()
    }
}

/// Each cell is the mean of its pixels, or NaN if most of them are.
fn bin(cells: &mut ArrayRef2<f32>, image: &ArrayRef2<f32>) {
    let step = image.ncols() / cells.ncols();
    for (mut cells, rows) in cells.outer_iter_mut().zip(image.axis_chunks_iter(Axis(0), step)) {
        let (mut sums, mut counts) = (vec![0.0; image.ncols()], vec![0.0_f32; image.ncols()]);
        for row in rows.outer_iter() {
            Zip::from(&mut sums).and(&mut counts).and(row).for_each(|sum, count, &value| {
                *sum += if value.is_nan() { 0.0 } else { value };
                *count += f32::from(!value.is_nan());
            });
        }
        for (cell, (sums, counts)) in cells.iter_mut().zip(sums.chunks(step).zip(counts.chunks(step))) {
            let count: f32 = counts.iter().sum();
            *cell = if 2.0 * count > (step * step) as f32 { sums.iter().sum::<f32>() / count } else { f32::NAN };
        }
    }
}

/// A value that one band lacks at a valid cell is taken from the cells beside it.
fn standardise(image: &mut ArrayRef2<f32>, valid: &Array2<bool>) {
    let mean = |values: &mut dyn Iterator<Item = f32>| {
        let (sum, count) = values
            .filter(|value| value.is_finite())
            .fold((0.0, 0.0), |(sum, count), value| (sum + f64::from(value), count + 1.0));
        (sum / f64::max(count, 1.0)) as f32
    };
    crate::sensor::clip_outliers(image);
    let level = mean(&mut image.iter().copied());
    let detail = mean(&mut image.iter().zip(image.iter().skip(image.ncols())).map(|(a, b)| (a - b).abs()));
    let scale = if detail.is_normal() { detail.recip() } else { 0.0 };
    for (mut row, valid) in image.outer_iter_mut().zip(valid.outer_iter()) {
        for col in (0..row.len()).filter(|&col| valid[col]) {
            if row[col].is_nan() {
                let beside = [col.saturating_sub(1), (col + 1).min(row.len() - 1)].map(|col| row[col] - level);
                row[col] = level + mean(&mut beside.into_iter());
            }
        }
        row.zip_mut_with(&valid, |value, &valid| *value = if valid { (*value - level) * scale } else { 0.0 });
    }
}
