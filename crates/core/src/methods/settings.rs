//! The settings of one run.

use super::nctrf::{PRINTED_SCHEDULE, RANDOM_START};
use super::{Method, Parameter};
use crate::{Error, Rank, Result};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// How to fuse. The defaults need no tuning. The same scene and settings always give the same result.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Settings {
    /// The method.
    pub method: Method,
    /// The ring's rank; `None` chooses it from the data.
    pub rank: Option<Rank>,
    /// The weight of the spectral core's nuclear norm, for data scaled so that the HSI's bright end is 255.
    pub lambda: f64,
    /// Whether λ is chosen from the data, in place of `lambda`. The report gives the value.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub automatic_lambda: bool,
    /// The most iterations to run; `None` is the method's own number.
    pub iterations: Option<usize>,
    /// The relative change at which to stop early; 0 never does, and `None` is the method's own figure.
    pub tolerance: Option<f64>,
    /// The ridge on the cores of CTRF and NCTRF, on the same scale as λ; `None` sets it from the HSI's noise.
    pub decay: Option<f64>,
    /// How hard the guided ring is pulled towards its guide, beside a weight of 1 for each image.
    pub guide_weight: f64,
    /// Values for the method's own [parameters](Method::parameters), by name.
    pub parameters: BTreeMap<String, f64>,
    /// Seeds whatever is random in the start.
    pub seed: u64,
    /// The memory that a run may take; `None` is 2 GiB, or less if less is available. Tiles are sized to fit.
    pub memory_bytes: Option<u64>,
    /// The side of a tile in fine pixels; `None` chooses it, and leaves a small scene in one piece.
    pub tile: Option<usize>,
}

impl Default for Settings {
    fn default() -> Self {
        Self::new(Method::default())
    }
}

impl Settings {
    #[doc(hidden)]
    pub const MOST_LAMBDA: f64 = 1e12;

    /// The defaults for a method.
    pub fn new(method: Method) -> Self {
        Self {
            method,
            rank: None,
            lambda: 1e-3,
            automatic_lambda: false,
            iterations: None,
            tolerance: None,
            decay: None,
            guide_weight: 4.0,
            parameters: BTreeMap::new(),
            seed: 0,
            memory_bytes: None,
            tile: None,
        }
    }

    /// The algorithm as the paper prints it, at its rank for 30 dB: a random start, no ridge on the cores, and one ADMM
    /// step in each iteration. It is for teaching, and its results are poor.
    #[doc(hidden)]
    pub fn as_printed() -> Self {
        Self {
            rank: Some(Rank::new(4, 200, 4)),
            decay: Some(0.0),
            tolerance: Some(0.0),
            parameters: [RANDOM_START, PRINTED_SCHEDULE].map(|parameter| (parameter.name.into(), 1.0)).into(),
            ..Self::new(Method::NCTRF)
        }
    }

    /// [Those as printed](Self::as_printed), with whatever these state in their place.
    #[doc(hidden)]
    pub fn over_printed(self) -> Self {
        let printed = Self::as_printed();
        Self {
            method: printed.method,
            rank: self.rank.or(printed.rank),
            decay: self.decay.or(printed.decay),
            tolerance: self.tolerance.or(printed.tolerance),
            parameters: printed.parameters.into_iter().chain(self.parameters).collect(),
            ..self
        }
    }

    #[doc(hidden)]
    pub fn most_iterations(&self) -> usize {
        self.iterations.unwrap_or(self.method.0.iterations)
    }

    /// The value of one of the method's own parameters.
    #[doc(hidden)]
    pub fn parameter(&self, parameter: &Parameter) -> f64 {
        self.parameters.get(parameter.name).copied().unwrap_or(parameter.default)
    }

    /// Whether a parameter that is 0 or 1 is 1.
    pub(super) fn is_on(&self, parameter: &Parameter) -> bool {
        self.parameter(parameter) >= 0.5
    }

    /// Refuses values that make no sense.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        let within = |name: &str, value: f64, min: f64, max: f64| match (min..=max).contains(&value) {
            true => Ok(()),
            false => Err(Error::invalid(format!("{name} must be from {min} to {max}, not {value}"))),
        };
        within("λ", self.lambda, 0.0, Self::MOST_LAMBDA)?;
        within("the number of iterations", self.most_iterations() as f64, 1.0, 1e6)?;
        within("the tolerance", self.tolerance.unwrap_or(0.0), 0.0, 1.0)?;
        within("the decay", self.decay.unwrap_or(0.0), 0.0, 1e12)?;
        within("the guide's weight", self.guide_weight, 0.0, 1e6)?;
        within("a tile's side", self.tile.map_or(32.0, |side| side as f64), 32.0, 1e6)?;
        if self.rank.is_some_and(|rank| rank.sizes().contains(&0.0)) {
            return Err(Error::invalid("each part of the rank must be 1 or more"));
        }
        for (name, &value) in &self.parameters {
            let Some(parameter) = self.method.parameters().iter().find(|parameter| parameter.name == name) else {
                let names: Vec<&str> = self.method.parameters().iter().map(|parameter| parameter.name).collect();
                let known = if names.is_empty() { "none".into() } else { names.join(", ") };
                return Err(Error::invalid(format!("{} has no parameter '{name}'; it has {known}", self.method)));
            };
            within(name, value, parameter.min, parameter.max)?;
        }
        Ok(())
    }

    /// The flags of `ringfuse fuse` that give these settings.
    #[doc(hidden)]
    pub fn flags(&self) -> Vec<String> {
        let (controls, defaults) = (self.method.0.controls, Self::new(self.method));
        let mut flags = vec!["--method".into(), self.method.to_string()];
        let mut add = |flag: &str, value: Option<String>| {
            flags.extend(value.into_iter().flat_map(|value| [flag.to_owned(), value]))
        };
        add("--rank", controls.rank.then(|| self.rank.map_or("auto".into(), |rank| rank.to_string())));
        add(
            "--lambda",
            controls.lambda.then(|| if self.automatic_lambda { "auto".into() } else { self.lambda.to_string() }),
        );
        add("--decay", self.decay.filter(|_| controls.decay).map(|decay| decay.to_string()));
        add("--guide-weight", controls.guide_weight.then(|| self.guide_weight.to_string()));
        add("--iterations", self.iterations.map(|count| count.to_string()));
        add("--tolerance", self.tolerance.map(|tolerance| tolerance.to_string()));
        self.parameters.iter().for_each(|(name, value)| add("--set", Some(format!("{name}={value}"))));
        add("--seed", (self.seed != defaults.seed).then(|| self.seed.to_string()));
        add("--memory", self.memory_bytes.map(|bytes| format!("{bytes}B")));
        add("--tile", self.tile.map(|side| side.to_string()));
        flags
    }
}
