//! The universal image quality index Q (Wang and Bovik 2002), and Q2n, its form for whole spectra (Garzelli and Nencini 2009).
//!
//! Both are the product of a correlation, a likeness of contrast and a likeness of brightness, from −1 or 0 up to 1 for equal
//! images, as a mean over square blocks. Q2n takes each spectrum for one hypercomplex number.

use crate::linalg::{cross, energy};
use crate::parallel::Parallel;
use crate::scene::gather;
use ndarray::{Array2, ArrayRef3, Axis, s};

/// The usual side of a block, in pixels.
pub(super) const BLOCK_SIDE: usize = 32;

/// The mean of an `index` of two images' pixels, a band to a row, over the blocks in which it is defined. Pixels that either
/// image lacks are left out.
fn by_blocks(
    a: &ArrayRef3<f32>,
    b: &ArrayRef3<f32>,
    side: usize,
    index: impl Fn(Array2<f32>, Array2<f32>) -> f64 + Sync,
) -> f64 {
    let spans = |size: usize| {
        let count = (size / side).max(1);
        (0..count).map(move |block| block * size / count..(block + 1) * size / count)
    };
    let blocks = spans(a.dim().1).flat_map(|rows| spans(a.dim().2).map(move |cols| (rows.clone(), cols)));
    let of_block = |(rows, cols)| {
        let [a, b] = [a, b].map(|images| images.slice(s![.., Clone::clone(&rows), Clone::clone(&cols)]));
        let known = (&a + &b).sum_axis(Axis(0)).mapv(f32::is_finite);
        let (a, b) = (gather(&a, &known), gather(&b, &known));
        if a.ncols() < 2 { f64::NAN } else { index(a, b) }
    };
    let values: Vec<f64> =
        blocks.par_map::<f64>(|block: (std::ops::Range<usize>, std::ops::Range<usize>)| of_block(block));
    super::measures::mean(values.into_iter().filter(|value| value.is_finite()))
}

/// Takes each row's mean out of it, and gives those means.
fn centre(pixels: &mut Array2<f32>) -> Array2<f32> {
    let means = pixels
        .map_axis(Axis(1), |band| (band.fold(0.0, |sum, &value| sum + f64::from(value)) / band.len() as f64) as f32)
        .insert_axis(Axis(1));
    *pixels -= &means;
    means
}

/// Of two images of one band.
pub(super) fn q(a: &ArrayRef3<f32>, b: &ArrayRef3<f32>, side: usize) -> f64 {
    by_blocks(a, b, side, |mut a, mut b| {
        let [mean_a, mean_b] = [centre(&mut a), centre(&mut b)].map(|means| f64::from(means[[0, 0]]));
        4.0 * cross(&a, &b)[[0, 0]] * mean_a * mean_b
            / ((energy(&a) + energy(&b)) * (mean_a * mean_a + mean_b * mean_b))
    })
}

/// As is usual, each band of both is first scaled so that in the block the `reference` has a mean and a deviation of 1.
pub(super) fn q2n(reference: &ArrayRef3<f32>, other: &ArrayRef3<f32>, side: usize) -> f64 {
    let size = reference.dim().0.next_power_of_two();
    let signs = Array2::from_shape_fn((reference.dim().0, reference.dim().0), |(i, j)| {
        sign(i, j, size) * if j == 0 { 1.0 } else { -1.0 }
    });
    by_blocks(reference, other, side, |mut a, mut b| {
        let (mean_a, mean_b) = (centre(&mut a), centre(&mut b));
        let scales = a
            .std_axis(Axis(1), 1.0)
            .mapv(|deviation| if deviation > 0.0 { deviation.recip() } else { 0.0 })
            .insert_axis(Axis(1));
        let (a, b) = (a * &scales, b * &scales);
        // The hypercomplex covariance: the sum of a times the conjugate of b.
        let mut covariance = vec![0.0; size];
        (cross(&a, &b) * &signs).indexed_iter().for_each(|((i, j), value)| covariance[i ^ j] += value);
        let (level_a, level_b) = (a.nrows() as f64, energy(&((mean_b - mean_a) * scales + 1.0)));
        let length = covariance.iter().map(|part| part * part).sum::<f64>().sqrt();
        4.0 * length * (level_a * level_b).sqrt() / ((energy(&a) + energy(&b)) * (level_a + level_b))
    })
}

/// The sign in `eᵢ·eⱼ = ±e[i xor j]` among `size` units, by Cayley and Dickson's rule `(a, b)(c, d) = (ac − d*b, da + bc*)`.
fn sign(i: usize, j: usize, size: usize) -> f64 {
    let half = size / 2;
    let conjugate = |unit: usize| if unit == 0 { 1.0 } else { -1.0 };
    match (i < half, j < half) {
        _ if size == 1 => 1.0,
        (true, true) => sign(i, j, half),
        (true, false) => sign(j - half, i, half),
        (false, true) => conjugate(j) * sign(i - half, j, half),
        (false, false) => -conjugate(j - half) * sign(j - half, i - half, half),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};
    use ndarray::array;

    #[test]
    fn q_is_the_product_of_its_three_factors() {
        let (a, b) = (array![[[1.0, 2.0], [3.0, 6.0]]], array![[[2.0, 4.0], [6.0, 12.0]]]);
        // A correlation of 1, and twice the contrast and the brightness: 0.8 for each.
        assert!((q(&a, &b, 2) - 0.64).abs() < 1e-9 && (q(&a, &(6.0 - &a), 2) + 1.0).abs() < 1e-9);
    }

    #[test]
    fn four_units_multiply_as_quaternions() {
        assert_eq!(
            [(1, 2), (2, 3), (3, 1), (2, 1), (3, 3), (0, 2)].map(|(i, j)| sign(i, j, 4)),
            [1.0, 1.0, 1.0, -1.0, -1.0, 1.0]
        );
    }

    #[test]
    fn q2n_is_one_for_equal_cubes_and_falls_with_noise_as_the_formula_says() {
        let (mut truth, noise) = (normal((11, 64, 70), &mut seeded(0)) + 9.0, normal((11, 64, 70), &mut seeded(1)));
        truth[[3, 5, 5]] = f32::NAN;
        assert!((q2n(&truth, &truth, 32) - 1.0).abs() < 1e-6);
        // With noise as strong as the signal: 2·1/(1 + 2).
        assert!((q2n(&truth, &(&truth + &noise), 32) - 2.0 / 3.0).abs() < 0.01);
    }
}
