//! `ringfuse compare`.

use super::data_args::{DataArgs, load};
use super::solver_args::{SolverArgs, method_parser};
use super::terminal::{self, TableArgs};
use ringfuse_core::analysis::comparison_table;
use ringfuse_core::{Entry, Error, Method, Result, Settings, Stop};
use ringfuse_io as io;
use ringfuse_io::{Input, Source};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The methods to run [default: all but the networks usdn, mhf-net and miae, which are slow]
    #[arg(long, visible_alias = "methods", value_name = "NAMES", value_parser = method_parser(), ignore_case = true, value_delimiter = ',')]
    method: Vec<Method>,
    /// A cube made elsewhere from the same pair, to add as a row; may be repeated
    #[arg(long, value_name = "FILE")]
    add: Vec<PathBuf>,
    #[command(flatten)]
    data: DataArgs,
    #[command(flatten)]
    solver: SolverArgs,
    #[command(flatten)]
    table: TableArgs,
}

pub fn run(args: Args) -> Result<String> {
    let usual = || Method::all().into_iter().filter(|method| !method.trains()).collect();
    let methods: Vec<Method> = if args.method.is_empty() { usual() } else { args.method };
    let mut all: Vec<Settings> = methods.iter().map(|&method| args.solver.settings(method)).collect();
    // Each parameter goes to the methods that have it.
    let has = |method: Method, name: &str| method.parameters().iter().any(|parameter| parameter.name == name);
    if let Some(name) = all[0].parameters.keys().find(|name| !methods.iter().any(|&method| has(method, name))) {
        return Err(Error::invalid(format!("none of these methods has a parameter '{name}'")));
    }
    all.iter_mut().for_each(|settings| settings.parameters.retain(|name, _| has(settings.method, name)));
    all.iter().try_for_each(Settings::check)?;
    let added = args.add.iter().map(|path| io::open(&Input::new(path))).collect::<Result<Vec<_>>>()?;

    let (recipes, stop) = (args.data.recipes()?, Stop::default());
    let bar = terminal::progress_bar(recipes.len() * all.len());
    let (mut groups, mut deliver) = (Vec::new(), None);
    for recipe in &recipes {
        let scene = bar.suspend(|| load(recipe))?;
        if deliver.is_none() {
            let inputs = added.iter().flat_map(|cube| &cube.header().files).chain(&scene.header().files);
            deliver = Some(args.table.prepare(&inputs.cloned().collect::<Vec<_>>())?);
        }
        if scene.aligned.reference.is_none() {
            if !added.is_empty() {
                return Err(Error::invalid(
                    "a cube made elsewhere can only be scored against a reference; give --reference",
                ));
            }
            bar.suspend(|| {
                terminal::warn(&[
                    "there is no reference, so the methods are compared at reduced resolution, against the HSI".into(),
                ])
            });
        }
        let reduced = scene.aligned.reference.is_none().then(|| scene.reduced()).transpose()?;
        let mut elsewhere = Vec::new();
        for cube in &added {
            elsewhere.extend(
                scene.assess(&**cube, &stop)?.map(|found| Entry::new(cube.header().name.clone(), found.scores, None)),
            );
        }
        let mut entries = Vec::new();
        for settings in &all {
            bar.set_message(settings.method.name());
            let compared = match &reduced {
                Some(reduced) => scene.compare_without_reference(reduced, settings, &stop).map(|entry| vec![entry]),
                None => scene.compare(std::slice::from_ref(settings), &stop),
            };
            match compared {
                // A network may refuse a pair that suits the other methods, whose rows should not be lost.
                Err(error) if settings.method.trains() && !entries.is_empty() => {
                    bar.suspend(|| terminal::warn(&[format!("{} is left out: {error}", settings.method)]))
                }
                compared => entries.extend(compared?),
            }
            bar.inc(1);
        }
        let conditions = match &recipe.source {
            Source::Simulated { degradation, .. } if recipes.len() > 1 => {
                vec![degradation.snr_db.unwrap_or(f64::INFINITY), degradation.seed as f64]
            }
            _ => Vec::new(),
        };
        groups.push((conditions, [entries, elsewhere].concat()));
    }
    drop(bar);
    let conditions: &[&str] = if recipes.len() > 1 { &["SNR", "seed"] } else { &[] };
    deliver.map_or(Ok(String::new()), |deliver| deliver(&comparison_table(conditions, &groups)))
}
