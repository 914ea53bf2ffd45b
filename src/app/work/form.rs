//! The data as the sidebar edits it: like a recipe, but it may be incomplete.

use super::{Role, Setup};
use ringfuse_core::{Degradation, Psf, Response, SceneOptions, Window};
use ringfuse_io::{Input, Recipe, Source};
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq)]
pub struct DataForm {
    /// Whether the pair is made by degrading the reference; the sample, if there is none.
    pub simulated: bool,
    /// Whether the reference is only looked at, and no pair is made of it.
    pub viewing: bool,
    pub hsi: Option<Input>,
    pub msi: Option<Input>,
    pub reference: Option<Input>,
    pub degradation: Degradation,
    pub blind: bool,
    pub options: SceneOptions,
    pub part: Option<Window>,
    /// What the files held when they were last loaded.
    pub contents: Vec<ringfuse_io::store::Digest>,
}

/// An empty form for two measured images.
impl Default for DataForm {
    fn default() -> Self {
        let (degradation, options) = (Recipe::usual_degradation(), SceneOptions::default());
        Self {
            simulated: false,
            viewing: false,
            contents: Vec::new(),
            hsi: None,
            msi: None,
            reference: None,
            degradation,
            blind: false,
            options,
            part: None,
        }
    }
}

impl DataForm {
    pub fn sample() -> Self {
        Self { simulated: true, ..Self::default() }
    }

    pub fn of(setup: &Setup) -> Self {
        let form = Self {
            options: setup.recipe.options.clone(),
            part: setup.part,
            viewing: setup.viewing,
            contents: setup.contents.clone(),
            ..Self::default()
        };
        match setup.recipe.source.clone() {
            Source::Pair { hsi, msi, reference } => Self { hsi: Some(hsi), msi: Some(msi), reference, ..form },
            Source::Simulated { reference, degradation, blind } => {
                Self { simulated: true, reference, degradation, blind, ..form }
            }
        }
    }

    /// `None` while an image is missing.
    pub fn setup(&self) -> Option<Setup> {
        let (reference, mut options) = (self.reference.clone(), self.options.clone());
        let source = if self.simulated {
            (options.blur, options.response) = Default::default();
            (options.psf, options.edges) = Default::default();
            (options.register, options.tie_points) = Default::default();
            Source::Simulated { reference, degradation: self.degradation.clone(), blind: self.blind }
        } else {
            Source::Pair { hsi: self.hsi.clone()?, msi: self.msi.clone()?, reference }
        };
        Some(Setup {
            recipe: Recipe { source, options },
            part: self.part,
            viewing: self.simulated && self.viewing,
            contents: self.contents.clone(),
        })
    }

    /// The HSI and the MSI, if both are measured and named.
    pub fn pair(&self) -> Option<[&Input; 2]> {
        Some([self.hsi.as_ref()?, self.msi.as_ref()?]).filter(|_| !self.simulated)
    }

    /// A cube that was only looked at becomes the HSI of a pair, and the other way round.
    pub fn choose_mode(&mut self, simulated: bool, viewing: bool) {
        if self.simulated && self.viewing && !simulated && self.hsi.is_none() {
            self.hsi = self.reference.take();
        } else if viewing && !self.simulated && self.reference.is_none() {
            self.reference = self.hsi.clone();
        } else if !simulated && self.reference == self.hsi {
            self.reference = None;
        }
        (self.simulated, self.viewing) = (simulated, viewing);
    }

    /// The response that the sidebar's control stands for.
    pub fn response_mut(&mut self) -> &mut Response {
        if self.simulated { &mut self.degradation.response } else { &mut self.options.response }
    }

    /// The blur's weights that the sidebar's control stands for.
    pub fn psf_mut(&mut self) -> &mut Option<Psf> {
        if self.simulated { &mut self.degradation.psf } else { &mut self.options.psf }
    }

    /// The dark or the white reference of the file that has the HSI's bands.
    pub fn calibration_mut(&mut self, role: Role) -> Option<&mut Option<PathBuf>> {
        match (self.main_input_mut()?, role) {
            (input, Role::Dark) => Some(&mut input.dark),
            (input, Role::White) => Some(&mut input.white),
            _ => None,
        }
    }

    /// The file that has the HSI's bands.
    pub fn main_input_mut(&mut self) -> Option<&mut Input> {
        if self.simulated { self.reference.as_mut() } else { self.hsi.as_mut() }
    }
}
