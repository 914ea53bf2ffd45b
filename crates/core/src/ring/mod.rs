//! The tensor ring: its cores, their contractions and their updates.
//!
//! `X[b, i, j] = Σ rows[i, a, r]·cols[j, c, r]·spectra[b, a·R3 + c]`, summed over `a < R1`, `r < R2` and `c < R3`.
//! So the cube is `R1·R3` spectra times `R1·R3` coefficient images. `rows`, `cols` and `spectra` are the paper's
//! G1, G2 and G3, each with its free index first.

mod contract;
mod coupled;
mod pulled;
mod rank;
pub(crate) mod spatial;
pub(crate) mod spectral;
mod start;

pub use coupled::CoupledFit;
pub(crate) use coupled::Observations;
pub(crate) use pulled::{PulledFit, Target};
pub use rank::Rank;

use crate::Window;
use crate::linalg::{mix, product, singular_values};
use crate::packed;
use crate::sensor::Separable;
use ndarray::{Array2, Array3, ArrayRef2, ArrayView4, Axis, s};
use serde::{Deserialize, Serialize};

/// The two spatial cores.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cores {
    /// `[M, R1, R2]`.
    #[serde(with = "packed")]
    pub rows: Array3<f32>,
    /// `[N, R3, R2]`.
    #[serde(with = "packed")]
    pub cols: Array3<f32>,
}

#[derive(Clone, Debug)]
pub struct Ring {
    pub cores: Cores,
    /// `[B, R1·R3]`.
    pub spectra: Array2<f64>,
}

/// How many singular values of a spectral core are not zero.
pub(crate) fn spectral_rank(spectra: &ArrayRef2<f64>) -> usize {
    let values = singular_values(spectra);
    values.iter().filter(|&&value| value > 1e-5 * values[0]).count()
}

impl Cores {
    pub fn rank(&self) -> Rank {
        Rank { r1: self.rows.dim().1, r2: self.rows.dim().2, r3: self.cols.dim().1 }
    }

    /// Whether the columns' core is the identity, so that the rows' core is the coefficient images themselves.
    pub fn is_unfactored(&self) -> bool {
        self.cols.dim().0 == self.cols.dim().2 && contract::identity_offset(&self.cols.view()).is_some()
    }

    /// The `R1·R3` coefficient images.
    pub fn images(&self) -> Array3<f32> {
        contract::images(self.rows.view(), self.cols.view())
    }

    /// Weighted sums of the coefficient images inside a window, one for each row of `weights`.
    pub fn mixed(&self, weights: &ArrayRef2<f32>, window: Window) -> Array3<f32> {
        let (rows, cols) = (self.rows.slice(s![window.rows(), .., ..]), self.cols.slice(s![window.cols(), .., ..]));
        let Rank { r1, r2, r3 } = self.rank();
        if weights.nrows() >= r1.max(r3) {
            return mix(weights, &contract::images(rows, cols));
        }
        // For a few sums it is cheaper to fold the weights into one core first.
        let mut sums = Array3::zeros((weights.nrows(), window.height, window.width));
        for (mut sum, weights) in sums.outer_iter_mut().zip(weights.outer_iter()) {
            for c in 0..r3 {
                let mut folded = Array2::zeros((window.height, r2));
                (0..r1).for_each(|a| folded.scaled_add(weights[a * r3 + c], &rows.index_axis(Axis(1), a)));
                sum += &product(&folded, &cols.index_axis(Axis(1), c).t());
            }
        }
        sums
    }

    /// The cores of the same ring on another grid.
    fn mapped(&self, map: &Separable) -> Self {
        Self { rows: contract::map_core(&map.rows, &self.rows), cols: contract::map_core(&map.cols, &self.cols) }
    }
}

/// `R1·R3` images, seen as `[a, c, row, column]`.
fn blocks(images: &Array3<f32>, Rank { r1, r3, .. }: Rank) -> ArrayView4<'_, f32> {
    images.view().into_shape_with_order((r1, r3, images.dim().1, images.dim().2)).expect("one image for each block")
}

/// The same blocks as the columns' core sees them.
fn turned<T>(blocks: ArrayView4<'_, T>) -> ArrayView4<'_, T> {
    blocks.permuted_axes([1, 0, 3, 2])
}

#[cfg(test)]
mod tests;
