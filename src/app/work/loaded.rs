//! A scene that is ready to show.

use super::Work;
use ringfuse_core::cube::Raster;
use ringfuse_core::{Error, LoadProgress, Result, Scene, Stop, Window};
use ringfuse_io::store::Digest;
use ringfuse_io::{Recipe, Source};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::sync::Arc;

/// A scene of more values, pixels times bands, or of more pixels than these is large.
const MOST_VALUES: usize = 260_000_000;
const MOST_PIXELS: usize = 2_000_000;

/// Everything about the data that a run's result depends on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    pub recipe: Recipe,
    /// The rectangle of the scene that is worked on, if not all of it.
    pub part: Option<Window>,
    /// Whether the recipe's one cube is only looked at.
    #[serde(default)]
    pub viewing: bool,
    /// What each of the recipe's paths held.
    #[serde(default)]
    pub contents: Vec<Digest>,
}

impl Setup {
    pub fn paths(&self) -> Vec<PathBuf> {
        self.recipe.clone().paths_mut().into_iter().map(|path| path.clone()).collect()
    }

    /// Whether one of its files held something else than it does in `now`.
    pub fn is_stale(&self, now: &Self) -> bool {
        let now: Vec<(PathBuf, &Digest)> = now.paths().into_iter().zip(&now.contents).collect();
        self.paths()
            .iter()
            .zip(&self.contents)
            .any(|(path, held)| now.iter().any(|now| now.0 == *path && now.1 != held))
    }

    /// Whether both are of the same pixels of the same two images, so that their errors can be compared.
    pub fn has_same_images(&self, other: &Self) -> bool {
        (&self.recipe.source, self.part, self.recipe.options.window)
            == (&other.recipe.source, other.part, other.recipe.options.window)
            && !self.is_stale(other)
    }
}

pub struct Loaded {
    pub setup: Setup,
    pub whole: Arc<Scene>,
    /// The rectangle, or the whole scene.
    pub scene: Arc<Scene>,
}

impl Loaded {
    /// Reuses the `current` scene if only the rectangle differs.
    pub fn new(
        mut setup: Setup,
        current: Option<&Self>,
        stop: &Stop,
        observer: &(dyn Fn(LoadProgress) + Sync),
    ) -> Result<Self> {
        setup.contents = setup.paths().iter().map(|path| Digest::of(path)).collect::<Result<_>>()?;
        let is_current = |current: &&Self| Setup { part: setup.part, ..current.setup.clone() } == setup;
        let whole = match (current.filter(is_current), &setup.recipe.source) {
            (Some(current), _) => current.whole.clone(),
            (_, Source::Simulated { reference, .. }) if setup.viewing => {
                Arc::new(super::lone_cube::scene(reference.as_ref(), &setup.recipe.options)?)
            }
            _ => Arc::new(setup.recipe.load(stop, observer)?),
        };
        setup.part = setup.part.and_then(|part| part.intersection(&whole.header().whole()));
        let scene = setup.part.map(|part| whole.part(part).map(Arc::new)).transpose()?.unwrap_or_else(|| whole.clone());
        Ok(Self { setup, whole, scene })
    }

    /// The cube, if it is only looked at.
    pub fn lone_cube(&self) -> Option<Arc<dyn Raster>> {
        self.setup.viewing.then(|| self.scene.aligned.hsi.clone())
    }

    /// What is doubtful about the data.
    pub fn warnings(&self) -> &[String] {
        if self.setup.viewing { &self.scene.aligned.hsi.header().warnings } else { self.scene.warnings() }
    }

    /// Whether it would take too long to score all of a result, or to work out all of its standard errors.
    pub fn is_large(&self) -> bool {
        let header = self.scene.header();
        header.whole().pixels() > MOST_PIXELS.min(MOST_VALUES / header.bands.len())
    }

    /// A pixel of the whole MSI as one of the scene on show, if it lies there.
    pub fn scene_pixel(&self, [col, row]: [usize; 2]) -> Option<[usize; 2]> {
        let window = self.scene.aligned.msi_window;
        (window.cols().contains(&col) && window.rows().contains(&row)).then(|| [col - window.col, row - window.row])
    }

    pub fn msi_pixel(&self, [col, row]: [usize; 2]) -> [usize; 2] {
        [col + self.scene.aligned.msi_window.col, row + self.scene.aligned.msi_window.row]
    }
}

impl Work {
    /// Why the sidebar's data could not be loaded, if they could not.
    pub fn load_failure(&self) -> Option<&Error> {
        self.load_errors.last().filter(|_| self.form.setup().is_some() && self.form_is_ahead())
    }
}
