//! Keeps GDAL from the network, and from running code that a file holds.

use gdal::config;
use std::ffi::{c_char, c_int, c_void};

/// GDAL's remote file systems then open only a file of this name, which is no address.
const SETTINGS: [(&str, &str); 2] = [("CPL_VSIL_CURL_ALLOWED_FILENAME", "none"), ("GDAL_VRT_ENABLE_PYTHON", "NO")];

type Fetch = unsafe extern "C" fn(
    *const c_char,
    *mut c_void,
    *mut c_void,
    *mut c_void,
    *mut c_void,
    *mut c_void,
    *mut c_void,
) -> *mut c_int;

unsafe extern "C" {
    fn CPLHTTPPushFetchCallback(fetch: Fetch, data: *mut c_void) -> c_int;
    fn CPLHTTPPopFetchCallback() -> c_int;
}

/// While this lives, GDAL fetches nothing on this thread. GeoJSON and Zarr may give a CRS as a link, which GDAL would follow.
pub(super) struct Offline(std::marker::PhantomData<*const ()>);

impl Offline {
    pub fn new() -> Self {
        unsafe extern "C" fn refuse(
            _: *const c_char,
            _: *mut c_void,
            _: *mut c_void,
            _: *mut c_void,
            _: *mut c_void,
            _: *mut c_void,
            _: *mut c_void,
        ) -> *mut c_int {
            /// More than a `CPLHTTPResult` takes.
            const RESULT_BYTES: usize = 256;
            // SAFETY: a result of zeros is an empty one, whose first field is its status; GDAL frees it.
            unsafe {
                gdal_sys::CPLError(
                    gdal_sys::CPLErr::CE_Failure,
                    1,
                    c"it links to the network, which is not followed".as_ptr(),
                );
                let result: *mut c_int = gdal_sys::VSICalloc(1, RESULT_BYTES).cast();
                result.as_mut().into_iter().for_each(|status| *status = 1);
                result
            }
        }
        for (key, value) in SETTINGS {
            let _ = config::set_thread_local_config_option(key, value);
        }
        // SAFETY: the callback is popped on this thread when `Self` drops.
        unsafe { CPLHTTPPushFetchCallback(refuse, std::ptr::null_mut()) };
        Self(std::marker::PhantomData)
    }
}

impl Drop for Offline {
    fn drop(&mut self) {
        // SAFETY: pops the callback that `new` pushed.
        unsafe { CPLHTTPPopFetchCallback() };
        for (key, _) in SETTINGS {
            let _ = config::clear_thread_local_config_option(key);
        }
    }
}
