//! Pictures, charts and heat maps as plain data, which the widgets draw and which can be exported.

mod export;
pub mod ground;
mod map_sheet;
mod picture;
mod sheet;

pub use crate::figure::{
    Captions, Chart, HeatCell, HeatMap, Page, Palette, Scale, Series, Style, band_positions, spectrum_points,
    wavelength_label,
};
pub use export::{Export, Figure};
pub use map_sheet::Framing;
pub use picture::{Picture, Placement, outline, stretch};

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
