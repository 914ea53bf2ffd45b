//! Detail whose spectrum changes from place to place, which one regression for the whole scene misses.
//!
//! Both kinds are learnt one scale down, where the HSI's own detail is there to be predicted.

use super::regression::local_means;
use super::ridge::Normal;
use crate::linalg::{eigen, mix, to_f32};
use crate::scene::Pair;
use crate::sensor::Moments;
use ndarray::{Array2, Array3, ArrayRef3, Axis, s};

/// What is learnt one scale down holds only in part at full resolution.
const MATERIAL_TRUST: f32 = 0.5;
/// The radius of a neighbourhood, as a standard deviation in coarse pixels.
const NEIGHBOURHOOD: f64 = 1.25;
/// The ridge on a neighbourhood's slopes: shares of the scene's detail, and of the neighbourhood's own.
const RIDGES: [f32; 2] = [0.2, 0.3];
/// How many of the MSI's principal axes get slopes, and for how many of the HSI's components.
const MOST_SLOPES: [usize; 2] = [4, 8];
/// How many of the MSI's principal axes give the detail in [`by_material`].
const BRIGHTNESS_AXES: usize = 2;
/// How many of the HSI's principal axes tell the material there.
const MATERIAL_AXES: usize = 4;
/// The whitening of both: half-way to equal variances.
const HALF_WHITENING: f64 = 0.25;
/// An axis is whitened as if it had at least this share of the first one's variance.
const LEAST_AXIS_SHARE: f64 = 1e-4;

/// The MSI's detail times the HSI's leading components, which know the material where an MSI of few bands does not:
/// a panchromatic edge is green in a forest and grey in a town.
pub(super) fn by_material(
    pair: &Pair,
    residual: &Array3<f32>,
    targets: &Array3<f32>,
    sharp_msi: &Array3<f32>,
) -> Array3<f32> {
    let blurred = pair.blur.apply(sharp_msi);
    let (to_brightness, _) = leading_axes(pair, &blurred, BRIGHTNESS_AXES, HALF_WHITENING);
    let (to_materials, mean) = leading_axes(pair, targets, MATERIAL_AXES, HALF_WHITENING);
    // They are as smooth at full resolution as where they are learnt. Sharpened, a rare one would multiply its detail.
    let materials = local_means(&mix(&to_materials, &(targets - &mean)), pair, 1.0);
    let coarse = mix(&to_brightness, &blurred);
    let features = pair.usable_pixels(&products(&materials, &detail(&coarse, pair)));
    let fit = Normal::new(&features, &pair.usable_pixels(&detail(residual, pair)))
        .fit(&(0..features.nrows()).collect::<Vec<_>>());
    let fine = mix(&to_brightness, sharp_msi) - pair.interpolate.apply(&coarse);
    mix(&(MATERIAL_TRUST * to_f32(&fit.weights)), &products(&pair.cubic.apply(&materials), &fine))
}

/// The MSI's detail times slopes that are regressed around each coarse pixel. It has only the leading components.
pub(super) fn by_neighbourhood(pair: &Pair, residual: &Array3<f32>, sharp_msi: &Array3<f32>) -> Array3<f32> {
    let blurred = pair.blur.apply(sharp_msi);
    let coarse = detail(&blurred, pair);
    let (to_white, _) = leading_axes(pair, &coarse, MOST_SLOPES[0], 0.5);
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

/// The map to the first `count` principal axes of coarse images, and their mean. The first axis gets unit variance;
/// a `whitening` of ½ gives the others that too, and less leaves them weaker.
fn leading_axes(pair: &Pair, images: &ArrayRef3<f32>, count: usize, whitening: f64) -> (Array2<f32>, Array3<f32>) {
    let moments = Moments::of(&pair.usable_pixels(images));
    let (axes, count) = (eigen(&moments.covariance), count.min(images.dim().0));
    let largest = axes.values[0].max(1e-12);
    let sizes = axes
        .values
        .slice(s![..count])
        .mapv(|value| (value / largest).max(LEAST_AXIS_SHARE).powf(-whitening) / largest.sqrt());
    let mean = to_f32(&moments.mean).insert_axis(Axis(1)).insert_axis(Axis(2));
    (to_f32(&(&axes.vectors.slice(s![.., ..count]) * &sizes)).reversed_axes(), mean)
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
    fn a_lone_pixel_of_a_rare_material_does_not_multiply_the_detail_at_it() {
        let truth = landscape(96, 96);
        let response = crate::Response::Matrix(crate::testing::even_response(3, truth.values().dim().0));
        let degradation = crate::Degradation { response, blur: crate::Blur::Gaussian(6.0), ..Default::default() };
        let scene = crate::Scene::simulated(truth, &degradation, &Default::default()).unwrap();
        let pair = scene.pair(scene.header().whole()).unwrap().unwrap();
        let (mut targets, blurred) = (pair.components(4).1, pair.blur.apply(&pair.msi));
        let (spike, brightness) = (20.0 * targets.std(0.0), detail(&blurred, &pair));
        targets[[0, 12, 12]] += spike;
        let residual =
            products(&local_means(&targets.slice(s![..1, .., ..]), &pair, 1.0), &brightness.slice(s![..1, .., ..]));
        // The product that the residual was made from, at full resolution.
        let fine = (&pair.msi - pair.interpolate.apply(&blurred)).slice_move(s![..1, .., ..]);
        let wanted = products(&pair.cubic.apply(&local_means(&targets.slice(s![..1, .., ..]), &pair, 1.0)), &fine);
        let near = s![.., 40..60, 40..60];
        let found = by_material(&pair, &residual, &targets, &pair.msi);
        assert!(energy(&found.slice(near)) < energy(&wanted.slice(near)));
    }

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
