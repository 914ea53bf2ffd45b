//! What a session keeps of the Learn tab.

use ringfuse_core::Result;
use serde::{Deserialize, Serialize};

/// How many lessons there are.
pub const LESSONS: usize = 11;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    pub lesson: usize,
    pub band: Option<usize>,
    pub r2: usize,
    pub iteration: usize,
    /// The decay as a multiple of the automatic one.
    pub decay: f64,
    pub lambda: f64,
    /// Indices into the classes that are large enough, largest first.
    pub classes: [usize; 2],
    /// Indices into the coupling lesson's cases, and into the guide's steps.
    pub case: usize,
    pub step: usize,
    /// How far the HSI is moved, in fine pixels.
    pub shift: usize,
    /// An index into the cases of the lesson on local rings.
    pub rings: usize,
}

impl Default for State {
    fn default() -> Self {
        Self {
            lesson: 0,
            band: None,
            r2: 40,
            iteration: 1,
            decay: 0.0,
            lambda: 1e4,
            classes: [0, 2],
            case: 0,
            step: 1,
            shift: 3,
            rings: 1,
        }
    }
}

impl State {
    pub fn check(&self) -> Result<()> {
        let sound = self.lesson < LESSONS && self.r2 <= 1_000_000 && self.decay >= 0.0 && self.lambda >= 0.0;
        super::require(sound, "a lesson's control")
    }
}
