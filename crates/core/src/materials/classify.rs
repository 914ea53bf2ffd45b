//! A class for every pixel of a cube, learnt from labels or matched against a library.

use super::classifier::Trained;
use super::endmembers::Shared;
use super::folds::{FOLDS, Folds};
use super::glance::Glance;
use super::labelled::Labelled;
use super::layer::{Inputs, Layer};
use super::{Accuracy, Classifier, Effort, Endmember};
use crate::cube::Raster;
use crate::{Class, Error, Labels, Result};
use ndarray::{Array2, ArrayView2, s};
use std::sync::Arc;

/// A map of classes that is worked out as it is read.
pub struct ClassMap {
    /// One band, with the number of each pixel's class.
    pub layer: Layer,
    pub classes: Vec<Class>,
    /// The number of each class: the one that it has in the file of labels, or else its place from 1.
    pub numbers: Vec<u32>,
    /// `None` if there were no labels to test on.
    pub accuracy: Option<Accuracy>,
}

/// Learns the classes from `labels`, which lie on the cube's grid. The accuracy is from folds that keep `gap` pixels
/// clear of each other; the map is learnt from all of them.
pub fn classify(
    cube: &Arc<dyn Raster>,
    labels: &Labels,
    classifier: Classifier,
    gap: usize,
    effort: &Effort,
) -> Result<ClassMap> {
    let labelled = Labelled::read(&[&**cube], labels, FOLDS, &effort.part(0.0..0.2))?;
    let (spectra, count) = (&labelled.cubes[0], labelled.classes.len());
    let folds = Folds::new(&labelled.pixels, count, gap);
    let accuracy = Accuracy::measure(classifier, &spectra.values, &labelled, &folds, &effort.part(0.2..0.85))?;
    let classes: Vec<usize> = labelled.pixels.iter().map(|pixel| pixel.class).collect();
    let trained =
        Trained::new(classifier, spectra.values.clone(), &classes, &labelled.priors(), &effort.part(0.85..1.0))?;
    let inputs = Inputs::projected(cube, spectra.glance.bands.clone(), trained.projection.clone(), &spectra.glance);
    let layer = layer(classifier, inputs, trained, labelled.numbers.clone(), effort)?;
    let layer = layer.warning(labelled.warnings.into_iter().chain(accuracy.caveat()));
    Ok(ClassMap { layer, classes: labelled.classes, numbers: labelled.numbers, accuracy: Some(accuracy) })
}

/// Gives each pixel the spectrum that makes the smallest angle with its own, however large that is.
pub fn classify_by_library(cube: &Arc<dyn Raster>, members: &[Endmember], effort: &Effort) -> Result<ClassMap> {
    if members.len() > usize::from(u16::MAX) {
        return Err(Error::invalid(format!("there are {} spectra, and a map holds {}", members.len(), u16::MAX)));
    }
    let glance = Glance::at(&**cube, effort)?;
    let Shared { bands, spectra, warnings } = Shared::of(members, cube.header(), &glance)?;
    if bands.len() < 2 {
        return Err(Error::invalid("a spectral angle needs two bands or more"));
    }
    let (trained, numbers) = (Trained::by_angle(&spectra), Vec::from_iter(1..=members.len() as u32));
    let inputs = Inputs::projected(cube, bands, trained.projection.clone(), &glance);
    let layer = layer(Classifier::Angle, inputs, trained, numbers.clone(), effort)?.warning(warnings);
    let classes = members.iter().enumerate().map(|(index, member)| Class::new(&member.name, index)).collect();
    Ok(ClassMap { layer, classes, numbers, accuracy: None })
}

fn layer(
    classifier: Classifier,
    inputs: Inputs,
    trained: Trained,
    numbers: Vec<u32>,
    effort: &Effort,
) -> Result<Layer> {
    let rule = move |projected: ArrayView2<f32>| {
        let classes = trained.choose(&projected)?;
        Ok(Array2::from_shape_fn((1, classes.len()), |(_, at)| classes[at].map_or(f32::NAN, |own| numbers[own] as f32)))
    };
    Layer::new(&format!("classes by {}", classifier.label()), vec!["class".into()], inputs, rule, effort)
}

impl ClassMap {
    /// The whole map in memory, with the cube's place on the ground, and all that is doubtful about it.
    pub fn to_labels(&self, effort: &Effort) -> Result<(Labels, Vec<String>)> {
        let header = self.layer.header();
        effort.require(2.0 * header.whole().pixels() as f64, "the class map")?;
        let labels: std::collections::HashMap<u32, u16> = self.numbers.iter().copied().zip(1..=u16::MAX).collect();
        let label = |number: f32| labels.get(&(number as u32)).copied().unwrap_or(0);
        let mut map = Array2::zeros((header.height, header.width));
        let missing = self.layer.stream(effort, |strip, numbers| {
            map.slice_mut(s![strip.rows(), ..]).assign(&numbers.slice(s![0, .., ..]).mapv(label));
            Ok(())
        })?;
        let (georef, numbers) = (header.georef.clone(), self.numbers.clone());
        let labels = Labels { georef, numbers, ..Labels::new(map, self.classes.clone()) };
        Ok((labels, header.warnings.iter().cloned().chain(missing).collect()))
    }
}
