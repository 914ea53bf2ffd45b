//! Saving figures, tables, spectra and classes.

use super::sheet::Sheet;
use super::{Captions, Chart, Framing, HeatMap, Page, Picture, map_sheet};
use ringfuse_core::analysis::{Table, TableFormat};
use ringfuse_core::{Band, Class, Cube, Error, Labels, Result};
use ringfuse_io::Destination;
use ringfuse_io::overlays::{ClassMapDestination, Layer, write_shapes};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Clone)]
pub enum Figure {
    Picture(Arc<Picture>, Framing),
    Chart(Arc<Chart>),
    HeatMap(Arc<HeatMap>),
}

impl Figure {
    pub fn captions(&self) -> Captions {
        match self {
            Self::Picture(picture, framing) => Captions::new(&picture.title, framing.axis_names()),
            Self::Chart(chart) => chart.captions(),
            Self::HeatMap(map) => map.captions(),
        }
    }

    fn sheet(&self, captions: &Captions, page: &Page) -> Sheet {
        match self {
            Self::Picture(picture, framing) => map_sheet::sheet(picture, framing, captions, page),
            Self::Chart(chart) => chart.drawing(captions, page).into(),
            Self::HeatMap(map) => map.drawing(captions).into(),
        }
    }

    /// As it will be saved, but this many pixels wide.
    pub fn preview(&self, captions: &Captions, page: &Page, width_pixels: f32) -> Result<egui::ColorImage> {
        let pixmap = self.sheet(captions, page).rendered(width_pixels)?;
        Ok(egui::ColorImage::from_rgba_premultiplied(
            [pixmap.width() as usize, pixmap.height() as usize],
            pixmap.data(),
        ))
    }
}

/// Something that can be saved as a file, whose extension picks the format.
#[derive(Clone)]
pub enum Export {
    Figure(Box<Figure>, Captions, Page),
    Table(Arc<Table>),
    /// Named spectra over these bands.
    Library(Vec<Band>, Vec<(String, Vec<f32>)>),
    ClassMap(Arc<Labels>),
    /// A class map whose classes keep the numbers of their labels.
    NumberedMap(Arc<Labels>),
    Layer(Arc<Cube>),
    Shapes(Vec<Class>, Layer),
}

impl Export {
    /// The extensions that it can be saved under, the usual one first.
    pub fn extensions(&self) -> &'static [&'static str] {
        match self {
            Self::Figure(figure, ..) if matches!(**figure, Figure::Picture(..)) => &["png", "svg"],
            Self::Figure(..) => &["png", "svg", "csv"],
            Self::Table(_) => &["csv", "md", "tex"],
            Self::Library(..) => &["sli"],
            Self::ClassMap(_) | Self::NumberedMap(_) => &["tif", "tiff"],
            Self::Layer(_) => &["tif", "tiff", "img", "dat", "bsq", "hdr"],
            Self::Shapes(..) => &["gpkg", "geojson"],
        }
    }

    pub fn write(&self, path: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<()> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if !self.extensions().contains(&extension.as_str()) {
            return Err(Error::file(path, format!("give it one of the extensions .{}", self.extensions().join(", ."))));
        }
        let file = || Destination::file(path, inputs, overwrite);
        let table = |table: &Table| file()?.write_bytes(table.text(TableFormat::of(path)).as_bytes());
        match self {
            Self::Figure(figure, captions, page) => match (&**figure, &*extension) {
                (Figure::Chart(chart), "csv") => table(&chart.table()),
                (Figure::HeatMap(map), "csv") => table(&map.table),
                (_, "svg") => file()?.write_bytes(figure.sheet(captions, page).svg(page)?.as_bytes()),
                _ => file()?.write_bytes(&figure.sheet(captions, page).png(page)?),
            },
            Self::Table(rows) => table(rows),
            Self::Library(bands, spectra) => {
                Destination::library(path, inputs, overwrite)?.write_library(bands, spectra)
            }
            Self::ClassMap(labels) => ClassMapDestination::new(path, inputs, overwrite)?.write(labels),
            Self::NumberedMap(labels) => {
                ClassMapDestination::new(path, inputs, overwrite)?.write(&Labels::clone(labels).at_their_numbers()?)
            }
            Self::Layer(cube) => Destination::cube(path, inputs, overwrite)?.write_raster(&**cube, &mut |_| true),
            Self::Shapes(classes, layer) => write_shapes(path, classes, layer, inputs, overwrite),
        }
    }
}
