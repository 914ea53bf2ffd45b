//! Pairs as they come from the field.

mod measured;
mod steps;

use super::*;
use crate::linalg::{mix, normal, seeded, to_f32};
use crate::sensor::{Axis, Kernel, Separable};
use crate::testing::{even_response, landscape, psnr, settings};
use crate::{Blur, Georef, Response, Settings};
use ndarray::{Array2, s};

const SIDE: usize = 96;

/// A slightly noisy pair with the given blur and coarse size, and its truth.
fn pair_with(kernel: Kernel, coarse: [usize; 2]) -> [Array3<f32>; 3] {
    let (truth, random) = (landscape(SIDE, SIDE).into_values(), &mut seeded(1));
    let hsi = Separable::from_axes(|axis| kernel.operator(&Axis::spanning(SIDE, coarse[axis]))).apply(&truth);
    let msi = mix(&to_f32(&even_response(4, 40)), &truth);
    [0.005 * normal(hsi.dim(), random) + hsi, 0.005 * normal(msi.dim(), random) + msi, truth]
}

fn clean() -> [Array3<f32>; 3] {
    pair_with(Kernel::boxcar(4.0), [24, 24])
}

fn scene([hsi, msi, truth]: [Array3<f32>; 3], options: &SceneOptions) -> Scene {
    Scene::new(Cube::new(hsi), Cube::new(msi), Some(Cube::new(truth)), options).unwrap()
}

fn blind(arrays: [Array3<f32>; 3]) -> Scene {
    scene(arrays, &SceneOptions::default())
}

fn known() -> SceneOptions {
    SceneOptions { blur: Blur::Footprint, response: Response::Matrix(even_response(4, 40)), ..SceneOptions::default() }
}

/// Asserts that the default method loses at most `allowed_db` against the clean pair with known sensors.
#[track_caller]
fn assert_loses_little(scene_in_trouble: &Scene, allowed_db: f64) {
    let loss = psnr(&scene(clean(), &known()), &Settings::default()) - psnr(scene_in_trouble, &Settings::default());
    assert!(loss < allowed_db, "it loses {loss:.2} dB");
}

fn utm(east: f64, north: f64, metres: f64) -> Georef {
    Georef::new([east, metres, 0.0, north, 0.0, -metres], crate::testing::ground::utm_grid([0.0; 2], metres).crs_wkt)
}

fn refusal(hsi: Cube, msi: Cube, reference: Option<Cube>, options: &SceneOptions) -> String {
    Scene::new(hsi, msi, reference, options).err().expect("it should be refused").to_string()
}

#[test]
fn blur_shift_gain_and_offset_are_estimated() {
    let [hsi, msi, truth] = pair_with(Kernel { box_width: 0.0, sigma: 1.8, shift: 1.3 }, [24, 24]);
    let scene = blind([hsi, 10_000.0 * msi + 1000.0, truth]);
    for kernel in scene.sensors().kernels {
        assert!((kernel.shift - 1.3).abs() < 0.05 && (kernel.fwhm() - 4.24).abs() < 0.3, "{kernel:?}");
    }
    assert!(
        scene.sensors().gains.iter().all(|gain| (gain / 10_000.0 - 1.0).abs() < 0.1),
        "{:?}",
        scene.sensors().gains
    );
    assert!(
        scene.sensors().msi_noise.iter().all(|noise| (noise / 50.0 - 1.0).abs() < 0.25),
        "{:?}",
        scene.sensors().msi_noise
    );
    assert_eq!(scene.warnings(), [""; 0]);
    assert_loses_little(&scene, 1.0);
}

#[test]
fn a_known_response_still_gets_a_gain_and_an_offset() {
    let [hsi, msi, truth] = clean();
    let scene = scene([hsi, 200.0 * msi + 30.0, truth], &known());
    let sensors = scene.sensors();
    assert!(
        sensors
            .gains
            .iter()
            .zip(&sensors.offsets)
            .all(|(gain, offset)| (gain - 200.0).abs() < 1.0 && (offset - 30.0).abs() < 1.0),
        "{sensors:?}"
    );
    assert_loses_little(&scene, 0.2);
}

#[test]
fn noise_that_resampling_has_smoothed_is_not_taken_for_signal() {
    let with_noise = |smooth: bool| {
        let ([hsi, msi, truth], white) = (clean(), normal((40, 25, 25), &mut seeded(5)));
        let corner = |row: usize, col: usize| white.slice(s![.., row..row + 24, col..col + 24]).to_owned();
        // Bilinear resampling by half a pixel, which leaves neighbours a correlation of ½.
        let noise =
            if smooth { 0.5 * (corner(0, 0) + corner(0, 1) + corner(1, 0) + corner(1, 1)) } else { corner(0, 0) };
        scene([hsi + 0.04 * noise, msi, truth], &known())
    };
    let scenes = [false, true].map(with_noise);
    for (scene, correlation) in scenes.iter().zip([0.0, 0.5]) {
        let model = &scene.pair(scene.header().whole()).unwrap().unwrap().model;
        assert!((model.hsi_correlation.0 - correlation).abs() < 0.1, "{:?}", model.hsi_correlation);
        assert!(model.components <= 7, "{} components for four materials", model.components);
        assert!((scene.sensors().hsi_noise[20] / 0.04 - 1.0).abs() < 0.1, "{:?}", scene.sensors().hsi_noise);
    }
}

#[test]
fn sensors_that_disagree_with_the_data_are_reported() {
    assert_eq!(scene(clean(), &known()).warnings(), [""; 0]);
    let warnings = |arrays, options| scene(arrays, &options).warnings().join("\n");
    assert!(warnings(clean(), SceneOptions { blur: Blur::Gaussian(7.0), ..known() }).contains("given blur disagrees"));
    let reversed = Response::Matrix(even_response(4, 40).slice(s![..;-1, ..]).to_owned());
    assert!(warnings(clean(), SceneOptions { response: reversed, ..known() }).contains("given response disagrees"));
    let [hsi, msi, truth] = clean();
    let as_stated = SceneOptions { register: Some(Register::None), force: true, ..SceneOptions::default() };
    assert!(warnings([hsi, msi.slice(s![.., ..;-1, ..]).to_owned(), truth], as_stated).contains("fit badly"));
}

#[test]
fn fractional_and_unequal_ratios_are_fused() {
    let (truth, random) = (landscape(SIDE, SIDE).into_values(), &mut seeded(2));
    let axes = [Axis::spanning(SIDE, 27), Axis::spanning(SIDE, 22)];
    let hsi = Separable::from_axes(|axis| Kernel::boxcar(axes[axis].ratio).operator(&axes[axis])).apply(&truth);
    let [_, msi, _] = clean();
    assert_loses_little(&blind([0.005 * normal(hsi.dim(), random) + hsi, msi, truth]), 0.5);
}

#[test]
fn nodata_stays_nodata_and_does_not_bleed() {
    let [mut hsi, mut msi, truth] = clean();
    hsi.slice_mut(s![.., ..5, ..6]).fill(f32::NAN);
    hsi[[7, 12, 12]] = f32::NAN;
    msi.slice_mut(s![1, 50..61, 70..83]).fill(f32::NAN);
    let scene = blind([hsi, msi, truth]);
    for method in ["guided", "nctrf", "cubic"] {
        let fused = scene.fuse(&settings(method)).unwrap().cube().unwrap();
        for ((band, row, col), value) in fused.values().indexed_iter() {
            let hole = (row < 20 && col < 24)
                || ((50..61).contains(&row) && (70..83).contains(&col))
                || (band, row / 4, col / 4) == (7, 12, 12);
            assert_eq!(value.is_nan(), hole, "{method} at {band}, {row}, {col}");
        }
    }
    assert_loses_little(&scene, 0.5);
}

#[test]
fn bad_bands_stay_out_of_the_fit_and_are_carried_over() {
    let [mut hsi, msi, truth] = clean();
    hsi.slice_mut(s![3, .., ..]).fill(f32::NAN);
    hsi.slice_mut(s![4, .., ..]).fill(7.0);
    hsi.slice_mut(s![5, .., ..]).assign(&(1e6 * normal((24, 24), &mut seeded(0))));
    let scene = scene([hsi.clone(), msi, truth], &SceneOptions { skip_bands: vec![5], ..SceneOptions::default() });
    let fused = scene.fuse(&Settings::default()).unwrap().cube().unwrap();
    assert_eq!((0..40).filter(|&band| fused.bands()[band].bad).collect::<Vec<_>>(), [3, 4, 5]);
    assert!(fused.values()[[3, 9, 9]].is_nan());
    assert_eq!((fused.values()[[4, 9, 9]], fused.values()[[5, 9, 13]]), (7.0, hsi[[5, 2, 3]]));
    assert_loses_little(&scene, 0.3);
}

#[test]
fn noisy_bands_do_not_spoil_quiet_ones() {
    let [mut hsi, msi, mut truth] = clean();
    let mut noisy = hsi.slice_mut(s![..;8, .., ..]);
    noisy += &(0.2 * normal(noisy.dim(), &mut seeded(3)));
    truth.slice_mut(s![..;8, .., ..]).fill(f32::NAN);
    let scene = blind([hsi, msi, truth]);
    let noise = &scene.sensors().hsi_noise;
    assert!((noise[8] / 0.2 - 1.0).abs() < 0.2 && (noise[9] / 0.005 - 1.0).abs() < 0.2, "{noise:?}");
    assert_loses_little(&scene, 0.5);
}

#[test]
fn a_panchromatic_image_sharpens_too() {
    let [hsi, msi, truth] = clean();
    let scene = blind([hsi, mix(&Array2::from_elem((1, 4), 0.25), &msi), truth]);
    assert!(psnr(&scene, &Settings::default()) > psnr(&scene, &settings("cubic")) + 1.0);
}

#[test]
fn the_output_covers_the_overlap_on_the_msi_grid() {
    let [hsi, msi, truth] = clean();
    // The HSI lacks the first 8 columns and the MSI the first 6 rows, which cuts through coarse pixels.
    let hsi = Cube::new(hsi.slice(s![.., .., 2..]).to_owned()).with_georef(utm(320_080.0, 4_307_000.0, 40.0));
    let msi = Cube::new(msi.slice(s![.., 6.., ..]).to_owned()).with_georef(utm(320_000.0, 4_306_940.0, 10.0));
    let scene =
        Scene::new(hsi, msi, Some(Cube::new(truth.slice(s![.., 6.., 8..]).to_owned())), &SceneOptions::default())
            .unwrap();
    let fused = scene.fuse(&Settings::default()).unwrap().cube().unwrap();
    assert_eq!((fused.width(), fused.height(), fused.georef()), (88, 90, Some(&utm(320_080.0, 4_306_940.0, 10.0))));
    assert_loses_little(&scene, 0.5);
}

#[test]
fn a_cloud_in_either_image_is_reported_and_spoils_nothing_around_it() {
    for (image, ratio) in [(0, 4), (1, 1)] {
        let mut arrays = clean();
        arrays[image].slice_mut(s![.., 24 / ratio..40 / ratio, 24 / ratio..40 / ratio]).fill(2.5);
        arrays[2].slice_mut(s![.., 16..48, 16..48]).fill(f32::NAN);
        let scene = blind(arrays);
        assert!(matches!(scene.warnings(), [only] if only.contains("contradict")), "{:?}", scene.warnings());
        assert_loses_little(&scene, 0.7);
    }
}

#[test]
fn an_hsi_that_was_enlarged_to_the_msi_grid_is_reported() {
    let [hsi, msi, truth] = clean();
    let copied = Array3::from_shape_fn(truth.dim(), |(band, row, col)| hsi[[band, row / 4, col / 4]]);
    let interpolated = Separable::from_axes(|_| Axis::spanning(SIDE, 24).cubic()).apply(&hsi);
    let restored = blind([copied, msi.clone(), truth.clone()]);
    assert!(restored.warnings()[0].contains("taken back to its own 24×24"));
    assert_loses_little(&restored, 0.3);
    let scene = blind([interpolated, msi, truth]);
    assert!(scene.warnings()[0].contains("give it at its own resolution"));
    assert!(psnr(&scene, &Settings::default()) > psnr(&scene, &settings("cubic")));
}

#[test]
fn a_window_is_fused_alone() {
    let window = Window { col: 10, row: 20, width: 61, height: 50 };
    let scene = scene(clean(), &SceneOptions { window: Some(window), ..known() });
    assert_eq!((scene.width(), scene.height()), (61, 50));
    assert_loses_little(&scene, 1.5);
}

#[test]
fn pairs_that_cannot_be_fused_say_what_to_do() {
    let ([hsi, msi, truth], plain) = (clean().map(Cube::new), SceneOptions::default());
    assert!(refusal(msi.clone(), hsi.clone(), None, &plain).contains("swapped"));
    assert!(refusal(hsi.clone(), msi.clone(), Some(hsi.clone()), &plain).contains("96×96×40"));
    assert!(refusal(hsi.clone(), truth, None, &plain).contains("more bands"));
    let far = (hsi.clone().with_georef(utm(320_000.0, 4e6, 40.0)), msi.clone().with_georef(utm(420_000.0, 4e6, 10.0)));
    assert!(refusal(far.0, far.1, None, &plain).contains("do not overlap"));
    assert!(
        refusal(hsi.clone(), msi.clone(), None, &SceneOptions { skip_bands: vec![40], ..plain.clone() })
            .contains("no band 41")
    );
    assert!(
        refusal(hsi, msi, None, &SceneOptions { response: Response::Matrix(even_response(3, 40)), ..plain })
            .contains('4')
    );
}
