//! Picking pixels by a mask, and values by band.

use crate::linalg::{flat, side_by_side};
use ndarray::{Array2, Array3, ArrayRef1, ArrayRef2, ArrayRef3, ArrayView2, Zip, s};

/// A value for each band, shaped to broadcast over a stack of images.
pub(crate) fn per_band(values: &ArrayRef1<f32>) -> Array3<f32> {
    Array3::from_shape_fn((values.len(), 1, 1), |(band, _, _)| values[band])
}

/// The pixels of `images` that are set in `mask`, with an image to a row.
pub(crate) fn gather(images: &ArrayRef3<f32>, mask: &ArrayRef2<bool>) -> Array2<f32> {
    let pixels = indices(mask);
    if pixels.len() == mask.len() {
        return flat(images).as_standard_layout().into_owned();
    }
    let mut gathered = Array2::zeros((images.dim().0, pixels.len()));
    Zip::from(gathered.rows_mut()).and(flat(images).rows()).for_each(|mut row, image| {
        row.iter_mut().zip(&pixels).for_each(|(value, &pixel)| *value = image[pixel]);
    });
    gathered
}

/// How many pixels are set.
pub(crate) fn count_set(mask: &ArrayRef2<bool>) -> usize {
    mask.iter().filter(|&&set| set).count()
}

/// The flat indices of the pixels that are set.
pub(in crate::scene) fn indices(mask: &ArrayRef2<bool>) -> Vec<usize> {
    mask.iter().enumerate().filter_map(|(pixel, &set)| set.then_some(pixel)).collect()
}

/// A pixel and those up to `reach` away from it.
pub(in crate::scene) fn around<T>(image: &Array2<T>, (row, col): (usize, usize), reach: usize) -> ArrayView2<'_, T> {
    let near = |at: usize, size: usize| at.saturating_sub(reach)..size.min(at + reach + 1);
    image.slice(s![near(row, image.nrows()), near(col, image.ncols())])
}

/// The chosen pixels of every sample, side by side, with a band to a row.
pub(crate) fn pooled<T>(samples: &[T], pixels: impl Fn(&T) -> Array2<f32>) -> Array2<f32> {
    side_by_side(&samples.iter().map(pixels).collect::<Vec<_>>())
}
