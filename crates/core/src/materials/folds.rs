//! Folds that are apart on the ground.
//!
//! Neighbouring pixels are nearly copies of each other, so a classifier that is tested beside the pixels it learnt from
//! seems far better than it is. Here each patch of a class goes to one fold whole, and what lies near a fold's pixels is
//! not learnt from while that fold is tested.

use super::labelled::Pixel;
use crate::Scene;
use std::collections::BTreeMap;

pub(super) const FOLDS: usize = 5;
/// The pixels that are kept clear between learning and testing, where nothing says how far the cube's blur reaches.
pub const USUAL_GAP: usize = 2;
/// Small patches go together by squares of this many gaps a side, or the gaps would leave nothing of a speckled map.
const BLOCK_GAPS: usize = 8;
/// If one group holds more than this share of its class, the rest is too little to learn the class from.
const MOST_SHARE: f64 = 0.9;
/// A class's gap narrows until at least one in this many of its other pixels is left to learn from.
const LEFT_ONE_IN: usize = 4;

/// The gap for cubes made from a scene: one of the HSI's pixels, since the fine pixels under it share its spectrum.
pub fn gap_for(scene: &Scene) -> usize {
    (scene.aligned.lattice.ratio().round() as usize).max(USUAL_GAP)
}

/// Indices of pixels.
#[derive(Default)]
pub(super) struct Fold {
    pub learnt: Vec<usize>,
    pub tested: Vec<usize>,
}

pub(super) struct Folds {
    /// Each tests some pixels, and learns from some of every class.
    pub folds: Vec<Fold>,
    /// For each class, whether it had to be tested in the patch that it was learnt from, or nearer than the gap.
    pub is_close: Vec<bool>,
}

impl Folds {
    /// `pixels` are in order of their rows, and each of the `classes` has at least [`FOLDS`] of them.
    pub fn new(pixels: &[Pixel], classes: usize, gap: usize) -> Self {
        let mut folds: Vec<Fold> = (0..FOLDS).map(|_| Fold::default()).collect();
        let mut is_close = Vec::new();
        for class in 0..classes {
            let members: Vec<usize> = (0..pixels.len()).filter(|&at| pixels[at].class == class).collect();
            let own: Vec<Pixel> = members.iter().map(|&at| pixels[at]).collect();
            let (groups, mut close) = groups(&own, gap);
            let fold_of = dealt(groups, own.len(), std::array::from_fn(|fold| folds[fold].tested.len()));
            let distances = distances(&own, &fold_of, gap);
            for (index, fold) in folds.iter_mut().enumerate() {
                let beyond = |gap: usize| {
                    let distances = &distances;
                    (0..own.len()).filter(move |&at| distances[at][index] > gap)
                };
                let fewest = beyond(0).count().div_ceil(LEFT_ONE_IN);
                let kept = (0..=gap).rev().find(|&gap| beyond(gap).count() >= fewest).unwrap_or(0);
                close |= kept < gap;
                fold.learnt.extend(beyond(kept).map(|at| members[at]));
                fold.tested.extend((0..own.len()).filter(|&at| fold_of[at] == index).map(|at| members[at]));
            }
            is_close.push(close);
        }
        folds.retain(|fold| !fold.tested.is_empty());
        Self { folds, is_close }
    }
}

/// One class's pixels in groups that stay together, and whether a patch had to be cut to get more than one.
fn groups(pixels: &[Pixel], gap: usize) -> (Vec<Vec<usize>>, bool) {
    let is_most = |group: &Vec<usize>| group.len() as f64 > MOST_SHARE * pixels.len() as f64;
    let (mut patches, mut blocks) = (BTreeMap::<_, Vec<usize>>::new(), BTreeMap::<_, Vec<usize>>::new());
    pixels.iter().enumerate().for_each(|(at, pixel)| patches.entry(pixel.patch).or_default().push(at));
    let side = BLOCK_GAPS * gap.max(1);
    for patch in patches.values() {
        let middle = pixels[patch[patch.len() / 2]];
        blocks.entry((middle.row / side, middle.col / side)).or_default().extend(patch);
    }
    if !blocks.values().any(is_most) {
        return (blocks.into_values().collect(), false);
    }
    let mut patches: Vec<Vec<usize>> = patches.into_values().collect();
    let Some(largest) = patches.iter().position(is_most) else { return (patches, false) };
    // It is cut across its longer side, which makes the borders shortest.
    let mut whole = patches.swap_remove(largest);
    let extent = |along: fn(&Pixel) -> usize| {
        let places = || whole.iter().map(|&at| along(&pixels[at]));
        places().max().unwrap_or(0) - places().min().unwrap_or(0)
    };
    if extent(|pixel| pixel.col) > extent(|pixel| pixel.row) {
        whole.sort_by_key(|&at| pixels[at].col);
    }
    patches.extend((0..FOLDS).map(|part| whole[part * whole.len() / FOLDS..(part + 1) * whole.len() / FOLDS].to_vec()));
    (patches, true)
}

/// The fold of each of a class's `count` pixels. The largest group goes first, each to the fold that has least of this
/// class, and among those, least of the classes `before` it.
fn dealt(mut groups: Vec<Vec<usize>>, count: usize, before: [usize; FOLDS]) -> Vec<usize> {
    let (mut fold_of, mut sizes) = (vec![0; count], [0; FOLDS]);
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    for group in groups {
        let fold = (0..FOLDS).min_by_key(|&fold| (sizes[fold], before[fold])).expect("there are folds");
        sizes[fold] += group.len();
        group.into_iter().for_each(|at| fold_of[at] = fold);
    }
    fold_of
}

/// For each of a class's pixels, how many steps by sides or corners it is from each fold, up to one more than `gap`.
fn distances(pixels: &[Pixel], fold_of: &[usize], gap: usize) -> Vec<[usize; FOLDS]> {
    let last_row = pixels.last().map_or(0, |pixel| pixel.row);
    let of_pixel = |pixel: &Pixel| {
        let mut nearest = [gap + 1; FOLDS];
        for row in pixel.row.saturating_sub(gap)..=last_row.min(pixel.row + gap) {
            let [start, end] = [pixel.col.saturating_sub(gap), pixel.col + gap + 1]
                .map(|col| pixels.partition_point(|other| (other.row, other.col) < (row, col)));
            for (other, &fold) in pixels[start..end].iter().zip(&fold_of[start..end]) {
                nearest[fold] = nearest[fold].min(row.abs_diff(pixel.row).max(other.col.abs_diff(pixel.col)));
            }
        }
        nearest
    };
    pixels.iter().map(of_pixel).collect()
}
