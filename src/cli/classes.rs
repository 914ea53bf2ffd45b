//! `ringfuse classes`.

use super::classify::classifier_parser;
use super::data_args::{DataArgs, load};
use super::solver_args::{SolverArgs, method_parser};
use super::terminal::{self, TableArgs};
use ringfuse_core::analysis::spectra::{is_unsure, rank_by_angle, resample};
use ringfuse_core::analysis::{Cell, TableFormat, cluster_labels, library_spectra, spectra_table, summary_table};
use ringfuse_core::cube::Raster;
use ringfuse_core::materials::{Classifier, Effort, fusion_benefit};
use ringfuse_core::{Labels, Method, Result, Stop, updated};
use ringfuse_io as io;
use ringfuse_io::overlays::{ClassMapDestination, read_library};
use ringfuse_io::{Destination, Input};
use std::path::PathBuf;
use std::sync::Arc;

#[derive(clap::Args)]
pub struct Args {
    /// A class map (ENVI classification, GeoTIFF, .mat, .npy), or points and polygons (GeoPackage, shapefile, GeoJSON,
    /// ENVI ROI XML) [default: the sample's own, or k-means]
    #[arg(long, value_name = "FILE")]
    labels: Option<PathBuf>,
    /// The array to read, in a class map's file that holds several
    #[arg(long, value_name = "NAME", requires = "labels")]
    labels_variable: Option<String>,
    /// The attribute that names the classes, in a vector file [default: one such as class or name]
    #[arg(long, value_name = "NAME", requires = "labels", conflicts_with = "labels_variable")]
    labels_attribute: Option<String>,
    /// Find this many classes by k-means [default without a class map: 8]
    #[arg(long, value_name = "N", conflicts_with = "labels", value_parser = clap::value_parser!(u8).range(1..))]
    clusters: Option<u8>,
    /// A spectral library (ENVI .sli, ENVI ASCII plot file or CSV), whose nearest spectrum to each class is named
    #[arg(long = "match", value_name = "FILE")]
    matching: Option<PathBuf>,
    /// In place of the classes' table: how well they are mapped from each input, from both stacked and from the fused cube
    #[arg(long, conflicts_with = "matching")]
    did_fusion_help: bool,
    /// The classifier that answers it [default: discriminant]
    #[arg(long, value_name = "NAME", value_parser = classifier_parser(), requires = "did_fusion_help")]
    classifier: Option<Classifier>,
    /// A cube that is already fused from this pair [default: fuse it now]
    #[arg(long, value_name = "FILE")]
    fused: Option<PathBuf>,
    /// The method to fuse with
    #[arg(long, value_name = "NAME", value_parser = method_parser(), ignore_case = true, default_value_t, hide_possible_values = true)]
    method: Method,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    table: TableArgs,
    /// Also write each class's mean and standard deviation in every band, as CSV
    #[arg(long, value_name = "FILE")]
    spectra: Option<PathBuf>,
    /// Also write the mean spectra as an ENVI spectral library (.sli)
    #[arg(long, value_name = "FILE")]
    library: Option<PathBuf>,
    /// Also write the classes as a GeoTIFF with their names and colours
    #[arg(long, value_name = "FILE")]
    class_map: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<String> {
    let (recipe, stop, overwrite) = (args.data.recipe()?, Stop::default(), args.table.overwrite);
    let scene = load(&recipe)?;
    let given = args.fused.as_ref().map(|path| io::open(&Input::new(path))).transpose()?;
    let (labels, label_files) = match &args.labels {
        Some(path) => {
            let variable = args.labels_variable.clone().or(args.labels_attribute.clone());
            let placed = ringfuse_io::classes_from(&scene, &updated!(Input { variable, ..Input::new(path) }))?;
            terminal::warn_of_classes(path, &placed, args.labels_attribute.is_some());
            (Some(placed.labels), placed.files)
        }
        None if recipe.is_sample() && args.clusters.is_none() => {
            (Some(scene.place_labels(&ringfuse_core::sample_labels()?)?), Vec::new())
        }
        None => (None, Vec::new()),
    };
    let known = args.matching.as_deref().map(read_library).transpose()?;
    let candidates = known.as_ref().map(|known| resample(known, &scene.header().bands)).transpose()?;
    known.iter().for_each(|known| terminal::warn(&known.warnings));
    let inputs: Vec<PathBuf> = scene
        .header()
        .files
        .iter()
        .chain(&label_files)
        .chain(known.iter().flat_map(|known| &known.files))
        .chain(given.iter().flat_map(|cube| &cube.header().files))
        .cloned()
        .collect();
    let deliver = args.table.prepare(&inputs)?;
    let spectra = args.spectra.as_ref().map(|path| Destination::file(path, &inputs, overwrite)).transpose()?;
    let library = args.library.as_ref().map(|path| Destination::library(path, &inputs, overwrite)).transpose()?;
    let class_map =
        args.class_map.as_ref().map(|path| ClassMapDestination::new(path, &inputs, overwrite)).transpose()?;

    let fused: Arc<dyn Raster> = match given {
        Some(cube) => cube,
        None => {
            scene
                .fuse(&args.solver.settings(args.method))
                .inspect(|fusion| terminal::warn(&fusion.report.warnings))?
                .fused
        }
    };
    scene.check_result(&*fused)?;
    if args.did_fusion_help && labels.is_none() {
        terminal::warn(&["the classes are clusters of the fused cube, which favours it; give --labels".into()]);
    }
    let labels = labels.map_or_else(|| cluster_labels(&*fused, args.clusters.unwrap_or(8).into(), &stop), Ok)?;
    let (classes, bands) = (scene.statistics_of(&*fused, &labels, &stop)?, &scene.header().bands);
    spectra
        .map(|file| file.write_bytes(spectra_table(&classes, bands).text(TableFormat::Csv).as_bytes()))
        .transpose()?;
    library.map(|file| file.write_library(bands, &library_spectra(&classes))).transpose()?;
    let effort = Effort::default().within(args.solver.settings(args.method).memory_bytes);
    let benefit = || fusion_benefit(&scene, &*fused, &labels, args.classifier.unwrap_or_default(), &effort);
    let benefit = args.did_fusion_help.then(benefit).transpose()?;
    if let Some(file) = class_map {
        file.write(&updated!(Labels { georef: scene.header().georef.clone(), ..labels }))?;
    }
    if let Some(benefit) = benefit {
        terminal::warn(&benefit.warnings);
        return deliver(&benefit.table());
    }
    let mut table = summary_table(&classes);
    if let Some((known, candidates)) = known.zip(candidates) {
        table.headings.extend(["match", "match_sam", "unsure_beside"].map(Into::into));
        for (row, class) in table.rows.iter_mut().zip(&classes) {
            let ranked = rank_by_angle(&class.fused.mean, candidates.iter().map(Vec::as_slice));
            let (name, angle) = ranked.first().map_or(("", f64::NAN), |&(index, angle)| (&known.names[index], angle));
            let rival = if is_unsure(&ranked) { known.names[ranked[1].0].clone() } else { String::new() };
            row.extend([Cell::Text(name.into()), Cell::Number(angle), Cell::Text(rival)]);
        }
    }
    deliver(&table)
}
