//! A private tag of a TIFF's first page, which GDAL does not hand on.

use super::limits;
use super::raw::Medium;
use std::path::Path;

const BIG_TIFF: u64 = 43;

pub(super) fn bytes(path: &Path, tag: u16) -> Option<Vec<u8>> {
    let file_bytes = path.metadata().ok()?.len();
    let file = Medium::File(std::fs::File::open(path).ok()?);
    let start = file.bytes(0, 4).ok().filter(|start| super::gdal::is_tiff(start))?;
    let number = |at: u64, size: u64| {
        let mut bytes = file.bytes(at, size as usize).ok()?.into_owned();
        if start[0] == b'I' {
            bytes.reverse();
        }
        Some(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    };
    // The sizes of an offset and of the number of entries. An entry is a tag, a type, a length and an offset.
    let (offset_size, count_size) = if number(2, 2)? == BIG_TIFF { (8, 8) } else { (4, 2) };
    let directory = number(offset_size, offset_size).filter(|&start| start < file_bytes)?;
    let count = number(directory, count_size)?.min(u16::MAX.into());
    let mut entries = (0..count).map(|index| directory + count_size + index * (4 + 2 * offset_size));
    let entry = entries.find(|&entry| number(entry, 2) == Some(tag.into()))?;
    let length = number(entry + 4, offset_size)
        .filter(|&length| length > offset_size && length <= limits::PRODUCT_XML_BYTES.min(file_bytes))?;
    Some(file.bytes(number(entry + 4 + offset_size, offset_size)?, length as usize).ok()?.into_owned())
}
