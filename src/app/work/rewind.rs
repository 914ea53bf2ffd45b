//! Going back to an earlier moment of a run.

use super::{Loaded, Run, Version};
use crate::app::job::Job;
use ringfuse_core::run::course::{Course, Moment};
use ringfuse_core::run::{Focus, Interest, Request};
use ringfuse_core::{Ending, Error, Fusion, Report, updated};

/// Of a large scene, only this many tiles in the middle of the view are worked out again.
const MOST_TILES: usize = 4;

#[derive(Default)]
pub struct Rewind {
    /// The run's version, and the moment of it.
    wanted: Option<(Version, Moment)>,
    /// What the last job was started for.
    started: Option<(Version, Moment)>,
    /// Sends the run as it then was, and ends with the same run assessed.
    job: Option<Job<Run, Run>>,
    /// Whether the job has yet to send its run.
    waiting: bool,
    earlier: Option<Run>,
}

impl Rewind {
    pub fn to(&mut self, run: &Run, moment: Option<Moment>) {
        match moment {
            Some(moment) => self.wanted = Some((run.version(), moment)),
            None => *self = Self::default(),
        }
    }

    pub fn moment(&self) -> Option<Moment> {
        self.wanted.map(|(_, moment)| moment)
    }

    /// Whether the panes have yet to catch up with the moment that is wanted.
    pub fn is_behind(&self) -> bool {
        self.wanted.is_some() && (self.waiting || self.started != self.wanted)
    }

    /// `run` as it was at the moment that is wanted, or at the last one that is ready.
    pub(super) fn of(&self, run: &Run) -> Option<&Run> {
        self.earlier.as_ref().filter(|_| self.wanted.is_some_and(|(version, _)| version == run.version()))
    }

    /// `shown` is the run on show and its data.
    pub(super) fn poll(
        &mut self,
        ctx: &egui::Context,
        shown: Option<(&Run, &Loaded)>,
        interest: Interest,
    ) -> Option<Error> {
        let Some(((run, loaded), (_, moment))) =
            shown.zip(self.wanted).filter(|((run, _), wanted)| run.version() == wanted.0)
        else {
            *self = Self::default();
            return None;
        };
        match Job::poll(&mut self.job, |run| (self.earlier, self.waiting) = (Some(run), false)) {
            Some(Ok(assessed)) => self.earlier = Some(assessed),
            Some(Err(error)) => {
                *self = Self::default();
                return Some(error);
            }
            None => {}
        }
        if self.started != self.wanted && !self.waiting {
            (self.started, self.waiting) = (self.wanted, true);
            let (scene, run, is_large) = (loaded.scene.clone(), run.clone(), loaded.is_large());
            let focus = Focus::new(Interest { most_tiles: is_large.then_some(MOST_TILES), ..interest });
            self.job = Some(Job::spawn(ctx, move |stop, send| {
                let count = if let Moment::Iteration(count) = moment { count } else { 0 };
                let (fused, tiles) = match count.checked_sub(1).and_then(|index| run.iterates.get(index)) {
                    Some(kept) => (kept.clone(), Vec::new()),
                    None => {
                        let request = Request::new(stop).in_detail(moment.into()).following(&focus, None);
                        scene.run(&run.settings, request).map(|again| (again.fused.clone(), again.tiles().to_vec()))?
                    }
                };
                let history =
                    run.fusion.report.history.iter().copied().filter(|errors| errors.iteration <= count).collect();
                let report = updated!(Report { history, ending: Ending::Stopped, ..run.fusion.report.clone() });
                let fusion = Fusion { fused, report, course: Some(Course { tiles, ..Course::default() }) };
                let mut earlier =
                    Run { fusion, scores: None, check: None, assessment: None, rewound_to: Some(moment), ..run };
                send(earlier.clone());
                if !is_large && earlier.fusion.is_whole() {
                    earlier.take_assessment(scene.assess_accuracy_or_consistency(&*earlier.fusion.fused, stop)?);
                }
                Ok(earlier)
            }));
        }
        None
    }
}
