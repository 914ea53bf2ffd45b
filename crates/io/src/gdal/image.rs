//! GeoTIFF and the other formats that GDAL reads as bands.

use super::dataset::{self, local_name};
use super::vrt::Guards;
use super::{Messages, owned_texts, pages, rpc, siblings, text, texts, tiff};
use crate::fields::Fields;
use crate::physical::{Physical, apply_to_bands};
use crate::source::Source;
use crate::{extension, limits};
use gdal::raster::{ColorInterpretation, RasterBand};
use gdal::{Dataset, Metadata, config};
use ndarray::Array3;
use ringfuse_core::cube::{ControlPoint, Header, Raster};
use ringfuse_core::{Band, Error, Result, Window};
use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Formats that keep their pixels in the file itself.
const OTHER_DRIVERS: [&str; 8] = ["PNG", "JPEG", "BMP", "PNM", "JP2OpenJPEG", "HFA", "EHdr", "NITF"];

const USUAL_DOMAINS: [&str; 3] = ["", "ENVI", "IMAGERY"];

pub(crate) struct Image {
    pub header: Header,
    pub physical: Vec<Physical>,
    /// GDAL's name for the format.
    pub driver: String,
    /// Whether the last of several bands is labelled as alpha.
    pub has_alpha: bool,
    pub tags: Vec<Tags>,
    /// With their CRS as WKT.
    pub control_points: (Vec<ControlPoint>, Option<String>),
    dataset: ManuallyDrop<Mutex<Dataset>>,
    has_mask: bool,
    page_numbers: Vec<usize>,
}

/// One domain of a file's metadata.
#[derive(Clone, Default)]
pub(crate) struct Tags {
    pub domain: String,
    pub shared: Fields,
    pub bands: Vec<Fields>,
}

/// The names and colours of a class map's values, from 0.
#[derive(Default)]
pub(crate) struct Legend {
    pub names: Vec<String>,
    pub colours: Vec<[u8; 3]>,
}

pub(crate) fn open_image(path: &Path) -> Result<Image> {
    let messages = Messages::collect();
    let mut warnings = Vec::new();
    let dataset = open_dataset(path, &siblings::trusted(path, &mut warnings), &messages)?;
    from_dataset(path, dataset, warnings, &messages)
}

pub(super) fn from_dataset(path: &Path, dataset: Dataset, warnings: Vec<String>, messages: &Messages) -> Result<Image> {
    if dataset.metadata_item("OVERVIEW_FILE", "OVERVIEWS").is_some() {
        return Err(Error::file(path, "its metadata points to overviews in another file; remove its .aux.xml"));
    }
    let ((width, height), count) = (dataset.raster_size(), dataset.raster_count());
    limits::check_shape(path, width as u64, height as u64, count as u64)?;
    let bands: Vec<RasterBand> = dataset.rasterbands().flatten().collect();
    // SAFETY: the band lives as long as the dataset, and the name is static.
    let kind = unsafe { text(gdal_sys::GDALGetDataTypeName(gdal_sys::GDALGetRasterDataType(bands[0].c_rasterband()))) };
    if kind.starts_with('C') {
        return Err(Error::file(path, "holds complex numbers, and only real values can be read"));
    }
    let driver = dataset.driver().short_name();
    if driver == "GTiff" {
        tiff::check_length(path, &bands)?;
    }
    let has_alpha = count > 1 && bands[count - 1].color_interpretation() == ColorInterpretation::AlphaBand;
    let has_mask = bands[0].mask_flags().is_ok_and(|flags| flags.is_per_dataset() && !flags.is_alpha());

    let mut header = Header::new(path.display().to_string(), width, height, vec![Band::default(); bands.len()]);
    let name = if driver == "GTiff" { "GeoTIFF" } else { driver.trim_end_matches("OpenJPEG") };
    let byte = if dataset::has_signed_bytes(&dataset) { "int8" } else { "uint8" };
    (header.format, header.warnings) = (format!("{name}, {}", kind.to_lowercase().replace("byte", byte)), warnings);
    header.georef = dataset::georef(&dataset);
    let control_points = dataset::control_points(&dataset);
    header.description = dataset.metadata_item(tiff::DESCRIPTION, "");
    header.files = vec![path.to_owned()];
    header.rpc = rpc::read(&dataset).map(Arc::new);
    if driver != "GTiff" && driver != "VRT" {
        // SAFETY: the dataset is live, and the list is ours to free.
        let files = unsafe { owned_texts(gdal_sys::GDALGetFileList(dataset.c_dataset())) };
        header.files.extend(files.into_iter().skip(1).map(PathBuf::from));
    }
    if bands[0].color_interpretation() == ColorInterpretation::PaletteIndex {
        header.warnings.push("the image has a palette; its values are palette indices, not colours".into());
    }
    let page_numbers = pages::numbers(&dataset);
    if count > 1 && page_numbers.len() > 1 {
        header.warnings.push("the file has several pages, and only the first was read".into());
    }
    let scaling = |band: &RasterBand| Physical {
        nodata: band.no_data_value(),
        gain: band.scale().filter(|gain| gain.is_finite() && *gain != 0.0).unwrap_or(1.0),
        offset: band.offset().filter(|offset| offset.is_finite()).unwrap_or(0.0),
    };
    let physical: Vec<Physical> = bands.iter().map(scaling).collect();
    // SAFETY: the bands live as long as the dataset.
    for (band, source) in header.bands.iter_mut().zip(&bands) {
        band.name =
            Some(unsafe { text(gdal_sys::GDALGetDescription(source.c_rasterband())) }).filter(|name| !name.is_empty());
        band.unit = Some(unsafe { text(gdal_sys::GDALGetRasterUnitType(source.c_rasterband())) })
            .filter(|unit| !unit.is_empty());
    }
    let tags = read_tags(&dataset, &bands);
    if messages.find(|_, message| message.contains("IO error")).is_some() {
        return Err(Error::file(path, "is truncated: part of its metadata is missing"));
    }
    Ok(Image {
        header,
        physical,
        driver,
        has_alpha,
        tags,
        control_points,
        dataset: ManuallyDrop::new(Mutex::new(dataset)),
        has_mask,
        page_numbers,
    })
}

fn open_dataset(path: &Path, siblings: &[String], messages: &Messages) -> Result<Dataset> {
    let name = local_name(path);
    // Uncompressed windows then skip the block cache, which would read a whole strip for each row.
    let direct = config::get_config_option("GTIFF_DIRECT_IO", "YES").unwrap_or_default();
    let _ = config::set_thread_local_config_option("GTIFF_DIRECT_IO", &direct);
    let opened = dataset::open_beside(&name, dataset::RASTER, &["GTiff"], siblings);
    let _ = config::clear_thread_local_config_option("GTIFF_DIRECT_IO");
    let other = || dataset::open_beside(&name, dataset::RASTER, &OTHER_DRIVERS, siblings);
    opened.or_else(|| messages.failure().is_none().then(other)?).ok_or_else(|| {
        let cause = match &*extension(path) {
            _ if messages.failure().is_some() => messages.explain("is truncated or damaged"),
            "" | "img" | "dat" | "bsq" | "bil" | "bip" | "raw" => {
                format!("has no ENVI header beside it ({})", crate::file_name(&path.with_extension("hdr")))
            }
            _ => {
                "is in no format that can be read: GeoTIFF, ENVI, MATLAB, NumPy, netCDF, HDF5, Zarr, JPEG 2000, PNG, or VRT as .vrt".into()
            }
        };
        Error::file(path, cause)
    })
}

/// The usual domains, and those that the first band has.
fn read_tags(dataset: &Dataset, bands: &[RasterBand]) -> Vec<Tags> {
    // SAFETY: the dataset and its bands are live throughout.
    let fields = |object, domain: &str| Fields::from_items(&unsafe { dataset::metadata(object, domain) });
    let mut domains = unsafe { dataset::domains(bands[0].c_rasterband()) };
    domains.retain(|name| !USUAL_DOMAINS.contains(&&**name) && !name.contains(':'));
    let read = |domain: String| Tags {
        shared: fields(dataset.c_dataset(), &domain),
        bands: bands.iter().map(|band| fields(unsafe { band.c_rasterband() }, &domain)).collect(),
        domain,
    };
    USUAL_DOMAINS.map(String::from).into_iter().chain(domains).map(read).collect()
}

impl Image {
    /// The image's bands, or its pages if each is a band.
    pub fn into_source(mut self, path: &Path) -> Result<Source> {
        let numbers = std::mem::take(&mut self.page_numbers);
        let is_paged = numbers.len() > 1 && self.dataset().raster_count() == 1;
        if is_paged { pages::as_bands(path, self.into(), &numbers) } else { Ok(self.into()) }
    }

    fn guards(&self) -> Option<Guards> {
        (self.driver == "VRT").then(Guards::new)
    }

    fn dataset(&self) -> MutexGuard<'_, Dataset> {
        self.dataset.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn legend(&self) -> Legend {
        let (_quiet, dataset) = (Messages::collect(), self.dataset());
        let Ok(band) = dataset.rasterband(1) else { return Legend::default() };
        let colours = band.color_table().map(|table| {
            let entries = (0..table.entry_count()).map_while(|index| table.entry_as_rgb(index));
            entries.map(|entry| [entry.r, entry.g, entry.b].map(|level| level as u8)).collect()
        });
        // SAFETY: the list belongs to the band, which is live.
        let names = unsafe { texts(gdal_sys::GDALGetRasterCategoryNames(band.c_rasterband())) };
        Legend { names, colours: colours.unwrap_or_default() }
    }

    /// Zero where the file marks a pixel as nodata. It is empty if the file has no mask.
    fn read_mask(&self, dataset: &Dataset, window: Window) -> Option<Vec<f32>> {
        if !self.has_mask {
            return Some(Vec::new());
        }
        // SAFETY: the mask band belongs to the dataset, which is live.
        let mask = unsafe {
            RasterBand::from_c_rasterband(
                dataset,
                gdal_sys::GDALGetMaskBand(dataset.rasterband(1).ok()?.c_rasterband()),
            )
        };
        let (mut values, size) = (vec![0.0; window.pixels()], (window.width, window.height));
        mask.read_into_slice((window.col as isize, window.row as isize), size, size, &mut values, None).ok()?;
        Some(values)
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        let _guards = self.guards();
        // SAFETY: the dataset is not used again.
        unsafe { ManuallyDrop::drop(&mut self.dataset) };
    }
}

impl From<Image> for Source {
    fn from(mut image: Image) -> Self {
        Self { header: image.header.clone(), physical: std::mem::take(&mut image.physical), stored: Arc::new(image) }
    }
}

impl Raster for Image {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut part = Array3::zeros((bands.len(), window.height, window.width));
        let Some(values) = part.as_slice_mut().filter(|values| !values.is_empty()) else { return Ok(part) };
        let (_guards, messages, dataset) = (self.guards(), Messages::collect(), self.dataset());
        let mask = dataset::read(&dataset, window, bands, values).then(|| self.read_mask(&dataset, window)).flatten();
        drop(dataset);
        // The JPEG library only warns of a missing end, and invents the pixels.
        let mask = mask.filter(|_| messages.find(|_, message| message.contains("Premature end")).is_none());
        // A VRT reads a source that it cannot open as zeros.
        let mask = mask.filter(|_| self.driver != "VRT" || messages.failure().is_none());
        let mask = mask.ok_or_else(|| Error::file(&self.header.name, messages.explain("is truncated or damaged")))?;
        apply_to_bands(&self.physical, bands, values);
        for image in values.chunks_mut(window.pixels()) {
            image.iter_mut().zip(&mask).filter(|(_, mask)| **mask == 0.0).for_each(|(value, _)| *value = f32::NAN);
        }
        Ok(part)
    }
}
