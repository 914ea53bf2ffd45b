//! Sharpening the MSI's bands that were resampled from larger pixels, as Sentinel-2's 20 m bands are in a 10 m stack.
//!
//! At the HSI's resolution they look as good as the others, so the regression would lean on them, and blur the result.

use super::ridge::Normal;
use crate::linalg::{mix, to_f32};
use crate::parallel::Parallel;
use crate::scene::{Action, Pair, Step, gather};
use crate::sensor::{Axis as Grid, Kernel, Operator, Separable, Sharpness};
use ndarray::{Array2, Array3, ArrayRef2, Axis, s};
use std::sync::Arc;

/// Gaussians to try, as standard deviations in fine pixels, beside interpolation from twice and three times the pixel.
const BLURS: [f64; 6] = [0.7, 0.9, 1.2, 1.5, 1.9, 2.4];
/// Only bands with a smaller share of repeated pixels set the standard of sharpness.
const MOST_REPEATS_IF_SHARP: f64 = 0.2;
/// A band with a larger share of repeated pixels was upsampled by nearest neighbour.
const LEAST_REPEATS_IF_BLOCKY: f64 = 0.45;
/// An interpolated band has less than this share of the sharpest band's fineness.
const MOST_FINENESS_IF_SMOOTH: f64 = 0.35;
/// Detail is what a Gaussian of this many fine pixels takes away.
const DETAIL_SIGMA: f64 = 3.0;

/// The MSI's bands by kind.
#[derive(Default)]
pub(super) struct UpsampledBands {
    sharp: Vec<usize>,
    smooth: Vec<usize>,
    blocky: Vec<usize>,
}

impl UpsampledBands {
    pub fn find(samples: &[Arc<Pair>]) -> Self {
        let images: Vec<_> = samples.iter().map(|pair| (pair.msi.view(), pair.msi_valid.view())).collect();
        let all: Vec<Sharpness> = (0..samples[0].msi.dim().0).map(|band| Sharpness::of(&images, band)).collect();
        let finest = all
            .iter()
            .filter(|band| band.repeated < MOST_REPEATS_IF_SHARP)
            .map(|band| band.fineness)
            .fold(0.0, f64::max);
        let mut bands = Self::default();
        for (index, band) in all.into_iter().enumerate() {
            match band {
                _ if band.repeated > LEAST_REPEATS_IF_BLOCKY && finest > 0.0 => bands.blocky.push(index),
                _ if band.is_smooth() && band.fineness < MOST_FINENESS_IF_SMOOTH * finest => bands.smooth.push(index),
                _ => bands.sharp.push(index),
            }
        }
        bands
    }

    pub fn action(&self) -> Option<Action> {
        let count = self.smooth.len() + self.blocky.len();
        (count > 0).then(|| Step::SoftBands.did(0.0, format!("{count} of the MSI's bands")))
    }

    /// Gives each upsampled band of the pair's denoised `msi` the detail that it lacks, from the sharp ones.
    pub fn sharpen(&self, pair: &Pair, mut msi: Array3<f32>) -> Array3<f32> {
        if self.smooth.is_empty() && self.blocky.is_empty() {
            return msi;
        }
        let (sharp, wide) = (msi.select(Axis(0), &self.sharp), Separable::gaussian(pair.fine(), DETAIL_SIGMA));
        let detail = |images: &Array3<f32>| gather(&(images - wide.apply(images)), &pair.msi_valid);
        // Each band takes the resampling under which the sharp bands explain it best.
        let mut add_detail = |bands: &[usize], resamplings: &[Separable]| {
            let targets = detail(&msi.select(Axis(0), bands));
            let fit = |resampling: &Separable| {
                Normal::new(&detail(&resampling.apply(&sharp)), &targets).fit(&Vec::from_iter(0..self.sharp.len()))
            };
            let fits: Vec<_> = resamplings.iter().par_map(fit);
            for (index, &band) in bands.iter().enumerate() {
                let best = fits.iter().zip(resamplings).min_by(|a, b| a.0.errors[index].total_cmp(&b.0.errors[index]));
                let (fit, resampling) = best.expect("there is a resampling to try");
                let like = mix(&to_f32(&fit.weights.slice(s![index..=index, ..])), &sharp);
                msi.slice_mut(s![band..=band, .., ..]).scaled_add(1.0, &(&like - resampling.apply(&like)));
            }
        };
        for &band in &self.blocky {
            add_detail(&[band], &[block_means(&pair.msi.index_axis(Axis(0), band), &pair.msi_valid)]);
        }
        if !self.smooth.is_empty() {
            add_detail(&self.smooth, &interpolations(pair.fine()));
        }
        msi
    }
}

/// Averaging over the blocks of equal pixels that `image` has.
fn block_means(image: &ArrayRef2<f32>, valid: &ArrayRef2<bool>) -> Separable {
    Separable::from_axes(|axis| {
        let (size, line) = (image.len_of(Axis(axis)), |at| {
            image.index_axis(Axis(axis), at).into_iter().zip(valid.index_axis(Axis(axis), at))
        });
        let mut blocks = vec![0; size];
        for at in 1..size {
            let differs =
                line(at).zip(line(at - 1)).any(|((here, &valid), (before, &also))| valid && also && here != before);
            blocks[at] = blocks[at - 1] + usize::from(differs);
        }
        let members = Array2::from_shape_fn((size, size), |(i, j)| f32::from(blocks[i] == blocks[j]));
        Operator::new(&members / &members.sum_axis(Axis(1)).insert_axis(Axis(1)))
    })
}

/// The ways in which a smooth band may have been made from a sharp one.
fn interpolations((rows, cols): (usize, usize)) -> Vec<Separable> {
    let there_and_back = |fine: usize, ratio: usize, phase: usize| {
        let grid = Grid { fine, coarse: (fine + phase).div_ceil(ratio), origin: -(phase as f64), ratio: ratio as f64 };
        Operator::new(grid.cubic().apply(Kernel::boxcar(grid.ratio).operator(&grid).matrix()))
    };
    let grids = [2, 3].into_iter().flat_map(|ratio| (0..ratio * ratio).map(move |phases| (ratio, phases)));
    grids
        .map(|(ratio, phases)| Separable {
            rows: there_and_back(rows, ratio, phases / ratio),
            cols: there_and_back(cols, ratio, phases % ratio),
        })
        .chain(BLURS.map(|sigma| Separable::gaussian((rows, cols), sigma)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::energy;
    use crate::testing::{degradation, even_response, landscape};
    use crate::{Cube, Degradation, Response, Scene, SceneOptions};

    #[test]
    fn copied_and_interpolated_bands_get_their_detail_back_and_others_are_left_alone() {
        let truth = landscape(72, 72);
        let six_bands =
            Degradation { response: Response::Matrix(even_response(6, 40)), ..degradation(&truth, Some(50.0)) };
        let (hsi, msi) = crate::simulate(&truth, &six_bands).unwrap();
        let (original, mut stack) = (msi.values().to_owned(), msi.into_values());
        let blocks = Array2::from_shape_fn((72, 72), |(row, col)| (100 * row.div_ceil(2) + col / 2) as f32);
        let resamplings = [block_means(&blocks, &blocks.mapv(|_| true)), interpolations((72, 72)).swap_remove(1)];
        for (band, resampling) in [1, 4].into_iter().zip(resamplings) {
            stack.index_axis_mut(Axis(0), band).assign(&resampling.apply_one(&original.index_axis(Axis(0), band)));
        }
        let scene = Scene::new(hsi, Cube::new(stack.clone()), None, &SceneOptions::default()).unwrap();
        let bands = UpsampledBands::find(&scene.survey.samples);
        assert_eq!((&bands.blocky[..], &bands.smooth[..]), (&[1][..], &[4][..]));
        let sharpened = bands.sharpen(&scene.survey.samples[0], stack.clone());
        assert!(energy(&(sharpened - &original)) < 0.05 * energy(&(stack - &original)));
    }
}
