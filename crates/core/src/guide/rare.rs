//! Materials that the scene's principal components leave out.

use crate::linalg::{Cholesky, cross, eigen, mix, product, quantile, to_f32, to_f64};
use crate::scene::Pair;
use ndarray::{Array2, Axis, concatenate, s};

/// Noise alone lifts a pixel's energy by less than this many times the median, over the root of its degrees of freedom.
const CHANCE_SPREAD: f32 = 8.0;

/// Spectral directions that the scene's components miss: those of a material that this window has much of, but the
/// survey's windows lacked, or that only a few of its pixels have. Noise is alike at every pixel, and these stand out.
pub(super) fn spectra(pair: &Pair, basis: &Array2<f32>, is_surveyed: bool) -> Option<Array2<f32>> {
    const MOST: usize = 4;
    /// A pixel is rare if the components leave this many times the median pixel's energy, beyond what chance does.
    const RARE_ENERGY: f32 = 2.5;
    let freedom = basis.nrows().checked_sub(basis.ncols()).filter(|&freedom| freedom > MOST)?;
    let left_out = crate::scene::gather(&(&pair.hsi - &mix(basis, &mix(&basis.t(), &pair.hsi))), &pair.masks.binding);
    let mut found = Array2::zeros((basis.nrows(), 0));
    if !is_surveyed {
        // What is left out is small and has no mean to cancel, so `f32` serves.
        let moments = to_f64(&product(&left_out, &left_out.t())) / left_out.ncols().max(1) as f64;
        let edge = (1.0 + (left_out.nrows() as f64 / left_out.ncols() as f64).sqrt()).powi(2);
        let limit = 2.0 * pair.model.energies[basis.ncols()].max(pair.model.hsi_variance * edge);
        // Most windows have nothing above the limit, which a Cholesky factor shows for a fraction of the work.
        if Cholesky::new(limit * Array2::<f64>::eye(moments.nrows()) - &moments).is_none() {
            let axes = eigen(&moments);
            let count = axes.values.iter().take(MOST).filter(|&&energy| energy > limit).count();
            found = to_f32(&axes.vectors.slice(s![.., ..count]));
        }
    }
    let left_out = &left_out - product(&found, &product(&found.t(), &left_out));
    let energies = left_out.pow2().sum_axis(Axis(0));
    let usual = quantile(&mut energies.to_vec(), 0.5).max(freedom as f32 * pair.model.hsi_variance as f32);
    let limit = usual * (RARE_ENERGY + CHANCE_SPREAD / (freedom as f32).sqrt());
    let rare = left_out.select(Axis(1), &Vec::from_iter((0..energies.len()).filter(|&pixel| energies[pixel] > limit)));
    if rare.ncols() > 0 {
        let axes = eigen(&cross(&rare, &rare));
        let count = axes.values.iter().take(MOST).filter(|&&energy| energy > f64::from(limit)).count();
        found = concatenate![Axis(1), found, to_f32(&axes.vectors.slice(s![.., ..count]))];
    }
    (found.ncols() > 0).then_some(found)
}
