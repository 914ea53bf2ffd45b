//! Watching and stopping the making of a scene, and telling its refusals apart.

use ringfuse::ndarray::s;
use ringfuse::{
    Cube, Degradation, Error, Georef, LoadStep, Refusal, Remedy, Result, Scene, SceneOptions, Stop, TiePoint,
};
use std::sync::Mutex;

/// The HSI of one corner of the sample, and the MSI of the corner at `msi_from`.
fn corners(msi_from: usize) -> (Cube, Cube) {
    let truth = ringfuse::sample().unwrap();
    let pair = |from: usize| {
        let corner = Cube::new(truth.values().slice(s![..;4, from..from + 72, from..from + 72]).to_owned());
        ringfuse::simulate(&corner, &Degradation::default()).unwrap()
    };
    (pair(0).0, pair(msi_from).1)
}

fn load((hsi, msi): (Cube, Cube), options: &SceneOptions) -> Result<Scene> {
    Scene::new_observed(hsi, msi, None, options, &Stop::default(), |_| ())
}

#[test]
fn each_step_is_reported_in_order_and_nothing_follows_a_stop() {
    use LoadStep::*;
    for (msi_from, last) in [(0, Inspecting), (0, Registering), (72, Searching), (0, Surveying)] {
        let ((hsi, msi), stop, steps) = (corners(msi_from), Stop::default(), Mutex::new(Vec::new()));
        let outcome = Scene::new_observed(hsi, msi, None, &SceneOptions::default(), &stop, |progress| {
            steps.lock().unwrap().push(progress.step);
            if progress.step == last {
                stop.request();
            }
        });
        assert!(matches!(outcome, Err(Error::Stopped)), "{last}");
        let steps = steps.into_inner().unwrap();
        assert!(steps.is_sorted() && steps.last() == Some(&last), "{steps:?}");
    }
}

#[test]
fn refusals_are_told_apart_by_their_variant() {
    let refusal = |pair, options: &SceneOptions| match load(pair, options) {
        Err(Error::Refused(refusal)) => refusal,
        other => panic!("{:?}", other.err()),
    };
    let mut options = SceneOptions::default();
    let grid = |east: f64, size: f64| Georef::new([east, size, 0.0, 0.0, 0.0, -size], None);
    let (hsi, msi) = corners(0);
    let apart = (hsi.with_georef(grid(1000.0, 4.0)), msi.with_georef(grid(5000.0, 1.0)));
    assert!(matches!(refusal(apart.clone(), &options), Refusal::NoOverlap { .. }));
    assert!(matches!(Scene::new(apart.0, apart.1, None, &options), Err(Error::Invalid(_))));
    options.register = Some(ringfuse::Register::None);
    assert!(matches!(refusal(corners(72), &options), Refusal::NoMatch { remedy: Remedy::Register, .. }));
    options.tie_points = [1.0, 2.0, 3.0].map(|at| TiePoint::new([at; 2], [4.0 * at; 2])).to_vec();
    assert!(matches!(refusal(corners(0), &options), Refusal::Points(_)));
}
