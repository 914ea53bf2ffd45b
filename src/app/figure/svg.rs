//! A drawing on white paper, saved as SVG or rendered to PNG.

use super::page::MM_PER_INCH;
use super::{Page, Picture};
use base64::Engine;
use egui::{Align, Color32, Pos2, Rect, Vec2, pos2};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg;
use ringfuse_core::{Error, Result};

pub const INK: Color32 = Color32::from_gray(0x20);
const HATCH: &str = r##"<defs><pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="5" height="5" fill="#d7d7d7"/><rect width="1.2" height="5" fill="#787878"/></pattern></defs>"##;
/// The length of a PNG's signature and first chunk, after which its resolution goes.
const PNG_HEAD_BYTES: usize = 33;

/// A part of a picture, which lies over all else.
struct Image {
    frame: Rect,
    /// In the scene's pixels.
    view: Rect,
    picture: Picture,
}

pub struct Drawing {
    size: Vec2,
    elements: Vec<String>,
    image: Option<Image>,
}

/// The attributes that paint `what` (`fill` or `stroke`) in a colour.
fn paint(what: &str, colour: Color32) -> String {
    let [red, green, blue, alpha] = colour.to_srgba_unmultiplied();
    format!(r##"{what}="#{red:02x}{green:02x}{blue:02x}" {what}-opacity="{:.2}""##, f32::from(alpha) / 255.0)
}

fn coordinates(points: impl IntoIterator<Item = Pos2>) -> String {
    points.into_iter().map(|point| format!("{:.1},{:.1} ", point.x, point.y)).collect()
}

fn place(rect: Rect) -> String {
    format!(r#"x="{}" y="{}" width="{}" height="{}""#, rect.left(), rect.top(), rect.width(), rect.height())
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

impl Drawing {
    pub fn new(size: Vec2) -> Self {
        let mut drawing = Self { size, elements: Vec::new(), image: None };
        drawing.fill(Rect::from_min_size(Pos2::ZERO, size), Color32::WHITE);
        drawing
    }

    pub fn fill(&mut self, rect: Rect, colour: Color32) {
        let (x, y, width, height, paint) = (rect.min.x, rect.min.y, rect.width(), rect.height(), paint("fill", colour));
        self.elements.push(format!(r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" {paint} shape-rendering="crispEdges"/>"#));
    }

    /// The look of nodata.
    pub fn hatch(&mut self, rect: Rect) {
        if !self.elements.iter().any(|element| element == HATCH) {
            self.elements.push(HATCH.into());
        }
        self.elements.push(format!(r#"<rect {} fill="url(#hatch)"/>"#, place(rect)));
    }

    /// Fills `frame` with the part of a picture that lies in `view`.
    pub fn image(&mut self, frame: Rect, view: Rect, picture: &Picture) {
        self.image = Some(Image { frame, view, picture: picture.clone() });
    }

    pub fn outline(&mut self, rect: Rect, width: f32, colour: Color32) {
        self.line(
            [rect.left_top(), rect.right_top(), rect.right_bottom(), rect.left_bottom(), rect.left_top()],
            width,
            colour,
            None,
        );
    }

    /// `dash` is the length of a dash, and of a gap.
    pub fn line(&mut self, points: impl IntoIterator<Item = Pos2>, width: f32, colour: Color32, dash: Option<f32>) {
        let dash = dash.map_or(String::new(), |dash| format!(r#" stroke-dasharray="{dash}""#));
        self.elements.push(format!(
            r#"<polyline points="{}" fill="none" {} stroke-width="{width}" stroke-linejoin="round"{dash}/>"#,
            coordinates(points),
            paint("stroke", colour)
        ));
    }

    pub fn polygon(&mut self, points: impl IntoIterator<Item = Pos2>, colour: Color32) {
        self.elements.push(format!(r#"<polygon points="{}" {}/>"#, coordinates(points), paint("fill", colour)));
    }

    pub fn dot(&mut self, centre: Pos2, radius: f32, colour: Color32) {
        self.elements.push(format!(
            r#"<circle cx="{:.1}" cy="{:.1}" r="{radius}" {}/>"#,
            centre.x,
            centre.y,
            paint("fill", colour)
        ));
    }

    /// Text whose middle line passes through `at`.
    pub fn label(&mut self, at: Pos2, align: Align, size: f32, colour: Color32, text: &str) {
        self.turned_label(at, align, size, colour, text, 0);
    }

    pub fn turned_label(&mut self, at: Pos2, align: Align, size: f32, colour: Color32, text: &str, degrees: i32) {
        let anchor = match align {
            Align::Min => "start",
            Align::Center => "middle",
            Align::Max => "end",
        };
        let safe = |letter: char| match letter {
            '&' | '<' | '>' | '"' | '\'' => format!("&#{};", letter as u32),
            _ if letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}') => " ".into(),
            _ => letter.into(),
        };
        let (text, place) = (
            text.chars().map(safe).collect::<String>(),
            format!("translate({:.1} {:.1}) rotate({degrees})", at.x, at.y),
        );
        self.elements.push(format!(
            r#"<text transform="{place}" y="{:.1}" font-size="{size}" text-anchor="{anchor}" {}>{text}</text>"#,
            0.35 * size,
            paint("fill", colour)
        ));
    }

    fn document(&self, [outer_width, outer_height]: [String; 2], image: &str) -> String {
        let (Vec2 { x: width, y: height }, body) = (self.size, self.elements.join("\n"));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{outer_width}\" height=\"{outer_height}\" viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\">\n{body}\n{image}</svg>\n"
        )
    }

    /// As wide as the page.
    pub fn svg(&self, page: &Page) -> Result<String> {
        let size = [page.width_mm, page.width_mm * self.size.y / self.size.x].map(|mm| format!("{mm:.2}mm"));
        Ok(self.document(size, &self.image.as_ref().map(Image::element).transpose()?.unwrap_or_default()))
    }

    /// Renders with the window's own font, so that it needs none from the system.
    pub fn png(&self, page: &Page) -> Result<Vec<u8>> {
        let fonts = WindowFonts::new();
        let resolvers = usvg::Resolvers { font: &fonts, ..Default::default() };
        let text = self.document([self.size.x, self.size.y].map(|units| units.to_string()), "");
        let tree =
            usvg::Tree::from_str(&text, &usvg::Options::default(), &resolvers).map_err(|error| failed(&error))?;
        let scale = page.width_pixels() / self.size.x;
        let size = (self.size * scale).round();
        // The pixmap, and the copies that encoding makes.
        ringfuse_core::memory::require(12.0 * f64::from(size.x * size.y), || {
            format!("a figure of {}×{} pixels", size.x, size.y)
        })?;
        let mut pixmap = Pixmap::new(size.x as u32, size.y as u32).ok_or_else(|| failed(&"it is too large"))?;
        pixmap.fill(resvg::tiny_skia::Color::WHITE);
        resvg::render(&tree, Transform::from_scale(scale, scale), &mut pixmap.as_mut());
        self.image.iter().for_each(|image| image.paint(&mut pixmap, scale));
        let mut bytes = pixmap.encode_png().map_err(|error| failed(&error))?;
        bytes.splice(PNG_HEAD_BYTES..PNG_HEAD_BYTES, resolution_chunk(page));
        Ok(bytes)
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
