//! Sentinel-2 at levels 1C and 2A: an image for each band, under a root that holds `MTD_MSIL*.xml`, or beside
//! that file under the name that a cloud archive gives it.

use super::{Product, files_named, upper_name, xml};
use crate::listing::{SIZE_FOLDERS, band_code, entries, stem};
use crate::physical::Physical;
use crate::source::Source;
use crate::text::number;
use crate::wavelengths::{Unit, Wavelengths};
use crate::{Input, extension, file_name, folder_of};
use ringfuse_core::{Error, Result};
use roxmltree::Node;
use std::io::Read;
use std::path::{Path, PathBuf};

/// In the order of the metadata's band numbers, with the nominal centre and width in nm.
#[rustfmt::skip]
pub(super) const BANDS: [(&str, f64, f64); 13] = [
    ("B01", 443.0, 20.0), ("B02", 490.0, 65.0), ("B03", 560.0, 35.0), ("B04", 665.0, 30.0), ("B05", 705.0, 15.0),
    ("B06", 740.0, 15.0), ("B07", 783.0, 20.0), ("B08", 842.0, 115.0), ("B8A", 865.0, 20.0), ("B09", 945.0, 20.0),
    ("B10", 1375.0, 30.0), ("B11", 1610.0, 90.0), ("B12", 2190.0, 180.0),
];
/// What STAC catalogues call the same bands.
#[rustfmt::skip]
const COMMON_NAMES: [&str; 13] = [
    "coastal", "blue", "green", "red", "rededge1", "rededge2", "rededge3", "nir", "nir08", "nir09", "cirrus", "swir16", "swir22",
];
const TILE_FILES: [&str; 4] = ["MTD_TL.XML", "GRANULE_METADATA.XML", "TILEINFO.JSON", "TILEINFO_METADATA.JSON"];
const ROOT_WITHIN_BYTES: u64 = 1024;
/// From `GRANULE/tile/IMG_DATA/R10m` up to the root.
const FOLDERS_TO_ROOT: usize = 5;
const SCALES: [&str; 3] = ["BOA_QUANTIFICATION_VALUE", "L2A_BOA_QUANTIFICATION_VALUE", "QUANTIFICATION_VALUE"];

pub(super) struct Sentinel2;

/// By its name; or, where a cloud archive has renamed it, by its root element.
fn is_metadata(path: &Path) -> bool {
    let (name, mut start) = (upper_name(path), Vec::new());
    let mut is_product = || {
        let read = std::fs::File::open(path).and_then(|file| file.take(ROOT_WITHIN_BYTES).read_to_end(&mut start));
        read.is_ok() && String::from_utf8_lossy(&start).contains("_User_Product")
    };
    name.ends_with(".XML") && (name.starts_with("MTD_MSIL") || name.contains("_MTD_SAFL"))
        || name == "PRODUCT_METADATA.XML"
        || name.ends_with("METADATA.XML") && is_product()
}

fn metadata_in(folder: &Path) -> Vec<PathBuf> {
    files_named(folder, |name| name.ends_with(".XML")).into_iter().filter(|path| is_metadata(path)).collect()
}

/// The band's place in [`BANDS`], by its code or by its common name.
fn band_index(image: &Path) -> Option<usize> {
    match band_code(image) {
        Some(code) => BANDS.iter().position(|band| band.0 == format!("B{:0>2}", &code[1..])),
        None => {
            let name = stem(image).to_lowercase();
            COMMON_NAMES.iter().position(|common| name.rsplit(['_', '-', '.']).next() == Some(common))
        }
    }
}

/// Whether an image with no metadata is surely Sentinel-2's: by its format, a name such as `T33UUU_…` or `S2B_…`, or
/// the tile's own files beside it.
fn is_of_the_mission(image: &Path) -> bool {
    let is_mark = |word: &str| match word.as_bytes() {
        [b'T', b'0'..=b'6', b'0'..=b'9', square @ ..] => square.len() == 3 && square.iter().all(u8::is_ascii_uppercase),
        word => matches!(word, [b'S', b'2', b'A'..=b'D']),
    };
    let name = upper_name(image);
    let has_tile = || !files_named(folder_of(image), |name| TILE_FILES.contains(&name)).is_empty();
    band_code(image).is_some() && (extension(image) == "jp2" || name.split('_').any(is_mark) || has_tile())
}

/// The images of bands at or under `folder`, without masks and previews.
fn band_images(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let inside = |path: PathBuf| match path.is_dir() {
        true if depth > 1 && !["QI_DATA", "AUX_DATA", "qi"].contains(&&*file_name(&path)) => {
            band_images(&path, depth - 1)
        }
        false if crate::listing::is_image(&path) && band_index(&path).is_some() => vec![path],
        _ => Vec::new(),
    };
    entries(folder).into_iter().flat_map(inside).collect()
}

impl Product for Sentinel2 {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        let (path, name) = (&input.path, upper_name(&input.path));
        let is_named = is_metadata(path) || ["MANIFEST.SAFE", "MTD_TL.XML"].contains(&&*name);
        let root = if is_named { folder_of(path) } else { path };
        let inner = ["GRANULE", "IMG_DATA"].map(|name| root.join(name)).into_iter().find(|inner| inner.is_dir());
        let images = match inner {
            Some(inner) => band_images(&inner, FOLDERS_TO_ROOT),
            None if is_named => band_images(root, 2),
            None => return Ok(None),
        };
        if images.is_empty() {
            return Err(Error::file(path, "this Sentinel-2 product has no images of bands; unpack the whole of it"));
        }
        super::stack(input, images).map(Some)
    }

    fn describe_image(&self, _: &Input, image: &Path, source: &mut Source) -> Result<()> {
        let is_counts = source.header.bands.len() == 1 && source.header.format.contains("uint16");
        let Some(index) = band_index(image).filter(|_| is_counts) else { return Ok(()) };
        let whole_path = std::path::absolute(image).unwrap_or(image.to_owned());
        let is_by_size = SIZE_FOLDERS.contains(&&*file_name(folder_of(&whole_path)));
        // Only in the product's own layout does a folder above the image's speak for it.
        let is_in_product = whole_path.components().any(|part| part.as_os_str() == "IMG_DATA");
        let folders = if is_in_product { FOLDERS_TO_ROOT } else { 1 + usize::from(is_by_size) };
        let metadata = whole_path.ancestors().skip(1).take(folders).find_map(|folder| metadata_in(folder).pop());
        if metadata.is_none() && (!is_of_the_mission(image) || source.physical[0].is_scaled()) {
            return Ok(());
        }
        source.physical[0].nodata.get_or_insert(0.0);
        let Some(path) = metadata else {
            let warning = "there is no Sentinel-2 MTD_MSIL*.xml with the images, so values are counts, with any offset";
            source.header.warnings.push(warning.into());
            return Ok(());
        };
        xml::with_file(&path, |root| describe(root, index, source, &path))?;
        source.header.files.push(path);
        Ok(())
    }
}

fn describe(root: Node, index: usize, source: &mut Source, path: &Path) -> Result<()> {
    let of_band = |name| {
        let is_own = |node: &Node| node.attribute("band_id").or(node.attribute("bandId")) == Some(&index.to_string());
        xml::all(root, name).find(is_own)
    };
    let scale = SCALES.iter().find_map(|name| xml::value(root, name)).filter(|&scale| scale > 0.0);
    let scale = scale.ok_or_else(|| Error::file(path, "gives no quantification value; fetch the product again"))?;
    // Processing since baseline 04.00 adds 1000 to every count.
    let offset = of_band("BOA_ADD_OFFSET").or(of_band("RADIO_ADD_OFFSET")).and_then(|node| number(node.text()?));
    source.physical[0].fill_in(Physical { nodata: None, gain: 1.0 / scale, offset: offset.unwrap_or(0.0) / scale });

    let (_, nominal_nm, width_nm) = BANDS[index];
    let centre = of_band("Spectral_Information").and_then(|band| xml::value(band, "CENTRAL")).unwrap_or(nominal_nm);
    let list = Wavelengths { centres: vec![centre], widths: Some(vec![width_nm]), unit: Some(Unit::NM) };
    list.offer(&mut source.header, "the product's bands");
    source.header.label_bands(Some("reflectance"), xml::text(root, "PRODUCT_START_TIME"));
    Ok(())
}
