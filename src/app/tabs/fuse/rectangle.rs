//! Picking a rectangle to limit the work to, over an overview of the whole scene.

use crate::app::command::Commands;
use crate::app::figure::{Picture, outline};
use crate::app::job::Derived;
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::widgets::gallery::Gallery;
use crate::app::widgets::{form, pending};
use crate::app::work::{Camera, Colours, Loaded, Setup, Sight, Work};
use egui::{Color32, Pos2, Rect, Stroke, StrokeKind};
use ringfuse_core::{Result, Scene, Window};
use std::sync::Arc;

const SMALLEST_SIDE: usize = 16;

#[derive(Default)]
pub struct Picker {
    open: bool,
    overview: Derived<Setup, [Arc<Picture>; 1]>,
    camera: Camera,
    /// In the whole scene's pixels.
    drawn: Option<Rect>,
}

impl Picker {
    pub fn button(&mut self, ui: &mut egui::Ui) {
        if ui
            .button("Rectangle…")
            .on_hover_text("Limit the work to a rectangle; the sensors are still those of the whole scene")
            .clicked()
        {
            (self.open, self.drawn) = (true, None);
        }
    }

    pub fn ui(&mut self, ctx: &egui::Context, work: &mut Work, loaded: &Loaded, commands: &Commands) {
        if !self.open {
            return;
        }
        let (context, whole) = (ctx.clone(), loaded.whole.clone());
        let picture = self.overview.get(ctx, Setup { part: None, ..loaded.setup.clone() }, move |_, _| {
            Ok([Arc::new(overview(&context, &whole)?)])
        });
        let all = loaded.whole.header().whole();
        let drawn = self.drawn.and_then(|rect| {
            Window::from_ranges(
                rect.top() as usize..rect.bottom() as usize,
                rect.left() as usize..rect.right() as usize,
            )
            .intersection(&all)
        });
        let chosen = drawn.or(loaded.setup.part);
        let modal = egui::Modal::new(egui::Id::unique("rectangle")).show(ctx, |ui| {
            let side = (ctx.content_rect().height() - 170.0).min(900.0);
            ui.set_width(side.max(460.0));
            ui.heading("Drag a rectangle to work on");
            ui.allocate_ui(egui::vec2(ui.available_width(), side), |ui| match &picture {
                Some(picture) => self.draw(ui, &picture[..], &loaded.whole, chosen, commands),
                None => pending(ui, self.overview.error()),
            });
            let problem = chosen.filter(|window| window.width.min(window.height) < SMALLEST_SIDE).map(|_| "too small");
            form::note(
                ui,
                chosen.map_or("No rectangle yet".into(), |window| {
                    format!(
                        "{}×{} pixels{}",
                        window.width,
                        window.height,
                        problem.map_or(String::new(), |problem| format!(": {problem}"))
                    )
                }),
            );
            ui.horizontal(|ui| {
                let answers = [
                    ("Use the rectangle", chosen.is_some() && problem.is_none(), chosen),
                    ("Use the whole scene", true, None),
                    ("Cancel", true, loaded.setup.part),
                ];
                for (label, enabled, part) in answers {
                    if ui.add_enabled(enabled, egui::Button::new(label)).clicked() {
                        if part != loaded.setup.part {
                            (work.form.part, work.view.camera, work.seen) = (part, Camera::default(), None);
                            work.run();
                        }
                        ui.close();
                    }
                }
            });
        });
        self.open = !modal.should_close();
    }

    fn draw(
        &mut self,
        ui: &mut egui::Ui,
        picture: &[Arc<Picture>],
        scene: &Scene,
        chosen: Option<Window>,
        commands: &Commands,
    ) {
        let shown = Gallery { drag_pans: false, bars: false, ..Gallery::new(picture, scene) }.show(
            ui,
            &mut self.camera,
            commands,
        );
        let pane = &shown.panes[0];
        let start: Option<Pos2> =
            ui.input(|input| input.pointer.press_origin()).map(|start| pane.screen_from_pixel.inverse() * start);
        if let Some((start, end)) =
            start.zip(pane.pointer()).filter(|_| pane.response.dragged_by(egui::PointerButton::Primary))
        {
            self.drawn = Some(Rect::from_two_pos(start, end));
            ui.ctx().request_repaint();
        }
        if let Some(window) = chosen {
            let rect = pane.screen_from_pixel * outline(window);
            pane.painter.rect_stroke(rect, 0.0, Stroke::new(4.0, Color32::BLACK), StrokeKind::Middle);
            pane.painter.rect_stroke(rect, 0.0, Stroke::new(2.0, Color32::WHITE), StrokeKind::Middle);
        }
    }
}

fn overview(ctx: &egui::Context, scene: &Scene) -> Result<Picture> {
    let studio = Studio::new(ctx, scene, Look::new(0, Colours::False))?.at(Sight::overview(scene.header().whole()));
    let mut picture = studio.msi()?;
    picture.title = format!("MSI, {}×{} pixels", scene.width(), scene.height());
    Ok(picture)
}
