//! Linear maps between grids: blurring and sampling, smoothing, interpolating.

use crate::Window;
use crate::linalg::{add_product, inverse, product, to_f32, to_f64};
use crate::parallel::Parallel;
use ndarray::{Array2, Array3, ArrayRef2, ArrayRef3, Axis, s};
use std::ops::Range;

/// A smoothing Gaussian is cut off at this many standard deviations.
const REACH_SIGMAS: f64 = 4.0;

/// A matrix that maps one axis of an image, and skips the zeros around its band when applied.
#[derive(Clone, Debug)]
pub struct Operator {
    matrix: Array2<f32>,
    /// Runs of rows, each with the columns in which it is not zero.
    blocks: Vec<(Range<usize>, Range<usize>)>,
}

impl Operator {
    pub fn new(matrix: Array2<f32>) -> Self {
        const BLOCK_ROWS: usize = 32;
        let block = |start: usize| {
            let rows = start..matrix.nrows().min(start + BLOCK_ROWS);
            (rows.clone(), reach(&matrix.slice(s![rows, ..])))
        };
        let blocks = (0..matrix.nrows()).step_by(BLOCK_ROWS).map(block).collect();
        Self { matrix, blocks }
    }

    /// Gaussian smoothing of `size` pixels, renormalised at the ends.
    pub fn gaussian(size: usize, sigma: f64) -> Self {
        let weight = |(i, j): (usize, usize)| match i.abs_diff(j) as f64 / sigma {
            distance if distance < REACH_SIGMAS => (-0.5 * distance * distance).exp() as f32,
            _ => 0.0,
        };
        let weights = Array2::from_shape_fn((size, size), weight);
        Self::new(&weights / &weights.sum_axis(Axis(1)).insert_axis(Axis(1)))
    }

    /// The orthonormal discrete cosine transform, lowest frequency first.
    pub fn cosine(size: usize) -> Self {
        Self::new(Array2::from_shape_fn((size, size), |(frequency, at)| {
            let angle = std::f64::consts::PI * frequency as f64 * (at as f64 + 0.5) / size as f64;
            (angle.cos() * (if frequency == 0 { 1.0 } else { 2.0 } / size as f64).sqrt()) as f32
        }))
    }

    pub fn matrix(&self) -> &Array2<f32> {
        &self.matrix
    }

    pub fn transposed(&self) -> Self {
        Self::new(self.matrix.t().as_standard_layout().into_owned())
    }

    /// The map onto a run of its outputs, from the run of inputs that those need.
    fn part(&self, outputs: Range<usize>) -> (Self, Range<usize>) {
        let rows = self.matrix.slice(s![outputs, ..]);
        let inputs = reach(&rows);
        (Self::new(rows.slice(s![.., inputs.clone()]).to_owned()), inputs)
    }

    /// `matrix·x`.
    pub fn apply(&self, x: &ArrayRef2<f32>) -> Array2<f32> {
        let mut result = Array2::zeros((self.matrix.nrows(), x.ncols()));
        self.add_applied(&mut result, x);
        result
    }

    fn add_applied(&self, sum: &mut ArrayRef2<f32>, x: &ArrayRef2<f32>) {
        for (rows, cols) in &self.blocks {
            let block = self.matrix.slice(s![rows.clone(), cols.clone()]);
            add_product(&mut sum.slice_mut(s![rows.clone(), ..]), &block, &x.slice(s![cols.clone(), ..]));
        }
    }

    /// The interpolator that this blur undoes: kriging with a Matérn covariance, `length` fine pixels long.
    /// It keeps a constant as it is, and the `nugget` keeps it from amplifying what the blur has all but removed.
    pub fn interpolator(&self, length: f64, nugget: f64) -> Self {
        let (blur, fine) = (to_f64(&self.matrix), self.matrix.ncols());
        let by_distance: Vec<f64> = (0..fine).map(|gap| gap as f64 / length).map(|d| (1.0 + d) * (-d).exp()).collect();
        // The added constant stands for an unknown mean.
        let covariance = Array2::from_shape_fn((fine, fine), |(i, j)| by_distance[i.abs_diff(j)] + 100.0);
        let fine_with_coarse = product(&covariance, &blur.t());
        let coarse = product(&blur, &fine_with_coarse) + nugget * Array2::<f64>::eye(blur.nrows());
        Self::new(to_f32(&product(&fine_with_coarse, &inverse(&coarse))))
    }
}

/// The columns outside which the matrix is zero.
fn reach(matrix: &ArrayRef2<f32>) -> Range<usize> {
    let (mut first, mut end) = (matrix.ncols(), 0);
    for row in matrix.outer_iter() {
        first = first.min(row.iter().position(|&weight| weight != 0.0).unwrap_or(usize::MAX));
        end = end.max(row.iter().rposition(|&weight| weight != 0.0).map_or(0, |last| last + 1));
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
        [&self.rows, &self.cols]
            .map(|axis| crate::linalg::energy(&axis.matrix) / axis.matrix.nrows() as f64)
            .iter()
            .product()
    }

    /// Maps one image.
    pub fn apply_one(&self, image: &ArrayRef2<f32>) -> Array2<f32> {
        let mut result = Array2::zeros((self.rows.matrix.nrows(), self.cols.matrix.nrows()));
        self.add_applied(&mut result, image);
        result
    }

    /// Maps every image of a stack.
    pub fn apply(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        let mut result = Array3::zeros((images.dim().0, self.rows.matrix.nrows(), self.cols.matrix.nrows()));
        result
            .outer_iter_mut()
            .zip(images.outer_iter())
            .par_for_each(|(mut out, image)| self.add_applied(&mut out, &image));
        result
    }

    /// Blurs images that may hold NaN. An output pixel averages the data under it, and is NaN if most of that is.
    pub fn apply_around_holes(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        super::around_holes(images, |images| self.apply(images))
    }

    fn add_applied(&self, sum: &mut ArrayRef2<f32>, image: &ArrayRef2<f32>) {
        self.cols.add_applied(&mut sum.view_mut().reversed_axes(), &self.rows.apply(image).t());
    }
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
        assert_close(&map.apply_one(&image), &map.rows.matrix.dot(&image).dot(&map.cols.matrix.t()), 1e-5);
    }

    #[test]
    fn the_blur_undoes_its_interpolator() {
        let blur = Kernel::boxcar(4.0).operator(&Axis::spanning(48, 12));
        assert_close(&blur.apply(blur.interpolator(2.0, 2e-3).matrix()), &Array2::eye(12), 0.02);
    }
}
