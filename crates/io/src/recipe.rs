//! How to get a scene, as plain data: what the command line's flags say, and what a session stores.

use crate::Input;
use crate::{Files, open::open_unless_stopped, tie_points_text};
use ringfuse_core::Response;
use ringfuse_core::cube::Raster;
use ringfuse_core::sensor::{Edges, Psf};
use ringfuse_core::text::band_list;
use ringfuse_core::{Degradation, LoadProgress, LoadStep, Loading, Result, Scene, SceneOptions, Stop, updated};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recipe {
    pub source: Source,
    pub options: SceneOptions,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    /// Two measured images.
    Pair { hsi: Input, msi: Input, reference: Option<Input> },
    /// One cube, degraded; with no `reference`, the embedded sample. If `blind`, the solver is not told the sensors.
    Simulated { reference: Option<Input>, degradation: Degradation, blind: bool },
}

impl Recipe {
    /// What the window degrades a cube by until it is told otherwise: ratio 4 and 30 dB.
    pub fn usual_degradation() -> Degradation {
        updated!(Degradation { snr_db: Some(30.0), ..Degradation::default() })
    }

    pub fn has_reference(&self) -> bool {
        !matches!(self.source, Source::Pair { reference: None, .. })
    }

    pub fn load(&self, stop: &Stop, observer: &(dyn Fn(LoadProgress) + Sync)) -> Result<Scene> {
        let loading = Loading { host: &Files, stop: stop.clone(), observer };
        let opened = |input: &Input, share: f32| {
            loading.reach(LoadStep::Opening, share).and_then(|()| open_unless_stopped(input, stop))
        };
        match &self.source {
            Source::Pair { hsi, msi, reference } => {
                let (hsi, msi) = (opened(hsi, 0.0)?, opened(msi, 0.5)?);
                let reference = reference.as_ref().map(|input| opened(input, 0.8)).transpose()?;
                Scene::from_rasters(hsi, msi, reference, &self.options, &loading)
            }
            Source::Simulated { reference, degradation, blind } => {
                let reference: Arc<dyn Raster> = match reference {
                    Some(input) => opened(input, 0.0)?,
                    None => Arc::new(ringfuse_core::sample()?),
                };
                Scene::from_reference(reference, degradation, &self.options, !blind, &loading)
            }
        }
    }

    pub fn is_sample(&self) -> bool {
        matches!(self.source, Source::Simulated { reference: None, .. })
    }

    /// Every path that the recipe names.
    pub fn paths_mut(&mut self) -> Vec<&mut std::path::PathBuf> {
        let options = &mut self.options;
        let (inputs, simulated) = match &mut self.source {
            Source::Pair { hsi, msi, reference } => (vec![Some(hsi), Some(msi), reference.as_mut()], None),
            Source::Simulated { reference, degradation, .. } => {
                (vec![reference.as_mut()], Some((&mut degradation.response, &mut degradation.psf)))
            }
        };
        let sensors =
            simulated.into_iter().chain([(&mut options.response, &mut options.psf)]).flat_map(|(response, psf)| {
                let table = if let Response::Table(path) = response { Some(path) } else { None };
                table.into_iter().chain(if let Some(Psf::File(path)) = psf { Some(path) } else { None })
            });
        inputs.into_iter().flatten().flat_map(Input::paths_mut).chain(sensors).collect()
    }

    /// The flags that give this recipe on the command line.
    pub fn flags(&self) -> Vec<String> {
        let mut flags = Vec::new();
        let mut add = |flag: &str, value: Option<String>| {
            flags.extend(value.into_iter().flat_map(|value| [format!("--{flag}"), value]))
        };
        let (inputs, (blur, psf, edges), response) = match &self.source {
            Source::Pair { hsi, msi, reference } => (
                vec![
                    ("hsi", "", Some(hsi)),
                    ("msi", "msi-", Some(msi)),
                    ("reference", "reference-", reference.as_ref()),
                ],
                (self.options.blur, &self.options.psf, self.options.edges),
                &self.options.response,
            ),
            Source::Simulated { reference, degradation, .. } => {
                add("ratio", Some(degradation.ratio.to_string()));
                add("snr", degradation.snr_db.map(|snr| snr.to_string()).or(reference.is_none().then(|| "inf".into())));
                add("noise-seed", (degradation.seed != 0).then(|| degradation.seed.to_string()));
                (
                    vec![("reference", "", reference.as_ref())],
                    (degradation.blur, &degradation.psf, degradation.edges),
                    &degradation.response,
                )
            }
        };
        for (flag, prefix, input) in inputs.into_iter().filter_map(|(flag, prefix, input)| Some((flag, prefix, input?)))
        {
            add(flag, Some(input.path.display().to_string()));
            input.flags().into_iter().for_each(|(flag, value)| add(&format!("{prefix}{flag}"), value));
        }
        add("psf", Some(psf.as_ref().map_or(blur.to_string(), Psf::to_string)));
        add("edges", (edges != Edges::Auto).then(|| edges.to_string()));
        self.options.without.iter().for_each(|step| add("without", Some(step.to_string())));
        add("srf", (*response != Response::Estimate).then(|| response.to_string()));
        let SceneOptions { skip_bands, use_bands, skip_msi_bands, window, .. } = &self.options;
        for (flag, bands) in [("skip-bands", skip_bands), ("use-bands", use_bands), ("skip-msi-bands", skip_msi_bands)]
        {
            add(flag, (!bands.is_empty()).then(|| band_list(bands).replace('–', "-").replace(' ', "")));
        }
        add("window", window.map(|window| window.to_string()));
        let SceneOptions { conflicts, register, tie_points, force, .. } = &self.options;
        add("conflicts", (*conflicts != ringfuse_core::Conflicts::default()).then(|| conflicts.to_string()));
        add("register", register.map(|register| register.to_string()));
        add("tie-points", (!tie_points.is_empty()).then(|| tie_points_text(tie_points)));
        flags.extend(force.then(|| "--force".into()));
        flags.extend(self.is_sample().then(|| "--sample".into()));
        flags.extend(matches!(self.source, Source::Simulated { blind: true, .. }).then(|| "--blind".into()));
        flags
    }
}
