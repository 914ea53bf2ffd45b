use super::{Window, write_scene};
use crate::app::command::{Command, Purpose};
use crate::app::session::Tab;
use egui::Key;
use std::path::Path;

/// Everything that a session would store now.
fn stored(window: &Window) -> serde_json::Value {
    serde_json::to_value(window.app().session(window.app().work.loaded.as_ref().unwrap())).unwrap()
}

pub(super) fn copy_files(from: &Path, to: &Path) {
    for file in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        std::fs::copy(file.path(), to.join(file.file_name())).unwrap();
    }
}

/// Uses every tab, on a scene that is `side` wide, and saves `work.ringfuse`.
fn work_and_save(side: usize) -> Window {
    let folder = tempfile::tempdir().unwrap();
    write_scene(folder.path(), side);
    let mut window = Window::on(folder, &["hsi.tif", "msi.tif", "truth.tif"]);
    window.wait_for_runs(1);
    let pane = window.picture("MSI");
    window.click_at(pane.center());
    window.sweep();
    window.compare();
    window.draw_a_class(side as f32);
    assert!(window.app().work.unsaved);
    window.control(Key::S);
    window.save_as("work.ringfuse");
    window
}

#[test]
fn a_saved_session_reopens_with_the_same_numbers() {
    let window = work_and_save(64);
    let (before, cube) = (stored(&window), window.app().work.shown().unwrap().fusion.cube().unwrap());
    assert!(!window.app().work.unsaved);
    let mut again = Window::on(window.folder, &["work.ringfuse"]);
    again.wait_for_runs(1);
    assert_eq!(stored(&again), before);
    assert_eq!(again.app().work.shown().unwrap().fusion.cube().unwrap().values(), cube.values());
    assert_eq!(again.app().tab, Tab::Classes);
}

/// Makes the samples of a new format version; copy them to `tests/samples/v<N>`.
#[test]
#[ignore = "writes files for tests/samples"]
fn write_format_samples() {
    let mut window = work_and_save(24);
    window.app().commands.send(Command::Ask(Purpose::SaveRing));
    window.save_as("fused.ring");
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/samples");
    std::fs::create_dir_all(&folder).unwrap();
    copy_files(window.folder.path(), &folder);
    assert!(folder.join("work.ringfuse").exists());
}

#[test]
fn a_session_and_a_ring_of_format_1_open_whole() {
    sample_opens_whole("v1");
}

#[test]
fn a_session_of_format_2_opens_whole() {
    sample_opens_whole("v2");
}

fn sample_opens_whole(version: &str) {
    let folder = tempfile::tempdir().unwrap();
    copy_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(version), folder.path());
    let mut window = Window::on(folder, &["work.ringfuse"]);
    window.wait_for_runs(1);
    window.wait(|window| window.class_sizes() == [("Class 1".into(), 128)]);
    let (app, ring) = (window.app(), ringfuse_io::read(window.path("fused.ring")).unwrap());
    let run = app.work.shown().unwrap();
    // The stored score was measured when the file was written, so it also pins the meaning of the stored cores.
    assert!((run.assessment.as_ref().unwrap().scores.psnr - run.scores.unwrap().psnr).abs() < 1e-4);
    assert_eq!(ring.values(), run.fusion.cube().unwrap().values());
    assert_eq!(
        (
            app.work.pins.len(),
            app.tabs.ranks.state.results.as_ref().unwrap().cells.len(),
            app.tabs.compare.state.rows.len()
        ),
        (1, 4, 2)
    );
}

#[test]
fn a_moved_input_is_asked_for_and_its_neighbours_are_found_with_it() {
    let mut window = Window::open(&["hsi.tif", "msi.tif"]);
    window.control(Key::S);
    window.save_as("work.ringfuse");
    std::fs::create_dir(window.path("moved")).unwrap();
    for name in ["hsi.tif", "msi.tif"] {
        std::fs::rename(window.path(name), window.path("moved").join(name)).unwrap();
    }
    let mut again = Window::on(window.folder, &["work.ringfuse"]);
    again.wait_for_text("An input has moved");
    again.click("Find it…");
    again.enter_path(&again.path("moved/hsi.tif"));
    again.wait_for_runs(1);
    assert_eq!(again.app().work.form.msi.as_ref().unwrap().path, again.path("moved/msi.tif"));
}

#[test]
fn a_newer_session_and_a_broken_file_are_refused_and_nothing_is_lost() {
    let mut window = Window::with_reference();
    std::fs::write(window.path("new.ringfuse"), r#"{"format": "ringfuse session", "version": 99, "content": {}}"#)
        .unwrap();
    std::fs::write(window.path("broken.tif"), b"II*\0 not really").unwrap();
    for (name, message) in [("new.ringfuse", "saved by a newer ringfuse"), ("broken.tif", "broken.tif: ")] {
        window.control(Key::L);
        window.enter_path(&window.path(name));
        window.wait_for_text(message);
    }
    assert!(window.app().work.shown().is_some());
}

#[test]
fn unsaved_work_is_not_dropped_without_a_question() {
    let mut window = Window::with_reference();
    window.click("Run");
    window.wait_for_runs(2);
    for (answer, runs) in [("Cancel", 2), ("Discard", 0)] {
        window.control(Key::L);
        window.enter_path(&window.path("truth.tif"));
        window.wait_for_text("Keep your work?");
        window.click(answer);
        assert_eq!(window.app().work.runs.list.all.len(), runs);
    }
    assert!(window.app().work.form.simulated);
    assert_eq!(window.app().preferences.recent[0], [window.path("truth.tif")]);
}

#[derive(Debug)]
struct Dropped(std::path::PathBuf);

impl egui::DroppedFile for Dropped {
    fn path(&self) -> &Path {
        &self.0
    }

    fn bytes(&self) -> Result<Vec<u8>, String> {
        std::fs::read(&self.0).map_err(|error| error.to_string())
    }
}

#[test]
fn two_files_dropped_one_after_the_other_make_a_pair() {
    let folder = tempfile::tempdir().unwrap();
    write_scene(folder.path(), 64);
    let mut window = Window::on(folder, &["msi.tif"]);
    window.wait_for_text("Now the hyperspectral cube");
    let hsi = Dropped(window.path("hsi.tif"));
    window.harness.input_mut().dropped_files.push(std::sync::Arc::new(hsi));
    window.wait_for_runs(1);
    assert_eq!(window.app().work.shown().unwrap().fusion.cube().unwrap().values().dim(), (40, 64, 64));
}

#[test]
fn the_cube_is_saved_but_never_over_an_input_and_only_with_a_yes_over_another_file() {
    let mut window = Window::with_reference();
    let hsi = std::fs::read(window.path("hsi.tif")).unwrap();
    window.control(Key::E);
    window.click("Save as…");
    window.enter_path(&window.path("hsi.tif"));
    window.wait(|window| !window.app().work.errors.is_empty());
    assert_eq!(std::fs::read(window.path("hsi.tif")).unwrap(), hsi);

    std::fs::write(window.path("old.tif"), "mine").unwrap();
    window.control(Key::E);
    window.click("Save as…");
    window.enter_path(&window.path("old.tif"));
    window.wait_for_text("Replace the file?");
    assert_eq!(std::fs::read(window.path("old.tif")).unwrap(), b"mine");
    window.click("Replace");
    window.wait(|window| window.app().notice.ends_with("old.tif"));
    assert_eq!(
        ringfuse_io::read(window.path("old.tif")).unwrap().values(),
        window.app().work.shown().unwrap().fusion.cube().unwrap().values()
    );
}

#[test]
fn one_file_given_twice_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    write_scene(folder.path(), 64);
    std::fs::create_dir(folder.path().join("below")).unwrap();
    let mut window = Window::on(folder, &["hsi.tif", "below/../hsi.tif"]);
    window.wait_for_text("hsi.tif: was given twice");
    assert!(window.app().work.form.setup().is_none());
}
