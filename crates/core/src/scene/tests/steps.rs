//! Each step on a pair with a known answer: that it acts, says so, and earns its place.

use crate::linalg::{energy, mix, normal, seeded, to_f32};
use crate::scene::Step;
use crate::sensor::{Edges, Psf};
use crate::testing::awkward::kernel;
use crate::testing::ground::utm_grid;
use crate::testing::{convolved, even_response, landscape, psnr, settings};
use crate::{Cube, Scene, SceneOptions, Settings};
use ndarray::{Array2, Array3, Axis, s};

const SIDE: usize = 112;

#[derive(Clone)]
struct Images {
    truth: Array3<f32>,
    hsi: Array3<f32>,
    msi: Array3<f32>,
}

impl Images {
    fn of(truth: Array3<f32>, blur: &str, edges: Edges) -> Self {
        let (hsi, msi, random) = (
            convolved(&truth, &kernel(blur, 4), 4, edges),
            mix(&to_f32(&even_response(4, 40)), &truth),
            &mut seeded(1),
        );
        Self { hsi: 0.004 * normal(hsi.dim(), random) + hsi, msi: 0.004 * normal(msi.dim(), random) + msi, truth }
    }

    fn plain() -> Self {
        Self::of(landscape(SIDE, SIDE).into_values(), "box", Edges::Trim)
    }

    fn scene(&self, options: &SceneOptions) -> Scene {
        let on_map = |images: &Array3<f32>, metres| Cube::new(images.clone()).with_georef(utm_grid([0.0; 2], metres));
        Scene::new(on_map(&self.hsi, 40.0), on_map(&self.msi, 10.0), Some(Cube::new(self.truth.clone())), options)
            .unwrap()
    }

    /// Asserts that the step is reported only if it is on, and gains this much for the `method`. Gives the scene with it.
    #[track_caller]
    fn assert_earns(&self, step: Step, method: &str, least_db: f64) -> Scene {
        let [with, without] =
            [vec![], vec![step]].map(|without| self.scene(&SceneOptions { without, ..Default::default() }));
        let [(on, acts), (off, still_acts)] = [&with, &without].map(|scene| {
            let fusion = scene.fuse(&settings(method)).unwrap();
            (
                scene.score(&fusion).unwrap().unwrap().psnr,
                scene.steps().iter().chain(&fusion.report.steps).any(|action| action.step == step),
            )
        });
        assert!(
            acts && !still_acts && on > off + least_db,
            "{step}: {on:.2} dB with it, {off:.2} without; reported: {acts}"
        );
        with
    }

    fn loss_against_plain(&self) -> f64 {
        let score = |images: &Self| {
            let fused = images
                .scene(&SceneOptions::default())
                .fuse(&Settings::default())
                .unwrap()
                .cube()
                .unwrap()
                .into_values();
            10.0 * energy(&(fused - &images.truth).slice(s![.., 6..SIDE - 6, 6..36])).log10()
        };
        score(self) - score(&Self::plain())
    }
}

/// The weights in the middle of a larger square.
fn framed(weights: &Array2<f64>) -> Array2<f64> {
    let mut frame = Array2::zeros((120, 120));
    let (top, left) = ((120 - weights.nrows()) / 2, (120 - weights.ncols()) / 2);
    frame.slice_mut(s![top..top + weights.nrows(), left..left + weights.ncols()]).assign(weights);
    frame
}

#[test]
fn a_kernel_of_any_shape_is_found_and_a_plain_one_stays_plain() {
    for blur in ["smeared", "ringing"] {
        let scene = Images::of(landscape(SIDE, SIDE).into_values(), blur, Edges::Mirror).assert_earns(
            Step::Kernel,
            "guided",
            1.0,
        );
        let (found, wanted) = (framed(&scene.sensors().psf), framed(&kernel(blur, 4)));
        assert!((found - &wanted).pow2().sum() < 0.02 * wanted.pow2().sum(), "{blur}");
        assert_eq!((scene.warnings(), scene.sensors().edges), (&[][..], Edges::Mirror));
    }
    let scene =
        Images::of(landscape(SIDE, SIDE).into_values(), "gaussian", Edges::Trim).scene(&SceneOptions::default());
    assert!(!scene.sensors().blur_is_free);
}

#[test]
fn each_edge_rule_is_found_and_more_ground_is_taken_for_none() {
    for rule in [Edges::Zero, Edges::Wrap] {
        let images = Images::of(landscape(SIDE, SIDE).into_values(), "wide", rule);
        assert_eq!(images.assert_earns(Step::Edges, "guided", 1.0).sensors().edges, rule);
    }
    let wide = Images::of(landscape(SIDE + 16, SIDE + 16).into_values(), "wide", Edges::Mirror);
    let [truth, msi] = [wide.truth, wide.msi].map(|images| images.slice(s![.., 8..SIDE + 8, 8..SIDE + 8]).to_owned());
    let cut = Images { truth, msi, hsi: wide.hsi.slice(s![.., 2..SIDE / 4 + 2, 2..SIDE / 4 + 2]).to_owned() };
    assert_eq!(cut.assert_earns(Step::Edges, "guided", 0.5).sensors().edges, Edges::Auto);
}

#[test]
fn an_hsi_that_is_nearly_all_edge_gets_its_blur_and_its_rule_together() {
    for rule in [Edges::Zero, Edges::Wrap] {
        let images = Images::of(landscape(40, 40).into_values(), "wide", rule);
        let scene = images.assert_earns(Step::Edges, "guided", 1.0);
        let (found, wanted) = (framed(&scene.sensors().psf), framed(&kernel("wide", 4)));
        assert_eq!(scene.sensors().edges, rule);
        assert!((found - &wanted).pow2().sum() < 0.05 * wanted.pow2().sum(), "{rule}");
    }
}

#[test]
fn a_given_kernel_serves_the_rings_too_and_a_wrong_one_is_reported() {
    let images = Images::of(landscape(SIDE, SIDE).into_values(), "smeared", Edges::Wrap);
    let given = |weights| {
        images.scene(&SceneOptions { psf: Some(Psf::Weights(weights)), edges: Edges::Wrap, ..Default::default() })
    };
    let (right, wrong) =
        (given(3.0 * kernel("smeared", 4)), given(kernel("smeared", 4).slice(s![..;-1, ..]).to_owned()));
    assert_eq!(right.warnings(), [""; 0]);
    assert!(wrong.warnings().iter().any(|warning| warning.contains("given blur disagrees")));
    let ring = Settings { rank: Some(crate::Rank::new(2, 100, 2)), ..settings("nctrf") };
    assert!(psnr(&right, &ring) > psnr(&Images::plain().scene(&SceneOptions::default()), &ring) - 2.0);
}

#[test]
fn bands_that_lie_apart_are_moved_onto_the_others() {
    let mut images = Images::plain();
    let moved = images.msi.slice(s![3, 2.., ..-1]).to_owned();
    images.msi.slice_mut(s![3, ..-2, 1..]).assign(&moved);
    images.truth.slice_mut(s![.., ..3, ..]).fill(f32::NAN);
    images.truth.slice_mut(s![.., .., -2..]).fill(f32::NAN);
    let shifts = images.assert_earns(Step::BandShifts, "guided", 1.0).sensors().band_shifts.clone();
    assert!(shifts[..3] == [[0.0; 2]; 3] && (shifts[3][0] + 2.0).hypot(shifts[3][1] - 1.0) < 0.1, "{shifts:?}");
}

#[test]
fn a_spike_spoils_nothing_around_it_and_is_given_back() {
    let mut images = Images::plain();
    images.hsi.slice_mut(s![.., 10, 20]).fill(80.0);
    images.truth.slice_mut(s![.., 40..44, 80..84]).fill(f32::NAN);
    let scene = images.assert_earns(Step::Spikes, "guided", 3.0);
    for method in ["guided", "cubic"] {
        let fused = scene.fuse(&settings(method)).unwrap().cube().unwrap().into_values();
        assert!((fused.slice(s![7, 40..44, 80..84]).mean().unwrap() - 80.0).abs() < 0.1, "{method}");
    }
    images.msi.slice_mut(s![.., 70, 90]).fill(80.0);
    assert!(images.loss_against_plain() < 0.3);
}

#[test]
fn an_hsi_below_zero_costs_no_method_much() {
    let (plain, mut sunk) = (Images::plain(), Images::plain());
    [&mut sunk.truth, &mut sunk.hsi].into_iter().for_each(|images| *images -= 3.0);
    let scenes = [&plain, &sunk].map(|images| images.scene(&SceneOptions::default()));
    assert!(scenes[1].steps().iter().any(|action| action.step == Step::Pedestal));
    for method in ["guided", "cubic", "hysure", "cstf", "nlstf"] {
        let [before, after] =
            scenes.each_ref().map(|scene| scene.score(&scene.fuse(&settings(method)).unwrap()).unwrap().unwrap().rmse);
        assert!(after < 1.2 * before, "{method}: {after} against {before}");
    }
}

#[test]
fn flat_ground_a_straight_edge_and_useless_bands_cost_the_rest_little() {
    for level in [0.0, 1.6] {
        let mut truth = landscape(SIDE, SIDE).into_values();
        truth.slice_mut(s![.., .., 46..]).fill(level);
        let images = Images::of(truth, "box", Edges::Trim);
        assert_eq!(images.scene(&SceneOptions::default()).warnings(), [""; 0]);
        assert!(images.loss_against_plain() < 1.5, "{} dB at {level}", images.loss_against_plain());
    }
    let mut images = Images::plain();
    images.msi.push(Axis(0), (0.001 * normal((SIDE, SIDE), &mut seeded(9)) + 0.01).view()).unwrap();
    assert!(images.scene(&SceneOptions::default()).warnings()[0].contains("MSI band 5: only noise"));
    images.msi.push(Axis(0), Images::plain().msi.index_axis(Axis(0), 1)).unwrap();
    assert_eq!(images.scene(&SceneOptions::default()).sensors().msi_bands, [0, 1, 2, 3, 4]);
    assert!(images.loss_against_plain() < 0.2);
}

#[test]
fn a_small_correction_leaves_the_result_on_the_whole_msi() {
    let mut images = Images::plain();
    let ground = landscape(SIDE + 4, SIDE + 4).into_values();
    images.hsi = Images::of(ground.slice(s![.., 3..SIDE + 3, 3..SIDE + 3]).to_owned(), "box", Edges::Trim).hsi;
    images.msi = Images::of(ground.slice(s![.., ..-4, ..-4]).to_owned(), "box", Edges::Trim).msi;
    let scene = images.scene(&SceneOptions::default());
    assert!((scene.registration().shift_pixels[0] - 3.0).abs() < 0.1);
    assert_eq!((scene.width(), scene.height()), (SIDE, SIDE));
    assert!(scene.fuse(&Settings::default()).unwrap().cube().unwrap().values().iter().all(|value| value.is_finite()));
}

#[test]
fn the_steps_of_the_guide_earn_their_place_where_the_ground_asks_for_them() {
    let sample = crate::sample().unwrap().values().slice(s![..;5, ..SIDE, ..SIDE]).mapv(|value| value / 5000.0);
    let mut images = Images::of(sample, "box", Edges::Trim);
    images.assert_earns(Step::Hinges, "guided", 0.02);
    images.msi += &(0.02 * normal(images.msi.dim(), &mut seeded(3)));
    images.hsi += &(0.02 * normal(images.hsi.dim(), &mut seeded(4)));
    images.assert_earns(Step::Denoise, "guided", 0.5);
    images.assert_earns(Step::Spectra, "guided", 0.0);
}
