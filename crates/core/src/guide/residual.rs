//! Cleaning what the regression leaves of the HSI, before it is added back.

use super::denoise::{Denoiser, Density, FOR_RESIDUAL};
use crate::linalg::energy;
use crate::parallel::Parallel;
use crate::scene::Pair;
use crate::sensor::{Correlation, Operator, Separable, fill_holes};
use crate::{Result, Stop};
use ndarray::{Array3, ArrayRef3, Axis};

/// Components are denoised together in groups of this many.
const GROUP: usize = 8;

/// The `residual` with its holes filled, and without what is left of any stripes.
pub(super) fn filled(pair: &Pair, mut residual: Array3<f32>) -> Array3<f32> {
    fill_holes(&mut residual, &pair.masks.binding);
    if pair.model.had_stripes {
        remove_stripes(&mut residual);
    }
    residual
}

pub(super) fn denoised(pair: &Pair, residual: &Array3<f32>, stop: &Stop) -> Result<Array3<f32>> {
    let (variance, correlation) = (pair.model.hsi_variance, pair.model.hsi_correlation);
    // The patches' model is of white noise, and smooth noise is stronger than its variance where the signal is.
    let white = variance * correlation.power(0.0);
    let by_patches =
        |group: ndarray::ArrayView3<f32>| {
            Denoiser::learn(&[(group, pair.masks.binding.view())], &vec![white; group.dim().0], &FOR_RESIDUAL, stop)?
                .apply(&group, Density::All, stop)
        };
    let groups: Vec<Array3<f32>> = residual.axis_chunks_iter(Axis(0), GROUP).par_try_map(by_patches)?;
    // Patches keep edges and frequencies keep faint, wide features; their mean beats either.
    let mut clean = 0.5 * by_frequencies(residual, variance, correlation);
    clean.axis_chunks_iter_mut(Axis(0), GROUP).zip(&groups).for_each(|(mut clean, group)| clean.scaled_add(0.5, group));
    Ok(clean)
}

/// With the ground that the MSI explains out of the way, stripes stand out further. The means of the rows show how far
/// those of the columns would differ without them.
fn remove_stripes(residual: &mut Array3<f32>) {
    const AROUND: f64 = 8.0;
    for mut image in residual.outer_iter_mut() {
        let [of_cols, of_rows] = [0, 1].map(|axis| {
            let means = image.mean_axis(Axis(axis)).expect("there are pixels").insert_axis(Axis(1));
            &means - Operator::gaussian(means.len(), AROUND).apply(&means)
        });
        // A mean of more pixels varies less, so the two are compared as sums over the whole image.
        let [stripes, ground] = [&of_cols, &of_rows].map(|means| energy(means) / means.len().pow(2) as f64);
        image.scaled_add(-(1.0 - ground / stripes.max(1e-30)).max(0.0) as f32, &of_cols.t());
    }
}

/// A Wiener filter, with each image's power measured in rings of spatial frequency.
fn by_frequencies(images: &ArrayRef3<f32>, variance: f64, correlation: Correlation) -> Array3<f32> {
    const RINGS: usize = 6;
    let (_, rows, cols) = images.dim();
    let transform = Separable { rows: Operator::cosine(rows), cols: Operator::cosine(cols) };
    let radius = |(row, col): (usize, usize)| {
        (row as f64 / rows as f64).hypot(col as f64 / cols as f64) / std::f64::consts::SQRT_2
    };
    let rings = ndarray::Array2::from_shape_fn((rows, cols), |at| (radius(at).sqrt() * RINGS as f64) as usize);
    let mut noise = [0.0; RINGS];
    for ((row, col), &ring) in rings.indexed_iter() {
        noise[ring] +=
            variance * correlation.power(row as f64 / rows as f64) * correlation.power(col as f64 / cols as f64);
    }
    let mut terms = transform.apply(images);
    for mut image in terms.outer_iter_mut() {
        let mut power = [1e-30; RINGS];
        image.iter().zip(&rings).for_each(|(&term, &ring)| power[ring] += f64::from(term).powi(2));
        image.zip_mut_with(&rings, |term, &ring| *term *= (1.0 - noise[ring] / power[ring]).max(0.0) as f32);
    }
    transform.transposed().apply(&terms)
}
