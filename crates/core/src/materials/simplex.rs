//! Least squares over shares that are not negative and sum to one.

use ndarray::ArrayRef2;

/// Added to the Gram matrix's diagonal, so that endmembers which are mixtures of others still give an answer.
const RIDGE: f64 = 1e-11;
/// A share joins in only if the cost falls at least this steeply along it, which rounding alone does not give.
const LEAST_SLOPE: f64 = 1e-9;

/// Minimises `½·aᵀ·gram·a − aᵀ·target` by an active set, as Lawson and Hanson do without the sum. It runs for every
/// pixel, so it keeps its buffers and solves its few equations itself.
pub(super) struct Simplex<'a> {
    /// Its diagonal should be about 1.
    gram: &'a ArrayRef2<f64>,
    shares: Vec<f64>,
    /// The shares that may be above zero.
    support: Vec<usize>,
    /// The Cholesky factor for the support, by rows.
    factor: Vec<f64>,
    /// The solutions for the target and for a vector of ones.
    solved: Vec<[f64; 2]>,
}

impl<'a> Simplex<'a> {
    pub fn new(gram: &'a ArrayRef2<f64>) -> Self {
        let size = gram.nrows();
        let (shares, factor) = (vec![0.0; size], vec![0.0; size * size]);
        Self { gram, shares, support: Vec::new(), factor, solved: vec![[0.0; 2]; size] }
    }

    pub fn minimum(&mut self, target: &[f64]) -> &[f64] {
        let (gram, size) = (self.gram, target.len());
        let alone = |at: usize| 0.5 * gram[[at, at]] - target[at];
        let nearest = (0..size).min_by(|&a, &b| alone(a).total_cmp(&alone(b))).expect("there are endmembers");
        self.shares.fill(0.0);
        self.shares[nearest] = 1.0;
        self.support.clear();
        self.support.push(nearest);
        // Each round lowers the cost, so none repeats; the limit only guards against rounding.
        for _ in 0..4 * size {
            let slope = |at: usize| {
                self.support.iter().map(|&own| gram[[at, own]] * self.shares[own]).sum::<f64>() - target[at]
            };
            let outside = (0..size).filter(|&at| self.shares[at] == 0.0).map(|at| (at, slope(at)));
            match outside.min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((at, steepest)) if steepest < slope(self.support[0]) - LEAST_SLOPE => self.support.push(at),
                _ => break,
            }
            while !self.step(target) {}
        }
        &self.shares
    }

    /// Moves towards the best shares on the support, until one reaches zero and leaves it. Gives whether it got there.
    fn step(&mut self, target: &[f64]) -> bool {
        self.solve(target);
        let solved = &self.solved[..self.support.len()];
        let [sum, unit_sum] = [0, 1].map(|side| solved.iter().map(|pair| pair[side]).sum::<f64>());
        let best =
            || self.support.iter().zip(solved).map(|(&at, pair)| (at, pair[0] + pair[1] * (1.0 - sum) / unit_sum));
        let reach = |(at, wanted): (usize, f64)| (at, self.shares[at] / (self.shares[at] - wanted));
        let blocking = best().filter(|&(_, wanted)| wanted < 0.0).map(reach).min_by(|a, b| a.1.total_cmp(&b.1));
        let length = blocking.map_or(1.0, |(_, length)| length);
        for (at, wanted) in best() {
            self.shares[at] = (self.shares[at] + length * (wanted - self.shares[at])).max(0.0);
        }
        blocking.into_iter().for_each(|(at, _)| self.shares[at] = 0.0);
        self.support.retain(|&at| self.shares[at] > 0.0);
        blocking.is_none()
    }

    /// Solves on the support with 1 added to every entry of the Gram matrix. That changes the cost only by a constant
    /// where the shares sum to one, and makes the matrix definite.
    fn solve(&mut self, target: &[f64]) {
        let (count, factor, solved) = (self.support.len(), &mut self.factor, &mut self.solved);
        for (row, &own) in self.support.iter().enumerate() {
            for (col, &other) in self.support[..=row].iter().enumerate() {
                let known: f64 = (0..col).map(|at| factor[row * count + at] * factor[col * count + at]).sum();
                let rest = self.gram[[own, other]] + 1.0 - known;
                factor[row * count + col] =
                    if col == row { (rest.max(0.0) + RIDGE).sqrt() } else { rest / factor[col * count + col] };
            }
            let known = |side: usize| (0..row).map(|at| factor[row * count + at] * solved[at][side]).sum::<f64>();
            solved[row] = [0, 1].map(|side| ([target[own], 1.0][side] - known(side)) / factor[row * count + row]);
        }
        for row in (0..count).rev() {
            let known =
                |side: usize| (row + 1..count).map(|at| factor[at * count + row] * solved[at][side]).sum::<f64>();
            solved[row] = [0, 1].map(|side| (solved[row][side] - known(side)) / factor[row * count + row]);
        }
    }
}
