//! Bands that are no reflected light: quality flags, angles, atmosphere, indices and thermal bands.

use crate::Band;
use crate::cube::Header;
use crate::text::band_list;

/// A name with one of these words in it, less any number at the word's end.
#[rustfmt::skip]
const WORDS: [&str; 54] = [
    "qa", "bqa", "quality", "flag", "flags", "mask", "masks", "msk", "fmask", "datamask", "udm", "scl", "classification",
    "cloud", "clouds", "cld", "cldprb", "clm", "clp", "snw", "snwprb", "probability", "radsat", "footprint", "alpha",
    "aot", "aod", "wvp", "tci", "zenith", "azimuth", "sza", "saa", "vza", "vaa", "elevation", "dem", "latitude",
    "longitude", "thermal", "tir", "tirs", "lwir", "vcid", "temperature", "lst", "ndvi", "ndwi", "ndsi", "evi", "nbr",
    "uncertainty", "unc", "err",
];
/// Past this, a sensor sees the ground's own heat.
const THERMAL_NM: f64 = 3000.0;

pub fn is_named_so(name: &str) -> bool {
    let name = name.to_lowercase();
    let is_listed = |word: &str| WORDS.contains(&word.trim_end_matches(|letter: char| letter.is_ascii_digit()));
    // Landsat's surface temperature and its layers are `ST_*`.
    name.starts_with("st_") || name.split(|letter: char| !letter.is_alphanumeric()).any(is_listed)
}

/// The indices of the auxiliary bands. There are none if no other band would be left.
pub(crate) fn auxiliary_bands(bands: &[Band]) -> Vec<usize> {
    let name = |band: &Band| band.name.clone().unwrap_or_default().to_lowercase();
    // In Sentinel-2, B10 and B11 are reflected light.
    let is_landsat = bands.iter().any(|band| ["qa_pixel", "qa_radsat", "bqa"].contains(&&*name(band)));
    let reflective = bands.iter().filter(|band| band.wavelength_nm.is_some_and(|nm| nm < THERMAL_NM));
    let reflective_nm = reflective.filter_map(|band| band.wavelength_nm).fold(0.0, f64::max);
    let is_auxiliary = |band: &Band| match band.wavelength_nm {
        // A spectrometer that runs on into the thermal has no such gap before it.
        Some(nm) => nm >= THERMAL_NM && reflective_nm > 0.0 && bands.iter().all(|other| !bridges_the_gap(other)),
        None => is_named_so(&name(band)) || is_landsat && ["b10", "b11"].contains(&&*name(band)),
    };
    let found: Vec<usize> = (0..bands.len()).filter(|&index| is_auxiliary(&bands[index])).collect();
    if found.len() == bands.len() { Vec::new() } else { found }
}

fn bridges_the_gap(band: &Band) -> bool {
    const SPECTROMETERS_END_NM: f64 = 2600.0;
    band.wavelength_nm.is_some_and(|nm| (SPECTROMETERS_END_NM..THERMAL_NM).contains(&nm))
}

pub fn mark_auxiliary_bands(header: &mut Header) {
    let mut found = auxiliary_bands(&header.bands);
    found.retain(|&band| !header.bands[band].bad);
    if found.is_empty() {
        return;
    }
    found.iter().for_each(|&band| header.bands[band].bad = true);
    let names: Option<Vec<&str>> = found.iter().map(|&band| header.bands[band].name.as_deref()).collect();
    let names = names.map_or(String::new(), |names| format!(" ({})", names.join(", ")));
    header.warnings.push(format!("thermal, quality and auxiliary bands marked bad: {}{names}", band_list(&found)));
}
