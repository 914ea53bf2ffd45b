//! Methods side by side.

use super::Cell;
use super::{MEASURES, Scores, Table};
use crate::run::Request;
use crate::{Error, Result, Scene, Settings, Stop};
use serde::{Deserialize, Serialize};

/// One row of a comparison.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Entry {
    /// The method, or the file that a cube came from.
    pub name: String,
    /// Against the scene's reference.
    pub scores: Scores,
    /// The time that the method took, if it was run here.
    pub seconds: Option<f64>,
}

impl Entry {
    #[doc(hidden)]
    pub fn new(name: String, scores: Scores, seconds: Option<f64>) -> Self {
        Self { name, scores, seconds }
    }
}

impl Scene {
    /// Runs each of `settings` and scores it against the reference. No run reuses another's work, so their times
    /// can be compared. A scene without a reference can be [reduced](Self::reduced) first.
    pub fn compare(&self, settings: &[Settings], stop: &Stop) -> Result<Vec<Entry>> {
        let missing = || Error::invalid("a comparison needs a reference; give one, or compare at reduced resolution");
        self.aligned.reference.as_ref().ok_or_else(missing)?;
        let entry = |settings: &Settings| {
            let fusion = self.afresh(stop)?.run(settings, Request::new(stop))?;
            let scores = self.assess(&*fusion.fused, stop)?.ok_or_else(missing)?.scores;
            Ok(Entry { name: settings.method.to_string(), scores, seconds: Some(fusion.report.seconds) })
        };
        settings.iter().map(entry).collect()
    }
}

/// The paper's table, with the best of each column in bold. Each group is set under its own values of `conditions`.
pub fn comparison_table(conditions: &[&str], groups: &[(Vec<f64>, Vec<Entry>)]) -> Table {
    let headings: Vec<&str> = conditions
        .iter()
        .copied()
        .chain(["method"])
        .chain(MEASURES.iter().map(|measure| measure.name))
        .chain(["seconds"])
        .collect();
    let mut table = Table::new(&headings, Vec::new());
    let figures = |entry: &Entry| {
        MEASURES
            .iter()
            .map(|measure| (measure.of)(&entry.scores))
            .chain([entry.seconds.map_or(f64::NAN, |seconds| (seconds * 1e6).round() / 1e6)])
            .collect::<Vec<f64>>()
    };
    for (values, entries) in groups {
        let all: Vec<Vec<f64>> = entries.iter().map(figures).collect();
        for col in 0..=MEASURES.len() {
            let sign = if MEASURES.get(col).is_some_and(|measure| measure.higher_is_better) { 1.0 } else { -1.0 };
            let best = all.iter().map(|row| sign * row[col]).fold(f64::NEG_INFINITY, f64::max);
            let winners = (0..all.len()).filter(|&row| sign * all[row][col] == best);
            table.bold.extend(winners.map(|row| (table.rows.len() + row, conditions.len() + 1 + col)));
        }
        for (entry, figures) in entries.iter().zip(all) {
            let cells = values.iter().copied().map(Cell::Number).chain([Cell::Text(entry.name.clone())]);
            table.rows.push(cells.chain(figures.into_iter().map(Cell::Number)).collect());
        }
    }
    table
}
