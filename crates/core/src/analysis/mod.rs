//! Judging results: measures, rank sweeps, class statistics and comparisons of methods.

mod advice;
mod classes;
mod compare;
mod consistency;
mod distortions;
mod held_out;
mod label_maps;
mod measures;
mod overlap;
mod pure_pixels;
mod quality_index;
mod reduced;
pub mod spectra;
mod spreadsheet;
mod ssim;
mod sweep;
mod table;
pub mod two_classes;

pub use advice::advice;
pub use classes::{ClassStatistics, Spread};
pub use classes::{library_spectra, spectra_table, summary_table};
pub use compare::Entry;
pub use compare::comparison_table;
pub use distortions::Distortions;
pub use label_maps::cluster_labels;
pub use measures::Assessment;
pub use measures::{MEASURES, assess};
pub use measures::{Scores, score};
pub use overlap::part_under;
pub use reduced::check::Check;
pub use spreadsheet::Cell;
pub use sweep::sweep_table;
pub use sweep::{Sweep, SweepCell};
pub use table::{Table, TableFormat, figure};

use crate::Window;
use crate::cube::Header;

/// A strip has about this many values.
const STRIP_VALUES: usize = 8 << 20;

/// The angle between two spectra in degrees, over the bands that both have; NaN with fewer than two.
pub(crate) fn angle_degrees(a: impl IntoIterator<Item = f64>, b: impl IntoIterator<Item = f64>) -> f64 {
    let shared = a.into_iter().zip(b).filter(|(a, b)| !(a + b).is_nan());
    let [count, ab, aa, bb] =
        shared.fold([0.0; 4], |[count, ab, aa, bb], (a, b)| [count + 1.0, ab + a * b, aa + a * a, bb + b * b]);
    if count < 2.0 { f64::NAN } else { (ab / (aa * bb).sqrt()).clamp(-1.0, 1.0).acos().to_degrees() }
}

/// Full-width strips of a cube, each of a size that is comfortable to hold.
fn strips(header: &Header) -> impl Iterator<Item = Window> {
    let (width, rows) = (header.width, header.height);
    let height = (STRIP_VALUES / (width * header.bands.len())).max(1);
    (0..rows).step_by(height).map(move |start| Window::from_ranges(start..rows.min(start + height), 0..width))
}
