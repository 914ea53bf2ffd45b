//! Hyperspectral super-resolution by coupled tensor ring factorisation.
//!
//! A [`Scene`] holds a coarse hyperspectral cube (HSI) and a sharp multispectral image (MSI) of one place, and works
//! out their sensors. Fusing it gives a [`Fusion`]: the HSI's bands on the MSI's grid.
//!
//! ```
//! use ringfuse::{Degradation, Scene, SceneOptions, Settings};
//!
//! let truth = ringfuse::sample()?;
//! let (hsi, msi) = ringfuse::simulate(&truth, &Degradation::default())?;
//! let scene = Scene::new(hsi, msi, Some(truth), &SceneOptions::default())?;
//! let fusion = scene.fuse(&Settings::default())?;
//! assert_eq!(fusion.cube()?.values().dim(), (200, 144, 144));
//! assert!(scene.score(&fusion)?.is_some_and(|scores| scores.psnr > 40.0));
//! # Ok::<(), ringfuse::Error>(())
//! ```
//!
//! Arrays are indexed `[band, row, column]`, hold physical units, and mark nodata with NaN. Work runs on rayon's pool.

mod analysis;
#[cfg(feature = "window")]
mod app;
mod cli;
mod cluster;
mod cube;
mod error;
mod geometry;
mod guide;
mod io;
mod linalg;
mod memo;
mod memory;
mod methods;
mod network;
mod parallel;
mod registration;
mod ring;
mod run;
mod scene;
mod sensor;
mod stop;
mod store;
#[cfg(test)]
mod testing;

pub use analysis::{Check, ClassStatistics, Entry, Scores, Spread, Sweep, SweepCell, score};
pub use cube::{Band, Class, Cube, Georef, Labels, Window};
pub use error::{Error, Result};
pub use geometry::TiePoint;
pub use io::{AxisOrder, Input, Nodata, read, read_labels, sample, sample_labels, write};
pub use methods::{Method, Parameter, Settings};
/// The version of ndarray that this crate's arrays come from.
pub use ndarray;
pub use registration::{DetectorOffset, Register, Registration};
pub use ring::Rank;
pub use run::{Ending, Errors, Fusion, Progress, QualityFlag, Report};
pub use scene::{Conflicts, Scene, SceneOptions, SensorFit};
pub use sensor::{Blur, Degradation, Kernel, Response, simulate};
pub use stop::Stop;

/// The `ringfuse` program. It is public only so that the binary can call it, and is no part of the library's interface.
#[doc(hidden)]
pub fn run_program() -> std::process::ExitCode {
    #[cfg(feature = "window")]
    let open_window = app::launch;
    #[cfg(not(feature = "window"))]
    let open_window =
        |_| Err(Error::invalid("this ringfuse was built without the window; see ringfuse --help for the subcommands"));
    cli::main(open_window)
}

/// The window, for the benchmarks to drive. It is no part of the library's interface.
#[cfg(feature = "window")]
#[doc(hidden)]
pub fn window_for_benchmarks(files: Vec<std::path::PathBuf>) -> impl FnMut(&mut egui::Ui) {
    app::without_preferences(files)
}
