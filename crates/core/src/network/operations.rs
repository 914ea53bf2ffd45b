//! Operations without weights of their own, each with its derivative.

use super::{Tape, Value};
use crate::linalg::{flat, product_alone, unflat};
use crate::sensor::Separable;
use ndarray::{Array1, Array2, Axis, Zip};
use std::sync::Arc;

impl Tape<'_> {
    /// `a·b`.
    pub fn product(&self, a: &Value, b: &Value) -> Value {
        let (left, right) = (a.clone(), b.clone());
        self.record(product_alone(a, b), [a, b], move |_, gradient, all| {
            all.add(&left, || product_alone(&gradient, &right.t()));
            all.add(&right, || product_alone(&left.t(), &gradient));
        })
    }

    pub fn transposed(&self, value: &Value) -> Value {
        let input = value.clone();
        self.record(value.t().to_owned(), [value], move |_, gradient, all| all.add(&input, || gradient.reversed_axes()))
    }

    /// `a + factor·b`.
    pub fn sum(&self, a: &Value, factor: f32, b: &Value) -> Value {
        let (first, second) = (a.clone(), b.clone());
        let result = Zip::from(&**a).and(&**b).map_collect(|a, b| a + factor * b);
        self.record(result, [a, b], move |_, gradient, all| {
            all.add(&second, || factor * &gradient);
            all.add(&first, || gradient);
        })
    }

    /// Each value brought into 0..1.
    pub fn clamped(&self, value: &Value) -> Value {
        let input = value.clone();
        self.record(value.mapv(|value| value.clamp(0.0, 1.0)), [value], move |result, mut gradient, all| {
            gradient.zip_mut_with(result, |gradient, &result| {
                *gradient = if result > 0.0 && result < 1.0 { *gradient } else { 0.0 }
            });
            all.add(&input, || gradient);
        })
    }

    /// Each feature, as an image, taken to another grid.
    pub fn resampled(&self, map: &Arc<Separable>, images: &Value) -> Value {
        let apply = |map: &Separable, images: Array2<f32>| {
            let shape = (map.rows.matrix().ncols(), map.cols.matrix().ncols());
            flat(&map.apply(&unflat(images, shape))).into_owned()
        };
        let (input, map) = (images.clone(), map.clone());
        self.record(apply(&map, (**images).clone()), [images], move |_, gradient, all| {
            all.add(&input, || apply(&map.transposed(), gradient));
        })
    }

    /// Proportions by stick breaking, `s_k = v_k·Π_{j<k}(1 − v_j)` with `v = u^(1/β)`, where `u = sigmoid(logits)`
    /// and `β = softplus(concentration)`, which has one row.
    pub fn broken_stick(&self, logits: &Value, concentration: &Value) -> Value {
        /// Keeps `1/β` finite.
        const LEAST_BETA: f32 = 1e-3;
        let beta = concentration.row(0).mapv(|value| softplus(value) + LEAST_BETA);
        let log_u = logits.mapv(|logit| -softplus(-logit));
        let breaks = (&log_u / &beta).mapv_into(exp);
        // What is left of the stick before each break.
        let mut left = Array2::<f32>::ones(breaks.dim());
        for piece in 1..breaks.nrows() {
            let (before, mut after) = left.view_mut().split_at(Axis(0), piece);
            Zip::from(after.row_mut(0))
                .and(before.row(piece - 1))
                .and(breaks.row(piece - 1))
                .for_each(|after, &before, &broken| *after = if before > TINY { before * (1.0 - broken) } else { 0.0 });
        }
        let inputs = [logits.clone(), concentration.clone()];
        self.record(&breaks * &left, [logits, concentration], move |_, mut gradient, all| {
            // First for `ln v`, from the last piece back. `later` is the gradient of what a break leaves.
            let mut later = Array1::<f32>::zeros(beta.len());
            for piece in (0..breaks.nrows()).rev() {
                Zip::from(gradient.row_mut(piece))
                    .and(&mut later)
                    .and(breaks.row(piece))
                    .and(left.row(piece))
                    .for_each(|gradient, later, &broken, &left| {
                        let own = *gradient;
                        *gradient = (own - *later) * left * broken;
                        *later += (own - *later) * broken;
                    });
            }
            gradient /= &beta;
            let [logits, concentration] = &inputs;
            all.add(concentration, || {
                let of_beta = -(&gradient * &log_u).sum_axis(Axis(0)) / &beta;
                concentration.mapv(|value| 1.0 / (1.0 + exp(-value))) * of_beta
            });
            all.add(logits, || gradient * log_u.mapv(|log_u| 1.0 - exp(log_u)));
        })
    }
}

/// Numbers below this count as zero, as subnormal ones slow the processor down a hundredfold.
pub(super) const TINY: f32 = 1e-12;

/// `e^x`, kept between [`TINY`] and its inverse.
fn exp(x: f32) -> f32 {
    x.clamp(TINY.ln(), -TINY.ln()).exp()
}

fn softplus(x: f32) -> f32 {
    x.max(0.0) + (1.0 + exp(-x.abs())).ln()
}
