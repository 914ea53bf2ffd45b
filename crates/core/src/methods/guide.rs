//! The guide alone, with no ring.

use super::{Controls, Estimate, Solver, Spec};
use crate::guide::{Guide, guide};
use crate::scene::Action;
use crate::{Result, Stop};
use std::sync::Arc;

pub(super) static SPEC: Spec = Spec {
    name: "guide",
    label: "Guide alone",
    summary: "Denoises the MSI and regresses the HSI's components on it; no ring is fitted.",
    controls: Controls::NONE,
    parameters: &[],
    iterations: 1,
    tolerance: 0.0,
    needs_parallel_grids: false,
    start: |task| Ok(Box::new(guide(&task.scene.survey, task.pair, task.stop)?)),
};

impl Solver for Arc<Guide> {
    fn step(&mut self, _: &Stop) -> Result<f64> {
        Ok(0.0)
    }

    fn estimate(&self) -> Estimate {
        Estimate::dense(self.cube.basis.clone(), self.cube.images.clone())
    }

    fn actions(&self) -> Vec<Action> {
        self.actions.clone()
    }
}
