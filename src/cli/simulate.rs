//! `ringfuse simulate`.

use super::data_args::{BlurArgs, response_help};
use super::output_args::OutputArgs;
use super::read_args::ReadArgs;
use super::terminal;
use ringfuse_core::cube::Raster;
use ringfuse_core::sensor::{Psf, simulate_raster};
use ringfuse_core::{Blur, Degradation, Error, Loading, Response, Result, updated};
use ringfuse_io as io;
use ringfuse_io::Destination;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
pub struct Args {
    /// The sharp cube to degrade
    #[arg(long, value_name = "FILE", required_unless_present = "sample")]
    reference: Option<PathBuf>,
    /// Degrade the embedded Indian Pines cube
    #[arg(long, conflicts_with = "reference")]
    sample: bool,
    /// Fine pixels to a coarse one
    #[arg(long, value_name = "N")]
    ratio: usize,
    /// The coarse cube to write
    #[arg(long, value_name = "OUT")]
    hsi: PathBuf,
    /// The sharp image to write
    #[arg(long, value_name = "OUT")]
    msi: PathBuf,
    /// Also write the reference, cut to the pair's extent
    #[arg(long, value_name = "OUT")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    blur: BlurArgs,
    /// The MSI's response: a sensor's name or a table [default: ikonos, or four even bands without wavelengths]
    #[arg(long, value_name = "SPEC", long_help = response_help())]
    srf: Option<String>,
    /// The noise to add to both images, in dB [default: none]
    #[arg(long, value_name = "DB", allow_negative_numbers = true)]
    snr: Option<f64>,
    /// Seeds the noise
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Replace files that exist
    #[arg(long)]
    overwrite: bool,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    storing: OutputArgs,
}

pub fn run(args: Args) -> Result<String> {
    let response: Response = args.srf.as_deref().map(str::parse).transpose()?.unwrap_or_default();
    let reference: Arc<dyn Raster> = match &args.reference {
        Some(path) => io::open(&args.read.input(path))?,
        None => Arc::new(ringfuse_core::sample()?),
    };
    let header = reference.header();
    let mut inputs = header.files.clone();
    inputs.extend(if let Response::Table(path) = &response { Some(path.clone()) } else { None });
    let (blur, psf) = args.blur.blur(Blur::Footprint);
    inputs.extend(if let Some(Psf::File(path)) = &psf { Some(path.clone()) } else { None });
    let mut outputs: Vec<(&PathBuf, Destination)> = Vec::new();
    for path in [&args.hsi, &args.msi].into_iter().chain(&args.truth) {
        let destination = Destination::cube(path, &inputs, args.overwrite)?.encoded(args.storing.encoding())?;
        if let Some((other, _)) =
            outputs.iter().find(|(_, other)| other.files().iter().any(|file| destination.files().contains(file)))
        {
            return Err(Error::file(
                path,
                format!("would share a file with {}; give each output its own name", other.display()),
            ));
        }
        outputs.push((path, destination));
    }

    let degradation = updated!(Degradation {
        ratio: args.ratio,
        blur,
        psf,
        edges: args.blur.edges,
        response,
        snr_db: args.snr.filter(|&snr| snr != f64::INFINITY),
        seed: args.seed,
        ..Degradation::default()
    });
    let (hsi, msi) = simulate_raster(&*reference, &degradation, &Loading::new(&io::Files))?;
    terminal::warn(&[&header.warnings, msi.warnings()].concat());
    let window = degradation.window(header)?;
    terminal::warn(degradation.cut_warning(header).as_slice());
    let truth = ringfuse_core::cube::Cropped::share(reference.clone(), window, &header.bands);
    let write = |((path, destination), cube): (&(&PathBuf, Destination), &dyn Raster)| {
        destination
            .write_raster(cube, &mut |_| true)
            .map(|()| format!("wrote {} ({})\n", path.display(), cube.header().shape_text()))
    };
    outputs.iter().zip([&hsi as &dyn Raster, &msi, &*truth]).map(write).collect()
}
