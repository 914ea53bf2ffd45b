use super::Window;
use egui::{Key, vec2};
use ringfuse_core::{Blur, Ending, Rank};

#[test]
fn it_opens_on_the_sample_with_nctrf_then_guided_and_comes_to_rest() {
    let mut window = Window::on(tempfile::tempdir().unwrap(), &[]);
    window.wait_for_runs(2);
    window.wait(|window| window.app().work.runs.list.all.iter().all(|run| run.scores.is_some()));
    let runs = &window.app().work.runs.list.all;
    assert_eq!([runs[0].name(), runs[1].name()], ["1 nctrf", "2 guided"]);
    assert!(runs[1].scores.unwrap().psnr > runs[0].scores.unwrap().psnr + 1.0);
    assert!(!window.app().work.unsaved);
    window.picture("Fused - reference");
    window.spectrum("± standard error");
    window.wait(|window| !window.harness.ctx.has_requested_repaint());
}

#[test]
fn a_rank_is_set_its_rmse_streams_in_and_stop_keeps_the_last_iterate() {
    let mut window = Window::with_reference();
    window.choose("Method", "NCTRF");
    window.set("R1", 2.0);
    window.set("R2", 30.0);
    window.set("Iterations", 500_000.0);
    window.click("Advanced");
    window.set("Tolerance", 0.0);
    window.click("Run");
    window.wait(|window| window.app().work.runs.get(2).is_some_and(|run| run.fusion.report.history.len() >= 3));
    window.click("Stop");
    window.wait_for_runs(2);
    let run = window.app().work.shown().unwrap();
    let report = &run.fusion.report;
    assert_eq!((report.rank, report.ending), (Some(Rank::new(2, 30, 2)), Ending::Stopped));
    assert!((report.history.last().unwrap().reference_rmse.unwrap() / run.scores.unwrap().rmse - 1.0).abs() < 1e-3);
    assert_eq!(run.repeating_settings().iterations, Some(report.history.len()));
}

#[test]
fn a_run_that_gives_way_to_another_method_keeps_its_row() {
    let mut window = Window::with_reference();
    window.choose("Method", "NCTRF");
    window.set("Iterations", 500_000.0);
    window.click("Run");
    window.wait(|window| window.app().work.runs.get(2).is_some_and(|run| !run.fusion.report.history.is_empty()));
    window.click("Advanced");
    window.click("Rerun when a control changes");
    window.choose("Method", "Cubic");
    window.wait_for_runs(3);
    let runs = &window.app().work.runs.list.all;
    assert_eq!(Vec::from_iter(runs.iter().map(|run| run.name())), ["1 guided", "2 nctrf", "3 cubic"]);
    assert_eq!(runs[1].fusion.report.ending, Ending::Stopped);
}

#[test]
fn the_switch_reruns_on_any_change_and_an_old_run_brings_its_settings_back() {
    let mut window = Window::with_reference();
    window.click("Advanced");
    window.click("Rerun when a control changes");
    window.click("Settings");
    window.set("λ", 100.0);
    window.wait_for_runs(2);
    window.choose("Blur", "Gaussian");
    window.wait_for_runs(3);
    let third = window.app().work.shown().unwrap();
    assert_eq!((third.settings.lambda, third.setup.recipe.options.blur), (100.0, Blur::Gaussian(4.0)));

    window.click("Table");
    window.click("More for run 1");
    window.click("Restore its settings");
    window.wait(|window| window.app().work.shown().is_some_and(|run| run.id == 1));
    let work = &window.app().work;
    assert_eq!((work.settings.lambda, work.form.options.blur, work.runs.list.all.len()), (1e-3, Blur::Estimate, 3));
}

#[test]
fn r1_passes_r3_without_taking_it_along() {
    let mut window = Window::with_reference();
    for r1 in [2.0, 1.0, 6.0] {
        window.set("R1", r1);
    }
    assert_eq!(window.app().work.settings.rank.map(|rank| (rank.r1, rank.r3)), Some((6, 1)));
}

#[test]
fn an_error_in_the_data_settings_goes_once_they_are_mended() {
    let mut window = Window::with_reference();
    window.harness.state_mut().work.form.options.skip_bands = vec![900];
    window.wait_for_text("there is no band 901");
    window.harness.state_mut().work.form.options.skip_bands = vec![9];
    window.wait(|window| !window.shows("there is no band 901"));
}

#[test]
fn a_failure_in_the_worker_is_shown_and_earlier_runs_stay() {
    let mut window = Window::with_reference();
    window.choose("Method", "NCTRF");
    window.set("R2", 900_000.0);
    window.click("Run");
    window.wait_for_text("of memory");
    assert_eq!(window.app().work.shown().map(|run| run.id), Some(1));
    window.click("Dismiss");
    assert!(!window.shows("of memory"));
}

#[test]
fn a_click_pins_a_pixel_and_its_spectrum_is_plotted() {
    let mut window = Window::with_reference();
    let pane = window.picture("Fused:");
    let pixel = pane.min + pane.size() * vec2(10.5, 20.5) / 64.0;
    window.click_at(pixel);
    assert_eq!(window.app().work.pins, [[10, 20]]);
    let pinned = |window: &Window| {
        window.app().tabs.fuse.spectra.value()?.chart.series.iter().find(|series| series.name == "pin 10, 20").cloned()
    };
    window.wait(|window| pinned(window).is_some());
    let fused = window.app().work.shown().unwrap().fusion.cube().unwrap();
    let [nm, value] = pinned(&window).unwrap().points[7];
    assert!(nm == 505.0 && (value - f64::from(fused.values()[[7, 20, 10]])).abs() < 1e-5);
    window.click_at(pixel);
    assert!(window.app().work.pins.is_empty());
}

#[test]
fn keys_step_over_bands_that_are_switched_off() {
    let mut window = Window::with_reference();
    window.click("Settings");
    window.click("Bands and window");
    window.click("HSI off");
    window.harness.event(egui::Event::Text("12-13".into()));
    window.harness.key_press(Key::Enter);
    window.wait(|window| window.app().work.loaded.as_ref().unwrap().scene.header().good_bands().len() == 38);
    window.set("Band", 11.0);
    window.harness.key_press(Key::ArrowRight);
    window.harness.run_steps(2);
    assert_eq!(window.app().work.view.band, Some(13));
}

#[test]
fn without_a_reference_the_residuals_and_the_check_stand_in() {
    let mut window = Window::open(&["hsi.tif", "msi.tif"]);
    window.toggle_pane("Other residual");
    window.toggle_pane("Error map");
    for title in ["Residual: fused - HSI", "Residual: fused - MSI", "RMSE against the HSI"] {
        window.picture(title);
    }
    window.wait(|window| window.app().work.shown().unwrap().check.is_some());
    let run = window.app().work.shown().unwrap();
    assert!(run.scores.is_none() && run.check.unwrap().psnr > 20.0);
    window.click("Table");
    assert!(window.shows("PSNR") && !window.shows("Check run"));
}

#[test]
fn a_rectangle_is_tuned_on_and_the_whole_scene_goes_to_a_file() {
    let mut window = Window::with_reference();
    window.click("Settings");
    window.click("Rectangle…");
    let overview = window.picture("MSI, 64×64");
    window.drag(overview.lerp_inside(vec2(0.26, 0.26)), overview.lerp_inside(vec2(0.76, 0.885)));
    window.click("Use the rectangle");
    window.wait_for_runs(2);
    assert_eq!(window.app().work.shown().unwrap().fusion.cube().unwrap().values().dim(), (40, 40, 32));
    window.control(Key::E);
    window.click("The whole scene");
    window.click("Save as…");
    assert_eq!(ringfuse_io::read(window.save_as("whole.tif")).unwrap().values().dim(), (40, 64, 64));
}

impl Window {
    /// Starts NCTRF for longer than any test lasts, and waits for its first iterates.
    fn run_on_and_on(&mut self) {
        self.choose("Method", "NCTRF");
        self.set("R1", 1.0);
        self.set("R2", 2.0);
        self.set("Iterations", 500_000.0);
        self.click("Advanced");
        self.set("Tolerance", 0.0);
        self.click("Run");
        self.wait(|window| window.app().work.runs.get(2).is_some_and(|run| run.fusion.report.history.len() >= 30));
    }
}

#[test]
fn a_change_of_data_stops_the_run_and_nothing_of_it_passes_for_the_new_data() {
    let mut window = Window::view_truth();
    window.choose("Data", "Simulate a pair");
    window.wait_for_runs(1);
    window.press(egui::Modifiers::NONE, Key::P);
    window.spectrum("pin 32, 32");
    window.run_on_and_on();
    window.click("Settings");
    window.set("Ratio", 8.0);
    window.wait(|window| window.app().work.loaded.as_ref().unwrap().scene.ratio() == 8.0);
    assert!(window.app().work.runs.progress().is_none());
    let chart = crate::app::tabs::fuse::plots::convergence(&window.app().work);
    assert!(chart.series.iter().all(|series| series.points.is_empty()));
    window.spectrum("pin 32, 32: HSI");
}

#[test]
fn a_worse_run_is_shown_on_the_same_scales_and_its_row_is_whole() {
    use egui_kittest::kittest::Queryable;
    let mut window = Window::with_reference();
    let titles = ["RMSE per pixel", "Fused - reference"];
    window.toggle_pane("Error map");
    window.click("Table");
    let first = titles.map(|title| window.pane(title));
    window.run_on_and_on();
    let rmse = window.app().work.shown().unwrap().fusion.report.history.last().unwrap().reference_rmse.unwrap();
    assert!(window.app().work.runs.is_active(2) && window.shows(&ringfuse_core::analysis::figure(rmse)));
    window.click("Stop");
    window.wait_for_runs(2);
    window.picture("Fused: run 2");
    window.picture("RMSE per pixel");
    let second = titles.map(|title| window.pane(title));
    assert!(second.iter().zip(&first).all(|(second, first)| second.scale == first.scale));
    let brightness =
        |picture: &crate::app::figure::Picture| picture.colours().iter().map(|colour| colour.intensity()).sum::<f32>();
    assert!(brightness(&second[0]) > brightness(&first[0]));

    let iterations = window.app().work.shown().unwrap().fusion.report.history.len();
    let text = format!("{iterations}, stopped");
    let font = egui::TextStyle::Body.resolve(&window.harness.ctx.global_style());
    let whole =
        window.harness.ctx.fonts_mut(|fonts| fonts.layout_no_wrap(text.clone(), font, egui::Color32::RED)).size().x;
    assert!(window.harness.get_by_label(&text).rect().width() >= whole - 0.5);
}

#[test]
fn on_a_projector_the_three_steps_fit_and_leave_three_quarters_to_four_panes_and_two_plots() {
    use egui::accesskit::Role;
    use egui_kittest::kittest::Queryable;
    let mut window = Window::open(&["hsi.tif", "msi.tif"]);
    window.harness.set_size(vec2(1280.0, 720.0));
    window.wait_for_text("Details…");
    let panes = ["HSI", "MSI", "Fused: run 1", "Residual: fused - HSI"].map(|title| window.picture(title));
    assert!(panes.iter().all(|pane| pane.width() > 250.0), "{panes:?}");
    assert_eq!([Role::Image, Role::Figure].map(|role| window.harness.query_all_by_role(role).count()), [4, 2]);
    let [row, save] = ["1 guided", "Save fused cube…"].map(|label| window.harness.get_by_label(label).rect());
    assert!(row.bottom() < save.top() && save.bottom() < 720.0 - 26.0);
    // The button spans the sidebar but for its margins, and the two bars take 63 rows.
    assert!((1280.0 - save.width() - 17.0) * (720.0 - 63.0) > 0.75 * 1280.0 * 720.0, "{save:?}");
}

#[test]
fn the_table_has_no_empty_column() {
    let mut window = Window::with_reference();
    window.choose("Method", "Cubic");
    window.click("Run");
    window.wait_for_runs(2);
    window.click("Table");
    assert!(window.shows("Rank") && window.shows("λ"));
    window.click("More for run 1");
    window.click("Remove");
    assert!(window.shows("MSI fit") && !window.shows("λ"));
}

#[test]
fn only_a_rank_that_was_set_by_hand_is_called_too_large() {
    let mut window = Window::on(tempfile::tempdir().unwrap(), &[]);
    window.wait_for_runs(2);
    window.click("Advanced");
    let (scene, run) = (window.app().work.loaded.clone().unwrap().scene.clone(), window.app().work.shown().unwrap());
    assert!(run.fusion.report.rank.unwrap().unknowns(144, 144, 200) > crate::app::widgets::observations(&scene));
    assert!(window.shows("unknowns") && !window.shows("Too many"));
    window.click("Automatic rank");
    assert!(window.app().work.settings.rank.is_some() && !window.shows("Too many"));
    window.set("R2", 200.0);
    assert!(window.shows("Too many"));
}
