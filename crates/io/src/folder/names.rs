//! Which of a folder's images are bands, and in what order, going by their names.

use crate::listing::{band_code, stem};
use crate::{file_name, squashed};
use std::path::{Path, PathBuf};

/// The common names of bands, by rising wavelength.
const COLOURS: [&str; 16] = [
    "coastal", "blue", "green", "yellow", "red", "rededge", "rededge1", "rededge2", "rededge3", "nir", "nir08",
    "nir09", "swir1", "swir16", "swir2", "swir22",
];

/// The bands' names and files in order, and the files that are no bands.
type Choice = (Vec<(String, PathBuf)>, Vec<PathBuf>);

#[derive(Clone, Debug, PartialEq, PartialOrd)]
enum Piece {
    Number(f64),
    Word(String),
}

/// A key under which `b2` comes before `b10`, and `B08` before `B8A` before `B09`.
fn pieces(name: &str) -> Vec<Piece> {
    let letters: Vec<char> = name.to_lowercase().chars().collect();
    let runs = letters.chunk_by(|a, b| {
        let is_numeric = |letter: &char| letter.is_ascii_digit() || *letter == '.';
        is_numeric(a) && is_numeric(b) || a.is_alphabetic() && b.is_alphabetic()
    });
    let piece = |run: String| match run.trim_matches('.').parse() {
        Ok(number) if !run.starts_with(char::is_alphabetic) => Piece::Number(number),
        _ => Piece::Word(run),
    };
    runs.filter(|run| run.iter().any(|letter| letter.is_alphanumeric())).map(String::from_iter).map(piece).collect()
}

pub(super) fn choose(mut files: Vec<PathBuf>, leaves_out: fn(&Path) -> bool) -> Result<Choice, String> {
    let in_order = |a: &str, b: &str| pieces(a).partial_cmp(&pieces(b)).unwrap_or(a.cmp(b));
    files.sort_by(|a, b| in_order(&file_name(a), &file_name(b)));
    let coded = |file: &PathBuf| Some((band_code(file).filter(|_| !leaves_out(file))?, file.clone()));
    let mut bands: Vec<(String, PathBuf)> = files.iter().filter_map(coded).collect();
    if bands.iter().any(|(code, _)| *code != bands[0].0) {
        bands.sort_by(|a, b| in_order(&a.0, &b.0));
        // Sentinel-2 repeats a band at each coarser size, under a name that differs only in its end: `_10m`, `_20m`.
        let product =
            |file: &Path| stem(file).strip_suffix("0m").map(|name| name.trim_end_matches(char::is_numeric).to_owned());
        files.retain(|file| band_code(file).is_none() || product(file).is_none());
        bands.dedup_by(|later, first| product(&first.1).is_some() && product(&first.1) == product(&later.1));
        if let Some(pair) = bands.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let [first, second] = [&pair[0].1, &pair[1].1].map(|file| file_name(file));
            return Err(format!("{first} and {second} are both band {}; keep one scene to a folder", pair[0].0));
        }
    } else {
        bands = by_colour(&files).or_else(|| by_series(&files)).ok_or(match files.len() {
            0 => "holds no images of bands (TIFF, JPEG 2000 or PNG); to open a cube, name its file",
            _ => "its images' names show no order of bands; number them, or name the file you mean",
        })?;
    }
    files.retain(|file| bands.iter().all(|(_, band)| band != file));
    Ok((bands, files))
}

fn by_colour(files: &[PathBuf]) -> Option<Vec<(String, PathBuf)>> {
    let colour = |file: &PathBuf| {
        let name = squashed(&stem(file));
        Some((COLOURS.iter().rposition(|colour| name.ends_with(colour))?, file.clone()))
    };
    let mut bands: Vec<(usize, PathBuf)> = files.iter().filter_map(colour).collect();
    bands.sort();
    let is_set = bands.len() > 1 && bands.windows(2).all(|pair| pair[0].0 != pair[1].0);
    is_set.then(|| bands.into_iter().map(|(at, file)| (COLOURS[at].to_owned(), file)).collect())
}

/// The largest set of names that differ only in their numbers, if it is most of the folder.
fn by_series(files: &[PathBuf]) -> Option<Vec<(String, PathBuf)>> {
    let words = |file: &PathBuf| file_name(file).to_lowercase().replace(|c: char| c.is_ascii_digit() || c == '.', "");
    let patterns: Vec<String> = files.iter().map(words).collect();
    let is_most = |pattern: &&String| 2 * patterns.iter().filter(|other| other == pattern).count() > files.len();
    let usual = patterns.iter().find(is_most)?;
    let series = files.iter().zip(&patterns).filter(|(_, pattern)| *pattern == usual);
    Some(series.map(|(file, _)| (stem(file), file.clone())).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(names: &str) -> Result<String, String> {
        let (bands, _) = choose(names.split(' ').map(PathBuf::from).collect(), crate::products::leaves_out)?;
        Ok(bands.iter().map(|(_, file)| stem(file)).collect::<Vec<_>>().join(" "))
    }

    #[test]
    fn bands_come_in_their_natural_order_without_previews_or_masks() {
        for (names, bands) in [
            ("x_ms_10.png x_RGB.bmp x_ms_2.png x_ms_1.png", "x_ms_1 x_ms_2 x_ms_10"),
            ("0.55um.tif 0.5um.tif 0.455um.tif", "0.455um 0.5um 0.55um"),
            (
                "T_B11_20m.jp2 T_B8A_20m.jp2 T_B02_20m.jp2 T_TCI_10m.jp2 T_B08_10m.jp2 T_B02_10m.jp2",
                "T_B02_10m T_B08_10m T_B8A_20m T_B11_20m",
            ),
            ("LC08_B10.TIF LC08_B8.TIF LC08_B2.TIF LC08_B1.TIF LC08_QA_PIXEL.TIF", "LC08_B1 LC08_B2"),
            ("L5193024_B60.TIF L5193024_B70.TIF L5193024_B10.TIF", "L5193024_B10 L5193024_B70"),
            ("nir.tif swir2.tif swir1.tif red.tif blue.tif scl.tif", "blue red nir swir1 swir2"),
        ] {
            assert_eq!(chosen(names).unwrap(), bands);
        }
    }

    #[test]
    fn a_folder_of_other_things_is_refused() {
        assert!(chosen("may_B2.tif may_B3.tif june_B2.tif june_B3.tif").unwrap_err().contains("one scene"));
        assert!(chosen("hsi.tif msi.tif").unwrap_err().contains("no order"));
    }
}
