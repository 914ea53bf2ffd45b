//! A class for each pixel.

use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// One class of pixels.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Class {
    /// Its name.
    pub name: String,
    /// Its colour as red, green and blue.
    pub colour: [u8; 3],
}

impl Class {
    /// A class in the palette's colour number `index`; neighbouring numbers are easy to tell apart.
    pub fn new(name: impl Into<String>, index: usize) -> Self {
        const PALETTE: [u32; 20] = [
            0x4477aa, 0xee7733, 0x228833, 0xcc3311, 0xaa3377, 0x33bbee, 0xccbb44, 0x009988, 0xee99aa, 0x885522,
            0x7766ee, 0x99cc33, 0xee3377, 0x99ccff, 0x999933, 0x888888, 0xffcc88, 0x66ddbb, 0xcc88ee, 0x225577,
        ];
        let [_, red, green, blue] = PALETTE[index % PALETTE.len()].to_be_bytes();
        Self { name: name.into(), colour: [red, green, blue] }
    }
}

/// A class map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Labels {
    /// Indexed `[row, column]`. 0 is no class, and `k` is `classes[k - 1]`.
    pub map: Array2<u16>,
    /// The classes, in order.
    pub classes: Vec<Class>,
    /// Where the map lies, if that is known.
    pub georef: Option<super::Georef>,
    /// The number that each class has in its file; empty if they count from 1.
    pub numbers: Vec<u32>,
}

impl Labels {
    /// A map with no place of its own. In `map`, 0 is no class and `k` is `classes[k - 1]`.
    pub fn new(map: Array2<u16>, classes: Vec<Class>) -> Self {
        Self { map, classes, georef: None, numbers: Vec::new() }
    }
}
