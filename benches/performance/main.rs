//! The figures of docs/performance.md, on generated data. `cargo bench -- NAME...` runs only the named parts.

mod data;
mod interactive;
#[cfg(feature = "window")]
mod map;
mod solver;
mod whole_scene;
#[cfg(feature = "window")]
mod window;

use std::time::Instant;

type Outcome = Result<(), Box<dyn std::error::Error>>;
type Part = (&'static str, fn() -> Outcome);

/// As the program has it.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Outcome {
    let parts: &[Part] = &[
        ("interactive", interactive::run),
        ("solver", solver::run),
        ("tiles", solver::tiles),
        #[cfg(feature = "window")]
        ("window", window::run),
        #[cfg(feature = "window")]
        ("map", map::run),
        #[cfg(feature = "window")]
        ("large-map", map::large),
        ("whole-scene", whole_scene::run),
    ];
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    for (name, run) in parts.iter().filter(|(name, _)| chosen.is_empty() || chosen.iter().any(|word| word == name)) {
        println!("\n{name}");
        run()?;
    }
    Ok(())
}

fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values[((values.len() - 1) as f64 * share).round() as usize]
}

/// The median time of five calls.
fn seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let timed = |_| {
        let started = Instant::now();
        std::hint::black_box(work());
        started.elapsed().as_secs_f64()
    };
    quantile((0..5).map(timed).collect(), 0.5)
}
