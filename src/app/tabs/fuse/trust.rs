//! What is worked out once for each finished run, to say how far to trust it.

use crate::app::job::Job;
use crate::app::tabs::pictures::band_of;
use crate::app::work::{Loaded, Run, Setup, Work};
use ndarray::Array2;
use ringfuse_core::cube::Raster;
use ringfuse_core::run::Layer;
use ringfuse_core::{Error, Result, Scene, Stop};
use std::sync::Arc;

/// The data, and the run's version.
type RunKey = (Setup, (u32, u64));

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
    /// `None` until it is made. Nothing starts while runs go on, and work for another run is dropped.
    pub fn get(
        &mut self,
        ctx: &egui::Context,
        work: &Work,
        loaded: &Loaded,
        make: fn(&Scene, &Run, &Stop) -> Result<V>,
    ) -> Option<Outcome<V>> {
        if let Some(outcome) = Job::poll(&mut self.job, |()| ()) {
            self.keep(outcome);
        }
        let key = work.shown().map(|run| (run.setup.clone(), run.version()));
        if key != self.key {
            (self.key, self.job) = (key, None);
        }
        let known = self.value();
        let is_quiet = work.runs.progress().is_none() && !work.runs.has_queue();
        if let Some(run) = work.shown().filter(|_| known.is_none() && self.job.is_none() && is_quiet) {
            let (scene, run) = (loaded.scene.clone(), run.clone());
            self.job = Some(Job::spawn(ctx, move |stop, _| make(&scene, &run, stop)));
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
    /// The standard error of each value.
    pub errors: Box<dyn Raster>,
    /// The sum of the bits of each pixel's quality flags.
    pub flags: Array2<u8>,
}

impl Layers {
    pub fn of(scene: &Scene, run: &Run, stop: &Stop) -> Result<Self> {
        let layer = |layer: Layer| scene.layer(layer, &run.fusion.fused, stop);
        Ok(Self {
            errors: Box::new(layer(Layer::Uncertainty)?),
            flags: band_of(&layer(Layer::Quality)?, 0)?.mapv(|sum| sum as u8),
        })
    }
}
