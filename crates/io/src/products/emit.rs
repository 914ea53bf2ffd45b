//! EMIT. Its netCDF follows the usual conventions, but a granule's folder also holds masks, uncertainties and geometry.

use super::{Product, open_file_named};
use crate::Input;
use crate::source::Source;
use ringfuse_core::Result;

pub(super) struct Emit;

impl Product for Emit {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        let of_kind = |start: &str| open_file_named(input, |name| name.starts_with(start) && name.ends_with(".NC"));
        of_kind("EMIT_L2A_RFL_")?.map_or_else(|| of_kind("EMIT_L1B_RAD_"), |reflectance| Ok(Some(reflectance)))
    }
}
