//! A cube to experiment on, prepared as the paper prepares its own.

use super::terminal;
use ringfuse_core::cube::Raster;
use ringfuse_core::{Cube, Degradation, Error, Labels, Loading, Result, Scene, SceneOptions, Window, updated};
use ringfuse_io::{Files, Input};
use std::path::PathBuf;
use std::sync::Arc;

/// The side of the paper's largest scene.
const LARGEST_SIDE: usize = 256;
/// The paper scales each cube to this peak.
const PEAK: f32 = 255.0;

pub struct Subject {
    /// Its own among the subjects, and fit for a file's name.
    pub name: String,
    pub cube: Arc<Cube>,
    /// The sample's classes.
    pub labels: Option<Labels>,
    pub files: Vec<PathBuf>,
    degradation: Degradation,
}

impl Subject {
    /// With no `inputs`, the sample.
    pub fn all(inputs: &[Input], degradation: &Degradation) -> Result<Vec<Self>> {
        if inputs.is_empty() {
            let sample = Self::new("sample".into(), &ringfuse_core::sample()?, degradation)?;
            return Ok(vec![Self { labels: Some(ringfuse_core::sample_labels()?), ..sample }]);
        }
        let one = |(index, input): (usize, &Input)| {
            let stem = input.path.file_stem().unwrap_or_default().to_string_lossy();
            let stem = stem.replace(|letter: char| !letter.is_alphanumeric(), "_");
            let name = if inputs.len() > 1 { format!("{}-{stem}", index + 1) } else { stem };
            Self::new(name, &*ringfuse_io::open(input)?, degradation)
        };
        inputs.iter().enumerate().map(one).collect()
    }

    fn new(name: String, raster: &dyn Raster, degradation: &Degradation) -> Result<Self> {
        let header = raster.header();
        terminal::warn(&header.warnings);
        let [rows, cols] = [header.height, header.width]
            .map(|size| size.saturating_sub(LARGEST_SIDE) / 2..size.min((size + LARGEST_SIDE) / 2));
        let window = Window::from_ranges(rows, cols);
        let values = raster.read(window)?;
        let of_band =
            |band: usize| values.index_axis(ndarray::Axis(0), band).fold(0.0, |most: f32, &value| most.max(value));
        let peak = header.good_bands().into_iter().map(of_band).fold(0.0, f32::max);
        if !peak.is_normal() {
            return Err(Error::file(
                &header.name,
                "has no value above zero in its middle, so it cannot be scaled to 0..255",
            ));
        }
        let cube = Arc::new(Cube::from_parts(header.cropped(window), values * (PEAK / peak)));
        let subject = Self { name, cube, labels: None, files: header.files.clone(), degradation: degradation.clone() };
        // A cube that cannot be degraded is refused before any work is done.
        terminal::warn(subject.at(30.0)?.warnings());
        Ok(subject)
    }

    /// Its pair with this much noise, and sensors that the methods are told.
    pub fn at(&self, snr_db: f64) -> Result<Scene> {
        let degradation = updated!(Degradation { snr_db: Some(snr_db), ..self.degradation.clone() });
        Scene::from_reference(self.cube.clone(), &degradation, &SceneOptions::default(), true, &Loading::new(&Files))
    }
}
