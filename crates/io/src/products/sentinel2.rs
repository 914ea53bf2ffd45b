//! Sentinel-2 at levels 1C and 2A: an image for each band, under a root that holds `MTD_MSIL*.xml`.

use super::{Product, files_named, upper_name, xml};
use crate::listing::{band_code, entries};
use crate::physical::Physical;
use crate::source::Source;
use crate::text::number;
use crate::wavelengths::{Unit, Wavelengths};
use crate::{Input, extension, file_name, folder_of};
use ringfuse_core::{Error, Result};
use roxmltree::Node;
use std::path::{Path, PathBuf};

/// In the order of the metadata's band numbers, with the nominal centre and width in nm.
#[rustfmt::skip]
pub(super) const BANDS: [(&str, f64, f64); 13] = [
    ("B01", 443.0, 20.0), ("B02", 490.0, 65.0), ("B03", 560.0, 35.0), ("B04", 665.0, 30.0), ("B05", 705.0, 15.0),
    ("B06", 740.0, 15.0), ("B07", 783.0, 20.0), ("B08", 842.0, 115.0), ("B8A", 865.0, 20.0), ("B09", 945.0, 20.0),
    ("B10", 1375.0, 30.0), ("B11", 1610.0, 90.0), ("B12", 2190.0, 180.0),
];
/// From `GRANULE/tile/IMG_DATA/R10m` up to the root.
const FOLDERS_TO_ROOT: usize = 5;
const SCALES: [&str; 3] = ["BOA_QUANTIFICATION_VALUE", "L2A_BOA_QUANTIFICATION_VALUE", "QUANTIFICATION_VALUE"];

pub(super) struct Sentinel2;

fn is_metadata(name: &str) -> bool {
    name.ends_with(".XML") && (name.starts_with("MTD_MSIL") || name.contains("_MTD_SAFL"))
}

/// The images of bands at or under `folder`, without masks and previews.
fn band_images(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let inside = |path: PathBuf| match path.is_dir() {
        true if depth > 1 && !["QI_DATA", "AUX_DATA"].contains(&&*file_name(&path)) => band_images(&path, depth - 1),
        false if crate::listing::is_image(&path) && band_code(&path).is_some() => vec![path],
        _ => Vec::new(),
    };
    entries(folder).into_iter().flat_map(inside).collect()
}

impl Product for Sentinel2 {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        let (path, name) = (&input.path, upper_name(&input.path));
        let is_named = is_metadata(&name) || ["MANIFEST.SAFE", "MTD_TL.XML"].contains(&&*name);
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

    fn describe_image(&self, image: &Path, source: &mut Source) -> Result<()> {
        let is_counts = source.header.bands.len() == 1 && source.header.format.contains("uint16");
        let Some(code) = band_code(image).filter(|_| is_counts) else { return Ok(()) };
        let Some(index) = BANDS.iter().position(|band| band.0 == code) else { return Ok(()) };
        let whole_path = std::path::absolute(image).unwrap_or(image.to_owned());
        let mut folders = whole_path.ancestors().skip(1).take(FOLDERS_TO_ROOT);
        // Only in the product's own layout does a folder above the image's speak for it.
        let is_in_product = whole_path.components().any(|part| part.as_os_str() == "IMG_DATA");
        let in_folder = |folder| files_named(folder, is_metadata).pop();
        let metadata = if is_in_product { folders.find_map(in_folder) } else { folders.next().and_then(in_folder) };
        if metadata.is_none() && extension(image) != "jp2" {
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
