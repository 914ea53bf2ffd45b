//! `ringfuse score`.

use super::read_args::ReadArgs;
use super::solver_args::parse_size;
use super::terminal::warn;
use ringfuse_core::analysis::{MEASURES, assess, figure};
use ringfuse_core::cube::{Cropped, Header, Raster};
use ringfuse_core::{Result, Scores, Stop, Window, updated};
use ringfuse_io as io;
use ringfuse_io::Input;
use serde_json::Value;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
pub struct Args {
    /// The true sharp cube
    #[arg(long, value_name = "FILE")]
    reference: PathBuf,
    /// The cube to measure
    #[arg(long, value_name = "FILE")]
    fused: PathBuf,
    /// Fine pixels to a coarse one, for ERGAS
    #[arg(long, value_name = "N", value_parser = parse_size)]
    ratio: f64,
    /// The peak for PSNR and SSIM [default: the reference's maximum]
    #[arg(long, value_name = "X", value_parser = parse_size)]
    peak: Option<f64>,
    /// Print JSON; a measure that is infinite or not defined is null
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: ReadArgs,
    /// As --variable, for the fused cube
    #[arg(long, value_name = "NAME")]
    fused_variable: Option<String>,
    /// As --axes, for the fused cube
    #[arg(long, value_name = "ORDER")]
    fused_axes: Option<ringfuse_io::AxisOrder>,
}

pub fn run(args: Args) -> Result<String> {
    let fused = updated!(Input { variable: args.fused_variable, axes: args.fused_axes, ..Input::new(&args.fused) });
    let (reference, fused) = (io::open(&args.read.input(&args.reference))?, io::open(&fused)?);
    let reference = under(reference, fused.header());
    let scores = assess(&*reference, &*fused, args.ratio, args.peak, &Stop::default())?.scores;
    Ok(if args.json { format!("{:#}\n", as_json(&scores)) } else { line(&scores) + "\n" })
}

/// The part of the reference that lies under `fused`, if both are on one map grid; otherwise all of it.
fn under(reference: Arc<dyn Raster>, fused: &Header) -> Arc<dyn Raster> {
    let truth = reference.header();
    let (Some(theirs), Some(ours)) = (&truth.georef, &fused.georef) else { return reference };
    let size = [fused.width, fused.height].map(|size| size as f64);
    let [start, end] = [[0.0; 2], size].map(|[col, row]| theirs.pixel_position(ours.map_position(col, row)));
    let is_on_grid = |axis: usize| {
        let whole = start[axis].round().max(0.0);
        (start[axis] - whole).abs() < 0.01 && (end[axis] - whole - size[axis]).abs() < 0.01
    };
    let window = Window { col: start[0].round() as usize, row: start[1].round() as usize, ..fused.whole() };
    let is_inside = || end[0].round() <= truth.width as f64 && end[1].round() <= truth.height as f64;
    if io::same_crs(theirs, ours) && is_on_grid(0) && is_on_grid(1) && is_inside() {
        return Cropped::share(reference.clone(), window, &truth.bands);
    }
    warn(&[format!("{} and {} lie differently on the map, but are compared pixel by pixel", truth.name, fused.name)]);
    reference
}

pub fn line(scores: &Scores) -> String {
    MEASURES
        .iter()
        .map(|measure| format!("{} {}", measure.name, figure((measure.of)(scores))))
        .collect::<Vec<_>>()
        .join("  ")
}

pub fn as_json(scores: &Scores) -> Value {
    MEASURES.iter().map(|measure| (measure.name.to_lowercase(), (measure.of)(scores))).collect()
}
