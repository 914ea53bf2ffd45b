use super::{Window, write_scene};
use crate::app::tabs::fuse::plots::convergence;
use egui::accesskit::Role;
use egui::{Key, Modifiers, vec2};
use egui_kittest::kittest::Queryable;
use ringfuse_core::{Ending, Method, Rank};

impl Window {
    /// As a new user has it, on a small scene with a reference.
    fn untouched() -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_scene(folder.path(), 64);
        let mut window = Self::as_it_opens(folder, &["msi.tif", "truth.tif", "hsi.tif"]);
        window.wait_for_runs(1);
        window
    }

    fn slider(&self, label: &str) -> egui::Rect {
        self.harness.get_by_role_and_label(Role::Slider, label).rect()
    }
}

#[test]
fn the_curve_starts_at_the_interpolated_hsi_names_the_stages_and_can_be_wound_back() {
    let mut window = Window::with_reference();
    let chart = convergence(&window.app().work);
    let names: Vec<&str> = chart.named.iter().map(|(_, name, _)| name.trim_end_matches(", best")).take(5).collect();
    assert_eq!(names, ["interpolated HSI", "regression", "denoised MSI", "remainder", "ring"]);
    assert!(chart.series.iter().any(|series| series.name.contains(": objective") && !series.points.is_empty()));
    let errors = chart.series[0].points.clone();
    assert!(errors[0][0] == 0.0 && errors[4][1] < 0.5 * errors[0][1], "{errors:?}");

    window.show_plot("All curves");
    for (index, name) in [(0, "interpolated HSI"), (4, "iteration 1")] {
        window.set("Rewind", index as f64);
        window.picture(&format!("Run 1: {name}"));
        window.wait(|window| window.app().work.shown().unwrap().scores.is_some());
        assert!((window.app().work.shown().unwrap().scores.unwrap().rmse / errors[index][1] - 1.0).abs() < 1e-3);
    }
    window.set("Rewind", (errors.len() - 1) as f64);
    assert_eq!(window.app().work.shown().unwrap().name(), "1 guided");
}

#[test]
fn on_small_data_each_control_answers_or_says_why_not() {
    let mut window = Window::untouched();
    window.click("Advanced");
    assert!(window.shows("R3 = 1 is a tensor train") && window.shows("from 26,624 observations"));
    window.set("Iterations", 14.0);
    window.wait_for_runs(2);
    let report = &window.app().work.shown().unwrap().fusion.report;
    assert_eq!((report.history.len(), report.ending), (14, Ending::IterationLimit));
    assert!(window.shows("Much the same as run 1: the fit has settled"));
    window.click("Stop early");
    window.wait_for_runs(3);
    assert!(window.shows("it stopped early"));
    window.set("λ", 0.002);
    window.wait_for_runs(4);
    assert!(window.shows("λ is still below the weakest singular value"));

    // However many runs one drag starts, they share a row.
    let slider = window.slider("λ");
    window.harness.hover_at(slider.center());
    window.harness.drag_at(slider.center());
    window.wait_for_runs(5);
    window.harness.hover_at(slider.right_center() + vec2(9.0, 0.0));
    window.wait_for_text("G3 keeps 1 of");
    window.harness.drop_at(slider.right_center() + vec2(9.0, 0.0));
    window.wait_for_runs(5);
    assert!(!window.shows("Much the same"));
}

#[test]
fn ranks_opens_around_the_run_on_show_grows_past_its_edge_and_shows_pictures() {
    let mut window = Window::with_reference();
    window.set("R1", 3.0);
    window.set("R2", 6.0);
    window.click("Run");
    window.wait_for_runs(2);
    window.click("Ranks");
    window.click("Sweep");
    window.wait(|window| window.app().tabs.ranks.state.results.is_some() && !window.app().tabs.ranks.is_busy());
    let cells = window.app().tabs.ranks.state.results.clone().unwrap().cells;
    let own = cells.iter().find(|cell| (cell.method, cell.rank) == (Method::GUIDED, Rank::new(3, 6, 1))).unwrap();
    assert!((own.psnr.unwrap() - window.app().work.shown().unwrap().scores.unwrap().psnr).abs() < 0.05);
    assert!(cells.iter().min_by(|a, b| a.error().total_cmp(&b.error())).unwrap().rank.r2 > 20);
    window.harness.get_by_label("Guided at rank 3,6,1, λ 0.001").hover();
    window.picture("This cell's cube");
}

#[test]
fn keys_turn_the_lessons_and_move_their_own_controls() {
    let mut window = Window::with_reference();
    window.click("New to this? The Learn tab explains how a ring fuses.");
    window.wait_for_text("of this band's variance");
    let band = window.app().work.view.band;
    (0..3).for_each(|_| window.press(Modifiers::NONE, Key::PageDown));
    window.wait_for_text("The objective, as a root mean square, falls");
    window.press(Modifiers::NONE, Key::ArrowRight);
    window.picture("After iteration 2");
    window.press(Modifiers::NONE, Key::PageUp);
    assert_eq!((window.app().tabs.learn.state.lesson, window.app().work.view.band), (2, band));
}

#[test]
fn the_lessons_on_coupling_the_guide_and_registration_find_what_they_teach() {
    let mut window = Window::with_reference();
    window.click("Learn");
    window.click("8  Coupling");
    window.wait_for_text("With both, the true error is");
    for lost in
        ["Without the MSI, the error in its fine detail rises", "Without the HSI, the error in its spectra rises"]
    {
        window.press(Modifiers::NONE, Key::ArrowRight);
        assert!(window.shows(lost) && window.shows("the true error rises"), "{lost}");
    }
    window.click("9  The guide");
    window.wait_for_text("With this step the true error falls");
    window.picture("Step 1: regression");
    window.click("10  Registration");
    window.wait_for_text("The HSI was moved by 3");
    assert!(
        ["2.9.", "3.0.", "3.1."]
            .iter()
            .any(|found| window.shows(&format!("finds {found} With it, the true error falls")))
    );
}

#[test]
fn the_lesson_on_local_rings_shows_each_place_s_rank_and_what_the_groups_earn() {
    let mut window = Window::with_reference();
    window.click("Learn");
    window.click("11  Local rings");
    window.picture("Its spectral rank");
    window.press(Modifiers::NONE, Key::ArrowRight);
    window.picture("And for each group");
    assert!(window.shows("With this step the true error falls"));
}

#[test]
fn ranks_opens_on_a_method_whose_rank_matters_and_ends_in_advice() {
    let mut window = Window::untouched();
    window.click("Ranks");
    window.click("Sweep");
    window.wait_for_text("Take rank");
    for part in ["A smaller R2 blurs the detail", "A smaller R1 has too few spectra", "A larger ring fits the noise"] {
        assert!(window.shows(part), "{part}");
    }
    let scene = window.app().work.loaded.clone().unwrap().scene.clone();
    let fused_at =
        scene.afresh(&Default::default()).unwrap().fuse(&ringfuse_core::Settings::new(Method::NCTRF)).unwrap();
    assert!(window.shows(&format!("The automatic rank is {}.", fused_at.report.rank.unwrap())));
}

#[test]
fn nctrf_opens_with_an_automatic_lambda_and_local_rings_show_their_ranks() {
    let mut window = Window::untouched();
    window.choose("Method", "NCTRF");
    window.wait_for_runs(2);
    let run = window.app().work.shown().unwrap().clone();
    assert!(run.settings.automatic_lambda && run.fusion.report.lambda.is_some());
    window.set("λ", 77.0);
    window.wait_for_runs(3);
    assert_eq!(window.app().work.shown().unwrap().fusion.report.lambda, Some(77.0));

    window.choose("Method", "Local NCTRF");
    window.wait_for_runs(4);
    window.harness.state_mut().tabs.fuse.state.set_shown(crate::app::session::fuse::Pane::SpectralRank, true);
    let most = window.app().work.shown().unwrap().fusion.report.spectral_rank.unwrap() as f32;
    window.picture("Spectral rank");
    let ranks = window.pane("Spectral rank");
    assert!((0..64).all(|at| ranks.value_at([at, at]).is_some_and(|rank| (1.0..=most).contains(&rank))));
}
