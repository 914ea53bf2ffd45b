//! Coupled non-negative matrix factorisation (Yokoya, Yairi and Iwasaki 2012).
//!
//! The cube is `W·H`: endmember spectra (bands × endmembers) times their abundances (endmembers × pixels), both
//! non-negative. The HSI and the MSI are unmixed in turn by multiplicative updates. The first hands the second its
//! spectra, as `R·W`, and the second hands the first its abundances, as `blur(H)`.

use super::shared::{change, cubic, require_room, vertices};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::linalg::{energy, flat, product, seeded, side_by_side, to_f32, unflat};
use crate::parallel::Parallel;
use crate::scene::Pair;
use crate::sensor::Separable;
use crate::{Result, Stop};
use ndarray::{Array2, Array3, ArrayRef2, Axis, Zip, concatenate};
use std::sync::Arc;

const ENDMEMBERS: Parameter = Parameter {
    name: "endmembers",
    help: "The number of pure spectra that each pixel is a mix of",
    default: 30.0,
    min: 1.0,
    max: 60.0,
    whole: true,
};

pub(super) static SPEC: Spec = Spec {
    name: "cnmf",
    label: "CNMF",
    summary: "Unmixes both images in turn: pure spectra from the HSI, and how much of each is where from the MSI.",
    controls: Controls::NONE,
    parameters: &[ENDMEMBERS],
    iterations: 10,
    tolerance: 1e-3,
    needs_parallel_grids: true,
    start,
};

/// Updates of the HSI's abundances from an even start.
const FIRST_UPDATES: usize = 200;
/// Updates of one of the HSI's factors alone, and of both in turn.
const HSI_UPDATES: usize = 60;
const JOINT_UPDATES: usize = 25;
/// The MSI's abundances are updated in batches, until it is fitted to within its noise.
const MSI_UPDATES: usize = 8;
const MOST_MSI_BATCHES: usize = 6;
/// The energy of the constant band, as a share of an endmember's.
const SUM_WEIGHT: f64 = 0.3;
/// Factors are kept above this, since a multiplicative update never leaves zero.
const FLOOR: f32 = 1e-9;
/// Pixels are unmixed in runs that stay in the cache.
const RUN: usize = 256;

struct Cnmf {
    pair: Arc<Pair>,
    /// Both images with a band to a row and nothing below zero; the HSI without the components that are only noise.
    hsi: Array2<f32>,
    msi: Array2<f32>,
    /// The spectrum, as one column, that was added to the cube to bring the HSI up to zero.
    lift: Array2<f32>,
    up: Separable,
    /// `W`.
    spectra: Array2<f32>,
    /// `H`.
    sharp: Array3<f32>,
}

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let (pair, count) = (task.pair.clone(), task.settings.parameter(&ENDMEMBERS).round() as usize);
    require_room(task, 4 * count, 0.0, format!("{count} endmembers"))?;
    let (basis, components) = pair.components(pair.model.components);
    let corners = vertices(&pair.usable_pixels(&components), count, &mut seeded(task.settings.seed));
    let hsi = product(&basis, &flat(&components));
    let lift = hsi.fold_axis(Axis(1), 0.0, |most: &f32, value| most.max(-value)).insert_axis(Axis(1));
    let msi = (&flat(&pair.msi) + product(&to_f32(&pair.model.response), &lift)).mapv_into(|value| value.max(0.0));
    let (hsi, mut spectra) = (hsi + &lift, (product(&basis, &corners) + &lift).mapv_into(|value| value.max(1e-2)));
    let mut coarse = Array2::from_elem((count, hsi.ncols()), 1.0 / count as f32);
    update_abundances(&mut coarse, &spectra, &hsi, FIRST_UPDATES, task.stop)?;
    factorise(&mut spectra, &mut coarse, &hsi, JOINT_UPDATES, task.stop)?;
    let up = cubic(&pair);
    // Every endmember starts with a share of every pixel, from which it can grow.
    let sharp = up.apply(&unflat(coarse, pair.coarse())).mapv(|value| value.max(0.3 / count as f32));
    Ok(Box::new(Cnmf { pair, hsi, msi, lift, up, spectra, sharp }))
}

impl Solver for Cnmf {
    fn step(&mut self, stop: &Stop) -> Result<f64> {
        let (pair, mut spectra) = (&self.pair, self.spectra.clone());
        let blurred = pair.blur.apply(&self.sharp).mapv(|value| value.max(FLOOR));
        let mut coarse = flat(&blurred).to_owned();
        update_abundances(&mut coarse, &spectra, &self.hsi, HSI_UPDATES, stop)?;
        factorise(&mut spectra, &mut coarse, &self.hsi, JOINT_UPDATES, stop)?;

        // The sharp abundances take on what the HSI changed in the coarse ones.
        let mut sharp = self.up.apply(&(unflat(coarse, pair.coarse()) / blurred));
        sharp.zip_mut_with(&self.sharp, |gain, last| *gain = (gain.clamp(0.1, 10.0) * last).max(FLOOR));
        let mut abundances = flat(&sharp).to_owned();
        let seen = product(&to_f32(&pair.model.response), &spectra).mapv(|value| value.max(0.0));
        let noise = pair.model.msi_variances.iter().sum::<f64>() / pair.model.agreement * self.msi.ncols() as f64;
        for _ in 0..MOST_MSI_BATCHES {
            update_abundances(&mut abundances, &seen, &self.msi, MSI_UPDATES, stop)?;
            if energy(&(product(&seen, &abundances) - &self.msi)) < noise {
                break;
            }
        }
        let sharp = unflat(abundances, pair.fine());
        update_spectra(&mut spectra, &flat(&pair.blur.apply(&sharp)), &self.hsi, HSI_UPDATES);

        let moved = change(&self.sharp, &sharp);
        (self.spectra, self.sharp) = (spectra, sharp);
        Ok(moved)
    }

    fn estimate(&self) -> Estimate {
        let (rows, cols) = self.pair.fine();
        let images = concatenate![Axis(0), self.sharp, Array3::from_elem((1, rows, cols), -1.0)];
        Estimate::dense(side_by_side(&[self.spectra.clone(), self.lift.clone()]), images)
    }
}

/// Updates both factors of `data ≈ spectra·abundances` in turn.
fn factorise(
    spectra: &mut Array2<f32>,
    abundances: &mut Array2<f32>,
    data: &Array2<f32>,
    rounds: usize,
    stop: &Stop,
) -> Result<()> {
    (0..rounds).try_for_each(|_| {
        update_spectra(spectra, abundances, data, 1);
        update_abundances(abundances, spectra, data, 1, stop)
    })
}

/// `W ← W ∘ (V·Hᵀ) / (W·H·Hᵀ)`, `times` times.
fn update_spectra(spectra: &mut Array2<f32>, abundances: &ArrayRef2<f32>, data: &Array2<f32>, times: usize) {
    let (wanted, gram) = (product(data, &abundances.t()), product(abundances, &abundances.t()));
    for _ in 0..times {
        let found = product(spectra, &gram);
        rescale(spectra, &wanted, &found);
    }
}

/// `H ← H ∘ (Wᵀ·V) / (Wᵀ·W·H)`, `times` times. A constant band added to `W` and `V` draws each pixel's sum to one.
fn update_abundances(
    abundances: &mut Array2<f32>,
    spectra: &Array2<f32>,
    data: &Array2<f32>,
    times: usize,
    stop: &Stop,
) -> Result<()> {
    let constant = (SUM_WEIGHT * energy(spectra) / spectra.ncols() as f64) as f32;
    let gram = product(&spectra.t(), spectra) + constant;
    let runs = abundances.axis_chunks_iter_mut(Axis(1), RUN);
    runs.zip(data.axis_chunks_iter(Axis(1), RUN)).par_try_for_each(|(mut run, data)| {
        let (wanted, mut shares) = (product(&spectra.t(), &data) + constant, run.to_owned());
        for _ in 0..times {
            let found = product(&gram, &shares);
            rescale(&mut shares, &wanted, &found);
        }
        run.assign(&shares);
        stop.check()
    })
}

fn rescale(factor: &mut Array2<f32>, wanted: &Array2<f32>, found: &Array2<f32>) {
    Zip::from(factor).and(wanted).and(found).for_each(|value, wanted, found| {
        *value = (*value * wanted / (found + 1e-20)).max(FLOOR);
    });
}

#[cfg(test)]
mod tests {
    use crate::linalg::{normal, seeded};
    use crate::methods::shared::tests::{mixed, psnr_of};
    use crate::sensor::Separable;
    use ndarray::Axis;

    #[test]
    fn mixtures_of_a_few_endmembers_are_recovered() {
        let shares = (8.0 * Separable::gaussian((40, 48), 1.5).apply(&normal((3, 40, 48), &mut seeded(0)))).exp();
        for below_zero in [0.0, 0.25] {
            let truth = mixed(&(&shares / &shares.sum_axis(Axis(0)) - below_zero));
            let [cnmf, cubic] = ["cnmf", "cubic"].map(|method| psnr_of(method, &[], &truth, None));
            assert!(cnmf > cubic + 15.0, "{below_zero}: {cnmf} {cubic}");
        }
    }
}
