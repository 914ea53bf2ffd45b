//! Scenes with known answers, which the tests of every crate share.

#[cfg(test)]
pub mod awkward;
pub mod ground;

use crate::linalg::{energy, mix, normal, seeded};
use crate::sensor::Separable;
use crate::{Blur, Cube, Degradation, Method, Response, Scene, SceneOptions, Settings};
use ndarray::{Array2, Array3, ArrayRef, Dimension};

/// Asserts that `found` is within `tolerance` of `wanted`, relative to the size of `wanted`.
#[track_caller]
pub fn assert_close<D: Dimension>(found: &ArrayRef<f32, D>, wanted: &ArrayRef<f32, D>, tolerance: f64) {
    assert_eq!(found.shape(), wanted.shape());
    let (error, size) = (energy(&(found - wanted)).sqrt(), energy(wanted).sqrt());
    assert!(error <= tolerance * size, "the relative error is {:e}, above {tolerance:e}", error / size);
}

/// A seeded configuration for property tests.
#[cfg(test)]
pub fn quick(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(7);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

/// Smooth, positive spectra, one to a column.
pub fn smooth_spectra(bands: usize, count: usize) -> Array2<f32> {
    Array2::from_shape_fn((bands, count), |(band, index)| {
        1.2 + (band as f32 / bands as f32 * (3.0 + 2.3 * index as f32) + 1.7 * index as f32).sin()
    })
}

/// Fields of four materials with sharp borders and some texture, in 40 bands from 400 to 985 nm.
pub fn landscape(rows: usize, cols: usize) -> Cube {
    let random = &mut seeded(11);
    let fields = Separable::gaussian((rows, cols), 3.0).apply(&normal((4, rows, cols), random));
    let texture = Separable::gaussian((rows, cols), 0.8).apply(&normal((4, rows, cols), random));
    let shares = Array3::from_shape_fn((4, rows, cols), |(material, row, col)| {
        let leads = (0..4).all(|other| fields[[material, row, col]] >= fields[[other, row, col]]);
        (if leads { 0.25 } else { 0.05 }) * (1.0 + 0.3 * texture[[material, row, col]])
    });
    let wavelengths: Vec<f64> = (0..40).map(|band| 400.0 + 15.0 * f64::from(band)).collect();
    Cube::new(mix(&smooth_spectra(40, 4), &shares)).with_wavelengths_nm(&wavelengths).unwrap()
}

/// `count` MSI bands that share out the cube's bands evenly.
pub fn even_response(count: usize, bands: usize) -> Array2<f64> {
    let members = Array2::from_shape_fn((count, bands), |(row, band)| f64::from(band * count / bands == row));
    &members / &members.sum_axis(ndarray::Axis(1)).insert_axis(ndarray::Axis(1))
}

/// Ratio 4, a box blur and four even MSI bands.
pub fn degradation(cube: &Cube, snr_db: Option<f64>) -> Degradation {
    Degradation {
        ratio: 4,
        blur: Blur::Footprint,
        response: Response::Matrix(even_response(4, cube.bands().len())),
        snr_db,
        ..Degradation::default()
    }
}

/// The cube as a scene with known sensors and itself as the reference.
pub fn scene_of(cube: Cube, snr_db: Option<f64>) -> Scene {
    let degradation = degradation(&cube, snr_db);
    Scene::simulated(cube, &degradation, &SceneOptions::default()).unwrap()
}

pub fn settings(method: &str) -> Settings {
    Settings::new(method.parse::<Method>().unwrap())
}

/// The PSNR of a run against the scene's reference.
pub fn psnr(scene: &Scene, settings: &Settings) -> f64 {
    scene.score(&scene.fuse(settings).unwrap()).unwrap().unwrap().psnr
}

/// A few iterations of a method, and for a network a few steps in each.
pub fn brief(method: crate::Method, iterations: usize) -> Settings {
    let parameters = method.trains().then(|| ("steps".into(), 4.0)).into_iter().collect();
    Settings { iterations: Some(iterations), parameters, ..Settings::new(method) }
}

/// Images blurred by centred `weights` and sampled at every `ratio`th pixel, by the plain formula.
pub fn convolved(
    images: &Array3<f32>,
    weights: &Array2<f64>,
    ratio: usize,
    edges: crate::sensor::Edges,
) -> Array3<f32> {
    use crate::sensor::Edges;
    let (count, rows, cols) = images.dim();
    let pixel = |coarse: usize, tap: usize, side: usize, size: usize| {
        let (mut at, size) = ((coarse * ratio + tap) as isize - (side as isize - ratio as isize) / 2, size as isize);
        while edges == Edges::Mirror && !(0..size).contains(&at) {
            at = if at < 0 { -1 - at } else { 2 * size - 1 - at };
        }
        Some(if edges == Edges::Wrap { at.rem_euclid(size) } else { at })
            .filter(|at| (0..size).contains(at))
            .map(|at| at as usize)
    };
    Array3::from_shape_fn((count, rows / ratio, cols / ratio), |(image, row, col)| {
        let (mut sum, mut total) = (0.0, 0.0);
        for ((down, across), &weight) in weights.indexed_iter() {
            if let Some((y, x)) = pixel(row, down, weights.nrows(), rows).zip(pixel(col, across, weights.ncols(), cols))
            {
                (sum, total) = (sum + weight * f64::from(images[[image, y, x]]), total + weight);
            }
        }
        (sum / if edges == Edges::Zero { weights.sum() } else { total }) as f32
    })
}
