//! Runs that are held in tiles: following the view, going on where tiles are lacking, and sharing the memory.

use super::Runs;
use crate::app::work::{Loaded, Run};
use ringfuse_core::run::{Interest, bytes_for_earlier_results};

impl Runs {
    pub(in crate::app::work) fn look_at(&mut self, interest: Interest) {
        self.focus.set(interest);
    }

    /// Whether a run that lacks tiles waits to be asked for them.
    pub fn is_halted(&self, run: &Run) -> bool {
        !run.follows_the_view && !run.fusion.is_whole()
    }

    /// Has the run on show go on with the tiles that it lacks.
    pub fn fuse_the_rest(&mut self) {
        self.visited = None;
        if let Some(run) = self.list.shown.and_then(|id| self.get_mut(id)) {
            run.follows_the_view = true;
        }
    }

    /// So that a move of the view does not start the active run again.
    pub(super) fn stop_following(&mut self) {
        if let Some(run) = self.active.as_ref().map(|active| active.id).and_then(|id| self.get_mut(id)) {
            run.follows_the_view = false;
        }
    }

    /// A run that ended for want of memory has nothing to do until the view or the pins have moved.
    pub(super) fn take_up_shown(&mut self, ctx: &egui::Context, loaded: &Loaded) {
        let is_due = |run: &&Run| {
            run.follows_the_view
                && !run.fusion.is_whole()
                && run.setup == loaded.setup
                && self.visited != Some((run.id, self.focus.get()))
        };
        if let Some(Run { id, serial, settings, fusion, .. }) = self.shown().filter(is_due).cloned() {
            self.launch(ctx, loaded, (id, serial), settings, Some(fusion));
            self.trim_the_others();
        }
    }

    /// The runs that are not active share what it leaves of the memory, the latest first. Their figures stay.
    pub(super) fn trim_the_others(&mut self) {
        let Some(active) = &self.active else { return };
        let interest = self.focus.get();
        let mut left_bytes = None;
        for run in self.list.all.iter_mut().rev().filter(|run| run.id != active.id && !run.fusion.tiles().is_empty()) {
            let left_bytes = left_bytes.get_or_insert_with(|| bytes_for_earlier_results(&active.settings));
            if run.fusion.held_bytes() > *left_bytes {
                // Half, so that the runs before it keep some of the view too.
                run.fusion = run.fusion.trimmed(&interest, *left_bytes / 2);
            }
            *left_bytes = left_bytes.saturating_sub(run.fusion.held_bytes());
        }
    }
}
