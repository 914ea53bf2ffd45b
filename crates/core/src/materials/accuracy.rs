//! How often a classifier is right on ground that it has not learnt from.

use super::classifier::Trained;
use super::folds::Folds;
use super::labelled::Labelled;
use super::{Classifier, Effort, listed};
use crate::analysis::{Cell, Table};
use crate::{Class, Result};
use ndarray::{Array2, ArrayRef2, Axis};

/// The outcome of cross-validation, in which each labelled pixel is tested once. Shares are from 0 to 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Accuracy {
    /// The classes that were learnt.
    pub classes: Vec<Class>,
    /// How many pixels of each were tested.
    pub pixels: Vec<usize>,
    /// The pixels of each class (a row) that were mapped as each class (a column).
    pub confusion: Array2<usize>,
    /// The share that was right in each fold.
    pub folds: Vec<f64>,
    /// For each class, whether it lies so much in one place that it had to be tested beside where it was learnt.
    /// Its accuracy is then likely to be too high.
    pub is_optimistic: Vec<bool>,
}

impl Accuracy {
    /// `spectra` has a row for each of the labelled pixels.
    pub(super) fn measure(
        classifier: Classifier,
        spectra: &ArrayRef2<f32>,
        labelled: &Labelled,
        folds: &Folds,
        effort: &Effort,
    ) -> Result<Self> {
        // The priors are those of all labels, as the map's are. A fold's own would be least for just the classes that it
        // tests most, which would count against any cube that parts the classes weakly.
        let (count, priors) = (labelled.classes.len(), labelled.priors());
        let classes_of = |pixels: &[usize]| pixels.iter().map(|&at| labelled.pixels[at].class).collect::<Vec<_>>();
        let (mut pixels, mut confusion, mut shares) = (vec![0; count], Array2::zeros((count, count)), Vec::new());
        for (index, fold) in folds.folds.iter().enumerate() {
            effort.reach(index, folds.folds.len())?;
            let (learnt, effort) = (spectra.select(Axis(0), &fold.learnt), effort.step(index, folds.folds.len()));
            let trained = Trained::new(classifier, learnt, &classes_of(&fold.learnt), &priors, &effort)?;
            let mapped = trained.choose(&trained.projection.apply(&spectra.select(Axis(0), &fold.tested).t()))?;
            let mut right = 0;
            for (class, mapped) in classes_of(&fold.tested).into_iter().zip(mapped) {
                pixels[class] += 1;
                right += usize::from(mapped == Some(class));
                mapped.into_iter().for_each(|mapped| confusion[[class, mapped]] += 1);
            }
            shares.push(right as f64 / fold.tested.len() as f64);
        }
        let (classes, is_optimistic) = (labelled.classes.clone(), folds.is_close.clone());
        Ok(Self { classes, pixels, confusion, folds: shares, is_optimistic })
    }

    /// The share of all tested pixels that were mapped as their own class.
    pub fn overall(&self) -> f64 {
        self.confusion.diag().sum() as f64 / self.pixels.iter().sum::<usize>() as f64
    }

    /// The standard deviation of that share over the folds.
    pub fn spread(&self) -> f64 {
        ndarray::aview1(&self.folds).std(1.0)
    }

    /// The share of a class's pixels that were mapped as it: the producer's accuracy.
    pub fn recall(&self, class: usize) -> f64 {
        self.confusion[[class, class]] as f64 / self.pixels[class] as f64
    }

    /// The share of the pixels mapped as a class that are of it: the user's accuracy. NaN if there are none.
    pub fn precision(&self, class: usize) -> f64 {
        self.confusion[[class, class]] as f64 / self.confusion.column(class).sum() as f64
    }

    /// The mean of the classes' [`recall`](Self::recall), in which a small class counts as much as a large one.
    pub fn class_mean(&self) -> f64 {
        (0..self.classes.len()).map(|class| self.recall(class)).sum::<f64>() / self.classes.len() as f64
    }

    /// Cohen's kappa: how far the overall share lies from that of chance (0) to no mistake (1).
    pub fn kappa(&self) -> f64 {
        let total = self.pixels.iter().sum::<usize>() as f64;
        let agreeing =
            self.pixels.iter().zip(self.confusion.columns()).map(|(&own, mapped)| (own * mapped.sum()) as f64);
        let chance = agreeing.sum::<f64>() / (total * total);
        (self.overall() - chance) / (1.0 - chance)
    }

    /// The warning about the classes whose accuracy is likely to be too high, if there are any.
    pub(super) fn caveat(&self) -> Option<String> {
        let close = self.classes.iter().zip(&self.is_optimistic).filter(|(_, close)| **close);
        let names: Vec<&str> = close.map(|(class, _)| &*class.name).collect();
        let cause = "labelled in too few places, so tested beside where they were learnt and likely to score too high";
        (!names.is_empty()).then(|| format!("{cause}: {}", listed(&names)))
    }

    /// A row for each class: its figures, and then its row of the confusion matrix.
    #[doc(hidden)]
    pub fn table(&self) -> Table {
        let row = |(index, class): (usize, &Class)| {
            let figures = [self.pixels[index] as f64, self.recall(index), self.precision(index)];
            let optimistic = Cell::Text(if self.is_optimistic[index] { "yes" } else { "no" }.into());
            let counts = self.confusion.row(index).into_iter().map(|&count| Cell::Number(count as f64));
            let start = [Cell::Text(class.name.clone())].into_iter().chain(figures.map(Cell::Number));
            start.chain([optimistic]).chain(counts).collect()
        };
        let rows = self.classes.iter().enumerate().map(row).collect();
        let mut table = Table::new(&["class", "pixels", "recall", "precision", "optimistic"], rows);
        table.headings.extend(self.classes.iter().map(|class| format!("as {}", class.name)));
        table
    }
}
