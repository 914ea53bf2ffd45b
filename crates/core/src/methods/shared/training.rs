//! What the three networks share: their scale, and iterations made of many steps of Adam.

use crate::methods::{Estimate, Parameter, Solver, Task};
use crate::scene::Pair;
use crate::{Result, Stop};
use ndarray::{Array1, ArrayRef2};

/// The steps of Adam in one iteration.
pub(in crate::methods) const fn steps(default: f64) -> Parameter {
    let help = "The training steps in each iteration";
    Parameter { name: "steps", help, default, min: 1.0, max: 500.0, whole: true }
}

/// A network that learns from one pair.
pub(in crate::methods) trait Learner {
    /// Takes the step of this number, counted from 0, at `progress` from 0 to 1 through the whole training.
    fn learn(&mut self, step: usize, progress: f32);

    /// The cube that the network now gives.
    fn result(&self, stop: &Stop) -> Result<Estimate>;
}

/// Trains for as many steps as the task's iterations hold.
pub(in crate::methods) struct Training<L> {
    learner: L,
    steps_each: usize,
    all_steps: usize,
    done: usize,
    latest: Option<Estimate>,
}

impl<L: Learner + 'static> Training<L> {
    pub fn start(task: &Task, steps: &Parameter, learner: L) -> Result<Box<dyn Solver>> {
        let steps_each = task.settings.parameter(steps).round() as usize;
        let all_steps = steps_each * task.settings.most_iterations();
        Ok(Box::new(Self { learner, steps_each, all_steps, done: 0, latest: None }))
    }
}

impl<L: Learner> Solver for Training<L> {
    fn step(&mut self, stop: &Stop) -> Result<f64> {
        for _ in 0..self.steps_each {
            stop.check()?;
            self.learner.learn(self.done, self.done as f32 / self.all_steps as f32);
            self.done += 1;
        }
        self.latest = Some(self.learner.result(stop)?);
        // The rate's schedule needs every step, so no iteration counts as settled.
        Ok(1.0)
    }

    fn estimate(&self) -> Estimate {
        self.latest.clone().expect("an estimate is asked for only after a whole step")
    }
}

/// The share of the full rate at some `progress`: all of it until `held`, then falling linearly to zero.
pub(in crate::methods) fn falling(progress: f32, held: f32) -> f32 {
    ((1.0 - progress) / (1.0 - held)).min(1.0)
}

/// The working value that becomes 1 in a network: the HSI's largest.
pub(in crate::methods) fn peak(pair: &Pair) -> f32 {
    pair.hsi.fold(f32::MIN_POSITIVE, |most, value| most.max(value.abs()))
}

/// `share` for each pixel that is set, and 0 for the others.
pub(in crate::methods) fn shares(mask: &ArrayRef2<bool>, share: f32) -> Array1<f32> {
    mask.iter().map(|&set| if set { share } else { 0.0 }).collect()
}
