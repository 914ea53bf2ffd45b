//! What is worked out once for each finished run, to say how far to trust it.

use crate::app::job::{CHECKS, Job};
use crate::app::work::{Loaded, Run, Setup, Version, Work};
use ndarray::{Array2, Axis};
use ringfuse_core::analysis::Assessment;
use ringfuse_core::cube::{Cropped, Raster};
use ringfuse_core::run::Layer;
use ringfuse_core::{Error, Result, Scene, Stop, Window};
use std::sync::Arc;

/// The data, the run, and the part of the scene.
type RunKey = (Setup, Version, Window);

/// How a value is made.
pub enum Recipe<V> {
    /// From the run's settings, whichever of its tiles are held.
    OfSettings(fn(&Scene, &Run, &Stop) -> Result<V>),
    /// From its result, in the part of the scene that is [near](Work::near) the view.
    OfResult(fn(&Scene, &Run, Window, &Stop) -> Result<V>),
}

/// A value, or why there is none.
pub type Outcome<V> = std::result::Result<Arc<V>, String>;

/// A value for the run on show, made in the background. Those of the last `KEPT` runs are kept.
pub struct PerRun<V, const KEPT: usize> {
    done: Vec<(RunKey, Outcome<V>)>,
    key: Option<RunKey>,
    job: Option<Job<V>>,
}

impl<V, const KEPT: usize> Default for PerRun<V, KEPT> {
    fn default() -> Self {
        Self { done: Vec::new(), key: None, job: None }
    }
}

impl<V: Send + 'static, const KEPT: usize> PerRun<V, KEPT> {
    /// `None` until it is made. Work goes on only while nothing runs and the controls rest.
    pub fn get(&mut self, ctx: &egui::Context, work: &Work, loaded: &Loaded, recipe: Recipe<V>) -> Option<Outcome<V>> {
        if let Some(outcome) = Job::poll(&mut self.job, |()| ()) {
            self.keep(outcome);
        }
        let (near, is_quiet) = (work.near(loaded), work.is_quiet());
        let key = work.shown().map(|run| match recipe {
            Recipe::OfSettings(_) => (run.setup.clone(), run.identity(), loaded.scene.header().whole()),
            Recipe::OfResult(_) => (run.setup.clone(), run.version(), near),
        });
        if key != self.key || !is_quiet {
            (self.key, self.job) = (key, None);
        }
        let known = self.value();
        if let Some(run) = work.shown().filter(|_| known.is_none() && self.job.is_none() && is_quiet) {
            let (scene, run) = (loaded.scene.clone(), run.clone());
            self.job = Some(Job::spawn(ctx, move |stop, _| {
                CHECKS.run(|| match recipe {
                    Recipe::OfSettings(make) => make(&scene, &run, stop),
                    Recipe::OfResult(make) => make(&scene, &run, near, stop),
                })
            }));
        }
        known
    }

    /// Of the run that was last asked about.
    pub fn value(&self) -> Option<Outcome<V>> {
        self.done.iter().find(|(key, _)| Some(key) == self.key.as_ref()).map(|(_, outcome)| outcome.clone())
    }

    pub fn is_working(&self) -> bool {
        self.job.is_some()
    }

    /// Gives up on this run until it is [retried](Self::retry).
    pub fn stop(&mut self) {
        if self.job.take().is_some() {
            self.keep(Err(Error::invalid("it was stopped")));
        }
    }

    pub fn retry(&mut self) {
        self.done.retain(|(key, _)| Some(key) != self.key.as_ref());
    }

    fn keep(&mut self, outcome: Result<V>) {
        let outcome = outcome.map(Arc::new).map_err(|error| error.to_string());
        self.done.extend(self.key.clone().map(|key| (key, outcome)));
        self.done.drain(..self.done.len().saturating_sub(KEPT));
    }
}

pub struct Layers {
    /// The standard error of each value, on the whole grid; NaN far from the part that it was made for.
    pub errors: Box<dyn Raster>,
    /// For each pixel of that part, the sum of the bits of its quality flags.
    pub flags: Array2<u8>,
}

impl Layers {
    pub const RECIPE: Recipe<Self> = Recipe::OfResult(|scene, run, near, stop| {
        let layer = |layer: Layer| scene.layer(layer, &run.fusion.fused.near(near), stop);
        let flags = layer(Layer::Quality)?.read(near)?.index_axis_move(Axis(0), 0);
        Ok(Self { errors: Box::new(layer(Layer::Uncertainty)?), flags: flags.mapv(|sum| sum as u8) })
    });
}

/// For a scene that is too large to be assessed whole.
pub const NEAR_ASSESSMENT: Recipe<Assessment> = Recipe::OfResult(|scene, run, near, stop| {
    scene.check_result(&*run.fusion.fused)?;
    let fused = Cropped::share(run.fusion.fused.clone(), near, &scene.header().bands);
    scene.part(near)?.assess_accuracy_or_consistency(&*fused, stop)
});
