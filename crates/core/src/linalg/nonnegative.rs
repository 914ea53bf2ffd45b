//! Non-negative least squares.

use super::Cholesky;
use ndarray::{Array1, ArrayRef1, ArrayRef2, Axis};

/// The `x ≥ 0` that minimises `xᵀ·gram·x − 2·xᵀ·target`, by block principal pivoting (Júdice and Pires 1994).
pub(crate) fn nonnegative_minimum(gram: &ArrayRef2<f64>, target: &ArrayRef1<f64>) -> Array1<f64> {
    const PATIENCE: usize = 5;
    let size = target.len();
    let slack = 1e-12 * target.fold(0.0, |most: f64, value| most.max(value.abs()));
    let (mut free, mut x) = (vec![true; size], Array1::zeros(size));
    let (mut fewest, mut tries) = (usize::MAX, PATIENCE);
    for _ in 0..20 * size + 20 {
        let chosen: Vec<usize> = (0..size).filter(|&index| free[index]).collect();
        let mut part = target.select(Axis(0), &chosen).insert_axis(Axis(0));
        Cholesky::of_semidefinite(&gram.select(Axis(0), &chosen).select(Axis(1), &chosen)).solve_rows(&mut part);
        x.fill(0.0);
        chosen.iter().zip(&part).for_each(|(&index, &value)| x[index] = value);
        let slope = gram.dot(&x) - target;
        let wrong: Vec<usize> = (0..size).filter(|&i| if free[i] { x[i] < 0.0 } else { slope[i] < -slack }).collect();
        if wrong.is_empty() {
            break;
        }
        // Exchanging all at once is fast but can cycle; exchanging only the last one cannot.
        (fewest, tries) =
            if wrong.len() < fewest { (wrong.len(), PATIENCE) } else { (fewest, tries.saturating_sub(1)) };
        for &index in &wrong[if tries > 0 { 0 } else { wrong.len() - 1 }..] {
            free[index] = !free[index];
        }
    }
    x.mapv(|value: f64| value.max(0.0))
}
