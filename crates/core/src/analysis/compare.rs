//! Methods side by side.

use super::Cell;
use super::measures::Measure;
use super::{Distortions, MEASURES, Scores, Table};
use crate::run::Request;
use crate::{Error, Fusion, Result, Scene, Settings, Stop};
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
    /// For a pair with no reference: Q2n at reduced resolution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub q2n: Option<f64>,
    /// For such a pair: the distortions at full resolution.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub distortions: Option<Distortions>,
}

impl Entry {
    #[doc(hidden)]
    pub fn new(name: String, scores: Scores, seconds: Option<f64>) -> Self {
        Self { name, scores, seconds, q2n: None, distortions: None }
    }
}

impl Scene {
    /// Runs each of `settings` and scores it against the reference. No run reuses another's work, so their times
    /// can be compared. A scene without a reference can be [reduced](Self::reduced) first.
    pub fn compare(&self, settings: &[Settings], stop: &Stop) -> Result<Vec<Entry>> {
        self.aligned.reference.as_ref().ok_or_else(no_reference)?;
        settings.iter().map(|settings| Ok(self.entry(settings, stop)?.0)).collect()
    }

    fn entry(&self, settings: &Settings, stop: &Stop) -> Result<(Entry, Fusion)> {
        let fusion = self.afresh(stop)?.run(&self.in_proportion(settings), Request::new(stop))?;
        let scores = self.assess(&*fusion.fused, stop)?.ok_or_else(no_reference)?.scores;
        Ok((Entry::new(settings.method.to_string(), scores, Some(fusion.report.seconds)), fusion))
    }

    /// Scores one method on the `reduced` scene, and by its distortions on this one or a tile in its middle.
    pub fn compare_without_reference(&self, reduced: &Self, settings: &Settings, stop: &Stop) -> Result<Entry> {
        let ((entry, fusion), part) = (reduced.entry(settings, stop)?, self.one_tile()?);
        let scene = part.as_ref().unwrap_or(self);
        let distortions = scene.distortions(&*scene.run(settings, Request::new(stop))?.fused, stop)?;
        Ok(Entry { q2n: Some(reduced.q2n(&fusion)?), distortions: Some(distortions), ..entry })
    }
}

fn no_reference() -> Error {
    Error::invalid("a comparison needs a reference; give one, or compare at reduced resolution")
}

/// A column's heading, whether higher is better in it, and its figure.
type Column = (&'static str, bool, Box<dyn Fn(&Entry) -> Option<f64>>);

fn columns(with_distortions: bool) -> Vec<Column> {
    let measure = |measure: &'static Measure| -> Column {
        (measure.name, measure.higher_is_better, Box::new(|entry| Some((measure.of)(&entry.scores))))
    };
    let seconds: Column = ("seconds", false, Box::new(|entry| Some((entry.seconds? * 1e6).round() / 1e6)));
    let without_reference: [Column; 4] = [
        ("Q2n", true, Box::new(|entry| entry.q2n)),
        ("D_lambda", false, Box::new(|entry| Some(entry.distortions?.spectral))),
        ("D_s", false, Box::new(|entry| Some(entry.distortions?.spatial))),
        ("HQNR", true, Box::new(|entry| Some(entry.distortions?.hqnr()))),
    ];
    MEASURES
        .iter()
        .map(measure)
        .chain([seconds])
        .chain(without_reference.into_iter().filter(|_| with_distortions))
        .collect()
}

/// The paper's table, with the best of each column in bold. Each group is set under its own values of `conditions`.
pub fn comparison_table(conditions: &[&str], groups: &[(Vec<f64>, Vec<Entry>)]) -> Table {
    let columns = columns(groups.iter().flat_map(|(_, entries)| entries).any(|entry| entry.distortions.is_some()));
    let headings: Vec<&str> =
        conditions.iter().copied().chain(["method"]).chain(columns.iter().map(|column| column.0)).collect();
    let mut table = Table::new(&headings, Vec::new());
    for (values, entries) in groups {
        let all: Vec<Vec<f64>> = entries
            .iter()
            .map(|entry| columns.iter().map(|column| column.2(entry).unwrap_or(f64::NAN)).collect())
            .collect();
        for (col, &(_, higher_is_better, _)) in columns.iter().enumerate() {
            let sign = if higher_is_better { 1.0 } else { -1.0 };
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
