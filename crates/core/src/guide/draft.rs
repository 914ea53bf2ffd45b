//! The guide of one window: the scene's regression, and then each local step in turn.

use super::fade::Fade;
use super::regression::{Example, Regression};
use super::{colours, local, residual, shadows};
use crate::linalg::{energy, mix};
use crate::scene::{Action, Pair, Step};
use crate::sensor::Separable;
use crate::{Result, Stop};
use ndarray::{Array2, Array3, Axis, concatenate, s};

/// Trust in local slopes falls by this many times the share of conflicting pixels nearby.
const CONFLICT_PENALTY: f32 = 4.0;

/// The cube `basis·images`.
pub(super) struct Draft {
    pub basis: Array2<f32>,
    pub images: Array3<f32>,
    /// The HSI's images along the `basis`.
    targets: Array3<f32>,
    /// What the MSI did not explain of them.
    pub unexplained: Array3<f32>,
    pub fade: Option<Fade>,
    pub actions: Vec<Action>,
}

impl Draft {
    /// The `regression` gives the images along `basis`, and `rare` are further spectra of this window's own.
    pub fn new(
        pair: &Pair,
        sharp: &Array3<f32>,
        (basis, rare): (&Array2<f32>, Option<&Array2<f32>>),
        regression: &Regression,
        stop: &Stop,
    ) -> Result<Self> {
        let (mut basis, mut images, mut actions) = (basis.clone(), regression.apply(sharp), Vec::new());
        if let Some(rare) = rare {
            images = concatenate![Axis(0), images, Regression::learn(&[Example::new(pair, sharp, rare)]).apply(sharp)];
            basis = concatenate![Axis(1), basis, rare.view()];
            actions.push(Step::Rare.did(rare.ncols() as f64, format!("{} more spectra", rare.ncols())));
        }
        let (targets, takes) = (mix(&basis.t(), &pair.hsi), |step| pair.model.takes(step));
        let mut draft =
            Self { basis, images, targets, unexplained: Array3::default((0, 0, 0)), fade: Fade::new(pair), actions };
        stop.check()?;
        if let Some(detail) =
            takes(Step::Colours).then(|| colours::detail(pair, sharp, &draft.residual(pair))).flatten()
        {
            draft.add(Step::Colours, &detail);
        }
        stop.check()?;
        draft.fade.iter().for_each(|fade| fade.apply(&mut draft.images, pair, &draft.targets));
        draft.unexplained = residual::filled(pair, draft.residual(pair));
        let mut clean = residual::denoised(pair, &draft.unexplained, stop)?;
        if takes(Step::Slopes) && sharp.dim().0 > 1 {
            let detail = local::by_neighbourhood(pair, &clean, sharp) * &trust_in_slopes(pair);
            draft.add(Step::Slopes, &detail);
            // What the HSI would see of that detail is in the residual already.
            clean.slice_mut(s![..detail.dim().0, .., ..]).scaled_add(-1.0, &pair.blur.apply(&detail));
        }
        draft.images += &pair.interpolate.apply(&clean);
        stop.check()?;
        if let Some(change) =
            takes(Step::Shadows).then(|| shadows::change(&draft.images, pair, &draft.basis, &draft.targets)).flatten()
        {
            draft.add(Step::Shadows, &change);
        }
        Ok(draft)
    }

    fn residual(&self, pair: &Pair) -> Array3<f32> {
        &self.targets - pair.blur.apply(&self.images)
    }

    /// Adds a step's `change` to the leading images, and notes its size.
    fn add(&mut self, step: Step, change: &Array3<f32>) {
        self.images.slice_mut(s![..change.dim().0, .., ..]).scaled_add(1.0, change);
        let share = (energy(change) / energy(&self.images)).sqrt();
        self.actions.push(step.did(share, format!("{:.2} % of the cube (RMS)", 100.0 * share)));
    }
}

/// For each fine pixel, from 0 to 1. Local slopes rest on the MSI's exact colours, so they serve as far as the images agree.
fn trust_in_slopes(pair: &Pair) -> Array2<f32> {
    let near_conflicts = Separable::gaussian(pair.coarse(), 1.0).apply_one(&pair.masks.conflicting.mapv(f32::from));
    let agreement = near_conflicts.mapv(|share| (1.0 - CONFLICT_PENALTY * share).max(0.0));
    pair.cubic.apply_one(&agreement).mapv(|trust| trust.clamp(0.0, 1.0))
}
