//! Named spectra, as a spectral library holds them.

use crate::packed;
use ndarray::Array2;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Debug, Serialize, Deserialize)]
pub struct Library {
    /// Its file's name.
    pub name: String,
    /// One for each column of `values`, in any order; `None` where the file only numbers its bands.
    pub wavelengths_nm: Option<Vec<f64>>,
    pub names: Vec<String>,
    /// A row for each name, with NaN where there is no value.
    #[serde(with = "packed")]
    pub values: Array2<f32>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub files: Vec<PathBuf>,
}

impl Library {
    pub fn is_sound(&self) -> bool {
        self.names.len() == self.values.nrows()
            && !self.values.is_empty()
            && self.wavelengths_nm.as_ref().is_none_or(|centres| centres.len() == self.values.ncols())
    }
}
