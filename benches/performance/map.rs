//! How soon the window answers on scenes of many tiles: from a click or a changed control to the picture in its pane.

use crate::data::Generator;
use crate::{Outcome, quantile};
use egui::accesskit::Role;
use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use ringfuse::Cube;
use ringfuse::ndarray::s;
use std::time::{Duration, Instant};

/// Long enough for the checks to have started, so that they are in the way.
const PAUSE: Duration = Duration::from_millis(700);
/// Each is a control and the values that it is given in turn.
const CHANGES: [(&str, [f64; 5]); 3] = [
    ("λ", [10.0, 100.0, 1e3, 1e4, 1.0]),
    ("R2", [40.0, 80.0, 60.0, 120.0, 100.0]),
    ("R1", [4.0, 8.0, 6.0, 12.0, 10.0]),
];

struct Window {
    harness: Harness<'static>,
    runs: usize,
    _folder: tempfile::TempDir,
}

impl Window {
    fn open(pair: [Cube; 2]) -> Result<Self, Box<dyn std::error::Error>> {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        let paths = ["hsi.tif", "msi.tif"].map(|name| folder.path().join(name));
        paths.iter().zip(pair).try_for_each(|(path, cube)| ringfuse::write(path, &cube, false))?;
        let harness =
            Harness::builder().with_size([1280.0, 720.0]).build_ui(ringfuse::window_for_benchmarks(paths.into()));
        Ok(Self { harness, runs: 1, _folder: folder })
    }

    /// Draws frames, at most 60 a second, and gives the seconds until it is `done`.
    fn until(&mut self, done: impl Fn(&Self) -> bool) -> f64 {
        let started = Instant::now();
        while !done(self) {
            std::thread::sleep(Duration::from_millis(16));
            self.harness.step();
        }
        started.elapsed().as_secs_f64()
    }

    fn pause(&mut self) {
        let started = Instant::now();
        self.until(|_| started.elapsed() > PAUSE);
    }

    fn has_pane(&self, is_wanted: impl Fn(&str) -> bool) -> bool {
        self.harness
            .query_all_by_role(Role::Image)
            .filter_map(|node| node.accesskit_node().label())
            .any(|title| is_wanted(&title))
    }

    /// Whether the latest run is in its pane.
    fn shows_run(&self, is_wanted: impl Fn(&str) -> bool) -> bool {
        self.has_pane(|title| title.strip_prefix(&format!("Fused: run {} guided", self.runs)).is_some_and(&is_wanted))
    }

    fn has_ended(&self) -> bool {
        self.harness.query_by_label("Stop").is_none() && self.shows_run(str::is_empty)
    }

    /// `refined` tells when a run counts as settled.
    fn change_each_control(&mut self, refined: fn(&Self) -> bool) {
        for (control, values) in CHANGES {
            let times = values.map(|value| {
                self.pause();
                self.harness.get_by_role_and_label(Role::SpinButton, control).set_value_accesskit(value);
                self.runs += 1;
                let shown = self.until(|window| window.shows_run(|_| true));
                [shown, shown + self.until(refined)]
            });
            let [shown, settled] = [0, 1].map(|which| Vec::from_iter(times.iter().map(|times| times[which])));
            let [median, worst] = [0.5, 1.0].map(|share| 1e3 * quantile(shown.clone(), share));
            println!(
                "    {control}: shows in {median:.0} ms (worst {worst:.0} ms), refined in {:.1} s",
                quantile(settled, 0.5)
            );
        }
    }

    fn zoom_in(&mut self, times: usize) {
        for _ in 0..times {
            self.harness.key_press(egui::Key::Plus);
            self.harness.run_steps(3);
        }
    }
}

pub fn run() -> Outcome {
    let cut = |cube: Cube| Cube::new(cube.values().slice(s![.., .., ..cube.width() * 3 / 4]).to_owned());
    let mut window = Window::open(Generator::new(177)?.pair(660, 3, 4).map(cut))?;
    println!("  495×660×177, all in view: the first run ends after {:.1} s", window.until(Window::has_ended));
    window.change_each_control(Window::has_ended);
    Ok(())
}

pub fn large() -> Outcome {
    let mut window = Window::open(Generator::new(224)?.pair(3000, 3, 10))?;
    let inputs = window.until(|window| window.has_pane(|title| title == "MSI"));
    let first = inputs + window.until(|window| window.shows_run(|_| true));
    println!("  3000×3000×224: both inputs show after {inputs:.1} s, and the first tile after {first:.1} s");
    println!("  all tiles are fused after {:.0} s", first + window.until(Window::has_ended));
    window.zoom_in(3);
    println!("  with 375×375 pixels in view:");
    window.change_each_control(|window| window.shows_run(|state| state.contains(" of ")));
    Ok(())
}
