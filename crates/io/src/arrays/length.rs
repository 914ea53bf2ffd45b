//! The length that a netCDF or HDF5 file's own header implies.
//!
//! The netCDF library reads a cut classic file as zeros, and HDF5 prints its refusal to the terminal.

use crate::failed;
use ringfuse_core::{Error, Result};
use std::io::Read;
use std::path::Path;

/// A longer header goes unchecked.
const HEADER_BYTES: u64 = 1 << 20;

pub(super) fn check(path: &Path) -> Result<()> {
    let (file, mut start) = (std::fs::File::open(path).map_err(failed(path))?, Vec::new());
    let length = file.metadata().map_err(failed(path))?.len();
    file.take(HEADER_BYTES).read_to_end(&mut start).map_err(failed(path))?;
    match classic_end(&start).or_else(|| hdf5_end(&start)).or_else(|| hdf5_end(start.get(512..)?)) {
        Some(end) if end > length => {
            Err(Error::file(path, format!("is truncated: it holds {length} bytes, and its header describes {end}")))
        }
        _ => Ok(()),
    }
}

/// The superblock's end-of-file address, where addresses have the usual 8 bytes.
fn hdf5_end(block: &[u8]) -> Option<u64> {
    let (size_at, end_at) = match block.strip_prefix(super::HDF5_SIGNATURE)?.first()? {
        0 => (13, 40),
        1 => (13, 44),
        _ => (9, 28),
    };
    (*block.get(size_at)? == 8).then_some(u64::from_le_bytes(*block.get(end_at..)?.first_chunk()?))
}

struct Classic<'a> {
    rest: &'a [u8],
    version: u8,
}

impl Classic<'_> {
    fn integer(&mut self, bytes: usize) -> Option<u64> {
        Some(self.rest.split_off(..bytes)?.iter().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    fn count(&mut self) -> Option<u64> {
        self.integer(if self.version == 5 { 8 } else { 4 })
    }

    /// Skips a counted run of items, which is padded to four bytes.
    fn skip(&mut self, item_bytes: u64) -> Option<()> {
        let bytes = self.count()?.checked_mul(item_bytes)?.checked_next_multiple_of(4)?;
        self.rest.split_off(..usize::try_from(bytes).ok()?).map(drop)
    }

    fn type_bytes(&mut self) -> Option<u64> {
        [0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8].get(self.integer(4)? as usize).copied()
    }

    /// A tagged list, each of whose items opens with a name.
    fn list<T>(&mut self, item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        self.integer(4)?;
        (0..self.count()?).map(|_| self.skip(1).and_then(|()| item(self))).collect()
    }

    fn skip_attributes(&mut self) -> Option<()> {
        self.list(|header| header.type_bytes().and_then(|bytes| header.skip(bytes))).map(drop)
    }
}

/// Where the last variable of a classic netCDF file ends, not counting padding.
fn classic_end(start: &[u8]) -> Option<u64> {
    let (&version, rest) = start.strip_prefix(b"CDF")?.split_first()?;
    let mut header = Classic { rest, version };
    // A file that is being streamed has no count of records.
    let records = Some(header.count()?).filter(|&count| count < u64::from(u32::MAX))?;
    let dimensions = header.list(Classic::count)?;
    header.skip_attributes()?;
    let variables = header.list(|header| {
        let axes = header.count()?;
        let shape: Vec<u64> =
            (0..axes).map(|_| dimensions.get(header.count()? as usize).copied()).collect::<Option<_>>()?;
        header.skip_attributes()?;
        let bytes = shape.iter().try_fold(header.type_bytes()?, |bytes, &length| bytes.checked_mul(length.max(1)))?;
        header.count()?;
        // The record dimension has length 0.
        Some((header.integer(if version == 1 { 4 } else { 8 })?, bytes, shape.first() == Some(&0)))
    })?;
    let record_bytes =
        variables.iter().filter(|variable| variable.2).fold(0, |sum: u64, one| sum.saturating_add(one.1));
    let end = |&(begin, bytes, is_record): &(u64, u64, bool)| match is_record {
        true => records.checked_sub(1)?.checked_mul(record_bytes)?.checked_add(begin)?.checked_add(bytes),
        false => begin.checked_add(bytes),
    };
    variables.iter().filter_map(end).max()
}
