//! The guide alone, with no ring.

use super::{Controls, Estimate, Spec};

pub(super) static SPEC: Spec = Spec {
    name: "guide",
    label: "Guide alone",
    summary: "Denoises the MSI and regresses the HSI's components on it; no ring is fitted.",
    controls: Controls::NONE,
    parameters: &[],
    iterations: 1,
    tolerance: 0.0,
    needs_parallel_grids: false,
    start: |task| {
        let guide = crate::guide::guide(&task.scene.survey, task.pair, task.stop)?;
        Ok(Box::new(Estimate::dense(guide.cube.basis.clone(), guide.cube.images.clone())))
    },
};
