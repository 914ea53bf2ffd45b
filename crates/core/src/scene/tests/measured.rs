//! Pairs with the faults of real sensors and real days, and what is said about them.

use crate::linalg::{energy, normal, seeded};
use crate::testing::ground::Ground;
use crate::testing::{landscape, scene_of, settings};
use crate::{Conflicts, Cube, QualityFlag, Scene, SceneOptions, Settings, Stop};
use ndarray::{Array2, Array3, Axis, s};

const SIDE: usize = 96;

fn plain(ground: &Ground, hsi: Array3<f32>) -> Scene {
    ground.scene(hsi, &SceneOptions::default()).unwrap()
}

/// Dark up to the middle band and bright after it, unlike any mix of the landscape's materials.
fn red(band: usize) -> f32 {
    if band < 17 { 0.05 } else { 1.1 }
}

fn rms(values: ndarray::ArrayView3<f32>) -> f64 {
    (energy(&values) / values.len() as f64).sqrt()
}

#[test]
fn a_rare_material_that_the_camera_sees_wrongly_keeps_its_spectrum_and_gets_its_edges() {
    let mut ground = Ground::new(SIDE).with_sheet([40, 31], 10, red);
    let hsi = ground.plain();
    ground.msi.slice_mut(s![2.., 40..50, 31..41]).mapv_inplace(|value| 0.75 * value);
    // With so few materials, a free response could explain the camera's error away.
    let known =
        SceneOptions { response: crate::Response::Matrix(crate::testing::even_response(4, 40)), ..Default::default() };
    let with = |conflicts| ground.scene(hsi.clone(), &SceneOptions { conflicts, ..known.clone() }).unwrap();
    let (scene, sheet) = (with(Conflicts::Hsi), s![.., 40..50, 31..41]);
    let error =
        |scene: &Scene, method: &str| rms((ground.fused(scene, &settings(method)) - ground.truth()).slice(sheet));
    let (guided, cubic) = (error(&scene, "guided"), error(&scene, "cubic"));
    assert!(guided < 0.35 * cubic, "{guided} against {cubic} for interpolation");
    assert!(scene.warnings().iter().any(|warning| warning.contains("rare materials")), "{:?}", scene.warnings());

    let follows_msi = with(Conflicts::Msi);
    let fit = |scene: &Scene| scene.fuse(&Settings::default()).unwrap().report().history[0].hsi_rmse;
    assert!(error(&follows_msi, "guided") > 2.0 * guided);
    let fits = [&follows_msi, &scene].map(fit);
    assert!(fits[0] > 2.0 * fits[1], "the fit must show what was set aside: {fits:?}");
    assert_eq!(ground.fused(&follows_msi, &settings("cubic")), ground.fused(&scene, &settings("cubic")));
    let masked = ground.fused(&with(Conflicts::Nodata), &Settings::default());
    assert!(masked[[3, 45, 36]].is_nan() && !masked[[3, 70, 70]].is_nan());
}

#[test]
fn where_the_ground_changed_the_result_is_the_hsi_and_says_so() {
    let mut ground = Ground::new(SIDE);
    let (other, changed) = (ground.msi.slice(s![.., 60..84, 55..79]).to_owned(), s![.., 20..44, 25..49]);
    ground.msi.slice_mut(changed).assign(&other);
    let scene = plain(&ground, ground.plain());
    let errors = |method: &str| ground.fused(&scene, &settings(method)) - ground.truth();
    assert!(rms(errors("guided").slice(changed)) < 1.1 * rms(errors("cubic").slice(changed)));
    assert!(
        rms(errors("guided").slice(s![.., 50..90, 6..90])) < 0.2 * rms(errors("cubic").slice(s![.., 50..90, 6..90]))
    );
    let fusion = scene.fuse(&Settings::default()).unwrap();
    let (flags, errors) = (scene.quality(&fusion).unwrap(), scene.uncertainty(&fusion).unwrap().into_values());
    assert_eq!((flags[[32, 37]], flags[[70, 70]]), (QualityFlag::Disagreement.bit(), 0));
    assert!(rms(errors.slice(changed)) > 3.0 * rms(errors.slice(s![.., 60..90, 6..90])));
}

#[test]
fn uneven_light_and_haze_are_evened_out() {
    let mut ground = Ground::new(SIDE);
    for ((band, row, col), value) in ground.msi.indexed_iter_mut() {
        *value =
            *value * (1.0 + 0.1 * (row as f32 / 21.0).sin()) + 0.04 / (band + 1) as f32 * (col as f32 / 19.0).cos();
    }
    let scene = plain(&ground, ground.plain());
    assert!(scene.sensors().uneven_light);
    // The light alone differs by ten times the noise.
    let fit = scene.fuse(&Settings::default()).unwrap().report().history[0].msi_rmse;
    assert!(fit < 1.5 * scene.sensors().noise_rms()[1], "the fit is {fit}");
    ground.assert_loses_little(&scene, 2.5);
}

#[test]
fn a_tone_curve_is_undone_and_saturation_is_flagged() {
    let mut ground = Ground::new(SIDE).with_sheet([60, 20], 6, |_| 1.6);
    ground.msi.mapv_inplace(|value| 255.0 * value.clamp(0.0, 1.0).powf(1.0 / 2.2));
    let scene = plain(&ground, ground.plain());
    assert!((scene.sensors().tone_exponent - 2.2).abs() < 0.25, "{}", scene.sensors().tone_exponent);
    let flags = scene
        .quality(&scene.fuse(&Settings::default()).unwrap())
        .unwrap()
        .mapv(|sum| sum & QualityFlag::Saturated.bit() > 0);
    assert_eq!(
        flags,
        Array2::from_shape_fn((SIDE, SIDE), |(row, col)| (60..66).contains(&row) && (20..26).contains(&col))
    );
    assert_eq!(plain(&Ground::new(SIDE), Ground::new(SIDE).plain()).sensors().tone_exponent, 1.0);
}

#[test]
fn stripes_dead_elements_and_bands_of_noise_are_found() {
    let ground = Ground::new(SIDE);
    let mut hsi = ground.plain() * (1.0 + 0.02 * normal((40, 1, 32), &mut seeded(4)));
    hsi.slice_mut(s![7, .., 11]).fill(0.0);
    let scene = plain(&ground, hsi.clone());
    let said = scene.warnings().join("\n");
    assert!(said.contains("1 dead detector element") && said.contains("stripes of"), "{said}");
    let left = |raster: &dyn crate::cube::Raster| {
        energy(&(raster.read(raster.header().whole()).unwrap() - ground.plain()).slice(s![8.., .., ..]))
    };
    let share = left(&**scene.aligned.repaired.as_ref().unwrap()) / left(&*scene.aligned.measured);
    assert!(share < 0.2, "{share} of the stripes is left");
    let flags = scene.quality(&scene.fuse(&Settings::default()).unwrap()).unwrap();
    assert_eq!((flags[[50, 34]], flags[[50, 37]]), (QualityFlag::Repaired.bit(), 0));

    hsi.slice_mut(s![20..23, .., ..]).assign(&normal((3, 32, 32), &mut seeded(5)));
    assert_eq!(plain(&ground, hsi.clone()).header().good_bands(), Vec::from_iter((0..20).chain(23..40)));
    let insisting = SceneOptions { use_bands: vec![21], ..Default::default() };
    assert!(!ground.scene(hsi, &insisting).unwrap().header().bands[21].bad);
}

#[test]
fn an_msi_that_says_little_costs_nothing_and_leaves_no_value_below_zero() {
    let mut ground = Ground::new(SIDE).with_sheet([30, 30], 20, |_| 0.03);
    let hsi = ground.plain();
    // Texture that only the camera has.
    ground.msi +=
        &(0.5 * crate::sensor::Separable::gaussian((SIDE, SIDE), 1.5).apply(&normal((4, SIDE, SIDE), &mut seeded(6))));
    let scene = plain(&ground, hsi);
    let [guided, cubic] = ["guided", "cubic"].map(|method| ground.fused(&scene, &settings(method)));
    assert!(guided.iter().chain(&cubic).all(|&value| value >= 0.0));
    assert!(energy(&(guided - ground.truth())) < energy(&(cubic - ground.truth())));
}

#[test]
fn the_uncertainty_is_near_the_true_error_and_grows_with_a_poor_method() {
    let truth = Cube::new(crate::sample().unwrap().values().slice(s![..;2, ..144, ..144]).to_owned());
    let scene = scene_of(truth.clone(), Some(30.0));
    for method in ["guided", "cubic"] {
        let fusion = scene.fuse(&settings(method)).unwrap();
        let ratio = (energy(&scene.uncertainty(&fusion).unwrap().values())
            / energy(&(fusion.cube().unwrap().into_values() - truth.values())))
        .sqrt();
        assert!((0.6..1.6).contains(&ratio), "{method} foretells {ratio} of its error");
    }
}

#[test]
fn the_check_names_the_bands_in_which_fusion_gains_nothing() {
    let mut truth = landscape(192, 192).into_values();
    // The last bands show other, smooth ground, which the MSI does not see.
    let unseen = crate::sensor::Separable::gaussian((192, 192), 25.0).apply(&normal((1, 192, 192), &mut seeded(7)));
    truth.slice_mut(s![36.., .., ..]).assign(&(1.0 + 5.0 * unseen.index_axis(Axis(0), 0).to_owned()));
    let mut response = crate::testing::even_response(4, 36);
    response.append(Axis(1), Array2::zeros((4, 4)).view()).unwrap();
    let degradation =
        crate::Degradation { response: crate::Response::Matrix(response), snr_db: Some(35.0), ..Default::default() };
    let (hsi, msi) = crate::simulate(&Cube::new(truth), &degradation).unwrap();
    let scene = Scene::new(hsi, msi, None, &SceneOptions::default()).unwrap();
    let check = scene.check(&Settings::default(), &Stop::default()).unwrap();
    assert!(check.gain_db() > 6.0 && check.verdict.contains("gained"), "{}", check.verdict);
    assert!(check.bands_without_gain().iter().all(|&band| band >= 36));
    let same = scene.check(&settings("cubic"), &Stop::default()).unwrap();
    assert!(same.verdict.contains("coarser), fusion gained nothing over interpolation, and gained in no band."));
}
