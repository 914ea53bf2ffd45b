//! Tests of the shared parts, and what the rivals' own tests have in common.

use super::*;
use crate::linalg::{cross, mix, normal, product, seeded, to_f32};
use crate::sensor::{Kernel, Separable};
use crate::testing::{assert_close, brief, landscape, psnr, scene_of, settings, smooth_spectra};
use crate::{Cube, Error, Settings, Stop};
use ndarray::{Array2, Array3, s};

/// A cube of 40 bands, with a smooth spectrum for each image.
pub fn mixed(images: &Array3<f32>) -> Cube {
    Cube::new(mix(&smooth_spectra(40, images.dim().0), images))
}

fn with_parameters(method: &str, parameters: &[(&str, f64)]) -> Settings {
    Settings { parameters: parameters.iter().map(|&(name, value)| (name.into(), value)).collect(), ..settings(method) }
}

pub fn psnr_of(method: &str, parameters: &[(&str, f64)], truth: &Cube, snr_db: Option<f64>) -> f64 {
    psnr(&scene_of(truth.clone(), snr_db), &with_parameters(method, parameters))
}

#[test]
fn the_sylvester_solution_has_no_gradient_for_any_blur_and_ratio() {
    let (scene, random) = (scene_of(landscape(32, 44), Some(30.0)), &mut seeded(0));
    let (settings, stop) = (with_parameters("fuse", &[("subspace", 6.0)]), Stop::default());
    let data = Subspace::new(&Task { scene: &scene, pair: &scene.survey.samples[0], settings: &settings, stop: &stop });
    let grids = [(21, 8), (50, 11)].map(|(fine, coarse)| crate::sensor::Axis::spanning(fine, coarse));
    let blur = Separable::from_axes(|axis| Kernel::boxcar(6.5).operator(&grids[axis]));
    let (spectra, root) = (normal((6, 7), random), normal((7, 20), random));
    let (msi, mean, precision) = (normal((4, 21, 50), random), normal((7, 21, 50), random), cross(&root, &root));
    let images = Sylvester::in_frame(&data, blur.clone(), &msi, &spectra, &precision).solve(&mean);

    let seen = product(&data.response, &spectra);
    let from_hsi = blur.transposed().apply(&mix(&spectra.t(), &(&data.hsi - mix(&spectra, &blur.apply(&images)))));
    let from_msi = mix(&seen.t(), &(msi - mix(&seen, &images)));
    assert_close(&mix(&to_f32(&precision), &(images - mean)), &(from_hsi + from_msi), 1e-4);
}

#[test]
fn the_vertices_of_a_simplex_are_found() {
    let random = &mut seeded(1);
    let (corners, mut shares) = (normal((5, 5), random), normal((5, 200), random).abs());
    shares /= &shares.sum_axis(Axis(0));
    shares.slice_mut(s![.., 50..55]).assign(&Array2::eye(5));
    let found = vertices(&product(&corners, &shares), 5, random);
    assert_close(&found.sum_axis(Axis(1)), &corners.sum_axis(Axis(1)), 1e-5);
}

#[test]
fn the_lasso_on_orthonormal_atoms_is_a_soft_threshold() {
    let samples = normal((4, 30), &mut seeded(2));
    let (atoms, wanted) = (Array2::eye(4), samples.mapv(|value| value - value.clamp(-1.0, 1.0)));
    assert_close(&lasso(&atoms, &samples, Penalty::new(2.0, 0.25, &atoms)), &wanted, 0.01);
}

#[test]
fn every_parameter_works_at_both_ends_of_its_range_or_is_refused_for_its_memory() {
    let scene = scene_of(landscape(32, 36), Some(30.0));
    for method in crate::Method::all() {
        for (name, value) in method.parameters().iter().flat_map(|p| [(p.name, p.min), (p.name, p.max)]) {
            let mut set = brief(method, if name == "steps" { 1 } else { 2 });
            set.parameters.insert(name.into(), value);
            match scene.fuse(&Settings { memory_bytes: Some(300 << 20), ..set }) {
                Ok(_) => assert_ne!((name, value), ("terms", 2000.0)),
                Err(error) => assert!(name == "terms" && matches!(error, Error::Memory { .. }), "{name}: {error}"),
            }
        }
    }
}
