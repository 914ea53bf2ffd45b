//! The eigen-decomposition of symmetric matrices.

use super::{borrow, product};
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Mat, Par};
use ndarray::{Array1, Array2, ArrayRef2};

/// `A = vectors·diag(values)·vectorsᵀ`, with the largest value first.
#[derive(Clone)]
pub struct Eigen {
    pub values: Array1<f64>,
    /// One eigenvector to a column.
    pub vectors: Array2<f64>,
}

impl Eigen {
    /// The matrix with the same eigenvectors and each eigenvalue passed through `function`.
    pub fn map(&self, function: impl FnMut(f64) -> f64) -> Array2<f64> {
        product(&(&self.vectors * &self.values.mapv(function)), &self.vectors.t())
    }
}

/// Decomposes a symmetric matrix. If it holds NaN or infinity, the result is all NaN.
pub fn eigen(matrix: &ArrayRef2<f64>) -> Eigen {
    let size = matrix.nrows();
    let (mut values, mut vectors) = (Diag::<f64>::zeros(size), Mat::<f64>::zeros(size, size));
    let mut scratch =
        MemBuffer::new(self_adjoint_evd_scratch::<f64>(size, ComputeEigenvectors::Yes, Par::Seq, Default::default()));
    let stack = MemStack::new(&mut scratch);
    let largest = matrix.fold(1e-300, |most: f64, value| most.max(value.abs()));
    let solved = matrix.iter().all(|value| value.is_finite()) && {
        let scaled = matrix / largest;
        self_adjoint_evd(borrow(&scaled), values.as_mut(), Some(vectors.as_mut()), Par::Seq, stack, Default::default())
            .is_ok()
    };
    let valid = if solved { 1.0 } else { f64::NAN };
    Eigen {
        values: Array1::from_shape_fn(size, |index| valid * largest * values[size - 1 - index]),
        vectors: Array2::from_shape_fn((size, size), |(row, col)| valid * vectors[(row, size - 1 - col)]),
    }
}

/// The singular values of a matrix with few columns, largest first, to about 10⁻⁸ of the largest.
pub fn singular_values(matrix: &ArrayRef2<f64>) -> Array1<f64> {
    eigen(&product(&matrix.t(), matrix)).values.mapv(|value| value.max(0.0).sqrt())
}
