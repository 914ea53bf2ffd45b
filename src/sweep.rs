//! A grid of settings, as the library's users have it: the core's, made for their [`Scene`].

use crate::{Method, Scene, Settings};
use serde::{Deserialize, Serialize};

/// A grid of settings: every combination of a method, an `[R1, R3]`, an R2 and a λ.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sweep {
    /// Ring methods.
    pub methods: Vec<Method>,
    /// The values of `[R1, R3]`.
    pub r1_r3: Vec<[usize; 2]>,
    /// The values of R2.
    pub r2: Vec<usize>,
    /// The values of λ.
    pub lambdas: Vec<f64>,
    /// Everything else.
    pub settings: Settings,
    /// Whether to score on held-out data even if there is a reference.
    pub hold_out: bool,
}

impl Sweep {
    /// NCTRF at R1 = R3 from 2 to 7, against six values of R2 that suit the scene's size.
    pub fn for_scene(scene: &Scene) -> Self {
        let ringfuse_core::Sweep { methods, r1_r3, r2, lambdas, settings, hold_out } =
            ringfuse_core::Sweep::for_scene(&scene.0);
        Self { methods, r1_r3, r2, lambdas, settings, hold_out }
    }

    pub(crate) fn to_core(&self) -> ringfuse_core::Sweep {
        let Self { methods, r1_r3, r2, lambdas, settings, hold_out } = self.clone();
        ringfuse_core::Sweep { methods, r1_r3, r2, lambdas, settings, hold_out }
    }
}
