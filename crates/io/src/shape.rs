//! Points and polygons, as plain data.

#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    Point([f64; 2]),
    /// The outline and any holes, as rings of `[x, y]`.
    Polygon(Vec<Vec<[f64; 2]>>),
}

impl Geometry {
    pub fn points_mut(&mut self) -> Vec<&mut [f64; 2]> {
        match self {
            Self::Point(point) => vec![point],
            Self::Polygon(rings) => rings.iter_mut().flatten().collect(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct Shape {
    /// An index into the classes.
    pub class: usize,
    pub geometry: Geometry,
}

/// What coordinates mean.
#[derive(Clone, Debug, PartialEq)]
pub enum Space {
    /// Columns and rows of the whole MSI, from the corner of its first pixel.
    Pixels,
    /// Map positions, in this CRS as WKT if it is known. With degrees, x is the longitude.
    Map(Option<String>),
}

#[derive(Clone, Debug)]
pub struct Layer {
    pub space: Space,
    pub shapes: Vec<Shape>,
}
