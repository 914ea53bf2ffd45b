//! Materials that one regression over the scene cannot know, because they are rare or the camera sees them oddly.
//!
//! The MSI's pixels are shared out softly among classes of colour. Around each of a net of knots, every class gets the
//! spectrum that best explains the HSI's detail there. So a sheet of nine HSI pixels has its own spectrum and the MSI's edges.

use crate::Window;
use crate::cluster::k_means;
use crate::linalg::{add_product, eigen, energy, flat, median, product, seeded, to_f32, to_f64, unflat};
use crate::parallel::Parallel;
use crate::scene::{Pair, per_band};
use crate::sensor::local_means;
use ndarray::{Array1, Array2, Array3, ArrayRef3, Axis, s};

/// Classes are fitted at coarse pixels of whose footprint the MSI measured this share.
const LEAST_MEASURED: f32 = 0.9;
const MOST_PIXELS: usize = 20_000;
const CLASSES: usize = 24;
/// A share falls by a factor of e over this many times the usual gap between two classes.
const SOFTNESS: f64 = 2.0;
/// The size of the colour itself, beside the shares, as a feature.
const COLOUR_SIZE: f32 = 0.1;
/// In coarse pixels: between knots, and the standard deviation of the Gaussian that weighs the pixels around one.
const KNOT_SPACING: f64 = 4.0;
const REACH: f64 = 4.0;
const LOCAL_MEAN_REMOVED: f32 = 0.9;
/// The ridges on the spectra that each knot chooses from, for shares from 0 to 1.
const RIDGES: [f64; 6] = [0.01, 0.03, 0.1, 0.3, 1.0, 10.0];
/// Neighbouring pixels' errors are alike, so a degree of freedom is charged this many pixels.
const FREEDOM_PRICE: f64 = 3.0;
/// A pixel is an outlier if its residual has this many times the median pixel's energy. Elsewhere the fit gains nothing.
const OUTLIER_ENERGY: f64 = 40.0;
/// A knot's fit takes in the coarse pixels within this many times `REACH`.
const CUTOFF: f64 = 2.5;
/// The steps of k-means that place the classes.
const K_MEANS_STEPS: usize = 8;
/// Pixels are shared out among the classes in chunks of this many.
const PIXELS_AT_ONCE: usize = 2048;
/// No pixel is an outlier if this share of its surroundings is left out of the fit.
const MOST_FADED_NEARBY: f32 = 0.01;

/// Fine images that explain the detail of the coarse `residual`, around the pixels that it misses by far; `None` if there are none.
pub(super) fn detail(pair: &Pair, sharp: &Array3<f32>, residual: &Array3<f32>) -> Option<Array3<f32>> {
    let measured = pair.blur.apply_one(&pair.msi_valid.mapv(f32::from)).mapv(|share| share > LEAST_MEASURED);
    let mask = &(&pair.masks.binding & !&pair.masks.unrelated & measured);
    let wanted = outliers(pair, residual, mask);
    wanted.iter().find(|&&wanted| wanted)?;
    let (shares, weights) = (class_shares(pair, sharp), mask.mapv(f32::from));
    let high_pass = |images: &ArrayRef3<f32>| {
        let detail = (&images.view() - LOCAL_MEAN_REMOVED * local_means(images, &weights, 1.0)) * &weights;
        detail.permuted_axes([1, 2, 0]).as_standard_layout().into_owned()
    };
    let both = high_pass(&ndarray::concatenate![Axis(0), pair.blur.apply(&shares), residual.view()]);
    let (classes, (rows, cols), back) = (shares.dim().0, pair.fine(), pair.lattice.inverse());
    let spacing = ((KNOT_SPACING * pair.lattice.ratio()).round() as usize).max(1);
    // Targets × classes.
    let spectra_at = |knot: [usize; 2]| {
        let centre = back(knot.map(|at| at as f64));
        let near = |axis: usize| {
            ((centre[axis] - CUTOFF * REACH) as usize).min(both.len_of(Axis(axis)))
                ..((centre[axis] + CUTOFF * REACH) as usize).min(both.len_of(Axis(axis)))
        };
        let window = Window::from_ranges(near(0), near(1));
        if !wanted.slice(s![window.rows(), window.cols()]).iter().any(|&wanted| wanted) {
            return None;
        }
        let root = |at: usize, axis: usize| (-((at as f64 + 0.5 - centre[axis]) / REACH).powi(2) / 4.0).exp() as f32;
        let (down, across): (Vec<f32>, Vec<f32>) =
            (window.rows().map(|row| root(row, 0)).collect(), window.cols().map(|col| root(col, 1)).collect());
        let mut known = both.slice(s![window.rows(), window.cols(), ..]).to_owned();
        known *= &Array3::from_shape_fn((window.height, window.width, 1), |(row, col, _)| down[row] * across[col]);
        let known = known.into_shape_with_order((window.pixels(), both.dim().2)).expect("the layout is standard");
        let (shares, targets) = known.view().split_at(Axis(1), classes);
        let (gram, moments) = (to_f64(&product(&shares.t(), &shares)), to_f64(&product(&targets.t(), &shares)));
        let axes = eigen(&gram);
        let (values, along) = (axes.values.mapv(|value| value.max(0.0)), product(&moments, &axes.vectors));
        let (explained, total) = (along.pow2().sum_axis(Axis(0)), energy(&targets));
        let (down, across) = (Array1::from(down).pow2(), Array1::from(across).pow2());
        let pixels = f64::from((down.sum() * across.sum()).powi(2) / (down.pow2().sum() * across.pow2().sum()));
        // Generalised cross-validation.
        let error = |ridge: &f64| {
            let kept = &values / (&values + *ridge);
            (total - (&explained / (&values + *ridge) * (2.0 - &kept)).sum())
                / (1.0 - FREEDOM_PRICE * kept.sum() / pixels).max(1e-3).powi(2)
        };
        let ridge = RIDGES.into_iter().min_by(|a, b| error(a).total_cmp(&error(b)))?;
        Some(to_f32(&product(&(along / (values + ridge)), &axes.vectors.t())))
    };
    let knots = [rows, cols].map(|size| size.div_ceil(spacing) + 1);
    let spectra: Vec<Option<Array2<f32>>> =
        (0..knots[0] * knots[1]).par_map(|knot| spectra_at([knot / knots[1] * spacing, knot % knots[1] * spacing]));

    // Between knots the spectra are bilinear.
    let mut images = Array3::zeros((residual.dim().0, rows, cols));
    images.axis_chunks_iter_mut(Axis(1), spacing).enumerate().par_for_each(|(top, mut strip)| {
        for (left, mut cell) in strip.axis_chunks_iter_mut(Axis(2), spacing).enumerate() {
            let (count, height, width) = cell.dim();
            let own =
                shares.slice(s![.., top * spacing..top * spacing + height, left * spacing..left * spacing + width]);
            let mut sums = Array2::zeros((count, height * width));
            for (down, across) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
                let Some(spectra) = &spectra[(top + down) * knots[1] + left + across] else { continue };
                let tent = |at: usize, side: usize| 1.0 - ((at as f32 + 0.5) / spacing as f32 - side as f32).abs();
                let tents = Array2::from_shape_fn((height, width), |(row, col)| tent(row, down) * tent(col, across));
                add_product(&mut sums, spectra, &flat(&(&own * &tents)));
            }
            cell.assign(&unflat(sums, (height, width)));
        }
    });
    Some(images)
}

/// Each fine pixel's share in each class of colour, and its colour itself, faintly, for what varies within a class.
fn class_shares(pair: &Pair, sharp: &Array3<f32>) -> Array3<f32> {
    let model = &pair.model;
    // As the camera stored them, dark colours are as far apart as bright ones.
    let colours = model.tone.inverse().linear(sharp / &per_band(&model.msi_scales) + per_band(&model.msi_offsets));
    let mut pixels = flat(&colours).into_owned();
    pixels -= &pixels.mean_axis(Axis(1)).expect("there are pixels").insert_axis(Axis(1));
    pixels /= pixels.pow2().mean().unwrap_or(0.0).sqrt().max(1e-30);
    let odd_stride = pixels.ncols().div_ceil(MOST_PIXELS) | 1;
    let some = pixels.slice(s![.., ..;odd_stride]).t().as_standard_layout().into_owned();
    let centres = k_means(&some, CLASSES, K_MEANS_STEPS, &mut seeded(0));
    let gap = |own: usize| {
        let others = centres.outer_iter().enumerate().filter(|(other, _)| *other != own);
        others
            .map(|(_, other)| f64::from((&other - &centres.row(own)).pow2().sum()).sqrt())
            .fold(f64::INFINITY, f64::min)
    };
    let softness = (SOFTNESS * median((0..centres.nrows()).map(gap))).clamp(1e-6, 1e6) as f32;
    let (classes, bands) = centres.dim();
    let mut shares = Array2::zeros((classes + bands, pixels.ncols()));
    shares
        .axis_chunks_iter_mut(Axis(1), PIXELS_AT_ONCE)
        .zip(pixels.axis_chunks_iter(Axis(1), PIXELS_AT_ONCE))
        .par_for_each(|(mut shares, pixels)| {
            let mut distances = -2.0 * product(&centres, &pixels) + pixels.pow2().sum_axis(Axis(0));
            distances += &centres.pow2().sum_axis(Axis(1)).insert_axis(Axis(1));
            distances.mapv_inplace(|square| square.max(0.0).sqrt());
            distances -= &distances.fold_axis(Axis(0), f32::INFINITY, |least, &distance| least.min(distance));
            distances.mapv_inplace(|excess| (-excess / softness).exp());
            shares.slice_mut(s![..classes, ..]).assign(&(&distances / &distances.sum_axis(Axis(0))));
            shares.slice_mut(s![classes.., ..]).assign(&(COLOUR_SIZE * &pixels));
        });
    unflat(shares, pair.fine())
}

/// The pixels in `mask` at which the `residual` has far more detail than is usual, as at a material that the
/// regression does not know. The fringe of faded ground does not count.
fn outliers(pair: &Pair, residual: &Array3<f32>, mask: &Array2<bool>) -> Array2<bool> {
    let sizes = (residual - local_means(residual, &mask.mapv(f32::from), 2.0)).pow2().sum_axis(Axis(0));
    let usual = median(sizes.iter().zip(mask).filter(|(_, set)| **set).map(|(&size, _)| size.into()));
    let limit = (OUTLIER_ENERGY * usual.max(pair.model.hsi_variance * residual.dim().0 as f64)) as f32;
    let near_faded =
        crate::sensor::Separable::gaussian(mask.dim(), 1.0).apply_one(&(&pair.masks.binding & !mask).mapv(f32::from));
    // Pixels on the rim miss for another reason: they see past the MSI.
    ndarray::Zip::from(&sizes)
        .and(&(mask & (&pair.usable | &pair.masks.conflicting)))
        .and(&near_faded)
        .map_collect(|&size, &set, &near| set && size > limit && near < MOST_FADED_NEARBY)
}
