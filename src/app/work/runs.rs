//! The table of runs, and the worker that makes them.

mod tiles;

use super::{Loaded, Run, Setup, Version};
use crate::app::job::{CHECKS, Job};
use ringfuse_core::analysis::Assessment;
use ringfuse_core::run::course::Moment;
use ringfuse_core::run::{Focus, Fused, Interest, Request};
use ringfuse_core::{Error, Fusion, Progress, Scores, Settings};
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::sync::Arc;

/// The most that is kept of the latest run's iterates. Any others are worked out again when they are asked for.
const MOST_KEPT_BYTES: u64 = 256 << 20;
const MOST_KEPT_ITERATES: usize = 200;

struct Active {
    id: u32,
    serial: u64,
    setup: Setup,
    settings: Settings,
    fraction: f32,
    /// Whether its first stage or iterate has come.
    has_row: bool,
    /// Whether an iterate or a tile has, however rough.
    has_iterate: bool,
    /// Whether it is worth a row of its own once a tile has been measured, since it may take long to end.
    is_long: bool,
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
        let has_stray_tile = |run: &Run| {
            let whole = ringfuse_core::cube::Raster::header(&*run.fusion.fused).whole();
            run.fusion.tiles().iter().any(|tile| tile.own.intersection(&whole) != Some(tile.own))
        };
        if self.all.iter().any(has_stray_tile) {
            return Err(Error::invalid("a run has a tile that lies outside its cube"));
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
    last_serial: u64,
    focus: Arc<Focus>,
    /// The run that was last started or taken up, and what was in view then.
    visited: Option<(u32, Interest)>,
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
        self.stop_following();
        self.end_active();
        self.superseded = None;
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

    /// Keeps a run's scores at reduced resolution.
    pub fn set_check(&mut self, id: u32, scores: Scores) {
        self.get_mut(id).into_iter().for_each(|run| run.check = Some(scores));
    }

    /// The share of the active run that is done, and what it is doing.
    pub fn progress(&self) -> Option<(f32, String)> {
        let active = self.active.as_ref()?;
        let text = match self.get(active.id).filter(|_| active.has_row) {
            _ if active.is_choosing_its_rank() => "choosing the rank".into(),
            Some(run) if !run.fusion.tiles().is_empty() => {
                let [fused, all] = run.tile_counts();
                format!("{fused} of {all} tiles")
            }
            Some(run) => {
                run.stage().map_or(Moment::Iteration(run.fusion.report.history.len()), |point| point.moment).name()
            }
            None => "starting".into(),
        };
        Some((active.fraction, text))
    }

    /// `ready` is the data to start runs on, once it has loaded. Gives the failures.
    pub(super) fn poll(&mut self, ctx: &egui::Context, ready: Option<&Arc<Loaded>>, has_rested: bool) -> Vec<Error> {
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
            if !errors.is_empty() {
                self.stop_following();
            }
            self.end_active();
        }
        errors.extend(self.poll_scores());
        // A run gives way only once it has shown something, so that dragging a slider shows a stream of results.
        let gives_way = |active: &Active| {
            active.has_iterate || (active.is_choosing_its_rank() && self.queue.iter().all(|next| next.rank.is_some()))
        };
        if self.superseding && self.has_queue() && self.active.as_ref().is_some_and(gives_way) {
            let is_replaced = |active: &&Active| {
                let is_measured = self.get(active.id).is_some_and(|run| run.fusion.report.tiles > 0);
                let is_alike = self.queue.front().is_some_and(|next| next.method == active.settings.method);
                !active.has_iterate || !is_measured || (is_alike && !active.is_long)
            };
            self.superseded = self.active.as_ref().filter(is_replaced).map(|active| active.id);
            self.end_active();
        }
        let is_dragging = ctx.dragged_id().is_some() && ctx.input(|input| input.pointer.any_down());
        if let Some(loaded) = ready.filter(|_| self.active.is_none()) {
            self.start_next(ctx, loaded, is_dragging);
        }
        match ready.filter(|_| has_rested && self.active.is_none()) {
            Some(loaded) if self.assessing.is_none() && !loaded.is_large() => self.assess_next(ctx, loaded),
            Some(_) => {}
            None => self.assessing = None,
        }
        self.dragged = self.dragged.filter(|_| is_dragging || self.has_queue());
        errors
    }

    fn record(&mut self, fusion: Fusion, fraction: f32) {
        let Some(active) = &mut self.active else { return };
        let is_new = !std::mem::replace(&mut active.has_row, true);
        if is_new {
            self.list.shown = Some(active.id);
            self.list.all.iter_mut().for_each(|run| run.iterates.clear());
        }
        (active.fraction, active.has_iterate) =
            (fraction, !fusion.report.history.is_empty() || !fusion.tiles().is_empty());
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
            serial: active.serial,
            follows_the_view: true,
        };
        match self.get_mut(run.id) {
            Some(row) => *row = Run { check: row.check.filter(|_| !is_new), ..run },
            None => self.list.all.push(run),
        }
        if is_new {
            self.trim_the_others();
        }
    }

    /// Starts the next run, or else goes on with the one on show if it lacks tiles.
    fn start_next(&mut self, ctx: &egui::Context, loaded: &Loaded, is_dragging: bool) {
        let Some(settings) = self.queue.pop_front() else { return self.take_up_shown(ctx, loaded) };
        let id = self.superseded.take().or(self.dragged).unwrap_or(self.last_id + 1);
        self.dragged = is_dragging.then_some(id);
        (self.last_id, self.last_serial, self.superseding) = (self.last_id.max(id), self.last_serial + 1, false);
        self.launch(ctx, loaded, (id, self.last_serial), settings, None);
    }

    /// With an `earlier` result, the run has its row already.
    fn launch(
        &mut self,
        ctx: &egui::Context,
        loaded: &Loaded,
        (id, serial): (u32, u64),
        settings: Settings,
        earlier: Option<Fusion>,
    ) {
        let (scene, focus) = (loaded.scene.clone(), self.focus.clone());
        self.visited = Some((id, focus.get()));
        self.active = Some(Active {
            id,
            serial,
            has_row: earlier.is_some(),
            has_iterate: earlier.is_some(),
            is_long: earlier.is_some() || loaded.is_large(),
            iterates: Vec::new(),
            setup: loaded.setup.clone(),
            settings: settings.clone(),
            fraction: 0.0,
        });
        self.job = Some(Job::spawn(ctx, move |stop, send| {
            let request = Request::new(stop).observed(send).traced().keeping_unfinished();
            scene.run(&settings, request.following(&focus, earlier.as_ref()))
        }));
    }

    fn assess_next(&mut self, ctx: &egui::Context, loaded: &Loaded) {
        let is_due = |run: &&Run| {
            run.assessment.is_none()
                && run.setup == loaded.setup
                && run.fusion.is_whole()
                && !self.unassessable.contains(&run.id)
        };
        let Some(run) = self.shown().into_iter().chain(&self.list.all).find(is_due) else { return };
        let (scene, version, fused) = (loaded.scene.clone(), run.version(), run.fusion.fused.clone());
        self.assessing = Some(Job::spawn(ctx, move |stop, _| {
            Ok((version, CHECKS.run(|| scene.assess_accuracy_or_consistency(&*fused, stop))))
        }));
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
        errors
    }
}
