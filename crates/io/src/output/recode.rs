//! Turns a finished cube of plain float32 rows into its final encoding.
//!
//! It is a second pass because gains need each band's extremes, and a compressed tile can be written only once.

use super::destination::{DATA, Destination, HEADER};
use crate::encoding::{Extremes, to_int16};
use crate::envi;
use crate::gdal::EncodedTiff;
use crate::physical::Physical;
use crate::staging::{Staging, close, write_new};
use ringfuse_core::cube::Header;
use ringfuse_core::{Error, Result, Window};
use std::fs::File;
use std::io::{Read, Seek, Write};

pub(super) fn recode(
    mut plain: File,
    header: &Header,
    extremes: &[Extremes],
    to: &Destination,
    staging: &Staging,
) -> Result<()> {
    let (fault, unwritable) = (|cause| Error::file(&to.data, cause), |error| to.unwritable(error));
    let conversions: Option<Vec<Physical>> =
        to.encoding.int16.then(|| extremes.iter().map(|band| band.int16_conversion()).collect());
    plain.rewind().map_err(unwritable)?;
    let mut each_strip = |write: &mut dyn FnMut(usize, Window, Vec<f32>) -> Result<()>| {
        for band in 0..header.bands.len() {
            for row in (0..header.height).step_by(EncodedTiff::BLOCK_SIDE) {
                let strip = Window::from_ranges(row..header.height.min(row + EncodedTiff::BLOCK_SIDE), 0..header.width);
                let mut values = vec![0.0; strip.pixels()];
                plain.read_exact(bytemuck::cast_slice_mut(&mut values)).map_err(unwritable)?;
                if let Some(conversions) = &conversions {
                    values.iter_mut().for_each(|value| *value = to_int16(*value, &conversions[band]).into());
                }
                write(band, strip, values)?;
            }
        }
        Ok::<(), Error>(())
    };
    if to.header.is_some() {
        let mut file = File::create_new(staging.file(DATA)).map_err(unwritable)?;
        each_strip(&mut |_, _, values| {
            let counts: Vec<i16> = values.into_iter().map(|count| count as i16).collect();
            file.write_all(bytemuck::cast_slice(&counts)).map_err(unwritable)
        })?;
        let text = envi::cube_header(header, conversions.as_deref()).map_err(fault)?;
        close(file).and_then(|()| write_new(&staging.file(HEADER), text.as_bytes())).map_err(unwritable)
    } else {
        let mut file =
            EncodedTiff::create(&staging.file(DATA), header, to.encoding, conversions.as_deref()).map_err(fault)?;
        each_strip(&mut |band, strip, values| file.write(band, strip, &values).map_err(fault))?;
        file.finish().map_err(fault)?;
        File::options().write(true).open(staging.file(DATA)).and_then(close).map_err(unwritable)
    }
}
