//! Naming a method.

use super::{SPECS, Spec};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// A fusion method. Parse one from its name, as in `"nctrf".parse()`; the default is `guided`.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Method(pub(crate) &'static Spec);

/// A number that one method takes, beside those in [`Settings`](super::Settings).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// As `--set NAME=VALUE` takes it.
    pub name: &'static str,
    /// What it does, in plain words.
    pub help: &'static str,
    /// Its value unless it is set.
    pub default: f64,
    /// The least value allowed.
    pub min: f64,
    /// The greatest value allowed.
    pub max: f64,
    /// Whether it is a count. Other parameters are best varied on a logarithmic scale.
    pub whole: bool,
}

impl Method {
    #[doc(hidden)]
    pub const GUIDED: Self = Self(&super::guided::SPEC);
    pub(crate) const CUBIC: Self = Self(&super::cubic::SPEC);
    #[doc(hidden)]
    pub const LOCAL_NCTRF: Self = Self(&super::local_nctrf::SPEC);
    #[doc(hidden)]
    pub const NCTRF: Self = Self(&super::nctrf::NCTRF);
    #[doc(hidden)]
    pub const CTRF: Self = Self(&super::nctrf::CTRF);

    #[doc(hidden)]
    pub fn spec(self) -> &'static Spec {
        self.0
    }

    /// Every method.
    pub fn all() -> Vec<Self> {
        SPECS.iter().map(|&spec| Self(spec)).collect()
    }

    /// The name that it is parsed from.
    pub fn name(self) -> &'static str {
        self.0.name
    }

    /// What it does, in one sentence.
    pub fn summary(self) -> &'static str {
        self.0.summary
    }

    /// Its own parameters.
    pub fn parameters(self) -> &'static [Parameter] {
        self.0.parameters
    }

    /// Whether it fits a tensor ring, or several, and so has a rank.
    pub fn is_ring(self) -> bool {
        self.0.controls.rank
    }

    /// Whether it trains a network, which is slow and has no point at which it has converged.
    #[doc(hidden)]
    pub fn trains(self) -> bool {
        self.0.controls.training
    }
}

impl Default for Method {
    fn default() -> Self {
        Self::GUIDED
    }
}

impl PartialEq for Method {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Method {}

impl fmt::Debug for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::all().into_iter().find(|method| method.name().eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            let names: Vec<&str> = SPECS.iter().map(|spec| spec.name).collect();
            Error::invalid(format!("'{text}' is no method; the methods are {}", names.join(", ")))
        })
    }
}

impl TryFrom<String> for Method {
    type Error = Error;

    fn try_from(name: String) -> Result<Self> {
        name.parse()
    }
}

impl From<Method> for String {
    fn from(method: Method) -> Self {
        method.name().into()
    }
}
