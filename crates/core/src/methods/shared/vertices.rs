//! Vertex component analysis (Nascimento and Bioucas-Dias 2005): finding the purest spectra among mixed ones.

use crate::linalg::{Random, normal};
use ndarray::{Array2, ArrayRef2, Axis};

const TRIALS: usize = 8;

/// `count` of the `points` (one to a column) that lie at the corners of their cloud. Each is the farthest along a
/// random direction at right angles to those before it, and the trial whose corners span the most volume wins.
/// Past one corner for each dimension, the search starts afresh. No points give zeros.
pub(in crate::methods) fn vertices(points: &ArrayRef2<f32>, count: usize, random: &mut Random) -> Array2<f32> {
    if points.is_empty() {
        return Array2::zeros((points.nrows(), count));
    }
    let mut chosen = Vec::new();
    while chosen.len() < count {
        let wanted = points.nrows().min(count - chosen.len());
        let trials = (0..TRIALS).map(|_| trial(points, wanted, random));
        chosen.extend(trials.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a trial").0);
    }
    points.select(Axis(1), &chosen)
}

/// The corners' indices and the logarithm of their volume.
fn trial(points: &ArrayRef2<f32>, count: usize, random: &mut Random) -> (Vec<usize>, f32) {
    let (mut chosen, mut volume) = (Vec::new(), 0.0);
    let mut spanned = Array2::<f32>::zeros((count, points.nrows()));
    for index in 0..count {
        let direction = normal(points.nrows(), random);
        let direction = &direction - &spanned.dot(&direction).dot(&spanned);
        let mut reach = ndarray::Array1::zeros(points.ncols());
        points.outer_iter().zip(direction).for_each(|(row, weight)| reach.scaled_add(weight, &row));
        let farthest = (0..reach.len()).max_by(|&a, &b| reach[a].abs().total_cmp(&reach[b].abs())).unwrap_or(0);
        let corner = points.column(farthest);
        let new = &corner - &spanned.dot(&corner).dot(&spanned);
        let height = new.dot(&new).sqrt().max(1e-6 * corner.dot(&corner).sqrt()).max(1e-20);
        if height > 1e-5 * corner.dot(&corner).sqrt() {
            spanned.row_mut(index).assign(&(new / height));
        }
        volume += height.ln();
        chosen.push(farthest);
    }
    (chosen, volume)
}
