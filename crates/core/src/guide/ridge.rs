//! Ridge regression that picks its own ridge.

use crate::linalg::{cross, eigen, product};
use ndarray::{Array1, Array2, ArrayRef2, Axis};

/// Neighbouring pixels' errors are alike, so each degree of freedom is charged more than plain cross-validation would.
const FREEDOM_PRICE: f64 = 1.5;
/// How many pixels count as one when ridges are weighed against each other.
const TEMPERATURE: f64 = 8.0;
/// The ridges to try, in half powers of ten of the largest eigenvalue.
const RIDGE_HALF_DECADES: std::ops::RangeInclusive<i32> = -14..=4;
/// A fit is taken to leave at least this share of its target's energy.
const LEAST_RESIDUAL_SHARE: f64 = 1e-9;
/// The floor of the share of degrees of freedom that cross-validation divides by.
const LEAST_FREEDOM_LEFT: f64 = 1e-3;

/// The normal equations of several targets on the same features.
pub(super) struct Normal {
    gram: Array2<f64>,
    /// Features × targets.
    cross: Array2<f64>,
    energies: Array1<f64>,
    count: f64,
}

pub(super) struct RidgeFit {
    /// Targets × all features.
    pub weights: Array2<f64>,
    /// Each target's cross-validated squared error.
    pub errors: Array1<f64>,
}

impl Normal {
    /// Both have a variable to a row and a pixel to a column.
    pub fn new(features: &ArrayRef2<f32>, targets: &ArrayRef2<f32>) -> Self {
        let energies = targets.map_axis(Axis(1), |target| crate::linalg::energy(&target));
        Self {
            gram: cross(features, features),
            cross: cross(features, targets),
            energies,
            count: features.ncols() as f64,
        }
    }

    /// Fits on the `chosen` features. For each target, the fits at many ridges are averaged, weighted by generalised
    /// cross-validation.
    pub fn fit(&self, chosen: &[usize]) -> RidgeFit {
        let axes = eigen(&self.gram.select(Axis(0), chosen).select(Axis(1), chosen));
        let values = axes.values.mapv(|value| value.max(0.0));
        let mut along = product(&axes.vectors.t(), &self.cross.select(Axis(0), chosen));
        let inverses: Vec<Array1<f64>> = RIDGE_HALF_DECADES
            .map(|half| {
                let relative_ridge = 10f64.powf(f64::from(half) / 2.0);
                (&values + values[0].max(1e-30) * relative_ridge).recip()
            })
            .collect();
        let mut errors = Array1::zeros(self.energies.len());
        for (target, mut along) in along.columns_mut().into_iter().enumerate() {
            let error = |inverse: &Array1<f64>| {
                let kept = &values * inverse;
                let residual = self.energies[target] - (along.pow2() * inverse * (2.0 - &kept)).sum();
                let freedom_left = (1.0 - FREEDOM_PRICE * kept.sum() / self.count).max(LEAST_FREEDOM_LEFT);
                residual.max(LEAST_RESIDUAL_SHARE * self.energies[target] + 1e-30) / freedom_left.powi(2)
            };
            let tried: Array1<f64> = inverses.iter().map(error).collect();
            errors[target] = tried.fold(f64::INFINITY, |least, &error| least.min(error));
            let votes = tried.mapv(|error| (errors[target] / error).powf(self.count / TEMPERATURE));
            along *= &(inverses
                .iter()
                .zip(&votes)
                .fold(Array1::zeros(values.len()), |sum, (inverse, &vote)| sum + vote * inverse)
                / votes.sum());
        }
        let mut weights = Array2::zeros((self.energies.len(), self.gram.nrows()));
        for (row, &feature) in product(&axes.vectors, &along).outer_iter().zip(chosen) {
            weights.column_mut(feature).assign(&row);
        }
        RidgeFit { weights, errors }
    }
}
