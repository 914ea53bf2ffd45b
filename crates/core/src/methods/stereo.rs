//! STEREO (Kanatsoulis, Fu, Sidiropoulos and Ma 2018): coupled canonical polyadic (CP) decomposition.
//!
//! The cube is a sum of rank-one terms, `[[A, B, C]]`, with a term to a column of `A` (rows), `B` (columns) and `C`
//! (components). Alternating least squares minimises
//! `‖Y − [[P1·A, P2·B, C]]‖² + ‖Z − [[A, B, R·C]]‖² + ridge·(‖A‖² + ‖B‖² + ‖C‖²)`, from a decomposition of the MSI.

use super::shared::{Subspace, along, change, chosen, count, factor, lengths, require_room};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::linalg::{Cholesky, Random, add_product, cross, energy, normal, product, seeded, to_f32, to_f64};
use crate::ring::spatial::{self, BlurAxes};
use crate::ring::spectral::Quadratic;
use crate::{Result, Stop};
use ndarray::{Array2, Array3, Axis};

const TERMS: Parameter = count("terms", "The number of rank-one terms; 0 chooses it from the images' sizes", 2000.0);
const RIDGE: Parameter =
    factor("ridge", "How hard the terms are kept small, as a multiple of what the noise calls for");

pub(super) static SPEC: Spec = Spec {
    name: "stereo",
    label: "STEREO",
    summary: "Fits both images with a sum of terms, each one spectrum times one row profile times one column profile.",
    controls: Controls::NONE,
    parameters: &[TERMS, RIDGE],
    iterations: 20,
    tolerance: 5e-4,
    needs_parallel_grids: true,
    start,
};

/// `[A, B, C]`.
type Factors = [Array2<f32>; 3];

struct Stereo {
    data: Subspace,
    blur_axes: [BlurAxes; 2],
    ridge: f64,
    factors: Factors,
    images: Array3<f32>,
}

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    // However clean the MSI is, the terms fit it no better than they fit the HSI.
    let (data, pair) = (Subspace::with_most_weight(task, 1.0), task.pair);
    // The HSI must fix each term's spectrum, so there are fewer terms than coarse pixels.
    let usual = pair.valid.len().isqrt().min((3 * pair.usable.len()).div_ceil(4));
    let terms = chosen(task, &TERMS).unwrap_or(usual);
    let systems = (2 * data.msi.dim().0 + 24) * terms + 8 * (pair.fine().0 + pair.fine().1);
    require_room(task, 4 * data.components(), systems as f64 * terms as f64, format!("{terms} terms"))?;
    // The ridge shrinks away terms no stronger than those that noise of this variance would give.
    let span = (pair.fine().0 as f64).sqrt() + (pair.fine().1 as f64).sqrt();
    let ridge_for = |variance: f64| task.settings.parameter(&RIDGE) * 0.15 * (span * variance.sqrt()).powf(4.0 / 3.0);
    let mut factors =
        decompose(&data.msi, terms, ridge_for(data.variance), &mut seeded(task.settings.seed), task.stop)?;
    // Detail that the terms cannot hold acts as noise, too.
    let misfit = energy(&(compose(&factors) - &data.msi)) / data.msi.len() as f64;
    let ridge = ridge_for(data.variance.max(misfit));
    factors[2] = best_spectra(&data, &factors, ridge);
    let blur_axes = [0, 1].map(|axis| BlurAxes::new(pair.blur.separable().axis(axis)));
    Ok(Box::new(Stereo { images: compose(&factors), data, blur_axes, ridge, factors }))
}

impl Solver for Stereo {
    fn step(&mut self, stop: &Stop) -> Result<f64> {
        let (data, blur) = (&self.data, self.data.pair.blur.separable());
        balance(&mut self.factors);
        for axis in 0..2 {
            let factors = &self.factors;
            let (a, coarse) = equations(&data.hsi, &as_hsi(data, factors), axis);
            let seen = [factors[0].clone(), factors[1].clone(), product(&data.response, &factors[2])];
            let (b, sharp) = equations(&data.msi, &seen, axis);
            let c = sharp + product(&blur.axis(axis).matrix().t(), &coarse);
            let solved =
                spatial::solve(&self.blur_axes[axis], &to_f32(&a), to_f32(&b), c, self.ridge as f32, &factors[axis]);
            self.factors[axis] = solved?.core;
            stop.check()?;
        }
        self.factors[2] = best_spectra(data, &self.factors, self.ridge);
        let before = std::mem::replace(&mut self.images, compose(&self.factors));
        Ok(change(&before, &self.images))
    }

    fn estimate(&self) -> Estimate {
        Estimate::dense(self.data.basis.clone(), self.images.clone())
    }
}

/// `[P1·A, P2·B, C]`.
fn as_hsi(data: &Subspace, [rows, cols, spectra]: &Factors) -> Factors {
    [data.pair.blur.separable().rows.apply(rows), data.pair.blur.separable().cols.apply(cols), spectra.clone()]
}

/// The best `C` for the given `A` and `B`.
fn best_spectra(data: &Subspace, factors: &Factors, ridge: f64) -> Array2<f32> {
    let ((mut b, coarse), (a, sharp)) =
        (equations(&data.hsi, &as_hsi(data, factors), 2), equations(&data.msi, factors, 2));
    b.diag_mut().mapv_inplace(|value| value + ridge);
    let response = to_f64(&data.response);
    let c = to_f64(&coarse) + product(&response.t(), &to_f64(&sharp));
    to_f32(&Quadratic { response, a, b, c }.minimise(0.0))
}

/// The CP decomposition of one stack of images, by alternating least squares from a random start.
fn decompose(images: &Array3<f32>, terms: usize, ridge: f64, random: &mut Random, stop: &Stop) -> Result<Factors> {
    const SWEEPS: usize = 25;
    let (bands, rows, cols) = images.dim();
    let mut factors = [rows, cols, bands].map(|size| normal((size, terms), random));
    for _ in 0..SWEEPS {
        for mode in 0..3 {
            stop.check()?;
            let (mut gram, right) = equations(images, &factors, mode);
            gram.diag_mut().mapv_inplace(|value| value + ridge);
            let mut solved = to_f64(&right);
            Cholesky::of_semidefinite(&gram).solve_rows(&mut solved);
            factors[mode] = to_f32(&solved);
        }
        balance(&mut factors);
    }
    Ok(factors)
}

/// The normal equations `F·gram = right` of the factor `F` of one `mode` of `images`, given the other two.
fn equations(images: &Array3<f32>, factors: &Factors, mode: usize) -> (Array2<f64>, Array2<f32>) {
    let [first, second] = [1, 2].map(|offset| factors[(mode + offset) % 3].t());
    let gram = cross(&first, &first) * cross(&second, &second);
    // For the spectra, either spatial axis will do.
    let axis = mode % 2;
    let size = if mode == 2 { images.dim().0 } else { factors[mode].nrows() };
    let mut right = Array2::zeros((size, gram.ncols()));
    for (band, image) in images.outer_iter().enumerate() {
        let projected = product(&along(axis, image), &factors[1 - axis]);
        match mode {
            2 => right.row_mut(band).assign(&(projected * &factors[0]).sum_axis(Axis(0))),
            _ => right += &(projected * factors[2].row(band)),
        }
    }
    (gram, right)
}

/// Gives each term's three vectors the same length, which keeps the cube and lowers the ridge's penalty.
/// A term that has all but vanished is cleared, since arithmetic on subnormal numbers is slow.
fn balance(factors: &mut Factors) {
    let sizes = factors.each_ref().map(|factor| lengths(factor));
    let even = (&sizes[0] * &sizes[1] * &sizes[2]).mapv(|size| if size > 1e-6 { size.cbrt() } else { 0.0 });
    factors.iter_mut().zip(sizes).for_each(|(factor, size)| *factor *= &(&even / size));
}

/// `[[A, B, C]]`, with an image for each row of `C`.
fn compose([rows, cols, spectra]: &Factors) -> Array3<f32> {
    let mut images = Array3::zeros((spectra.nrows(), rows.nrows(), cols.nrows()));
    for (mut image, weights) in images.outer_iter_mut().zip(spectra.outer_iter()) {
        add_product(&mut image, &(rows * &weights), &cols.t());
    }
    images
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::shared::tests::{mixed, psnr_of};

    #[test]
    fn a_low_rank_cube_with_more_spectra_than_msi_bands_is_recovered() {
        let random = &mut seeded(0);
        let truth = mixed(&compose(&[normal((40, 6), random), normal((48, 6), random), Array2::eye(6)]));
        let [stereo, glp] = [("stereo", &[("terms", 6.0)][..]), ("glp", &[])]
            .map(|(method, set)| psnr_of(method, set, &truth, Some(50.0)));
        assert!(stereo > glp + 15.0, "{stereo} {glp}");
    }
}
