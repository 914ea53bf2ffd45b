//! Writing a result and its layers while later tiles are still being fused.

use super::plan::BLOCK_BYTES;
use super::{Fused, Layer, Piece};
use crate::cube::{Header, Raster};
use crate::{Result, Stop, Window, parallel};
use std::ops::Range;
use std::sync::Arc;

/// Takes a cube's rows from the top down. Dropping it before [`finish`](Self::finish) leaves nothing behind.
pub trait Sink: Send {
    fn write(&mut self, window: Window, values: ndarray::ArrayView3<f32>) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<()>;
}

/// Where a run writes as it goes.
pub trait Sinks: Sync {
    /// Those that are written beside the cube.
    fn layers(&self) -> Vec<Layer>;
    /// The sink of a layer, or with none of the cube itself.
    fn create(&self, layer: Option<Layer>, header: &Header) -> Result<Box<dyn Sink>>;
}

/// A file, and its tiles that are not yet wholly written.
struct Output {
    /// `None` for the cube itself.
    layer: Option<Layer>,
    writer: Box<dyn Sink>,
    pieces: Vec<Arc<Piece>>,
}

/// Dropping it before [`Self::finish`] leaves no file behind.
pub(super) struct Stream {
    header: Header,
    /// The cube's, then each layer's.
    outputs: Vec<Output>,
    rows_written: usize,
}

impl Stream {
    pub fn new(sinks: &dyn Sinks, header: &Header) -> Result<Self> {
        let mut outputs = vec![Output { layer: None, writer: sinks.create(None, header)?, pieces: Vec::new() }];
        for layer in sinks.layers() {
            let writer = sinks.create(Some(layer), &layer.header(header))?;
            outputs.push(Output { layer: Some(layer), writer, pieces: Vec::new() });
        }
        Ok(Self { header: header.clone(), outputs, rows_written: 0 })
    }

    /// Takes tiles of the cube, and for each of them a tile of every layer.
    pub fn add(&mut self, of_cube: Vec<Arc<Piece>>, of_layers: Vec<Vec<Piece>>) {
        self.outputs[0].pieces.extend(of_cube);
        for tile in of_layers {
            self.outputs[1..].iter_mut().zip(tile).for_each(|(output, piece)| output.pieces.push(Arc::new(piece)));
        }
    }

    /// Writes the rows above `end`, all of whose tiles must have been added, and drops the tiles that are done with.
    pub fn write_above(&mut self, end: usize, stop: &Stop) -> Result<()> {
        let rows = std::mem::replace(&mut self.rows_written, end)..end;
        for Output { layer, writer, pieces } in &mut self.outputs {
            match layer {
                None => write_rows(writer, &Fused::new(self.header.clone(), pieces.clone()), rows.clone(), stop)?,
                Some(layer) => write_rows(writer, &layer.raster(&self.header, pieces.clone()), rows.clone(), stop)?,
            }
            pieces.retain(|piece| piece.window.rows().end > end);
        }
        Ok(())
    }

    /// Writes the rest, and puts the files in their places.
    pub fn finish(mut self, stop: &Stop) -> Result<()> {
        self.write_above(self.header.height, stop)?;
        self.outputs.into_iter().try_for_each(|output| output.writer.finish())
    }
}

/// Forms and writes finished rows in blocks; one is formed while the one before it is written.
fn write_rows(writer: &mut Box<dyn Sink>, fused: &dyn Raster, rows: Range<usize>, stop: &Stop) -> Result<()> {
    let header = fused.header();
    let height = (BLOCK_BYTES / (4 * header.width * header.bands.len())).max(1);
    let mut windows = rows
        .clone()
        .step_by(height)
        .map(|start| Window::from_ranges(start..rows.end.min(start + height), 0..header.width));
    let mut ready: Option<(Window, ndarray::Array3<f32>)> = None;
    loop {
        stop.check()?;
        let next = windows.next();
        let write = || ready.as_ref().map_or(Ok(()), |(window, values)| writer.write(*window, values.view()));
        let (wrote, formed) =
            parallel::join(write, || next.map(|window| fused.read(window).map(|values| (window, values))).transpose());
        wrote?;
        ready = formed?;
        if ready.is_none() {
            return Ok(());
        }
    }
}
