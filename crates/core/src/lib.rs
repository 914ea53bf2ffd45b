//! The numerics of ringfuse: arrays in, arrays out. Nothing here opens an image, or knows GDAL or the window.
//!
//! This crate serves the `ringfuse` crate, whose exports are the stable interface. Its own may change in any release.
//!
//! Arrays are indexed `[band, row, column]`, hold physical units, and mark nodata with NaN.

pub mod analysis;
mod cluster;
pub mod cube;
pub mod error;
pub mod geometry;
mod guide;
mod host;
pub mod json;
pub mod linalg;
mod loading;
pub mod materials;
mod memo;
pub mod memory;
pub mod methods;
mod network;
pub mod packed;
pub mod parallel;
pub mod registration;
pub mod ring;
pub mod run;
mod sample;
pub mod scene;
pub mod sensor;
mod stop;
#[doc(hidden)]
pub mod testing;
pub mod text;
mod updated;

pub use analysis::{Check, ClassStatistics, Distortions, Entry, Scores, Spread, Sweep, SweepCell, score};
pub use cube::{Band, Class, Cube, Georef, Labels, Window};
pub use error::{Error, Refusal, Remedy, Result};
pub use geometry::TiePoint;
pub use host::{ArraysOnly, Host};
pub use loading::{LoadProgress, LoadStep, Loading};
pub use methods::{Method, Parameter, Settings};
pub use registration::{DetectorOffset, Register, Registration};
pub use ring::Rank;
pub use run::{Ending, Errors, Fusion, Progress, QualityFlag, Report};
pub use sample::{SAMPLE_CREDIT, sample, sample_labels};
pub use scene::{Action, Conflicts, Scene, SceneOptions, SensorFit, Step};
pub use sensor::{Blur, Degradation, Edges, Kernel, Psf, Response, simulate};
pub use stop::Stop;
