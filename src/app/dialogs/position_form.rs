//! The question for a place to go to.

use crate::app::command::Command;
use crate::app::widgets::form;
use crate::app::work::Coordinates;
use egui::Ui;
use ringfuse_core::Scene;

const KINDS: [(Coordinates, &str, &str); 3] = [
    (Coordinates::Pixel, "Column, row", "Pixels of the MSI, counted from 0"),
    (Coordinates::Map, "Map x, y", "In the scene's own coordinate system"),
    (
        Coordinates::LongitudeLatitude,
        "Longitude, latitude",
        "In decimal degrees on WGS 84; west and south are negative",
    ),
];

#[derive(Clone)]
pub struct PositionForm {
    coordinates: Coordinates,
    /// How many of the kinds the scene has.
    kinds: usize,
    text: String,
}

impl PositionForm {
    pub fn new(scene: &Scene) -> Self {
        let kinds = scene.header().georef.as_ref().map_or(1, |georef| 2 + usize::from(georef.crs_wkt.is_some()));
        Self { coordinates: Coordinates::Pixel, kinds, text: String::new() }
    }

    /// Gives the command that goes there, if the text is a position, and whether Enter was pressed.
    pub(super) fn ui(&mut self, ui: &mut Ui) -> (Option<Command>, bool) {
        ui.heading("Go to");
        ui.horizontal(|ui| form::choice(ui, &mut self.coordinates, &KINDS[..self.kinds]));
        let field = form::row(ui, "Position", "Two numbers, with a comma or a space between them", |ui| {
            ui.add(egui::TextEdit::singleline(&mut self.text).hint_text("such as 120, 45").desired_width(f32::INFINITY))
        });
        let entered = field.lost_focus() && ui.input(|input| input.key_pressed(egui::Key::Enter));
        if ui.memory(|memory| memory.focused().is_none()) && !entered {
            field.request_focus();
        }
        let numbers: Option<Vec<f64>> =
            self.text.split([',', ';', ' ']).filter(|part| !part.is_empty()).map(|part| part.parse().ok()).collect();
        let position = numbers.and_then(|numbers| <[f64; 2]>::try_from(numbers).ok());
        form::note(
            ui,
            if position.is_some() {
                "The cursor goes there, and P pins it."
            } else {
                "Type two numbers, with decimal points."
            },
        );
        (position.map(|position| Command::GoTo(self.coordinates, position)), entered)
    }
}
