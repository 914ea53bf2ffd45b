use super::GROUPS;
use crate::cube::Raster;
use crate::linalg::{mix, normal, seeded};
use crate::sensor::Separable;
use crate::testing::{degradation, landscape, psnr, scene_of, settings, smooth_spectra};
use crate::{Blur, Cube, Degradation, Rank, Scene, SceneOptions, Settings};
use ndarray::s;

#[test]
fn it_beats_one_ring_under_any_blur_and_the_groups_earn_their_place() {
    for blur in [Blur::Footprint, Blur::Gaussian(6.0)] {
        let truth = landscape(72, 88);
        let degradation = Degradation { blur, ..degradation(&truth, Some(30.0)) };
        let scene = Scene::simulated(truth, &degradation, &SceneOptions::default()).unwrap();
        let ungrouped = Settings { parameters: [(GROUPS.name.into(), 0.0)].into(), ..settings("local-nctrf") };
        let [one, ungrouped, local] =
            [settings("nctrf"), ungrouped, settings("local-nctrf")].map(|run| psnr(&scene, &run));
        assert!(local > one + 1.0 && local > ungrouped + 0.5, "{blur}: {one} {ungrouped} {local}");
    }
}

#[test]
fn each_place_ends_with_the_spectral_rank_of_its_materials_whole_or_in_tiles() {
    let mut shares = 1.0 + 2.0 * Separable::gaussian((48, 144), 1.0).apply(&normal((3, 48, 144), &mut seeded(4)));
    shares.slice_mut(s![1.., .., ..72]).fill(1.0);
    // The MSI is clean, since the regression would pass its noise on to the rings as faint spectra.
    let truth = Cube::new(mix(&smooth_spectra(40, 3), &shares));
    let [(hsi, _), (_, msi)] =
        [40.0, 70.0].map(|snr| crate::simulate(&truth, &degradation(&truth, Some(snr))).unwrap());
    let options = SceneOptions { blur: Blur::Footprint, ..SceneOptions::default() };
    let scene = Scene::new(hsi, msi, Some(truth), &options).unwrap();
    let [whole, tiled] = [None, Some(72)].map(|tile| Settings { tile, ..settings("local-nctrf") });
    for settings in [&whole, &tiled] {
        let map = scene.fuse(settings).unwrap().fused.spectral_ranks().unwrap();
        let ranks = map.read(map.header().whole()).unwrap();
        let (plain, mixed) = (ranks[[0, 24, 20]], ranks[[0, 24, 120]]);
        assert!(plain <= 2.0 && mixed >= 3.0, "{plain} {mixed}");
    }
    assert!(psnr(&scene, &tiled) > psnr(&scene, &whole) - 0.3);
}

#[test]
fn the_rank_lambda_and_iterations_keep_their_meaning() {
    let scene = scene_of(landscape(48, 48), Some(35.0));
    let at = |rank: Rank| Settings { rank: Some(rank), ..settings("local-nctrf") };
    let ample = psnr(&scene, &at(Rank::new(2, 40, 2)));
    assert!(
        psnr(&scene, &at(Rank::new(2, 2, 2))) < ample - 1.0 && psnr(&scene, &at(Rank::new(1, 24, 1))) < ample - 1.0
    );
    let report = |settings: Settings| scene.fuse(&settings).unwrap().report;
    let free = report(Settings { iterations: Some(5), tolerance: Some(0.0), ..at(Rank::new(2, 900, 2)) });
    assert_eq!((free.rank, free.spectral_rank, free.history[0].iteration), (Some(Rank::new(2, 48, 2)), Some(4), 5));
    assert!(report(Settings { lambda: 1e5, ..at(Rank::new(2, 48, 2)) }).spectral_rank < Some(4));
}
