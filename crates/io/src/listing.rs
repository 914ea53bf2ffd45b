//! What a folder holds, going by the names of its files.

use crate::{extension, file_name};
use std::path::{Path, PathBuf};

pub(super) const IMAGE_EXTENSIONS: [&str; 8] = ["tif", "tiff", "jp2", "png", "pgm", "bmp", "jpg", "jpeg"];
/// Of files that hold a whole cube, or a band in ENVI's format.
pub(super) const RAW_EXTENSIONS: [&str; 5] = ["img", "dat", "bsq", "bil", "bip"];
pub(super) const ARRAY_EXTENSIONS: [&str; 5] = ["nc", "h5", "he5", "hdf", "hdf5"];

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
    let is_data = |file: &PathBuf| {
        [&IMAGE_EXTENSIONS[..], &RAW_EXTENSIONS, &ARRAY_EXTENSIONS].concat().contains(&&*extension(file))
    };
    folders.pop().filter(|_| folders.is_empty() && !files.iter().any(is_data))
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
