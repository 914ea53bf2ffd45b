//! What a session keeps of the Classes tab.

use ringfuse_core::{Class, Result};
use ringfuse_io::Input;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// `None` is the sample's own map for the sample, and k-means otherwise.
    pub origin: Option<Origin>,
    pub map: Option<Input>,
    pub clusters: usize,
    pub drawn: Vec<DrawnClass>,
    pub opacity: f32,
    /// Whether the spectra of the HSI, the fused cube and the reference are shown.
    pub cubes: [bool; 3],
    pub deviation: bool,
    pub without_continuum: bool,
    /// Whether the classes lie over the MSI although there is a fused cube.
    pub over_msi: bool,
    pub choices: Choices,
    pub colours: Colours,
    /// The names of the classes that are switched off.
    pub hidden: Vec<String>,
    /// The table's column, and whether it runs downwards.
    pub sort: Option<(usize, bool)>,
}

impl Default for State {
    fn default() -> Self {
        Self {
            origin: None,
            map: None,
            clusters: 8,
            drawn: Vec::new(),
            opacity: 0.55,
            cubes: [false, true, true],
            deviation: true,
            without_continuum: false,
            over_msi: false,
            choices: Choices::new(),
            colours: Colours::new(),
            hidden: Vec::new(),
            sort: None,
        }
    }
}

impl State {
    pub fn check(&self) -> Result<()> {
        super::require(self.clusters > 0, "the number of clusters")?;
        super::require((0.0..=1.0).contains(&self.opacity), "the classes' opacity")?;
        super::require(
            self.drawn.len() < u16::MAX.into() && self.drawn.iter().all(DrawnClass::is_sound),
            "a drawn shape",
        )
    }

    pub fn map_path_mut(&mut self) -> Option<&mut std::path::PathBuf> {
        self.map.as_mut().map(|input| &mut input.path)
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    Map,
    Drawn,
    Clusters,
}

/// For a class's name, the name of the spectrum that the user chose, or that there is to be none.
pub type Choices = BTreeMap<String, Option<String>>;

/// For the name of a class from a file or k-means, the colour that the user gave it.
pub type Colours = BTreeMap<String, [u8; 3]>;

/// Corners as `[x, y]`, in the pixels of the whole MSI.
pub type Polygon = Vec<[f32; 2]>;

/// Pixels side by side in the whole MSI: the column and the row of the first, and their number.
pub type Run = [u32; 3];

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct DrawnClass {
    pub class: Class,
    pub shapes: Vec<Polygon>,
    /// The pixels that a lasso in the scatter plot gave it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub pixels: Vec<Run>,
}

impl DrawnClass {
    /// Its shapes, and a rectangle for each run of its pixels.
    pub fn polygons(&self) -> impl Iterator<Item = Polygon> {
        let rectangle = |run: &Run| {
            let [x, y, length] = run.map(|number| number as f32);
            vec![[x, y], [x + length, y], [x + length, y + 1.0], [x, y + 1.0]]
        };
        self.shapes.iter().cloned().chain(self.pixels.iter().map(rectangle))
    }

    pub fn is_sound(&self) -> bool {
        self.shapes.iter().flatten().flatten().all(|coordinate| coordinate.abs() < 1e9)
    }
}
