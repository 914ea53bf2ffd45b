//! Long work without the GIL. It runs on threads of its own, while the caller's waits for signals and shows progress.

use pyo3::exceptions::{PyArithmeticError, PyMemoryError, PyValueError};
use pyo3::prelude::*;
use ringfuse_core::{Error, Result, Stop, parallel};
use serde_json::Value;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// How long Ctrl-C may go unseen.
const PATIENCE: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub struct Work<'py> {
    pub py: Python<'py>,
    /// 0 is one for each core.
    pub threads: usize,
    progress: Option<Bound<'py, PyAny>>,
}

impl<'py> Work<'py> {
    pub fn new(py: Python<'py>, threads: usize) -> Self {
        Self { py, threads, progress: None }
    }

    /// `progress` is called on the caller's thread, with the JSON of whatever the job tells.
    pub fn reporting_to(&self, progress: Option<Bound<'py, PyAny>>) -> Self {
        Self { progress, ..self.clone() }
    }

    /// An exception from a signal's handler or from `progress` stops the job, and is raised once that has ended.
    pub fn run<T: Send>(&self, job: impl FnOnce(&Stop, &(dyn Fn(Value) + Sync)) -> Result<T> + Send) -> PyResult<T> {
        let (stop, threads) = (&Stop::default(), self.threads);
        let (sender, receiver) = mpsc::channel();
        std::thread::scope(|scope| {
            let work = move || parallel::with_threads(threads, || job(stop, &|news| drop(sender.send(news))));
            let worker = std::thread::Builder::new().spawn_scoped(scope, work)?;
            let watched = self.watch(receiver).inspect_err(|_| stop.request());
            let outcome = self.py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            watched.and(outcome.map_err(raised))
        })
    }

    /// Until the job has ended, and dropped the sender.
    fn watch(&self, mut receiver: mpsc::Receiver<Value>) -> PyResult<()> {
        loop {
            let waiting = &mut receiver;
            let news = self.py.detach(move || waiting.recv_timeout(PATIENCE));
            self.py.check_signals()?;
            match (news, &self.progress) {
                (Ok(news), Some(progress)) => drop(progress.call1((news.to_string(),))?),
                (Err(RecvTimeoutError::Disconnected), _) => return Ok(()),
                _ => {}
            }
        }
    }

    /// Each is blamed on the line that called the package.
    pub fn warn(&self, warnings: &[String]) -> PyResult<()> {
        const USERS_LINE: usize = 2;
        let category = self.py.import("ringfuse")?.getattr("FusionWarning")?;
        let warn = self.py.import("warnings")?.getattr("warn")?;
        warnings.iter().try_for_each(|text| warn.call1((in_keywords(text), &category, USERS_LINE)).map(drop))
    }
}

pub fn raised(error: Error) -> PyErr {
    let message = in_keywords(&error.to_string());
    match error {
        Error::Memory { .. } => PyMemoryError::new_err(message),
        Error::Numerical(_) => PyArithmeticError::new_err(message),
        _ => PyValueError::new_err(message),
    }
}

/// The core words its remedies for the command line.
fn in_keywords(message: &str) -> String {
    message.replace("--force", "force=True").replace("--register auto", "register=\"auto\"")
}
