//! Which of a folder's images are bands, and in what order, going by their names.

use crate::listing::{band_code, names_of, stem};
use crate::{auxiliary, file_name, squashed};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// The common names of bands, by rising wavelength.
const COLOURS: [&str; 16] = [
    "coastal", "blue", "green", "yellow", "red", "rededge", "rededge1", "rededge2", "rededge3", "nir", "nir08",
    "nir09", "swir1", "swir16", "swir2", "swir22",
];

/// A second series of this many images is another capture.
const FEWEST_BANDS: usize = 3;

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
        bands = match by_colour(&files)? {
            Some(bands) => bands,
            None if files.is_empty() => {
                return Err("holds no images of bands (TIFF, JPEG 2000 or PNG); to open a cube, name its file".into());
            }
            None => by_series(&files)?,
        };
    }
    files.retain(|file| bands.iter().all(|(_, band)| band != file));
    Ok((bands, files))
}

pub(crate) fn two_captures(first: &Path, second: &Path) -> String {
    format!("{} and {} are of different captures; keep one capture to a folder", file_name(first), file_name(second))
}

fn by_colour(files: &[PathBuf]) -> Result<Option<Vec<(String, PathBuf)>>, String> {
    let colour = |file: &PathBuf| {
        let name = squashed(&stem(file));
        Some((COLOURS.iter().rposition(|colour| name.ends_with(colour))?, file.clone()))
    };
    let mut bands: Vec<(usize, PathBuf)> = files.iter().filter_map(colour).collect();
    bands.sort();
    if bands.iter().all(|band| band.0 == bands[0].0) {
        return Ok(None);
    } else if let Some(pair) = bands.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(two_captures(&pair[0].1, &pair[1].1));
    }
    Ok(Some(bands.into_iter().map(|(at, file)| (COLOURS[at].to_owned(), file)).collect()))
}

/// The largest set of names that differ only in their numbers, if it is most of the folder.
fn by_series(files: &[PathBuf]) -> Result<Vec<(String, PathBuf)>, String> {
    let words = |file: &PathBuf| file_name(file).to_lowercase().replace(|c: char| c.is_ascii_digit() || c == '.', "");
    let mut by_words: BTreeMap<String, Vec<&PathBuf>> = BTreeMap::new();
    files.iter().for_each(|file| by_words.entry(words(file)).or_default().push(file));
    let mut all: Vec<Vec<&PathBuf>> = by_words.into_values().collect();
    all.sort_by_key(|series| std::cmp::Reverse(series.len()));
    let series = &all[0];
    let is_capture = |other: &&Vec<&PathBuf>| other.len() >= FEWEST_BANDS && !auxiliary::is_named_so(&stem(other[0]));
    if let Some(other) = all[1..].iter().find(is_capture) {
        return Err(two_captures(series[0], other[0]));
    } else if 2 * series.len() <= files.len() {
        let names = names_of(files);
        return Err(format!(
            "its images' names ({names}) show no order of bands; number them, or name the file you mean"
        ));
    }
    // In one capture, some number tells each band from all the others. In `IMG_0002_1`, neither does.
    let keys: Vec<Vec<Piece>> = series.iter().map(|file| pieces(&stem(file))).collect();
    let distinct = |at: usize| BTreeSet::from_iter(keys.iter().map(|key| format!("{:?}", key.get(at)))).len();
    let varying: Vec<usize> = (0..keys[0].len()).filter(|&at| distinct(at) > 1).collect();
    if varying.len() > 1
        && varying.iter().all(|&at| distinct(at) < keys.len())
        && let Some(other) = keys.iter().position(|key| key.get(varying[0]) != keys[0].get(varying[0]))
    {
        return Err(two_captures(series[0], series[other]));
    }
    Ok(series.iter().map(|&file| (stem(file), file.clone())).collect())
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
            ("b1_450.tif b2_550.tif b3_550.tif", "b1_450 b2_550 b3_550"),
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
        for (names, second) in [
            ("IMG_0001_1.tif IMG_0001_2.tif IMG_0002_1.tif IMG_0002_2.tif", "IMG_0002_1.tif"),
            ("a_1.png a_2.png a_3.png a_4.png b_1.png b_2.png b_3.png", "b_1.png"),
            ("a_red.tif a_nir.tif b_red.tif b_nir.tif", "b_red.tif"),
        ] {
            assert!(chosen(names).unwrap_err().contains(&format!("{second} are of different captures")), "{names}");
        }
    }
}
