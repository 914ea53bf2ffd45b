//! Dense linear algebra on ndarray's arrays. This is the only module that calls faer.
//!
//! Work is split here, and faer always runs on one thread, so these functions may be nested in
//! parallel loops and give the same result on every run.

mod cholesky;
mod eigen;
mod nonnegative;
mod product;
mod split;

pub(crate) use cholesky::{Cholesky, inverse};
pub(crate) use eigen::Eigen;
pub use eigen::{eigen, singular_values};
pub(crate) use nonnegative::nonnegative_minimum;
pub(crate) use product::{add_product, add_product_alone, mix, product_alone, set_product_alone};
pub use product::{cross, product};
pub(crate) use split::{Split, orthonormal};

use faer::{MatMut, MatRef};
use ndarray::{Array, Array2, Array3, ArrayRef, ArrayRef2, ArrayRef3, CowArray, Dimension, Ix2, NdFloat, ShapeBuilder};
use rand::SeedableRng;
use rand_distr::{Distribution, StandardNormal};

/// `f32` or `f64`.
pub trait Real: NdFloat + faer::traits::RealField {}
impl Real for f32 {}
impl Real for f64 {}

/// The random generator. Its stream is the same on every platform and in every release.
pub(crate) type Random = rand_xoshiro::Xoshiro256PlusPlus;

pub fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

/// An array of standard normal draws.
pub fn normal<Sh: ShapeBuilder>(shape: Sh, random: &mut Random) -> Array<f32, Sh::Dim> {
    Array::from_shape_simple_fn(shape, || StandardNormal.sample(random))
}

/// Runs `work` compiled for the widest vectors that this processor has. It must be `#[inline(always)]` to gain by that.
#[inline(always)]
pub(crate) fn vectorised<T>(work: impl FnOnce() -> T) -> T {
    faer::traits::pulp::Arch::new().dispatch(work)
}

pub fn to_f64<D: Dimension>(array: &ArrayRef<f32, D>) -> Array<f64, D> {
    array.mapv(f64::from)
}

pub(crate) fn to_f32<D: Dimension>(array: &ArrayRef<f64, D>) -> Array<f32, D> {
    array.mapv(|value| value as f32)
}

/// The sum of squares, added up in `f64`.
pub(crate) fn energy<D: Dimension>(array: &ArrayRef<f32, D>) -> f64 {
    array.fold(0.0, |sum, &value| sum + f64::from(value).powi(2))
}

/// The value that `fraction` of `values` lie below; NaN if there are none. Reorders `values`.
pub fn quantile<T: NdFloat>(values: &mut [T], fraction: f64) -> T {
    let Some(last) = values.len().checked_sub(1) else { return T::nan() };
    let order = |a: &T, b: &T| a.partial_cmp(b).unwrap_or_else(|| a.is_nan().cmp(&b.is_nan()));
    *values.select_nth_unstable_by((last as f64 * fraction).round() as usize, order).1
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(&mut values.into_iter().collect::<Vec<_>>(), 0.5)
}

/// A stack of images as a matrix with one image to a row. It is a copy only if the layout needs one.
pub fn flat<T: Clone>(images: &ArrayRef3<T>) -> CowArray<'_, T, Ix2> {
    let (count, rows, cols) = images.dim();
    images.to_shape((count, rows * cols)).expect("the same size")
}

/// The inverse of [`flat`].
pub(crate) fn unflat<T: Clone>(matrix: Array2<T>, (rows, cols): (usize, usize)) -> Array3<T> {
    let count = matrix.nrows();
    matrix.into_shape_clone((count, rows, cols)).expect("each row holds one image")
}

/// Matrices with the same number of rows, joined in standard layout.
pub(crate) fn side_by_side(parts: &[Array2<f32>]) -> Array2<f32> {
    let mut all = Array2::zeros((parts[0].nrows(), parts.iter().map(|part| part.ncols()).sum()));
    let mut start = 0;
    for part in parts {
        all.slice_mut(ndarray::s![.., start..start + part.ncols()]).assign(part);
        start += part.ncols();
    }
    all
}

fn borrow<T>(matrix: &ArrayRef2<T>) -> MatRef<'_, T> {
    let strides = matrix.strides();
    // SAFETY: the pointer, shape and strides are those of a live array, borrowed for the view's lifetime.
    unsafe { MatRef::from_raw_parts(matrix.as_ptr(), matrix.nrows(), matrix.ncols(), strides[0], strides[1]) }
}

fn borrow_mut<T>(matrix: &mut ArrayRef2<T>) -> MatMut<'_, T> {
    let ((rows, cols), down, across) = (matrix.dim(), matrix.strides()[0], matrix.strides()[1]);
    // SAFETY: as in `borrow`, and the array is borrowed exclusively.
    unsafe { MatMut::from_raw_parts_mut(matrix.as_mut_ptr(), rows, cols, down, across) }
}

#[cfg(test)]
mod tests;
