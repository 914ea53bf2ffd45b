//! The user's word on which value is nodata.

use ringfuse_core::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// What marks nodata in a file, whatever the file declares. As text it is a number or `none`.
///
/// NaN, infinities and a file's own mask or alpha band are nodata in either case.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Nodata {
    /// No number does.
    None,
    /// This number as it is stored, before any gain or offset, in any band.
    Value(f64),
}

impl Nodata {
    pub(super) fn value(self) -> Option<f64> {
        if let Self::Value(value) = self { Some(value) } else { None }
    }
}

impl fmt::Display for Nodata {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::None => f.write_str("none"),
            Self::Value(value) => write!(f, "{value}"),
        }
    }
}

impl FromStr for Nodata {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim().parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(Self::Value(value)),
            // What is not finite is nodata anyway.
            Ok(_) => Ok(Self::None),
            Err(_) if text.trim().eq_ignore_ascii_case("none") => Ok(Self::None),
            Err(_) => Err(Error::invalid(format!("'{text}' is no nodata value; write a number, or none"))),
        }
    }
}
