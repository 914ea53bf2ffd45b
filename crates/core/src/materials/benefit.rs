//! Did fusion help? One classifier, on the same pixels and folds of the inputs and of the fused cube.

use super::folds::{FOLDS, Folds, gap_for};
use super::labelled::Labelled;
use super::{Accuracy, Classifier, Effort};
use crate::analysis::{Cell, Table};
use crate::cube::Raster;
use crate::linalg::{energy, side_by_side};
use crate::run::Request;
use crate::{Labels, Result, Scene, Settings, Stop};
use ndarray::{Array1, Array2};
use std::cmp::Ordering;
use std::sync::Arc;

/// A difference is clear if it is this many standard errors: Student's t at 95 %, one-sided, for two to five folds.
const CLEAR_ERRORS: [f64; FOLDS - 1] = [6.31, 2.92, 2.35, 2.13];
/// And if it is at least this share of the pixels; less is of no use in a map.
const LEAST_DIFFERENCE: f64 = 0.005;
/// The verdict gives the classes' means too, if the lead in those differs from the overall one by this many points.
const NOTABLE_POINTS: f64 = 5.0;

/// How well the classes are mapped from each input, from both side by side, and from the fused cube.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Benefit {
    /// From the HSI, interpolated to the MSI's grid.
    pub hsi: Accuracy,
    /// From the MSI.
    pub msi: Accuracy,
    /// From the bands of those two together.
    pub stacked: Accuracy,
    /// From the fused cube.
    pub fused: Accuracy,
    /// Anything that was left out, or that makes the figures doubtful.
    pub warnings: Vec<String>,
}

/// The HSI alone on the scene's fine grid, by cubic interpolation.
pub fn interpolated_hsi(scene: &Scene, stop: &Stop) -> Result<Arc<dyn Raster>> {
    Ok(scene.run(&Settings::new("cubic".parse()?), Request::new(stop))?.fused)
}

/// `fused` is a result for the scene, and `labels` lie on its grid.
pub fn fusion_benefit(
    scene: &Scene,
    fused: &dyn Raster,
    labels: &Labels,
    classifier: Classifier,
    effort: &Effort,
) -> Result<Benefit> {
    let hsi = interpolated_hsi(scene, effort.stop())?;
    let labelled = Labelled::read(&[&*hsi, &*scene.aligned.msi, fused], labels, FOLDS, &effort.part(0.0..0.2))?;
    let folds = Folds::new(&labelled.pixels, labelled.classes.len(), gap_for(scene));
    let [hsi, msi, fused] = [0, 1, 2].map(|cube| &labelled.cubes[cube].values);
    let measure = |index: usize, spectra: &Array2<f32>| {
        Accuracy::measure(classifier, spectra, &labelled, &folds, &effort.part(0.2..1.0).step(index, 4))
    };
    // An angle depends on the units, so the MSI is brought to the HSI's.
    let level = |spectra: &Array2<f32>| (energy(spectra) / spectra.len() as f64).sqrt().max(f32::EPSILON.into());
    let stacked = side_by_side(&[hsi.clone(), msi * (level(hsi) / level(msi)) as f32]);
    let (hsi, msi, stacked, fused) = (measure(0, hsi)?, measure(1, msi)?, measure(2, &stacked)?, measure(3, fused)?);
    let warnings = labelled.warnings.iter().cloned().chain(fused.caveat()).collect();
    Ok(Benefit { hsi, msi, stacked, fused, warnings })
}

impl Benefit {
    /// Each cube's name and accuracy, with the fused cube last.
    pub fn rows(&self) -> [(&'static str, &Accuracy); 4] {
        [("HSI, interpolated", &self.hsi), ("MSI", &self.msi), ("Both, stacked", &self.stacked), ("Fused", &self.fused)]
    }

    /// Whether the fused cube is clearly better or worse than another, and by how many points.
    fn against(&self, other: &Accuracy) -> (Ordering, String) {
        let difference = self.fused.overall() - other.overall();
        let by_fold = Array1::from_iter(self.fused.folds.iter().zip(&other.folds).map(|(ours, theirs)| ours - theirs));
        // The folds learn from much the same pixels, so their mean varies more than independent ones' would (Nadeau and
        // Bengio 2003). And folds that agree by luck cannot make it surer than a count of so many pixels is.
        let (folds, pixels) = (by_fold.len() as f64, other.pixels.iter().sum::<usize>() as f64);
        let of_folds = by_fold.var(1.0) * (1.0 / folds + 1.0 / (folds - 1.0));
        let of_count = [&self.fused, other].map(|own| own.overall() * (1.0 - own.overall()) / pixels);
        let errors = CLEAR_ERRORS[by_fold.len().clamp(2, FOLDS) - 2];
        let doubt = errors * of_folds.max(of_count[0] + of_count[1]).sqrt();
        let is_clear = difference.abs() > doubt.max(LEAST_DIFFERENCE);
        let order = if is_clear { difference.total_cmp(&0.0) } else { Ordering::Equal };
        (order, format!("{:.1} points", 100.0 * difference.abs()))
    }

    /// The answer, in plain words.
    pub fn verdict(&self) -> String {
        let (name, input) = match self.hsi.overall() > self.msi.overall() {
            true => ("the interpolated HSI", &self.hsi),
            false => ("the MSI", &self.msi),
        };
        let [fused, better, stacked] = [&self.fused, input, &self.stacked].map(|own| 100.0 * own.overall());
        let score = format!("the fused cube gets {fused:.1} % of the tested pixels right");
        let first = match self.against(input) {
            (Ordering::Greater, by) => format!("Fusion helped: {score}, {by} more than the better input, {name}."),
            (Ordering::Less, by) => format!("Fusion did not help: {score}, {by} fewer than {name} alone."),
            (Ordering::Equal, _) => format!(
                "Fusion made no clear difference: {score} and {name} {better:.1} %, which the folds cannot tell apart."
            ),
        };
        let second = match self.against(&self.stacked) {
            (Ordering::Greater, by) => format!("It beats the two inputs simply stacked, by {by}."),
            (Ordering::Less, by) => format!("The two inputs simply stacked beat it, by {by}."),
            (Ordering::Equal, _) => {
                format!("The two inputs simply stacked get {stacked:.1} %, no clear difference from it.")
            }
        };
        // A cube can score well overall by giving up the small classes.
        let [ours, theirs] = [&self.fused, input].map(|own| 100.0 * own.class_mean());
        if ((ours - theirs) - (fused - better)).abs() < NOTABLE_POINTS {
            return format!("{first} {second}");
        }
        format!(
            "{first} {second} With every class counted alike, the fused cube gets {ours:.1} % and {name} {theirs:.1} %."
        )
    }

    /// A row for each cube, and a last one with the verdict.
    #[doc(hidden)]
    pub fn table(&self) -> Table {
        let row = |(name, own): (&str, &Accuracy)| {
            let figures = [own.overall(), own.spread(), own.class_mean(), own.kappa()];
            [Cell::Text(name.into())].into_iter().chain(figures.map(Cell::Number)).collect()
        };
        let mut table = Table::new(&["cube", "accuracy", "spread", "class_mean", "kappa"], self.rows().map(row).into());
        let mut last = vec![Cell::Text(String::new()); table.headings.len()];
        last[0] = Cell::Text(self.verdict());
        table.rows.push(last);
        table
    }
}
