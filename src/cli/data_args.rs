//! The flags that say which data to work on, shared by the subcommands.

mod blur;

pub use blur::BlurArgs;

use super::read_args::PairReadArgs;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use ringfuse_core::scene::Step;
use ringfuse_core::text::parse_band_list;
use ringfuse_core::{Blur, Conflicts, Degradation, Register, Response, Result, Scene, SceneOptions, Window, updated};
use ringfuse_io::{Recipe, Source, parse_tie_points};
use std::path::PathBuf;

/// A type that clap does not take for a list of values.
type Bands = std::vec::Vec<usize>;

fn step_parser() -> impl TypedValueParser<Value = Step> {
    PossibleValuesParser::new(Step::all().map(|step| PossibleValue::new(step.name()).help(step.summary())))
        .try_map(|name| name.parse::<Step>())
}

/// The long help of `--srf`.
pub fn response_help() -> String {
    let names: Vec<&str> = ringfuse_core::sensor::SENSORS.iter().map(|sensor| sensor.name).collect();
    format!(
        "The MSI's response: estimate, a sensor, or a table (wavelength and a column for each band, or a bare matrix). \
         The default is estimate, and when degrading ikonos, or four even bands for a cube without wavelengths.\n\nSensors: {}",
        names.join(", ")
    )
}

#[derive(clap::Args)]
#[command(next_help_heading = "Data")]
pub struct DataArgs {
    /// The coarse cube with many bands
    #[arg(long, value_name = "FILE", requires = "msi", required_unless_present_any = ["ratio", "sample"], conflicts_with_all = ["ratio", "sample", "snr", "blind"])]
    hsi: Option<PathBuf>,
    /// The sharp image with few bands
    #[arg(long, value_name = "FILE", requires = "hsi")]
    msi: Option<PathBuf>,
    /// The true sharp cube, to measure errors against; with --ratio, the cube to degrade
    #[arg(long, value_name = "FILE", required_unless_present_any = ["hsi", "sample"])]
    reference: Option<PathBuf>,
    /// Degrade the embedded Indian Pines cube, by default at --ratio 4 and --snr 30
    #[arg(long, conflicts_with = "reference")]
    sample: bool,
    #[command(flatten)]
    blur: BlurArgs,
    /// The MSI's response: estimate, a sensor's name or a table [default: estimate; ikonos when degrading]
    #[arg(long, value_name = "SPEC", long_help = response_help())]
    srf: Option<String>,
    /// HSI bands to leave out, counted from 1, such as 1-3,104-108
    #[arg(long, value_name = "LIST", value_parser = parse_band_list)]
    skip_bands: Option<Bands>,
    /// HSI bands to use although the file marks them bad
    #[arg(long, value_name = "LIST", value_parser = parse_band_list)]
    use_bands: Option<Bands>,
    /// MSI bands to leave out
    #[arg(long, value_name = "LIST", value_parser = parse_band_list)]
    skip_msi_bands: Option<Bands>,
    /// Work on this part of the MSI only, in pixels from 0
    #[arg(long, value_name = "COL,ROW,WIDTH,HEIGHT")]
    window: Option<Window>,
    /// Which image the result follows where they disagree: hsi, msi, or nodata to mask it there
    #[arg(long, value_name = "WHICH", default_value_t)]
    conflicts: Conflicts,
    /// Switch off a step of the default method; may be repeated, or a list
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = step_parser(), ignore_case = true)]
    without: Vec<Step>,

    /// How much of the HSI's place is estimated: auto, affine, shift or none [default: auto; none with --psf]
    #[arg(long, value_name = "KIND", help_heading = "Registration")]
    register: Option<Register>,
    /// Three or more points to place the HSI by: a table of hsi_col, hsi_row, msi_col, msi_row in pixels
    #[arg(long, value_name = "FILE", requires = "hsi", help_heading = "Registration")]
    tie_points: Option<PathBuf>,
    /// Fuse a pair that does not seem to show one place
    #[arg(long, help_heading = "Registration")]
    force: bool,

    /// Degrade the reference into a pair, with this many fine pixels to a coarse one
    #[arg(long, value_name = "N", help_heading = "Degrading one cube")]
    ratio: Option<usize>,
    /// The noise to add, in dB; inf adds none. Compare takes a list
    #[arg(long, value_name = "DB", value_delimiter = ',', help_heading = "Degrading one cube")]
    snr: Vec<f64>,
    /// Seeds the noise. Compare takes a list
    #[arg(long, value_name = "N", value_delimiter = ',', default_value = "0", help_heading = "Degrading one cube")]
    noise_seed: Vec<u64>,
    /// Do not tell the solver the simulated blur and response
    #[arg(long, help_heading = "Degrading one cube")]
    blind: bool,

    #[command(flatten)]
    read: PairReadArgs,
}

impl DataArgs {
    /// A recipe for each noise level and seed.
    pub fn recipes(&self) -> Result<Vec<Recipe>> {
        let response: Response = self.srf.as_deref().map(str::parse).transpose()?.unwrap_or_default();
        let bands = |list: &Option<Bands>| list.clone().unwrap_or_default();
        let options = updated!(SceneOptions {
            skip_bands: bands(&self.skip_bands),
            use_bands: bands(&self.use_bands),
            skip_msi_bands: bands(&self.skip_msi_bands),
            window: self.window,
            conflicts: self.conflicts,
            register: self.register,
            tie_points: self.tie_points.as_deref().map(parse_tie_points).transpose()?.unwrap_or_default(),
            force: self.force,
            without: self.without.clone(),
            ..SceneOptions::default()
        });
        if let (Some(hsi), Some(msi)) = (&self.hsi, &self.msi) {
            let (hsi, msi) = (self.read.hsi(hsi), self.read.msi(msi));
            let reference = self.reference.as_ref().map(|path| self.read.reference(path));
            let (blur, psf) = self.blur.blur(Blur::Estimate);
            let options = updated!(SceneOptions { blur, psf, edges: self.blur.edges, response, ..options });
            return Ok(vec![Recipe { source: Source::Pair { hsi, msi, reference }, options }]);
        }
        let reference = self.reference.as_ref().map(|path| self.read.to_degrade(path));
        let levels =
            if self.snr.is_empty() { vec![if self.sample { 30.0 } else { f64::INFINITY }] } else { self.snr.clone() };
        let recipe = |(snr, seed): (f64, u64)| {
            let (ratio, (blur, psf)) = (self.ratio.unwrap_or(4), self.blur.blur(Blur::Footprint));
            let degradation = updated!(Degradation {
                ratio,
                blur,
                psf,
                edges: self.blur.edges,
                response: response.clone(),
                snr_db: (snr != f64::INFINITY).then_some(snr),
                seed,
                ..Degradation::default()
            });
            Recipe {
                source: Source::Simulated { reference: reference.clone(), degradation, blind: self.blind },
                options: options.clone(),
            }
        };
        Ok(levels
            .into_iter()
            .flat_map(|snr| self.noise_seed.iter().map(move |&seed| (snr, seed)))
            .map(recipe)
            .collect())
    }

    pub fn recipe(&self) -> Result<Recipe> {
        let [recipe] = self
            .recipes()?
            .try_into()
            .map_err(|_| ringfuse_core::Error::invalid("only compare takes several noise levels or seeds"))?;
        Ok(recipe)
    }
}

/// Loads a scene under a progress bar, and prints its warnings.
pub fn load(recipe: &Recipe) -> Result<Scene> {
    let bar = super::terminal::progress_bar(100);
    let scene = recipe.load(&ringfuse_core::Stop::default(), &|progress| {
        bar.set_message(progress.step.to_string());
        bar.set_position((100.0 * progress.fraction) as u64);
    })?;
    drop(bar);
    super::terminal::warn(scene.warnings());
    Ok(scene)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cli::solver_args::SolverArgs;
    use clap::Parser;
    use ringfuse_core::{Method, Rank, Settings};
    use ringfuse_io::Input;

    #[derive(Parser)]
    struct Line {
        #[arg(long)]
        method: Method,
        #[command(flatten)]
        data: DataArgs,
        #[command(flatten)]
        solver: SolverArgs,
    }

    #[test]
    fn the_flags_of_a_run_give_that_run_again() {
        let options = updated!(SceneOptions {
            skip_bands: vec![0, 1, 2, 8],
            skip_msi_bands: vec![1],
            window: "1,2,30,40".parse().ok(),
            ..SceneOptions::default()
        });
        let hsi = updated!(Input { variable: Some("scene".into()), axes: "byx".parse().ok(), ..Input::new("a b.mat") });
        let sensors = updated!(SceneOptions {
            blur: Blur::Gaussian(3.5),
            response: Response::Sensor("ikonos".into()),
            conflicts: Conflicts::Nodata,
            register: Some(Register::Affine),
            force: true,
            tie_points: (0..3)
                .map(|at| ringfuse_core::TiePoint::new([0.5 * f64::from(at), 2.0], [7.25, 1.0]))
                .collect(),
            ..options.clone()
        });
        let degradation = updated!(Degradation { ratio: 6, seed: 4, ..Degradation::default() });
        let settings = updated!(Settings {
            rank: Some(Rank::new(2, 9, 3)),
            lambda: 20.0,
            decay: Some(0.0),
            iterations: Some(7),
            seed: 5,
            memory_bytes: Some(900_000_001),
            ..Settings::new(Method::NCTRF)
        });
        for recipe in [
            Recipe {
                source: Source::Pair {
                    hsi: hsi.clone(),
                    msi: updated!(Input { nodata: "-1".parse().ok(), ..Input::new("m.tif") }),
                    reference: Some(hsi.clone()),
                },
                options: sensors,
            },
            Recipe {
                source: Source::Simulated { reference: Some(hsi), degradation: degradation.clone(), blind: true },
                options: options.clone(),
            },
            Recipe { source: Source::Simulated { reference: None, degradation, blind: false }, options },
        ] {
            let line = Line::try_parse_from([vec!["fuse".into()], recipe.flags(), settings.flags()].concat()).unwrap();
            assert_eq!((line.data.recipe().unwrap(), line.solver.settings(line.method)), (recipe, settings.clone()));
        }
    }
}
