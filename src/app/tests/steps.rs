//! The sensor model's controls: a kernel from a file, and the steps' switches.

use super::Window;
use egui_kittest::kittest::Queryable;
use ringfuse_core::Step;

#[test]
fn a_kernel_from_a_file_becomes_the_blur_and_is_shown() {
    let mut window = Window::open(&["hsi.tif", "msi.tif"]);
    window.wait_for_runs(1);
    let path = window.path("kernel.csv");
    std::fs::write(&path, "1,1,1,1\n1,6,6,1\n1,6,6,1\n1,1,1,1\n").unwrap();
    window.click("Settings");
    window.choose("Blur", "Kernel from a file…");
    window.enter_path(&path);
    window
        .wait(|window| window.app().work.loaded.as_ref().is_some_and(|loaded| !loaded.scene.sensors().blur_estimated));
    let weights = &window.app().work.loaded.as_ref().unwrap().scene.sensors().psf;
    assert!((weights.fold(0.0, |most: f64, &weight| most.max(weight)) - 6.0 / 36.0).abs() < 1e-4);
    window.click("Close the drawer");
    window.show_plot("Blur");
    window.wait_for_text("The blur's weights");
}

#[test]
fn a_step_that_is_switched_off_no_longer_acts() {
    let denoises = |window: &Window| {
        let run = window.app().work.shown().filter(|run| run.assessment.is_some());
        run.map(|run| run.fusion.report.steps.iter().any(|action| action.step == Step::Denoise))
    };
    let mut window = Window::open(&["hsi.tif", "msi.tif"]);
    window.wait(|window| denoises(window) == Some(true));
    window.click("Advanced");
    for label in ["Steps", "denoise"] {
        window.harness.get_by_label(label).click_accesskit();
        window.harness.run_steps(3);
    }
    window.wait(|window| {
        window.app().work.loaded.as_ref().is_some_and(|loaded| loaded.setup.recipe.options.without == [Step::Denoise])
    });
    window.click("Run");
    window.wait(|window| denoises(window) == Some(false));
}
