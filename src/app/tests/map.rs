//! Scenes of many tiles, panned and zoomed as a map.

use super::{Window, write_scene};
use crate::app::work::Run;
use egui::{Key, Modifiers};
use ndarray::{Array3, s};
use ringfuse_core::cube::Raster;
use ringfuse_core::run::TileState;
use ringfuse_core::{Blur, Cube, Method, Settings, updated};

/// Of 2.3 million pixels, which makes it large.
const SIZE: (usize, usize) = (1100, 2100);

impl Window {
    fn run(&self) -> &Run {
        self.app().work.shown().unwrap()
    }

    fn state_at(&self, [col, row]: [usize; 2]) -> Option<TileState> {
        let tiles = self.app().work.shown()?.fusion.tiles();
        tiles
            .iter()
            .find(|tile| tile.own.cols().contains(&col) && tile.own.rows().contains(&row))
            .map(|tile| tile.state)
    }

    fn wait_for_tile(&mut self, pixel: [usize; 2]) {
        self.wait(|window| {
            window.state_at(pixel) == Some(TileState::Fused) && window.app().work.runs.progress().is_none()
        });
    }
}

/// A quick method, with room for only some of the tiles.
fn large() -> (Window, Cube) {
    let shade = |(band, row, col): (usize, usize, usize)| {
        let [down, across] = [row as f32, col as f32];
        2.0 + (0.21 * down + band as f32).sin() * (0.13 * across).cos() + 1e-3 * (across + band as f32 * down / 8.0)
    };
    let truth = Cube::new(Array3::from_shape_fn((8, SIZE.0, SIZE.1), shade));
    let (hsi, msi) = ringfuse_core::simulate(&truth, &ringfuse_core::testing::degradation(&truth, Some(40.0))).unwrap();
    let folder = tempfile::tempdir().unwrap();
    ringfuse_io::write(folder.path().join("hsi.tif"), &hsi, false).unwrap();
    ringfuse_io::write(folder.path().join("msi.tif"), &msi, false).unwrap();
    let mut window = Window::on(folder, &["hsi.tif", "msi.tif"]);
    window.wait(|window| window.app().work.form.setup().is_some());
    let work = &mut window.harness.state_mut().work;
    (work.form.options.blur, work.form.options.force) = (Blur::Footprint, true);
    work.settings =
        updated!(Settings { memory_bytes: Some(345 << 20), ..Settings::new("gsa".parse::<Method>().unwrap()) });
    work.run();
    (window, msi)
}

#[test]
fn a_large_scene_is_shown_whole_fused_where_one_looks_and_saved_whole() {
    let (mut window, msi) = large();
    let (near, far) = ([40, 30], [2050, 1060]);
    window.wait_for_tile([1050, 550]);
    window.wait_for_text("tiles fit the memory");
    assert_eq!([near, far].map(|pixel| window.state_at(pixel)), [Some(TileState::Missing); 2]);
    let overview = window.pane("MSI");
    assert_eq!((overview.extent.size(), overview.colours().dim()), (egui::vec2(2100.0, 1100.0), (550, 1050)));

    window.choose("Colours", "Single band");
    for pixel in [near, far] {
        window.harness.state_mut().work.go_to(pixel);
        window.press(Modifiers::NONE, Key::P);
        window.wait_for_tile(pixel);
    }
    let (fused, band) = (window.run().fusion.fused.clone(), window.app().work.view.band());
    let spectrum =
        |[col, row]: [usize; 2]| fused.read(ringfuse_core::Window { col, row, width: 1, height: 1 }).unwrap();
    for pixel in [near, far] {
        let plotted = window.spectrum(&format!("pin {}, {}", pixel[0], pixel[1]));
        assert_eq!(plotted[5][1] as f32, spectrum(pixel)[[5, 0, 0]]);
    }
    // An odd pixel is in no overview.
    let (odd, msi_band) = ([2051, 1061], window.pane("MSI").scale.clone().unwrap().label);
    let msi_band = msi_band.trim_start_matches("at band ").parse::<usize>().unwrap() - 1;
    let wanted = [msi.values()[[msi_band, odd[1], odd[0]]], spectrum(odd)[[band, 0, 0]]];
    window.wait(|window| {
        let pictures = window.app().tabs.fuse.pictures.value().unwrap();
        let is_close =
            |pane: usize| pictures[pane + 1].1.value_at(odd).is_some_and(|at| (at - wanted[pane]).abs() < 1e-5);
        is_close(0) && is_close(1)
    });
    window.toggle_pane("Standard error");
    assert!(window.pane("Standard error, mid-view").value_at(odd).unwrap() > 0.0);

    assert!(!window.run().fusion.is_whole());
    window.control(Key::E);
    assert!(window.shows("2100×1100×8 values") && window.shows("is fused again"));
    window.click("Save as…");
    let saved = ringfuse_io::read(window.save_as("whole.tif")).unwrap();
    assert!(saved.values().iter().all(|value| value.is_finite()));
    ringfuse_core::testing::assert_close(&saved.values().slice(s![.., 30..31, 40..41]), &spectrum(near), 1e-5);

    window.click("Classes");
    window.wait_for_text("these figures are of a part of the scene");
    window.picture("Classes over MSI");
    assert!(window.app().work.errors.is_empty());
}

#[test]
fn a_run_that_lacks_tiles_says_so_in_its_session_and_is_completed_when_asked() {
    let folder = tempfile::tempdir().unwrap();
    write_scene(folder.path(), 160);
    let mut window = Window::on(folder, &["hsi.tif", "msi.tif"]);
    window.wait_for_runs(1);
    let work = &mut window.harness.state_mut().work;
    work.settings.tile = Some(32);
    work.run();
    window.wait_for_runs(2);
    let whole = window.run().fusion.clone();
    // With 25 tiles the picture is put together from patches.
    window.choose("Colours", "Single band");
    let band = window.app().work.view.band();
    window.wait(|window| window.app().tabs.fuse.pictures.value().unwrap()[2].1.scale.is_some());
    let (picture, cube) = (window.pane("Fused: run 2 guided"), whole.cube().unwrap());
    let shown = ndarray::Array2::from_shape_fn((160, 160), |(row, col)| picture.value_at([col, row]).unwrap());
    ringfuse_core::testing::assert_close(&shown, &cube.values().slice(s![band, .., ..]), 1e-5);

    let runs = &mut window.harness.state_mut().work.runs;
    runs.list.all[1].fusion = whole.trimmed(&Default::default(), whole.held_bytes() / 2);
    let session = window.app().session(window.app().work.loaded.as_ref().unwrap());
    session.save(&window.path("work.ringfuse"), &[], false).unwrap();
    let mut again = Window::on(window.folder, &["work.ringfuse"]);
    again.wait_for_text("of 25 tiles are fused");
    assert!(again.pane("Fused: run 2").title.ends_with("of 25 tiles)") && again.app().work.runs.progress().is_none());
    again.click("Fuse the rest");
    again.wait_for_runs(2);
    assert_eq!(again.run().fusion.cube().unwrap().values(), cube.values());
}

#[test]
fn checks_wait_for_the_run() {
    let mut window = Window::open(&["hsi.tif", "msi.tif"]);
    window.set("Iterations", 500_000.0);
    window.click("Run");
    window.wait(|window| window.app().work.runs.get(2).is_some_and(|run| run.fusion.report.history.len() > 3));
    assert!(!window.app().tabs.fuse.checks.is_working() && window.run().assessment.is_none());
    window.click("Stop");
    window.wait(|window| window.run().check.is_some());
}
