//! The UI thread's own work in a frame, up to the triangles, on a 1000×1000×200 cube. Drawing them is the GPU's.

use crate::data::Generator;
use crate::{Outcome, quantile};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use std::time::{Duration, Instant};

pub fn run() -> Outcome {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
    let path = folder.path().join("cube.img");
    ringfuse::write(&path, &Generator::new(200)?.truth(1000), false)?;
    let mut harness =
        Harness::builder().with_size([1920.0, 1080.0]).build_ui(ringfuse::window_for_benchmarks(vec![path]));
    let frame = |harness: &mut Harness<_>| {
        std::thread::sleep(Duration::from_millis(10));
        let started = Instant::now();
        harness.step();
        std::hint::black_box(harness.ctx.tessellate(harness.output().shapes.clone(), 1.0));
        1e3 * started.elapsed().as_secs_f64()
    };
    let report = |what: &str, frames: Vec<f64>| {
        let [median, high, worst] = [0.5, 0.99, 1.0].map(|share| quantile(frames.clone(), share));
        println!(
            "  {what}: median {median:.1} ms, 99th percentile {high:.1} ms, worst {worst:.1} ms, over {} frames",
            frames.len()
        );
    };
    while harness.query_by_label("Options").is_none() {
        frame(&mut harness);
    }
    harness.get_by_role_and_label(egui::accesskit::Role::ComboBox, "Data").click();
    harness.run_steps(3);
    harness.get_by_label("Simulate a pair").click();
    while harness.query_by_label("Stop").is_none() {
        frame(&mut harness);
    }
    let mut frames = Vec::new();
    while harness.query_by_label("Stop").is_some() {
        frames.push(frame(&mut harness));
    }
    report("while solving", frames);
    let scrub = |band: u32| {
        harness
            .get_by_role_and_label(egui::accesskit::Role::SpinButton, "Band")
            .set_value_accesskit(f64::from(band % 200 + 1));
        frame(&mut harness)
    };
    report("while scrubbing bands", (0..400).map(scrub).collect());
    Ok(())
}
