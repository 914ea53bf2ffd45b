//! How coarse pixels lie along a row or a column of fine ones.

use super::Operator;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Coarse pixel `u` spans `origin + u·ratio` to `origin + (u + 1)·ratio`, in fine pixels from the first one's edge.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    pub fine: usize,
    pub coarse: usize,
    pub origin: f64,
    pub ratio: f64,
}

impl Axis {
    /// Two grids over the same extent.
    pub fn spanning(fine: usize, coarse: usize) -> Self {
        Self { fine, coarse, origin: 0.0, ratio: fine as f64 / coarse as f64 }
    }

    /// Whether it can be used. One read from a file may hold anything.
    pub fn is_sound(&self) -> bool {
        self.coarse > 0 && self.origin.is_finite() && self.ratio > 0.0
    }

    /// The centre of a coarse pixel, in fine pixels.
    pub fn centre(&self, coarse: usize) -> f64 {
        self.origin + (coarse as f64 + 0.5) * self.ratio
    }

    /// The centre of a fine pixel, in coarse pixels.
    pub fn position(&self, fine: usize) -> f64 {
        (fine as f64 + 0.5 - self.origin) / self.ratio
    }

    /// The coarse pixel that holds a fine pixel's centre, or the nearest one.
    pub fn nearest(&self, fine: usize) -> usize {
        (self.position(fine) as usize).min(self.coarse - 1)
    }

    /// The fine pixels whose centres lie on the coarse grid.
    pub fn covered(&self) -> Range<usize> {
        let first_past = |edge: f64| ((edge - 0.5).ceil() as usize).min(self.fine);
        first_past(self.origin)..first_past(self.origin + self.coarse as f64 * self.ratio)
    }

    /// The axis of a run of fine pixels, and the coarse pixels that it keeps.
    pub fn part(&self, fine: Range<usize>) -> (Self, Range<usize>) {
        self.part_with_margin(fine, 0)
    }

    /// The same, keeping up to `margin` more coarse pixels on each side.
    pub fn part_with_margin(&self, fine: Range<usize>, margin: usize) -> (Self, Range<usize>) {
        let coarse =
            self.nearest(fine.start).saturating_sub(margin)..self.coarse.min(self.nearest(fine.end - 1) + 1 + margin);
        (self.cut(coarse.clone(), fine), coarse)
    }

    /// The axis of a run of each kind of pixel.
    pub fn cut(&self, coarse: Range<usize>, fine: Range<usize>) -> Self {
        let origin = self.origin + coarse.start as f64 * self.ratio - fine.start as f64;
        Self { fine: fine.len(), coarse: coarse.len(), origin, ratio: self.ratio }
    }

    /// The same grids with the coarse one moved by `shift` fine pixels.
    pub fn shifted(&self, shift: f64) -> Self {
        Self { origin: self.origin + shift, ..*self }
    }

    /// Cubic convolution (Keys 1981) from the coarse grid to the fine one, with the edge pixels repeated.
    pub fn cubic(&self) -> Operator {
        Operator::from_rows(self.fine, self.coarse, |fine, row| {
            row.extend(cubic_taps(self.position(fine), self.coarse))
        })
    }
}

/// The four pixels, of `size`, and their weights that give the cubic convolution at a `position`.
pub(crate) fn cubic_taps(position: f64, size: usize) -> [(usize, f32); 4] {
    let position = position - 0.5;
    [-1.0, 0.0, 1.0, 2.0].map(|tap| {
        let at = position.floor() + tap;
        ((at as usize).min(size - 1), keys(position - at) as f32)
    })
}

/// The weight that cubic convolution gives a pixel at this distance.
pub(super) fn keys(distance: f64) -> f64 {
    match distance.abs() {
        x @ ..=1.0 => (1.5 * x - 2.5) * x * x + 1.0,
        x @ ..2.0 => ((2.5 - 0.5 * x) * x - 4.0) * x + 2.0,
        _ => 0.0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_keeps_every_pixel_in_its_place() {
        let axis = Axis { fine: 100, coarse: 20, origin: 7.3, ratio: 3.7 };
        assert_eq!(axis.covered(), 7..81);
        let (part, coarse) = axis.part(20..55);
        for fine in 20..55 {
            assert_eq!(part.nearest(fine - 20) + coarse.start, axis.nearest(fine));
        }
    }

    #[test]
    fn cubic_convolution_reproduces_a_parabola() {
        let axis = Axis::spanning(40, 10);
        let coarse = ndarray::Array1::from_shape_fn(10, |u| axis.centre(u).powi(2) as f32);
        let fine = axis.cubic().matrix().dot(&coarse);
        assert!((8..32).all(|x| (fine[x] - (x as f32 + 0.5).powi(2)).abs() < 1e-2));
    }
}
