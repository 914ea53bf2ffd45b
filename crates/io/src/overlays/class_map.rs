//! Writing a class map as a GeoTIFF.

use crate::gdal::vector::class_map_files;
use crate::{Destination, extension};
use ringfuse_core::{Error, Labels, Result};
use std::path::{Path, PathBuf};

/// A GeoTIFF with the classes' colours, and beside it the `.aux.xml` in which GDAL and QGIS look for their names.
pub struct ClassMapDestination {
    path: PathBuf,
    files: [Destination; 2],
}

impl ClassMapDestination {
    pub fn new(path: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<Self> {
        if !["tif", "tiff"].contains(&&*extension(path)) {
            return Err(Error::file(path, "a class map is written as a GeoTIFF; give it the extension .tif"));
        }
        let file = |path: &Path| Destination::file(path, inputs, overwrite);
        Ok(Self { path: path.to_owned(), files: [file(path)?, file(&path.with_added_extension("aux.xml"))?] })
    }

    pub fn write(&self, labels: &Labels) -> Result<()> {
        let contents = class_map_files(labels).map_err(|cause| Error::file(&self.path, cause))?;
        self.files.iter().zip(contents).try_for_each(|(file, bytes)| file.write_bytes(&bytes))
    }
}
