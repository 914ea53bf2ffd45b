//! What the other variables in a file say about a cube's bands.

use super::Variable;
use crate::squashed;
use crate::wavelengths::{Unit, Wavelengths};
use ringfuse_core::cube::Header;

fn is_centres(name: &str) -> bool {
    let is_named = ["wavelen", "wvl", "lambda", "bandcent"].iter().any(|part| name.contains(part));
    (is_named || ["wl", "wave", "waves", "wav", "nm"].contains(&name)) && !is_widths(name) && !is_flags(name)
}

fn is_widths(name: &str) -> bool {
    name.contains("fwhm") || name.contains("bandwidth")
}

fn is_flags(name: &str) -> bool {
    ["bbl", "goodwavelengths", "goodbands"].contains(&name)
}

fn lists(all: &[Variable], wanted: fn(&str) -> bool) -> impl Iterator<Item = &Variable> {
    all.iter().filter(move |variable| variable.rank() == 1 && wanted(&squashed(variable.short_name())))
}

/// The lengths of the file's lists of wavelengths.
pub(super) fn listed_counts(cube: &Variable, all: &[Variable]) -> Vec<u64> {
    let own = own_wavelengths(cube).map(|list| list.centres.len() as u64);
    lists(all, is_centres).map(Variable::count).chain(own).collect()
}

/// The wavelengths in a variable's own attributes.
pub(super) fn own_wavelengths(cube: &Variable) -> Option<Wavelengths> {
    let keys = ["wavelength", "wavelengths", "radiation_wavelength", "central_wavelength", "center_wavelength"];
    let (key, centres) = keys.iter().find_map(|key| Some((key, cube.numbers(key)?)))?;
    let unit = ["units", "unit"].iter().find_map(|end| cube.text(&format!("{key}_{end}")));
    let widths = ["fwhm", "bandwidth"].iter().find_map(|key| cube.numbers(key));
    Some(Wavelengths { centres, widths, unit: unit.as_deref().and_then(Unit::declared) })
}

pub(super) fn describe(cube: &Variable, all: &[Variable], header: &mut Header) {
    let bands = header.bands.len() as u64;
    let fitting = |wanted| lists(all, wanted).filter(|list| list.count() == bands);
    // The coordinate of a band axis often has no better name than `band`.
    let coordinate = || {
        fitting(|name| name.starts_with("band"))
            .find(|list| list.list().is_some_and(|nm| nm.iter().all(|&nm| nm >= 300.0)))
    };
    if let Some(list) = own_wavelengths(cube) {
        list.offer(header, "the variable's attributes");
    }
    if let Some(variable) = fitting(is_centres).next().or_else(coordinate)
        && let Some(centres) = variable.list()
    {
        let unit = variable.text("units").as_deref().and_then(Unit::declared);
        let widths = fitting(is_widths).next().and_then(Variable::list);
        Wavelengths { centres, widths, unit }.offer(header, &format!("the variable {}", variable.name));
    }
    let flags = fitting(is_flags).next().and_then(Variable::list);
    let flags = flags.or_else(|| cube.numbers("good_wavelengths").or(cube.numbers("bbl"))).unwrap_or_default();
    header.bands.iter_mut().zip(flags).for_each(|(band, flag)| band.bad = flag == 0.0 || flag.is_nan());
    header.label_bands(cube.text("units").as_deref(), cube.file_text("time_coverage_start").as_deref());
}
