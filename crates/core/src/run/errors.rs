//! How far an iterate is from the two images and from the reference.

use super::fused::clip_at_zero;
use crate::Window;
use crate::geometry::GridMap;
use crate::linalg::{mix, to_f32};
use crate::methods::{Estimate, Images};
use crate::parallel::Parallel;
use crate::scene::{Pair, by_groups, per_band};
use crate::sensor::{Operator, Separable};
use ndarray::{Array2, Array3, ArrayRef1, ArrayRef2, ArrayRef3, Axis, s};
use serde::{Deserialize, Serialize};

/// Squares are added up in `f32` over this many pixels, and in `f64` beyond.
const RUN: usize = 256;

/// Root-mean-square errors in physical units, over good bands and measured pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Errors {
    /// Counted from 1.
    pub iteration: usize,
    /// Of the blurred cube against the HSI.
    pub hsi_rmse: f64,
    /// Of the cube as the MSI would see it against the MSI, in the MSI's units.
    pub msi_rmse: f64,
    /// Of the cube against the reference, if there is one.
    pub reference_rmse: Option<f64>,
}

/// Squared errors and their count, in a form that adds up over tiles.
#[derive(Clone, Copy, Default)]
pub(crate) struct Squares {
    sum: f64,
    count: f64,
}

impl std::ops::Add for Squares {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, count: self.count + other.count }
    }
}

impl Squares {
    /// Of `(a − b)/scales` over the pixels in `mask` and the values that are not NaN.
    pub fn between(a: &ArrayRef3<f32>, b: &ArrayRef3<f32>, scales: &ArrayRef1<f32>, mask: &ArrayRef2<bool>) -> Self {
        // NaN outside the mask, and 0 inside.
        let holes: Vec<f32> = mask.iter().map(|&set| if set { 0.0 } else { f32::NAN }).collect();
        let band = |band: usize| {
            let [a, b] = [a, b].map(|images| images.index_axis(Axis(0), band));
            let (a, b) = (a.as_standard_layout(), b.as_standard_layout());
            let [a, b] = [&a, &b].map(|image| image.as_slice().expect("the layout is standard").chunks(RUN));
            let runs = a.zip(b).zip(holes.chunks(RUN)).map(|((a, b), holes)| Self::of_run(a, b, holes));
            let total = runs.fold(Self::default(), |total, run| total + run);
            Self { sum: total.sum / f64::from(scales[band]).powi(2), ..total }
        };
        (0..scales.len()).map(band).fold(Self::default(), |total, band| total + band)
    }

    /// Of `a − b + holes`, in several sums at once, which the compiler turns into vectors.
    fn of_run(a: &[f32], b: &[f32], holes: &[f32]) -> Self {
        const LANES: usize = 8;
        let (mut squares, mut counted) = ([0.0; RUN], 0_u32);
        for (((square, a), b), hole) in squares.iter_mut().zip(a).zip(b).zip(holes) {
            let error = a - b + hole;
            *square = if error.is_nan() { 0.0 } else { error * error };
            counted = counted.wrapping_add(u32::from(!error.is_nan()));
        }
        let add = |sums: [f32; LANES], next: &[f32; LANES]| std::array::from_fn(|lane| sums[lane] + next[lane]);
        let sums = squares.as_chunks().0.iter().fold([0.0; LANES], add);
        Self { sum: sums.into_iter().map(f64::from).sum(), count: counted.into() }
    }

    /// An objective as squares in the HSI's units, one for each value that the pair holds.
    pub(super) fn of_objective(objective: f64, pair: &Pair) -> Self {
        let units = pair.model.hsi_scales.mapv(|scale| f64::from(scale).powi(-2)).mean().unwrap_or(1.0);
        Self { sum: objective.max(0.0) * units, count: (pair.hsi.len() + pair.msi.len()) as f64 }
    }

    pub fn rmse(self) -> Option<f64> {
        (self.count > 0.0).then(|| (self.sum / self.count).sqrt())
    }
}

/// [`Errors`] before the root is taken: for the HSI, the MSI and the reference.
#[derive(Clone, Copy, Default)]
pub(crate) struct ErrorSums {
    pub iteration: usize,
    pub squares: [Squares; 3],
    /// Empty for a method that has none.
    pub objective: Squares,
}

/// Over two tiles.
impl std::ops::Add for ErrorSums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            iteration: self.iteration.max(other.iteration),
            squares: [0, 1, 2].map(|kind| self.squares[kind] + other.squares[kind]),
            objective: self.objective + other.objective,
        }
    }
}

impl ErrorSums {
    /// `reference` holds the good bands in physical units. The cube is only ever formed a few rows at a time.
    pub fn measure(iteration: usize, estimate: &Estimate, pair: &Pair, reference: Option<&Array3<f32>>) -> Self {
        let formed = estimate.cores().map(|_| estimate.densified());
        let (estimate, model, (rows, cols)) = (formed.as_ref().unwrap_or(estimate), &pair.model, pair.fine());
        let whole = Window::from_ranges(0..rows, 0..cols);
        let mut as_measured = blurred(estimate, &pair.blur);
        for (bands, footprints) in pair.other_footprints() {
            let own = s![bands, .., ..];
            as_measured.slice_mut(own).assign(&blurred(estimate, &footprints).slice(own));
        }
        let enlarged = |carried: &ArrayRef3<f32>, window: Window| {
            let (lattice, coarse) = pair.lattice.part(window, 1);
            lattice
                .enlarge(&carried.slice(s![.., coarse.rows(), coarse.cols()]))
                .mapv(|value| if value.is_nan() { 0.0 } else { value })
        };
        if let Some(carried) = &pair.carried {
            as_measured +=
                &(by_groups(carried, |group| pair.blur.apply(&enlarged(group, whole))) * per_band(&model.hsi_scales));
        }
        pair.dimming.iter().for_each(|shares| as_measured *= shares);
        let hsi =
            Squares::between(&as_measured, &pair.measured_in_working_units(), &model.hsi_scales, &pair.masks.on_grid);
        let mut seen = estimate.mixed(&to_f32(&model.response), whole);
        // A band that the HSI does not cover has no residual.
        for (mut image, weights) in seen.outer_iter_mut().zip(model.response.outer_iter()) {
            if weights.sum() == 0.0 {
                image.fill(f32::NAN);
            }
        }
        let msi = Squares::between(&seen, &pair.msi, &model.msi_scales, &pair.valid);
        let truth = reference.map_or_else(Squares::default, |reference| {
            let (unscale, ones) =
                (Array2::from_diag(&model.hsi_scales.recip()), ndarray::Array1::ones(model.bands.len()));
            let floored = pair.non_negative_bands();
            let strip = |start: usize| {
                let window = Window::from_ranges(start..rows.min(start + 16), 0..cols);
                let mut values = estimate.mixed(&unscale, window);
                clip_at_zero(&mut values, |band| floored[band]);
                pair.carried.iter().for_each(|carried| values += &enlarged(carried, window));
                Squares::between(
                    &values,
                    &reference.slice(s![.., window.rows(), ..]),
                    &ones,
                    &pair.valid.slice(s![window.rows(), ..]),
                )
            };
            (0..rows).step_by(16).par_map(strip).into_iter().fold(Squares::default(), |total, strip| total + strip)
        });
        Self { iteration, squares: [hsi, msi, truth], objective: Squares::default() }
    }

    pub fn errors(&self) -> Errors {
        let [hsi, msi, reference_rmse] = self.squares.map(Squares::rmse);
        Errors { iteration: self.iteration, hsi_rmse: hsi.unwrap_or(0.0), msi_rmse: msi.unwrap_or(0.0), reference_rmse }
    }
}

/// The estimate through some `footprints`, in working units.
pub(crate) fn blurred(estimate: &Estimate, footprints: &GridMap) -> Array3<f32> {
    let images = match &estimate.images {
        Images::Dense(images) => footprints.apply(images),
        Images::Ring(cores) => footprints.apply(&cores.images()),
    };
    let mut cube = mix(&estimate.spectra, &images);
    if let Some(coarse) = &estimate.coarse {
        cube += &match (footprints, coarse.lattice.cubic()) {
            (GridMap::Separable(blur), GridMap::Separable(cubic)) => {
                Separable::from_axes(|axis| Operator::new(blur.axis(axis).apply(cubic.axis(axis).matrix())))
                    .apply(&coarse.values)
            }
            (_, cubic) => by_groups(&coarse.values, |group| footprints.apply(&cubic.apply(group))),
        };
    }
    cube
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};

    #[test]
    fn squares_match_the_plain_sum_over_the_pixels_that_count() {
        let (mut a, b) = (normal((2, 23, 31), &mut seeded(0)), normal((2, 31, 23), &mut seeded(1)));
        let (b, scales) = (b.permuted_axes([0, 2, 1]), ndarray::array![1.0, 4.0]);
        let mask = Array2::from_shape_fn((23, 31), |(row, col)| (row + col) % 3 > 0);
        a[[1, 22, 30]] = f32::NAN;
        let errors = a.indexed_iter().filter(|&((_, row, col), value)| mask[[row, col]] && !value.is_nan());
        let squares: Vec<f64> = errors.map(|(at, value)| f64::from((value - b[at]) / scales[at.0]).powi(2)).collect();
        let found = Squares::between(&a, &b, &scales, &mask);
        assert_eq!(found.count, squares.len() as f64);
        assert!((found.sum / squares.iter().sum::<f64>() - 1.0).abs() < 1e-6);
    }
}
