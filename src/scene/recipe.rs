//! How to get a scene, as plain data: what the command line's flags say, and what a session stores.

use super::{Scene, SceneOptions};
use crate::cube::Raster;
use crate::{Degradation, Error, Input, Result, io};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Recipe {
    pub source: Source,
    pub options: SceneOptions,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Source {
    /// Two measured images.
    Pair { hsi: Input, msi: Input, reference: Option<Input> },
    /// One cube, degraded; with no `reference`, the embedded sample. If `blind`, the solver is not told the sensors.
    Simulated { reference: Option<Input>, degradation: Degradation, blind: bool },
}

impl Recipe {
    /// What the window degrades a cube by until it is told otherwise: ratio 4 and 30 dB.
    #[cfg(feature = "window")]
    pub fn usual_degradation() -> Degradation {
        Degradation { snr_db: Some(30.0), ..Degradation::default() }
    }

    #[cfg(feature = "window")]
    pub fn has_reference(&self) -> bool {
        !matches!(self.source, Source::Pair { reference: None, .. })
    }

    pub fn load(&self) -> Result<Scene> {
        match &self.source {
            Source::Pair { hsi, msi, reference } => Scene::open(hsi, msi, reference.as_ref(), &self.options),
            Source::Simulated { reference, degradation, blind } => {
                let reference: Arc<dyn Raster> = match reference {
                    Some(input) => io::open(input)?,
                    None => Arc::new(io::sample()?),
                };
                Scene::simulated_from_raster(reference, degradation, &self.options, !blind)
            }
        }
    }

    pub fn is_sample(&self) -> bool {
        matches!(self.source, Source::Simulated { reference: None, .. })
    }

    /// Every path that the recipe names.
    #[cfg(feature = "window")]
    pub fn paths_mut(&mut self) -> Vec<&mut std::path::PathBuf> {
        let (inputs, simulated) = match &mut self.source {
            Source::Pair { hsi, msi, reference } => (vec![Some(hsi), Some(msi), reference.as_mut()], None),
            Source::Simulated { reference, degradation, .. } => {
                (vec![reference.as_mut()], Some(&mut degradation.response))
            }
        };
        let tables = simulated.into_iter().chain([&mut self.options.response]).filter_map(|response| match response {
            crate::Response::Table(path) => Some(path),
            _ => None,
        });
        inputs
            .into_iter()
            .flatten()
            .flat_map(|input| [Some(&mut input.path), input.wavelengths.as_mut()])
            .flatten()
            .chain(tables)
            .collect()
    }

    /// The flags that give this recipe on the command line.
    #[cfg(any(feature = "window", test))]
    pub fn flags(&self) -> Vec<String> {
        let mut flags = Vec::new();
        let mut add = |flag: &str, value: Option<String>| {
            flags.extend(value.into_iter().flat_map(|value| [format!("--{flag}"), value]))
        };
        let (inputs, blur, response) = match &self.source {
            Source::Pair { hsi, msi, reference } => (
                vec![
                    ("hsi", "", Some(hsi)),
                    ("msi", "msi-", Some(msi)),
                    ("reference", "reference-", reference.as_ref()),
                ],
                self.options.blur,
                &self.options.response,
            ),
            Source::Simulated { reference, degradation, .. } => {
                add("ratio", Some(degradation.ratio.to_string()));
                add("snr", degradation.snr_db.map(|snr| snr.to_string()).or(reference.is_none().then(|| "inf".into())));
                add("noise-seed", (degradation.seed != 0).then(|| degradation.seed.to_string()));
                (vec![("reference", "", reference.as_ref())], degradation.blur, &degradation.response)
            }
        };
        for (flag, prefix, input) in inputs.into_iter().filter_map(|(flag, prefix, input)| Some((flag, prefix, input?)))
        {
            add(flag, Some(input.path.display().to_string()));
            add(&format!("{prefix}variable"), input.variable.clone());
            add(&format!("{prefix}axes"), input.axes.map(|axes| axes.to_string()));
            add(&format!("{prefix}nodata"), input.nodata.map(|nodata| nodata.to_string()));
            add(&format!("{prefix}wavelengths"), input.wavelengths.as_ref().map(|path| path.display().to_string()));
        }
        add("psf", Some(blur.to_string()));
        add("srf", (*response != crate::Response::Estimate).then(|| response.to_string()));
        let SceneOptions { skip_bands, use_bands, skip_msi_bands, window, .. } = &self.options;
        for (flag, bands) in [("skip-bands", skip_bands), ("use-bands", use_bands), ("skip-msi-bands", skip_msi_bands)]
        {
            add(flag, (!bands.is_empty()).then(|| io::band_list(bands).replace('–', "-").replace(' ', "")));
        }
        add("window", window.map(|window| window.to_string()));
        let SceneOptions { conflicts, register, tie_points, force, .. } = &self.options;
        add("conflicts", (*conflicts != crate::Conflicts::default()).then(|| conflicts.to_string()));
        add("register", register.map(|register| register.to_string()));
        add("tie-points", (!tie_points.is_empty()).then(|| crate::geometry::tie_points_text(tie_points)));
        flags.extend(force.then(|| "--force".into()));
        flags.extend(self.is_sample().then(|| "--sample".into()));
        flags.extend(matches!(self.source, Source::Simulated { blind: true, .. }).then(|| "--blind".into()));
        flags
    }
}

/// Band indices from 0, from a list as users write it: counted from 1, with ranges, such as `1-3,7`.
pub(crate) fn parse_band_list(text: &str) -> Result<Vec<usize>> {
    let mut bands = Vec::new();
    for part in text.split([',', ';']).map(str::trim).filter(|part| !part.is_empty()) {
        let (first, last) = part.split_once(['-', '–']).unwrap_or((part, part));
        match (first.trim().parse::<u16>(), last.trim().parse::<u16>()) {
            (Ok(first), Ok(last)) if 0 < first && first <= last => {
                bands.extend(usize::from(first) - 1..usize::from(last))
            }
            _ => {
                return Err(Error::invalid(format!(
                    "'{part}' is no band or range of bands; count from 1, as in 1-3,7"
                )));
            }
        }
    }
    bands.sort_unstable();
    bands.dedup();
    Ok(bands)
}
