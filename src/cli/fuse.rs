//! `ringfuse fuse`.

use super::data_args::{DataArgs, load};
use super::solver_args::{SolverArgs, method_parser};
use super::{score, terminal};
use ringfuse_core::analysis::figure;
use ringfuse_core::run::{Layer, Request};
use ringfuse_core::{Check, Ending, Method, Progress, Report, Result, Scene, Scores, Settings, Stop};
use ringfuse_io as io;
use ringfuse_io::{Input, Output};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The fused cube: .tif, ENVI (.img, .dat, .bsq, .hdr), or .ring for its factors
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
    /// Also write each value's standard error, as a cube like the result
    #[arg(long, value_name = "FILE")]
    uncertainty: Option<PathBuf>,
    /// Also write a map of flags: 1 the images disagree, 2 the MSI is saturated, 4 the HSI was repaired, 8 nodata, 16 the method fell back
    #[arg(long, value_name = "FILE")]
    quality: Option<PathBuf>,
    /// Also check at reduced resolution: degrade both inputs, fuse them, and score that and interpolation against the HSI
    #[arg(long)]
    check: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// The method
    #[arg(long, value_name = "NAME", value_parser = method_parser(), ignore_case = true, default_value_t)]
    method: Method,
    /// Start from these settings, which other flags then change. `paper` is NCTRF as the paper prints it
    #[arg(long, value_name = "NAME", value_parser = ["paper"], conflicts_with = "method")]
    preset: Option<String>,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    storing: super::output_args::OutputArgs,
}

pub fn run(mut args: Args) -> Result<String> {
    let (mut settings, stop) = (args.solver.settings(args.method), Stop::default());
    if args.preset.is_some() {
        settings = settings.over_printed();
        args.method = settings.method;
    }
    settings.check()?;
    let scene = load(&args.data.recipe()?)?;
    let encoding = args.storing.encoding();
    let output = match Output::new(&args.output, &scene.header().files, args.overwrite)? {
        Output::Cube(destination) => Output::Cube(destination.encoded(encoding)?),
        Output::Ring(destination) => Output::Ring(destination.encoded(encoding)?),
    };
    let layers = layers(&args, &scene, &output)?;
    let reduced = args.check.then(|| scene.reduced()).transpose()?;

    let bar = terminal::progress_bar(1000);
    bar.set_message("starting");
    let show = |progress: Progress| {
        if let Some(errors) = progress.so_far.report().history.last() {
            let truth = errors.reference_rmse.map_or(String::new(), |rmse| format!(", reference {}", figure(rmse)));
            bar.set_message(format!("RMSE: HSI {}, MSI {}{truth}", figure(errors.hsi_rmse), figure(errors.msi_rmse)));
        }
        bar.set_position((1000.0 * progress.fraction) as u64);
    };
    let request = if bar.is_hidden() { Request::new(&stop) } else { Request::new(&stop).observed(&show) };
    let report = output.fuse(&scene, &settings, &layers, request)?;
    bar.set_message("scoring");
    let written = scene.aligned.reference.as_ref().map(|_| io::open(&Input::new(&args.output))).transpose()?;
    let scores =
        written.map(|fused| scene.assess(&*fused, &stop)).transpose()?.flatten().map(|assessment| assessment.scores);
    let check = reduced.map(|reduced| scene.check_run(&reduced, &settings, None, &stop)).transpose()?;
    drop(bar);
    terminal::warn(&report.warnings);
    Ok(if args.json {
        format!("{:#}\n", as_json(&args, &scene, &report, scores, check))
    } else {
        as_text(&args, &settings, &scene, &report, scores, check)
    })
}

/// The files to write beside the result.
fn layers(args: &Args, scene: &Scene, output: &Output) -> Result<Vec<(Layer, io::Destination)>> {
    let (Output::Cube(result) | Output::Ring(result)) = output;
    let files = |destination: &io::Destination| destination.files().into_iter().flat_map(std::path::absolute);
    let (mut layers, mut taken) = (Vec::new(), Vec::from_iter(files(result)));
    for (layer, path) in [(Layer::Uncertainty, &args.uncertainty), (Layer::Quality, &args.quality)] {
        let Some(path) = path else { continue };
        // Scaling would spoil the flags.
        let encoding =
            io::Encoding { int16: args.storing.encoding().int16 && layer != Layer::Quality, ..args.storing.encoding() };
        let destination = io::Destination::cube(path, &scene.header().files, args.overwrite)?.encoded(encoding)?;
        if files(&destination).any(|file| taken.contains(&file)) {
            return Err(ringfuse_core::Error::file(path, "is named for two outputs; give each a name of its own"));
        }
        taken.extend(files(&destination));
        layers.push((layer, destination));
    }
    Ok(layers)
}

fn as_text(
    args: &Args,
    settings: &Settings,
    scene: &Scene,
    report: &Report,
    scores: Option<Scores>,
    check: Option<Check>,
) -> String {
    let mut lines = vec![("wrote", format!("{} ({})", args.output.display(), scene.header().shape_text()))];
    lines.extend([&args.uncertainty, &args.quality].into_iter().flatten().map(|path| ("", path.display().to_string())));
    let tiles = if report.tiles > 1 { format!(", {} tiles", report.tiles) } else { String::new() };
    let ending = match report.ending {
        Ending::Converged => "converged",
        Ending::Stalled => "a further step would have raised the objective",
        _ if args.method.trains() => "the whole training",
        _ => "at the limit",
    };
    let iterations = report
        .history
        .last()
        .filter(|_| args.method.spec().iterations > 1)
        .map_or(String::new(), |last| format!(", {} iterations ({ending})", last.iteration));
    lines.push(("method", format!("{}{iterations}{tiles}, {:.2} s", args.method, report.seconds)));
    lines.extend(report.rank.map(|rank| {
        ("rank", report.rank_reason.as_ref().map_or(rank.to_string(), |reason| format!("{rank}: {reason}")))
    }));
    lines.extend(
        report
            .lambda
            .filter(|_| settings.automatic_lambda)
            .map(|lambda| ("λ", format!("{lambda}, chosen from the data"))),
    );
    lines.push(("place", scene.registration().summary()));
    lines.push(("sensors", scene.sensors().summary()));
    let steps = scene.steps().iter().chain(&report.steps).enumerate();
    lines.extend(steps.map(|(index, action)| (if index == 0 { "steps" } else { "" }, action.to_string())));
    let [hsi_noise, msi_noise] = scene.sensors().noise_rms().map(figure);
    lines.extend(report.history.last().map(|last| {
        (
            "residual",
            format!(
                "HSI {} (noise {hsi_noise}), MSI {} (noise {msi_noise})",
                figure(last.hsi_rmse),
                figure(last.msi_rmse)
            ),
        )
    }));
    lines.extend(scores.map(|scores| ("scores", score::line(&scores))));
    if let Some(check) = check {
        lines.push((
            "check",
            format!("{}  Q2n {} (at reduced resolution)", score::line(&check.fused), figure(check.q2n[0])),
        ));
        lines.push(("", format!("{}  Q2n {} (interpolation)", score::line(&check.interpolated), figure(check.q2n[1]))));
        let [spectral, spatial, hqnr] =
            [check.distortions.spectral, check.distortions.spatial, check.distortions.hqnr()].map(figure);
        lines.push(("", format!("D_λ {spectral}  D_s {spatial}  HQNR {hqnr} (at full resolution)")));
        lines.push(("", check.verdict));
    }
    lines.into_iter().map(|(label, text)| format!("{label:<9}{text}\n")).collect()
}

fn as_json(args: &Args, scene: &Scene, report: &Report, scores: Option<Scores>, check: Option<Check>) -> Value {
    let mut value = ringfuse_core::json::fusion(scene, args.method, report, scores, check);
    let files = [
        ("output", Some(&args.output)),
        ("uncertainty", args.uncertainty.as_ref()),
        ("quality", args.quality.as_ref()),
    ];
    for (key, path) in files {
        value[key] = json!(path.map(|path| path.display().to_string()));
    }
    value
}
