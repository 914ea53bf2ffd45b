//! Rings on groups of like patches: a low rank for each class, which is the paper's own idea.
//!
//! The MSI's small patches are sorted into groups by their looks. A group is a tensor of pixels × patches × bands, and
//! its ring has R3 = 1: the spectral core holds the R1 spectra that the group varies in, and the other two cores its R2
//! patterns and each patch's share of them. Such a ring has a closed form, by one SVD after another, and each rank is
//! what stands above the noise. Only the MSI has a say, since an HSI pixel is larger than these patches.

use crate::cluster::{k_means, members, nearest};
use crate::linalg::{eigen, product, seeded, to_f32};
use crate::parallel::{self, Parallel};
use crate::scene::{Pair, per_band};
use crate::sensor::Moments;
use crate::{Result, Stop};
use ndarray::{Array1, Array2, Array3, ArrayRef2, Axis, s};
use std::sync::Arc;

/// The patches' side in each round. Rounds group differently, and so err differently; their mean beats each.
const SIDES: [usize; 3] = [3, 3, 5];
/// After the first, no round is taken whose patches hold more values than this.
const MOST_VALUES: usize = 128;
/// The patches wanted in a group, as a multiple of a patch's values.
const PATCHES_PER_VALUE: usize = 4;
const MOST_GROUPS: usize = 96;
/// Patches are compared along this many of their principal axes, each divided by this power of its variance. Without
/// that, brightness would decide alone.
const COMPARED_AXES: (usize, f64) = (10, 0.2);
const K_MEANS_STEPS: usize = 4;
/// Groups are found, and rings fitted, on at most about this many patches.
const SAMPLE: usize = 6000;
/// Patches are cut this many at a time.
const BATCH: usize = 4096;
/// A band's noise is taken to be at least this share of its mean square, which keeps it within the reach of `f32`.
const LEAST_NOISE_SHARE: f64 = 1e-8;

/// A pair's MSI without its noise.
pub(super) struct Cleaned(pub Array3<f32>);

/// No setting changes it, so it is kept with the pair.
pub(super) fn cleaned(pair: &Pair, stop: &Stop) -> Result<Arc<Cleaned>> {
    pair.memos.0.get_or_make(|| denoised(&pair.msi, &pair.model.msi_variances, stop).map(Cleaned))
}

fn denoised(image: &Array3<f32>, variances: &[f64], stop: &Stop) -> Result<Array3<f32>> {
    let (bands, rows, cols) = image.dim();
    let of_band = |(band, noise): (ndarray::ArrayView2<f32>, &f64)| {
        noise.max(LEAST_NOISE_SHARE * crate::linalg::energy(&band) / band.len() as f64).max(1e-20).sqrt() as f32
    };
    let deviations: Array1<f32> = image.outer_iter().zip(variances).map(of_band).collect();
    let means = Array1::from_iter(image.outer_iter().map(|band| band.mean().unwrap_or(0.0)));
    let whitened = (image - &per_band(&means)) / per_band(&deviations);
    let noisy = whitened.permuted_axes([1, 2, 0]).as_standard_layout().into_owned();
    let mut mean = noisy.clone();
    let fits =
        |&(round, side): &(usize, usize)| side <= rows.min(cols) && (round == 0 || side * side * bands <= MOST_VALUES);
    for (round, side) in SIDES.into_iter().enumerate().filter(fits) {
        let filtered = Cutter { side, rows, cols, bands }.round(&noisy, round as u64, stop)?;
        mean.zip_mut_with(&filtered, |mean, value| *mean += (value - *mean) / (round + 1) as f32);
    }
    Ok(mean.permuted_axes([2, 0, 1]).as_standard_layout().into_owned() * per_band(&deviations) + per_band(&means))
}

/// Cuts square patches from images that are laid out as `[row, column, band]`. They are counted row by row.
struct Cutter {
    side: usize,
    rows: usize,
    cols: usize,
    bands: usize,
}

impl Cutter {
    fn values(&self) -> usize {
        self.side * self.side * self.bands
    }

    fn count(&self) -> usize {
        (self.rows + 1 - self.side) * (self.cols + 1 - self.side)
    }

    /// Where each line of a patch lies among an image's values.
    fn lines(&self, patch: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
        let across = self.cols + 1 - self.side;
        let starts =
            (0..self.side).map(move |down| ((patch / across + down) * self.cols + patch % across) * self.bands);
        starts.map(|start| start..start + self.side * self.bands)
    }

    /// One to a row.
    fn cut(&self, image: &Array3<f32>, patches: &[usize]) -> Array2<f32> {
        let all = image.as_slice().expect("made in standard layout");
        let mut values = Vec::with_capacity(patches.len() * self.values());
        patches.iter().flat_map(|&patch| self.lines(patch)).for_each(|line| values.extend_from_slice(&all[line]));
        Array2::from_shape_vec((patches.len(), self.values()), values).expect("patches are whole")
    }

    /// The patches of each group, by how they look in `image`.
    fn groups(&self, image: &Array3<f32>, seed: u64) -> Vec<Vec<usize>> {
        let all: Vec<usize> = (0..self.count()).collect();
        let sample = self.cut(image, &thinned(&all));
        let axes = eigen(&Moments::of(&sample.t()).covariance);
        let kept = s![.., ..self.values().min(COMPARED_AXES.0)];
        let weights = axes.values.mapv(|value| value.max(1.0).powf(-COMPARED_AXES.1));
        let features = to_f32(&(axes.vectors * weights).slice(kept));
        let wanted = (self.count() / (PATCHES_PER_VALUE * self.values())).clamp(1, MOST_GROUPS);
        let centres = k_means(&product(&sample, &features), wanted, K_MEANS_STEPS, &mut seeded(seed));
        let labels = all.chunks(BATCH).par_map(|batch| nearest(&product(&self.cut(image, batch), &features), &centres));
        members(&labels.concat(), centres.nrows()).into_iter().filter(|group| !group.is_empty()).collect()
    }

    /// `noisy` with each patch replaced by its group's ring, and the overlaps averaged.
    fn round(&self, noisy: &Array3<f32>, seed: u64, stop: &Stop) -> Result<Array3<f32>> {
        let groups = self.groups(noisy, seed);
        let rings = groups.iter().par_try_map(|group| {
            stop.check().map(|()| GroupRing::fit(&self.cut(noisy, &thinned(group)), self.bands))
        })?;
        let batches: Vec<_> = groups
            .iter()
            .zip(&rings)
            .flat_map(|(group, ring)| group.chunks(BATCH).map(move |batch| (batch, ring)))
            .collect();
        let mut sums = vec![0.0_f32; noisy.len()];
        for at_once in batches.chunks(2 * parallel::threads()) {
            stop.check()?;
            let cleaned = at_once.iter().par_map(|(batch, ring)| ring.nearest(self.cut(noisy, batch)));
            for ((batch, _), cleaned) in at_once.iter().zip(cleaned) {
                let lines = cleaned.as_slice().expect("made in standard layout").chunks_exact(self.side * self.bands);
                for (line, values) in batch.iter().flat_map(|&patch| self.lines(patch)).zip(lines) {
                    sums[line].iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                }
            }
        }
        let covering = |at: usize, size: usize| at.min(size - self.side) + 1 - (at + 1).saturating_sub(self.side);
        let counts = Array3::from_shape_fn((self.rows, self.cols, 1), |(row, col, _)| {
            (covering(row, self.rows) * covering(col, self.cols)) as f32
        });
        Ok(Array3::from_shape_vec(noisy.dim(), sums).expect("the same size") / counts)
    }
}

/// At most [`SAMPLE`] of them, evenly spread.
fn thinned(patches: &[usize]) -> Vec<usize> {
    patches.iter().copied().step_by(patches.len().div_ceil(SAMPLE)).collect()
}

/// The ring of a group of patches with noise of unit variance, about their mean.
struct GroupRing {
    mean: Array1<f32>,
    /// A patch's values × R2: the pixels' core and the spectral core, contracted. The columns are orthonormal.
    patterns: Array2<f32>,
    /// The share of each pattern that is signal.
    gains: Array1<f32>,
}

impl GroupRing {
    fn fit(patches: &ArrayRef2<f32>, bands: usize) -> Self {
        let (moments, pixels) = (Moments::of(&patches.t()), patches.ncols() / bands);
        let own = |pixel: usize, size: usize| pixel * size..(pixel + 1) * size;
        let of_bands = (0..pixels).fold(Array2::zeros((bands, bands)), |sum, pixel| {
            sum + moments.covariance.slice(s![own(pixel, bands), own(pixel, bands)])
        });
        let spectral = eigen(&(of_bands / pixels as f64));
        let r1 = spectral.values.iter().filter(|&&value| value > 1.0).count().max(1);
        let mut spectra = Array2::zeros((pixels * bands, pixels * r1));
        for pixel in 0..pixels {
            spectra.slice_mut(s![own(pixel, bands), own(pixel, r1)]).assign(&spectral.vectors.slice(s![.., ..r1]));
        }
        let covariance = product(&spectra.t(), &product(&moments.covariance, &spectra));
        let spatial = eigen(&covariance);
        let within = Moments { count: moments.count, mean: Array1::zeros(pixels * r1), covariance };
        let gains =
            spatial.values.iter().map(|&value| within.signal_share(value) as f32).take_while(|&gain| gain > 0.0);
        let gains = Array1::from_iter(gains);
        let patterns = to_f32(&product(&spectra, &spatial.vectors.slice(s![.., ..gains.len()])));
        Self { mean: to_f32(&moments.mean), patterns, gains }
    }

    /// What the ring makes of patches: their core is their shrunken share of each pattern.
    fn nearest(&self, patches: Array2<f32>) -> Array2<f32> {
        let core = product(&(patches - &self.mean), &self.patterns) * &self.gains;
        product(&core, &self.patterns.t()) + self.mean.view().insert_axis(Axis(0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{energy, normal};
    use crate::testing::assert_close;

    #[test]
    fn most_of_the_noise_goes_and_an_image_without_any_stays() {
        let clean = Array3::from_shape_fn((3, 61, 70), |(band, row, col)| {
            (((row / 9 + col / 11) % 4) * (10 + 5 * band)) as f32
        });
        let (noisy, stop) = (2.0 * normal(clean.dim(), &mut seeded(1)) + &clean, Stop::default());
        let error = energy(&(denoised(&noisy, &[4.0; 3], &stop).unwrap() - &clean));
        assert!(error < 0.15 * energy(&(&noisy - &clean)), "{error}");
        assert_close(&denoised(&noisy, &[1e-6; 3], &stop).unwrap(), &noisy, 1e-3);
    }

    #[test]
    fn a_group_of_two_patterns_in_one_spectrum_gets_that_rank() {
        let random = &mut seeded(2);
        let shapes = normal((2, 9), random);
        let patterns = Array2::from_shape_fn((2, 27), |(index, at)| shapes[[index, at / 3]] * [3.0, 1.0, 2.0][at % 3]);
        let patches = product(&normal((4000, 2), random), &patterns) + 0.9 * normal((4000, 27), random);
        assert_eq!(GroupRing::fit(&patches, 3).patterns.ncols(), 2);
    }
}
