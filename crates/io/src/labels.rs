//! Class maps.

use super::gdal::{self, Legend};
use super::{Input, arrays, download, envi, image, products, vrt};
use crate::fields::Fields;
use crate::format::Format;
use ringfuse_core::cube::Raster;
use ringfuse_core::{Class, Error, Labels, Result, Stop, updated};
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

/// Reads a one-band class map, with its names and colours if it has them.
///
/// 0, negative values and nodata are no class. The other values that occur become the classes, in rising order.
pub fn read_labels(input: &Input) -> Result<Labels> {
    let path = &input.path;
    let (raster, legend): (Arc<dyn Raster>, _) = match Format::of(path)? {
        Format::Folder => return Err(Error::file(path, "is a folder, and a class map is one image")),
        Format::Archive => (Arc::new(download::open(input, Some(1), &Stop::default())?), Legend::default()),
        Format::Vrt => {
            let image = vrt::open_image(path)?;
            let legend = image.legend();
            (Arc::new(image::described(path, image)?), legend)
        }
        Format::Envi(pair) => (Arc::new(envi::open(&pair)?), envi_legend(&pair.fields)),
        Format::Arrays(kind) => (arrays::open_map(input, kind, products::describe_array)?, Legend::default()),
        Format::Image(path) => {
            let image = gdal::open_image(&path)?;
            let described = envi::describing_header(&path).map(|(_, fields)| envi_legend(&fields));
            let legend = described.filter(|legend| !legend.names.is_empty()).unwrap_or_else(|| image.legend());
            (Arc::new(image::described(&path, image)?), legend)
        }
    };
    classify(path, &*raster, &legend)
}

fn envi_legend(fields: &Fields) -> Legend {
    let levels = fields.numbers("class lookup").ok().flatten().unwrap_or_default();
    let colours = levels.as_chunks::<3>().0.iter().map(|colour| colour.map(|level| level as u8)).collect();
    Legend { names: fields.names("class names").unwrap_or_default(), colours }
}

fn classify(path: &Path, raster: &dyn Raster, legend: &Legend) -> Result<Labels> {
    let header = raster.header();
    if header.bands.len() != 1 {
        return Err(Error::file(path, format!("has {} bands, and a class map has one", header.bands.len())));
    }
    let values = raster.load(header.whole())?.into_values().index_axis_move(ndarray::Axis(0), 0);
    if let Some(value) = values.iter().find(|value| value.fract().abs() > 0.0) {
        return Err(Error::file(path, format!("holds {value}, and a class map holds whole numbers")));
    }
    let mut codes = BTreeSet::new();
    codes.extend(values.iter().filter(|&&value| value > 0.0).map(|&value| value as usize));
    let codes: Vec<usize> = codes.into_iter().collect();
    if codes.is_empty() || codes.len() > usize::from(u16::MAX) {
        return Err(Error::file(path, format!("holds {} classes, and a class map has 1 to {}", codes.len(), u16::MAX)));
    }
    let class = |(index, &code): (usize, &usize)| {
        let name = legend.names.get(code).filter(|name| !name.is_empty());
        let mut class = Class::new(name.cloned().unwrap_or_else(|| format!("Class {code}")), index);
        class.colour = legend.colours.get(code).copied().unwrap_or(class.colour);
        class
    };
    let map = values.mapv(|value| codes.binary_search(&(value as usize)).map_or(0, |index| index as u16 + 1));
    Ok(updated!(Labels {
        georef: header.georef.clone(),
        numbers: if codes.last() == Some(&codes.len()) {
            Vec::new()
        } else {
            codes.iter().map(|&code| code as u32).collect()
        },
        ..Labels::new(map, codes.iter().enumerate().map(class).collect())
    }))
}
