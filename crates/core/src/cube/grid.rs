//! Where pixels lie: rectangles of them, and their place on the map.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

/// Far past the edge of any image.
const FARTHEST: usize = 1 << 30;

/// A rectangle of pixels, counted from 0 at the top left. As text it is `COL,ROW,WIDTH,HEIGHT`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Window {
    /// The first column.
    pub col: usize,
    /// The first row.
    pub row: usize,
    /// The number of columns.
    pub width: usize,
    /// The number of rows.
    pub height: usize,
}

impl Window {
    #[doc(hidden)]
    pub fn from_ranges(rows: Range<usize>, cols: Range<usize>) -> Self {
        Self { col: cols.start, row: rows.start, width: cols.len(), height: rows.len() }
    }

    #[doc(hidden)]
    pub fn rows(&self) -> Range<usize> {
        self.row..self.row.saturating_add(self.height)
    }

    #[doc(hidden)]
    pub fn cols(&self) -> Range<usize> {
        self.col..self.col.saturating_add(self.width)
    }

    #[doc(hidden)]
    pub fn pixels(&self) -> usize {
        self.width.saturating_mul(self.height)
    }

    /// The pixels that both windows hold, if any.
    #[doc(hidden)]
    pub fn intersection(&self, other: &Self) -> Option<Self> {
        let shared = |a: Range<usize>, b: Range<usize>| a.start.max(b.start)..a.end.min(b.end);
        let both = Self::from_ranges(shared(self.rows(), other.rows()), shared(self.cols(), other.cols()));
        (both.pixels() > 0).then_some(both)
    }

    /// At most `side` pixels each way, in its middle.
    #[doc(hidden)]
    pub fn middle(&self, side: usize) -> Self {
        let (width, height) = (self.width.min(side), self.height.min(side));
        Self { col: self.col + (self.width - width) / 2, row: self.row + (self.height - height) / 2, width, height }
    }

    /// With `margin` more pixels on each side, as far as they lie within `bounds`, which must hold it.
    #[doc(hidden)]
    pub fn grown(&self, margin: usize, bounds: &Self) -> Self {
        let span = |own: Range<usize>, all: Range<usize>| {
            own.start.saturating_sub(margin).max(all.start)..own.end.saturating_add(margin).min(all.end)
        };
        Self::from_ranges(span(self.rows(), bounds.rows()), span(self.cols(), bounds.cols()))
    }

    /// The same pixels, counted from the corner of `outer`, which must hold them.
    #[doc(hidden)]
    pub fn within(&self, outer: &Self) -> Self {
        Self { col: self.col - outer.col, row: self.row - outer.row, ..*self }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{},{},{}", self.col, self.row, self.width, self.height)
    }
}

impl FromStr for Window {
    type Err = crate::Error;

    fn from_str(text: &str) -> crate::Result<Self> {
        let numbers: Result<Vec<usize>, _> = text.split(',').map(|part| part.trim().parse()).collect();
        match numbers.as_deref() {
            Ok(&[col, row, width, height]) if width > 0 && height > 0 => {
                // A window may reach past the image, but sums on it must not overflow.
                let [col, row, width, height] = [col, row, width, height].map(|number| number.min(FARTHEST));
                Ok(Self { col, row, width, height })
            }
            _ => {
                Err(crate::Error::invalid(format!("'{text}' is no window; write COL,ROW,WIDTH,HEIGHT in whole pixels")))
            }
        }
    }
}

/// A cube's place on the map.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Georef {
    /// GDAL's geotransform: `x = t[0] + col·t[1] + row·t[2]` and `y = t[3] + col·t[4] + row·t[5]`, for pixel corners.
    pub map_from_pixel: [f64; 6],
    /// The coordinate reference system, as WKT.
    pub crs_wkt: Option<String>,
}

impl Georef {
    /// From GDAL's geotransform and a CRS as WKT.
    pub fn new(map_from_pixel: [f64; 6], crs_wkt: Option<String>) -> Self {
        Self { map_from_pixel, crs_wkt }
    }

    /// The map position `[x, y]` of a position in pixels.
    #[doc(hidden)]
    pub fn map_position(&self, col: f64, row: f64) -> [f64; 2] {
        let t = &self.map_from_pixel;
        [t[0] + col * t[1] + row * t[2], t[3] + col * t[4] + row * t[5]]
    }

    /// The position `[col, row]` in pixels of a map position.
    #[doc(hidden)]
    pub fn pixel_position(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        let t = &self.map_from_pixel;
        let (dx, dy, determinant) = (x - t[0], y - t[3], t[1] * t[5] - t[2] * t[4]);
        [(dx * t[5] - dy * t[2]) / determinant, (dy * t[1] - dx * t[4]) / determinant]
    }

    /// The grid whose corner is at `[col, row]` of this one, with pixels `[wide, high]` times as large.
    #[doc(hidden)]
    pub fn regridded(&self, [col, row]: [f64; 2], [wide, high]: [f64; 2]) -> Self {
        let (t, [x, y]) = (&self.map_from_pixel, self.map_position(col, row));
        Self::new([x, t[1] * wide, t[2] * high, y, t[4] * wide, t[5] * high], self.crs_wkt.clone())
    }
}
