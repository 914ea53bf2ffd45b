//! What a caller wants of a run, beside its settings.

use super::{Focus, Fusion, Progress, Sinks, Stage};
use crate::Stop;

/// Receives progress, on whichever thread made it.
pub(crate) type Observer<'a> = &'a (dyn Fn(Progress) + Sync);

/// How much of a run is worked out.
#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Report,
    /// Its course too. The observer then also sees each stage that no earlier run has reached, with an empty history.
    Course,
    /// Nothing after this stage.
    Only(Stage),
    /// Nothing after this iteration. Setting fewer iterations would differ: a network's rate follows their number.
    UpTo(usize),
}

#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub(super) stop: &'a Stop,
    pub(super) observer: Option<Observer<'a>>,
    pub(super) sinks: Option<&'a dyn Sinks>,
    pub(super) following: Option<(&'a Focus, Option<&'a Fusion>)>,
    pub(super) detail: Detail,
    pub(super) keeps_unfinished: bool,
}

impl<'a> Request<'a> {
    /// A whole run, of which only the last iterate is measured. If `stop` is requested, it ends in an error.
    pub fn new(stop: &'a Stop) -> Self {
        Self { stop, observer: None, sinks: None, following: None, detail: Detail::Report, keeps_unfinished: false }
    }

    /// Every iterate is measured, and shown to the `observer`.
    pub fn observed(self, observer: Observer<'a>) -> Self {
        Self { observer: Some(observer), ..self }
    }

    /// A run that is stopped gives its last iterate, if it has one.
    pub fn keeping_unfinished(self) -> Self {
        Self { keeps_unfinished: true, ..self }
    }

    /// The result is written as its tiles finish, and not kept.
    pub fn written_to(self, sinks: &'a dyn Sinks) -> Self {
        Self { sinks: Some(sinks), ..self }
    }

    /// Tiles are fused in the order that the `focus` asks for, and the last of them are dropped if they do not all fit the
    /// memory. Those of an `earlier` result of the same scene and settings are not fused again.
    pub fn following(self, focus: &'a Focus, earlier: Option<&'a Fusion>) -> Self {
        Self { following: Some((focus, earlier)), ..self }
    }

    pub fn in_detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// With the run's course, and the errors of every iterate.
    pub fn traced(self) -> Self {
        Self { observer: self.observer.or(Some(&|_| ())), detail: Detail::Course, ..self }
    }

    pub fn stop(&self) -> &'a Stop {
        self.stop
    }
}
