//! The cursor and the pins, and the keys that move them.

use super::{Loaded, Work};
use ringfuse_core::{Error, Georef, Result};
use ringfuse_io as io;

const MOST_PINS: usize = 8;
/// Going to a place zooms in until at most about this many pixels lie across.
const PIXELS_ACROSS: f32 = 120.0;
const WGS_84: &str = r#"GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433],AUTHORITY["EPSG","4326"]]"#;

/// What the two numbers of a position are.
#[derive(Clone, Copy, PartialEq)]
pub enum Coordinates {
    Pixel,
    Map,
    LongitudeLatitude,
}

impl Loaded {
    /// The scene's pixel at a position.
    pub fn locate(&self, coordinates: Coordinates, [x, y]: [f64; 2]) -> Result<[usize; 2]> {
        let (window, mut points) = (self.scene.aligned.msi_window, [[x, y]]);
        let [col, row] = match (coordinates, &self.scene.header().georef) {
            (Coordinates::Pixel, _) => [x - window.col as f64, y - window.row as f64],
            (Coordinates::Map, Some(georef)) => georef.pixel_position([x, y]),
            (Coordinates::LongitudeLatitude, Some(georef)) if georef.crs_wkt.is_some() => {
                io::reproject_points(&Georef::new(georef.map_from_pixel, Some(WGS_84.into())), georef, &mut points)?;
                georef.pixel_position(points[0])
            }
            _ => return Err(Error::invalid("the data have no such coordinates; go to a pixel instead")),
        };
        match (0.0..window.width as f64).contains(&col) && (0.0..window.height as f64).contains(&row) {
            true => Ok([col as usize, row as usize]),
            false => Err(Error::invalid(format!("{x}, {y} lies outside the scene on show"))),
        }
    }
}

impl Work {
    /// The cursor's pixel of the scene, which is the middle one until it has been moved.
    pub fn cursor_in(&self, loaded: &Loaded) -> [usize; 2] {
        let middle = [loaded.scene.width() / 2, loaded.scene.height() / 2];
        self.cursor.and_then(|cursor| loaded.scene_pixel(cursor)).unwrap_or(middle)
    }

    /// Puts the cursor on a pixel of the scene and centres on it, at `factor` times the zoom.
    fn look_at(&mut self, loaded: &Loaded, pixel: [usize; 2], factor: f32) {
        (self.cursor, self.cursor_is_held) = (Some(loaded.msi_pixel(pixel)), true);
        self.view.camera.look_at(pixel, factor, &loaded.scene);
    }

    pub fn go_to(&mut self, pixel: [usize; 2]) {
        let Some(loaded) = self.loaded.clone() else { return };
        self.look_at(&loaded, pixel, (loaded.scene.width() as f32 / PIXELS_ACROSS / self.view.camera.zoom).max(1.0));
    }

    pub fn step_cursor(&mut self, [across, down]: [isize; 2], zoom_factor: f32) {
        let Some(loaded) = self.loaded.clone() else { return };
        let [col, row] = self.cursor_in(&loaded);
        let pixel = [
            col.saturating_add_signed(across).min(loaded.scene.width() - 1),
            row.saturating_add_signed(down).min(loaded.scene.height() - 1),
        ];
        self.look_at(&loaded, pixel, zoom_factor);
    }

    /// Removes a pin that `is_near`, or else pins a pixel of the whole MSI.
    pub fn toggle_pin(&mut self, pixel: [usize; 2], is_near: impl Fn(&[usize; 2]) -> bool) {
        match self.pins.iter().position(is_near) {
            Some(index) => drop(self.pins.remove(index)),
            None => self.pins.push(pixel),
        }
        self.pins.drain(..self.pins.len().saturating_sub(MOST_PINS));
        self.unsaved = true;
    }
}
