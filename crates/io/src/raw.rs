//! Plain arrays of numbers at known strides, as ENVI, NumPy and MATLAB store them, read by window.

use super::failed;
use super::physical::{Physical, apply_to_bands};
use super::source::Source;
use ndarray::{Array2, Array3};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Result, Window};
use std::borrow::Cow;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

/// Reading through a gap of this size is cheaper than another system call.
const GAP_BYTES: u64 = 4096;
/// The most to fetch at once, so that the buffer stays in cache.
const CHUNK_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Number {
    U8,
    I8,
    U16,
    I16,
    U32,
    I32,
    U64,
    I64,
    F16,
    F32,
    F64,
}

impl Number {
    pub fn bytes(self) -> u64 {
        match self {
            Self::U8 | Self::I8 => 1,
            Self::U16 | Self::I16 | Self::F16 => 2,
            Self::U32 | Self::I32 | Self::F32 => 4,
            Self::U64 | Self::I64 | Self::F64 => 8,
        }
    }

    pub fn name(self) -> String {
        let kind = match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => "uint",
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => "int",
            Self::F16 | Self::F32 | Self::F64 => "float",
        };
        format!("{kind}{}", 8 * self.bytes())
    }
}

pub(super) enum Medium {
    File(File),
    Memory(Vec<u8>),
}

impl Medium {
    /// `count` bytes from `start`. Several threads may read at once.
    pub fn bytes(&self, start: u64, count: usize) -> io::Result<Cow<'_, [u8]>> {
        match self {
            Self::Memory(bytes) => {
                let part = bytes.get(start as usize..).and_then(|rest| rest.get(..count));
                part.map(Cow::Borrowed).ok_or(io::ErrorKind::UnexpectedEof.into())
            }
            Self::File(file) => {
                let mut bytes = vec![0; count];
                read_at(file, &mut bytes, start)?;
                Ok(bytes.into())
            }
        }
    }
}

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], start: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, start)
}

#[cfg(windows)]
fn read_at(file: &File, bytes: &mut [u8], start: u64) -> io::Result<()> {
    let mut done = 0;
    while done < bytes.len() {
        match std::os::windows::fs::FileExt::seek_read(file, &mut bytes[done..], start + done as u64)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => done += count,
        }
    }
    Ok(())
}

/// Where an array's numbers are, and how they are coded.
#[derive(Clone)]
pub(super) struct Stored {
    pub source: Arc<Medium>,
    pub start: u64,
    pub number: Number,
    pub big_endian: bool,
}

impl Stored {
    /// Decodes `count` numbers from number `first`, passing each through `cast`.
    pub fn numbers<T>(&self, first: u64, count: usize, cast: impl Fn(f64) -> T) -> io::Result<Vec<T>> {
        let size = self.number.bytes();
        let bytes = self.source.bytes(self.start + first * size, count * size as usize)?;
        macro_rules! decode {
            ($type:ty, $convert:expr) => {{
                let words = bytes.as_chunks().0.iter();
                match self.big_endian {
                    true => words.map(|&word| cast($convert(<$type>::from_be_bytes(word)))).collect(),
                    false => words.map(|&word| cast($convert(<$type>::from_le_bytes(word)))).collect(),
                }
            }};
        }
        Ok(match self.number {
            Number::U8 => decode!(u8, f64::from),
            Number::I8 => decode!(i8, f64::from),
            Number::U16 => decode!(u16, f64::from),
            Number::I16 => decode!(i16, f64::from),
            Number::U32 => decode!(u32, f64::from),
            Number::I32 => decode!(i32, f64::from),
            Number::U64 => decode!(u64, |value| value as f64),
            Number::I64 => decode!(i64, |value| value as f64),
            Number::F16 => decode!(u16, from_half),
            Number::F32 => decode!(f32, f64::from),
            Number::F64 => decode!(f64, f64::from),
        })
    }
}

fn from_half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
    let magnitude = match exponent {
        0 => fraction * 2f64.powi(-24),
        31 => f64::NAN,
        _ => (fraction + 1024.0) * 2f64.powi(exponent - 25),
    };
    if bits >> 15 == 1 { -magnitude } else { magnitude }
}

pub(super) struct RawRaster {
    pub header: Header,
    pub stored: Stored,
    /// The distance in numbers between neighbouring bands, rows and columns.
    pub strides: [u64; 3],
    pub physical: Vec<Physical>,
}

/// The wanted positions along one axis, as `(offset in the file, offset in the result)` in file order.
type Steps = Vec<(u64, usize)>;

impl RawRaster {
    /// One band in double precision, which map positions need.
    pub fn exact_band(&self, band: usize) -> io::Result<Array2<f64>> {
        let ([per_band, per_row, per_col], width) = (self.strides, self.header.width);
        let mut image = Array2::zeros((self.header.height, width));
        for (row, mut line) in image.outer_iter_mut().enumerate() {
            let (first, span) = (band as u64 * per_band + row as u64 * per_row, (width - 1) * per_col as usize + 1);
            let stored = self.stored.numbers(first, span, |value| self.physical[band].exact(value))?;
            line.iter_mut().zip(stored.into_iter().step_by(per_col as usize)).for_each(|(value, read)| *value = read);
        }
        Ok(image)
    }

    fn gather(&self, [outer, middle, inner]: &[Steps; 3], values: &mut [f32]) -> io::Result<()> {
        let size = self.stored.number.bytes();
        let (first, span) = (inner[0].0, inner[inner.len() - 1].0 - inner[0].0 + 1);
        let contiguous = inner.iter().enumerate().all(|(i, &step)| step == (first + i as u64, i));
        let near = |a: &(u64, usize), b: &(u64, usize)| (b.0 - a.0).saturating_sub(span) * size <= GAP_BYTES;
        let lines_at_once = (CHUNK_BYTES / (span * size + GAP_BYTES)).max(1) as usize;
        for &(plane_from, plane_to) in outer {
            for lines in middle.chunk_by(near).flat_map(|run| run.chunks(lines_at_once)) {
                let (base, count) = (lines[0].0, lines[lines.len() - 1].0 - lines[0].0 + span);
                let chunk = self.stored.numbers(plane_from + base + first, count as usize, |value| value as f32)?;
                if contiguous {
                    for &(from, to) in lines {
                        let line = &chunk[(from - base) as usize..][..inner.len()];
                        values[plane_to + to..][..inner.len()].copy_from_slice(line);
                    }
                } else {
                    // With the lines innermost, pixel-interleaved data is written in order.
                    for &(inner_from, inner_to) in inner {
                        for &(from, to) in lines {
                            values[plane_to + to + inner_to] = chunk[(from - base + inner_from - first) as usize];
                        }
                    }
                }
            }
        }
        Ok(())
    }
}

impl From<RawRaster> for Source {
    fn from(mut raw: RawRaster) -> Self {
        Self { header: raw.header.clone(), physical: std::mem::take(&mut raw.physical), stored: Arc::new(raw) }
    }
}

impl Raster for RawRaster {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut part = Array3::zeros((bands.len(), window.height, window.width));
        let Some(values) = part.as_slice_mut().filter(|values| !values.is_empty()) else { return Ok(part) };
        let wanted: [Vec<usize>; 3] = [bands.to_vec(), window.rows().collect(), window.cols().collect()];
        let lengths = [self.header.bands.len(), self.header.height, self.header.width];
        let mut axes = [0, 1, 2];
        axes.sort_by_key(|&axis| (lengths[axis] > 1, std::cmp::Reverse(self.strides[axis])));
        let steps = axes.map(|axis| {
            let (from, to) = (self.strides[axis], [window.pixels(), window.width, 1][axis]);
            let mut steps: Steps = wanted[axis].iter().enumerate().map(|(i, &at)| (at as u64 * from, i * to)).collect();
            steps.sort_unstable();
            steps
        });
        self.gather(&steps, values).map_err(failed(Path::new(&self.header.name)))?;
        apply_to_bands(&self.physical, bands, values);
        Ok(part)
    }
}
