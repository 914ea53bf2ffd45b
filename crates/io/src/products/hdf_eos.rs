//! HDF-EOS 5 grids, such as Tanager's, whose place is in a block of text.

use super::Product;
use crate::arrays::{ArrayFile, Variable};
use crate::fields::{Fields, number_list};
use crate::gdal::{epsg_wkt, utm_wkt, wgs84_wkt};
use crate::source::Source;
use ringfuse_core::Georef;

/// GCTP's code for the WGS 84 ellipsoid.
const WGS84_SPHERE: f64 = 12.0;

pub(super) struct HdfEos;

impl Product for HdfEos {
    fn describe_array(&self, file: &ArrayFile, variable: &Variable, source: &mut Source) {
        let Some((grid, _)) = variable.name.strip_prefix("HDFEOS/GRIDS/").and_then(|rest| rest.split_once('/')) else {
            return;
        };
        let header = &mut source.header;
        if header.georef.as_ref().is_some_and(|georef| georef.crs_wkt.is_some()) {
            return;
        }
        let text = file.text("StructMetadata.0").unwrap_or_default();
        let block = text.split("GridName=").find(|block| block.starts_with(&format!("\"{grid}\"")));
        let fields = block.and_then(|block| Fields::parse(block).ok()).unwrap_or_default();
        match place(&fields, [header.width as f64, header.height as f64]) {
            Some(mut georef) => {
                let code = variable.group_numbers("epsg_code").and_then(|code| epsg_wkt(*code.first()? as u32));
                georef.crs_wkt = code.or(georef.crs_wkt);
                if georef.crs_wkt.is_none() {
                    header.warnings.push("the grid's projection is not one that is known, so it has no CRS".into());
                }
                (header.georef, header.geolocation) = (Some(georef), None);
            }
            None if header.georef.is_some() || header.geolocation.is_some() => {}
            None => header.warnings.push(format!("no corners are given for a grid {grid} of this size")),
        }
    }
}

fn place(fields: &Fields, [width, height]: [f64; 2]) -> Option<Georef> {
    let one = |key| fields.number(key).ok().flatten();
    let list = |key| number_list(fields.text(key)?.trim_matches(['(', ')'])).ok();
    if one("xdim").is_some_and(|cols| cols != width) || one("ydim").is_some_and(|rows| rows != height) {
        return None;
    }
    let projection = fields.word("projection").unwrap_or_default();
    let projection = projection.rsplit('_').next().unwrap_or_default();
    let corner = |key| {
        let corner: [f64; 2] = list(key)?.try_into().ok()?;
        Some(if projection == "geo" { corner.map(unpacked_degrees) } else { corner })
    };
    let ([west, north], [east, south]) = (corner("upperleftpointmtrs")?, corner("lowerrightmtrs")?);
    let crs_wkt = match projection {
        "geo" => wgs84_wkt(),
        "utm" if one("spherecode").is_none_or(|code| code == WGS84_SPHERE) => {
            one("zonecode").and_then(|zone| utm_wkt(zone.abs() as u32, zone < 0.0))
        }
        "snsoid" => list("projparams").and_then(|terms| Some(sinusoidal_wkt(*terms.first()?))),
        _ => None,
    };
    let grid = [west, (east - west) / width, 0.0, north, 0.0, (south - north) / height];
    (grid[1].is_normal() && grid[5].is_normal()).then(|| Georef::new(grid, crs_wkt))
}

/// From `DDDMMMSSS.SS`.
fn unpacked_degrees(packed: f64) -> f64 {
    (packed / 1e6).trunc() + (packed % 1e6 / 1e3).trunc() / 60.0 + packed % 1e3 / 3600.0
}

fn sinusoidal_wkt(radius_metres: f64) -> String {
    format!(
        r#"PROJCS["Sinusoidal",GEOGCS["Sphere",DATUM["Sphere",SPHEROID["Sphere",{radius_metres},0]],PRIMEM["Greenwich",0],{}"#,
        r#"UNIT["degree",0.0174532925199433]],PROJECTION["Sinusoidal"],UNIT["metre",1]]"#
    )
}
