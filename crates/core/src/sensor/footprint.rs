//! The HSI's point spread function in two dimensions, with its edge rule: the one model of the blur.
//!
//! Any kernel is a short sum of separable ones, which its singular value decomposition gives.

use super::blur::FWHM_PER_SIGMA;
use super::{Axis, Edges, Kernel, Profile, Separable, SeparableSum};
use crate::Window;
use crate::linalg::{eigen, product};
use ndarray::{Array1, Array2, ArrayRef2};

/// The terms that are left out hold less than this share of a kernel's energy.
const NEGLIGIBLE_ENERGY: f64 = 1e-5;
/// No footprint is scaled up by more than the inverse of this for the part of it that lies off the image.
const LEAST_SHARE: f32 = 0.05;

#[derive(Clone, Debug)]
pub struct Footprint {
    /// Down and across: the blur itself if it is a box under a Gaussian, and otherwise the Gaussian of its centre and width.
    pub kernels: [Kernel; 2],
    /// The blur is the sum of the products of these pairs.
    pub(crate) terms: Vec<[Profile; 2]>,
    /// The blur summed along the other axis.
    marginals: [Profile; 2],
    /// For each axis, the rules at its first and its last edge.
    pub(crate) edges: [[Edges; 2]; 2],
}

impl From<[Kernel; 2]> for Footprint {
    fn from(kernels: [Kernel; 2]) -> Self {
        let profiles = kernels.map(Profile::Shape);
        Self { kernels, terms: vec![profiles.clone()], marginals: profiles, edges: Default::default() }
    }
}

impl Footprint {
    /// From `weights` a fine pixel apart, whose first lies at `first` from the coarse pixel's centre. They must sum to 1.
    pub(crate) fn of_weights(weights: &ArrayRef2<f64>, first: [f64; 2]) -> Self {
        let taps = |weights: Array1<f64>, axis: usize| Profile::Taps { weights, first: first[axis], step: 1.0 };
        let axes = eigen(&product(weights, &weights.t()));
        let (mut left, mut terms) = (axes.values.sum(), Vec::new());
        for (vector, value) in axes.vectors.columns().into_iter().zip(&axes.values) {
            if left > NEGLIGIBLE_ENERGY * axes.values[0] {
                terms.push([taps(vector.to_owned(), 0), taps(vector.dot(weights), 1)]);
            }
            left -= value;
        }
        let sums = [0, 1].map(|axis| weights.sum_axis(ndarray::Axis(1 - axis)));
        let kernels = [0, 1].map(|axis| nearest_gaussian(&sums[axis], first[axis]));
        Self { kernels, terms, marginals: [0, 1].map(|axis| taps(sums[axis].clone(), axis)), edges: Default::default() }
    }

    /// From weights that are centred on the coarse pixel.
    pub(crate) fn of_centred_weights(weights: &ArrayRef2<f64>) -> Self {
        Self::of_weights(weights, [weights.nrows(), weights.ncols()].map(|side| (1.0 - side as f64) / 2.0))
    }

    /// Whether it is more than a box under a Gaussian.
    pub fn is_free(&self) -> bool {
        matches!(self.marginals[0], Profile::Taps { .. })
    }

    pub(crate) fn with_edges(self, rule: Edges) -> Self {
        Self { edges: [[rule; 2]; 2], ..self }
    }

    /// For a `window` of the image `extent`. The rule holds only at the image's own edges; past the others lies more ground.
    pub(crate) fn within(&self, window: Window, extent: Window) -> Self {
        let ranges = [(window.rows(), extent.rows()), (window.cols(), extent.cols())];
        let edges = [0, 1].map(|axis| {
            let (part, all) = &ranges[axis];
            let is_own = [part.start == all.start, part.end == all.end];
            [0, 1].map(|side| match self.edges[axis][side] {
                Edges::Wrap if part != all => Edges::Auto,
                rule if is_own[side] => rule,
                _ => Edges::Auto,
            })
        });
        Self { edges, ..self.clone() }
    }

    /// The same blur on a grid with `factors` times as many pixels along each axis.
    pub(crate) fn scaled(&self, factors: [f64; 2]) -> Self {
        self.transformed(factors, [0.0; 2])
    }

    pub(crate) fn shifted(&self, shift: [f64; 2]) -> Self {
        self.transformed([1.0; 2], shift)
    }

    /// The same shape with no shift.
    pub(crate) fn centred(&self) -> Self {
        self.shifted(self.kernels.map(|kernel| -kernel.shift))
    }

    fn transformed(&self, factors: [f64; 2], shift: [f64; 2]) -> Self {
        let both = |profiles: &[Profile; 2]| [0, 1].map(|axis| profiles[axis].transformed(factors[axis], shift[axis]));
        let kernels = [0, 1].map(|axis| {
            let kernel = self.kernels[axis].scaled(factors[axis]);
            Kernel { shift: kernel.shift + shift[axis], ..kernel }
        });
        Self { kernels, terms: self.terms.iter().map(both).collect(), marginals: both(&self.marginals), ..*self }
    }

    /// The weight, not normalised, of a fine pixel whose centre lies `[down, across]` from the coarse pixel's.
    pub(crate) fn weight(&self, [down, across]: [f64; 2]) -> f64 {
        self.terms.iter().map(|[rows, cols]| rows.weight(down) * cols.weight(across)).sum()
    }

    /// Its weights on the fine pixels around a coarse pixel of these `ratios`, centred as `--psf` takes them, with a sum of 1.
    pub fn weights(&self, ratios: [f64; 2]) -> Array2<f64> {
        let sides = [0, 1].map(|axis| {
            let ([low, high], own) = (self.marginals[axis].span(), ratios[axis].round().max(1.0));
            (own + 2.0 * (high.max(-low) - own / 2.0).ceil().max(0.0)) as usize
        });
        let offset = |at: usize, axis: usize| at as f64 + (1.0 - sides[axis] as f64) / 2.0;
        let weights = Array2::from_shape_fn(sides, |(row, col)| self.weight([offset(row, 0), offset(col, 1)]));
        &weights / weights.sum()
    }

    /// The map from the fine grid to a parallel coarse one. Each pixel's weights sum to 1 over the fine pixels that it
    /// sees, so zeros past the edge are left to [`Self::dimming`].
    pub(crate) fn on(&self, axes: &[Axis; 2]) -> SeparableSum {
        let shifts = self.kernels.map(|kernel| kernel.shift);
        if let [only] = &self.terms[..] {
            return Separable::from_axes(|axis| only[axis].averaging(&axes[axis], shifts[axis], self.edges[axis]))
                .into();
        }
        let term = |term: &[Profile; 2]| {
            Separable::from_axes(|axis| term[axis].operator(&axes[axis], shifts[axis], self.edges[axis]))
        };
        let raw = SeparableSum { terms: self.terms.iter().map(term).collect(), scale: None };
        SeparableSum { scale: Some(raw.totals().mapv(|total| total.max(LEAST_SHARE).recip())), ..raw }
    }

    /// For each coarse pixel, the share of its light that zeros past the edge leave it; `None` if there are none.
    pub(crate) fn dimming(&self, axes: &[Axis; 2]) -> Option<Array2<f32>> {
        self.edges.as_flattened().contains(&Edges::Zero).then(|| {
            let totals = |rule: fn(Edges) -> Edges| {
                let term = |term: &[Profile; 2]| {
                    Separable::from_axes(|axis| {
                        term[axis].operator(&axes[axis], self.kernels[axis].shift, self.edges[axis].map(rule))
                    })
                };
                SeparableSum { terms: self.terms.iter().map(term).collect(), scale: None }.totals()
            };
            let lit = totals(|rule| if rule == Edges::Zero { rule } else { Edges::Mirror });
            (lit / totals(|_| Edges::Mirror)).mapv(|share| share.max(LEAST_SHARE))
        })
    }

    /// A function from a coarse pixel's centre to the share of its footprint that lies past those edges of a grid of
    /// `sizes` that have no rule.
    pub(crate) fn unknown_share(&self, sizes: [usize; 2]) -> impl Fn([f64; 2]) -> f32 + use<> {
        const STEP: f64 = 0.25;
        let tails = self.marginals.each_ref().map(|profile| {
            let [low, high] = profile.span();
            let weights =
                (0..((high - low) / STEP) as usize).map(|step| profile.weight(low + (step as f64 + 0.5) * STEP));
            let sums: Vec<f64> = weights.scan(0.0, |sum, weight| Some(std::mem::replace(sum, *sum + weight))).collect();
            // A box's weights are already spread over a fine pixel, so an edge is moved out by half of one.
            move |offset: f64| sums[(((offset - low) / STEP) as usize).min(sums.len() - 1)] / sums[sums.len() - 1]
        });
        let unknown = self.edges.map(|rules| rules.map(|rule| f64::from(rule == Edges::Auto)));
        move |centre| {
            let along = |axis: usize| {
                let (before, after) =
                    (tails[axis](-0.5 - centre[axis]), 1.0 - tails[axis](sizes[axis] as f64 + 0.5 - centre[axis]));
                unknown[axis][0] * before.abs() + unknown[axis][1] * after.abs()
            };
            (along(0) + along(1)) as f32
        }
    }
}

/// The Gaussian with the centre of mass of some weights, and their width at half their peak.
fn nearest_gaussian(weights: &Array1<f64>, first: f64) -> Kernel {
    let half_peak = weights.fold(0.0, |most: f64, &weight| most.max(weight)) / 2.0;
    let padded: Vec<f64> = [0.0].into_iter().chain(weights.iter().copied()).chain([0.0]).collect();
    let above =
        |pair: &[f64]| ((pair[0].max(pair[1]) - half_peak) / (pair[0] - pair[1]).abs().max(1e-30)).clamp(0.0, 1.0);
    let shift = first + weights.indexed_iter().map(|(tap, weight)| tap as f64 * weight).sum::<f64>();
    Kernel { box_width: 0.0, sigma: padded.windows(2).map(above).sum::<f64>() / FWHM_PER_SIGMA, shift }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded, to_f64};
    use crate::testing::{assert_close, convolved, quick};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(quick(24))]
        #[test]
        fn any_kernel_under_any_rule_is_the_plain_weighted_sum(ratio in 1..6_usize, reach in 0..5_usize, rule in 1..5_usize, seed: u64) {
            let (random, side, rule) = (&mut seeded(seed), ratio + 2 * reach, Edges::ALL[rule]);
            let weights = to_f64(&normal((side, side + 2), random)).exp() - 0.3;
            let (weights, images) = (&weights / weights.sum(), normal((2, 5 * ratio, 7 * ratio), random) + 3.0);
            let axes = [Axis::spanning(5 * ratio, 5), Axis::spanning(7 * ratio, 7)];
            let footprint = Footprint::of_centred_weights(&weights).with_edges(rule);
            let mut found = footprint.on(&axes).apply(&images);
            footprint.dimming(&axes).inspect(|shares| found *= shares);
            assert_close(&found, &convolved(&images, &weights, ratio, rule), 2e-3);
        }
    }

    #[test]
    fn a_window_keeps_the_rule_only_at_the_edges_of_the_image() {
        let (extent, window) = (Window::from_ranges(0..40, 0..40), Window::from_ranges(0..40, 0..16));
        let within = |rule| Footprint::from([Kernel::gaussian(2.0); 2]).with_edges(rule).within(window, extent);
        assert_eq!(within(Edges::Zero).edges, [[Edges::Zero; 2], [Edges::Zero, Edges::Auto]]);
        assert_eq!(within(Edges::Wrap).edges, [[Edges::Wrap; 2], [Edges::Auto; 2]]);
        let share = within(Edges::Zero).unknown_share([40, 16]);
        // The last centre lies 2.5 pixels, or 1.25 deviations, from the first pixel that is missing.
        assert!(share([2.0, 2.0]) < 1e-3 && (share([20.0, 14.0]) - 0.106).abs() < 0.02);
    }
}
