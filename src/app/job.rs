//! Work on a background thread, whose messages wake the window.

use crossbeam_channel::{Receiver, unbounded};
use ringfuse_core::parallel::Lane;
use ringfuse_core::{Error, Result, Stop};
use std::any::Any;
use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

/// For checks, scores and standard errors, so that a run never queues behind one that is still stopping.
pub static CHECKS: Lane = Lane::new();

/// An update or an outcome. Its type is hidden on the way, as a channel and a thread for each type would make a tenth
/// of the program's code.
type Parcel = Box<dyn Any + Send>;
type Work = Box<dyn FnOnce(&Stop, &(dyn Fn(Parcel) + Sync)) -> Result<Parcel> + Send>;

enum Message {
    Update(Parcel),
    Done(Result<Parcel>),
}

/// Gives a `T` in the end, and any number of `U` on the way. Dropping it stops the work.
pub struct Job<T, U = ()> {
    messages: Receiver<Message>,
    pub stop: Stop,
    gives: PhantomData<(T, U)>,
}

impl<T: Send + 'static, U: Send + 'static> Job<T, U> {
    pub fn spawn(
        ctx: &egui::Context,
        work: impl FnOnce(&Stop, &(dyn Fn(U) + Sync)) -> Result<T> + Send + 'static,
    ) -> Self {
        let work: Work = Box::new(|stop, send| Ok(Box::new(work(stop, &|update| send(Box::new(update)))?)));
        let stop = Stop::default();
        Self { messages: start(ctx.clone(), stop.clone(), work), stop, gives: PhantomData }
    }

    /// Hands each waiting update to `update`. Once the work is done, empties `slot` and gives the outcome.
    pub fn poll(slot: &mut Option<Self>, mut update: impl FnMut(U)) -> Option<Result<T>> {
        loop {
            match slot.as_ref()?.messages.try_recv().ok()? {
                Message::Update(news) => update(unpacked(news)),
                Message::Done(outcome) => {
                    *slot = None;
                    return Some(outcome.map(unpacked));
                }
            }
        }
    }
}

fn unpacked<T: 'static>(parcel: Parcel) -> T {
    *parcel.downcast().expect("a job sends only its own types")
}

fn start(ctx: egui::Context, stop: Stop, work: Work) -> Receiver<Message> {
    let (sender, messages) = unbounded();
    std::thread::spawn(move || {
        let send = |message| {
            if sender.send(message).is_ok() {
                ctx.request_repaint();
            }
        };
        let outcome = catch_unwind(AssertUnwindSafe(|| work(&stop, &|update| send(Message::Update(update)))));
        send(Message::Done(outcome.unwrap_or_else(|panic| {
            let cause = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
            Err(Error::invalid(format!(
                "ringfuse hit a bug, and earlier results are kept: {}",
                cause.unwrap_or("no cause was given")
            )))
        })));
    });
    messages
}

impl<T, U> Drop for Job<T, U> {
    fn drop(&mut self) {
        self.stop.request();
    }
}

/// A value that follows from a key and is worked out in the background. While the key changes quickly, one job runs
/// at a time and the keys in between are skipped, so the window shows the latest value that there is.
pub struct Derived<K, V> {
    key: Option<K>,
    job: Option<Job<V>>,
    latest: Option<Result<Arc<V>>>,
}

impl<K, V> Default for Derived<K, V> {
    fn default() -> Self {
        Self { key: None, job: None, latest: None }
    }
}

impl<K: PartialEq + Clone + Send + 'static, V: Send + 'static> Derived<K, V> {
    /// The latest value, which may be of an earlier key. `make` must depend on nothing that the key does not cover.
    pub fn get(
        &mut self,
        ctx: &egui::Context,
        key: K,
        make: impl FnOnce(&K, &Stop) -> Result<V> + Send + 'static,
    ) -> Option<Arc<V>> {
        if let Some(outcome) = Job::poll(&mut self.job, |()| ()) {
            self.latest = Some(outcome.map(Arc::new));
        }
        if self.job.is_none() && self.key.as_ref() != Some(&key) {
            self.key = Some(key.clone());
            self.job = Some(Job::spawn(ctx, move |stop, _| make(&key, stop)));
        }
        self.value()
    }

    pub fn value(&self) -> Option<Arc<V>> {
        self.latest.as_ref()?.as_ref().ok().cloned()
    }

    pub fn error(&self) -> Option<&Error> {
        self.latest.as_ref()?.as_ref().err()
    }
}
