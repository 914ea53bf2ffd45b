//! k-means clustering.

use crate::linalg::{Random, product};
use crate::parallel::Parallel;
use ndarray::{Array2, ArrayRef2, Axis};
use rand::RngExt;

/// Up to `count` centres for `points` (one to a row): a k-means++ start, then Lloyd's steps.
pub(crate) fn k_means(points: &ArrayRef2<f32>, count: usize, steps: usize, random: &mut Random) -> Array2<f32> {
    let mut chosen = vec![random.random_range(0..points.nrows())];
    let mut distances = vec![f64::INFINITY; points.nrows()];
    while chosen.len() < count {
        let latest = points.row(chosen[chosen.len() - 1]);
        for (distance, point) in distances.iter_mut().zip(points.outer_iter()) {
            *distance = distance.min(f64::from(point.iter().zip(&latest).map(|(a, b)| (a - b) * (a - b)).sum::<f32>()));
        }
        let mut left = random.random::<f64>() * distances.iter().sum::<f64>();
        let drawn = distances.iter().position(|distance| {
            left -= distance;
            left < 0.0
        });
        let Some(drawn) = drawn else { break };
        chosen.push(drawn);
    }
    let mut centres = points.select(Axis(0), &chosen);
    for _ in 0..steps {
        let groups = members(&nearest(points, &centres), centres.nrows());
        for (mut centre, members) in centres.outer_iter_mut().zip(groups).filter(|(_, members)| !members.is_empty()) {
            centre.fill(0.0);
            members.iter().for_each(|&member| centre.scaled_add(1.0 / members.len() as f32, &points.row(member)));
        }
    }
    centres
}

/// For each point, the index of the nearest centre.
pub(crate) fn nearest(points: &ArrayRef2<f32>, centres: &ArrayRef2<f32>) -> Vec<usize> {
    let halves = 0.5 * centres.pow2().sum_axis(Axis(1));
    let label = |chunk: ndarray::ArrayView2<f32>| {
        let best = |scores: ndarray::ArrayView1<f32>| {
            let margins = scores.iter().zip(&halves).map(|(score, half)| score - half).enumerate();
            margins.fold((0, f32::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best }).0
        };
        product(&chunk, &centres.t()).outer_iter().map(best).collect::<Vec<usize>>()
    };
    points.axis_chunks_iter(Axis(0), 1024).par_map(label).concat()
}

/// The indices that carry each of `count` labels.
pub(crate) fn members(labels: &[usize], count: usize) -> Vec<Vec<usize>> {
    let mut groups = vec![Vec::new(); count];
    labels.iter().enumerate().for_each(|(index, &label)| groups[label].push(index));
    groups
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};

    #[test]
    fn well_separated_clouds_are_found() {
        let random = &mut seeded(0);
        let mut points = normal((300, 3), random);
        (0..300).for_each(|point| points[[point, point % 3]] += 40.0);
        let labels = nearest(&points, &k_means(&points, 3, 5, random));
        assert!((0..300).all(|point| labels[point] == labels[point % 3]));
        assert!(members(&labels, 3).iter().all(|members| members.len() == 100));
    }
}
