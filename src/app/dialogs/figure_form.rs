//! The question for a figure's size, resolution and captions, with a preview.

use crate::app::command::{Command, Purpose};
use crate::app::figure::{Captions, Export, Figure, Page};
use crate::app::job::Derived;
use crate::app::widgets::{form, pending, within};
use egui::{DragValue, TextEdit, TextureHandle, TextureOptions, Ui, vec2};
use std::sync::{Arc, Mutex, PoisonError};

/// The room that the dialog needs beside its preview.
const FORM_HEIGHT: f32 = 340.0;

#[derive(Clone)]
pub struct FigureForm {
    pub figure: Box<Figure>,
    pub captions: Captions,
    pub page: Page,
    preview: Arc<Mutex<Derived<(Captions, Page), TextureHandle>>>,
}

impl FigureForm {
    pub fn new(figure: Box<Figure>, page: Page) -> Self {
        Self { captions: figure.captions(), figure, page, preview: Arc::default() }
    }

    /// The figure as it will be saved, drawn in the background.
    fn preview(&self, ui: &mut Ui) {
        let room = vec2(ui.available_width(), (ui.ctx().content_rect().height() - FORM_HEIGHT).clamp(120.0, 460.0));
        let (ctx, figure, width_pixels) = (ui.ctx().clone(), self.figure.clone(), 1.5 * room.x * ui.pixels_per_point());
        let mut preview = self.preview.lock().unwrap_or_else(PoisonError::into_inner);
        let texture = preview.get(ui.ctx(), (self.captions.clone(), self.page), move |(captions, page), _| {
            Ok(ctx.load_texture("preview", figure.preview(captions, page, width_pixels)?, TextureOptions::LINEAR))
        });
        let (rect, _) = ui.allocate_exact_size(room, egui::Sense::hover());
        ui.painter().rect_filled(rect, 4.0, ui.visuals().faint_bg_color);
        let Some(texture) = texture else { return within(ui, "preview", rect, |ui| pending(ui, preview.error())) };
        let size = texture.size_vec2() * ((room - vec2(12.0, 12.0)) / texture.size_vec2()).min_elem();
        let image = egui::Image::new((texture.id(), size)).alt_text("Preview of the figure");
        within(ui, "preview", egui::Rect::from_center_size(rect.center(), size), |ui| drop(ui.add(image)));
    }

    /// Gives the command that saves the figure as it is set up now.
    pub(super) fn ui(&mut self, ui: &mut Ui) -> Command {
        ui.heading("Export the figure");
        self.preview(ui);
        let (page, Captions { title, axes: [x_name, y_name] }) = (&mut self.page, &mut self.captions);
        for (label, tooltip, text) in [
            ("Title", "Leave it empty for a figure that gets its caption in the text", title),
            ("X axis", "The name and unit of the horizontal axis", x_name),
            ("Y axis", "The name and unit of the vertical axis, such as reflectance (%)", y_name),
        ] {
            form::row(ui, label, tooltip, |ui| ui.add(TextEdit::singleline(text).desired_width(f32::INFINITY)));
        }
        ui.horizontal(|ui| {
            form::row(ui, "Width", "The width on paper", |ui| ui.add(side(&mut page.width_mm)));
            let columns = [
                (85.0, "One column", "85 mm, a column of most journals"),
                (170.0, "Two columns", "170 mm, a whole page"),
            ];
            form::choice(ui, &mut page.width_mm, &columns);
        });
        if matches!(*self.figure, Figure::Chart(_)) {
            form::row(
                ui,
                "Height",
                "The height on paper. A legend that would take over a third of it adds to it",
                |ui| ui.add(side(&mut page.height_mm)),
            );
        }
        form::row(ui, "Resolution", "For PNG; journals ask for 300 to 600 dots per inch", |ui| {
            ui.add(DragValue::new(&mut page.dots_per_inch).range(Page::DOTS_PER_INCH).max_decimals(0).suffix(" dpi"))
        });
        form::note(
            ui,
            format!(
                "On white. A PNG will be {} pixels wide; an SVG keeps its lines and text editable.",
                page.width_pixels()
            ),
        );
        Command::Ask(Purpose::Export(Export::Figure(self.figure.clone(), self.captions.clone(), *page)))
    }
}

fn side(mm: &mut f32) -> DragValue<'_> {
    DragValue::new(mm).range(Page::SIDES_MM).max_decimals(0).suffix(" mm")
}
