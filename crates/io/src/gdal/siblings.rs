//! The files beside an image that GDAL may look at.
//!
//! GDAL opens masks and overviews with any of its drivers, among them those that follow links to other files and to
//! the network. Overviews are never needed, so it is shown none; and a mask only if that is a TIFF.

use super::is_tiff;
use crate::{extension, file_name, folder_of};
use std::io::Read;
use std::path::Path;

const OVERVIEW_EXTENSIONS: [&str; 3] = ["ovr", "aux", "rrd"];

/// Their names, the image's own among them. A warning tells of each mask that is left out.
pub(super) fn trusted(image: &Path, warnings: &mut Vec<String>) -> Vec<String> {
    let (own, stem) = (file_name(image), file_name(&image.with_extension("")).to_lowercase());
    let entries = std::fs::read_dir(folder_of(image)).into_iter().flatten().flatten().map(|entry| entry.path());
    let mut names = vec![own.clone()];
    for path in entries.filter(|path| file_name(path).to_lowercase().starts_with(&stem) && file_name(path) != own) {
        let (name, mut start) = (file_name(&path), [0; 4]);
        let mut read_start = || std::fs::File::open(&path).and_then(|mut file| file.read_exact(&mut start));
        if extension(&path) == "msk" && !(path.is_file() && read_start().is_ok() && is_tiff(&start)) {
            let is_own = name.eq_ignore_ascii_case(&format!("{own}.msk"));
            warnings.extend(is_own.then(|| format!("the mask {name} was ignored, as it is not a TIFF")));
        } else if !OVERVIEW_EXTENSIONS.contains(&&*extension(&path)) {
            names.push(name);
        }
    }
    names
}
