//! Detail whose spectrum changes from place to place, which one regression for the whole scene misses.
//!
//! It is learnt one scale down, where the HSI's own detail is there to be predicted.

use super::regression::local_means;
use crate::linalg::{eigen, mix, to_f32};
use crate::scene::Pair;
use crate::sensor::Moments;
use ndarray::{Array2, Array3, ArrayRef3, Axis, s};

/// The radius of a neighbourhood, as a standard deviation in coarse pixels.
const NEIGHBOURHOOD: f64 = 1.25;
/// The ridge on a neighbourhood's slopes: shares of the scene's detail, and of the neighbourhood's own.
const RIDGES: [f32; 2] = [0.2, 0.3];
/// How many of the MSI's principal axes get slopes, and for how many of the HSI's components.
const MOST_SLOPES: [usize; 2] = [4, 8];
/// An axis is whitened as if it had at least this share of the first one's variance.
const LEAST_AXIS_SHARE: f64 = 1e-4;

/// The MSI's detail times slopes that are regressed around each coarse pixel. It has only the leading components.
pub(super) fn by_neighbourhood(pair: &Pair, residual: &Array3<f32>, sharp_msi: &Array3<f32>) -> Array3<f32> {
    let blurred = pair.blur.apply(sharp_msi);
    let coarse = detail(&blurred, pair);
    let to_white = whitening(pair, &coarse, MOST_SLOPES[0]);
    let (known, count) = (mix(&to_white, &coarse), to_white.nrows());
    let wanted = detail(&residual.slice(s![..MOST_SLOPES[1].min(residual.dim().0), .., ..]), pair);

    // The normal equations `[gram | cross]` of every neighbourhood at once, as images.
    let both = ndarray::concatenate![Axis(0), known, wanted];
    let mut equations: Vec<Array3<f32>> = known
        .axis_chunks_iter(Axis(0), 1)
        .map(|image| local_means(&products(&image, &both), pair, NEIGHBOURHOOD))
        .collect();
    let trace = (0..count).fold(Array2::zeros(pair.coarse()), |sum, at| sum + equations[at].index_axis(Axis(0), at));
    let ridge = RIDGES[0] + RIDGES[1] / count as f32 * trace;
    (0..count).for_each(|at| equations[at].index_axis_mut(Axis(0), at).scaled_add(1.0, &ridge));
    // Gauss–Jordan elimination; the ridge makes pivoting needless.
    for pivot in 0..count {
        let scaled = &equations[pivot] / &equations[pivot].index_axis(Axis(0), pivot);
        equations.iter_mut().for_each(|row| *row -= &(&scaled * &row.index_axis(Axis(0), pivot)));
        equations[pivot] = scaled;
    }

    let fine = mix(&to_white, sharp_msi) - pair.interpolate.apply(&mix(&to_white, &blurred));
    let (spread, (rows, cols)) = (&pair.cubic, pair.fine());
    let mut sum = Array3::zeros((wanted.dim().0, rows, cols));
    for (row, image) in equations.iter().zip(fine.outer_iter()) {
        sum += &(spread.apply(&row.slice(s![count.., .., ..])) * image);
    }
    sum
}

/// The map to the first `count` principal axes of coarse images, each with unit variance.
fn whitening(pair: &Pair, images: &ArrayRef3<f32>, count: usize) -> Array2<f32> {
    let (axes, count) = (eigen(&Moments::of(&pair.usable_pixels(images)).covariance), count.min(images.dim().0));
    let least = LEAST_AXIS_SHARE * axes.values[0].max(1e-12);
    let sizes = axes.values.slice(s![..count]).mapv(|value| value.max(least).powf(-0.5));
    to_f32(&(&axes.vectors.slice(s![.., ..count]) * &sizes)).reversed_axes()
}

fn detail(images: &ArrayRef3<f32>, pair: &Pair) -> Array3<f32> {
    &images.view() - &local_means(images, pair, 1.0)
}

/// Each image of `first` times each of `second`.
fn products(first: &ArrayRef3<f32>, second: &ArrayRef3<f32>) -> Array3<f32> {
    let (count, (kinds, rows, cols)) = (first.dim().0, second.dim());
    let products = &first.view().insert_axis(Axis(1)) * &second.view().insert_axis(Axis(0));
    products.into_shape_clone((count * kinds, rows, cols)).expect("one image for each pair")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::energy;
    use crate::testing::{landscape, scene_of};

    #[test]
    fn slopes_that_differ_between_two_halves_are_found() {
        let scene = scene_of(landscape(96, 96), None);
        let pair = scene.pair(scene.header().whole()).unwrap().unwrap();
        let signs = Array2::from_shape_fn((96, 96), |(_, col)| if col < 48 { 1.0 } else { -1.0 });
        let truth = (&pair.msi.slice(s![..1, .., ..]) - pair.msi.slice(s![0, .., ..]).mean().unwrap()) * signs;
        let residual = pair.blur.apply(&truth);
        let missing = &truth - &pair.interpolate.apply(&residual);
        let left = &missing - &by_neighbourhood(&pair, &residual, &pair.msi);
        assert!(energy(&left) < 0.4 * energy(&missing), "{}", energy(&left) / energy(&missing));
    }
}
