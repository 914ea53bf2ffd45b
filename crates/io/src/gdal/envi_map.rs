//! ENVI's map fields, translated by GDAL through a one-pixel cube in memory.

use super::crs::keeps_crs;
use super::{Messages, c_text, crs_name, dataset};
use crate::fields::Fields;
use crate::text::{decode, excerpt, number};
use gdal::vsi;
use ringfuse_core::Georef;
use std::sync::atomic::{AtomicU64, Ordering};

const MAP_KEYS: [&str; 3] = ["map info", "projection info", "coordinate system string"];

/// A stem for files in GDAL's memory, which go when this drops.
struct Scratch(String);

impl Scratch {
    fn new() -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Self(format!("/vsimem/ringfuse-{}", COUNT.fetch_add(1, Ordering::Relaxed)))
    }

    fn file(&self, extension: &str) -> String {
        format!("{}.{extension}", self.0)
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        for extension in ["img", "hdr", "img.aux.xml"] {
            let _ = vsi::unlink_mem_file(self.file(extension));
        }
    }
}

fn map_lines(fields: &Fields) -> String {
    let line = |key: &&str| Some(format!("{key} = {{{}}}\n", fields.text(key)?.replace('\n', " ")));
    MAP_KEYS.iter().filter_map(line).collect()
}

pub(crate) fn georef_from_envi(fields: &Fields, warnings: &mut Vec<String>) -> Result<Option<Georef>, String> {
    let Some(mut items) = fields.names("map info") else { return Ok(None) };
    // GDAL would read a spoilt number as 0.
    if items.len() < 7 || !items[1..7].iter().all(|item| number(item).is_some()) {
        return Err("'map info' lacks its six numbers".into());
    }
    // It also knows `rotation=` and `units=` only in lower case, with no space.
    for item in &mut items {
        if let Some((key, value)) = item.split_once('=') {
            *item = format!("{}={}", key.trim().to_lowercase(), value.trim());
        }
    }
    // GDAL steps from the tie pixel to the corner as if the grid were not rotated, so that step is taken here.
    let tie = [1, 2].map(|at| number(&std::mem::replace(&mut items[at], "1".into())).unwrap_or(1.0) - 1.0);
    let header = format!(
        "ENVI\nsamples = 1\nlines = 1\nbands = 1\ndata type = 1\ninterleave = bsq\n{}map info = {{{}}}\n",
        map_lines(fields).split_once('\n').unwrap_or_default().1,
        items.join(", ")
    );
    let (messages, scratch) = (Messages::collect(), Scratch::new());
    let mut contents = [header.into_bytes(), vec![0; 2]];
    let files = ["hdr", "img"].into_iter().zip(&mut contents);
    let _lent: Vec<_> =
        files.map(|(extension, bytes)| vsi::create_mem_file_from_ref(scratch.file(extension), bytes)).collect();
    let cube = dataset::open(&c_text(scratch.file("img")), dataset::RASTER, &["ENVI"]);
    let georef = dataset::georef(&cube.ok_or("'map info' cannot be understood")?);
    let georef = georef.map(|georef| georef.regridded(tie.map(|pixels| -pixels), [1.0; 2]));
    // After the six numbers come UTM's zone and hemisphere, and then the datum.
    let is_utm = items[0].eq_ignore_ascii_case("utm");
    let datum = items.get(if is_utm { 9 } else { 7 }).filter(|item| !item.contains('='));
    let is_unknown = messages.find(|_, message| message.contains("datum")).is_some() || is_utm && datum.is_none();
    if is_unknown
        && fields.text("coordinate system string").is_none()
        && let Some(assumed) = georef.as_ref().and_then(crs_name)
    {
        let datum = datum.map_or("names no datum".into(), |name| format!("has the unknown datum '{}'", excerpt(name)));
        warnings.push(format!("'map info' {datum}, so {assumed} was assumed; positions may be 100 m or more out"));
    }
    Ok(georef)
}

/// The header lines that place a cube, if ENVI can express its grid.
pub(crate) fn envi_map_fields(georef: &Georef) -> Result<String, String> {
    let (messages, scratch) = (Messages::collect(), Scratch::new());
    let fault = || messages.explain("its georeferencing cannot be written");
    let mut cube = dataset::create("ENVI", &c_text(scratch.file("img")), [1, 1, 1], &[]).ok_or_else(fault)?;
    dataset::set_georef(&mut cube, georef).map_err(|_| fault())?;
    drop(cube);
    let fields = Fields::parse(&vsi::call_on_mem_file_bytes(scratch.file("hdr"), decode).map_err(|_| fault())?)?;

    let kept = georef_from_envi(&fields, &mut Vec::new())?.unwrap_or(Georef::new([0.0, 1.0, 0.0, 0.0, 0.0, 1.0], None));
    let stays = |[col, row]: [f64; 2]| {
        let [kept_col, kept_row] = georef.pixel_position(kept.map_position(col, row));
        (kept_col - col).hypot(kept_row - row) < 0.01
    };
    if ![[0.0, 0.0], [1000.0, 0.0], [0.0, 1000.0]].into_iter().all(stays) {
        return Err("an ENVI header cannot hold this sheared or mirrored grid; write a .tif".into());
    }
    if georef.crs_wkt.is_some() && !keeps_crs(georef, &kept) {
        return Err("an ENVI header cannot hold this coordinate system; write a .tif".into());
    }
    Ok(map_lines(&fields))
}
