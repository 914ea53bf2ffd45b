//! What a network learns.

use ndarray::Array2;
use std::sync::Arc;

/// Names one matrix of a [`Weights`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Weight(pub(super) usize);

/// All the matrices of one network. Tapes share them while they run.
#[derive(Clone, Default)]
pub(crate) struct Weights(pub(super) Vec<Arc<Array2<f32>>>);

impl Weights {
    pub fn add(&mut self, start: Array2<f32>) -> Weight {
        self.0.push(Arc::new(start));
        Weight(self.0.len() - 1)
    }

    pub fn get(&self, weight: Weight) -> &Array2<f32> {
        &self.0[weight.0]
    }

    pub fn get_mut(&mut self, weight: Weight) -> &mut Array2<f32> {
        Arc::make_mut(&mut self.0[weight.0])
    }
}
