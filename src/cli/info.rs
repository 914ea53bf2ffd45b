//! `ringfuse info`: what a file holds, and anything doubtful about it.

use super::read_args::ReadArgs;
use ringfuse_core::cube::{Geolocation, Header, MapPoints};
use ringfuse_core::{Band, Error, Georef, Result, Window};
use ringfuse_io as io;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The cube: GeoTIFF, ENVI, MATLAB, NumPy, netCDF, HDF5, Zarr, VRT, a product, a folder with an image for each band, or an archive of any
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Also print this pixel's spectrum, counting from 0 at the top left
    #[arg(long, value_name = "COL,ROW", value_parser = parse_pixel)]
    pixel: Option<[usize; 2]>,
    #[command(flatten)]
    read: ReadArgs,
}

fn parse_pixel(text: &str) -> Result<[usize; 2], &'static str> {
    let pixel = text.split_once(',').and_then(|(col, row)| Some([col.trim().parse().ok()?, row.trim().parse().ok()?]));
    pixel.ok_or("write COL,ROW in whole pixels, counting from 0")
}

pub fn run(args: Args) -> Result<String> {
    let Args { file, json, pixel, read } = args;
    let raster = io::open(&read.input(&file))?;
    let header = raster.header();
    let read_pixel = |[col, row]: [usize; 2]| {
        let Header { name, width, height, .. } = header;
        if col >= *width || row >= *height {
            return Err(Error::file(
                name,
                format!("pixel {col},{row} is outside its {width}×{height} pixels, counted from 0"),
            ));
        }
        Ok(raster.read(Window { col, row, width: 1, height: 1 })?.into_iter().collect::<Vec<f32>>())
    };
    let spectrum = pixel.map(read_pixel).transpose()?;
    Ok(if json { as_json(header, spectrum) } else { as_text(header, spectrum) } + "\n")
}

fn bad_bands(header: &Header) -> Vec<usize> {
    (0..header.bands.len()).filter(|&band| header.bands[band].bad).collect()
}

fn as_json(header: &Header, spectrum: Option<Vec<f32>>) -> String {
    fn listed<T>(header: &Header, value: impl Fn(&Band) -> Option<T>) -> Option<Vec<Option<T>>> {
        Some(header.bands.iter().map(value).collect::<Vec<_>>()).filter(|values| values.iter().any(Option::is_some))
    }
    let mut report = json!({
        "file": header.name,
        "format": header.format,
        "width": header.width,
        "height": header.height,
        "bands": header.bands.len(),
        "wavelengths_nm": listed(header, |band| band.wavelength_nm),
        "wavelength_source": header.wavelength_source,
        "fwhm_nm": listed(header, |band| band.fwhm_nm),
        "band_names": listed(header, |band| band.name.clone()),
        "bad_bands": bad_bands(header).iter().map(|band| band + 1).collect::<Vec<_>>(),
        "unit": header.shared_label(|band| &band.unit),
        "acquired": header.shared_label(|band| &band.acquired),
        "crs": crs_name(header),
        "geotransform": header.georef.as_ref().map(|georef| georef.map_from_pixel),
        "geolocation": header.geolocation.as_deref().map(geolocation_json),
        "rpc": header.rpc.as_deref(),
        "description": header.description,
        "warnings": header.warnings,
    });
    if let Some(spectrum) = spectrum {
        // By way of text, so that 0.1 is not widened to 0.10000000149. NaN becomes null.
        report["spectrum"] = spectrum.iter().map(|value| json!(value.to_string().parse::<f64>().ok())).collect();
    }
    report.to_string()
}

fn as_text(header: &Header, spectrum: Option<Vec<f32>>) -> String {
    let centres = || header.bands.iter().filter_map(|band| band.wavelength_nm);
    let wavelengths = match (centres().reduce(f64::min), centres().reduce(f64::max), &header.wavelength_source) {
        (Some(low), Some(high), Some(source)) => format!("{low:.1} to {high:.1} nm, from {source}"),
        _ => "none".into(),
    };
    let bad = Some(ringfuse_core::text::band_list(&bad_bands(header))).filter(|list| !list.is_empty());
    let mut facts = vec![
        ("File", header.name.clone()),
        ("Format", header.format.clone()),
        ("Size", format!("{} (columns × rows × bands)", header.shape_text())),
        ("Wavelengths", wavelengths),
        ("Bad bands", bad.unwrap_or("none".into())),
        ("CRS", crs_name(header).unwrap_or("none".into())),
    ];
    facts.extend(header.shared_label(|band| &band.unit).map(|unit| ("Unit", unit.into())));
    facts.extend(header.shared_label(|band| &band.acquired).map(|time| ("Acquired", time.into())));
    facts.extend(header.georef.as_ref().map(|georef| ("Grid", grid_text(georef))));
    facts.extend(header.geolocation.as_deref().map(|geolocation| ("Geolocation", geolocation_text(geolocation))));
    facts.extend(header.rpc.iter().map(|rpc| ("RPCs", format!("about ({}, {})", rpc.offsets[3], rpc.offsets[2]))));
    facts.extend(
        header.description.iter().map(|text| ("Description", text.split_whitespace().collect::<Vec<_>>().join(" "))),
    );
    facts.extend(header.warnings.iter().map(|warning| ("Warning", warning.clone())));
    let mut lines: Vec<String> = facts.iter().map(|(label, text)| format!("{label:<12} {text}")).collect();
    if let Some(spectrum) = spectrum {
        lines.push(format!("\n{:>5} {:>9}  Value", "Band", "nm"));
        for (index, (band, value)) in header.bands.iter().zip(spectrum).enumerate() {
            let nm = band.wavelength_nm.map_or("-".into(), |nm| format!("{nm:.2}"));
            let value = if value.is_nan() { "nodata".into() } else { value.to_string() };
            lines.push(format!("{:>5} {nm:>9}  {value}{}", index + 1, if band.bad { " (bad band)" } else { "" }));
        }
    }
    lines.join("\n")
}

fn grid_text(georef: &Georef) -> String {
    let t = georef.map_from_pixel;
    let [x, y, wide, high] = [t[0], t[3], t[1].hypot(t[4]), t[2].hypot(t[5])].map(|value| (value * 1e8).round() / 1e8);
    let degrees = t[4].atan2(t[1]).to_degrees();
    let rotation = if degrees.abs() > 1e-6 { format!(", rotated {degrees:.2}°") } else { String::new() };
    format!("pixels of {wide} × {high} from ({x}, {y}){rotation}")
}

fn crs_name(header: &Header) -> Option<String> {
    let of_points = || Some(Georef::new([0.0; 6], header.geolocation.as_ref()?.crs_wkt.clone()));
    io::crs_name(&header.georef.clone().or_else(of_points)?)
}

/// How many positions are known, and `[west, south, east, north]` of them.
fn extent(geolocation: &Geolocation) -> (usize, [f64; 4]) {
    let grow = |(count, [west, south, east, north]): (usize, [f64; 4]), [x, y]: [f64; 2]| {
        (count + usize::from(!x.is_nan()), [west.min(x), south.min(y), east.max(x), north.max(y)])
    };
    match &geolocation.points {
        MapPoints::EachPixel(positions) => positions.iter().copied().fold((0, [f64::NAN; 4]), grow),
        MapPoints::Control(points) => points.iter().map(|point| point.map).fold((0, [f64::NAN; 4]), grow),
    }
}

fn geolocation_json(geolocation: &Geolocation) -> serde_json::Value {
    let (points, bounds) = extent(geolocation);
    // Each as its column, row, x and y.
    let (kind, first) = match &geolocation.points {
        MapPoints::EachPixel(positions) => {
            let mut known = positions.indexed_iter().filter(|(_, [x, _])| !x.is_nan());
            ("pixels", known.next().map(|((row, col), &map)| [[col as f64 + 0.5, row as f64 + 0.5], map]))
        }
        MapPoints::Control(points) => ("control_points", points.first().map(|point| [point.pixel, point.map])),
    };
    json!({"kind": kind, "points": points, "bounds": bounds, "first": first.map(|point| point.concat())})
}

fn geolocation_text(geolocation: &Geolocation) -> String {
    let (count, bounds) = extent(geolocation);
    let [west, south, east, north] = bounds.map(|value| (value * 1e5).round() / 1e5);
    let kind = match geolocation.points {
        MapPoints::EachPixel(_) => "pixels with a position of their own",
        MapPoints::Control(_) => "ground control points",
    };
    format!("{count} {kind}, from ({west}, {south}) to ({east}, {north})")
}
