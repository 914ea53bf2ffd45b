//! Which classes can be told apart, and at which wavelengths.

use super::Effort;
use super::components::whitening;
use super::folds::FOLDS;
use super::labelled::Labelled;
use super::layer::Projection;
use crate::analysis::{Cell, Table};
use crate::cube::Raster;
use crate::linalg::{eigen, inverse, to_f64};
use crate::sensor::Moments;
use crate::{Band, Class, Labels, Result};
use ndarray::{Array1, Array2, Axis, s};

/// Distances are measured on this many principal components. In all bands, any two classes of a few hundred pixels seem
/// perfectly apart, since their covariances are mostly noise.
const COMPONENTS: usize = 10;
/// Added to each variance, as a share of that of all labelled pixels, so that a uniform class has a distance.
const LEAST_VARIANCE: f64 = 1e-9;
/// The number of bands that are named for a pair.
const NAMED_BANDS: usize = 3;
/// Those lie at least one in this many of the bands apart, since neighbours say the same.
const APART_ONE_IN: usize = 12;

/// How far apart two classes are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClassPair {
    /// Indices into [`Separability::classes`], the lower first.
    pub classes: [usize; 2],
    /// The Jeffries-Matusita distance, from 0 for classes that are alike to 2 for those that never overlap.
    pub distance: f64,
    /// The bands, counted from 0, that part them best alone; the best first.
    pub bands: Vec<usize>,
}

/// The distance between each two classes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Separability {
    /// The classes that have enough pixels.
    pub classes: Vec<Class>,
    /// The least separable first.
    pub pairs: Vec<ClassPair>,
    /// Anything that was left out.
    pub warnings: Vec<String>,
    /// For each class, the mean and the variance in each band of the cube; NaN in those that are not used.
    by_band: Array2<[f64; 2]>,
}

/// `labels` lie on the cube's grid.
pub fn separability(cube: &dyn Raster, labels: &Labels, effort: &Effort) -> Result<Separability> {
    let labelled = Labelled::read(&[cube], labels, FOLDS, &effort.part(0.0..0.7))?;
    let (spectra, count) = (&labelled.cubes[0], labelled.classes.len());
    let all = Moments::of(&spectra.values.t());
    let axes = whitening(&all.covariance);
    if axes.is_empty() {
        return Err(crate::Error::invalid(
            "all labelled pixels have the same spectrum, so no classes can be told apart",
        ));
    }
    let size = COMPONENTS.min(axes.nrows());
    let projection = Projection::about(&all.mean, &axes.slice(s![..size, ..]));
    let (mut clouds, mut by_band) = (Vec::new(), Array2::from_elem((count, cube.header().bands.len()), [f64::NAN; 2]));
    for class in 0..count {
        let own = labelled.of_class(class);
        clouds.push(Moments::of(&projection.apply(&own.t())));
        for (at, values) in to_f64(&own).axis_iter(Axis(1)).enumerate() {
            let floor = (LEAST_VARIANCE * all.covariance[[at, at]]).max(f32::MIN_POSITIVE.into());
            by_band[[class, spectra.glance.bands[at]]] = [values.sum() / values.len() as f64, values.var(1.0) + floor];
        }
    }
    // A small class's covariance is singular, so each gets as many pixels of the shared one as it takes to be definite.
    let weighted = |cloud: &Moments| &cloud.covariance * cloud.count as f64;
    let shared =
        clouds.iter().map(weighted).fold(Array2::<f64>::zeros((size, size)), |sum, own| sum + own) / all.count as f64;
    let (shared, lent) = (shared + Array2::<f64>::eye(size) * LEAST_VARIANCE, (size + 1) as f64);
    for cloud in &mut clouds {
        cloud.covariance = (weighted(cloud) + &shared * lent) / (cloud.count as f64 + lent);
    }
    let mut found = Separability { classes: labelled.classes, pairs: Vec::new(), warnings: labelled.warnings, by_band };
    for first in 0..count {
        effort.part(0.7..1.0).reach(first, count)?;
        for second in first + 1..count {
            let (classes, distance) = ([first, second], distance(&clouds[first], &clouds[second]));
            found.pairs.push(ClassPair { classes, distance, bands: peaks(found.by_band(classes)) });
        }
    }
    found.pairs.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    Ok(found)
}

/// From the Bhattacharyya distance of two Gaussians: `⅛·δᵀ·Σ⁻¹·δ + ½·ln(|Σ| / √(|Σa|·|Σb|))`, where `δ` is the difference
/// of their means and `Σ` the mean of their covariances.
fn distance(a: &Moments, b: &Moments) -> f64 {
    let (apart, both): (Array1<f64>, _) = (&a.mean - &b.mean, (&a.covariance + &b.covariance) / 2.0);
    let log_size = |covariance: &Array2<f64>| eigen(covariance).values.mapv(|value| value.max(1e-300).ln()).sum();
    let shapes = log_size(&both) - (log_size(&a.covariance) + log_size(&b.covariance)) / 2.0;
    jeffries_matusita(inverse(&both).dot(&apart).dot(&apart) / 8.0 + shapes / 2.0)
}

fn jeffries_matusita(bhattacharyya: f64) -> f64 {
    (2.0 * (1.0 - (-bhattacharyya).exp())).clamp(0.0, 2.0)
}

/// The places of the highest distances that are well apart.
fn peaks(distances: Vec<f64>) -> Vec<usize> {
    let mut order: Vec<usize> = (0..distances.len()).filter(|&band| !distances[band].is_nan()).collect();
    order.sort_by(|&a, &b| distances[b].total_cmp(&distances[a]));
    let mut peaks: Vec<usize> = Vec::new();
    for band in order {
        if peaks.len() < NAMED_BANDS && peaks.iter().all(|peak| peak.abs_diff(band) >= distances.len() / APART_ONE_IN) {
            peaks.push(band);
        }
    }
    peaks
}

impl ClassPair {
    /// Its best bands by wavelength or, where the cube's `bands` have none, by number.
    #[doc(hidden)]
    pub fn bands_text(&self, bands: &[Band]) -> String {
        let name = |&at: &usize| bands[at].wavelength_nm.map_or(format!("band {}", at + 1), |nm| format!("{nm:.0} nm"));
        self.bands.iter().map(name).collect::<Vec<_>>().join(", ")
    }
}

impl Separability {
    /// The distance between two classes in each band alone; NaN in bad bands.
    pub fn by_band(&self, [first, second]: [usize; 2]) -> Vec<f64> {
        let distance = |(&[mean_a, a], &[mean_b, b]): (&[f64; 2], &[f64; 2])| {
            let both = (a + b) / 2.0;
            jeffries_matusita((mean_a - mean_b).powi(2) / both / 8.0 + (both / (a * b).sqrt()).ln() / 2.0)
        };
        self.by_band.row(first).into_iter().zip(self.by_band.row(second)).map(distance).collect()
    }

    /// A row for each pair. `bands` are the cube's.
    #[doc(hidden)]
    pub fn table(&self, bands: &[Band]) -> Table {
        let row = |pair: &ClassPair| {
            let [first, second] = pair.classes.map(|class| Cell::Text(self.classes[class].name.clone()));
            vec![first, second, Cell::Number(pair.distance), Cell::Text(pair.bands_text(bands))]
        };
        Table::new(&["class", "other", "jeffries_matusita", "best_bands"], self.pairs.iter().map(row).collect())
    }
}
