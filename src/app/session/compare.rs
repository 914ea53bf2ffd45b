//! What a session keeps of the Compare tab.

use crate::app::work::Setup;
use ringfuse_core::{Entry, Fusion, Method, Result, Settings};
use ringfuse_io::store::Digest;
use ringfuse_io::{Input, file_name};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Clone, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// The methods to run, each with its settings.
    pub chosen: Vec<Settings>,
    /// The data that the rows are of.
    pub setup: Option<Setup>,
    pub rows: Vec<Row>,
    pub show_spectra: bool,
    pub figure: Figure,
}

/// Which pictures are shown.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Figure {
    Both,
    Bands,
    Differences,
}

impl Default for State {
    fn default() -> Self {
        // The guide alone and CTRF differ too little from their neighbours to earn a column unasked, and
        // the networks take too long.
        let chosen = Method::all()
            .into_iter()
            .filter(|method| !["guide", "ctrf"].contains(&method.name()) && !method.trains())
            .map(Settings::new)
            .collect();
        Self { chosen, setup: None, rows: Vec::new(), show_spectra: false, figure: Figure::Both }
    }
}

impl State {
    pub fn check(&self) -> Result<()> {
        super::require(self.setup.is_some() || self.rows.is_empty(), "the data of the comparison")?;
        self.chosen.iter().try_for_each(Settings::check)
    }

    /// Marks the rows whose files no longer hold the cubes that were scored, and gives those files.
    pub fn mark_replaced_rivals(&mut self) -> Result<Vec<PathBuf>> {
        let mut replaced = Vec::new();
        for row in &mut self.rows {
            if let (Made::Elsewhere(input), Some(held)) = (&row.made, row.held) {
                let is_stale = Digest::of(&input.path)? != held;
                row.entry.name = format!("{}{}", if is_stale { "stale: " } else { "" }, file_name(&input.path));
                replaced.extend(is_stale.then(|| input.path.clone()));
            }
        }
        Ok(replaced)
    }

    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        let files = self
            .rows
            .iter_mut()
            .filter_map(|row| if let Made::Elsewhere(input) = &mut row.made { Some(&mut input.path) } else { None });
        self.setup.iter_mut().flat_map(|setup| setup.recipe.paths_mut()).chain(files)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Row {
    pub entry: Entry,
    pub made: Made,
    /// Each band's RMSE; `None` for those that are left out.
    pub band_rmse: Vec<Option<f64>>,
    /// What its file held, for a cube from elsewhere.
    #[serde(default)]
    pub held: Option<Digest>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Made {
    Here(Fusion),
    Elsewhere(Input),
}
