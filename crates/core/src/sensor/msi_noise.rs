//! The noise of an image with few bands, from the finest detail of its flattest patches.

use super::Operator;
use crate::linalg::{cross, eigen, inverse, median, product, quantile};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView2, ArrayView3, Axis, s};

const SIDE: usize = 6;
/// Cosine terms whose two frequencies add up to this or more are fine detail; the rest say how flat a patch is.
const FINE_ORDER: usize = 7;
const MOST_PATCHES: usize = 12_000;
/// With fewer patches, the noise is not estimated.
const FEWEST_PATCHES: usize = 8;
/// The noise is measured on about this many of the flattest patches.
const FLAT_PATCHES: f64 = 300.0;
/// They are at least this share of all patches.
const LEAST_FLAT_SHARE: f64 = 0.06;
/// The rounds of the factor analysis that parts noise from what the bands share.
const FACTOR_ROUNDS: usize = 20;
/// At least this share of what the other bands cannot predict of a band is its noise.
const LEAST_NOISE_SHARE: f64 = 0.6;

/// Each band's noise variance, from windows of an image and their masks of valid pixels; zeros if no patch is whole.
/// Texture that is as fine as noise, and in one band alone, counts as noise, so this errs high.
pub(crate) fn flat_patch_variances(images: &[(ArrayView3<f32>, ArrayView2<bool>)]) -> Vec<f64> {
    let bands = images[0].0.dim().0;
    let pixels: usize = images.iter().map(|(_, valid)| valid.len()).sum();
    let stride = (pixels as f64 / MOST_PATCHES as f64).sqrt().ceil().max(1.0) as usize;
    let mut values = Vec::new();
    for (image, valid) in images {
        let corners = |size: usize| (0..(size + 1).saturating_sub(SIDE)).step_by(stride);
        for (row, col) in corners(valid.nrows()).flat_map(|row| corners(valid.ncols()).map(move |col| (row, col))) {
            let patch = image.slice(s![.., row..row + SIDE, col..col + SIDE]);
            // A patch with no variation at all is fill or saturation, not a quiet part of the scene.
            let varies = || patch.index_axis(Axis(0), 0).iter().any(|&value| value != patch[[0, 0, 0]]);
            if valid.slice(s![row..row + SIDE, col..col + SIDE]).iter().all(|&valid| valid) && varies() {
                patch
                    .rows()
                    .into_iter()
                    .for_each(|line| values.extend_from_slice(line.as_slice().expect("rows are contiguous")));
            }
        }
    }
    let count = values.len() / (bands * SIDE * SIDE);
    if count < FEWEST_PATCHES {
        return vec![0.0; bands];
    }
    let patches = Array2::from_shape_vec((count * bands, SIDE * SIDE), values).expect("patches are whole");
    let terms = |orders: std::ops::Range<usize>| {
        let coefficients = product(&patches, &cosine_terms(orders).t());
        let terms = coefficients.ncols();
        coefficients.into_shape_clone((count, bands, terms)).expect("a row for each band of each patch")
    };
    let (broad, fine) = (terms(1..FINE_ORDER), terms(FINE_ORDER..2 * SIDE));
    let typical = fine
        .pow2()
        .sum_axis(Axis(2))
        .map_axis(Axis(0), |band| median(band.iter().map(|&e| f64::from(e))).max(1e-30) as f32);
    let roughness = (broad.pow2().sum_axis(Axis(2)) / typical).sum_axis(Axis(1));
    let limit = quantile(&mut roughness.to_vec(), (FLAT_PATCHES / count as f64).clamp(LEAST_FLAT_SHARE, 1.0));
    let flattest: Vec<usize> = (0..count).filter(|&patch| roughness[patch] <= limit).collect();
    let samples = fine.select(Axis(0), &flattest).permuted_axes([1, 0, 2]);
    let length = samples.len() / bands;
    let samples = samples.into_shape_clone((bands, length)).expect("the same number of values");
    unshared_variances(&(cross(&samples, &samples) / length as f64)).to_vec()
}

/// The two-dimensional cosine terms of the given orders, one to a row.
fn cosine_terms(orders: std::ops::Range<usize>) -> Array2<f32> {
    let cosine = Operator::cosine(SIDE);
    let chosen: Vec<usize> = (0..SIDE * SIDE).filter(|term| orders.contains(&(term / SIDE + term % SIDE))).collect();
    ndarray::linalg::kron(cosine.matrix(), cosine.matrix()).select(Axis(0), &chosen)
}

/// What is left of each band's variance once the texture that the bands share is taken out, by factor analysis.
fn unshared_variances(covariance: &ArrayRef2<f64>) -> Array1<f64> {
    let deviations = covariance.diag().mapv(|variance| variance.sqrt().max(1e-30));
    let standardised = |by: &Array1<f64>| &covariance.view() / by / by.view().insert_axis(Axis(1));
    let unpredictable = deviations.pow2() / inverse(&standardised(&deviations)).diag();
    let mut variances = unpredictable.clone();
    for _ in 0..if variances.len() < 3 { 0 } else { FACTOR_ROUNDS } {
        let axes = eigen(&standardised(&variances.sqrt()));
        let shared = axes.vectors.column(0).pow2() * (axes.values[0] - 1.0).max(0.0) * &variances;
        for (band, variance) in variances.iter_mut().enumerate() {
            *variance = (covariance[[band, band]] - shared[band])
                .max(LEAST_NOISE_SHARE * unpredictable[band])
                .min(unpredictable[band]);
        }
    }
    variances
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};

    #[test]
    fn each_band_gets_its_own_level_despite_edges() {
        let deviations = [1.0, 2.0, 4.0];
        let mut image = normal((3, 90, 90), &mut seeded(0));
        for ((band, row, col), value) in image.indexed_iter_mut() {
            *value = *value * deviations[band] + 50.0 * ((row / 17 + col / 13) % 3) as f32;
        }
        let found = flat_patch_variances(&[(image.view(), Array2::from_elem((90, 90), true).view())]);
        for (found, deviation) in found.iter().zip(deviations) {
            assert!((found.sqrt() / f64::from(deviation) - 1.0).abs() < 0.12, "{found} for {deviation}");
        }
    }
}
