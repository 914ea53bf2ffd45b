//! Judging results: measures, rank sweeps, class statistics and comparisons of methods.

mod classes;
mod compare;
#[cfg(feature = "window")]
mod give_back;
mod held_out;
mod label_maps;
mod measures;
mod reduced;
mod ssim;
mod sweep;
mod table;
#[cfg(feature = "window")]
pub(crate) mod two_classes;

pub use classes::{ClassStatistics, Spread};
pub(crate) use classes::{library_spectra, spectra_table, summary_table};
pub use compare::Entry;
pub(crate) use compare::comparison_table;
pub(crate) use label_maps::cluster_labels;
#[cfg(feature = "window")]
pub(crate) use measures::Assessment;
pub(crate) use measures::{MEASURES, assess};
pub use measures::{Scores, score};
pub use reduced::check::Check;
pub(crate) use sweep::sweep_table;
pub use sweep::{Sweep, SweepCell};
pub(crate) use table::{Table, TableFormat, figure};

use crate::Window;
use crate::cube::Header;

/// Full-width strips of a cube, each of a size that is comfortable to hold.
fn strips(header: &Header) -> impl Iterator<Item = Window> {
    let (width, rows) = (header.width, header.height);
    let height = ((8 << 20) / (width * header.bands.len())).max(1);
    (0..rows).step_by(height).map(move |start| Window::from_ranges(start..rows.min(start + height), 0..width))
}
