//! What a session keeps of the Materials tab. A layer is kept as its recipe, and worked out again when it is shown.

use super::fuse::Pane;
use ringfuse_core::Result;
use ringfuse_core::materials::Classifier;
use serde::{Deserialize, Serialize};

/// The most bands that a layer may have here, since each is held whole and as a picture.
pub const MOST_BANDS: usize = 24;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    pub task: Task,
    pub cube: Subject,
    pub classifier: Classifier,
    /// Whether the map is of the libraries' spectra, in place of the classes.
    pub by_library: bool,
    /// The names of the classes and spectra that are not unmixed into or matched against.
    pub left_out: Vec<String>,
    /// The names of the two classes whose distance is plotted; `None` is the least separable.
    pub pair: Option<[String; 2]>,
    pub layers: Vec<Layer>,
    /// The id of the layer that is being looked at.
    pub chosen: u32,
    pub panes: [Content; 2],
    /// The pane of the Fuse tab that shows what the second one here does.
    pub in_fuse: Option<Pane>,
    /// The scatter plot's x and y; `None` is red, and near infrared.
    pub axes: [Option<Quantity>; 2],
    pub colours_by_class: bool,
    /// The lasso's corners, in the values of those axes.
    pub lasso: Vec<[f64; 2]>,
}

impl Default for State {
    fn default() -> Self {
        Self {
            task: Task::Classify,
            cube: Subject::Fused,
            classifier: Classifier::default(),
            by_library: false,
            left_out: Vec::new(),
            pair: None,
            layers: Vec::new(),
            chosen: 0,
            panes: [Content::Classes, Content::Map],
            in_fuse: None,
            axes: [None; 2],
            colours_by_class: false,
            lasso: Vec::new(),
        }
    }
}

impl State {
    pub fn check(&self) -> Result<()> {
        let is_sound = |layer: &Layer| match layer.recipe {
            Recipe::Pca(count) | Recipe::Mnf(count) | Recipe::Unmix(Members::Found(count)) => {
                (1..=MOST_BANDS).contains(&count)
            }
            _ => true,
        };
        let ids_rise =
            self.layers.is_sorted_by(|a, b| a.id < b.id) && self.layers.iter().all(|own| own.id < u32::MAX / 2);
        super::require(ids_rise && self.layers.iter().all(is_sound), "a layer")
    }

    pub fn layer(&self, id: u32) -> Option<&Layer> {
        self.layers.iter().find(|layer| layer.id == id)
    }

    /// Adds a layer, and shows it.
    pub fn add_layer(&mut self, recipe: Recipe) {
        let id = self.layers.last().map_or(1, |last| last.id + 1);
        self.layers.push(Layer { id, recipe });
        self.choose_layer(id);
    }

    pub fn choose_layer(&mut self, id: u32) {
        (self.chosen, self.panes[1]) = (id, Content::Layer { id, band: None });
    }

    pub fn remove_layer(&mut self, removed: u32) {
        self.layers.retain(|layer| layer.id != removed);
        for pane in self.panes.iter_mut().filter(|pane| matches!(pane, Content::Layer { id, .. } if *id == removed)) {
            *pane = Content::Cube;
        }
        for axis in &mut self.axes {
            if axis.take_if(|axis| matches!(axis, Quantity::Layer { id, .. } if *id == removed)).is_some() {
                self.lasso.clear();
            }
        }
        if let Some(last) = self.layers.last().filter(|_| self.chosen == removed) {
            self.choose_layer(last.id);
        }
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Task {
    Classify,
    Benefit,
    Separability,
    Layers,
    Scatter,
}

/// The cube that is worked on. All lie on the fine grid.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Subject {
    /// Or the cube that was opened alone.
    Fused,
    Hsi,
    Msi,
    Reference,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    pub id: u32,
    pub recipe: Recipe,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Recipe {
    Formula(String),
    Pca(usize),
    Mnf(usize),
    Unmix(Members),
}

impl Recipe {
    pub fn name(&self) -> String {
        match self {
            Self::Formula(text) => text.clone(),
            Self::Pca(_) => "Principal components".into(),
            Self::Mnf(_) => "Minimum noise fractions".into(),
            Self::Unmix(Members::Classes) => "Shares of the classes".into(),
            Self::Unmix(Members::Library) => "Shares of library spectra".into(),
            Self::Unmix(Members::Found(_)) => "Shares of pure pixels".into(),
        }
    }
}

/// Where endmembers come from.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Members {
    Classes,
    Library,
    Found(usize),
}

/// What a pane shows.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Cube,
    /// The labels, over the cube.
    Classes,
    Map,
    /// With no band, the whole layer in one picture.
    Layer {
        id: u32,
        band: Option<usize>,
    },
}

/// What lies along an axis of the scatter plot.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Band(usize),
    Layer { id: u32, band: usize },
}
