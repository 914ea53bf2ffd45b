//! A result, as the library's users have it: the core's, which can also be saved.

use ringfuse_core::cube::Raster;
use ringfuse_core::{Cube, Labels, Report, Result, Window};
use ringfuse_io::Output;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// A fused cube in factored form, and how it came about. Clones share the data.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Fusion(pub(crate) ringfuse_core::Fusion);

impl Fusion {
    /// How the run went.
    pub fn report(&self) -> &Report {
        self.0.report()
    }

    /// Forms the whole cube: the HSI's bands on the MSI's grid, in the HSI's units.
    pub fn cube(&self) -> Result<Cube> {
        self.0.cube()
    }

    /// Forms a part of the cube.
    pub fn part(&self, window: Window) -> Result<Cube> {
        self.0.part(window)
    }

    /// Writes the cube as GeoTIFF or ENVI, or its factors as a `.ring` file, by the path's extension.
    pub fn save(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        Output::new(path.as_ref(), &self.0.fused.header().files, overwrite)?.write(&self.0.fused, &mut |_| true)
    }

    /// Sorts the pixels into `count` classes of like spectra, by k-means.
    pub fn cluster(&self, count: usize) -> Result<Labels> {
        self.0.cluster(count)
    }
}

/// The state of a run after an iteration or a tile.
#[derive(Clone)]
#[non_exhaustive]
pub struct Progress {
    /// The share of the work that is done, from 0 to 1. A run that converges early ends short of 1.
    pub fraction: f32,
    /// The result so far. Tiles that are not done, or are already written to a file, are nodata.
    pub so_far: Fusion,
}

impl Progress {
    pub(crate) fn of(progress: ringfuse_core::Progress) -> Self {
        Self { fraction: progress.fraction, so_far: Fusion(progress.so_far) }
    }
}
