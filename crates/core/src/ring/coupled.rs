//! CTRF and NCTRF: alternating least squares on
//! `‖Y − X×₁P1×₂P2‖² + ‖Z − X×₃P3‖² + λ‖G3‖* + decay·Σ‖Gn‖²`.

use super::spatial::{self, BlurAxes};
use super::spectral::{Quadratic, Splitting};
use super::{Cores, Rank, Ring, blocks, contract, turned};
use crate::linalg::{add_product, energy, flat, mix, product, to_f32, unflat};
use crate::parallel;
use crate::scene::Pair;
use crate::sensor::Separable;
use crate::{Result, Stop};
use ndarray::{Array2, Array3};

/// The paper's μ starts here, and grows by its ρ in each iteration, up to its μ₁.
const PRINTED_FIRST_MU: f64 = 1e-4;
const PRINTED_MU_GROWTH: f64 = 1.5;
const PRINTED_LAST_MU: f64 = 1e6;

/// What a ring is fitted to: `hsi ≈ blur(X)` and `msi ≈ response·X`.
pub(crate) struct Observations {
    pub hsi: Array3<f32>,
    pub msi: Array3<f32>,
    pub blur: Separable,
    pub response: Array2<f64>,
}

pub struct CoupledFit {
    data: Observations,
    pub ring: Ring,
    /// The objective after the last sweep.
    pub objective: f64,
    /// Whether a step had to be damped because its equations were singular.
    pub damped: bool,
    lambda: f64,
    decay: f64,
    blur_axes: [BlurAxes; 2],
    data_energy: f64,
    /// Whether the HSI, and the MSI, have a say.
    heeded: [bool; 2],
    /// If the spectral core follows the paper's printed schedule, its state from one sweep to the next.
    printed: Option<Splitting>,
}

/// What the two spatial updates of one sweep share: the data with their bands contracted, and the spectra's Gram matrices.
pub(super) struct Contracted {
    hsi: Array3<f32>,
    msi: Array3<f32>,
    hsi_gram: Array2<f64>,
    msi_gram: Array2<f64>,
}

impl CoupledFit {
    /// The most memory that a fit takes, in bytes.
    pub fn memory_bytes(rank: Rank, (height, width): (usize, usize), msi_bands: usize) -> f64 {
        let ([r1, r2, r3], height, width) = (rank.sizes(), height as f64, width as f64);
        let systems = 7.0 * (r1.max(r3) * r2).powi(2) + 2.0 * (msi_bands as f64 + 12.0) * (r1 * r3).powi(2);
        4.0 * (systems + 8.0 * r2 * (r1 * height + r3 * width) + 3.0 * r1 * r3 * height * width)
    }

    pub fn new(pair: &Pair, ring: Ring, lambda: f64, decay: f64) -> Self {
        let data = Observations {
            hsi: pair.hsi.clone(),
            msi: pair.msi.clone(),
            blur: pair.blur.separable().clone(),
            response: pair.model.response.clone(),
        };
        Self::to(data, ring, lambda, decay)
    }

    pub(crate) fn to(data: Observations, ring: Ring, lambda: f64, decay: f64) -> Self {
        Self {
            blur_axes: [0, 1].map(|axis| BlurAxes::new(data.blur.axis(axis))),
            data_energy: energy(&data.hsi) + energy(&data.msi),
            data,
            ring,
            objective: f64::INFINITY,
            damped: false,
            lambda,
            decay,
            heeded: [true; 2],
            printed: None,
        }
    }

    /// The same fit to only those of the HSI and the MSI that are `heeded`.
    pub fn heeding(self, heeded: [bool; 2]) -> Self {
        let data_energy = f64::from(heeded[0]) * energy(&self.data.hsi) + f64::from(heeded[1]) * energy(&self.data.msi);
        Self { heeded, data_energy, ..self }
    }

    /// The same fit with one ADMM step in each sweep, under the paper's schedule for μ.
    pub(crate) fn on_printed_schedule(self) -> Self {
        Self { printed: Some(Splitting::new(self.ring.spectra.clone(), PRINTED_FIRST_MU)), ..self }
    }

    /// See [`Quadratic::strengths`].
    pub fn strengths(&self) -> Vec<f64> {
        self.spectral_quadratic(&self.ring.cores).strengths()
    }

    /// Updates each core once. If it is stopped or fails, the ring stays as it was.
    pub fn sweep(&mut self, stop: &Stop) -> Result<()> {
        let contracted = self.contract();
        let rows = self.update_spatial(0, &self.ring.cores.cols.clone(), &contracted)?;
        stop.check()?;
        let cols = self.update_spatial(1, &rows, &contracted)?;
        stop.check()?;
        let cores = Cores { rows, cols };
        let quadratic = self.spectral_quadratic(&cores);
        let spectra = match &mut self.printed {
            None => quadratic.minimise(self.lambda),
            Some(splitting) => {
                let spectra = quadratic.step(splitting, self.lambda);
                splitting.mu = PRINTED_LAST_MU.min(PRINTED_MU_GROWTH * splitting.mu);
                spectra
            }
        };
        self.objective = self.data_energy
            + quadratic.value(&spectra, self.lambda)
            + self.decay * (energy(&cores.rows) + energy(&cores.cols));
        self.ring = Ring { cores, spectra };
        Ok(())
    }

    pub(super) fn contract(&self) -> Contracted {
        let (spectra, seen) = (&self.ring.spectra, product(&self.data.response, &self.ring.spectra));
        let [spectra, seen] =
            [(spectra, self.heeded[0]), (&seen, self.heeded[1])].map(|(spectra, heeded)| spectra * f64::from(heeded));
        Contracted {
            hsi: mix(&to_f32(&spectra).t(), &self.data.hsi),
            msi: mix(&to_f32(&seen).t(), &self.data.msi),
            hsi_gram: product(&spectra.t(), &spectra),
            msi_gram: product(&seen.t(), &seen),
        }
    }

    /// The best core along `axis` (0 for the rows), given the `other` spatial core.
    pub(super) fn update_spatial(
        &mut self,
        axis: usize,
        other: &Array3<f32>,
        data: &Contracted,
    ) -> Result<Array3<f32>> {
        let (rank, blur) = (self.ring.cores.rank(), &self.data.blur);
        let terms = |images: &Array3<f32>, gram: &Array2<f64>, other: &Array3<f32>| {
            let gram =
                gram.view().into_shape_with_order((rank.r1, rank.r3, rank.r1, rank.r3)).expect("a row for each block");
            let (images, gram) =
                if axis == 0 { (blocks(images, rank), gram) } else { (turned(blocks(images, rank)), turned(gram)) };
            parallel::join(|| contract::gram(gram, other), || contract::project(images, other))
        };
        let ((a, coarse), (b, sharp)) = parallel::join(
            || terms(&data.hsi, &data.hsi_gram, &contract::map_core(blur.axis(1 - axis), other)),
            || terms(&data.msi, &data.msi_gram, other),
        );
        let mut c = flat(&sharp).to_owned();
        add_product(&mut c, &blur.axis(axis).matrix().t(), &flat(&coarse));
        let previous = [&self.ring.cores.rows, &self.ring.cores.cols][axis];
        let solved = spatial::solve(&self.blur_axes[axis], &a, b, c, self.decay as f32, &flat(previous))?;
        self.damped |= solved.damped;
        Ok(unflat(solved.core, (previous.dim().1, rank.r2)))
    }

    pub(super) fn spectral_quadratic(&self, cores: &Cores) -> Quadratic {
        let (mut coarse, sharp) = parallel::join(|| cores.mapped(&self.data.blur).images(), || cores.images());
        if !self.heeded[0] {
            coarse.fill(0.0);
        }
        let (mut quadratic, _) = Quadratic::of_data(
            &self.data.response,
            [&self.data.hsi, &self.data.msi],
            &sharp,
            &coarse,
            f64::from(self.heeded[1]),
        );
        quadratic.b.diag_mut().mapv_inplace(|value| value + self.decay);
        quadratic
    }
}
