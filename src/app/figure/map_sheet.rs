//! A picture on paper: with axes, a scale bar, and its colour bar or legend.

use super::ground::{MapUnit, pixel_metres, scale_bar};
use super::sheet::Sheet;
use super::{Captions, Chart, Page, Picture};
use crate::figure::legend::Legend;
use crate::figure::svg::{Drawing, INK};
use egui::{Align, Color32, Rect, pos2, vec2};
use ringfuse_core::Georef;

/// The room for the ticks and the name of the vertical axis.
const LEFT_MARGIN: f32 = 50.0;
const RIGHT_MARGIN: f32 = 24.0;
/// A tall picture is made narrower, to stay within this many times its page's width.
const TALLEST_SHAPE: f32 = 1.3;
const TICK_GAP: f32 = 75.0;

/// The part of a scene that is on show, and where it lies.
#[derive(Clone)]
pub struct Framing {
    /// In the scene's pixels.
    pub view: Rect,
    /// The scene's first column and row in the whole MSI.
    pub corner: [usize; 2],
    pub georef: Option<Georef>,
}

impl Framing {
    /// Map coordinates can label the axes only if the grid is not rotated.
    fn upright(&self) -> Option<&Georef> {
        self.georef.as_ref().filter(|georef| georef.map_from_pixel[2] == 0.0 && georef.map_from_pixel[4] == 0.0)
    }

    pub(super) fn axis_names(&self) -> [&'static str; 2] {
        self.upright().map_or(["column (pixels)", "row (pixels)"], |georef| MapUnit::of(georef).axis_names())
    }

    /// The axes' values at the view's top left and bottom right.
    fn ends(&self) -> [[f64; 2]; 2] {
        [self.view.min, self.view.max].map(|point| {
            let [col, row] = [point.x, point.y].map(f64::from);
            let in_msi = [col + self.corner[0] as f64, row + self.corner[1] as f64];
            self.upright().map_or(in_msi, |georef| georef.map_position(col, row))
        })
    }
}

pub(super) fn sheet(picture: &Picture, framing: &Framing, captions: &Captions, page: &Page) -> Sheet {
    let (width, view) = (page.size().x, framing.view);
    let room = width - LEFT_MARGIN - RIGHT_MARGIN;
    let zoom = (room / view.width()).min(TALLEST_SHAPE * width / view.height());
    let frame = Rect::from_min_size(pos2(LEFT_MARGIN, captions.top_margin()), zoom * view.size());
    let entries = picture.legend.iter().map(|(name, _)| &**name).chain(picture.has_holes.then_some("no data"));
    let (legend, bar) = (Legend::new(entries, room, frame.bottom()), framing.georef.as_ref().and_then(pixel_metres));
    let key =
        Rect::from_min_size(frame.left_bottom() + vec2(0.0, if bar.is_some() { 66.0 } else { 46.0 }), vec2(room, 12.0));
    let legend_top = key.bottom() + if picture.scale.is_some() { 22.0 } else { 6.0 };
    let mut drawing = Drawing::new(vec2(width, legend_top + legend.height()));

    if picture.has_holes {
        drawing.hatch(frame);
    }
    drawing.outline(frame.expand(0.5), 1.0, INK);
    draw_ticks(&mut drawing, frame, framing.ends());
    captions.draw(&mut drawing, frame);
    if let Some(metres) = bar {
        let (pixels, name) = scale_bar(metres, view.width() / 4.0);
        let rect = Rect::from_min_size(frame.left_bottom() + vec2(0.0, 50.0), vec2(pixels * zoom, 4.0));
        drawing.fill(rect, Color32::BLACK);
        drawing.label(rect.right_center() + vec2(6.0, 0.0), Align::Min, 12.0, INK, &name);
    }
    match &picture.scale {
        Some(scale) => scale.draw(&mut drawing, key),
        None => drawing.label(key.left_center(), Align::Min, 12.0, INK, &picture.caption),
    }
    legend.draw(&mut drawing, pos2(LEFT_MARGIN, legend_top), |drawing, index, rect| match picture.legend.get(index) {
        Some((_, colour)) => drawing.fill(rect, *colour),
        None => drawing.hatch(rect),
    });
    Sheet::with_image(drawing, frame, view, picture)
}

fn draw_ticks(drawing: &mut Drawing, frame: Rect, [first, last]: [[f64; 2]; 2]) {
    for axis in 0..2 {
        let (span, range) = (last[axis] - first[axis], [first[axis].min(last[axis]), first[axis].max(last[axis])]);
        let gap = span.abs() * f64::from(TICK_GAP / frame.size()[axis]).min(0.4);
        for tick in Chart::default().ticks(axis, range, gap) {
            let (share, text) =
                (((tick - first[axis]) / span) as f32, format!("{tick:.*}", -gap.log10().floor() as usize));
            let (at, outwards) =
                if axis == 0 { (vec2(share, 1.0), vec2(0.0, 1.0)) } else { (vec2(0.0, share), vec2(-1.0, 0.0)) };
            let at = frame.lerp_inside(at);
            drawing.line([at, at + 4.0 * outwards], 1.0, INK, None);
            drawing.turned_label(at + 13.0 * outwards, Align::Center, 12.0, INK, &text, -90 * axis as i32);
        }
    }
}
