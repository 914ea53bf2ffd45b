//! `ringfuse derive`.

use super::cube_args::{CubeArgs, SpectraArgs};
use super::output_args::OutputArgs;
use super::terminal;
use ringfuse_core::Result;
use ringfuse_core::cube::Raster;
use ringfuse_core::materials::{self, INDICES};
use ringfuse_io::Destination;
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("what").required(true), after_help = indices_help())]
pub struct Args {
    /// Band maths, such as '(r800 - r670) / (r800 + r670)', 'b12 / b7' or NDVI; may be given several times
    #[arg(long, value_name = "E", group = "what", allow_hyphen_values = true)]
    expression: Vec<String>,
    /// The first N principal components
    #[arg(long, value_name = "N", group = "what")]
    pca: Option<usize>,
    /// The N components with the most signal for their noise
    #[arg(long, value_name = "N", group = "what")]
    mnf: Option<usize>,
    /// Each pixel's shares of a library's spectra, and then the residual
    #[arg(long, value_name = "LIBRARY", group = "what")]
    unmix: Option<PathBuf>,
    /// The same, of the mean spectra of the classes in a class map or a vector file
    #[arg(long, value_name = "FILE", group = "what")]
    unmix_classes: Option<PathBuf>,
    /// The same, of the N purest pixels of the cube
    #[arg(long, value_name = "N", group = "what")]
    unmix_found: Option<usize>,
    /// The file for the results, a band each: GeoTIFF (.tif) or ENVI (.img)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Also write the endmembers, or the components' weights, as an ENVI spectral library (.sli)
    #[arg(long, value_name = "FILE", conflicts_with = "expression")]
    spectra: Option<PathBuf>,
    #[command(flatten)]
    cube: CubeArgs,
    #[command(flatten)]
    sources: SpectraArgs,
    #[command(flatten)]
    storing: OutputArgs,
}

fn indices_help() -> String {
    let line = |index: &materials::Index| format!("\n  {:<6} {}: {}", index.name, index.summary, index.expression);
    format!("Indices that an expression may name:{}", INDICES.iter().map(line).collect::<String>())
}

pub fn run(args: Args) -> Result<String> {
    let (cube, overwrite) = (args.cube.open()?, args.cube.overwrite);
    let (notes, warnings) = args.cube.watched(|effort| {
        let (learning, mut inputs) = (effort.part(0.0..0.3), cube.header().files.clone());
        let (members, files) = match (&args.unmix, &args.unmix_classes) {
            (Some(path), _) => args.sources.library(path, &*cube, effort)?,
            (_, Some(path)) => {
                let placed = args.sources.classes(path, cube.header(), effort)?;
                let means = materials::class_means(&*cube, &placed.labels, &learning)?;
                let empty =
                    placed.labels.classes.iter().filter(|class| means.iter().all(|mean| mean.name != class.name));
                terminal::warn(&Vec::from_iter(
                    empty.map(|class| format!("{} has no data, and is left out", class.name)),
                ));
                (means, placed.files)
            }
            _ => Default::default(),
        };
        inputs.extend(files);
        let destination = Destination::cube(&args.output, &inputs, overwrite)?.encoded(args.storing.encoding())?;
        inputs.extend(destination.files());
        let library = args.spectra.as_ref().map(|path| Destination::library(path, &inputs, overwrite)).transpose()?;

        let layer = match (args.pca, args.mnf, args.unmix_found) {
            (Some(count), ..) => materials::principal_components(&cube, count, &learning),
            (_, Some(count), _) => materials::noise_fractions(&cube, count, &learning),
            (.., Some(count)) => materials::unmix(&cube, &materials::find_endmembers(&cube, count, &learning)?, effort),
            _ if args.expression.is_empty() => materials::unmix(&cube, &members, effort),
            _ => materials::band_maths(&cube, &args.expression, effort),
        }?;
        let mut writer = destination.create(layer.header())?;
        let missing = layer.stream(&effort.part(0.3..1.0), |strip, values| writer.write(strip, values))?;
        writer.finish()?;
        library.map(|file| file.write_library(&cube.header().bands, &layer.library())).transpose()?;
        Ok((layer.notes.clone(), layer.header().warnings.iter().cloned().chain(missing).collect::<Vec<_>>()))
    })?;
    terminal::warn(&warnings);
    terminal::say(&format!("wrote {}", args.output.display()));
    Ok(notes.into_iter().map(|note| note + "\n").collect())
}
