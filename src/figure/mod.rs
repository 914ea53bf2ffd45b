//! Charts and heat maps as plain data, and their drawings on paper. The window and the command line share them.

// The command line alone draws only some kinds.
#![cfg_attr(not(feature = "window"), allow(dead_code, unused_imports))]

mod captions;
mod chart;
pub mod colours;
mod heat_map;
pub mod legend;
pub mod page;
mod scale;
pub mod svg;

pub use captions::Captions;
pub use chart::{Chart, Series, Style, band_positions, spectrum_points, wavelength_label};
pub use heat_map::{HeatCell, HeatMap};
pub use page::Page;
pub use scale::{Palette, Scale};
