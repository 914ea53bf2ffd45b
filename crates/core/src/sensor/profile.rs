//! A blur along one axis, of any shape.

use super::axis::keys;
use super::{Axis, Edges, Kernel, Operator};
use ndarray::Array1;

/// A row whose weights sum to less than this lies off the fine grid.
const LEAST_TOTAL: f32 = 1e-6;

/// Weights as a function of the distance from a coarse pixel's centre, in fine pixels. They need not sum to 1.
#[derive(Clone, Debug)]
pub enum Profile {
    Shape(Kernel),
    /// `weights[i]` lies at `first + i·step`. Between them the weights follow by cubic convolution.
    Taps {
        weights: Array1<f64>,
        first: f64,
        step: f64,
    },
}

impl Profile {
    pub fn weight(&self, offset: f64) -> f64 {
        match self {
            Self::Shape(kernel) => kernel.weight(offset),
            Self::Taps { weights, first, step } => {
                // Taps that lie closer than the fine pixels are shared out among them.
                let (width, at) = (step.max(1.0), (offset - first) / step);
                let near = (at - 2.0 * width / step).ceil() as usize
                    ..weights.len().min((at + 2.0 * width / step + 1.0) as usize);
                near.map(|tap| weights[tap] * keys((at - tap as f64) * step / width)).sum::<f64>() / width
            }
        }
    }

    /// The offsets outside which the weights are zero.
    pub fn span(&self) -> [f64; 2] {
        match self {
            Self::Shape(kernel) => [kernel.shift - kernel.reach(), kernel.shift + kernel.reach()],
            Self::Taps { weights, first, step } => {
                [first - 2.0 * step.max(1.0), first + step * (weights.len() - 1) as f64 + 2.0 * step.max(1.0)]
            }
        }
    }

    /// The same blur on a grid with `factor` times as many pixels, and then moved by `shift` of them.
    pub(super) fn transformed(&self, factor: f64, shift: f64) -> Self {
        match self {
            Self::Shape(kernel) => {
                Self::Shape(Kernel { shift: factor * kernel.shift + shift, ..kernel.scaled(factor) })
            }
            Self::Taps { weights, first, step } => {
                Self::Taps { weights: weights.clone(), first: factor * first + shift, step: factor * step }
            }
        }
    }

    /// A function from a coarse pixel's centre to the first fine pixel that it weighs, and its weights from there on.
    pub(super) fn sampler(&self) -> impl FnMut(f64, &mut dyn FnMut(isize, f32)) {
        // At a whole ratio every coarse pixel has the same weights, so they are worked out once.
        let (mut phase, mut taps, [low, high]) = (f64::NAN, Vec::new(), self.span());
        move |centre, take| {
            let (start, end) = ((centre + low).floor(), (centre + high).ceil());
            if phase.is_nan() || (centre - start - phase).abs() > 1e-9 {
                phase = centre - start;
                taps = (0..(end - start) as usize).map(|tap| self.weight(tap as f64 + 0.5 - phase) as f32).collect();
            }
            (start as isize..).zip(&taps).filter(|(_, tap)| **tap != 0.0).for_each(|(index, &tap)| take(index, tap));
        }
    }

    /// The coarse × fine matrix that blurs and samples, with the rules for its first and last edge. Its rows are not
    /// scaled. A pixel whose `shift`ed centre lies off the fine grid takes the weights of a place on it.
    pub(super) fn operator(&self, axis: &Axis, shift: f64, edges: [Edges; 2]) -> Operator {
        let mut sample = self.sampler();
        Operator::from_rows(axis.coarse, axis.fine, |coarse, row| {
            let middle = axis.centre(coarse) + shift;
            let inwards = (middle.clamp(0.0, axis.fine as f64) - middle).round();
            sample(axis.centre(coarse) + inwards, &mut |index, weight| {
                let inside = usize::try_from(index).ok().filter(|&index| index < axis.fine);
                row.extend(
                    inside.or_else(|| edges[usize::from(index > 0)].stand_in(index, axis.fine)).map(|at| (at, weight)),
                );
            });
        })
    }

    /// The same with each row scaled to sum to 1.
    pub(super) fn averaging(&self, axis: &Axis, shift: f64, edges: [Edges; 2]) -> Operator {
        let raw = self.operator(axis, shift, edges);
        Operator::from_rows(axis.coarse, axis.fine, |coarse, row| match raw.row(coarse).map(|tap| tap.1).sum::<f32>() {
            total if total.abs() > LEAST_TOTAL => row.extend(raw.row(coarse).map(|(at, weight)| (at, weight / total))),
            _ => row.push((((axis.centre(coarse) + shift) as usize).min(axis.fine - 1), 1.0)),
        })
    }
}
