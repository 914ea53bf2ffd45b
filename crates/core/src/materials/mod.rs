//! From a cube to a map of materials: band maths, components, abundances and classes.
//!
//! Whatever has to be learnt is learnt from a sample of the pixels. The result is a [`Layer`]: a raster that applies
//! what was learnt to each window as it is read, so that no scene has to be held whole.

mod accuracy;
mod benefit;
mod classifier;
mod classify;
mod components;
mod effort;
mod endmembers;
mod expression;
mod folds;
mod forest;
mod glance;
mod indices;
mod labelled;
mod layer;
mod maths;
mod scatter;
mod separability;
mod simplex;
#[cfg(test)]
mod tests;
mod unmix;

pub use accuracy::Accuracy;
pub use benefit::{Benefit, fusion_benefit, interpolated_hsi};
pub use classifier::Classifier;
pub use classify::{ClassMap, classify, classify_by_library};
pub use components::{noise_fractions, principal_components};
pub use effort::Effort;
pub use endmembers::{Endmember, class_means, find_endmembers, library_endmembers};
pub use folds::{USUAL_GAP, gap_for};
pub use indices::{INDICES, Index};
pub use layer::Layer;
pub use maths::{band_maths, check_expression};
pub use scatter::{Density, lasso};
pub use separability::{ClassPair, Separability, separability};
pub use unmix::unmix;

/// A message names at most this many things.
const MOST_NAMED: usize = 8;

/// Names for a message: `a, b, c and 4 more`.
fn listed<T: AsRef<str>>(names: &[T]) -> String {
    let shown: Vec<&str> = names.iter().take(MOST_NAMED).map(AsRef::as_ref).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
