//! The paper's two methods: CTRF, and NCTRF with a nuclear norm on the spectral core.

use super::{Controls, Estimate, Parameter, Solver, Spec, Task, automatic_rank, fall};
use crate::ring::{CoupledFit, Ring};
use crate::scene::Model;
use crate::{Result, Stop, memory};

pub const SHARPEN: Parameter = Parameter {
    name: "sharpen",
    help: "1 starts from the HSI sharpened by the MSI; 0 starts from the interpolated HSI, and takes longer to settle.",
    default: 1.0,
    min: 0.0,
    max: 1.0,
    whole: true,
};

pub const RANDOM_START: Parameter = Parameter {
    name: "random-start",
    help: "1 starts from random cores, since the paper gives no start; 0 starts from the data.",
    default: 0.0,
    ..SHARPEN
};

pub const PRINTED_SCHEDULE: Parameter = Parameter {
    name: "printed-schedule",
    help: "1 takes one ADMM step in each iteration, with μ as the paper prints it; 0 runs ADMM to convergence.",
    default: 0.0,
    ..SHARPEN
};

pub(super) static NCTRF: Spec = Spec {
    name: "nctrf",
    label: "NCTRF",
    summary: "The paper's method: a tensor ring fitted to both images, with λ lowering its spectral rank.",
    controls: Controls { rank: true, lambda: true, decay: true, ..Controls::NONE },
    parameters: &[SHARPEN, RANDOM_START, PRINTED_SCHEDULE],
    iterations: 10,
    tolerance: 5e-3,
    needs_parallel_grids: true,
    start,
};

pub(super) static CTRF: Spec = Spec {
    name: "ctrf",
    label: "CTRF",
    summary: "A tensor ring fitted to both images: NCTRF without λ.",
    controls: Controls { lambda: false, ..NCTRF.controls },
    parameters: &[SHARPEN, RANDOM_START],
    ..NCTRF
};

pub(super) const DAMPED: &str =
    "the ring's equations were singular, so its steps were damped; raise the decay or lower the rank";

/// The ridge on the cores that suits the HSI's noise: about 40·σ. The ridge also shrinks the spectra, which only the
/// HSI's pixels hold in place, so it is less with few of those, and more with many when the noise is strong.
pub fn automatic_decay(model: &Model) -> f64 {
    let (sigma, pixels) = (model.hsi_variance.sqrt(), (model.coarse_pixels as f64 / 300.0).clamp(0.3, 4.0));
    40.0 * sigma * (pixels * sigma / 4.0).max(pixels.min(1.0)).sqrt()
}

struct Nctrf {
    fit: CoupledFit,
    rank_reason: Option<String>,
}

fn start(&Task { scene, pair, settings, stop }: &Task) -> Result<Box<dyn Solver>> {
    let (rank, rank_reason) = match settings.rank {
        Some(rank) => (rank, None),
        None => automatic_rank(scene, pair, stop).map(|choice| (choice.rank, Some(choice.reason.clone())))?,
    };
    memory::require_within(
        CoupledFit::memory_bytes(rank, pair.fine(), pair.msi.dim().0),
        settings.memory_bytes,
        || format!("rank {rank}"),
    )?;
    let lambda = if settings.method.0.controls.lambda { settings.lambda } else { 0.0 };
    let decay = settings.decay.unwrap_or_else(|| automatic_decay(&pair.model));
    let start = match settings.is_on(&RANDOM_START) {
        true => Ring::random(pair, rank, settings.seed),
        false => Ring::start(pair, rank, settings.parameter(&SHARPEN) as f32, settings.seed),
    };
    let fit = CoupledFit::new(pair, start, lambda, decay);
    let fit = if settings.is_on(&PRINTED_SCHEDULE) { fit.on_printed_schedule() } else { fit };
    Ok(Box::new(Nctrf { fit, rank_reason }))
}

impl Solver for Nctrf {
    fn step(&mut self, stop: &Stop) -> Result<f64> {
        let before = self.fit.objective;
        self.fit.sweep(stop)?;
        Ok(fall(before, self.fit.objective))
    }

    fn estimate(&self) -> Estimate {
        Estimate::of_ring(&self.fit.ring)
    }

    fn objective(&self) -> Option<f64> {
        Some(self.fit.objective)
    }

    fn strengths(&self) -> Option<Vec<f64>> {
        Some(self.fit.strengths())
    }

    fn rank_reason(&self) -> Option<String> {
        self.rank_reason.clone()
    }

    fn warning(&self) -> Option<String> {
        self.fit.damped.then(|| DAMPED.into())
    }
}
