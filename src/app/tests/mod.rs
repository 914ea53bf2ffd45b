//! The window, driven as a user would drive it.

mod figures;
mod files;
mod fuse;
mod map;
mod materials;
mod saving;
mod sessions;
mod steps;
mod tabs;
mod teaching;
mod trust;
mod viewer;

use super::App;
use super::preferences::Preferences;
use egui::accesskit::Role;
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use ringfuse_core::testing::{degradation, landscape};
use std::path::{Path, PathBuf};
use tempfile::TempDir;

struct Window {
    harness: Harness<'static, App>,
    folder: TempDir,
}

/// Writes `truth.tif`, `hsi.tif` and `msi.tif`.
fn write_scene(folder: &Path, side: usize) {
    let truth = landscape(side, side);
    let (hsi, msi) = ringfuse_core::simulate(&truth, &degradation(&truth, Some(30.0))).unwrap();
    for (name, cube) in [("truth.tif", truth), ("hsi.tif", hsi), ("msi.tif", msi)] {
        ringfuse_io::write(folder.join(name), &cube, false).unwrap();
    }
}

/// The texts of a drawing with a space between them, so that a name is whole however its legend wraps it.
fn words_of(svg: &str) -> String {
    let document = roxmltree::Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text")).filter_map(|node| node.text());
    texts.collect::<Vec<_>>().join(" ")
}

impl Window {
    /// For a user who has switched off "Rerun when a control changes", so that only Run starts a run.
    fn on(folder: TempDir, files: &[&str]) -> Self {
        Self::start(folder, files, false)
    }

    fn as_it_opens(folder: TempDir, files: &[&str]) -> Self {
        Self::start(folder, files, true)
    }

    fn start(folder: TempDir, files: &[&str], live: bool) -> Self {
        let files: Vec<PathBuf> = files.iter().map(|name| folder.path().join(name)).collect();
        let mut preferences = Preferences::default();
        preferences.system_dialogs = false;
        let mut app = App::new(files, preferences);
        // The harness draws frames as it is built, and small files can load within them.
        app.work.live = live;
        let harness =
            Harness::builder().with_size([1280.0, 900.0]).build_ui_state(|ui, app| app.frame_without_eframe(ui), app);
        Self { harness, folder }
    }

    /// Opens some of the files of a small scene, and waits for the first run.
    fn open(files: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        write_scene(folder.path(), 64);
        let mut window = Self::on(folder, files);
        window.wait_for_runs(1);
        window
    }

    fn with_reference() -> Self {
        Self::open(&["msi.tif", "truth.tif", "hsi.tif"])
    }

    fn app(&self) -> &App {
        self.harness.state()
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// The limit only ends a test that would otherwise hang.
    #[track_caller]
    fn wait(&mut self, done: impl Fn(&Self) -> bool) {
        let started = std::time::Instant::now();
        while !done(self) {
            assert!(started.elapsed().as_secs() < 180, "it never happened; errors: {:?}", self.app().work.errors);
            std::thread::sleep(std::time::Duration::from_millis(15));
            self.harness.step();
        }
        self.harness.run_steps(2);
    }

    #[track_caller]
    fn wait_for_runs(&mut self, count: usize) {
        self.wait(|window| {
            let work = &window.app().work;
            work.runs.list.all.len() == count
                && work.runs.progress().is_none()
                && work.shown().is_some_and(|run| run.assessment.is_some())
        });
    }

    #[track_caller]
    fn wait_for_text(&mut self, text: &str) {
        self.wait(|window| window.shows(text));
    }

    fn shows(&self, text: &str) -> bool {
        self.harness.query_all_by_label_contains(text).next().is_some()
    }

    #[track_caller]
    fn click(&mut self, label: &str) {
        let clickable =
            |node: &egui_kittest::Node| egui_kittest::kittest::NodeT::accesskit_node(node).role() != Role::Label;
        self.harness
            .query_all_by_label(label)
            .rfind(clickable)
            .unwrap_or_else(|| panic!("there is no '{label}'"))
            .click();
        self.harness.run_steps(3);
    }

    #[track_caller]
    fn set(&mut self, label: &str, value: f64) {
        let is_number = |node: &egui_kittest::Node| {
            matches!(egui_kittest::kittest::NodeT::accesskit_node(node).role(), Role::Slider | Role::SpinButton)
        };
        self.harness
            .query_all_by_label(label)
            .find(is_number)
            .unwrap_or_else(|| panic!("there is no '{label}'"))
            .set_value_accesskit(value);
        self.harness.run_steps(2);
    }

    fn choose(&mut self, list: &str, entry: &str) {
        self.harness.get_by_role_and_label(Role::ComboBox, list).click();
        self.harness.run_steps(3);
        self.click(entry);
    }

    /// Picks the upper plot of the Fuse tab, which a window of this shape offers in a list.
    fn show_plot(&mut self, label: &str) {
        self.choose("Plot", label);
    }

    /// Switches a pane of the Fuse tab on or off.
    fn toggle_pane(&mut self, label: &str) {
        self.click("Panes");
        self.click(label);
    }

    /// Answers the question for a path.
    fn enter_path(&mut self, path: &Path) {
        self.harness.run_steps(2);
        self.harness.key_press_modifiers(egui::Modifiers::COMMAND, egui::Key::A);
        self.harness.get_by_label("Path").type_text(&path.display().to_string());
        self.harness.key_press(egui::Key::Enter);
        self.harness.run_steps(3);
    }

    /// Answers the question for a path, and waits until the file is saved.
    fn save_as(&mut self, name: &str) -> PathBuf {
        let path = self.path(name);
        self.enter_path(&path);
        self.wait(|window| window.app().notice.ends_with(name));
        path
    }

    fn open_by_path(&mut self, name: &str) {
        self.control(egui::Key::L);
        self.enter_path(&self.path(name));
    }

    fn press(&mut self, modifiers: egui::Modifiers, key: egui::Key) {
        self.harness.key_press_modifiers(modifiers, key);
        self.harness.run_steps(3);
    }

    /// The picture of a pane of the Fuse tab, once it shows.
    fn pane(&mut self, title: &str) -> std::sync::Arc<super::figure::Picture> {
        self.picture(title);
        let pictures = self.app().tabs.fuse.pictures.value().unwrap();
        pictures.iter().find(|(_, picture)| picture.title.starts_with(title)).unwrap().1.clone()
    }

    /// The points of a series of the spectra plot, once it shows.
    fn spectrum(&mut self, name: &str) -> Vec<[f64; 2]> {
        let find = |window: &Self| {
            let plotted = window.app().tabs.fuse.spectra.value()?;
            Some(plotted.chart.series.iter().find(|series| series.name == name)?.points.clone())
        };
        self.wait(|window| find(window).is_some());
        find(self).unwrap()
    }

    fn control(&mut self, key: egui::Key) {
        self.harness.key_press_modifiers(egui::Modifiers::COMMAND, key);
        self.harness.run_steps(2);
    }

    /// The place of a picture, once it shows.
    fn picture(&mut self, title: &str) -> egui::Rect {
        let find = |window: &Self| {
            window
                .harness
                .query_all_by_role(Role::Image)
                .find(|node| {
                    egui_kittest::kittest::NodeT::accesskit_node(node)
                        .label()
                        .is_some_and(|label| label.starts_with(title))
                })
                .map(|node| node.rect())
        };
        self.wait(|window| find(window).is_some());
        find(self).unwrap()
    }

    fn drag(&mut self, from: egui::Pos2, to: egui::Pos2) {
        self.harness.hover_at(from);
        self.harness.drag_at(from);
        self.harness.run_steps(1);
        self.harness.hover_at(to);
        self.harness.run_steps(2);
        self.harness.drop_at(to);
        self.harness.run_steps(2);
    }

    fn click_at(&mut self, at: egui::Pos2) {
        self.harness.hover_at(at);
        self.harness.step();
        let press = |pressed| egui::Event::PointerButton {
            pos: at,
            button: egui::PointerButton::Primary,
            pressed,
            modifiers: egui::Modifiers::NONE,
        };
        self.harness.input_mut().events.extend([press(true), press(false)]);
        self.harness.run_steps(4);
    }
}
