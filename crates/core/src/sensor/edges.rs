//! What the HSI's blur saw past the edge of the image.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// What the HSI's blur saw past the edge of the image. A real sensor saw more ground, which no rule describes; a pair that
/// was made from one cube follows the rule of the program that made it. As text: `auto`, `trim`, `mirror`, `zero` or `wrap`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Edges {
    /// Not known. As an option it asks for an estimate, and as an estimate it says that no rule fits.
    #[default]
    Auto,
    /// Nothing: the kernel ends at the edge, and the rest of it is scaled up to sum to 1.
    Trim,
    /// The image's mirror image, with the outer pixel repeated.
    Mirror,
    /// Zeros, as with MATLAB's `conv2` and `imfilter`.
    Zero,
    /// The opposite side of the image, as with an FFT.
    Wrap,
}

impl Edges {
    #[doc(hidden)]
    pub const ALL: [Self; 5] = [Self::Auto, Self::Trim, Self::Mirror, Self::Zero, Self::Wrap];

    /// The pixel, of `size`, that stands in for the one at `index` outside them.
    pub(super) fn stand_in(self, index: isize, size: usize) -> Option<usize> {
        match self {
            Self::Mirror => Some(index.rem_euclid(2 * size as isize) as usize).map(|at| at.min(2 * size - 1 - at)),
            Self::Wrap => Some(index.rem_euclid(size as isize) as usize),
            Self::Auto | Self::Trim | Self::Zero => None,
        }
    }
}

impl fmt::Display for Edges {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["auto", "trim", "mirror", "zero", "wrap"][*self as usize])
    }
}

impl FromStr for Edges {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = Self::ALL.into_iter().find(|rule| rule.to_string().eq_ignore_ascii_case(text.trim()));
        named.ok_or_else(|| Error::invalid(format!("'{text}' is no edge rule; write auto, trim, mirror, zero or wrap")))
    }
}
