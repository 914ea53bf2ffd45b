//! The picture of a cell of a sweep.

use crate::app::figure::{Picture, Placement, stretch};
use crate::app::tabs::pictures::stretch_source;
use crate::app::work::{Colours, opening_band};
use egui::{Color32, Pos2, Rect, Sense, Ui, pos2};
use ndarray::{Array2, s};
use ringfuse_core::methods::Estimate;
use ringfuse_core::scene::Pair;
use ringfuse_core::{Result, Scene};

/// The side of a picture on the screen, and the most pixels that it holds along one.
const SIDE: usize = 288;

/// Draws every cell in false colour, under one stretch.
pub struct Previewer {
    ctx: egui::Context,
    bands: [usize; 3],
    ranges: [[f32; 2]; 3],
}

impl Previewer {
    pub fn new(ctx: &egui::Context, scene: &Scene) -> Result<Self> {
        let all = &scene.header().bands;
        let bands = Colours::False.bands(all).unwrap_or([opening_band(all); 3]);
        let source = stretch_source(scene, &bands)?;
        Ok(Self {
            ctx: ctx.clone(),
            bands,
            ranges: [0, 1, 2].map(|channel| stretch(&source.slice(s![channel, .., ..]), 1.0)),
        })
    }

    /// Of the middle of a large window, since thinning its pixels would hide noise.
    pub fn picture(&self, estimate: &Estimate, pair: &Pair) -> Picture {
        let pick = Array2::from_shape_fn((3, pair.model.bands.len()), |(channel, own)| {
            f32::from(pair.model.bands[own] == self.bands[channel]) / pair.model.hsi_scales[own]
        });
        let [rows, cols] =
            <[usize; 2]>::from(pair.fine()).map(|size| size.saturating_sub(SIDE) / 2..size.min((size + SIDE) / 2));
        let window = ringfuse_core::Window::from_ranges(rows, cols);
        let holes = pair.valid.slice(s![window.rows(), window.cols()]).mapv(|valid| if valid { 0.0 } else { f32::NAN });
        Picture::composite(
            &self.ctx,
            "This cell's cube",
            &(estimate.mixed(&pick, window) + holes),
            Placement::Fine,
            self.ranges,
        )
    }
}

/// `None` for a cell that came from a session, which holds no pictures.
pub fn show(ui: &mut Ui, picture: Option<&Picture>) {
    let Some(picture) = picture else { return drop(ui.weak("Sweep again to see its picture.")) };
    let scale = SIDE as f32 / picture.extent.size().max_elem();
    let (rect, response) = ui.allocate_exact_size(scale * picture.extent.size(), Sense::hover());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Image, true, &picture.title));
    for (place, texture) in &picture.textures {
        let whole = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
        ui.painter().image(texture.id(), (*place * scale).translate(rect.min.to_vec2()), whole, Color32::WHITE);
    }
}
