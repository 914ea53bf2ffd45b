//! Solving with symmetric positive definite matrices.

use super::{Real, borrow, borrow_mut};
use crate::parallel::{self, Parallel};
use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use ndarray::{Array2, ArrayRef2, Axis};

/// `A = L·Lᵀ`.
pub(crate) struct Cholesky<T> {
    /// `Lᵀ` in the upper triangle, which is `L` in faer's column-major order.
    factor: Array2<T>,
}

impl<T: Real> Cholesky<T> {
    /// Factors a symmetric matrix; `None` if it is not positive definite at this precision.
    pub fn new(mut matrix: Array2<T>) -> Option<Self> {
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<T>(matrix.nrows(), Par::Seq, Default::default()));
        let lower = borrow_mut(&mut matrix).transpose_mut();
        cholesky_in_place(lower, Default::default(), Par::Seq, MemStack::new(&mut scratch), Default::default()).ok()?;
        Some(Self { factor: matrix })
    }

    /// Replaces `X` with `X·A⁻¹`.
    pub fn solve_rows(&self, rows: &mut ArrayRef2<T>) {
        self.substitute(rows, true);
    }

    /// Replaces `X` with `X·L⁻ᵀ`, which has orthonormal columns if `A = XᵀX`.
    pub fn whiten_rows(&self, rows: &mut ArrayRef2<T>) {
        self.substitute(rows, false);
    }

    fn substitute(&self, rows: &mut ArrayRef2<T>, both_ways: bool) {
        let share = rows.nrows().div_ceil(parallel::threads()).max(2_000_000 / self.factor.len().max(1)).max(1);
        rows.axis_chunks_iter_mut(Axis(0), share).par_for_each(|mut part| {
            let upper = borrow(&self.factor);
            solve_lower_triangular_in_place(upper.transpose(), borrow_mut(&mut part).transpose_mut(), Par::Seq);
            if both_ways {
                solve_upper_triangular_in_place(upper, borrow_mut(&mut part).transpose_mut(), Par::Seq);
            }
        });
    }
}

impl Cholesky<f64> {
    /// Factors a positive semi-definite matrix, with the least ridge that makes it definite, from 10⁻¹³ of its
    /// mean diagonal up. A matrix that holds NaN gives NaN solutions.
    pub fn of_semidefinite(matrix: &ArrayRef2<f64>) -> Self {
        let scale = matrix.diag().mean().unwrap_or(0.0).max(1e-100);
        let attempt = |power: i32| {
            let mut raised = matrix.to_owned();
            raised.diag_mut().mapv_inplace(|value| value + scale * 10f64.powi(power));
            Self::new(raised)
        };
        (-13..=1).step_by(2).find_map(attempt).unwrap_or_else(|| Self { factor: matrix.mapv(|_| f64::NAN) })
    }
}

/// The inverse of a positive semi-definite matrix, regularised as in [`Cholesky::of_semidefinite`].
pub(crate) fn inverse(matrix: &ArrayRef2<f64>) -> Array2<f64> {
    let mut result = Array2::eye(matrix.nrows());
    Cholesky::of_semidefinite(matrix).solve_rows(&mut result);
    result
}
