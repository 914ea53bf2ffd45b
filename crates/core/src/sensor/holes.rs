//! Smoothing and filling images that have holes. A hole must not drag on its neighbours.

use super::{Axis, Kernel, Separable};
use ndarray::{Array3, ArrayRef2, ArrayRef3, Zip};

/// Applies a `blur` to images that may hold NaN. An output pixel averages the data under it, and is NaN if most of that is.
pub(crate) fn around_holes(images: &ArrayRef3<f32>, blur: impl Fn(&ArrayRef3<f32>) -> Array3<f32>) -> Array3<f32> {
    if !images.iter().any(|value| value.is_nan()) {
        return blur(images);
    }
    let mut blurred = blur(&images.mapv(|value| if value.is_nan() { 0.0 } else { value }));
    let lost = blur(&images.mapv(|value| f32::from(value.is_nan())));
    blurred.zip_mut_with(&lost, |value, &lost| *value = if lost > 0.5 { f32::NAN } else { *value / (1.0 - lost) });
    blurred
}

/// The mean around each pixel, under its `weights` times a Gaussian of `sigma` pixels.
pub(crate) fn local_means(images: &ArrayRef3<f32>, weights: &ArrayRef2<f32>, sigma: f64) -> Array3<f32> {
    let smooth = Separable::gaussian(weights.dim(), sigma);
    smooth.apply(&(&images.view() * &weights.view())) / smooth.apply_one(weights).mapv(|weight| weight.max(1e-6))
}

/// Fills the pixels that are not `valid` smoothly from those that are, through a pyramid of halved images.
pub(crate) fn fill_holes(images: &mut ArrayRef3<f32>, valid: &ArrayRef2<bool>) {
    if valid.iter().all(|&valid| valid) {
        return;
    }
    for mut image in images.outer_iter_mut() {
        Zip::from(&mut image).and(valid).for_each(|value, &valid| *value = if valid { *value } else { 0.0 });
    }
    if !valid.iter().any(|&valid| valid) {
        return;
    }
    let axes = [valid.nrows(), valid.ncols()].map(|fine| Axis::spanning(fine, fine.div_ceil(2)));
    let halve = Separable::from_axes(|axis| Kernel::boxcar(1.5 * axes[axis].ratio).operator(&axes[axis]));
    let share = halve.apply_one(&valid.mapv(f32::from));
    let mut half = halve.apply(images) / share.mapv(|share| share.max(1e-12));
    fill_holes(&mut half, &share.mapv(|share| share > 1e-4));
    let smooth = Separable::from_axes(|axis| axes[axis].cubic()).apply(&half);
    Zip::from(images)
        .and(&smooth)
        .and_broadcast(valid)
        .for_each(|value, &smooth, &valid| *value = if valid { *value } else { smooth });
}
