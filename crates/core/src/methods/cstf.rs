//! Coupled sparse tensor factorisation (Li, Dian, Fang and Bioucas-Dias 2018): a Tucker model with a sparse core.
//!
//! The cube is `C ×₁ W ×₂ H ×₃ S`, with dictionaries for the rows, the columns and the spectra, an atom to a column.
//! Proximal alternating steps on `W`, `H`, `S` and `C` minimise
//! `½‖Y − C ×₁ P1·W ×₂ P2·H ×₃ S‖² + ½‖Z − C ×₁ W ×₂ H ×₃ R·S‖² + weight·‖C‖₁`.
//! `W` and `H` are kept orthonormal, so the core's least-squares step has a closed form.

use super::shared::{Penalty, SPARSITY, Subspace, Sylvester, along, change, lengths, require_room, sparse_step};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::linalg::{add_product, cross, eigen, flat, mix, orthonormal, product, seeded, to_f32, to_f64};
use crate::ring::spatial::{self, BlurAxes};
use crate::ring::spectral::Quadratic;
use crate::sensor::{Operator, Separable};
use crate::{Result, Stop};
use ndarray::{Array2, Array3, s};

const ATOMS: Parameter = Parameter {
    name: "atoms",
    help: "The size of the row and column dictionaries, as a share of the image's height and width",
    default: 1.0,
    min: 0.01,
    max: 1.0,
    whole: false,
};

pub(super) static SPEC: Spec = Spec {
    name: "cstf",
    label: "CSTF",
    summary: "Fits both images with a sparse core and learnt dictionaries for the rows, the columns and the spectra.",
    controls: Controls::NONE,
    parameters: &[ATOMS, SPARSITY],
    iterations: 12,
    tolerance: 5e-4,
    needs_parallel_grids: true,
    start,
};

/// ADMM steps on the core in each round.
const CORE_UPDATES: usize = 10;
/// How hard a dictionary is held to its last value, as a multiple of the mean diagonal of its Gram matrix.
const FRAME_PROXIMAL: f32 = 1.0;
const SPECTRA_PROXIMAL: f64 = 10.0;

struct Cstf {
    data: Subspace,
    blur_axes: [BlurAxes; 2],
    /// `W` and `H`.
    frames: [Array2<f32>; 2],
    /// `S`, components × atoms, each of length 1.
    spectra: Array2<f32>,
    /// `C`, `[spectral atom, row atom, column atom]`.
    core: Array3<f32>,
    /// What the core's ADMM carries from one step to the next.
    state: Array3<f32>,
    penalty: Penalty,
    /// The last whole step's `S` and `C ×₁ W ×₂ H`.
    result: (Array2<f32>, Array3<f32>),
}

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let (data, pair) = (Subspace::new(task), task.pair);
    let (count, longest) = (data.components(), pair.fine().0.max(pair.fine().1) as f64);
    require_room(task, 11 * count, 16.0 * longest * longest, format!("{count} spectral atoms"))?;
    let frames = [0, 1].map(|axis| {
        let grams = data.msi.outer_iter().map(|band| cross(&along(axis, band), &along(axis, band)));
        let axes = eigen(&grams.reduce(|sum, gram| sum + gram).expect("an MSI has a band")).vectors;
        let atoms = (task.settings.parameter(&ATOMS) * axes.ncols() as f64).ceil() as usize;
        to_f32(&axes.slice(s![.., ..atoms]))
    });
    let mut spectra = data.endmembers(&mut seeded(task.settings.seed));
    spectra /= &lengths(&spectra);
    let core = Array3::zeros((count, frames[0].ncols(), frames[1].ncols()));
    let mut cstf = Cstf {
        blur_axes: [0, 1].map(|axis| BlurAxes::new(pair.blur.separable().axis(axis))),
        result: (spectra.clone(), Array3::zeros((count, pair.fine().0, pair.fine().1))),
        state: core.clone(),
        penalty: Penalty::new(data.sparsity(task), data.variance, &product(&data.response, &spectra)),
        data,
        frames,
        spectra,
        core,
    };
    cstf.update_core(2 * CORE_UPDATES, task.stop)?;
    Ok(Box::new(cstf))
}

impl Cstf {
    /// From the core to the fine grid.
    fn sharp(&self) -> Separable {
        Separable::from_axes(|axis| Operator::new(self.frames[axis].clone()))
    }

    /// From the core to the coarse grid.
    fn coarse(&self) -> Separable {
        Separable::from_axes(|axis| Operator::new(self.data.pair.blur.separable().axis(axis).apply(&self.frames[axis])))
    }

    /// Updates `W` (axis 0) or `H`.
    fn update_frame(&mut self, axis: usize) -> Result<()> {
        let (data, frame, blur) = (&self.data, &self.frames[axis], self.data.pair.blur.separable());
        let equations = |images: &Array3<f32>, spectra: &Array2<f32>, other: &Array2<f32>| {
            let mut gram = Array2::zeros((frame.ncols(), frame.ncols()));
            let mut right = Array2::zeros(([images.dim().1, images.dim().2][axis], frame.ncols()));
            for (image, slice) in images.outer_iter().zip(mix(spectra, &self.core).outer_iter()) {
                let rest = product(&along(axis, slice), &other.t());
                add_product(&mut gram, &rest, &rest.t());
                add_product(&mut right, &along(axis, image), &rest.t());
            }
            (gram, right)
        };
        let other = &self.frames[1 - axis];
        let (a, coarse) = equations(&data.hsi, &self.spectra, &blur.axis(1 - axis).apply(other));
        let (b, sharp) = equations(&data.msi, &product(&data.response, &self.spectra), other);
        let proximal = (FRAME_PROXIMAL * b.diag().mean().unwrap_or(0.0)).max(1e-6);
        let c = sharp + product(&blur.axis(axis).matrix().t(), &coarse) + proximal * frame;
        self.frames[axis] = orthonormal(&spatial::solve(&self.blur_axes[axis], &a, b, c, proximal, frame)?.core);
        Ok(())
    }

    /// Updates `S`, given the MSI in the frames.
    fn update_spectra(&mut self) {
        let (coarse, msi) = (self.coarse().apply(&self.core), self.sharp().transposed().apply(&self.data.msi));
        let (core, coarse, response) = (flat(&self.core), flat(&coarse), to_f64(&self.data.response));
        let mut b = cross(&coarse, &coarse);
        let proximal = (SPECTRA_PROXIMAL * b.diag().mean().unwrap_or(0.0)).max(1e-6);
        b.diag_mut().mapv_inplace(|value| value + proximal);
        let c = cross(&flat(&self.data.hsi), &coarse)
            + product(&response.t(), &cross(&flat(&msi), &core))
            + proximal * to_f64(&self.spectra);
        self.spectra = to_f32(&Quadratic { response, a: cross(&core, &core), b, c }.minimise(0.0));
        self.spectra /= &lengths(&self.spectra);
    }

    /// Takes ADMM steps on `C`.
    fn update_core(&mut self, times: usize, stop: &Stop) -> Result<()> {
        let msi = self.sharp().transposed().apply(&self.data.msi);
        let precision = self.penalty.coupling * Array2::<f64>::eye(self.spectra.ncols());
        let fit = Sylvester::in_frame(&self.data, self.coarse(), &msi, &self.spectra, &precision);
        for _ in 0..times {
            stop.check()?;
            sparse_step(&mut self.core, &mut self.state, self.penalty);
            self.core = fit.solve(&self.core);
        }
        Ok(())
    }
}

impl Solver for Cstf {
    fn step(&mut self, stop: &Stop) -> Result<f64> {
        for axis in 0..2 {
            self.update_frame(axis)?;
            stop.check()?;
        }
        self.update_spectra();
        self.update_core(CORE_UPDATES, stop)?;
        let before = mix(&self.result.0, &self.result.1);
        self.result = (self.spectra.clone(), self.sharp().apply(&self.core));
        Ok(change(&before, &mix(&self.result.0, &self.result.1)))
    }

    fn estimate(&self) -> Estimate {
        self.data.estimate(&self.result.0, self.result.1.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::normal;
    use crate::methods::shared::tests::{mixed, psnr_of};

    #[test]
    fn a_sparse_core_in_small_dictionaries_is_recovered() {
        let random = &mut seeded(0);
        let core = normal((6, 8, 8), random).mapv(|value| if value.abs() > 1.3 { value } else { 0.0 });
        let frames =
            Separable { rows: Operator::new(normal((48, 8), random)), cols: Operator::new(normal((56, 8), random)) };
        let truth = mixed(&frames.apply(&core));
        let [cstf, glp] = [("cstf", &[("atoms", 0.16)][..]), ("glp", &[])]
            .map(|(method, set)| psnr_of(method, set, &truth, Some(40.0)));
        assert!(cstf > glp + 10.0, "{cstf} {glp}");
    }
}
