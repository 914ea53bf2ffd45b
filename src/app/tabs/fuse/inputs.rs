//! What each input is: its size, the size of its pixels, and its coordinate system.

use crate::app::figure::ground::{length_text, pixel_metres};
use crate::app::job::Derived;
use crate::app::text::short;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_io as io;
use ringfuse_io::Input;
use ringfuse_io::store::Digest;
use std::sync::Arc;

pub struct Summary {
    /// For the sidebar.
    pub line: String,
    /// For a tooltip.
    pub details: String,
}

/// Of one input as its file has it, before it is cut or warped.
#[derive(Default)]
pub struct Facts(Derived<(Option<Input>, Vec<Digest>), Summary>);

impl Facts {
    /// With no input, of the sample. A change of `contents` has the file read again.
    pub fn of(&mut self, ctx: &egui::Context, input: Option<&Input>, contents: &[Digest]) -> Option<Arc<Summary>> {
        self.0.get(ctx, (input.cloned(), contents.to_vec()), |(input, _), _| match input {
            Some(input) => Ok(summary(io::open(input)?.header())),
            None => Ok(summary(ringfuse_core::sample()?.header())),
        })
    }
}

fn summary(header: &Header) -> Summary {
    let pixel = |georef: &ringfuse_core::Georef| {
        let units = || format!("{} in map units", short(georef.map_from_pixel[1].hypot(georef.map_from_pixel[4])));
        pixel_metres(georef).map_or_else(units, length_text)
    };
    let (place, short_place) = match &header.georef {
        None => ("no map grid".into(), "no map grid".into()),
        Some(georef) => {
            let crs = io::crs_name(georef).unwrap_or("no CRS".into());
            let code = crs.strip_suffix(')').and_then(|crs| crs.rsplit_once('(')).map_or(&*crs, |(_, code)| code);
            (format!("pixels of {}, {crs}", pixel(georef)), format!("{}, {code}", pixel(georef)))
        }
    };
    let (Header { width, height, format, .. }, bands) = (header, header.bands.len());
    let details = format!("{width} columns, {height} rows and {bands} bands; {format}\n{place}");
    Summary { line: format!("{}, {short_place}", header.shape_text()), details }
}
