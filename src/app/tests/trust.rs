//! Registration, conflicts and trust, as the window shows them.

use super::files::copy_files;
use super::{Window, write_scene};
use crate::app::figure::{Series, Style};
use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::Queryable;
use ndarray::s;
use ringfuse_core::testing::{degradation, even_response, landscape};
use ringfuse_core::{Conflicts, Cube, Degradation, Georef, Register, Response, TiePoint, updated};
use ringfuse_io::{Input, Nodata};
use std::path::Path;

const SIDE: usize = 96;

fn pair_of(truth: &Cube) -> (Cube, Cube) {
    ringfuse_core::simulate(truth, &degradation(truth, Some(35.0))).unwrap()
}

fn grid(west: f64, pixel_size: f64) -> Georef {
    Georef::new([west, pixel_size, 0.0, 5000.0, 0.0, -pixel_size], None)
}

fn open_pair(hsi: &Cube, msi: &Cube) -> Window {
    let folder = tempfile::tempdir().unwrap();
    ringfuse_io::write(folder.path().join("hsi.tif"), hsi, false).unwrap();
    ringfuse_io::write(folder.path().join("msi.tif"), msi, false).unwrap();
    Window::on(folder, &["hsi.tif", "msi.tif"])
}

/// The MSI's pixels are 1 unit wide, and the HSI is stated to lie `east` of where it does.
fn open_misplaced(east: f64) -> Window {
    let (hsi, msi) = pair_of(&landscape(SIDE, SIDE));
    open_pair(&hsi.with_georef(grid(1000.0 + east, 4.0)), &msi.with_georef(grid(1000.0, 1.0)))
}

impl Window {
    fn series(&mut self, name: &str) -> Series {
        self.spectrum(name);
        let plotted = self.app().tabs.fuse.spectra.value().unwrap();
        plotted.chart.series.iter().find(|series| series.name == name).unwrap().clone()
    }

    fn pane_titles(&self) -> Vec<String> {
        let pictures = self.app().tabs.fuse.pictures.value();
        pictures.iter().flat_map(|all| all.iter()).map(|(_, picture)| picture.title.clone()).collect()
    }

    /// An entry's label ends in its shortcut.
    fn pick(&mut self, menu: &str, entry: &str) {
        self.click(menu);
        self.harness.get_by_label_contains(entry).click();
        self.harness.run_steps(3);
    }

    fn wait_for_flags(&mut self) {
        self.wait_for_text("MSI saturated");
    }

    /// Each spot is given as shares of the two images' sides.
    fn click_tie_points(&mut self, spots: &[[f32; 2]]) {
        let panes = [self.picture("HSI: hsi.tif"), self.picture("MSI: msi.tif")];
        for (&spot, pane) in spots.iter().flat_map(|spot| panes.map(|pane| (spot, pane))) {
            self.click_at(pane.lerp_inside(egui::Vec2::from(spot)));
        }
    }
}

#[test]
fn the_folded_controls_reach_the_scene() {
    let mut window = Window::open(&["hsi.tif", "msi.tif"]);
    assert!(!window.shows("Conflicts"));
    window.click("Settings");
    window.click("Alignment and nodata");
    window.choose("Conflicts", "Leave as nodata");
    window.choose("Register", "None");
    window.click("MSI nodata");
    window.harness.event(egui::Event::Text("-9999".into()));
    window.press(Modifiers::NONE, Key::Enter);
    window.wait(|window| !window.app().work.is_loading());
    let work = &window.app().work;
    let loaded = work.loaded.as_ref().unwrap();
    assert_eq!(
        (loaded.scene.options.conflicts, loaded.scene.options.register),
        (Conflicts::Nodata, Some(Register::None))
    );
    let ringfuse_io::Source::Pair { hsi, msi, .. } = &loaded.setup.recipe.source else { panic!("it is a pair") };
    assert_eq!((hsi.nodata, msi.nodata), (None, Some(Nodata::Value(-9999.0))));
    assert!(window.shows("The HSI lies as stated"));

    window.click("HSI nodata");
    window.harness.event(egui::Event::Text("black".into()));
    window.press(Modifiers::NONE, Key::Enter);
    assert!(window.shows("'black' is no nodata value"));
}

#[test]
fn the_alignment_view_shows_a_shift_undone() {
    let mut window = open_misplaced(6.0);
    window.wait_for_runs(1);
    window.pick("View", "Alignment…");
    window.picture("After, as found: HSI and MSI");
    assert!(
        window.shows("The HSI was moved -") && window.shows("The arrows show how the HSI was moved, at their true")
    );
    let compared = window.app().tabs.fuse.alignment.compared.value().unwrap();
    assert!(compared.moves.len() > 50);
    assert!(
        compared.moves.iter().all(|(from, to)| (to[1] - from[1] + 6.0).abs() < 0.5 && (to[0] - from[0]).abs() < 0.5)
    );
    // The chequerboard has the MSI's values in half of its squares.
    let [before, after] = [0, 1].map(|side| {
        let gap = |pixel| Some((compared.chequered[side].value_at(pixel)? - compared.hsi[side].value_at(pixel)?).abs());
        ndarray::indices((70, 70)).into_iter().map(|(col, row)| gap([col + 10, row + 10]).unwrap()).sum::<f32>()
    });
    assert!(after < 0.7 * before, "{after} against {before}");

    window.click("Flicker");
    for image in ["MSI", "HSI"] {
        window.wait_for_text(&format!("Before, as stated: {image}"));
    }
    window.press(Modifiers::NONE, Key::Escape);
    assert!(!window.shows("Chequerboard"));
}

#[test]
fn tie_points_place_a_pair_that_does_not_overlap_and_are_exported_and_kept() {
    let mut window = open_misplaced(900.0);
    window.wait_for_text("could not be placed");
    assert!(!window.shows("Fuse anyway"));
    window.click("Tie points…");
    window.click_tie_points(&[[0.2, 0.2], [0.5, 0.5]]);
    window.click("Apply");
    assert!(window.app().work.form.options.tie_points.is_empty() && window.shows("2 of at least 3 points"));
    window.click_tie_points(&[[0.8, 0.25], [0.25, 0.8]]);
    window.click("Remove point 2");
    window.click("Export points…");
    let table = std::fs::read_to_string(window.save_as("points.csv")).unwrap();
    assert_eq!(table.lines().next(), Some("hsi_col,hsi_row,msi_col,msi_row"));

    window.click("Apply");
    window.wait_for_runs(1);
    let points = window.app().work.form.options.tie_points.clone();
    assert_eq!(ringfuse_io::parse_tie_points(&window.path("points.csv")).unwrap(), points);
    let TiePoint { hsi, msi, .. } = points[1];
    assert!((hsi[0] - 19.2).abs() + (hsi[1] - 6.0).abs() < 0.2 && (msi[0] - 76.8).abs() + (msi[1] - 24.0).abs() < 0.8);
    assert!(points.len() == 3 && window.app().work.errors.is_empty());

    // The HSI now lies on a mesh, and its spectrum is still that of its own pixel.
    let measured = ringfuse_io::read(window.path("hsi.tif")).unwrap();
    window.harness.state_mut().work.go_to([42, 22]);
    window.wait(|window| window.shows("Spectra at 42, 22"));
    let [col, row] = window.app().work.loaded.as_ref().unwrap().msi_pixel([42, 22]).map(|at| at / 4);
    assert_eq!(window.spectrum("HSI")[7][1], f64::from(measured.values()[[7, row, col]]));

    window.control(Key::S);
    window.save_as("work.ringfuse");
    let mut again = Window::on(window.folder, &["work.ringfuse"]);
    again.wait_for_runs(1);
    again.pick("View", "Tie points…");
    again.wait_for_text("Remove point 3");
    assert_eq!(again.app().work.form.options.tie_points, points);
}

#[test]
fn two_places_are_refused_without_a_word_of_flags_and_can_be_fused_anyway() {
    let ((hsi, _), (_, msi)) = (pair_of(&landscape(SIDE, SIDE)), pair_of(&landscape(SIDE, SIDE + 28)));
    let mut window = open_pair(&hsi.with_georef(grid(1000.0, 4.0)), &msi.with_georef(grid(1000.0, 1.0)));
    window.wait_for_text("do not seem to show one place");
    assert!(!window.shows("--force") && window.app().work.loaded.is_none());
    window.click("Dismiss");
    assert!(window.shows("do not seem to show one place"));
    window.click("Fuse anyway");
    window.wait_for_runs(1);
    assert!(window.app().work.loaded.as_ref().unwrap().warnings()[0].contains("do not seem to show one place"));
}

#[test]
fn a_large_file_shows_its_own_pixels_when_it_is_zoomed() {
    let wide = |bands: usize, rows: usize, cols: usize, west: f64| {
        let values =
            ndarray::Array3::from_shape_fn((bands, rows, cols), |(band, row, col)| (1 + band + row + col % 7) as f32);
        let size = 3000.0 / cols as f64;
        Cube::new(values).with_georef(grid(west, size))
    };
    let mut window = open_pair(&wide(20, 30, 300, 90_000.0), &wide(3, 300, 3000, 1000.0));
    window.wait_for_text("could not be placed");
    window.click("Tie points…");
    let pane = window.picture("MSI: msi.tif, 3000×300");
    window.harness.hover_at(pane.center() + vec2(100.0, 0.0));
    window.harness.step();
    window.harness.event(egui::Event::Zoom(20.0));
    window.wait(|window| {
        let detail = window.app().tabs.fuse.tie_points.views[1].detail.value();
        detail.is_some_and(|detail| {
            detail.extent.left() > 1500.0 && detail.extent.width() == detail.colours().ncols() as f32
        })
    });
}

#[test]
fn without_a_reference_a_run_is_checked_and_its_layers_are_shown_and_saved() {
    let (hsi, msi) = pair_of(&landscape(SIDE, SIDE));
    let mut holed = msi.into_values();
    holed.slice_mut(s![.., 60..70, 60..70]).fill(f32::NAN);
    let mut window = open_pair(&hsi, &Cube::new(holed));
    window.wait_for_text("At reduced resolution it gains");
    window.toggle_pane("Standard error");
    window.toggle_pane("Quality flags");
    window.wait_for_flags();
    let work = &window.app().work;
    let (scene, run) = (work.loaded.as_ref().unwrap().scene.clone(), work.shown().unwrap().clone());
    let (errors, flags) = (scene.uncertainty(&run.fusion).unwrap(), scene.quality(&run.fusion).unwrap());
    let shown = window.pane("Standard error").value_at([30, 20]).unwrap();
    let wanted = errors.values()[[window.app().work.view.band(), 20, 30]];
    assert!(wanted > 0.0 && (shown / wanted - 1.0).abs() < 1e-4);
    let picture = window.pane("Quality flags");
    assert!(picture.class_at([65, 65]).is_none() && window.shows("hatched: nodata"));
    assert_eq!(picture.class_at([30, 20]) == Some("no flag"), flags[[20, 30]] == 0);

    window.pick("File", "Save quality flags…");
    window.click("Save as…");
    let saved =
        updated!(Input { nodata: Some(Nodata::None), ..Input::new(window.save_as("flags.tif")) }).read().unwrap();
    assert_eq!(saved.values().slice(s![0, .., ..]), flags.mapv(f32::from));
    window.pick("File", "Save standard error…");
    window.click("ENVI");
    window.click("Save as…");
    let saved = ringfuse_io::read(window.save_as("errors.img")).unwrap();
    ringfuse_core::testing::assert_close(
        &saved.values().slice(s![.., ..50, ..]),
        &errors.values().slice(s![.., ..50, ..]),
        1e-5,
    );

    window.click("Details…");
    assert!(window.shows(&scene.check(&run.settings, &Default::default()).unwrap().verdict));
    window.click("Export Error at reduced resolution");
    window.click("Save as…");
    let table = std::fs::read_to_string(window.save_as("check.csv")).unwrap();
    for name in ["fusion,", "interpolation,"] {
        assert_eq!(table.lines().filter(|line| line.starts_with(name)).count(), 40);
    }
}

#[test]
fn with_a_reference_the_layers_are_shown_only_when_asked_and_there_is_no_check() {
    let mut window = Window::with_reference();
    window.pane("Fused - reference");
    assert!(window.pane_titles().len() == 4 && !window.shows("checked") && !window.shows("reduced resolution"));
    window.click("Panes");
    window.click("Quality flags");
    window.wait_for_flags();
    assert_eq!(window.pane_titles()[4..], ["Quality flags"]);
}

#[test]
fn the_spectrum_has_its_error_and_what_the_msi_does_not_see() {
    let truth = landscape(64, 64);
    let mut response = ndarray::Array2::zeros((4, 40));
    response.slice_mut(s![.., ..28]).assign(&even_response(4, 28));
    let degradation =
        updated!(Degradation { response: Response::Matrix(response.clone()), ..degradation(&truth, Some(35.0)) });
    let (hsi, msi) = ringfuse_core::simulate(&truth, &degradation).unwrap();
    let mut window = open_pair(&hsi, &msi);
    window.wait_for_runs(1);
    let work = &mut window.harness.state_mut().work;
    work.form.options.response = Response::Matrix(response);
    work.run();
    window.wait_for_runs(2);
    window.wait(|window| window.app().tabs.fuse.checks.value().is_some());

    let (band, unseen) = (window.series("± standard error"), window.series("not seen by the MSI"));
    let work = &window.app().work;
    let errors = work.loaded.as_ref().unwrap().scene.uncertainty(&work.shown().unwrap().fusion).unwrap();
    let Style::Spread(spread) = &band.style else { panic!("the error is no band") };
    assert!((spread[33] / f64::from(errors.values()[[33, 32, 32]]) - 1.0).abs() < 1e-4);
    assert_eq!(band.points, window.spectrum("fused"));
    // The last band that is seen lies at 805 nm.
    assert_eq!(unseen.points.iter().map(|point| point[0]).collect::<Vec<_>>(), [812.5, 985.0, 985.0]);

    window.click("Export Spectra at 32, 32");
    window.click("Save as…");
    let drawing = super::words_of(&std::fs::read_to_string(window.save_as("spectra.svg")).unwrap());
    assert!(drawing.contains("standard error") && drawing.contains("not seen by the MSI"));
}

#[test]
fn a_pair_too_small_to_check_says_so_and_keeps_its_run() {
    let folder = tempfile::tempdir().unwrap();
    write_scene(folder.path(), 16);
    let mut window = Window::on(folder, &["hsi.tif", "msi.tif"]);
    window.wait_for_text("This run is not checked: ");
    assert!(
        window.shows("too few pixels") && window.app().work.errors.is_empty() && window.app().work.shown().is_some()
    );
}

#[test]
fn the_runs_of_a_format_1_session_still_show() {
    let folder = tempfile::tempdir().unwrap();
    copy_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/v1"), folder.path());
    let mut window = Window::on(folder, &["work.ringfuse"]);
    window.wait(|window| window.app().work.shown().is_some());
    window.click("Fuse");
    let options = window.app().work.form.options.clone();
    assert!(options.conflicts == Conflicts::Msi && options.force && options.stated_extent);
    for run in window.app().work.runs.list.all.clone() {
        window.harness.state_mut().work.show_run(run.id);
        window.wait(|window| {
            window.app().work.shown().is_some_and(|shown| shown.id == run.id && shown.assessment.is_some())
        });
        assert!(!window.pane(&format!("Fused: run {}", run.name())).has_holes);
    }
    assert!(window.app().work.errors.is_empty());
}
