//! The fast kernels against the trace formula and dense least squares.

use super::*;
use crate::linalg::{energy, flat, inverse, normal, seeded, singular_values, to_f32, to_f64};
use crate::scene::Pair;
use crate::testing::{assert_close, degradation, landscape, quick, scene_of, settings, smooth_spectra};
use crate::{Blur, Cube, Degradation, Scene, SceneOptions, Settings, Stop};
use ndarray::{Array1, array};
use proptest::prelude::*;
use std::sync::Arc;

fn random_ring(Rank { r1, r2, r3 }: Rank, (bands, height, width): (usize, usize, usize), seed: u64) -> Ring {
    let random = &mut seeded(seed);
    let cores = Cores { rows: normal((height, r1, r2), random), cols: normal((width, r3, r2), random) };
    Ring { cores, spectra: to_f64(&normal((bands, r1 * r3), random)) }
}

/// `X[b, i, j] = tr(G1[:, i, :]·G2[:, j, :]·G3[:, b, :])`.
fn by_traces(Ring { cores, spectra }: &Ring) -> Array3<f32> {
    let Rank { r1, r3, .. } = cores.rank();
    Array3::from_shape_fn((spectra.nrows(), cores.rows.dim().0, cores.cols.dim().0), |(b, i, j)| {
        let g3 = Array2::from_shape_fn((r3, r1), |(c, a)| spectra[[b, a * r3 + c]] as f32);
        cores.rows.index_axis(Axis(0), i).dot(&cores.cols.index_axis(Axis(0), j).t()).dot(&g3).diag().sum()
    })
}

fn whole_pair(scene: &Scene) -> Arc<Pair> {
    scene.pair(scene.header().whole()).unwrap().unwrap()
}

/// What both sensors would see of a ring, end to end.
fn observe(ring: &Ring, pair: &Pair) -> Array1<f64> {
    let cube = by_traces(ring);
    let seen = mix(&to_f32(&pair.model.response), &cube);
    pair.blur.apply(&cube).iter().chain(&seen).map(|&value| f64::from(value)).collect()
}

fn data(pair: &Pair) -> Array1<f64> {
    pair.hsi.iter().chain(&pair.msi).map(|&value| f64::from(value)).collect()
}

/// The ridge solution for one core, from the design matrix made column by column. `with` puts values in that core.
fn dense_solve(pair: &Pair, count: usize, decay: f64, with: impl Fn(Array1<f64>) -> Ring) -> Array1<f32> {
    let mut design = Array2::zeros((data(pair).len(), count));
    for (unknown, mut column) in design.columns_mut().into_iter().enumerate() {
        column.assign(&observe(&with(Array1::from_shape_fn(count, |index| f64::from(index == unknown))), pair));
    }
    to_f32(&inverse(&(design.t().dot(&design) + decay * Array2::<f64>::eye(count))).dot(&design.t().dot(&data(pair))))
}

#[test]
fn the_blocks_are_ordered_with_r3_fastest() {
    let cores = Cores { rows: array![[[1.0], [10.0]]], cols: array![[[1.0], [2.0], [3.0]]] };
    assert_eq!(cores.images().into_raw_vec_and_offset().0, [1.0, 2.0, 3.0, 10.0, 20.0, 30.0]);
}

proptest! {
    #![proptest_config(quick(24))]
    #[test]
    fn contractions_match_the_trace_formula(r1 in 1..4_usize, r2 in 1..6_usize, r3 in 1..4_usize, height in 2..7_usize, width in 2..7_usize, seed in 0..99_u64) {
        let (rank, bands) = (Rank { r1, r2, r3 }, 5);
        let ring = random_ring(rank, (bands, height, width), seed);
        let (cube, spectra) = (by_traces(&ring), to_f32(&ring.spectra));
        assert_close(&mix(&spectra, &ring.cores.images()), &cube, 1e-5);
        let window = Window::from_ranges(1..height, 0..width - 1);
        assert_close(&ring.cores.mixed(&spectra.slice(s![..1, ..]), window), &cube.slice(s![..1, 1.., ..-1]), 1e-4);

        // The design of the rows' core: what each of its entries adds to a row of the cube.
        let mut design = Array2::zeros((r1 * r2, bands * width));
        for (entry, mut row) in design.outer_iter_mut().enumerate() {
            let rows = Array3::from_shape_fn((1, r1, r2), |(_, a, r)| f32::from(a * r2 + r == entry));
            row.assign(&by_traces(&Ring { cores: Cores { rows, ..ring.cores.clone() }, ..ring.clone() }).flatten());
        }
        let spectral = ring.spectra.t().dot(&ring.spectra).into_shape_clone((r1, r3, r1, r3)).unwrap();
        assert_close(&contract::gram(spectral.view(), &ring.cores.cols), &design.dot(&design.t()), 1e-4);
        let target = normal((bands, height, width), &mut seeded(seed + 1));
        let projected = contract::project(blocks(&mix(&spectra.t(), &target), rank), &ring.cores.cols);
        assert_close(&flat(&projected), &flat(&target.view().permuted_axes([1, 0, 2])).dot(&design.t()), 1e-4);
    }
}

#[test]
fn each_update_matches_a_dense_least_squares_solve() {
    let (rank, decay) = (Rank::new(2, 3, 3), 5.0);
    for blur in [Blur::Footprint, Blur::Gaussian(4.0)] {
        let cube = landscape(12, 16);
        let degradation = Degradation { blur, ..degradation(&cube, Some(30.0)) };
        let pair = whole_pair(&Scene::simulated(cube, &degradation, &SceneOptions::default()).unwrap());
        let ring = random_ring(rank, (40, 12, 16), 3);
        let mut fit = CoupledFit::new(&pair, ring.clone(), 0.0, decay);
        let Cores { rows, cols } = &ring.cores;
        let like = |core: &Array3<f32>, values: Array1<f64>| to_f32(&values).into_shape_with_order(core.dim()).unwrap();

        let wanted = dense_solve(&pair, rows.len(), decay, |values| Ring {
            cores: Cores { rows: like(rows, values), cols: cols.clone() },
            ..ring.clone()
        });
        assert_close(&fit.update_spatial(0, cols, &fit.contract()).unwrap().flatten(), &wanted, 2e-3);
        let wanted = dense_solve(&pair, cols.len(), decay, |values| Ring {
            cores: Cores { rows: rows.clone(), cols: like(cols, values) },
            ..ring.clone()
        });
        assert_close(&fit.update_spatial(1, rows, &fit.contract()).unwrap().flatten(), &wanted, 2e-3);
        let wanted = dense_solve(&pair, 240, decay, |values| Ring {
            spectra: values.into_shape_with_order((40, 6)).unwrap(),
            ..ring.clone()
        });
        assert_close(&to_f32(&fit.spectral_quadratic(&ring.cores).minimise(0.0)).flatten(), &wanted, 1e-4);
    }
}

#[test]
fn the_nuclear_norm_update_is_a_minimum() {
    let pair = whole_pair(&scene_of(landscape(24, 20), Some(30.0)));
    let fit = CoupledFit::new(&pair, Ring::start(&pair, Rank::new(3, 8, 2), 1.0, 0), 0.0, 50.0);
    let quadratic = fit.spectral_quadratic(&fit.ring.cores);
    let (best, random) = (quadratic.minimise(2e3), &mut seeded(0));
    let least = quadratic.value(&best, 2e3);
    assert!(least < quadratic.value(&quadratic.minimise(0.0), 2e3));
    for _ in 0..50 {
        assert!(quadratic.value(&(&best + 0.01 * to_f64(&normal(best.dim(), random))), 2e3) > least);
    }
}

#[test]
fn the_objective_is_the_stated_one_and_falls() {
    for (blur, lambda, decay) in
        [(Blur::Footprint, 0.0, 80.0), (Blur::Gaussian(5.0), 300.0, 80.0), (Blur::Box(6.0), 0.0, 0.0)]
    {
        let cube = landscape(28, 36);
        let degradation = Degradation { blur, ..degradation(&cube, Some(30.0)) };
        let pair = whole_pair(&Scene::simulated(cube, &degradation, &SceneOptions::default()).unwrap());
        let mut fit = CoupledFit::new(&pair, Ring::start(&pair, Rank::new(3, 14, 2), 1.0, 0), lambda, decay);
        for _ in 0..8 {
            let before = fit.objective;
            fit.sweep(&Stop::default()).unwrap();
            let Ring { cores, spectra } = &fit.ring;
            let penalties = lambda * singular_values(spectra).sum()
                + decay * (energy(&cores.rows) + energy(&cores.cols) + spectra.pow2().sum());
            let stated = (observe(&fit.ring, &pair) - data(&pair)).pow2().sum() + penalties;
            assert!((fit.objective / stated - 1.0).abs() < 1e-3, "{blur}: {} for {stated}", fit.objective);
            assert!(fit.objective < before, "{blur}: rose from {before} to {}", fit.objective);
        }
    }
}

#[test]
fn the_pulled_objective_is_the_stated_one_and_falls() {
    let (scene, stop) = (scene_of(landscape(28, 36), Some(30.0)), Stop::default());
    let pair = whole_pair(&scene);
    let (basis, coarse) = pair.components(5);
    let target = Arc::new(Target { basis, images: pair.cubic.apply(&coarse), msi: None });
    let mut fit = PulledFit::new(pair.clone(), target.clone(), Some(Rank::new(2, 12, 3)), 0.0, 0.5, 0);
    for _ in 0..6 {
        let before = fit.objective;
        fit.sweep(&stop).unwrap();
        let cube = by_traces(&fit.ring);
        let stated = energy(&(pair.blur.apply(&cube) - &pair.hsi))
            + pair.model.agreement * energy(&(mix(&to_f32(&pair.model.response), &cube) - &pair.msi))
            + 0.5 * energy(&(mix(&target.basis, &target.images) - &cube));
        assert!((fit.objective / stated - 1.0).abs() < 1e-3, "{} for {stated}", fit.objective);
        assert!(fit.objective < before);
    }
}

#[test]
fn a_known_ring_is_recovered() {
    let rank = Rank::new(2, 3, 2);
    let truth = by_traces(&Ring { spectra: to_f64(&smooth_spectra(24, 4)), ..random_ring(rank, (24, 32, 40), 5) });
    let settings = Settings {
        rank: Some(rank),
        decay: Some(0.01),
        iterations: Some(300),
        tolerance: Some(0.0),
        ..settings("ctrf")
    };
    let fused = scene_of(Cube::new(truth.clone()), None).fuse(&settings).unwrap().cube().unwrap();
    assert_close(&fused.values(), &truth, 1e-2);
}

#[test]
fn lambda_lowers_the_spectral_rank() {
    let scene = scene_of(landscape(48, 48), Some(35.0));
    for method in ["nctrf", "guided"] {
        let spectral_rank = |lambda| {
            let settings = Settings { rank: Some(Rank::new(3, 30, 3)), lambda, ..settings(method) };
            scene.fuse(&settings).unwrap().report().spectral_rank.unwrap()
        };
        let (free, held) = (spectral_rank(1e-3), spectral_rank(if method == "guided" { 1e7 } else { 3e4 }));
        assert!(0 < held && held < free, "{method}: {free} fell to {held}");
    }
}
