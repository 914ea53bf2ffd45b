//! The calls on datasets that the `gdal` crate lacks.

use super::{c_text, owned_texts, texts};
use gdal::cpl::CslStringList;
use gdal::raster::{GdalType, RasterBand};
use gdal::{Dataset, Metadata};
use gdal_sys::{CPLErr, GDALDataType, GDALMajorObjectH, GDALRWFlag};
use ringfuse_core::cube::ControlPoint;
use ringfuse_core::{Georef, Window};
use std::ffi::{CString, c_int};
use std::path::Path;
use std::ptr::{null, null_mut};

pub(super) const RASTER: u32 = 0x02;
pub(super) const UPDATE: u32 = 0x01;
pub(super) const MULTIDIMENSIONAL: u32 = 0x10;

/// An absolute path, so that GDAL cannot take a name such as `GTIFF_DIR:1:x` for a connection string.
pub(super) fn local_name(path: &Path) -> CString {
    c_text(std::path::absolute(path).unwrap_or(path.to_owned()).as_os_str().as_encoded_bytes())
}

fn string_list(items: &[&str]) -> CslStringList {
    let mut list = CslStringList::new();
    for item in items {
        let _ = list.add_string(item);
    }
    list
}

/// Only the named drivers are tried, which keeps out those that reach for the network.
pub(super) fn open(name: &CString, flags: u32, drivers: &[&str]) -> Option<Dataset> {
    open_beside(name, flags, drivers, &[])
}

/// As [`open`]. GDAL sees only `siblings` in the file's folder, or everything if there are none.
pub(super) fn open_beside(name: &CString, flags: u32, drivers: &[&str], siblings: &[String]) -> Option<Dataset> {
    let (drivers, siblings) =
        (string_list(drivers), string_list(&siblings.iter().map(String::as_str).collect::<Vec<_>>()));
    // SAFETY: the strings outlive the call, and the new handle has no other owner.
    unsafe {
        let handle = gdal_sys::GDALOpenEx(name.as_ptr(), flags, drivers.as_ptr() as _, null(), siblings.as_ptr() as _);
        (!handle.is_null()).then(|| Dataset::from_c_dataset(handle))
    }
}

/// A float32 dataset of `[width, height, bands]`.
pub(super) fn create(driver: &str, name: &CString, shape: [usize; 3], options: &[&str]) -> Option<Dataset> {
    create_as::<f32>(driver, name, shape, options)
}

pub(super) fn create_as<T: GdalType>(
    driver: &str,
    name: &CString,
    shape: [usize; 3],
    options: &[&str],
) -> Option<Dataset> {
    let [Ok(width), Ok(height), Ok(bands)] = shape.map(c_int::try_from) else { return None };
    let options = string_list(options);
    // SAFETY: as in `open`.
    unsafe {
        let driver = Some(gdal_sys::GDALGetDriverByName(c_text(driver).as_ptr())).filter(|driver| !driver.is_null())?;
        let kind = T::gdal_ordinal();
        let handle = gdal_sys::GDALCreate(driver, name.as_ptr(), width, height, bands, kind, options.as_ptr());
        (!handle.is_null()).then(|| Dataset::from_c_dataset(handle))
    }
}

/// Reads several bands in one call, so that a pixel-interleaved block is decoded once.
pub(super) fn read(dataset: &Dataset, window: Window, bands: &[usize], values: &mut [f32]) -> bool {
    assert_eq!(values.len(), window.pixels() * bands.len());
    // SAFETY: the buffer's length was just checked.
    let is_read = unsafe { transfer(dataset, GDALRWFlag::GF_Read, window, bands, values.as_mut_ptr()) };
    if has_signed_bytes(dataset) {
        values.iter_mut().for_each(|value| *value = f32::from((*value as u8).cast_signed()));
    }
    is_read
}

/// Before version 3.7, GDAL hands signed bytes on as unsigned ones, with a note.
pub(super) fn has_signed_bytes(dataset: &Dataset) -> bool {
    let is_noted = |band: RasterBand| {
        // SAFETY: the band lives as long as the dataset.
        let is_byte = unsafe { gdal_sys::GDALGetRasterDataType(band.c_rasterband()) } == u8::gdal_ordinal();
        is_byte && band.metadata_item("PIXELTYPE", "IMAGE_STRUCTURE").is_some_and(|kind| kind == "SIGNEDBYTE")
    };
    dataset.rasterband(1).is_ok_and(is_noted)
}

pub(super) fn write(dataset: &mut Dataset, window: Window, bands: &[usize], values: &[f32]) -> bool {
    assert_eq!(values.len(), window.pixels() * bands.len());
    // SAFETY: the buffer's length was just checked, and GDAL only reads from it.
    unsafe { transfer(dataset, GDALRWFlag::GF_Write, window, bands, values.as_ptr().cast_mut()) }
}

/// # Safety
/// `values` has room for the window in each of the bands.
unsafe fn transfer(
    dataset: &Dataset,
    way: GDALRWFlag::Type,
    window: Window,
    bands: &[usize],
    values: *mut f32,
) -> bool {
    let mut numbers: Vec<c_int> = bands.iter().map(|&band| band as c_int + 1).collect();
    let [col, row, width, height] = [window.col, window.row, window.width, window.height].map(|size| size as c_int);
    let (kind, count, numbers) = (GDALDataType::GDT_Float32, numbers.len() as c_int, numbers.as_mut_ptr());
    #[rustfmt::skip]
    let status = unsafe {
        gdal_sys::GDALDatasetRasterIOEx(
            dataset.c_dataset(), way, col, row, width, height, values.cast(), width, height, kind, count, numbers,
            0, 0, 0, null_mut(),
        )
    };
    status == CPLErr::CE_None
}

/// The keys and values in one metadata domain, decoded from whatever encoding they have.
///
/// # Safety
/// `object` is a live dataset or band.
pub(super) unsafe fn metadata(object: GDALMajorObjectH, domain: &str) -> Vec<(String, String)> {
    let items = unsafe { texts(gdal_sys::GDALGetMetadata(object, c_text(domain).as_ptr())) };
    items.iter().filter_map(|item| item.split_once('=')).map(|(key, value)| (key.into(), value.into())).collect()
}

/// The names of an object's metadata domains.
///
/// # Safety
/// `object` is a live dataset or band.
pub(super) unsafe fn domains(object: GDALMajorObjectH) -> Vec<String> {
    unsafe { owned_texts(gdal_sys::GDALGetMetadataDomainList(object)) }
}

pub(super) fn georef(dataset: &Dataset) -> Option<Georef> {
    let t = dataset.geo_transform().ok()?;
    let is_usable = t.iter().all(|term| term.is_finite()) && t[1] * t[5] != t[2] * t[4];
    if !is_usable || t == [0.0, 1.0, 0.0, 0.0, 0.0, 1.0] {
        return None;
    }
    // A local system, such as ENVI's "Arbitrary", says nothing about where the cube is.
    let wkt = dataset
        .spatial_ref()
        .ok()
        .filter(|crs| !crs.is_local())
        .and_then(|crs| super::crs::wkt(&super::crs::identified(crs)));
    Some(Georef::new(t, wkt))
}

/// The ground control points, and their CRS as WKT.
pub(super) fn control_points(dataset: &Dataset) -> (Vec<ControlPoint>, Option<String>) {
    // SAFETY: the list belongs to the dataset, which is live, and has this many points.
    let points = unsafe {
        let (list, count) =
            (gdal_sys::GDALGetGCPs(dataset.c_dataset()), gdal_sys::GDALGetGCPCount(dataset.c_dataset()));
        let points = (0..count as usize).map(|index| &*list.add(index));
        points.map(|at| ControlPoint { pixel: [at.dfGCPPixel, at.dfGCPLine], map: [at.dfGCPX, at.dfGCPY] }).collect()
    };
    (points, dataset.gcp_spatial_ref().filter(|crs| !crs.is_local()).and_then(|crs| super::crs::wkt(&crs)))
}

pub(super) fn set_georef(dataset: &mut Dataset, georef: &Georef) -> gdal::errors::Result<()> {
    dataset.set_geo_transform(&georef.map_from_pixel)?;
    georef.crs_wkt.as_ref().map_or(Ok(()), |wkt| dataset.set_projection(wkt))
}

pub(super) fn set_control_points(
    dataset: &mut Dataset,
    points: &[ControlPoint],
    crs_wkt: Option<&str>,
) -> gdal::errors::Result<()> {
    let names: Vec<CString> = (1..=points.len()).map(|number| c_text(number.to_string())).collect();
    let point =
        |(&ControlPoint { pixel: [col, row], map: [x, y] }, name): (&ControlPoint, &CString)| gdal_sys::GDAL_GCP {
            pszId: name.as_ptr().cast_mut(),
            pszInfo: c"".as_ptr().cast_mut(),
            dfGCPPixel: col,
            dfGCPLine: row,
            dfGCPX: x,
            dfGCPY: y,
            dfGCPZ: 0.0,
        };
    let (points, crs_wkt): (Vec<_>, _) =
        (points.iter().zip(&names).map(point).collect(), c_text(crs_wkt.unwrap_or_default()));
    // SAFETY: the dataset is live, and GDAL copies the points and their texts.
    match unsafe {
        gdal_sys::GDALSetGCPs(dataset.c_dataset(), points.len() as c_int, points.as_ptr(), crs_wkt.as_ptr())
    } {
        CPLErr::CE_None => Ok(()),
        _ => Err(gdal::errors::GdalError::BadArgument("control points".into())),
    }
}
