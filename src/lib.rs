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

#![warn(missing_docs)]

#[cfg(feature = "window")]
mod app;
mod cli;
mod figure;
mod fusion;
pub mod materials;
mod scene;
mod sweep;

pub use fusion::{Fusion, Progress};
/// The version of ndarray that this crate's arrays come from.
pub use ndarray;
pub use ringfuse_core::{
    Action, Band, Blur, Check, Class, ClassStatistics, Conflicts, Cube, Degradation, DetectorOffset, Distortions,
    Edges, Ending, Entry, Error, Errors, Georef, Kernel, Labels, LoadProgress, LoadStep, Method, Parameter, Psf,
    QualityFlag, Rank, Refusal, Register, Registration, Remedy, Report, Response, Result, SceneOptions, Scores,
    SensorFit, Settings, Spread, Step, Stop, SweepCell, TiePoint, Window, sample, sample_labels, score,
};
pub use ringfuse_io::{AxisOrder, Input, Nodata, read, read_labels, write};
pub use scene::{Scene, simulate};
pub use sweep::Sweep;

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
