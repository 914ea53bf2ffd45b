//! Saving figures, tables, spectra and classes.

use super::svg::{Drawing, INK};
use super::{Chart, Framing, HeatMap, Page, Picture, map_sheet};
use egui::{Align, Rect, pos2, vec2};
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

/// The words around a figure, which the user may change.
#[derive(Clone)]
pub struct Captions {
    pub title: String,
    /// For x and for y.
    pub axes: [String; 2],
}

impl Captions {
    pub(super) fn top_margin(&self) -> f32 {
        if self.title.is_empty() { 10.0 } else { 32.0 }
    }

    pub(super) fn draw(&self, drawing: &mut Drawing, frame: Rect) {
        drawing.label(pos2(frame.left(), 16.0), Align::Min, 14.0, INK, &self.title);
        drawing.label(frame.center_bottom() + vec2(0.0, 32.0), Align::Center, 13.0, INK, &self.axes[0]);
        drawing.turned_label(pos2(14.0, frame.center().y), Align::Center, 13.0, INK, &self.axes[1], -90);
    }
}

impl Figure {
    pub fn captions(&self) -> Captions {
        let (title, axes) = match self {
            Self::Picture(picture, framing) => (&picture.title, framing.axis_names()),
            Self::Chart(chart) => (&chart.title, [&*chart.x_label, &*chart.y_label]),
            Self::HeatMap(map) => (&map.title, [&*map.axes[0].0, &*map.axes[1].0]),
        };
        Captions { title: title.clone(), axes: axes.map(Into::into) }
    }

    fn drawing(&self, captions: &Captions, page: &Page) -> Drawing {
        match self {
            Self::Picture(picture, framing) => map_sheet::drawing(picture, framing, captions, page),
            Self::Chart(chart) => chart.drawing(captions, page),
            Self::HeatMap(map) => map.drawing(captions),
        }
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
                (_, "svg") => file()?.write_bytes(figure.drawing(captions, page).svg(page)?.as_bytes()),
                _ => file()?.write_bytes(&figure.drawing(captions, page).png(page)?),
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
