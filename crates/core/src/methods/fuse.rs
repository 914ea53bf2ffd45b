//! FUSE (Wei, Dobigeon and Tourneret 2015): the most probable cube under a Gaussian prior, from one Sylvester equation.
//!
//! The component images `X` minimise `‖Y − blur(X)‖² + ‖Z − R·X‖² + prior·σ²·⟨X − X₀, Σ⁻¹(X − X₀)⟩`, where `X₀` is
//! the interpolated HSI and `Σ` (components × components) is the covariance of the detail that it lacks.

use super::shared::{SUBSPACE, Subspace, Sylvester, cubic, factor, require_room};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::Result;
use crate::linalg::{cross, eigen, product, to_f64};
use crate::sensor::Separable;
use ndarray::Array2;

const PRIOR: Parameter =
    factor("prior", "How hard the result is held to the interpolated HSI, as a multiple of what the noise calls for");

pub(super) static SPEC: Spec = Spec {
    name: "fuse",
    label: "FUSE",
    summary: "The most probable cube given both images and a Gaussian prior, found in one step.",
    controls: Controls::NONE,
    parameters: &[SUBSPACE, PRIOR],
    iterations: 1,
    tolerance: 0.0,
    needs_parallel_grids: true,
    start,
};

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let data = Subspace::new(task);
    let count = data.components();
    require_room(task, 5 * count, 0.0, format!("{count} components"))?;
    let mean = cubic(task.pair).apply(&data.hsi);
    let precision = task.settings.parameter(&PRIOR) * data.variance * detail_precision(&data);
    let images = Sylvester::new(&data, &Array2::eye(count), &precision).solve(&mean);
    Ok(Box::new(Estimate::dense(data.basis, images)))
}

/// `Σ⁻¹`. The shape of `Σ` is that of the HSI's own finest detail, less its noise. Its size is that of the detail
/// which the MSI has and the interpolated HSI lacks.
fn detail_precision(data: &Subspace) -> Array2<f64> {
    let smooth = Separable::gaussian(data.pair.coarse(), 1.0).apply(&data.hsi);
    let detail = data.pair.usable_pixels(&(&data.hsi - &smooth));
    let shape = eigen(&(cross(&detail, &detail) / detail.ncols().max(1) as f64));
    // About half of white noise is detail. The floor keeps every direction possible.
    let signal = |value: f64| (value - 0.5 * data.variance).max(0.1 * data.variance);
    let response = to_f64(&data.response);
    let expected = (product(&response, &shape.map(signal)) * &response).sum() / response.nrows() as f64;
    let size = (data.detail_variance() / expected.max(1e-30)).clamp(1e-2, 1e2);
    shape.map(|value| 1.0 / (size * signal(value)))
}

#[cfg(test)]
mod tests {
    use crate::linalg::{normal, seeded};
    use crate::methods::shared::tests::{mixed, psnr_of};
    use crate::sensor::Separable;

    #[test]
    fn the_true_prior_beats_a_weak_and_a_strong_one() {
        let random = &mut seeded(0);
        let smooth = Separable::gaussian((48, 56), 6.0).apply(&normal((6, 48, 56), random));
        let truth = mixed(&(10.0 * smooth + 0.2 * normal((6, 48, 56), random) + 3.0));
        let [weak, usual, strong] =
            [0.01, 1.0, 100.0].map(|prior| psnr_of("fuse", &[("prior", prior)], &truth, Some(30.0)));
        assert!(usual > weak + 0.5 && usual > strong + 0.5, "{weak} {usual} {strong}");
    }
}
