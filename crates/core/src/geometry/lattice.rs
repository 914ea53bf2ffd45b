//! Where each coarse pixel lies on a fine grid.

use super::mesh::Mesh;
use super::{Affine, Place, plus};
use crate::Window;
use crate::sensor::Axis;
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A coarse pixel is on the fine grid if its centre lies this share of its size inside it.
const LEAST_INSET: f64 = 0.3;
/// How far past the HSI's edge, in its pixels, the outer ones still stand for the ground.
const OVERHANG: f64 = 1.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Lattice {
    /// The rows of both grids are parallel, and so are their columns. Maps between them are separable.
    Parallel([Axis; 2]),
    Mesh(Arc<Mesh>),
}

impl Lattice {
    /// Two grids, as `(rows, columns)`, over the same extent.
    pub fn spanning(fine: (usize, usize), coarse: (usize, usize)) -> Self {
        Self::Parallel([Axis::spanning(fine.0, coarse.0), Axis::spanning(fine.1, coarse.1)])
    }

    /// `centre` takes the place of each coarse pixel's centre to the fine grid. There must be 2×2 pixels or more.
    pub fn mesh(coarse: (usize, usize), fine: (usize, usize), centre: impl Fn(Place) -> Place + Sync) -> Self {
        Self::Mesh(Arc::new(Mesh::new(coarse, fine, centre)))
    }

    pub fn fine(&self) -> (usize, usize) {
        match self {
            Self::Parallel([down, across]) => (down.fine, across.fine),
            Self::Mesh(mesh) => mesh.fine,
        }
    }

    pub fn coarse(&self) -> (usize, usize) {
        match self {
            Self::Parallel([down, across]) => (down.coarse, across.coarse),
            Self::Mesh(mesh) => mesh.coarse(),
        }
    }

    pub fn axes(&self) -> Option<[Axis; 2]> {
        if let Self::Parallel(axes) = self { Some(*axes) } else { None }
    }

    /// Whether it can be used. One read from a file may hold anything.
    pub fn is_sound(&self) -> bool {
        match self {
            Self::Parallel(axes) => axes.iter().all(Axis::is_sound),
            Self::Mesh(mesh) => mesh.is_sound(),
        }
    }

    /// The nearest affine map from the coarse grid to the fine one.
    pub fn overall(&self) -> Affine {
        match self {
            Self::Parallel([down, across]) => {
                Affine { linear: [[down.ratio, 0.0], [0.0, across.ratio]], offset: [down.origin, across.origin] }
            }
            Self::Mesh(mesh) => mesh.overall(),
        }
    }

    /// A coarse pixel's height and width, in fine pixels.
    pub fn ratios(&self) -> [f64; 2] {
        self.overall().scales()
    }

    /// The geometric mean of the [`ratios`](Self::ratios).
    pub fn ratio(&self) -> f64 {
        self.ratios().iter().product::<f64>().sqrt()
    }

    /// Its own axes or, for a mesh, those of pixels of the same size that are parallel to the fine ones.
    pub fn parallel_axes(&self) -> [Axis; 2] {
        self.axes().unwrap_or_else(|| {
            let (fine, ratios) = (<[usize; 2]>::from(self.fine()), self.ratios());
            let is_upright = self.overall().radians().cos().abs() >= std::f64::consts::FRAC_1_SQRT_2;
            [0, 1].map(|axis| {
                let ratio = ratios[if is_upright { axis } else { 1 - axis }];
                Axis::spanning(fine[axis], ((fine[axis] as f64 / ratio).round() as usize).max(1))
            })
        })
    }

    pub fn to_fine(&self, place: Place) -> Place {
        match self {
            Self::Parallel(_) => self.overall().apply(place),
            Self::Mesh(mesh) => mesh.to_fine(place),
        }
    }

    /// The inverse of [`to_fine`](Self::to_fine), as a function to call many times.
    pub fn inverse(&self) -> impl Fn(Place) -> Place + Sync + '_ {
        let back = self.overall().inverse();
        move |fine| match self {
            Self::Parallel(_) => back.apply(fine),
            Self::Mesh(mesh) => mesh.to_coarse(fine, back.apply(fine)),
        }
    }

    /// The same pixels, each moved by `shift` on the fine grid.
    pub fn shifted(&self, shift: Place) -> Self {
        match self {
            Self::Parallel(axes) => Self::Parallel([0, 1].map(|axis| axes[axis].shifted(shift[axis]))),
            Self::Mesh(_) if shift == [0.0; 2] => self.clone(),
            Self::Mesh(_) => self.displaced(|_| shift),
        }
    }

    /// The same pixels, each moved by `offset` along its own rows and columns, in coarse pixels.
    pub fn offset(&self, offset: Place) -> Self {
        self.shifted(self.overall().step(offset))
    }

    /// The same pixels, each moved on the fine grid by what `displacement` gives for its own place.
    pub fn displaced(&self, displacement: impl Fn(Place) -> Place + Sync) -> Self {
        Self::mesh(self.coarse(), self.fine(), |place| plus(self.to_fine(place), displacement(place)))
    }

    /// The lattice of larger pixels, which lie on this one's as `blocks` says.
    pub fn coarsened(&self, blocks: [Axis; 2]) -> Self {
        match self {
            Self::Parallel(axes) => Self::Parallel([0, 1].map(|index| {
                let (axis, block) = (axes[index], blocks[index]);
                Axis {
                    coarse: block.coarse,
                    origin: axis.origin + axis.ratio * block.origin,
                    ratio: axis.ratio * block.ratio,
                    ..axis
                }
            })),
            Self::Mesh(_) => {
                let inner = Self::Parallel(blocks);
                Self::mesh(inner.coarse(), self.fine(), |place| self.to_fine(inner.to_fine(place)))
            }
        }
    }

    /// The coarse pixels whose centres lie at least `inset` coarse pixels inside the fine grid.
    pub fn inside(&self, inset: f64) -> Array2<bool> {
        let (fine, linear) = (<[usize; 2]>::from(self.fine()), self.overall().linear);
        let margins = linear.map(|[a, b]| inset * a.hypot(b));
        Array2::from_shape_fn(self.coarse(), |(row, col)| {
            let centre = self.to_fine([row as f64 + 0.5, col as f64 + 0.5]);
            (0..2).all(|axis| centre[axis].min(fine[axis] as f64 - centre[axis]) >= margins[axis])
        })
    }

    /// The coarse pixels of which most lies on the fine grid.
    pub fn mostly_on_grid(&self) -> Array2<bool> {
        self.inside(LEAST_INSET)
    }

    /// For each fine pixel, the coarse one that holds its centre; `None` well past the coarse grid's edge.
    pub fn owners(&self) -> Array2<Option<(usize, usize)>> {
        let (rows, cols) = self.coarse();
        let index =
            |at: f64, size: usize| (at > -OVERHANG && at < size as f64 + OVERHANG).then(|| (at as usize).min(size - 1));
        let owner = |[row, col]: Place| index(row, rows).zip(index(col, cols));
        match self {
            Self::Parallel([down, across]) => {
                Array2::from_shape_fn(self.fine(), |(row, col)| owner([down.position(row), across.position(col)]))
            }
            Self::Mesh(mesh) => mesh.positions().mapv(owner),
        }
    }

    /// The smallest window of the fine grid that holds all that the coarse one covers.
    pub fn covered(&self) -> Window {
        let (rows, cols) = self.coarse();
        let [low, high] = bounds(outline(Window::from_ranges(0..rows, 0..cols)).map(|place| self.to_fine(place)));
        let fine = <[usize; 2]>::from(self.fine());
        let first_past = |edge: f64, axis: usize| ((edge - 0.5).ceil() as usize).min(fine[axis]);
        let [rows, cols] = [0, 1].map(|axis| first_past(low[axis], axis)..first_past(high[axis], axis));
        Window::from_ranges(rows, cols)
    }

    /// The coarse pixels under a window of the fine grid, and `margin` more each way. It is never empty.
    pub fn under(&self, window: Window, margin: usize) -> Window {
        let [rows, cols] = match self {
            Self::Parallel([down, across]) => {
                [down.part_with_margin(window.rows(), margin).1, across.part_with_margin(window.cols(), margin).1]
            }
            Self::Mesh(_) => {
                let ([low, high], sizes) =
                    (bounds(outline(window).map(self.inverse())), <[usize; 2]>::from(self.coarse()));
                [0, 1].map(|axis| {
                    let start = (low[axis] as usize).saturating_sub(margin).min(sizes[axis] - 2);
                    start..(high[axis].ceil() as usize).saturating_add(margin).clamp(start + 2, sizes[axis])
                })
            }
        };
        Window::from_ranges(rows, cols)
    }

    /// The lattice of a window of the fine grid, and the coarse pixels that it keeps.
    pub fn part(&self, window: Window, margin: usize) -> (Self, Window) {
        let coarse = self.under(window, margin);
        (self.cut(coarse, window), coarse)
    }

    /// The lattice of a window of each grid.
    pub fn cut(&self, coarse: Window, fine: Window) -> Self {
        match self {
            Self::Parallel([down, across]) => {
                Self::Parallel([down.cut(coarse.rows(), fine.rows()), across.cut(coarse.cols(), fine.cols())])
            }
            Self::Mesh(mesh) => Self::Mesh(Arc::new(mesh.part(coarse, fine))),
        }
    }
}

/// Places along the edge of a window, its corners among them.
fn outline(window: Window) -> impl Iterator<Item = Place> {
    let steps = window.width.max(window.height).div_ceil(4).clamp(1, 256);
    let shares = (0..=steps).map(move |step| step as f64 / steps as f64);
    shares.flat_map(|share| [[0.0, share], [1.0, share], [share, 0.0], [share, 1.0]]).map(move |[down, across]| {
        [window.row as f64 + down * window.height as f64, window.col as f64 + across * window.width as f64]
    })
}

/// The least and the greatest row and column.
fn bounds(places: impl Iterator<Item = Place>) -> [Place; 2] {
    places.fold([[f64::INFINITY; 2], [f64::NEG_INFINITY; 2]], |[low, high], place| {
        [[0, 1].map(|axis| low[axis].min(place[axis])), [0, 1].map(|axis| high[axis].max(place[axis]))]
    })
}
