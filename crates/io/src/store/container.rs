//! The compact form of a file, which is written and read as a stream and loses nothing.
//!
//! One line of JSON gives the format and the version. A gzip stream follows, of any number of arrays and then the
//! content as JSON. An array is the byte `A`, its length as a little-endian `u64`, and its `f32` values in blocks.
//! A block holds the first byte of each value, then the second, and so on, since only the high bytes compress.
//! The byte `J` opens the content, which runs to the end.

use super::Format;
use crate::Destination;
use flate2::Compression;
use flate2::bufread::GzDecoder;
use flate2::write::GzEncoder;
use ringfuse_core::packed::{Shelf, shelved};
use ringfuse_core::{Error, Result, memory};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

const BLOCK_VALUES: usize = 1 << 17;
const ARRAY: u8 = b'A';
const CONTENT: u8 = b'J';
const LONGEST_HEAD_BYTES: u64 = 256;
const MOST_CONTENT_BYTES: u64 = 1 << 30;
/// An array of more values than this is checked against the free memory before it is read.
const LARGE_VALUES: usize = 1 << 22;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Head {
    format: String,
    version: u32,
}

struct Writer {
    stream: GzEncoder<File>,
    arrays: usize,
}

impl Shelf for Writer {
    fn put(&mut self, count: usize, values: &mut dyn Iterator<Item = f32>) -> io::Result<usize> {
        self.stream.write_all(&[ARRAY])?;
        self.stream.write_all(&(count as u64).to_le_bytes())?;
        for _ in 0..count.div_ceil(BLOCK_VALUES) {
            let block: Vec<[u8; 4]> = values.take(BLOCK_VALUES).map(f32::to_le_bytes).collect();
            for plane in 0..4 {
                self.stream.write_all(&block.iter().map(|bytes| bytes[plane]).collect::<Vec<u8>>())?;
            }
        }
        self.arrays += 1;
        Ok(self.arrays - 1)
    }

    fn take(&mut self, _: usize) -> Option<Vec<f32>> {
        None
    }
}

/// The arrays that have been read and not yet claimed.
struct Arrays(Vec<Option<Vec<f32>>>);

impl Shelf for Arrays {
    fn put(&mut self, _: usize, _: &mut dyn Iterator<Item = f32>) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn take(&mut self, number: usize) -> Option<Vec<f32>> {
        self.0.get_mut(number)?.take()
    }
}

impl Format {
    /// Writes a container, which appears whole or not at all.
    pub fn save<T: Serialize>(&self, content: &T, path: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<()> {
        Destination::file(path, inputs, overwrite)?.write_with(|file| self.stream(content, file))
    }

    fn stream<T: Serialize>(&self, content: &T, mut file: File) -> io::Result<()> {
        writeln!(file, "{}", serde_json::to_string(&Head { format: self.name.into(), version: self.version })?)?;
        let writer = Writer { stream: GzEncoder::new(file, Compression::fast()), arrays: 0 };
        let (Writer { mut stream, .. }, json) = shelved(writer, || serde_json::to_vec(content));
        stream.write_all(&[CONTENT])?;
        stream.write_all(&json?)?;
        stream.finish()?.sync_data()
    }

    /// Reads a container, or a file that is all JSON. Gives the version that it was written in.
    pub fn open<T: DeserializeOwned>(&self, path: &Path) -> Result<(u32, T)> {
        let unreadable = |error| Error::file(path, error);
        let (mut file, mut bytes) = (BufReader::new(File::open(path).map_err(unreadable)?), Vec::new());
        file.by_ref().take(LONGEST_HEAD_BYTES).read_until(b'\n', &mut bytes).map_err(unreadable)?;
        let Ok(Head { format, version }) = serde_json::from_slice(&bytes) else {
            file.read_to_end(&mut bytes).map_err(unreadable)?;
            // Only the first version was all JSON.
            return Ok((1, self.decode(&bytes, path)?));
        };
        self.accept(&format, version, path)?;
        let (arrays, json) = read_parts(GzDecoder::new(file)).map_err(|error| match error.kind() {
            io::ErrorKind::OutOfMemory => Error::file(path, error),
            io::ErrorKind::UnexpectedEof => self.damaged(path, "it ends too early"),
            _ => self.damaged(path, error),
        })?;
        let (_, content) = shelved(arrays, || serde_json::from_slice(&json));
        Ok((version, content.map_err(|error| self.damaged(path, error))?))
    }
}

fn read_parts(mut stream: impl Read) -> io::Result<(Arrays, Vec<u8>)> {
    let (mut arrays, mut mark, mut json) = (Vec::new(), [0], Vec::new());
    loop {
        stream.read_exact(&mut mark)?;
        match mark[0] {
            ARRAY => arrays.push(Some(read_array(&mut stream)?)),
            CONTENT => break,
            _ => return Err(io::Error::other("it has a part of an unknown kind")),
        }
    }
    stream.take(MOST_CONTENT_BYTES).read_to_end(&mut json)?;
    Ok((Arrays(arrays), json))
}

fn read_array(stream: &mut impl Read) -> io::Result<Vec<f32>> {
    let mut length = [0; 8];
    stream.read_exact(&mut length)?;
    let count = usize::try_from(u64::from_le_bytes(length)).unwrap_or(usize::MAX);
    if count > LARGE_VALUES {
        memory::require(4.0 * count as f64, || "one of its arrays".into())
            .map_err(|error| io::Error::new(io::ErrorKind::OutOfMemory, error))?;
    }
    let (mut values, mut block) = (Vec::new(), Vec::new());
    values.try_reserve_exact(count)?;
    while values.len() < count {
        let size = BLOCK_VALUES.min(count - values.len());
        block.resize(4 * size, 0);
        stream.read_exact(&mut block)?;
        values.extend((0..size).map(|at| f32::from_le_bytes([0, 1, 2, 3].map(|plane| block[plane * size + at]))));
    }
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;
    use ndarray::Array3;
    use ringfuse_core::linalg::{normal, seeded};

    const FORMAT: Format = Format { name: "test file", version: 2 };

    #[derive(Serialize, Deserialize)]
    struct Images(#[serde(with = "ringfuse_core::packed")] Array3<f32>);

    #[test]
    fn arrays_come_back_bit_for_bit_from_less_room_and_damage_is_refused() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("file");
        let mut values: Array3<f32> = normal((3, 300, 200), &mut seeded(0));
        values[[1, 2, 3]] = f32::NAN;
        let content = [Images(values.reversed_axes()), Images(Array3::zeros((0, 2, 2)))];
        FORMAT.save(&content, &path, &[], false).unwrap();
        let (version, back): (u32, [Images; 2]) = FORMAT.open(&path).unwrap();
        assert_eq!((version, back[1].0.dim()), (2, (0, 2, 2)));
        assert_eq!(back[0].0.mapv(f32::to_bits), content[0].0.mapv(f32::to_bits));
        let bytes = std::fs::read(&path).unwrap();
        assert!(bytes.len() < FORMAT.encode(&content).unwrap().len() * 7 / 10);
        assert!(matches!(FORMAT.save(&content, &path, &[], false), Err(Error::Exists { .. })));
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);

        let mut flipped = bytes.clone();
        flipped[5000] ^= 1;
        for damaged in [&bytes[..bytes.len() / 2], &bytes[..bytes.len() - 3], &flipped] {
            std::fs::write(&path, damaged).unwrap();
            assert!(FORMAT.open::<[Images; 2]>(&path).err().unwrap().to_string().contains("damaged"));
        }
    }
}
