//! NEON's airborne reflectance, in HDF5 with ENVI's map fields as text.

use super::{Product, open_file_named};
use crate::arrays::{ArrayFile, Variable};
use crate::fields::Fields;
use crate::gdal::{epsg_wkt, georef_from_envi};
use crate::source::Source;
use crate::text::number;
use crate::{AxisOrder, Input};
use ringfuse_core::{Georef, Result};

const CUBE: &str = "Reflectance_Data";
/// The attributes that give the ranges in which water vapour leaves no signal.
const OPAQUE_RANGES: [&str; 2] = ["Band_Window_1_Nanometers", "Band_Window_2_Nanometers"];

pub(super) struct Neon;

impl Product for Neon {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        open_file_named(input, |name| name.starts_with("NEON_") && name.ends_with(".H5"))
    }

    fn open_arrays(&self, file: &ArrayFile) -> Result<Option<Source>> {
        let mut cubes = file.variables.iter().filter(|one| one.short_name() == CUBE && one.shape.len() == 3);
        match (cubes.next(), cubes.next(), &file.input.variable) {
            (Some(cube), None, None) => file.open(cube, file.input.axes.or(Some(AxisOrder::YXB))).map(Some),
            _ => Ok(None),
        }
    }

    fn describe_array(&self, file: &ArrayFile, variable: &Variable, source: &mut Source) {
        let one = |name| variable.numbers(name)?.first().copied();
        // CF multiplies by `scale_factor`; NEON divides by `Scale_Factor`.
        let gain = one("Scale_Factor").map(f64::recip).filter(|gain| gain.is_normal());
        let nodata = one("Data_Ignore_Value");
        for physical in &mut source.physical {
            physical.nodata = nodata.or(physical.nodata);
            physical.gain = gain.filter(|_| !physical.is_scaled()).unwrap_or(physical.gain);
        }
        let header = &mut source.header;
        for range in OPAQUE_RANGES.iter().filter_map(|name| variable.group_numbers(name)) {
            let &[low, high] = &range[..] else { continue };
            let is_inside = |nm: f64| (low..=high).contains(&nm);
            header.bands.iter_mut().for_each(|band| band.bad |= band.wavelength_nm.is_some_and(is_inside));
        }
        let Some(map_info) = file.text("Coordinate_System/Map_Info") else { return };
        let code = file.text("Coordinate_System/EPSG Code").and_then(|code| number(&code));
        match georef_from_envi(&Fields::from_items(&[("map info".into(), map_info)]), &mut header.warnings) {
            Ok(georef) => {
                let named = |own: Georef| {
                    Georef::new(own.map_from_pixel, code.and_then(|code| epsg_wkt(code as u32)).or(own.crs_wkt))
                };
                (header.georef, header.geolocation) = (georef.map(named), None);
            }
            Err(cause) => header.warnings.push(format!("{cause}; the cube has no place on the map")),
        }
    }
}
