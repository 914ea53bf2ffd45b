//! Truncated singular value decomposition of large matrices.

use super::{Cholesky, Random, cross, eigen, normal, product, to_f32, to_f64};
use ndarray::{Array1, Array2, ArrayRef2, Axis, s};

/// `A ≈ left·rightᵀ`. The columns of `right` are orthonormal, and those of `left` have the singular values as norms.
pub(crate) struct Split {
    pub left: Array2<f32>,
    pub right: Array2<f32>,
    /// The squared singular values, largest first.
    pub energies: Array1<f64>,
}

impl Split {
    /// The leading `count` terms, or as many as there are. A few terms of a large matrix come from a randomised
    /// range finder (Halko, Martinsson and Tropp 2011); otherwise the result is exact.
    pub fn new(matrix: &ArrayRef2<f32>, count: usize, random: &mut Random) -> Self {
        let side = matrix.nrows().min(matrix.ncols());
        let (count, tried) = (count.min(side), (count + 8).min(side));
        let exact = matrix.ncols() <= (tried * 3 / 2).max(96);
        let basis = (!exact).then(|| {
            let first = orthonormal(&product(&matrix.t(), &normal((matrix.nrows(), tried), random)));
            orthonormal(&product(&matrix.t(), &orthonormal(&product(matrix, &first))))
        });
        let projected = basis.as_ref().map(|basis| product(matrix, basis));
        let small = projected.as_ref().map_or(matrix.view(), |projected| projected.view());
        let axes = eigen(&cross(&small.t(), &small.t()));
        let rotation = to_f32(&axes.vectors.slice(s![.., ..count]));
        Self {
            left: product(&small, &rotation),
            right: basis.map_or_else(|| rotation.clone(), |basis| product(&basis, &rotation)),
            energies: axes.values.slice(s![..count]).mapv(|value| value.max(0.0)),
        }
    }
}

/// Orthonormal columns with the same span. Columns that add nothing to the span come out near zero.
pub(crate) fn orthonormal(columns: &ArrayRef2<f32>) -> Array2<f32> {
    let mut unit = to_f64(columns);
    unit /= &unit.pow2().sum_axis(Axis(0)).mapv(|energy| energy.sqrt().max(1e-30));
    Cholesky::of_semidefinite(&product(&unit.t(), &unit)).whiten_rows(&mut unit);
    to_f32(&unit)
}
