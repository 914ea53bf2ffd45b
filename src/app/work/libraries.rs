//! The spectral libraries that are open, and their spectra on the bands of the data on show.

use super::{Loaded, Setup};
use crate::app::job::Derived;
use crate::app::text::short;
use ringfuse_core::Result;
use ringfuse_core::analysis::spectra::{resample, unit_factor};
use ringfuse_core::cube::Library;
use ringfuse_core::linalg::median;
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The side of the middle of the HSI, from which its usual value is taken.
const SAMPLE_SIDE: usize = 256;

#[derive(Clone, Serialize, Deserialize)]
pub struct OpenLibrary {
    pub library: Arc<Library>,
    /// What its values are multiplied by; `None` to guess.
    pub factor: Option<f64>,
}

impl PartialEq for OpenLibrary {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.library, &other.library) && self.factor == other.factor
    }
}

/// A spectrum on the cube's bands and in its units.
#[derive(Clone, Serialize, Deserialize)]
pub struct Spectrum {
    pub name: String,
    /// What the library's values were multiplied by.
    pub factor: f64,
    #[serde(deserialize_with = "null_as_nan")]
    pub values: Arc<[f64]>,
}

/// JSON has no NaN, so a band without a value is written as null.
fn null_as_nan<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Arc<[f64]>, D::Error> {
    Ok(Vec::<Option<f64>>::deserialize(deserializer)?.into_iter().map(|value| value.unwrap_or(f64::NAN)).collect())
}

/// NaN equals NaN here, so that a spectrum can be a key.
impl PartialEq for Spectrum {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
            && self.values.iter().map(|value| value.to_bits()).eq(other.values.iter().map(|value| value.to_bits()))
    }
}

impl Spectrum {
    /// Its name, cut to leave room in a legend for what follows it.
    pub fn short_name(&self) -> String {
        const MOST_LETTERS: usize = 28;
        let cut = self.name.chars().nth(MOST_LETTERS).map(|_| '…');
        self.name.chars().take(MOST_LETTERS).chain(cut).collect()
    }

    /// Where it is from, for a legend.
    pub fn origin(&self) -> String {
        if self.factor == 1.0 { "library".into() } else { format!("library ×{}", short(self.factor)) }
    }
}

pub type LibraryKey = (Setup, Vec<OpenLibrary>);

pub struct Resampled {
    pub key: LibraryKey,
    /// Of all libraries; no two have one name.
    pub spectra: Vec<Spectrum>,
    /// For each library, its factor, or why it cannot be used.
    pub factors: Vec<Result<f64>>,
}

#[derive(Default)]
pub struct Libraries {
    pub open: Vec<OpenLibrary>,
    resampled: Derived<LibraryKey, Resampled>,
}

impl Libraries {
    /// One that is opened again takes its earlier place.
    pub fn add(&mut self, library: Arc<Library>) {
        self.open.retain(|open| {
            open.library.name != library.name || (open.library.files != library.files && !open.library.files.is_empty())
        });
        self.open.push(OpenLibrary { library, factor: None });
    }

    /// `None` with no library, or until they fit the data on show.
    pub fn on(&mut self, ctx: &egui::Context, loaded: &Arc<Loaded>) -> Option<Arc<Resampled>> {
        let (key, shared) = ((loaded.setup.clone(), self.open.clone()), loaded.clone());
        self.open.first()?;
        self.resampled.get(ctx, key.clone(), move |key, _| resampled(&shared, key)).filter(|made| made.key == key)
    }

    pub fn error(&self) -> Option<&ringfuse_core::Error> {
        self.resampled.error()
    }
}

fn resampled(loaded: &Loaded, key: &LibraryKey) -> Result<Resampled> {
    let (scene, mut spectra, mut names) = (&loaded.scene, Vec::new(), std::collections::HashSet::new());
    let sample =
        scene.aligned.hsi.read_bands(scene.aligned.under(scene.middle(SAMPLE_SIDE)).1, &scene.header().good_bands())?;
    let usual = median(
        sample
            .iter()
            .step_by((sample.len() / 100_000) | 1)
            .map(|&value| f64::from(value))
            .filter(|value| !value.is_nan()),
    );
    let add = |open: &OpenLibrary| {
        let all = resample(&open.library, &scene.header().bands)?;
        let factor = open.factor.unwrap_or_else(|| unit_factor(usual, &all));
        for (name, values) in open.library.names.iter().zip(all) {
            let mut spellings = std::iter::once(name.clone()).chain((2..).map(|count| format!("{name} ({count})")));
            let name = spellings.find(|name| names.insert(name.clone())).expect("there is no end of spellings");
            spectra.push(Spectrum { name, factor, values: values.into_iter().map(|value| factor * value).collect() });
        }
        Ok(factor)
    };
    let factors = key.1.iter().map(add).collect();
    Ok(Resampled { key: key.clone(), spectra, factors })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_spectrum_keeps_its_gaps() {
        let spectrum = Spectrum { name: "clay".into(), factor: 0.01, values: [0.1, f64::NAN, 0.3].into() };
        assert!(serde_json::from_str::<Spectrum>(&serde_json::to_string(&spectrum).unwrap()).unwrap() == spectrum);
    }
}
