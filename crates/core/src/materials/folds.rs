//! Folds that are apart on the ground.
//!
//! Neighbouring pixels are nearly copies of each other, so a classifier that is tested beside the pixels it learnt from
//! seems far better than it is. Here each patch of a class goes to one fold whole, and what lies near a fold's pixels is
//! not learnt from while that fold is tested. That goes for other classes' pixels too: in a blurred cube they have the
//! tested pixel's spectrum under another name, which would make the cube seem worse than chance.

use super::labelled::Pixel;
use crate::Scene;
use crate::cluster::members;
use std::collections::BTreeMap;

pub(super) const FOLDS: usize = 5;
/// The pixels that are kept clear between learning and testing, where nothing says how far the cube's blur reaches.
pub const USUAL_GAP: usize = 2;
/// Small patches go together by squares of this many gaps a side, or the gaps would leave nothing of a speckled map.
const BLOCK_GAPS: usize = 8;
/// If one fold holds more than this share of its class, the rest is too little to learn the class from.
const MOST_SHARE: f64 = 0.9;
/// A class's gap narrows until at least one in this many of its other pixels is left to learn from.
const LEFT_ONE_IN: usize = 4;
/// The two kinds of distance from a pixel to a fold.
const ANY_CLASS: usize = 0;
const OWN_CLASS: usize = 1;

/// The gap for cubes made from a scene: one of the HSI's pixels, since the fine pixels under it share its spectrum.
pub fn gap_for(scene: &Scene) -> usize {
    (scene.aligned.lattice.ratio().round() as usize).max(USUAL_GAP)
}

/// Indices of pixels.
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
        let by_class = members(&pixels.iter().map(|pixel| pixel.class).collect::<Vec<_>>(), classes);
        let (fold_of, mut is_close) = assigned(pixels, &by_class, gap);
        let distances = distances(pixels, &fold_of, gap);
        let mut folds = Vec::new();
        for (index, tested) in members(&fold_of, FOLDS).into_iter().enumerate().filter(|(_, own)| !own.is_empty()) {
            let mut learnt = Vec::new();
            for (own, is_close) in by_class.iter().zip(&mut is_close) {
                let beyond = |(from, gap): (usize, usize)| -> Vec<usize> {
                    own.iter().copied().filter(|&at| distances[at][from][index] > gap).collect()
                };
                // Clear of all tested pixels if that leaves enough; else of the class's own, by as much as does.
                let fewest = beyond((OWN_CLASS, 0)).len().div_ceil(LEFT_ONE_IN);
                let mut rules = [(ANY_CLASS, gap)].into_iter().chain((0..=gap).rev().map(|gap| (OWN_CLASS, gap)));
                let rule = rules.find(|&rule| beyond(rule).len() >= fewest).expect("no gap leaves them all");
                *is_close |= rule.1 < gap;
                learnt.extend(beyond(rule));
            }
            folds.push(Fold { learnt, tested });
        }
        Self { folds, is_close }
    }
}

fn is_most(part: usize, whole: usize) -> bool {
    part as f64 > MOST_SHARE * whole as f64
}

/// The fold of each pixel, and for each class whether a patch of it had to be cut.
///
/// Patches that share a square of the ground go together, whatever their classes. A class that would then lie almost
/// wholly in one fold is taken out of the squares, and dealt by itself.
fn assigned(pixels: &[Pixel], by_class: &[Vec<usize>], gap: usize) -> (Vec<usize>, Vec<bool>) {
    let mut patches = BTreeMap::<usize, Vec<usize>>::new();
    pixels.iter().enumerate().for_each(|(at, pixel)| patches.entry(pixel.patch).or_default().push(at));
    let (side, mut is_alone) = (BLOCK_GAPS * gap.max(1), vec![false; by_class.len()]);
    loop {
        let (mut groups, mut squares) = (Vec::new(), BTreeMap::<_, Vec<usize>>::new());
        let mut is_cut = vec![false; by_class.len()];
        for patch in patches.values() {
            let Pixel { row, col, class, .. } = pixels[patch[patch.len() / 2]];
            if !is_alone[class] {
                squares.entry((row / side, col / side)).or_default().extend(patch);
            } else if is_most(patch.len(), by_class[class].len()) {
                is_cut[class] = true;
                groups.extend(slices(pixels, patch.clone()));
            } else {
                groups.push(patch.clone());
            }
        }
        groups.extend(squares.into_values());
        let fold_of = dealt(pixels, by_class, groups);
        let mut is_settled = true;
        for (own, is_alone) in by_class.iter().zip(&mut is_alone).filter(|(_, is_alone)| !**is_alone) {
            *is_alone =
                (0..FOLDS).any(|fold| is_most(own.iter().filter(|&&at| fold_of[at] == fold).count(), own.len()));
            is_settled &= !*is_alone;
        }
        if is_settled {
            return (fold_of, is_cut);
        }
    }
}

/// A patch in one part for each fold. It is cut across its longer side, which makes the borders shortest.
fn slices(pixels: &[Pixel], mut patch: Vec<usize>) -> [Vec<usize>; FOLDS] {
    let extent = |along: fn(&Pixel) -> usize| {
        let places = || patch.iter().map(|&at| along(&pixels[at]));
        places().max().unwrap_or(0) - places().min().unwrap_or(0)
    };
    if extent(|pixel| pixel.col) > extent(|pixel| pixel.row) {
        patch.sort_by_key(|&at| pixels[at].col);
    }
    std::array::from_fn(|part| patch[part * patch.len() / FOLDS..(part + 1) * patch.len() / FOLDS].to_vec())
}

/// The fold of each pixel. The largest group goes first, each to the fold that so far has the least of its classes, and
/// among those, the fewest pixels.
fn dealt(pixels: &[Pixel], by_class: &[Vec<usize>], mut groups: Vec<Vec<usize>>) -> Vec<usize> {
    let (mut fold_of, mut sizes) = (vec![0; pixels.len()], [0; FOLDS]);
    // The share of each class that each fold has.
    let mut shares = vec![[0.0; FOLDS]; by_class.len()];
    let share = |at: usize| 1.0 / by_class[pixels[at].class].len() as f64;
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    for group in groups {
        let overlap = |fold: usize| group.iter().map(|&at| share(at) * shares[pixels[at].class][fold]).sum::<f64>();
        let order = |a: &usize, b: &usize| overlap(*a).total_cmp(&overlap(*b)).then(sizes[*a].cmp(&sizes[*b]));
        let fold = (0..FOLDS).min_by(order).expect("there are folds");
        sizes[fold] += group.len();
        for at in group {
            fold_of[at] = fold;
            shares[pixels[at].class][fold] += share(at);
        }
    }
    fold_of
}

/// For each pixel, how many steps by sides or corners it is from each fold's pixels of [`ANY_CLASS`] and of its
/// [`OWN_CLASS`], up to one more than `gap`.
fn distances(pixels: &[Pixel], fold_of: &[usize], gap: usize) -> Vec<[[usize; FOLDS]; 2]> {
    let last_row = pixels.last().map_or(0, |pixel| pixel.row);
    let of_pixel = |pixel: &Pixel| {
        let mut nearest = [[gap + 1; FOLDS]; 2];
        for row in pixel.row.saturating_sub(gap)..=last_row.min(pixel.row + gap) {
            let [start, end] = [pixel.col.saturating_sub(gap), pixel.col + gap + 1]
                .map(|col| pixels.partition_point(|other| (other.row, other.col) < (row, col)));
            for (other, &fold) in pixels[start..end].iter().zip(&fold_of[start..end]) {
                let steps = row.abs_diff(pixel.row).max(other.col.abs_diff(pixel.col));
                nearest[ANY_CLASS][fold] = nearest[ANY_CLASS][fold].min(steps);
                if other.class == pixel.class {
                    nearest[OWN_CLASS][fold] = nearest[OWN_CLASS][fold].min(steps);
                }
            }
        }
        nearest
    };
    pixels.iter().map(of_pixel).collect()
}
