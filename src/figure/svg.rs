//! A drawing on white paper, as SVG.

use super::Page;
use ecolor::Color32;
use emath::{Align, Pos2, Rect, Vec2};

pub const INK: Color32 = Color32::from_gray(0x20);
const HATCH: &str = r##"<defs><pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="5" height="5" fill="#d7d7d7"/><rect width="1.2" height="5" fill="#787878"/></pattern></defs>"##;

pub struct Drawing {
    pub size: Vec2,
    elements: Vec<String>,
}

/// The attributes that paint `what` (`fill` or `stroke`) in a colour.
fn paint(what: &str, colour: Color32) -> String {
    let [red, green, blue, alpha] = colour.to_srgba_unmultiplied();
    format!(r##"{what}="#{red:02x}{green:02x}{blue:02x}" {what}-opacity="{:.2}""##, f32::from(alpha) / 255.0)
}

fn coordinates(points: impl IntoIterator<Item = Pos2>) -> String {
    points.into_iter().map(|point| format!("{:.1},{:.1} ", point.x, point.y)).collect()
}

pub fn place(rect: Rect) -> String {
    format!(r#"x="{}" y="{}" width="{}" height="{}""#, rect.left(), rect.top(), rect.width(), rect.height())
}

impl Drawing {
    pub fn new(size: Vec2) -> Self {
        let mut drawing = Self { size, elements: Vec::new() };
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

    pub fn document(&self, [outer_width, outer_height]: [String; 2], last: &str) -> String {
        let (Vec2 { x: width, y: height }, body) = (self.size, self.elements.join("\n"));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" xmlns:xlink=\"http://www.w3.org/1999/xlink\" width=\"{outer_width}\" height=\"{outer_height}\" viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\">\n{body}\n{last}</svg>\n"
        )
    }

    /// As wide as the page. `last` is SVG that lies over all else.
    pub fn svg(&self, page: &Page, last: &str) -> String {
        self.document([page.width_mm, page.width_mm * self.size.y / self.size.x].map(|mm| format!("{mm:.2}mm")), last)
    }
}
