//! ENVI's regions of interest, as XML.

use super::{Geometry, Layer, Shape, Shapes, Space};
use crate::fields::number_list;
use crate::text::{decode, excerpt};
use ringfuse_core::Class;
use ringfuse_core::updated;
use roxmltree::{Document, Node};
use std::io::Read;
use std::path::Path;

const ROOT: &str = "RegionsOfInterest";

pub(super) fn is_roi_file(path: &Path) -> bool {
    let mut start = Vec::new();
    std::fs::File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start)).is_ok()
        && decode(&start).contains(ROOT)
}

/// Each region is a class; regions of one name are one class.
pub(super) fn parse(text: &str) -> Result<Shapes, String> {
    let document = Document::parse(text).map_err(|error| format!("is damaged XML: {error}"))?;
    let mut shapes = Shapes::default();
    for region in document.root_element().children().filter(|node| node.has_tag_name("Region")) {
        let name = region.attribute("name").map_or(format!("Region {}", shapes.classes.len() + 1), str::to_owned);
        if region.children().any(|node| node.has_tag_name("PixelDef") || node.has_tag_name("ThresholdDef")) {
            return Err(format!(
                "the region '{}' is made of pixels or thresholds; in ENVI, export it as a shapefile or a classification image",
                excerpt(&name)
            ));
        }
        let class = shapes.classes.iter().position(|class| class.name == name).unwrap_or(shapes.classes.len());
        if class == shapes.classes.len() {
            let levels = region.attribute("color").and_then(|text| <[f64; 3]>::try_from(number_list(text).ok()?).ok());
            let plain = Class::new(&name, class);
            shapes.classes.push(updated!(Class {
                colour: levels.map_or(plain.colour, |levels| levels.map(|level| level as u8)),
                ..plain
            }));
        }
        for definition in region.children().filter(|node| node.has_tag_name("GeometryDef")) {
            let mut layer = Layer { space: Space::Pixels, shapes: Vec::new() };
            for node in definition.children().filter(Node::is_element) {
                let rings = || rings(node).map_err(|cause| format!("in the region '{}', {cause}", excerpt(&name)));
                let parts = match (node.tag_name().name(), node.text().unwrap_or_default().trim()) {
                    ("CoordSysStr", "" | "none") => continue,
                    ("CoordSysStr", wkt) => {
                        layer.space = Space::Map(Some(wkt.into()));
                        continue;
                    }
                    ("Polygon", _) => vec![Geometry::Polygon(rings()?)],
                    ("Point" | "MultiPoint", _) => rings()?.concat().into_iter().map(Geometry::Point).collect(),
                    (other, _) => {
                        shapes.warnings.push(format!("a {} of '{}' was left out", excerpt(other), excerpt(&name)));
                        continue;
                    }
                };
                layer.shapes.extend(parts.into_iter().map(|geometry| Shape { class, geometry }));
            }
            shapes.layers.push(layer);
        }
    }
    Ok(shapes)
}

fn rings(shape: Node) -> Result<Vec<Vec<[f64; 2]>>, String> {
    let ring = |list: Node| {
        let numbers = number_list(list.text().unwrap_or_default())?;
        match numbers.as_chunks() {
            (points, []) if numbers.iter().all(|number| number.is_finite()) => Ok(points.to_vec()),
            _ => Err("the coordinates are not pairs of numbers".into()),
        }
    };
    shape.descendants().filter(|node| node.has_tag_name("Coordinates")).map(ring).collect()
}
