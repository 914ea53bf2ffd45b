//! A rough result to show at once: one iteration, in larger pixels, with nothing measured.

use super::lambda_search::chosen_lambda;
use crate::geometry::GridMap;
use crate::guide::guide;
use crate::memo::Memo;
use crate::methods::{Estimate, Images, Task};
use crate::ring::Cores;
use crate::scene::Pair;
use crate::{Method, Rank, Result, Settings};
use ndarray::Axis;
use std::sync::Arc;

/// Pixels are joined until no more than these are left of all that is drafted, which takes about a tenth of a second.
const MOST_PIXELS: usize = 50_000;
const LARGEST_STEP: usize = 4;
/// A ring that starts from the guide is drafted with this many spectra at most. The others do not show in a picture.
const MOST_SPECTRA: usize = 12;

/// A pair in larger pixels, for each step. They are kept with it.
#[derive(Default)]
struct Binned([Memo<(Arc<Pair>, GridMap)>; LARGEST_STEP]);

/// A ring's first iteration says much about its last, and is quick.
pub(super) fn can_draft(method: Method) -> bool {
    method.is_ring() && method.spec().iterations > 1
}

/// How many pixels each way are joined, for a draft of so many in all.
pub(super) fn step_for(pixels: usize) -> usize {
    ((pixels as f64 / MOST_PIXELS as f64).sqrt().ceil() as usize).clamp(1, LARGEST_STEP)
}

/// On the task's own grid. `None` if it is no cube at all, which the run itself will explain.
pub(super) fn draft(task: &Task, step: usize) -> Result<Option<Estimate>> {
    let Task { scene, pair, settings, stop } = *task;
    let (spec, (rows, cols)) = (settings.method.spec(), pair.fine());
    let own = if spec.needs_parallel_grids { pair.parallel()? } else { pair.clone() };
    let lambda = chosen_lambda(&Task { pair: &own, ..*task })?;
    let small = if step == 1 { own } else { binned(task, step)? };
    // The same terms of a ring hold the same detail on the ground, but a smaller image has no use for all of them.
    let fitting = |rank: Rank| {
        let most_r1 = if spec.controls.guide_weight { MOST_SPECTRA.div_ceil(rank.r3) } else { rank.r1 };
        let rank = Rank { r1: rank.r1.min(most_r1), ..rank };
        let most = rank.r1.saturating_mul(small.fine().0).min(rank.r3.saturating_mul(small.fine().1));
        Rank { r2: rank.r2.min(most), ..rank }
    };
    // λ is held against sums over pixels.
    let lambda = lambda / (step * step) as f64;
    let settings = Settings { rank: settings.rank.map(fitting), lambda, automatic_lambda: false, ..settings.clone() };
    let mut solver = (spec.start)(&Task { scene, pair: &small, settings: &settings, stop })?;
    solver.step(stop)?;
    let estimate = solver.estimate();
    if !estimate.is_finite() || estimate.coarse.is_some() {
        return Ok(None);
    }
    let [down, across] = [rows, cols].map(|size| Vec::from_iter((0..size).map(|pixel| pixel / step)));
    let repeated = |values: &ndarray::Array3<f32>, axis: usize, pixels: &[usize]| {
        values.select(Axis(axis), pixels).as_standard_layout().into_owned()
    };
    let images = match &estimate.images {
        Images::Ring(cores) => {
            Images::Ring(Cores { rows: repeated(&cores.rows, 0, &down), cols: repeated(&cores.cols, 0, &across) })
        }
        Images::Dense(images) => Images::Dense(repeated(&repeated(images, 1, &down), 2, &across)),
    };
    Ok(Some(Estimate { images, patches: None, ..estimate }))
}

fn binned(&Task { scene, pair, settings, stop }: &Task, step: usize) -> Result<Arc<Pair>> {
    let all = pair.memos.0.get_or_make(|| Ok(Binned::default()))?;
    let kept = all.0[step - 1].get_or_make(|| {
        let parallel = if pair.lattice.axes().is_some() { pair.clone() } else { pair.parallel()? };
        let (small, binning) = parallel.binned(step);
        Ok((Arc::new(small), binning))
    })?;
    let (small, binning) = &*kept;
    if settings.method.spec().controls.guide_weight {
        guide(&scene.survey, pair, stop)?.lend(small, binning, MOST_SPECTRA)?;
    }
    Ok(small.clone())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{landscape, scene_of, settings};
    use crate::{Stop, linalg};

    #[test]
    fn a_draft_in_larger_pixels_shows_what_the_rank_and_lambda_do() {
        let (scene, stop) = (scene_of(landscape(196, 200), Some(35.0)), Stop::default());
        let (whole, pair) = (scene.header().whole(), &scene.survey.samples[0]);
        let cube = |settings: &Settings, step| {
            let estimate = draft(&Task { scene: &scene, pair, settings, stop: &stop }, step).unwrap().unwrap();
            assert!(estimate.fits(40, 196, 200));
            estimate.mixed(&ndarray::Array2::eye(40), whole)
        };
        for method in ["guided", "nctrf"] {
            let ample = Settings { rank: Some(Rank::new(3, 60, 3)), ..settings(method) };
            let traced = scene.run(&ample, crate::run::Request::new(&stop).traced()).unwrap();
            let lambda = traced.strengths().unwrap().lambda_range().unwrap()[1];
            let poor =
                [Settings { rank: Some(Rank::new(1, 3, 1)), ..ample.clone() }, Settings { lambda, ..ample.clone() }];
            let good = cube(&ample, 1);
            for (settings, step) in poor.iter().flat_map(|settings| [(settings, 2), (settings, 3)]) {
                let (wanted, drafts) = (cube(settings, 1), [settings, &ample].map(|settings| cube(settings, step)));
                let apart = |draft: usize, full: &ndarray::Array3<f32>| linalg::energy(&(&drafts[draft] - full));
                assert!(
                    apart(0, &wanted) < apart(1, &wanted) && apart(1, &good) < apart(0, &good),
                    "{settings:?} {step}"
                );
            }
        }
    }
}
