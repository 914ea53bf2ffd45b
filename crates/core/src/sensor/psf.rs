//! A blur that the user gives as weights.

use super::{Blur, Edges, Footprint};
use crate::{Error, Host, Result};
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use std::fmt;
use std::path::PathBuf;

/// The decomposition of a kernel costs the cube of its side.
const LARGEST_SIDE: usize = 512;
/// Weights whose sum is less than this share of their sizes' sum are a derivative, not a blur.
const LEAST_SUM: f64 = 0.05;

/// The HSI's point spread function as weights on fine pixels, centred on the coarse pixel: at an even ratio, with an even
/// side. They are scaled to sum to 1, and weigh the pixels under them as they lie, with no flip.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Psf {
    /// A table of text, a `.npy` or `.mat` file, or an image of one band.
    File(PathBuf),
    /// Indexed `[row, column]`.
    Weights(Array2<f64>),
}

impl fmt::Display for Psf {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => write!(f, "{}", path.display()),
            Self::Weights(weights) => write!(f, "{}×{} kernel", weights.nrows(), weights.ncols()),
        }
    }
}

/// What is stated of the blur.
#[derive(Clone, Copy)]
pub(crate) struct StatedBlur<'a> {
    pub blur: Blur,
    /// It takes the place of `blur`.
    pub psf: Option<&'a Psf>,
    pub edges: Edges,
}

impl StatedBlur<'_> {
    /// The footprint for coarse pixels of these `ratios`, or `None` if it is to be estimated.
    pub fn footprint(
        &self,
        ratios: [f64; 2],
        host: &dyn Host,
        warnings: &mut Vec<String>,
    ) -> Result<Option<Footprint>> {
        let Some(psf) = self.psf else {
            return Ok(self.blur.kernels(ratios)?.map(|kernels| Footprint::from(kernels).with_edges(self.edges)));
        };
        let weights = match psf {
            Psf::File(path) => scaled(host.matrix(path)?).map_err(|cause| Error::file(path, cause))?,
            Psf::Weights(weights) => {
                scaled(weights.clone()).map_err(|cause| Error::invalid(format!("the PSF {cause}")))?
            }
        };
        let sides = [weights.nrows(), weights.ncols()];
        if (0..2).any(|axis| ratios[axis].fract() == 0.0 && (ratios[axis] as usize + sides[axis]) % 2 == 1) {
            warnings.push(format!(
                "{psf}: its {}×{} weights fall between the fine pixels at ratio {}, and were interpolated; \
                 add a row and a column of zeros on one side to say which pixels they weigh",
                sides[0], sides[1], ratios[1]
            ));
        }
        Ok(Some(Footprint::of_centred_weights(&weights).with_edges(self.edges)))
    }
}

impl fmt::Display for StatedBlur<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.psf.map_or(&self.blur as &dyn fmt::Display, |psf| psf).fmt(f)?;
        if self.edges == Edges::Auto { Ok(()) } else { write!(f, ", edges {}", self.edges) }
    }
}

/// The weights with a sum of 1, or why they are no blur.
fn scaled(weights: Array2<f64>) -> Result<Array2<f64>, String> {
    let ((rows, cols), sum) = (weights.dim(), weights.sum());
    if weights.is_empty() || rows.max(cols) > LARGEST_SIDE {
        Err(format!("has {rows}×{cols} weights; a kernel has from 1 to {LARGEST_SIDE} a side"))
    } else if !sum.is_finite() {
        Err("holds a weight that is blank or not finite".into())
    } else if sum <= LEAST_SUM * weights.abs().sum() {
        Err("has weights that sum to about zero or less, which no blur has".into())
    } else {
        Ok(weights / sum)
    }
}
