//! The table of runs, and the worker that makes them.

use super::{Loaded, Setup};
use crate::app::job::Job;
use ringfuse_core::analysis::Assessment;
use ringfuse_core::run::course::{Moment, Point};
use ringfuse_core::run::{Fused, Request};
use ringfuse_core::{Ending, Error, Fusion, Progress, Scores, Settings, updated};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::sync::Arc;

/// The most that is kept of the latest run's iterates. Any others are worked out again when they are asked for.
const MOST_KEPT_BYTES: u64 = 256 << 20;
const MOST_KEPT_ITERATES: usize = 200;

/// A run's number, and something that changes whenever its result does.
pub(super) type Version = (u32, u64);

#[derive(Clone, Serialize, Deserialize)]
pub struct Run {
    /// Counted from 1; it also picks the run's colour.
    pub id: u32,
    pub setup: Setup,
    pub settings: Settings,
    /// The last iterate.
    pub fusion: Fusion,
    /// Against the reference.
    pub scores: Option<Scores>,
    /// The scores of the same settings at reduced resolution.
    pub check: Option<Scores>,
    /// Where the error lies: against the reference, or without one, of the blurred result against the HSI.
    #[serde(skip)]
    pub assessment: Option<Arc<Assessment>>,
    /// Its first iterates, as far as they are kept.
    #[serde(skip)]
    pub(super) iterates: Vec<Arc<Fused>>,
    /// The moment that this is of, if it is not the run's end.
    #[serde(skip)]
    pub(super) rewound_to: Option<Moment>,
}

impl Run {
    pub fn colour(&self) -> egui::Color32 {
        crate::app::theme::series(self.id as usize + 11)
    }

    /// For a narrow pane, in which the moment matters more than the method.
    pub fn pane_title(&self) -> String {
        self.rewound_to.map_or_else(
            || format!("Fused: run {}", self.name()),
            |moment| format!("Run {}: {}", self.id, moment.name()),
        )
    }

    pub fn name(&self) -> String {
        let moment = self.rewound_to.map_or(String::new(), |moment| format!(", {}", moment.name()));
        format!("{} {}{moment}", self.id, self.settings.method)
    }

    pub fn points(&self) -> Vec<Point> {
        self.fusion.points(self.settings.method)
    }

    /// The stage that it has reached, until it has an iterate.
    pub fn stage(&self) -> Option<Point> {
        self.fusion.report.history.is_empty().then(|| self.points().pop()).flatten()
    }

    pub(super) fn take_assessment(&mut self, assessment: Assessment) {
        self.scores = self.scores.or(self.setup.recipe.has_reference().then_some(assessment.scores));
        self.assessment = Some(Arc::new(assessment));
    }

    pub fn version(&self) -> Version {
        let moment = match self.rewound_to {
            None => 0,
            Some(Moment::Stage(stage)) => !(stage as u64),
            Some(Moment::Iteration(count)) => count as u64,
        };
        (self.id, self.fusion.report.seconds.to_bits() ^ moment)
    }

    /// Settings that give this very result, even if the run was stopped.
    pub fn repeating_settings(&self) -> Settings {
        let report = &self.fusion.report;
        let stopped_at = report
            .history
            .last()
            .filter(|_| report.ending == Ending::Stopped && report.tiles == 1)
            .map(|last| last.iteration);
        updated!(Settings { iterations: stopped_at.or(self.settings.iterations), ..self.settings.clone() })
    }
}

struct Active {
    id: u32,
    setup: Setup,
    settings: Settings,
    fraction: f32,
    /// Whether its first stage or iterate has come.
    has_row: bool,
    has_iterate: bool,
    iterates: Vec<Arc<Fused>>,
}

impl Active {
    fn is_choosing_its_rank(&self) -> bool {
        !self.has_iterate && self.settings.rank.is_none() && self.settings.method.spec().controls.decay
    }

    fn keep(&mut self, Fusion { fused, report, .. }: &Fusion) {
        let (header, count) = (ringfuse_core::cube::Raster::header(&**fused), self.iterates.len() + 1);
        let [piece] = fused.pieces() else { return };
        let is_whole = report.history.len() == count && piece.window == header.whole();
        if is_whole && (4 * piece.estimate.values() * count) as u64 <= MOST_KEPT_BYTES && count <= MOST_KEPT_ITERATES {
            self.iterates.push(fused.clone());
        }
    }
}

#[derive(Default, Clone, Serialize, Deserialize)]
pub struct RunList {
    pub all: Vec<Run>,
    shown: Option<u32>,
}

impl RunList {
    pub fn check(&self) -> Result<(), Error> {
        const MOST_RUNS: u32 = 1 << 24;
        let ids = std::collections::BTreeSet::from_iter(self.all.iter().map(|run| run.id));
        if ids.len() < self.all.len() || ids.last().is_some_and(|&last| last > MOST_RUNS) {
            return Err(Error::invalid("its runs are not numbered one by one"));
        }
        self.all.iter().try_for_each(|run| run.settings.check())
    }
}

#[derive(Default)]
pub struct Runs {
    pub list: RunList,
    queue: VecDeque<Settings>,
    /// Whether the queue takes over from the active run, rather than waiting for it.
    superseding: bool,
    /// A run that gave way. The next one takes over its number and its row, unless that holds another method's result.
    superseded: Option<u32>,
    /// The run that the drag of a slider began, whose row every later run of that drag takes over.
    dragged: Option<u32>,
    last_id: u32,
    active: Option<Active>,
    job: Option<Job<Fusion, Progress>>,
    assessing: Option<Job<(Version, Result<Assessment, Error>)>>,
    /// Runs whose assessment failed, so that it is not tried for ever.
    unassessable: Vec<u32>,
    checking: Option<Job<(u32, Option<Scores>)>>,
}

impl Runs {
    pub fn restored(list: RunList) -> Self {
        Self { last_id: list.all.iter().map(|run| run.id).max().unwrap_or(0), list, ..Self::default() }
    }

    pub fn get(&self, id: u32) -> Option<&Run> {
        self.list.all.iter().find(|run| run.id == id)
    }

    fn get_mut(&mut self, id: u32) -> Option<&mut Run> {
        self.list.all.iter_mut().find(|run| run.id == id)
    }

    pub fn shown(&self) -> Option<&Run> {
        self.get(self.list.shown?)
    }

    pub(super) fn show(&mut self, id: u32) {
        self.list.shown = Some(id);
    }

    pub fn remove(&mut self, id: u32) {
        if self.is_active(id) {
            self.stop();
        }
        self.remove_row(id);
    }

    fn remove_row(&mut self, id: u32) {
        let setup = self.get(id).map(|run| run.setup.clone());
        self.list.all.retain(|run| run.id != id);
        if self.list.shown == Some(id) {
            self.list.shown = self.list.all.iter().rfind(|run| Some(&run.setup) == setup.as_ref()).map(|run| run.id);
        }
    }

    /// Runs `settings` in place of whatever is running or waiting.
    pub fn start(&mut self, settings: Settings) {
        (self.queue, self.superseding) = ([settings].into(), true);
    }

    /// Runs `settings` after whatever is running or waiting.
    pub fn enqueue(&mut self, settings: Settings) {
        self.queue.push_back(settings);
    }

    pub fn has_queue(&self) -> bool {
        !self.queue.is_empty()
    }

    /// The last iterate is already here, so there is no need to wait for the worker.
    pub fn stop(&mut self) {
        self.queue.clear();
        self.end_active();
        (self.checking, self.superseded) = (None, None);
    }

    /// A stage is no result, so a run that got no further leaves no row.
    fn end_active(&mut self) {
        self.job = None;
        if let Some(active) = self.active.take().filter(|active| active.has_row && !active.has_iterate) {
            self.remove_row(active.id);
        }
    }

    /// Stops a run on other data than `setup`. Those that are waiting stay.
    pub(super) fn stop_unless_of(&mut self, setup: &Setup) {
        if self.active.as_ref().is_some_and(|active| active.setup != *setup) {
            self.end_active();
            self.superseded = None;
        }
    }

    pub fn is_active(&self, id: u32) -> bool {
        self.active.as_ref().is_some_and(|active| active.id == id)
    }

    pub fn is_checking(&self) -> bool {
        self.checking.is_some()
    }

    /// The share of the active run that is done, and what it is doing.
    pub fn progress(&self) -> Option<(f32, String)> {
        let active = self.active.as_ref()?;
        let text = match self.get(active.id).filter(|_| active.has_row) {
            _ if active.is_choosing_its_rank() => "choosing the rank".into(),
            Some(run) if run.fusion.report.tiles > 1 => format!("{} tiles done", run.fusion.report.tiles),
            Some(run) => {
                run.stage().map_or(Moment::Iteration(run.fusion.report.history.len()), |point| point.moment).name()
            }
            None => "starting".into(),
        };
        Some((active.fraction, text))
    }

    /// Runs a run's settings at reduced resolution.
    pub fn check(&mut self, ctx: &egui::Context, loaded: &Loaded, id: u32) {
        let (scene, Some(settings)) = (loaded.scene.clone(), self.get(id).map(Run::repeating_settings)) else { return };
        self.checking = Some(Job::spawn(ctx, move |stop, _| {
            let reduced = scene.reduced()?;
            Ok((id, reduced.score(&reduced.afresh(stop)?.run(&reduced.in_proportion(&settings), Request::new(stop))?)?))
        }));
    }

    /// `ready` is the data to start runs on, once it has loaded. Gives the failures.
    pub(super) fn poll(&mut self, ctx: &egui::Context, ready: Option<&Arc<Loaded>>) -> Vec<Error> {
        let (mut errors, mut latest) = (Vec::new(), None);
        let outcome = Job::poll(&mut self.job, |progress| {
            self.active.iter_mut().for_each(|active| active.keep(&progress.so_far));
            latest = Some(progress);
        });
        if let Some(progress) = latest {
            self.record(progress.so_far, progress.fraction);
        }
        if let Some(outcome) = outcome {
            errors.extend(outcome.map(|fusion| self.record(fusion, 1.0)).err());
            self.end_active();
        }
        errors.extend(self.poll_scores());
        // A run gives way only once it has shown something, so that dragging a slider shows a stream of results.
        let gives_way = |active: &Active| {
            active.has_iterate || (active.is_choosing_its_rank() && self.queue.iter().all(|next| next.rank.is_some()))
        };
        if self.superseding && self.has_queue() && self.active.as_ref().is_some_and(gives_way) {
            let is_replaced = |active: &&Active| {
                !active.has_iterate || self.queue.front().is_some_and(|next| next.method == active.settings.method)
            };
            self.superseded = self.active.as_ref().filter(is_replaced).map(|active| active.id);
            self.end_active();
        }
        let is_dragging = ctx.dragged_id().is_some() && ctx.input(|input| input.pointer.any_down());
        if let Some(loaded) = ready.filter(|_| self.active.is_none()) {
            self.start_next(ctx, loaded, is_dragging);
        }
        self.dragged = self.dragged.filter(|_| is_dragging || self.has_queue());
        errors
    }

    fn record(&mut self, fusion: Fusion, fraction: f32) {
        let Some(active) = &mut self.active else { return };
        if !std::mem::replace(&mut active.has_row, true) {
            self.list.shown = Some(active.id);
            self.list.all.iter_mut().for_each(|run| run.iterates.clear());
        }
        (active.fraction, active.has_iterate) = (fraction, !fusion.report.history.is_empty());
        let run = Run {
            id: active.id,
            setup: active.setup.clone(),
            settings: active.settings.clone(),
            fusion,
            scores: None,
            check: None,
            assessment: None,
            iterates: active.iterates.clone(),
            rewound_to: None,
        };
        match self.get_mut(run.id) {
            Some(row) => *row = run,
            None => self.list.all.push(run),
        }
    }

    /// Starts the next run, or else assesses a run that has not been.
    fn start_next(&mut self, ctx: &egui::Context, loaded: &Arc<Loaded>, is_dragging: bool) {
        let scene = loaded.scene.clone();
        if let Some(settings) = self.queue.pop_front() {
            let id = self.superseded.take().or(self.dragged).unwrap_or(self.last_id + 1);
            self.dragged = is_dragging.then_some(id);
            (self.last_id, self.superseding) = (self.last_id.max(id), false);
            self.active = Some(Active {
                id,
                has_row: false,
                has_iterate: false,
                iterates: Vec::new(),
                setup: loaded.setup.clone(),
                settings: settings.clone(),
                fraction: 0.0,
            });
            self.job = Some(Job::spawn(ctx, move |stop, send| {
                scene.run(&settings, Request::new(stop).observed(send).traced().keeping_unfinished())
            }));
        } else if self.assessing.is_none()
            && let Some(run) = self.shown().into_iter().chain(&self.list.all).find(|run| {
                run.assessment.is_none() && run.setup == loaded.setup && !self.unassessable.contains(&run.id)
            })
        {
            let (version, fused) = (run.version(), run.fusion.fused.clone());
            self.assessing = Some(Job::spawn(ctx, move |stop, _| {
                Ok((version, scene.assess_accuracy_or_consistency(&*fused, stop)))
            }));
        }
    }

    fn poll_scores(&mut self) -> Vec<Error> {
        let mut errors = Vec::new();
        match Job::poll(&mut self.assessing, |()| ()) {
            // Another run may have taken the row over since.
            Some(Ok((version, Ok(assessment)))) => {
                if let Some(run) = self.get_mut(version.0).filter(|run| run.version() == version) {
                    run.take_assessment(assessment);
                }
            }
            Some(Ok(((id, _), Err(error)))) => {
                self.unassessable.push(id);
                errors.push(error);
            }
            Some(Err(error)) => {
                self.unassessable.extend(self.list.all.iter().map(|run| run.id));
                errors.push(error);
            }
            None => {}
        }
        match Job::poll(&mut self.checking, |()| ()) {
            Some(Ok((id, scores))) => self.get_mut(id).into_iter().for_each(|run| run.check = scores),
            Some(Err(error)) => errors.push(error),
            None => {}
        }
        errors
    }
}
