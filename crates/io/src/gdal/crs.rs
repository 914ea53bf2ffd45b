//! Coordinate reference systems.

use super::{Messages, text};
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use ringfuse_core::{Error, Georef, Result};

/// WKT 1 where that can express the system, as every tool reads it; otherwise WKT 2.
pub(super) fn wkt(crs: &SpatialRef) -> Option<String> {
    crs.to_wkt().ok().filter(|wkt| !wkt.is_empty()).or_else(|| {
        let (mut wkt, options) = (std::ptr::null_mut(), [c"FORMAT=WKT2".as_ptr(), std::ptr::null()]);
        // SAFETY: the options end in a null, and the result is freed once copied.
        unsafe {
            gdal_sys::OSRExportToWktEx(crs.to_c_hsrs(), &mut wkt, options.as_ptr());
            let copy = text(wkt);
            gdal_sys::VSIFree(wkt.cast());
            (!copy.is_empty()).then_some(copy)
        }
    })
}

pub(crate) fn epsg_wkt(code: u32) -> Option<String> {
    let _quiet = Messages::collect();
    wkt(&SpatialRef::from_epsg(code).ok()?)
}

/// Longitude and latitude on WGS 84.
pub(crate) fn wgs84_wkt() -> Option<String> {
    epsg_wkt(4326)
}

/// A UTM zone on WGS 84.
pub(crate) fn utm_wkt(zone: u32, is_south: bool) -> Option<String> {
    const NORTHERN_CODES: u32 = 32600;
    const SOUTHERN_CODES: u32 = 32700;
    (1..=60).contains(&zone).then(|| epsg_wkt(zone + if is_south { SOUTHERN_CODES } else { NORTHERN_CODES }))?
}

/// ENVI's `map info` gives UTM a zone but no name or code, and other tools want those.
pub(super) fn identified(mut crs: SpatialRef) -> SpatialRef {
    if crs.name().is_some_and(|name| name == "unnamed")
        && crs.auto_identify_epsg().is_ok()
        && let Some(known) = crs.auth_code().ok().and_then(|code| SpatialRef::from_epsg(code as u32).ok())
        && known.linear_units() == crs.linear_units()
    {
        return known;
    }
    crs
}

fn parse(georef: &Georef) -> Option<SpatialRef> {
    let mut crs = SpatialRef::from_wkt(georef.crs_wkt.as_ref()?).ok()?;
    crs.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Some(crs)
}

/// Whether map coordinates mean the same in both. A cube with no CRS is taken to share the other's.
pub fn same_crs(a: &Georef, b: &Georef) -> bool {
    if a.crs_wkt.is_none() || b.crs_wkt.is_none() || a.crs_wkt == b.crs_wkt {
        return true;
    }
    let _quiet = Messages::collect();
    if parse(a).zip(parse(b)).is_some_and(|(a, b)| a == b) {
        return true;
    }
    // One system has many spellings, ENVI's among them; what counts is that no point moves.
    let before = [[0.0, 0.0], [100.0, 0.0], [0.0, 100.0]].map(|[col, row]| a.map_position(col, row));
    let mut after = before;
    let stays = |(&before, &after)| {
        let ([col, row], [moved_col, moved_row]) = (a.pixel_position(before), a.pixel_position(after));
        (col - moved_col).hypot(row - moved_row) < 1e-4
    };
    reproject_points(a, b, &mut after).is_ok() && before.iter().zip(&after).all(stays)
}

/// Whether `copy` has the system of `original` after passing through a poorer notation.
pub(super) fn keeps_crs(original: &Georef, copy: &Georef) -> bool {
    let _quiet = Messages::collect();
    let [Some(own), Some(kept)] = [original, copy].map(|georef| Some(parse(georef)?.to_proj4().unwrap_or_default()))
    else {
        return false;
    };
    // A geostationary imager's sweep axis moves nothing near the point under it.
    let sweeps_alike = own.contains("+sweep=x") == kept.contains("+sweep=x");
    own == kept && !own.is_empty() || sweeps_alike && same_crs(original, copy)
}

/// Such as `WGS 84 / UTM zone 33N (EPSG:32633)`.
pub fn crs_name(georef: &Georef) -> Option<String> {
    georef.crs_wkt.as_ref()?;
    let _quiet = Messages::collect();
    let crs = parse(georef)?;
    let name = crs.name()?;
    Some(crs.authority().map_or(name.clone(), |code| format!("{name} ({code})")))
}

/// Moves `[x, y]` map positions from one CRS to the other.
pub fn reproject_points(from: &Georef, to: &Georef, points: &mut [[f64; 2]]) -> Result<()> {
    if from.crs_wkt.is_none() || to.crs_wkt.is_none() || from.crs_wkt == to.crs_wkt || points.is_empty() {
        return Ok(());
    }
    let _quiet = Messages::collect();
    let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = points.iter().map(|&[x, y]| (x, y)).unzip();
    let transform = parse(from).zip(parse(to)).and_then(|(from, to)| CoordTransform::new(&from, &to).ok());
    let moved = transform.is_some_and(|transform| transform.transform_coords(&mut xs, &mut ys, &mut []).is_ok());
    if !moved || !xs.iter().chain(&ys).all(|value| value.is_finite()) {
        let [from, to] = [from, to].map(|georef| crs_name(georef).unwrap_or("an unreadable CRS".into()));
        return Err(Error::invalid(format!("positions in {from} cannot be converted to {to}; check both files' CRS")));
    }
    points.iter_mut().zip(xs.into_iter().zip(ys)).for_each(|(point, (x, y))| *point = [x, y]);
    Ok(())
}
