//! Everything that calls GDAL.

mod crs;
mod dataset;
mod encoded_tiff;
mod envi_map;
mod hdf;
mod image;
mod multidim;
mod offline;
mod pages;
mod rpc;
mod siblings;
mod tiff;
pub(crate) mod vector;
mod vrt;
mod warp;

pub use crs::{crs_name, reproject_points, same_crs};
pub(super) use crs::{epsg_wkt, utm_wkt, wgs84_wkt};
pub(super) use encoded_tiff::EncodedTiff;
pub(super) use envi_map::{envi_map_fields, georef_from_envi};
pub(super) use image::{Image, Legend, Tags, open_image};
pub(super) use multidim::{MultiArray, open_arrays, reads_zarr_3};
pub(super) use tiff::{create_tiff, is_tiff};
pub(super) use vrt::open_vrt;
pub(super) use warp::resampled;

use gdal_sys::{CPLErr, CPLErrorNum};
use offline::Offline;
use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char};
use std::sync::Once;

const CACHE_BYTES: i64 = 64 << 20;

thread_local! {
    static MESSAGES: RefCell<Vec<(bool, String)>> = const { RefCell::new(Vec::new()) };
}

/// Registers every driver before the first file is opened. GDAL's list of them may not change while another thread reads it.
fn start() {
    static START: Once = Once::new();
    START.call_once(|| {
        // The crate registers them once for the process, so a program that also uses it does not do so again.
        gdal::DriverManager::count();
        if std::env::var_os("GDAL_CACHEMAX").is_none() {
            // SAFETY: the call takes no pointers.
            unsafe { gdal_sys::GDALSetCacheMax64(CACHE_BYTES) };
        }
    });
}

/// While this lives, GDAL's messages on this thread are collected and not printed.
struct Messages {
    first: usize,
    /// GDAL keeps a stack of handlers for each thread.
    _not_send: std::marker::PhantomData<*const ()>,
}

impl Messages {
    fn collect() -> Self {
        unsafe extern "C" fn keep(class: CPLErr::Type, _: CPLErrorNum, message: *const c_char) {
            // SAFETY: GDAL passes a string that outlives the call.
            let message = (class >= CPLErr::CE_Failure, unsafe { text(message) });
            let _ = MESSAGES.try_with(|messages| messages.borrow_mut().push(message));
        }
        start();
        // SAFETY: the handler is popped on this thread when `Self` drops.
        unsafe { gdal_sys::CPLPushErrorHandler(Some(keep)) };
        Self { first: MESSAGES.with_borrow(Vec::len), _not_send: std::marker::PhantomData }
    }

    fn find(&self, wanted: impl Fn(bool, &str) -> bool) -> Option<String> {
        MESSAGES.with_borrow(|messages| {
            let (_, message) = messages.iter().skip(self.first).find(|(failed, message)| wanted(*failed, message))?;
            // What comes before the last colon is a C function's name or a path.
            Some(message.rsplit(':').next().unwrap_or(message).trim().trim_end_matches('.').to_owned())
        })
    }

    /// The first failure, which is the cause of those after it.
    fn failure(&self) -> Option<String> {
        self.find(|failed, _| failed)
    }

    /// `what`, followed by GDAL's reason if it gave one.
    fn explain(&self, what: &str) -> String {
        self.failure().map_or(what.into(), |reason| format!("{what} ({reason})"))
    }
}

impl Drop for Messages {
    fn drop(&mut self) {
        // SAFETY: pops the handler that `collect` pushed.
        unsafe { gdal_sys::CPLPopErrorHandler() };
        MESSAGES.with_borrow_mut(|messages| messages.truncate(self.first));
    }
}

fn c_text(text: impl AsRef<[u8]>) -> CString {
    CString::new(text.as_ref().iter().copied().filter(|&byte| byte != 0).collect::<Vec<_>>()).unwrap_or_default()
}

/// # Safety
/// `pointer` is null or points to a C string.
unsafe fn text(pointer: *const c_char) -> String {
    if pointer.is_null() {
        return String::new();
    }
    super::text::decode(unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

/// # Safety
/// `list` is null or points to C strings followed by a null.
unsafe fn texts(list: *mut *mut c_char) -> Vec<String> {
    if list.is_null() {
        return Vec::new();
    }
    let pointers = (0..).map(|index| unsafe { *list.add(index) }).take_while(|pointer| !pointer.is_null());
    pointers.map(|pointer| unsafe { text(pointer) }).collect()
}

/// Like [`texts`], and frees the list.
///
/// # Safety
/// As for [`texts`], and the caller owns the list.
unsafe fn owned_texts(list: *mut *mut c_char) -> Vec<String> {
    let items = unsafe { texts(list) };
    unsafe { gdal_sys::CSLDestroy(list) };
    items
}
