//! The spectra that pixels are unmixed into or matched against: from a library, from classes, or found in the cube.

use super::glance::{Glance, sampled_strips};
use super::labelled::Labelled;
use super::{Effort, listed, principal_components};
use crate::analysis::spectra::{resample, unit_factor};
use crate::cube::{Header, Library, Raster};
use crate::linalg::{flat, inverse, product, to_f64};
use crate::{Error, Labels, Result, Window};
use ndarray::{Array2, Axis};
use std::sync::Arc;

/// More than this cannot be told from noise in any real scene, and the search holds so many values for each pixel.
const MOST_FOUND: usize = 30;
/// What the search holds for each pixel and endmember: a score, in a few copies.
const SEARCH_BYTES: usize = 24;
/// A swap of corners must enlarge their simplex by this factor, so that rounding cannot make the search cycle.
const LEAST_GROWTH: f64 = 1.0001;
/// The search ends after this many swaps for each corner, if it has not settled.
const MOST_SWAPS: usize = 10;
/// A pixel nearer to the corners' span than this share of the cloud's size is a mixture of them, up to rounding.
const LEAST_HEIGHT: f64 = 1e-5;

/// A named spectrum on a cube's bands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Endmember {
    /// What it is of.
    pub name: String,
    /// One for each of the cube's bands, in the cube's units; NaN where it has none.
    pub values: Vec<f64>,
}

impl Endmember {
    /// `values` has one for each of the cube's bands.
    pub fn new(name: impl Into<String>, values: Vec<f64>) -> Self {
        Self { name: name.into(), values }
    }

    /// From its values in some of the cube's `bands`.
    pub(super) fn on_bands(name: &str, cube: &Header, bands: &[usize], values: impl Iterator<Item = f64>) -> Self {
        let mut all = vec![f64::NAN; cube.bands.len()];
        bands.iter().zip(values).for_each(|(&band, value)| all[band] = value);
        Self::new(name, all)
    }
}

/// Spectra as a matrix over the bands that they and the cube all have.
pub(super) struct Shared {
    pub bands: Vec<usize>,
    /// A row for each spectrum.
    pub spectra: Array2<f64>,
    pub warnings: Vec<String>,
}

impl Shared {
    pub fn of(members: &[Endmember], cube: &Header, glance: &Glance) -> Result<Self> {
        if members.len() < 2 {
            return Err(Error::invalid(format!("at least two spectra are needed, and there are {}", members.len())));
        } else if let Some(odd) = members.iter().find(|member| member.values.len() != cube.bands.len()) {
            let (given, bands) = (odd.values.len(), cube.bands.len());
            return Err(Error::invalid(format!(
                "{} has {given} values, but {} has {bands} bands",
                odd.name, cube.name
            )));
        }
        let is_shared = |band: &usize| members.iter().all(|member| member.values[*band].is_finite());
        let bands: Vec<usize> = glance.bands.iter().copied().filter(is_shared).collect();
        let has_gaps = |member: &&Endmember| glance.bands.iter().any(|&band| !member.values[band].is_finite());
        let gappy: Vec<&str> = members.iter().filter(has_gaps).map(|member| &*member.name).collect();
        let (kept, all) = (bands.len(), glance.bands.len());
        let shortfall = format!("only {kept} of the cube's {all} usable bands have a value in {}", listed(&gappy));
        if kept < 2 && !gappy.is_empty() {
            return Err(Error::invalid(shortfall));
        }
        let mut warnings = glance.warnings.clone();
        warnings.extend((kept < all).then(|| format!("{shortfall}, so the others are left out")));
        let spectra = Array2::from_shape_fn((members.len(), kept), |(member, at)| members[member].values[bands[at]]);
        Ok(Self { bands, spectra, warnings })
    }
}

/// A library's spectra on the cube's bands, multiplied by `factor`, and that factor. Without one, it is the power of 100
/// that brings them nearest to the cube's values.
pub fn library_endmembers(
    cube: &dyn Raster,
    library: &Library,
    factor: Option<f64>,
    effort: &Effort,
) -> Result<(Vec<Endmember>, f64)> {
    let spectra = resample(library, &cube.header().bands)?;
    let factor = match factor {
        Some(factor) => factor,
        None => unit_factor(Glance::at(cube, effort)?.typical, &spectra),
    };
    let member =
        |(name, values): (&String, Vec<f64>)| Endmember::new(name, values.iter().map(|v| factor * v).collect());
    Ok((library.names.iter().zip(spectra).map(member).collect(), factor))
}

/// The mean spectrum of each class that has data. `labels` is on the cube's grid.
pub fn class_means(cube: &dyn Raster, labels: &Labels, effort: &Effort) -> Result<Vec<Endmember>> {
    let labelled = Labelled::read(&[cube], labels, 1, effort)?;
    let member = |(index, class): (usize, &crate::Class)| {
        let mean = to_f64(&labelled.of_class(index)).mean_axis(Axis(0)).expect("a class has pixels");
        Endmember::on_bands(&class.name, cube.header(), &labelled.cubes[0].glance.bands, mean.into_iter())
    };
    Ok(labelled.classes.iter().enumerate().map(member).collect())
}

/// The `count` pixels whose spectra span the largest simplex, by N-FINDR (Winter 1999), from dark to bright.
/// Each is named by its column and row.
pub fn find_endmembers(cube: &Arc<dyn Raster>, count: usize, effort: &Effort) -> Result<Vec<Endmember>> {
    let (header, bands) = (cube.header(), Glance::at(&**cube, effort)?.bands);
    let most = MOST_FOUND.min(bands.len() + 1);
    if !(2..=most).contains(&count) {
        return Err(Error::invalid(format!(
            "from 2 to {most} endmembers can be found in {}, not {count}",
            header.name
        )));
    }
    let components = principal_components(cube, count - 1, &effort.part(0.0..0.5))?;
    let (mut places, mut scores) = (Vec::new(), Vec::new());
    let strips = sampled_strips(header, bands.len(), effort)?;
    effort.require(
        (SEARCH_BYTES * (count + 1) * strips.iter().map(Window::pixels).sum::<usize>()) as f64,
        "finding endmembers",
    )?;
    for (index, &strip) in strips.iter().enumerate() {
        effort.part(0.5..1.0).reach(index, strips.len())?;
        let values = components.read(strip)?;
        for (at, pixel) in flat(&values).columns().into_iter().enumerate().filter(|(_, pixel)| !pixel.sum().is_nan()) {
            places.push(Window { col: at % strip.width, row: strip.row + at / strip.width, width: 1, height: 1 });
            scores.extend(pixel.iter().map(|&score| f64::from(score)));
        }
    }
    let points = Array2::from_shape_vec((places.len(), count - 1), scores).expect("each pixel has all its scores");
    let mut corners = first_corners(&points);
    if corners.len() < count {
        let (name, found) = (&header.name, corners.len());
        return Err(Error::invalid(format!("{name} is a mixture of only {found} spectra, so {count} cannot be found")));
    }
    enlarge(&points, &mut corners, effort)?;
    corners.sort_by(|&a, &b| points[[a, 0]].total_cmp(&points[[b, 0]]));
    let member = |corner: usize| {
        let place = places[corner];
        let (name, values) = (format!("Pixel {}, {}", place.col, place.row), cube.read_bands(place, &bands)?);
        Ok(Endmember::on_bands(&name, header, &bands, values.iter().map(|&value| value.into())))
    };
    corners.into_iter().map(member).collect()
}

/// The farthest of the `points` (one to a row) from their centre, and then each time the farthest from the span of those
/// before it. There is one more than they have dimensions, unless they are flat.
fn first_corners(points: &Array2<f64>) -> Vec<usize> {
    let farthest = |offsets: &Array2<f64>| {
        let lengths = offsets.outer_iter().map(|offset| offset.dot(&offset).sqrt());
        lengths.enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
    };
    let Some((first, size)) = farthest(points) else { return Vec::new() };
    let (mut corners, mut offsets) = (vec![first], points - &points.row(first));
    while corners.len() <= points.ncols()
        && let Some((next, height)) = farthest(&offsets).filter(|&(_, height)| height > LEAST_HEIGHT * size)
    {
        let direction = &offsets.row(next) / height;
        for mut offset in offsets.outer_iter_mut() {
            let along = offset.dot(&direction);
            offset.scaled_add(-along, &direction);
        }
        corners.push(next);
    }
    corners
}

/// Swaps corners for other points while that enlarges their simplex. Putting a point in a corner's place multiplies the
/// volume by the size of the point's barycentric coordinate for that corner.
fn enlarge(points: &Array2<f64>, corners: &mut [usize], effort: &Effort) -> Result<()> {
    // Scaling an axis scales every volume alike, and this keeps the equations well conditioned.
    let mut lifted = Array2::ones((points.nrows(), corners.len()));
    for (mut axis, scores) in lifted.columns_mut().into_iter().zip(points.columns()) {
        axis.assign(&(&scores / scores.fold(f64::MIN_POSITIVE, |most: f64, score| most.max(score.abs()))));
    }
    for _ in 0..MOST_SWAPS * corners.len() {
        effort.stop().check()?;
        let simplex = lifted.select(Axis(0), corners);
        let shares = product(&lifted, &product(&simplex.t(), &inverse(&product(&simplex, &simplex.t()))));
        match shares.indexed_iter().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())) {
            Some(((point, corner), share)) if share.abs() > LEAST_GROWTH => corners[corner] = point,
            _ => break,
        }
    }
    Ok(())
}
