//! Pictures, charts and heat maps as plain data, which the widgets draw and which can be exported.

mod chart;
mod export;
pub mod ground;
mod heat_map;
mod legend;
mod map_sheet;
mod page;
mod picture;
mod scale;
mod svg;

pub use chart::{Chart, Series, Style, band_positions, spectrum_points, wavelength_label};
pub use export::{Captions, Export, Figure};
pub use heat_map::{HeatCell, HeatMap};
pub use map_sheet::Framing;
pub use page::Page;
pub use picture::{Picture, Placement, stretch};
pub use scale::{Palette, Scale};

/// The window's icon.
pub fn icon() -> egui::IconData {
    const SIDE: u32 = 128;
    let tree = resvg::usvg::Tree::from_str(
        include_str!("../../../assets/ringfuse.svg"),
        &Default::default(),
        &Default::default(),
    )
    .expect("the icon is valid SVG");
    let mut pixmap = resvg::tiny_skia::Pixmap::new(SIDE, SIDE).expect("the size is not zero");
    resvg::render(&tree, Default::default(), &mut pixmap.as_mut());
    egui::IconData { rgba: pixmap.take_demultiplied(), width: SIDE, height: SIDE }
}
