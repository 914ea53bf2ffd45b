//! Cubic interpolation of the HSI: the floor that any fusion must beat.

use super::{Controls, Estimate, Spec};
use crate::geometry::{GridMap, minus};
use crate::scene::{Pair, per_band};
use crate::sensor::fill_holes;
use ndarray::{Array2, Array3, Axis, s};

pub(super) static SPEC: Spec = Spec {
    name: "cubic",
    label: "Cubic",
    summary: "Interpolates the HSI and ignores the MSI.",
    controls: Controls::NONE,
    parameters: &[],
    iterations: 1,
    tolerance: 0.0,
    needs_parallel_grids: false,
    start: |task| Ok(Box::new(interpolated(task.pair))),
};

/// The HSI alone, on the fine grid.
pub(crate) fn interpolated(pair: &Pair) -> Estimate {
    let (bands, (rows, cols)) = (pair.hsi.dim().0, pair.fine());
    Estimate::dense(Array2::zeros((bands, 0)), Array3::zeros((0, rows, cols)))
        .plus_interpolated(measurements(pair), pair)
}

/// The measurements alone, with their holes filled from each other and every band at the first detector's centres.
fn measurements(pair: &Pair) -> Array3<f32> {
    let mut values = pair.measured_in_working_units();
    // What is carried is added to every result as it is.
    pair.carried.iter().for_each(|carried| values -= &(carried * per_band(&pair.model.hsi_scales)));
    for mut image in values.axis_chunks_iter_mut(Axis(0), 1).filter(|image| image.iter().any(|value| value.is_nan())) {
        let known = image.index_axis(Axis(0), 0).mapv(|value| !value.is_nan());
        fill_holes(&mut image, &known);
    }
    for (bands, offset) in &pair.detectors {
        let places =
            Array2::from_shape_fn(pair.coarse(), |(row, col)| minus([row as f64 + 0.5, col as f64 + 0.5], *offset));
        let mut own = values.slice_mut(s![bands.clone(), .., ..]);
        let moved = GridMap::cubic_at(&places, pair.coarse()).apply(&own);
        own.assign(&moved);
    }
    values
}
