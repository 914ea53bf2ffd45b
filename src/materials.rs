//! From a cube to a map of materials: band maths, components, abundances and classes.
//!
//! Everything starts from an [`Image`]: a fused result, a cube in memory or a file.
//!
//! ```
//! use ringfuse::materials::{Classifier, Image};
//!
//! let image = Image::from(ringfuse::sample()?);
//! let ndvi = image.band_maths(&["(r800 - r670) / (r800 + r670)"])?.cube()?;
//! assert_eq!(ndvi.values().dim(), (1, 145, 145));
//! let classes = image.classify(&ringfuse::sample_labels()?, Classifier::Discriminant)?;
//! assert!(classes.accuracy.is_some_and(|accuracy| accuracy.overall() > 0.4));
//! # Ok::<(), ringfuse::Error>(())
//! ```

use crate::{Fusion, Scene};
use ndarray::{Array2, ArrayView2};
use ringfuse_core::cube::Raster;
use ringfuse_core::materials::{self as numerics, ClassMap, Effort, Layer};
use ringfuse_core::{Cube, Labels, Result, Stop};
use ringfuse_io::overlays::{ClassMapDestination, read_library};
use ringfuse_io::{Destination, Files, Input, PlacedClasses};
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use ringfuse_core::materials::{Accuracy, Benefit, ClassPair, Classifier, Endmember, INDICES, Index, Separability};

/// A cube whose values are read or worked out by window, so that it may be of any size. What is derived from one is
/// another, and costs little until it is [formed](Self::cube) or [saved](Self::save). Clones share the data.
#[derive(Clone)]
pub struct Image {
    raster: Arc<dyn Raster>,
    /// The same raster, if it is derived.
    layer: Option<Arc<Layer>>,
    memory_bytes: Option<u64>,
    gap: usize,
    stop: Stop,
}

impl From<Cube> for Image {
    fn from(cube: Cube) -> Self {
        Self::new(Arc::new(cube))
    }
}

impl From<&Fusion> for Image {
    fn from(fusion: &Fusion) -> Self {
        Self::new(fusion.0.fused.clone())
    }
}

impl Image {
    fn new(raster: Arc<dyn Raster>) -> Self {
        Self { raster, layer: None, memory_bytes: None, gap: numerics::USUAL_GAP, stop: Stop::default() }
    }

    /// Any file that [`read`](crate::read) takes.
    pub fn open(input: &Input) -> Result<Self> {
        ringfuse_io::open(input).map(Self::new)
    }

    /// Work on it, and on what is derived from it, stays within so many bytes.
    pub fn with_memory(self, bytes: u64) -> Self {
        Self { memory_bytes: Some(bytes), ..self }
    }

    /// Such work ends in [`Error::Stopped`](crate::Error::Stopped) once `stop` is requested.
    pub fn with_stop(self, stop: &Stop) -> Self {
        Self { stop: stop.clone(), ..self }
    }

    /// The pixels that [`classify`](Self::classify) keeps clear between learning and testing. It is 2 unless it is
    /// given; for a fused cube, give the scene's ratio.
    pub fn with_gap(self, pixels: u8) -> Self {
        Self { gap: pixels.into(), ..self }
    }

    fn effort(&self) -> Effort<'static> {
        Effort::new(&self.stop, &|_| ()).within(self.memory_bytes)
    }

    fn derived(&self, layer: Result<Layer>) -> Result<Self> {
        let layer = Arc::new(layer?);
        Ok(Self { raster: layer.clone(), layer: Some(layer), ..self.clone() })
    }

    fn placed(&self, labels: &Labels) -> Result<Labels> {
        labels.placed_on(self.raster.header(), &Files)
    }

    /// Anything doubtful about how it was read or derived.
    pub fn warnings(&self) -> &[String] {
        &self.raster.header().warnings
    }

    /// All of it, in memory.
    pub fn cube(&self) -> Result<Cube> {
        match &self.layer {
            Some(layer) => layer.to_cube(&self.effort()),
            None => self.raster.load(self.raster.header().whole()),
        }
    }

    /// Writes it as GeoTIFF or ENVI, by the path's extension, with its place on the map.
    pub fn save(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let destination = Destination::cube(path.as_ref(), &self.raster.header().files, overwrite)?;
        let Some(layer) = &self.layer else {
            return destination.write_raster(&*self.raster, &mut |_| !self.stop.is_requested());
        };
        let mut writer = destination.create(layer.header())?;
        layer.stream(&self.effort(), |strip, values| writer.write(strip, values))?;
        writer.finish()
    }

    /// A band for each expression. `r800` is the good band nearest to 800 nm, `b12` is the twelfth, and the name of one
    /// of the [`INDICES`] stands for its expression.
    pub fn band_maths(&self, expressions: &[&str]) -> Result<Self> {
        let texts: Vec<String> = expressions.iter().map(|&text| text.into()).collect();
        self.derived(numerics::band_maths(&self.raster, &texts, &self.effort()))
    }

    /// The first `count` principal components.
    pub fn pca(&self, count: usize) -> Result<Self> {
        self.derived(numerics::principal_components(&self.raster, count, &self.effort()))
    }

    /// The `count` components with the most signal for their noise: the minimum noise fraction transform.
    pub fn mnf(&self, count: usize) -> Result<Self> {
        self.derived(numerics::noise_fractions(&self.raster, count, &self.effort()))
    }

    /// Each endmember's share of each pixel, not negative and summing to one, and then the RMSE of that mixture.
    pub fn unmix(&self, endmembers: &[Endmember]) -> Result<Self> {
        self.derived(numerics::unmix(&self.raster, endmembers, &self.effort()))
    }

    /// The spectra of its `count` purest pixels.
    pub fn find_endmembers(&self, count: usize) -> Result<Vec<Endmember>> {
        numerics::find_endmembers(&self.raster, count, &self.effort())
    }

    /// The mean spectrum of each class that has data. Here and below, `labels` is placed by its map coordinates if both
    /// have them, and otherwise must have the image's size.
    pub fn class_means(&self, labels: &Labels) -> Result<Vec<Endmember>> {
        numerics::class_means(&*self.raster, &self.placed(labels)?, &self.effort())
    }

    /// A spectral library on its bands, multiplied by `factor`; `None` is the power of 100 that suits its values.
    pub fn read_library(&self, path: impl AsRef<Path>, factor: Option<f64>) -> Result<Vec<Endmember>> {
        Ok(numerics::library_endmembers(&*self.raster, &read_library(path.as_ref())?, factor, &self.effort())?.0)
    }

    /// Classes on its grid, from a class map or from points and polygons, whose attribute `input.variable` may name.
    pub fn read_classes(&self, input: &Input) -> Result<Labels> {
        Ok(PlacedClasses::on_cube(self.raster.header(), input)?.labels)
    }

    /// Learns the classes, tests that on folds which are apart on the ground, and maps every pixel.
    pub fn classify(&self, labels: &Labels, classifier: Classifier) -> Result<Classification> {
        self.mapped(numerics::classify(&self.raster, &self.placed(labels)?, classifier, self.gap, &self.effort())?)
    }

    /// Gives each pixel the spectrum that makes the smallest angle with its own.
    pub fn classify_by_angle(&self, spectra: &[Endmember]) -> Result<Classification> {
        self.mapped(numerics::classify_by_library(&self.raster, spectra, &self.effort())?)
    }

    fn mapped(&self, map: ClassMap) -> Result<Classification> {
        let (labels, warnings) = map.to_labels(&self.effort())?;
        Ok(Classification { labels, accuracy: map.accuracy, warnings, inputs: self.raster.header().files.clone() })
    }

    /// How far apart each two classes are, and in which bands.
    pub fn separability(&self, labels: &Labels) -> Result<Separability> {
        numerics::separability(&*self.raster, &self.placed(labels)?, &self.effort())
    }
}

/// A map of classes, and how far to trust it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Classification {
    /// The class of each pixel.
    pub labels: Labels,
    /// `None` if there were no labels to test on.
    pub accuracy: Option<Accuracy>,
    /// Anything that was left out, or that makes the accuracy doubtful.
    pub warnings: Vec<String>,
    inputs: Vec<PathBuf>,
}

impl Classification {
    /// Writes the map as a GeoTIFF, with the classes' names, colours and own numbers.
    pub fn save(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        ClassMapDestination::new(path.as_ref(), &self.inputs, overwrite)?
            .write(&self.labels.clone().at_their_numbers()?)
    }
}

/// For each pixel of two images, whether its values `[x, y]` lie inside the polygon with these `corners`.
pub fn lasso(x: ArrayView2<f32>, y: ArrayView2<f32>, corners: &[[f64; 2]]) -> Result<Array2<bool>> {
    numerics::lasso(&x, &y, corners)
}

impl Scene {
    /// Maps the classes from the interpolated HSI, the MSI, both stacked and the fused cube, on the same pixels and folds.
    /// `labels` is placed as for [`class_statistics`](Self::class_statistics).
    pub fn did_fusion_help(&self, fusion: &Fusion, labels: &Labels, classifier: Classifier) -> Result<Benefit> {
        numerics::fusion_benefit(
            &self.0,
            &*fusion.0.fused,
            &self.0.place_labels(labels)?,
            classifier,
            &Effort::default(),
        )
    }
}
