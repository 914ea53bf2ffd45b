//! `ringfuse sweep`.

use super::data_args::{DataArgs, load};
use super::solver_args::{CommonArgs, method_parser, parse_size};
use super::terminal::{self, TableArgs};
use ringfuse_core::analysis::{advice, figure, sweep_table};
use ringfuse_core::{Method, Result, Stop, Sweep, SweepCell};

#[derive(clap::Args)]
pub struct Args {
    /// Ring methods to sweep
    #[arg(long, value_name = "NAMES", value_parser = method_parser(), ignore_case = true, value_delimiter = ',', default_value = "nctrf", hide_possible_values = true)]
    method: Vec<Method>,
    /// The values of R1
    #[arg(long, value_name = "LIST", value_delimiter = ',', default_value = "2,3,4,5,6,7")]
    r1: Vec<usize>,
    /// The values of R2 [default: six that suit the scene's size]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    r2: Vec<usize>,
    /// The values of R3 [default: equal to R1]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    r3: Vec<usize>,
    /// The values of λ
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse_size, default_value = "0.001")]
    lambda: Vec<f64>,
    /// Score on held-out data even if there is a reference
    #[arg(long)]
    hold_out: bool,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    solver: CommonArgs,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: Args) -> Result<String> {
    let scene = load(&args.data.recipe()?)?;
    let deliver = args.table.prepare(&scene.header().files)?;
    let sweep = Sweep {
        r1_r3: Sweep::crossed(&args.r1, &args.r3),
        r2: if args.r2.is_empty() { Sweep::for_scene(&scene).r2 } else { args.r2 },
        methods: args.method,
        lambdas: args.lambda,
        settings: args.solver.settings(Method::NCTRF),
        hold_out: args.hold_out,
    };
    let bar = terminal::progress_bar(sweep.cells().len());
    let against_guide = scene.aligned.reference.is_none();
    let cells =
        scene.try_cells(&sweep.cells(), sweep.hold_out, against_guide, &Stop::default(), &|_, _, _| bar.inc(1))?;
    drop(bar);
    if let Some(best) = cells.iter().min_by(|a, b| a.best_known_error().total_cmp(&b.best_known_error())) {
        let measure = if best.reference_rmse.is_some() { "RMSE" } else { "estimated RMSE" };
        terminal::say(&format!(
            "best: {} at rank {} and λ {}, {measure} {}",
            best.method,
            best.rank,
            best.lambda,
            figure(best.best_known_error())
        ));
        let own: Vec<&SweepCell> = cells.iter().filter(|cell| cell.method == best.method).collect();
        advice(&own, measure, &SweepCell::best_known_error).inspect(|advice| terminal::say(advice));
    }
    deliver(&sweep_table(&cells))
}
