//! Choosing λ without a reference.
//!
//! The residuals cannot choose, since they rise with λ. As for the rank, the guide stands in for the reference: short
//! trial fits walk a ladder of λ towards the one whose cube is closest to it.

use super::course::Strengths;
use crate::guide::guide;
use crate::methods::{Task, distance_db};
use crate::parallel::Parallel;
use crate::{Result, Settings};
use std::sync::{Mutex, PoisonError};

/// The ratio between rungs of the ladder.
const RUNG: f64 = 3.0;
/// The walk starts this many rungs below the λ that leaves a single spectrum.
const FIRST_RUNG: i32 = 3;
const TRIAL_STEPS: usize = 4;
/// A rung must be this much closer than the best so far, in decibels, for the walk to go on.
const WORTHWHILE_DB: f64 = 0.005;

/// What was chosen for a scene, with the settings that it was chosen for. All tiles share it.
#[derive(Default)]
struct Chosen(Mutex<Vec<(Settings, f64)>>);

/// The λ to run a task with.
pub(super) fn chosen_lambda(task: &Task) -> Result<f64> {
    let Task { scene, settings, .. } = *task;
    let (controls, usual) = (settings.method.0.controls, Settings::new(settings.method));
    if !(settings.automatic_lambda && controls.lambda) {
        return Ok(settings.lambda);
    }
    // A ring that is pulled towards the guide is closest to it with next to no λ.
    if controls.guide_weight {
        return Ok(usual.lambda);
    }
    let key = Settings { lambda: usual.lambda, iterations: None, tolerance: None, ..settings.clone() };
    let chosen = scene.memos.get_or_make(|| Ok(Chosen::default()))?;
    let known = || chosen.0.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(&(_, lambda)) = known().iter().find(|(settings, _)| *settings == key) {
        return Ok(lambda);
    }
    let lambda = search(&Task { settings: &key, ..*task })?;
    known().push((key, lambda));
    Ok(lambda)
}

/// The task's own λ stays if none on the ladder is better.
fn search(task: &Task) -> Result<f64> {
    let guide = guide(&task.scene.survey, task.pair, task.stop)?;
    let trial = |lambda: f64| {
        let settings = Settings { lambda, ..task.settings.clone() };
        let mut solver = (settings.method.0.start)(&Task { settings: &settings, ..*task })?;
        (0..TRIAL_STEPS).try_for_each(|_| solver.step(task.stop).map(drop))?;
        Ok((distance_db(&solver.estimate(), &guide), solver))
    };
    let (idle, solver) = trial(task.settings.lambda)?;
    let range = solver.strengths().and_then(|first| Strengths { last: Vec::new(), first }.lambda_range());
    let Some([low, high]) = range else { return Ok(task.settings.lambda) };
    // Two digits are enough, and can be typed.
    let at = |rung: i32| format!("{:.1e}", high / RUNG.powi(rung)).parse().unwrap_or(high);
    let distance = |rung: i32| trial(at(rung)).map(|(distance, _)| distance);
    let first = [FIRST_RUNG, FIRST_RUNG + 1].into_iter().par_try_map(distance)?;
    let (mut rung, mut least, step) =
        if first[0] < first[1] { (FIRST_RUNG, first[0], -1) } else { (FIRST_RUNG + 1, first[1], 1) };
    while (low..high).contains(&at(rung + step)) {
        let next = distance(rung + step)?;
        if next > least - WORTHWHILE_DB {
            break;
        }
        (rung, least) = (rung + step, next);
    }
    Ok(if least < idle - WORTHWHILE_DB { at(rung) } else { task.settings.lambda })
}

#[cfg(test)]
mod tests {
    use crate::testing::{landscape, psnr, scene_of, settings};
    use crate::{Rank, Settings};

    #[test]
    fn it_mends_a_rank_that_is_too_large_and_is_the_one_reported() {
        let scene = scene_of(landscape(48, 48), Some(30.0));
        let given = |lambda| Settings { rank: Some(Rank::new(5, 40, 5)), lambda, ..settings("nctrf") };
        let automatic = Settings { automatic_lambda: true, ..given(7.0) };
        let best = [0.0, 1e2, 1e3, 1e4, 1e5].map(|lambda| psnr(&scene, &given(lambda))).into_iter().fold(0.0, f64::max);
        let found = psnr(&scene, &automatic);
        assert!(found > best - 0.3 && found > psnr(&scene, &given(0.0)) + 0.1, "{found} against {best}");
        let chosen = scene.fuse(&automatic).unwrap().report.lambda.unwrap();
        assert_eq!(psnr(&scene, &given(chosen)), found);
    }
}
