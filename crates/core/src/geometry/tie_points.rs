//! Points that a user has found in both images.

use serde::{Deserialize, Serialize};

/// One spot on the ground in both images, each as `[column, row]` in pixels from the corner of the file's first one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TiePoint {
    /// Its place in the HSI.
    pub hsi: [f64; 2],
    /// Its place in the MSI.
    pub msi: [f64; 2],
}

impl TiePoint {
    /// From its `[column, row]` in each image.
    pub fn new(hsi: [f64; 2], msi: [f64; 2]) -> Self {
        Self { hsi, msi }
    }
}
