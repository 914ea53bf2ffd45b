//! Spectra beside one another: a library on a cube's bands, angles, and continuum removal.

use super::angle_degrees;
use crate::cube::Library;
use crate::linalg::median;
use crate::{Band, Error, Result};

/// A library's sample this near to a band's centre is that band.
const SAME_BAND_NM: f64 = 0.02;
/// A step between samples is a gap if it is longer than this, and than [`GAP_STEPS`] usual steps.
const GAP_NM: f64 = 60.0;
const GAP_STEPS: f64 = 3.0;
/// With fewer samples than this within a band's width of its centre, the library is no finer than the band.
const FEWEST_SAMPLES: usize = 4;
/// Reflectance comes as a fraction, in per cent or in ten-thousandths, so units differ by powers of this.
const UNIT_STEP: f64 = 100.0;

/// Each spectrum in each of the bands. NaN marks bad bands and those that the library does not reach.
///
/// A band is a Gaussian of its FWHM, or without one of the distance to its neighbour. A library that is no finer than
/// that is interpolated along straight lines.
pub fn resample(library: &Library, bands: &[Band]) -> Result<Vec<Vec<f64>>> {
    let (count, centres) =
        (library.values.ncols(), bands.iter().map(|band| band.wavelength_nm).collect::<Option<Vec<f64>>>());
    let weights: Vec<Vec<(usize, f64)>> = match (&library.wavelengths_nm, centres) {
        (Some(own), Some(centres)) => {
            let mut samples: Vec<(usize, f64)> = own.iter().copied().enumerate().collect();
            samples.sort_by(|a, b| a.1.total_cmp(&b.1));
            let gap = GAP_NM.max(GAP_STEPS * median(samples.windows(2).map(|pair| pair[1].1 - pair[0].1)));
            let is_same_sensor = centres.iter().all(|centre| own.iter().any(|nm| (nm - centre).abs() < SAME_BAND_NM))
                && count < 2 * bands.len();
            let spacing = |centre: f64| {
                centres.iter().map(|other| (other - centre).abs()).filter(|&step| step > 0.0).fold(f64::NAN, f64::min)
            };
            let of_band = |(band, &centre): (&Band, &f64)| {
                let fwhm = if is_same_sensor { 0.0 } else { band.fwhm_nm.unwrap_or_else(|| spacing(centre)) };
                band_weights(&samples, centre, fwhm, gap)
            };
            bands.iter().zip(&centres).map(of_band).collect()
        }
        _ if count == bands.len() => (0..count).map(|band| vec![(band, 1.0)]).collect(),
        (own, _) => {
            let (lacking, remedy) = match own {
                None => ("it has", "give it a column of wavelengths"),
                Some(_) => ("the cube has", "give the cube's with --wavelengths, or under Bands and window"),
            };
            let cause = format!(
                "{lacking} no wavelengths, and its {count} values do not match the cube's {} bands; {remedy}",
                bands.len()
            );
            return Err(Error::file(&library.name, cause));
        }
    };
    if weights.iter().zip(bands).all(|(weights, band)| weights.is_empty() || band.bad) {
        return Err(Error::file(&library.name, "its wavelengths reach none of the cube's bands"));
    }
    let spectrum = |values: ndarray::ArrayView1<f32>| {
        let value = |(weights, band): (&Vec<(usize, f64)>, &Band)| {
            let known = weights
                .iter()
                .map(|&(at, weight)| (f64::from(values[at]), weight))
                .filter(|(value, _)| !value.is_nan());
            let [sum, share] =
                known.fold([0.0; 2], |[sum, share], (value, weight)| [sum + weight * value, share + weight]);
            if band.bad || share <= 0.5 { f64::NAN } else { sum / share }
        };
        weights.iter().zip(bands).map(value).collect()
    };
    Ok(library.values.outer_iter().map(spectrum).collect())
}

/// The samples that make up a band, with weights that sum to 1. `samples` are indices and wavelengths, in order.
fn band_weights(samples: &[(usize, f64)], centre: f64, fwhm: f64, gap: f64) -> Vec<(usize, f64)> {
    let from = |nm: f64| samples.partition_point(|sample| sample.1 < nm);
    let at = from(centre - SAME_BAND_NM);
    let nearest = match (at.checked_sub(1).map(|before| samples[before]), samples.get(at).copied()) {
        (_, Some((index, nm))) if nm < centre + SAME_BAND_NM => vec![(index, 1.0)],
        (Some(below), Some(above)) if above.1 - below.1 <= gap => {
            let share = (centre - below.1) / (above.1 - below.1);
            vec![(below.0, 1.0 - share), (above.0, share)]
        }
        _ => return Vec::new(),
    };
    if from(centre + fwhm).saturating_sub(from(centre - fwhm)) < FEWEST_SAMPLES {
        return nearest;
    }
    let near = &samples[from(centre - 2.0 * fwhm)..from(centre + 2.0 * fwhm)];
    let weight = |nm: f64| 0.5_f64.powf((2.0 * (nm - centre) / fwhm).powi(2));
    let total: f64 = near.iter().map(|sample| weight(sample.1)).sum();
    near.iter().map(|&(index, nm)| (index, weight(nm) / total)).collect()
}

/// The power of 100 that brings the median of `spectra` nearest to a cube's `typical` value.
pub fn unit_factor(typical: f64, spectra: &[Vec<f64>]) -> f64 {
    let ratio = typical / median(spectra.iter().flatten().copied().filter(|value| !value.is_nan()));
    if ratio > 0.0 && ratio.is_finite() { UNIT_STEP.powi(ratio.log(UNIT_STEP).round() as i32) } else { 1.0 }
}

/// The index of each candidate that shares bands with `spectrum`, and its angle in degrees; the nearest first.
pub fn rank_by_angle<'a>(spectrum: &[f64], candidates: impl Iterator<Item = &'a [f64]>) -> Vec<(usize, f64)> {
    let angles = candidates.map(|candidate| angle_degrees(spectrum.iter().copied(), candidate.iter().copied()));
    let mut ranked: Vec<(usize, f64)> = angles.enumerate().filter(|(_, angle)| !angle.is_nan()).collect();
    ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
    ranked
}

/// Whether the nearest of [ranked](rank_by_angle) spectra is hardly better than the next: by less than a fifth of its
/// angle, or less than half a degree.
pub fn is_unsure(ranked: &[(usize, f64)]) -> bool {
    matches!(ranked, [(_, nearest), (_, next), ..] if next - nearest < (0.2 * nearest).max(0.5))
}

/// Each pixel's angle in degrees to a spectrum that has a value, or NaN, for every band.
pub fn angle_map(cube: &dyn crate::cube::Raster, spectrum: &[f64], stop: &crate::Stop) -> Result<ndarray::Array2<f32>> {
    use crate::parallel::Parallel;
    use ndarray::{Array2, s};
    let header = cube.header();
    let bands: Vec<usize> = header
        .good_bands()
        .into_iter()
        .filter(|&band| spectrum.get(band).is_some_and(|value| !value.is_nan()))
        .collect();
    if bands.len() < 2 || spectrum.len() != header.bands.len() {
        return Err(Error::invalid("the spectrum to map shares too few bands with this cube"));
    }
    let mut map = Array2::zeros((header.height, header.width));
    for strip in super::strips(header) {
        stop.check()?;
        let values = cube.read_bands(strip, &bands)?;
        let mut angles = map.slice_mut(s![strip.rows(), ..]);
        angles.outer_iter_mut().zip(values.axis_iter(ndarray::Axis(1))).par_for_each(|(mut angles, pixels)| {
            for (angle, pixel) in angles.iter_mut().zip(pixels.columns()) {
                *angle =
                    angle_degrees(pixel.iter().map(|&value| value.into()), bands.iter().map(|&band| spectrum[band]))
                        as f32;
            }
        });
    }
    Ok(map)
}

/// The upper convex hull of a spectrum, at each of its `[x, y]` points; NaN where that is not above zero.
pub fn continuum(points: &[[f64; 2]]) -> Vec<f64> {
    let mut known: Vec<[f64; 2]> = points.iter().copied().filter(|point| !point[1].is_nan()).collect();
    known.sort_by(|a, b| a[0].total_cmp(&b[0]).then(b[1].total_cmp(&a[1])));
    known.dedup_by_key(|point| point[0]);
    let mut hull: Vec<[f64; 2]> = Vec::new();
    for next in known {
        while let [.., a, b] = hull[..]
            && (b[1] - a[1]) * (next[0] - a[0]) <= (next[1] - a[1]) * (b[0] - a[0])
        {
            hull.pop();
        }
        hull.push(next);
    }
    let height = |&[x, _]: &[f64; 2]| {
        let at = hull.partition_point(|corner| corner[0] < x);
        let height = match (at.checked_sub(1).map(|before| hull[before]), hull.get(at)) {
            (_, Some(corner)) if corner[0] == x => corner[1],
            (Some(a), Some(b)) => a[1] + (x - a[0]) / (b[0] - a[0]) * (b[1] - a[1]),
            _ => f64::NAN,
        };
        if height > 0.0 { height } else { f64::NAN }
    };
    points.iter().map(height).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::Array2;

    fn resampled(wavelengths: Vec<f64>, of: fn(f64) -> f64, bands: &[(f64, f64)]) -> Vec<f64> {
        let values = Array2::from_shape_fn((1, wavelengths.len()), |(_, at)| of(wavelengths[at]) as f32);
        let library = Library {
            name: "a".into(),
            wavelengths_nm: Some(wavelengths),
            names: vec!["a".into()],
            values,
            warnings: vec![],
            files: vec![],
        };
        let band = |&(nm, fwhm): &(f64, f64)| Band { wavelength_nm: Some(nm), fwhm_nm: Some(fwhm), ..Band::default() };
        resample(&library, &bands.iter().map(band).collect::<Vec<_>>()).unwrap().remove(0)
    }

    #[test]
    fn a_fine_library_is_blurred_by_the_band_and_a_coarse_one_is_interpolated() {
        // The mean of a square under a Gaussian is its variance.
        let fine = resampled(
            (400..700).rev().map(f64::from).collect(),
            |nm| (nm - 550.0).powi(2),
            &[(550.0, 23.548), (900.0, 10.0)],
        );
        assert!((fine[0] - 100.0).abs() < 0.05 && fine[1].is_nan(), "{fine:?}");
        let coarse =
            resampled(vec![400.0, 420.0, 440.0, 460.0, 800.0], |nm| nm, &[(405.0, 5.0), (600.0, 5.0), (399.0, 5.0)]);
        assert!(coarse[0] == 405.0 && coarse[1].is_nan() && coarse[2].is_nan(), "{coarse:?}");
    }

    #[test]
    fn angles_ignore_brightness_and_missing_bands() {
        let candidates = [[0.0, 1.0, 5.0], [f64::NAN, 1.0, 1.0], [7.0, 7.0, 0.0], [3.0, 0.0, 9.0]];
        let ranked = rank_by_angle(&[1.0, 0.0, f64::NAN], candidates.iter().map(|values| &values[..]));
        assert_eq!(
            ranked.iter().map(|&(index, angle)| (index, angle.round())).collect::<Vec<_>>(),
            [(3, 0.0), (2, 45.0), (0, 90.0)]
        );
    }

    #[test]
    fn the_continuum_bridges_absorptions() {
        let points = [[0.0, 1.0], [1.0, 0.5], [2.0, 3.0], [3.0, f64::NAN], [4.0, 1.0], [6.0, 1.0]];
        assert_eq!(continuum(&points), [1.0, 2.0, 3.0, 2.5, 2.0, 1.0]);
    }
}
