//! The classifiers. Each is a linear projection of the spectrum, followed by a choice among the classes.

use super::Effort;
use super::components::{inverse_deviations, whitening};
use super::forest::Forest;
use super::layer::Projection;
use crate::linalg::{cross, inverse, product, to_f32};
use crate::sensor::Moments;
use crate::{Error, Result};
use ndarray::{Array1, Array2, ArrayRef2, ArrayView1, Axis, s};
use serde::{Deserialize, Serialize};

/// The forest splits on this many principal components. It cannot turn its axes, and single bands are nearly alike.
const FOREST_COMPONENTS: usize = 20;
/// No band is taken to vary within the classes by less than this share of its variance between them.
const LEAST_WITHIN: f64 = 1e-6;
/// The least shrinkage, which keeps the rounding in a cube of low rank from being taken for signal.
const LEAST_SHRINKAGE: f64 = 1e-5;

/// A way to learn classes from labelled pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Classifier {
    /// The class whose mean spectrum makes the smallest angle with the pixel's.
    Angle,
    /// A linear discriminant, whose covariance is shrunk as far as the number of pixels calls for.
    #[default]
    Discriminant,
    /// A random forest on the leading principal components.
    Forest,
}

impl Classifier {
    #[doc(hidden)]
    pub const ALL: [Self; 3] = [Self::Discriminant, Self::Angle, Self::Forest];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Angle => "angle",
            Self::Discriminant => "discriminant",
            Self::Forest => "forest",
        }
    }

    /// Its name in a sentence.
    pub fn label(self) -> &'static str {
        match self {
            Self::Angle => "spectral angle",
            Self::Discriminant => "linear discriminant",
            Self::Forest => "random forest",
        }
    }
}

impl std::str::FromStr for Classifier {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|classifier| classifier.name().eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            Error::invalid(format!("'{text}' is no classifier; choose from {}", Self::ALL.map(Self::name).join(", ")))
        })
    }
}

/// A classifier that has learnt.
pub(super) struct Trained {
    pub projection: Projection,
    /// Without one, the projection gives a score for each class, and the highest wins.
    forest: Option<Forest>,
}

impl Trained {
    /// `spectra` has a row for each of `classes`, in which every class occurs. `priors` says how common each is.
    pub fn new(
        classifier: Classifier,
        spectra: Array2<f32>,
        classes: &[usize],
        priors: &Array1<f64>,
        effort: &Effort,
    ) -> Result<Self> {
        let count = priors.len();
        let (mut sums, mut sizes) = (Array2::<f64>::zeros((count, spectra.ncols())), Array1::<f64>::zeros(count));
        for (spectrum, &class) in spectra.outer_iter().zip(classes) {
            sums.row_mut(class).zip_mut_with(&spectrum, |sum, &value| *sum += f64::from(value));
            sizes[class] += 1.0;
        }
        let means = sums / sizes.view().insert_axis(Axis(1));
        match classifier {
            Classifier::Angle if spectra.ncols() < 2 => Err(Error::invalid("a spectral angle needs two bands or more")),
            Classifier::Angle => Ok(Self::by_angle(&means)),
            Classifier::Discriminant => {
                Ok(Self { projection: discriminant(spectra, classes, &means, priors), forest: None })
            }
            Classifier::Forest => {
                let moments = Moments::of(&spectra.t());
                let axes = whitening(&moments.covariance);
                if axes.is_empty() {
                    return Err(Error::invalid("all labelled pixels have the same spectrum, so nothing can be learnt"));
                }
                let leading = axes.slice(s![..FOREST_COMPONENTS.min(axes.nrows()), ..]);
                let projection = Projection::about(&moments.mean, &leading);
                let forest = Forest::grow(&projection.apply(&spectra.t()), classes, priors, effort)?;
                Ok(Self { projection, forest: Some(forest) })
            }
        }
    }

    /// The smallest angle is the largest product with a spectrum of unit length. `spectra` has one to a row.
    pub fn by_angle(spectra: &ArrayRef2<f64>) -> Self {
        let lengths = spectra.pow2().sum_axis(Axis(1)).sqrt().mapv(|length| length.max(f64::MIN_POSITIVE));
        let directions = &spectra.view() / &lengths.insert_axis(Axis(1));
        Self { projection: Projection::about(&Array1::zeros(spectra.ncols()), &directions), forest: None }
    }

    /// The class of each column of the projection's results. Nodata has none, and a black pixel has no angle.
    pub fn choose(&self, projected: &ArrayRef2<f32>) -> Result<Vec<Option<usize>>> {
        let highest =
            |scores: ArrayView1<f32>| (0..scores.len()).rev().max_by(|&a, &b| scores[a].total_cmp(&scores[b]));
        let mut classes: Vec<Option<usize>> = match &self.forest {
            Some(forest) => forest.votes(projected)?.columns().into_iter().map(highest).collect(),
            None => projected.columns().into_iter().map(highest).collect(),
        };
        for (class, scores) in classes.iter_mut().zip(projected.columns()) {
            class.take_if(|_| !scores.sum().is_finite() || (self.forest.is_none() && scores.iter().all(|&s| s == 0.0)));
        }
        Ok(classes)
    }
}

/// Each class's log-probability, up to a constant, if the classes are Gaussians with one covariance.
fn discriminant(mut spectra: Array2<f32>, classes: &[usize], means: &Array2<f64>, priors: &Array1<f64>) -> Projection {
    let rounded = to_f32(means);
    spectra.outer_iter_mut().zip(classes).for_each(|(mut spectrum, &class)| spectrum -= &rounded.row(class));
    let freedom = classes.len().saturating_sub(means.nrows()).max(1) as f64;
    let mut within = cross(&spectra.t(), &spectra.t()) / freedom;
    let centre = priors.dot(means);
    let offsets = means - &centre;
    within.diag_mut().scaled_add(LEAST_WITHIN, &priors.dot(&offsets.pow2()));

    // In units of each band's own spread, so that images in different units can be stacked.
    let scales = inverse_deviations(&within);
    let mut correlation = within * &scales * scales.view().insert_axis(Axis(1));
    let shrinkage = shrinkage(&correlation, freedom);
    correlation *= 1.0 - shrinkage;
    correlation.diag_mut().fill(1.0);
    let weights = product(&(&offsets * &scales), &inverse(&correlation)) * &scales;
    Projection::about(&centre, &weights).plus(&(priors.ln() - 0.5 * (&weights * &offsets).sum_axis(Axis(1))))
}

/// How far to shrink a covariance of `count` samples towards its diagonal: the oracle approximating shrinkage of Chen,
/// Wiesel, Eldar and Hero (2010), for many bands.
fn shrinkage(covariance: &Array2<f64>, count: f64) -> f64 {
    let (squares, trace) = (covariance.pow2().sum(), covariance.diag().sum());
    let excess = squares - trace * trace / covariance.nrows() as f64;
    if excess > 0.0 { ((squares + trace * trace) / ((count + 1.0) * excess)).clamp(LEAST_SHRINKAGE, 1.0) } else { 1.0 }
}
