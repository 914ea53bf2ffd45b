//! The noise model: how far the two images differ on the HSI's grid where nothing is wrong.
//!
//! In MSI band `b` at coarse pixel `i`, the blurred MSI less the HSI seen through the response has the variance
//!
//! ```text
//! floor[b] + unshared·detail[b, i]
//! ```
//!
//! where `detail` is the mean square of the nearby detail, in whichever image has less. The first term is the sensors'
//! noise and whatever varies slowly between the images. The second is the share of their detail that they do not have in
//! common: 0 for a pair that was made from one cube, and some hundredths for a photograph from another flight. Both are
//! medians over the pixels that have detail, so neither a cloud nor a calm sea sets the scale for the rest.

use super::local_means;
use crate::linalg::median;
use ndarray::{Array1, Array2, Array3, ArrayView2, Axis, Zip};

/// Detail is what a Gaussian of this many coarse pixels takes away, and its mean square is taken under the same.
const DETAIL_SIGMA: f64 = 1.5;
/// A pixel has detail if that has this many times the energy of noise.
const LEAST_DETAIL: f32 = 6.0;
/// With fewer such pixels, all have a vote.
const FEWEST_WITH_DETAIL: usize = 24;
/// The estimate of the noise may be this many times too low.
const NOISE_MARGIN: f32 = 1.2;
/// The median of the square of a standard normal variable.
const MEDIAN_SQUARE: f64 = 0.455;
/// A conflict exceeds this many of the model's standard deviations.
const CONFLICT_DEVIATIONS: f32 = 6.0;
/// It also exceeds this share of the band's own standard deviation, or it would not matter.
const CONFLICT_CONTRAST: f32 = 0.3;

/// Both images on the HSI's grid, in the MSI's bands and in the same units.
pub(crate) struct Comparison {
    pub blurred: Array3<f32>,
    pub seen: Array3<f32>,
    /// The pixels at which both were measured.
    pub among: Array2<bool>,
}

impl Comparison {
    fn nearby(&self, images: &Array3<f32>) -> Array3<f32> {
        local_means(images, &self.among.mapv(f32::from), DETAIL_SIGMA)
    }

    /// Those of the blurred MSI and of the HSI.
    pub fn details(&self) -> [Array3<f32>; 2] {
        [&self.blurred, &self.seen].map(|images| images - self.nearby(images))
    }

    fn detail_energies(&self, [theirs, ours]: &[Array3<f32>; 2]) -> Array3<f32> {
        Zip::from(&self.nearby(&theirs.pow2())).and(&self.nearby(&ours.pow2())).map_collect(|a, b| a.min(*b))
    }

    /// One band's values at the pixels that were compared.
    fn values<'a>(&'a self, images: &'a Array3<f32>, band: usize) -> impl Iterator<Item = f32> + 'a {
        let image: ArrayView2<f32> = images.index_axis(Axis(0), band);
        image.into_iter().zip(&self.among).filter(|(_, among)| **among).map(|(value, _)| *value)
    }

    /// Gives `seen` the gains and offsets that fit most of the ground. Those of least squares are pulled by clouds.
    pub fn recalibrate(all: &mut [Self]) {
        let details: Vec<_> = all.iter().map(Self::details).collect();
        for band in 0..all[0].seen.dim().0 {
            // The median of the details' ratios, weighted by the smaller of the two, gives flat ground no vote.
            let pairs = all
                .iter()
                .zip(&details)
                .flat_map(|(one, [theirs, ours])| one.values(theirs, band).zip(one.values(ours, band)));
            let mut ratios: Vec<(f32, f32)> =
                pairs.filter(|(y, x)| x * y > 0.0).map(|(y, x)| (y / x, x.abs().min(y.abs()))).collect();
            ratios.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
            let mut left = ratios.iter().map(|ratio| f64::from(ratio.1)).sum::<f64>() / 2.0;
            let middle = ratios.iter().find(|ratio| {
                left -= f64::from(ratio.1);
                left <= 0.0
            });
            let gain = middle.map_or(1.0, |ratio| ratio.0);
            let offset = median(all.iter().flat_map(|one| {
                one.values(&one.blurred, band).zip(one.values(&one.seen, band)).map(|(y, x)| f64::from(y - gain * x))
            }));
            all.iter_mut()
                .for_each(|one| one.seen.index_axis_mut(Axis(0), band).mapv_inplace(|x| gain * x + offset as f32));
        }
    }
}

#[derive(Clone, Debug)]
pub struct Misfit {
    /// The share of the images' detail that they do not have in common, beyond noise.
    pub unshared: f64,
    /// For each MSI band, the variance that there is without any detail.
    floors: Array1<f32>,
    /// The standard deviation of each blurred band.
    contrasts: Array1<f32>,
}

impl Misfit {
    /// `noise` is each band's variance from the two sensors' noise, or `None` if the HSI says nothing of that band.
    pub(crate) fn fit(all: &[Comparison], noise: &[Option<f64>]) -> Self {
        // For each window: the energy of the detail, that of the misfit's detail, and the misfit.
        let parts = |one: &Comparison| {
            let details = one.details();
            [one.detail_energies(&details), one.nearby(&(&details[0] - &details[1]).pow2()), &one.blurred - &one.seen]
        };
        let parts: Vec<[Array3<f32>; 3]> = all.iter().map(parts).collect();
        let voters = |band: usize, noise: f64| {
            let of_window = |(one, parts): (&Comparison, &[Array3<f32>; 3])| {
                let [detail, missed, misfit] = parts.each_ref().map(|images| one.values(images, band));
                detail
                    .zip(missed)
                    .zip(misfit)
                    .map(|((detail, missed), misfit)| [detail, missed, misfit])
                    .collect::<Vec<_>>()
            };
            let every: Vec<[f32; 3]> = all.iter().zip(&parts).flat_map(of_window).collect();
            let busy: Vec<[f32; 3]> =
                every.iter().copied().filter(|pixel| pixel[0] > LEAST_DETAIL * noise as f32).collect();
            if busy.len() >= FEWEST_WITH_DETAIL { busy } else { every }
        };
        let voters: Vec<_> =
            noise.iter().enumerate().map(|(band, noise)| noise.map(|noise| (noise, voters(band, noise)))).collect();
        let share = |(noise, pixels): &(f64, Vec<[f32; 3]>)| {
            median(
                pixels
                    .iter()
                    .map(|[detail, missed, _]| f64::from((missed - NOISE_MARGIN * *noise as f32) / detail.max(1e-30))),
            )
        };
        let unshared = Some(median(voters.iter().flatten().map(share)))
            .filter(|&share| share > 0.0)
            .map_or(0.0, |share| share.min(1.0));
        let floor = |voters: &Option<(f64, Vec<[f32; 3]>)>| {
            let Some((noise, pixels)) = voters else { return f32::INFINITY };
            let left = pixels
                .iter()
                .map(|&[detail, _, misfit]| f64::from(misfit).powi(2) / MEDIAN_SQUARE - unshared * f64::from(detail));
            median(left).max(*noise).max(1e-30) as f32
        };
        let contrast =
            |band: usize| Array1::from_iter(all.iter().flat_map(|one| one.values(&one.blurred, band))).std(0.0);
        Self {
            unshared,
            floors: voters.iter().map(floor).collect(),
            contrasts: (0..noise.len()).map(contrast).collect(),
        }
    }

    /// The same once each band is multiplied by its entry of `scales`, which is 0 for one that is left out.
    pub(crate) fn scaled(&self, scales: &Array1<f32>) -> Self {
        Self {
            floors: Zip::from(&self.floors)
                .and(scales)
                .map_collect(|&floor, &scale| if scale > 0.0 { floor * scale * scale } else { f32::INFINITY }),
            contrasts: &self.contrasts * scales,
            ..*self
        }
    }

    /// The model's standard deviation in each band at each pixel; infinite in a band that the HSI says nothing of.
    pub(crate) fn deviations(&self, comparison: &Comparison) -> Array3<f32> {
        let mut variances = self.unshared as f32 * comparison.detail_energies(&comparison.details());
        variances.outer_iter_mut().zip(&self.floors).for_each(|(mut image, &floor)| image += floor);
        variances.sqrt()
    }

    /// The largest difference that is no conflict, in each band at each pixel.
    pub(crate) fn tolerances(&self, comparison: &Comparison) -> Array3<f32> {
        let mut tolerances = self.deviations(comparison);
        for (mut image, contrast) in tolerances.outer_iter_mut().zip(&self.contrasts) {
            image.mapv_inplace(|deviation| (CONFLICT_DEVIATIONS * deviation).max(CONFLICT_CONTRAST * contrast));
        }
        tolerances
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};
    use ndarray::s;

    #[test]
    fn the_unshared_detail_is_found_whether_or_not_most_of_the_ground_is_flat_and_some_is_cloud() {
        for (flat_columns, unshared) in [(0, 0.0), (45, 0.0), (0, 0.05), (45, 0.05)] {
            let random = &mut seeded(3);
            let [mut ground, mut own] =
                [20.0, 20.0 * f32::sqrt(unshared)].map(|size| size * normal((2, 60, 60), random));
            [&mut ground, &mut own]
                .into_iter()
                .for_each(|images| images.slice_mut(s![.., .., ..flat_columns]).fill(0.0));
            let mut blurred = &ground + own + normal(ground.dim(), random);
            blurred.slice_mut(s![.., ..5, 52..]).fill(500.0);
            let mut all = [Comparison { blurred, seen: 0.5 * ground + 7.0, among: Array2::from_elem((60, 60), true) }];
            Comparison::recalibrate(&mut all);
            let misfit = Misfit::fit(&all, &[Some(1.0); 2]);
            assert!((misfit.unshared - f64::from(unshared)).abs() < 0.012, "{misfit:?} for {unshared}");
            let shares = (&all[0].blurred - &all[0].seen).abs() / misfit.tolerances(&all[0]);
            assert!(shares.indexed_iter().all(|((_, row, col), &share)| (share > 1.0) == (row < 5 && col >= 52)));
        }
    }
}
