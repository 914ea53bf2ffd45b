//! The flags of the subcommands that work on one cube: `derive`, `classify` and `scatter`.

use super::read_args::ReadArgs;
use super::solver_args::{parse_bytes, parse_size};
use super::terminal::{self, progress_bar};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::materials::{Effort, Endmember, library_endmembers};
use ringfuse_core::{Error, Result, Stop, updated};
use ringfuse_io::overlays::read_library;
use ringfuse_io::{Input, PlacedClasses};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const PROGRESS_STEPS: usize = 1000;
/// A class map is read as floats, and then held as it is stored and as it is placed.
const LABEL_BYTES: f64 = 8.0;

#[derive(clap::Args)]
pub struct CubeArgs {
    /// A fused cube or .ring file, or any other cube
    cube: PathBuf,
    /// The memory to stay within, such as 800M; the cube is read in strips that fit
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<u64>,
    /// Replace files that exist
    #[arg(long)]
    pub overwrite: bool,
    #[command(flatten)]
    read: ReadArgs,
}

impl CubeArgs {
    pub fn open(&self) -> Result<Arc<dyn Raster>> {
        ringfuse_io::open(&self.read.input(&self.cube)).inspect(|cube| terminal::warn(&cube.header().warnings))
    }

    /// Does `work` within the memory that was given, under a progress bar.
    pub fn watched<T>(&self, work: impl FnOnce(&Effort) -> Result<T>) -> Result<T> {
        let bar = progress_bar(PROGRESS_STEPS);
        let observer = |share: f32| bar.set_position((share * PROGRESS_STEPS as f32) as u64);
        work(&Effort::new(&Stop::default(), &observer).within(self.memory))
    }
}

/// How to read a file of classes.
#[derive(clap::Args)]
#[command(next_help_heading = "Classes and libraries")]
pub struct SpectraArgs {
    /// The array to read, in a class map's file that holds several
    #[arg(long, value_name = "NAME")]
    labels_variable: Option<String>,
    /// The attribute that names the classes, in a vector file [default: one such as class or name]
    #[arg(long, value_name = "NAME", conflicts_with = "labels_variable")]
    labels_attribute: Option<String>,
    /// What the library's values are multiplied by [default: the power of 100 that suits the cube]
    #[arg(long, value_name = "X", value_parser = parse_size)]
    library_factor: Option<f64>,
    /// Use only this spectrum of the library; may be given several times
    #[arg(long, value_name = "NAME")]
    only: Vec<String>,
}

impl SpectraArgs {
    pub fn classes(&self, path: &Path, cube: &Header, effort: &Effort) -> Result<PlacedClasses> {
        effort.require(LABEL_BYTES * cube.whole().pixels() as f64, "holding the class map")?;
        let variable = self.labels_variable.clone().or(self.labels_attribute.clone());
        let placed = PlacedClasses::on_cube(cube, &updated!(Input { variable, ..Input::new(path) }))?;
        terminal::warn_of_classes(path, &placed, self.labels_attribute.is_some());
        Ok(placed)
    }

    /// The chosen spectra on the cube's bands and in its units, and the files that they were read from.
    pub fn library(&self, path: &Path, cube: &dyn Raster, effort: &Effort) -> Result<(Vec<Endmember>, Vec<PathBuf>)> {
        let library = read_library(path)?;
        terminal::warn(&library.warnings);
        if let Some(name) = self.only.iter().find(|name| !library.names.contains(name)) {
            return Err(Error::file(path, format!("has no spectrum named '{name}'")));
        }
        let (mut members, factor) = library_endmembers(cube, &library, self.library_factor, effort)?;
        if self.library_factor.is_none() && factor != 1.0 {
            let cause = "to be in the cube's units; --library-factor gives another";
            terminal::warn(&[format!("{}: its values are multiplied by {factor}, {cause}", path.display())]);
        }
        members.retain(|member| self.only.is_empty() || self.only.contains(&member.name));
        Ok((members, library.files))
    }
}
