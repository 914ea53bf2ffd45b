//! What a folder holds, going by the names of its files.

use crate::{extension, file_name, folder_of};
use std::path::{Path, PathBuf};

const IMAGE_EXTENSIONS: [&str; 8] = ["tif", "tiff", "jp2", "png", "pgm", "bmp", "jpg", "jpeg"];
/// Of files that hold a whole cube, or a band in ENVI's format.
pub(super) const RAW_EXTENSIONS: [&str; 5] = ["img", "dat", "bsq", "bil", "bip"];
const ARRAY_EXTENSIONS: [&str; 5] = ["nc", "h5", "he5", "hdf", "hdf5"];

const PICTURE_EXTENSIONS: [&str; 5] = ["png", "pgm", "bmp", "jpg", "jpeg"];
const OTHER_CUBE_EXTENSIONS: [&str; 8] = ["tif", "tiff", "jp2", "mat", "npy", "vrt", "nc4", "ntf"];
const ZARR_METADATA: [&str; 4] = [".zgroup", ".zarray", ".zmetadata", "zarr.json"];
/// The folders of a Sentinel-2 product's bands, by pixel size.
pub(super) const SIZE_FOLDERS: [&str; 3] = ["R10m", "R20m", "R60m"];
/// A message names at most this many files.
const MOST_NAMED: usize = 6;

/// The folder of the Zarr store that `path` is, or is the metadata of.
pub(super) fn zarr_store(path: &Path) -> Option<&Path> {
    let folder = if ZARR_METADATA.contains(&&*file_name(path)) { folder_of(path) } else { path };
    ZARR_METADATA.iter().any(|name| folder.join(name).is_file()).then_some(folder)
}

/// Whether it is in a format that previews come in, as well as bands.
pub(super) fn is_picture(path: &Path) -> bool {
    PICTURE_EXTENSIONS.contains(&&*extension(path)) && path.is_file()
}

/// Whether it is in any other format that holds a cube or a band.
pub(super) fn is_data(path: &Path) -> bool {
    let end = extension(path);
    let has_header = || ["hdr", "HDR"].iter().any(|header| path.with_added_extension(header).is_file());
    let is_known =
        [&OTHER_CUBE_EXTENSIONS[..], &RAW_EXTENSIONS, &ARRAY_EXTENSIONS].iter().any(|ends| ends.contains(&&*end));
    let is_raw = || ["raw", "gz", "cube", "hyspex"].contains(&&*end) && path.with_extension("hdr").is_file();
    if path.is_dir() { zarr_store(path).is_some() } else { is_known || has_header() || is_raw() }
}

/// The files' names, for a message.
pub(super) fn names_of(files: &[PathBuf]) -> String {
    let names: Vec<String> = files.iter().take(MOST_NAMED).map(|file| file_name(file)).collect();
    names.join(", ") + if files.len() > names.len() { " and others" } else { "" }
}

/// What a folder holds, in order and without hidden files. It is empty for anything but a folder.
pub(super) fn entries(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut paths: Vec<PathBuf> =
        paths.filter(|path| !file_name(path).starts_with('.') && file_name(path) != "__MACOSX").collect();
    paths.sort();
    paths
}

pub(super) fn is_image(path: &Path) -> bool {
    IMAGE_EXTENSIONS.contains(&&*extension(path)) && path.is_file()
}

/// The one folder in a folder that holds no data itself, as unpacking an archive leaves.
pub(super) fn lone_subfolder(folder: &Path) -> Option<PathBuf> {
    let (mut folders, files): (Vec<PathBuf>, Vec<PathBuf>) =
        entries(folder).into_iter().partition(|path| path.is_dir());
    folders.pop().filter(|_| {
        folders.is_empty() && zarr_store(folder).is_none() && !files.iter().any(|file| is_image(file) || is_data(file))
    })
}

pub(super) fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// `B8A` in `T33UUU_20220724_B8A_20m.jp2`.
pub(crate) fn band_code(path: &Path) -> Option<String> {
    let is_code = |word: &&str| {
        let digits = word.strip_prefix('B').unwrap_or_default();
        let digits = digits.strip_suffix('A').unwrap_or(digits);
        (1..=3).contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit())
    };
    stem(path).to_uppercase().rsplit(['_', '-', '.', ' ']).find(is_code).map(str::to_owned)
}
