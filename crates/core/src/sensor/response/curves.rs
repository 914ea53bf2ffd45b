//! Chooses the curves that match an MSI's bands, and integrates them over an HSI's.

use super::{ResponseMatrix, band_name};
use crate::Band;
use crate::cube::Header;
use crate::sensor::presets::{Curve, Preset};
use ndarray::Array2;
use std::ops::Range;

/// With less of its response on the HSI's bands, an MSI band cannot be predicted from them.
const LEAST_COVERAGE: f64 = 0.5;
const FULL_COVERAGE: f64 = 0.9;
/// A band is panchromatic if its wavelength is less than this many times its width.
const PAN_WAVELENGTH_PER_WIDTH: f64 = 4.0;
/// A step between HSI bands of more than this many widths is a gap in the spectrum.
const GAP_WIDTHS: f64 = 3.2;
/// A table's wavelength is a band's own if it is nearer than this.
const SAME_WAVELENGTH_NM: f64 = 0.06;

impl Curve {
    fn area(&self, nm: &Range<f64>) -> f64 {
        let first = self.points.partition_point(|point| point.0 <= nm.start).saturating_sub(1);
        let segments = self.points[first..].windows(2).take_while(|pair| pair[0].0 < nm.end);
        let area = |pair: &[(f64, f64)]| {
            let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
            let (low, high) = (x0.max(nm.start), x1.min(nm.end));
            if high > low { (high - low) * (y0 + (y1 - y0) * ((low + high) / 2.0 - x0) / (x1 - x0)) } else { 0.0 }
        };
        segments.map(area).sum()
    }

    /// The band's name, mean wavelength and width at half its peak.
    fn band(&self) -> Band {
        let peak = self.points.iter().map(|point| point.1).fold(0.0, f64::max);
        let (mut area, mut moment, mut width) = (0.0, 0.0, 0.0);
        for pair in self.points.windows(2) {
            let ((x0, y0), (x1, y1)) = (pair[0], pair[1]);
            area += (x1 - x0) * (y0 + y1) / 2.0;
            moment += (x1 - x0) * (y0 * (2.0 * x0 + x1) + y1 * (x0 + 2.0 * x1)) / 6.0;
            let above = y0.max(y1) - peak / 2.0;
            width +=
                (x1 - x0) * if y0 == y1 { f64::from(above >= 0.0) } else { (above / (y1 - y0).abs()).clamp(0.0, 1.0) };
        }
        let known = |nm: f64| (area > 0.0).then(|| (nm * 100.0).round() / 100.0);
        Band { name: self.name.clone(), wavelength_nm: known(moment / area), fwhm_nm: known(width), ..Band::default() }
    }
}

/// The sensor's bands that the MSI has, by their names, else their wavelengths, else their count.
pub(super) fn of_preset(preset: &Preset, msi: Option<&Header>) -> Result<Vec<Curve>, String> {
    let all = preset.curves();
    let named = |names: Vec<&str>| -> Vec<Curve> {
        names.iter().filter_map(|&name| all.iter().find(|curve| curve.name.as_deref() == Some(name))).cloned().collect()
    };
    let Some(msi) = msi else { return Ok(preset.subsets().next().map(named).unwrap_or_default()) };
    let by_count = |bands: &[Band]| preset.subsets().find(|names| names.len() == bands.len()).map(named);
    let by_evidence = |bands: &[Band]| {
        // `B1`, `B2`, ... in a row is how people name any stack, so there the count is better evidence.
        let is_numbered = bands.iter().zip(1..).all(|(band, number)| band.name == Some(format!("B{number}")));
        let by_name = || is_numbered.then(|| by_count(bands)).flatten().or_else(|| by_name(&all, bands));
        by_wavelength(&all, bands).or_else(by_name)
    };
    if let Some(chosen) = for_used_bands(msi, by_evidence) {
        return Ok(chosen);
    }
    // Where most bands bear the sensor's names, the count would only mislead about the rest.
    let is_known = |band: &&Band| by_name(&all, std::slice::from_ref(band)).is_some();
    let (known, strange): (Vec<&Band>, Vec<&Band>) = msi.bands.iter().filter(|band| !band.bad).partition(is_known);
    let is_coded =
        |band: &&Band| band.name.as_deref().is_some_and(|name| name.contains(|letter: char| letter.is_ascii_digit()));
    if known.len() >= strange.len() && !strange.is_empty() && known.iter().all(is_coded) {
        let numbers = (0..msi.bands.len()).filter(|&at| !msi.bands[at].bad && !is_known(&&msi.bands[at]));
        let numbers: Vec<String> = numbers.map(|at| (at + 1).to_string()).collect();
        let names: Vec<&str> = strange.iter().map(|band| band.name.as_deref().unwrap_or("unnamed")).collect();
        let cause = format!("{} has bands that {} lacks ({})", msi.name, preset.label, names.join(", "));
        return Err(format!("{cause}; skip MSI bands {}, or choose another sensor", numbers.join(",")));
    }
    for_used_bands(msi, by_count).ok_or_else(|| {
        let mut counts: Vec<usize> = preset.subsets().map(|names| names.len()).collect();
        counts.sort_unstable();
        format!(
            "{} has {} bands, and {} products have {}; choose another sensor, give the MSI's wavelengths or a response \
             table, or let the response be estimated",
            msi.name,
            msi.bands.len(),
            preset.label,
            counts.iter().map(usize::to_string).collect::<Vec<_>>().join(" or ")
        )
    })
}

/// A curve for each of the MSI's bands, from `choose` of its optical ones, or else of those that are switched on.
/// The others get an empty curve.
pub(super) fn for_used_bands(msi: &Header, choose: impl Fn(&[Band]) -> Option<Vec<Curve>>) -> Option<Vec<Curve>> {
    let auxiliary = crate::cube::auxiliary::auxiliary_bands(&msi.bands);
    let optical = (0..msi.bands.len()).filter(|band| !auxiliary.contains(band)).collect();
    [optical, msi.good_bands()].into_iter().find_map(|used: Vec<usize>| {
        let chosen = choose(&used.iter().map(|&band| msi.bands[band].clone()).collect::<Vec<_>>())?;
        let mut curves: Vec<Curve> =
            msi.bands.iter().map(|band| Curve { name: band.name.clone(), points: Vec::new() }).collect();
        used.into_iter().zip(chosen).for_each(|(band, curve)| curves[band] = curve);
        Some(curves)
    })
}

/// One curve for each index, if every band found one and no two found the same.
fn distinct(curves: &[Curve], indices: impl Iterator<Item = Option<usize>>) -> Option<Vec<Curve>> {
    let indices: Vec<usize> = indices.collect::<Option<_>>()?;
    let is_distinct = indices.iter().enumerate().all(|(at, index)| !indices[..at].contains(index));
    is_distinct.then(|| indices.iter().map(|&index| curves[index].clone()).collect())
}

/// `B02`, `SR_B2` and `S2A_SR_AV_B2` all name `B2`. `Band 2` does not: tools number any stack that way.
pub(super) fn by_name(curves: &[Curve], msi: &[Band]) -> Option<Vec<Curve>> {
    let key = |name: &str| {
        let name = name.to_lowercase();
        let code = name.split(|letter: char| !letter.is_alphanumeric()).find_map(|word| {
            let number = word.strip_prefix('b')?.trim_start_matches('0');
            number.starts_with(|letter: char| letter.is_ascii_digit()).then(|| format!("b{number}"))
        });
        code.unwrap_or_else(|| crate::text::squashed(&name))
    };
    let keys: Vec<Option<String>> = curves.iter().map(|curve| curve.name.as_deref().map(key)).collect();
    let find = |band: &Band| {
        let wanted = Some(key(band.name.as_deref()?));
        keys.iter().position(|key| *key == wanted)
    };
    distinct(curves, msi.iter().map(find))
}

fn by_wavelength(curves: &[Curve], msi: &[Band]) -> Option<Vec<Curve>> {
    let bands: Vec<Band> = curves.iter().map(Curve::band).collect();
    let find = |wanted: &Band| {
        let nm = wanted.wavelength_nm?;
        let distances = bands.iter().enumerate().filter_map(|(index, band)| {
            let (distance, width) = ((band.wavelength_nm? - nm).abs(), band.fwhm_nm?);
            // A panchromatic band spans the others, and is meant only where it stands alone.
            let is_pan = width > nm / PAN_WAVELENGTH_PER_WIDTH;
            (distance <= (width / 2.0).max(10.0) && !(is_pan && msi.len() > 1)).then_some((distance, index))
        });
        distances.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, index)| index)
    };
    distinct(curves, msi.iter().map(find))
}

/// The stretch of the spectrum that each good band stands for: out to halfway to its neighbours, so that
/// overlapping detectors share the weight, but not across a gap.
fn cells(hsi: &Header) -> Option<Vec<(usize, f64, Range<f64>)>> {
    let centre = |band: usize| Some((band, hsi.bands[band].wavelength_nm?));
    let mut centres: Vec<(usize, f64)> = hsi.good_bands().into_iter().filter_map(centre).collect();
    centres.sort_by(|a, b| a.1.total_cmp(&b.1));
    let steps: Vec<f64> = centres.windows(2).map(|pair| pair[1].1 - pair[0].1).collect();
    let cell = |(at, &(band, nm)): (usize, &(usize, f64))| {
        let mut near = steps[at.saturating_sub(3)..steps.len().min(at + 3)].to_vec();
        near.sort_by(f64::total_cmp);
        let spacing = near.get(near.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
        let width = spacing.max(hsi.bands[band].fwhm_nm.unwrap_or(0.0)).max(0.01);
        let reach =
            |step: Option<&f64>| step.copied().filter(|&step| step <= GAP_WIDTHS * width).unwrap_or(width) / 2.0;
        (band, nm, nm - reach(at.checked_sub(1).map(|before| &steps[before]))..nm + reach(steps.get(at)))
    };
    (!centres.is_empty()).then(|| centres.iter().enumerate().map(cell).collect())
}

/// Rows that sum to 1, or are all zero for a band that the HSI does not cover.
pub(super) fn integrate(curves: &[Curve], hsi: &Header) -> Result<ResponseMatrix, String> {
    let cells = cells(hsi).ok_or_else(|| {
        format!("{} has no wavelengths, which response curves need; give a list of them, or a bare matrix", hsi.name)
    })?;
    let bands: Vec<Band> = curves.iter().map(Curve::band).collect();
    let (mut weights, mut warnings) = (Array2::zeros((curves.len(), hsi.bands.len())), Vec::new());
    for (index, (curve, mut row)) in curves.iter().zip(weights.rows_mut()).enumerate() {
        // A table made for these very bands has been integrated already, and would only be blurred by it.
        let sample =
            |nm: f64| curve.points.iter().find(|point| (point.0 - nm).abs() < SAME_WAVELENGTH_NM).map(|point| point.1);
        let is_sampled = curve.points.len() <= hsi.bands.len() && cells.iter().all(|cell| sample(cell.1).is_some());
        let mut covered = 0.0;
        for (band, nm, cell) in &cells {
            let area = curve.area(cell);
            covered += area;
            row[*band] = if is_sampled { sample(*nm).unwrap_or(0.0) * (cell.end - cell.start) } else { area };
        }
        let (coverage, sum) = (covered / curve.area(&(0.0..f64::MAX)), row.sum());
        if !(sum > 0.0 && sum.is_finite() && (is_sampled || coverage >= LEAST_COVERAGE)) {
            row.fill(0.0);
            continue;
        }
        row /= sum;
        if coverage < FULL_COVERAGE && !is_sampled {
            let name = band_name(&bands[index], index);
            warnings.push(format!("the HSI covers only {:.0}% of the response of MSI {name}", 100.0 * coverage));
        }
    }
    Ok(ResponseMatrix { weights, bands, warnings })
}
