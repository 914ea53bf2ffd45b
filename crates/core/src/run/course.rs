//! What the window shows of a run beyond its report: the stages before it, its objective and what λ acts on.

use super::Detail;
use super::errors::ErrorSums;
use super::{Errors, Fused, Fusion, Piece, Report, Stage, Tile};
use crate::methods::Estimate;
use crate::scene::Pair;
use crate::{Method, Result, Scene};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A λ of this share of the weakest strength shrinks nothing that can be seen.
const IDLE_SHARE: f64 = 0.003;
/// Strengths under this share of the second are rounding, or spectra that the ring does not use.
const WEAKEST_SHARE: f64 = 1e-4;
/// The second strength is only about where λ leaves one spectrum, so λ's range goes this far past it.
const PAST_THE_SECOND: f64 = 1.5;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Course {
    pub stages: Vec<(Stage, Errors)>,
    /// After each iteration: the root of the objective for one observation, in the HSI's units.
    pub objectives: Vec<f64>,
    pub strengths: Option<Strengths>,
    /// Row by row, if the run followed a focus over several, or is a draft.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tiles: Vec<Tile>,
}

/// The singular values of G3, weighted by its coefficient images so that they are in the units of λ, largest first.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Strengths {
    /// In the first iteration, where they do not depend on λ.
    pub first: Vec<f64>,
    pub last: Vec<f64>,
}

impl Strengths {
    /// From a λ that has no effect to one that leaves a single spectrum.
    pub fn lambda_range(&self) -> Option<[f64; 2]> {
        let (&strongest, &weakest) = (self.first.first()?, self.first.last()?);
        let second = self.first.get(1).copied().unwrap_or(0.0).max(WEAKEST_SHARE * strongest);
        let high = (PAST_THE_SECOND * second).min((strongest * second).sqrt());
        let low = IDLE_SHARE * weakest.clamp(0.0, f64::MAX).min(second).max(WEAKEST_SHARE * second);
        (0.0 < low && low < high && high.is_finite()).then_some([low, high])
    }
}

impl Stage {
    pub fn name(self) -> &'static str {
        ["interpolated HSI", "regression", "denoised MSI", "remainder"][self as usize]
    }
}

/// A moment in a run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Moment {
    Stage(Stage),
    /// Counted from 1.
    Iteration(usize),
}

impl Moment {
    pub fn name(self) -> String {
        match self {
            Self::Stage(stage) => stage.name().into(),
            Self::Iteration(count) => format!("iteration {count}"),
        }
    }
}

/// One point of a run's curves.
#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub moment: Moment,
    /// Along the axis of iterations. The stages share the way from 0 to 1.
    pub place: f64,
    pub errors: Errors,
    pub objective: Option<f64>,
}

impl Fusion {
    /// The stages, and then the iterations.
    pub fn points(&self, method: Method) -> Vec<Point> {
        let (stages, objectives) =
            self.course.as_ref().map_or((&[][..], &[][..]), |course| (&course.stages[..], &course.objectives[..]));
        let stage = |&(stage, errors): &(Stage, Errors)| Point {
            moment: Moment::Stage(stage),
            place: stage as usize as f64 / Stage::before(method).len() as f64,
            errors,
            objective: None,
        };
        let iteration = |(index, &errors): (usize, &Errors)| Point {
            moment: Moment::Iteration(errors.iteration),
            place: errors.iteration as f64,
            errors,
            objective: objectives.get(index).copied(),
        };
        stages.iter().map(stage).chain(self.report.history.iter().enumerate().map(iteration)).collect()
    }

    pub fn strengths(&self) -> Option<&Strengths> {
        self.course.as_ref()?.strengths.as_ref()
    }
}

impl Scene {
    /// An estimate from the whole scene's `pair` as a result, with its errors.
    pub fn fusion_of(&self, estimate: Estimate, pair: &Pair) -> Result<Fusion> {
        let errors = ErrorSums::measure(1, &estimate, pair, self.reference_values(pair.window)?.as_deref()).errors();
        let piece = Piece::new(estimate, pair, <[usize; 2]>::from(pair.fine()).map(|size| vec![1.0; size]));
        Ok(Fusion {
            fused: Arc::new(Fused::new(self.header().clone(), vec![Arc::new(piece)])),
            report: Report { history: vec![errors], tiles: 1, ..Report::default() },
            course: None,
        })
    }
}

impl From<Moment> for Detail {
    fn from(moment: Moment) -> Self {
        match moment {
            Moment::Stage(stage) => Self::Only(stage),
            Moment::Iteration(count) => Self::UpTo(count),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Rank;
    use crate::run::Request;
    use crate::testing::{landscape, scene_of, settings};
    use crate::{Settings, Stop};

    fn traced(scene: &Scene, settings: &Settings) -> Fusion {
        scene.run(settings, Request::new(&Stop::default()).traced()).unwrap()
    }

    #[test]
    fn a_network_is_wound_back_to_the_very_iterate_that_was_streamed() {
        let (scene, settings) =
            (scene_of(landscape(32, 36), Some(30.0)), crate::testing::brief("miae".parse().unwrap(), 4));
        let stop = Stop::default();
        let streamed = scene.run(&settings, Request::new(&stop).observed(&|_| ())).unwrap().report.history[1];
        assert_eq!(
            scene.run(&settings, Request::new(&stop).in_detail(Moment::Iteration(2).into())).unwrap().report.history,
            [streamed]
        );
    }

    #[test]
    fn a_course_starts_at_the_interpolated_hsi_and_changes_nothing_of_the_run() {
        let (scene, stop) = (scene_of(landscape(64, 64), Some(30.0)), Stop::default());
        for tile in [None, Some(48)] {
            let guided = Settings { tile, ..Settings::default() };
            let (fusion, plain) =
                (traced(&scene, &guided), scene.run(&guided, Request::new(&stop).observed(&|_| ())).unwrap());
            assert!(plain.course.is_none() && plain.report.history == fusion.report.history);
            let points = fusion.points(guided.method);
            assert!(points.iter().take(5).map(|point| point.place).eq([0.0, 0.25, 0.5, 0.75, 1.0]));
            let errors: Vec<f64> = points.iter().map(|point| point.errors.reference_rmse.unwrap()).collect();
            let cubic = scene.fuse(&Settings { tile, ..settings("cubic") }).unwrap();
            assert_eq!(Some(errors[0]), cubic.report.history[0].reference_rmse);
            assert!(errors[1] < errors[0] && errors[3] < errors[1], "{errors:?}");
            for point in &points[..5] {
                let again = scene.run(&guided, Request::new(&stop).in_detail(point.moment.into())).unwrap();
                assert_eq!(again.report.history[0].reference_rmse, point.errors.reference_rmse);
            }
        }
    }

    fn check_lambdas_range(scene: &Scene, method: &str, rank: Option<Rank>) {
        let at = |lambda| traced(scene, &Settings { rank, lambda, ..settings(method) });
        let free = at(0.0);
        let range = free.strengths().unwrap().lambda_range().unwrap();
        let [low, high] = range.map(at);
        let error = |fusion: &Fusion| fusion.report.history.last().unwrap().reference_rmse.unwrap();
        assert!((error(&low) / error(&free) - 1.0).abs() < 0.01, "{method} {rank:?} {range:?}");
        assert_eq!(high.report.spectral_rank, Some(1), "{method} {rank:?} {range:?}");
        assert_eq!(high.strengths().unwrap().lambda_range(), Some(range));
    }

    #[test]
    fn lambdas_range_goes_from_no_effect_to_one_spectrum() {
        let scene = scene_of(landscape(64, 64), Some(30.0));
        for (method, rank) in
            [("guided", None), ("guided", Some(Rank::new(2, 20, 2))), ("nctrf", Some(Rank::new(3, 30, 3)))]
        {
            check_lambdas_range(&scene, method, rank);
        }
    }

    #[test]
    fn lambdas_range_holds_for_a_guided_ring_with_spare_spectra() {
        check_lambdas_range(&scene_of(landscape(64, 64), Some(30.0)), "guided", Some(Rank::new(4, 20, 2)));
    }
}
