//! One level of the pyramid, and how well the images match on it.
//!
//! Where the HSI's pixels are rightly placed, the detail of the blurred MSI at their centres is a linear mix of the
//! detail of the HSI's components. The cost is `Σ ln(1 − ρ²)` over the canonical correlations ρ between the two.

use super::overview::Overview;
use crate::geometry::{Lattice, Place};
use crate::linalg::{cross, eigen, flat, inverse, product, quantile, to_f32};
use crate::parallel::Parallel;
use crate::sensor::{Axis, Kernel, Separable, local_means};
use ndarray::{Array1, Array2, Array3, s};

/// The MSI's components in use.
pub(super) const CHANNELS: usize = 4;
/// Detail is what a Gaussian of this many cells smooths away; haze and light vary more slowly.
const DETAIL_SIGMA: f64 = 1.5;
/// The blurred MSI is kept at this many samples to a cell.
const SAMPLES_PER_CELL: f64 = 3.0;
/// Neighbouring cells share their detail, so this many count as one.
const CELLS_PER_SAMPLE: f64 = 2.5;
/// A cell has half its weight at this many times the usual squared residual.
const OUTLIER_SCALE: f32 = 6.0;
/// It also has half its weight if the energy of its detail is this many times this quantile of all cells'.
const HIGH_CONTRAST: (f32, f64) = (3.0, 0.85);
const FEWEST_CELLS: usize = 64;
/// A thread samples this many cells at a time.
const CELLS_AT_ONCE: usize = 1024;
/// A smoothed value is divided by its share of valid pixels, or by this if that is less.
const LEAST_DIVISOR: f32 = 0.1;
/// A smoothed value of the HSI counts as valid if that share is larger than this.
const LEAST_VALID_HSI: f32 = 0.7;
/// The same for the MSI.
const LEAST_VALID_MSI: f32 = 0.8;
/// At most one of the HSI's components is used for this many cells.
const CELLS_PER_COMPONENT: usize = 12;
/// The most of the squared canonical correlation that is put down to chance.
const MOST_BY_CHANCE: f64 = 0.6;
/// The blurred MSI is not sampled within this many standard deviations of its edge.
const MARGIN_SIGMAS: f64 = 1.6;

/// How sure it is that the images show the same ground.
#[derive(Clone, Copy, Debug, Default)]
pub struct Evidence {
    /// The share of the MSI's detail that the HSI explains, beyond chance, in the channel where that is most.
    pub explained: f64,
    /// Twice the log-likelihood ratio against there being no match.
    pub strength: f64,
}

pub(super) struct Level {
    /// The cells' centres on the HSI's grid, row by row.
    pub places: Vec<Place>,
    /// The same on the MSI's grid, by the lattice that the level was made with.
    pub centres: Vec<Place>,
    /// A cell's side in HSI pixels.
    pub cell: f64,
    components: Array3<f32>,
    valid: Array2<bool>,
    msi: Blurred,
}

/// The cost and its quadratic model around some centres: moving a cell by `d` lowers it by `2·slope·d − dᵀ·curvature·d`.
pub(super) struct Linearised {
    pub cost: f64,
    pub evidence: Evidence,
    /// The cells that lie on both images.
    pub cells: Vec<CellTerms>,
    /// For every cell: less where the images disagree.
    pub weights: Array2<f32>,
}

pub(super) struct CellTerms {
    pub index: usize,
    pub slope: Place,
    pub curvature: [[f64; 2]; 2],
}

impl Level {
    /// Cells of `factor` of the HSI overview's, whose own footprint has a standard deviation of `width` of them.
    pub fn new(hsi: &Overview, msi: &Overview, lattice: &Lattice, factor: usize, width: f64) -> Self {
        let sizes = [hsi.valid.nrows(), hsi.valid.ncols()];
        let axes = sizes.map(|fine| Axis { fine, coarse: (fine / factor).max(1), origin: 0.0, ratio: factor as f64 });
        let smoothing = if factor == 1 { 0.0 } else { 0.5 * factor as f64 };
        let (components, valid) = if factor == 1 {
            (hsi.images.clone(), hsi.valid.clone())
        } else {
            let shrink = Separable::from_axes(|axis| Kernel::gaussian(smoothing).operator(&axes[axis]));
            let share = shrink.apply_one(&hsi.valid.mapv(f32::from));
            (
                shrink.apply(&hsi.images) / share.mapv(|share| share.max(LEAST_DIVISOR)),
                share.mapv(|share| share > LEAST_VALID_HSI),
            )
        };
        let place = |axis: usize, at: usize| hsi.corner[axis] + hsi.step as f64 * axes[axis].centre(at);
        let places: Vec<Place> = valid.indexed_iter().map(|((row, col), _)| [place(0, row), place(1, col)]).collect();
        let pixel = lattice.overall().linear.map(|[a, b]| a.hypot(b) * hsi.step as f64);
        Self {
            centres: places.iter().map(|&place| lattice.to_fine(place)).collect(),
            places,
            cell: (factor * hsi.step) as f64,
            components,
            valid,
            msi: Blurred::new(
                msi,
                pixel.map(|size| size * width.hypot(smoothing)),
                pixel.map(|size| size * factor as f64),
            ),
        }
    }

    /// The rows and columns of its cells.
    pub fn shape(&self) -> (usize, usize) {
        self.valid.dim()
    }

    /// `None` if too few cells lie on both images.
    pub fn linearise(&self, centres: &[Place], weights: Option<&Array2<f32>>) -> Option<Linearised> {
        let ((rows, cols), channels) = (self.shape(), self.msi.channels);
        let valid = self.valid.as_slice().expect("the layout is standard");
        let sample = |(&centre, &valid): (&Place, &bool)| if valid { self.msi.sample(centre) } else { None };
        let runs = centres.chunks(CELLS_AT_ONCE).zip(valid.chunks(CELLS_AT_ONCE));
        let samples = runs.par_map(|(centres, valid)| centres.iter().zip(valid).map(sample).collect::<Vec<_>>());
        let samples: Vec<_> = samples.into_iter().flatten().collect();
        let inside: Vec<usize> = (0..samples.len()).filter(|&index| samples[index].is_some()).collect();
        if inside.len() < FEWEST_CELLS {
            return None;
        }
        // The MSI's values, its slopes down and across, and the HSI's components.
        let known = self.components.dim().0.min(inside.len() / CELLS_PER_COMPONENT);
        let mut stack = Array3::zeros((3 * channels + known, rows, cols));
        for (image, mut values) in stack.outer_iter_mut().take(3 * channels).enumerate() {
            let (kind, channel) = (image / channels, image % channels);
            values
                .iter_mut()
                .zip(&samples)
                .for_each(|(value, sample)| *value = sample.map_or(0.0, |sample| sample[kind][channel]));
        }
        stack.slice_mut(s![3 * channels.., .., ..]).assign(&self.components.slice(s![..known, .., ..]));
        let mut mask = Array2::from_shape_fn((rows, cols), |(row, col)| f32::from(samples[row * cols + col].is_some()));
        weights.into_iter().for_each(|weights| mask *= weights);
        stack -= &local_means(&stack, &mask, DETAIL_SIGMA);
        let detail = flat(&stack);
        let detail = Array2::from_shape_fn((detail.nrows(), inside.len()), |(image, at)| detail[[image, inside[at]]]);
        let (msi, hsi) = (detail.slice(s![..channels, ..]), detail.slice(s![3 * channels.., ..]));
        let shares = Array1::from_iter(inside.iter().map(|&index| mask[[index / cols, index % cols]]));
        // A few cells of very high contrast, as along a shore of snow, must not outvote the rest.
        let contrasts = msi.pow2().sum_axis(ndarray::Axis(0));
        let limit = HIGH_CONTRAST.0 * quantile(&mut contrasts.to_vec(), HIGH_CONTRAST.1);
        let shares = shares / (1.0 + contrasts / limit.max(1e-30));
        let canonical = Canonical::new(&msi.to_owned(), &hsi.to_owned(), &shares);

        let seen =
            |kind: usize| product(&canonical.from_msi, &detail.slice(s![kind * channels..(kind + 1) * channels, ..]));
        let ([values, down, across], predicted) = ([0, 1, 2].map(seen), product(&canonical.from_hsi, &hsi));
        let mut weights = Array2::ones((rows, cols));
        let terms = |(at, &index): (usize, &usize)| {
            let (mut terms, mut surprise) = (CellTerms { index, slope: [0.0; 2], curvature: [[0.0; 2]; 2] }, 0.0);
            for (channel, &explained) in canonical.explained.iter().enumerate() {
                let (value, predicted) = (f64::from(values[[channel, at]]), f64::from(predicted[[channel, at]]));
                let (gradient, left) = ([down[[channel, at]], across[[channel, at]]].map(f64::from), 1.0 - explained);
                let weight = f64::from(shares[at]) / left;
                surprise += explained * (value - predicted).powi(2) / left;
                for axis in 0..2 {
                    terms.slope[axis] += weight * gradient[axis] * (predicted - explained * value);
                    (0..2).for_each(|other| {
                        terms.curvature[axis][other] += weight * explained.max(0.1) * gradient[axis] * gradient[other]
                    });
                }
            }
            let surprise = (surprise / canonical.explained.sum().max(1e-6)) as f32;
            weights[[index / cols, index % cols]] = 1.0 / (1.0 + surprise / OUTLIER_SCALE);
            terms
        };
        let cells = inside.iter().enumerate().map(terms).collect();
        let cost = canonical.explained.iter().map(|explained| (1.0 - explained).ln()).sum();
        Some(Linearised { cost, evidence: evidence(&msi.to_owned(), &hsi.to_owned()), cells, weights })
    }
}

/// Cells of high contrast in either image count for less, so that two bright spots that happen to meet prove nothing.
fn evidence(msi: &Array2<f32>, hsi: &Array2<f32>) -> Evidence {
    let contrast = |detail: &Array2<f32>| {
        let energy = detail.pow2().sum_axis(ndarray::Axis(0));
        &energy / energy.mean().unwrap_or(0.0).max(1e-30)
    };
    let shares = (contrast(msi) + contrast(hsi) + 1.0).recip();
    let samples = msi.ncols() as f64 / CELLS_PER_SAMPLE;
    // The largest squared canonical correlation that unrelated images reach.
    let root_channels = (msi.nrows() as f64).sqrt() + (hsi.nrows() as f64).sqrt();
    let chance = (root_channels.powi(2) / samples).min(MOST_BY_CHANCE);
    let explained = ((Canonical::new(msi, hsi, &shares).explained[0] - chance) / (1.0 - chance)).max(0.0);
    Evidence { explained, strength: -samples * (1.0 - explained).ln() }
}

/// Mixes of the MSI's channels that have unit variance and are uncorrelated, as are their residuals.
struct Canonical {
    from_msi: Array2<f32>,
    /// The best prediction of each mix.
    from_hsi: Array2<f32>,
    /// The squared correlations, largest first.
    explained: Array1<f64>,
}

impl Canonical {
    fn new(msi: &Array2<f32>, hsi: &Array2<f32>, weights: &Array1<f32>) -> Self {
        /// What sampling and rounding leave, however clean the data.
        const MOST_EXPLAINED: f64 = 0.9999;
        let roots = (weights / weights.sum()).sqrt();
        let (msi, hsi) = (msi * &roots, hsi * &roots);
        let spread = eigen(&cross(&msi, &msi));
        let floor = 1e-6 * spread.values[0] + 1e-30;
        let whitening = spread.map(|variance| (variance.max(0.0) + floor).powf(-0.5));
        let shared = product(&whitening, &cross(&msi, &hsi));
        let slopes = product(&shared, &inverse(&cross(&hsi, &hsi)));
        let axes = eigen(&product(&slopes, &shared.t()));
        Self {
            from_msi: to_f32(&product(&axes.vectors.t(), &whitening)),
            from_hsi: to_f32(&product(&axes.vectors.t(), &slopes)),
            explained: axes.values.mapv(|value| if value.is_nan() { 0.0 } else { value.clamp(0.0, MOST_EXPLAINED) }),
        }
    }
}

/// The MSI under a Gaussian, as a cubic B-spline that can be sampled anywhere.
struct Blurred {
    values: Array2<[f32; CHANNELS]>,
    channels: usize,
    /// Where the Gaussian lies on measured pixels.
    valid: Array2<bool>,
    corner: Place,
    /// MSI pixels between samples.
    spacing: [f64; 2],
    /// How far inside the samples' edge, in samples, a centre must lie.
    margins: [f64; 2],
}

impl Blurred {
    /// `sigmas` and `cell` are in MSI pixels.
    fn new(msi: &Overview, sigmas: [f64; 2], cell: [f64; 2]) -> Self {
        let (step, sizes) = (msi.step as f64, [msi.valid.nrows(), msi.valid.ncols()]);
        let axes = [0, 1].map(|axis| {
            let count = (sizes[axis] as f64 / (cell[axis] / step / SAMPLES_PER_CELL).max(1.0)).ceil();
            Axis::spanning(sizes[axis], count as usize)
        });
        let blur = Separable::from_axes(|axis| {
            // The binning and the spline do a part of the blur.
            let done = (1.0 - step.powi(-2)) / 12.0 + axes[axis].ratio.powi(2) / 3.0;
            let least = if axes[axis].ratio > 1.0 { 0.3 * axes[axis].ratio } else { 0.1 };
            let variance = ((sigmas[axis] / step).powi(2) - done).max(least * least);
            Kernel::gaussian(variance.sqrt()).operator(&axes[axis])
        });
        let share = blur.apply_one(&msi.valid.mapv(f32::from));
        let images = blur.apply(&msi.images) / share.mapv(|share| share.max(LEAST_DIVISOR));
        let channels = images.dim().0;
        let lanes = |(row, col)| {
            std::array::from_fn(|channel| if channel < channels { images[[channel, row, col]] } else { 0.0 })
        };
        let spacing = axes.map(|axis| axis.ratio * step);
        Self {
            values: Array2::from_shape_fn(share.dim(), lanes),
            channels,
            valid: share.mapv(|share| share > LEAST_VALID_MSI),
            corner: msi.corner,
            spacing,
            margins: [0, 1].map(|axis| (MARGIN_SIGMAS * sigmas[axis] / spacing[axis]).max(1.5)),
        }
    }

    /// The values, and their slopes down and across for each MSI pixel.
    fn sample(&self, place: Place) -> Option<[[f32; CHANNELS]; 3]> {
        let at = [0, 1].map(|axis| (place[axis] - self.corner[axis]) / self.spacing[axis]);
        let sizes = [self.values.nrows(), self.values.ncols()];
        let is_inside =
            (0..2).all(|axis| at[axis] >= self.margins[axis] && at[axis] < sizes[axis] as f64 - self.margins[axis]);
        if !is_inside || !self.valid[[at[0] as usize, at[1] as usize]] {
            return None;
        }
        let [(top, down), (left, across)] = at.map(|at| ((at - 1.5) as usize, spline_weights((at - 1.5).fract())));
        let mut sums = [[0.0; CHANNELS]; 3];
        for (row, [weight, slope]) in down.into_iter().enumerate() {
            let [mut line, mut line_slope] = [[0.0; CHANNELS]; 2];
            for (col, [weight, slope]) in across.into_iter().enumerate() {
                let values = self.values[[top + row, left + col]];
                line = std::array::from_fn(|lane| line[lane] + weight as f32 * values[lane]);
                line_slope = std::array::from_fn(|lane| line_slope[lane] + slope as f32 * values[lane]);
            }
            let terms = [(weight, line), (slope / self.spacing[0], line), (weight / self.spacing[1], line_slope)];
            for (sum, (factor, values)) in sums.iter_mut().zip(terms) {
                *sum = std::array::from_fn(|lane| sum[lane] + factor as f32 * values[lane]);
            }
        }
        Some(sums)
    }
}

/// The four weights of a cubic B-spline at `t`, from 0 to 1, past its second knot, each with its slope.
pub(super) fn spline_weights(t: f64) -> [[f64; 2]; 4] {
    let outer = |t: f64| [t * t * t / 6.0, t * t / 2.0];
    let inner = |t: f64| [2.0 / 3.0 - t * t + t * t * t / 2.0, 1.5 * t * t - 2.0 * t];
    let mirrored = |[weight, slope]: [f64; 2]| [weight, -slope];
    [mirrored(outer(1.0 - t)), inner(t), mirrored(inner(1.0 - t)), outer(t)]
}
