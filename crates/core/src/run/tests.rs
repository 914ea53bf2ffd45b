mod awkward;

use super::*;
use crate::linalg::{energy, normal, seeded};
use crate::testing::{assert_close, brief, even_response, landscape, psnr, quick, scene_of, settings};
use crate::{Cube, Degradation, Error, Method, Rank, Response, SceneOptions};
use ndarray::{Array3, Axis};
use proptest::prelude::*;
use std::sync::Mutex;

fn values(scene: &Scene, settings: &Settings) -> Array3<f32> {
    scene.fuse(settings).unwrap().cube().unwrap().into_values()
}

#[test]
fn the_same_input_and_seed_give_the_same_result() {
    for method in Method::all() {
        let run = || values(&scene_of(landscape(40, 48), Some(30.0)), &brief(method, 3));
        assert_eq!(run(), run(), "{method}");
    }
}

#[test]
fn each_stage_adds_accuracy() {
    let scene = scene_of(landscape(80, 96), Some(30.0));
    let [cubic, nctrf, guide, guided] =
        ["cubic", "nctrf", "guide", "guided"].map(|method| psnr(&scene, &settings(method)));
    assert!(cubic + 3.0 < nctrf && nctrf + 1.0 < guided && guide - 0.1 < guided, "{cubic} {nctrf} {guide} {guided}");
}

#[test]
fn the_automatic_rank_is_near_the_best_of_a_grid() {
    let scene = scene_of(landscape(64, 64), Some(25.0));
    let grid = [2, 3, 4].into_iter().flat_map(|r| [15, 30, 60].map(|r2| Rank::new(r, r2, r)));
    let best = grid.map(|rank| psnr(&scene, &Settings { rank: Some(rank), ..settings("nctrf") })).fold(0.0, f64::max);
    assert!(psnr(&scene, &settings("nctrf")) > best - 0.3);
    assert!(scene.fuse(&settings("nctrf")).unwrap().report().rank_reason.as_ref().unwrap().contains("ranks tried"));
}

#[test]
fn every_iterate_is_streamed_and_a_stop_keeps_the_last() {
    let (truth, stop, seen) = (landscape(40, 48), Stop::default(), Mutex::new(Vec::new()));
    let scene = scene_of(truth.clone(), Some(30.0));
    let endless =
        Settings { rank: Some(Rank::new(2, 20, 2)), iterations: Some(1000), tolerance: Some(0.0), ..settings("nctrf") };
    let observer = |progress: Progress| {
        seen.lock().unwrap().push(progress.so_far.report().history.len());
        if progress.so_far.report().history.len() == 3 {
            stop.request();
        }
    };
    let stopped = scene.run(&endless, Request::new(&stop).observed(&observer).keeping_unfinished()).unwrap();
    assert_eq!((&seen.lock().unwrap()[..3], stopped.report().ending), (&[1, 2, 3][..], Ending::Stopped));
    let cube = stopped.cube().unwrap().into_values();
    assert_eq!(cube, values(&scene, &Settings { iterations: Some(3), ..endless.clone() }));
    let rmse = (energy(&(cube - truth.values())) / truth.values().len() as f64).sqrt();
    assert!((stopped.report().history[2].reference_rmse.unwrap() / rmse - 1.0).abs() < 1e-4);
    assert!(matches!(scene.run(&endless, Request::new(&stop).keeping_unfinished()), Err(Error::Stopped)));
}

#[test]
fn the_result_does_not_depend_on_the_units() {
    let (truth, ring) = (landscape(40, 40), Settings { rank: Some(Rank::new(2, 20, 2)), ..settings("nctrf") });
    let in_counts = values(&scene_of(Cube::new(1e4 * &truth.values()), Some(30.0)), &ring);
    assert_close(&(in_counts / 1e4), &values(&scene_of(truth, Some(30.0)), &ring), 2e-3);
}

#[test]
fn what_cannot_fit_in_memory_is_refused_with_its_size() {
    let scene = scene_of(landscape(40, 40), Some(30.0));
    for method in ["nctrf", "guided"] {
        let error =
            scene.fuse(&Settings { rank: Some(Rank::new(900, 2_000_000, 900)), ..settings(method) }).err().unwrap();
        assert!(matches!(error, Error::Memory { .. }) && error.to_string().contains("iB of memory"), "{error}");
    }
    assert!(matches!(
        scene.fuse(&Settings { memory_bytes: Some(1 << 20), ..Settings::default() }),
        Err(Error::Memory { .. })
    ));
}

#[test]
fn tiles_leave_no_seams() {
    let truth = landscape(192, 160);
    let scene = scene_of(truth.clone(), Some(30.0));
    let tiled = Settings { tile: Some(80), ..Settings::default() };
    assert_eq!(scene.fuse(&tiled).unwrap().report().tiles, 6);
    assert!(psnr(&scene, &tiled) > psnr(&scene, &Settings::default()) - 0.1);
    let [whole, tiled] = [Settings::default(), tiled].map(|settings| values(&scene, &settings) - truth.values());
    for (axis, border) in [(1, 63), (1, 64), (1, 128), (2, 79), (2, 80)] {
        let along = |errors: &Array3<f32>| energy(&errors.index_axis(Axis(axis), border));
        assert!(along(&tiled) < 1.1 * along(&whole), "axis {axis} at {border}");
    }
}

proptest! {
    #![proptest_config(quick(30))]
    /// Tiny, thin and structureless scenes may be refused, but must not panic or give NaN.
    #[test]
    fn odd_scenes_are_fused_or_refused(rows in 1..7_usize, cols in 1..9_usize, ratio in 1..5_usize, bands in 2..20_usize, msi_bands in 1..4_usize, blind: bool, noisy: bool) {
        let truth = Cube::new(normal((bands + msi_bands, rows * ratio, cols * ratio), &mut seeded(0)) + if noisy { 0.0 } else { 9.0 });
        let response = Response::Matrix(even_response(msi_bands, bands + msi_bands));
        let degradation = Degradation { ratio, response, snr_db: noisy.then_some(10.0), ..Degradation::default() };
        match Scene::from_reference(std::sync::Arc::new(truth), &degradation, &SceneOptions::default(), !blind, &Default::default()) {
            Ok(scene) => for method in Method::all() {
                match scene.fuse(&brief(method, 2)) {
                    Ok(fusion) => prop_assert!(fusion.cube().unwrap().values().iter().all(|value| value.is_finite()), "{}", method),
                    // On a few pixels of noise a regression can blow the noise up, and must then say so.
                    Err(Error::Numerical(cause)) => prop_assert!(method != Method::default() && cause.contains("diverged"), "{}", cause),
                    Err(error) => prop_assert!(method.name() == "mhf-net" && error.to_string().contains("at least 8×8"), "{}", error),
                }
            },
            Err(error) => prop_assert!(rows * cols < 4, "{}", error),
        }
    }
}

#[test]
fn a_result_is_rounded_far_below_the_noise() {
    let scene = scene_of(landscape(64, 64), Some(30.0));
    let (pair, fusion) =
        (scene.pair(scene.header().whole()).unwrap().unwrap(), scene.fuse(&settings("guide")).unwrap());
    let guide = crate::guide::guide(&scene.survey, &pair, &Stop::default()).unwrap();
    let exact =
        crate::linalg::mix(&guide.cube.basis, &guide.cube.images) / crate::scene::per_band(&pair.model.hsi_scales);
    let moved = energy(&(fusion.cube().unwrap().into_values() - &exact)) / exact.len() as f64;
    assert!(moved.sqrt() < 0.005 * scene.sensors().noise_rms()[0]);
}
