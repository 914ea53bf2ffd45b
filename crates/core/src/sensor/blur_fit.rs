//! Estimating the blur and a shift from the pair itself.
//!
//! Blurred with the right kernel, each MSI band is a linear mix of the HSI's leading component images. So the
//! kernel is the one that leaves least of the blurred MSI outside their span; no spectral response is needed.

use super::{Axis, Edges, Footprint, Kernel, Tone};
use crate::linalg::{cross, energy, flat, inverse, orthonormal, product, quantile};
use crate::parallel::{self, Parallel};
use ndarray::{Array1, Array2, Array3, ArrayRef2, concatenate};

/// A box of width w has the variance w²/12.
const BOX_WIDTH_SQUARED_PER_VARIANCE: f64 = 12.0;
/// The least width of a kernel's box, in fine pixels.
const NARROWEST_BOX: f64 = 0.05;
/// By chance, the best kernel fits better than the true one by up to this over the number of pixels.
const CHANCE_PIXELS: f64 = 12.0;
/// The same for the best of many shifts.
const CHANCE_PIXELS_OF_SHIFT: f64 = 30.0;
/// Steps of the search that are longer than this, in coarse pixels, move only the shift.
const LONG_STEP: f64 = 0.2;
/// What a step is multiplied by for the shift, the deviation and the box's share.
const STEP_SCALES: [f64; 3] = [1.0, 0.5, 8.0];
/// The most rounds of moves at one length of step.
const MOST_MOVES: usize = 8;
/// A move must lower the relative cost by more than this.
const LEAST_GAIN: f64 = 1e-4;
/// Any less fading towards the edge is rounding.
const LEAST_FADING: f32 = 1e-3;

/// A band of which the HSI leaves more than this share is mostly noise, or of other wavelengths.
const MOST_UNEXPLAINED: f64 = 0.6;

/// One window of the pair.
pub(crate) struct BlurSample {
    pub axes: [Axis; 2],
    pub msi: Array3<f32>,
    /// The coarse pixels to fit on, as indices into the flattened image.
    pub usable: Vec<usize>,
}

pub(crate) struct BlurFit<'a> {
    pub(super) samples: &'a [BlurSample],
    /// An orthonormal basis of a constant and the HSI's component images, one to a row.
    pub(super) span: Array2<f32>,
    /// The covariance of the HSI's noise in the span's terms, summed over the pixels.
    span_noise: Array2<f64>,
    msi_variances: &'a [f64],
}

/// What a kernel leaves unexplained in each MSI band.
pub(super) struct Unexplained {
    /// The variance at one pixel.
    pub residuals: Array1<f64>,
    /// The blurred bands' sums of squares.
    variances: Array1<f64>,
    noise_gain: f64,
    /// The blurred bands at the usable pixels, one to a row, less their `means`.
    pub blurred: Array2<f32>,
    pub means: Array1<f32>,
    /// With zeros past the edge, an offset between the images fades towards it. This row adds that to the span.
    pub fading: Array2<f32>,
}

/// A kernel in terms that barely interact: shift and standard deviation in coarse pixels, and the box's share of the variance.
type Shape = [f64; 3];
const FOOTPRINT: Shape = [0.0, 0.288_675_134_594_812_9, 1.0];
/// The standard deviations and box shares to start from, if one is better than the footprint.
const STARTS: [(f64, f64); 7] = [(0.1, 0.5), (0.33, 0.5), (0.4, 0.0), (0.4, 0.6), (0.48, 0.0), (0.6, 0.0), (0.8, 0.0)];
const DEVIATIONS: (f64, f64) = (0.02, 1.5);

fn kernel([shift, deviation, box_share]: Shape, ratio: f64) -> Kernel {
    let variance = (deviation * ratio).powi(2);
    let box_width = (BOX_WIDTH_SQUARED_PER_VARIANCE * box_share * variance).sqrt().max(NARROWEST_BOX);
    Kernel { box_width, sigma: ((1.0 - box_share) * variance).sqrt(), shift: shift * ratio }
}

impl<'a> BlurFit<'a> {
    /// `components` has a row for each of the HSI's leading components, over the samples' usable pixels in order.
    /// Each has noise of `hsi_variance`.
    pub fn new(
        samples: &'a [BlurSample],
        components: &ArrayRef2<f32>,
        hsi_variance: f64,
        msi_variances: &'a [f64],
    ) -> Self {
        let with_constant = concatenate![ndarray::Axis(0), Array2::ones((1, components.ncols())), components.view()];
        let span = orthonormal(&with_constant.t()).reversed_axes().as_standard_layout().into_owned();
        let in_span = cross(&span, components).slice_move(ndarray::s![1.., ..]);
        let span_noise = inverse(&product(&in_span, &in_span.t())) * hsi_variance;
        Self { samples, span, span_noise, msi_variances }
    }

    /// How many coarse pixels it rests on.
    pub(super) fn pixels(&self) -> usize {
        self.span.ncols()
    }

    pub(super) fn misfit(&self, footprint: &Footprint) -> Unexplained {
        self.misfit_of(self.samples, footprint)
    }

    fn misfit_of(&self, samples: &[BlurSample], footprint: &Footprint) -> Unexplained {
        let (mut blurred, mut start, mut noise_gain) =
            (Array2::zeros((self.msi_variances.len(), self.span.ncols())), 0, 0.0);
        let mut dimming = Vec::new();
        for sample in samples {
            let blur = footprint.on(&sample.axes);
            if let Some(shares) = footprint.dimming(&sample.axes) {
                dimming
                    .extend(sample.usable.iter().map(|pixel| shares[[pixel / shares.ncols(), pixel % shares.ncols()]]));
            }
            for (mut row, image) in blurred.outer_iter_mut().zip(flat(&blur.apply(&sample.msi)).outer_iter()) {
                sample.usable.iter().enumerate().for_each(|(index, &pixel)| row[start + index] = image[pixel]);
            }
            start += sample.usable.len();
            noise_gain += blur.noise_gain() / self.samples.len() as f64;
        }
        let means = blurred.map_axis(ndarray::Axis(1), |row| row.mean().unwrap_or(0.0));
        blurred -= &means.view().insert_axis(ndarray::Axis(1));
        let mut fading = Array2::zeros((0, self.pixels()));
        if let Ok(dimming) = Array2::from_shape_vec((1, self.pixels()), dimming) {
            blurred *= &(&dimming / (energy(&dimming) / dimming.len() as f64).sqrt() as f32);
            let own = &dimming - product(&product(&dimming, &self.span.t()), &self.span);
            fading = &own / (energy(&own).sqrt() as f32).max(LEAST_FADING);
        }
        let variances = blurred.outer_iter().map(|row| energy(&row) + 1e-30).collect::<Array1<f64>>();
        let explained = cross(&blurred, &self.span).pow2().sum_axis(ndarray::Axis(1))
            + blurred.dot(&fading.t()).mapv(f64::from).pow2().sum_axis(ndarray::Axis(1));
        let freedom = self.span.ncols().saturating_sub(self.span.nrows()).max(1) as f64;
        // The floor is what rounding to f32 leaves.
        let residuals = ((&variances - explained).mapv(|value| value.max(0.0)) + 1e-7 * &variances) / freedom;
        Unexplained { residuals, variances, noise_gain, blurred, means, fading }
    }

    /// The bands that the HSI explains most of, and so can tell a blur by; all of them if it explains none.
    pub(super) fn telling_bands(&self, base: &Unexplained) -> Vec<usize> {
        let all = 0..self.msi_variances.len();
        let telling = all
            .clone()
            .filter(|&band| base.residuals[band] * (self.pixels() as f64) < MOST_UNEXPLAINED * base.variances[band]);
        Some(Vec::from_iter(telling)).filter(|bands| !bands.is_empty()).unwrap_or_else(|| all.collect())
    }

    /// A band's noise variance, which cannot be more than its residual allows.
    pub(super) fn msi_noise(&self, band: usize, base: &Unexplained) -> f64 {
        self.msi_variances[band].min(base.residuals[band] / base.noise_gain)
    }

    /// The share of what a `footprint` leaves that the two images' noise accounts for.
    pub(super) fn noise_share(&self, footprint: &Footprint) -> f64 {
        let base = self.misfit(footprint);
        let (weights, bands) =
            (cross(&base.blurred, &self.span).slice_move(ndarray::s![.., 1..]), self.telling_bands(&base));
        let from_hsi = (product(&weights, &self.span_noise) * &weights).sum_axis(ndarray::Axis(1));
        let share = |&band: &usize| {
            ((from_hsi[band] + self.msi_variances[band] * base.noise_gain) / base.residuals[band]).min(1.0)
        };
        bands.iter().map(share).sum::<f64>() / bands.len() as f64
    }

    /// Each band's misfit relative to `base`, which scores 1. A wider kernel gets no credit for averaging away noise or contrast.
    pub(super) fn costs(&self, footprint: &Footprint, base: &Unexplained) -> Array1<f64> {
        let misfit = self.misfit(footprint);
        Array1::from_shape_fn(self.msi_variances.len(), |band| {
            let residual = misfit.residuals[band] - self.msi_noise(band, base) * (misfit.noise_gain - base.noise_gain);
            residual / base.residuals[band] * base.variances[band] / misfit.variances[band]
        })
    }

    fn cost(&self, footprint: &Footprint, base: &Unexplained) -> f64 {
        self.costs(footprint, base).select(ndarray::Axis(0), &self.telling_bands(base)).mean().unwrap_or(1.0)
    }

    /// How many times more `given` leaves unexplained than `best`, beyond what chance allows.
    pub fn excess(&self, given: &Footprint, best: &Footprint) -> f64 {
        self.cost(given, &self.misfit(best)) / (1.0 + CHANCE_PIXELS / self.span.ncols() as f64)
    }

    /// The tone curve without which the MSI is most nearly a linear mix of the HSI's components. It is linear unless
    /// the data clearly prefer another.
    pub fn tone(&self, footprint: &Footprint, peak: f32) -> Tone {
        const EXPONENTS: [f64; 7] = [1.0, 1.25, 1.55, 1.9, 2.3, 2.8, 3.4];
        const MUST_LEAVE: f64 = 0.9;
        let bands = self.telling_bands(&self.misfit(footprint));
        let unexplained = |exponent: f64| {
            let tone = Tone { exponent, peak };
            let linear = |sample: &BlurSample| BlurSample {
                msi: tone.linear(sample.msi.clone()),
                usable: sample.usable.clone(),
                ..*sample
            };
            let misfit = self.misfit_of(&self.samples.iter().map(linear).collect::<Vec<_>>(), footprint);
            // A power stretches the few brightest pixels most, so the spread is that of the others.
            let spreads = misfit.blurred.map_axis(ndarray::Axis(1), |band| {
                let [low, high] = [0.05, 0.95].map(|fraction| f64::from(quantile(&mut band.to_vec(), fraction)));
                (high - low).powi(2) + 1e-30
            });
            (misfit.residuals / spreads).select(ndarray::Axis(0), &bands).mean().unwrap_or(0.0)
        };
        let mut costs = vec![unexplained(EXPONENTS[0]), unexplained(EXPONENTS[1])];
        while costs.len() < EXPONENTS.len() && costs[costs.len() - 1] < costs[costs.len() - 2] {
            costs.push(unexplained(EXPONENTS[costs.len()]));
        }
        match costs[..] {
            [.., before, least, after] if least < MUST_LEAVE * costs[0] && after >= least => {
                // The exponents rise by about equal factors, so the lowest point of a parabola lies in their logarithm.
                let (at, lean) = (costs.len() - 2, (before - after) / (2.0 * (before + after - 2.0 * least)));
                Tone { exponent: EXPONENTS[at] * (EXPONENTS[at + 1] / EXPONENTS[at]).powf(lean), peak }
            }
            _ => Tone::LINEAR,
        }
    }

    /// The edge rule under which the best blur fits best, and whether it clearly beats having no rule.
    pub fn best_rule(&self, largest_shift: f64) -> (Edges, bool) {
        /// In coarse pixels.
        const PRECISION: f64 = 0.05;
        let shares = |rule: Edges| {
            let misfit = self.misfit(&self.best(PRECISION, largest_shift, rule));
            misfit.residuals / misfit.variances
        };
        let plain = shares(Edges::Auto);
        let left = |&rule: &Edges| (rule, (shares(rule) / &plain).ln().mean().unwrap_or(0.0).exp());
        let all = [Edges::Mirror, Edges::Zero, Edges::Wrap].iter().par_map(left);
        let (rule, left) = all.into_iter().min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are three");
        (rule, left * (1.0 + CHANCE_PIXELS_OF_SHIFT / self.pixels() as f64) < 1.0)
    }

    /// The mean logarithm of the variance that a `footprint` leaves in each band.
    pub fn log_residual(&self, footprint: &Footprint) -> f64 {
        self.misfit(footprint).residuals.ln().mean().unwrap_or(0.0)
    }

    /// The best box under a Gaussian, with shifts of at most `largest_shift`, found to about `precision`; both are in coarse pixels.
    pub fn best(&self, precision: f64, largest_shift: f64, edges: Edges) -> Footprint {
        let bounds = [(-largest_shift, largest_shift), DEVIATIONS, (0.0, 1.0)];
        let ratios = self.samples[0].axes.map(|axis| axis.ratio);
        let kernels = |shapes: [Shape; 2]| {
            Footprint::from([0, 1].map(|axis| kernel(shapes[axis], ratios[axis]))).with_edges(edges)
        };
        let (mut shapes, mut step) = ([FOOTPRINT; 2], if largest_shift > 0.5 { 0.5 } else { 0.5 / 3.0 });
        let mut has_tried_shapes = false;
        // Compass search. The first, long steps move only the shift, since a wide kernel would hide it.
        while step >= precision {
            // A box that is a whole number of fine pixels wide is a false minimum, which no small step leaves.
            if step < LONG_STEP && !std::mem::replace(&mut has_tried_shapes, true) {
                let base = self.misfit(&kernels(shapes));
                let tried = |&(deviation, share): &(f64, f64)| {
                    let tried = shapes.map(|[shift, ..]| [shift, deviation, share]);
                    (self.cost(&kernels(tried), &base), tried)
                };
                let best = STARTS.iter().par_map(tried).into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
                shapes = best.filter(|best| best.0 < 1.0).map_or(shapes, |best| best.1);
            }
            let (base, mut least) = (self.misfit(&kernels(shapes)), 1.0);
            let free = if step > LONG_STEP { 1 } else { 3 };
            for _ in 0..MOST_MOVES {
                let before = least;
                for (parameter, axis) in (0..free)
                    .skip(usize::from(step > largest_shift))
                    .flat_map(|parameter| [(parameter, 0), (parameter, 1)])
                {
                    let tried = |sign: f64| {
                        let (mut tried, (low, high)) = (shapes, bounds[parameter]);
                        tried[axis][parameter] =
                            (shapes[axis][parameter] + sign * step * STEP_SCALES[parameter]).clamp(low, high);
                        (if tried == shapes { least } else { self.cost(&kernels(tried), &base) }, tried)
                    };
                    let (down, up) = parallel::join(|| tried(-1.0), || tried(1.0));
                    for (cost, tried) in [down, up] {
                        if cost < least - LEAST_GAIN {
                            (least, shapes) = (cost, tried);
                        }
                    }
                }
                if least == before {
                    break;
                }
            }
            step /= 3.0;
        }
        // Along an edge, or on few pixels, chance alone can find a shift.
        for axis in 0..2 {
            let mut unshifted = shapes;
            unshifted[axis][0] = 0.0;
            if self.cost(&kernels(unshifted), &self.misfit(&kernels(shapes)))
                <= 1.0 + CHANCE_PIXELS_OF_SHIFT / self.pixels() as f64
            {
                shapes = unshifted;
            }
        }
        let footprint = Footprint::from(ratios.map(Kernel::boxcar)).with_edges(edges);
        if self.excess(&footprint, &kernels(shapes)) <= 1.0 { footprint } else { kernels(shapes) }
    }
}
