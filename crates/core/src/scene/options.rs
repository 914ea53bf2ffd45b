//! What the user says of a scene.

use super::{Conflicts, Step};
use crate::sensor::{Edges, Psf, StatedBlur};
use crate::{Blur, Register, Response, TiePoint, Window};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// What is known of the sensors, and which of the data to use.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SceneOptions {
    /// The HSI's blur.
    pub blur: Blur,
    /// The HSI's blur as weights, in place of `blur`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub psf: Option<Psf>,
    /// What the blur saw past the edge of the image.
    pub edges: Edges,
    /// The MSI's spectral response.
    pub response: Response,
    /// HSI bands to leave out, counted from 0, beside those that are marked bad.
    pub skip_bands: Vec<usize>,
    /// HSI bands to use although they are marked bad, counted from 0.
    pub use_bands: Vec<usize>,
    /// MSI bands to leave out, counted from 0.
    pub skip_msi_bands: Vec<usize>,
    /// The part of the MSI to work on.
    pub window: Option<Window>,
    /// Which image the result follows where the two disagree.
    pub conflicts: Conflicts,
    /// How much of the geometry is estimated. `None` is all of it if the blur is estimated, and otherwise nothing.
    pub register: Option<Register>,
    /// Three or more points to place the HSI by, in place of its map position.
    pub tie_points: Vec<TiePoint>,
    /// Whether to fuse a pair that does not seem to show one place.
    pub force: bool,
    /// Steps to switch off.
    pub without: Vec<Step>,
    /// Whether the output covers the stated overlap wherever the HSI is found, as results in format 1 sessions do.
    #[doc(hidden)]
    pub stated_extent: bool,
}

impl SceneOptions {
    #[doc(hidden)]
    pub fn states_blur(&self) -> bool {
        self.blur != Blur::Estimate || self.psf.is_some()
    }

    pub(super) fn stated_blur(&self) -> StatedBlur<'_> {
        StatedBlur { blur: self.blur, psf: self.psf.as_ref(), edges: self.edges }
    }

    pub(super) fn takes(&self, step: Step) -> bool {
        !self.without.contains(&step)
    }

    /// The files of the sensors.
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let table = if let Response::Table(path) = &self.response { Some(path) } else { None };
        table.into_iter().chain(if let Some(Psf::File(path)) = &self.psf { Some(path) } else { None })
    }
}
