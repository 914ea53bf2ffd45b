//! Spectra and errors, class by class.

use super::Cell;
use super::measures::PixelSums;
use super::pure_pixels::AgainstPure;
use super::{Table, strips};
use crate::cube::Raster;
use crate::linalg::{cross, eigen};
use crate::{Band, Class, Fusion, Labels, Result, Scene, Stop};
use ndarray::{Array2, ArrayView1, s};

/// A class's spectral dimension counts the singular values above this share of the largest.
const DIMENSION_THRESHOLD: f64 = 0.01;
/// It is measured on at most this many of the class's pixels.
const MOST_PIXELS_FOR_DIMENSION: usize = 1000;

/// The mean and the standard deviation of a class in each band; NaN in bad bands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Spread {
    /// The mean spectrum.
    pub mean: Vec<f64>,
    /// The population standard deviation.
    pub deviation: Vec<f64>,
}

/// One class in each of the cubes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClassStatistics {
    /// The class.
    pub class: Class,
    /// Its fine pixels that have data.
    pub pixels: usize,
    /// In the HSI, where each fine pixel takes the value of the coarse one that it lies in.
    pub hsi: Spread,
    /// In the fused cube.
    pub fused: Spread,
    /// In the reference, if there is one.
    pub reference: Option<Spread>,
    /// Of the fused cube against the reference.
    pub rmse: Option<f64>,
    /// The mean spectral angle against the reference, in degrees.
    pub sam: Option<f64>,
    /// How many singular values of its spectra exceed 1 % of the largest; in the reference if there is one, and
    /// otherwise in the fused cube.
    pub dimension: usize,
    /// Only where there is no reference.
    #[doc(hidden)]
    pub pure: Option<AgainstPure>,
    /// Whether there is only one cube, which was not fused; `fused` then stands for it.
    #[doc(hidden)]
    pub is_lone: bool,
}

impl ClassStatistics {
    /// Each cube's name and the class's spread in it.
    #[doc(hidden)]
    pub fn spreads(&self) -> impl Iterator<Item = (&'static str, &Spread)> {
        [
            ("HSI", Some(&self.hsi).filter(|_| !self.is_lone)),
            (if self.is_lone { "cube" } else { "fused" }, Some(&self.fused)),
            ("reference", self.reference.as_ref()),
        ]
        .into_iter()
        .filter_map(|(name, spread)| Some((name, spread?)))
    }
}

/// Per band: the count, the sum and the sum of squares.
#[derive(Clone)]
struct SpreadSums(Vec<[f64; 3]>);

impl SpreadSums {
    fn add(&mut self, spectrum: ArrayView1<f32>) {
        for (sums, value) in
            self.0.iter_mut().zip(spectrum.iter().map(|&value| f64::from(value))).filter(|(_, value)| !value.is_nan())
        {
            *sums = [sums[0] + 1.0, sums[1] + value, sums[2] + value * value];
        }
    }

    fn finish(&self, good: &[usize], bands: usize) -> Spread {
        let mut spread = Spread { mean: vec![f64::NAN; bands], deviation: vec![f64::NAN; bands] };
        for (&band, &[count, sum, squares]) in good.iter().zip(&self.0).filter(|(_, sums)| sums[0] > 0.0) {
            (spread.mean[band], spread.deviation[band]) =
                (sum / count, (squares / count - (sum / count).powi(2)).max(0.0).sqrt());
        }
        spread
    }
}

#[derive(Clone)]
struct ClassSums {
    pixels: usize,
    /// For the HSI, the fused cube and the reference.
    spreads: [SpreadSums; 3],
    /// The count and the sum of squared errors, and of angles.
    errors: [[f64; 2]; 2],
    /// Some whole spectra, end to end.
    sample: Vec<f32>,
}

impl Scene {
    /// The statistics of each class that has pixels. `labels` is placed by its map coordinates if it and the scene
    /// have them, and otherwise must have the size of the MSI, the HSI or the fused cube.
    pub fn class_statistics(&self, fusion: &Fusion, labels: &Labels) -> Result<Vec<ClassStatistics>> {
        self.statistics_of(&*fusion.fused, &self.place_labels(labels)?, &Stop::default())
    }

    /// `labels` is already on the scene's grid.
    pub fn statistics_of(&self, fused: &dyn Raster, labels: &Labels, stop: &Stop) -> Result<Vec<ClassStatistics>> {
        let (header, good) = (self.header(), self.header().good_bands());
        self.check_result(fused)?;
        let spread = SpreadSums(vec![[0.0; 3]; good.len()]);
        let empty = ClassSums {
            pixels: 0,
            spreads: [spread.clone(), spread.clone(), spread],
            errors: [[0.0; 2]; 2],
            sample: Vec::new(),
        };
        let (mut sums, mut sizes) = (vec![empty; labels.classes.len()], vec![0_usize; labels.classes.len() + 1]);
        labels.map.iter().for_each(|&label| sizes[usize::from(label)] += 1);
        for strip in
            strips(header).filter(|strip| labels.map.slice(s![strip.rows(), ..]).iter().any(|&label| label > 0))
        {
            stop.check()?;
            let (axes, coarse) = self.aligned.under(strip);
            let (hsi, fused, reference) = (
                self.aligned.hsi.read_bands(coarse, &good)?,
                fused.read_bands(strip, &good)?,
                self.reference_values(strip)?,
            );
            for ((row, col), &label) in
                labels.map.slice(s![strip.rows(), ..]).indexed_iter().filter(|(_, label)| **label > 0)
            {
                let (class, ours) = (&mut sums[usize::from(label) - 1], fused.slice(s![.., row, col]));
                if ours.iter().all(|value| value.is_nan()) {
                    continue;
                }
                let truth = reference.as_ref().map(|reference| reference.slice(s![.., row, col]));
                class.spreads[0].add(hsi.slice(s![.., axes[0].nearest(row), axes[1].nearest(col)]));
                class.spreads[1].add(ours);
                if let Some(truth) = truth {
                    class.spreads[2].add(truth);
                    let mut pixel = PixelSums::default();
                    truth.iter().zip(ours).for_each(|(&truth, &ours)| pixel.add(truth, ours));
                    for (sums, error) in class
                        .errors
                        .iter_mut()
                        .zip([pixel.rmse().powi(2), pixel.angle_degrees()])
                        .filter(|(_, error)| !error.is_nan())
                    {
                        *sums = [sums[0] + 1.0, sums[1] + error];
                    }
                }
                if class.pixels.is_multiple_of(sizes[usize::from(label)].div_ceil(MOST_PIXELS_FOR_DIMENSION)) {
                    class.sample.extend(truth.unwrap_or(ours).iter().zip(ours).map(|(&best, &ours)| {
                        [best, ours, 0.0].into_iter().find(|value| !value.is_nan()).unwrap_or(0.0)
                    }));
                }
                class.pixels += 1;
            }
        }
        let pure = self.aligned.reference.is_none().then(|| self.pure_pixels(labels, stop)).transpose()?;
        let finish = |(index, (class, sums)): (usize, (&Class, ClassSums))| {
            let [hsi, fused, reference] = sums.spreads.map(|spread| spread.finish(&good, header.bands.len()));
            let [mse, sam] = sums.errors.map(|[count, sum]| (count > 0.0).then(|| sum / count));
            let sample = Array2::from_shape_vec((sums.sample.len() / good.len(), good.len()), sums.sample)
                .expect("spectra are whole");
            let sample = if sample.nrows() < sample.ncols() { sample.view() } else { sample.t() };
            let energies = eigen(&cross(&sample, &sample)).values;
            let dimension =
                energies.iter().filter(|&&energy| energy > DIMENSION_THRESHOLD.powi(2) * energies[0]).count();
            let reference = self.aligned.reference.is_some().then_some(reference);
            let mean: Vec<f64> = good.iter().map(|&band| fused.mean[band]).collect();
            ClassStatistics {
                is_lone: false,
                pure: pure.as_ref().map(|pure| pure[index].against(&mean)),
                class: class.clone(),
                pixels: sums.pixels,
                hsi,
                fused,
                reference,
                rmse: mse.map(f64::sqrt),
                sam,
                dimension,
            }
        };
        Ok(labels.classes.iter().zip(sums).enumerate().filter(|(_, (_, sums))| sums.pixels > 0).map(finish).collect())
    }
}

/// A row for each class.
pub fn summary_table(classes: &[ClassStatistics]) -> Table {
    let row = |class: &ClassStatistics| {
        let figures = [
            class.pixels as f64,
            class.rmse.unwrap_or(f64::NAN),
            class.sam.unwrap_or(f64::NAN),
            class.dimension as f64,
        ];
        let pure = class.pure.into_iter().flat_map(|pure| [pure.pixels as f64, pure.rmse, pure.sam_degrees]);
        std::iter::once(Cell::Text(class.class.name.clone()))
            .chain(figures.into_iter().chain(pure).map(Cell::Number))
            .collect()
    };
    let mut headings = vec!["class", "pixels", "rmse", "sam", "dimension"];
    if classes.iter().any(|class| class.pure.is_some()) {
        headings.extend(["pure_pixels", "pure_rmse", "pure_sam"]);
    }
    Table::new(&headings, classes.iter().map(row).collect())
}

/// A row for each class, cube and good band.
pub fn spectra_table(classes: &[ClassStatistics], bands: &[Band]) -> Table {
    let mut rows = Vec::new();
    for (class, (cube, spread)) in classes.iter().flat_map(|class| class.spreads().map(move |spread| (class, spread))) {
        for (index, band) in bands.iter().enumerate().filter(|(_, band)| !band.bad) {
            let figures = [
                index as f64 + 1.0,
                band.wavelength_nm.unwrap_or(f64::NAN),
                spread.mean[index],
                spread.deviation[index],
            ];
            rows.push(
                [class.class.name.clone(), cube.into()]
                    .map(Cell::Text)
                    .into_iter()
                    .chain(figures.map(Cell::Number))
                    .collect(),
            );
        }
    }
    Table::new(&["class", "cube", "band", "wavelength_nm", "mean", "deviation"], rows)
}

/// The mean spectra, named, for a spectral library.
pub fn library_spectra(classes: &[ClassStatistics]) -> Vec<(String, Vec<f32>)> {
    let named = |class: &ClassStatistics| {
        let spectrum = |(cube, spread): (&str, &Spread)| {
            (format!("{} ({cube})", class.class.name), spread.mean.iter().map(|&mean| mean as f32).collect())
        };
        class.spreads().map(spectrum).collect::<Vec<_>>()
    };
    classes.iter().flat_map(named).collect()
}
