//! Python's keywords as the core's options. Words go through the parsers that the command line's flags do.

use crate::work::Work;
use ndarray::Array2;
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyString};
use ringfuse_core::text::parse_bytes;
use ringfuse_core::{Blur, Degradation, Method, Psf, Response, SceneOptions, Settings, TiePoint, updated};
use std::fmt::Display;
use std::str::FromStr;

const MOST_THREADS: usize = 1024;

/// Those not yet read. Arrays and tuples have been made lists, and `None` stands for the default.
#[derive(FromPyObject)]
pub struct Keywords<'py>(Bound<'py, PyDict>);

type Object<'py> = Bound<'py, PyAny>;

impl<'py> Keywords<'py> {
    /// Any cause of failure becomes a `ValueError` that names the keyword.
    fn read<T>(&self, name: &str, convert: impl FnOnce(&Object<'py>) -> Result<T, String>) -> PyResult<Option<T>> {
        let Some(given) = self.0.get_item(name)? else { return Ok(None) };
        self.0.del_item(name)?;
        let converted = (!given.is_none()).then(|| convert(&given)).transpose();
        converted.map_err(|cause| PyValueError::new_err(format!("{name}: {cause}")))
    }

    pub fn value<T: Plain>(&self, name: &str) -> PyResult<Option<T>> {
        self.read(name, T::of)
    }

    /// One value stands for a list of it.
    pub fn list<T: Plain>(&self, name: &str) -> PyResult<Option<Vec<T>>> {
        self.read(name, |given| some(each(given, T::of)?))
    }

    pub fn parsed_list<T: FromStr<Err: Display>>(&self, name: &str) -> PyResult<Option<Vec<T>>> {
        self.read(name, |given| some(each(given, parsed)?))
    }

    pub fn scene_options(&self) -> PyResult<SceneOptions> {
        let bands = |name| self.read(name, |given| each(given, usize::of)).map(Option::unwrap_or_default);
        let (blur, psf) = self.blur(Blur::Estimate)?;
        Ok(updated!(SceneOptions {
            blur,
            psf,
            edges: self.read("edges", parsed)?.unwrap_or_default(),
            response: self.response()?,
            skip_bands: bands("skip_bands")?,
            use_bands: bands("use_bands")?,
            skip_msi_bands: bands("skip_msi_bands")?,
            window: self.read("window", parsed)?,
            conflicts: self.read("conflicts", parsed)?.unwrap_or_default(),
            register: self.read("register", parsed)?,
            tie_points: self.read("tie_points", tie_points)?.unwrap_or_default(),
            force: self.value("force")?.unwrap_or(false),
            without: self.read("without", |given| each(given, parsed))?.unwrap_or_default(),
            ..SceneOptions::default()
        }))
    }

    /// What sweeps and single runs both take.
    pub fn settings(&self, method: Method) -> PyResult<Settings> {
        let usual = Settings::new(method);
        let bytes = |given: &Object| match given.is_instance_of::<PyString>() {
            true => parse_bytes(&given.to_string()),
            false => f64::of(given).and_then(|count| parse_bytes(&format!("{count}B"))),
        };
        Ok(updated!(Settings {
            iterations: self.value("iterations")?,
            tolerance: self.value("tolerance")?,
            decay: self.value("decay")?,
            guide_weight: self.value("guide_weight")?.unwrap_or(usual.guide_weight),
            seed: self.value("seed")?.unwrap_or(usual.seed),
            memory_bytes: self.read("memory", bytes)?,
            tile: self.value("tile")?,
            ..usual
        }))
    }

    pub fn fusion_settings(&self) -> PyResult<Settings> {
        let method = self.read("method", parsed)?;
        let preset = self.read("preset", |given| match (&*given.to_string(), method) {
            ("paper", None) => Ok(()),
            ("paper", Some(_)) => Err("it sets the method, so give only one of the two".into()),
            _ => Err(expected("'paper'", given)),
        })?;
        let common = self.settings(method.unwrap_or_default())?;
        let lambda = self.read("lam", |given| unless_auto(given, f64::of))?;
        let parameters =
            |given: &Object| given.extract().map_err(|_| expected("a dictionary of names and numbers", given));
        let settings = updated!(Settings {
            rank: self.read("rank", |given| unless_auto(given, parsed))?.flatten(),
            lambda: lambda.flatten().unwrap_or(common.lambda),
            automatic_lambda: lambda == Some(None),
            parameters: self.read("parameters", parameters)?.unwrap_or_default(),
            ..common
        });
        Ok(if preset.is_some() { settings.over_printed() } else { settings })
    }

    pub fn degradation(&self) -> PyResult<Degradation> {
        let usual = Degradation::default();
        let (blur, psf) = self.blur(usual.blur)?;
        Ok(updated!(Degradation {
            ratio: self.value("ratio")?.unwrap_or(usual.ratio),
            blur,
            psf,
            edges: self.read("edges", parsed)?.unwrap_or_default(),
            response: self.response()?,
            snr_db: self.value("snr")?.filter(|&snr| snr != f64::INFINITY),
            seed: self.value("seed")?.unwrap_or(usual.seed),
            ..usual
        }))
    }

    /// Reads the last keyword, `threads`, and refuses any that is left.
    pub fn finish(self) -> PyResult<Work<'py>> {
        let threads = self.read("threads", |given| {
            let count = usize::of(given).ok().filter(|count| (1..=MOST_THREADS).contains(count));
            count.ok_or_else(|| expected(&format!("a whole number from 1 to {MOST_THREADS}"), given))
        })?;
        match self.0.iter().next() {
            Some((name, _)) => Err(PyTypeError::new_err(format!("unexpected keyword argument '{name}'"))),
            None => Ok(Work::new(self.0.py(), threads.unwrap_or(0))),
        }
    }

    fn blur(&self, usual: Blur) -> PyResult<(Blur, Option<Psf>)> {
        let blur = |given: &Object| match given.is_instance_of::<PyString>() {
            true => Ok((parsed(given)?, None)),
            false => Ok((usual, Some(Psf::Weights(matrix(given)?)))),
        };
        Ok(self.read("psf", blur)?.unwrap_or((usual, None)))
    }

    fn response(&self) -> PyResult<Response> {
        let response = |given: &Object| match given.is_instance_of::<PyString>() {
            true => parsed(given),
            false => matrix(given).map(Response::Matrix),
        };
        Ok(self.read("srf", response)?.unwrap_or_default())
    }
}

/// A number or a switch.
pub trait Plain: Sized + for<'py> FromPyObjectOwned<'py> {
    const KIND: &str;
    const IS_SWITCH: bool = false;

    fn of(given: &Object) -> Result<Self, String> {
        // To Python, True is also 1, so a mask of bands would pass for a list of them.
        let value = given.extract().ok().filter(|_| given.is_instance_of::<PyBool>() == Self::IS_SWITCH);
        value.ok_or_else(|| expected(Self::KIND, given))
    }
}

impl Plain for bool {
    const KIND: &str = "True or False";
    const IS_SWITCH: bool = true;
}

impl Plain for f64 {
    const KIND: &str = "a number";
}

impl Plain for usize {
    const KIND: &str = "a whole number from 0 up";
}

impl Plain for u64 {
    const KIND: &str = usize::KIND;
}

fn expected(kind: &str, given: &Object) -> String {
    const MOST_LETTERS: usize = 60;
    let text = given.repr().map_or_else(|_| "that".into(), |text| text.to_string());
    let cut = text.char_indices().nth(MOST_LETTERS).map(|(end, _)| format!("{}…", &text[..end]));
    format!("expected {kind}, not {}", cut.unwrap_or(text))
}

fn each<T>(given: &Object, convert: impl Fn(&Object) -> Result<T, String>) -> Result<Vec<T>, String> {
    match given.cast::<PyList>() {
        Ok(list) => list.iter().map(|item| convert(&item)).collect(),
        Err(_) => Ok(vec![convert(given)?]),
    }
}

fn some<T>(values: Vec<T>) -> Result<Vec<T>, String> {
    if values.is_empty() { Err("expected at least one value".into()) } else { Ok(values) }
}

/// A list is read as the command line writes one, with commas.
fn parsed<T: FromStr<Err: Display>>(given: &Object) -> Result<T, String> {
    each(given, |item| Ok(item.to_string()))?.join(",").parse().map_err(|error: T::Err| error.to_string())
}

fn unless_auto<T>(given: &Object, convert: impl Fn(&Object) -> Result<T, String>) -> Result<Option<T>, String> {
    if given.to_string().trim().eq_ignore_ascii_case("auto") { Ok(None) } else { convert(given).map(Some) }
}

fn matrix(given: &Object) -> Result<Array2<f64>, String> {
    let rows = given.extract::<Vec<Vec<f64>>>().ok();
    let rows = rows.filter(|rows| rows.iter().all(|row| row.len() == rows[0].len()) && !rows.concat().is_empty());
    let rows = rows.ok_or_else(|| expected("a matrix of numbers", given))?;
    Ok(Array2::from_shape_fn((rows.len(), rows[0].len()), |(row, col)| rows[row][col]))
}

fn tie_points(given: &Object) -> Result<Vec<TiePoint>, String> {
    let rows: Vec<[f64; 4]> =
        given.extract().map_err(|_| expected("rows of hsi_col, hsi_row, msi_col, msi_row", given))?;
    Ok(rows.iter().map(|row| TiePoint::new([row[0], row[1]], [row[2], row[3]])).collect())
}
