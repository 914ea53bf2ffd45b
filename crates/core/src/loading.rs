//! Watching and stopping the work that makes a scene.

use crate::{ArraysOnly, Host, Result, Stop};
use std::fmt;

/// What is being done to make a scene, in the order in which it is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum LoadStep {
    /// The files are opened, or one cube is degraded into a pair.
    Opening,
    /// The HSI is searched for faults of its detector.
    Inspecting,
    /// The HSI's stated place on the MSI is checked and refined.
    Registering,
    /// Other shifts, scales and angles are tried.
    Searching,
    /// The blur, the response and the noise are estimated.
    Surveying,
}

impl fmt::Display for LoadStep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Opening => "reading the images",
            Self::Inspecting => "inspecting the HSI",
            Self::Registering => "placing the HSI on the MSI",
            Self::Searching => "searching for the HSI's place",
            Self::Surveying => "estimating the sensors",
        })
    }
}

/// How far the making of a scene has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct LoadProgress {
    /// What is being done.
    pub step: LoadStep,
    /// The share of that step that is done, from 0 to 1. A search that finds its answer ends short of 1.
    pub fraction: f32,
}

/// Who serves, watches and may stop the making of a scene.
#[derive(Clone)]
pub struct Loading<'a> {
    pub host: &'static dyn Host,
    pub stop: Stop,
    pub observer: &'a (dyn Fn(LoadProgress) + Sync),
}

impl Loading<'_> {
    /// One that nobody watches or stops.
    pub fn new(host: &'static dyn Host) -> Self {
        Self { host, stop: Stop::default(), observer: &|_| () }
    }

    /// Tells the observer, and ends the work if that has been asked.
    pub fn reach(&self, step: LoadStep, fraction: f32) -> Result<()> {
        (self.observer)(LoadProgress { step, fraction });
        self.stop.check()
    }
}

impl Default for Loading<'_> {
    fn default() -> Self {
        Self::new(&ArraysOnly)
    }
}
