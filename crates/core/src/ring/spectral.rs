//! The update of the spectral core, in `f64`: minimising `tr(SᵀP3ᵀP3·S·A) + tr(SᵀS·B) − 2·tr(SᵀC) + λ‖S‖*`.

use crate::linalg::{add_product, cross, eigen, flat, inverse, product, singular_values};
use ndarray::{Array2, Array3, ArrayRef2, s};

const MOST_ADMM_STEPS: usize = 200;
/// One step shrinks the spectra by at most about this many times their size.
const LARGEST_THRESHOLD: f64 = 10.0;

/// The quadratic in the spectra `S` that the data terms come to once the spatial cores are fixed.
pub(crate) struct Quadratic {
    pub response: Array2<f64>,
    pub a: Array2<f64>,
    pub b: Array2<f64>,
    pub c: Array2<f64>,
}

/// The state of ADMM on the spectra: the paper's G0, L and μ.
pub(super) struct Splitting {
    kept: Array2<f64>,
    multiplier: Array2<f64>,
    pub mu: f64,
}

impl Splitting {
    pub fn new(spectra: Array2<f64>, mu: f64) -> Self {
        Self { multiplier: Array2::zeros(spectra.dim()), kept: spectra, mu }
    }

    /// One step: solve, threshold, multiplier. `solve` has a ridge of μ/2. Gives what it solved for, the paper's G3.
    fn advance(&mut self, c: &Array2<f64>, solve: impl Fn(&Array2<f64>) -> Array2<f64>, lambda: f64) -> Array2<f64> {
        let free = solve(&(c + (&self.multiplier + self.mu * &self.kept) / 2.0));
        self.kept = shrink(&(&free - &self.multiplier / self.mu), lambda / self.mu);
        self.multiplier.scaled_add(self.mu, &(&self.kept - &free));
        free
    }
}

impl Quadratic {
    /// `‖Y − S·coarse‖² + msi_weight·‖Z − P3·S·sharp‖²`, less its constant. Also gives the Gram matrix of `sharp`.
    pub fn of_data(
        response: &Array2<f64>,
        [hsi, msi]: [&Array3<f32>; 2],
        sharp: &Array3<f32>,
        coarse: &Array3<f32>,
        msi_weight: f64,
    ) -> (Self, Array2<f64>) {
        let (sharp, coarse, response) = (flat(sharp), flat(coarse), response.clone());
        let c = cross(&flat(hsi), &coarse) + msi_weight * product(&response.t(), &cross(&flat(msi), &sharp));
        let gram = cross(&sharp, &sharp);
        (Self { response, a: msi_weight * &gram, b: cross(&coarse, &coarse), c }, gram)
    }

    /// The value at `spectra`, with the nuclear norm.
    pub fn value(&self, spectra: &Array2<f64>, lambda: f64) -> f64 {
        let seen = product(&self.response, spectra);
        let quadratic =
            (product(&seen, &self.a) * seen).sum() + ((product(spectra, &self.b) - 2.0 * &self.c) * spectra).sum();
        quadratic + lambda * singular_values(spectra).sum()
    }

    /// The singular values of `2C`, which are those of the spectra weighted by their images. A λ above the first sets
    /// every spectrum to zero, and a λ near a later one drops that one.
    pub fn strengths(&self) -> Vec<f64> {
        singular_values(&self.c).iter().map(|value| 2.0 * value).collect()
    }

    /// The minimiser. With λ > 0 the paper's ADMM steps (solve, threshold, multiplier) run to convergence on this small
    /// block, with μ scaled to its Gram matrix; under the paper's own schedule for μ, λ has no effect.
    pub fn minimise(&self, lambda: f64) -> Array2<f64> {
        let range = eigen(&self.b).values;
        let (high, low) = (range[0].max(1e-30), range[range.len() - 1]);
        let kept = self.solver(1e-12 * high)(&self.c);
        if lambda == 0.0 {
            return kept;
        }
        let mu = 2.0 * (high * low.max(1e-9 * high)).sqrt();
        // With spare spectra `low` is nearly zero, and a threshold of λ/μ would take more steps to undo than there are.
        let mu = mu.max(lambda * high / (LARGEST_THRESHOLD * self.strengths()[0].max(1e-30)));
        let (solve, mut splitting) = (self.solver(mu / 2.0), Splitting::new(kept, mu));
        let largest = |matrix: &Array2<f64>| matrix.fold(0.0, |most: f64, value| most.max(value.abs()));
        for _ in 0..MOST_ADMM_STEPS {
            let before = splitting.kept.clone();
            let free = splitting.advance(&self.c, &solve, lambda);
            if largest(&(&splitting.kept - &free)).max(largest(&(before - &splitting.kept))) <= 1e-6 * largest(&free) {
                break;
            }
        }
        splitting.kept
    }

    /// A single ADMM step, as the paper prints it.
    pub(super) fn step(&self, splitting: &mut Splitting, lambda: f64) -> Array2<f64> {
        splitting.advance(&self.c, self.solver(splitting.mu / 2.0), lambda)
    }

    /// The solver of `P3ᵀP3·S·A + S·(B + ridge·I) = right`: one small inverse for each MSI band, and one for the rest.
    fn solver(&self, ridge: f64) -> impl Fn(&Array2<f64>) -> Array2<f64> {
        let b = &self.b + ridge * Array2::<f64>::eye(self.b.nrows());
        let unseen = inverse(&b);
        let axes = eigen(&product(&self.response, &self.response.t()));
        let values = axes.values.iter().take_while(|&&value| value > 1e-12 * axes.values[0] && value > 0.0);
        let inverses: Vec<_> = values.map(|&value| inverse(&(value * &self.a + &b))).collect();
        // Bands × the orthonormal directions that the MSI sees.
        let count = inverses.len();
        let seen =
            product(&self.response.t(), &axes.vectors.slice(s![.., ..count])) / axes.values.slice(s![..count]).sqrt();
        move |right| {
            let mut along = product(&seen.t(), right);
            let mut spectra = product(&(right - product(&seen, &along)), &unseen);
            for (mut row, inverse) in along.outer_iter_mut().zip(&inverses) {
                let solved = row.dot(inverse);
                row.assign(&solved);
            }
            add_product(&mut spectra, &seen, &along);
            spectra
        }
    }
}

/// Lowers each singular value by `threshold`, to no less than 0.
fn shrink(matrix: &ArrayRef2<f64>, threshold: f64) -> Array2<f64> {
    let gain = |energy: f64| if energy > threshold * threshold { 1.0 - threshold / energy.sqrt() } else { 0.0 };
    product(matrix, &eigen(&product(&matrix.t(), matrix)).map(gain))
}
