//! Iterating one method on one window.

use super::Detail;
use super::Ending;
use super::course::Strengths;
use super::errors::{ErrorSums, Squares};
use crate::methods::{Estimate, Task};
use crate::{Error, Result};
use ndarray::Array3;
use std::time::{Duration, Instant};

/// A window's result, so far or in the end.
#[derive(Clone)]
pub(crate) struct Solved {
    pub estimate: Estimate,
    pub history: Vec<ErrorSums>,
    pub ending: Ending,
    pub rank_reason: Option<String>,
    pub warning: Option<String>,
    /// The time that went into `history`.
    pub measuring: Duration,
    pub strengths: Option<Strengths>,
}

impl Solved {
    /// An estimate that no solver is behind.
    pub(super) fn of(estimate: Estimate, history: Vec<ErrorSums>, ending: Ending) -> Self {
        Self { estimate, history, ending, rank_reason: None, warning: None, measuring: Duration::ZERO, strengths: None }
    }
}

/// Runs the task's method to its end. With an `observer`, every iterate is measured and shown to it; otherwise only
/// the last is measured. `reference` holds the good bands of the window.
pub(crate) fn solve(
    task: &Task,
    reference: Option<&Array3<f32>>,
    observer: Option<&dyn Fn(&Solved)>,
) -> Result<Solved> {
    solve_in_detail(task, reference, observer, Detail::Report)
}

/// For a [`Detail::Course`], what λ acts on is measured too.
pub(super) fn solve_in_detail(
    task: &Task,
    reference: Option<&Array3<f32>>,
    observer: Option<&dyn Fn(&Solved)>,
    detail: Detail,
) -> Result<Solved> {
    let spec = task.settings.method.0;
    let (most, tolerance) = (
        if spec.iterations == 1 { 1 } else { task.settings.most_iterations() },
        task.settings.tolerance.unwrap_or(spec.tolerance),
    );
    let pair = if spec.needs_parallel_grids { task.pair.parallel()? } else { task.pair.clone() };
    let resampled = (spec.needs_parallel_grids && task.pair.lattice.axes().is_none()).then(|| {
        format!("{} needs parallel grids, so it was given a resampled copy of the HSI; guided needs none", spec.label)
    });
    let mut solver = (spec.start)(&Task { pair: &pair, ..*task })?;
    let (mut history, mut measuring, mut done) = (Vec::<ErrorSums>::new(), Duration::ZERO, 0);
    let mut strengths: Option<Strengths> = None;
    loop {
        let step = task.stop.check().and_then(|()| solver.step(task.stop));
        done += usize::from(step.is_ok());
        let ending = match step {
            Err(Error::Stopped) if done > 0 => Some(Ending::Stopped),
            Err(error) => return Err(error),
            Ok(change) if spec.iterations == 1 || change < tolerance => Some(Ending::Converged),
            Ok(_) => (done == most || detail == Detail::UpTo(done)).then_some(Ending::IterationLimit),
        };
        if ending.is_none() && observer.is_none() {
            continue;
        }
        let (started, estimate) = (Instant::now(), solver.estimate());
        if history.last().is_none_or(|last| last.iteration < done) {
            let objective = solver.objective().map(|value| Squares::of_objective(value, &pair)).unwrap_or_default();
            history.push(ErrorSums { objective, ..ErrorSums::measure(done, &estimate, task.pair, reference) });
        }
        if !estimate.is_finite() {
            return Err(Error::Numerical(format!(
                "{} gave values that are not finite; check the inputs for extreme values",
                spec.label
            )));
        }
        if let Some(last) = (detail == Detail::Course).then(|| solver.strengths()).flatten() {
            let first = strengths.take().map_or_else(|| last.clone(), |strengths| strengths.first);
            strengths = Some(Strengths { first, last });
        }
        measuring += started.elapsed();
        let (rank_reason, warning) = (solver.rank_reason(), solver.warning().or(resampled.clone()));
        let solved = Solved {
            estimate,
            history: history.clone(),
            ending: ending.unwrap_or(Ending::Stopped),
            rank_reason,
            warning,
            measuring,
            strengths: strengths.clone(),
        };
        if let Some(observer) = observer {
            observer(&solved);
        }
        if ending.is_some() {
            return Ok(solved);
        }
    }
}
