//! PRISMA, which keeps its two detectors and its panchromatic camera apart, and describes them in the file's attributes.

use super::{Product, open_file_named};
use crate::arrays::{ArrayFile, Variable};
use crate::gdal::epsg_wkt;
use crate::physical::Physical;
use crate::source::Source;
use crate::{AxisOrder, Input, masked};
use ndarray::Axis;
use ringfuse_core::cube::Header;
use ringfuse_core::{Error, Georef, Result};

const PIXEL_METRES: f64 = 30.0;
const PAN_PIXEL_METRES: f64 = 5.0;
/// The corners lie at the edges or the centres of pixels, so a whole number of these inside the image.
const INSET_STEP_METRES: f64 = PAN_PIXEL_METRES / 2.0;
/// They are stored as float32, which in the southern hemisphere has steps of a metre.
const CORNER_ROUNDING_METRES: f64 = 1.0;
/// The panchromatic camera spans 400 to 700 nm.
const PAN_CENTRE_NM: f64 = 550.0;
const PAN_WIDTH_NM: f64 = 300.0;
/// Zero in this band is outside the swath, while elsewhere it may be a dark pixel.
const GREEN_NM: f64 = 550.0;

pub(super) struct Prisma;

impl Product for Prisma {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        open_file_named(input, |name| name.starts_with("PRS_") && name.ends_with(".HE5"))
    }

    fn open_arrays(&self, file: &ArrayFile) -> Result<Option<Source>> {
        let find = |swath: &str, name: &str, axes: usize| {
            file.variables
                .iter()
                .find(|one| one.name.contains(swath) && one.short_name() == name && one.shape.len() == axes)
        };
        let Some(asked) = file.input.variable.as_deref() else {
            let detectors = find("_HCO/", "VNIR_Cube", 3).zip(find("_HCO/", "SWIR_Cube", 3));
            return detectors.map(|(vnir, swir)| open_cube(file, vnir, swir)).transpose();
        };
        let is_asked = |pan: &&Variable| {
            ["pan", "cube", &pan.name].iter().any(|name| asked.trim_start_matches('/').eq_ignore_ascii_case(name))
        };
        find("_PCO/", "Cube", 2).filter(is_asked).map(|pan| open_pan(file, pan)).transpose()
    }
}

fn attribute(variable: &Variable, name: &str) -> Option<f64> {
    variable.group_numbers(name)?.first().copied()
}

fn missing(file: &ArrayFile, what: &str, detector: &str) -> Error {
    Error::file(&file.input.path, format!("is a PRISMA product with no usable {what} for {detector}; fetch it again"))
}

fn open_detector(file: &ArrayFile, variable: &Variable, detector: &str) -> Result<Source> {
    let both = |a: String, b: String| attribute(variable, &a).zip(attribute(variable, &b));
    let level_2 = both(format!("L2Scale{detector}Min"), format!("L2Scale{detector}Max"));
    let level_1 = both(format!("ScaleFactor_{detector}"), format!("Offset_{detector}"));
    let scaling = level_2.map(|(low, high)| ((high - low) / f64::from(u16::MAX), low));
    let scaling = scaling.or(level_1.map(|(scale, offset)| (1.0 / scale, -offset)));
    let (gain, offset) = scaling.ok_or_else(|| missing(file, "scale", detector))?;
    // Level 2D has a grid, and the cube of the other levels takes its positions from the VNIR.
    let is_placed = variable.name.contains("PRS_L2D") || detector == "Swir";
    let open = if is_placed { ArrayFile::open_without_positions } else { ArrayFile::open };
    let mut source = open(file, variable, Some(AxisOrder::YBX))?;
    source.physical.fill(Physical { nodata: None, gain, offset });
    let is_reflectance = ["PRS_L2C", "PRS_L2D"].iter().any(|level| variable.name.contains(level));
    let unit = if is_reflectance { Some("reflectance") } else { (detector != "Pan").then_some("W/m²/sr/µm") };
    source.header.label_bands(unit, variable.file_text("Product_StartTime").as_deref());
    source.header.wavelength_source = Some("the product's attributes".into());
    Ok(source)
}

/// Both detectors' bands by rising wavelength, without the unused ones.
fn open_cube(file: &ArrayFile, vnir: &Variable, swir: &Variable) -> Result<Source> {
    let mut parts = Vec::new();
    for (detector, variable) in [("Vnir", vnir), ("Swir", swir)] {
        let mut part = open_detector(file, variable, detector)?;
        let list = |name: &str| {
            let values = variable.group_numbers(&format!("List_{name}_{detector}"));
            values
                .filter(|list| list.len() as u64 == variable.shape[1])
                .ok_or_else(|| missing(file, "list of bands", detector))
        };
        for ((band, nm), fwhm) in part.header.bands.iter_mut().zip(list("Cw")?).zip(list("Fwhm")?) {
            (band.wavelength_nm, band.fwhm_nm) = (Some(nm), Some(fwhm));
        }
        parts.push((detector.to_owned(), part));
    }
    let both = Source::stack(&file.input.path, parts)?;
    let nm = both.header.wavelengths_nm().unwrap_or_default();
    let mut order: Vec<usize> = (0..nm.len()).filter(|&band| nm[band] > 0.0).collect();
    order.sort_by(|&a, &b| nm[a].total_cmp(&nm[b]));
    let green =
        order.iter().position(|&band| nm[band] >= GREEN_NM).ok_or_else(|| missing(file, "wavelengths", "Vnir"))?;

    let mut source = both.select(&order);
    source.header.format = "PRISMA, VNIR and SWIR".into();
    place(vnir, PIXEL_METRES, &mut source.header);
    if file.input.nodata.is_none() {
        let counts = source.stored.clone();
        masked::apply(&mut source, move |window| {
            Ok(counts.read_bands(window, &[green])?.index_axis(Axis(0), 0).mapv(|count| count == 0.0))
        });
    }
    Ok(source)
}

fn open_pan(file: &ArrayFile, pan: &Variable) -> Result<Source> {
    let mut source = open_detector(file, pan, "Pan")?;
    source.physical[0].nodata = Some(0.0);
    let band = &mut source.header.bands[0];
    (band.name, band.wavelength_nm, band.fwhm_nm) = (Some("Pan".into()), Some(PAN_CENTRE_NM), Some(PAN_WIDTH_NM));
    source.header.format = "PRISMA, panchromatic".into();
    place(pan, PAN_PIXEL_METRES, &mut source.header);
    Ok(source)
}

/// Only level 2D is on a grid.
fn place(variable: &Variable, pixel_metres: f64, header: &mut Header) {
    let one = |name| attribute(variable, name).filter(|_| variable.name.contains("PRS_L2D"));
    let (Some(x), Some(y), Some(code)) =
        (one("Product_ULcorner_easting"), one("Product_ULcorner_northing"), one("Epsg_Code"))
    else {
        return;
    };
    // Images of two pixel sizes share these corners, which lie as far inside each edge as the far corner shows.
    let inset = |near: f64, far: Option<f64>, pixels: usize| {
        let inset = far.map(|far| (pixels as f64 * pixel_metres - (far - near).abs()) / 2.0);
        let inset = inset.map(|inset| {
            let exact = (inset / INSET_STEP_METRES).round() * INSET_STEP_METRES;
            if (inset - exact).abs() <= CORNER_ROUNDING_METRES { exact } else { inset }
        });
        inset.filter(|inset| (0.0..=PIXEL_METRES / 2.0).contains(inset)).unwrap_or(pixel_metres / 2.0)
    };
    let west = x - inset(x, one("Product_LRcorner_easting"), header.width);
    let north = y + inset(y, one("Product_LRcorner_northing"), header.height);
    let grid = Georef::new([west, pixel_metres, 0.0, north, 0.0, -pixel_metres], epsg_wkt(code as u32));
    (header.georef, header.geolocation) = (Some(grid), None);
}
