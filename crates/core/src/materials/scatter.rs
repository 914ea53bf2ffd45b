//! Two images against each other: how densely their pixels lie, and which of them a lasso holds.

use crate::analysis::{Cell, Table};
use crate::linalg::quantile;
use crate::{Error, Result};
use ndarray::{Array2, ArrayRef2, Zip};

/// This share of the pixels may lie beyond each end of an axis, so that a few wild ones do not squash the plot.
const OUTLYING: f64 = 0.0005;
/// Each axis then reaches this share of its length further.
const MARGIN: f64 = 0.06;
/// The ends are found from about this many pixels.
const RANGE_PIXELS: usize = 200_000;

/// A two-dimensional histogram.
pub struct Density {
    /// The ends of x, and of y.
    pub ranges: [[f64; 2]; 2],
    /// Indexed `[y, x]`, from the low ends.
    pub counts: Array2<u32>,
    /// The pixels that have both values, but lie beyond the ends.
    pub beyond: usize,
}

impl Density {
    /// Of `side` cells each way.
    pub fn of(x: &ArrayRef2<f32>, y: &ArrayRef2<f32>, side: usize) -> Result<Self> {
        check_sizes(x, y)?;
        let points = || x.iter().zip(y).map(|(&x, &y)| [x, y]).filter(|[x, y]| x.is_finite() && y.is_finite());
        let count = points().count();
        if count == 0 {
            return Err(Error::invalid("no pixel has a value on both axes"));
        }
        let ranges = [0, 1].map(|axis| {
            let mut some: Vec<f64> = points().step_by((count / RANGE_PIXELS) | 1).map(|p| p[axis].into()).collect();
            let [low, high] = [OUTLYING, 1.0 - OUTLYING].map(|share| quantile(&mut some, share));
            let margin = MARGIN * if low < high { high - low } else { low.abs().max(1.0) };
            [low - margin, high + margin]
        });
        let mut density = Self { ranges, counts: Array2::zeros((side, side)), beyond: 0 };
        for point in points() {
            match density.cell(point) {
                Some(cell) => density.counts[cell] += 1,
                None => density.beyond += 1,
            }
        }
        Ok(density)
    }

    /// The index in `counts` of a point `[x, y]`, if it lies within the ends.
    pub fn cell(&self, point: [f32; 2]) -> Option<(usize, usize)> {
        let along = |axis: usize| {
            let [low, high] = self.ranges[axis];
            let share = (f64::from(point[axis]) - low) / (high - low);
            (0.0..1.0).contains(&share).then_some((share * self.counts.nrows() as f64) as usize)
        };
        along(1).zip(along(0))
    }

    /// The middle `[x, y]` of each cell that holds pixels, and their number.
    pub fn points(&self) -> impl Iterator<Item = ([f64; 2], u32)> {
        let middle = |axis: usize, index: usize| {
            let [low, high] = self.ranges[axis];
            low + (high - low) * (index as f64 + 0.5) / self.counts.nrows() as f64
        };
        let filled = self.counts.indexed_iter().filter(|(_, count)| **count > 0);
        filled.map(move |((row, col), &count)| ([middle(0, col), middle(1, row)], count))
    }

    /// A row for each of the [`points`](Self::points).
    pub fn table(&self) -> Table {
        let row = |([x, y], count): ([f64; 2], u32)| [x, y, count.into()].map(Cell::Number).into();
        Table::new(&["x", "y", "pixels"], self.points().map(row).collect())
    }
}

/// For each pixel, whether its values `[x, y]` lie inside the polygon with these `corners`.
pub fn lasso(x: &ArrayRef2<f32>, y: &ArrayRef2<f32>, corners: &[[f64; 2]]) -> Result<Array2<bool>> {
    check_sizes(x, y)?;
    if corners.len() < 3 || corners.iter().flatten().any(|value| !value.is_finite()) {
        return Err(Error::invalid("a lasso needs three corners or more, each of two numbers"));
    }
    let edges: Vec<([f64; 2], [f64; 2])> =
        corners.iter().copied().zip(corners.iter().copied().cycle().skip(1)).collect();
    Ok(Zip::from(x).and(y).map_collect(|&x, &y| {
        let (x, y) = (f64::from(x), f64::from(y));
        // A ray from a point inside crosses an odd number of edges. NaN crosses none.
        let level = edges.iter().filter(|(a, b)| (a[1] > y) != (b[1] > y));
        level.filter(|(a, b)| x < a[0] + (y - a[1]) / (b[1] - a[1]) * (b[0] - a[0])).count() % 2 == 1
    }))
}

fn check_sizes(x: &ArrayRef2<f32>, y: &ArrayRef2<f32>) -> Result<()> {
    let size = |image: &ArrayRef2<f32>| format!("{}×{}", image.ncols(), image.nrows());
    if x.dim() == y.dim() {
        Ok(())
    } else {
        Err(Error::invalid(format!("the image for x is {} pixels, but the one for y is {}", size(x), size(y))))
    }
}
