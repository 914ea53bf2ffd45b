//! Pairs whose geometry is not a plain pair of parallel grids, or not what the files say.

use super::Register;
use crate::geometry::{Affine, Place, distance, plus};
use crate::linalg::{normal, seeded};
use crate::testing::ground::{Ground, RATIO, about_middle, utm_grid, waves};
use crate::testing::{psnr, settings};
use crate::{Blur, Cube, Georef, Method, Scene, SceneOptions, Settings, Stop, TiePoint, Window};
use ndarray::{Array3, s};

const SIDE: usize = 96;

fn on_map(ground: &Ground, hsi: Cube) -> Scene {
    Scene::new(hsi, ground.msi_on_map(), None, &SceneOptions::default()).unwrap()
}

fn without_map(ground: &Ground, hsi: Array3<f32>, options: &SceneOptions) -> crate::Result<Scene> {
    Scene::new(Cube::new(hsi), Cube::new(ground.msi.clone()), None, options)
}

#[test]
fn a_true_pair_stays_where_it_is_and_its_blur_is_found() {
    let ground = Ground::new(SIDE);
    let scene = ground.scene(ground.plain(), &SceneOptions::default()).unwrap();
    assert!(scene.aligned.lattice.axes().is_some() && scene.aligned.detectors.is_empty());
    assert!(distance(scene.registration().shift_pixels, [0.0; 2]) < 0.03, "{:?}", scene.registration());
    assert!(
        scene.sensors().kernels.iter().all(|kernel| (kernel.fwhm() - 3.3).abs() < 0.1),
        "{:?}",
        scene.sensors().kernels
    );
    assert_eq!(scene.warnings(), [""; 0]);
}

#[test]
fn a_rotated_grid_is_fused_in_its_own_pixels_by_every_method() {
    let (ground, map) = (Ground::new(SIDE), about_middle(SIDE, 44, 20.0, false));
    let ([east, north], [[a, b], [c, d]]) =
        (utm_grid([0.0; 2], 10.0).map_position(map.offset[1], map.offset[0]), map.linear);
    let grid = Georef::new([east, 10.0 * d, 10.0 * c, north, -10.0 * b, -10.0 * a], utm_grid([0.0; 2], 1.0).crs_wkt);
    let hsi = Cube::new(ground.seen(44, |place| map.apply(place))).with_georef(grid);
    let scene =
        Scene::new(hsi, ground.msi_on_map(), Some(Cube::new(ground.truth())), &SceneOptions::default()).unwrap();
    ground.assert_loses_little(&scene, 0.5);
    let cubic = psnr(&scene, &settings("cubic"));
    for method in Method::all().into_iter().filter(|method| method.name() != "cubic") {
        let iterations = if method.name() == "usdn" { 8 } else { 3 };
        let fusion = scene.fuse(&Settings { iterations: Some(iterations), ..Settings::new(method) }).unwrap();
        assert!(scene.score(&fusion).unwrap().unwrap().psnr > cubic + 2.0, "{method}");
        assert_eq!(
            fusion.report().warnings.iter().any(|warning| warning.contains("resampled")),
            method.0.needs_parallel_grids
        );
    }
    assert!(scene.check(&Settings::default(), &Stop::default()).unwrap().gain_db() > 3.0);
}

#[test]
fn a_map_position_that_is_a_third_of_the_scene_off_is_corrected_and_reported() {
    let (ground, shift) = (Ground::new(SIDE), [-31.3, 26.6]);
    let hsi = Cube::new(ground.seen(60, |place| plus(place.map(|at| RATIO * at - 42.0), shift)));
    let scene = on_map(&ground, hsi.with_georef(utm_grid([-42.0; 2], 30.0)));
    let found = scene.registration();
    assert!(found.kind == Register::Shift && distance(found.shift_pixels, [26.6, -31.3]) < 0.05, "{found:?}");
    assert!(distance(found.shift_metres.unwrap(), [266.0, 313.0]) < 0.5);
    assert_eq!(scene.warnings(), [""; 0]);
    ground.assert_loses_little(&scene, 0.5);
}

#[test]
fn a_smooth_displacement_is_followed_only_as_far_as_is_allowed() {
    let ground = Ground::new(SIDE);
    let hsi = ground.seen(32, |place| plus(place.map(|at| RATIO * at), waves(place)));
    let with = |register| ground.scene(hsi.clone(), &SceneOptions { register, ..Default::default() }).unwrap();
    ground.assert_loses_little(&with(None), 0.7);
    assert!(with(None).registration().field_pixels > 0.8);
    for freedom in [Register::Affine, Register::Shift, Register::None] {
        assert!(with(Some(freedom)).registration().kind <= freedom);
    }
    let stated_blur = SceneOptions { blur: Blur::Gaussian(3.3), ..Default::default() };
    assert_eq!(ground.scene(hsi, &stated_blur).unwrap().registration().kind, Register::None);
}

#[test]
fn without_a_map_any_angle_scale_and_mirror_is_found() {
    let ground = Ground::new(SIDE);
    let map = about_middle(SIDE, 50, 137.0, true).through([25.0; 2], [51.0, 44.0]);
    let scene = without_map(&ground, ground.seen(50, |place| map.apply(place)), &SceneOptions::default()).unwrap();
    assert!(scene.registration().mirrored && (scene.ratio() - RATIO).abs() < 0.01, "{:?}", scene.registration());
    ground.assert_loses_little(&scene, 0.6);

    // Here the MSI sees more than the HSI, and the result is nodata beyond that.
    let ground = Ground::new(150);
    let map = Affine::similarity(RATIO, -1.1, false).through([14.0; 2], [62.0, 85.0]);
    let scene = without_map(&ground, ground.seen(28, |place| map.apply(place)), &SceneOptions::default()).unwrap();
    assert!((scene.registration().rotation_degrees + 1.1_f64.to_degrees()).abs() < 0.2, "{:?}", scene.registration());
    let fused = ground.fused(&scene, &Settings::default());
    assert!(fused[[0, 145, 5]].is_nan() && (fused[[20, 62, 85]] - ground.truth()[[20, 62, 85]]).abs() < 0.03);
}

#[test]
fn a_second_detector_gets_its_own_offset() {
    let ground = Ground::new(SIDE);
    let (mut hsi, aside) = (ground.plain(), ground.seen(32, |place| plus(place.map(|at| RATIO * at), [-0.75, 1.2])));
    hsi.slice_mut(s![24.., .., ..]).assign(&aside.slice(s![24.., .., ..]));
    let scene = ground.scene(hsi.clone(), &SceneOptions::default()).unwrap();
    let [second] = &scene.registration().detectors[..] else { panic!("{:?}", scene.registration()) };
    assert!(second.bands == (24..40) && distance(second.shift_pixels, [1.2, -0.75]) < 0.08, "{second:?}");
    ground.assert_loses_little(&scene, 0.7);
    // With the outer pixels at their full weight, all are fitted down to the noise.
    let scene =
        ground.scene(hsi, &SceneOptions { without: vec![crate::scene::Step::Edges], ..Default::default() }).unwrap();
    let fit = scene.fuse(&Settings::default()).unwrap().report().history[0].hsi_rmse;
    assert!(fit < 1.3 * scene.sensors().noise_rms()[0], "the fit is {fit}");
}

#[test]
fn a_large_scene_is_registered_in_tiles() {
    let ground = Ground::new(450);
    let centre = |place: Place| plus(place.map(|at| RATIO * at + 7.0), waves(place.map(|at| at / 2.0)));
    let scene = ground.scene(ground.seen(150, centre), &SceneOptions::default()).unwrap();
    let (lattice, Window { col, row, .. }) = (&scene.aligned.lattice, scene.aligned.msi_window);
    let errors = ndarray::indices((12, 12)).into_iter().map(|(down, across)| {
        let place = [10.5 + 11.0 * down as f64, 10.5 + 11.0 * across as f64];
        distance(plus(lattice.to_fine(place), [row as f64, col as f64]), centre(place))
    });
    let worst = errors.fold(0.0, f64::max);
    assert!(worst < 0.15, "a pixel is {worst} off; {:?}", scene.registration());
}

#[test]
fn two_other_places_are_refused_unless_forced() {
    let ground = Ground::new(SIDE);
    let elsewhere = crate::sensor::Separable::gaussian((32, 32), 1.0).apply(&normal((4, 32, 32), &mut seeded(9)));
    let elsewhere = crate::linalg::mix(&crate::testing::smooth_spectra(40, 4), &elsewhere)
        + 0.004 * normal((40, 32, 32), &mut seeded(8));
    let error = without_map(&ground, elsewhere.clone(), &SceneOptions::default()).err().unwrap().to_string();
    assert!(error.contains("do not seem to show one place") && error.contains("tie points"), "{error}");
    let forced = ground.scene(elsewhere, &SceneOptions { force: true, ..Default::default() }).unwrap();
    assert!(forced.warnings()[0].contains("do not seem to show one place"));
}

#[test]
fn rough_tie_points_place_what_no_search_would() {
    let ground = Ground::new(SIDE);
    let map = Affine { linear: [[2.2, 1.3], [-0.9, 3.4]], offset: [0.0; 2] }.through([25.0; 2], [48.0; 2]);
    let hsi = ground.seen(50, |place| map.apply(place));
    let point = |(own, slip): (Place, Place)| {
        let [row, col] = plus(map.apply(own), slip);
        TiePoint::new([own[1], own[0]], [col, row])
    };
    let rough = [([16.0, 20.0], [1.5, -1.0]), ([34.0, 22.0], [-1.0, 2.0]), ([24.0, 33.0], [1.0, 1.0])].map(point);
    let with = |tie_points: &[TiePoint]| {
        without_map(&ground, hsi.clone(), &SceneOptions { tie_points: tie_points.into(), ..Default::default() })
    };
    let scene = with(&rough).unwrap();
    assert!(
        distance(scene.aligned.lattice.overall().step([10.0, 10.0]), map.step([10.0, 10.0])) < 0.2,
        "{:?}",
        scene.registration()
    );
    assert!(with(&rough[..2]).err().unwrap().to_string().contains("three or more"));
    let outside = [rough[0], rough[1], TiePoint::new([900.0, 2.0], [3.0, 4.0])];
    assert!(with(&outside).err().unwrap().to_string().contains("tie point 3"));
}
