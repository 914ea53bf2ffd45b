//! Classes that are drawn on the image as rectangles and polygons.

use crate::app::figure::Export;
use crate::app::session::classes::{DrawnClass, Polygon};
use crate::app::theme::rgb;
use crate::app::widgets::form;
use crate::app::widgets::gallery::Pane;
use crate::app::work::Loaded;
use egui::{Color32, PointerButton, Pos2, Shape, Stroke, Ui, vec2};
use ndarray::Array2;
use ringfuse_core::{Class, Labels, Window, updated};
use ringfuse_io::overlays::{Geometry, Layer, Space};
use ringfuse_io::{overlays, paint};

/// Each shape, with its corners moved from the MSI's pixels to those of `window` and then by `place`.
fn shapes(classes: &[DrawnClass], window: Window, place: impl Fn([f64; 2]) -> [f64; 2]) -> Vec<overlays::Shape> {
    let corner = |&[x, y]: &[f32; 2]| place([f64::from(x) - window.col as f64, f64::from(y) - window.row as f64]);
    let all = classes.iter().enumerate().flat_map(|(class, drawn)| drawn.polygons().map(move |shape| (class, shape)));
    let polygons = all.filter(|(_, shape)| shape.len() >= 3);
    polygons
        .map(|(class, shape)| overlays::Shape {
            class,
            geometry: Geometry::Polygon(vec![shape.iter().map(corner).collect()]),
        })
        .collect()
}

/// The shapes in map coordinates or, if the scene has none, in the MSI's pixels.
pub fn export(classes: &[DrawnClass], loaded: &Loaded) -> Export {
    let window = loaded.scene.aligned.msi_window;
    let layer = match &loaded.scene.header().georef {
        Some(georef) => Layer {
            space: Space::Map(georef.crs_wkt.clone()),
            shapes: shapes(classes, window, |[col, row]| georef.map_position(col, row)),
        },
        None => Layer {
            space: Space::Pixels,
            shapes: shapes(classes, Window { col: 0, row: 0, ..window }, |corner| corner),
        },
    };
    Export::Shapes(classes.iter().map(|drawn| drawn.class.clone()).collect(), layer)
}

/// The pixels of `window` whose centres lie inside each class's shapes. Later classes cover earlier ones.
pub fn rasterise(classes: &[DrawnClass], window: Window) -> Labels {
    let mut map = Array2::zeros((window.height, window.width));
    shapes(classes, window, |corner| corner)
        .iter()
        .for_each(|shape| paint(&mut map, &shape.geometry, shape.class as u16 + 1));
    Labels::new(map, classes.iter().map(|drawn| drawn.class.clone()).collect())
}

/// What is being drawn.
#[derive(Default)]
pub struct Pen {
    /// The class that new shapes go to.
    class: usize,
    /// The corners so far of a polygon, or of a rectangle that is being dragged.
    corners: Polygon,
    history: Vec<Change>,
}

/// What Undo can take back, with the index of its class.
enum Change {
    Drew(usize),
    Removed(usize, DrawnClass),
}

impl Pen {
    pub fn add_class(&mut self, classes: &mut Vec<DrawnClass>) {
        // A class that was renamed keeps its number, and one that was removed may come back.
        let removed = self
            .history
            .iter()
            .filter_map(|change| if let Change::Removed(_, drawn) = change { Some(drawn) } else { None });
        let taken: Vec<&Class> = classes.iter().chain(removed).map(|drawn| &drawn.class).collect();
        let numbered = |number: usize| Class::new(format!("Class {number}"), number - 1);
        let name = (taken.len() + 1..).map(numbered).find(|new| taken.iter().all(|class| class.name != new.name));
        let colour =
            (1..=taken.len() + 1).map(numbered).find(|new| taken.iter().all(|class| class.colour != new.colour));
        let class = name.expect("there is no end of numbers");
        self.class = classes.len();
        classes.push(DrawnClass {
            class: updated!(Class { colour: colour.map_or(class.colour, |free| free.colour), ..class }),
            shapes: Vec::new(),
            pixels: Vec::new(),
        });
    }

    pub fn controls(&mut self, ui: &mut Ui, classes: &mut Vec<DrawnClass>) {
        form::note(ui, "Drag for a rectangle. For a polygon, click its corners and then the first one again.");
        let mut removed = None;
        for (index, drawn) in classes.iter_mut().enumerate() {
            ui.horizontal(|ui| {
                let name = &mut drawn.class.name;
                ui.radio_value(&mut self.class, index, "")
                    .accessible_name(format!("Draw {name}"))
                    .on_hover_text("New shapes go to this class");
                ui.color_edit_button_srgb(&mut drawn.class.colour).on_hover_text("The class's colour");
                ui.add(egui::TextEdit::singleline(name).desired_width(ui.available_width() - 34.0))
                    .accessible_name("Class name")
                    .on_hover_text("The class's name");
                removed = removed.or(ui
                    .button("×")
                    .accessible_name(format!("Remove {name}"))
                    .on_hover_text("Remove this class and its shapes")
                    .clicked()
                    .then_some(index));
            });
        }
        self.history.extend(removed.map(|index| Change::Removed(index, classes.remove(index))));
        self.class = self.class.min(classes.len().saturating_sub(1));
        ui.horizontal(|ui| {
            if ui.button("New class").on_hover_text("Add a class, and draw in it").clicked() {
                self.add_class(classes);
            }
            if ui.button("Undo").on_hover_text("Take back the last corner, shape or removal").clicked() {
                self.undo(classes);
            }
        });
    }

    fn undo(&mut self, classes: &mut Vec<DrawnClass>) {
        if self.corners.pop().is_some() {
            return;
        }
        // Shapes that came with a session have no history.
        match self.history.pop().unwrap_or(Change::Drew(self.class)) {
            Change::Drew(index) => drop(classes.get_mut(index).and_then(|drawn| drawn.shapes.pop())),
            Change::Removed(index, drawn) => classes.insert(index.min(classes.len()), drawn),
        }
    }

    /// Follows the pointer over the pane, and outlines the shapes.
    pub fn draw(&mut self, ui: &Ui, pane: &Pane, loaded: &Loaded, classes: &mut Vec<DrawnClass>) {
        let window = loaded.scene.aligned.msi_window;
        let screen_from_msi = pane.screen_from_pixel
            * egui::emath::TSTransform::from_translation(-vec2(window.col as f32, window.row as f32));
        let (response, to_msi) = (&pane.response, |point: Pos2| <[f32; 2]>::from(screen_from_msi.inverse() * point));
        let pointer = response.interact_pointer_pos().or(response.hover_pos());
        let closes = |pointer: Pos2| {
            self.corners.len() >= 3
                && (response.double_clicked() || pointer.distance(screen_from_msi * Pos2::from(self.corners[0])) < 9.0)
        };
        let finished =
            response.drag_stopped_by(PointerButton::Primary) || (response.clicked() && pointer.is_some_and(closes));
        match (pointer.map(to_msi), ui.input(|input| input.pointer.press_origin()).map(to_msi)) {
            _ if finished => {
                if classes.is_empty() {
                    self.add_class(classes);
                }
                classes[self.class].shapes.push(std::mem::take(&mut self.corners));
                self.history.push(Change::Drew(self.class));
            }
            (Some(end), Some(start)) if response.dragged_by(PointerButton::Primary) => {
                self.corners = vec![start, [end[0], start[1]], end, [start[0], end[1]]]
            }
            (Some(corner), _) if response.clicked() => self.corners.push(corner),
            _ => {}
        }
        let outline = |points: Vec<Pos2>, colour| {
            pane.painter.extend(
                [(3.5, Color32::BLACK), (1.5, colour)]
                    .map(|(width, colour)| Shape::closed_line(points.clone(), Stroke::new(width, colour))),
            )
        };
        let on_screen =
            |shape: &Polygon| shape.iter().map(|&corner| screen_from_msi * Pos2::from(corner)).collect::<Vec<_>>();
        classes
            .iter()
            .for_each(|drawn| drawn.shapes.iter().for_each(|shape| outline(on_screen(shape), rgb(drawn.class.colour))));
        if let Some(&first) = on_screen(&self.corners).first() {
            outline(
                on_screen(&self.corners).into_iter().chain(pointer.filter(|_| !response.dragged())).collect(),
                Color32::WHITE,
            );
            pane.painter.circle(first, 4.0, Color32::WHITE, Stroke::new(1.0, Color32::BLACK));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shape_takes_the_pixels_whose_centres_it_holds() {
        let triangle = DrawnClass {
            class: Class::new("a", 0),
            shapes: vec![vec![[10.0, 20.0], [13.2, 20.0], [10.0, 23.2]]],
            pixels: Vec::new(),
        };
        let labels = rasterise(&[triangle], Window { col: 10, row: 20, width: 4, height: 3 });
        assert_eq!(labels.map, ndarray::array![[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 0, 0]]);
    }
}
