//! The CF conventions: packed and missing values, coordinates and grid mappings.

use super::layout::Layout;
use super::{Variable, swath};
use crate::fields::number_list;
use crate::fill::NETCDF_FILL;
use crate::gdal::{MultiArray, epsg_wkt, wgs84_wkt};
use crate::physical::Physical;
use crate::squashed;
use ringfuse_core::Georef;
use ringfuse_core::cube::MapUnit;
use std::ops::RangeInclusive;

/// How far a coordinate may lie from an even spacing, as a share of the step.
const UNEVENNESS: f64 = 0.1;

fn one(array: &MultiArray, name: &str) -> Option<f64> {
    array.attribute(name)?.first().copied()
}

pub(super) fn physical(array: &MultiArray) -> Physical {
    let declared = array.nodata().or(one(array, "_FillValue")).or(one(array, "missing_value"));
    Physical {
        // xarray declares NaN for every float, which says nothing of the data.
        nodata: declared.filter(|nodata| !nodata.is_nan()),
        gain: one(array, "scale_factor").filter(|gain| gain.is_normal()).unwrap_or(1.0),
        offset: one(array, "add_offset").unwrap_or(0.0),
    }
}

/// The ways to mark a stored number as missing, beyond one nodata value.
pub(super) struct Missing {
    values: Vec<f32>,
    valid: RangeInclusive<f32>,
}

impl Missing {
    pub fn of(array: &MultiArray) -> Option<Self> {
        let unwritten = match &*array.number {
            _ if array.format != "netCDF" || array.nodata().is_some() && one(array, "missing_value").is_none() => None,
            _ if one(array, "_FillValue").is_some() => None,
            "int16" => Some(-f32::from(i16::MAX)),
            "uint16" => Some(f32::from(u16::MAX)),
            "int32" => Some(-i32::MAX as f32),
            "uint32" => Some(u32::MAX as f32),
            "float32" | "float64" => Some(NETCDF_FILL),
            _ => None,
        };
        let listed = ["_FillValue", "missing_value"].iter().filter_map(|name| array.attribute(name)).flatten();
        let values: Vec<f32> = listed.map(|value| value as f32).chain(unwritten).collect();

        let Physical { gain, offset, .. } = physical(array);
        let limit = |name: &str, at: usize| Some((*array.attribute(name)?.get(at)?, array.attribute_is_float(name)));
        let limits = [(0, "valid_min"), (1, "valid_max")].map(|(at, name)| limit("valid_range", at).or(limit(name, 0)));
        // Limits are meant to be packed like the data. As floats that the integers can reach, they are physical.
        let packed = |value: f64| ((value - offset) / gain).round();
        let reach =
            array.number.split_once("int").and_then(|(_, bits)| bits.parse().ok()).map_or(0.0, |bits| 2f64.powi(bits));
        let is_physical =
            gain > 0.0 && limits.iter().flatten().all(|&(value, is_float)| is_float && packed(value).abs() < reach);
        let [low, high] =
            limits.map(|limit| limit.map(|(value, _)| if is_physical { packed(value) } else { value } as f32));
        let valid =
            Some(low.unwrap_or(f32::MIN)..=high.unwrap_or(f32::MAX)).filter(|valid| valid.start() < valid.end());
        (!values.is_empty() || low.or(high).is_some())
            .then(|| Self { values, valid: valid.unwrap_or(f32::MIN..=f32::MAX) })
    }

    pub fn remove(&self, stored: &mut [f32]) {
        for value in stored.iter_mut().filter(|value| !self.valid.contains(value) || self.values.contains(value)) {
            *value = f32::NAN;
        }
    }
}

/// The grid of the rows and columns as they are stored.
pub(super) fn grid(cube: &Variable, all: &[Variable], layout: &Layout) -> Option<Georef> {
    let array = cube.array()?;
    let named = cube.text("grid_mapping").unwrap_or_default();
    // The long form is `crs: x y`. Some writers leave the attribute out.
    let is_named = |one: &&Variable| named.split([':', ' ']).next() == Some(one.short_name());
    let wkt_in = |one: &Variable| ["crs_wkt", "spatial_ref", "esri_pe_string"].iter().find_map(|key| one.text(key));
    let is_in_degrees = layout.steps[1].is_some_and(|(axis, _)| {
        array.coordinates(axis).is_some_and(|(values, unit)| {
            values.iter().all(|value| value.abs() <= 90.0) && swath::means_latitude(&cube.axis_names[axis], &unit)
        })
    });
    let scalars = || all.iter().filter(|one| one.count() == 1);
    let mapping = scalars()
        .find(is_named)
        .or_else(|| scalars().find(|one| named.is_empty() && !is_in_degrees && wkt_in(one).is_some()));
    let by_code = || epsg_wkt(mapping?.text("epsg_code")?.rsplit(':').next()?.trim().parse().ok()?);
    let crs_wkt = mapping.and_then(wkt_in).or_else(|| array.stored.crs_wkt()).or_else(by_code);

    let along = |step: Option<(usize, u64)>| {
        let (values, unit) = array.coordinates(step?.0)?;
        let metres = match &*squashed(&unit) {
            "km" | "kilometer" | "kilometers" | "kilometre" | "kilometres" => Some(1e3),
            "m" | "meter" | "meters" | "metre" | "metres" => Some(1.0),
            // A geostationary imager's scan angles.
            "rad" | "radian" | "radians" => mapping.and_then(|one| one.numbers("perspective_point_height")?.pop()),
            _ => None,
        };
        let scale = match (metres, crs_wkt.as_deref().map(MapUnit::of_wkt)) {
            (Some(own), Some(MapUnit::Length(crs))) => own / crs,
            _ => 1.0,
        };
        Some(even_spacing(&values)?.map(|value| value * scale))
    };
    let Some(([y, high], [x, wide])) = along(layout.steps[1]).zip(along(layout.steps[2])) else {
        let terms = number_list(&mapping?.text("GeoTransform")?).ok()?;
        return Some(Georef::new(terms.try_into().ok()?, crs_wkt));
    };
    let crs_wkt = crs_wkt.or_else(|| is_in_degrees.then(wgs84_wkt)?);
    Some(Georef::new([x - wide / 2.0, wide, 0.0, y - high / 2.0, 0.0, high], crs_wkt))
}

/// The first coordinate and the step to the next, if they are evenly spaced and more than a count.
fn even_spacing(values: &[f64]) -> Option<[f64; 2]> {
    let &[first, .., last] = values else { return None };
    let step = (last - first) / (values.len() - 1) as f64;
    let is_even = |(at, value): (usize, &f64)| (value - first - at as f64 * step).abs() < UNEVENNESS * step.abs();
    let is_count = step == 1.0 && first.abs() <= 1.0;
    (values.iter().enumerate().all(is_even) && !is_count).then_some([first, step])
}
