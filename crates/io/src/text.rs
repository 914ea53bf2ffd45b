//! Text as editors and spreadsheets save it: any usual encoding and line ending.

use super::{failed, limits};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use ringfuse_core::error::size_text;
pub use ringfuse_core::text::squashed;
use ringfuse_core::{Error, Result};
use std::io::Read;
use std::path::Path;

pub(super) fn read_text(path: &Path) -> Result<String> {
    if path.is_dir() {
        return Err(Error::file(path, "is a folder, not a text file"));
    }
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path).map_err(failed(path))?;
    file.take(limits::TEXT_BYTES + 1).read_to_end(&mut bytes).map_err(failed(path))?;
    if bytes.len() as u64 > limits::TEXT_BYTES {
        let limit = size_text(limits::TEXT_BYTES);
        return Err(Error::file(path, format!("is larger than {limit}, the limit for a header or a table")));
    }
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::file(path, "is a workbook or an archive, not text; save the sheet as CSV"));
    }
    Ok(decode(&bytes))
}

/// Decodes UTF-8, UTF-16 or else Windows-1252, with `\n` for every line ending and plain spaces.
pub(super) fn decode(bytes: &[u8]) -> String {
    let head = &bytes[..bytes.len().min(512)];
    let mostly_zero = |first| head.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() * 4 > head.len();
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if mostly_zero(1) => UTF_16LE,
        None if mostly_zero(0) => UTF_16BE,
        None if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        None => WINDOWS_1252,
    };
    let plain = |letter| match letter {
        '\r' => Some('\n'),
        '\u{a0}' | '\u{202f}' | '\u{2009}' => Some(' '),
        '\u{2212}' => Some('-'),
        // East Asian keyboards type wide forms of digits and punctuation.
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(letter as u32 - 0xfee0),
        '\0' | '\u{1a}' | '\u{feff}' | '\u{200b}' => None,
        other => Some(other),
    };
    encoding.decode(bytes).0.replace("\r\n", "\n").chars().filter_map(plain).collect()
}

/// A number with a decimal point, perhaps in quotes or with Fortran's `D` exponent.
pub(super) fn number(text: &str) -> Option<f64> {
    let text = text.trim().trim_matches(['"', '\'']);
    text.parse().ok().or_else(|| text.replace(['d', 'D'], "e").parse().ok())
}

/// The start of `text`, short enough to quote in a message.
pub(super) fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).map(|letter| if letter.is_control() { ' ' } else { letter }).collect();
    if text.chars().nth(40).is_some() { start + "..." } else { start }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let units = || "unit = µm\r\nb\r".encode_utf16();
        let little: Vec<u8> = units().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = units().flat_map(u16::to_be_bytes).collect();
        let marked = [b"\xff\xfe", &little[..]].concat();
        for bytes in [&little[..], &big, &marked, b"unit = \xb5m\nb\n", "\u{feff}unit\u{a0}= µm\nb\n".as_bytes()] {
            assert_eq!(decode(bytes), "unit = µm\nb\n");
        }
    }
}
