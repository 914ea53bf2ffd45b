//! Estimating the blur and a shift from the pair itself.
//!
//! Blurred with the right kernel, each MSI band is a linear mix of the HSI's leading component images. So the
//! kernel is the one that leaves least of the blurred MSI outside their span; no spectral response is needed.

use super::{Axis, Kernel, Separable, Tone};
use crate::linalg::{cross, energy, flat, orthonormal, quantile};
use crate::parallel::{self, Parallel};
use ndarray::{Array1, Array2, Array3, ArrayRef2, concatenate};

/// A box of width w has the variance w²/12.
const BOX_WIDTH_SQUARED_PER_VARIANCE: f64 = 12.0;
/// The least width of a kernel's box, in fine pixels.
const NARROWEST_BOX: f64 = 0.05;
/// By chance, the best kernel fits better than the true one by up to this over the number of pixels.
const CHANCE_PIXELS: f64 = 12.0;
/// Steps of the search that are longer than this, in coarse pixels, move only the shift.
const LONG_STEP: f64 = 0.2;
/// What a step is multiplied by for the shift, the deviation and the box's share.
const STEP_SCALES: [f64; 3] = [1.0, 0.5, 8.0];
/// The most rounds of moves at one length of step.
const MOST_MOVES: usize = 8;
/// A move must lower the relative cost by more than this.
const LEAST_GAIN: f64 = 1e-4;

/// One window of the pair.
pub(crate) struct BlurSample {
    pub axes: [Axis; 2],
    pub msi: Array3<f32>,
    /// The coarse pixels to fit on, as indices into the flattened image.
    pub usable: Vec<usize>,
}

pub(crate) struct BlurFit<'a> {
    samples: &'a [BlurSample],
    /// An orthonormal basis of a constant and the HSI's component images, one to a row.
    span: Array2<f32>,
    msi_variances: &'a [f64],
}

/// What a kernel leaves unexplained in each MSI band.
struct Misfit {
    residuals: Array1<f64>,
    variances: Array1<f64>,
    noise_gain: f64,
    /// The blurred bands at the usable pixels, one to a row.
    blurred: Array2<f32>,
}

/// A kernel in terms that barely interact: shift and standard deviation in coarse pixels, and the box's share of the variance.
type Shape = [f64; 3];
const FOOTPRINT: Shape = [0.0, 0.288_675_134_594_812_9, 1.0];
/// The standard deviations and box shares to start from, if one is better than the footprint.
const STARTS: [(f64, f64); 6] = [(0.33, 0.5), (0.4, 0.0), (0.4, 0.6), (0.48, 0.0), (0.6, 0.0), (0.8, 0.0)];
const DEVIATIONS: (f64, f64) = (0.1, 1.5);

fn kernel([shift, deviation, box_share]: Shape, ratio: f64) -> Kernel {
    let variance = (deviation * ratio).powi(2);
    let box_width = (BOX_WIDTH_SQUARED_PER_VARIANCE * box_share * variance).sqrt().max(NARROWEST_BOX);
    Kernel { box_width, sigma: ((1.0 - box_share) * variance).sqrt(), shift: shift * ratio }
}

impl<'a> BlurFit<'a> {
    /// `components` has a row for each of the HSI's leading components, over the samples' usable pixels in order.
    pub fn new(samples: &'a [BlurSample], components: &ArrayRef2<f32>, msi_variances: &'a [f64]) -> Self {
        let with_constant = concatenate![ndarray::Axis(0), Array2::ones((1, components.ncols())), components.view()];
        let span = orthonormal(&with_constant.t()).reversed_axes().as_standard_layout().into_owned();
        Self { samples, span, msi_variances }
    }

    fn misfit(&self, kernels: [Kernel; 2]) -> Misfit {
        self.misfit_of(self.samples, kernels)
    }

    fn misfit_of(&self, samples: &[BlurSample], kernels: [Kernel; 2]) -> Misfit {
        let (mut blurred, mut start, mut noise_gain) =
            (Array2::zeros((self.msi_variances.len(), self.span.ncols())), 0, 0.0);
        for sample in samples {
            let blur = Separable::from_axes(|axis| kernels[axis].operator(&sample.axes[axis]));
            for (mut row, image) in blurred.outer_iter_mut().zip(flat(&blur.apply(&sample.msi)).outer_iter()) {
                sample.usable.iter().enumerate().for_each(|(index, &pixel)| row[start + index] = image[pixel]);
            }
            start += sample.usable.len();
            noise_gain += blur.noise_gain() / self.samples.len() as f64;
        }
        blurred.outer_iter_mut().for_each(|mut row| row -= row.mean().unwrap_or(0.0));
        let variances = blurred.outer_iter().map(|row| energy(&row) + 1e-30).collect::<Array1<f64>>();
        let explained = cross(&blurred, &self.span).pow2().sum_axis(ndarray::Axis(1));
        let freedom = self.span.ncols().saturating_sub(self.span.nrows()).max(1) as f64;
        // The floor is what rounding to f32 leaves.
        let residuals = ((&variances - explained).mapv(|value| value.max(0.0)) + 1e-7 * &variances) / freedom;
        Misfit { residuals, variances, noise_gain, blurred }
    }

    /// The misfit relative to `base`, which scores 1. A wider kernel gets no credit for averaging away noise or contrast.
    fn cost(&self, kernels: [Kernel; 2], base: &Misfit) -> f64 {
        let misfit = self.misfit(kernels);
        let band = |band: usize| {
            let noise = self.msi_variances[band].min(base.residuals[band] / base.noise_gain);
            let residual = misfit.residuals[band] - noise * (misfit.noise_gain - base.noise_gain);
            residual / base.residuals[band] * base.variances[band] / misfit.variances[band]
        };
        (0..self.msi_variances.len()).map(band).sum::<f64>() / self.msi_variances.len() as f64
    }

    /// How many times more `given` leaves unexplained than `best`, beyond what chance allows.
    pub fn excess(&self, given: [Kernel; 2], best: [Kernel; 2]) -> f64 {
        self.cost(given, &self.misfit(best)) / (1.0 + CHANCE_PIXELS / self.span.ncols() as f64)
    }

    /// The tone curve without which the MSI is most nearly a linear mix of the HSI's components. It is linear unless
    /// the data clearly prefer another.
    pub fn tone(&self, kernels: [Kernel; 2], peak: f32) -> Tone {
        const EXPONENTS: [f64; 7] = [1.0, 1.25, 1.55, 1.9, 2.3, 2.8, 3.4];
        const MUST_LEAVE: f64 = 0.9;
        let unexplained = |exponent: f64| {
            let tone = Tone { exponent, peak };
            let linear = |sample: &BlurSample| BlurSample {
                msi: tone.linear(sample.msi.clone()),
                usable: sample.usable.clone(),
                ..*sample
            };
            let misfit = self.misfit_of(&self.samples.iter().map(linear).collect::<Vec<_>>(), kernels);
            // A power stretches the few brightest pixels most, so the spread is that of the others.
            let spreads = misfit.blurred.map_axis(ndarray::Axis(1), |band| {
                let [low, high] = [0.05, 0.95].map(|fraction| f64::from(quantile(&mut band.to_vec(), fraction)));
                (high - low).powi(2) + 1e-30
            });
            (misfit.residuals / spreads).mean().unwrap_or(0.0)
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

    /// The best kernels with shifts of at most `largest_shift`, found to about `precision`; both are in coarse pixels.
    pub fn best(&self, precision: f64, largest_shift: f64) -> [Kernel; 2] {
        let bounds = [(-largest_shift, largest_shift), DEVIATIONS, (0.0, 1.0)];
        let ratios = self.samples[0].axes.map(|axis| axis.ratio);
        let kernels = |shapes: [Shape; 2]| [0, 1].map(|axis| kernel(shapes[axis], ratios[axis]));
        let (mut shapes, mut step) = ([FOOTPRINT; 2], if largest_shift > 0.5 { 0.5 } else { 0.5 / 3.0 });
        let mut has_tried_shapes = false;
        // Compass search. The first, long steps move only the shift, since a wide kernel would hide it.
        while step >= precision {
            // A box that is a whole number of fine pixels wide is a false minimum, which no small step leaves.
            if step < LONG_STEP && !std::mem::replace(&mut has_tried_shapes, true) {
                let base = self.misfit(kernels(shapes));
                let tried = |&(deviation, share): &(f64, f64)| {
                    let tried = shapes.map(|[shift, ..]| [shift, deviation, share]);
                    (self.cost(kernels(tried), &base), tried)
                };
                let best = STARTS.iter().par_map(tried).into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
                shapes = best.filter(|best| best.0 < 1.0).map_or(shapes, |best| best.1);
            }
            let (base, mut least) = (self.misfit(kernels(shapes)), 1.0);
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
                        (if tried == shapes { least } else { self.cost(kernels(tried), &base) }, tried)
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
        let footprint = ratios.map(Kernel::boxcar);
        if self.excess(footprint, kernels(shapes)) <= 1.0 { footprint } else { kernels(shapes) }
    }
}
