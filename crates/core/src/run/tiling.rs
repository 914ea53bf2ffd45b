//! Which tiles of a result are there, and which of them matter most to someone who is watching.

use super::tiles::Summary;
use super::{Fused, Fusion, Piece};
use crate::Window;
use crate::cube::Raster;
use serde::{Deserialize, Serialize};
use std::sync::{Arc, Mutex, PoisonError};

/// A pinned pixel's tile comes as soon as one that lies this many of its sides from the middle of the view.
const PINNED_SIDES: usize = 2;

/// What a watcher is looking at, in the scene's pixels.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interest {
    /// `None` is the whole scene.
    pub view: Option<Window>,
    /// Each is `[column, row]`.
    pub pins: Vec<[usize; 2]>,
    /// No more tiles than these are wanted.
    pub most_tiles: Option<usize>,
}

/// Whether a tile is out of sight, and its squared distance from the middle of the view. The least comes first.
pub(super) type Turn = (bool, usize);

impl Interest {
    pub(super) fn turn(&self, tile: Window, whole: Window) -> Turn {
        let view = self.view.unwrap_or(whole);
        let middle = |window: Window| [window.col + window.width / 2, window.row + window.height / 2];
        let apart = middle(tile).into_iter().zip(middle(view)).map(|(a, b)| a.abs_diff(b).pow(2)).sum::<usize>();
        match self.pins.iter().any(|[col, row]| tile.cols().contains(col) && tile.rows().contains(row)) {
            true => (false, apart.min((PINNED_SIDES * tile.width).pow(2))),
            false => (tile.intersection(&view).is_none(), apart),
        }
    }
}

/// An [`Interest`] that may change while a run follows it.
#[derive(Default)]
pub struct Focus(Mutex<Interest>);

impl Focus {
    pub fn new(interest: Interest) -> Self {
        Self(Mutex::new(interest))
    }

    pub fn set(&self, interest: Interest) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = interest;
    }

    pub fn get(&self) -> Interest {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TileState {
    /// Not fused yet, or dropped to stay within the memory.
    Missing,
    /// A draft, which has not been measured.
    Rough,
    Fused,
    /// The inputs have no data there.
    Empty,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Tile {
    /// Its own pixels, without the margin that it shares with its neighbours.
    pub own: Window,
    pub state: TileState,
    /// What it added to the report. It outlasts the tile's values, but is not stored.
    #[serde(skip)]
    pub(super) summary: Option<Arc<Summary>>,
}

impl Tile {
    pub fn is_done(&self) -> bool {
        matches!(self.state, TileState::Fused | TileState::Empty)
    }

    pub(super) fn is_of(&self, piece: &Piece) -> bool {
        piece.window.intersection(&self.own) == Some(self.own)
    }
}

impl std::fmt::Debug for Tile {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} at {}", self.state, self.own)
    }
}

impl Fusion {
    /// Those of a run that followed a [`Focus`] over several tiles, and of a draft. Any other result has none.
    pub fn tiles(&self) -> &[Tile] {
        self.course.as_ref().map_or(&[], |course| &course.tiles)
    }

    /// Whether no tile is missing or rough.
    pub fn is_whole(&self) -> bool {
        self.tiles().iter().all(Tile::is_done)
    }

    pub fn held_bytes(&self) -> u64 {
        self.fused.pieces().iter().map(|piece| piece.bytes()).sum()
    }

    /// The same result with as many of its [tiles](Self::tiles) as fit in `bytes`, the most interesting first.
    pub fn trimmed(&self, interest: &Interest, bytes: u64) -> Self {
        let (header, mut trimmed) = (self.fused.header(), self.clone());
        let Some(course) = trimmed.course.as_mut().filter(|course| !course.tiles.is_empty()) else { return trimmed };
        let (mut pieces, mut held) = (self.fused.pieces().to_vec(), self.held_bytes());
        let mut tiles: Vec<&mut Tile> = course.tiles.iter_mut().collect();
        tiles.sort_by_key(|tile| interest.turn(tile.own, header.whole()));
        while held > bytes
            && let Some(tile) = tiles.pop()
        {
            if let Some(index) = pieces.iter().position(|piece| tile.is_of(piece)) {
                held -= pieces.remove(index).bytes();
                tile.state = TileState::Missing;
            }
        }
        Self { fused: Arc::new(Fused::new(header.clone(), pieces)), ..trimmed }
    }
}
