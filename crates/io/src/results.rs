//! Writing a fused result, and the layers beside it.

use crate::store::{is_ring_file, ring_bytes};
use crate::{CubeWriter, Destination};
use ringfuse_core::cube::Header;
use ringfuse_core::run::{Fused, Layer, Request, Sink, Sinks};
use ringfuse_core::{Report, Result, Scene, Settings, Window};
use std::path::Path;

/// A checked path for a fused result.
#[derive(Clone)]
pub enum Output {
    Cube(Destination),
    Ring(Destination),
}

impl Output {
    pub fn new(path: &Path, inputs: &[std::path::PathBuf], overwrite: bool) -> Result<Self> {
        match is_ring_file(path) {
            true => Destination::file(path, inputs, overwrite).map(Self::Ring),
            false => Destination::cube(path, inputs, overwrite).map(Self::Cube),
        }
    }

    /// `progress` is given the share that is done, and returns whether to go on.
    pub fn write(&self, fused: &Fused, progress: &mut dyn FnMut(f32) -> bool) -> Result<()> {
        match self {
            Self::Cube(destination) => destination.write_raster(fused, progress),
            Self::Ring(destination) => destination.write_bytes(&ring_bytes(fused)?),
        }
    }

    /// Fuses a scene into this output, and writes each of the `layers` to its own file. A cube is written as its tiles finish.
    pub fn fuse(
        &self,
        scene: &Scene,
        settings: &Settings,
        layers: &[(Layer, Destination)],
        request: Request,
    ) -> Result<Report> {
        if let Self::Cube(cube) = self {
            return Ok(scene.run(settings, request.written_to(&Streamed { cube: Some(cube), layers }))?.report);
        }
        let fusion = scene.run(settings, request)?;
        self.write(&fusion.fused, &mut |_| true)?;
        for (layer, destination) in layers {
            destination.write_raster(&scene.layer(*layer, &fusion.fused, request.stop())?, &mut |_| true)?;
        }
        Ok(fusion.report)
    }
}

impl Destination {
    /// Fuses a scene for the sake of one of its layers, which is written as its tiles finish.
    pub fn fuse_layer(&self, scene: &Scene, settings: &Settings, layer: Layer, request: Request) -> Result<()> {
        scene.run(settings, request.written_to(&Streamed { cube: None, layers: &[(layer, self.clone())] })).map(drop)
    }
}

struct Streamed<'a> {
    cube: Option<&'a Destination>,
    layers: &'a [(Layer, Destination)],
}

impl Sinks for Streamed<'_> {
    fn layers(&self) -> Vec<Layer> {
        self.layers.iter().map(|(layer, _)| *layer).collect()
    }

    fn create(&self, layer: Option<Layer>, header: &Header) -> Result<Box<dyn Sink>> {
        let own = self.layers.iter().find(|(own, _)| Some(*own) == layer);
        Ok(match own.map(|(_, destination)| destination).or(self.cube) {
            Some(destination) => Box::new(destination.create(header)?),
            None => Box::new(Unwanted),
        })
    }
}

struct Unwanted;

impl Sink for Unwanted {
    fn write(&mut self, _: Window, _: ndarray::ArrayView3<f32>) -> Result<()> {
        Ok(())
    }

    fn finish(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}

impl Sink for CubeWriter {
    fn write(&mut self, window: Window, values: ndarray::ArrayView3<f32>) -> Result<()> {
        CubeWriter::write(self, window, values)
    }

    fn finish(self: Box<Self>) -> Result<()> {
        CubeWriter::finish(*self)
    }
}
