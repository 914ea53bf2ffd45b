//! Matrix products.

use super::{Real, borrow, borrow_mut, flat, to_f64, unflat};
use crate::parallel::{self, Parallel};
use faer::{Accum, Par};
use ndarray::{Array2, Array3, ArrayRef2, ArrayRef3, ArrayView2, ArrayViewMut2, Axis, s};

/// Products with fewer multiplications than this are not worth a second thread.
const SMALLEST_SHARE: usize = 2_000_000;

/// `a·b`.
pub fn product<T: Real>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Array2<T> {
    let mut result = Array2::zeros((a.nrows(), b.ncols()));
    set_product(&mut result, a, b);
    result
}

/// `result = a·b`.
fn set_product<T: Real>(result: &mut ArrayRef2<T>, a: &ArrayRef2<T>, b: &ArrayRef2<T>) {
    multiply(result.view_mut(), Accum::Replace, a.view(), b.view(), parallel::threads());
}

/// The same on this thread alone, for a caller that already shares its work out.
pub(crate) fn set_product_alone<T: Real>(result: &mut ArrayRef2<T>, a: &ArrayRef2<T>, b: &ArrayRef2<T>) {
    multiply(result.view_mut(), Accum::Replace, a.view(), b.view(), 1);
}

/// `a·b` on this thread alone.
pub(crate) fn product_alone<T: Real>(a: &ArrayRef2<T>, b: &ArrayRef2<T>) -> Array2<T> {
    let mut result = Array2::zeros((a.nrows(), b.ncols()));
    set_product_alone(&mut result, a, b);
    result
}

/// `sum += a·b` on this thread alone.
pub(crate) fn add_product_alone<T: Real>(sum: &mut ArrayRef2<T>, a: &ArrayRef2<T>, b: &ArrayRef2<T>) {
    multiply(sum.view_mut(), Accum::Add, a.view(), b.view(), 1);
}

/// `sum += a·b`.
pub(crate) fn add_product<T: Real>(sum: &mut ArrayRef2<T>, a: &ArrayRef2<T>, b: &ArrayRef2<T>) {
    multiply(sum.view_mut(), Accum::Add, a.view(), b.view(), parallel::threads());
}

fn multiply<T: Real>(mut out: ArrayViewMut2<T>, accum: Accum, a: ArrayView2<T>, b: ArrayView2<T>, threads: usize) {
    assert_eq!((a.ncols(), out.dim()), (b.nrows(), (a.nrows(), b.ncols())));
    if threads < 2 || out.len() * a.ncols() < SMALLEST_SHARE {
        // faer's kernels run down columns, so a row-major result is computed as its transpose.
        let (out, a, b) = (borrow_mut(&mut out), borrow(&a), borrow(&b));
        let (out, a, b) =
            if out.col_stride() == 1 { (out.transpose_mut(), b.transpose(), a.transpose()) } else { (out, a, b) };
        return faer::linalg::matmul::matmul(out, accum, a, b, T::one(), Par::Seq);
    }
    let (axis, half) = if out.nrows() >= out.ncols() { (0, out.nrows() / 2) } else { (1, out.ncols() / 2) };
    let (first, second) = out.split_at(Axis(axis), half);
    let ((a1, a2), (b1, b2)) =
        if axis == 0 { (a.split_at(Axis(0), half), (b, b)) } else { ((a, a), b.split_at(Axis(1), half)) };
    let threads = threads.div_ceil(2);
    parallel::join(|| multiply(first, accum, a1, b1, threads), || multiply(second, accum, a2, b2, threads));
}

/// Images that are weighted sums of `images`, one for each row of `weights`.
pub(crate) fn mix(weights: &ArrayRef2<f32>, images: &ArrayRef3<f32>) -> Array3<f32> {
    unflat(product(weights, &flat(images)), (images.dim().1, images.dim().2))
}

/// `a·bᵀ` for two matrices with long rows, in `f64`: sums over all pixels lose too much in `f32`.
pub fn cross(a: &ArrayRef2<f32>, b: &ArrayRef2<f32>) -> Array2<f64> {
    const SHARES: usize = 4;
    const CHUNK: usize = 1024;
    assert_eq!(a.ncols(), b.ncols());
    let length = a.ncols();
    let same = a.as_ptr() == b.as_ptr() && a.dim() == b.dim() && a.strides() == b.strides();
    let share = |index: usize| {
        let (mut sum, end) = (Array2::zeros((a.nrows(), b.nrows())), length * (index + 1) / SHARES);
        for start in (length * index / SHARES..end).step_by(CHUNK) {
            let part = s![.., start..end.min(start + CHUNK)];
            let left = to_f64(&a.slice(part));
            let right = (!same).then(|| to_f64(&b.slice(part)));
            multiply(sum.view_mut(), Accum::Add, left.view(), right.as_ref().unwrap_or(&left).t(), 1);
        }
        sum
    };
    let shares: Vec<Array2<f64>> = (0..SHARES).par_map(share);
    shares.iter().fold(Array2::zeros((a.nrows(), b.nrows())), |sum, share| sum + share)
}
