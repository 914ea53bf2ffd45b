//! Guided NCTRF: the ring starts from the guide and is pulled towards it.

use super::{Controls, Estimate, Solver, Spec, Task, fall};
use crate::ring::PulledFit;
use crate::scene::Action;
use crate::{Result, Stop, memory};

pub(super) static SPEC: Spec = Spec {
    name: "guided",
    label: "Guided",
    summary: "The most accurate: a tensor ring fitted to both images and pulled towards a guide that knows about edges.",
    controls: Controls { rank: true, lambda: true, guide_weight: true, ..Controls::NONE },
    parameters: &[],
    iterations: 10,
    tolerance: 2e-3,
    needs_parallel_grids: false,
    start,
};

struct Guided {
    fit: PulledFit,
    automatic: bool,
    actions: Vec<Action>,
}

fn start(&Task { scene, pair, settings, stop }: &Task) -> Result<Box<dyn Solver>> {
    if let Some(rank) = settings.rank {
        memory::require_within(
            PulledFit::memory_bytes(rank, pair.fine(), pair.msi.dim().0),
            settings.memory_bytes,
            || format!("rank {rank}"),
        )?;
    }
    let guide = crate::guide::guide(&scene.survey, pair, stop)?;
    let fit = PulledFit::new(
        pair.clone(),
        guide.cube.clone(),
        settings.rank,
        settings.lambda,
        settings.guide_weight,
        settings.seed,
    );
    Ok(Box::new(Guided { fit, automatic: settings.rank.is_none(), actions: guide.actions.clone() }))
}

impl Solver for Guided {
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

    fn actions(&self) -> Vec<Action> {
        self.actions.clone()
    }

    fn rank_reason(&self) -> Option<String> {
        let components = self.fit.ring.spectra.ncols();
        self.automatic
            .then(|| format!("the simplest ring that holds the guide's {components} spectral components exactly"))
    }
}
