//! What GDAL's tags on each band say about the bands.

use super::fields::Fields;
use super::text::number;
use super::wavelengths::{Unit, Wavelengths};
use ringfuse_core::cube::Header;

/// Each band's number under the first of `keys` that it has, if any band has one.
pub(super) fn column(tags: &[Fields], keys: &[&str]) -> Option<Vec<f64>> {
    let value = |tags: &Fields| number(keys.iter().find_map(|key| tags.text(key))?.split_whitespace().next()?);
    let values: Vec<Option<f64>> = tags.iter().map(value).collect();
    values.iter().any(Option::is_some).then(|| values.iter().map(|value| value.unwrap_or(f64::NAN)).collect())
}

/// Marks bad bands and offers wavelengths. `shared` holds the tags of the whole file.
pub(super) fn describe(tags: &[Fields], shared: &Fields, header: &mut Header, source: &str) {
    header.bands.iter_mut().zip(tags).for_each(|(band, tags)| band.bad |= tags.number("bbl") == Ok(Some(0.0)));
    for (band, tags) in header.bands.iter_mut().zip(tags) {
        band.acquired = band.acquired.take().or(tags.text("start time").map(str::to_owned));
    }
    let keys = ["wavelength", "central wavelength", "center wavelength", "centre wavelength", "radiation wavelength"];
    if let Some(centres) = column(tags, &keys) {
        let unit = |tags: &Fields| Unit::declared(tags.text("wavelength units").or(tags.text("wavelength unit"))?);
        let (widths, unit) = (column(tags, &["fwhm", "bandwidth"]), tags.iter().chain([shared]).find_map(unit));
        Wavelengths { centres, widths, unit }.offer(header, source);
    }
}
