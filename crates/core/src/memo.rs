//! A value that is worked out on first use.

use crate::Result;
use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Unlike `OnceLock::get_or_init`, it never waits for another thread: work that uses rayon could deadlock on that.
/// Threads that race each do the work, and the first result is kept.
pub(crate) struct Memo<T>(OnceLock<Arc<T>>);

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

impl<T> Memo<T> {
    pub fn is_made(&self) -> bool {
        self.0.get().is_some()
    }

    pub fn get_or_make(&self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        if let Some(value) = self.0.get() {
            return Ok(value.clone());
        }
        let made = Arc::new(make()?);
        Ok(self.0.get_or_init(|| made).clone())
    }
}

/// A [`Memo`] for each type that is asked for. With it, a module keeps what it works out from a value beside that value,
/// whose own module need not know of it.
#[derive(Default)]
pub struct Memos(Mutex<Vec<Arc<dyn Any + Send + Sync>>>);

impl Memos {
    pub fn get_or_make<T: Any + Send + Sync>(&self, make: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let memo: Arc<Memo<T>> = {
            let mut memos = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            memos.iter().find_map(|memo| memo.clone().downcast().ok()).unwrap_or_else(|| {
                let memo = Arc::<Memo<T>>::default();
                memos.push(memo.clone());
                memo
            })
        };
        memo.get_or_make(make)
    }
}
