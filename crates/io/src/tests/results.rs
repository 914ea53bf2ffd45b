//! Results written as they are fused.

use crate::Output;
use ndarray::Array3;
use ringfuse_core::run::Request;
use ringfuse_core::testing::ground::{Ground, about_middle};
use ringfuse_core::testing::{assert_close, landscape, scene_of, settings};
use ringfuse_core::{Cube, Error, Report, Result, Scene, SceneOptions, Settings, Stop, updated};
use std::path::Path;

fn fuse_to(path: &Path, scene: &Scene, settings: &Settings, request: Request) -> Result<Report> {
    Output::new(path, &[], false)?.fuse(scene, settings, &[], request)
}

#[test]
fn a_streamed_file_and_a_saved_ring_hold_the_same_cube() {
    let mut truth = landscape(120, 100).into_values();
    truth.slice_mut(ndarray::s![.., ..56, ..64]).fill(f32::NAN);
    let (scene, folder) = (scene_of(Cube::new(truth), Some(30.0)), tempfile::tempdir().unwrap());
    let tiled = updated!(Settings { tile: Some(40), ..Settings::default() });
    let zero_holes = |values: Array3<f32>| values.mapv(|value| if value.is_nan() { -1.0 } else { value });
    let wanted = zero_holes(scene.fuse(&tiled).unwrap().cube().unwrap().into_values());
    assert_eq!(wanted.iter().filter(|&&value| value == -1.0).count(), 40 * 56 * 64);
    for name in ["fused.tif", "fused.img", "fused.ring"] {
        let path = folder.path().join(name);
        fuse_to(&path, &scene, &tiled, Request::new(&Stop::default())).unwrap();
        assert_close(&zero_holes(crate::read(&path).unwrap().into_values()), &wanted, 1e-6);
    }
}

#[test]
fn a_stopped_stream_leaves_no_file() {
    let (scene, folder, stop) =
        (scene_of(landscape(120, 100), Some(30.0)), tempfile::tempdir().unwrap(), Stop::default());
    let tiled = updated!(Settings { tile: Some(40), ..Settings::default() });
    let outcome =
        fuse_to(&folder.path().join("fused.tif"), &scene, &tiled, Request::new(&stop).observed(&|_| stop.request()));
    assert!(matches!(outcome, Err(Error::Stopped)));
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_ring_of_a_rotated_hsi_opens_as_it_was_fused() {
    let (ground, map, folder) = (Ground::new(96), about_middle(96, 44, 20.0, false), tempfile::tempdir().unwrap());
    let hsi = Cube::new(ground.seen(44, |place| map.apply(place)));
    let scene = Scene::new(hsi, Cube::new(ground.msi.clone()), None, &SceneOptions::default()).unwrap();
    assert!(scene.aligned.lattice.axes().is_none());
    let (tiled, path) = (updated!(Settings { tile: Some(48), ..settings("glp") }), folder.path().join("mesh.ring"));
    fuse_to(&path, &scene, &tiled, Request::new(&Stop::default())).unwrap();
    assert_eq!(crate::read(path).unwrap().values(), scene.fuse(&tiled).unwrap().cube().unwrap().values());
}

#[test]
fn a_ring_takes_under_three_bytes_for_each_coefficient() {
    let fusion = scene_of(landscape(64, 64), Some(30.0)).fuse(&Settings::default()).unwrap();
    let (bytes, rank) = (crate::store::ring_bytes(&fusion.fused).unwrap().len(), fusion.report.rank.unwrap());
    assert!(bytes < 3 * rank.r1 * 64 * 64, "{bytes} bytes at rank {rank}");
}
