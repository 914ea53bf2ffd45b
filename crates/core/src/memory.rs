//! How much memory there is, so that work which cannot fit is refused before it starts.

mod limits;

use crate::{Error, Result};

/// Requests below this are granted without asking the system.
const ALWAYS_FITS_BYTES: u64 = 128 << 20;

/// The memory that this process could still take, within any limit on it, its job or its container.
pub(crate) fn available_bytes() -> u64 {
    let limit = limits::room_bytes(std::path::Path::new("/")).unwrap_or(u64::MAX);
    let Ok(mut system) = sysinfo::System::new() else { return limit };
    system.refresh_memory();
    match system.available_memory() {
        0 => limit,
        available => available.min(limit),
    }
}

/// The address space that this process could still map, if `ulimit` bounds it.
pub(crate) fn address_room_bytes() -> Option<u64> {
    limits::address_room_bytes(std::path::Path::new("/"))
}

/// Refuses `what` if it needs more than is available. Sizes are floats because they may overflow integers.
pub fn require(needed_bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
    let needed_bytes = needed_bytes as u64;
    if needed_bytes <= ALWAYS_FITS_BYTES {
        return Ok(());
    }
    match available_bytes() {
        available_bytes if needed_bytes > available_bytes => {
            Err(Error::Memory { what: what(), needed_bytes, available_bytes })
        }
        _ => Ok(()),
    }
}

/// As [`require`], but also within the user's `budget_bytes` if there is one.
pub(crate) fn require_within(
    needed_bytes: f64,
    budget_bytes: Option<u64>,
    what: impl FnOnce() -> String,
) -> Result<()> {
    match budget_bytes {
        Some(available_bytes) if needed_bytes as u64 > available_bytes => {
            Err(Error::Memory { what: what(), needed_bytes: needed_bytes as u64, available_bytes })
        }
        _ => require(needed_bytes, what),
    }
}
