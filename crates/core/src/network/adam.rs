//! Adam (Kingma and Ba 2015).

use super::Weights;
use super::operations::TINY;
use super::tape::Gradients;
use ndarray::{Array2, Zip};
use std::sync::Arc;

/// How slowly the running means of the gradient and of its square forget.
const MEAN_MEMORY: f32 = 0.9;
const SQUARE_MEMORY: f32 = 0.999;
const EPSILON: f32 = 1e-8;

pub(crate) struct Adam {
    /// This multiple of each weight is added to its gradient.
    decay: f32,
    moments: Vec<Moments>,
}

struct Moments {
    steps: i32,
    mean: Array2<f32>,
    square: Array2<f32>,
}

impl Adam {
    pub fn new(weights: &Weights, decay: f32) -> Self {
        let at_rest = |weight: &Arc<Array2<f32>>| {
            let zeros = Array2::zeros(weight.dim());
            Moments { steps: 0, mean: zeros.clone(), square: zeros }
        };
        Self { decay, moments: weights.0.iter().map(at_rest).collect() }
    }

    /// Moves the weights that have a gradient by about `rate` each.
    pub fn step(&mut self, weights: &mut Weights, gradients: Gradients, rate: f32) {
        let flushed = |value: f32| if value.abs() < TINY * TINY { 0.0 } else { value };
        for ((weight, gradient), moments) in weights.0.iter_mut().zip(gradients.0).zip(&mut self.moments) {
            let Some(gradient) = gradient else { continue };
            moments.steps = moments.steps.saturating_add(1);
            let [of_mean, of_square] =
                [MEAN_MEMORY, SQUARE_MEMORY].map(|memory| 1.0 / (1.0 - memory.powi(moments.steps)));
            Zip::from(Arc::make_mut(weight)).and(&gradient).and(&mut moments.mean).and(&mut moments.square).for_each(
                |weight, &gradient, mean, square| {
                    let gradient = gradient + self.decay * *weight;
                    *mean = flushed(MEAN_MEMORY * *mean + (1.0 - MEAN_MEMORY) * gradient);
                    *square = flushed(SQUARE_MEMORY * *square + (1.0 - SQUARE_MEMORY) * gradient * gradient);
                    let moved = *weight - rate * of_mean * *mean / ((of_square * *square).sqrt() + EPSILON);
                    *weight = if moved.abs() < TINY { 0.0 } else { moved };
                },
            );
        }
    }
}
