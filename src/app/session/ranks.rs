//! What a session keeps of the Ranks tab.

use crate::app::work::Setup;
use ringfuse_core::{Method, Rank, Result, Settings, Sweep, SweepCell};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// `None` until the tab has seen a scene.
    pub grid: Option<Grid>,
    pub results: Option<Results>,
    /// Colour by the held-out error although there is a reference.
    pub by_held_out: bool,
}

/// A sweep and its cells so far.
#[derive(Clone, Serialize, Deserialize)]
pub struct Results {
    pub setup: Setup,
    pub sweep: Sweep,
    pub cells: Vec<SweepCell>,
    /// What `auto` chooses.
    pub automatic: Option<Rank>,
}

impl State {
    pub fn check(&self) -> Result<()> {
        const MOST_CELLS: usize = 10_000;
        super::require(self.grid.as_ref().is_none_or(Grid::is_sound), "the grid of ranks")?;
        let Some(Results { sweep, cells, automatic, .. }) = &self.results else { return Ok(()) };
        let lists = [sweep.methods.len(), sweep.r1_r3.len(), sweep.r2.len(), sweep.lambdas.len()];
        let count = lists.into_iter().fold(1, usize::saturating_mul);
        super::require((1..=MOST_CELLS).contains(&count), "a list of the sweep")?;
        let planned = sweep.cells();
        let mut ranks =
            planned.iter().filter_map(|cell| cell.rank).chain(cells.iter().map(|cell| cell.rank)).chain(*automatic);
        super::require(
            ranks.all(|rank| rank.sizes().iter().all(|size| (1.0..=1e6).contains(size))),
            "a rank of the sweep",
        )?;
        planned.iter().try_for_each(Settings::check)
    }

    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.results.iter_mut().flat_map(|results| results.setup.recipe.paths_mut())
    }
}

pub const LARGEST_R1: usize = 64;

/// How a sweep is laid out.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Grid {
    pub method: Method,
    /// Also sweep CTRF, beside NCTRF.
    pub beside_ctrf: bool,
    /// Whether the columns are values of λ rather than of R2.
    pub against_lambda: bool,
    pub r1: [usize; 2],
    /// `None` keeps R3 equal to R1.
    pub r3: Option<usize>,
    pub r2: [usize; 2],
    /// R2 when the columns are λ.
    pub fixed_r2: usize,
    /// Powers of ten.
    pub lambda_powers: [i32; 2],
    pub columns: usize,
    pub hold_out: bool,
    /// The rank that the grid was laid around, which gets a row and a column if it lies inside.
    #[serde(default)]
    pub centre: Option<Rank>,
    /// Whether rows and columns are added while the best cell lies on the edge.
    #[serde(default)]
    pub grows: bool,
}

impl Grid {
    /// Whether the controls could have set it.
    pub fn is_sound(&self) -> bool {
        let mut sizes = self.r2.into_iter().chain(self.r3).chain([self.fixed_r2]);
        self.method.is_ring()
            && self.r1.iter().all(|r1| (1..=LARGEST_R1).contains(r1))
            && (1..=16).contains(&self.columns)
            && sizes.all(|size| (1..=1_000_000).contains(&size))
            && self.lambda_powers.iter().all(|power| (-3..=9).contains(power))
    }
}
