//! One run: its data, its settings and its result.

use super::Setup;
use ringfuse_core::analysis::Assessment;
use ringfuse_core::run::course::{Moment, Point};
use ringfuse_core::run::{Fused, Request, TileState};
use ringfuse_core::{Ending, Fusion, Scores, Settings, updated};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// A run's number, and something that changes whenever its result does.
pub type Version = (u32, u64);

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
    /// Tells it from others that had its number before.
    #[serde(skip)]
    pub(super) serial: u64,
    /// Whether tiles that it lacks are fused when the view moves. Not once it has been stopped, or read from a session.
    #[serde(skip)]
    pub(super) follows_the_view: bool,
}

impl Run {
    pub fn colour(&self) -> egui::Color32 {
        crate::app::theme::series(self.id as usize + 11)
    }

    /// For a narrow pane, in which the moment matters more than the method.
    pub fn pane_title(&self) -> String {
        let title = self.rewound_to.map_or_else(
            || format!("Fused: run {}", self.name()),
            |moment| format!("Run {}: {}", self.id, moment.name()),
        );
        format!("{title}{}", self.shortfall().map_or(String::new(), |shortfall| format!(" ({shortfall})")))
    }

    /// How many tiles are fused, and how many have to be.
    pub fn tile_counts(&self) -> [usize; 2] {
        let count = |state| self.fusion.tiles().iter().filter(|tile| tile.state == state).count();
        [count(TileState::Fused), self.fusion.tiles().len() - count(TileState::Empty)]
    }

    /// What the result lacks, in a word or three; `None` if it is whole.
    pub fn shortfall(&self) -> Option<String> {
        let ([fused, all], tiles) = (self.tile_counts(), self.fusion.tiles());
        match tiles.iter().any(|tile| tile.state == TileState::Rough) {
            true if fused == 0 => Some("rough".into()),
            true => Some("partly rough".into()),
            false => (fused < all).then(|| format!("{fused} of {all} tiles")),
        }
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

    fn moment_code(&self) -> u64 {
        match self.rewound_to {
            None => 0,
            Some(Moment::Stage(stage)) => !(stage as u64),
            Some(Moment::Iteration(count)) => count as u64,
        }
    }

    pub fn version(&self) -> Version {
        (self.id, self.fusion.report.seconds.to_bits() ^ self.moment_code())
    }

    /// Like its version, but it stays the same while tiles come and go.
    pub fn identity(&self) -> Version {
        match self.fusion.tiles() {
            [] => self.version(),
            _ => (self.id, self.serial.rotate_left(32) ^ self.moment_code()),
        }
    }

    /// The request for a run that ends where this one is wound back to, if it is.
    pub fn at_its_moment<'a>(&self, request: Request<'a>) -> Request<'a> {
        self.rewound_to.map_or(request, |moment| request.in_detail(moment.into()))
    }

    /// Settings that give this very result, even if the run was stopped.
    pub fn repeating_settings(&self) -> Settings {
        let report = &self.fusion.report;
        let stopped_at = report
            .history
            .last()
            .filter(|_| report.ending == Ending::Stopped && report.tiles == 1 && self.fusion.tiles().is_empty())
            .map(|last| last.iteration);
        updated!(Settings { iterations: stopped_at.or(self.settings.iterations), ..self.settings.clone() })
    }
}
