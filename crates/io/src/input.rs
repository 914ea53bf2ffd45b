//! What the user says of a file to be read.

use crate::{AxisOrder, Nodata};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

/// A cube on disk, with the choices that its file leaves open.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Input {
    /// The file, either file of an ENVI pair, a product's folder or metadata, or a folder with one image for each band.
    pub path: PathBuf,
    /// Which array of a MATLAB, netCDF or HDF5 file to read. Several, separated by commas, are stacked.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variable: Option<String>,
    /// The meaning of a bare array's axes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub axes: Option<AxisOrder>,
    /// A list of wavelengths to use in place of the file's own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub wavelengths: Option<PathBuf>,
    /// What marks nodata, in place of what the file declares or seems to use.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodata: Option<Nodata>,
    /// A dark reference, to be subtracted: a few lines of the cube's width, a whole frame, or one spectrum.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub dark: Option<PathBuf>,
    /// A white reference, in the same forms. Values become `(counts − dark) / (white − dark)`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub white: Option<PathBuf>,
}

impl Input {
    /// Every path that it names.
    pub(crate) fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [Some(&mut self.path), self.wavelengths.as_mut(), self.dark.as_mut(), self.white.as_mut()].into_iter().flatten()
    }

    /// The command line's flags for how it is read, with their values where it has them.
    pub(crate) fn flags(&self) -> Vec<(&'static str, Option<String>)> {
        let shown = |path: &Option<PathBuf>| path.as_ref().map(|path| path.display().to_string());
        vec![
            ("variable", self.variable.clone()),
            ("axes", self.axes.map(|axes| axes.to_string())),
            ("nodata", self.nodata.map(|nodata| nodata.to_string())),
            ("wavelengths", shown(&self.wavelengths)),
            ("dark", shown(&self.dark)),
            ("white", shown(&self.white)),
        ]
    }

    /// The cube at `path`, with every choice left to the reader.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), variable: None, axes: None, wavelengths: None, nodata: None, dark: None, white: None }
    }

    /// The warning for a format that has no variables and fixed axes, if either was chosen.
    pub(super) fn unused_choices(&self) -> Option<String> {
        let warning = "the variable and axis order were ignored, as this format fixes both";
        (self.variable.is_some() || self.axes.is_some()).then(|| warning.into())
    }
}
