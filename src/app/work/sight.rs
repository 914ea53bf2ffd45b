//! What is in view of a scene, and how finely it has to be drawn.

use super::{Loaded, Work};
use ringfuse_core::Window;
use ringfuse_core::run::Interest;
use ringfuse_core::scene::Overview;
use std::ops::Range;

/// A close-up's edges lie on multiples of this many of its pixels, so that a small pan asks for no new one.
const GRID: usize = 128;
/// What is too slow to work out for all of a large scene is worked out for this many pixels each way.
const NEAR_SIDE: usize = 512;

/// The part of the scene that a pane shows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Seen {
    pub window: Window,
    /// The scene's pixels to one of the screen's.
    pub density: f32,
}

/// Every `step`th row and column of a window, whose corner lies on multiples of that step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sight {
    pub window: Window,
    pub step: usize,
}

impl Sight {
    pub fn every_pixel(window: Window) -> Self {
        Self { window, step: 1 }
    }

    pub fn overview(whole: Window) -> Self {
        Self { window: whole, step: Overview::step_for(whole) }
    }

    /// The rows and columns of its picture.
    pub fn dim(&self) -> (usize, usize) {
        (self.window.height.div_ceil(self.step), self.window.width.div_ceil(self.step))
    }

    /// The pixels of its picture that are taken from `part`, if any are.
    pub fn samples_of(&self, part: Window) -> Option<Window> {
        let part = part.intersection(&self.window)?.within(&self.window);
        let span = |span: Range<usize>| span.start.div_ceil(self.step)..span.end.div_ceil(self.step);
        Some(Window::from_ranges(span(part.rows()), span(part.cols()))).filter(|samples| samples.pixels() > 0)
    }

    /// The scene's row and column for those of its picture.
    pub fn pixel(&self, (row, col): (usize, usize)) -> (usize, usize) {
        (self.window.row + row * self.step, self.window.col + col * self.step)
    }
}

impl Work {
    /// What a pane shows of this scene, once one has been drawn.
    fn seen_in(&self, loaded: &Loaded) -> Option<Seen> {
        let seen = self.seen?;
        Some(Seen { window: seen.window.intersection(&loaded.scene.header().whole())?, ..seen })
    }

    /// `None` while the overview is as fine as the screen.
    pub fn closeup(&self, loaded: &Loaded) -> Option<Sight> {
        let (Seen { window, density }, whole) = (self.seen_in(loaded)?, loaded.scene.header().whole());
        let step = 1 << (density as usize).max(1).ilog2();
        let span = |span: Range<usize>| span.start - span.start % (GRID * step)..span.end.next_multiple_of(GRID * step);
        let window = Window::from_ranges(span(window.rows()), span(window.cols())).intersection(&whole)?;
        (step < Sight::overview(whole).step).then_some(Sight { window, step })
    }

    /// The whole scene or, if that is large, a square in the middle of the view.
    pub fn near(&self, loaded: &Loaded) -> Window {
        let whole = loaded.scene.header().whole();
        let view = self.seen_in(loaded).map_or(whole, |seen| seen.window);
        let span = |span: Range<usize>, size: usize| {
            let start = ((span.start + span.end + GRID) / 2 / GRID * GRID).saturating_sub(NEAR_SIDE / 2);
            let start = start.min(size.saturating_sub(NEAR_SIDE));
            start..size.min(start + NEAR_SIDE)
        };
        match loaded.is_large() {
            true => Window::from_ranges(span(view.rows(), whole.height), span(view.cols(), whole.width)),
            false => whole,
        }
    }

    /// What a run is to fuse first.
    pub(super) fn interest(&self, loaded: &Loaded) -> Interest {
        let pins = self.pins.iter().filter_map(|&pin| loaded.scene_pixel(pin)).collect();
        Interest { view: self.seen_in(loaded).map(|seen| seen.window), pins, most_tiles: None }
    }
}
