//! Anything that can give a cube's values by window: a file, a cube in memory, a fused result.

use super::{Band, ControlPoint, Cube, Geolocation, Georef, MapPoints, Rpc, Window};
use crate::{Result, Stop, memory};
use ndarray::{Array3, s};
use std::path::PathBuf;
use std::sync::Arc;

/// Everything about a cube but its values.
#[derive(Clone, Debug)]
pub struct Header {
    /// What messages call the cube: its path, or a few words.
    pub name: String,
    pub width: usize,
    pub height: usize,
    pub bands: Vec<Band>,
    pub georef: Option<Georef>,
    /// Only where there is no `georef`; but a result keeps its MSI's control points beside a grid that came from its HSI.
    pub geolocation: Option<Arc<Geolocation>>,
    pub rpc: Option<Arc<Rpc>>,
    /// Every file that the cube was read from, so that no output replaces one.
    pub files: Vec<PathBuf>,
    /// The format as stored, such as `ENVI, int16, BIL`.
    pub format: String,
    /// Where the wavelengths were found, such as `the header`.
    pub wavelength_source: Option<String>,
    /// How the cube was made. It is written to files and read back.
    pub description: Option<String>,
    pub warnings: Vec<String>,
}

impl Header {
    pub fn new(name: impl Into<String>, width: usize, height: usize, bands: Vec<Band>) -> Self {
        Self {
            name: name.into(),
            width,
            height,
            bands,
            georef: None,
            geolocation: None,
            rpc: None,
            files: Vec::new(),
            format: "in memory".into(),
            wavelength_source: None,
            description: None,
            warnings: Vec::new(),
        }
    }

    /// The header of another cube with this one's pixels and place on the map.
    pub fn on_same_grid(&self, name: impl Into<String>, bands: Vec<Band>) -> Self {
        Self {
            georef: self.georef.clone(),
            // No output holds a position for each pixel.
            geolocation: self.geolocation.clone().filter(|_| self.control_points().is_some()),
            rpc: self.rpc.clone(),
            ..Self::new(name, self.width, self.height, bands)
        }
    }

    /// The ground control points, and their CRS as WKT.
    pub fn control_points(&self) -> Option<(&[ControlPoint], Option<&str>)> {
        match self.geolocation.as_deref()? {
            Geolocation { points: MapPoints::Control(points), crs_wkt } => Some((points, crs_wkt.as_deref())),
            _ => None,
        }
    }

    pub fn whole(&self) -> Window {
        Window { col: 0, row: 0, width: self.width, height: self.height }
    }

    /// `width×height×bands`.
    pub fn shape_text(&self) -> String {
        format!("{}×{}×{}", self.width, self.height, self.bands.len())
    }

    /// Every band's wavelength, if every band has one.
    pub fn wavelengths_nm(&self) -> Option<Vec<f64>> {
        self.bands.iter().map(|band| band.wavelength_nm).collect()
    }

    /// The indices of the bands that are not bad.
    pub fn good_bands(&self) -> Vec<usize> {
        (0..self.bands.len()).filter(|&index| !self.bands[index].bad).collect()
    }

    /// Gives a unit and a time of measurement to the bands that have none.
    pub fn label_bands(&mut self, unit: Option<&str>, acquired: Option<&str>) {
        let owned = |text: Option<&str>| text.map(str::trim).filter(|text| !text.is_empty()).map(str::to_owned);
        for band in &mut self.bands {
            band.unit = band.unit.take().or_else(|| owned(unit));
            band.acquired = band.acquired.take().or_else(|| owned(acquired));
        }
    }

    /// What every band has alike, if they do.
    pub fn shared_label(&self, label: fn(&Band) -> &Option<String>) -> Option<&str> {
        let first = label(self.bands.first()?);
        first.as_deref().filter(|_| self.bands.iter().all(|band| label(band) == first))
    }

    /// The header of a part of the cube.
    pub fn cropped(&self, window: Window) -> Self {
        let corner = [window.col as f64, window.row as f64];
        let georef = self.georef.as_ref().map(|georef| georef.regridded(corner, [1.0, 1.0]));
        let moved = |&ControlPoint { pixel: [col, row], map }: &ControlPoint| ControlPoint {
            pixel: [col - corner[0], row - corner[1]],
            map,
        };
        let geolocation = match self.control_points() {
            Some((points, crs_wkt)) => Some(Arc::new(Geolocation {
                points: MapPoints::Control(points.iter().map(moved).collect()),
                crs_wkt: crs_wkt.map(str::to_owned),
            })),
            None => self.geolocation.clone().filter(|_| window == self.whole()),
        };
        let rpc = self.rpc.as_ref().map(|rpc| Arc::new(rpc.cropped(corner)));
        Self { width: window.width, height: window.height, georef, geolocation, rpc, ..self.clone() }
    }
}

/// A cube whose values are fetched on demand.
pub trait Raster: Send + Sync {
    fn header(&self) -> &Header;

    /// The given bands inside `window`, indexed `[band, row, column]` in standard layout.
    /// The window and the bands must lie inside the cube.
    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>>;

    /// Every band inside `window`.
    fn read(&self, window: Window) -> Result<Array3<f32>> {
        self.read_bands(window, &(0..self.header().bands.len()).collect::<Vec<_>>())
    }

    /// The same at every `step`th row and column of the window, from its first.
    fn read_thinned(&self, window: Window, bands: &[usize], step: usize, stop: &Stop) -> Result<Array3<f32>> {
        if step == 1 {
            return self.read_bands(window, bands);
        }
        let mut values = Array3::zeros((bands.len(), window.height.div_ceil(step), window.width.div_ceil(step)));
        for (index, row) in window.rows().step_by(step).enumerate() {
            stop.check()?;
            let line = self.read_bands(Window { row, height: 1, ..window }, bands)?;
            values.slice_mut(s![.., index, ..]).assign(&line.slice(s![.., 0, ..;step]));
        }
        Ok(values)
    }

    /// Weighted sums of the given bands, one for each row of `weights`. A fused cube works them out on its factors, and
    /// so takes the values that it would cut off at zero as they are.
    fn read_mixed(&self, window: Window, bands: &[usize], weights: &ndarray::ArrayRef2<f32>) -> Result<Array3<f32>> {
        Ok(crate::linalg::mix(weights, &self.read_bands(window, bands)?))
    }

    /// A part of the cube, in memory.
    fn load(&self, window: Window) -> Result<Cube> {
        let header = self.header().cropped(window);
        let bytes = 4.0 * window.width as f64 * window.height as f64 * header.bands.len() as f64;
        memory::require(bytes, || format!("loading {} ({})", header.name, header.shape_text()))?;
        Ok(Cube::from_parts(header, self.read(window)?))
    }
}

impl Raster for Cube {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut part = Array3::zeros((bands.len(), window.height, window.width));
        for (mut image, &band) in part.outer_iter_mut().zip(bands) {
            image.assign(&self.values.slice(s![band, window.rows(), window.cols()]));
        }
        Ok(part)
    }
}

/// A rectangle of another raster.
pub struct Cropped {
    source: Arc<dyn Raster>,
    corner: (usize, usize),
    header: Header,
}

impl Cropped {
    /// `bands` stands in for what the source says of its bands.
    pub fn share(source: Arc<dyn Raster>, window: Window, bands: &[Band]) -> Arc<dyn Raster> {
        let header = Header { bands: bands.to_vec(), ..source.header().cropped(window) };
        Arc::new(Self { source, corner: (window.col, window.row), header })
    }
}

impl Raster for Cropped {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        self.source
            .read_bands(Window { col: window.col + self.corner.0, row: window.row + self.corner.1, ..window }, bands)
    }
}
