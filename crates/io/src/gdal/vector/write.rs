//! Shapes as the bytes of a vector file.

use super::made;
use crate::shape::{Geometry, Layer, Space};
use gdal::DriverManager;
use gdal::spatial_ref::{AxisMappingStrategy, SpatialRef};
use gdal::vector::{Feature, LayerAccess, LayerOptions, OGRFieldType};
use ringfuse_core::Class;

/// A GeoPackage in the layer's CRS, or else GeoJSON, whose standard asks for longitudes and latitudes.
pub(crate) fn file_bytes(package: bool, classes: &[Class], layer: &Layer) -> Result<Vec<u8>, String> {
    let (driver, name) = if package { ("GPKG", "classes.gpkg") } else { ("GeoJSON", "classes.geojson") };
    let [bytes] = made([name], |path| {
        let mut crs = if let Space::Map(Some(wkt)) = &layer.space { Some(SpatialRef::from_wkt(wkt)?) } else { None };
        crs.iter_mut().for_each(|crs| crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder));
        let options = (!package && crs.is_some()).then_some(&["RFC7946=YES", "COORDINATE_PRECISION=10"][..]);
        let mut file = DriverManager::get_driver_by_name(driver)?.create_vector_only(path)?;
        let target =
            file.create_layer(LayerOptions { name: "classes", srs: crs.as_ref(), options, ..Default::default() })?;
        target.create_defn_fields(&[("class", OGRFieldType::OFTString), ("colour", OGRFieldType::OFTString)])?;
        for shape in &layer.shapes {
            let Class { name, colour: [red, green, blue], .. } = &classes[shape.class];
            let mut feature = Feature::new(target.defn())?;
            feature.set_geometry(gdal::vector::Geometry::from_wkt(&wkt(&shape.geometry))?)?;
            feature.set_field_string(0, &name.replace(char::is_control, " "))?;
            feature.set_field_string(1, &format!("#{red:02x}{green:02x}{blue:02x}"))?;
            feature.create(&target)?;
        }
        Ok(())
    })?;
    Ok(bytes)
}

fn wkt(geometry: &Geometry) -> String {
    let closed = |ring: &Vec<[f64; 2]>| {
        let corners: Vec<String> = ring.iter().chain(ring.first()).map(|[x, y]| format!("{x} {y}")).collect();
        format!("({})", corners.join(","))
    };
    match geometry {
        Geometry::Point([x, y]) => format!("POINT ({x} {y})"),
        Geometry::Polygon(rings) => format!("POLYGON ({})", rings.iter().map(closed).collect::<Vec<_>>().join(",")),
    }
}
