//! The pairs of the tiles that were last looked at. Each holds its guide, so a run on them starts at once.

use crate::scene::Pair;
use crate::{Result, Scene, Settings, Window};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// It has no room until a run that is watched makes some.
#[derive(Default)]
pub(super) struct Kept(Mutex<Shelf>);

#[derive(Default)]
struct Shelf {
    /// The latest last.
    pairs: Vec<Arc<Pair>>,
    room: usize,
    /// The settings for which the automatic choices have been made on the scene's first tile.
    primed: Vec<Settings>,
}

impl Kept {
    pub fn of(scene: &Scene) -> Result<Arc<Self>> {
        scene.memos.get_or_make(|| Ok(Self::default()))
    }

    fn shelf(&self) -> MutexGuard<'_, Shelf> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn room(&self) -> usize {
        self.shelf().room
    }

    pub fn set_room(&self, pairs: usize) {
        self.shelf().room = pairs;
    }

    pub fn find(&self, window: Window) -> Option<Arc<Pair>> {
        self.shelf().pairs.iter().find(|pair| pair.window == window).cloned()
    }

    /// As [`Scene::pair`]. With `keep`, it takes the place of the one that was used longest ago.
    pub fn pair(&self, scene: &Scene, window: Window, keep: bool) -> Result<Option<Arc<Pair>>> {
        let pair = self.find(window).map_or_else(|| scene.pair(window), |pair| Ok(Some(pair)))?;
        if let Some(pair) = pair.clone().filter(|_| keep) {
            let Shelf { pairs, room, .. } = &mut *self.shelf();
            pairs.retain(|other| other.window != window);
            pairs.push(pair);
            pairs.drain(..pairs.len().saturating_sub(*room));
        }
        Ok(pair)
    }

    /// Does `prime` unless it has been done for these settings, or for others that lead to the same choices.
    pub fn prime_once(&self, settings: &Settings, prime: impl FnOnce() -> Result<()>) -> Result<()> {
        let key = Settings { lambda: 0.0, iterations: None, tolerance: None, ..settings.clone() };
        if !self.shelf().primed.contains(&key) {
            prime()?;
            self.shelf().primed.push(key);
        }
        Ok(())
    }
}
