//! Drawing a cloud of pixels by its density, and a lasso over it.

use crate::app::command::{Command, Commands};
use crate::app::figure::{Chart, Figure, Palette, Scale, Style};
use crate::app::theme::{self, rgb};
use crate::app::widgets::{BAR_HEIGHT, colour_bar, export_button, form, grouped};
use egui::{Align2, Color32, Pos2, Rect, RichText, Sense, Shape, Stroke, TextStyle, TextureHandle, Ui, pos2, vec2};
use ndarray::{Array2, s};
use ringfuse_core::materials::Density;
use ringfuse_core::{Class, Labels, Result};
use std::sync::Arc;

/// The cells along each side. Each is a few points on the screen, so that a lone pixel can be seen.
const CELLS: usize = 180;
/// The room for the ticks and the name of y, and of x.
const MARGINS: egui::Vec2 = vec2(62.0, 38.0);
/// The least distance between ticks on x, and on y.
const TICK_GAPS: [f32; 2] = [70.0, 40.0];
/// A lasso gets a corner once the pointer has moved this far.
const CORNER_GAP: f32 = 4.0;
/// A longer legend would leave the plot no room.
const MOST_LISTED: usize = 32;
/// Pixels of no class, among those that have one.
const UNLABELLED: Color32 = Color32::from_rgba_premultiplied(40, 40, 40, 80);

pub struct Cloud {
    pub images: [Array2<f32>; 2],
    pub names: [String; 2],
    density: Density,
    texture: TextureHandle,
    /// Of the density, unless the colours are the classes'.
    scale: Option<Scale>,
    classes: Vec<Class>,
}

impl Cloud {
    /// With `labels`, a cell has the colour of the class that leads in it.
    pub fn new(
        ctx: &egui::Context,
        images: [Array2<f32>; 2],
        names: [String; 2],
        labels: Option<&Labels>,
    ) -> Result<Self> {
        let density = Density::of(&images[0], &images[1], CELLS)?;
        let most = density.counts.iter().copied().max().unwrap_or(0).max(2) as f32;
        let mut colours = density.counts.mapv(|count| match count {
            0 => Color32::TRANSPARENT,
            _ if labels.is_some() => UNLABELLED,
            _ => Palette::Amount.at((count as f32).ln() / most.ln()),
        });
        if let Some(labels) = labels {
            // Boyer and Moore's vote: a class that has most of a cell's labelled pixels is left in the lead.
            let mut leaders = Array2::from_elem(colours.dim(), (0, 0_u32));
            for (at, &label) in labels.map.indexed_iter().filter(|(_, label)| **label > 0) {
                let Some(cell) = density.cell([images[0][at], images[1][at]]) else { continue };
                leaders[cell] = match leaders[cell] {
                    (leader, lead) if leader == label || lead == 0 => (label, lead + 1),
                    (leader, lead) => (leader, lead - 1),
                };
                colours[cell] = rgb(labels.classes[usize::from(leaders[cell].0) - 1].colour);
            }
        }
        let image = egui::ColorImage::new([CELLS; 2], colours.slice(s![..;-1, ..]).iter().copied().collect());
        let texture = ctx.load_texture("scatter", image, egui::TextureOptions::NEAREST);
        let scale =
            labels.is_none().then(|| Scale::new(Palette::Amount, [1.0, most], "pixels in a cell (logarithmic)"));
        Ok(Self {
            images,
            names,
            density,
            texture,
            scale,
            classes: labels.map(|labels| labels.classes.clone()).unwrap_or_default(),
        })
    }

    /// Fills the room that is left. A drag gathers corners in `drawn`, and they become the `lasso` when it ends.
    pub fn show(&self, ui: &mut Ui, lasso: &mut Vec<[f64; 2]>, drawn: &mut Vec<[f64; 2]>, commands: &Commands) {
        ui.horizontal(|ui| {
            let (shown, beyond) = (self.density.counts.sum(), self.density.beyond);
            let nodata = self.images[0].len() - shown as usize - beyond;
            let nodata =
                if nodata > 0 { format!(", and {} are nodata", grouped(nodata as u64)) } else { String::new() };
            form::note(ui, format!("{} pixels; {beyond} more lie beyond the axes{nodata}.", grouped(shown.into())));
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                let figure = || Command::SetUpFigure(Box::new(Figure::Chart(Arc::new(self.chart()))));
                export_button(ui, commands, "the scatter plot", figure);
            });
        });
        self.legend(ui);
        let (area, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
        let frame = Rect::from_min_max(area.min + vec2(MARGINS.x, 0.0), area.max - vec2(2.0, MARGINS.y + BAR_HEIGHT));
        let [xs, ys] = self.density.ranges.map(|[low, high]| low..=high);
        let (across, up) =
            (f64::from(frame.left())..=frame.right().into(), f64::from(frame.bottom())..=frame.top().into());
        let on_screen = |&[x, y]: &[f64; 2]| {
            pos2(egui::remap(x, xs.clone(), across.clone()) as f32, egui::remap(y, ys.clone(), up.clone()) as f32)
        };
        let in_values = |at: Pos2| {
            [egui::remap(at.x.into(), across.clone(), xs.clone()), egui::remap(at.y.into(), up.clone(), ys.clone())]
        };
        self.draw_axes(ui, area, frame, on_screen);
        let painter = ui.painter_at(frame);
        painter.image(self.texture.id(), frame, Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)), Color32::WHITE);
        if let Some(scale) = &self.scale {
            colour_bar(
                ui,
                Rect::from_min_max(frame.left_bottom() + vec2(0.0, MARGINS.y), area.max - vec2(2.0, 0.0)),
                scale,
            );
        }

        let response = ui.interact(frame, ui.scope_id().with("lasso"), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Image, true, "Cloud of pixels"));
        if response.drag_started() {
            *drawn = ui.input(|input| input.pointer.press_origin()).map(in_values).into_iter().collect();
        }
        if let Some(pointer) = response.interact_pointer_pos().filter(|_| response.dragged())
            && drawn.last().is_none_or(|last| on_screen(last).distance(pointer) >= CORNER_GAP)
        {
            drawn.push(in_values(pointer));
        }
        if response.drag_stopped() || response.clicked() {
            *lasso = Some(std::mem::take(drawn)).filter(|corners| corners.len() >= 3).unwrap_or_default();
        }
        let corners: Vec<Pos2> = if drawn.is_empty() { &*lasso } else { &*drawn }.iter().map(on_screen).collect();
        for (width, colour) in [(4.0, Color32::BLACK), (2.0, super::LIT)] {
            painter.add(Shape::closed_line(corners.clone(), Stroke::new(width, colour)));
        }
        if corners.is_empty() {
            response.on_hover_cursor(egui::CursorIcon::Crosshair).on_hover_text("Drag a loop to light its pixels");
        }
    }

    fn legend(&self, ui: &mut Ui) {
        ui.scope(|ui| {
            (ui.spacing_mut().interact_size.y, ui.spacing_mut().item_spacing) = (0.0, vec2(4.0, 2.0));
            ui.horizontal_wrapped(|ui| {
                for class in self.classes.iter().take(MOST_LISTED) {
                    let (fill, name) = (rgb(class.colour), RichText::new(format!(" {} ", class.name)).small());
                    ui.add(egui::Label::new(name.background_color(fill).color(theme::ink_on(fill))).extend());
                }
            });
        });
    }

    fn draw_axes(&self, ui: &Ui, area: Rect, frame: Rect, on_screen: impl Fn(&[f64; 2]) -> Pos2) {
        let (painter, font, ink) = (ui.painter(), TextStyle::Small.resolve(ui.style()), ui.visuals().text_color());
        let (line, chart) = (ui.visuals().widgets.noninteractive.bg_stroke, Chart::default());
        painter.rect(frame, 2.0, ui.visuals().extreme_bg_color, line, egui::StrokeKind::Outside);
        for (axis, [low, high]) in self.density.ranges.into_iter().enumerate() {
            for tick in
                chart.ticks(axis, [low, high], (high - low) * f64::from(TICK_GAPS[axis] / frame.size()[axis].max(1.0)))
            {
                let (at, text) = (on_screen(&[tick; 2]), chart.tick_text(axis, tick));
                if axis == 0 {
                    painter.vline(at.x, frame.y_range(), line);
                    let at = pos2(at.x.min(frame.right() - 3.5 * text.len() as f32), frame.bottom() + 3.0);
                    painter.text(at, Align2::CENTER_TOP, text, font.clone(), ink);
                } else {
                    painter.hline(frame.x_range(), at.y, line);
                    painter.text(pos2(frame.left() - 5.0, at.y), Align2::RIGHT_CENTER, text, font.clone(), ink);
                }
            }
        }
        painter.text(frame.center_bottom() + vec2(0.0, 19.0), Align2::CENTER_TOP, &self.names[0], font.clone(), ink);
        let name = painter.layout_no_wrap(self.names[1].clone(), font, ink);
        let corner = pos2(area.left(), frame.center().y + name.size().x / 2.0);
        painter.add(egui::epaint::TextShape::new(corner, name, ink).with_angle(-std::f32::consts::FRAC_PI_2));
    }

    /// For export: a point for each cell that holds pixels, in a series for each power of ten of their number.
    fn chart(&self) -> Chart {
        let mut chart =
            Chart::new(format!("{} against {}", self.names[1], self.names[0]), &self.names[0], &self.names[1]);
        let most = self.density.counts.iter().copied().max().unwrap_or(0).max(1).ilog10();
        for power in 0..=most {
            let points = self.density.points().filter(|(_, count)| count.ilog10() == power).map(|(point, _)| point);
            let name = format!("{} to {} pixels", 10_u64.pow(power), 10_u64.pow(power + 1) - 1);
            chart.add(name, theme::series(power as usize + 1), Style::Points, points.collect());
        }
        chart
    }
}
