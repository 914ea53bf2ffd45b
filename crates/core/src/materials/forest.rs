//! A random forest. This is the only module that calls smartcore.
//!
//! smartcore takes time in the square of the pixels to grow a tree, and grows a forest on one thread with no way to stop.
//! So each tree is asked for alone, from a draw of its own, and the votes are counted here.

use super::Effort;
use crate::cluster::members;
use crate::linalg::seeded;
use crate::parallel::{self, Parallel};
use crate::{Error, Result};
use ndarray::{Array1, Array2, ArrayRef2, Axis};
use rand::seq::IndexedRandom;
use smartcore::ensemble::random_forest_classifier::{RandomForestClassifier, RandomForestClassifierParameters};
use smartcore::linalg::basic::matrix::DenseMatrix;

/// Accuracy levels off at about this many.
const TREES: usize = 64;
/// The pixels that one tree learns from.
const DRAWN_PIXELS: usize = 1200;
/// Of which a class gives at least this many, if it has them, so that every tree knows every class.
const FEWEST_DRAWN: usize = 8;
/// A split chooses among one in this many of the features. Late components are mostly noise, so it is more than usual.
const TRIED_ONE_IN: usize = 3;

type Tree = RandomForestClassifier<f32, u32, DenseMatrix<f32>, Vec<u32>>;

pub(super) struct Forest {
    trees: Vec<Tree>,
    classes: usize,
}

impl Forest {
    /// `features` has a column for each of `classes`, in which every class occurs. Each tree draws them in
    /// the shares of their `priors`, as far as they have the pixels.
    pub fn grow(features: &ArrayRef2<f32>, classes: &[usize], priors: &Array1<f64>, effort: &Effort) -> Result<Self> {
        let by_class = members(classes, priors.len());
        let tree = |seed: u64| {
            let (random, mut drawn) = (&mut seeded(seed), Vec::new());
            for (own, prior) in by_class.iter().zip(priors) {
                drawn.extend(own.sample(random, ((prior * DRAWN_PIXELS as f64) as usize).max(FEWEST_DRAWN)));
            }
            let wanted: Vec<u32> = drawn.iter().map(|&at: &usize| classes[at] as u32).collect();
            let parameters = RandomForestClassifierParameters::default().with_n_trees(1).with_seed(seed);
            let parameters = parameters.with_m(features.nrows().div_ceil(TRIED_ONE_IN));
            Tree::fit(&matrix(&features.select(Axis(1), &drawn))?, &wanted, parameters).map_err(failed)
        };
        let mut trees = Vec::new();
        while trees.len() < TREES {
            effort.reach(trees.len(), TREES)?;
            let batch = trees.len()..TREES.min(trees.len() + 2 * parallel::threads());
            trees.extend(batch.par_try_map(|index| tree(index as u64))?);
        }
        Ok(Self { trees, classes: priors.len() })
    }

    /// For each column of `features`, a column of the votes for each class.
    pub fn votes(&self, features: &ArrayRef2<f32>) -> Result<Array2<f32>> {
        let (pixels, mut votes) = (matrix(features)?, Array2::zeros((self.classes, features.ncols())));
        for tree in &self.trees {
            let classes = tree.predict(&pixels).map_err(failed)?;
            classes.into_iter().enumerate().for_each(|(pixel, class)| votes[[class as usize, pixel]] += 1.0);
        }
        Ok(votes)
    }
}

/// smartcore wants a pixel to a row.
fn matrix(features: &ArrayRef2<f32>) -> Result<DenseMatrix<f32>> {
    DenseMatrix::new(features.ncols(), features.nrows(), features.iter().copied().collect(), true).map_err(failed)
}

fn failed(cause: smartcore::error::Failed) -> Error {
    Error::Numerical(format!("the random forest: {cause}"))
}
