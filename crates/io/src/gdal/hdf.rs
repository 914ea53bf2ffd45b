//! Taking turns with the HDF libraries, and keeping them quiet.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// The HDF libraries are not thread-safe, even across files, so every call that may reach them is made under this lock.
pub(super) fn lock() -> MutexGuard<'static, ()> {
    static LOCK: Mutex<()> = Mutex::new(());
    let guard = LOCK.lock().unwrap_or_else(PoisonError::into_inner);
    silence();
    guard
}

/// HDF5 prints its errors to the terminal, past GDAL's handler, unless each thread tells it not to.
#[cfg(unix)]
fn silence() {
    use std::ffi::{c_int, c_void};
    type SetPrinter = unsafe extern "C" fn(i64, *const c_void, *mut c_void) -> c_int;
    const DEFAULT_STACK: i64 = 0;
    thread_local! {
        static IS_SILENT: std::cell::Cell<bool> = const { std::cell::Cell::new(false) };
    }
    if IS_SILENT.get() {
        return;
    }
    // SAFETY: the function is looked up by name, as GDAL may be built without it, and has had this type since HDF5 1.10.
    unsafe {
        let found = libc::dlsym(libc::RTLD_DEFAULT, c"H5Eset_auto2".as_ptr());
        if let Some(set_printer) = std::mem::transmute::<*mut c_void, Option<SetPrinter>>(found) {
            set_printer(DEFAULT_STACK, std::ptr::null(), std::ptr::null_mut());
            IS_SILENT.set(true);
        }
    }
}

#[cfg(not(unix))]
fn silence() {}
