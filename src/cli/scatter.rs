//! `ringfuse scatter`.

use super::cube_args::CubeArgs;
use super::terminal;
use ndarray::Axis;
use ringfuse_core::analysis::TableFormat;
use ringfuse_core::cube::Raster;
use ringfuse_core::materials::{Density, band_maths, lasso};
use ringfuse_core::{Class, Error, Labels, Result, updated};
use ringfuse_io::overlays::ClassMapDestination;
use ringfuse_io::{Destination, Input};
use std::path::PathBuf;
use std::sync::Arc;

/// The cells along each side of the table of densities.
const CELLS: usize = 200;
/// Both images are held whole, and then the lasso's map.
const PIXEL_BYTES: f64 = 12.0;

#[derive(clap::Args)]
pub struct Args {
    /// What lies along x: a band, an index or any expression, such as r670, b3 or NDVI
    #[arg(short, value_name = "E", allow_hyphen_values = true)]
    x: String,
    /// What lies along y
    #[arg(short, value_name = "E", allow_hyphen_values = true)]
    y: String,
    /// Take y from this cube of the same pixels, such as one that derive wrote
    #[arg(long, value_name = "FILE")]
    y_from: Option<PathBuf>,
    /// The corners of a polygon in the plot, as 'X,Y X,Y X,Y'; the pixels inside it become a class
    #[arg(long, value_name = "CORNERS", value_parser = parse_corner, value_delimiter = ' ', allow_hyphen_values = true)]
    lasso: Vec<[f64; 2]>,
    /// The table of the pixels in each cell of the plot (.csv), or with --lasso the class map (.tif)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    cube: CubeArgs,
}

fn parse_corner(text: &str) -> Result<[f64; 2], String> {
    let corner = text.split_once(',').and_then(|(x, y)| Some([x.parse().ok()?, y.parse().ok()?]));
    corner.ok_or_else(|| "expected X,Y, with one space between corners".into())
}

pub fn run(args: Args) -> Result<String> {
    let (cube, overwrite) = (args.cube.open()?, args.cube.overwrite);
    let other = args.y_from.as_ref().map_or(Ok(cube.clone()), |path| ringfuse_io::open(&Input::new(path)))?;
    let (header, inputs) = (cube.header(), [&cube.header().files[..], &other.header().files].concat());
    if header.georef.iter().zip(&other.header().georef).any(|(a, b)| a.map_from_pixel != b.map_from_pixel) {
        let name = &other.header().name;
        terminal::warn(&[format!(
            "{} and {name} lie differently on the map, but are paired pixel by pixel",
            header.name
        )]);
    }
    let image = |cube: &Arc<dyn Raster>, text: &String| {
        let made = args.cube.watched(|effort| {
            effort.require(PIXEL_BYTES * cube.header().whole().pixels() as f64, "holding the two images")?;
            band_maths(cube, std::slice::from_ref(text), effort)?.to_cube(effort)
        })?;
        terminal::warn(made.warnings());
        Ok::<_, Error>(made.into_values().index_axis_move(Axis(0), 0))
    };
    let said = if args.lasso.is_empty() {
        let file = Destination::file(&args.output, &inputs, overwrite)?;
        let density = Density::of(&image(&cube, &args.x)?, &image(&other, &args.y)?, CELLS)?;
        file.write_bytes(density.table().text(TableFormat::of(&args.output)).as_bytes())?;
        format!("{} pixels lie in the plot, and {} beyond its ends\n", density.counts.sum(), density.beyond)
    } else {
        let file = ClassMapDestination::new(&args.output, &inputs, overwrite)?;
        let map = lasso(&image(&cube, &args.x)?, &image(&other, &args.y)?, &args.lasso)?.mapv(u16::from);
        let count = map.iter().filter(|&&label| label > 0).count();
        file.write(&updated!(Labels {
            georef: header.georef.clone(),
            ..Labels::new(map, vec![Class::new("Lasso", 0)])
        }))?;
        format!("the lasso holds {count} pixels\n")
    };
    terminal::say(&format!("wrote {}", args.output.display()));
    Ok(said)
}
