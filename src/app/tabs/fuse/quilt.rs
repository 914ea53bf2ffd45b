//! Images of results, put together tile by tile. A patch is worked out again only once the tiles under it have changed.

use crate::app::work::{Run, Sight, Version};
use ndarray::{Array3, s};
use ringfuse_core::cube::{Cropped, Raster};
use ringfuse_core::run::TileState;
use ringfuse_core::{Result, Scene, Stop, Window};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A patch is worked out with this many of the HSI's pixels around it, which is as far as any blur reaches.
const MARGIN: f64 = 4.0;
/// A scene of more tiles than these is read by tile, and any other in one go.
const MOST_TILES_AT_ONCE: usize = 16;

/// Gives images on the fine grid of a part of the scene, from that part of each run's cube.
pub type Read<'a> = &'a dyn Fn(&Scene, &[Arc<dyn Raster>]) -> Result<Array3<f32>>;

#[derive(PartialEq, Eq, Hash)]
struct Key {
    what: String,
    cell: Window,
    step: usize,
    /// Each run, and for each of its tiles nearby, what state that is in.
    runs: Vec<(Version, Vec<u8>)>,
}

type Patches = HashMap<Key, Arc<Array3<f32>>>;

/// The patches of this round, and of the one before.
#[derive(Default)]
pub struct Quilt(Mutex<[Patches; 2]>);

impl Quilt {
    fn patches(&self) -> MutexGuard<'_, [Patches; 2]> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Drops the patches that the last round did not use.
    pub fn begin_round(&self) {
        let [new, old] = &mut *self.patches();
        *old = std::mem::take(new);
    }

    /// `count` images over the sight; NaN where the first run has no tile. `what` tells them from any others.
    pub fn images(
        &self,
        (scene, sight, stop): (&Scene, Sight, &Stop),
        (what, count): (String, usize),
        runs: &[&Run],
        read: Read,
    ) -> Result<Array3<f32>> {
        runs.iter().try_for_each(|run| scene.check_result(&*run.fusion.fused))?;
        let (whole, step, tiles) = (scene.header().whole(), sight.step, runs[0].fusion.tiles());
        let cells = match tiles.len() > MOST_TILES_AT_ONCE {
            true => tiles.iter().filter(|tile| has_values(tile.state)).map(|tile| tile.own).collect(),
            false => vec![whole],
        };
        let mut images = Array3::from_elem((count, sight.dim().0, sight.dim().1), f32::NAN);
        for (cell, here) in cells.into_iter().filter_map(|cell| Some((cell, sight.samples_of(cell)?))) {
            let padded = cell.grown((MARGIN * scene.ratio()) as usize, &whole);
            let states = |run: &&Run| {
                let nearby = run.fusion.tiles().iter().filter(|tile| tile.own.intersection(&padded).is_some());
                (run.identity(), nearby.map(|tile| tile.state as u8).collect())
            };
            let key = Key { what: what.clone(), cell, step, runs: runs.iter().map(states).collect() };
            let first = (cell.row.next_multiple_of(step), cell.col.next_multiple_of(step));
            let found = self.patches().iter().find_map(|patches| patches.get(&key).cloned());
            let make = || {
                stop.check()?;
                let crop = |run: &&Run| Cropped::share(run.fusion.fused.clone(), padded, &scene.header().bands);
                let values = read(&scene.part(padded)?, &Vec::from_iter(runs.iter().map(crop)))?;
                let (rows, cols) = (first.0..cell.rows().end, first.1..cell.cols().end);
                let own = Window::from_ranges(rows, cols).within(&padded);
                Ok::<_, ringfuse_core::Error>(Arc::new(
                    values.slice(s![.., own.rows();step, own.cols();step]).to_owned(),
                ))
            };
            let patch = found.map_or_else(make, Ok)?;
            let (row, col) = sight.pixel((here.row, here.col));
            let there = Window { row: (row - first.0) / step, col: (col - first.1) / step, ..here };
            images.slice_mut(s![.., here.rows(), here.cols()]).assign(&patch.slice(s![.., there.rows(), there.cols()]));
            self.patches()[0].insert(key, patch);
        }
        Ok(images)
    }
}

fn has_values(state: TileState) -> bool {
    matches!(state, TileState::Fused | TileState::Rough)
}

/// The tiles that any of the runs lacks.
pub fn missing(runs: &[&Run]) -> Vec<Window> {
    let tiles = runs.iter().flat_map(|run| run.fusion.tiles());
    tiles.filter(|tile| tile.state == TileState::Missing).map(|tile| tile.own).collect()
}
