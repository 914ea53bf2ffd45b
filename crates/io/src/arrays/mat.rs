//! MATLAB's formats 5 to 7: a list of tagged elements, each perhaps compressed.
//!
//! Only the tags are read here. The numbers stay in the file, or in the unpacked element, until a window needs them.

use super::Variable;
use crate::raw::{Medium, Number, Stored};
use crate::{failed, limits};
use flate2::read::ZlibDecoder;
use ringfuse_core::{Error, Result, memory};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCT_CLASS: u32 = 2;
const NUMERIC_CLASSES: Range<u32> = 6..16;
const COMPLEX_FLAG: u32 = 0x800;
const DEEPEST_STRUCT: usize = 4;

struct Element {
    kind: u32,
    bytes: Range<u64>,
}

struct Reader<'a> {
    path: &'a Path,
    source: Arc<Medium>,
    big_endian: bool,
}

pub(super) fn variables(path: &Path, mut file: File) -> Result<Vec<Variable>> {
    let length = file.metadata().map_err(failed(path))?.len();
    let source = Arc::new(Medium::File(file.try_clone().map_err(failed(path))?));
    let big_endian = *source.bytes(126, 2).map_err(failed(path))? == *b"MI";
    let (reader, mut rest, mut found) = (Reader { path, source, big_endian }, 128..length, Vec::new());
    while rest.end.saturating_sub(rest.start) >= 8 {
        let element = reader.next(&mut rest)?;
        if element.kind == COMPRESSED {
            file.seek(SeekFrom::Start(element.bytes.start)).map_err(failed(path))?;
            let unpacked = reader.unpack((&file).take(element.bytes.end - element.bytes.start))?;
            let mut whole = 0..unpacked.len() as u64;
            let inner = Reader { path, source: Arc::new(Medium::Memory(unpacked)), big_endian };
            inner.matrix(inner.next(&mut whole)?, None, 0, &mut found)?;
        } else {
            reader.matrix(element, None, 0, &mut found)?;
        }
    }
    Ok(found)
}

impl Reader<'_> {
    fn damaged(&self) -> Error {
        Error::file(self.path, "is truncated or damaged: a MATLAB variable is incomplete")
    }

    fn word(&self, bytes: [u8; 4]) -> u32 {
        if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) }
    }

    fn small(&self, bytes: Range<u64>) -> Result<Vec<u8>> {
        let count = Some(bytes.end - bytes.start).filter(|&count| count <= limits::TEXT_BYTES);
        let bytes = count.and_then(|count| self.source.bytes(bytes.start, count as usize).ok());
        Ok(bytes.ok_or_else(|| self.damaged())?.into_owned())
    }

    fn words(&self, bytes: Range<u64>) -> Result<Vec<u32>> {
        Ok(self.small(bytes)?.as_chunks().0.iter().map(|&word| self.word(word)).collect())
    }

    /// Takes the first element off `rest`.
    fn next(&self, rest: &mut Range<u64>) -> Result<Element> {
        let (at, tag) = (rest.start, self.words(rest.start..rest.start + 8)?);
        // Up to four bytes of data share the tag, and then their count is in the type's upper half.
        let (start, count) = if tag[0] >> 16 == 0 { (at + 8, tag[1]) } else { (at + 4, tag[0] >> 16) };
        let element = Element { kind: tag[0] & 0xffff, bytes: start..start + u64::from(count) };
        let length = element.bytes.end - at;
        rest.start += if element.kind == COMPRESSED { length } else { length.next_multiple_of(8) };
        if element.bytes.end > rest.end { Err(self.damaged()) } else { Ok(element) }
    }

    fn unpack(&self, packed: impl Read) -> Result<Vec<u8>> {
        let (mut stream, mut tag) = (ZlibDecoder::new(packed), [[0; 4]; 2]);
        stream.read_exact(tag.as_flattened_mut()).map_err(|_| self.damaged())?;
        let count = self.word(tag[1]);
        memory::require(f64::from(count), || format!("unpacking {}", self.path.display()))?;
        let mut bytes = tag.as_flattened().to_vec();
        // Reading past the declared end reaches the checksum.
        stream.take(u64::from(count) + 8).read_to_end(&mut bytes).map_err(|_| self.damaged())?;
        Ok(bytes)
    }

    /// Adds the element to `found` if it is a real array, or its fields if it is a single struct.
    fn matrix(&self, element: Element, name: Option<String>, depth: usize, found: &mut Vec<Variable>) -> Result<()> {
        let mut rest = element.bytes;
        if element.kind != MATRIX || rest.is_empty() {
            return Ok(());
        }
        let flags = *self.words(self.next(&mut rest)?.bytes)?.first().ok_or_else(|| self.damaged())?;
        let is_real = NUMERIC_CLASSES.contains(&(flags & 0xff)) && flags & COMPLEX_FLAG == 0;
        if !is_real && flags & 0xff != STRUCT_CLASS {
            return Ok(());
        }
        let shape: Vec<u64> = self.words(self.next(&mut rest)?.bytes)?.into_iter().map(u64::from).collect();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).split('\0').next().unwrap_or_default().to_owned();
        let name = name.unwrap_or(text(&self.small(self.next(&mut rest)?.bytes)?));
        if shape.len() > 32 {
            return Err(self.damaged());
        } else if is_real {
            let data = self.next(&mut rest)?;
            let number = number(data.kind).ok_or_else(|| self.damaged())?;
            let stored =
                Stored { source: self.source.clone(), start: data.bytes.start, number, big_endian: self.big_endian };
            let variable = Variable::raw(name, &shape, stored, true);
            if variable.count().saturating_mul(number.bytes()) != data.bytes.end - data.bytes.start {
                return Err(self.damaged());
            }
            // The one unnamed array is MATLAB's store of objects.
            found.extend(Some(variable).filter(|variable| variable.count() > 0 && !variable.name.is_empty()));
        } else if depth < DEEPEST_STRUCT && shape.iter().all(|&length| length == 1) {
            let name_bytes = self.words(self.next(&mut rest)?.bytes)?.first().map_or(1, |&count| count.max(1));
            for field in self.small(self.next(&mut rest)?.bytes)?.chunks(name_bytes as usize) {
                self.matrix(self.next(&mut rest)?, Some(format!("{name}.{}", text(field))), depth + 1, found)?;
            }
        }
        Ok(())
    }
}

/// MATLAB stores whole numbers in the smallest type that holds them, whatever the array's class.
fn number(kind: u32) -> Option<Number> {
    Some(match kind {
        1 => Number::I8,
        2 => Number::U8,
        3 => Number::I16,
        4 => Number::U16,
        5 => Number::I32,
        6 => Number::U32,
        7 => Number::F32,
        9 => Number::F64,
        12 => Number::I64,
        13 => Number::U64,
        _ => return None,
    })
}
