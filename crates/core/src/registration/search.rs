//! Finding where the HSI roughly lies, by trying every shift and, without a map, every scale, angle and mirror.

use super::cross_correlation::{Correlator, DetailImage};
use super::overview::Overview;
use super::refine::Views;
use crate::geometry::{Affine, Lattice, Place, distance, minus, plus};
use crate::parallel::Parallel;
use crate::{LoadStep, Loading, Stop};

/// The components of each image that are correlated.
const HSI_CHANNELS: usize = 4;
const MSI_CHANNELS: usize = 2;
/// The cells along a side of the smaller image, in the search for a shift and in that for everything.
const SHIFT_CELLS: f64 = 48.0;
const SIMILARITY_CELLS: f64 = 24.0;
/// At that size, these steps leave the edge of the smaller image within a cell of its place.
const ANGLES: usize = 60;
const SCALE_STEP: f64 = 1.08;
/// Either image may see up to four times as far as the other.
const SCALE_STEPS: i32 = 18;
/// A shift may be this share of the smaller image's longer side, along each axis.
pub(super) const LARGEST_SHIFT: f64 = 0.4;
/// The share of the smaller image that must lie on the other.
const LEAST_OVERLAP: f64 = 0.35;
const FEWEST_CELLS: usize = 100;
/// A strip of fewer cells across shows no angle, and turning it would take memory by the square of its length.
const NARROWEST_TO_TURN: f64 = 4.0;
/// A candidate may be off by this many cells of the search that found it.
const DOUBT_CELLS: f64 = 1.5;

/// A lattice to refine.
pub(super) struct Candidate {
    pub lattice: Lattice,
    /// How many of the HSI overview's cells it may be off by.
    pub doubt: f64,
}

/// The extent of an overview in its raster's pixels.
fn extent(view: &Overview) -> Place {
    [view.valid.nrows(), view.valid.ncols()].map(|cells| (cells * view.step) as f64)
}

/// The side of a square of its valid pixels.
fn side(view: &Overview) -> f64 {
    (view.count() as f64).sqrt() * view.step as f64
}

fn upright(view: &Overview, channels: usize, cell: f64) -> DetailImage {
    let [rows, cols] = extent(view).map(|size| ((size / cell).round() as usize).max(1));
    DetailImage::new(view, channels, cell, (rows, cols), |place| plus(view.corner, place.map(|at| at * cell)))
}

/// The map from the HSI's image to the MSI's that scores best, from the `rotations` between them.
fn matches(
    hsi: &DetailImage,
    msi: &DetailImage,
    rotations: &[Affine],
    allowed: impl Fn(&Affine) -> bool + Sync,
    stop: &Stop,
) -> Vec<(Affine, f64)> {
    let hsi_moves = hsi.count() <= msi.count();
    let (fixed, moving) = if hsi_moves { (msi, hsi) } else { (hsi, msi) };
    let may_rotate = rotations.len() > 1;
    let is_strip = moving.middle().iter().any(|half| 2.0 * half < NARROWEST_TO_TURN);
    if moving.count() < FEWEST_CELLS || (may_rotate && is_strip) || stop.is_requested() {
        return Vec::new();
    }
    let correlator = Correlator::new(fixed, moving, may_rotate);
    let best = |rotation: &Affine| {
        stop.check().ok()?;
        let rotation = if hsi_moves { *rotation } else { rotation.inverse() };
        let map = |place: Place| {
            let onto_fixed = rotation.through(moving.middle(), place);
            if hsi_moves { onto_fixed } else { onto_fixed.inverse() }
        };
        let (place, score) =
            correlator.best(&rotation, LEAST_OVERLAP * moving.count() as f64, |place| allowed(&map(place)))?;
        Some((map(place), score))
    };
    rotations.iter().par_map(best).into_iter().flatten().collect()
}

impl Views<'_> {
    /// The `stated` lattice under the shift that matches best, unless that is too small to need a search.
    pub fn search_shift(&self, stated: &Lattice) -> Option<Candidate> {
        let (ratio, step) = (stated.ratio(), self.hsi.step as f64);
        let cell = (side(self.msi).min(ratio * side(self.hsi)) / SHIFT_CELLS).max(ratio * step);
        let corners = [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]].map(|shares| {
            stated.to_fine([0, 1].map(|axis| self.hsi.corner[axis] + shares[axis] * extent(self.hsi)[axis]))
        });
        let low = [0, 1].map(|axis| corners.iter().map(|corner| corner[axis]).fold(f64::INFINITY, f64::min));
        let size = [0, 1].map(|axis| corners.iter().map(|corner| corner[axis] - low[axis]).fold(0.0, f64::max));
        let (shape, back) = (size.map(|size| ((size / cell).round() as usize).max(1)), stated.inverse());
        let hsi = DetailImage::new(self.hsi, HSI_CHANNELS, cell / ratio, shape.into(), |place| {
            back(plus(low, place.map(|at| at * cell)))
        });
        let shift = |map: &Affine| minus(plus(self.msi.corner, map.offset.map(|at| at * cell)), low);
        let longest = |[height, width]: Place| height.max(width);
        let largest = LARGEST_SHIFT * longest(size).min(longest(extent(self.msi))) + cell;
        let allowed = |map: &Affine| shift(map).iter().all(|part| part.abs() <= largest);
        let (map, _) = matches(
            &hsi,
            &upright(self.msi, MSI_CHANNELS, cell),
            &[Affine::similarity(1.0, 0.0, false)],
            allowed,
            self.stop,
        )
        .pop()?;
        (distance(shift(&map), [0.0; 2]) > cell)
            .then(|| Candidate { lattice: stated.shifted(shift(&map)), doubt: 2.0 * cell / ratio / step })
    }

    /// Batches of the best similarities, from the scales at which both images see about as much ground outwards.
    pub fn search_similarity(&self, stated: &Lattice, loading: &Loading) -> impl Iterator<Item = Vec<Candidate>> {
        const KEPT: usize = 8;
        let rotations: Vec<Affine> = (0..2 * ANGLES)
            .map(|index| {
                Affine::similarity(1.0, std::f64::consts::TAU * (index / 2) as f64 / ANGLES as f64, index % 2 == 1)
            })
            .collect();
        let (hsi_side, msi_side, step) = (side(self.hsi), side(self.msi), self.hsi.step as f64);
        let ratio_at = move |power: i32| msi_side / hsi_side * SCALE_STEP.powi(power);
        let at_scale = move |power: i32| {
            let ratio = ratio_at(power);
            if loading.reach(LoadStep::Searching, power.abs() as f32 / (SCALE_STEPS + 1) as f32).is_err() {
                return Vec::new();
            }
            let cell = (hsi_side.min(msi_side / ratio) / SIMILARITY_CELLS).max(step);
            let details = (upright(self.hsi, HSI_CHANNELS, cell), upright(self.msi, MSI_CHANNELS, cell * ratio));
            let in_pixels = move |(map, score): (Affine, f64)| {
                let scaled = Affine { linear: map.linear.map(|row| row.map(|term| term * ratio)), ..map };
                (
                    scaled.through(self.hsi.corner, plus(self.msi.corner, map.offset.map(|at| at * cell * ratio))),
                    score,
                    cell,
                )
            };
            matches(&details.0, &details.1, &rotations, |_| true, self.stop)
                .into_iter()
                .map(in_pixels)
                .collect::<Vec<_>>()
        };
        let (coarse, fine) = (stated.coarse(), stated.fine());
        [0..=3, 4..=8, 9..=13, 14..=SCALE_STEPS].into_iter().map(move |powers| {
            let powers = powers.flat_map(|power| [power, -power].into_iter().take(if power == 0 { 1 } else { 2 }));
            let mut found: Vec<_> =
                powers.filter(|&power| ratio_at(power) * SCALE_STEP > 1.0).flat_map(&at_scale).collect();
            found.sort_by(|a, b| b.1.total_cmp(&a.1));
            // A road matches along its whole length, and at several scales, so the best few may all be one wrong answer.
            let corners = |map: &Affine| {
                [[0.0, 0.0], extent(self.hsi), [0.0, extent(self.hsi)[1]]]
                    .map(|at| map.apply(plus(self.hsi.corner, at)))
            };
            let mut kept: Vec<(Affine, f64)> = Vec::new();
            for (map, _, cell) in found {
                let is_near = |(other, _): &(Affine, f64)| {
                    corners(&map)
                        .into_iter()
                        .zip(corners(other))
                        .all(|(a, b)| distance(a, b) < 2.0 * cell * map.scales()[0])
                };
                if kept.len() < KEPT && !kept.iter().any(is_near) {
                    kept.push((map, cell));
                }
            }
            let candidate = |(map, cell): (Affine, f64)| Candidate {
                lattice: Lattice::mesh(coarse, fine, |place| map.apply(place)),
                doubt: DOUBT_CELLS * cell / step,
            };
            kept.into_iter().map(candidate).collect()
        })
    }
}
