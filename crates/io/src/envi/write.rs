//! The text of headers.

use crate::gdal;
use crate::physical::Physical;
use ringfuse_core::Band;
use ringfuse_core::cube::Header;

/// GDAL drops every field after a line of 10,000 characters.
const LINE_LETTERS: usize = 2000;

const FLOAT32: u8 = 4;
const INT16: u8 = 2;

/// The header of band-sequential data: float32, or with `int16` that type under those conversions.
pub(crate) fn cube_header(header: &Header, int16: Option<&[Physical]>) -> Result<String, String> {
    let shape = [header.width, header.height, header.bands.len()];
    let mut text = opening(header.description.as_deref(), shape, "Standard", int16.map_or(FLOAT32, |_| INT16));
    if let Some(georef) = &header.georef {
        text += &gdal::envi_map_fields(georef)?;
    }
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
