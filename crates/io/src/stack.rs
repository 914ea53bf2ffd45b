//! Several sources of one size as the bands of one cube.

use super::source::Source;
use ndarray::{Array3, s};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Error, Result, Window};
use std::path::Path;
use std::sync::Arc;

struct Stack {
    header: Header,
    parts: Vec<Arc<dyn Raster>>,
    /// For each band, its part and its index there.
    places: Vec<(usize, usize)>,
}

impl Source {
    /// A part of one band gives it the part's name. There must be at least one part.
    pub fn stack(path: &Path, parts: Vec<(String, Self)>) -> Result<Self> {
        let (first_name, first) = (&parts[0].0, &parts[0].1.header);
        let name = path.display().to_string();
        let mut header = Header { name, bands: Vec::new(), files: Vec::new(), warnings: Vec::new(), ..first.clone() };
        let mut places = Vec::new();
        for (index, (name, Self { header: part, .. })) in parts.iter().enumerate() {
            if (part.width, part.height) != (first.width, first.height) {
                let sizes = format!("{first_name} is {} and {name} is {}", first.shape_text(), part.shape_text());
                return Err(Error::file(path, format!("its bands differ in size: {sizes}")));
            }
            places.extend((0..part.bands.len()).map(|band| (index, band)));
            header.bands.extend(part.bands.iter().cloned());
            if let (1, Some(band)) = (part.bands.len(), header.bands.last_mut()) {
                band.name = Some(name.clone());
            }
            add_new(&mut header.files, &part.files);
            add_new(&mut header.warnings, &part.warnings);
            header.wavelength_source = header.wavelength_source.filter(|_| part.wavelength_source.is_some());
        }
        super::limits::check_shape(path, first.width as u64, first.height as u64, places.len() as u64)?;
        let physical = parts.iter().flat_map(|(_, part)| part.physical.iter().copied()).collect();
        let parts = parts.into_iter().map(|(_, part)| part.stored).collect();
        Ok(Self { header: header.clone(), physical, stored: Arc::new(Stack { header, parts, places }) })
    }

    /// Only these bands, in this order.
    pub fn select(self, bands: &[usize]) -> Self {
        let header = Header { bands: bands.iter().map(|&at| self.header.bands[at].clone()).collect(), ..self.header };
        let places = bands.iter().map(|&band| (0, band)).collect();
        let stored = Arc::new(Stack { header: header.clone(), parts: vec![self.stored], places });
        Self { header, physical: bands.iter().map(|&band| self.physical[band]).collect(), stored }
    }
}

fn add_new<T: Clone + PartialEq>(list: &mut Vec<T>, items: &[T]) {
    for item in items {
        if !list.contains(item) {
            list.push(item.clone());
        }
    }
}

impl Raster for Stack {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let (mut values, mut done) = (Array3::zeros((bands.len(), window.height, window.width)), 0);
        for run in bands.chunk_by(|&a, &b| self.places[a].0 == self.places[b].0) {
            let own: Vec<usize> = run.iter().map(|&band| self.places[band].1).collect();
            let part = self.parts[self.places[run[0]].0].read_bands(window, &own)?;
            values.slice_mut(s![done..done + run.len(), .., ..]).assign(&part);
            done += run.len();
        }
        Ok(values)
    }
}
