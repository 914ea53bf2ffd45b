//! The question for a figure's size, resolution and captions.

use crate::app::command::{Command, Purpose};
use crate::app::figure::{Captions, Export, Figure, Page};
use crate::app::widgets::form;
use egui::{DragValue, TextEdit, Ui};

#[derive(Clone)]
pub struct FigureForm {
    pub figure: Box<Figure>,
    pub captions: Captions,
    pub page: Page,
}

impl FigureForm {
    /// Gives the command that saves the figure as it is set up now.
    pub(super) fn ui(&mut self, ui: &mut Ui) -> Command {
        ui.heading("Export the figure");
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
            form::row(ui, "Height", "The height on paper. A legend that would take over half of it adds to it", |ui| {
                ui.add(side(&mut page.height_mm))
            });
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
