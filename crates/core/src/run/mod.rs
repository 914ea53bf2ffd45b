//! The one loop: tiles, iterations, progress, the clock and stopping.

pub mod course;
mod draft;
mod errors;
mod fused;
mod fusion;
mod kept;
mod lambda_search;
mod mosaic;
mod plan;
mod request;
mod solve;
mod stages;
mod stream;
mod tiles;
mod tiling;
mod trust;

pub use errors::Errors;
pub(crate) use errors::{Squares, blurred};
pub use fused::Fused;
pub(crate) use fused::Piece;
pub use fusion::{Ending, Fusion, Progress, Report};
pub use mosaic::bytes_for_earlier_results;
pub(crate) use plan::TILE_SIDE;
pub(crate) use solve::solve;
pub use stages::Stage;
pub use tiling::{Focus, Interest, Tile, TileState};
pub use trust::Layer;
pub use trust::QualityFlag;

pub use request::Request;
pub(crate) use request::{Detail, Observer};
pub use stream::{Sink, Sinks};

use crate::{Result, Scene, Settings, Stop};

impl Scene {
    /// The one way into the loop. The result is held in factored form, which is much smaller than the cube.
    pub fn run(&self, settings: &Settings, request: Request) -> Result<Fusion> {
        let fusion = tiles::run(self, settings, request)?;
        if request.keeps_unfinished { Ok(fusion) } else { request.stop.check().map(|()| fusion) }
    }

    /// A [run](Self::run) that nobody watches or stops.
    pub fn fuse(&self, settings: &Settings) -> Result<Fusion> {
        self.run(settings, Request::new(&Stop::default()))
    }
}

#[cfg(test)]
mod tests;
