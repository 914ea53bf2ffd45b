//! The estimates that come before a method's first iterate. Only the window asks for them.

use super::errors::ErrorSums;
use crate::guide::{guide, regressed};
use crate::linalg::mix;
use crate::memo::Memo;
use crate::methods::{Estimate, Task, interpolated};
use crate::{Method, Result};
use ndarray::{Array2, Array3};
use serde::{Deserialize, Serialize};
use std::sync::Arc;
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stage {
    /// The HSI alone: iteration 0 of every method.
    Interpolated,
    /// With the detail that a linear regression takes from the MSI as it was measured.
    Regression,
    /// With the detail that the guide's regression takes from the denoised MSI.
    Denoised,
    /// With what that leaves of the HSI denoised and kriged: the finished guide.
    Remainder,
}

pub(super) struct Staged {
    pub estimate: Estimate,
    pub errors: ErrorSums,
}

/// No setting changes a stage, so they are kept with the pair.
#[derive(Default)]
struct Kept([Memo<Staged>; Stage::ALL.len()]);

impl Stage {
    const ALL: [Self; 4] = [Self::Interpolated, Self::Regression, Self::Denoised, Self::Remainder];

    /// Those that lead up to a method's first iterate.
    pub(super) fn before(method: Method) -> &'static [Self] {
        match method.name() {
            "guided" => &Self::ALL,
            "guide" => &Self::ALL[..Self::Remainder as usize],
            _ => &[Self::Interpolated],
        }
    }

    /// The stage and, if it was not already kept, the time that went into measuring it.
    pub(super) fn reach(self, task: &Task, reference: Option<&Array3<f32>>) -> Result<(Arc<Staged>, Option<Duration>)> {
        let (kept, mut measuring) = (task.pair.memos.0.get_or_make(|| Ok(Kept::default()))?, None);
        let staged = kept.0[self as usize].get_or_make(|| {
            task.stop.check()?;
            let (estimate, started) = (self.estimate(task)?, Instant::now());
            let errors = ErrorSums::measure(0, &estimate, task.pair, reference);
            measuring = Some(started.elapsed());
            Ok(Staged { estimate, errors })
        })?;
        Ok((staged, measuring))
    }

    fn estimate(self, &Task { scene, pair, stop, .. }: &Task) -> Result<Estimate> {
        // A regression gives only detail; the rest of the HSI is plainly interpolated until the last stage.
        let completed = |basis: Array2<f32>, images: Array3<f32>| {
            let rest = mix(&basis.t(), &pair.hsi) - pair.blur.apply(&images);
            Estimate::dense(basis, images + pair.cubic.apply(&rest))
        };
        Ok(match self {
            Self::Interpolated => interpolated(pair),
            Self::Regression => {
                let (basis, coarse) = pair.components(pair.model.components);
                completed(basis, mix(&pair.regress(&coarse, &pair.blur.apply(&pair.msi)), &pair.msi))
            }
            Self::Denoised => regressed(&scene.survey, pair, stop).map(|(basis, images)| completed(basis, images))?,
            Self::Remainder => {
                let guide = guide(&scene.survey, pair, stop)?;
                Estimate::dense(guide.cube.basis.clone(), guide.cube.images.clone())
            }
        })
    }
}
