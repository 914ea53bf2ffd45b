//! Opening a VRT, whose sources the caller has checked.

use super::dataset::{self, local_name};
use super::image::{Image, from_dataset};
use super::{Messages, Offline, hdf, text};
use crate::file_name;
use ringfuse_core::{Error, Result};
use std::path::{Path, PathBuf};
use std::sync::MutexGuard;

/// Formats that keep their pixels in the file itself.
const SOURCE_DRIVERS: [&str; 15] = [
    "GTiff",
    "PNG",
    "JPEG",
    "BMP",
    "PNM",
    "JP2OpenJPEG",
    "HFA",
    "EHdr",
    "NITF",
    "ENVI",
    "netCDF",
    "HDF5",
    "HDF5Image",
    "HDF4",
    "HDF4Image",
];

/// GDAL opens a VRT's sources only as it reads them, and any may be HDF.
pub(super) struct Guards {
    _turn: MutexGuard<'static, ()>,
    _offline: Offline,
}

impl Guards {
    pub fn new() -> Self {
        Self { _turn: hdf::lock(), _offline: Offline::new() }
    }
}

/// `sources` are all that it reads from, but for other VRTs.
pub(crate) fn open_vrt(path: &Path, sources: &[PathBuf]) -> Result<Image> {
    let (messages, _guards) = (Messages::collect(), Guards::new());
    for source in sources {
        // GDAL tries every driver on a source, and may take it for something else than we do.
        // SAFETY: the name outlives the call, and a driver's name is static.
        let driver = unsafe {
            let driver = gdal_sys::GDALIdentifyDriver(local_name(source).as_ptr(), std::ptr::null_mut());
            (!driver.is_null()).then(|| text(gdal_sys::GDALGetDriverShortName(driver)))
        };
        if !driver.is_some_and(|driver| SOURCE_DRIVERS.contains(&&*driver)) {
            return Err(Error::file(path, format!("its source {} is no image that a VRT can read", file_name(source))));
        }
    }
    let opened = dataset::open_beside(&local_name(path), dataset::RASTER, &["VRT"], &[file_name(path)]);
    let opened = opened.filter(|_| messages.failure().is_none());
    from_dataset(
        path,
        opened.ok_or_else(|| Error::file(path, messages.explain("is no VRT that can be read")))?,
        Vec::new(),
        &messages,
    )
}
