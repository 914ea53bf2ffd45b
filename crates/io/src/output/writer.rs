//! Writes a cube window by window. Both formats hold each band as plain rows of float32.

use super::destination::{DATA, Destination, HEADER};
use super::recode::recode;
use crate::encoding::{Encoding, Extremes};
use crate::staging::{Staging, close, write_new};
use crate::{envi, gdal, limits};
use ndarray::ArrayView3;
use ringfuse_core::cube::Header;
use ringfuse_core::{Error, Result, Window};
use std::fs::File;
use std::io::{self, Read};

/// The staged name of the plain cube that another encoding is made from.
const PLAIN: &str = "plain";

/// Dropping it before [`Self::finish`] leaves nothing behind.
pub struct CubeWriter {
    // Declared before `staging`, because Windows removes a file only once it is closed.
    file: File,
    staging: Staging,
    destination: Destination,
    header: Header,
    /// For each band if they are to be stored as int16, and otherwise none.
    extremes: Vec<Extremes>,
    /// Where each band starts in the file.
    starts: Vec<u64>,
    /// A TIFF's first bytes, held back so that an unfinished file opens nowhere.
    signature: Option<[u8; 4]>,
    pixels_written: usize,
}

impl CubeWriter {
    pub(super) fn new(destination: Destination, header: &Header) -> Result<Self> {
        let [width, height, bands] = [header.width, header.height, header.bands.len()].map(|size| size as u64);
        limits::check_shape(&destination.data, width, height, bands)?;
        let (fault, unwritable) =
            (|cause| Error::file(&destination.data, cause), |error| destination.unwritable(error));
        let staging = destination.stage()?;
        let is_final = destination.encoding == Encoding::default();
        let is_tiff = is_final && destination.header.is_none();
        let starts = match is_tiff {
            true => gdal::create_tiff(&staging.file(DATA), header).map_err(fault)?,
            false => (0..bands).map(|band| 4 * band * width * height).collect(),
        };
        if is_final && !is_tiff {
            let text = envi::cube_header(header, None).map_err(fault)?;
            write_new(&staging.file(HEADER), text.as_bytes()).map_err(unwritable)?;
        }
        let path = staging.file(if is_final { DATA } else { PLAIN });
        let mut file = File::options().read(true).write(true).create_new(!is_tiff).open(path).map_err(unwritable)?;
        let mut signature = is_tiff.then_some([0; 4]);
        if let Some(signature) = &mut signature {
            file.read_exact(signature).and_then(|()| write_at(&file, &[0; 4], 0)).map_err(unwritable)?;
        }
        let extremes = vec![Extremes::NONE; if destination.encoding.int16 { header.bands.len() } else { 0 }];
        Ok(Self { file, staging, destination, header: header.clone(), extremes, starts, signature, pixels_written: 0 })
    }

    /// Writes every band of a window. The windows must not overlap, and together must cover the cube.
    pub fn write(&mut self, window: Window, values: ArrayView3<f32>) -> Result<()> {
        let chosen = self.destination.bands.as_ref().map(|bands| values.select(ndarray::Axis(0), bands));
        let values = chosen.as_ref().map_or(values.view(), |chosen| chosen.view());
        assert_eq!(values.dim(), (self.starts.len(), window.height, window.width));
        assert!(window.cols().end <= self.header.width && window.rows().end <= self.header.height);
        let rows_at_once = if window.width == self.header.width { window.height.max(1) } else { 1 };
        for (image, &start) in values.outer_iter().zip(&self.starts) {
            for (index, rows) in image.axis_chunks_iter(ndarray::Axis(0), rows_at_once).enumerate() {
                let rows = rows.as_standard_layout();
                let bytes = bytemuck::cast_slice(rows.as_slice().expect("the layout is standard"));
                let pixel = (window.row + index) as u64 * self.header.width as u64 + window.col as u64;
                write_at(&self.file, bytes, start + 4 * pixel).map_err(|error| self.destination.unwritable(error))?;
            }
        }
        if self.destination.encoding == Encoding::default() {
            begin_writeback(&self.file);
        }
        self.extremes.iter_mut().zip(values.outer_iter()).for_each(|(extremes, image)| extremes.include(image));
        self.pixels_written += window.pixels();
        Ok(())
    }

    /// Puts the cube in its place.
    pub fn finish(self) -> Result<()> {
        let Self { file, staging, destination, header, extremes, signature, pixels_written, .. } = self;
        let whole = header.whole();
        if pixels_written != whole.pixels() {
            let cause = format!("was given {pixels_written} of its {} pixels, so it was not kept", whole.pixels());
            return Err(Error::file(&destination.data, cause));
        }
        if let Some(signature) = signature {
            write_at(&file, &signature, 0).map_err(|error| destination.unwritable(error))?;
        }
        if destination.encoding == Encoding::default() {
            close(file).map_err(|error| destination.unwritable(error))?;
        } else {
            recode(file, &header, &extremes, &destination, &staging)?;
        }
        destination.commit(staging)
    }
}

/// Sets the disk to work on what has been written, so that little is left to wait for at the end. Any error comes then.
fn begin_writeback(_file: &File) {
    // SAFETY: the descriptor is open, and the call touches none of this process's memory.
    #[cfg(target_os = "linux")]
    unsafe {
        libc::sync_file_range(std::os::fd::AsRawFd::as_raw_fd(_file), 0, 0, libc::SYNC_FILE_RANGE_WRITE);
    }
}

#[cfg(unix)]
fn write_at(file: &File, bytes: &[u8], start: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, start)
}

#[cfg(not(unix))]
fn write_at(mut file: &File, bytes: &[u8], start: u64) -> io::Result<()> {
    use std::io::{Seek, Write};
    file.seek(io::SeekFrom::Start(start))?;
    file.write_all(bytes)
}
