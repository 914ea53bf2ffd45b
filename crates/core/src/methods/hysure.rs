//! HySure (Simões, Bioucas-Dias, Almeida and Chanussot 2015): a spectral subspace with vector total variation.
//!
//! With endmembers `E` (components × images), the images `X` minimise
//! `½‖Y − E·blur(X)‖² + ½‖Z − R·E·X‖² + weight·Σ‖∇X‖`, the last norm taken at each pixel over all images and both
//! directions. The solver is primal-dual (Chambolle and Pock 2011), with the two data terms solved exactly.

use super::shared::{SUBSPACE, Subspace, Sylvester, change, cubic, factor, require_room};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::linalg::{cross, energy, inverse, mix, product, seeded, to_f32, to_f64};
use crate::{Result, Stop};
use ndarray::{Array2, Array3, Axis, Slice, Zip};

const SMOOTHING: Parameter =
    factor("smoothing", "The weight of the total variation, as a multiple of what the noise calls for");

pub(super) static SPEC: Spec = Spec {
    name: "hysure",
    label: "HySure",
    summary: "Fits both images with a few spectra whose maps are smooth between shared edges.",
    controls: Controls::NONE,
    parameters: &[SUBSPACE, SMOOTHING],
    iterations: 15,
    tolerance: 2e-4,
    needs_parallel_grids: true,
    start,
};

const UPDATES_PER_STEP: usize = 10;
/// All pixels along an axis but the first, and all but the last.
const AHEAD: Slice = Slice { start: 1, end: None, step: 1 };
const BEHIND: Slice = Slice { start: 0, end: Some(-1), step: 1 };

struct HySure {
    data: Subspace,
    endmembers: Array2<f32>,
    fit: Sylvester,
    images: Array3<f32>,
    /// The dual variable for each axis, times the primal step. It is zero at the far edge.
    flows: [Array3<f32>; 2],
    /// The weight times the primal step: the greatest length of a pixel's flows.
    limit: f32,
}

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let data = Subspace::new(task);
    let count = data.components();
    require_room(task, 10 * count, 0.0, format!("{count} components"))?;
    let endmembers = data.endmembers(&mut seeded(task.settings.seed));
    let eye = Array2::<f64>::eye(count);
    let gram = cross(&endmembers.t(), &endmembers.t()) + data.variance * &eye;
    let coarse = mix(&to_f32(&product(&inverse(&gram), &to_f64(&endmembers).t())), &data.hsi);
    let images = cubic(task.pair).apply(&coarse);

    // A typical step between neighbouring pixels, taken from the coarse maps, is the scale of the prior.
    let jumps = |axis| energy(&(&coarse.slice_axis(axis, AHEAD) - &coarse.slice_axis(axis, BEHIND)));
    let jump = ((jumps(Axis(1)) + jumps(Axis(2))) / coarse.len() as f64).sqrt().max(1e-3);
    let weight = task.settings.parameter(&SMOOTHING) * 2.5 * data.variance / jump;
    let limit = 0.1 * jump;
    let fit = Sylvester::new(&data, &endmembers, &(weight / limit * eye));
    let flows = [(); 2].map(|()| Array3::zeros(images.dim()));
    Ok(Box::new(HySure { data, endmembers, fit, images, flows, limit: limit as f32 }))
}

impl HySure {
    /// One primal and one dual step.
    fn update(&mut self) {
        let mut leap = self.images.clone();
        for (axis, flow) in [Axis(1), Axis(2)].into_iter().zip(&self.flows) {
            leap += flow;
            leap.slice_axis_mut(axis, AHEAD).scaled_add(-1.0, &flow.slice_axis(axis, BEHIND));
        }
        let next = self.fit.solve(&leap);
        Zip::from(&mut leap).and(&next).and(&self.images).for_each(|leap, next, last| *leap = 2.0 * next - last);
        self.images = next;

        let mut scales = Array2::<f32>::zeros(self.data.pair.fine());
        for (axis, flow) in [Axis(1), Axis(2)].into_iter().zip(&mut self.flows) {
            // The product of the two step sizes may be at most 1/‖∇‖², which is 1/8.
            Zip::from(flow.slice_axis_mut(axis, BEHIND))
                .and(leap.slice_axis(axis, AHEAD))
                .and(leap.slice_axis(axis, BEHIND))
                .for_each(|flow, ahead, behind| *flow += 0.125 * (ahead - behind));
            flow.outer_iter().for_each(|image| scales.zip_mut_with(&image, |sum, flow| *sum += flow * flow));
        }
        scales.mapv_inplace(|sum| self.limit / sum.sqrt().max(self.limit));
        self.flows.iter_mut().flat_map(|flow| flow.outer_iter_mut()).for_each(|mut image| image *= &scales);
    }
}

impl Solver for HySure {
    fn step(&mut self, stop: &Stop) -> Result<f64> {
        let before = mix(&self.endmembers, &self.images);
        for _ in 0..UPDATES_PER_STEP {
            stop.check()?;
            self.update();
        }
        Ok(change(&before, &mix(&self.endmembers, &self.images)))
    }

    fn estimate(&self) -> Estimate {
        self.data.estimate(&self.endmembers, self.images.clone())
    }
}

#[cfg(test)]
mod tests {
    use crate::methods::shared::tests::{mixed, psnr_of};
    use ndarray::Array3;

    #[test]
    fn flat_fields_are_recovered_from_noise() {
        let truth = mixed(&Array3::from_shape_fn((4, 48, 56), |(field, row, col)| {
            f32::from((row / 13 + 2 * (col / 15)) % 4 == field)
        }));
        let [none, usual, more] =
            [1e-3, 1.0, 5.0].map(|weight| psnr_of("hysure", &[("smoothing", weight)], &truth, Some(25.0)));
        assert!(usual > none + 2.0 && more > usual + 1.0, "{none} {usual} {more}");
    }
}
