//! How far each HSI pixel lies from its stated place, and the Gauss–Newton step that improves on that.

use super::Register;
use super::level::{Level, Linearised, spline_weights};
use crate::Window;
use crate::geometry::{Lattice, Place, plus};
use crate::linalg::Cholesky;
use crate::parallel::Parallel;
use ndarray::{Array1, Array2, Axis, s};

/// The field has a knot every so many cells.
const KNOT_CELLS: f64 = 8.0;
/// Memory grows with the square of their number, so along a long strip they lie further apart.
const MOST_KNOTS: usize = 500;
/// The penalties on bending that are tried, relative to the data's weight on one knot.
const STIFFNESSES: [f64; 5] = [3e-4, 3e-3, 3e-2, 0.3, 3.0];
/// Cells are held out in blocks of this side, since neighbours share their errors.
const FOLD_CELLS: usize = 4;
const FOLDS: usize = 4;

/// Functions of the place on the HSI's grid, of which a displacement is a weighted sum.
#[derive(Clone, Copy)]
enum Basis {
    /// A constant, then the row and the column, each from −1 to 1 over a window; a shift has only the first.
    Polynomial { terms: usize, middle: Place, half: Place },
    /// Cubic B-splines.
    Spline { corner: Place, spacing: f64, knots: [usize; 2] },
}

impl Basis {
    fn len(&self) -> usize {
        match *self {
            Self::Polynomial { terms, .. } => terms,
            Self::Spline { knots, .. } => knots[0] * knots[1],
        }
    }

    /// Replaces `terms` with the functions that are not zero at a place, and their values.
    fn terms_at(&self, place: Place, terms: &mut Vec<(usize, f64)>) {
        terms.clear();
        match *self {
            Self::Polynomial { terms: count, middle, half } => {
                let values = [1.0, (place[0] - middle[0]) / half[0], (place[1] - middle[1]) / half[1]];
                terms.extend(values.into_iter().enumerate().take(count));
            }
            Self::Spline { corner, spacing, knots } => {
                let [(top, down), (left, across)] = [0, 1].map(|axis| {
                    let at = ((place[axis] - corner[axis]) / spacing).clamp(0.0, knots[axis] as f64 - 3.0 - 1e-9);
                    (at as usize, spline_weights(at.fract()))
                });
                for (row, [weight, _]) in down.into_iter().enumerate() {
                    terms.extend((0..4).map(|col| ((top + row) * knots[1] + left + col, weight * across[col][0])));
                }
            }
        }
    }

    /// The quadratic form of a spline's squared second differences.
    fn bending(&self) -> Array2<f64> {
        /// Where there are no data, this levels the field off.
        const SLOPE_WEIGHT: f64 = 0.1;
        let mut form = Array2::zeros((2 * self.len(), 2 * self.len()));
        let Self::Spline { knots, .. } = *self else { return form };
        let stencils: [&[(usize, usize, f64)]; 5] = [
            &[(0, 0, 1.0), (1, 0, -2.0), (2, 0, 1.0)],
            &[(0, 0, 1.0), (0, 1, -2.0), (0, 2, 1.0)],
            &[(0, 0, 1.4), (0, 1, -1.4), (1, 0, -1.4), (1, 1, 1.4)],
            &[(0, 0, SLOPE_WEIGHT), (1, 0, -SLOPE_WEIGHT)],
            &[(0, 0, SLOPE_WEIGHT), (0, 1, -SLOPE_WEIGHT)],
        ];
        for ((row, col), stencil) in
            ndarray::indices((knots[0], knots[1])).into_iter().flat_map(|knot| stencils.map(|stencil| (knot, stencil)))
        {
            if stencil.iter().all(|tap| row + tap.0 < knots[0] && col + tap.1 < knots[1]) {
                let index = |tap: &(usize, usize, f64)| 2 * ((row + tap.0) * knots[1] + col + tap.1);
                for (a, b) in stencil.iter().flat_map(|a| stencil.iter().map(move |b| (a, b))) {
                    (0..2).for_each(|axis| form[[index(a) + axis, index(b) + axis]] += a.2 * b.2);
                }
            }
        }
        form
    }
}

/// A displacement on the MSI's grid, in its pixels, as a function of the place on the HSI's.
#[derive(Clone)]
pub(super) struct Correction {
    basis: Basis,
    /// The row and the column for each function in turn.
    weights: Array1<f64>,
}

/// Changing the weights by `d` lowers the cost by `2·slope·d − dᵀ·curvature·d`.
#[derive(Clone)]
pub(super) struct Normal {
    curvature: Array2<f64>,
    slope: Array1<f64>,
}

impl Normal {
    fn solve(&self) -> Array1<f64> {
        let mut step = self.slope.clone().insert_axis(Axis(0));
        Cholesky::of_semidefinite(&self.curvature).solve_rows(&mut step);
        step.index_axis_move(Axis(0), 0).mapv(|value| if value.is_finite() { value } else { 0.0 })
    }

    fn gain(&self, step: &Array1<f64>) -> f64 {
        2.0 * self.slope.dot(step) - step.dot(&self.curvature.dot(step))
    }
}

impl Correction {
    fn zero(basis: Basis) -> Self {
        Self { basis, weights: Array1::zeros(2 * basis.len()) }
    }

    /// No displacement, as a shift or an affine map over a window of the HSI.
    pub fn rigid(freedom: Register, window: Window) -> Self {
        let half = [window.height as f64 / 2.0, window.width as f64 / 2.0];
        let terms = match freedom {
            Register::None => 0,
            Register::Shift => 1,
            Register::Affine | Register::Auto => 3,
        };
        Self::zero(Basis::Polynomial { terms, middle: plus([window.row as f64, window.col as f64], half), half })
    }

    /// No displacement, as a smooth field over the cells that lie on both images.
    pub fn field(level: &Level, state: &Linearised) -> Self {
        let along = |axis: usize| state.cells.iter().map(move |cell| level.places[cell.index][axis]);
        let corner = [0, 1].map(|axis| along(axis).fold(f64::INFINITY, f64::min) - level.cell);
        let extent = [0, 1].map(|axis| along(axis).fold(0.0, f64::max) + level.cell - corner[axis]);
        let knots_at = |spacing: f64| extent.map(|length| (length / spacing).ceil() as usize + 3);
        let mut spacing = KNOT_CELLS * level.cell;
        while knots_at(spacing).iter().product::<usize>() > MOST_KNOTS {
            spacing *= 1.25;
        }
        let knots = knots_at(spacing);
        Self::zero(Basis::Spline { corner, spacing, knots })
    }

    /// The simplest kind of registration that holds it.
    pub fn kind(&self) -> Register {
        match self.basis {
            Basis::Polynomial { terms: 0, .. } => Register::None,
            Basis::Polynomial { terms: 1, .. } => Register::Shift,
            Basis::Polynomial { .. } => Register::Affine,
            Basis::Spline { .. } => Register::Auto,
        }
    }

    pub fn at(&self, place: Place) -> Place {
        let mut terms = Vec::with_capacity(16);
        self.basis.terms_at(place, &mut terms);
        [0, 1].map(|axis| terms.iter().map(|&(index, value)| value * self.weights[2 * index + axis]).sum())
    }

    pub fn applied_to(&self, lattice: &Lattice) -> Lattice {
        match self.kind() {
            Register::None | Register::Shift => lattice.shifted(self.at([0.0; 2])),
            _ => lattice.displaced(|place| self.at(place)),
        }
    }

    /// The level's centres, displaced.
    pub fn centres(&self, level: &Level) -> Vec<Place> {
        level.places.iter().zip(&level.centres).map(|(&place, &centre)| plus(centre, self.at(place))).collect()
    }

    /// Over the cells of one fold, or all.
    fn normal(&self, level: &Level, state: &Linearised, fold: Option<usize>) -> Normal {
        let (size, cols, mut terms) = (self.weights.len(), level.shape().1, Vec::new());
        let mut normal = Normal { curvature: Array2::zeros((size, size)), slope: Array1::zeros(size) };
        let curvature = normal.curvature.as_slice_mut().expect("the layout is standard");
        let fold_of = |index: usize| (2 * (index / cols / FOLD_CELLS) + index % cols / FOLD_CELLS) % FOLDS;
        for cell in state.cells.iter().filter(|cell| fold.is_none_or(|fold| fold == fold_of(cell.index))) {
            self.basis.terms_at(level.places[cell.index], &mut terms);
            for (&(first, value), axis) in terms.iter().flat_map(|term| [(term, 0), (term, 1)]) {
                normal.slope[2 * first + axis] += value * cell.slope[axis];
                let (row, [down, across]) = (&mut curvature[(2 * first + axis) * size..][..size], cell.curvature[axis]);
                for &(second, other) in &terms {
                    row[2 * second] += value * other * down;
                    row[2 * second + 1] += value * other * across;
                }
            }
        }
        normal
    }

    /// The penalised equations for a step from the present weights.
    fn stiffened(&self, normal: &Normal, bending: &Array2<f64>, stiffness: f64) -> Normal {
        let weight = stiffness * normal.curvature.diag().mean().unwrap_or(0.0);
        Normal {
            curvature: &normal.curvature + weight * bending,
            slope: &normal.slope - weight * bending.dot(&self.weights),
        }
    }

    /// After one Gauss–Newton step. The stiffness only matters to a field.
    pub fn stepped(&self, level: &Level, state: &Linearised, stiffness: f64) -> Self {
        let step = self.stiffened(&self.normal(level, state, None), &self.basis.bending(), stiffness).solve();
        Self { basis: self.basis, weights: &self.weights + step }
    }

    /// Part of the way from this correction to another of the same basis.
    pub fn towards(&self, other: &Self, share: f64) -> Self {
        Self { basis: self.basis, weights: (1.0 - share) * &self.weights + share * &other.weights }
    }

    /// The stiffness of the field that best predicts held-out cells, and how much it gains there over no field.
    pub fn cross_validate(&self, level: &Level, state: &Linearised) -> (f64, f64) {
        let folds: Vec<Normal> = (0..FOLDS).par_map(|fold| self.normal(level, state, Some(fold)));
        let (bending, undone) = (self.basis.bending(), -&self.weights);
        let gains = |held: usize| {
            let mut rest = folds[(held + 1) % FOLDS].clone();
            for other in (2..FOLDS).map(|ahead| &folds[(held + ahead) % FOLDS]) {
                rest.curvature += &other.curvature;
                rest.slope += &other.slope;
            }
            let gain = |stiffness| folds[held].gain(&self.stiffened(&rest, &bending, stiffness).solve());
            Array1::from_vec(STIFFNESSES.map(gain).into()) - folds[held].gain(&undone)
        };
        let gains: Vec<Array1<f64>> = (0..FOLDS).par_map(gains);
        let total = |index: usize| gains.iter().map(|gains| gains[index]).sum::<f64>();
        let tried = STIFFNESSES.into_iter().enumerate().map(|(index, stiffness)| (stiffness, total(index)));
        tried.max_by(|a, b| a.1.total_cmp(&b.1)).expect("there is a stiffness to try")
    }

    /// The best correction with the next fewer terms, and how much more that costs. `state` is at this one's optimum.
    pub fn simplified(&self, level: &Level, state: &Linearised) -> Option<(Self, f64)> {
        let Basis::Polynomial { terms: terms @ 1.., middle, half } = self.basis else { return None };
        let (curvature, kept) = (self.normal(level, state, None).curvature, terms / 3);
        let mut simpler = Self::zero(Basis::Polynomial { terms: kept, middle, half });
        if kept > 0 {
            let slope = curvature.dot(&self.weights).slice(s![..2]).to_owned();
            simpler.weights = Normal { curvature: curvature.slice(s![..2, ..2]).to_owned(), slope }.solve();
        }
        let mut change = self.weights.clone();
        change.iter_mut().zip(&simpler.weights).for_each(|(change, kept)| *change -= kept);
        Some((simpler, change.dot(&curvature.dot(&change))))
    }
}
