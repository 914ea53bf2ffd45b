//! Terms of a loss. Each sums over the pixels, and `shares` weighs each pixel.

use super::operations::TINY;
use super::{Tape, Value};
use ndarray::{Array2, ArrayRef1, ArrayRef2, Axis, Zip};

impl Tape<'_> {
    /// `Σ share·(value − target)²`.
    pub fn squared_error(&self, value: &Value, target: &ArrayRef2<f32>, shares: &ArrayRef1<f32>) {
        let errors = &***value - target;
        let weighted = &errors * &shares.view();
        self.add_loss(value, total(&(errors * &weighted)), 2.0 * weighted);
    }

    /// `Σ share·|value − target|`.
    pub fn absolute_error(&self, value: &Value, target: &ArrayRef2<f32>, shares: &ArrayRef1<f32>) {
        let errors = &***value - target;
        let signs = errors.signum() * shares;
        self.add_loss(value, total(&(errors * &signs)), signs);
    }

    /// `−Σ share·p·ln p`, where `p` is each pixel's `proportions` scaled to a sum of 1.
    pub fn entropy(&self, proportions: &Value, shares: &ArrayRef1<f32>) {
        let sums = proportions.sum_axis(Axis(0)) + TINY;
        let scaled = &**proportions / &sums;
        let surprises = scaled.mapv(|p| -(p + TINY).ln());
        let entropies = (scaled * &surprises).sum_axis(Axis(0));
        self.add_loss(proportions, f64::from(entropies.dot(shares)), (surprises - entropies) * (shares / sums));
    }

    /// `Σ share·angle`, in radians, between each pixel of `value` and of `target`.
    pub fn angle(&self, value: &Value, target: &ArrayRef2<f32>, shares: &ArrayRef1<f32>) {
        /// Rounds off the angle's corner at zero.
        const LEAST_SINE: f32 = 1e-4;
        let lengths = |pixels: &ArrayRef2<f32>| (pixels.pow2().sum_axis(Axis(0)) + TINY).sqrt();
        let (length, wanted) = (lengths(value), target / lengths(target));
        let unit = &**value / &length;
        let cosines = (&unit * &wanted).sum_axis(Axis(0));
        let across = wanted - unit * &cosines;
        let sines = lengths(&across).mapv_into(|sine| sine.max(LEAST_SINE));
        let angles = Zip::from(&sines).and(&cosines).map_collect(|sine, &cosine| sine.atan2(cosine));
        self.add_loss(value, f64::from(angles.dot(shares)), across * (-shares / (sines * length)));
    }
}

fn total(terms: &Array2<f32>) -> f64 {
    terms.outer_iter().map(|row| f64::from(row.sum())).sum()
}
