//! The place of an ENVI cube that has no grid: a location file beside it, or the header's `geo points` or `rpc info`.

use super::{Fields, Pair, read};
use crate::gdal::{georef_from_envi, utm_wkt};
use crate::geolocation::Coordinates;
use crate::{extension, failed, file_name, folder_of, geolocation, squashed};
use ndarray::Array2;
use ringfuse_core::Result;
use ringfuse_core::cube::{ControlPoint, Header, Rpc};
use std::path::{Path, PathBuf};

const LOCATION_WORDS: [&str; 2] = ["loc", "igm"];
/// Words of a file's name that tell its kind, and not its scene.
const KIND_WORDS: [&str; 17] = [
    "loc", "igm", "rdn", "ort", "geo", "utm", "ll", "l1", "l1b", "l1c", "raw", "data", "img", "dat", "bil", "bip",
    "bsq",
];

pub(super) fn locate(pair: &Pair, header: &mut Header) {
    for path in location_headers(&pair.header) {
        if let Err(error) = read_location(&path, header) {
            header.warnings.push(format!("no positions were taken from {error}"));
        }
        if header.geolocation.is_some() {
            return;
        }
    }
    match pair.fields.numbers("geo points") {
        Ok(Some(numbers)) if numbers.len() % 4 == 0 => {
            // ENVI counts from 1 at the first pixel's corner, and puts the latitude first.
            let point = |&[col, row, y, x]: &[f64; 4]| ControlPoint { pixel: [col - 1.0, row - 1.0], map: [x, y] };
            let points: Vec<ControlPoint> = numbers.as_chunks().0.iter().map(point).collect();
            let coordinates = Coordinates::judged(points.iter().map(|point| point.map), crs_of(&pair.fields));
            geolocation::set_control(header, points, coordinates, "the header's geo points");
        }
        Ok(Some(_)) => header.warnings.push("'geo points' needs four numbers to a point; ignored".into()),
        Ok(None) => {}
        Err(cause) => header.warnings.push(format!("{cause}; the geo points were ignored")),
    }
}

/// After its 90 numbers may come the row and the column at which the image lies in the one that they were made for.
pub(super) fn rpc(fields: &Fields) -> Option<Rpc> {
    let numbers = fields.numbers("rpc info").ok()??;
    let rpc = Rpc::from_numbers(&numbers)?;
    Some(if let [row, col, ..] = numbers[rpc.numbers().len()..] { rpc.cropped([col, row]) } else { rpc })
}

fn words(header: &Path) -> Vec<String> {
    let name = file_name(&header.with_extension("")).to_lowercase();
    name.split(['_', '-', '.', ' ']).map(str::to_owned).collect()
}

/// Such as `v2p9`, EMIT's build `b0106` or AVIRIS-3's hash, which differ between the products of one scene.
fn is_version(word: &str) -> bool {
    let is_numbered = |rest: &str| rest.starts_with(|letter: char| letter.is_ascii_digit());
    let is_hash = word.len() == 8 && word.bytes().all(|byte| byte.is_ascii_hexdigit()) && word.parse::<u32>().is_err();
    word.strip_prefix('v').is_some_and(is_numbered) || word.len() == 5 && word.starts_with("b0") || is_hash
}

/// The headers of location files whose names tell of no other scene than the cube's, the closest name first.
fn location_headers(cube: &Path) -> Vec<PathBuf> {
    let own = words(cube);
    let is_marked = |word: &String| LOCATION_WORDS.contains(&&**word) && !own.contains(word);
    let is_shared = |word: &String| own.contains(word) || KIND_WORDS.contains(&&**word) || is_version(word);
    let entries = std::fs::read_dir(folder_of(cube)).into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| cube.with_file_name(entry.file_name())).collect();
    paths.retain(|path| {
        extension(path) == "hdr" && words(path).iter().any(is_marked) && words(path).iter().all(is_shared)
    });
    let shared = |path: &Path| words(path).iter().filter(|word| own.contains(word)).count();
    // `loc` comes before `igm`: it is in degrees, which need no zone.
    paths.sort_by_cached_key(|path| std::cmp::Reverse((shared(path), file_name(path).to_lowercase())));
    paths
}

fn read_location(path: &Path, header: &mut Header) -> Result<()> {
    let Some(pair) = Pair::find(path)? else { return Ok(()) };
    let file = read::open_unplaced(&pair)?;
    header.files.extend(file.header.files.iter().cloned());
    let source = file_name(&pair.data);
    if file.header.whole() != header.whole() || !(2..=3).contains(&file.header.bands.len()) {
        let shape = file.header.shape_text();
        header.warnings.push(format!("{source} was not taken as the cube's positions, as it is {shape}"));
        return Ok(());
    } else if !geolocation::has_room(header) {
        return Ok(());
    }
    let first = squashed(file.header.bands[0].name.as_deref().unwrap_or_default());
    let is_y_first = first.starts_with("lat") || first.contains("latitude") || first.contains("northing");
    let [x, y] = if is_y_first { [1, 0] } else { [0, 1] }.map(|band| file.exact_band(band).map_err(failed(&pair.data)));
    let (x, y) = (x?, y?);
    let positions = Array2::from_shape_fn(x.dim(), |at| [x[at], y[at]]);
    let coordinates = Coordinates::judged(positions.iter().copied(), crs_of(&pair.fields));
    geolocation::set_pixels(header, positions, coordinates, &source);
    Ok(())
}

fn crs_of(fields: &Fields) -> Option<String> {
    let of_grid = || georef_from_envi(fields, &mut Vec::new()).ok()??.crs_wkt;
    let in_words =
        || ["description", "projection", "band names"].iter().find_map(|key| utm_in_words(fields.text(key)?));
    fields.text("coordinate system string").map(str::to_owned).or_else(of_grid).or_else(in_words)
}

/// From words such as `UTM zone 12 North`.
fn utm_in_words(text: &str) -> Option<String> {
    let text = text.to_lowercase();
    let after = text.split_once("utm")?.1;
    let after = after.split_once("zone").map_or(after, |(_, rest)| rest).trim_start_matches([' ', ':', '=', '_']);
    let rest = after.trim_start_matches(|letter: char| letter.is_ascii_digit());
    let zone: u32 = after[..after.len() - rest.len()].parse().ok()?;
    let side = rest.split(|letter: char| !letter.is_alphabetic()).find(|word| !word.is_empty());
    utm_wkt(zone, matches!(side, Some("s" | "south")))
}
