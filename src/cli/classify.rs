//! `ringfuse classify`.

use super::cube_args::{CubeArgs, SpectraArgs};
use super::terminal;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use ringfuse_core::analysis::{Table, TableFormat};
use ringfuse_core::cube::Raster;
use ringfuse_core::materials::{self, Accuracy, ClassMap, Classifier, Effort, USUAL_GAP};
use ringfuse_core::{Class, Result};
use ringfuse_io::Destination;
use ringfuse_io::overlays::ClassMapDestination;
use serde_json::{Value, json};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("from").required(true))]
pub struct Args {
    /// The classes to learn: a class map, or points and polygons
    #[arg(long, value_name = "FILE", group = "from")]
    labels: Option<PathBuf>,
    /// In place of labels, a spectral library: each pixel gets the spectrum that is nearest by angle
    #[arg(long, value_name = "FILE", group = "from", conflicts_with_all = ["classifier", "gap", "confusion", "separability"])]
    library: Option<PathBuf>,
    /// How to learn the classes [default: discriminant]
    #[arg(long, value_name = "NAME", value_parser = classifier_parser())]
    classifier: Option<Classifier>,
    /// The pixels kept clear between those that a fold learns from and tests on; for a fused cube, give its ratio
    #[arg(long, value_name = "N", default_value_t = USUAL_GAP as u8)]
    gap: u8,
    /// The file for the map: a GeoTIFF (.tif) with the classes' names and colours, or ENVI (.img)
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Also write each class's accuracy and the confusion matrix: .csv, .md or .tex
    #[arg(long, value_name = "FILE")]
    confusion: Option<PathBuf>,
    /// Also write the Jeffries-Matusita distance of each pair of classes, and the bands that part them
    #[arg(long, value_name = "FILE")]
    separability: Option<PathBuf>,
    /// Print JSON; shares are from 0 to 1, and one that is not defined is null
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    cube: CubeArgs,
    #[command(flatten)]
    sources: SpectraArgs,
}

pub fn classifier_parser() -> impl TypedValueParser<Value = Classifier> {
    PossibleValuesParser::new(Classifier::ALL.map(Classifier::name)).try_map(|name| name.parse::<Classifier>())
}

enum MapFile {
    WithLegend(Box<ClassMapDestination>),
    Plain(Destination),
}

impl MapFile {
    fn new(path: &Path, inputs: &[PathBuf], overwrite: bool) -> Result<Self> {
        let plain = Destination::cube(path, inputs, overwrite)?;
        match path.extension().is_some_and(|end| end.eq_ignore_ascii_case("tif") || end.eq_ignore_ascii_case("tiff")) {
            true => Ok(Self::WithLegend(ClassMapDestination::new(path, inputs, overwrite)?.into())),
            false => Ok(Self::Plain(plain)),
        }
    }

    /// Gives the map's warnings.
    fn write(self, map: &ClassMap, effort: &Effort) -> Result<Vec<String>> {
        match self {
            Self::WithLegend(file) => {
                let (labels, warnings) = map.to_labels(effort)?;
                file.write(&labels.at_their_numbers()?).map(|()| warnings)
            }
            Self::Plain(file) => {
                let mut writer = file.create(map.layer.header())?;
                let missing = map.layer.stream(effort, |strip, values| writer.write(strip, values))?;
                writer.finish()?;
                Ok(map.layer.header().warnings.iter().cloned().chain(missing).collect())
            }
        }
    }
}

pub fn run(args: Args) -> Result<String> {
    let (cube, overwrite) = (args.cube.open()?, args.cube.overwrite);
    let classifier = if args.library.is_some() { Classifier::Angle } else { args.classifier.unwrap_or_default() };
    let (map, warnings) = args.cube.watched(|effort| {
        let placed = args.labels.as_ref().map(|path| args.sources.classes(path, cube.header(), effort)).transpose()?;
        let library = args.library.as_ref().map(|path| args.sources.library(path, &*cube, effort)).transpose()?;
        let (members, mut inputs) = library.unwrap_or_default();
        inputs.extend(cube.header().files.iter().chain(placed.iter().flat_map(|placed| &placed.files)).cloned());
        let file = MapFile::new(&args.output, &inputs, overwrite)?;
        inputs.push(args.output.clone());
        let mut table_file = |path: &PathBuf| -> Result<_> {
            let (file, format) = (Destination::file(path, &inputs, overwrite)?, TableFormat::of(path));
            inputs.push(path.clone());
            Ok(move |table: Table| file.write_bytes(table.text(format).as_bytes()))
        };
        let confusion = args.confusion.as_ref().map(&mut table_file).transpose()?;
        let separability = args.separability.as_ref().map(&mut table_file).transpose()?;

        let map = match &placed {
            Some(placed) => {
                materials::classify(&cube, &placed.labels, classifier, args.gap.into(), &effort.part(0.0..0.5))
            }
            None => materials::classify_by_library(&cube, &members, effort),
        }?;
        let warnings = file.write(&map, &effort.part(0.5..0.9))?;
        confusion.zip(map.accuracy.as_ref()).map(|(write, accuracy)| write(accuracy.table())).transpose()?;
        if let Some((write, placed)) = separability.zip(placed) {
            write(
                materials::separability(&*cube, &placed.labels, &effort.part(0.9..1.0))?.table(&cube.header().bands),
            )?;
        }
        Ok((map, warnings))
    })?;
    terminal::warn(&warnings);
    terminal::say(&format!("wrote {}", args.output.display()));
    Ok(if args.json { format!("{:#}\n", as_json(&map, classifier, &warnings)) } else { as_text(&map, classifier) })
}

fn as_json(map: &ClassMap, classifier: Classifier, warnings: &[String]) -> Value {
    let accuracy = map.accuracy.as_ref();
    let class = |(index, class): (usize, &Class)| {
        json!({
            "number": map.numbers[index],
            "name": class.name,
            "pixels": accuracy.map(|accuracy| accuracy.pixels[index]),
            "recall": accuracy.map(|accuracy| accuracy.recall(index)),
            "precision": accuracy.map(|accuracy| accuracy.precision(index)),
            "optimistic": accuracy.map(|accuracy| accuracy.is_optimistic[index]),
        })
    };
    json!({
        "classifier": classifier.name(),
        "accuracy": accuracy.map(Accuracy::overall),
        "spread": accuracy.map(Accuracy::spread),
        "class_mean": accuracy.map(Accuracy::class_mean),
        "kappa": accuracy.map(Accuracy::kappa),
        "folds": accuracy.map(|accuracy| &accuracy.folds),
        "classes": map.classes.iter().enumerate().map(class).collect::<Value>(),
        "confusion": accuracy.map(|accuracy| accuracy.confusion.outer_iter().map(|row| row.to_vec()).collect::<Value>()),
        "warnings": warnings,
    })
}

fn as_text(map: &ClassMap, classifier: Classifier) -> String {
    let line = |(index, class): (usize, &Class)| {
        let figures = map
            .accuracy
            .as_ref()
            .map(|accuracy| format!("{:5.1} % of {:<7}", 100.0 * accuracy.recall(index), accuracy.pixels[index]));
        format!(
            "{:>5}  {}{}\n",
            map.numbers[index],
            figures.unwrap_or_default(),
            class.name.replace(char::is_control, " ")
        )
    };
    let summary = map.accuracy.as_ref().map(|accuracy| {
        let (right, spread, folds) = (100.0 * accuracy.overall(), 100.0 * accuracy.spread(), accuracy.folds.len());
        format!(
            "{}: {right:.1} ± {spread:.1} % right, over {folds} folds that are apart on the ground\n",
            classifier.label()
        )
    });
    map.classes.iter().enumerate().map(line).chain(summary).collect()
}
