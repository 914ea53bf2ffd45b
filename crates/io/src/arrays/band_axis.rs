//! Telling from its values which axis of a bare array holds the bands.
//!
//! A scene's spectra are mixes of a few; its rows and its columns are not.

use ndarray::{Array3, s};
use ringfuse_core::Window;
use ringfuse_core::cube::Raster;
use ringfuse_core::linalg::{eigen, flat};
use ringfuse_core::sensor::Moments;

/// The values are taken on an even net with this many places along each axis.
const SIDE: usize = 16;
const MIXED_SPECTRA: usize = 3;
/// The bands' axis must leave this many times less outside its leading components than either other axis does.
const CLEAR_LEAD: f64 = 3.0;

/// The axis, counting the raster's bands, rows and columns from 0, if the values show it clearly.
pub(super) fn by_values(raster: &dyn Raster) -> Option<usize> {
    let header = raster.header();
    let net = |length: usize| {
        (length >= SIDE).then(|| (0..SIDE).map(|at| (2 * at + 1) * length / (2 * SIDE)).collect::<Vec<_>>())
    };
    let (bands, rows, cols) = (net(header.bands.len())?, net(header.height)?, net(header.width)?);
    let mut values = Array3::zeros((SIDE, SIDE, SIDE));
    for (index, row) in rows.into_iter().enumerate() {
        let line = raster.read_bands(Window { row, height: 1, ..header.whole() }, &bands).ok()?;
        values.slice_mut(s![.., index..=index, ..]).assign(&line.select(ndarray::Axis(2), &cols));
    }
    values.mapv_inplace(|value| if value.abs() < 1e15 { value } else { 0.0 });
    let left = [[0, 1, 2], [1, 0, 2], [2, 0, 1]].map(|axes| {
        let energies = eigen(&Moments::of(&flat(&values.view().permuted_axes(axes))).covariance).values;
        energies.slice(s![MIXED_SPECTRA..]).sum() + 1e-6 * energies.sum()
    });
    (0..3).find(|&axis| (0..3).all(|other| other == axis || CLEAR_LEAD * left[axis] < left[other]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use ringfuse_core::Cube;
    use ringfuse_core::linalg::{normal, seeded};

    #[test]
    fn the_bands_are_found_on_any_axis_and_noise_shows_none() {
        let scene = ringfuse_core::sample().unwrap().into_values().slice_move(s![..90, ..100, ..90]);
        for (position, axes) in [[0, 1, 2], [1, 0, 2], [1, 2, 0]].into_iter().enumerate() {
            assert_eq!(by_values(&Cube::new(scene.clone().permuted_axes(axes))), Some(position));
        }
        assert_eq!(by_values(&Cube::new(normal((20, 20, 20), &mut seeded(0)))), None);
    }
}
