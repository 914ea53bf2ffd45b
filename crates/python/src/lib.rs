//! The extension under the Python package. `python/ringfuse` is the interface: it brings arrays into the core's layout,
//! and wraps what comes back. `_ringfuse.pyi` there has the types of what is here.

mod image;
mod keywords;
mod outcome;
mod work;

use image::Image;
use keywords::Keywords;
use outcome::Outcome;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use ringfuse_core::analysis::{Cell, MEASURES, assess, part_under, sweep_table};
use ringfuse_core::cube::Raster;
use ringfuse_core::run::Request;
use ringfuse_core::{
    ArraysOnly, Cube, Loading, Method, Progress, Result, Scene, SceneOptions, Stop, Sweep, json, sensor,
};
use serde_json::{Value, json};
use std::sync::Arc;
use work::Work;

/// As in the program: the system's allocator would spend a fifth of a run on page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
fn _ringfuse(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Outcome>()?;
    module.add_function(wrap_pyfunction!(fuse, module)?)?;
    module.add_function(wrap_pyfunction!(sweep, module)?)?;
    module.add_function(wrap_pyfunction!(simulate, module)?)?;
    module.add_function(wrap_pyfunction!(score, module)?)?;
    module.add_function(wrap_pyfunction!(methods, module)?)?;
    module.add_function(wrap_pyfunction!(sample, module)?)
}

/// The HSI, the MSI and the reference.
#[derive(FromPyObject)]
struct Inputs(Image, Image, Option<Image>);

impl Inputs {
    fn scene(self, options: &SceneOptions, stop: &Stop) -> Result<Scene> {
        let loading = Loading { stop: stop.clone(), ..Loading::default() };
        Scene::from_cubes(self.0.0, self.1.0, self.2.map(|reference| reference.0), options, &loading)
    }
}

#[pyfunction]
fn fuse(inputs: Inputs, keywords: Keywords, progress: Option<Bound<PyAny>>) -> PyResult<Outcome> {
    let (options, settings) = (keywords.scene_options()?, keywords.fusion_settings()?);
    let with_check = keywords.value("check")?.unwrap_or(false);
    let work = keywords.finish()?;
    let outcome = work.reporting_to(progress).run(|stop, tell| {
        settings.check()?;
        let scene = inputs.scene(&options, stop)?;
        let reduced = with_check.then(|| scene.reduced()).transpose()?;
        let observer = |progress: Progress| {
            if let Some(errors) = progress.so_far.report.history.last() {
                tell(json!([progress.fraction, errors]));
            }
        };
        let fusion = scene.run(&settings, Request::new(stop).observed(&observer))?;
        let scores = scene.assess(&*fusion.fused, stop)?.map(|assessment| assessment.scores);
        let check = reduced.map(|reduced| scene.check_run(&reduced, &settings, None, stop)).transpose()?;
        let report = json::fusion(&scene, settings.method, &fusion.report, scores, check);
        Ok(Outcome { scene, fusion, report, threads: work.threads })
    })?;
    work.warn(&[outcome.scene.warnings(), &outcome.fusion.report.warnings].concat())?;
    Ok(outcome)
}

/// The rows as JSON.
#[pyfunction]
fn sweep(inputs: Inputs, keywords: Keywords, progress: Option<Bound<PyAny>>) -> PyResult<String> {
    let (options, settings) = (keywords.scene_options()?, keywords.settings(Method::NCTRF)?);
    let methods = keywords.parsed_list("method")?.unwrap_or(vec![settings.method]);
    let lambdas = keywords.list("lam")?.unwrap_or(vec![settings.lambda]);
    let (r1, r2, r3) = (keywords.list("r1")?, keywords.list("r2")?, keywords.list("r3")?.unwrap_or_default());
    let hold_out = keywords.value("hold_out")?.unwrap_or(false);
    let work = keywords.finish()?;
    let (cells, warnings) = work.reporting_to(progress).run(|stop, tell| {
        let scene = inputs.scene(&options, stop)?;
        let usual = Sweep::for_scene(&scene);
        let r1 = r1.unwrap_or_else(|| usual.r1_r3.iter().map(|[r1, _]| *r1).collect());
        let (r1_r3, r2) = (Sweep::crossed(&r1, &r3), r2.unwrap_or(usual.r2));
        let todo = Sweep { methods, r1_r3, r2, lambdas, settings, hold_out }.cells();
        let against_guide = scene.aligned.reference.is_none();
        let cells = scene.try_cells(&todo, hold_out, against_guide, stop, &|cell, _, _| tell(sweep_row(cell)))?;
        Ok((cells, scene.warnings().to_vec()))
    })?;
    work.warn(&warnings)?;
    Ok(Value::from_iter(cells.iter().map(sweep_row)).to_string())
}

/// The command line's columns, and the figure by which it picks the best row.
fn sweep_row(cell: &ringfuse_core::SweepCell) -> Value {
    let table = sweep_table(std::slice::from_ref(cell));
    let value = |heading: &str, entry: &Cell| match entry {
        Cell::Number(count) if ["r1", "r2", "r3", "unknowns"].contains(&heading) => json!(*count as u64),
        Cell::Number(number) => json!(number),
        Cell::Text(text) => json!(text),
    };
    let columns = table.headings.iter().zip(&table.rows[0]).map(|(heading, entry)| (&**heading, value(heading, entry)));
    columns.chain([("error", json!(cell.best_known_error()))]).collect()
}

#[pyfunction]
fn simulate(reference: Image, keywords: Keywords) -> PyResult<(Image, Image)> {
    let degradation = keywords.degradation()?;
    let work = keywords.finish()?;
    let (hsi, msi) = work.run(|stop, _| {
        sensor::simulate_raster(&reference.0, &degradation, &Loading { stop: stop.clone(), ..Loading::default() })
    })?;
    work.warn(&[msi.warnings(), degradation.cut_warning(reference.0.header()).as_slice()].concat())?;
    Ok((Image(hsi), Image(msi)))
}

#[pyfunction]
fn score<'py>(reference: Image, fused: Image, keywords: Keywords<'py>) -> PyResult<Bound<'py, PyDict>> {
    let (ratio, peak) = (keywords.value("ratio")?.unwrap_or(f64::NAN), keywords.value("peak")?);
    let (work, mut warnings) = (keywords.finish()?, Vec::new());
    let reference = part_under(Arc::new(reference.0), fused.0.header(), &ArraysOnly, &mut warnings);
    let scores = work.run(|stop, _| assess(&*reference, &fused.0, ratio, peak, stop))?.scores;
    work.warn(&warnings)?;
    // JSON has no infinity, which is the PSNR of a perfect match.
    let named = MEASURES.iter().map(|measure| (measure.name.to_lowercase(), (measure.of)(&scores)));
    pyo3::types::IntoPyDict::into_py_dict(named, work.py)
}

/// Each method's name, summary, whether it is a ring, and its parameters with their defaults.
#[pyfunction]
fn methods() -> Vec<MethodRow> {
    let row = |method: Method| {
        let parameters = method.parameters().iter().map(|parameter| (parameter.name, parameter.default)).collect();
        (method.name(), method.summary(), method.is_ring(), parameters)
    };
    Method::all().into_iter().map(row).collect()
}

type MethodRow = (&'static str, &'static str, bool, Vec<(&'static str, f64)>);

/// The cube, its map of classes and their names.
#[pyfunction]
fn sample(py: Python<'_>) -> PyResult<(Image, Bound<'_, numpy::PyArray2<u16>>, Vec<String>)> {
    let (cube, labels): (Cube, _) =
        Work::new(py, 1).run(|_, _| Ok((ringfuse_core::sample()?, ringfuse_core::sample_labels()?)))?;
    let names = labels.classes.iter().map(|class| class.name.clone()).collect();
    Ok((Image(cube), numpy::PyArray2::from_owned_array(py, labels.map), names))
}
