use super::{Window, write_scene};
use crate::app::work::Colours;
use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::Queryable;
use ndarray::{Array2, s};
use ringfuse_core::testing::{degradation, landscape};
use ringfuse_core::{Cube, Georef, Response, updated};

impl Window {
    pub(super) fn view_truth() -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_scene(folder.path(), 64);
        let mut window = Self::on(folder, &["truth.tif"]);
        window.picture("Cube");
        window
    }

    /// A pair with no reference, whose MSI has pixels of 10 m in UTM zone 32.
    pub(super) fn on_the_map() -> Self {
        let wkt = gdal::spatial_ref::SpatialRef::from_epsg(32632).unwrap().to_wkt().unwrap();
        let georef = Georef::new([499_800.0, 10.0, 0.0, 5_000_640.0, 0.0, -10.0], Some(wkt));
        let (folder, truth) = (tempfile::tempdir().unwrap(), landscape(64, 64).with_georef(georef));
        let (hsi, msi) = ringfuse_core::simulate(&truth, &degradation(&truth, Some(40.0))).unwrap();
        ringfuse_io::write(folder.path().join("hsi.tif"), &hsi, false).unwrap();
        ringfuse_io::write(folder.path().join("msi.tif"), &msi, false).unwrap();
        let mut window = Self::on(folder, &["hsi.tif", "msi.tif"]);
        window.wait_for_runs(1);
        window
    }

    /// Opens a library, in ten-thousandths, of the true spectra of some `[column, row]`.
    pub(super) fn open_library(&mut self, pixels: &[(&str, [usize; 2])]) {
        let truth = landscape(64, 64);
        let line = |band: usize| {
            let values = pixels.iter().map(|(_, [col, row])| format!(",{}", 1e4 * truth.values()[[band, *row, *col]]));
            format!("{}{}\n", 0.4 + 0.015 * band as f64, values.collect::<String>())
        };
        let names: String = pixels.iter().map(|(name, _)| format!(",{name}")).collect();
        std::fs::write(self.path("field.csv"), format!("wavelength{names}\n{}", (0..40).map(line).collect::<String>()))
            .unwrap();
        self.open_by_path("field.csv");
        self.wait(|window| window.app().work.libraries.open.len() == 1);
    }

    fn go_to(&mut self, kind: &str, position: &str) {
        self.control(Key::G);
        self.click(kind);
        self.harness.event(egui::Event::Text(position.into()));
        self.press(Modifiers::NONE, Key::Enter);
        self.wait(|window| window.app().tasks.is_empty());
    }
}

#[test]
fn one_cube_is_viewed_as_it_is_and_made_a_pair_only_when_asked() {
    let mut window = Window::view_truth();
    let truth = ringfuse_io::read(window.path("truth.tif")).unwrap();
    assert_eq!(window.spectrum("cursor")[7], [505.0, f64::from(truth.values()[[7, 32, 32]])]);
    window.control(Key::Enter);
    window.click("Classes");
    window.wait(|window| window.class_sizes().len() == 8);
    window.click("Spectra…");
    let table = std::fs::read_to_string(window.save_as("spectra.csv")).unwrap();
    assert!(table.contains("Cluster 1,cube,") && !table.contains("fused"));
    assert!(window.app().work.runs.list.all.is_empty() && window.app().work.errors.is_empty());
    window.click("Fuse");
    window.choose("Data", "Simulate a pair");
    window.wait_for_runs(1);
    assert_eq!(window.app().work.loaded.as_ref().unwrap().scene.ratio(), 4.0);
}

#[test]
fn any_three_bands_are_shown_between_typed_limits() {
    let mut window = Window::view_truth();
    window.click("Display");
    for (channel, number) in [("Red", 3.0), ("Green", 38.0), ("Blue", 20.0)] {
        window.set(channel, number);
    }
    window.wait(|window| window.app().tabs.fuse.pictures.value().unwrap()[0].1.caption.ends_with("430, 955, 685 nm"));
    window.wait(|window| {
        window.harness.query_by_label("Green from").is_some()
            && window.app().tabs.fuse.display.is_up_to_date(&[2, 37, 19])
    });
    window.set("Green from", 0.0);
    window.set("Green to", 2.0);
    let green = (255.0 * ringfuse_io::read(window.path("truth.tif")).unwrap().values()[[37, 9, 4]] / 2.0).round() as u8;
    window.wait(|window| window.app().tabs.fuse.pictures.value().unwrap()[0].1.colours()[[9, 4]].g() == green);

    window.press(Modifiers::NONE, Key::Escape);
    let plot = window.harness.get_by_role(egui::accesskit::Role::Figure).rect();
    window.click_at(plot.lerp_inside(vec2(0.99, 0.5)));
    assert_eq!(window.app().work.view.colours, Colours::Chosen([2, 39, 19]));
}

#[test]
fn a_photograph_and_any_other_msi_show_three_different_bands() {
    let (folder, truth) = (tempfile::tempdir().unwrap(), landscape(64, 64));
    let visible = Array2::from_shape_fn((3, 40), |(channel, band)| f64::from(band / 5 == 3 - channel) / 5.0);
    let (hsi, msi) = ringfuse_core::simulate(
        &truth,
        &updated!(ringfuse_core::Degradation { response: Response::Matrix(visible), ..degradation(&truth, None) }),
    )
    .unwrap();
    ringfuse_io::write(folder.path().join("hsi.tif"), &hsi, false).unwrap();
    ringfuse_io::write(
        folder.path().join("blue-first.tif"),
        &Cube::new(msi.values().slice(s![..;-1, .., ..]).to_owned()),
        false,
    )
    .unwrap();
    std::fs::write(
        folder.path().join("photo.img"),
        msi.values().iter().map(|value| (200.0 * value) as u8).collect::<Vec<u8>>(),
    )
    .unwrap();
    std::fs::write(
        folder.path().join("photo.hdr"),
        "ENVI\nsamples = 64\nlines = 64\nbands = 3\ndata type = 1\ninterleave = bsq",
    )
    .unwrap();
    let mut window = Window::on(folder, &["hsi.tif", "photo.img"]);
    assert_eq!(window.pane("MSI").caption, "RGB: band 1, 2, 3");
    let mut window = Window::on(window.folder, &["hsi.tif", "blue-first.tif"]);
    assert_eq!(window.pane("MSI").caption, "RGB: band 3, 2, 1");
}

#[test]
fn inputs_say_where_they_lie_and_keys_and_positions_move_the_cursor() {
    let mut window = Window::on_the_map();
    window.wait_for_text("16×16×40, 40 m, EPSG:32632");
    window.wait_for_text("64×64×4, 10 m, EPSG:32632");
    window.go_to("Map x, y", "499905 5000435");
    assert_eq!(window.app().work.cursor, Some([10, 20]));
    for (modifiers, key) in [
        (Modifiers::SHIFT, Key::ArrowRight),
        (Modifiers::SHIFT, Key::ArrowUp),
        (Modifiers::NONE, Key::P),
        (Modifiers::NONE, Key::Plus),
    ] {
        window.press(modifiers, key);
    }
    assert_eq!((&window.app().work.pins[..], window.app().work.view.camera.zoom), (&[[11, 19]][..], 2.0));
    // The zone's meridian, 9° east, is easting 500000; northing 5000000 is 45.15348° north.
    window.go_to("Longitude, latitude", "9.00005, 45.15352");
    assert_eq!(window.app().work.cursor, Some([20, 63]));
    window.go_to("Column, row", "64, 3");
    window.wait_for_text("lies outside the scene");
}

#[test]
fn a_library_is_scaled_ranked_overlaid_and_mapped_and_a_session_keeps_it() {
    let (mut window, truth) = (Window::view_truth(), landscape(64, 64));
    window.open_library(&[("corner", [1, 2]), ("middle", [32, 32])]);
    let name = "middle (library ×1e-4, 0.0°)";
    assert!((window.spectrum(name)[7][1] - f64::from(truth.values()[[7, 32, 32]])).abs() < 1e-6);
    window.click("Options");
    window.click("Map corner");
    window.picture("Angle to corner");
    let (a, b) = (truth.values().slice_move(s![.., 2, 1]), truth.values().slice_move(s![.., 40, 50]));
    let angle = ((&a * &b).sum() / (a.pow2().sum() * b.pow2().sum()).sqrt()).acos().to_degrees();
    let map = window.app().tabs.fuse.angles.value().unwrap();
    assert!(map.value_at([1, 2]).unwrap() < 0.01 && (map.value_at([50, 40]).unwrap() - angle).abs() < 0.01);

    window.click("3×3");
    window.wait_for_text("mean of 3×3");
    let mean = truth.values().slice(s![7, 31..34, 31..34]).mean().unwrap();
    assert!((window.spectrum("cursor")[7][1] - f64::from(mean)).abs() < 1e-6);
    window.click("Remove the continuum");
    window.wait(|window| window.app().tabs.fuse.spectra.value().unwrap().chart.y_label.contains("continuum"));
    let ratios = window.spectrum("cursor");
    assert!(
        ratios[0][1] == 1.0
            && ratios.iter().all(|point| point[1] <= 1.0 + 1e-12)
            && ratios.iter().any(|point| point[1] < 0.99)
    );

    window.press(Modifiers::NONE, Key::Escape);
    window.control(Key::S);
    window.save_as("work.ringfuse");
    let mut again = Window::on(window.folder, &["work.ringfuse"]);
    again.picture("Cube");
    assert_eq!(again.app().work.libraries.open[0].library.names, ["corner", "middle"]);
    again.picture("Angle to corner");
    assert!((again.app().tabs.fuse.angles.value().unwrap().value_at([50, 40]).unwrap() - angle).abs() < 0.01);
}
