//! Names, sizes and lists of bands, as people write them.

use crate::{Error, Result};

/// Only the letters and digits, in lower case, so that names match however they are punctuated.
pub fn squashed(text: &str) -> String {
    text.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Band indices as users count them, with runs shortened: `1–3, 7`.
pub fn band_list(indices: &[usize]) -> String {
    let runs = indices.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{}–{}", first + 1, last + 1),
        _ => (run[0] + 1).to_string(),
    });
    runs.collect::<Vec<_>>().join(", ")
}

/// Band indices from 0, from a list as users write it: counted from 1, with ranges, such as `1-3,7`.
pub fn parse_band_list(text: &str) -> Result<Vec<usize>> {
    let mut bands = Vec::new();
    for part in text.split([',', ';']).map(str::trim).filter(|part| !part.is_empty()) {
        let (first, last) = part.split_once(['-', '–']).unwrap_or((part, part));
        match (first.trim().parse::<u16>(), last.trim().parse::<u16>()) {
            (Ok(first), Ok(last)) if 0 < first && first <= last => {
                bands.extend(usize::from(first) - 1..usize::from(last))
            }
            _ => {
                return Err(Error::invalid(format!(
                    "'{part}' is no band or range of bands; count from 1, as in 1-3,7"
                )));
            }
        }
    }
    bands.sort_unstable();
    bands.dedup();
    Ok(bands)
}

/// A finite number from 0 up.
pub fn parse_size(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| *value >= 0.0 && value.is_finite())
        .ok_or_else(|| "expected a number from 0 up".into())
}

/// A number of bytes, from a size with a binary unit.
pub fn parse_bytes(text: &str) -> Result<u64, String> {
    let lower = text.trim().to_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let power = ["b", "k", "m", "g", "t"].iter().position(|prefix| {
        [(*prefix).to_owned(), format!("{prefix}b"), format!("{prefix}ib")].contains(&unit.to_owned())
    });
    let bytes = parse_size(number).ok().zip(power).map(|(number, power)| (number * 1024f64.powi(power as i32)) as u64);
    bytes.ok_or_else(|| "expected a size with a unit, such as 800M or 2G".into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn band_lists_round_trip() {
        assert_eq!(parse_band_list("7, 1-3,4").unwrap(), [0, 1, 2, 3, 6]);
        assert_eq!(parse_band_list(&band_list(&[0, 1, 2, 6])).unwrap(), [0, 1, 2, 6]);
        assert!(["0", "3-1", "x", "1-99999999"].iter().all(|text| parse_band_list(text).is_err()));
    }
}
