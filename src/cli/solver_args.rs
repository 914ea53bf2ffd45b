//! The flags that say how to fuse, shared by the subcommands.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
pub use ringfuse_core::text::{parse_bytes, parse_size};
use ringfuse_core::{Method, Rank, Settings, updated};

pub fn method_parser() -> impl TypedValueParser<Value = Method> {
    let values = Method::all().into_iter().map(|method| PossibleValue::new(method.name()).help(method.summary()));
    PossibleValuesParser::new(values).try_map(|name| name.parse::<Method>())
}

/// `auto` or a rank. The full path keeps clap from taking it for an optional flag.
type RankOrAuto = std::option::Option<Rank>;

fn parse_rank(text: &str) -> ringfuse_core::Result<RankOrAuto> {
    if text.trim().eq_ignore_ascii_case("auto") { Ok(None) } else { text.parse().map(Some) }
}

/// `auto` or a number.
type LambdaOrAuto = std::option::Option<f64>;

fn parse_lambda(text: &str) -> Result<LambdaOrAuto, String> {
    match text.trim().eq_ignore_ascii_case("auto") {
        true => Ok(None),
        false => parse_size(text).map(Some).map_err(|cause| format!("{cause}, or auto")),
    }
}

fn parse_parameter(text: &str) -> Result<(String, f64), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().into(), parse_size(value)?))
}

/// What sweeps, comparisons and single runs all take.
#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct CommonArgs {
    /// The most iterations to run [default: the method's own]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    iterations: Option<u32>,
    /// Stop once an iteration changes less than this share; 0 never stops early [default: the method's own]
    #[arg(long, value_name = "X", value_parser = parse_size)]
    tolerance: Option<f64>,
    /// The ridge on the cores of ctrf, nctrf and local-nctrf [default: from the HSI's noise]
    #[arg(long, value_name = "X", value_parser = parse_size)]
    decay: Option<f64>,
    /// How hard guided is pulled towards its guide
    #[arg(long, value_name = "X", value_parser = parse_size, default_value_t = Settings::default().guide_weight)]
    guide_weight: f64,
    /// Seeds the start
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The memory to stay within, such as 800M; tiles are sized to fit [default: 2G]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<u64>,
    /// The side of a tile in fine pixels [default: one piece up to 512, then about 256]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(32..=1_000_000))]
    tile: Option<u32>,
}

impl CommonArgs {
    pub fn settings(&self, method: Method) -> Settings {
        updated!(Settings {
            iterations: self.iterations.map(|count| count as usize),
            tolerance: self.tolerance,
            decay: self.decay,
            guide_weight: self.guide_weight,
            seed: self.seed,
            memory_bytes: self.memory,
            tile: self.tile.map(|side| side as usize),
            ..Settings::new(method)
        })
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Solver")]
pub struct SolverArgs {
    /// The ring's rank, or auto
    #[arg(long, value_name = "R1,R2,R3|auto", value_parser = parse_rank, default_value = "auto")]
    rank: RankOrAuto,
    /// The weight of the spectral core's nuclear norm, or auto; it starts to lower the spectral rank at about 100
    #[arg(long, value_name = "X|auto", value_parser = parse_lambda, default_value = "0.001")]
    lambda: LambdaOrAuto,
    /// Set one of a method's own parameters; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_parameter)]
    set: Vec<(String, f64)>,
    #[command(flatten)]
    common: CommonArgs,
}

impl SolverArgs {
    pub fn settings(&self, method: Method) -> Settings {
        updated!(Settings {
            rank: self.rank,
            lambda: self.lambda.unwrap_or(Settings::new(method).lambda),
            automatic_lambda: self.lambda.is_none(),
            parameters: self.set.iter().cloned().collect(),
            ..self.common.settings(method)
        })
    }
}
