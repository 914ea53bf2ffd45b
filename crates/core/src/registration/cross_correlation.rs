//! The detail of either image on square cells of a common size, and its correlation with the other's at every shift.

use super::overview::Overview;
use crate::geometry::{Affine, Place};
use crate::linalg::{cross, eigen, flat, mix, to_f32};
use crate::sensor::{Axis, Kernel, Separable, local_means};
use ndarray::{Array2, Array3, s};
use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftDirection, Length};

/// Detail is what a Gaussian of this many cells smooths away.
const DETAIL_SIGMA: f64 = 1.8;
/// A smoothed value is divided by its share of valid pixels, or by this if that is less.
const LEAST_DIVISOR: f32 = 0.1;
/// It counts as valid if that share is larger than this.
const LEAST_VALID_SHARE: f32 = 0.7;
/// This share of the largest variance is added to each before the channels are whitened.
const WHITENING_RIDGE: f64 = 0.01;
/// Two complex images, which hold up to four real ones.
type Channels = [Complex32; 2];

pub(super) struct DetailImage {
    /// `None` where there are no data.
    cells: Array2<Option<Channels>>,
}

impl DetailImage {
    /// The overview's first `count` images, 2 or 4, smoothed for cells of `cell` of its raster's pixels.
    /// `place` takes a place on the image to the raster.
    pub fn new(
        view: &Overview,
        count: usize,
        cell: f64,
        shape: (usize, usize),
        place: impl Fn(Place) -> Place,
    ) -> Self {
        let (cell, sizes) = (cell / view.step as f64, [view.valid.nrows(), view.valid.ncols()]);
        let axes = sizes.map(|size| Axis::spanning(size, (size as f64 / (cell / 2.0).max(1.0)).ceil() as usize));
        let sigma = (0.25 * cell * cell - 0.15).max(0.01).sqrt();
        let smooth = Separable::from_axes(|axis| Kernel::gaussian(sigma).operator(&axes[axis]));
        let (share, known) = (smooth.apply_one(&view.valid.mapv(f32::from)), count.min(view.images.dim().0));
        let smoothed =
            smooth.apply(&view.images.slice(s![..known, .., ..])) / share.mapv(|share| share.max(LEAST_DIVISOR));
        let (mut images, mut mask) = (Array3::zeros((known, shape.0, shape.1)), Array2::zeros(shape));
        for ((row, col), inside) in mask.indexed_iter_mut() {
            let at = place([row as f64 + 0.5, col as f64 + 0.5]);
            let at = [0, 1].map(|axis| (at[axis] - view.corner[axis]) / view.step as f64 / axes[axis].ratio);
            let Some(taps) = bilinear(at, share.dim())
                .filter(|taps| taps.iter().all(|&(pixel, _)| share[pixel] > LEAST_VALID_SHARE))
            else {
                continue;
            };
            *inside = 1.0;
            for image in 0..known {
                images[[image, row, col]] =
                    taps.iter().map(|&((row, col), weight)| weight * smoothed[[image, row, col]]).sum();
            }
        }
        let detail = (&images - local_means(&images, &mask, DETAIL_SIGMA)) * &mask;
        let spread = eigen(&(cross(&flat(&detail), &flat(&detail)) / f64::from(mask.sum().max(1.0))));
        // Faint channels are mostly noise, so they are not raised all the way.
        let floor = WHITENING_RIDGE * spread.values[0] + 1e-30;
        let white = mix(&to_f32(&spread.map(|variance| (variance.max(0.0) + floor).powf(-0.5))), &detail);
        let cell = |(row, col): (usize, usize)| {
            let values: [f32; 4] = std::array::from_fn(|image| white.get((image, row, col)).copied().unwrap_or(0.0));
            // A few bright objects must not outvote the rest of the ground.
            let scale = (0.5 + values.iter().map(|value| value * value).sum::<f32>() / known as f32).powf(-0.5);
            (mask[[row, col]] > 0.0)
                .then(|| [0, 1].map(|index| scale * Complex32::new(values[index], values[index + 2])))
        };
        Self { cells: Array2::from_shape_fn(shape, cell) }
    }

    pub fn count(&self) -> usize {
        self.cells.iter().flatten().count()
    }

    pub fn middle(&self) -> Place {
        [self.cells.nrows() as f64 / 2.0, self.cells.ncols() as f64 / 2.0]
    }

    fn at(&self, place: Place) -> Option<Channels> {
        bilinear(place, self.cells.dim())?.into_iter().try_fold(Channels::default(), |sum, (cell, weight)| {
            self.cells[cell].map(|values| [0, 1].map(|index| sum[index] + weight * values[index]))
        })
    }
}

/// The four pixels around a place, with their weights; `None` off the image.
fn bilinear(place: Place, (rows, cols): (usize, usize)) -> Option<[((usize, usize), f32); 4]> {
    let along = |at: f64, size: usize| {
        let inner = (at - 0.5).clamp(0.0, size as f64 - 1.0);
        (at >= 0.0 && at <= size as f64)
            .then(|| (inner as usize, (inner as usize + 1).min(size - 1), inner.fract() as f32))
    };
    let ((top, bottom, down), (left, right, across)) = (along(place[0], rows)?, along(place[1], cols)?);
    Some([
        ((top, left), (1.0 - down) * (1.0 - across)),
        ((top, right), (1.0 - down) * across),
        ((bottom, left), down * (1.0 - across)),
        ((bottom, right), down * across),
    ])
}

/// Slides a smaller image over a fixed one.
pub(super) struct Correlator<'a> {
    fixed: &'a DetailImage,
    moving: &'a DetailImage,
    /// How far the moving image reaches from its middle, along each axis.
    reach: [usize; 2],
    transforms: [Radix4<f32>; 2],
    /// Of the fixed image's two channels and its mask.
    spectra: [Vec<Complex32>; 3],
}

impl<'a> Correlator<'a> {
    pub fn new(fixed: &'a DetailImage, moving: &'a DetailImage, may_rotate: bool) -> Self {
        let half = moving.middle();
        let reach = half.map(|own| if may_rotate { half[0].hypot(half[1]) } else { own }.ceil() as usize);
        let sizes = [fixed.cells.nrows(), fixed.cells.ncols()];
        let transforms = [0, 1].map(|axis| {
            Radix4::new((sizes[axis] + reach[axis]).max(2 * reach[axis] + 1).next_power_of_two(), FftDirection::Forward)
        });
        let mut correlator = Self { fixed, moving, reach, transforms, spectra: Default::default() };
        correlator.spectra =
            correlator.spectra_of(fixed.cells.indexed_iter().filter_map(|(cell, values)| Some((cell, (*values)?))));
        correlator
    }

    fn sizes(&self) -> [usize; 2] {
        [self.transforms[0].len(), self.transforms[1].len()]
    }

    /// The transform along rows and then columns; the result is transposed. `first` is the axis that is contiguous.
    fn transform(&self, values: &mut Vec<Complex32>, first: usize) {
        let (length, lines) = (self.sizes()[first], self.sizes()[1 - first]);
        self.transforms[first].process(values);
        let mut transposed = vec![Complex32::ZERO; values.len()];
        for (index, line) in values.chunks_exact(length).enumerate() {
            transposed.chunks_exact_mut(lines).zip(line).for_each(|(column, &value)| column[index] = value);
        }
        *values = transposed;
        self.transforms[1 - first].process(values);
    }

    fn spectra_of(&self, cells: impl Iterator<Item = ((usize, usize), Channels)>) -> [Vec<Complex32>; 3] {
        let [rows, cols] = self.sizes();
        let mut images = [(); 3].map(|()| vec![Complex32::ZERO; rows * cols]);
        for ((row, col), [first, second]) in cells {
            images
                .iter_mut()
                .zip([first, second, Complex32::ONE])
                .for_each(|(image, value)| image[row * cols + col] = value);
        }
        images.iter_mut().for_each(|image| self.transform(image, 1));
        images
    }

    /// With the moving image rotated or mirrored about its middle by `rotation`: the best place for that middle on the
    /// fixed image among those that are `allowed`, and its score. At least `least_overlap` cells must meet.
    pub fn best(&self, rotation: &Affine, least_overlap: f64, allowed: impl Fn(Place) -> bool) -> Option<(Place, f64)> {
        let ([rows, cols], back) = (self.sizes(), rotation.inverse().through([0.0; 2], self.moving.middle()));
        let cells =
            ndarray::indices((2 * self.reach[0] + 1, 2 * self.reach[1] + 1)).into_iter().filter_map(|(row, col)| {
                let values = self
                    .moving
                    .at(back.apply([row as f64 - self.reach[0] as f64, col as f64 - self.reach[1] as f64]))?;
                Some((((row + rows - self.reach[0]) % rows, (col + cols - self.reach[1]) % cols), values))
            });
        let moving = self.spectra_of(cells);
        // The forward transform of the conjugate is the conjugate of the inverse one, and only sizes matter.
        let energies = |fixed: usize, own: usize| {
            let mut both: Vec<Complex32> =
                self.spectra[fixed].iter().zip(&moving[own]).map(|(a, b)| a.conj() * b).collect();
            self.transform(&mut both, 0);
            both.into_iter().map(|sum| sum.norm_sqr() / ((rows * cols) as f32).powi(2))
        };
        let mut shared = vec![0.0; rows * cols];
        for (fixed, own) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            shared.iter_mut().zip(energies(fixed, own)).for_each(|(sum, energy)| *sum += energy);
        }
        let overlaps: Vec<f32> = energies(2, 2).map(f32::sqrt).collect();
        let scores = ndarray::indices(self.fixed.cells.dim()).into_iter().filter_map(|(row, col)| {
            let (index, place) = (row * cols + col, [row as f64 + 0.5, col as f64 + 0.5]);
            (f64::from(overlaps[index]) >= least_overlap && allowed(place))
                .then(|| (place, f64::from(shared[index] / overlaps[index])))
        });
        scores.max_by(|a, b| a.1.total_cmp(&b.1))
    }
}
