//! The three sizes of a ring.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// A tensor-ring rank. As text it is `R1,R2,R3`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Rank {
    /// Joins the spectral core to the rows' core.
    pub r1: usize,
    /// Joins the two spatial cores, and so limits the spatial detail.
    pub r2: usize,
    /// Joins the columns' core to the spectral core. The cube's spectral rank is at most `r1·r3`.
    pub r3: usize,
}

impl Rank {
    /// The rank `[r1, r2, r3]`.
    pub const fn new(r1: usize, r2: usize, r3: usize) -> Self {
        Self { r1, r2, r3 }
    }

    /// How many numbers a ring of this rank holds for a cube of the given size.
    pub fn unknowns(self, width: usize, height: usize, bands: usize) -> u64 {
        let [r1, r2, r3] = self.sizes();
        (r2 * (r1 * height as f64 + r3 * width as f64) + r1 * r3 * bands as f64) as u64
    }

    /// As floats, in which sizes can be multiplied without overflow.
    #[doc(hidden)]
    pub fn sizes(self) -> [f64; 3] {
        [self.r1, self.r2, self.r3].map(|size| size as f64)
    }
}

impl fmt::Display for Rank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{}", self.r1, self.r2, self.r3)
    }
}

impl FromStr for Rank {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parts = text.trim().trim_matches(['[', ']']).split(',');
        match parts.map(|part| part.trim().parse()).collect::<Result<Vec<usize>, _>>().as_deref() {
            Ok(&[r1, r2, r3]) if r1.min(r2).min(r3) > 0 => Ok(Self { r1, r2, r3 }),
            _ => Err(Error::invalid(format!(
                "'{text}' is no rank; write three whole numbers from 1 up, such as 3,120,3"
            ))),
        }
    }
}
