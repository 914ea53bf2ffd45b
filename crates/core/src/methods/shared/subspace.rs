//! A pair reduced to the HSI's leading spectral components, with the same noise in every band of both images.

use super::{SPARSITY, chosen, count, cubic, vertices};
use crate::linalg::{Random, energy, mix, product, to_f32, to_f64};
use crate::methods::{Estimate, Parameter, Task};
use crate::scene::Pair;
use ndarray::{Array1, Array2, Array3, ArrayRef2, Axis};
use std::sync::Arc;

pub(in crate::methods) const SUBSPACE: Parameter =
    count("subspace", "The number of spectral components; 0 keeps those that stand above the noise", 30.0);

/// No MSI band is taken to be more than this many times cleaner than the HSI.
const MOST_WEIGHT: f64 = 10.0;

/// For the cube `basis·X`, the data obey `hsi ≈ blur(X)` and `msi ≈ response·X`.
pub(in crate::methods) struct Subspace {
    pub pair: Arc<Pair>,
    /// HSI bands × components, orthonormal.
    pub basis: Array2<f32>,
    /// An image for each component.
    pub hsi: Array3<f32>,
    /// Each band is weighted so that its noise is the HSI's.
    pub msi: Array3<f32>,
    /// MSI bands × components, with the same weights.
    pub response: Array2<f32>,
    /// The variance of that noise.
    pub variance: f64,
}

impl Subspace {
    /// Keeps the components that stand above the noise, unless the task sets [`SUBSPACE`].
    pub fn new(task: &Task) -> Self {
        Self::with_most_weight(task, MOST_WEIGHT)
    }

    /// The same, with no MSI band weighted above `most`.
    pub fn with_most_weight(task: &Task, most: f64) -> Self {
        Self::weighing(task, &task.pair.msi, most)
    }

    /// The same, with another image in place of the MSI.
    pub fn with_msi(task: &Task, msi: &Array3<f32>) -> Self {
        Self::weighing(task, msi, MOST_WEIGHT)
    }

    fn weighing(task: &Task, msi: &Array3<f32>, most: f64) -> Self {
        let (pair, model) = (task.pair.clone(), &task.pair.model);
        let (basis, hsi) = pair.components(chosen(task, &SUBSPACE).unwrap_or(model.components));
        let variance = model.hsi_variance;
        // What the two images disagree on beyond their noise is counted as noise in the MSI.
        let weight = |noise: &f64| (variance * model.agreement / noise.max(1e-30)).sqrt().min(most) as f32;
        let weights = model.msi_variances.iter().map(weight).collect::<Array1<f32>>().insert_axis(Axis(1));
        let response = to_f32(&product(&model.response, &to_f64(&basis))) * &weights;
        let msi = msi * &weights.insert_axis(Axis(2));
        Self { pair, basis, hsi, msi, response, variance }
    }

    pub fn components(&self) -> usize {
        self.basis.ncols()
    }

    /// The purest of the HSI's spectra, one for each component: components × spectra.
    pub fn endmembers(&self, random: &mut Random) -> Array2<f32> {
        vertices(&self.pair.usable_pixels(&self.hsi), self.components(), random)
    }

    /// The mean square, in one band, of the detail that the MSI has and the interpolated HSI lacks, less the noise.
    pub fn detail_variance(&self) -> f64 {
        let lacking = &self.msi - &cubic(&self.pair).apply(&mix(&self.response, &self.hsi));
        let all = energy(&lacking) / lacking.len() as f64;
        (all - self.variance).max(0.1 * all).max(1e-12)
    }

    /// The share of the noise that the l1 norm of a core should weigh: more, the more the noise hides the detail.
    pub fn sparsity(&self, task: &Task) -> f64 {
        let hidden = (self.variance / self.detail_variance()).cbrt().clamp(0.1, 10.0);
        0.35 * hidden * task.settings.parameter(&SPARSITY)
    }

    /// The cube `basis·spectra·images`.
    pub fn estimate(&self, spectra: &ArrayRef2<f32>, images: Array3<f32>) -> Estimate {
        Estimate::dense(product(&self.basis, spectra), images)
    }
}
