//! A drawing that may hold a picture, saved as SVG or rendered to PNG.

use super::{Page, Picture};
use crate::figure::page::MM_PER_INCH;
use crate::figure::svg::{Drawing, place};
use base64::Engine;
use egui::{Rect, pos2};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;
use ringfuse_core::{Error, Result};

/// The length of a PNG's signature and first chunk, after which its resolution goes.
const PNG_HEAD_BYTES: usize = 33;

pub struct Sheet {
    drawing: Drawing,
    image: Option<Image>,
}

/// A part of a picture, which lies over all else.
struct Image {
    frame: Rect,
    /// In the scene's pixels.
    view: Rect,
    picture: Picture,
}

fn failed(cause: &dyn std::fmt::Display) -> Error {
    Error::invalid(format!("the figure could not be rendered: {cause}"))
}

impl Image {
    fn element(&self) -> Result<String> {
        let (colours, view) = (self.picture.colours(), self.view);
        let mut pixmap =
            Pixmap::new(colours.ncols() as u32, colours.nrows() as u32).ok_or_else(|| failed(&"it is too large"))?;
        pixmap
            .data_mut()
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(colours)
            .for_each(|(pixel, colour)| *pixel = colour.to_array());
        let data =
            base64::engine::general_purpose::STANDARD.encode(pixmap.encode_png().map_err(|error| failed(&error))?);
        Ok(format!(
            r#"<svg {} viewBox="{} {} {} {}"><image {} preserveAspectRatio="none" image-rendering="optimizeSpeed" style="image-rendering:pixelated" xlink:href="data:image/png;base64,{data}"/></svg>"#,
            place(self.frame),
            view.left(),
            view.top(),
            view.width(),
            view.height(),
            place(self.picture.extent),
        ))
    }

    /// `scale` is the pixmap's pixels to one unit.
    fn paint(&self, pixmap: &mut Pixmap, scale: f32) {
        let (frame, stride) = (self.frame * scale, pixmap.width() as usize);
        let scene_from_pixmap = egui::emath::RectTransform::from_to(frame, self.view);
        let (pixels, span) = (pixmap.data_mut().as_chunks_mut().0, |range: egui::Rangef| {
            range.min.round() as usize..range.max.round() as usize
        });
        for y in span(frame.y_range()) {
            for x in span(frame.x_range()) {
                let colour = self.picture.colour_at(scene_from_pixmap * pos2(x as f32 + 0.5, y as f32 + 0.5));
                if let Some(colour) = colour.filter(|colour| colour.a() > 0) {
                    pixels[y * stride + x] = colour.to_opaque().to_array();
                }
            }
        }
    }
}

/// PNG's `pHYs` chunk, by which other programs know the size on paper.
fn resolution_chunk(page: &Page) -> Vec<u8> {
    let per_metre = ((1000.0 * page.dots_per_inch / MM_PER_INCH).round() as u32).to_be_bytes();
    let (body, mut crc) = ([&b"pHYs"[..], &per_metre, &per_metre, &[1]].concat(), flate2::Crc::new());
    crc.update(&body);
    [&(body.len() as u32 - 4).to_be_bytes(), &body[..], &crc.sum().to_be_bytes()].concat()
}

impl From<Drawing> for Sheet {
    fn from(drawing: Drawing) -> Self {
        Self { drawing, image: None }
    }
}

impl Sheet {
    /// The drawing, with `frame` filled by the part of a picture that lies in `view`.
    pub fn with_image(drawing: Drawing, frame: Rect, view: Rect, picture: &Picture) -> Self {
        Self { drawing, image: Some(Image { frame, view, picture: picture.clone() }) }
    }

    pub fn svg(&self, page: &Page) -> Result<String> {
        Ok(self.drawing.svg(page, &self.image.as_ref().map(Image::element).transpose()?.unwrap_or_default()))
    }

    pub fn png(&self, page: &Page) -> Result<Vec<u8>> {
        let mut bytes = self.rendered(page.width_pixels())?.encode_png().map_err(|error| failed(&error))?;
        bytes.splice(PNG_HEAD_BYTES..PNG_HEAD_BYTES, resolution_chunk(page));
        Ok(bytes)
    }

    /// Renders with the window's own font, so that it needs none from the system.
    pub fn rendered(&self, width_pixels: f32) -> Result<Pixmap> {
        let fonts = WindowFonts::new();
        let resolvers = usvg::Resolvers { font: &fonts, ..Default::default() };
        let text = self.drawing.document([self.drawing.size.x, self.drawing.size.y].map(|units| units.to_string()), "");
        let tree =
            usvg::Tree::from_str(&text, &usvg::Options::default(), &resolvers).map_err(|error| failed(&error))?;
        let scale = width_pixels / self.drawing.size.x;
        let size = (self.drawing.size * scale).round();
        // The pixmap, and the copies that encoding makes.
        ringfuse_core::memory::require(12.0 * f64::from(size.x * size.y), || {
            format!("a figure of {}×{} pixels", size.x, size.y)
        })?;
        let mut pixmap = Pixmap::new(size.x as u32, size.y as u32).ok_or_else(|| failed(&"it is too large"))?;
        pixmap.fill(resvg::tiny_skia::Color::WHITE);
        resvg::render(&tree, Transform::from_scale(scale, scale), &mut pixmap.as_mut());
        self.image.iter().for_each(|image| image.paint(&mut pixmap, scale));
        Ok(pixmap)
    }
}

/// egui's proportional font and its fallbacks, in order.
struct WindowFonts(Vec<usvg::FontData>);

impl WindowFonts {
    fn new() -> Self {
        let fonts = egui::FontDefinitions::default();
        Self(
            fonts.families[&egui::FontFamily::Proportional]
                .iter()
                .map(|name| usvg::FontData::new(fonts.font_data[name].bytes().to_vec(), 0))
                .collect(),
        )
    }
}

impl usvg::FontResolver for WindowFonts {
    fn select_font(&self, _: &usvg::Font) -> Option<usvg::FontKey> {
        Some(usvg::FontKey(0))
    }

    fn select_fallback(&self, _: char, _: &usvg::Font, used: &[usvg::FontKey]) -> Option<usvg::FontKey> {
        (used.len() < self.0.len()).then_some(usvg::FontKey(used.len() as u64))
    }

    fn load(&self, key: usvg::FontKey) -> Option<usvg::FontData> {
        self.0.get(key.0 as usize).cloned()
    }
}
