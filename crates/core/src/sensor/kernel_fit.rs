//! Estimating a blur of any shape.
//!
//! What is left of the blurred MSI outside the span of the HSI's components is quadratic in the kernel. So the best
//! correction to a simpler kernel is one linear solve: among smooth corrections that keep the sum at 1. Their stiffness
//! is cross-validated, and the simpler kernel stays unless pixels that were held out ask for more.

use super::{BlurFit, Edges, Footprint, Operator, Profile, Separable};
use crate::linalg::{Cholesky, add_product, product, to_f64};
use crate::parallel::Parallel;
use crate::{Result, Stop};
use ndarray::{Array1, Array2, Axis, array, s};

/// The correction's nodes to a coarse pixel: those that are tried first, and those that are tried if they gain.
const NODES_PER_PIXEL: [f64; 2] = [2.0, 4.0];
const FOLDS: usize = 4;
/// The penalties on roughness to try, as powers of ten of the data's own weight on a node.
const STIFFNESSES: [f64; 6] = [-4.0, -3.0, -2.0, -1.0, 0.0, 1.0];
/// With more coarse pixels than this the estimate gets slower, and hardly better.
const MOST_PIXELS: usize = 1600;
const FEWEST_PIXELS: usize = 36;
/// Only this share of the MSI's estimated noise is taken out of the cost, since that estimate errs high.
const NOISE_TRUSTED: f64 = 0.9;
/// On held-out pixels, chance gains less than this share of the residual.
const CHANCE_GAIN: f64 = 0.03;
/// On few pixels the folds share their span, and it gains more: on this many it can halve the residual.
const LUCKY_PIXELS: f64 = 60.0;
/// A wider kernel hides up to this share of what the images do not have in common, without being true.
const UNSHARED_GAIN: f64 = 0.3;

/// The nodes of a correction along one axis, in fine pixels from the coarse pixel's centre.
#[derive(Clone, Copy)]
struct Nodes {
    first: f64,
    step: f64,
    count: usize,
}

impl Nodes {
    /// Out to `reach` on each side of `middle`, on the centres of the fine pixels under the first coarse one.
    fn new(axis: &super::Axis, middle: f64, reach: f64, step: f64) -> Self {
        let count = (2.0 * reach / step) as usize;
        let start = axis.centre(0) + middle - step * (count - 1) as f64 / 2.0;
        Self { first: (start - 0.5).round() + 0.5 - axis.centre(0), step, count }
    }

    fn profile(&self, node: usize) -> Profile {
        Profile::Taps { weights: array![1.0], first: self.first + node as f64 * self.step, step: self.step }
    }

    /// Every node's weights on the fine pixels at these offsets, one node to a column.
    fn sampled(&self, offsets: &Array1<f64>) -> Array2<f64> {
        let profiles: Vec<Profile> = (0..self.count).map(|node| self.profile(node)).collect();
        Array2::from_shape_fn((offsets.len(), self.count), |(at, node)| profiles[node].weight(offsets[at]))
    }

    /// The fine pixels that any node weighs.
    fn offsets(&self) -> Array1<f64> {
        let margin = if self.step > 1.0 { 2.0 * self.step } else { 0.0 };
        Array1::range(self.first - margin, self.first + self.step * (self.count - 1) as f64 + margin + 0.5, 1.0)
    }

    /// From the fine grid to each node's value at each coarse pixel, with the nodes of a pixel together.
    fn operator(&self, axis: &super::Axis, edges: [Edges; 2]) -> Operator {
        let edges = edges.map(|rule| if rule == Edges::Auto || rule == Edges::Trim { Edges::Mirror } else { rule });
        let each: Vec<Operator> = (0..self.count).map(|node| self.profile(node).operator(axis, 0.0, edges)).collect();
        Operator::from_rows(axis.coarse * self.count, axis.fine, |index, row| {
            row.extend(each[index % self.count].row(index / self.count))
        })
    }
}

/// A corrected kernel, and the share of the simpler one's residual that it leaves on held-out pixels.
struct Corrected {
    footprint: Footprint,
    left: f64,
}

impl BlurFit<'_> {
    /// A free kernel that reaches `reach` coarse pixels from its centre, if the data clearly prefer one to `simple`.
    pub fn free_kernel(&self, simple: &Footprint, reach: f64, stop: &Stop) -> Result<Option<Footprint>> {
        if self.pixels() < FEWEST_PIXELS {
            return Ok(None);
        }
        let (mut best, mut last_steps) = (None::<Corrected>, [0.0; 2]);
        for per_pixel in NODES_PER_PIXEL {
            stop.check()?;
            let steps = self.samples[0].axes.map(|axis| (axis.ratio / per_pixel).round().max(1.0));
            if std::mem::replace(&mut last_steps, steps) == steps {
                break;
            }
            let corrected = self.corrected(simple, reach, steps);
            if corrected.left >= best.as_ref().map_or(1.0 - CHANCE_GAIN, |best| best.left) || corrected.left.is_nan() {
                break;
            }
            best = Some(corrected);
        }
        let needed = CHANCE_GAIN.max(UNSHARED_GAIN * (1.0 - self.noise_share(simple)));
        let luck = 1.0 + (LUCKY_PIXELS / self.pixels() as f64).powi(2);
        Ok(best.filter(|best| 1.0 - luck * best.left > needed).map(|best| best.footprint))
    }

    fn corrected(&self, simple: &Footprint, reach: f64, steps: [f64; 2]) -> Corrected {
        let axes = &self.samples[0].axes;
        let nodes = [0, 1]
            .map(|axis| Nodes::new(&axes[axis], simple.kernels[axis].shift, reach * axes[axis].ratio, steps[axis]));
        let offsets = nodes.map(|nodes| nodes.offsets());
        let bases = [0, 1].map(|axis| nodes[axis].sampled(&offsets[axis]));
        let mut start = Array2::from_shape_fn((offsets[0].len(), offsets[1].len()), |(row, col)| {
            simple.weight([offsets[0][row], offsets[1][col]])
        });
        start /= start.sum();

        // The unknowns are the nodes, and last comes the simple kernel, whose weight is 1.
        let (folds, noise) = self.normal_equations(simple, &nodes);
        let count = nodes[0].count * nodes[1].count;
        let mut overlaps = Array2::zeros((count + 1, count + 1));
        overlaps
            .slice_mut(s![..count, ..count])
            .assign(&ndarray::linalg::kron(&bases[0].t().dot(&bases[0]), &bases[1].t().dot(&bases[1])));
        let with_start = Array1::from_iter(bases[0].t().dot(&start).dot(&bases[1]));
        overlaps.slice_mut(s![count, ..count]).assign(&with_start);
        overlaps.slice_mut(s![..count, count]).assign(&with_start);
        overlaps[[count, count]] = start.pow2().sum();
        // The MSI's noise would favour wide kernels, which average it away.
        let folds: Vec<Array2<f64>> =
            folds.into_iter().map(|gram| gram - NOISE_TRUSTED * noise / FOLDS as f64 * &overlaps).collect();
        let all = folds.iter().fold(Array2::<f64>::zeros(overlaps.dim()), |sum, gram| sum + gram);
        let penalty =
            roughness(&nodes) * (all.diag().slice(s![..count]).mean().unwrap_or(0.0) + noise * overlaps[[0, 0]]);

        let held_out = |power: &f64| {
            let error = |fold: &Array2<f64>| {
                solve(&(&all - fold), &penalty, 10f64.powf(*power)).map(|weights| weights.dot(&fold.dot(&weights)))
            };
            (folds.iter().map(error).sum::<Option<f64>>().unwrap_or(f64::INFINITY), *power)
        };
        let (error, power) = STIFFNESSES
            .iter()
            .par_map(held_out)
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .expect("some are tried");
        let Some(weights) = solve(&all, &penalty, 10f64.powf(power)) else {
            return Corrected { footprint: simple.clone(), left: 1.0 };
        };
        let at_nodes =
            Array2::from_shape_fn((nodes[0].count, nodes[1].count), |(row, col)| weights[row * nodes[1].count + col]);
        let noise_left = NOISE_TRUSTED * noise * overlaps[[count, count]];
        Corrected {
            footprint: Footprint::of_weights(
                &(start + bases[0].dot(&at_nodes).dot(&bases[1].t())),
                [offsets[0][0], offsets[1][0]],
            ),
            left: (error + noise_left) / (all[[count, count]] + noise_left),
        }
    }

    /// For each fold of the pixels, the Gram matrix of what the span leaves of the MSI under each node and under `simple`,
    /// with the bands weighted by their residuals. Also gives the MSI's noise in those units, summed over all folds.
    fn normal_equations(&self, simple: &Footprint, nodes: &[Nodes; 2]) -> (Vec<Array2<f64>>, f64) {
        let (base, count) = (self.misfit(simple), nodes[0].count * nodes[1].count);
        let maps: Vec<Separable> = self
            .samples
            .iter()
            .map(|sample| Separable::from_axes(|axis| nodes[axis].operator(&sample.axes[axis], simple.edges[axis])))
            .collect();
        let stride = self.pixels().div_ceil(MOST_PIXELS) | 1;
        let span = ndarray::concatenate![Axis(0), self.span, base.fading];
        let span = crate::linalg::orthonormal(&span.slice(s![.., ..;stride]).t());
        let of_band = |band: usize| {
            let mut design = Vec::with_capacity(span.nrows() * (count + 1));
            let mut index = 0;
            for (sample, map) in self.samples.iter().zip(&maps) {
                // Without its mean, so that f32 holds the differences.
                let image = sample.msi.index_axis(Axis(0), band);
                let under = map.apply_one(&(&image - base.means[band]));
                for &pixel in &sample.usable {
                    if index % stride == 0 {
                        let (row, col) = (
                            pixel / sample.axes[1].coarse * nodes[0].count,
                            pixel % sample.axes[1].coarse * nodes[1].count,
                        );
                        design.extend(under.slice(s![row..row + nodes[0].count, col..col + nodes[1].count]));
                        design.push(base.blurred[[band, index]]);
                    }
                    index += 1;
                }
            }
            let mut design = Array2::from_shape_vec((span.nrows(), count + 1), design).expect("rows are whole");
            let along = -product(&span.t(), &design);
            add_product(&mut design, &span, &along);
            design /= base.residuals[band].sqrt() as f32;
            let fold = |fold: usize| {
                let part = design.slice(s![design.nrows() * fold / FOLDS..design.nrows() * (fold + 1) / FOLDS, ..]);
                to_f64(&product(&part.t(), &part))
            };
            (0..FOLDS).map(fold).collect::<Vec<_>>()
        };
        let bands = self.telling_bands(&base);
        let add = |sums: Vec<Array2<f64>>, more: Vec<Array2<f64>>| {
            sums.into_iter().zip(more).map(|(sum, more)| sum + more).collect()
        };
        let folds = bands
            .iter()
            .copied()
            .par_map(of_band)
            .into_iter()
            .fold(vec![Array2::zeros((count + 1, count + 1)); FOLDS], add);
        let noise: f64 = bands.iter().map(|&band| self.msi_noise(band, &base) / base.residuals[band]).sum();
        (folds, noise * (span.nrows() - span.ncols()) as f64)
    }
}

/// The squared second differences of a correction that is zero past its ends, along both axes.
fn roughness(nodes: &[Nodes; 2]) -> Array2<f64> {
    let bend = |count: usize| {
        Array2::from_shape_fn((count, count), |(i, j)| [6.0, -4.0, 1.0].get(i.abs_diff(j)).copied().unwrap_or(0.0))
    };
    let [rows, cols] = nodes.map(|nodes| nodes.count);
    ndarray::linalg::kron(&bend(rows), &Array2::eye(cols)) + ndarray::linalg::kron(&Array2::eye(rows), &bend(cols))
}

/// The nodes' weights, which sum to 0, and then a 1. `None` if this stiffness does not make up for the noise taken out.
fn solve(gram: &Array2<f64>, penalty: &Array2<f64>, stiffness: f64) -> Option<Array1<f64>> {
    let count = penalty.nrows();
    let mut both = ndarray::stack![Axis(0), -&gram.slice(s![count, ..count]), Array1::ones(count)];
    Cholesky::new(&gram.slice(s![..count, ..count]) + stiffness * penalty)?.solve_rows(&mut both);
    let weights = &both.row(0) - both.row(0).sum() / both.row(1).sum() * &both.row(1);
    Some(weights.into_iter().chain([1.0]).collect())
}
