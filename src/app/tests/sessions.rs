use super::files::copy_files;
use super::{Window, write_scene};
use crate::app::session::Session;
use egui::Key;
use serde_json::{Value, json};
use std::path::Path;

#[test]
fn an_input_that_holds_something_else_is_named_and_its_results_are_stale() {
    let mut window = Window::with_reference();
    window.sweep();
    window.click("Fuse");
    window.control(Key::S);
    window.save_as("work.ringfuse");
    let mut msi = ringfuse_io::read(window.path("msi.tif")).unwrap().into_values();
    msi[[0, 5, 5]] += 0.1;
    ringfuse_io::write(window.path("msi.tif"), &ringfuse_core::Cube::new(msi), true).unwrap();

    let mut again = Window::on(window.folder, &["work.ringfuse"]);
    again.wait_for_text("1 guided, stale");
    assert!(again.shows("msi.tif: does not hold what it did") && again.app().work.errors.len() == 1);
    assert!(again.app().work.shown().is_none());
    again.click("Run");
    again.wait_for_runs(2);
    assert!(again.shows("1 guided, stale") && !again.shows("2 guided, stale"));
    again.click("Ranks");
    again.wait_for_text("have changed since the last sweep");
}

#[test]
fn inputs_in_another_folder_are_found_however_the_session_is_named() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["data", "project/below"] {
        std::fs::create_dir_all(folder.path().join(name)).unwrap();
    }
    write_scene(&folder.path().join("data"), 24);
    let mut window = Window::on(folder, &["project/../data/hsi.tif", "data/msi.tif"]);
    window.wait_for_runs(1);
    window.control(Key::S);
    window.enter_path(&window.path("project/below/../work.ringfuse"));
    window.wait(|window| window.app().session_path.is_some());
    let mut names = vec!["project/below/../work.ringfuse", "data/../project/work.ringfuse"];
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink(window.path("project"), window.path("data/link")).unwrap();
        names.push("data/link/work.ringfuse");
    }
    for name in names {
        window = Window::on(window.folder, &[name]);
        window.wait(|window| window.app().work.shown().is_some() || window.app().dialog.is_some());
        assert!(window.app().dialog.is_none() && window.app().work.errors.is_empty(), "{name}");
    }
}

#[test]
fn a_session_with_any_part_out_of_range_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    copy_files(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples/v1"), folder.path());
    let path = folder.path().join("work.ringfuse");
    let sound: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let run = &sound["content"]["runs"]["all"][0];
    for (place, value) in [
        ("tabs/ranks/results/sweep/methods", json!([])),
        ("tabs/ranks/results/sweep/r1_r3", json!([])),
        ("tabs/ranks/results/sweep/r2", json!([])),
        ("tabs/ranks/results/sweep/lambdas", json!([])),
        ("tabs/ranks/results/sweep/r2/0", json!(0)),
        ("tabs/ranks/results/automatic", json!({"r1": u64::MAX, "r2": 1, "r3": 2})),
        ("tabs/ranks/grid/r1/1", json!(u64::MAX)),
        ("tabs/ranks/grid/columns", json!(u32::MAX)),
        ("tabs/fuse/hidden", json!(["hsi", "msi", "fused", "reference", "difference", "error"])),
        ("tabs/fuse/divider", json!(1e30)),
        ("tabs/classes/opacity", json!(-1)),
        ("tabs/classes/drawn/0/shapes/0/0/0", json!(1e300)),
        ("tabs/compare/setup", Value::Null),
        ("tabs/compare/chosen/0/lambda", json!(-1)),
        ("tabs/learn/lesson", json!(70)),
        ("view/camera/zoom", json!(0)),
        ("view/clip_percent", json!(200)),
        ("settings/iterations", json!(0)),
        ("runs/all", json!([run, run])),
        ("runs/all/0/id", json!(u32::MAX)),
        ("runs/all/0/fusion/fused/width", json!(3)),
    ] {
        let mut damaged = sound.clone();
        *damaged["content"].pointer_mut(&format!("/{place}")).unwrap_or_else(|| panic!("there is no {place}")) = value;
        std::fs::write(&path, damaged.to_string()).unwrap();
        let error = Session::open(&path).err().unwrap_or_else(|| panic!("{place} was let through")).to_string();
        assert!(error.contains("work.ringfuse: ") && error.contains("damaged"), "{place}: {error}");
    }
}
