//! Contractions of the cores. None forms the cube or the paper's design matrices.
//!
//! They are written for the rows' core, `[M, R1, R2]`, with the columns' core as the other one. The columns'
//! core gets the same code with R1 and R3 exchanged.

use crate::linalg::{add_product, flat, product, to_f32, unflat};
use crate::parallel::Parallel;
use crate::sensor::Operator;
use ndarray::{Array2, Array3, ArrayRef3, ArrayView3, ArrayView4, Axis, s};

/// If R3 is 1 and the columns' core is a run of rows of the identity, the first of them.
pub(super) fn identity_offset(cols: &ArrayView3<f32>) -> Option<usize> {
    let (width, r3, r2) = cols.dim();
    let first = cols.iter().take(r2).position(|&value| value != 0.0).filter(|first| r3 == 1 && first + width <= r2)?;
    let is_unit = |(col, row): (usize, ndarray::ArrayView2<f32>)| {
        row[[0, first + col]] == 1.0 && row.fold(0.0, |sum, value| sum + value.abs()) == 1.0
    };
    cols.outer_iter().enumerate().all(is_unit).then_some(first)
}

/// `W[a·R3 + c, i, j] = Σᵣ rows[i, a, r]·cols[j, c, r]`.
pub(super) fn images(rows: ArrayView3<f32>, cols: ArrayView3<f32>) -> Array3<f32> {
    let ((height, r1, _), (width, r3, _)) = (rows.dim(), cols.dim());
    if let Some(first) = identity_offset(&cols) {
        let mut images = Array3::zeros((r1, height, width));
        images.assign(&rows.slice(s![.., .., first..first + width]).permuted_axes([1, 0, 2]));
        return images;
    }
    let mut images = Array3::zeros((r1 * r3, height, width));
    images.outer_iter_mut().enumerate().par_for_each(|(block, mut image)| {
        add_product(&mut image, &rows.index_axis(Axis(1), block / r3), &cols.index_axis(Axis(1), block % r3).t());
    });
    images
}

/// `C[i, a, r] = Σ blocks[a, c, i, j]·other[j, c, r]`: the right-hand side, once the bands are contracted.
pub(super) fn project(blocks: ArrayView4<f32>, other: &ArrayRef3<f32>) -> Array3<f32> {
    let (r1, r3, height, _) = blocks.dim();
    let mut core = Array3::zeros((height, r1, other.dim().2));
    core.axis_iter_mut(Axis(1)).enumerate().par_for_each(|(a, mut slice)| {
        (0..r3).for_each(|c| add_product(&mut slice, &blocks.slice(s![a, c, .., ..]), &other.index_axis(Axis(1), c)));
    });
    core
}

/// `G[(a, r), (a', r')] = Σ spectral[a, c, a', c']·other[j, c, r]·other[j, c', r']`: the Gram matrix of the design,
/// from the Gram matrix of the spectra and the other core.
pub(super) fn gram(spectral: ArrayView4<f64>, other: &ArrayRef3<f32>) -> Array2<f32> {
    let ((r1, r3, _, _), r2) = (spectral.dim(), other.dim().2);
    // The other core's own Gram matrix, block by block; the blocks below the diagonal mirror those above.
    let mut spatial = Array3::zeros((r3 * r3, r2, r2));
    let upper = spatial.outer_iter_mut().enumerate().filter(|(block, _)| block / r3 <= block % r3);
    upper.par_for_each(|(block, mut sum)| {
        add_product(&mut sum, &other.index_axis(Axis(1), block / r3).t(), &other.index_axis(Axis(1), block % r3));
    });
    for (c, d) in (0..r3).flat_map(|c| (0..c).map(move |d| (c, d))) {
        let (mut below, above) = spatial.multi_slice_mut((s![c * r3 + d, .., ..], s![d * r3 + c, .., ..]));
        below.assign(&above.t());
    }
    let weights =
        to_f32(&spectral.permuted_axes([0, 2, 1, 3])).into_shape_clone((r1 * r1, r3 * r3)).expect("the same size");
    let mixed = unflat(product(&weights, &flat(&spatial)), (r2, r2));
    let mut gram = Array2::zeros((r1 * r2, r1 * r2));
    gram.axis_chunks_iter_mut(Axis(0), r2).enumerate().par_for_each(|(a, mut strip)| {
        for (b, mut block) in strip.axis_chunks_iter_mut(Axis(1), r2).enumerate() {
            block.assign(&mixed.index_axis(Axis(0), a * r1 + b));
        }
    });
    gram
}

/// The core with `operator` applied along its free index.
pub(super) fn map_core(operator: &Operator, core: &ArrayRef3<f32>) -> Array3<f32> {
    unflat(operator.apply(&flat(core)), (core.dim().1, core.dim().2))
}
