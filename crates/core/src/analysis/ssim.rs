//! Structural similarity (Wang, Bovik, Sheikh and Simoncelli 2004).

use super::measures::mean;
use crate::sensor::{Operator, Separable};
use ndarray::{Array2, ArrayRef2, Zip};

const SIDE: usize = 11;
const SIGMA: f64 = 1.5;
/// SSIM's (0.01·L)² for a range L of 1, which steadies the ratio of the means.
const C1: f32 = 1e-4;
/// SSIM's (0.03·L)², which steadies the ratio of the variances.
const C2: f32 = 9e-4;

pub(super) struct Ssim {
    /// The window at every place where it fits whole.
    window: Separable,
    range: f32,
}

impl Ssim {
    /// What it takes to work on `at_once` pairs of images together.
    pub fn memory_bytes((rows, cols): (usize, usize), at_once: usize) -> f64 {
        const WORKING_IMAGES: f64 = 10.0;
        let (rows, cols) = (rows as f64, cols as f64);
        4.0 * (rows * rows + cols * cols + WORKING_IMAGES * at_once as f64 * rows * cols)
    }

    pub fn new((rows, cols): (usize, usize), range: f64) -> Self {
        let taps: [f64; SIDE] =
            std::array::from_fn(|tap| (-0.5 * (tap.abs_diff(SIDE / 2) as f64 / SIGMA).powi(2)).exp());
        let total: f64 = taps.iter().sum();
        let tap = |(place, pixel): (usize, usize)| {
            taps.get(pixel.wrapping_sub(place)).map_or(0.0, |tap| (tap / total) as f32)
        };
        let along = |size: usize| Operator::new(Array2::from_shape_fn(((size + 1).saturating_sub(SIDE), size), tap));
        Self { window: Separable { rows: along(rows), cols: along(cols) }, range: range as f32 }
    }

    /// The mean over the windows that hold no nodata; NaN if there are none.
    pub fn mean(&self, a: &ArrayRef2<f32>, b: &ArrayRef2<f32>) -> f64 {
        let holes = Zip::from(a).and(b).map_collect(|a, b| f32::from((a - b).is_nan()));
        // Centred and scaled, so that the variances do not cancel in f32.
        let level = mean(a.iter().step_by(7).map(|&value| f64::from(value))) as f32;
        let level = if level.is_nan() { 0.0 } else { level };
        let [a, b] = [a, b].map(|image| {
            Zip::from(image)
                .and(&holes)
                .map_collect(|value, &hole| if hole > 0.0 { 0.0 } else { (value - level) / self.range })
        });
        let local = |image: &Array2<f32>| self.window.apply_one(image);
        let (mean_a, mean_b, squares, products) =
            (local(&a), local(&b), local(&(a.pow2() + b.pow2())), local(&(&a * &b)));
        let mut similarity =
            Zip::from(&mean_a).and(&mean_b).and(&squares).and(&products).map_collect(|&a, &b, &squares, &products| {
                let structure = (2.0 * (products - a * b) + C2) / (squares - a * a - b * b + C2);
                let (a, b) = (a + level / self.range, b + level / self.range);
                structure * (2.0 * a * b + C1) / (a * a + b * b + C1)
            });
        if holes.sum() > 0.0 {
            similarity
                .zip_mut_with(&local(&holes), |value, &holes| *value = if holes > 0.0 { f32::NAN } else { *value });
        }
        mean(similarity.iter().map(|&value| f64::from(value)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};

    #[test]
    fn it_matches_the_formula_window_by_window() {
        let random = &mut seeded(0);
        let a = 10.0 * normal((14, 17), random) + 60.0;
        let mut b = 6.0 * normal((14, 17), random) + &a + 4.0;
        b[[0, 0]] = f32::NAN;
        let window = |row: usize, col: usize| {
            let weight =
                |at: usize| (-(((at / 11) as f64 - 5.0).powi(2) + ((at % 11) as f64 - 5.0).powi(2)) / 4.5).exp();
            let average = |f: &dyn Fn(f64, f64) -> f64| {
                let term = |at: usize| {
                    weight(at) * f(a[[row + at / 11, col + at % 11]].into(), b[[row + at / 11, col + at % 11]].into())
                };
                (0..121).map(term).sum::<f64>() / (0..121).map(weight).sum::<f64>()
            };
            let (x, y) = (average(&|x, _| x), average(&|_, y| y));
            let (spread, shared) =
                (average(&|u, v| (u - x).powi(2) + (v - y).powi(2)), average(&|u, v| (u - x) * (v - y)));
            (2.0 * x * y + 1.0) * (2.0 * shared + 9.0) / ((x * x + y * y + 1.0) * (spread + 9.0))
        };
        let naive = mean((0..4).flat_map(|row| (0..7).map(move |col| (row, col))).map(|(row, col)| window(row, col)));
        assert!((Ssim::new((14, 17), 100.0).mean(&a, &b) - naive).abs() < 1e-5);
    }
}
