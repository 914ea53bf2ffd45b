use super::Window;
use egui::vec2;
use egui_kittest::kittest::Queryable;
use resvg::tiny_skia::Pixmap;

impl Window {
    fn export_picture(&mut self, title: &str) {
        let place = self.picture(title);
        self.harness
            .query_all_by_role(egui::accesskit::Role::Image)
            .find(|node| node.rect() == place)
            .unwrap()
            .click_secondary();
        self.harness.run_steps(3);
        self.click("Export…");
    }

    fn saved_text(&mut self, name: &str) -> String {
        self.click("Save as…");
        std::fs::read_to_string(self.save_as(name)).unwrap()
    }
}

#[test]
fn pictures_and_plots_are_exported_at_the_chosen_size_on_white() {
    let mut window = Window::with_reference();
    // The error map comes only with the pictures of the run's end.
    window.toggle_pane("Error map");
    window.picture("RMSE per pixel");
    let picture = window.pane("Fused - reference");
    window.export_picture("Fused - reference");
    window.wait(|window| window.harness.query_by_label("Preview of the figure").is_some());
    window.set("Width", 127.0);
    window.set("Resolution", 200.0);
    window.click("Save as…");
    let path = window.save_as("difference.png");
    let png = Pixmap::load_png(&path).unwrap();
    let at = |x, y| png.pixel(x, y).map(|pixel| [pixel.red(), pixel.green(), pixel.blue(), pixel.alpha()]).unwrap();
    assert_eq!((png.width(), at(0, 0), at(999, png.height() - 1)), (1000, [255; 4], [255; 4]));
    // The frame starts at 93, 59, and each of the 64 pixels is 13.5 wide.
    assert_eq!([at(99, 66), at(949, 916)], [[0, 0], [63, 63]].map(|pixel| picture.colours()[pixel].to_array()));
    assert!(std::fs::read(path).unwrap().windows(8).any(|bytes| bytes == [*b"pHYs", 7874_u32.to_be_bytes()].concat()));

    window.show_plot("All curves");
    let [svg, table] = ["curves.svg", "curves.csv"].map(|name| {
        window.click("Export RMSE per iteration");
        window.saved_text(name)
    });
    assert!(svg.contains(">iteration</text>") && svg.contains("width=\"127.00mm\""));
    assert!(super::words_of(&svg).contains("run 1 guided: true error"));
    assert!(table.contains("run 1 guided: HSI residual,1,"));
}

#[test]
fn drawn_classes_go_out_as_shapes_and_as_a_map_and_come_back_the_same() {
    let mut window = Window::on_the_map();
    window.draw_a_class(64.0);
    window.harness.state_mut().tabs.classes.state.drawn[0].class = ringfuse_core::Class::new("<wet> \"sand\" µ", 5);
    let wanted = window.app().tabs.classes.state.drawn[0].class.clone();
    window.wait(|window| window.class_sizes() == [(wanted.name.clone(), 128)]);
    let files = [("Shapes…", "drawn.gpkg"), ("Shapes…", "drawn.geojson"), ("Class map…", "drawn.tif")];
    for (button, name) in files {
        window.click(button);
        window.save_as(name);
    }
    let scene = window.app().work.loaded.as_ref().unwrap().scene.clone();
    let map = ndarray::Array2::from_shape_fn((64, 64), |(row, col)| {
        u16::from((4..12).contains(&row) && (4..20).contains(&col))
    });
    for (_, name) in files {
        let labels = ringfuse_io::classes_from(&scene, &ringfuse_io::Input::new(window.path(name))).unwrap().labels;
        assert_eq!((&labels.map, labels.classes), (&map, vec![wanted.clone()]), "{name}");
    }
    let geojson: serde_json::Value =
        serde_json::from_slice(&std::fs::read(window.path("drawn.geojson")).unwrap()).unwrap();
    let corner = &geojson["features"][0]["geometry"]["coordinates"][0][0];
    assert!((corner[0].as_f64().unwrap() - 9.0).abs() < 0.01 && (corner[1].as_f64().unwrap() - 45.16).abs() < 0.01);

    window.export_picture("Classes over");
    let svg = window.saved_text("classes.svg");
    for text in [
        ">easting (m)<",
        ">northing (m)<",
        ">500000<",
        ">100 m<",
        ">&#60;wet&#62; &#34;sand&#34; µ<",
        ">grey: 835, 655, 550 nm; classes at 55 %<",
    ] {
        assert!(svg.contains(text), "{text}");
    }
    roxmltree::Document::parse(&svg).unwrap();
}

#[test]
fn each_class_of_a_vector_file_is_laid_over_its_field_spectrum() {
    let mut window = Window::on_the_map();
    let point = |name: &str, plot: u8, at: egui::Vec2| {
        let coordinates = [499_805.0 + 10.0 * at.x, 5_000_635.0 - 10.0 * at.y];
        serde_json::json!({"type": "Feature", "properties": {"plot": plot, "cover": name}, "geometry": {"type": "Point", "coordinates": coordinates}})
    };
    let features = [point("oak", 7, vec2(32.0, 32.0)), point("sand", 7, vec2(1.0, 2.0))];
    let file = serde_json::json!({"type": "FeatureCollection", "crs": {"type": "name", "properties": {"name": "EPSG:32632"}}, "features": features});
    std::fs::write(window.path("plots.geojson"), file.to_string()).unwrap();
    window.open_by_path("plots.geojson");
    window.wait(|window| window.class_sizes() == [("oak".into(), 1), ("sand".into(), 1)]);
    window.open_library(&[("Oak", [32, 32]), ("dune", [1, 2])]);
    window.wait_for_text("Spectrum for sand");
    window.click("Export Mean spectra");
    let svg = window.saved_text("classes.svg");
    for text in [" oak, ", "° from dune ", " library ×1e-4 ", " ± 1 standard deviation ", " wavelength (nm) "] {
        assert!(format!(" {} ", super::words_of(&svg)).contains(text), "{text}");
    }
    window.choose("Attribute", "plot");
    window.wait(|window| window.class_sizes() == [("7".into(), 2)]);
}

#[test]
fn classes_lie_over_grey_in_the_colours_that_they_are_given() {
    let mut window = Window::with_reference();
    window.click("Classes");
    window.picture("Classes over");
    let name = window.class_sizes()[0].0.clone();
    window.harness.get_by_label(&format!("Colour of {name}"));
    let state = &mut window.harness.state_mut().tabs.classes.state;
    state.hidden.clear();
    state.colours.insert(name.clone(), [0, 0, 255]);
    let overlay = |window: &Window| window.app().tabs.classes.overlay.value().unwrap()[0].clone();
    window.wait(|window| overlay(window).legend.contains(&(name.clone(), egui::Color32::BLUE)));
    let (picture, found) = (overlay(&window), window.app().tabs.classes.found.value().unwrap());
    let is_pure_blue = |colour: &&egui::Color32| colour.r() == colour.g() && colour.b() > colour.r();
    assert_eq!(picture.colours().iter().filter(is_pure_blue).count(), found.statistics[0].pixels);
}

#[test]
fn a_match_that_is_hardly_better_than_the_next_is_unsure_and_stays_out_of_the_legend() {
    let mut window = Window::on_the_map();
    window.draw_a_class(64.0);
    window.open_library(&[("one", [10, 8]), ("its twin", [10, 8])]);
    window.wait(|window| {
        window.harness.query_by(|node| node.value().is_some_and(|text| text.starts_with("Unsure: "))).is_some()
    });
    window.click("Export Mean spectra");
    assert!(!window.saved_text("classes.svg").contains("° from"));
}
