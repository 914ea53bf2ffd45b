//! Band maths: expressions, bound to a cube's bands.

use super::Effort;
use super::expression::{Expression, Term};
use super::glance::Glance;
use super::layer::{Inputs, Layer};
use crate::analysis::figure;
use crate::cube::{Header, Raster};
use crate::{Error, Result};
use ndarray::{Array2, ArrayView2};
use std::sync::Arc;

/// Any band may stand for a wavelength this near to its centre.
const LEAST_REACH_NM: f64 = 10.0;
/// A band of unknown width reaches as far as its neighbour, up to this: enough for Landsat's 865 nm to stand for 800.
const MOST_REACH_NM: f64 = 70.0;
/// A cube whose median value is above this does not hold reflectance from 0 to 1.
const MOST_REFLECTANCE: f64 = 1.5;

/// A band for each expression. `r800` is the good band nearest to 800 nm, and `b12` is the twelfth.
pub fn band_maths(cube: &Arc<dyn Raster>, texts: &[String], effort: &Effort) -> Result<Layer> {
    if texts.is_empty() {
        return Err(Error::invalid("there is no expression to work out"));
    }
    let header = cube.header();
    let bound: Vec<(Expression, Vec<usize>)> = texts.iter().map(|text| bind(header, text)).collect::<Result<_>>()?;
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    for (expression, bands) in &bound {
        for (at, (term, &band)) in expression.terms.iter().zip(bands).enumerate() {
            let centre = header.bands[band].wavelength_nm.map_or(String::new(), |nm| format!(", at {nm:.1} nm"));
            notes.push(format!("{} is band {}{centre}", written(term), band + 1));
            if let Some(twin) = bands[..at].iter().position(|&other| other == band) {
                warnings.push(format!("{} and {} are the same band", written(&expression.terms[twin]), written(term)));
            }
            if header.bands[band].bad {
                warnings.push(format!("band {} is marked bad", band + 1));
            }
        }
        if let Some(index) = expression.indices.iter().find(|index| index.needs_reflectance)
            && let typical = Glance::at(&**cube, effort)?.typical
            && typical > MOST_REFLECTANCE
        {
            let (name, typical) = (index.name, figure(typical));
            warnings
                .push(format!("{name} is meant for reflectance from 0 to 1, but the values here are about {typical}"));
        }
    }
    let mut read: Vec<usize> = bound.iter().flat_map(|(_, bands)| bands.iter().copied()).collect();
    read.sort_unstable();
    read.dedup();
    let inputs = Inputs::bands(cube, read.clone());
    let rule = move |pixels: ArrayView2<f32>| {
        let mut results = Array2::zeros((bound.len(), pixels.ncols()));
        for (mut row, (expression, bands)) in results.outer_iter_mut().zip(&bound) {
            let band = |term: usize| pixels.row(read.partition_point(|&band| band < bands[term]));
            let values = expression.evaluate(pixels.ncols(), |term| band(term).iter().map(|&v| v.into()).collect());
            row.iter_mut().zip(values).for_each(|(result, value)| *result = value as f32);
        }
        Ok(results)
    };
    let names = texts.iter().map(|text| text.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    let mut layer = Layer::new("band maths", names, inputs, rule, effort)?.warning(warnings);
    for note in notes {
        layer.notes.extend((!layer.notes.contains(&note)).then_some(note));
    }
    Ok(layer)
}

/// Refuses an expression that is malformed, or names a band that the cube lacks. It reads no values.
pub fn check_expression(header: &Header, text: &str) -> Result<()> {
    bind(header, text).map(drop)
}

/// The expression, and the cube's band for each of its terms.
fn bind(header: &Header, text: &str) -> Result<(Expression, Vec<usize>)> {
    let expression = Expression::parse(text)?;
    let fault = |cause: String| Error::invalid(format!("in '{}', {cause}", text.trim()));
    if expression.terms.is_empty() {
        return Err(fault("no band is named; write r800 for 800 nm, or b12 for band 12".into()));
    }
    let count = header.bands.len();
    let band = |term: &Term| match *term {
        Term::Number(number) if (1..=count).contains(&number) => Ok(number - 1),
        Term::Number(number) => Err(format!("b{number} is no band of {}, which has b1 to b{count}", header.name)),
        Term::Wavelength(nm) => band_at(header, nm),
    };
    let bands = expression.terms.iter().map(band).collect::<Result<_, _>>().map_err(fault)?;
    Ok((expression, bands))
}

fn written(term: &Term) -> String {
    match term {
        Term::Wavelength(nm) => format!("r{nm}"),
        Term::Number(number) => format!("b{number}"),
    }
}

/// The good band nearest to a wavelength, if it is near enough to stand for it.
fn band_at(header: &Header, nm: f64) -> Result<usize, String> {
    let centres = || header.bands.iter().enumerate().filter_map(|(index, band)| Some((index, band.wavelength_nm?)));
    let good = centres().filter(|&(index, _)| !header.bands[index].bad);
    let Some((band, centre)) = good.min_by(|a, b| (a.1 - nm).abs().total_cmp(&(b.1 - nm).abs())) else {
        return Err(format!(
            "r{nm} needs wavelengths, and {} has none; give them, or name bands by number, as in b12",
            header.name
        ));
    };
    let spacing =
        centres().map(|(_, other)| (other - centre).abs()).filter(|&step| step > 0.0).fold(MOST_REACH_NM, f64::min);
    if (centre - nm).abs() <= spacing.max(header.bands[band].fwhm_nm.unwrap_or(0.0)).max(LEAST_REACH_NM) {
        Ok(band)
    } else {
        Err(format!("r{nm} asks for {nm} nm, where {} has no good band; the nearest is at {centre:.0} nm", header.name))
    }
}
