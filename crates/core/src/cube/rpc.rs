//! A sensor's model as rational polynomial coefficients. It is only handed on, and never evaluated.

use serde::{Deserialize, Serialize};

/// RPCs, with their terms in the order of the RPC00B standard.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Rpc {
    /// Of the row, the column, the latitude, the longitude and the height.
    pub offsets: [f64; 5],
    /// Of the same.
    pub scales: [f64; 5],
    /// The row's numerator and denominator, then the column's.
    pub polynomials: [[f64; 20]; 4],
}

impl Rpc {
    /// From the first 90 numbers, in the order of [`Self::numbers`], if they are all there and finite.
    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let (offsets, rest) = numbers.split_first_chunk()?;
        let (scales, rest) = rest.split_first_chunk()?;
        let rpc = Self { offsets: *offsets, scales: *scales, polynomials: *rest.as_chunks().0.first_chunk()? };
        rpc.numbers().iter().all(|number| number.is_finite()).then_some(rpc)
    }

    pub fn numbers(&self) -> Vec<f64> {
        [&self.offsets, &self.scales, self.polynomials.as_flattened()].concat()
    }

    /// For the part of the image whose corner is at `[column, row]`.
    pub fn cropped(&self, [col, row]: [f64; 2]) -> Self {
        let mut part = self.clone();
        part.offsets[0] -= row;
        part.offsets[1] -= col;
        part
    }
}
