//! Classes as points and polygons.

use super::roi;
use crate::archive::{self, Unpacked};
use crate::gdal::vector;
use crate::gdal::vector::Features;
use crate::shape::{Layer, Shape, Space};
use crate::{Input, download, extension, failed, file_name, listing, squashed};
use ringfuse_core::{Class, Error, Result, Stop, updated};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

/// Attributes that usually name a class, the likeliest first.
const CLASS_ATTRIBUTES: [&str; 8] = ["classname", "class", "label", "name", "material", "category", "type", "species"];
const COLOUR_ATTRIBUTES: [&str; 2] = ["colour", "color"];
const SHAPEFILE_PARTS: [&str; 4] = ["shx", "dbf", "prj", "cpg"];

#[derive(Clone, Debug, Default)]
pub struct Shapes {
    pub classes: Vec<Class>,
    pub layers: Vec<Layer>,
    /// The attribute that names the classes, and all that could.
    pub attribute: Option<String>,
    pub attributes: Vec<String>,
    pub files: Vec<PathBuf>,
    pub warnings: Vec<String>,
}

pub fn is_shape_file(path: &Path) -> bool {
    match &*extension(path) {
        "gpkg" | "shp" | "geojson" | "json" | "roi" => true,
        "xml" => roi::is_roi_file(path),
        "zip" => {
            let names = archive::zipped_names(path);
            names.iter().any(|name| extension(name) == "shp") && !names.iter().any(|name| listing::is_data(name))
        }
        _ => false,
    }
}

/// Reads every layer. `input.variable` is the attribute that names the classes.
pub fn read_shapes(input: &Input) -> Result<Shapes> {
    let path = &input.path;
    if !path.metadata().map_err(failed(path))?.is_file() {
        return Err(Error::file(path, "is not an ordinary file"));
    }
    let shapes = match &*extension(path) {
        "roi" => Err("is in ENVI Classic's binary format; save the regions from ENVI as XML or a shapefile".into()),
        "zip" => return read_zipped(input),
        "shp" if ["shx", "SHX"].iter().all(|index| !path.with_extension(index).is_file()) => {
            let index = file_name(&path.with_extension("shx"));
            Err(format!("has no {index} beside it; a shapefile is several files, so copy its .shx, .dbf and .prj too"))
        }
        "xml" => roi::parse(&crate::text::read_text(path)?),
        _ => vector::read(path).and_then(|layers| classify(layers, input.variable.as_deref())),
    };
    let mut shapes = shapes.map_err(|cause| Error::file(path, cause))?;
    if shapes.layers.iter().all(|layer| layer.shapes.is_empty()) {
        let why: String = shapes.warnings.iter().map(|warning| format!("; {warning}")).collect();
        return Err(Error::file(path, format!("holds no point or polygon with a class{why}")));
    } else if shapes.classes.len() > usize::from(u16::MAX) {
        return Err(Error::file(path, format!("holds more than {} classes; choose another attribute", u16::MAX)));
    }
    let parts = SHAPEFILE_PARTS.iter().filter(|_| extension(path) == "shp").map(|part| path.with_extension(part));
    shapes.files = std::iter::once(path.clone()).chain(parts).collect();
    Ok(shapes)
}

fn read_zipped(input: &Input) -> Result<Shapes> {
    let unpacked = Unpacked::of(&input.path, &Stop::default())?;
    let mut files = download::everything_in(&unpacked.root());
    files.retain(|file| extension(file) == "shp");
    let [path] = &files[..] else {
        let cause = format!("holds {} shapefiles ({}); unpack it and open one", files.len(), listing::names_of(&files));
        return Err(Error::file(&input.path, cause));
    };
    let shapes = read_shapes(&Input { path: path.clone(), ..input.clone() }).map_err(|error| unpacked.blamed(error))?;
    Ok(Shapes { files: vec![input.path.clone()], ..shapes })
}

fn is_colour(attribute: &str) -> bool {
    COLOUR_ATTRIBUTES.contains(&&*squashed(attribute))
}

/// From `#rrggbb`.
fn colour(text: &str) -> Option<[u8; 3]> {
    let [_, red, green, blue] =
        u32::from_str_radix(text.strip_prefix('#').filter(|digits| digits.len() == 6)?, 16).ok()?.to_be_bytes();
    Some([red, green, blue])
}

/// One with a usual name, or else the first that holds words, or else the first.
fn usual_attribute(attributes: &[String], layers: &[Features]) -> Option<String> {
    let others = || attributes.iter().filter(|name| !is_colour(name));
    let holds_words = |name: &&String| {
        let mut values =
            layers.iter().flat_map(|layer| &layer.features).filter_map(|feature| feature.values.get(*name));
        values.any(|value| value.parse::<f64>().is_err())
    };
    let named = CLASS_ATTRIBUTES.iter().find_map(|usual| others().find(|name| squashed(name) == *usual));
    named.or_else(|| others().find(holds_words)).or(others().next()).cloned()
}

/// With no attribute at all, each layer is a class. Numbers go in rising order, and names as they come.
fn classify(layers: Vec<Features>, wanted: Option<&str>) -> Result<Shapes, String> {
    let mut seen = BTreeSet::new();
    let attributes: Vec<String> =
        layers.iter().flat_map(|layer| &layer.attributes).filter(|name| seen.insert(*name)).cloned().collect();
    let find = |wanted: &str| {
        let exact = attributes.iter().find(|name| *name == wanted);
        exact.or(attributes.iter().find(|name| name.eq_ignore_ascii_case(wanted))).cloned().ok_or_else(|| {
            let known = if attributes.is_empty() { "none".into() } else { attributes.join(", ") };
            format!("has no attribute '{wanted}'; it has {known}")
        })
    };
    let attribute = wanted.map(find).transpose()?.or_else(|| usual_attribute(&attributes, &layers));
    let name_of = |layer: &Features, feature: &vector::Feature| match &attribute {
        Some(attribute) => feature.values.get(attribute).cloned(),
        None => Some(layer.name.clone()),
    };
    let features = || layers.iter().flat_map(|layer| layer.features.iter().map(move |feature| (layer, feature)));
    let mut seen = BTreeSet::new();
    let mut firsts: Vec<(String, &vector::Feature)> = features()
        .filter(|(_, feature)| !feature.parts.is_empty())
        .filter_map(|(layer, feature)| Some((name_of(layer, feature)?, feature)))
        .filter(|(name, _)| seen.insert(name.clone()))
        .collect();
    if firsts.iter().all(|(name, _)| name.parse::<f64>().is_ok()) {
        firsts.sort_by(|a, b| a.0.parse().unwrap_or(0.0_f64).total_cmp(&b.0.parse().unwrap_or(0.0)));
    }
    let class = |(index, (name, first)): (usize, &(String, &vector::Feature))| {
        let given = first.values.iter().find(|(name, _)| is_colour(name)).and_then(|(_, text)| colour(text));
        let class = Class::new(name, index);
        updated!(Class { colour: given.unwrap_or(class.colour), ..class })
    };
    let indices: HashMap<&String, usize> = firsts.iter().enumerate().map(|(index, (name, _))| (name, index)).collect();
    let layer = |layer: &Features| {
        let classed =
            layer.features.iter().filter_map(|feature| Some((*indices.get(&name_of(layer, feature)?)?, feature)));
        let shapes = classed
            .flat_map(|(class, feature)| feature.parts.iter().map(move |part| Shape { class, geometry: part.clone() }));
        Layer { space: Space::Map(layer.crs_wkt.clone()), shapes: shapes.collect() }
    };
    let left_out = [
        (features().filter(|(_, feature)| feature.parts.is_empty()).count(), "are neither points nor polygons".into()),
        (
            features()
                .filter(|(layer, feature)| !feature.parts.is_empty() && name_of(layer, feature).is_none())
                .count(),
            format!("have no '{}'", attribute.as_deref().unwrap_or_default()),
        ),
    ];
    let warning = |(count, why): (usize, String)| {
        (count > 0).then(|| format!("{count} of its {} features {why}, and were left out", features().count()))
    };
    Ok(Shapes {
        classes: firsts.iter().enumerate().map(class).collect(),
        layers: layers.iter().map(layer).collect(),
        warnings: left_out.into_iter().filter_map(warning).collect(),
        attribute: attribute.clone(),
        attributes,
        files: Vec::new(),
    })
}

/// Writes a GeoPackage or, for any other extension, GeoJSON, with the attributes `class` and `colour`.
pub fn write_shapes(path: &Path, classes: &[Class], layer: &Layer, inputs: &[PathBuf], overwrite: bool) -> Result<()> {
    let destination = crate::Destination::file(path, inputs, overwrite)?;
    let bytes = vector::file_bytes(extension(path) == "gpkg", classes, layer);
    destination.write_bytes(&bytes.map_err(|cause| Error::file(path, cause))?)
}
