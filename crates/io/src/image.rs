//! An image that GDAL reads, with what its tags and the files beside it say.

use crate::gdal::{self, Image, Tags};
use crate::geolocation::{self, Coordinates};
use crate::physical::Physical;
use crate::source::Source;
use crate::wavelengths::{IMAGERY_DOMAIN, Unit, Wavelengths};
use crate::{alpha, band_tags, sidecar};
use ringfuse_core::Result;
use std::path::Path;

pub(super) fn open(path: &Path) -> Result<Source> {
    described(path, gdal::open_image(path)?)
}

pub(super) fn described(path: &Path, mut image: Image) -> Result<Source> {
    let (points, crs_wkt) = std::mem::take(&mut image.control_points);
    if image.header.georef.is_none() && !points.is_empty() {
        geolocation::set_control(&mut image.header, points, Coordinates::Map(crs_wkt), "the ground control points");
    }
    if image.driver == "EHdr" {
        sidecar::apply_esri_header(path, &mut image.header);
    }
    let (tags, has_alpha) = (std::mem::take(&mut image.tags), image.has_alpha);
    let mut source = image.into_source(path)?;
    if has_alpha {
        alpha::take_labelled(&mut source)?;
    }
    describe_bands(path, &tags, &mut source)?;
    Ok(source)
}

/// Tries the places that wavelengths are kept in, from the most exact to the least.
fn describe_bands(path: &Path, tags: &[Tags], Source { header, physical, .. }: &mut Source) -> Result<()> {
    // The tags of a file's first page do not describe the bands that its other pages make.
    let count = header.bands.len();
    let fitted = |tags: &Tags| Tags { bands: tags.bands.get(..count).unwrap_or_default().to_vec(), ..tags.clone() };
    let domain = |name: &str| tags.iter().find(|tags| tags.domain == name).map(fitted).unwrap_or_default();
    let Tags { shared, bands, .. } = domain("");
    // HLS, and other images that came from HDF, may keep their packing only in tags.
    if header.format.contains("int") {
        let one = |key| shared.number(key).ok().flatten().filter(|value| value.is_finite());
        let (gain, offset) = (one("scale factor").filter(|&gain| gain < 1.0), one("add offset").unwrap_or(0.0));
        let packing = gain.map_or(Physical::default(), |gain| Physical { nodata: one(" fillvalue"), gain, offset });
        physical.iter_mut().for_each(|own| own.fill_in(packing));
    }
    band_tags::describe(&bands, &shared, header, "the band tags");
    for fields in [shared, domain("ENVI").shared] {
        fields.describe_bands(header, "the file's tags");
    }
    sidecar::apply_envi_header(path, header, physical)?;
    for other in tags.iter().filter(|tags| !["", "IMAGERY"].contains(&&*tags.domain)).map(fitted) {
        band_tags::describe(&other.bands, &other.shared, header, &format!("the bands' {} domain", other.domain));
    }
    let imagery = domain("IMAGERY");
    header.label_bands(None, imagery.shared.text("acquisitiondatetime"));
    if let Some(centres) = band_tags::column(&imagery.bands, &["central wavelength um"]) {
        let widths = band_tags::column(&imagery.bands, &["fwhm um"]);
        // GDAL rounds these to 1 nm, so the names may know better.
        if let Some(named) = Wavelengths::from_names(header) {
            let widths = widths.as_ref().map(|widths| widths.iter().map(|um| um * 1e3).collect());
            Wavelengths { widths, ..named }.offer(header, "the band names");
        }
        Wavelengths { centres, widths, unit: Some(Unit::UM) }.offer(header, IMAGERY_DOMAIN);
    }
    Ok(())
}
