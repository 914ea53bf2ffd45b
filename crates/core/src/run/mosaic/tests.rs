use super::*;
use crate::testing::{landscape, scene_of, settings};
use crate::{Rank, Window};
use std::sync::Mutex;

const CORNER: Window = Window { col: 110, row: 80, width: 10, height: 10 };

fn scene() -> Scene {
    scene_of(landscape(96, 128), Some(30.0))
}

fn in_tiles(method: &str) -> Settings {
    Settings { tile: Some(32), ..settings(method) }
}

fn looking_at(view: Window) -> Focus {
    Focus::new(Interest { view: Some(view), ..Interest::default() })
}

/// The result, and what was shown on the way.
fn watched(scene: &Scene, settings: &Settings, focus: &Focus, earlier: Option<&Fusion>) -> (Fusion, Vec<Fusion>) {
    let (stop, shown) = (Stop::default(), Mutex::new(Vec::new()));
    let observer = |progress: Progress| shown.lock().unwrap().push(progress.so_far);
    let fusion = scene.run(settings, Request::new(&stop).observed(&observer).traced().following(focus, earlier));
    (fusion.unwrap(), shown.into_inner().unwrap())
}

fn with_state(fusion: &Fusion, state: TileState) -> Vec<Window> {
    fusion.tiles().iter().filter(|tile| tile.state == state).map(|tile| tile.own).collect()
}

#[test]
fn the_tile_in_view_comes_first_and_the_cube_is_that_of_a_plain_run() {
    for settings in [in_tiles("guided"), in_tiles("nctrf")] {
        let (fusion, shown) = watched(&scene(), &settings, &looking_at(CORNER), None);
        assert_eq!(with_state(&shown[0], TileState::Fused), [Window { col: 96, row: 64, width: 32, height: 32 }]);
        assert!(!shown[0].is_whole() && shown[0].report.ending == Ending::Stopped);
        let plain = scene().fuse(&settings).unwrap();
        assert!(fusion.is_whole() && fusion.report.ending == plain.report.ending);
        assert_eq!(fusion.cube().unwrap().values(), plain.cube().unwrap().values(), "{}", settings.method);
    }
}

#[test]
fn a_changed_rank_shows_roughly_in_view_before_anything_is_measured() {
    let (scene, focus) = (scene(), looking_at(Window { col: 50, ..CORNER }));
    watched(&scene, &in_tiles("guided"), &focus, None);
    let settings = Settings { rank: Some(Rank::new(2, 5, 2)), ..in_tiles("guided") };
    let (fusion, shown) = watched(&scene, &settings, &focus, None);
    assert_eq!(with_state(&shown[0], TileState::Rough), [Window { col: 32, row: 64, width: 32, height: 32 }]);
    assert!(shown[0].report.history.is_empty() && shown[0].report.rank == settings.rank);
    assert_eq!(fusion.cube().unwrap().values(), scene.fuse(&settings).unwrap().cube().unwrap().values());
}

#[test]
fn with_little_memory_the_tiles_follow_the_view_and_the_pins() {
    let (scene, ample) = (scene(), in_tiles("guided"));
    let whole = scene.fuse(&ample).unwrap();
    let plan = Plan::new(&scene, &ample, true).unwrap();
    let [budget, working] = [true, false].map(|streamed| plan.memory_bytes(&scene, streamed) as u64);
    let settings = Settings { memory_bytes: Some(budget), ..ample };
    let holds =
        |fusion: &Fusion, window: Window| fusion.part(window).unwrap().values() == whole.part(window).unwrap().values();
    let (far, pin) = (Window { col: 0, row: 0, ..CORNER }, Window { col: 120, row: 2, width: 1, height: 1 });
    let (first, _) = watched(&scene, &settings, &looking_at(CORNER), None);
    assert!(2 * first.held_bytes() <= budget - working && holds(&first, CORNER) && !holds(&first, far));
    let moved = Focus::new(Interest { view: Some(far), pins: vec![[pin.col, pin.row]], most_tiles: None });
    let (second, _) = watched(&scene, &settings, &moved, Some(&first));
    assert!(2 * second.held_bytes() <= budget - working && holds(&second, far) && holds(&second, pin));
    assert!(!holds(&second, CORNER) && second.report.tiles > with_state(&second, TileState::Fused).len());
}

#[test]
fn a_result_that_was_trimmed_or_stored_is_completed_to_the_same_figures() {
    let (scene, settings, focus) = (scene(), in_tiles("guided"), looking_at(CORNER));
    let (whole, _) = watched(&scene, &settings, &focus, None);
    let trimmed = whole.trimmed(&focus.get(), whole.held_bytes() / 3);
    assert!((1..5).contains(&with_state(&trimmed, TileState::Fused).len()));
    assert_eq!(trimmed.part(CORNER).unwrap().values(), whole.part(CORNER).unwrap().values());
    let stored: Fusion = serde_json::from_str(&serde_json::to_string(&trimmed).unwrap()).unwrap();
    for earlier in [trimmed, stored] {
        let (again, _) = watched(&scene, &settings, &focus, Some(&earlier));
        assert_eq!(again.report.history, whole.report.history);
        assert_eq!(again.cube().unwrap().values(), whole.cube().unwrap().values());
    }
}
