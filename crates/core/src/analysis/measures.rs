//! The five measures. Nodata and bad bands are left out of all of them.

use super::ssim::Ssim;
use crate::cube::Raster;
use crate::parallel::{self, Parallel};
use crate::{Cube, Error, Fusion, Result, Scene, Stop};
use ndarray::{Array2, ArrayRef2, Axis, Zip};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Each cube is read in bands of about this many values together.
const CHUNK_VALUES: usize = 32 << 20;
/// For each pixel: its angle in both precisions, and its RMSE.
const MAPS_BYTES: usize = 16;

/// How close a fused cube is to its reference. A measure that is not defined for the data is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scores {
    /// The mean over bands of `10·log10(peak²/MSE)`, in decibels; infinite for a perfect band.
    #[serde(serialize_with = "write_figure", deserialize_with = "read_figure")]
    pub psnr: f64,
    /// Over the whole cube, in the data's units.
    #[serde(serialize_with = "write_figure", deserialize_with = "read_figure")]
    pub rmse: f64,
    /// The mean angle between spectra in degrees, without pixels whose spectrum is zero.
    #[serde(serialize_with = "write_figure", deserialize_with = "read_figure")]
    pub sam: f64,
    /// `(100/ratio)·sqrt(mean over bands of MSE/mean²)`.
    #[serde(serialize_with = "write_figure", deserialize_with = "read_figure")]
    pub ergas: f64,
    /// The mean over bands, with an 11×11 Gaussian window of σ 1.5, the peak as range, and population covariance.
    #[serde(serialize_with = "write_figure", deserialize_with = "read_figure")]
    pub ssim: f64,
}

/// JSON has no NaN or infinity, so those are written as text.
fn write_figure<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    if value.is_finite() { serializer.serialize_f64(*value) } else { serializer.collect_str(value) }
}

fn read_figure<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let value = serde_json::Value::deserialize(deserializer)?;
    value.as_f64().or_else(|| value.as_str()?.parse().ok()).ok_or_else(|| serde::de::Error::custom("expected a number"))
}

/// One of the five, for tables.
pub struct Measure {
    pub name: &'static str,
    pub definition: &'static str,
    pub higher_is_better: bool,
    pub of: fn(&Scores) -> f64,
}

pub const MEASURES: [Measure; 5] = [
    Measure {
        name: "PSNR",
        definition: "Mean over bands of 10·log10(peak²/MSE), in dB; the peak is the reference's maximum. Higher is better.",
        higher_is_better: true,
        of: |scores| scores.psnr,
    },
    Measure {
        name: "RMSE",
        definition: "Root-mean-square error over the whole cube, in the data's units. Lower is better.",
        higher_is_better: false,
        of: |scores| scores.rmse,
    },
    Measure {
        name: "SAM",
        definition: "Mean angle between the two spectra of each pixel, in degrees. Lower is better.",
        higher_is_better: false,
        of: |scores| scores.sam,
    },
    Measure {
        name: "ERGAS",
        definition: "(100/ratio) times the root of the mean over bands of MSE/mean². Lower is better.",
        higher_is_better: false,
        of: |scores| scores.ergas,
    },
    Measure {
        name: "SSIM",
        definition: "Structural similarity, mean over bands: 11×11 Gaussian window, σ 1.5, range = peak. Higher is better.",
        higher_is_better: true,
        of: |scores| scores.ssim,
    },
];

/// The scores, and where the error lies.
pub struct Assessment {
    pub scores: Scores,
    /// NaN for bands that are left out.
    pub band_rmse: Vec<f64>,
    pub rmse_map: Array2<f32>,
    /// In degrees.
    pub sam_map: Array2<f32>,
}

/// Scores `fused` against `reference`. `ratio` is the fine pixels to a coarse one; `peak` defaults to the reference's maximum.
pub fn score(reference: &Cube, fused: &Cube, ratio: f64, peak: Option<f64>) -> Result<Scores> {
    Ok(assess(reference, fused, ratio, peak, &Stop::default())?.scores)
}

impl Scene {
    /// Scores a result against the scene's reference; `None` if it has none.
    pub fn score(&self, fusion: &Fusion) -> Result<Option<Scores>> {
        Ok(self.assess(&*fusion.fused, &Stop::default())?.map(|assessment| assessment.scores))
    }

    pub fn assess(&self, fused: &dyn Raster, stop: &Stop) -> Result<Option<Assessment>> {
        self.aligned
            .reference
            .as_ref()
            .map(|reference| assess(&**reference, fused, self.ratio().max(1.0), None, stop))
            .transpose()
    }
}

/// Works through both cubes a few bands at a time.
pub fn assess(
    reference: &dyn Raster,
    fused: &dyn Raster,
    ratio: f64,
    peak: Option<f64>,
    stop: &Stop,
) -> Result<Assessment> {
    let (truth, ours) = (reference.header(), fused.header());
    // A simulation drops the reference's rows and columns past the last whole coarse pixel.
    let trimmed = |full: usize, cut: usize| {
        full == cut || (full > cut && ((full - cut) as f64) < ratio && cut as f64 % ratio == 0.0)
    };
    if !(ratio >= 1.0 && ratio.is_finite() && peak.is_none_or(|peak| peak > 0.0 && peak.is_finite())) {
        return Err(Error::invalid("the ratio must be 1 or more, and the peak above 0"));
    }
    if !(trimmed(truth.width, ours.width)
        && trimmed(truth.height, ours.height)
        && truth.bands.len() == ours.bands.len())
    {
        let shapes = format!("{} is {} and {} is {}", truth.name, truth.shape_text(), ours.name, ours.shape_text());
        return Err(Error::invalid(format!("{shapes}; a cube and its reference must have the same pixels and bands")));
    }
    let (window, good) =
        (ours.whole(), truth.good_bands().into_iter().filter(|&band| !ours.bands[band].bad).collect::<Vec<_>>());
    let bands_at_once = (CHUNK_VALUES / window.pixels().max(1)).clamp(1, good.len().max(1));
    let per_pixel = size_of::<PixelSums>() + 2 * size_of::<f32>() * bands_at_once + MAPS_BYTES;
    let ssim_bytes = Ssim::memory_bytes((window.height, window.width), bands_at_once.min(parallel::threads()));
    let bytes = window.pixels() as f64 * per_pixel as f64 + ssim_bytes;
    crate::memory::require(bytes, || format!("scoring {} ({})", ours.name, ours.shape_text()))?;
    let chunks = || good.chunks(bands_at_once);
    let mut highest = f32::NEG_INFINITY;
    for bands in chunks().filter(|_| peak.is_none()) {
        highest = reference.read_bands(window, bands)?.fold(highest, |most, &value| most.max(value));
    }
    let peak = peak.unwrap_or(f64::from(highest));

    let (shape, mut bands_done) = ((window.height, window.width), Vec::new());
    let (ssim, mut pixels) = (Ssim::new(shape, peak), Array2::<PixelSums>::default(shape));
    for bands in chunks() {
        stop.check()?;
        let (truth, ours) = (reference.read_bands(window, bands)?, fused.read_bands(window, bands)?);
        let band = |index: usize| {
            let (truth, ours) = (truth.index_axis(Axis(0), index), ours.index_axis(Axis(0), index));
            BandSums::new(bands[index], &truth, &ours)
                .filter(|_| !stop.is_requested())
                .map(|sums| (sums, ssim.mean(&truth, &ours)))
        };
        bands_done.extend((0..bands.len()).par_map(band).into_iter().flatten());
        pixels.outer_iter_mut().zip(truth.axis_iter(Axis(1))).zip(ours.axis_iter(Axis(1))).par_for_each(
            |((mut sums, truth), ours)| {
                for (truth, ours) in truth.outer_iter().zip(ours.outer_iter()) {
                    Zip::from(&mut sums).and(truth).and(ours).for_each(|sums, &truth, &ours| sums.add(truth, ours));
                }
            },
        );
    }
    stop.check()?;
    if bands_done.is_empty() {
        return Err(Error::invalid(format!("{} and {} have no good band with data in common", truth.name, ours.name)));
    }

    let over_bands =
        |figure: &dyn Fn(&BandSums, f64) -> f64| mean(bands_done.iter().map(|(sums, ssim)| figure(sums, *ssim)));
    let sam_map = pixels.map(PixelSums::angle_degrees);
    let scores = Scores {
        psnr: over_bands(&|sums, _| 10.0 * (peak * peak / sums.mse).log10()),
        rmse: (over_bands(&|sums, _| sums.mse * sums.count) / over_bands(&|sums, _| sums.count)).sqrt(),
        sam: mean(sam_map.iter().copied()),
        ergas: 100.0 / ratio
            * over_bands(&|sums, _| if sums.mean == 0.0 { f64::NAN } else { sums.mse / sums.mean.powi(2) }).sqrt(),
        ssim: over_bands(&|_, ssim| ssim),
    };
    let mut band_rmse = vec![f64::NAN; truth.bands.len()];
    bands_done.iter().for_each(|(sums, _)| band_rmse[sums.band] = sums.mse.sqrt());
    Ok(Assessment {
        scores,
        band_rmse,
        rmse_map: pixels.map(|sums| sums.rmse() as f32),
        sam_map: crate::linalg::to_f32(&sam_map),
    })
}

/// The mean of the values that are not NaN.
pub(super) fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) =
        values.filter(|value| !value.is_nan()).fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

pub(super) struct BandSums {
    band: usize,
    count: f64,
    pub mse: f64,
    mean: f64,
}

impl BandSums {
    /// `None` if no pixel has data in both.
    pub fn new(band: usize, truth: &ArrayRef2<f32>, ours: &ArrayRef2<f32>) -> Option<Self> {
        let (count, squares, total) =
            Zip::from(truth).and(ours).fold((0.0, 0.0, 0.0), |(count, squares, total), &truth, &ours| {
                match f64::from(truth) - f64::from(ours) {
                    error if error.is_nan() => (count, squares, total),
                    error => (count + 1.0, squares + error * error, total + f64::from(truth)),
                }
            });
        (count > 0.0).then(|| Self { band, count, mse: squares / count, mean: total / count })
    }
}

/// Sums over one pixel's bands.
#[derive(Clone, Copy, Default)]
pub(super) struct PixelSums {
    count: f64,
    truth: f64,
    ours: f64,
    errors: f64,
}

impl PixelSums {
    pub fn add(&mut self, truth: f32, ours: f32) {
        let (truth, ours) = (f64::from(truth), f64::from(ours));
        if !(truth - ours).is_nan() {
            *self = Self {
                count: self.count + 1.0,
                truth: self.truth + truth * truth,
                ours: self.ours + ours * ours,
                errors: self.errors + (truth - ours).powi(2),
            };
        }
    }

    pub fn rmse(&self) -> f64 {
        (self.errors / self.count).sqrt()
    }

    /// NaN if either spectrum is zero.
    pub fn angle_degrees(&self) -> f64 {
        if self.truth == 0.0 || self.ours == 0.0 {
            return f64::NAN;
        }
        ((self.truth + self.ours - self.errors) / (2.0 * (self.truth * self.ours).sqrt()))
            .clamp(-1.0, 1.0)
            .acos()
            .to_degrees()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::{Array3, array};

    #[test]
    fn the_measures_have_their_hand_worked_values() {
        // Two bands and three pixels; the last pixel is nodata.
        let reference = Cube::new(array![[[4.0, 2.0, 9.0]], [[0.0, 2.0, 9.0]]]);
        let fused = Cube::new(array![[[3.0, 3.0, f32::NAN]], [[3.0, 3.0, f32::NAN]]]);
        let scores = score(&reference, &fused, 4.0, Some(10.0)).unwrap();
        let close = |found: f64, wanted: f64| assert!((found - wanted).abs() < 1e-5, "{found} for {wanted}");
        close(scores.psnr, (20.0 + 10.0 * 20f64.log10()) / 2.0);
        close(scores.rmse, 3f64.sqrt());
        close(scores.sam, 22.5);
        close(scores.ergas, 25.0 * f64::sqrt((1.0 / 9.0 + 5.0) / 2.0));
        assert!(scores.ssim.is_nan());
    }

    #[test]
    fn bad_bands_are_left_out_and_shapes_must_agree() {
        let values = Array3::from_shape_fn((3, 12, 12), |(band, row, col)| (band + row * col) as f32);
        let mut spoilt = Cube::new(Array3::from_shape_fn((3, 12, 12), |at| if at.0 == 1 { 1e6 } else { values[at] }));
        spoilt.bands_mut()[1].bad = true;
        let scores = score(&Cube::new(values.clone()), &spoilt, 2.0, None).unwrap();
        assert_eq!((scores.psnr, scores.rmse), (f64::INFINITY, 0.0));
        assert!((scores.ssim - 1.0).abs() < 1e-6);
        assert_eq!(serde_json::from_str::<Scores>(&serde_json::to_string(&scores).unwrap()).unwrap(), scores);
        let error = score(&Cube::new(values), &Cube::new(Array3::zeros((3, 12, 8))), 2.0, None).unwrap_err();
        assert!(error.to_string().contains("8×12×3"));
    }
}
