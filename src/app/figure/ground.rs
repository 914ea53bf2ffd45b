//! Distances on the ground: the size of a pixel, and scale bars.

use crate::app::text::short;
use ringfuse_core::Georef;
pub use ringfuse_core::cube::MapUnit;
use ringfuse_core::geometry::METRES_PER_DEGREE;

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
        let with_heights_in_feet = gdal::spatial_ref::SpatialRef::from_definition("EPSG:26918+6360").unwrap();
        let grid = Georef::new([0.0, 10.0, 0.0, 0.0, 0.0, -10.0], with_heights_in_feet.to_wkt().ok());
        assert_eq!((pixel_metres(&grid), MapUnit::of(&grid).axis_names()[0]), (Some(10.0), "easting (m)"));
        assert_eq!(scale_bar(10.0, 340.0), (200.0, "2 km".into()));
    }
}
