//! What several of the rival methods share.

mod sparse;
mod subspace;
mod sylvester;
#[cfg(test)]
pub(super) mod tests;
mod training;
mod vertices;

pub(super) use sparse::{Penalty, lasso, sparse_step};
pub(super) use subspace::{SUBSPACE, Subspace};
pub(super) use sylvester::Sylvester;
pub(super) use training::{Learner, Training, falling, peak, shares, steps};
pub(super) use vertices::vertices;

use super::{Parameter, Task};
use crate::linalg::energy;
use crate::scene::Pair;
use crate::sensor::Separable;
use crate::{Result, memory};
use ndarray::{Array1, ArrayRef, ArrayRef2, ArrayView2, Axis, Dimension};

/// The weight of the l1 norm in the two sparse Tucker models.
pub(super) const SPARSITY: Parameter = factor(
    "sparsity",
    "How hard small entries of the core are pushed to zero, as a multiple of what the noise calls for",
);

/// A parameter that multiplies a weight worked out from the data.
pub(super) const fn factor(name: &'static str, help: &'static str) -> Parameter {
    Parameter { name, help, default: 1.0, min: 1e-3, max: 1e3, whole: false }
}

/// A count that the method chooses unless it is set.
pub(super) const fn count(name: &'static str, help: &'static str, max: f64) -> Parameter {
    Parameter { name, help, default: 0.0, min: 0.0, max, whole: true }
}

/// The value of a [`count`], if it is set.
pub(super) fn chosen(task: &Task, parameter: &Parameter) -> Option<usize> {
    Some(task.settings.parameter(parameter).round() as usize).filter(|&count| count > 0)
}

/// Refuses a method's working set of `images` on the fine grid and `others` single numbers, if it cannot fit.
pub(super) fn require_room(task: &Task, images: usize, others: f64, what: String) -> Result<()> {
    let values = images as f64 * task.pair.valid.len() as f64 + others;
    memory::require_within(4.0 * values, task.settings.memory_bytes, || format!("{} with {what}", task.settings.method))
}

/// Cubic interpolation from the coarse grid. Unlike the pair's own, it undoes no blur and so amplifies no noise.
pub(super) fn cubic(pair: &Pair) -> Separable {
    pair.cubic.separable().clone()
}

/// `‖after − before‖ / ‖after‖`.
pub(super) fn change<D: Dimension>(before: &ArrayRef<f32, D>, after: &ArrayRef<f32, D>) -> f64 {
    (energy(&(after - before)) / energy(after).max(1e-30)).sqrt()
}

/// The length of each column, kept above zero so that it can divide.
pub(super) fn lengths(columns: &ArrayRef2<f32>) -> Array1<f32> {
    columns.pow2().sum_axis(Axis(0)).mapv(|energy| energy.sqrt().max(1e-12))
}

/// The image with `axis` running down it.
pub(super) fn along(axis: usize, image: ArrayView2<'_, f32>) -> ArrayView2<'_, f32> {
    if axis == 0 { image } else { image.reversed_axes() }
}
