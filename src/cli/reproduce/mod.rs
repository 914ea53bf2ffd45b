//! `ringfuse reproduce`: the paper's experiments, each a file that writes its tables and figures and judges its claims.

mod convergence;
mod departures;
mod folder;
mod noise;
mod ranks;
mod signatures;
mod subject;

use super::data_args::{BlurArgs, response_help};
use super::read_args::ReadArgs;
use super::terminal;
use clap::ValueEnum;
use folder::Folder;
use ringfuse_core::analysis::{Cell, Table, TableFormat};
use ringfuse_core::{Blur, Degradation, Method, Rank, Response, Result, Settings, updated};
use std::path::PathBuf;
use subject::Subject;

#[derive(clap::Args)]
pub struct Args {
    /// Sharp cubes to degrade and fuse; the middle 256×256 pixels of each are used [default: the embedded sample]
    cubes: Vec<PathBuf>,
    /// The folder for the tables and figures
    #[arg(short, long, value_name = "FOLDER")]
    output: PathBuf,
    /// Replace files in it
    #[arg(long)]
    overwrite: bool,
    /// Run only these experiments
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    only: Vec<Experiment>,
    /// Fine pixels to a coarse one
    #[arg(long, value_name = "N", default_value_t = 4)]
    ratio: usize,
    #[command(flatten)]
    blur: BlurArgs,
    /// The MSI's response: a sensor's name or a table [default: ikonos, or four even bands without wavelengths]
    #[arg(long, value_name = "SPEC", long_help = response_help())]
    srf: Option<String>,
    /// The values of R1 = R3 for the experiment on ranks
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "2,3,4,5,6,7")]
    r1: Vec<usize>,
    /// Its values of R2
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "50,100,150,200,250,300")]
    r2: Vec<usize>,
    /// Seeds the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Experiment {
    /// The table over noise levels, and the times
    Noise,
    /// RMSE over R1 and R2, for CTRF and NCTRF
    Ranks,
    /// RMSE over the iterations
    Convergence,
    /// The signatures of two classes, against Tucker's
    Signatures,
    /// The algorithm as printed, and what each departure from it buys
    Departures,
}

/// Something that the paper says, held against what was measured.
struct Claim {
    claim: &'static str,
    measured: String,
    /// `None` if it could not be tested.
    holds: Option<bool>,
}

/// The paper's rank for each of its noise levels, in dB.
const LEVELS: [(f64, Rank); 3] =
    [(20.0, Rank::new(3, 150, 3)), (30.0, Rank::new(4, 200, 4)), (40.0, Rank::new(5, 250, 5))];

/// A method at its defaults; CTRF and NCTRF get the paper's `rank`.
fn at_rank(method: Method, rank: Rank) -> Settings {
    let rank = [Method::CTRF, Method::NCTRF].contains(&method).then_some(rank);
    updated!(Settings { rank, ..Settings::new(method) })
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let values = Vec::from_iter(values);
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn run(args: Args) -> Result<String> {
    let response: Response = args.srf.as_deref().map(str::parse).transpose()?.unwrap_or_default();
    let (blur, psf) = args.blur.blur(Blur::Footprint);
    let (ratio, edges, seed) = (args.ratio, args.blur.edges, args.seed);
    let degradation = updated!(Degradation { ratio, blur, psf, edges, response, seed, ..Degradation::default() });
    let inputs = args.cubes.iter().map(|path| args.read.input(path));
    let subjects = Subject::all(&Vec::from_iter(inputs), &degradation)?;
    let grid = ranks::Grid::new(&args.r1, &args.r2)?;
    let folder = Folder::new(&args.output, &subjects, args.overwrite)?;

    let mut rows = Vec::new();
    for experiment in Experiment::value_variants().iter().filter(|own| args.only.is_empty() || args.only.contains(own))
    {
        let name = experiment.to_possible_value().expect("none is hidden");
        terminal::say(&format!("running: {}", name.get_name()));
        let claims = match experiment {
            Experiment::Noise => noise::run(&subjects, &folder),
            Experiment::Ranks => ranks::run(&subjects, &grid, &folder),
            Experiment::Convergence => convergence::run(&subjects, &folder),
            Experiment::Signatures => signatures::run(&subjects, &folder),
            Experiment::Departures => departures::run(&subjects, &folder),
        }?;
        rows.extend(claims.into_iter().map(|Claim { claim, measured, holds }| {
            let verdict = holds.map_or("not tested", |holds| if holds { "holds" } else { "does not hold" });
            [claim.into(), measured, verdict.into()].map(Cell::Text).into()
        }));
    }
    let table = Table::new(&["The paper's claim", "Measured", "Here it"], rows);
    folder.table("claims", &table)?;
    terminal::say(&format!("wrote {}", args.output.display()));
    Ok(table.text(TableFormat::Markdown))
}
