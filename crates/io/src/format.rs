//! Tells which format a path is in.

use crate::{arrays, envi, extension, failed, gdal};
use ringfuse_core::{Error, Result};
use std::io::Read;
use std::path::{Path, PathBuf};

pub(super) enum Format {
    Folder,
    Envi(envi::Pair),
    /// GeoTIFF and the other formats that GDAL reads as bands.
    Image(PathBuf),
    Arrays(arrays::Kind),
}

impl Format {
    /// Goes by content before name, since ENVI data may have any extension or none.
    pub fn of(path: &Path) -> Result<Self> {
        let metadata = std::fs::metadata(path).map_err(failed(path))?;
        if metadata.is_dir() {
            return Ok(Self::Folder);
        } else if !metadata.is_file() {
            return Err(Error::file(path, "is not an ordinary file"));
        }
        let mut start = Vec::new();
        std::fs::File::open(path).and_then(|file| file.take(520).read_to_end(&mut start)).map_err(failed(path))?;
        let begins = |marks: &[&[u8]]| marks.iter().any(|mark| start.starts_with(mark));
        if start.is_empty() {
            Err(Error::file(path, "is empty (0 bytes)"))
        } else if gdal::is_tiff(&start) || begins(&[b"\x89PNG", b"EHFA_HEADER", b"\0\0\0\x0cjP  "]) {
            Ok(Self::Image(path.to_owned()))
        } else if let Some(kind) = arrays::Kind::of(&start) {
            Ok(Self::Arrays(kind))
        } else if let Some(pair) = envi::Pair::find(path)? {
            Ok(if pair.is_raw() { Self::Envi(pair) } else { Self::Image(pair.data) })
        } else if begins(&[b"PK\x03\x04", b"\x1f\x8b"]) {
            Err(Error::file(path, "is an archive; unpack it and open the cube inside"))
        } else if begins(&[b"version https://git-lfs"]) {
            Err(Error::file(path, "is a Git LFS pointer, not the data; fetch it with git lfs pull"))
        } else if extension(path) == "mat" {
            Err(Error::file(path, "is not a MATLAB file of version 5 or later; save it again with -v7"))
        } else {
            Ok(Self::Image(path.to_owned()))
        }
    }
}
