//! A run in tiles for someone who is watching: those in view come first, roughly if that is quicker, and no more are
//! held than fit the memory. Each tile is the very one that a plain run gives.

use super::course::Course;
use super::draft::{can_draft, draft, step_for};
use super::kept::Kept;
use super::plan::{Plan, Span};
use super::solve::solve_in_detail;
use super::tiles::{Tally, fuse_tile, window_of};
use super::tiling::Turn;
use super::{Detail, Ending, Focus, Fusion, Interest, Piece, Progress, Request, Tile, TileState};
use crate::cube::{Header, Raster};
use crate::methods::Task;
use crate::parallel::Parallel;
use crate::scene::Pair;
use crate::{Error, Result, Scene, Settings, Stop, memory};
use std::sync::Arc;
use std::time::Instant;

const DEFAULT_BUDGET_BYTES: u64 = 4 << 30;
/// Of the budget that the tiles at work leave, the shares for the result and for the pairs that are kept. The rest is
/// for the watcher's earlier results.
const RESULT_SHARE: f64 = 0.5;
const PAIRS_SHARE: f64 = 0.25;
const MOST_KEPT_PAIRS: usize = 16;
/// More tiles than these would keep the first picture waiting.
const MOST_DRAFTED: usize = 12;

/// The memory that a watcher may fill, given that it holds `held_bytes` of results already.
fn budget_bytes(settings: &Settings, held_bytes: u64) -> u64 {
    settings.memory_bytes.unwrap_or_else(|| DEFAULT_BUDGET_BYTES.min(memory::available_bytes() / 2 + held_bytes))
}

/// The memory that is left for a watcher's earlier results, beside a run with these settings.
pub fn bytes_for_earlier_results(settings: &Settings) -> u64 {
    ((1.0 - RESULT_SHARE - PAIRS_SHARE) * budget_bytes(settings, 0) as f64) as u64
}

struct Slot<'a> {
    spans: [&'a Span; 2],
    tile: Tile,
    piece: Option<Arc<Piece>>,
}

struct Mosaic<'a> {
    scene: &'a Scene,
    settings: &'a Settings,
    stop: &'a Stop,
    header: Header,
    kept: Arc<Kept>,
    /// Row by row.
    slots: Vec<Slot<'a>>,
    started: Instant,
    /// The time that earlier visits took, less that spent on measuring.
    other_seconds: f64,
}

/// For a scene of one tile, whose run shows its own iterates: a draft comes before them if they are slow to come.
pub(super) fn show_draft(scene: &Scene, settings: &Settings, cut: (&Plan, Header), request: Request) -> Result<()> {
    let (whole, is_traced) = (scene.header().whole(), request.detail == Detail::Course);
    let Some(observer) = request.observer.filter(|_| is_traced && step_for(whole.pixels()) > 1) else { return Ok(()) };
    let mut mosaic = Mosaic::new(scene, settings, cut, request.stop)?;
    // The first run shows its stages instead, and a search for the rank is best left to the run itself.
    if !chooses_on_first_tile(settings) && mosaic.draft(&Interest::default())? {
        observer(mosaic.progress());
    }
    mosaic.kept.set_room(1);
    mosaic.kept.pair(scene, whole, true).map(drop)
}

/// `earlier` is a result of the same scene and settings, whose tiles need not be fused again.
pub(super) fn run(
    scene: &Scene,
    settings: &Settings,
    (plan, header): (&Plan, Header),
    Request { stop, observer, detail, .. }: Request,
    (focus, earlier): (&Focus, Option<&Fusion>),
) -> Result<Fusion> {
    let budget = budget_bytes(settings, earlier.map_or(0, Fusion::held_bytes));
    let spare_bytes = (budget as f64 - plan.memory_bytes(scene, false)).max(0.0);
    let mut mosaic = Mosaic::new(scene, settings, (plan, header), stop)?;
    mosaic.kept.set_room(((PAIRS_SHARE * spare_bytes / plan.pair_bytes(scene)) as usize).min(MOST_KEPT_PAIRS));
    let show = |mosaic: &Mosaic| observer.iter().for_each(|observer| observer(mosaic.progress()));

    mosaic.prime()?;
    match earlier {
        Some(earlier) => mosaic.take_over(earlier),
        None if detail == Detail::Course && mosaic.draft(&focus.get())? => show(&mosaic),
        None => {}
    }
    // No tile is begun whose turn is as late as that of one which was dropped for the same interest.
    let (mut interest, mut too_late) = (focus.get(), None);
    // The first tile with data goes alone: it works out what all of them share.
    let mut is_first = mosaic.slots.iter().all(|slot| slot.piece.is_none());
    loop {
        let now = focus.get();
        if now != interest {
            (interest, too_late) = (now, None);
        }
        let order = mosaic.order(&interest);
        let is_due = |&(_, &(turn, index)): &(usize, &(Turn, usize))| {
            !mosaic.slots[index].tile.is_done() && too_late.is_none_or(|too_late| turn < too_late)
        };
        let wanted = order.iter().enumerate().take(interest.most_tiles.unwrap_or(usize::MAX));
        let batch: Vec<_> = wanted
            .filter(is_due)
            .take(if is_first { 1 } else { plan.at_once })
            .map(|(place, &(_, index))| (index, place < mosaic.kept.room()))
            .collect();
        if batch.is_empty() {
            return Ok(mosaic.fusion());
        }
        match mosaic.fuse(&batch, detail) {
            Err(Error::Stopped) if mosaic.slots.iter().any(|slot| slot.piece.is_some()) => return Ok(mosaic.fusion()),
            outcome => outcome?,
        }
        is_first &= batch.iter().all(|&(index, _)| mosaic.slots[index].piece.is_none());
        too_late = mosaic.make_room(&order, (RESULT_SHARE * spare_bytes) as u64).into_iter().chain(too_late).min();
        if !is_first {
            show(&mosaic);
        }
    }
}

/// Whether something is left to be chosen on the first window that is fused, and held to on the others. A ring that is
/// pulled towards the guide makes its choices tile by tile.
fn chooses_on_first_tile(settings: &Settings) -> bool {
    !settings.method.spec().controls.guide_weight && settings.flags().iter().any(|word| word == "auto")
}

impl<'a> Mosaic<'a> {
    fn new(
        scene: &'a Scene,
        settings: &'a Settings,
        (plan, header): (&'a Plan, Header),
        stop: &'a Stop,
    ) -> Result<Self> {
        let slot = |spans: [_; 2]| {
            let own = crate::Window::from_ranges(Span::own(spans[0]), Span::own(spans[1]));
            Slot { spans, tile: Tile { own, state: TileState::Missing, summary: None }, piece: None }
        };
        let slots =
            plan.rows.iter().flat_map(|rows| plan.cols.iter().map(move |cols| [rows, cols])).map(slot).collect();
        let kept = Kept::of(scene)?;
        Ok(Self { scene, settings, stop, header, kept, slots, started: Instant::now(), other_seconds: 0.0 })
    }

    fn task<'b>(&'b self, pair: &'b Arc<Pair>) -> Task<'b> {
        Task { scene: self.scene, pair, settings: self.settings, stop: self.stop }
    }

    /// Has such choices made where a plain run makes them, wherever the watcher looks.
    fn prime(&self) -> Result<()> {
        let on_first_tile = || {
            let mut pairs = self.slots.iter().map(|slot| self.scene.pair(window_of(slot.spans)));
            let first = pairs.find_map(Result::transpose).transpose()?;
            first.map_or(Ok(()), |pair| solve_in_detail(&self.task(&pair), None, None, Detail::UpTo(1)).map(drop))
        };
        match chooses_on_first_tile(self.settings) {
            true => self.kept.prime_once(self.settings, on_first_tile),
            false => Ok(()),
        }
    }

    /// A tile that was read from a file has no summary. It stays on show until it has been fused and measured again.
    fn take_over(&mut self, earlier: &Fusion) {
        let own = self.slots.iter().map(|slot| slot.tile.own);
        if earlier.fused.header().whole() != self.header.whole() || !own.eq(earlier.tiles().iter().map(|tile| tile.own))
        {
            return;
        }
        for (slot, tile) in self.slots.iter_mut().zip(earlier.tiles()) {
            slot.piece = earlier.fused.pieces().iter().find(|piece| piece.window == window_of(slot.spans)).cloned();
            let state = match (&slot.piece, &tile.summary) {
                (Some(_), Some(_)) if tile.is_done() => TileState::Fused,
                (Some(_), _) => TileState::Rough,
                (None, _) if tile.state == TileState::Empty => TileState::Empty,
                (None, _) => TileState::Missing,
            };
            slot.tile = Tile { state, ..tile.clone() };
        }
        self.other_seconds = earlier.report.seconds;
    }

    /// Each slot's turn and index, the first to be fused first.
    fn order(&self, interest: &Interest) -> Vec<(Turn, usize)> {
        let turns = self.slots.iter().map(|slot| interest.turn(slot.tile.own, self.header.whole()));
        let mut order: Vec<_> = turns.zip(0..).collect();
        order.sort_unstable();
        order
    }

    /// Drafts the tiles in view whose pairs are kept, and gives whether there were any.
    fn draft(&mut self, interest: &Interest) -> Result<bool> {
        if !can_draft(self.settings.method) {
            return Ok(false);
        }
        let in_view = self.order(interest).into_iter().filter(|((is_out_of_sight, _), _)| !is_out_of_sight);
        let kept = |(_, index): (Turn, usize)| Some((index, self.kept.find(window_of(self.slots[index].spans))?));
        let ready: Vec<_> = in_view.filter_map(kept).take(MOST_DRAFTED).collect();
        let step = step_for(ready.iter().map(|(_, pair)| pair.window.pixels()).sum());
        let drafted = ready.into_iter().par_try_map(|(index, pair)| {
            self.stop.check()?;
            let weights = self.slots[index].spans.map(|span| span.weights.clone());
            Ok::<_, Error>(draft(&self.task(&pair), step)?.map(|rough| (index, Piece::new(rough, &pair, weights))))
        })?;
        for (index, piece) in drafted.into_iter().flatten() {
            (self.slots[index].piece, self.slots[index].tile.state) = (Some(Arc::new(piece)), TileState::Rough);
        }
        Ok(self.slots.iter().any(|slot| slot.piece.is_some()))
    }

    /// Fuses these slots at once. Each comes with whether its pair is to be kept.
    fn fuse(&mut self, batch: &[(usize, bool)], detail: Detail) -> Result<()> {
        let done = batch.iter().par_try_map(|&(index, keep)| {
            let spans = self.slots[index].spans;
            let pair = self.kept.pair(self.scene, window_of(spans), keep)?;
            let fuse =
                |pair| fuse_tile(self.scene, self.settings, self.stop, (&pair, spans), &[], (true, detail), None);
            pair.map(fuse).transpose()
        })?;
        // A tile that was stopped half way is not the one that these settings give.
        self.stop.check()?;
        for (&(index, _), done) in batch.iter().zip(done) {
            let slot = &mut self.slots[index];
            slot.tile.state = if done.is_some() { TileState::Fused } else { TileState::Empty };
            if let Some(done) = done {
                self.other_seconds -= done.summary.measuring_seconds / batch.len() as f64;
                (slot.piece, slot.tile.summary) = (Some(Arc::new(done.piece)), Some(Arc::new(done.summary)));
            }
        }
        Ok(())
    }

    /// Drops the last tiles of the `order`, but never the first, until the rest fit. Gives the best turn among them.
    fn make_room(&mut self, order: &[(Turn, usize)], bytes: u64) -> Option<Turn> {
        let (mut held, mut dropped) = (0, None);
        for &(turn, index) in order {
            let slot = &mut self.slots[index];
            let Some(piece) = &slot.piece else { continue };
            let is_first = held == 0;
            held += piece.bytes();
            if held > bytes && !is_first {
                (slot.piece, slot.tile.state) = (None, TileState::Missing);
                dropped = dropped.or(Some(turn));
            }
        }
        dropped
    }

    fn progress(&self) -> Progress {
        let done = self.slots.iter().filter(|slot| slot.tile.is_done()).count();
        Progress { fraction: done as f32 / self.slots.len() as f32, so_far: self.fusion() }
    }

    /// Its report is of every tile that has been measured, whether or not that is still held.
    fn fusion(&self) -> Fusion {
        let mut tally = Tally::new(self.header.clone());
        self.slots.iter().filter_map(|slot| slot.tile.summary.as_deref()).for_each(|summary| tally.count(summary));
        tally.pieces = self.slots.iter().filter_map(|slot| slot.piece.clone()).collect();
        let Fusion { fused, mut report, course } = tally.fusion();
        report.seconds = self.started.elapsed().as_secs_f64() + self.other_seconds;
        report.rank = report.rank.or(self.settings.rank.filter(|_| self.settings.method.is_ring()));
        if self.slots.iter().any(|slot| slot.tile.summary.is_none() && slot.tile.state != TileState::Empty) {
            report.ending = Ending::Stopped;
        }
        let tiles = self.slots.iter().map(|slot| slot.tile.clone()).collect();
        Fusion { fused, report, course: Some(Course { tiles, ..course.unwrap_or_default() }) }
    }
}

#[cfg(test)]
mod tests;
