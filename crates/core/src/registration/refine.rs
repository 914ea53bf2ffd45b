//! Improving a lattice that is right to within a cell or so: down a pyramid, from a shift to a smooth field.

use super::Register;
use super::correction::Correction;
use super::level::{Evidence, Level, Linearised};
use super::overview::Overview;
use crate::geometry::{Lattice, Place, distance, plus};
use crate::{Stop, Window};

/// The standard deviation of a usual footprint, in HSI pixels, and the factors by which others are tried.
const USUAL_WIDTH: f64 = 0.42;
const WIDTH_FACTOR: f64 = 1.35;
/// On fewer cells, an affine map would follow chance.
const FEWEST_CELLS_OF_LEVEL: usize = 200;
const MOST_STEPS: usize = 12;
/// Steps end once no cell moves by more than this share of its size: on the way down, and on the last level.
const PRECISIONS: [f64; 2] = [0.05, 0.004];
/// More freedom must lower the cost by this much for each cell, beyond `CHANCE_GAIN`.
const WORTHWHILE_GAIN: f64 = 0.03;
const CHANCE_GAIN: f64 = 25.0;
/// A displacement of less than this share of an HSI pixel is none.
const NEGLIGIBLE: f64 = 0.004;
/// With a match as weak as this, a field would follow whatever the images do not share.
const LEAST_EXPLAINED_FOR_FIELD: f64 = 0.25;
/// The coarsest level of the pyramid is halved at most this many times.
const MOST_HALVINGS: u32 = 5;
/// The blur's width is changed only by more than this power of `WIDTH_FACTOR`.
const LEAST_WIDTH_STEP: f64 = 0.1;

/// A window of each image.
pub(super) struct Views<'a> {
    pub hsi: &'a Overview,
    pub msi: &'a Overview,
    /// Once it is requested nothing more is found, and the caller must check it.
    pub stop: &'a Stop,
}

/// The corrections to a lattice, which add up.
#[derive(Clone)]
pub(super) struct Refined {
    pub corrections: Vec<Correction>,
    pub evidence: Evidence,
    width: f64,
}

impl Refined {
    pub fn kind(&self) -> Register {
        self.corrections.iter().map(Correction::kind).max().unwrap_or(Register::None)
    }

    pub fn at(&self, place: Place) -> Place {
        self.corrections.iter().map(|correction| correction.at(place)).fold([0.0; 2], plus)
    }

    pub fn applied_to(&self, lattice: &Lattice) -> Lattice {
        self.corrections.iter().fold(lattice.clone(), |lattice, correction| correction.applied_to(&lattice))
    }
}

fn is_worthwhile(gain: f64, state: &Linearised) -> bool {
    gain > CHANCE_GAIN + WORTHWHILE_GAIN * state.cells.len() as f64
}

impl Views<'_> {
    fn level(&self, lattice: &Lattice, factor: usize, width: f64) -> Level {
        Level::new(self.hsi, self.msi, lattice, factor, width)
    }

    /// The best shift or affine map, and the simplest one that is as good. `doubt` is how many of the overview's cells
    /// the lattice may be off by. `None` if the images share too few cells.
    pub fn rigid(&self, lattice: &Lattice, freedom: Register, doubt: f64) -> Option<Refined> {
        self.stop.check().ok()?;
        let (rows, cols) = self.hsi.valid.dim();
        let [row, col] = self.hsi.corner.map(|at| at as usize);
        let mut correction =
            Correction::rigid(freedom, Window { col, row, width: cols * self.hsi.step, height: rows * self.hsi.step });
        let on_msi = self.msi.count() as f64 * (self.msi.step as f64 / self.hsi.step as f64 / lattice.ratio()).powi(2);
        let shared = on_msi.min(self.hsi.count() as f64);
        let coarsest = (doubt.max(1.0).log2().ceil() as u32).min(MOST_HALVINGS);
        for factor in (1..=coarsest).rev().map(|power| 1 << power).filter(|_| freedom != Register::None) {
            if shared >= (FEWEST_CELLS_OF_LEVEL * factor * factor) as f64 {
                let level = self.level(lattice, factor, USUAL_WIDTH);
                if let Some((better, _)) = self.descend(&level, correction.clone(), lattice.ratio(), PRECISIONS[0], 0.0)
                {
                    correction = better;
                }
            }
        }
        let level = self.level(lattice, 1, USUAL_WIDTH);
        let (mut correction, state) = self.descend(&level, correction, lattice.ratio(), PRECISIONS[1], 0.0)?;
        while let Some((simpler, loss)) = correction.simplified(&level, &state) {
            let moves = moved(&correction.centres(&level), &simpler.centres(&level), &state);
            if is_worthwhile(loss, &state) && moves > NEGLIGIBLE * lattice.ratio() * level.cell {
                break;
            }
            correction = simpler;
        }
        Some(Refined { corrections: vec![correction], evidence: state.evidence, width: USUAL_WIDTH })
    }

    /// Adds a smooth field, if it predicts cells that it was not fitted to.
    pub fn with_field(&self, lattice: &Lattice, mut refined: Refined) -> Refined {
        const ROUNDS: usize = 3;
        let (rigid, ratio) = (refined.applied_to(lattice), lattice.ratio());
        let mut level = self.level(&rigid, 1, refined.width);
        let Some(state) = level.linearise(&level.centres, None) else { return refined };
        let Some(mut state) = level.linearise(&level.centres, Some(&state.weights)) else { return refined };
        let mut field = Correction::field(&level, &state);
        for round in 0..ROUNDS {
            let (stiffness, gain) = field.cross_validate(&level, &state);
            if !is_worthwhile(gain, &state) || state.evidence.explained < LEAST_EXPLAINED_FOR_FIELD {
                return refined;
            }
            if round > 0 {
                (refined.width, level) = self.best_width(&rigid, &field, refined.width, level);
            }
            let Some(better) = self.descend(&level, field, ratio, 3.0 * PRECISIONS[1], stiffness) else {
                return refined;
            };
            (field, state) = better;
        }
        if moved(&field.centres(&level), &level.centres, &state) > 4.0 * NEGLIGIBLE * ratio * level.cell {
            refined.corrections.push(field);
            refined.evidence = state.evidence;
        }
        refined
    }

    /// Gauss–Newton with outliers weighed down. `ratio` is the MSI's pixels to one of the HSI's.
    fn descend(
        &self,
        level: &Level,
        mut correction: Correction,
        ratio: f64,
        precision: f64,
        stiffness: f64,
    ) -> Option<(Correction, Linearised)> {
        /// The linear model holds for about this share of a cell.
        const LONGEST_STEP: f64 = 0.8;
        let mut centres = correction.centres(level);
        let mut state = level.linearise(&centres, None)?;
        for _ in 0..if correction.kind() == Register::None { 0 } else { MOST_STEPS } {
            self.stop.check().ok()?;
            let full = correction.stepped(level, &state, stiffness);
            let length = moved(&centres, &full.centres(level), &state) / (ratio * level.cell);
            correction = correction.towards(&full, (LONGEST_STEP / length.max(1e-9)).min(1.0));
            if length < precision {
                break;
            }
            centres = correction.centres(level);
            state = level.linearise(&centres, Some(&state.weights))?;
        }
        Some((correction, state))
    }

    /// The footprint's width at the lowest point of a parabola through three tries, with its level.
    fn best_width(&self, lattice: &Lattice, correction: &Correction, width: f64, level: Level) -> (f64, Level) {
        let centres = correction.centres(&level);
        let cost = |level: &Level| level.linearise(&centres, None).map_or(f64::NAN, |state| state.cost);
        let [narrow, wide] =
            [WIDTH_FACTOR.recip(), WIDTH_FACTOR].map(|factor| cost(&self.level(lattice, 1, factor * width)));
        let bend = narrow + wide - 2.0 * cost(&level);
        match ((narrow - wide) / (2.0 * bend.max(1e-9))).clamp(-1.0, 1.0) {
            power if power.abs() > LEAST_WIDTH_STEP => {
                let width = width * WIDTH_FACTOR.powf(power);
                (width, self.level(lattice, 1, width))
            }
            _ => (width, level),
        }
    }
}

/// The largest distance between two sets of centres, over the cells in use.
fn moved(before: &[Place], after: &[Place], state: &Linearised) -> f64 {
    state.cells.iter().map(|cell| distance(before[cell.index], after[cell.index])).fold(0.0, f64::max)
}
