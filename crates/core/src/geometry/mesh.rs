//! A coarse grid in which each pixel has a place of its own.

use super::affine::between;
use super::{Affine, Place, distance, minus, plus};
use crate::Window;
use crate::packed;
use crate::parallel::Parallel;
use ndarray::{Array2, Array3, Axis, s};
use serde::{Deserialize, Serialize};

/// Steps are measured over this many pixels each way, as neighbouring centres jitter.
const STEP_REACH: usize = 2;
const MOST_NEWTON_STEPS: usize = 24;
/// In coarse pixels.
const PRECISION: f64 = 1e-3;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Mesh {
    pub fine: (usize, usize),
    /// The row and the column, on the fine grid, of each coarse pixel's centre. It has at least 2×2 pixels.
    #[serde(with = "packed")]
    centres: Array3<f32>,
}

impl Mesh {
    /// `centre` is given the place of each coarse pixel's centre on its own grid.
    pub fn new(coarse: (usize, usize), fine: (usize, usize), centre: impl Fn(Place) -> Place + Sync) -> Self {
        let mut centres = Array3::zeros((2, coarse.0, coarse.1));
        centres.axis_iter_mut(Axis(1)).enumerate().par_for_each(|(row, mut line)| {
            for col in 0..coarse.1 {
                [line[[0, col]], line[[1, col]]] = centre([row as f64 + 0.5, col as f64 + 0.5]).map(|at| at as f32);
            }
        });
        Self { fine, centres }
    }

    pub fn coarse(&self) -> (usize, usize) {
        (self.centres.dim().1, self.centres.dim().2)
    }

    pub fn is_sound(&self) -> bool {
        let (axes, rows, cols) = self.centres.dim();
        axes == 2
            && rows.min(cols) >= 2
            && self.centres.iter().all(|at| at.is_finite())
            && self.overall().determinant().is_normal()
    }

    pub fn centre(&self, row: usize, col: usize) -> Place {
        [self.centres[[0, row, col]], self.centres[[1, row, col]]].map(f64::from)
    }

    /// The affine map that holds around one pixel.
    pub fn around(&self, row: usize, col: usize) -> Affine {
        let (rows, cols) = self.coarse();
        let ends = |at: usize, size: usize| (at.saturating_sub(STEP_REACH), (at + STEP_REACH).min(size - 1));
        let ((top, bottom), (left, right)) = (ends(row, rows), ends(col, cols));
        let down = minus(self.centre(bottom, col), self.centre(top, col)).map(|sum| sum / (bottom - top) as f64);
        let across = minus(self.centre(row, right), self.centre(row, left)).map(|sum| sum / (right - left) as f64);
        Affine { linear: [[down[0], across[0]], [down[1], across[1]]], offset: [0.0; 2] }
            .through([row as f64 + 0.5, col as f64 + 0.5], self.centre(row, col))
    }

    /// The affine map nearest to the whole mesh.
    pub fn overall(&self) -> Affine {
        const NET: usize = 6;
        let (rows, cols) = self.coarse();
        let pixels = ndarray::indices((NET + 1, NET + 1)).into_iter();
        let pixels = pixels.map(|(row, col)| (row * (rows - 1) / NET, col * (cols - 1) / NET));
        let pairs: Vec<_> = pixels.map(|(r, c)| ([r as f64 + 0.5, c as f64 + 0.5], self.centre(r, c))).collect();
        Affine::fit(&pairs).unwrap_or(self.around(0, 0))
    }

    fn nearest_pixel(&self, [row, col]: Place) -> (usize, usize) {
        ((row as usize).min(self.coarse().0 - 1), (col as usize).min(self.coarse().1 - 1))
    }

    /// Bilinear between the centres, and straight on past the outer ones.
    pub fn to_fine(&self, place: Place) -> Place {
        let sizes = <[usize; 2]>::from(self.coarse());
        let inside = [0, 1].map(|axis| place[axis].clamp(0.5, sizes[axis] as f64 - 0.5));
        let [row, col] = [0, 1].map(|axis| ((inside[axis] - 0.5) as usize).min(sizes[axis] - 2));
        let along =
            |row: usize| between(self.centre(row, col), self.centre(row, col + 1), inside[1] - 0.5 - col as f64);
        let fine = between(along(row), along(row + 1), inside[0] - 0.5 - row as f64);
        if inside == place {
            return fine;
        }
        let (row, col) = self.nearest_pixel(inside);
        plus(fine, self.around(row, col).step(minus(place, inside)))
    }

    /// The inverse of [`to_fine`](Self::to_fine), by Newton's method from a `guess`.
    pub fn to_coarse(&self, fine: Place, mut guess: Place) -> Place {
        for attempt in 0..MOST_NEWTON_STEPS {
            let (row, col) = self.nearest_pixel(guess);
            let step = self.around(row, col).inverse().step(minus(fine, self.to_fine(guess)));
            let length = distance(step, [0.0; 2]);
            if !length.is_finite() {
                break;
            }
            // Where the mesh jitters, full steps could swing for ever.
            guess = plus(guess, step.map(|part| if attempt < MOST_NEWTON_STEPS / 3 { part } else { part / 2.0 }));
            if length < PRECISION {
                break;
            }
        }
        guess
    }

    /// Where each fine pixel's centre lies on the coarse grid.
    pub fn positions(&self) -> Array2<Place> {
        let (back, mut positions) = (self.overall().inverse(), Array2::from_elem(self.fine, [0.0; 2]));
        positions.outer_iter_mut().enumerate().par_for_each(|(row, mut line)| {
            let mut guess = back.apply([row as f64 + 0.5, 0.5]);
            for (col, position) in line.iter_mut().enumerate() {
                *position = self.to_coarse([row as f64 + 0.5, col as f64 + 0.5], guess);
                guess = plus(*position, back.step([0.0, 1.0]));
            }
        });
        positions
    }

    /// The mesh of some coarse pixels over a window of the fine grid.
    pub fn part(&self, coarse: Window, fine: Window) -> Self {
        let corner = ndarray::array![[[fine.row as f32]], [[fine.col as f32]]];
        Self {
            fine: (fine.height, fine.width),
            centres: &self.centres.slice(s![.., coarse.rows(), coarse.cols()]) - corner,
        }
    }
}
