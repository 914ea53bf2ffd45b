//! A GeoTIFF that is compressed, tiled or of int16, and so is written through GDAL.

use super::dataset::{self, local_name};
use super::{Messages, tiff};
use crate::encoding::Encoding;
use crate::physical::Physical;
use gdal::Dataset;
use gdal::raster::RasterBand;
use ringfuse_core::Window;
use ringfuse_core::cube::Header;
use std::path::{Path, PathBuf};

/// With more bytes of pixels than this, the file and its overviews could pass the 4 GiB of a classic TIFF.
const CLASSIC_BYTES: f64 = 2e9;
const STRIP_ROWS: usize = 16;

pub(crate) struct EncodedTiff {
    // Declared before `messages`, which must hear of its closing.
    dataset: Dataset,
    messages: Messages,
    path: PathBuf,
    has_overviews: bool,
}

impl EncodedTiff {
    /// The side of a tile. Strips of as many rows fill whole blocks in any layout.
    pub const BLOCK_SIDE: usize = 256;

    /// With `int16`, each band has that conversion.
    pub fn create(
        path: &Path,
        header: &Header,
        encoding: Encoding,
        int16: Option<&[Physical]>,
    ) -> Result<Self, String> {
        let (messages, shape) = (Messages::collect(), [header.width, header.height, header.bands.len()]);
        let is_big = shape.iter().map(|&size| size as f64).product::<f64>() * 4.0 > CLASSIC_BYTES;
        let mut options =
            format!("INTERLEAVE=BAND PHOTOMETRIC=MINISBLACK BIGTIFF={}", if is_big { "YES" } else { "NO" });
        options += &match encoding.tiled {
            true => format!(" TILED=YES BLOCKXSIZE={0} BLOCKYSIZE={0}", Self::BLOCK_SIDE),
            false => format!(" BLOCKYSIZE={STRIP_ROWS}"),
        };
        if encoding.compressed {
            // Higher levels take several times as long on measured data, and save little.
            options += &format!(" COMPRESS=DEFLATE ZLEVEL=1 PREDICTOR={}", if int16.is_some() { 2 } else { 3 });
        }
        let create = if int16.is_some() { dataset::create_as::<i16> } else { dataset::create_as::<f32> };
        let created = create("GTiff", &local_name(path), shape, &options.split(' ').collect::<Vec<_>>());
        let mut dataset = created.ok_or_else(|| fault(&messages))?;
        tiff::describe(&mut dataset, header, int16).map_err(|_| fault(&messages))?;
        Ok(Self { dataset, messages, path: path.to_owned(), has_overviews: encoding.tiled })
    }

    /// Writes numbers as they are to be stored.
    pub fn write(&mut self, band: usize, window: Window, values: &[f32]) -> Result<(), String> {
        let is_written =
            dataset::write(&mut self.dataset, window, &[band], values) && self.messages.failure().is_none();
        is_written.then_some(()).ok_or_else(|| fault(&self.messages))
    }

    pub fn finish(self) -> Result<(), String> {
        let Self { mut dataset, messages, path, has_overviews } = self;
        let (width, height) = dataset.raster_size();
        // Each is half the size of the one before, until one tile holds it.
        let factors = std::iter::successors(Some(2), |factor| Some(2 * factor));
        let factors: Vec<i32> =
            factors.take_while(|&factor| 2 * width.max(height) > factor as usize * Self::BLOCK_SIDE).collect();
        let is_done = dataset.flush_cache().is_ok()
            && (!has_overviews || factors.is_empty() || dataset.build_overviews("AVERAGE", &factors, &[]).is_ok());
        drop(dataset);
        // Before version 3.7 GDAL loses errors on closing, so the file must show that it is whole.
        let is_whole = || {
            let file = dataset::open(&local_name(&path), dataset::RASTER, &["GTiff"])?;
            let mut bands: Vec<RasterBand> = file.rasterbands().flatten().collect();
            if has_overviews && !factors.is_empty() {
                bands.push(bands.last()?.overview(factors.len() - 1).ok()?);
            }
            tiff::check_length(&path, &bands).ok()
        };
        (is_done && is_whole().is_some() && messages.failure().is_none()).then_some(()).ok_or_else(|| fault(&messages))
    }
}

fn fault(messages: &Messages) -> String {
    messages.explain("cannot be written")
}
