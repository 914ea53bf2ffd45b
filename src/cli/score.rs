//! `ringfuse score`.

use super::read_args::ReadArgs;
use super::solver_args::parse_size;
use super::terminal::warn;
use ringfuse_core::analysis::{MEASURES, assess, figure, part_under};
use ringfuse_core::{Result, Scores, Stop, json, updated};
use ringfuse_io as io;
use ringfuse_io::Input;
use std::path::PathBuf;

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
    let mut warnings = Vec::new();
    let reference = part_under(reference, fused.header(), &io::Files, &mut warnings);
    warn(&warnings);
    let scores = assess(&*reference, &*fused, args.ratio, args.peak, &Stop::default())?.scores;
    Ok(if args.json { format!("{:#}\n", json::scores(&scores)) } else { line(&scores) + "\n" })
}

pub fn line(scores: &Scores) -> String {
    MEASURES
        .iter()
        .map(|measure| format!("{} {}", measure.name, figure((measure.of)(scores))))
        .collect::<Vec<_>>()
        .join("  ")
}
