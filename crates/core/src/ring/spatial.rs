//! The update of a spatial core: solving `PᵀP·G·A + G·B = C`.
//!
//! In the eigenvectors of `PᵀP`, row `i` of `G` obeys `g·(λᵢ·A + B) = c`. Most `λᵢ` are 0 and share one Cholesky
//! factor of `B`. For a box blur the rest are equal and share another; otherwise those of similar size share a
//! factor as the preconditioner of a few conjugate-gradient steps.

use crate::linalg::{Cholesky, add_product, cross, eigen, product, to_f32};
use crate::parallel::{self, Parallel};
use crate::sensor::Operator;
use crate::{Error, Result};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, Axis, Zip, s};
use std::ops::Range;

/// Eigenvalues within this factor share a preconditioner.
const GROUP_SPREAD: f32 = 8.0;
const MOST_CG_STEPS: usize = 10;

/// The eigenvectors of `PᵀP` outside its null space.
pub(crate) struct BlurAxes {
    /// One to a row.
    vectors: Array2<f32>,
    values: Array1<f32>,
    groups: Vec<Range<usize>>,
}

impl BlurAxes {
    pub fn new(blur: &Operator) -> Self {
        let axes = eigen(&cross(blur.matrix(), blur.matrix()));
        let count = axes.values.iter().filter(|&&value| value > 1e-6 * axes.values[0]).count();
        let values = axes.values.slice(s![..count]);
        let vectors = product(&to_f32(&(&axes.vectors.slice(s![.., ..count]) / &values.sqrt())).t(), blur.matrix());
        let (values, mut groups) = (to_f32(&values), Vec::<Range<usize>>::new());
        for index in 0..count {
            match groups.last_mut() {
                Some(group) if values[group.start] <= GROUP_SPREAD * values[index] => group.end += 1,
                _ => groups.push(index..index + 1),
            }
        }
        Self { vectors, values, groups }
    }
}

pub(crate) struct Solved {
    pub core: Array2<f32>,
    /// Whether a factorisation failed until the step was damped further.
    pub damped: bool,
}

/// Solves `PᵀP·G·A + G·(B + decay·I) = C`. `previous` starts the conjugate gradients. Where the decay is too
/// small for `f32`, the step is damped towards `previous`, which still lowers the objective.
pub(crate) fn solve(
    axes: &BlurAxes,
    a: &Array2<f32>,
    mut b: Array2<f32>,
    mut c: Array2<f32>,
    decay: f32,
    previous: &ArrayRef2<f32>,
) -> Result<Solved> {
    let largest = Zip::from(a.diag()).and(b.diag()).fold(1e-20, |most: f32, a, b| most.max(axes.values[0] * a + b));
    b.diag_mut().mapv_inplace(|value| value + decay);
    let mut ridge = decay;
    for (attempt, floor) in [1e-6, 1e-4, 1e-2, 1.0].into_iter().enumerate() {
        let extra = (floor * largest - ridge).max(0.0);
        if extra > 0.0 {
            b.diag_mut().mapv_inplace(|value| value + extra);
            c.scaled_add(extra, previous);
            ridge += extra;
        }
        if let Some(core) = attempt_solve(axes, a, &b, &c, previous) {
            return Ok(Solved { core, damped: attempt > 0 });
        }
    }
    Err(Error::Numerical("a spatial core's equations hold values that are not finite".into()))
}

fn attempt_solve(
    axes: &BlurAxes,
    a: &Array2<f32>,
    b: &Array2<f32>,
    c: &Array2<f32>,
    previous: &ArrayRef2<f32>,
) -> Option<Array2<f32>> {
    let seen = product(&axes.vectors, c);
    let solve_group = |group: &Range<usize>| {
        let values = axes.values.slice(s![group.clone()]);
        let (high, low) = (values[0], values[values.len() - 1]);
        let middle = (high * low).sqrt();
        let factor = Cholesky::new(Zip::from(a).and(b).map_collect(|a, b| middle * a + b))?;
        let mut rows = seen.slice(s![group.clone(), ..]).to_owned();
        if high <= 1.0001 * low {
            factor.solve_rows(&mut rows);
            return Some(rows);
        }
        let start = product(&axes.vectors.slice(s![group.clone(), ..]), previous);
        Some(conjugate_gradients(values, a, b, rows, start, &factor))
    };
    let solve_unseen = || {
        let mut core = c.clone();
        add_product(&mut core, &axes.vectors.t(), &-&seen);
        Cholesky::new(b.clone())?.solve_rows(&mut core);
        Some(core)
    };
    let (core, groups) = parallel::join(solve_unseen, || {
        axes.groups.iter().par_map(solve_group).into_iter().collect::<Option<Vec<_>>>()
    });
    let mut core = core?;
    // Rounding leaves a little of the unseen solution along the seen axes; replace that, too.
    let mut change = -product(&axes.vectors, &core);
    for (group, rows) in axes.groups.iter().zip(groups?) {
        change.slice_mut(s![group.clone(), ..]).scaled_add(1.0, &rows);
    }
    add_product(&mut core, &axes.vectors.t(), &change);
    core.iter().all(|value| value.is_finite()).then_some(core)
}

/// Improves `x` towards `x[i]·(values[i]·A + B) = target[i]`, all rows at once.
fn conjugate_gradients(
    values: ArrayView1<f32>,
    a: &Array2<f32>,
    b: &Array2<f32>,
    target: Array2<f32>,
    mut x: Array2<f32>,
    factor: &Cholesky<f32>,
) -> Array2<f32> {
    let apply = |x: &Array2<f32>| product(x, a) * values.insert_axis(Axis(1)) + product(x, b);
    let dots = |x: &Array2<f32>, y: &Array2<f32>| {
        Zip::from(x.rows()).and(y.rows()).map_collect(|x, y| x.dot(&y)).insert_axis(Axis(1))
    };
    let ratio = |top: &Array2<f32>, bottom: &Array2<f32>| {
        Zip::from(top).and(bottom).map_collect(|&top, &bottom| if bottom > 0.0 { top / bottom } else { 0.0 })
    };
    let preconditioned = |residual: &Array2<f32>| {
        let mut result = residual.clone();
        factor.solve_rows(&mut result);
        result
    };
    let mut residual = target - apply(&x);
    let mut direction = preconditioned(&residual);
    let mut size = dots(&residual, &direction);
    let enough = 1e-6 * size.sum();
    for _ in 0..MOST_CG_STEPS {
        let applied = apply(&direction);
        let step = ratio(&size, &dots(&direction, &applied));
        x += &(&direction * &step);
        residual -= &(applied * &step);
        let next = preconditioned(&residual);
        let next_size = dots(&residual, &next);
        if next_size.sum() <= enough {
            break;
        }
        direction = next + direction * ratio(&next_size, &size);
        size = next_size;
    }
    x
}
