//! A short record of what an input holds, to tell later whether a file is still the same one.

use ringfuse_core::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

const BLOCK_BYTES: u64 = 1 << 20;
/// Of a file with more blocks, this many are read, evenly spread.
const MOST_BLOCKS: u64 = 256;
const ENVI_DATA: [&str; 7] = ["", "img", "dat", "bsq", "bil", "bip", "raw"];
/// What counts in a folder of bands, which may also come to hold sessions and figures.
const IN_FOLDERS: [&str; 9] = ["tif", "tiff", "jp2", "hdr", "img", "dat", "bsq", "bil", "bip"];
const DEEPEST_FOLDER: usize = 5;
/// A Zarr store has a folder for each group, and perhaps for each axis.
const DEEPEST_CHUNK: usize = 12;

/// It depends on neither the names of the files nor their dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest {
    bytes: u64,
    crc32: u32,
}

impl Digest {
    /// Of a file together with the other half of its ENVI pair, or of a folder's images.
    pub fn of(path: &Path) -> Result<Self> {
        let (mut crc, mut bytes) = (flate2::Crc::new(), 0);
        for file in parts(path) {
            bytes += add(&file, &mut crc).map_err(|error| Error::file(&file, error))?;
        }
        Ok(Self { bytes, crc32: crc.sum() })
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    extensions.iter().any(|known| path.extension().unwrap_or_default().eq_ignore_ascii_case(known))
}

fn parts(path: &Path) -> Vec<PathBuf> {
    if let Some(store) = crate::listing::zarr_store(path) {
        return files_in(store, DEEPEST_CHUNK, &|_| true);
    } else if path.is_dir() {
        return files_in(path, DEEPEST_FOLDER, &|file| has_extension(file, &IN_FOLDERS));
    }
    let others = match has_extension(path, &["hdr"]) {
        true => ENVI_DATA.map(|extension| path.with_extension(extension)).to_vec(),
        false if has_extension(path, &ENVI_DATA) => vec![path.with_added_extension("hdr"), path.with_extension("hdr")],
        false => Vec::new(),
    };
    std::iter::once(path.to_owned()).chain(others).filter(|file| file.is_file()).collect()
}

fn files_in(folder: &Path, depth: usize, counts: &dyn Fn(&Path) -> bool) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.sort();
    let images = |path: PathBuf| match path.is_dir() && depth > 0 {
        true => files_in(&path, depth - 1, counts),
        false => Vec::from_iter((path.is_file() && counts(&path)).then_some(path)),
    };
    paths.into_iter().flat_map(images).collect()
}

/// Gives the file's length.
fn add(path: &Path, crc: &mut flate2::Crc) -> io::Result<u64> {
    let (mut file, mut block) = (File::open(path)?, Vec::new());
    let length = file.metadata()?.len();
    let blocks = length.div_ceil(BLOCK_BYTES);
    for index in (0..blocks).step_by(blocks.div_ceil(MOST_BLOCKS).max(1) as usize) {
        file.seek(SeekFrom::Start(index * BLOCK_BYTES))?;
        block.clear();
        Read::by_ref(&mut file).take(BLOCK_BYTES).read_to_end(&mut block)?;
        crc.update(&block);
    }
    Ok(length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn either_half_of_a_pair_and_any_image_of_a_folder_count_but_names_do_not() {
        let folder = tempfile::tempdir().unwrap();
        let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        let of = |name: &str| Digest::of(&folder.path().join(name)).unwrap();
        write("a.tif", "123456789");
        assert_eq!(of("a.tif"), Digest { bytes: 9, crc32: 0xcbf4_3926 });
        write("c.hdr", "ENVI");
        write("c.img", "one");
        let before = ["c.hdr", "c.img", "."].map(of);
        write("work.ringfuse", "no image");
        assert_eq!(["c.hdr", "c.img", "."].map(of), before);
        write("c.img", "two");
        assert!(["c.hdr", "c.img", "."].map(of).iter().zip(before).all(|(now, before)| *now != before));
    }
}
