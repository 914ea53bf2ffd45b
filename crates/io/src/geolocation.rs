//! Checks the positions that a file gives for a cube with no grid.

use super::gdal::wgs84_wkt;
use ndarray::Array2;
use ringfuse_core::cube::{ControlPoint, Geolocation, Header, MapPoints};
use ringfuse_core::memory;
use std::sync::Arc;

const FEWEST_POINTS: usize = 3;
/// No map coordinate in metres or feet is this large.
const LARGEST_COORDINATE: f64 = 2e8;
/// Location files hold these where a pixel's place is not known, often without saying so.
const USUAL_FILLS: [f64; 3] = [-9999.0, -999.0, -32768.0];

/// What the two numbers of a position mean.
pub(super) enum Coordinates {
    /// Longitude and latitude on WGS 84.
    Degrees,
    /// With the CRS as WKT, if it is known.
    Map(Option<String>),
}

impl Coordinates {
    /// Degrees if most of the known positions could be, and otherwise those of `crs_wkt`.
    pub fn judged(positions: impl Iterator<Item = [f64; 2]>, crs_wkt: Option<String>) -> Self {
        let known = positions.filter(|&position| Self::Map(None).is_known(position));
        let lead: i64 = known.map(|position| if Self::Degrees.is_known(position) { 1 } else { -1 }).sum();
        if lead > 0 { Self::Degrees } else { Self::Map(crs_wkt) }
    }

    fn is_known(&self, [x, y]: [f64; 2]) -> bool {
        let [widest, highest] = if matches!(self, Self::Degrees) { [360.0, 90.0] } else { [LARGEST_COORDINATE; 2] };
        let is_fill = [x, y] == [0.0; 2] || USUAL_FILLS.contains(&x) || USUAL_FILLS.contains(&y);
        x.abs() <= widest && y.abs() <= highest && !is_fill
    }

    fn locate(self, points: MapPoints, header: &mut Header, source: &str) {
        let crs_wkt = match self {
            Self::Degrees => wgs84_wkt(),
            Self::Map(crs_wkt) => crs_wkt,
        };
        if crs_wkt.is_none() {
            header.warnings.push(format!("no CRS is named for the positions in {source}"));
        }
        (header.georef, header.geolocation) = (None, Some(Arc::new(Geolocation { points, crs_wkt })));
    }
}

/// Whether there is room to read a position for each pixel. If not, a warning says so.
pub(super) fn has_room(header: &mut Header) -> bool {
    // The two coordinates as read, and then as pairs.
    let bytes = 2.0 * size_of::<[f64; 2]>() as f64 * header.width as f64 * header.height as f64;
    let granted = memory::require(bytes, || "reading the position of each pixel".into());
    granted.map_err(|error| header.warnings.push(format!("{error}; the cube has no place on the map"))).is_ok()
}

/// Gives the cube a position for each pixel's centre, with NaN for fill.
pub(super) fn set_pixels(header: &mut Header, mut positions: Array2<[f64; 2]>, coordinates: Coordinates, source: &str) {
    positions.mapv_inplace(|position| if coordinates.is_known(position) { position } else { [f64::NAN; 2] });
    if positions.iter().filter(|[x, _]| !x.is_nan()).nth(FEWEST_POINTS - 1).is_none() {
        return header.warnings.push(format!("there are no usable positions in {source}"));
    }
    coordinates.locate(MapPoints::EachPixel(positions), header, source);
}

/// Gives the cube ground control points, if they are enough to place it.
pub(super) fn set_control(header: &mut Header, mut points: Vec<ControlPoint>, coordinates: Coordinates, source: &str) {
    points.retain(|point| point.pixel.iter().chain(&point.map).all(|value| value.is_finite()));
    if !spans_an_area(points.iter().map(|point| point.pixel)) || !spans_an_area(points.iter().map(|point| point.map)) {
        let cause = format!("{source} were ignored, as it takes {FEWEST_POINTS} that are not in line to place a cube");
        return header.warnings.push(cause);
    }
    coordinates.locate(MapPoints::Control(points), header, source);
}

fn spans_an_area(mut points: impl Iterator<Item = [f64; 2]>) -> bool {
    let Some([first_x, first_y]) = points.next() else { return false };
    let mut offsets = points.map(|[x, y]| [x - first_x, y - first_y]).filter(|&offset| offset != [0.0; 2]);
    let Some([u, v]) = offsets.next() else { return false };
    offsets.any(|[x, y]| (u * y - v * x).abs() > 1e-6 * u.hypot(v) * x.hypot(y))
}
