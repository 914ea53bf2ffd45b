//! Landsat 1 to 9, with an image for each band beside `*_MTL.txt`; and Harmonized Landsat and Sentinel-2 (HLS).

use super::{Product, files_named, sentinel2, upper_name};
use crate::listing::band_code;
use crate::physical::Physical;
use crate::source::Source;
use crate::text::{number, read_text};
use crate::wavelengths::{Unit, Wavelengths};
use crate::{Input, folder_of};
use ringfuse_core::{Error, Result};
use std::path::Path;

/// The number of each reflective band, with its nominal centre and width in nm.
#[rustfmt::skip]
const OLI: [(u32, f64, f64); 9] = [
    (1, 443.0, 16.0), (2, 482.0, 60.0), (3, 561.0, 57.0), (4, 655.0, 37.0), (5, 865.0, 28.0), (6, 1609.0, 85.0),
    (7, 2201.0, 187.0), (PAN, 590.0, 172.0), (9, 1373.0, 20.0),
];
#[rustfmt::skip]
const TM: [(u32, f64, f64); 7] = [
    (1, 485.0, 70.0), (2, 560.0, 80.0), (3, 660.0, 60.0), (4, 830.0, 140.0), (5, 1650.0, 200.0), (7, 2215.0, 270.0),
    (PAN, 710.0, 380.0),
];
/// The Multispectral Scanner's bands are numbered from 4 on Landsat 1 to 3, and from 1 on Landsat 4 and 5.
const EARLY_MSS: [(u32, f64, f64); 4] = [(4, 550.0, 100.0), (5, 650.0, 100.0), (6, 750.0, 100.0), (7, 950.0, 300.0)];
const LATE_MSS: [(u32, f64, f64); 4] = [(1, 550.0, 100.0), (2, 650.0, 100.0), (3, 750.0, 100.0), (4, 950.0, 300.0)];
const PAN: u32 = 8;
const METADATA_ENDS: [&str; 3] = ["_MTL.TXT", "_MTL.XML", "_MTL.JSON"];

pub(super) struct Landsat;

/// The bands of the sensor that a file's name, in upper case, tells: `LC08_…`, the older `LT5193…`, or `HLS.L30.…`.
fn sensor(name: &str) -> Option<&'static [(u32, f64, f64)]> {
    match name.as_bytes() {
        _ if name.starts_with("HLS.L30") => Some(&OLI),
        [b'L', b'C' | b'O', b'0', b'8' | b'9', ..] | [b'L', b'C' | b'O', b'8' | b'9', b'0'..=b'9', ..] => Some(&OLI),
        [b'L', b'T' | b'E', b'0', b'4'..=b'7', ..] | [b'L', b'T' | b'E', b'4'..=b'7', b'0'..=b'9', ..] => Some(&TM),
        [b'L', b'M', b'0', b'1'..=b'3', ..] | [b'L', b'M', b'1'..=b'3', b'0'..=b'9', ..] => Some(&EARLY_MSS),
        [b'L', b'M', b'0', b'4' | b'5', ..] | [b'L', b'M', b'4' | b'5', b'0'..=b'9', ..] => Some(&LATE_MSS),
        _ if is_oldest(name) => Some(&TM),
        _ => None,
    }
}

/// Such as `L5193024_02419900719_B30`, where a second digit after the band's tells its gain setting.
fn is_oldest(name: &str) -> bool {
    let scene = name.split('_').next().and_then(|scene| scene.strip_prefix('L')).unwrap_or_default();
    scene.starts_with(['4', '5', '7'])
        && (7..=8).contains(&scene.len())
        && scene.bytes().all(|byte| byte.is_ascii_digit())
}

/// Landsat 7 has one for each band, which marks the gaps between its scans. The bands are 0 there anyway.
fn is_gap_mask(name: &str) -> bool {
    name.contains("_GM_B")
}

fn band_number(image: &Path) -> Option<u32> {
    let number: u32 = band_code(image)?[1..].parse().ok()?;
    Some(if is_oldest(&upper_name(image)) { number / 10 } else { number })
}

fn scene_of_metadata(name: &str) -> Option<&str> {
    METADATA_ENDS.iter().find_map(|end| name.strip_suffix(end))
}

impl Product for Landsat {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        let name = upper_name(&input.path);
        let Some(scene) = scene_of_metadata(&name).or(name.strip_suffix(".CMR.XML")) else { return Ok(None) };
        let mut images = files_named(folder_of(&input.path), |name| name.starts_with(scene));
        images.retain(|image| crate::listing::is_image(image));
        if images.is_empty() {
            return Err(Error::file(&input.path, "has no images of bands beside it; unpack the whole product"));
        }
        super::stack(input, images).map(Some)
    }

    /// The panchromatic and thermal bands, and the gap masks.
    fn leaves_out(&self, image: &Path) -> bool {
        let is_extra =
            |(bands, number): (&[(u32, f64, f64)], u32)| number == PAN || bands.iter().all(|band| band.0 != number);
        let name = upper_name(image);
        sensor(&name).zip(band_number(image)).is_some_and(|band| is_extra(band) || is_gap_mask(&name))
    }

    fn describe_image(&self, _: &Input, image: &Path, source: &mut Source) -> Result<()> {
        let name = upper_name(image);
        let Some(code) = band_code(image).filter(|_| source.header.bands.len() == 1 && !is_gap_mask(&name)) else {
            return Ok(());
        };
        let of_landsat = || sensor(&name)?.iter().find(|band| Some(band.0) == band_number(image)).copied();
        let of_sentinel = || sentinel2::BANDS.iter().find(|band| name.starts_with("HLS.S30") && band.0 == code);
        let shape = of_landsat().map(|band| (band.1, band.2)).or(of_sentinel().map(|band| (band.1, band.2)));
        let Some((centre, width)) = shape else { return Ok(()) };
        let list = Wavelengths { centres: vec![centre], widths: Some(vec![width]), unit: Some(Unit::NM) };
        list.offer(&mut source.header, "the product's bands");
        // HLS keeps its scale in each image.
        let is_counts = !name.starts_with("HLS") && !source.header.format.contains("float");
        let Some((number, ..)) = of_landsat().filter(|_| is_counts) else { return Ok(()) };

        let is_own = |other: &str| scene_of_metadata(other).is_some_and(|scene| name.starts_with(scene));
        let metadata = files_named(folder_of(image), is_own);
        let text = metadata.first().map(|path| read_text(path)).transpose()?.unwrap_or_default();
        source.header.files.extend(metadata);
        match conversion(&text, number, name.contains("_SR_")) {
            Some((physical, unit)) => {
                source.physical[0].fill_in(physical);
                let date = field(&text, "DATE_ACQUIRED");
                let moment = date.zip(field(&text, "SCENE_CENTER_TIME")).map(|(date, time)| format!("{date}T{time}"));
                source.header.label_bands(Some(unit), moment.as_deref().or(date));
            }
            None if source.physical[0].is_scaled() => {}
            None => source.header.warnings.push("no Landsat *_MTL file gives the gains, so values are counts".into()),
        }
        Ok(())
    }
}

/// The first value under `key`, whether the metadata is text, XML or JSON.
fn field<'a>(text: &'a str, key: &str) -> Option<&'a str> {
    let mut rests = text.match_indices(key).map(|(at, _)| &text[at + key.len()..]);
    let rest = rests.find(|rest| rest.starts_with([' ', '=', '>', '"']))?;
    rest.trim_start_matches([' ', '=', '>', '"', ':']).split(['\n', '<', '"', ',', '}']).next().map(str::trim)
}

/// To surface reflectance, else to reflectance above the atmosphere, else to radiance; with the unit.
fn conversion(text: &str, band: u32, is_surface: bool) -> Option<(Physical, &'static str)> {
    // A level 2 product lists level 1's gains too, under the same keys.
    let group = if is_surface { "LEVEL2_SURFACE_REFLECTANCE_PARAMETERS" } else { "LEVEL1_RADIOMETRIC_RESCALING" };
    let gains = match text.find(group) {
        Some(start) => &text[start..],
        None if is_surface && text.contains("RADIOMETRIC_RESCALING") => return None,
        None => text,
    };
    let of = |quantity: &str, divisor: f64| {
        let term = |kind| Some(number(field(gains, &format!("{quantity}_{kind}_BAND_{band}"))?)? / divisor);
        Some(Physical { nodata: Some(0.0), gain: term("MULT").filter(|gain| gain.is_normal())?, offset: term("ADD")? })
    };
    let elevation = field(text, "SUN_ELEVATION").and_then(number).filter(|&degrees| !is_surface && degrees > 0.0);
    let reflectance = of("REFLECTANCE", elevation.map_or(1.0, |degrees| degrees.to_radians().sin()));
    reflectance.map(|physical| (physical, "reflectance")).or_else(|| Some((of("RADIANCE", 1.0)?, "W/m²/sr/µm")))
}
