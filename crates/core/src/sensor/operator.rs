//! Linear maps between grids: blurring and sampling, smoothing, interpolating.

use crate::Window;
use crate::linalg::{add_product, inverse, product, to_f32, to_f64};
use crate::parallel::Parallel;
use ndarray::{Array1, Array2, Array3, ArrayRef2, ArrayRef3, Axis, s};
use std::ops::Range;
use std::sync::OnceLock;

/// A smoothing Gaussian is cut off at this many standard deviations.
const REACH_SIGMAS: f64 = 4.0;

const BLOCK_ROWS: usize = 32;

/// A matrix that maps one axis of an image. Only its band is kept, so its size grows with the axis and not its square.
#[derive(Clone, Debug)]
pub struct Operator {
    shape: (usize, usize),
    /// Runs of `BLOCK_ROWS` rows, each from the first column in which it is not zero to the last.
    blocks: Vec<(usize, Array2<f32>)>,
    dense: OnceLock<Array2<f32>>,
}

impl Operator {
    pub fn new(matrix: Array2<f32>) -> Self {
        Self { dense: OnceLock::from(matrix.clone()), ..Self::banded(&matrix, 0.0) }
    }

    /// Without the weights at the ends of each run of rows that are no larger than `negligible`.
    pub fn banded(matrix: &ArrayRef2<f32>, negligible: f32) -> Self {
        let block = |rows: ndarray::ArrayView2<f32>| {
            let cols = reach(&rows, negligible);
            (cols.start, rows.slice(s![.., cols]).to_owned())
        };
        Self {
            shape: matrix.dim(),
            blocks: matrix.axis_chunks_iter(Axis(0), BLOCK_ROWS).map(block).collect(),
            dense: OnceLock::new(),
        }
    }

    /// `add_taps` is given each row's number, and adds its columns and weights. Weights in one column add up.
    pub fn from_rows(rows: usize, cols: usize, mut add_taps: impl FnMut(usize, &mut Vec<(usize, f32)>)) -> Self {
        let block = |start: usize| {
            let taps: Vec<Vec<(usize, f32)>> = (start..rows.min(start + BLOCK_ROWS))
                .map(|row| {
                    let mut taps = Vec::new();
                    add_taps(row, &mut taps);
                    taps
                })
                .collect();
            let columns = || taps.iter().flatten().map(|tap| tap.0);
            let first = columns().min().unwrap_or(0);
            let mut block = Array2::zeros((taps.len(), columns().max().map_or(0, |last| last + 1 - first)));
            for (row, taps) in taps.iter().enumerate() {
                taps.iter().for_each(|&(col, weight)| block[[row, col - first]] += weight);
            }
            (first, block)
        };
        Self { shape: (rows, cols), blocks: (0..rows).step_by(BLOCK_ROWS).map(block).collect(), dense: OnceLock::new() }
    }

    /// A row's columns and weights, without its zeros.
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f32)> + '_ {
        let (first, block) = &self.blocks[row / BLOCK_ROWS];
        (*first..).zip(block.row(row % BLOCK_ROWS)).filter(|tap| *tap.1 != 0.0).map(|(col, &weight)| (col, weight))
    }

    /// Gaussian smoothing of `size` pixels, renormalised at the ends.
    pub fn gaussian(size: usize, sigma: f64) -> Self {
        let weights: Vec<f32> = (0..size.min((REACH_SIGMAS * sigma).ceil() as usize).max(1))
            .map(|gap| (-0.5 * (gap as f64 / sigma).powi(2)).exp() as f32)
            .collect();
        Self::from_rows(size, size, |pixel, row| {
            let near = (pixel + 1).saturating_sub(weights.len())..size.min(pixel + weights.len());
            let total: f32 = near.clone().map(|other| weights[pixel.abs_diff(other)]).sum();
            row.extend(near.map(|other| (other, weights[pixel.abs_diff(other)] / total)));
        })
    }

    /// The orthonormal discrete cosine transform, lowest frequency first.
    pub fn cosine(size: usize) -> Self {
        Self::new(Array2::from_shape_fn((size, size), |(frequency, at)| {
            let angle = std::f64::consts::PI * frequency as f64 * (at as f64 + 0.5) / size as f64;
            (angle.cos() * (if frequency == 0 { 1.0 } else { 2.0 } / size as f64).sqrt()) as f32
        }))
    }

    /// The whole matrix, zeros and all. It is for axes no longer than a tile's.
    pub fn matrix(&self) -> &Array2<f32> {
        self.dense.get_or_init(|| {
            let mut matrix = Array2::zeros(self.shape);
            for (mut rows, (first, block)) in matrix.axis_chunks_iter_mut(Axis(0), BLOCK_ROWS).zip(&self.blocks) {
                rows.slice_mut(s![.., *first..first + block.ncols()]).assign(block);
            }
            matrix
        })
    }

    pub fn transposed(&self) -> Self {
        let mut columns = vec![Vec::new(); self.shape.1];
        for row in 0..self.shape.0 {
            self.row(row).for_each(|(col, weight)| columns[col].push((row, weight)));
        }
        Self::from_rows(self.shape.1, self.shape.0, |col, taps| taps.append(&mut columns[col]))
    }

    /// The map onto a run of its outputs, from the run of inputs that those need.
    fn part(&self, outputs: Range<usize>) -> (Self, Range<usize>) {
        let rows = self.matrix().slice(s![outputs, ..]);
        let inputs = reach(&rows, 0.0);
        (Self::new(rows.slice(s![.., inputs.clone()]).to_owned()), inputs)
    }

    /// `matrix·x`.
    pub fn apply(&self, x: &ArrayRef2<f32>) -> Array2<f32> {
        let mut result = Array2::zeros((self.shape.0, x.ncols()));
        self.add_applied(&mut result, x);
        result
    }

    fn add_applied(&self, sum: &mut ArrayRef2<f32>, x: &ArrayRef2<f32>) {
        for (mut rows, (first, block)) in sum.axis_chunks_iter_mut(Axis(0), BLOCK_ROWS).zip(&self.blocks) {
            add_product(&mut rows, block, &x.slice(s![*first..first + block.ncols(), ..]));
        }
    }

    fn row_sums(&self) -> Array1<f32> {
        self.blocks.iter().flat_map(|(_, block)| block.sum_axis(Axis(1))).collect()
    }

    /// For each row, its dot product with the same row of `other`.
    fn row_products(&self, other: &Self) -> Array1<f32> {
        let of_row = |row: usize| {
            let (first, block) = &other.blocks[row / BLOCK_ROWS];
            self.row(row)
                .filter_map(|(col, weight)| Some(weight * block.get((row % BLOCK_ROWS, col.checked_sub(*first)?))?))
                .sum()
        };
        (0..self.shape.0).map(of_row).collect()
    }

    /// The interpolator that this blur undoes: kriging with a Matérn covariance, `length` fine pixels long.
    /// It keeps a constant as it is, and the `nugget` keeps it from amplifying what the blur has all but removed.
    pub fn interpolator(&self, length: f64, nugget: f64) -> Self {
        let (blur, fine) = (to_f64(self.matrix()), self.shape.1);
        let by_distance: Vec<f64> = (0..fine).map(|gap| gap as f64 / length).map(|d| (1.0 + d) * (-d).exp()).collect();
        // The added constant stands for an unknown mean.
        let covariance = Array2::from_shape_fn((fine, fine), |(i, j)| by_distance[i.abs_diff(j)] + 100.0);
        let fine_with_coarse = product(&covariance, &blur.t());
        let coarse = product(&blur, &fine_with_coarse) + nugget * Array2::<f64>::eye(blur.nrows());
        Self::new(to_f32(&product(&fine_with_coarse, &inverse(&coarse))))
    }
}

/// The columns outside which the matrix is `negligible`.
fn reach(matrix: &ArrayRef2<f32>, negligible: f32) -> Range<usize> {
    let (mut first, mut end) = (matrix.ncols(), 0);
    for row in matrix.outer_iter() {
        first = first.min(row.iter().position(|&weight| weight.abs() > negligible).unwrap_or(usize::MAX));
        end = end.max(row.iter().rposition(|&weight| weight.abs() > negligible).map_or(0, |last| last + 1));
    }
    first.min(end)..end
}

/// One operator for the rows of an image and one for its columns: `rows·image·colsᵀ`.
#[derive(Clone, Debug)]
pub struct Separable {
    pub rows: Operator,
    pub cols: Operator,
}

impl Separable {
    /// From a function that makes the operator of axis 0 (rows) or 1 (columns).
    pub fn from_axes(make: impl Fn(usize) -> Operator) -> Self {
        Self { rows: make(0), cols: make(1) }
    }

    pub fn axis(&self, axis: usize) -> &Operator {
        [&self.rows, &self.cols][axis]
    }

    pub fn gaussian((rows, cols): (usize, usize), sigma: f64) -> Self {
        Self { rows: Operator::gaussian(rows, sigma), cols: Operator::gaussian(cols, sigma) }
    }

    pub fn transposed(&self) -> Self {
        Self::from_axes(|axis| self.axis(axis).transposed())
    }

    /// The map onto a window of its output, and the window of its input that this needs.
    pub fn part(&self, output: Window) -> (Self, Window) {
        let ((rows, down), (cols, across)) = (self.rows.part(output.rows()), self.cols.part(output.cols()));
        (Self { rows, cols }, Window::from_ranges(down, across))
    }

    /// The share of white noise's variance that is left in each output pixel.
    pub fn noise_gain(&self) -> f64 {
        [&self.rows, &self.cols].map(|axis| f64::from(axis.row_products(axis).mean().unwrap_or(0.0))).iter().product()
    }

    /// Maps one image.
    pub fn apply_one(&self, image: &ArrayRef2<f32>) -> Array2<f32> {
        let mut result = Array2::zeros((self.rows.shape.0, self.cols.shape.0));
        self.add_applied(&mut result, image);
        result
    }

    /// Maps every image of a stack.
    pub fn apply(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        let mut result = Array3::zeros((images.dim().0, self.rows.shape.0, self.cols.shape.0));
        result
            .outer_iter_mut()
            .zip(images.outer_iter())
            .par_for_each(|(mut out, image)| self.add_applied(&mut out, &image));
        result
    }

    fn add_applied(&self, sum: &mut ArrayRef2<f32>, image: &ArrayRef2<f32>) {
        self.cols.add_applied(&mut sum.view_mut().reversed_axes(), &self.rows.apply(image).t());
    }
}

/// A sum of separable maps, with each output pixel then multiplied by its `scale`.
#[derive(Clone, Debug)]
pub struct SeparableSum {
    pub terms: Vec<Separable>,
    pub scale: Option<Array2<f32>>,
}

impl From<Separable> for SeparableSum {
    fn from(only: Separable) -> Self {
        Self { terms: vec![only], scale: None }
    }
}

impl SeparableSum {
    fn output(&self) -> (usize, usize) {
        (self.terms[0].rows.shape.0, self.terms[0].cols.shape.0)
    }

    pub fn apply_one(&self, image: &ArrayRef2<f32>) -> Array2<f32> {
        let mut sum = Array2::zeros(self.output());
        self.terms.iter().for_each(|term| term.add_applied(&mut sum, image));
        self.scale.iter().fold(sum, |sum, scale| sum * scale)
    }

    pub fn apply(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        let mut result = Array3::zeros((images.dim().0, self.output().0, self.output().1));
        result
            .outer_iter_mut()
            .zip(images.outer_iter())
            .par_for_each(|(mut out, image)| out.assign(&self.apply_one(&image)));
        result
    }

    pub fn apply_transposed(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        let back = Self { terms: self.terms.iter().map(Separable::transposed).collect(), scale: None };
        back.apply(&self.scale.iter().fold(images.to_owned(), |images, scale| images * scale))
    }

    /// The sum of each output pixel's weights, before its scale.
    pub fn totals(&self) -> Array2<f32> {
        self.terms
            .iter()
            .fold(Array2::zeros(self.output()), |sum, term| sum + outer(term.rows.row_sums(), term.cols.row_sums()))
    }

    /// The share of white noise's variance that is left in each output pixel, on average.
    pub fn noise_gain(&self) -> f64 {
        let pairs = self.terms.iter().flat_map(|a| self.terms.iter().map(move |b| (a, b)));
        let gains = pairs.fold(Array2::zeros(self.output()), |sum, (a, b)| {
            sum + outer(a.rows.row_products(&b.rows), a.cols.row_products(&b.cols))
        });
        f64::from(self.scale.iter().fold(gains, |gains, scale| gains * scale.pow2()).mean().unwrap_or(0.0))
    }
}

fn outer(down: Array1<f32>, across: Array1<f32>) -> Array2<f32> {
    &down.insert_axis(Axis(1)) * &across.insert_axis(Axis(0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};
    use crate::sensor::{Axis, Kernel};
    use crate::testing::assert_close;

    #[test]
    fn banded_application_matches_the_dense_product() {
        let map = Separable { rows: Operator::gaussian(70, 2.0), cols: Axis::spanning(90, 21).cubic() };
        let image = normal((70, 21), &mut seeded(0));
        assert_close(&map.apply_one(&image), &map.rows.matrix().dot(&image).dot(&map.cols.matrix().t()), 1e-5);
    }

    #[test]
    fn the_blur_undoes_its_interpolator() {
        let blur = Kernel::boxcar(4.0).operator(&Axis::spanning(48, 12));
        assert_close(&blur.apply(blur.interpolator(2.0, 2e-3).matrix()), &Array2::eye(12), 0.02);
    }
}
