//! What the other variables in a file say about a cube's bands.

use super::Variable;
use super::layout::Layout;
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

/// Of lists that fit the bands, those that belong best with `partner`, whose bands run along the axis of that name.
fn nearest<'a>(mut lists: Vec<&'a Variable>, partner: &Variable, axis: Option<&String>) -> Vec<&'a Variable> {
    let closeness = |list: &Variable| {
        // GDAL numbers the axes that a file leaves unnamed.
        let is_on_axis = axis.is_some_and(|axis| !axis.starts_with("dim") && list.axis_names.contains(axis));
        let groups =
            list.name.split(['/', '.']).zip(partner.name.split(['/', '.'])).take_while(|(a, b)| a == b).count();
        let words = partner.short_name().split('_').filter(|word| list.short_name().split('_').any(|own| own == *word));
        (is_on_axis, groups, words.count())
    };
    let best = lists.iter().map(|list| closeness(list)).max();
    lists.retain(|list| Some(closeness(list)) == best);
    lists
}

pub(super) fn describe(cube: &Variable, all: &[Variable], layout: &Layout, header: &mut Header) {
    let (bands, axis) = (header.bands.len() as u64, layout.steps[0].and_then(|(axis, _)| cube.axis_names.get(axis)));
    let fitting = |wanted| lists(all, wanted).filter(|list| list.count() == bands);
    // The coordinate of a band axis often has no better name than `band`.
    let is_length =
        |list: &Variable| matches!(list.text("units").as_deref().and_then(Unit::parse), Some(Unit::Length(_)));
    let coordinates = fitting(|name| name.starts_with("band") && !is_centres(name) && !is_widths(name))
        .filter(|list| is_length(list) || list.list().is_some_and(|nm| nm.iter().all(|&nm| nm >= 300.0)));
    if let Some(list) = own_wavelengths(cube) {
        list.offer(header, "the variable's attributes");
    }
    let candidates = nearest(fitting(is_centres).chain(coordinates).collect(), cube, axis);
    if let Some(variable) = candidates.first().filter(|_| header.wavelength_source.is_none())
        && let Some(centres) = variable.list()
    {
        let is_rival = |other: &&&Variable| other.list().is_some_and(|other| !is_in_proportion(&other, &centres));
        if let Some(rival) = candidates.iter().find(is_rival) {
            header.warnings.push(format!(
                "both {0} and {1} could be its wavelengths, and {0} was taken; if that is wrong, give the wavelengths",
                variable.name, rival.name
            ));
        }
        let unit = variable.text("units").as_deref().and_then(Unit::declared);
        let widths = nearest(fitting(is_widths).collect(), variable, axis).first().and_then(|list| list.list());
        Wavelengths { centres, widths, unit }.offer(header, &format!("the variable {}", variable.name));
    }
    let flags = nearest(fitting(is_flags).collect(), cube, axis).first().and_then(|list| list.list());
    let flags = flags.or_else(|| cube.numbers("good_wavelengths").or(cube.numbers("bbl"))).unwrap_or_default();
    header.bands.iter_mut().zip(flags).for_each(|(band, flag)| band.bad = flag == 0.0 || flag.is_nan());
    header.label_bands(cube.text("units").as_deref(), cube.file_text("time_coverage_start").as_deref());
}

/// Whether two lists differ only in their unit.
fn is_in_proportion(a: &[f64], b: &[f64]) -> bool {
    const ROUNDING: f64 = 1e-4;
    let power = 10f64.powf((a[0] / b[0]).log10().round());
    a.iter().zip(b).all(|(a, b)| (a - power * b).abs() <= ROUNDING * a.abs())
}
