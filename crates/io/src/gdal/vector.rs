//! Points and polygons, read from and written to vector files.

mod class_map;
mod write;

pub(crate) use class_map::class_map_files;
pub(crate) use write::file_bytes;

use super::{Messages, Offline, crs, dataset, text};
use crate::shape::Geometry;
use gdal::vector::{LayerAccess, OGRwkbGeometryType as Kind};
use std::collections::BTreeMap;
use std::ffi::c_int;
use std::path::Path;

const VECTOR: u32 = 0x04;
/// With this flag GDAL says why it cannot open a file.
const VERBOSE: u32 = 0x40;
const DRIVERS: [&str; 3] = ["GPKG", "ESRI Shapefile", "GeoJSON"];

/// One layer of a file.
pub(crate) struct Features {
    pub name: String,
    pub crs_wkt: Option<String>,
    pub attributes: Vec<String>,
    pub features: Vec<Feature>,
}

pub(crate) struct Feature {
    /// The attributes that are not blank, as text.
    pub values: BTreeMap<String, String>,
    /// Lines are left out.
    pub parts: Vec<Geometry>,
}

/// Every layer that has geometry.
pub fn read(path: &Path) -> Result<Vec<Features>, String> {
    let (messages, _offline) = (Messages::collect(), Offline::new());
    let file = dataset::open(&dataset::local_name(path), VECTOR | VERBOSE, &DRIVERS)
        .ok_or_else(|| messages.explain("cannot be read as a GeoPackage, a shapefile or GeoJSON"))?;
    let mut layers = Vec::new();
    for mut layer in file.layers().filter(|layer| layer.defn().geom_fields().next().is_some()) {
        let attributes: Vec<String> = layer.defn().fields().map(|field| field.name()).collect();
        // A GeoPackage must name a system, and has two that stand for none.
        let is_defined = |crs: &gdal::spatial_ref::SpatialRef| {
            !crs.is_local() && !crs.name().is_some_and(|name| name.starts_with("Undefined"))
        };
        let (name, crs_wkt) = (layer.name(), layer.spatial_ref().filter(is_defined).and_then(|crs| crs::wkt(&crs)));
        let features = layer.features().map(|feature| read_feature(&feature, &attributes)).collect();
        layers.push(Features { name, crs_wkt, attributes, features });
    }
    match messages.failure() {
        Some(_) => Err(messages.explain("cannot be read whole")),
        None => Ok(layers),
    }
}

fn read_feature(feature: &gdal::vector::Feature, attributes: &[String]) -> Feature {
    let value = |(name, index): (&String, c_int)| {
        // SAFETY: the feature is live and has this field, and the text is copied at once.
        let value = unsafe { text(gdal_sys::OGR_F_GetFieldAsString(feature.c_feature(), index)) };
        (!value.trim().is_empty()).then(|| (name.clone(), value.trim().to_owned()))
    };
    let mut parts = Vec::new();
    // SAFETY: the geometry belongs to the feature; its copy, with arcs made straight, is ours to destroy.
    unsafe {
        let geometry = gdal_sys::OGR_F_GetGeometryRef(feature.c_feature());
        let straight =
            (!geometry.is_null()).then(|| gdal_sys::OGR_G_GetLinearGeometry(geometry, 0.0, std::ptr::null_mut()));
        if let Some(straight) = straight.filter(|straight| !straight.is_null()) {
            add_parts(straight, &mut parts);
            gdal_sys::OGR_G_DestroyGeometry(straight);
        }
    }
    Feature { values: attributes.iter().zip(0..).filter_map(value).collect(), parts }
}

/// # Safety
/// `geometry` is live.
unsafe fn add_parts(geometry: gdal_sys::OGRGeometryH, parts: &mut Vec<Geometry>) {
    use gdal_sys::*;
    unsafe {
        let points = |line| (0..OGR_G_GetPointCount(line)).map(move |at| [OGR_G_GetX(line, at), OGR_G_GetY(line, at)]);
        let members = || (0..OGR_G_GetGeometryCount(geometry)).map(|at| OGR_G_GetGeometryRef(geometry, at));
        match OGR_GT_Flatten(OGR_G_GetGeometryType(geometry)) {
            Kind::wkbPoint => parts.extend(points(geometry).map(Geometry::Point)),
            Kind::wkbPolygon => parts.push(Geometry::Polygon(members().map(|ring| points(ring).collect()).collect())),
            Kind::wkbMultiPoint | Kind::wkbMultiPolygon | Kind::wkbGeometryCollection => {
                members().for_each(|member| add_parts(member, parts))
            }
            _ => {}
        }
    }
}

/// Has `make` write the first of `names` in a temporary folder, and gives the bytes of them all.
fn made<const N: usize>(
    names: [&str; N],
    make: impl FnOnce(&Path) -> gdal::errors::Result<()>,
) -> Result<[Vec<u8>; N], String> {
    let messages = Messages::collect();
    let unwritable = |cause: &dyn std::fmt::Display| format!("cannot be written ({cause})");
    let folder = tempfile::tempdir().map_err(|error| unwritable(&error))?;
    let outcome = make(&folder.path().join(names[0]));
    if let Some(cause) = messages.failure().or(outcome.err().map(|error| error.to_string())) {
        return Err(unwritable(&cause));
    }
    let mut files = names.map(|_| Vec::new());
    for (file, name) in files.iter_mut().zip(names) {
        *file = std::fs::read(folder.path().join(name)).map_err(|error| unwritable(&error))?;
    }
    Ok(files)
}
