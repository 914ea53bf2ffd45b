//! Which tab is on show, and the states of all six.

use super::{classes, compare, fuse, learn, materials, ranks};
use crate::app::work::Setup;
use ringfuse_core::Result;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Tab {
    #[default]
    Fuse,
    Ranks,
    Classes,
    Materials,
    Compare,
    Learn,
}

impl Tab {
    pub const ALL: [Self; 6] = [Self::Fuse, Self::Ranks, Self::Classes, Self::Materials, Self::Compare, Self::Learn];
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TabStates {
    pub fuse: fuse::State,
    pub ranks: ranks::State,
    pub classes: classes::State,
    pub materials: materials::State,
    pub compare: compare::State,
    pub learn: learn::State,
}

impl TabStates {
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.classes.map_path_mut().into_iter().chain(self.ranks.paths_mut()).chain(self.compare.paths_mut())
    }

    /// The data that results are of.
    pub fn setups_mut(&mut self) -> impl Iterator<Item = &mut Setup> {
        self.ranks.results.iter_mut().map(|results| &mut results.setup).chain(&mut self.compare.setup)
    }

    pub fn mark_replaced_rivals(&mut self) -> Result<Vec<PathBuf>> {
        self.compare.mark_replaced_rivals()
    }

    /// Refuses states that the tabs cannot show.
    pub fn check(&self) -> Result<()> {
        self.fuse
            .check()
            .and(self.ranks.check())
            .and(self.classes.check())
            .and(self.materials.check())
            .and(self.compare.check())
            .and(self.learn.check())
    }
}

/// For checking a state: `what` names the part that is not `sound`.
pub(super) fn require(sound: bool, what: &str) -> Result<()> {
    if sound { Ok(()) } else { Err(ringfuse_core::Error::invalid(format!("{what} is empty or out of range"))) }
}
