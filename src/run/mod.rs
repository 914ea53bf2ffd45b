//! The one loop: tiles, iterations, progress, the clock and stopping.

#[cfg_attr(not(feature = "window"), allow(dead_code))]
pub(crate) mod course;
mod errors;
mod fused;
mod fusion;
mod plan;
mod solve;
mod stages;
mod stream;
mod tiles;
mod trust;

pub use errors::Errors;
pub(crate) use errors::{Squares, blurred};
pub(crate) use fused::{Fused, Piece};
pub use fusion::{Ending, Fusion, Progress, Report};
pub(crate) use solve::solve;
pub(crate) use stages::Stage;
pub(crate) use trust::Layer;
pub use trust::QualityFlag;

use crate::io::Destination;
use crate::store::{is_ring_file, ring_bytes};
use crate::{Result, Scene, Settings, Stop};
use std::path::Path;

/// Receives progress, on whichever thread made it.
pub(crate) type Observer<'a> = &'a (dyn Fn(Progress) + Sync);

impl Scene {
    /// Fuses the scene. The result is held in factored form, which is much smaller than the cube.
    pub fn fuse(&self, settings: &Settings) -> Result<Fusion> {
        tiles::run(self, settings, &Stop::default(), None, None)
    }

    /// As [`fuse`](Self::fuse), and reports each iteration to `observer`. If `stop` is requested, the last iterate is
    /// the result; before the first one, the error is [`Error::Stopped`](crate::Error::Stopped).
    pub fn fuse_observed(
        &self,
        settings: &Settings,
        stop: &Stop,
        observer: impl Fn(Progress) + Sync,
    ) -> Result<Fusion> {
        tiles::run(self, settings, stop, Some(&observer), None)
    }

    /// Fuses a scene of any size into a GeoTIFF or ENVI file, writing tiles as they finish, or into a `.ring` file.
    /// The path and the disk space are checked first. If `stop` is requested, nothing is written.
    pub fn fuse_to_file(
        &self,
        settings: &Settings,
        path: impl AsRef<Path>,
        overwrite: bool,
        stop: &Stop,
        observer: impl Fn(Progress) + Sync,
    ) -> Result<Report> {
        self.fuse_into(settings, &Output::new(path.as_ref(), &self.header().files, overwrite)?, stop, Some(&observer))
    }

    /// A whole run that reuses nothing from earlier ones and is not slowed by an observer, for a fair time.
    pub(crate) fn fuse_afresh(&self, settings: &Settings, stop: &Stop) -> Result<Fusion> {
        let fusion = tiles::run(&self.afresh()?, settings, stop, None, None)?;
        stop.check().map(|()| fusion)
    }

    pub(crate) fn fuse_into(
        &self,
        settings: &Settings,
        output: &Output,
        stop: &Stop,
        observer: Option<Observer>,
    ) -> Result<Report> {
        self.fuse_with_layers(settings, output, &[], stop, observer)
    }

    /// Also writes the `layers`, each to its own file.
    pub(crate) fn fuse_with_layers(
        &self,
        settings: &Settings,
        output: &Output,
        layers: &[(Layer, Destination)],
        stop: &Stop,
        observer: Option<Observer>,
    ) -> Result<Report> {
        let streamed = if let Output::Cube(cube) = output { Some(stream::Files { cube, layers }) } else { None };
        let fusion = tiles::run(self, settings, stop, observer, streamed)?;
        if streamed.is_none() {
            stop.check()?;
            output.write(&fusion.fused, &mut |_| true)?;
            for (layer, destination) in layers {
                destination.write_raster(&self.layer(*layer, &fusion.fused, stop)?, &mut |_| true)?;
            }
        }
        Ok(fusion.report)
    }
}

/// A checked path for a fused result.
#[derive(Clone)]
pub(crate) enum Output {
    Cube(Destination),
    Ring(Destination),
}

impl Output {
    pub fn new(path: &Path, inputs: &[std::path::PathBuf], overwrite: bool) -> Result<Self> {
        match is_ring_file(path) {
            true => Destination::file(path, inputs, overwrite).map(Self::Ring),
            false => Destination::cube(path, inputs, overwrite).map(Self::Cube),
        }
    }

    /// `progress` is given the share that is done, and returns whether to go on.
    pub fn write(&self, fused: &Fused, progress: &mut dyn FnMut(f32) -> bool) -> Result<()> {
        match self {
            Self::Cube(destination) => destination.write_raster(fused, progress),
            Self::Ring(destination) => destination.write_bytes(&ring_bytes(fused)?),
        }
    }
}

#[cfg(test)]
mod tests;
