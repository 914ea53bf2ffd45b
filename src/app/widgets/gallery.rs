//! Pictures side by side that share their zoom, pan and cursor.

use super::{BAR_HEIGHT, colour_bar, fitted};
use crate::app::command::{Command, Commands};
use crate::app::figure::ground::{pixel_metres, scale_bar};
use crate::app::figure::{Figure, Framing, Picture};
use crate::app::work::{Camera, Seen};
use egui::emath::TSTransform;
use egui::{Color32, Painter, Pos2, Rect, Response, Sense, Stroke, TextStyle, Ui, Vec2, pos2, vec2};
use ringfuse_core::Window;
use ringfuse_core::cube::Header;
use std::sync::Arc;

const GAP: f32 = 8.0;
/// How much of a picture shows where it only stands in for a result.
const VEILED: f32 = 0.45;

/// One picture as it was drawn.
pub struct Pane {
    pub response: Response,
    /// Clipped to the picture.
    pub painter: Painter,
    pub screen_from_pixel: TSTransform,
    /// The whole scene, in its pixels.
    pub extent: Rect,
}

impl Pane {
    /// The pointer, in fine pixels.
    pub fn pointer(&self) -> Option<Pos2> {
        self.response
            .interact_pointer_pos()
            .or(self.response.hover_pos())
            .map(|pointer| self.screen_from_pixel.inverse() * pointer)
    }

    pub fn centre_of(&self, [col, row]: [usize; 2]) -> Pos2 {
        self.screen_from_pixel * pos2(col as f32 + 0.5, row as f32 + 0.5)
    }

    /// A ring around a pixel that shows on any background.
    pub fn mark(&self, pixel: [usize; 2], colour: Color32) {
        let radius = (0.75 * self.screen_from_pixel.scaling).max(5.5);
        self.painter.circle_stroke(self.centre_of(pixel), radius, Stroke::new(5.5, Color32::WHITE));
        self.painter.circle_stroke(self.centre_of(pixel), radius, Stroke::new(3.0, colour));
    }

    /// What it shows of the scene.
    pub fn seen(&self) -> Option<Seen> {
        let view = (self.screen_from_pixel.inverse() * self.response.rect).intersect(self.extent);
        let span = |range: egui::Rangef| range.min as usize..range.max.ceil() as usize;
        let window = Window::from_ranges(span(view.y_range()), span(view.x_range()));
        let density = 1.0 / (self.screen_from_pixel.scaling * self.painter.pixels_per_point());
        (window.pixels() > 0).then_some(Seen { window, density })
    }

    /// With its close-up, and a veil where it is unfinished.
    pub fn draw(&self, picture: &Picture, clip: Rect) {
        let painter = self.painter.with_clip_rect(clip);
        std::iter::once(picture).chain(picture.closeup.as_deref()).for_each(|picture| self.paint(&painter, picture));
        let (places, has_stand_in) = &picture.unfinished;
        let veil = painter.ctx().global_style().visuals.faint_bg_color;
        let veil = if *has_stand_in { veil.gamma_multiply(1.0 - VEILED) } else { veil };
        let mut mesh = egui::Mesh::default();
        places.iter().for_each(|&place| mesh.add_colored_rect(self.screen_from_pixel * place, veil));
        painter.add(mesh);
    }

    fn paint(&self, painter: &Painter, picture: &Picture) {
        let area = painter.clip_rect().intersect(self.screen_from_pixel * picture.extent);
        if picture.has_holes {
            let painter = painter.with_clip_rect(area);
            painter.rect_filled(area, 0.0, Color32::from_rgb(0x70, 0x60, 0x78));
            for step in (0..(area.width() + area.height()) as usize).step_by(8) {
                let top = area.left_top() + vec2(step as f32, 0.0);
                painter.line_segment(
                    [top, top + vec2(-area.height(), area.height())],
                    Stroke::new(1.5, Color32::from_rgb(0xb8, 0xa8, 0xc0)),
                );
            }
        }
        for (place, texture) in &picture.textures {
            painter.image(
                texture.id(),
                self.screen_from_pixel * *place,
                Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)),
                Color32::WHITE,
            );
        }
    }
}

pub struct Gallery<'a> {
    pub pictures: &'a [Arc<Picture>],
    /// The grid that the pictures lie on.
    pub grid: &'a Header,
    /// Its first column and row in the whole file.
    pub corner: [usize; 2],
    /// A sharper part, to draw over the pictures.
    pub detail: Option<&'a Picture>,
    /// The pixel to mark, in place of the one under the pointer.
    pub cursor: Option<[usize; 2]>,
    /// The number of pictures in each row; `None` picks what shows them largest.
    pub rows: Option<&'a [usize]>,
    /// Off where the caller draws bars that the pictures share.
    pub bars: bool,
    /// Off where dragging does something else; the middle button still pans.
    pub drag_pans: bool,
}

#[derive(Default)]
pub struct Shown {
    pub panes: Vec<Pane>,
    /// The pixel under the pointer, as `[column, row]`, and the index of its pane.
    pub hovered: Option<([usize; 2], usize)>,
    pub clicked: Option<[usize; 2]>,
    /// The index of the picture whose title was clicked.
    pub chosen: Option<usize>,
}

impl<'a> Gallery<'a> {
    pub fn new(pictures: &'a [Arc<Picture>], scene: &'a ringfuse_core::Scene) -> Self {
        let window = scene.aligned.msi_window;
        Self { corner: [window.col, window.row], ..Self::of_file(pictures, scene.header()) }
    }

    pub fn of_file(pictures: &'a [Arc<Picture>], grid: &'a Header) -> Self {
        Self { pictures, grid, corner: [0; 2], detail: None, cursor: None, rows: None, bars: true, drag_pans: true }
    }

    /// Fills the room that is left.
    pub fn show(&self, ui: &mut Ui, camera: &mut Camera, commands: &Commands) -> Shown {
        let (area, _) = ui.allocate_exact_size(ui.available_size(), Sense::hover());
        let (scene, count) = (vec2(self.grid.width as f32, self.grid.height as f32), self.pictures.len().max(1));
        let title_height = ui.text_style_height(&TextStyle::Body) + 4.0;
        let trim = vec2(
            0.0,
            title_height + if self.bars { BAR_HEIGHT * ui.text_style_height(&TextStyle::Small) / 13.0 } else { 0.0 },
        );
        let grid = |rows: &[usize]| vec2(rows.iter().copied().max().unwrap_or(1) as f32, rows.len() as f32);
        let room = |rows: &[usize]| {
            ((area.size() + Vec2::splat(GAP)) / grid(rows) - Vec2::splat(GAP) - trim).max(Vec2::splat(8.0))
        };
        let fit = |rows: &[usize]| (room(rows) / scene).min_elem();
        let even = (1..=count).map(|columns| vec![columns; count.div_ceil(columns)]);
        let rows = self.rows.map(<[_]>::to_vec).or(even.max_by(|a, b| fit(a).total_cmp(&fit(b)))).unwrap_or_default();
        // Zoomed in, a pane grows to fill its cell.
        let size = (fit(&rows) * camera.zoom * scene).min(room(&rows)).floor();
        let pitch = size + trim + Vec2::splat(GAP);
        let corner = (area.center() - (pitch * grid(&rows) - Vec2::splat(GAP)) / 2.0).floor();
        let places = rows
            .iter()
            .enumerate()
            .flat_map(|(row, &length)| (0..length).map(move |col| corner + pitch * vec2(col as f32, row as f32)));

        let (mut shown, seen, georef) = (Shown::default(), camera.kept_inside(size, scene), &self.grid.georef);
        for (index, (picture, top)) in self.pictures.iter().zip(places).enumerate() {
            let view = Rect::from_min_size(top + vec2(0.0, title_height), size);
            let title = ui.interact(
                Rect::from_min_size(top, vec2(size.x, title_height)),
                ui.scope_id().with(("title", index)),
                Sense::click(),
            );
            let ink = ui.visuals().strong_text_color();
            ui.painter().galley(top, fitted(ui, &picture.title, TextStyle::Body.resolve(ui.style()), size.x, ink), ink);
            shown.chosen = shown.chosen.or(title.on_hover_text(&picture.title).clicked().then_some(index));

            let response = ui.interact(view, ui.scope_id().with(("pane", index)), Sense::CLICK | Sense::DRAG);
            response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Image, true, &picture.title));
            let (screen_from_pixel, extent) =
                (seen.screen_from_pixel(view, scene), Rect::from_min_size(Pos2::ZERO, scene));
            let pane = Pane { response, painter: ui.painter_at(view), screen_from_pixel, extent };
            pane.painter.rect_filled(screen_from_pixel * extent, 0.0, ui.visuals().faint_bg_color);
            std::iter::once(&**picture)
                .chain(self.detail)
                .for_each(|picture| pane.draw(picture, screen_from_pixel * extent));
            if self.bars {
                legend(ui, picture, Rect::from_min_size(view.left_bottom(), vec2(size.x, BAR_HEIGHT)));
            }
            if let Some(pointer) = pane
                .pointer()
                .filter(|pointer| pointer.x >= 0.0 && pointer.y >= 0.0 && pointer.x < scene.x && pointer.y < scene.y)
            {
                shown.hovered = Some(([pointer.x as usize, pointer.y as usize], index));
                shown.clicked = pane.response.clicked().then_some([pointer.x as usize, pointer.y as usize]);
            }
            self.steer(ui, &pane.response, seen, scene).into_iter().for_each(|moved| *camera = moved);
            pane.response.context_menu(|ui| {
                if ui
                    .button("Export…")
                    .on_hover_text("Save the part on show, with axes, a scale bar and a legend")
                    .clicked()
                {
                    let view = (pane.screen_from_pixel.inverse() * view).intersect(extent);
                    let framing = Framing { view, corner: self.corner, georef: georef.clone() };
                    commands
                        .send(Command::SetUpFigure(Box::new(Figure::Picture(picture.sharpest(view).clone(), framing))));
                }
                if ui.button("Show the whole scene").on_hover_text("Undo the zoom and the pan").clicked() {
                    *camera = Camera::default();
                }
            });
            if index == 0 && seen.zoom > 1.01 {
                let corner = Rect::from_min_size(view.min + Vec2::splat(4.0), vec2(58.0, 18.0));
                let button = egui::Button::new(egui::RichText::new("Zoom out").small())
                    .small()
                    .wrap_mode(egui::TextWrapMode::Extend);
                if ui.place(corner, button).on_hover_text("Show the whole scene").clicked() {
                    *camera = Camera::default();
                }
            }
            if let Some(metres) = georef.as_ref().filter(|_| index == 0).and_then(pixel_metres) {
                draw_scale_bar(ui, &pane, metres);
            }
            shown.panes.push(pane);
        }
        if let Some(pixel) = self.cursor.or(shown.hovered.map(|(pixel, _)| pixel)) {
            shown.panes.iter().for_each(|pane| cursor(pane, pixel));
        }
        shown
    }

    fn steer(&self, ui: &Ui, response: &Response, camera: Camera, scene: Vec2) -> Option<Camera> {
        let pans = response.dragged_by(egui::PointerButton::Middle) || (self.drag_pans && response.dragged());
        let factor = if response.hovered() {
            ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 200.0).exp())
        } else {
            1.0
        };
        (pans || factor != 1.0).then(|| {
            let drag = if pans { response.drag_delta() } else { Vec2::ZERO };
            ui.ctx().request_repaint();
            camera.moved(response.rect, scene, response.hover_pos().unwrap_or(response.rect.center()), factor, drag)
        })
    }
}

fn draw_scale_bar(ui: &Ui, pane: &Pane, pixel_metres: f64) {
    let (view, zoom) = (pane.response.rect, pane.screen_from_pixel.scaling);
    let (pixels, name) = scale_bar(pixel_metres, 0.3 * view.width() / zoom);
    let bar = Rect::from_min_size(view.left_bottom() + vec2(7.0, -12.0), vec2(pixels * zoom, 3.0));
    let text = pane.painter.layout_no_wrap(name, TextStyle::Small.resolve(ui.style()), Color32::WHITE);
    let label = egui::Align2::LEFT_CENTER.anchor_size(bar.right_center() + vec2(5.0, 0.0), text.size());
    pane.painter.rect_filled(bar.union(label).expand2(vec2(4.0, 0.0)), 3.0, Color32::from_black_alpha(150));
    pane.painter.rect_filled(bar, 0.0, Color32::WHITE);
    pane.painter.galley(label.min, text, Color32::WHITE);
}

fn legend(ui: &Ui, picture: &Picture, rect: Rect) {
    let Some(scale) = &picture.scale else {
        let ink = ui.visuals().weak_text_color();
        return ui.painter().galley(
            rect.min + vec2(0.0, 3.0),
            fitted(ui, &picture.caption, TextStyle::Small.resolve(ui.style()), rect.width(), ink),
            ink,
        );
    };
    colour_bar(ui, rect, scale);
}

fn cursor(pane: &Pane, pixel: [usize; 2]) {
    let square = Rect::from_center_size(pane.centre_of(pixel), Vec2::splat(pane.screen_from_pixel.scaling.max(6.0)));
    pane.painter.rect_stroke(square, 0.0, Stroke::new(3.0, Color32::BLACK), egui::StrokeKind::Middle);
    pane.painter.rect_stroke(square, 0.0, Stroke::new(1.0, Color32::WHITE), egui::StrokeKind::Middle);
}
