//! What a piece of work may take, and who watches it.

use crate::{Result, Stop, Window, memory};
use std::ops::Range;

/// Strips of this many values stay near the processor's cache, and larger ones are no faster.
const MOST_STRIP_VALUES: usize = 2 << 20;
/// The memory that is set against one value of a strip. It takes four bytes itself and as much in each of several copies,
/// and room must be left for the class maps, the libraries and what the allocator keeps.
const WORKING_BYTES: usize = 96;

/// The memory that work must stay within, the switch that stops it, and who is told how far it has come.
#[derive(Clone)]
pub struct Effort<'a> {
    stop: Stop,
    memory_bytes: Option<u64>,
    observer: &'a (dyn Fn(f32) + Sync),
    /// The part of the whole work that this is.
    span: Range<f32>,
}

impl Default for Effort<'_> {
    fn default() -> Self {
        Self::new(&Stop::default(), &|_| ())
    }
}

impl<'a> Effort<'a> {
    /// `observer` is given the share of the work that is done.
    pub fn new(stop: &Stop, observer: &'a (dyn Fn(f32) + Sync)) -> Self {
        Self { stop: stop.clone(), memory_bytes: None, observer, span: 0.0..1.0 }
    }

    pub fn within(self, memory_bytes: Option<u64>) -> Self {
        Self { memory_bytes, ..self }
    }

    /// For a step that takes this share of the work.
    pub fn part(&self, share: Range<f32>) -> Self {
        Self { span: self.of_whole(share.start)..self.of_whole(share.end), ..self.clone() }
    }

    /// For step `index` of `count` like ones.
    pub(super) fn step(&self, index: usize, count: usize) -> Self {
        self.part(index as f32 / count as f32..(index + 1) as f32 / count as f32)
    }

    fn of_whole(&self, share: f32) -> f32 {
        self.span.start + share * (self.span.end - self.span.start)
    }

    /// Tells the observer, and ends the work if that has been asked.
    pub(super) fn reach(&self, done: usize, of: usize) -> Result<()> {
        (self.observer)(self.of_whole(done as f32 / of.max(1) as f32));
        self.stop.check()
    }

    pub fn stop(&self) -> &Stop {
        &self.stop
    }

    /// Refuses `what` if it needs more memory than is allowed or free.
    pub fn require(&self, bytes: f64, what: &str) -> Result<()> {
        memory::require_within(bytes, self.memory_bytes, || what.into())
    }

    /// How many values may be worked on at once, if `wanted` are not too many.
    pub(super) fn values(&self, wanted: usize) -> usize {
        self.memory_bytes.map_or(wanted, |bytes| wanted.min(bytes as usize / WORKING_BYTES))
    }

    /// How many rows a strip may have, if each is `width` pixels of `depth` values.
    pub(super) fn strip_rows(&self, width: usize, depth: usize) -> Result<usize> {
        let row_values = (width * depth).max(1);
        self.require((row_values * WORKING_BYTES) as f64, "working on one row of the cube")?;
        Ok((self.values(MOST_STRIP_VALUES) / row_values).max(1))
    }
}

/// `window`, cut into strips of at most so many `rows`.
pub(super) fn strips(window: Window, rows: usize) -> impl Iterator<Item = Window> {
    let end = window.rows().end;
    window.rows().step_by(rows).map(move |start| Window::from_ranges(start..end.min(start + rows), window.cols()))
}
