//! Fully constrained linear unmixing.

use super::endmembers::Shared;
use super::glance::Glance;
use super::layer::{Inputs, Layer};
use super::simplex::Simplex;
use super::{Effort, Endmember};
use crate::cube::Raster;
use crate::linalg::{eigen, product_alone, to_f64};
use crate::{Error, Result};
use ndarray::{Array2, ArrayView2, Axis};
use std::sync::Arc;

/// The name of the band that follows the abundances.
const RESIDUAL: &str = "Residual (RMSE)";
/// Endmembers whose spread has a direction with less than this share of the largest variance are nearly dependent.
const LEAST_SPREAD: f64 = 1e-8;

/// For each endmember, its share of each pixel: not negative, and summing to one. A last band has the root mean square of
/// what that mixture leaves unexplained, in the cube's units.
pub fn unmix(cube: &Arc<dyn Raster>, members: &[Endmember], effort: &Effort) -> Result<Layer> {
    let Shared { bands, spectra, mut warnings } = Shared::of(members, cube.header(), &Glance::at(&**cube, effort)?)?;
    let (count, band_count) = spectra.dim();
    if count > band_count + 1 {
        let most = band_count + 1;
        return Err(Error::invalid(format!(
            "{band_count} bands can tell at most {most} endmembers apart, and there are {count}; choose fewer"
        )));
    }
    // Shares that sum to one are the same about any centre and in any unit. These leave the best-conditioned equations.
    let centre = spectra.mean_axis(Axis(0)).expect("there are endmembers");
    let offsets = spectra - &centre;
    let unit = offsets.pow2().sum() / count as f64;
    if !unit.is_normal() {
        return Err(Error::invalid("the endmembers are all the same spectrum, so there is nothing to unmix"));
    }
    let gram = product_alone(&offsets, &offsets.t()) / unit;
    let spread = eigen(&gram).values;
    if spread[count - 2] < LEAST_SPREAD * spread[0] {
        warnings.push("an endmember is nearly a mixture of the others, so the shares among those are arbitrary".into());
    }
    let rule = move |pixels: ArrayView2<f32>| {
        let pixels = to_f64(&pixels.t()) - &centre;
        let targets = product_alone(&pixels, &offsets.t()) / unit;
        let (mut simplex, mut shares) = (Simplex::new(&gram), Array2::from_elem(targets.dim(), f64::NAN));
        for (mut shares, target) in shares.outer_iter_mut().zip(targets.outer_iter()) {
            if let Some(target) = target.as_slice().filter(|_| target.sum().is_finite()) {
                shares.assign(&ndarray::aview1(simplex.minimum(target)));
            }
        }
        let residuals =
            ((pixels - product_alone(&shares, &offsets)).pow2().sum_axis(Axis(1)) / band_count as f64).sqrt();
        let result = |(band, pixel)| if band < count { shares[[pixel, band]] } else { residuals[pixel] } as f32;
        Ok(Array2::from_shape_fn((count + 1, residuals.len()), result))
    };
    let names = members.iter().map(|member| member.name.clone()).chain([RESIDUAL.into()]).collect();
    let mut layer = Layer::new("abundances", names, Inputs::bands(cube, bands), rule, effort)?.warning(warnings);
    layer.spectra = members.to_vec();
    Ok(layer)
}
