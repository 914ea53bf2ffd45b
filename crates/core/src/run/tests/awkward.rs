//! The default method on pairs that it was not built against.

use crate::linalg::{energy, quantile};
use crate::parallel::Parallel;
use crate::scene::{Step, gather};
use crate::testing::awkward::Awkward;
use crate::testing::{quick, settings};
use crate::{Error, SceneOptions};
use proptest::prelude::*;

struct Outcome {
    /// Over interpolation, in decibels.
    gain: f64,
    was_refused: bool,
    has_fallen_back: bool,
    /// Why the result is not finite, in range and at least as good as interpolation, if it is not.
    fault: Option<String>,
}

/// A pair that is refused is fused by force.
fn outcome(seed: u64) -> Outcome {
    let pair = Awkward::new(seed);
    let scene = pair.scene(&SceneOptions::default());
    let was_refused = matches!(scene, Err(Error::Refused(_)));
    let scene =
        if was_refused { pair.scene(&SceneOptions { force: true, ..Default::default() }) } else { scene }.unwrap();
    let [fusion, cubic] = ["guided", "cubic"].map(|method| scene.fuse(&settings(method)).unwrap());
    let [all, interpolated] = [&fusion, &cubic].map(|fusion| fusion.cube().unwrap().into_values());
    let [ours, theirs, truth] = [&all, &interpolated, &pair.truth].map(|cube| gather(cube, &pair.scored));
    let gain = 10.0 * (energy(&(theirs - &truth)) / energy(&(&ours - &truth))).log10();
    let [low, high] = [f32::min, f32::max].map(|end| truth.iter().copied().reduce(end).unwrap());
    let faults = [
        (all.iter().any(|value| !value.is_finite()), "is not finite"),
        (ours.iter().any(|value| !(2.0 * low - high..2.0 * high - low).contains(value)), "is out of range"),
        (gain < 0.0, "is below interpolation"),
    ];
    let fault = faults.into_iter().find(|fault| fault.0).map(|(_, fault)| {
        let steps = Vec::from_iter(scene.steps().iter().chain(&fusion.report.steps).map(|action| action.step.name()));
        format!(
            "seed {seed} {fault} ({gain:.1} dB): {:?} {steps:?} {} {:?}",
            pair.recipe,
            scene.registration().summary(),
            scene.warnings()
        )
    });
    Outcome {
        gain,
        was_refused,
        has_fallen_back: fusion.report.steps.iter().any(|action| action.step == Step::Net),
        fault,
    }
}

proptest! {
    #![proptest_config(quick(16))]
    #[test]
    fn the_default_is_finite_in_range_and_never_below_interpolation(seed in 0..100_000_u64) {
        prop_assert_eq!(outcome(seed).fault, None);
    }
}

#[test]
#[ignore = "it takes minutes, and fails with the list of faults that docs/accuracy.md counts"]
fn hundreds_of_awkward_pairs() {
    let outcomes = (0..300).par_map(outcome);
    let count = |is: fn(&Outcome) -> bool| outcomes.iter().filter(|outcome| is(outcome)).count();
    let mut gains: Vec<f64> = outcomes.iter().map(|outcome| outcome.gain).collect();
    println!(
        "gain over interpolation: {:.1?} dB at 0, 5, 50 and 95 %",
        [0.0, 0.05, 0.5, 0.95].map(|share| quantile(&mut gains, share))
    );
    println!(
        "{} refused, {} fell back",
        count(|outcome| outcome.was_refused),
        count(|outcome| outcome.has_fallen_back)
    );
    let faults: Vec<String> = outcomes.into_iter().filter_map(|outcome| outcome.fault).collect();
    assert!(faults.is_empty(), "{} faults:\n{}", faults.len(), faults.join("\n"));
}
