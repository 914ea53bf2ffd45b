//! Guided NCTRF: the ring starts from the guide and is pulled towards it.

use super::{Controls, Estimate, Solver, Spec, Task, fall};
use crate::guide::Guide;
use crate::linalg::{cross, flat, product, to_f64};
use crate::ring::PulledFit;
use crate::ring::spectral::Quadratic;
use crate::scene::Pair;
use crate::{Result, Stop, memory};
use std::sync::Arc;

pub(super) static SPEC: Spec = Spec {
    name: "guided",
    label: "Guided",
    summary: "The most accurate: a tensor ring fitted to both images and pulled towards a guide that knows about edges.",
    controls: Controls { rank: true, lambda: true, decay: false, guide_weight: true },
    parameters: &[],
    iterations: 10,
    tolerance: 2e-3,
    needs_parallel_grids: false,
    start,
};

struct Guided {
    fit: PulledFit,
    automatic: bool,
    pair: Arc<Pair>,
    guide: Arc<Guide>,
    pull: f64,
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
        guide.clone(),
        settings.rank,
        settings.lambda,
        settings.guide_weight,
        settings.seed,
    );
    Ok(Box::new(Guided {
        fit,
        automatic: settings.rank.is_none(),
        pair: pair.clone(),
        guide,
        pull: settings.guide_weight,
    }))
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
        let (pair, guide, images) = (&self.pair, &self.guide, self.fit.ring.cores.images());
        let coarse = pair.blur.apply(&images) * pair.masks.on_grid.mapv(f32::from);
        let (mut quadratic, _) = Quadratic::of_data(pair, guide.msi(pair), &images, &coarse, pair.model.agreement);
        quadratic
            .c
            .scaled_add(self.pull, &product(&to_f64(&guide.basis), &cross(&flat(&guide.images), &flat(&images))));
        Some(quadratic.strengths())
    }

    fn rank_reason(&self) -> Option<String> {
        let components = self.fit.ring.spectra.ncols();
        self.automatic
            .then(|| format!("the simplest ring that holds the guide's {components} spectral components exactly"))
    }
}
