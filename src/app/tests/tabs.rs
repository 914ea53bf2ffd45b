use super::Window;
use egui::vec2;
use ringfuse_core::{Method, Rank};

impl Window {
    pub(super) fn sweep(&mut self) {
        self.click("Ranks");
        self.choose("Method", "NCTRF");
        self.click("Grow past the edge");
        self.set("R1", 2.0);
        self.set("R1 up to", 3.0);
        self.set("Steps", 2.0);
        self.set("R2", 8.0);
        self.set("R2 up to", 40.0);
        self.click("Sweep");
        self.wait(|window| window.app().tabs.ranks.state.results.is_some() && !window.app().tabs.ranks.is_busy());
    }

    /// Compares the guided ring with cubic interpolation.
    pub(super) fn compare(&mut self) {
        self.click("Compare");
        let left_alone =
            |method: &Method| method.trains() || ["guided", "guide", "ctrf", "cubic"].contains(&method.name());
        for method in Method::all().into_iter().filter(|method| !left_alone(method)) {
            self.click(method.spec().label);
        }
        self.control(egui::Key::Enter);
        self.wait(|window| window.app().tabs.compare.state.rows.len() == 2 && !window.app().tabs.compare.is_busy());
    }

    pub(super) fn class_sizes(&self) -> Vec<(String, usize)> {
        let found = self.app().tabs.classes.found.value();
        found.iter().flat_map(|found| &found.statistics).map(|class| (class.class.name.clone(), class.pixels)).collect()
    }

    /// Draws a rectangle of 16×8 pixels on a scene that is `side` wide.
    pub(super) fn draw_a_class(&mut self, side: f32) {
        self.click("Classes");
        self.click("Drawing");
        let image = self.picture("Classes over");
        self.drag(image.lerp_inside(vec2(4.0, 4.0) / side), image.lerp_inside(vec2(20.0, 12.0) / side));
        self.wait(|window| window.class_sizes() == [("Class 1".into(), 128)]);
    }
}

#[test]
fn a_click_on_a_method_s_title_shows_it_beside_the_truth_and_the_networks_start_unticked() {
    let mut window = Window::with_reference();
    window.compare();
    assert!(window.app().tabs.compare.state.chosen.iter().all(|settings| !settings.method.trains()));
    let (small, title) = (window.picture("Δ Cubic"), window.picture("Cubic").left_top() + vec2(12.0, -9.0));
    window.click_at(title);
    assert!(window.picture("Δ Cubic").width() > small.width() - 1.0 && !window.shows("Δ Guided"));
}

#[test]
fn a_sweep_fills_its_grid_and_a_click_opens_that_run() {
    let mut window = Window::with_reference();
    window.sweep();
    assert!(window.shows("The automatic rank is"));
    let cells = window.app().tabs.ranks.state.results.clone().unwrap().cells;
    assert_eq!(cells.len(), 4);
    window.click("NCTRF at rank 3,40,3, λ 0.001");
    window.wait_for_runs(2);
    let cell = cells.iter().find(|cell| cell.rank == Rank::new(3, 40, 3)).unwrap();
    assert!((window.app().work.shown().unwrap().scores.unwrap().psnr - cell.psnr.unwrap()).abs() < 1e-3);

    window.click("Settings");
    window.choose("Blur", "Gaussian");
    window.click("Ranks");
    window.wait_for_text("have changed since the last sweep");
    assert!(!window.shows("NCTRF at rank 3,40,3"));
}

#[test]
fn undo_brings_a_removed_class_back_and_then_takes_back_its_shape() {
    let mut window = Window::with_reference();
    window.draw_a_class(64.0);
    window.click("Remove Class 1");
    assert!(!window.shows("Draw Class 1"));
    window.click("Undo");
    window.wait(|window| window.shows("Draw Class 1") && window.class_sizes() == [("Class 1".into(), 128)]);
    window.click("Undo");
    window.wait(|window| window.class_sizes().iter().all(|class| class.1 == 0));
}

#[test]
fn without_a_reference_a_sweep_is_scored_on_held_out_data() {
    let mut window = Window::open(&["hsi.tif", "msi.tif"]);
    window.sweep();
    assert!(window.shows("estimated error"));
    window.click("Export NCTRF");
    window.click("Save as…");
    let table = std::fs::read_to_string(window.save_as("sweep.csv")).unwrap();
    assert_eq!(table.lines().skip(1).filter(|line| line.split(',').nth(9).unwrap().parse::<f64>().is_ok()).count(), 4);
}

#[test]
fn classes_come_from_k_means_drawings_and_maps_and_are_exported() {
    let mut window = Window::with_reference();
    window.click("Classes");
    window.wait(|window| window.class_sizes().len() == 8);
    assert_eq!(window.class_sizes().iter().map(|class| class.1).sum::<usize>(), 64 * 64);

    window.draw_a_class(64.0);
    window.click("New class");
    let image = window.picture("Classes over");
    for corner in [vec2(30.0, 30.0), vec2(40.0, 30.0), vec2(40.0, 50.0), vec2(30.0, 50.0), vec2(30.0, 30.0)] {
        window.click_at(image.lerp_inside(corner / 64.0));
    }
    window.wait(|window| window.class_sizes().get(1) == Some(&("Class 2".into(), 200)));
    let found = window.app().tabs.classes.found.value().unwrap();
    let truth = ringfuse_io::read(window.path("truth.tif")).unwrap();
    let mean = truth.values().slice(ndarray::s![5, 4..12, 4..20]).mean().unwrap();
    assert!((found.statistics[0].reference.as_ref().unwrap().mean[5] - f64::from(mean)).abs() < 1e-5);
    window.click("Library…");
    window.save_as("classes.sli");
    assert!(std::fs::read_to_string(window.path("classes.hdr")).unwrap().contains("Class 2 (fused)"));

    let halves = ringfuse_core::Cube::new(ndarray::Array3::from_shape_fn(
        (1, 16, 16),
        |(_, row, _)| if row < 4 { 1.0 } else { 2.0 },
    ));
    ringfuse_io::write(window.path("map.tif"), &halves, false).unwrap();
    window.click("File");
    window.click("Open classes…");
    window.enter_path(&window.path("map.tif"));
    window.wait(|window| window.class_sizes().iter().map(|class| class.1).eq([16 * 64, 48 * 64]));
}

#[test]
fn methods_and_a_cube_from_elsewhere_are_compared() {
    let mut window = Window::with_reference();
    window.compare();
    window.click("Add a cube…");
    window.enter_path(&window.path("truth.tif"));
    window.picture("Δ truth.tif");
    let psnr: Vec<f64> = window.app().tabs.compare.state.rows.iter().map(|row| row.entry.scores.psnr).collect();
    assert!(psnr[1] < psnr[0] && psnr[2] == f64::INFINITY, "{psnr:?}");
    window.click("Export the scores");
    assert!(std::fs::read_to_string(window.save_as("scores.tex")).unwrap().contains(r"truth.tif & \textbf{inf}"));
}

#[test]
fn every_lesson_shows_its_live_figure() {
    let mut window = Window::with_reference();
    window.click("Learn");
    window.picture("The truth");
    window.click("2  The ring");
    window.picture("Rebuilt at R2 = 40");
    window.picture("Image 4");
    window.click("G3: bands");
    window.wait_for_text("The spectra in G3");
    window.click("3  One pixel");
    window.wait_for_text("trace = ");
    window.click("4  Iterations");
    window.picture("After iteration 1");
    window.click("Step");
    window.picture("After iteration 2");
    window.click("5  Overfitting");
    window.picture("After 12 iterations");
    window.click("6  λ");
    window.set("λ", 0.0);
    window.wait_for_text("λ leaves 16 of the 16");
    window.set("λ", 1e5);
    window.wait(|window| (1..=4).any(|left| window.shows(&format!("λ leaves {left} of the 16"))));
    window.click("7  Two classes");
    window.wait_for_text("the mean angle is");
    assert_eq!(window.app().work.errors, [""; 0]);
}

#[test]
fn a_new_class_takes_neither_the_name_nor_the_colour_of_a_renamed_or_removed_one() {
    let mut window = Window::with_reference();
    window.draw_a_class(64.0);
    window.harness.state_mut().tabs.classes.state.drawn[0].class.name = "water".into();
    window.click("New class");
    window.click("Remove Class 2");
    window.click("New class");
    window.click("Undo");
    let classes: Vec<_> = window.app().tabs.classes.state.drawn.iter().map(|drawn| drawn.class.clone()).collect();
    assert_eq!(
        classes,
        [("water", 0), ("Class 2", 1), ("Class 3", 2)].map(|(name, colour)| ringfuse_core::Class::new(name, colour))
    );
}

#[test]
fn a_file_opened_by_path_is_taken_for_what_the_tab_needs() {
    let mut window = Window::with_reference();
    let map = ndarray::Array3::from_shape_fn((1, 64, 64), |(_, row, _)| if row < 4 { 1.0 } else { 2.0 });
    ringfuse_io::write(window.path("map.tif"), &ringfuse_core::Cube::new(map), false).unwrap();
    window.click("Classes");
    window.open_by_path("map.tif");
    window.wait(|window| window.class_sizes().iter().map(|class| class.1).eq([4 * 64, 60 * 64]));
    window.click("Compare");
    window.open_by_path("truth.tif");
    window.picture("Δ truth.tif");
    assert_eq!(window.app().work.form.msi.as_ref().unwrap().path, window.path("msi.tif"));
}
