//! Tells which format a path is in.

use crate::{archive, arrays, envi, extension, failed, gdal, listing};
use ringfuse_core::{Error, Result};
use std::io::Read;
use std::path::{Path, PathBuf};

pub(super) enum Format {
    Folder,
    Envi(envi::Pair),
    /// GeoTIFF and the other formats that GDAL reads as bands.
    Image(PathBuf),
    Arrays(arrays::Kind),
    Vrt,
    Archive,
}

/// Of binary files that hold a matrix, and that their first bytes may not give away.
const BINARY_EXTENSIONS: [&str; 8] = ["mat", "hdr", "img", "bmp", "pgm", "jpg", "jpeg", "vrt"];

impl Format {
    /// Nothing for what is to be read as a table of text, which may lie beside an ENVI header of its name.
    pub fn of_matrix(path: &Path) -> Result<Option<Self>> {
        if !path.is_file() {
            return Ok(None);
        }
        let start = start_of(path)?;
        let is_binary =
            is_image(&start) || arrays::Kind::of(&start).is_some() || BINARY_EXTENSIONS.contains(&&*extension(path));
        is_binary.then(|| Self::of(path)).transpose()
    }

    /// Goes by content before name, since ENVI data may have any extension or none.
    pub fn of(path: &Path) -> Result<Self> {
        let metadata = std::fs::metadata(path).map_err(failed(path))?;
        if listing::zarr_store(path).is_some() {
            return Ok(Self::Arrays(arrays::Kind::Multidim));
        } else if metadata.is_dir() {
            return Ok(Self::Folder);
        } else if !metadata.is_file() {
            return Err(Error::file(path, "is not an ordinary file"));
        }
        let start = start_of(path)?;
        let begins = |marks: &[&[u8]]| marks.iter().any(|mark| start.starts_with(mark));
        if start.is_empty() {
            Err(Error::file(path, "is empty (0 bytes)"))
        } else if is_image(&start) {
            Ok(Self::Image(path.to_owned()))
        } else if let Some(kind) = arrays::Kind::of(&start) {
            Ok(Self::Arrays(kind))
        } else if extension(path) == "vrt" {
            Ok(Self::Vrt)
        } else if archive::is_named_so(path) && archive::Kind::of(&start).is_some() {
            Ok(Self::Archive)
        } else if let Some(pair) = envi::Pair::find(path)? {
            Ok(if pair.is_raw() { Self::Envi(pair) } else { Self::Image(pair.data) })
        } else if archive::Kind::of(&start).is_some() {
            Ok(Self::Archive)
        } else if begins(&[b"7z\xbc\xaf", b"Rar!", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"]) {
            Err(Error::file(
                path,
                "is an archive of another kind than zip, tar or gzip; unpack it and open the cube inside",
            ))
        } else if begins(&[b"version https://git-lfs"]) {
            Err(Error::file(path, "is a Git LFS pointer, not the data; fetch it with git lfs pull"))
        } else if extension(path) == "mat" {
            Err(Error::file(path, "is not a MATLAB file of version 5 or later; save it again with -v7"))
        } else {
            Ok(Self::Image(path.to_owned()))
        }
    }
}

/// Enough to reach the mark of HDF5 behind a block of the user's.
const START_BYTES: u64 = 520;

fn start_of(path: &Path) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start)).map_err(failed(path))?;
    Ok(start)
}

fn is_image(start: &[u8]) -> bool {
    gdal::is_tiff(start)
        || [&b"\x89PNG"[..], b"EHFA_HEADER", b"\0\0\0\x0cjP  "].iter().any(|mark| start.starts_with(mark))
}
