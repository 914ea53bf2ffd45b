//! Principal components, and the minimum noise fraction transform (Green, Berman, Switzer and Craig 1988).

use super::glance::{Glance, sampled_strips};
use super::layer::{Inputs, Layer, Projection};
use super::{Effort, Endmember};
use crate::analysis::figure;
use crate::cube::Raster;
use crate::linalg::{cross, eigen, flat, product};
use crate::{Error, Result};
use ndarray::{Array1, Array2, ArrayRef2, Axis, s};
use std::sync::Arc;

/// A direction with less than this share of the largest variance holds only rounding. A fused cube has many such.
const LEAST_VARIANCE: f64 = 1e-9;
/// With fewer pixels than this for each direction, some directions seem free of noise by chance.
const PIXELS_PER_DIRECTION: usize = 4;

/// Running sums of spectra and of their outer products.
struct Sums {
    count: usize,
    first: Array1<f64>,
    second: Array2<f64>,
}

impl Sums {
    fn new(bands: usize) -> Self {
        Self { count: 0, first: Array1::zeros(bands), second: Array2::zeros((bands, bands)) }
    }

    /// Adds the columns of `spectra` that have all their bands.
    fn add(&mut self, mut spectra: Array2<f32>) {
        for (pixel, total) in spectra.sum_axis(Axis(0)).into_iter().enumerate() {
            match total.is_finite() {
                true => self.count += 1,
                false => spectra.column_mut(pixel).fill(0.0),
            }
        }
        self.first += &spectra.map_axis(Axis(1), |band| band.fold(0.0, |sum, &value| sum + f64::from(value)));
        self.second += &cross(&spectra, &spectra);
    }

    fn mean(&self) -> Array1<f64> {
        &self.first / self.count as f64
    }

    fn covariance(&self) -> Array2<f64> {
        let mean = self.mean().insert_axis(Axis(1));
        &self.second / self.count as f64 - product(&mean, &mean.t())
    }
}

/// The sums of the sampled pixels and, if asked for, of the differences between neighbours in a row.
fn sums(cube: &dyn Raster, bands: &[usize], with_steps: bool, effort: &Effort) -> Result<[Sums; 2]> {
    let (mut pixels, mut steps) = (Sums::new(bands.len()), Sums::new(bands.len()));
    let strips = sampled_strips(cube.header(), bands.len(), effort)?;
    for (index, &strip) in strips.iter().enumerate() {
        effort.reach(index, strips.len())?;
        let values = cube.read_bands(strip, bands)?;
        if with_steps && strip.width > 1 {
            steps.add(flat(&(&values.slice(s![.., .., 1..]) - &values.slice(s![.., .., ..-1]))).into_owned());
        }
        pixels.add(flat(&values).into_owned());
    }
    if pixels.count < 2 || (with_steps && steps.count < 2) {
        let name = &cube.header().name;
        return Err(Error::invalid(format!("{name} has too few pixels with all their bands to find components")));
    }
    Ok([pixels, steps])
}

fn check_count(cube: &dyn Raster, count: usize, most: usize, limit: &str) -> Result<()> {
    match count {
        0 => Err(Error::invalid("at least one component must be asked for")),
        _ if count > most => {
            Err(Error::invalid(format!("{count} components were asked for, but {} {limit}", cube.header().name)))
        }
        _ => Ok(()),
    }
}

/// The first `count` principal components of the good bands, about their mean and in the cube's units.
pub fn principal_components(cube: &Arc<dyn Raster>, count: usize, effort: &Effort) -> Result<Layer> {
    let glance = Glance::at(&**cube, effort)?;
    check_count(&**cube, count, glance.bands.len(), &format!("has {} usable bands", glance.bands.len()))?;
    let [pixels, _] = sums(&**cube, &glance.bands, false, effort)?;
    let found = eigen(&pixels.covariance());
    let total = found.values.sum().max(f64::MIN_POSITIVE);
    let note = |value: &f64| format!("holds {} % of the variance", figure(100.0 * value.max(0.0) / total));
    let notes = found.values.iter().take(count).map(note).collect();
    let weights = found.vectors.slice(s![.., ..count]).t().to_owned();
    layer(cube, ["principal components", "PC"], glance, &pixels.mean(), weights, notes, effort)
}

/// The `count` components with the most signal for their noise, in units of the noise's standard deviation. The noise is
/// taken to be what differs between neighbours in a row.
pub fn noise_fractions(cube: &Arc<dyn Raster>, count: usize, effort: &Effort) -> Result<Layer> {
    let mut glance = Glance::at(&**cube, effort)?;
    check_count(&**cube, count, glance.bands.len(), &format!("has {} usable bands", glance.bands.len()))?;
    let [pixels, steps] = sums(&**cube, &glance.bands, true, effort)?;
    // It is the total that is whitened, and not the noise, whose covariance is singular in any cube of low rank.
    let whitening = whitening(&pixels.covariance());
    let rank = whitening.nrows();
    check_count(&**cube, count, rank, &format!("varies in only {rank} independent ways"))?;
    if steps.count < PIXELS_PER_DIRECTION * rank {
        let (pixels, bands) = (pixels.count, glance.bands.len());
        glance.warnings.push(format!("{pixels} pixels are too few to tell noise from signal in {bands} bands"));
    }
    // A difference of two pixels has twice the noise variance of one.
    let noise = eigen(&product(&product(&whitening, &(steps.covariance() / 2.0)), &whitening.t()));
    let fractions = noise.values.slice(s![..;-1]).slice(s![..count]).mapv(|value| value.max(LEAST_VARIANCE));
    let axes = &noise.vectors.slice(s![.., ..;-1]).slice(s![.., ..count]) / &fractions.sqrt();
    let note = |fraction: &f64| format!("has {} times the variance of its noise", figure(1.0 / fraction));
    let (weights, notes) = (product(&axes.t(), &whitening), fractions.iter().map(note).collect());
    layer(cube, ["minimum noise fractions", "MNF"], glance, &pixels.mean(), weights, notes, effort)
}

/// One over each variable's standard deviation, or 0 for one that is constant.
pub(super) fn inverse_deviations(covariance: &ArrayRef2<f64>) -> Array1<f64> {
    covariance.diag().mapv(|variance| if variance > 0.0 { variance.sqrt().recip() } else { 0.0 })
}

/// Weights, a row for each direction in which the data vary, that give uncorrelated values of unit variance. The rows
/// are the principal components of the standardised bands, largest first.
pub(super) fn whitening(covariance: &ArrayRef2<f64>) -> Array2<f64> {
    let scales = inverse_deviations(covariance);
    let found = eigen(&(&covariance.view() * &scales * scales.view().insert_axis(Axis(1))));
    let rank = found.values.iter().take_while(|&&value| value > LEAST_VARIANCE * found.values[0].max(1.0)).count();
    (&found.vectors.slice(s![.., ..rank]) / &found.values.slice(s![..rank]).sqrt()).reversed_axes() * &scales
}

fn layer(
    cube: &Arc<dyn Raster>,
    [what, stem]: [&str; 2],
    glance: Glance,
    mean: &Array1<f64>,
    mut weights: Array2<f64>,
    notes: Vec<String>,
    effort: &Effort,
) -> Result<Layer> {
    // An eigenvector's sign is arbitrary. This one makes a component rise with the scene's brightness.
    weights.outer_iter_mut().filter(|row| row.sum() < 0.0).for_each(|mut row| row *= -1.0);
    let names: Vec<String> = (1..=weights.nrows()).map(|number| format!("{stem} {number}")).collect();
    let inputs = Inputs::projected(cube, glance.bands.clone(), Projection::about(mean, &weights), &glance);
    let mut layer = Layer::new(what, names.clone(), inputs, |scores| Ok(scores.to_owned()), effort)?;
    for ((name, row), note) in names.iter().zip(weights.outer_iter()).zip(notes) {
        layer.spectra.push(Endmember::on_bands(name, cube.header(), &glance.bands, row.iter().copied()));
        layer.notes.push(format!("{name} {note}"));
    }
    Ok(layer.warning(glance.warnings))
}
