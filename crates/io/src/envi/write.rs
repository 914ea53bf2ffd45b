//! The text of headers.

use crate::gdal;
use crate::physical::Physical;
use ringfuse_core::cube::{ControlPoint, Header};
use ringfuse_core::{Band, Georef};

/// GDAL drops every field after a line of 10,000 characters.
const LINE_LETTERS: usize = 2000;

const FLOAT32: u8 = 4;
const INT16: u8 = 2;

/// The header of band-sequential data: float32, or with `int16` that type under those conversions.
pub(crate) fn cube_header(header: &Header, int16: Option<&[Physical]>) -> Result<String, String> {
    let shape = [header.width, header.height, header.bands.len()];
    let mut text = opening(header.description.as_deref(), shape, "Standard", int16.map_or(FLOAT32, |_| INT16));
    text += &place_fields(header)?;
    let nodata = int16.and_then(|conversions| conversions.first()?.nodata);
    text += &format!("data ignore value = {}\n", nodata.map_or("nan".into(), |nodata| nodata.to_string()));
    if let Some(conversions) = int16 {
        text += &list("data gain values", conversions.iter().map(|own| format!("{:e}", own.gain)).collect(), 4);
        text += &list("data offset values", conversions.iter().map(|own| format!("{:e}", own.offset)).collect(), 4);
    }
    let labels = [
        ("data units", header.shared_label(|band| &band.unit)),
        ("acquisition time", header.shared_label(|band| &band.acquired)),
    ];
    text.extend(labels.iter().filter_map(|&(key, label)| Some(format!("{key} = {}\n", list_item(label?)))));
    if header.bands.iter().any(|band| band.name.is_some()) {
        let name = |(at, band): (usize, &Band)| band.name.as_deref().map_or(format!("Band {}", at + 1), list_item);
        text += &list("band names", header.bands.iter().enumerate().map(name).collect(), 1);
    }
    Ok(text + &spectral_fields(&header.bands))
}

/// The lines that place a cube on the map, if ENVI can express its place.
pub(crate) fn place_fields(header: &Header) -> Result<String, String> {
    let mut text = match (header.control_points(), &header.georef) {
        (Some((points, crs_wkt)), _) => geo_points(points, crs_wkt)?,
        (None, Some(georef)) => gdal::envi_map_fields(georef)?,
        (None, None) => String::new(),
    };
    if let Some(rpc) = &header.rpc {
        // The last three say that the image is no part of a larger one.
        text +=
            &list("rpc info", rpc.numbers().iter().chain(&[0.0; 3]).map(|number| format!("{number:e}")).collect(), 4);
    }
    Ok(text)
}

/// ENVI counts from 1 at the first pixel's corner, and wants the latitude and then the longitude.
fn geo_points(points: &[ControlPoint], crs_wkt: Option<&str>) -> Result<String, String> {
    let mut places: Vec<[f64; 2]> = points.iter().map(|point| point.map).collect();
    let [from, to] = [crs_wkt.map(str::to_owned), gdal::wgs84_wkt()].map(|wkt| Georef::new([0.0; 6], wkt));
    gdal::reproject_points(&from, &to, &mut places)
        .map_err(|_| "an ENVI header holds control points only as longitudes and latitudes; write a .tif")?;
    let numbers =
        points.iter().zip(places).flat_map(|(point, [x, y])| [point.pixel[0] + 1.0, point.pixel[1] + 1.0, y, x]);
    Ok(list("geo points", numbers.map(|number| number.to_string()).collect(), 4))
}

/// The header of a spectral library, with a row of float32 values for each name.
pub(crate) fn library_header(bands: &[Band], names: &[&str]) -> String {
    let names_field = list("spectra names", names.iter().map(|name| list_item(name)).collect(), 1);
    opening(None, [bands.len(), names.len(), 1], "Spectral Library", FLOAT32) + &names_field + &spectral_fields(bands)
}

fn opening(description: Option<&str>, [samples, lines, bands]: [usize; 3], kind: &str, data_type: u8) -> String {
    let mut text = "ENVI\n".to_owned();
    if let Some(description) = description {
        let plain = without_braces(description);
        let wrap = |line: &str| {
            let letters: Vec<char> = line.chars().collect();
            letters.chunks(LINE_LETTERS).map(String::from_iter).collect::<Vec<_>>()
        };
        text += &format!("description = {{\n{}}}\n", plain.lines().flat_map(wrap).collect::<Vec<_>>().join("\n"));
    }
    let byte_order = u8::from(cfg!(target_endian = "big"));
    text + &format!(
        "samples = {samples}\nlines = {lines}\nbands = {bands}\nheader offset = 0\nfile type = ENVI {kind}\n\
         data type = {data_type}\ninterleave = bsq\nbyte order = {byte_order}\n"
    )
}

fn spectral_fields(bands: &[Band]) -> String {
    // A band with no value gets 0, which is read back as none.
    let numbers = |key: &str, value: fn(&Band) -> Option<f64>| match bands.iter().any(|band| value(band).is_some()) {
        true => list(key, bands.iter().map(|band| value(band).unwrap_or(0.0).to_string()).collect(), 8),
        false => String::new(),
    };
    let mut text = numbers("wavelength", |band| band.wavelength_nm);
    if !text.is_empty() {
        text = format!("wavelength units = Nanometers\n{text}{}", numbers("fwhm", |band| band.fwhm_nm));
    }
    text + &list("bbl", bands.iter().map(|band| u8::from(!band.bad).to_string()).collect(), 32)
}

fn list(key: &str, items: Vec<String>, per_line: usize) -> String {
    let lines: Vec<String> = items.chunks(per_line).map(|line| line.join(", ")).collect();
    format!("{key} = {{\n {}}}\n", lines.join(",\n "))
}

fn without_braces(text: &str) -> String {
    text.replace('{', "(").replace('}', ")")
}

/// ENVI has no escapes, so what would end an item or a list is replaced by its nearest harmless kin.
fn list_item(name: &str) -> String {
    let name = without_braces(name).replace(',', ";").replace(char::is_control, " ");
    let name: String = name.trim().chars().take(LINE_LETTERS).collect();
    if name.is_empty() { "unnamed".into() } else { name }
}
