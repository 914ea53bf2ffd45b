//! The fusion methods, one to a file, behind one small interface.
//!
//! A method says what it is in a [`Spec`], and knows how to start and how to take one step. The loop and the clock
//! are not its concern. It is given one tile's [`Pair`], in working units and with its holes filled; the pair's masks say which
//! pixels were measured, and a method that learns from pixels or fits them must heed those.

mod cnmf;
mod cstf;
mod cubic;
mod estimate;
mod fuse;
mod glp;
mod gsa;
mod guide;
mod guided;
mod hysure;
mod local_nctrf;
mod method;
mod mhf_net;
mod miae;
mod nctrf;
mod nlstf;
mod rank_search;
mod settings;
mod shared;
mod stereo;
mod usdn;

pub(crate) use cubic::interpolated;
pub(crate) use estimate::Images;
pub use estimate::{Estimate, PatchRanks};
pub use local_nctrf::{GROUPS, patch_side};
pub use method::{Method, Parameter};
pub use nctrf::{PRINTED_SCHEDULE, RANDOM_START, SHARPEN, automatic_decay};
use rank_search::automatic_rank;
pub(crate) use rank_search::distance_db;
pub use settings::Settings;

use crate::scene::{Action, Model, Pair, Scene};
use crate::{Result, Stop};
use std::sync::Arc;

/// Every method, the default first.
static SPECS: &[&Spec] = &[
    &guided::SPEC,
    &guide::SPEC,
    &local_nctrf::SPEC,
    &nctrf::NCTRF,
    &nctrf::CTRF,
    &cubic::SPEC,
    &gsa::SPEC,
    &glp::SPEC,
    &fuse::SPEC,
    &cnmf::SPEC,
    &hysure::SPEC,
    &stereo::SPEC,
    &cstf::SPEC,
    &nlstf::SPEC,
    &usdn::SPEC,
    &mhf_net::SPEC,
    &miae::SPEC,
];

/// What a method is called, what can be set, and how it starts.
pub struct Spec {
    /// As `--method` takes it.
    pub name: &'static str,
    pub label: &'static str,
    /// One sentence in plain words.
    pub summary: &'static str,
    /// Which of the ring's settings it reads.
    pub controls: Controls,
    pub parameters: &'static [Parameter],
    /// The default for the most steps; 1 for a method that does not iterate.
    pub iterations: usize,
    /// The default for the relative change at which to stop.
    pub tolerance: f64,
    /// Whether its blur must be separable. An HSI that is not parallel to the MSI is then resampled for it.
    pub needs_parallel_grids: bool,
    pub start: fn(&Task) -> Result<Box<dyn Solver>>,
}

#[derive(Clone, Copy)]
pub struct Controls {
    pub rank: bool,
    pub lambda: bool,
    pub decay: bool,
    pub guide_weight: bool,
    /// Whether it trains a network. That is slow, so it is run only when asked for, and always to its end.
    pub training: bool,
}

impl Controls {
    pub const NONE: Self = Self { rank: false, lambda: false, decay: false, guide_weight: false, training: false };
    pub const NETWORK: Self = Self { training: true, ..Self::NONE };
}

/// One window of a scene to fuse.
pub struct Task<'a> {
    pub scene: &'a Scene,
    pub pair: &'a Arc<Pair>,
    pub settings: &'a Settings,
    pub stop: &'a Stop,
}

/// A method at work.
pub trait Solver {
    /// Takes one step and returns its relative change, which is held against the tolerance. A step that takes long
    /// calls `stop.check()?` as it goes; `estimate` must still work afterwards.
    fn step(&mut self, stop: &Stop) -> Result<f64>;

    /// The current iterate.
    fn estimate(&self) -> Estimate;

    /// What the method minimises, after the last step.
    fn objective(&self) -> Option<f64> {
        None
    }

    /// The singular values that λ is held against, if the method has a λ. They take a part of a step to work out.
    fn strengths(&self) -> Option<Vec<f64>> {
        None
    }

    /// Why the rank is what it is, if the method chose it.
    fn rank_reason(&self) -> Option<String> {
        None
    }

    /// The default method's steps that acted.
    fn actions(&self) -> Vec<Action> {
        Vec::new()
    }

    /// Anything the user should know about how the solve went.
    fn warning(&self) -> Option<String> {
        None
    }
}

/// A method that does not iterate is done once it has started.
impl Solver for Estimate {
    fn step(&mut self, _: &Stop) -> Result<f64> {
        Ok(0.0)
    }

    fn estimate(&self) -> Estimate {
        self.clone()
    }
}

/// The decay that a run with these settings gets from the noise.
pub fn decay_for(settings: &Settings, model: &Model) -> f64 {
    match settings.method == Method::LOCAL_NCTRF {
        true => local_nctrf::automatic_decay(settings, model),
        false => automatic_decay(model),
    }
}

/// The relative fall of an objective.
fn fall(before: f64, after: f64) -> f64 {
    (before - after).abs() / after.abs().max(1e-30)
}
