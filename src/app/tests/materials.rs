use super::Window;
use crate::app::session::Session;
use crate::app::session::materials::{Layer, Recipe};
use egui::accesskit::Role;
use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::Queryable;
use ndarray::Array3;
use ringfuse_core::Cube;
use ringfuse_core::materials::{Classifier, Effort, fusion_benefit};
use ringfuse_io::Input;

impl Window {
    /// The Materials tab on a fused pair, with plots that are numbered 5 or 9 by their brightness, and a pixel of 12.
    fn on_materials() -> Self {
        let mut window = Self::with_reference();
        let truth = ringfuse_io::read(window.path("truth.tif")).unwrap().into_values();
        let number = |row, col| if truth[[5, row, col]] > truth[[25, row, col]] { 5.0 } else { 9.0 };
        let mut plots = Array3::from_shape_fn((1, 64, 64), |(_, row, col)| {
            number(row, col) * f32::from(row % 16 < 8 && col % 16 < 8)
        });
        plots[[0, 63, 63]] = 12.0;
        ringfuse_io::write(window.path("plots.tif"), &Cube::new(plots), false).unwrap();
        window.click("Materials");
        window.wait_for_text("k-means clusters");
        window.open_by_path("plots.tif");
        window.wait_for_text("Class 12 (1)");
        window
    }

    fn type_expression(&mut self, text: &str) {
        self.harness.get_by_role_and_label(Role::TextInput, "Expression").focus();
        self.harness.run_steps(2);
        self.press(Modifiers::COMMAND, Key::A);
        self.harness.get_by_role_and_label(Role::TextInput, "Expression").type_text(text);
        self.press(Modifiers::NONE, Key::Enter);
    }
}

#[test]
fn classes_are_mapped_with_their_numbers_and_fusion_gets_its_verdict() {
    let mut window = Window::on_materials();
    window.picture("Map from the fused cube");
    window.click("Save map…");
    let map = ringfuse_io::read_labels(&Input::new(window.save_as("map.tif"))).unwrap();
    assert!(map.numbers == [5, 9] && map.map.iter().all(|&label| label > 0));

    window.click("Did fusion help?");
    window.choose("Classifier", "Spectral angle");
    let (scene, fused) = (window.app().work.loaded.clone().unwrap().scene.clone(), window.app().work.cube().unwrap());
    let labels = ringfuse_io::classes_from(&scene, &Input::new(window.path("plots.tif"))).unwrap().labels;
    let benefit = fusion_benefit(&scene, &*fused, &labels, Classifier::Angle, &Effort::default()).unwrap();
    window.wait_for_text(&benefit.verdict());
    window.click("Separability");
    window.wait_for_text("Class 5 and Class 9: best parted at");
    window.choose("Work on", "MSI");
    window.picture("Map from the MSI");
}

#[test]
fn layers_name_their_faults_are_saved_and_come_back_with_the_session() {
    let mut window = Window::on_materials();
    window.click("Layers");
    window.click("Formula");
    window.type_expression("r2200 / r800");
    window.wait_for_text("asks for 2200 nm");
    window.type_expression("b3 - b1");
    window.wait_for_text("b3 - b1, from the fused cube");
    window.click("Save layer…");
    let (saved, fused) = (window.save_as("layer.tif"), window.app().work.shown().unwrap().fusion.cube().unwrap());
    let wanted = fused.values()[[2, 7, 9]] - fused.values()[[0, 7, 9]];
    assert!((ringfuse_io::read(saved).unwrap().values()[[0, 7, 9]] - wanted).abs() < 1e-6);
    window.click("Unmix");
    window.click("Class means");
    window.picture("Residual (RMSE)");
    window.click("PCA");
    window.picture("PC 4");
    window.choose("In Fuse", "In place of Difference");
    window.control(Key::S);
    let path = window.save_as("work.ringfuse");

    let mut again = Window::on(window.folder, &["work.ringfuse"]);
    again.picture("PC 4");
    again.click("Fuse");
    again.picture("Principal components");
    assert!(!again.shows("Fused - reference"));
    let mut damaged = Session::open(&path).unwrap();
    damaged.tabs.materials.layers.push(Layer { id: 9, recipe: Recipe::Pca(usize::MAX) });
    damaged.save(&path, &[], true).unwrap();
    assert!(Session::open(&path).err().unwrap().to_string().contains("a layer"));
}

#[test]
fn a_lasso_lights_its_pixels_in_both_tabs_and_becomes_a_class() {
    let mut window = Window::on_materials();
    window.click("Scatter plot");
    let plot = window.picture("Cloud of pixels");
    window.harness.hover_at(plot.lerp_inside(vec2(0.5, 0.01)));
    window.harness.drag_at(plot.lerp_inside(vec2(0.5, 0.01)));
    for corner in [vec2(0.5, 0.5), vec2(0.5, 1.0), vec2(0.0, 1.0), vec2(0.0, 0.0)] {
        window.harness.hover_at(plot.lerp_inside(corner));
        window.harness.run_steps(2);
    }
    window.harness.drop_at(plot.left_top());
    window.wait_for_text("It holds");
    // The loop is the left half of the plot, whose x is the band nearest to 650 nm.
    let edge = window.app().tabs.materials.state.lasso[0][0];
    let fused = window.app().work.shown().unwrap().fusion.cube().unwrap().into_values();
    let wanted = fused.slice(ndarray::s![17, .., ..]).iter().filter(|&&value| f64::from(value) < edge).count();
    window.click("Fuse");
    window.wait_for_text("yellow pixels");
    window.click("Materials");
    window.click("Make a class");
    window.click("Classes");
    window.wait(|window| window.class_sizes().len() == 1);
    let held = window.class_sizes()[0].1;
    assert!(wanted > 100 && held.abs_diff(wanted) < 10, "{held} of {wanted}");
}

#[test]
fn a_cube_that_is_opened_alone_is_matched_against_a_library() {
    let folder = tempfile::tempdir().unwrap();
    super::write_scene(folder.path(), 32);
    let cube = ringfuse_io::read(folder.path().join("truth.tif")).unwrap();
    let row = |band: usize| {
        let [first, second] = [0, 31].map(|at| 100.0 * cube.values()[[band, at, at]]);
        format!("{},{first},{second}\n", cube.bands()[band].wavelength_nm.unwrap())
    };
    let table = "nm,north,south\n".to_owned() + &(0..40).map(row).collect::<String>();
    std::fs::write(folder.path().join("field.csv"), table).unwrap();
    let mut window = Window::on(folder, &["truth.tif"]);
    window.picture("Cube");
    window.click("Materials");
    window.click("From a library");
    window.wait_for_text("Open a spectral library first");
    window.open_by_path("field.csv");
    window.wait_for_text("there is no accuracy");
    window.click("Save map…");
    let map = ringfuse_io::read_labels(&Input::new(window.save_as("map.tif"))).unwrap();
    assert_eq!((map.map[[0, 0]], map.map[[31, 31]], &*map.classes[1].name), (1, 2, "south"));
    window.click("north");
    window.wait_for_text("At least two spectra are needed");
    window.click("Did fusion help?");
    window.wait_for_text("This needs a pair");
}
