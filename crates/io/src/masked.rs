//! A source that is nodata wherever another raster says so.

use crate::source::Source;
use ndarray::{Array2, Array3};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Result, Window};
use std::sync::Arc;

/// Gives true for each pixel of a window that is nodata.
type Mask = Box<dyn Fn(Window) -> Result<Array2<bool>> + Send + Sync>;

struct Masked {
    stored: Arc<dyn Raster>,
    mask: Mask,
}

/// Makes every band nodata at the pixels for which `mask` gives true.
pub(super) fn apply(source: &mut Source, mask: impl Fn(Window) -> Result<Array2<bool>> + Send + Sync + 'static) {
    source.stored = Arc::new(Masked { stored: source.stored.clone(), mask: Box::new(mask) });
}

impl Raster for Masked {
    fn header(&self) -> &Header {
        self.stored.header()
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut values = self.stored.read_bands(window, bands)?;
        values.zip_mut_with(&(self.mask)(window)?, |value, &is_hidden| {
            *value = if is_hidden { f32::NAN } else { *value }
        });
        Ok(values)
    }
}
