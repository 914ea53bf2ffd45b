//! Faults of the HSI's own detector: stripes, dead elements, and bands that are mostly noise.
//!
//! A push-broom sensor has an element for each column and band. Its faults run down the whole column, and unlike the
//! ground they do not carry over to the neighbouring bands.

use super::{Action, Step};
use crate::cube::{Header, Raster};
use crate::linalg::{cross, eigen, flat, inverse, median, product, to_f64};
use crate::sensor::clip_outliers;
use crate::{Result, SceneOptions, Stop, Window};
use ndarray::{Array1, Array2, Array3, ArrayRef3, Axis, Zip, s};
use std::sync::Arc;

/// Faults are sought in at most this many values, from this many runs of rows.
const MOST_VALUES: usize = 12 << 20;
const RUNS: usize = 4;
const FEWEST_ROWS: usize = 12;
const FEWEST_BANDS: usize = 16;
/// A band is noise if its neighbours explain less than this share of its detail, and leave this many times the usual.
const NOISY_EXPLAINED: f64 = 0.5;
const NOISY_DEVIATIONS: f64 = 8.0;
/// There are stripes if the upper and lower rows agree this well on what is odd about each element.
const LEAST_AGREEMENT: f64 = 0.5;
/// Ground that varies from column to column alone, as sharply as stripes do, is rare; past this gain it is not stripes.
const LARGEST_STRIPE: f32 = 0.25;
/// A constant element is dead only if less than this share of its band's elements are constant.
const MOST_DEAD_IN_BAND: f32 = 0.2;
/// The same for its column's elements.
const MOST_DEAD_IN_COLUMN: f32 = 0.3;
/// So many of the leading spectra of the steps between columns are taken for ground.
const GROUND_SPECTRA: usize = 6;
/// In predicting a band from the others, the ridge is this share of what its neighbours leave of it.
const OWN_VARIANCE_RIDGE: f64 = 0.3;

#[derive(Default)]
pub(in crate::scene) struct Repairs {
    /// Each with the standard deviation of its noise.
    pub noisy_bands: Vec<(usize, f64)>,
    /// Bands × the columns from `first_col`: what to multiply by, or NaN for a dead element. Empty if all would be 1.
    factors: Array2<f32>,
    first_col: usize,
    dead: usize,
    /// The stripes' root mean square, as a share of the signal.
    stripes: f64,
}

impl Repairs {
    /// In the columns of a `window`. Bands that the `options` insist on are never called noise.
    pub fn find(hsi: &dyn Raster, window: Window, options: &SceneOptions, stop: &Stop) -> Result<Self> {
        let good = hsi.header().good_bands();
        let rows = (MOST_VALUES / (good.len() * window.width)).max(2 * FEWEST_ROWS).min(window.height);
        if good.len() < FEWEST_BANDS || rows < FEWEST_ROWS || window.width < FEWEST_ROWS {
            return Ok(Self::default());
        }
        let (runs, mut sample) =
            (if rows == window.height { 1 } else { RUNS }, Array3::zeros((good.len(), 0, window.width)));
        for run in 0..runs {
            let (height, row) = (rows / runs, window.row + (window.height - rows / runs) * run / (runs - 1).max(1));
            stop.check()?;
            let values = hsi.read_bands(Window { row, height, ..window }, &good)?;
            sample = if run == 0 { values } else { ndarray::concatenate![Axis(1), sample, values] };
        }
        stop.check()?;
        let dead = dead_elements(&sample);
        for ((band, col), _) in dead.indexed_iter().filter(|(_, dead)| **dead) {
            sample.slice_mut(s![band, .., col]).fill(f32::NAN);
        }
        sample.outer_iter_mut().for_each(|mut image| clip_outliers(&mut image));
        let steps = step_covariance(&sample.view());
        let unexplained = left_by_neighbours(&steps);
        let usual = median(unexplained.iter().copied());
        let is_noise = |band: usize| {
            unexplained[band] > (1.0 - NOISY_EXPLAINED) * steps[[band, band]]
                && unexplained[band] > NOISY_DEVIATIONS.powi(2) * usual
                && !options.use_bands.contains(&good[band])
        };
        let mut repairs = Self {
            noisy_bands: (0..good.len())
                .filter(|&band| is_noise(band))
                .map(|band| (good[band], unexplained[band].sqrt()))
                .collect(),
            first_col: window.col,
            dead: dead.iter().filter(|&&dead| dead).count(),
            ..Self::default()
        };
        stop.check()?;
        let gains = (rows >= 2 * FEWEST_ROWS && !options.without.contains(&Step::Stripes))
            .then(|| stripe_gains(&sample, &steps))
            .flatten();
        if gains.is_some() || repairs.dead > 0 {
            repairs.stripes = gains.as_ref().map_or(0.0, |gains| f64::from(gains.pow2().mean().unwrap_or(0.0)).sqrt());
            repairs.factors = Array2::ones((hsi.header().bands.len(), window.width));
            for ((band, col), &dead) in dead.indexed_iter() {
                let gain = gains.as_ref().map_or(0.0, |gains| gains[[band, col]]);
                repairs.factors[[good[band], col]] = if dead { f32::NAN } else { 1.0 / (1.0 + gain) };
            }
        }
        Ok(repairs)
    }

    pub fn warnings(&self, name: &str) -> Vec<String> {
        let noisy = format!(
            "{name}: bands {} are mostly noise, and were marked bad and copied unsharpened",
            crate::text::band_list(&Vec::from_iter(self.noisy_bands.iter().map(|noisy| noisy.0)))
        );
        let dead = format!(
            "{name}: {} dead detector element{} filled from the other bands",
            self.dead,
            if self.dead == 1 { " was" } else { "s were" }
        );
        let stripes = format!("{name}: stripes of {:.1} % were taken out", 100.0 * self.stripes);
        let all = [(!self.noisy_bands.is_empty(), noisy), (self.dead > 0, dead), (self.stripes > 0.0, stripes)];
        all.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }

    pub fn action(&self) -> Option<Action> {
        (self.stripes > 0.0).then(|| {
            Step::Stripes.did(
                self.stripes,
                format!("gains of {:.1} % (RMS) in {} columns", 100.0 * self.stripes, self.factors.ncols()),
            )
        })
    }

    /// `None` if there is nothing to repair.
    pub fn applied_to(self, hsi: &Arc<dyn Raster>) -> Option<Arc<dyn Raster>> {
        (!self.factors.is_empty()).then(|| Arc::new(Repaired { source: hsi.clone(), repairs: self }) as Arc<dyn Raster>)
    }
}

/// Bands × columns: those that hold one value all the way down, where most of the band and of the column do not.
fn dead_elements(sample: &ArrayRef3<f32>) -> Array2<bool> {
    let (bands, _, cols) = sample.dim();
    let (mut low, mut high, mut count) = (
        Array2::from_elem((bands, cols), f32::INFINITY),
        Array2::from_elem((bands, cols), f32::NEG_INFINITY),
        Array2::<f32>::zeros((bands, cols)),
    );
    for row in sample.axis_iter(Axis(1)) {
        Zip::from(&mut low).and(&mut high).and(&mut count).and(row).for_each(|low, high, count, &value| {
            (*low, *high, *count) = (low.min(value), high.max(value), *count + f32::from(!value.is_nan()));
        });
    }
    let stuck = Zip::from(&low)
        .and(&high)
        .and(&count)
        .map_collect(|low, high, &count| f32::from(low == high && count >= FEWEST_ROWS as f32));
    let (of_band, of_col) = (stuck.sum_axis(Axis(1)) / cols as f32, stuck.sum_axis(Axis(0)) / bands as f32);
    Array2::from_shape_fn((bands, cols), |(band, col)| {
        stuck[[band, col]] > 0.0 && of_band[band] < MOST_DEAD_IN_BAND && of_col[col] < MOST_DEAD_IN_COLUMN
    })
}

/// The covariance of the differences down the columns, which stripes leave alone.
fn step_covariance(sample: &ArrayRef3<f32>) -> Array2<f64> {
    const MOST_STEPS: usize = 3000;
    let (bands, rows, cols) = sample.dim();
    let skip = (rows * cols).div_ceil(MOST_STEPS).min(rows / 4) as isize;
    let mut steps = flat(&(&sample.slice(s![.., 1..;skip, ..]) - &sample.slice(s![.., ..-1;skip, ..]))).into_owned();
    // A band's gaps take the step of the band before it, which is the likeliest value at hand.
    for band in 0..bands {
        for at in 0..steps.ncols() {
            if steps[[band, at]].is_nan() {
                steps[[band, at]] = if band == 0 { 0.0 } else { steps[[band - 1, at]] };
            }
        }
    }
    cross(&steps, &steps) / (2 * steps.ncols()) as f64
}

/// Each band's variance less what the two bands on each side of it explain.
fn left_by_neighbours(covariance: &Array2<f64>) -> Array1<f64> {
    Array1::from_shape_fn(covariance.nrows(), |band| {
        let near = band.saturating_sub(2)..covariance.nrows().min(band + 3);
        inverse(&covariance.slice(s![near.clone(), near.clone()]))[[band - near.start; 2]].recip()
    })
}

/// Bands × columns: how much too high each element's gain is; `None` if there are no stripes.
fn stripe_gains(sample: &Array3<f32>, steps: &Array2<f64>) -> Option<Array2<f32>> {
    let (bands, rows, cols) = sample.dim();
    // An edge that runs down the columns shows only in the steps across them. It is alike in all bands, and stripes are not.
    let across = eigen(&step_covariance(&sample.view().permuted_axes([0, 2, 1])));
    let least = across.values[GROUND_SPECTRA.min(bands / 4)];
    let steps = &(steps + across.map(|value| (value - least).max(0.0)));
    let ridge = Array2::from_diag(&(steps.diag().to_owned() * 1e-6 + 1e-30));
    // What is odd about an element is its column's mean, less what the column's other bands make likely.
    let own_ridge = Array2::from_diag(&left_by_neighbours(steps)) * OWN_VARIANCE_RIDGE;
    let precision = inverse(&(steps + &ridge + own_ridge));
    let oddness = |rows: std::ops::Range<usize>| {
        let mut odd = product(&precision, &column_means(&sample.slice(s![.., rows, ..])).1);
        odd /= &precision.diag().insert_axis(Axis(1));
        odd
    };
    let (upper, lower) = (oddness(0..rows / 2), oddness(rows / 2..rows));
    let (shared, all) = ((&upper * &lower).sum_axis(Axis(1)), (upper.pow2() + lower.pow2()).sum_axis(Axis(1)) / 2.0);
    if median((&shared / &all).into_iter().filter(|share| share.is_finite())).partial_cmp(&LEAST_AGREEMENT)
        != Some(std::cmp::Ordering::Greater)
    {
        return None;
    }
    // The Wiener estimate of the stripes, against the ground's own differences between columns.
    let (levels, means) = column_means(sample);
    let stripes = Array2::from_diag(&shared.mapv(|sum| sum.max(0.0) / cols as f64));
    let ground = (means.pow2().sum() / cols as f64 - stripes.diag().sum()).max(0.0) / steps.diag().sum().max(1e-30);
    let offsets =
        product(&product(&stripes, &inverse(&(&stripes + steps * ground.max(1.0 / rows as f64) + &ridge))), &means);
    let gain = |(band, col)| {
        let gain = (offsets[[band, col]] / f64::from(levels[[band, col]])) as f32;
        if gain.abs() < LARGEST_STRIPE { gain } else { 0.0 }
    };
    Some(Array2::from_shape_fn((bands, cols), gain))
}

/// Bands × columns: each column's mean, and that less the mean of the columns around it.
fn column_means(sample: &ArrayRef3<f32>) -> (Array2<f32>, Array2<f64>) {
    const AROUND: f64 = 8.0;
    let sums = sample.fold_axis(Axis(1), 0.0, |sum, value| sum + if value.is_nan() { 0.0 } else { *value });
    let counts = sample.fold_axis(Axis(1), 0.0, |count, value| count + f32::from(!value.is_nan()));
    let (mut means, (bands, cols)) = (sums / &counts, counts.dim());
    let smooth = crate::sensor::Operator::gaussian(cols, AROUND);
    let known = means.mapv(|mean| f32::from(!mean.is_nan()));
    let around =
        smooth.apply(&means.mapv(|mean| if mean.is_nan() { 0.0 } else { mean }).t()) / smooth.apply(&known.t());
    let mut odd = &means - &around.t();
    for ((band, col), _) in known.indexed_iter().filter(|(_, known)| **known == 0.0) {
        let beside = [band.saturating_sub(1), (band + 1).min(bands - 1)].map(|band| odd[[band, col]]);
        let beside: Vec<f32> = beside.into_iter().filter(|value| value.is_finite()).collect();
        (odd[[band, col]], means[[band, col]]) =
            (beside.iter().sum::<f32>() / beside.len().max(1) as f32, f32::INFINITY);
    }
    (means, to_f64(&odd))
}

struct Repaired {
    source: Arc<dyn Raster>,
    repairs: Repairs,
}

impl Raster for Repaired {
    fn header(&self) -> &Header {
        self.source.header()
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let (mut values, Repairs { factors, first_col, .. }) = (self.source.read_bands(window, bands)?, &self.repairs);
        for (mut image, &band) in values.outer_iter_mut().zip(bands) {
            let factor = |col: usize| col.checked_sub(*first_col).and_then(|col| factors.get((band, col))).copied();
            image *= &window.cols().map(|col| factor(col).unwrap_or(1.0)).collect::<Array1<f32>>();
        }
        Ok(values)
    }
}
