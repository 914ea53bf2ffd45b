//! The layout of TIFF files: checking a file's length, and preparing one to be filled.

use super::dataset::{self, local_name};
use super::{Messages, c_text};
use crate::failed;
use crate::physical::Physical;
use gdal::raster::RasterBand;
use gdal::{Dataset, Metadata};
use ringfuse_core::cube::Header;
use ringfuse_core::{Error, Result};
use std::path::Path;

pub(super) const DESCRIPTION: &str = "TIFFTAG_IMAGEDESCRIPTION";
/// Strips of about this size keep the index small and viewers' reads short.
const STRIP_BYTES: usize = 256 << 10;

pub(crate) fn is_tiff(start: &[u8]) -> bool {
    [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|mark| start.starts_with(*mark))
}

fn block_item(band: &RasterBand, item: &str, [col, row]: [usize; 2]) -> Option<u64> {
    band.metadata_item(&format!("BLOCK_{item}_{col}_{row}"), "TIFF")?.parse().ok()
}

/// Where a band's last block ends in the file.
fn end_of(band: &RasterBand) -> Option<u64> {
    let ((width, height), (block_width, block_height)) = (band.size(), band.block_size());
    let last = [(width - 1) / block_width.max(1), (height - 1) / block_height.max(1)];
    block_item(band, "OFFSET", last)?.checked_add(block_item(band, "SIZE", last)?)
}

/// Refuses a cut file at once, and not when a long run reaches its last rows.
pub(super) fn check_length(path: &Path, bands: &[RasterBand]) -> Result<()> {
    let length = path.metadata().map_err(failed(path))?.len();
    match bands.iter().filter_map(end_of).max() {
        Some(end) if end > length => {
            Err(Error::file(path, format!("is truncated: it holds {length} bytes, and its pixels run to byte {end}")))
        }
        _ => Ok(()),
    }
}

/// Makes a float32 GeoTIFF with all its tags, and gives the offset at which each band's rows are to be written.
///
/// Writing the pixels directly avoids GDAL's block cache, which rewrites a strip for every window that crosses it
/// and, before version 3.7, loses errors on closing.
pub(crate) fn create_tiff(path: &Path, header: &Header) -> Result<Vec<u64>, String> {
    let (messages, name) = (Messages::collect(), local_name(path));
    let fault = || messages.explain("cannot be written");
    // GDAL gives a band's last strip its full size, so even strips waste least.
    let strip_rows = header.height.div_ceil(header.height.div_ceil((STRIP_BYTES / (4 * header.width)).max(1)));
    let rows = format!("BLOCKYSIZE={strip_rows}");
    let options = ["INTERLEAVE=BAND", "PHOTOMETRIC=MINISBLACK", "BIGTIFF=IF_SAFER", &rows];
    // Closed with no nodata value, the file gets its strips in order without their being written.
    let shape = [header.width, header.height, header.bands.len()];
    drop(dataset::create("GTiff", &name, shape, &options).ok_or_else(fault)?);

    let mut file = dataset::open(&name, dataset::RASTER | dataset::UPDATE, &["GTiff"]).ok_or_else(fault)?;
    let last = (header.height - 1) / strip_rows;
    let start = |band: RasterBand| {
        let (first_at, last_at) = (block_item(&band, "OFFSET", [0, 0])?, block_item(&band, "OFFSET", [0, last])?);
        (last_at == first_at + 4 * (last * strip_rows) as u64 * header.width as u64).then_some(first_at)
    };
    let starts = file.rasterbands().map(|band| start(band.ok()?)).collect::<Option<Vec<u64>>>().ok_or_else(fault)?;
    describe(&mut file, header, None).map_err(|_| fault())?;
    drop(file);
    messages.failure().map_or(Ok(starts), |_| Err(fault()))
}

/// With `int16`, each band has that conversion.
pub(super) fn describe(file: &mut Dataset, header: &Header, int16: Option<&[Physical]>) -> gdal::errors::Result<()> {
    // A GeoTIFF holds control points or a grid, and the points are the MSI's own.
    if let Some((points, crs_wkt)) = header.control_points() {
        dataset::set_control_points(file, points, crs_wkt)?;
    } else if let Some(georef) = &header.georef {
        dataset::set_georef(file, georef)?;
    }
    if let Some(rpc) = &header.rpc {
        super::rpc::write(file, rpc)?;
    }
    if let Some(description) = &header.description {
        file.set_metadata_item(DESCRIPTION, &description.replace('\0', " "), "")?;
    }
    if let Some(time) = header.shared_label(|band| &band.acquired) {
        file.set_metadata_item("ACQUISITIONDATETIME", &time.replace(char::is_control, " "), "IMAGERY")?;
    }
    for (index, band) in header.bands.iter().enumerate() {
        let mut target = file.rasterband(index + 1)?;
        let conversion = int16.map(|conversions| conversions[index]);
        target.set_no_data_value(conversion.map_or(Some(f64::NAN), |own| own.nodata))?;
        if let Some(Physical { gain, offset, .. }) = conversion {
            target.set_scale(gain).and_then(|()| target.set_offset(offset))?;
        }
        if let Some(unit) = &band.unit {
            // SAFETY: the band is live, and GDAL copies the text.
            unsafe {
                gdal_sys::GDALSetRasterUnitType(
                    target.c_rasterband(),
                    c_text(unit.replace(char::is_control, " ")).as_ptr(),
                )
            };
        }
        if let Some(time) = &band.acquired {
            target.set_metadata_item("start_time", &time.replace(char::is_control, " "), "")?;
        }
        if let Some(name) = &band.name {
            target.set_description(&name.replace(char::is_control, " "))?;
        }
        target.set_metadata_item("bbl", if band.bad { "0" } else { "1" }, "")?;
        if band.wavelength_nm.is_some() {
            target.set_metadata_item("wavelength_units", "Nanometers", "")?;
        }
        // The first spelling is ENVI's and the EnMAP-Box's; the second is GDAL's own, which QGIS reads.
        for (nm, key, um_key) in
            [(band.wavelength_nm, "wavelength", "CENTRAL_WAVELENGTH_UM"), (band.fwhm_nm, "fwhm", "FWHM_UM")]
        {
            if let Some(nm) = nm {
                target.set_metadata_item(key, &nm.to_string(), "")?;
                target.set_metadata_item(um_key, &((nm * 1e6).round() / 1e9).to_string(), "IMAGERY")?;
            }
        }
    }
    Ok(())
}
