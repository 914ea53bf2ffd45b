//! Iterating one method on one window.

use super::Detail;
use super::Ending;
use super::course::Strengths;
use super::errors::{ErrorSums, Squares};
use super::lambda_search::chosen_lambda;
use crate::linalg::energy;
use crate::methods::{Estimate, Task, interpolated};
use crate::scene::{Action, Pair, Step};
use crate::{Error, Method, Result, Settings};
use ndarray::Array3;
use std::time::{Duration, Instant};

/// An objective may rise by this share of the data's energy, through rounding alone.
const ROUNDING: f64 = 1e-6;
/// A cube has diverged if its root mean square is this many times that of either input.
const DIVERGED: f64 = 3.0;

/// A window's result, so far or in the end.
#[derive(Clone)]
pub(crate) struct Solved {
    pub estimate: Estimate,
    pub history: Vec<ErrorSums>,
    pub ending: Ending,
    pub rank_reason: Option<String>,
    pub lambda: Option<f64>,
    pub warning: Option<String>,
    pub actions: Vec<Action>,
    /// The time that went into `history`.
    pub measuring: Duration,
    pub strengths: Option<Strengths>,
}

impl Solved {
    /// What the default method gives in place of a cube with this `fault`.
    fn fallen_back(pair: &Pair, reference: Option<&Array3<f32>>, fault: &str) -> Self {
        let estimate = Estimate { has_fallen_back: true, ..interpolated(pair) };
        let history = vec![ErrorSums::measure(1, &estimate, pair, reference)];
        let action = Step::Net.did(f64::MAX, format!("fell back to interpolation in every band, as {fault}"));
        Self { actions: vec![action], ..Self::of(estimate, history, Ending::Stalled) }
    }

    /// An estimate that no solver is behind.
    pub(super) fn of(estimate: Estimate, history: Vec<ErrorSums>, ending: Ending) -> Self {
        Self {
            estimate,
            history,
            ending,
            rank_reason: None,
            lambda: None,
            warning: None,
            actions: Vec::new(),
            measuring: Duration::ZERO,
            strengths: None,
        }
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
    let lambda = chosen_lambda(&Task { pair: &pair, ..*task })?;
    let settings = Settings { lambda, ..task.settings.clone() };
    let mut solver = (spec.start)(&Task { pair: &pair, settings: &settings, ..*task })?;
    let (mut history, mut measuring, mut done) = (Vec::<ErrorSums>::new(), Duration::ZERO, 0);
    let mut strengths: Option<Strengths> = None;
    // The last iterate of a method that has an objective, and that objective.
    let mut taken: Option<(Estimate, f64)> = None;
    let energies = [&pair.hsi, &pair.msi].map(|image| energy(image));
    let slack = ROUNDING * (energies[0] + energies[1]);
    // The MSI counts too, since detail that averages out leaves no trace in the HSI.
    let mean_square = (energies[0] / pair.hsi.len() as f64).max(energies[1] / pair.msi.len() as f64);
    loop {
        let step = task.stop.check().and_then(|()| solver.step(task.stop));
        // A step that raises the objective is not taken, and none after it would do better.
        let has_risen = taken
            .as_ref()
            .zip(solver.objective())
            .is_some_and(|((_, before), after)| after.is_nan() || after > before + slack);
        if step.is_ok() && !has_risen {
            done += 1;
            taken = solver.objective().map(|objective| (solver.estimate(), objective));
        }
        let ending = match step {
            Err(Error::Stopped) if done > 0 => Some(Ending::Stopped),
            Err(error) => return Err(error),
            Ok(_) if has_risen => Some(Ending::Stalled),
            Ok(change) if spec.iterations == 1 || change < tolerance => Some(Ending::Converged),
            Ok(_) => (done == most || detail == Detail::UpTo(done)).then_some(Ending::IterationLimit),
        };
        if ending.is_none() && observer.is_none() {
            continue;
        }
        let (started, estimate) =
            (Instant::now(), taken.as_ref().map_or_else(|| solver.estimate(), |taken| taken.0.clone()));
        let dense = estimate.densified();
        if let Some(fault) = divergence(&dense, mean_square) {
            if task.settings.method == Method::default() && task.settings.rank.is_none() {
                return Ok(Solved::fallen_back(task.pair, reference, &fault));
            }
            return Err(Error::Numerical(format!(
                "{} diverged: {fault}; try other settings, or the default method",
                spec.label
            )));
        }
        if history.last().is_none_or(|last| last.iteration < done) {
            let objective = taken.as_ref().map(|taken| Squares::of_objective(taken.1, &pair)).unwrap_or_default();
            history.push(ErrorSums { objective, ..ErrorSums::measure(done, &dense, task.pair, reference) });
        }
        if let Some(last) = (detail == Detail::Course).then(|| solver.strengths()).flatten() {
            let first = strengths.take().map_or_else(|| last.clone(), |strengths| strengths.first);
            strengths = Some(Strengths { first, last });
        }
        measuring += started.elapsed();
        let (rank_reason, warning) = (solver.rank_reason(), solver.warning().or(resampled.clone()));
        let actions = solver.actions();
        let solved = Solved {
            estimate: Estimate { has_fallen_back: actions.iter().any(|action| action.step == Step::Net), ..estimate },
            history: history.clone(),
            ending: ending.unwrap_or(Ending::Stopped),
            rank_reason,
            lambda: spec.controls.lambda.then_some(lambda),
            warning,
            actions,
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

/// What makes an estimate no cube of this scene at all, if anything does. `mean_square` is that of the inputs.
fn divergence(estimate: &Estimate, mean_square: f64) -> Option<String> {
    if !estimate.is_finite() {
        return Some("it gave values that are not finite".into());
    }
    let size = (estimate.mean_square() / mean_square).sqrt();
    (size > DIVERGED).then(|| format!("its values are {size:.1e} times those of the inputs"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stop;
    use crate::methods::{Controls, Solver, Spec};
    use crate::testing::{landscape, scene_of};

    /// Its objective falls, rises and falls again, and its cube is λ millionths of that everywhere.
    struct Scripted(usize, f64, (usize, usize, usize));

    impl Solver for Scripted {
        fn step(&mut self, _: &Stop) -> Result<f64> {
            self.0 += 1;
            Ok(1.0)
        }

        fn objective(&self) -> Option<f64> {
            Some(1e6 * [30.0, 20.0, 25.0, 10.0][self.0 - 1])
        }

        fn estimate(&self) -> Estimate {
            let (bands, rows, cols) = self.2;
            let value = (self.1 * self.objective().unwrap() / 1e6) as f32;
            Estimate::dense(ndarray::Array2::ones((bands, 1)), Array3::from_elem((1, rows, cols), value))
        }
    }

    static SCRIPTED: Spec = Spec {
        name: "scripted",
        label: "Scripted",
        summary: "",
        controls: Controls::NONE,
        parameters: &[],
        iterations: 4,
        tolerance: 0.0,
        needs_parallel_grids: false,
        start: |task| {
            Ok(Box::new(Scripted(
                0,
                task.settings.lambda,
                (task.pair.hsi.dim().0, task.pair.fine().0, task.pair.fine().1),
            )))
        },
    };

    #[test]
    fn a_step_that_raises_the_objective_is_not_taken_and_a_diverged_run_is_an_error() {
        let (scene, stop) = (scene_of(landscape(16, 16), Some(30.0)), Stop::default());
        let run = |lambda: f64| {
            let settings = Settings { lambda, ..Settings::new(Method(&SCRIPTED)) };
            solve(&Task { scene: &scene, pair: &scene.survey.samples[0], settings: &settings, stop: &stop }, None, None)
        };
        let solved = run(1.0).unwrap();
        assert_eq!(
            (solved.ending, solved.history[0].iteration, solved.estimate.mean_square()),
            (Ending::Stalled, 2, 400.0)
        );
        assert!(matches!(run(1e6), Err(Error::Numerical(cause)) if cause.contains("Scripted diverged")));
    }
}
