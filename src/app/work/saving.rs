//! What is to be saved of a run, and how.

use super::{Loaded, Run};
use ringfuse_core::run::Layer;
use ringfuse_io::Encoding;

#[derive(Clone, Default, PartialEq)]
pub struct Saving {
    /// `None` for the fused cube itself.
    pub layer: Option<Layer>,
    /// ENVI, and not GeoTIFF.
    pub is_envi: bool,
    pub encoding: Encoding,
    /// Counted from 0; `None` is all of them.
    pub bands: Option<Vec<usize>>,
    /// Whether the whole scene is wanted, although the run is of a rectangle.
    pub beyond_rectangle: bool,
}

impl Saving {
    /// Whether the scene has to be fused as it is written, since the run does not hold all that is wanted.
    pub fn needs_fusing(&self, run: &Run, loaded: &Loaded) -> bool {
        self.beyond_rectangle || !run.fusion.is_whole() || (self.layer.is_some() && loaded.is_large())
    }
}
