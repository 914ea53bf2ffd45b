//! What a run gives back, while it runs and when it is done.

use super::course::Course;
use super::{Errors, Fused};
use crate::cube::Raster;
use crate::scene::Action;
use crate::{Cube, Rank, Result, Window};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A fused cube in factored form, and how it came about. Clones share the data.
#[derive(Clone, Serialize, Deserialize)]
pub struct Fusion {
    pub fused: Arc<Fused>,
    pub report: Report,
    /// Only runs in the window have one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub course: Option<Course>,
}

impl Fusion {
    /// How the run went.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// Forms the whole cube: the HSI's bands on the MSI's grid, in the HSI's units.
    pub fn cube(&self) -> Result<Cube> {
        self.fused.load(self.fused.header().whole())
    }

    /// Forms a part of the cube.
    pub fn part(&self, window: Window) -> Result<Cube> {
        match window.intersection(&self.fused.header().whole()) {
            Some(inside) if inside == window => self.fused.load(window),
            _ => Err(crate::Error::invalid(format!("the window {window} reaches outside the fused cube"))),
        }
    }
}

/// How a run went.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The ring's rank; the largest, if tiles differ.
    pub rank: Option<Rank>,
    /// Why that rank was chosen, if it was not given.
    pub rank_reason: Option<String>,
    /// The λ that was used, if the method has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lambda: Option<f64>,
    /// How many singular values of the ring's spectral core are not zero; the most, if there are several rings.
    pub spectral_rank: Option<usize>,
    /// The errors after each iteration if the run was observed, and otherwise after the last.
    pub history: Vec<Errors>,
    /// Why the run ended.
    pub ending: Ending,
    /// The number of tiles; 1 if the scene was fused in one piece.
    pub tiles: usize,
    /// The time taken, less that spent on measuring errors.
    pub seconds: f64,
    /// Anything the user should know about how the solve went.
    pub warnings: Vec<String>,
    /// The steps of the default method that acted in this run, after [those of the scene](crate::Scene::steps).
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub steps: Vec<Action>,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ending {
    /// The change fell below the tolerance, or the method does not iterate.
    #[default]
    Converged,
    /// The most iterations were run.
    IterationLimit,
    /// It was asked to stop.
    Stopped,
    /// A step would have raised the objective, and was not taken.
    Stalled,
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
