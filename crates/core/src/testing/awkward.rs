//! Awkward pairs from a seed: grounds, blurs, ratios, noise, outliers, offsets and useless bands, mixed at random.
//! They are made by the plain formula, and none of the crate's operators.

use super::ground::utm_grid;
use super::{convolved, even_response, landscape};
use crate::linalg::{Random, energy, mix, normal, seeded, to_f32};
use crate::sensor::Edges;
use crate::{Cube, Result, Scene, SceneOptions};
use ndarray::{Array2, Array3, Axis, Zip, s};
use rand::RngExt;
use rand::seq::IndexedRandom;

pub const BLURS: [&str; 8] = ["box", "gaussian", "wide", "halo", "ringing", "smeared", "defocused", "picked"];

/// The weights of one of [`BLURS`], centred on a coarse pixel and with a sum of 1.
pub fn kernel(name: &str, ratio: usize) -> Array2<f64> {
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (std::f64::consts::PI * x).sin() / (std::f64::consts::PI * x) };
    let weights = Array2::from_shape_fn((5 * ratio, 5 * ratio), |(row, col)| {
        let [y, x] = [row, col].map(|at| (at as f64 + 0.5) / ratio as f64 - 2.5);
        let bell = |along: f64, across: f64| (-0.5 * (along * along + across * across)).exp();
        match name {
            "box" => f64::from(x.abs().max(y.abs()) < 0.5),
            "gaussian" => bell(y / 0.42, x / 0.42),
            "wide" => bell(y / 0.85, x / 0.7),
            "halo" => (1.0 + (x.hypot(y) / 0.35).powi(2)).powf(-1.3),
            "ringing" => sinc(x) * sinc(x / 2.5) * sinc(y) * sinc(y / 2.5),
            "smeared" => bell((0.8 * y + 0.6 * x) / 0.9, (0.8 * x - 0.6 * y) / 0.3),
            "defocused" => f64::from(x.hypot(y) < 1.2),
            _ => f64::from((row, col) == (2 * ratio, 2 * ratio)),
        }
    });
    &weights / weights.sum()
}

pub struct Awkward {
    pub truth: Array3<f32>,
    pub hsi: Array3<f32>,
    pub msi: Array3<f32>,
    /// The fine pixels that are away from any outlier.
    pub scored: Array2<bool>,
    /// What was drawn.
    pub recipe: Vec<String>,
}

fn pick<T: Copy + std::fmt::Debug>(recipe: &mut Vec<String>, what: &str, choices: &[T], random: &mut Random) -> T {
    let chosen = *choices.choose(random).expect("there is a choice");
    recipe.push(format!("{what} {chosen:?}"));
    chosen
}

impl Awkward {
    pub fn new(seed: u64) -> Self {
        let (random, recipe) = (&mut seeded(seed), &mut Vec::new());
        let ratio = pick(recipe, "ratio", &[2, 3, 4, 4, 6, 8, 16], random);
        // With no rule, the ground goes on for a coarse pixel past the MSI.
        let edges = pick(recipe, "edges", &Edges::ALL, random);
        let (coarse, margin) = (random.random_range(16..=28).min(144 / ratio), usize::from(edges == Edges::Auto));
        let mut ground = match pick(recipe, "ground", &["fields", "Indian Pines"], random) {
            "fields" => landscape(coarse * ratio, coarse * ratio).into_values(),
            _ => crate::sample()
                .expect("it is built in")
                .values()
                .slice(s![..;5, ..coarse * ratio, ..coarse * ratio])
                .mapv(|value| value / 5000.0),
        };
        cover(&mut ground, pick(recipe, "cover", &["none", "none", "water", "black", "snow"], random));
        let weights = kernel(pick(recipe, "blur", &BLURS, random), ratio);
        let hsi = convolved(&ground, &weights, ratio, if margin > 0 { Edges::Mirror } else { edges });
        let [inner, fine] = [1, ratio].map(|size| size * margin..size * (coarse - margin));
        let (mut truth, hsi) =
            (ground.slice(s![.., fine.clone(), fine]).to_owned(), hsi.slice(s![.., inner.clone(), inner]).to_owned());
        let msi = mix(&to_f32(&even_response(pick(recipe, "MSI bands", &[1, 3, 4, 6], random), 40)), &truth);
        let deviation = (energy(&truth) / truth.len() as f64).sqrt() as f32
            / 10f32.powf(pick(recipe, "SNR", &[20.0, 30.0, 40.0, 50.0], random) / 20.0);
        let [mut hsi, mut msi] = [hsi, msi].map(|images| deviation * normal(images.dim(), random) + images);

        let (side, mut scored) = (truth.dim().1, Array2::from_elem((truth.dim().1, truth.dim().2), true));
        let glints = pick(recipe, "glints", &["none", "none", "HSI", "MSI", "one band"], random);
        for _ in 0..if glints == "none" { 0 } else { 2 } {
            let (row, col) = (random.random_range(0..side), random.random_range(0..side));
            match glints {
                "HSI" => hsi.slice_mut(s![.., row / ratio, col / ratio]).fill(50.0),
                "MSI" => msi.slice_mut(s![.., row, col]).fill(50.0),
                _ => hsi[[17, row / ratio, col / ratio]] = 50.0,
            }
            Zip::indexed(&mut scored)
                .for_each(|(y, x), scored| *scored &= y.abs_diff(row).max(x.abs_diff(col)) > 2 * ratio);
        }
        let offset = pick(recipe, "offset", &[0.0, 0.0, -0.5, -3.0, 2.0], random);
        [&mut truth, &mut hsi].into_iter().for_each(|images| *images += offset);
        msi = msi * pick(recipe, "MSI gain", &[1.0, 1e4], random)
            + pick(recipe, "MSI offset", &[0.0, 0.0, -2.0, 100.0], random);
        let useless = match pick(recipe, "useless band", &["none", "none", "noise", "constant", "copy"], random) {
            "noise" => Some(0.01 * normal((side, side), random) + 0.5),
            "constant" => {
                Some(Array2::from_shape_fn((side, side), |pixel| if pixel == (0, 0) { 254.0 } else { 255.0 }))
            }
            "copy" => Some(msi.index_axis(Axis(0), 0).to_owned()),
            _ => None,
        };
        useless.iter().for_each(|band| msi.push(Axis(0), band.view()).expect("it has the MSI's size"));
        Self { truth, hsi, msi, scored, recipe: std::mem::take(recipe) }
    }

    /// Both images on one map, with nothing else said of them.
    pub fn scene(&self, options: &SceneOptions) -> Result<Scene> {
        let ratio = (self.msi.dim().1 / self.hsi.dim().1) as f64;
        let [hsi, msi] = [(&self.hsi, ratio), (&self.msi, 1.0)]
            .map(|(images, size)| Cube::new(images.clone()).with_georef(utm_grid([0.0; 2], 10.0 * size)));
        Scene::new(hsi, msi, None, options)
    }
}

/// Puts ground of one spectrum over more than half of the scene, or snow with a straight edge over a third.
fn cover(ground: &mut Array3<f32>, kind: &str) {
    let side = ground.dim().1 as f32;
    for ((band, row, col), value) in ground.indexed_iter_mut() {
        let (fall, y, x) = (1.0 - band as f32 / 40.0, row as f32 / side, col as f32 / side);
        match kind {
            "water" if x > 0.35 + 0.06 * (12.0 * y).sin() => *value = 0.01 + 0.05 * fall,
            "black" if (y - 0.5).hypot(x - 0.5) > 0.33 => *value = 0.0,
            "snow" if x > 0.66 => *value = 1.2 + 0.6 * fall,
            _ => {}
        }
    }
}
