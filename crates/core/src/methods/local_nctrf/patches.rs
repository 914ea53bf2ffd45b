//! A grid of patches that overlap by half, and the HSI pixels that each one answers for.

use crate::Rank;
use crate::parallel::Parallel;
use crate::scene::Pair;
use crate::sensor::{Operator, Separable};
use ndarray::{Array1, Array2, Array3, ArrayView3, Axis, s};
use std::ops::Range;

/// A patch is fitted to the HSI pixels that have at least this share of their footprint on it, along each axis.
const LEAST_SHARE: f32 = 0.3;

/// The extent of a row of patches, or of a column.
struct Span {
    fine: Range<usize>,
    coarse: Range<usize>,
    /// The part of the blur that takes the one to the other.
    blur: Operator,
    /// Its say in each of its pixels. Over all spans, each pixel's add up to 1.
    weights: Array1<f32>,
}

pub(super) struct Patches([Vec<Span>; 2]);

pub(super) struct Patch<'a>([&'a Span; 2]);

impl Patches {
    pub fn new(pair: &Pair, side: usize) -> Self {
        Self([0, 1].map(|axis| spans(pair.blur.separable().axis(axis).matrix(), side)))
    }

    /// The rows and columns of patches.
    pub fn counts(&self) -> (usize, usize) {
        (self.0[0].len(), self.0[1].len())
    }

    /// The rows and columns of pixels in each.
    pub fn size(&self) -> (usize, usize) {
        (self.0[0][0].fine.len(), self.0[1][0].fine.len())
    }

    pub fn middles(&self) -> [Vec<f32>; 2] {
        self.0.each_ref().map(|spans| spans.iter().map(|span| (span.fine.start + span.fine.end) as f32 / 2.0).collect())
    }

    /// Row by row.
    pub fn all(&self) -> impl Iterator<Item = Patch<'_>> {
        self.0[0].iter().flat_map(|rows| self.0[1].iter().map(move |cols| Patch([rows, cols])))
    }

    /// The rank with no larger an R2 than holds any patch exactly.
    pub fn within_reach(&self, rank: Rank) -> Rank {
        let (rows, cols) = self.size();
        Rank { r2: rank.r2.min(rank.r1.saturating_mul(rows)).min(rank.r3.saturating_mul(cols)), ..rank }
    }

    /// The weighted mean of the images that `of_patch` gives for each patch's index.
    pub fn averaged(
        &self,
        shape: (usize, usize, usize),
        of_patch: impl Fn(usize) -> Array3<f32> + Sync,
    ) -> Array3<f32> {
        let mut sums = Array3::zeros(shape);
        for (row, rows) in self.0[0].iter().enumerate() {
            let weighted = self.0[1].iter().enumerate().par_map(|(col, cols)| {
                of_patch(row * self.0[1].len() + col) * (&rows.weights.view().insert_axis(Axis(1)) * &cols.weights)
            });
            for (cols, images) in self.0[1].iter().zip(weighted) {
                sums.slice_mut(s![.., rows.fine.clone(), cols.fine.clone()]).scaled_add(1.0, &images);
            }
        }
        sums
    }
}

impl Patch<'_> {
    /// Its part of images on the fine grid.
    pub fn of<'a>(&self, images: &'a Array3<f32>) -> ArrayView3<'a, f32> {
        images.slice(s![.., self.0[0].fine.clone(), self.0[1].fine.clone()])
    }

    /// Its part of images on the coarse grid.
    pub fn of_coarse<'a>(&self, images: &'a Array3<f32>) -> ArrayView3<'a, f32> {
        images.slice(s![.., self.0[0].coarse.clone(), self.0[1].coarse.clone()])
    }

    pub fn blur(&self) -> Separable {
        Separable::from_axes(|axis| self.0[axis].blur.clone())
    }
}

/// Evenly spaced spans along an axis with this `blur`, coarse pixels × fine ones.
fn spans(blur: &Array2<f32>, side: usize) -> Vec<Span> {
    let (size, side) = (blur.ncols(), side.clamp(1, blur.ncols()));
    let gaps = (size - side).div_ceil(side.div_ceil(2));
    let starts: Vec<usize> = (0..=gaps).map(|index| index * (size - side) / gaps.max(1)).collect();
    let window = Array1::from_shape_fn(side, |at| (std::f32::consts::PI * (at as f32 + 0.5) / side as f32).sin());
    let mut totals = Array1::<f32>::zeros(size);
    starts.iter().for_each(|&start| totals.slice_mut(s![start..start + side]).scaled_add(1.0, &window));
    let span = |&start: &usize| {
        let fine = start..start + side;
        let shares = blur.slice(s![.., fine.clone()]).sum_axis(Axis(1));
        // A patch under a wide footprint, or one that the HSI misses, has the nearest pixel all the same.
        let least = shares.fold(f32::NEG_INFINITY, |most, &share| most.max(share)).min(LEAST_SHARE);
        let is_seen = |share: &f32| *share >= least;
        let coarse = shares.iter().position(is_seen).unwrap_or(0)..shares.iter().rposition(is_seen).unwrap_or(0) + 1;
        Span {
            blur: Operator::new(blur.slice(s![coarse.clone(), fine.clone()]).to_owned()),
            weights: &window / &totals.slice(s![fine.clone()]),
            fine,
            coarse,
        }
    };
    starts.iter().map(span).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::quick(48))]
        #[test]
        fn each_pixel_is_shared_out_exactly(coarse in 1..20_usize, ratio in 1..9_usize, side in 1..70_usize) {
            let blur = Array2::from_shape_fn((coarse, coarse * ratio), |(row, col)| f32::from(col / ratio == row) / ratio as f32);
            let mut totals = Array1::<f32>::zeros(coarse * ratio);
            for span in spans(&blur, side) {
                prop_assert!(span.blur.matrix().outer_iter().all(|row| row.sum() > 0.0));
                totals.slice_mut(s![span.fine]).scaled_add(1.0, &span.weights);
            }
            prop_assert!(totals.iter().all(|total| (total - 1.0).abs() < 1e-5));
        }
    }
}
