//! Least squares with an l1 penalty, by the alternating direction method of multipliers (ADMM).

use crate::linalg::{add_product, cross, energy, inverse, product, to_f32};
use ndarray::{Array2, ArrayRef, ArrayRef2, Dimension, Zip};

/// The l1 norm's weight, and the ADMM's own penalty that suits it.
#[derive(Clone, Copy)]
pub(in crate::methods) struct Penalty {
    weight: f64,
    pub coupling: f64,
}

impl Penalty {
    /// A `share` of the noise, of this `variance`, that falls along one of the `atoms` (columns).
    pub fn new(share: f64, variance: f64, atoms: &ArrayRef2<f32>) -> Self {
        let strength = (energy(atoms) / atoms.ncols() as f64).max(1e-6);
        Self { weight: share * (variance * strength).sqrt(), coupling: 0.25 * share * strength }
    }
}

/// The l1 half of an ADMM step. `free` comes in as the least-squares half's answer and leaves as the point that the
/// next one is drawn to. `state` is the sparse iterate plus its scaled multiplier: the part within the threshold.
pub(in crate::methods) fn sparse_step<D: Dimension>(
    free: &mut ArrayRef<f32, D>,
    state: &mut ArrayRef<f32, D>,
    penalty: Penalty,
) {
    let threshold = (penalty.weight / penalty.coupling) as f32;
    let multiplier = |state: f32| state.min(threshold).max(-threshold);
    Zip::from(free).and(state).for_each(|free, state| {
        *state = *free + multiplier(*state);
        *free = *state - 2.0 * multiplier(*state);
    });
}

/// The codes `C` that minimise `½‖samples − atoms·C‖² + weight·‖C‖₁`. Samples and atoms are columns.
pub(in crate::methods) fn lasso(atoms: &ArrayRef2<f32>, samples: &ArrayRef2<f32>, penalty: Penalty) -> Array2<f32> {
    const STEPS: usize = 30;
    let coupling = penalty.coupling;
    let solver = inverse(&(cross(&atoms.t(), &atoms.t()) + coupling * Array2::<f64>::eye(atoms.ncols())));
    let fitted = product(&product(&to_f32(&solver), &atoms.t()), samples);
    let pull = to_f32(&(coupling * solver));
    let (mut codes, mut target, mut state) = (fitted.clone(), fitted.clone(), Array2::zeros(fitted.dim()));
    for _ in 0..STEPS {
        target.assign(&codes);
        sparse_step(&mut target, &mut state, penalty);
        codes.assign(&fitted);
        add_product(&mut codes, &pull, &target);
    }
    codes
}
