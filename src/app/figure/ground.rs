//! Distances on the ground: the size of a pixel, and scale bars.

use crate::app::text::short;
use ringfuse_core::Georef;
use ringfuse_core::geometry::{METRES_PER_DEGREE, METRES_PER_FOOT};

/// What map coordinates are counted in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MapUnit {
    Degree,
    /// A length of this many metres.
    Length(f64),
    Unknown,
}

impl MapUnit {
    pub fn of(georef: &Georef) -> Self {
        let Some(wkt) = georef.crs_wkt.as_deref() else { return Self::Unknown };
        let metres = || wkt.rsplit_once("UNIT[")?.1.split([',', ']']).nth(1)?.trim().parse().ok();
        match wkt.contains("PROJCS[") || wkt.contains("PROJCRS[") {
            true => metres().map_or(Self::Unknown, Self::Length),
            false if wkt.contains("GEOG") => Self::Degree,
            false => Self::Unknown,
        }
    }

    /// The names of x and y, with the unit.
    pub fn axis_names(self) -> [&'static str; 2] {
        match self {
            Self::Degree => ["longitude (°)", "latitude (°)"],
            Self::Length(1.0) => ["easting (m)", "northing (m)"],
            Self::Length(metres) if (metres - METRES_PER_FOOT).abs() < 1e-5 => ["easting (ft)", "northing (ft)"],
            _ => ["x (map units)", "y (map units)"],
        }
    }
}

/// The width of a pixel; in degrees, at the latitude of the grid's corner.
pub fn pixel_metres(georef: &Georef) -> Option<f64> {
    let [_, x_step, _, top, y_step, _] = georef.map_from_pixel;
    let metres = match MapUnit::of(georef) {
        MapUnit::Degree => METRES_PER_DEGREE * (x_step * top.to_radians().cos()).hypot(y_step),
        MapUnit::Length(metres) => metres * x_step.hypot(y_step),
        MapUnit::Unknown => return None,
    };
    metres.is_normal().then_some(metres)
}

pub fn length_text(metres: f64) -> String {
    if metres < 1000.0 { format!("{} m", short(metres)) } else { format!("{} km", short(metres / 1000.0)) }
}

/// The longest round distance within `most_pixels`: its length in pixels, and its name.
pub fn scale_bar(pixel_metres: f64, most_pixels: f32) -> (f32, String) {
    let most = pixel_metres * f64::from(most_pixels);
    let power = 10f64.powf(most.log10().floor());
    let metres = [5.0, 2.0].into_iter().find(|factor| factor * power <= most).unwrap_or(1.0) * power;
    ((metres / pixel_metres) as f32, length_text(metres))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bars_are_round_distances_in_any_unit() {
        let metres = |code: u32, transform| {
            let wkt = gdal::spatial_ref::SpatialRef::from_epsg(code).unwrap().to_wkt().unwrap();
            pixel_metres(&Georef::new(transform, Some(wkt))).unwrap()
        };
        assert_eq!(metres(32632, [0.0, 3.0, 4.0, 0.0, 4.0, -3.0]), 5.0);
        assert!((metres(2263, [0.0, 10.0, 0.0, 0.0, 0.0, -10.0]) - 3.048).abs() < 1e-4);
        assert!((metres(4326, [11.0, 0.001, 0.0, 60.0, 0.0, -0.001]) - 55.8).abs() < 0.3);
        assert_eq!(scale_bar(10.0, 340.0), (200.0, "2 km".into()));
    }
}
