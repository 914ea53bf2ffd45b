//! Hypersharpening with a generalised Laplacian pyramid matched to the sensor's blur (Selva et al. 2015).
//!
//! Each HSI band gets a sharp band of its own, `P = W·Z`, with `W` (HSI bands × MSI bands) regressed at the HSI's
//! resolution. Then `X = up(Y) + gain·(P − up(blur(P)))`.

use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::Result;
use crate::linalg::{cross, inverse, mix, product, to_f32};
use ndarray::Axis;

const GAIN: Parameter = Parameter {
    name: "gain",
    help: "How much of the MSI's detail is added; 1 is the least-squares amount",
    default: 1.0,
    min: 0.01,
    max: 2.0,
    whole: false,
};

pub(super) static SPEC: Spec = Spec {
    name: "glp",
    label: "GLP",
    summary: "Adds to each interpolated HSI band the detail of the mix of MSI bands that resembles it most.",
    controls: Controls::NONE,
    parameters: &[GAIN],
    iterations: 1,
    tolerance: 0.0,
    needs_parallel_grids: false,
    start,
};

fn start(&Task { pair, settings, .. }: &Task) -> Result<Box<dyn Solver>> {
    let blurred = pair.blur.apply(&pair.msi);
    let mut predictors = pair.usable_pixels(&blurred);
    if let Some(means) = predictors.mean_axis(Axis(1)) {
        predictors -= &means.insert_axis(Axis(1));
    }
    let mut gram = cross(&predictors, &predictors);
    // A flat band then gets no weight, and a few pixels cannot fit their own noise.
    for (sum, noise) in gram.diag_mut().iter_mut().zip(&pair.model.msi_variances) {
        *sum += 1e-6 * predictors.ncols().max(1) as f64 + predictors.nrows() as f64 * noise;
    }
    let fitted = product(&cross(&pair.usable_pixels(&pair.hsi), &predictors), &inverse(&gram));
    let weights = to_f32(&(settings.parameter(&GAIN) * fitted));
    let residual = &pair.hsi - &mix(&weights, &blurred);
    Ok(Box::new(Estimate::dense(weights, pair.msi.clone()).plus_interpolated(residual, pair)))
}

#[cfg(test)]
mod tests {
    use crate::linalg::{normal, seeded};
    use crate::methods::shared::tests::{mixed, psnr_of};

    #[test]
    fn bands_that_are_mixes_of_the_msi_are_recovered() {
        let psnr = psnr_of("glp", &[], &mixed(&(normal((3, 32, 40), &mut seeded(0)) + 5.0)), None);
        assert!(psnr > 70.0, "{psnr}");
    }
}
