//! Keeping a few extreme values, such as glints, from ruling an estimate over a whole image.

use crate::linalg::quantile;
use ndarray::ArrayRef2;

/// This share of the values, at each end, lies outside the usual range.
const TAIL: f64 = 0.02;
const MOST_VALUES: usize = 1000;

/// Clips the image to its usual range, widened by that range on each side. NaN stays.
pub(crate) fn clip_outliers(image: &mut ArrayRef2<f32>) {
    // The odd stride keeps clear of the image's period.
    let mut some: Vec<f32> =
        image.iter().step_by((image.len() / MOST_VALUES) | 1).copied().filter(|value| value.is_finite()).collect();
    let [low, high] = [TAIL, 1.0 - TAIL].map(|fraction| quantile(&mut some, fraction));
    if high > low {
        image.mapv_inplace(|value| value.clamp(2.0 * low - high, 2.0 * high - low));
    }
}
