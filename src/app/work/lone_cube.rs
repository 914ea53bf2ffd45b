//! One cube as a scene, to be looked at and not fused.

use ndarray::{Array2, Array3};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Blur, Error, Response, Result, Scene, SceneOptions, Window, updated};
use ringfuse_io as io;
use ringfuse_io::Input;
use std::sync::Arc;

/// One band of a cube, as an image of its own.
struct OneBand {
    cube: Arc<dyn Raster>,
    band: usize,
    header: Header,
}

impl Raster for OneBand {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        self.cube.read_bands(window, &vec![self.band; bands.len()])
    }
}

/// The cube is the scene's HSI, untouched, and one of its bands stands in for the MSI. With no input it is the sample.
pub fn scene(input: Option<&Input>, options: &SceneOptions) -> Result<Scene> {
    let cube: Arc<dyn Raster> = match input {
        Some(input) => io::open(input)?,
        None => Arc::new(ringfuse_core::sample()?),
    };
    let own = cube.header();
    let usable: Vec<usize> = own.good_bands().into_iter().filter(|band| !options.skip_bands.contains(band)).collect();
    let band = *usable.get(usable.len() / 2).ok_or_else(|| Error::file(&own.name, "has no usable band"))?;
    let header = Header { bands: vec![own.bands[band].clone()], warnings: Vec::new(), ..own.clone() };
    let response = Response::Matrix(Array2::from_shape_fn((1, own.bands.len()), |(_, other)| f64::from(other == band)));
    let options = updated!(SceneOptions {
        blur: Blur::Footprint,
        psf: None,
        response,
        skip_msi_bands: Vec::new(),
        register: None,
        tie_points: Vec::new(),
        ..options.clone()
    });
    Scene::of_exact(
        cube.clone(),
        Arc::new(OneBand { cube, band, header }),
        None,
        &options,
        &ringfuse_core::Loading::new(&io::Files),
    )
}
