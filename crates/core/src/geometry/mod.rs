//! Where the HSI's pixels lie on the MSI's grid, and the linear maps between the two grids.
//!
//! A [`Place`] is `[row, column]`, in pixels from the corner of the first one.

mod affine;
mod enlarged;
mod grid_map;
mod interpolator;
mod lattice;
mod mesh;
mod nearest;
mod sparse;
mod stated;
mod tie_points;

pub(crate) use affine::minus;
pub use affine::{Affine, Place, distance, plus};
pub(crate) use enlarged::without_repeats;
pub(crate) use grid_map::{GridMap, krige};
pub use lattice::Lattice;
pub use nearest::Nearest;
pub(crate) use stated::{Anchor, Stated, georef_through, metres};
pub use stated::{METRES_PER_DEGREE, METRES_PER_FOOT};
pub use tie_points::TiePoint;

#[cfg(test)]
mod tests;
use grid_map::krige_own_box;
pub use interpolator::Interpolator;
