//! Opens the raw data that a header lays out.

use super::{Fields, Pair, aux_xml, location};
use crate::raw::{Medium, Number, RawRaster, Stored};
use crate::text::excerpt;
use crate::{extension, failed, file_name, gdal, limits, system_reason};
use ringfuse_core::cube::Header;
use ringfuse_core::{Band, Error, Result};
use std::fs::File;
use std::io::{Read, Seek};
use std::path::Path;
use std::sync::Arc;

pub(super) struct Layout {
    width: u64,
    height: u64,
    bands: u64,
    start: u64,
    number: Number,
}

impl Layout {
    pub fn of(fields: &Fields, header: &Path) -> Result<Self> {
        let count = |key| fields.count(key).map_err(|cause| Error::file(header, cause));
        let required = |key| count(key)?.ok_or_else(|| Error::file(header, format!("has no '{key}' field")));
        let (width, height, bands) = (required("samples")?, required("lines")?, required("bands")?);
        limits::check_shape(header, width, height, bands)?;
        let number = match required("data type")? {
            1 => Number::U8,
            2 => Number::I16,
            3 => Number::I32,
            4 => Number::F32,
            5 => Number::F64,
            12 => Number::U16,
            13 => Number::U32,
            14 => Number::I64,
            15 => Number::U64,
            6 | 9 => return Err(Error::file(header, "its data type is complex, and only real values can be read")),
            other => return Err(Error::file(header, format!("data type {other} is not one of ENVI's"))),
        };
        Ok(Self { width, height, bands, start: count("header offset")?.unwrap_or(0), number })
    }

    fn data_bytes(&self) -> u64 {
        self.width * self.height * self.bands * self.number.bytes()
    }

    /// The length that the data file should have.
    pub fn end(&self) -> u64 {
        self.start.saturating_add(self.data_bytes())
    }
}

pub fn open(pair: &Pair) -> Result<RawRaster> {
    let mut raster = open_unplaced(pair)?;
    let header = &mut raster.header;
    header.georef = gdal::georef_from_envi(&pair.fields, &mut header.warnings).unwrap_or_else(|cause| {
        header.warnings.push(format!("{cause}; the cube has no place on the map"));
        None
    });
    if header.georef.as_ref().is_none_or(|georef| georef.crs_wkt.is_none()) {
        location::locate(pair, header);
    }
    header.rpc = location::rpc(&pair.fields).map(Arc::new);
    Ok(raster)
}

/// The cube, without its place on the map.
pub(super) fn open_unplaced(pair: &Pair) -> Result<RawRaster> {
    let fields = &pair.fields;
    let fault = |cause: String| Error::file(&pair.header, cause);
    if fields.word("file type").is_some_and(|kind| kind.contains("spectral library")) {
        return Err(Error::file(&pair.picked, "is an ENVI spectral library, a list of spectra and not an image"));
    }
    if *fields == Fields::default() {
        return Err(fault("is empty, or is not an ENVI header".into()));
    }
    let layout = Layout::of(fields, &pair.header)?;
    for key in ["major frame offsets", "minor frame offsets"] {
        if fields.numbers(key).map_err(fault)?.is_some_and(|offsets| offsets.iter().any(|&offset| offset != 0.0)) {
            return Err(fault(format!("'{key}' is not supported; convert the cube with gdal_translate")));
        }
    }
    let Layout { width, height, bands, start, number } = layout;
    let name = pair.picked.display().to_string();
    let mut header = Header::new(name, width as usize, height as usize, vec![Band::default(); bands as usize]);

    let interleave = fields.word("interleave").unwrap_or_else(|| {
        let named = Some(extension(&pair.data)).filter(|end| end == "bil" || end == "bip").unwrap_or("bsq".into());
        header.warnings.extend((bands > 1).then(|| format!("the header gives no interleave; {named} was assumed")));
        named
    });
    let strides = match &*interleave {
        "bsq" => [width * height, width, 1],
        "bil" => [width, width * bands, 1],
        "bip" => [1, width * bands, bands],
        other => return Err(fault(format!("the interleave '{}' is not bsq, bil or bip", excerpt(other)))),
    };
    let big_endian = match fields.count("byte order").map_err(fault)? {
        Some(order @ 2..) => return Err(fault(format!("byte order {order} is neither 0 nor 1"))),
        Some(order) => order == 1,
        None => {
            let warning = "the header gives no byte order; little-endian was assumed";
            header.warnings.extend((number.bytes() > 1).then(|| warning.into()));
            false
        }
    };
    let file = open_data(pair, &layout, &mut header.warnings)?;

    fields.describe_bands(&mut header, "the header");
    let mut physical = fields.physical(&mut header).map_err(fault)?;
    header.files = vec![pair.data.clone(), pair.header.clone()];
    aux_xml::apply(&pair.data, &mut header, &mut physical);
    header.format = format!("ENVI, {}, {}", number.name(), interleave.to_uppercase());
    header.description = fields.text("description").map(str::to_owned);
    let stored = Stored { source: Arc::new(Medium::File(file)), start, number, big_endian };
    Ok(RawRaster { header, stored, strides, physical })
}

/// Opens the data, unpacked if need be, and checks its length against the header.
fn open_data(pair: &Pair, layout: &Layout, warnings: &mut Vec<String>) -> Result<File> {
    let (path, expected) = (&pair.data, layout.end());
    let mut file = File::open(path).map_err(failed(path))?;
    let mut length = file.metadata().map_err(failed(path))?.len();
    let mut magic = [0; 3];
    let is_declared = pair.fields.word("file compression").is_some_and(|value| value == "1");
    if (is_declared || length != expected) && file.read_exact(&mut magic).is_ok() && magic == *b"\x1f\x8b\x08" {
        // Gzip cannot be read by window, so it is unpacked into a file that vanishes with the process.
        let unpack = |mut packed: File| {
            packed.rewind()?;
            let mut unpacked = tempfile::tempfile()?;
            let mut stream = flate2::read::MultiGzDecoder::new(packed).take(expected.saturating_mul(2));
            std::io::copy(&mut stream, &mut unpacked).map(|length| (unpacked, length))
        };
        (file, length) =
            unpack(file).map_err(|e| Error::file(path, format!("cannot be unpacked: {}", system_reason(&e))))?;
    }
    let Layout { width, height, bands, start, number } = layout;
    let sizes = format!(
        "{length} bytes, but {} describes {expected} ({width}×{height}×{bands} {})",
        file_name(&pair.header),
        number.name()
    );
    // An exact multiple is no padding: it shows a wrong type or size, under which every value would be misread.
    let is_multiple = layout.data_bytes() > 16 && length.saturating_sub(*start) % layout.data_bytes() == 0;
    if length < expected {
        return Err(Error::file(path, format!("holds {sizes}; it is truncated, or the header is wrong")));
    } else if length > expected && is_multiple {
        return Err(Error::file(path, format!("holds {sizes}; check the header's data type and sizes")));
    } else if length > expected {
        warnings.push(format!("the data file holds {sizes}; the rest was ignored"));
    }
    Ok(file)
}
