//! Denoising an image of a few bands with mixtures of Gaussians over its patches.

use super::mixture::Mixture;
use super::patches::{AREA, Patches, SIDE, Surround};
use crate::linalg::{eigen, mix, seeded, to_f32};
use crate::parallel::Parallel;
use crate::sensor::Moments;
use crate::{Result, Stop};
use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayRef3, ArrayView2, ArrayView3, s};
use rand::seq::SliceRandom;

/// The patches wanted for each Gaussian, as a multiple of a patch's size.
const PATCHES_PER_VALUE: usize = 6;
/// A band's noise is taken to be at least this share of its variance.
const LEAST_NOISE_SHARE: f64 = 1e-7;
/// Up to this many windows each add their full share of patches to learn from. Learning is done once, so on a large scene
/// better mixtures cost less than filtering more patches.
const MOST_WINDOWS_IN_FULL: usize = 3;
/// An image is filtered in strips in which each mixture has about this many patches.
const STRIP_PATCHES: usize = 4096;

/// How much work goes into denoising.
pub(super) struct Effort {
    /// A mixture is learnt for each of these kinds of patch. Mixtures that see different things err
    /// differently, so their mean beats each.
    kinds: &'static [&'static [Surround]],
    most_patches: usize,
    most_gaussians: usize,
    steps: usize,
}

pub(super) const FOR_MSI: Effort = Effort {
    kinds: &[
        &[Surround::Ring(1, 3)],
        &[],
        &[
            Surround::Side(-1, 0),
            Surround::Side(1, 0),
            Surround::Side(0, -1),
            Surround::Side(0, 1),
            Surround::Ring(2, 6),
        ],
    ],
    most_patches: 30_000,
    most_gaussians: 48,
    steps: 4,
};
pub(super) const FOR_RESIDUAL: Effort = Effort { kinds: &[&[]], most_patches: 6000, most_gaussians: 6, steps: 1 };

/// How many of an image's patches each mixture filters. Each takes other patches than the next, so all pixels are covered.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Density {
    Ninth,
    Third,
    All,
}

impl Density {
    /// The columns of a row at which the mixture with this index has its patches' centres.
    fn columns(self, mixture: usize, row: usize, cols: usize) -> impl Iterator<Item = usize> {
        match self {
            Self::All => (0..cols).step_by(1),
            Self::Third => ((mixture + row) % SIDE..cols).step_by(SIDE),
            Self::Ninth => (if row % SIDE == mixture { mixture } else { cols }..cols).step_by(SIDE),
        }
    }

    fn patches_apart(self) -> usize {
        [AREA, SIDE, 1][self as usize]
    }
}

pub(super) struct Denoiser {
    mean: Array3<f32>,
    /// To the principal channels that stand above the noise, in which the noise has unit variance.
    to_channels: Array2<f32>,
    from_channels: Array2<f32>,
    /// Their results are averaged. With none, the channels pass unchanged.
    mixtures: Vec<(&'static [Surround], Mixture)>,
}

impl Denoiser {
    /// Learns from windows of an image, each with its mask of measured pixels, and the noise variance of each band.
    pub fn learn(
        images: &[(ArrayView3<f32>, ArrayView2<bool>)],
        variances: &[f64],
        effort: &Effort,
        stop: &Stop,
    ) -> Result<Self> {
        let pixels: Vec<_> = images.iter().map(|(image, valid)| crate::scene::gather(image, valid)).collect();
        let moments = Moments::of(&crate::linalg::side_by_side(&pixels));
        // The floor keeps whitened values within the reach of f32.
        let deviations: Array1<f64> = variances
            .iter()
            .zip(moments.covariance.diag())
            .map(|(noise, all)| noise.max(LEAST_NOISE_SHARE * all).max(1e-20).sqrt())
            .collect();
        let axes = eigen(&moments.scaled(&deviations.recip()).covariance);
        let kept = axes.values.iter().filter(|&&value| value > moments.noise_edge()).count().max(1);
        let vectors = axes.vectors.slice(s![.., ..kept]);
        let mut denoiser = Self {
            mean: to_f32(&moments.mean).into_shape_with_order((variances.len(), 1, 1)).expect("a mean for each band"),
            to_channels: to_f32(&(&vectors.t() / &deviations)),
            from_channels: to_f32(&(&vectors.t() * &deviations)).reversed_axes(),
            mixtures: Vec::new(),
        };

        let with_surrounds = effort.kinds.iter().any(|kind| !kind.is_empty());
        let laid_out = images.iter().par_map(|(image, _)| Patches::new(&denoiser.channels(image), with_surrounds));
        let centres: Vec<_> = images
            .iter()
            .enumerate()
            .flat_map(|(index, (_, valid))| whole_patches(valid).map(move |(row, col)| (index, row, col)))
            .collect();
        let most_patches = effort.most_patches * images.len().min(MOST_WINDOWS_IN_FULL);
        let available = centres.len().min(most_patches);
        let plan = |&kind: &&'static [Surround]| {
            let size = (AREA + kind.len()) * kept;
            (available >= size + 8)
                .then(|| (kind, (available / (PATCHES_PER_VALUE * size)).clamp(1, effort.most_gaussians)))
        };
        let plans: Vec<_> = effort.kinds.iter().filter_map(plan).collect();
        let learn = |(seed, (kind, count)): (usize, (&'static [Surround], usize))| {
            let (random, mut centres) = (&mut seeded(seed as u64), centres.clone());
            let drawn = centres.partial_shuffle(random, most_patches).0.iter();
            let patches =
                Patches::cut(&Vec::from_iter(drawn.map(|&(image, row, col)| (&laid_out[image], row, col))), kind);
            Ok((kind, Mixture::learn(&patches, count, effort.steps, random, stop)?))
        };
        denoiser.mixtures = plans.into_iter().enumerate().par_try_map(learn)?;
        Ok(denoiser)
    }

    fn channels(&self, image: &ArrayRef3<f32>) -> Array3<f32> {
        mix(&self.to_channels, &(&image.view() - &self.mean))
    }

    pub fn apply(&self, image: &ArrayRef3<f32>, density: Density, stop: &Stop) -> Result<Array3<f32>> {
        let noisy = self.channels(image);
        let clean = if self.mixtures.is_empty() { noisy } else { self.filter(&noisy, density, stop)? };
        Ok(mix(&self.from_channels, &clean) + &self.mean)
    }

    /// Filters patches with every mixture, and averages the overlaps.
    fn filter(&self, image: &Array3<f32>, density: Density, stop: &Stop) -> Result<Array3<f32>> {
        let (channels, rows, cols) = image.dim();
        // Fewer mixtures, or a thin image, would leave some pixels under no patch.
        let density = if self.mixtures.len().min(rows).min(cols) < SIDE { Density::All } else { density };
        let laid_out = Patches::new(image, self.mixtures.iter().any(|(kind, _)| !kind.is_empty()));
        let strip_rows = (STRIP_PATCHES * density.patches_apart() / cols).max(1);
        // The sums of a strip have a border of one pixel.
        let filter_strip = |start: usize| {
            let (strip, width) = (start..rows.min(start + strip_rows), cols + 2);
            let (mut sums, mut counts) =
                (Array3::zeros((strip.len() + 2, width, channels)), Array2::<f32>::zeros((strip.len() + 2, width)));
            let (flat_sums, flat_counts) =
                sums.as_slice_mut().zip(counts.as_slice_mut()).expect("made in standard layout");
            for (index, (kind, mixture)) in self.mixtures.iter().enumerate() {
                stop.check()?;
                let laid_out = &laid_out;
                let of_row = |row: usize| density.columns(index, row, cols).map(move |col| (laid_out, row, col));
                let centres = Vec::from_iter(strip.clone().flat_map(of_row));
                if centres.is_empty() {
                    continue;
                }
                mixture.filter(&Patches::cut(&centres, kind), AREA * channels, |patch, clean| {
                    let (_, row, col) = centres[patch];
                    for (down, line) in clean.chunks_exact(SIDE * channels).enumerate() {
                        let at = (row - start + down) * width + col;
                        flat_sums[at * channels..]
                            .iter_mut()
                            .zip(line)
                            .for_each(|(sum, value): (&mut f32, _)| *sum += value);
                        flat_counts[at..at + SIDE].iter_mut().for_each(|count| *count += 1.0);
                    }
                });
            }
            Ok((start, sums, counts))
        };
        let (mut sums, mut counts) =
            (Array3::zeros((rows + 2, cols + 2, channels)), Array2::zeros((rows + 2, cols + 2)));
        for (start, own_sums, own_counts) in (0..rows).step_by(strip_rows).par_try_map(filter_strip)? {
            let strip = start..start + own_counts.nrows();
            sums.slice_mut(s![strip.clone(), .., ..]).scaled_add(1.0, &own_sums);
            counts.slice_mut(s![strip, ..]).scaled_add(1.0, &own_counts);
        }
        Ok(Array3::from_shape_fn(image.dim(), |(channel, row, col)| {
            sums[[row + 1, col + 1, channel]] / counts[[row + 1, col + 1]]
        }))
    }
}

/// The centres of the patches that hold only measured pixels.
fn whole_patches(valid: &ArrayRef2<bool>) -> impl Iterator<Item = (usize, usize)> {
    let inner = |size: usize| 1..size.saturating_sub(1);
    let centres = inner(valid.nrows()).flat_map(move |row| inner(valid.ncols()).map(move |col| (row, col)));
    centres.filter(|&(row, col)| (0..AREA).all(|at| valid[[row + at / 3 - 1, col + at % 3 - 1]]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{energy, normal};

    #[test]
    fn most_of_the_noise_goes_and_the_edges_stay() {
        let clean = Array3::from_shape_fn((3, 61, 70), |(band, row, col)| {
            (((row / 9 + col / 11) % 4) * (10 + 5 * band)) as f32
        });
        let noisy = 2.0 * normal(clean.dim(), &mut seeded(1)) + &clean;
        let (valid, stop) = (Array2::from_elem((61, 70), true), Stop::default());
        let denoiser = Denoiser::learn(&[(noisy.view(), valid.view())], &[4.0; 3], &FOR_MSI, &stop).unwrap();
        let error =
            |density| energy(&(denoiser.apply(&noisy, density, &stop).unwrap() - &clean)) / energy(&(&noisy - &clean));
        let [ninth, third, all] = [Density::Ninth, Density::Third, Density::All].map(error);
        assert!(all < 0.15 && third < 0.2 && ninth < 0.3, "{ninth} {third} {all}");
    }
}
