//! The place on the map of a cube that has no grid.

use ndarray::Array2;

/// Where the pixels of a swath or a raw frame lie.
#[derive(Clone, Debug)]
pub struct Geolocation {
    pub points: MapPoints,
    /// The coordinate reference system of the points, as WKT. With degrees, x is the longitude.
    pub crs_wkt: Option<String>,
}

#[derive(Clone, Debug)]
pub enum MapPoints {
    /// The map position `[x, y]` of each pixel's centre, indexed `[row, column]`; NaN where it is not known.
    EachPixel(Array2<[f64; 2]>),
    /// Three or more ground control points.
    Control(Vec<ControlPoint>),
}

#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct ControlPoint {
    /// `[column, row]`, from the corner of the first pixel.
    pub pixel: [f64; 2],
    /// `[x, y]`.
    pub map: [f64; 2],
}
