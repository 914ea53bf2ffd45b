//! An image in colour, made on a worker thread and ready to draw.

use super::Scale;
use egui::emath::TSTransform;
use egui::{Color32, ColorImage, Pos2, Rect, TextureHandle, TextureOptions, pos2, vec2};
use ndarray::{Array2, ArrayRef2, ArrayRef3, s};
use ringfuse_core::Window;
use ringfuse_core::linalg::quantile;
use ringfuse_core::sensor::Axis;
use std::sync::Arc;

/// The side of the largest texture. Every GPU takes it, and larger images are drawn in parts.
const TEXTURE_SIDE: usize = 2048;

/// Where a picture's pixels lie among the scene's fine pixels.
#[derive(Clone, Copy)]
pub enum Placement {
    Fine,
    Coarse([Axis; 2]),
}

#[derive(Clone)]
pub struct Picture {
    pub title: String,
    /// In fine pixels.
    pub extent: Rect,
    pub scale: Option<Scale>,
    /// Shown where a picture has no scale.
    pub caption: String,
    /// What its colours stand for, if they are classes.
    pub legend: Vec<(String, Color32)>,
    pub has_holes: bool,
    /// A sharper picture of the part in view, if this one is thinned.
    pub closeup: Option<Arc<Picture>>,
    /// The parts that have no result yet, and whether something else stands in there.
    pub unfinished: (Vec<Rect>, bool),
    /// Nodata is transparent.
    colours: Arc<Array2<Color32>>,
    /// What the scale was applied to.
    values: Option<Arc<Array2<f32>>>,
    /// Each with its place in fine pixels.
    pub textures: Vec<(Rect, TextureHandle)>,
}

/// A window's outline, in pixels.
pub fn outline(window: Window) -> Rect {
    Rect::from_min_size(pos2(window.col as f32, window.row as f32), vec2(window.width as f32, window.height as f32))
}

/// The values that leave `percent` of an image's data beyond each end.
pub fn stretch(image: &ArrayRef2<f32>, percent: f32) -> [f32; 2] {
    let mut values: Vec<f32> =
        image.iter().step_by((image.len() / 100_000) | 1).copied().filter(|value| !value.is_nan()).collect();
    match [percent, 100.0 - percent].map(|percent| quantile(&mut values, f64::from(percent) / 100.0)) {
        [low, high] if low < high => [low, high],
        [low, _] if low.is_finite() => [low - 0.5, low + 0.5],
        _ => [0.0, 1.0],
    }
}

impl Picture {
    pub fn scaled(
        ctx: &egui::Context,
        title: impl Into<String>,
        values: Array2<f32>,
        placement: Placement,
        scale: Scale,
    ) -> Self {
        let table: Vec<Color32> = (0..=255_u8).map(|step| scale.palette.at(f32::from(step) / 255.0)).collect();
        let colours = values.mapv(|value| {
            if value.is_nan() { Color32::TRANSPARENT } else { table[usize::from(level(value, scale.range))] }
        });
        Self { scale: Some(scale), values: Some(Arc::new(values)), ..Self::coloured(ctx, title, colours, placement) }
    }

    /// From three images for red, green and blue, each with its own range.
    pub fn composite(
        ctx: &egui::Context,
        title: impl Into<String>,
        images: &ArrayRef3<f32>,
        placement: Placement,
        ranges: [[f32; 2]; 3],
    ) -> Self {
        let [red, green, blue] = [0, 1, 2].map(|channel| images.slice(s![channel, .., ..]));
        let colours = ndarray::Zip::from(red).and(green).and(blue).map_collect(|&red, &green, &blue| {
            match (red + green + blue).is_nan() {
                true => Color32::TRANSPARENT,
                false => Color32::from_rgb(level(red, ranges[0]), level(green, ranges[1]), level(blue, ranges[2])),
            }
        });
        Self::coloured(ctx, title, colours, placement)
    }

    pub fn coloured(
        ctx: &egui::Context,
        title: impl Into<String>,
        colours: Array2<Color32>,
        placement: Placement,
    ) -> Self {
        let (height, width) = colours.dim();
        let [down, across] = match placement {
            Placement::Fine => [height, width].map(|size| Axis::spanning(size, size)),
            Placement::Coarse(axes) => axes,
        };
        let corner = |col: usize, row: usize| {
            pos2((across.origin + col as f64 * across.ratio) as f32, (down.origin + row as f64 * down.ratio) as f32)
        };
        let place =
            |part: Window| Rect::from_min_max(corner(part.col, part.row), corner(part.cols().end, part.rows().end));
        let spans =
            |size: usize| (0..size).step_by(TEXTURE_SIDE).map(move |start| start..size.min(start + TEXTURE_SIDE));
        let texture = |part: Window| {
            let image = ColorImage::new(
                [part.width, part.height],
                colours.slice(s![part.rows(), part.cols()]).iter().copied().collect(),
            );
            let options = TextureOptions { minification: egui::TextureFilter::Linear, ..TextureOptions::NEAREST };
            (place(part), ctx.load_texture("picture", image, options))
        };
        let textures = spans(height)
            .flat_map(|rows| spans(width).map(move |cols| Window::from_ranges(rows.clone(), cols)))
            .map(texture)
            .collect();
        let (extent, has_holes) =
            (place(Window::from_ranges(0..height, 0..width)), colours.iter().any(|colour| colour.a() == 0));
        Self {
            title: title.into(),
            extent,
            scale: None,
            caption: String::new(),
            legend: Vec::new(),
            has_holes,
            closeup: None,
            unfinished: Default::default(),
            colours: Arc::new(colours),
            values: None,
            textures,
        }
    }

    /// Holds the place of a picture that there is not yet, over a scene of `[width, height]`.
    pub fn blank(ctx: &egui::Context, title: &str, [width, height]: [usize; 2]) -> Self {
        let placement = Placement::Coarse([Axis::spanning(height, 1), Axis::spanning(width, 1)]);
        Self::coloured(
            ctx,
            title,
            Array2::from_elem((1, 1), Color32::from_rgba_unmultiplied(128, 128, 128, 36)),
            placement,
        )
    }

    /// The same picture as that of every `step`th pixel of a window.
    pub fn placed(mut self, window: Window, step: usize) -> Self {
        let moved = TSTransform::new(vec2(window.col as f32, window.row as f32), step as f32);
        self.extent = moved * self.extent;
        self.textures.iter_mut().for_each(|(place, _)| *place = moved * *place);
        self
    }

    /// Its close-up if that holds all of `view`, and otherwise itself.
    pub fn sharpest(self: &Arc<Self>, view: Rect) -> &Arc<Self> {
        self.closeup.as_ref().filter(|closeup| closeup.extent.expand(0.5).contains_rect(view)).unwrap_or(self)
    }

    pub fn with_caption(self, caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..self }
    }

    pub fn colours(&self) -> &Array2<Color32> {
        &self.colours
    }

    pub fn with_legend(self, legend: Vec<(String, Color32)>) -> Self {
        Self { legend, ..self }
    }

    /// The row and column of its own pixel under a place in fine pixels.
    fn index_at(&self, place: Pos2) -> Option<(usize, usize)> {
        let (share, (rows, cols)) = ((place - self.extent.min) / self.extent.size(), self.colours.dim());
        (share.min_elem() >= 0.0).then_some(((share.y * rows as f32) as usize, (share.x * cols as f32) as usize))
    }

    pub fn colour_at(&self, place: Pos2) -> Option<Color32> {
        self.colours.get(self.index_at(place)?).copied()
    }

    /// What the legend calls the colour under a fine pixel.
    pub fn class_at(&self, [col, row]: [usize; 2]) -> Option<&str> {
        let colour = self.colour_at(pos2(col as f32 + 0.5, row as f32 + 0.5))?;
        self.legend.iter().find(|(_, listed)| *listed == colour).map(|(name, _)| &**name)
    }

    /// The value under a fine pixel, if the picture has a scale.
    pub fn value_at(&self, [col, row]: [usize; 2]) -> Option<f32> {
        let own = || self.values.as_ref()?.get(self.index_at(pos2(col as f32 + 0.5, row as f32 + 0.5))?).copied();
        self.closeup.as_ref().and_then(|closeup| closeup.value_at([col, row])).or_else(own)
    }
}

fn level(value: f32, [low, high]: [f32; 2]) -> u8 {
    ((value - low) / (high - low) * 255.0 + 0.5) as u8
}
