//! The command line: one file for each subcommand. Each returns the text for standard output.

mod classes;
mod classify;
mod compare;
mod cube_args;
mod data_args;
mod derive;
mod fuse;
mod info;
mod output_args;
mod read_args;
mod reproduce;
mod scatter;
mod score;
mod simulate;
mod solver_args;
mod sweep;
mod terminal;

use clap::{CommandFactory, Parser, Subcommand};
use ringfuse_core::{Error, Result};
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;

/// Hyperspectral super-resolution: fuses a coarse hyperspectral cube (HSI) with a sharp multispectral image (MSI)
/// by coupled tensor ring factorisation.
///
/// With no subcommand it opens the window: on the given files, or on the embedded sample.
#[derive(Parser)]
#[command(name = "ringfuse", version, after_long_help = format!("The sample: {}", ringfuse_core::SAMPLE_CREDIT))]
struct Cli {
    /// Cubes to open in the window, or one session
    files: Vec<PathBuf>,
    /// Threads to compute on [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Subcommand)]
enum Command {
    /// Describe a cube: its size, bands, wavelengths and place on the map
    Info(info::Args),
    /// Fuse an HSI and an MSI into a sharp cube
    Fuse(fuse::Args),
    /// Degrade a sharp cube into an HSI and an MSI
    Simulate(simulate::Args),
    /// Measure a fused cube against its reference
    Score(score::Args),
    /// Try a grid of ranks or λ
    Sweep(sweep::Args),
    /// Run several methods and tabulate their scores
    Compare(compare::Args),
    /// Rerun the paper's experiments, and say which of its claims hold
    Reproduce(reproduce::Args),
    /// Give each class's spectra and errors
    Classes(classes::Args),
    /// Work out indices, components or abundances from a cube
    Derive(derive::Args),
    /// Map a cube's classes from labels or a library, and say how accurate that is
    Classify(classify::Args),
    /// Plot two bands or layers against each other, or make a class of the pixels in a lasso
    Scatter(scatter::Args),
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write the manual pages into a folder
    #[command(hide = true)]
    Manual { folder: PathBuf },
}

/// Runs the program. With no subcommand, it hands the files to `open_window`.
pub fn main(open_window: impl FnOnce(Vec<PathBuf>) -> Result<()>) -> ExitCode {
    let cli = Cli::parse();
    // A lone word that is no file is most likely a mistyped subcommand.
    if let Some(word) =
        cli.files.first().filter(|path| !path.exists() && path.extension().is_none() && path.components().count() == 1)
    {
        let message = format!("'{}' is neither a subcommand nor a file", word.display());
        Cli::command().error(clap::error::ErrorKind::InvalidSubcommand, message).exit();
    }
    if let (Some(file), Some(_)) = (cli.files.first(), &cli.command) {
        let message = format!("'{}' must come after the subcommand", file.display());
        Cli::command().error(clap::error::ErrorKind::ArgumentConflict, message).exit();
    }
    if let Some(fewer) = ringfuse_core::parallel::use_threads(cli.threads.map_or(0, usize::from)) {
        terminal::say(&format!("warning: the limit on memory leaves room for only {fewer} threads"));
    }
    tidy_up_when_signalled();
    let outcome = match cli.command {
        None => open_window(cli.files),
        Some(command) => run(command).and_then(|text| match std::io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::file("standard output", error)),
            _ => Ok(()),
        }),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let hint = match error {
        Error::Exists { .. } => " with --overwrite",
        Error::WhichVariable { .. } => " (with --variable, --msi-variable or --reference-variable)",
        Error::WhichAxes { .. } => " with --axes, --msi-axes or --reference-axes",
        _ => "",
    };
    terminal::say(&format!("error: {error}{hint}"));
    ExitCode::FAILURE
}

fn tidy_up_when_signalled() {
    // SAFETY, here and below: ignoring a signal installs no code.
    #[cfg(unix)]
    let is_under_nohup = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
    // Without the handler, partial files are still never mistaken for results.
    let _ = ctrlc::set_handler(|| {
        ringfuse_io::remove_partial_files();
        std::process::exit(130);
    });
    #[cfg(unix)]
    if is_under_nohup {
        unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    }
}

fn run(command: Command) -> Result<String> {
    match command {
        Command::Info(args) => info::run(args),
        Command::Fuse(args) => fuse::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Score(args) => score::run(args),
        Command::Sweep(args) => sweep::run(args),
        Command::Compare(args) => compare::run(args),
        Command::Reproduce(args) => reproduce::run(args),
        Command::Classes(args) => classes::run(args),
        Command::Derive(args) => derive::run(args),
        Command::Classify(args) => classify::run(args),
        Command::Scatter(args) => scatter::run(args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "ringfuse", &mut script);
            Ok(String::from_utf8_lossy(&script).into_owned())
        }
        Command::Manual { folder } => clap_mangen::generate_to(Cli::command(), &folder)
            .map(|()| String::new())
            .map_err(|error| Error::file(folder, error)),
    }
}
