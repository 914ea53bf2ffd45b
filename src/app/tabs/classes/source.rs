//! Where the classes come from, and the map that they give.

use super::drawing::rasterise;
use crate::app::session::classes::{Colours, DrawnClass, Origin, State};
use crate::app::work::Loaded;
use ringfuse_core::analysis::cluster_labels;
use ringfuse_core::cube::Raster;
use ringfuse_core::{Result, Stop};
use ringfuse_io::{Input, PlacedClasses};

#[derive(Clone, PartialEq)]
pub enum Source {
    /// With no file, the sample's own map.
    Map(Option<Input>, Colours),
    Drawn(Vec<DrawnClass>),
    Clusters(usize, Colours),
}

impl Source {
    pub fn of(state: &State, origin: Origin, has_map: bool) -> Self {
        match origin {
            Origin::Map if has_map => Self::Map(state.map.clone(), state.colours.clone()),
            Origin::Map => Self::Drawn(Vec::new()),
            Origin::Drawn => Self::Drawn(state.drawn.clone()),
            Origin::Clusters => Self::Clusters(state.clusters, state.colours.clone()),
        }
    }

    /// On the grid of the scene on show. Before there is a fused cube, k-means works on the MSI.
    pub fn labels(&self, loaded: &Loaded, fused: Option<&dyn Raster>, stop: &Stop) -> Result<PlacedClasses> {
        let scene = &loaded.scene;
        let mut placed: PlacedClasses = match self {
            Self::Map(None, _) => scene.place_labels(&ringfuse_core::sample_labels()?)?.into(),
            Self::Map(Some(input), _) => ringfuse_io::classes_from(scene, input)?,
            Self::Drawn(classes) => rasterise(classes, scene.aligned.msi_window).into(),
            Self::Clusters(count, _) => cluster_labels(fused.unwrap_or(&*scene.aligned.msi), *count, stop)?.into(),
        };
        if let Self::Map(_, colours) | Self::Clusters(_, colours) = self {
            for class in &mut placed.labels.classes {
                class.colour = colours.get(&class.name).copied().unwrap_or(class.colour);
            }
        }
        Ok(placed)
    }
}
