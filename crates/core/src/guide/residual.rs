//! Adding back what the regression leaves of the HSI.

use super::denoise::{Denoiser, FOR_RESIDUAL};
use super::local;
use crate::linalg::energy;
use crate::parallel::Parallel;
use crate::scene::Pair;
use crate::sensor::{Correlation, Operator, Separable, fill_holes};
use crate::{Result, Stop};
use ndarray::{Array3, ArrayRef3, Axis, s};

/// Components are denoised together in groups of this many.
const GROUP: usize = 8;
/// With more bands than this, the MSI tells materials apart by itself.
const MOST_BANDS_FOR_MATERIALS: usize = 3;
/// Trust in local slopes falls by this many times the share of conflicting pixels nearby.
const CONFLICT_PENALTY: f32 = 4.0;

/// Brings the sharp component `images` into line with the HSI's `targets`, but for their noise.
/// Gives what there was to add.
pub(super) fn add(
    images: &mut Array3<f32>,
    pair: &Pair,
    targets: &Array3<f32>,
    sharp_msi: &Array3<f32>,
    stop: &Stop,
) -> Result<Array3<f32>> {
    let mut residual = targets - &pair.blur.apply(images);
    fill_holes(&mut residual, &pair.masks.binding);
    if pair.model.had_stripes {
        remove_stripes(&mut residual);
    }
    let (variance, correlation) = (pair.model.hsi_variance, pair.model.hsi_correlation);
    // The patches' model is of white noise, and smooth noise is stronger than its variance where the signal is.
    let white = variance * correlation.power(0.0);
    let by_patches = |group: ndarray::ArrayView3<f32>| {
        Denoiser::learn(&[(group, pair.masks.binding.view())], &vec![white; group.dim().0], &FOR_RESIDUAL, stop)?
            .apply(&group, stop)
    };
    let groups: Vec<Array3<f32>> = residual.axis_chunks_iter(Axis(0), GROUP).par_try_map(by_patches)?;
    // Patches keep edges and frequencies keep faint, wide features; their mean beats either.
    let mut clean = 0.5 * by_frequencies(&residual, variance, correlation);
    clean.axis_chunks_iter_mut(Axis(0), GROUP).zip(&groups).for_each(|(mut clean, group)| clean.scaled_add(0.5, group));
    // These slopes rest on the MSI's exact colours, so they serve only where the images agree.
    let near_conflicts = Separable::gaussian(pair.coarse(), 1.0).apply_one(&pair.masks.conflicting.mapv(f32::from));
    let agreement =
        near_conflicts.mapv(|share| (1.0 - CONFLICT_PENALTY * share).max(0.0) * (1.0 - pair.model.doubt as f32));
    let trust = pair.cubic.apply_one(&agreement).mapv(|trust| trust.clamp(0.0, 1.0));
    let bands = if pair.model.doubt < 1.0 { sharp_msi.dim().0 } else { 0 };
    let details = [
        (1..=MOST_BANDS_FOR_MATERIALS)
            .contains(&bands)
            .then(|| local::by_material(pair, &residual, targets, sharp_msi)),
        (bands > 1).then(|| local::by_neighbourhood(pair, &clean, sharp_msi)),
    ];
    // What the HSI would see of that detail is in the residual already.
    for mut detail in details.into_iter().flatten() {
        detail *= &trust;
        let leading = s![..detail.dim().0, .., ..];
        images.slice_mut(leading).scaled_add(1.0, &detail);
        clean.slice_mut(leading).scaled_add(-1.0, &pair.blur.apply(&detail));
    }
    *images += &pair.interpolate.apply(&clean);
    Ok(residual)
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
