//! Work shared among threads: the only user of rayon.
//!
//! Every call reaches rayon through a trait object, so that its machinery is compiled once and not for each caller. An
//! item costs a lock, so it should be a row, a band or a tile, never a single value.

use crate::{Error, Result};
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// What a thread maps, mostly without touching it: its stack, its allocators' arenas, and the buffers of matrix products,
/// which grow with the processor's cache. About 130 MiB was measured.
const THREAD_ADDRESS_BYTES: u64 = 192 << 20;

const MOST_LANE_THREADS: usize = 4;

/// The number of threads that share the work.
pub(crate) fn threads() -> usize {
    rayon::current_num_threads()
}

/// Sets [`threads`] for the process, unless work has already been shared. 0 asks for one on each core.
///
/// Under a limit on its address space, the threads get half of it at most. If that makes them fewer, their number is given.
pub fn use_threads(count: usize) -> Option<usize> {
    let fewer = fewer_than(count);
    if count > 0 || fewer.is_some() {
        let _ = rayon::ThreadPoolBuilder::new().num_threads(fewer.unwrap_or(count)).build_global();
    }
    fewer
}

/// Runs `work` on threads of its own, as many as [`use_threads`] would give. None outlives it, so the process can be forked.
pub fn with_threads<T: Send>(count: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(fewer_than(count).unwrap_or(count));
    pool.build_scoped(rayon::ThreadBuilder::run, |pool| pool.install(work))
        .map_err(|error| Error::invalid(format!("the threads could not be started: {error}")))?
}

fn fewer_than(count: usize) -> Option<usize> {
    let wanted = if count > 0 { count } else { std::thread::available_parallelism().map_or(1, usize::from) };
    let fitting = crate::memory::address_room_bytes().map(|room| (room / 2 / THREAD_ADDRESS_BYTES).max(1) as usize);
    fitting.filter(|&fitting| fitting < wanted)
}

/// Runs `count` copies of long `work`, whose numerics share the caller's threads.
pub(crate) fn side_by_side(count: usize, work: &(dyn Fn() + Sync)) {
    match rayon::current_thread_index() {
        // A plain thread would hand its numerics to the process's pool, and not to the one that the caller is on.
        Some(_) => for_each_index(count, &|_| work()),
        None => std::thread::scope(|scope| (0..count).for_each(|_| drop(scope.spawn(work)))),
    }
}

/// Threads of their own, for work that must neither wait for the shared ones nor keep them from a run.
#[derive(Default)]
pub struct Lane(OnceLock<Option<rayon::ThreadPool>>);

impl Lane {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    /// Under a limit on the address space there is no room for more threads, and the shared ones do the work.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        let build = || rayon::ThreadPoolBuilder::new().num_threads(threads().min(MOST_LANE_THREADS)).build().ok();
        let pool = self.0.get_or_init(|| crate::memory::address_room_bytes().is_none().then(build)?);
        let Some(pool) = pool else { return work() };
        let (mut work, mut outcome) = (Some(work), None);
        let call: &mut (dyn FnMut() + Send) = &mut || outcome = work.take().map(|work| work());
        pool.install(call);
        outcome.expect("it has run")
    }
}

/// Runs both, at once if a thread is free.
pub(crate) fn join<A: Send, B: Send>(first: impl FnOnce() -> A + Send, second: impl FnOnce() -> B + Send) -> (A, B) {
    fn both(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
        rayon::join(first, second);
    }
    let (mut first, mut second, mut a, mut b) = (Some(first), Some(second), None, None);
    both(&mut || a = first.take().map(|work| work()), &mut || b = second.take().map(|work| work()));
    a.zip(b).expect("both have run")
}

/// Parallel ends for any iterator. Results keep the items' order, so none depends on the number of threads.
pub(crate) trait Parallel: Iterator<Item: Send> + Sized {
    fn par_for_each(self, work: impl Fn(Self::Item) + Sync) {
        let items: Vec<_> = self.map(|item| Mutex::new(Some(item))).collect();
        for_each_index(items.len(), &|index| work(lock(&items[index]).take().expect("each index comes once")));
    }

    fn par_map<T: Send>(self, work: impl Fn(Self::Item) -> T + Sync) -> Vec<T> {
        let slots: Vec<_> = self.map(|item| Mutex::new((Some(item), None))).collect();
        for_each_index(slots.len(), &|index| {
            let (item, result) = &mut *lock(&slots[index]);
            *result = item.take().map(&work);
        });
        slots.iter().filter_map(|slot| lock(slot).1.take()).collect()
    }

    /// After an error, no more items are begun.
    fn par_try_map<T: Send, E: Send>(self, work: impl Fn(Self::Item) -> Result<T, E> + Sync) -> Result<Vec<T>, E> {
        let failed = AtomicBool::new(false);
        let attempt = |item| (!failed.load(Relaxed)).then(|| work(item).inspect_err(|_| failed.store(true, Relaxed)));
        self.par_map(attempt).into_iter().flatten().collect()
    }

    fn par_try_for_each<E: Send>(self, work: impl Fn(Self::Item) -> Result<(), E> + Sync) -> Result<(), E> {
        self.par_try_map(work).map(drop)
    }
}

impl<I: Iterator<Item: Send>> Parallel for I {}

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(work);
}

fn lock<T>(slot: &Mutex<T>) -> MutexGuard<'_, T> {
    slot.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_an_error_is_passed_on() {
        assert_eq!((0..500).par_map(|item| item * 2), Vec::from_iter((0..1000).step_by(2)));
        assert_eq!((0..500).par_try_map(|item| if item == 321 { Err(item) } else { Ok(item) }), Err(321));
        assert_eq!(join(|| 1, || "two"), (1, "two"));
        let mut values = [0; 100];
        values.iter_mut().enumerate().par_for_each(|(index, value)| *value += index);
        assert!(values.into_iter().eq(0..100));
    }
}
