//! Which of a file's arrays make the cube.

use super::{Variable, bands, layout, swath};
use crate::auxiliary;
use crate::listing::band_code;
use crate::wavelengths::number_at_end;
use ringfuse_core::{Error, Result};
use std::path::Path;

/// The most arrays that a message lists.
const MOST_LISTED: usize = 12;

/// One cube, or an image for each band, with no word from the user.
pub(super) fn cube<'a>(path: &Path, all: &'a [Variable]) -> Result<Vec<&'a Variable>> {
    let mut cubes: Vec<&Variable> =
        all.iter().filter(|one| one.rank() == 3 || layout::folded(one, all).is_some()).collect();
    if cubes.iter().all(|one| auxiliary::is_named_so(one.short_name()))
        && let Some(images) = image_for_each_band(path, all)?
    {
        return Ok(images);
    }
    if cubes.is_empty() {
        cubes = all.iter().filter(|one| one.shape.len() == 3).collect();
    }
    let candidates = if cubes.is_empty() { images(all) } else { cubes };
    let measured = candidates.iter().copied().filter(|one| !auxiliary::is_named_so(one.short_name()));
    match measured.collect::<Vec<_>>()[..] {
        [variable] => Ok(vec![variable]),
        _ => Ok(vec![only(path, candidates, all)?]),
    }
}

pub(super) fn images(all: &[Variable]) -> Vec<&Variable> {
    all.iter().filter(|one| one.rank() == 2 && !swath::is_longitude(one) && !swath::is_latitude(one)).collect()
}

/// The images that have a wavelength, or else that are named like bands, in order.
fn image_for_each_band<'a>(path: &Path, all: &'a [Variable]) -> Result<Option<Vec<&'a Variable>>> {
    let mut images = images(all);
    images.retain(|one| !auxiliary::is_named_so(one.short_name()));
    let ranks: [fn(&Variable) -> Option<f64>; 4] = [
        |one| bands::own_wavelengths(one)?.centres.first().copied().filter(|&centre| centre > 0.0),
        // As GDAL writes a cube.
        |one| one.name.strip_prefix("Band")?.parse().ok(),
        |one| {
            let code = band_code(Path::new(one.short_name()))?;
            code[1..].replace('A', ".5").parse().ok()
        },
        |one| number_at_end(one.short_name()).map(|(_, nm)| nm),
    ];
    for rank in ranks {
        let mut ranked: Vec<(f64, &Variable)> = images.iter().filter_map(|&one| Some((rank(one)?, one))).collect();
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        if ranked.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            // Such as `rhot_443` beside `rhos_443`: two quantities.
            let family =
                |one: &Variable| one.name.split(|letter: char| letter.is_ascii_digit()).next().map(str::to_owned);
            let mut variables: Vec<String> = ranked.iter().filter_map(|(_, one)| Some(family(one)? + "*")).collect();
            variables.sort();
            variables.dedup();
            return Err(Error::WhichVariable { path: path.to_owned(), variables });
        } else if ranked.len() > 1 || ranked.len() == images.len() && !images.is_empty() {
            return Ok(Some(ranked.into_iter().map(|(_, one)| one).collect()));
        }
    }
    Ok(None)
}

pub(super) fn only<'a>(path: &Path, candidates: Vec<&'a Variable>, all: &[Variable]) -> Result<&'a Variable> {
    match candidates[..] {
        [variable] => Ok(variable),
        [] => Err(Error::file(path, format!("holds no real array of two or three dimensions; {}", contents(all)))),
        _ => {
            let variables = candidates.iter().map(|variable| variable.name.clone()).collect();
            Err(Error::WhichVariable { path: path.to_owned(), variables })
        }
    }
}

/// The arrays of these names, parted by commas. `Rrs_*` is every image whose name starts so, by its number.
pub(super) fn named<'a>(path: &Path, names: &str, all: &'a [Variable]) -> Result<Vec<&'a Variable>> {
    let find = |name: &str| {
        let name = name.trim().trim_start_matches('/');
        if let Some(exact) = all.iter().find(|variable| variable.name == name) {
            return Ok(vec![exact]);
        }
        let start = name.strip_suffix('*');
        let number = |one: &Variable| {
            let rest = one.name.strip_prefix(start?).or(one.short_name().strip_prefix(start?))?;
            rest.split(|letter: char| !letter.is_ascii_digit()).find_map(|digits| digits.parse::<u64>().ok())
        };
        let mut series: Vec<&Variable> = images(all).into_iter().filter(|one| number(one).is_some()).collect();
        series.sort_by_key(|one| (number(one), &one.name));
        let loose: Vec<&Variable> = all.iter().filter(|one| one.short_name().eq_ignore_ascii_case(name)).collect();
        match (series.is_empty(), loose.is_empty()) {
            (false, _) => Ok(series),
            (true, false) => Ok(vec![only(path, loose, all)?]),
            (true, true) => Err(Error::file(path, format!("has no real array named '{name}'; {}", contents(all)))),
        }
    };
    Ok(names.split(',').map(find).collect::<Result<Vec<_>>>()?.concat())
}

fn contents(all: &[Variable]) -> String {
    let describe = |variable: &Variable| format!("{} ({})", variable.name, layout::shape_text(&variable.shape));
    let mut largest: Vec<&Variable> = all.iter().collect();
    largest.sort_by_key(|variable| std::cmp::Reverse(variable.count()));
    match largest.into_iter().take(MOST_LISTED).map(describe).collect::<Vec<_>>().join(", ") {
        list if list.is_empty() => "cells, text, and sparse and complex arrays are not read".into(),
        list => format!("it has {list}"),
    }
}
