//! What the whole scene has in common: units, sensors, noise and the spectral subspace.

use super::steps::extremes::Extremes;
use super::{Conflicts, Step};
use crate::sensor::{BandShifts, Correlation, Edges, Footprint, Kernel, Misfit, Tone};
use ndarray::{Array1, Array2};

/// The scene in working units. In them the HSI's bright end is 255, so that λ and decay mean the same in any
/// physical units; all HSI bands have the same noise; and `MSI = response·cube`, with no gain or offset.
#[derive(Clone)]
pub struct Model {
    /// The HSI's good bands.
    pub bands: Vec<usize>,
    /// `working = physical·hsi_scales`, for each good band.
    pub hsi_scales: Array1<f32>,
    pub tone: Tone,
    pub band_shifts: BandShifts,
    pub extremes: Extremes,
    /// If light or haze varies over the scene between the two images, the noise model before that is evened out of the MSI.
    pub uneven_light: Option<Misfit>,
    /// `working = (tone.linear(physical) − msi_offsets)·msi_scales`, for each good MSI band.
    pub msi_scales: Array1<f32>,
    pub msi_offsets: Array1<f32>,
    /// MSI bands × HSI bands: the paper's P3.
    pub response: Array2<f64>,
    /// Along the HSI's rows and columns. Its shift is from where registration put the HSI's pixels.
    pub footprint: Footprint,
    /// A pixel that has this share of its footprint past an edge with no rule has half its say.
    pub edge_tolerance: f32,
    pub hsi_variance: f64,
    pub hsi_correlation: Correlation,
    /// Whether stripes were taken out of the HSI. The part of them that looks like a spectrum is still in it.
    pub had_stripes: bool,
    pub msi_variances: Vec<f64>,
    /// From 0 to 1: how much of the disagreement between the two images is mere noise.
    pub agreement: f64,
    /// The noise model; `None` in a scene too small to tell what is usual.
    pub misfit: Option<Misfit>,
    /// The steps that are switched off.
    pub without: Vec<Step>,
    pub conflicts: Conflicts,
    /// Whether the HSI was interpolated from larger pixels, so that its blur must not be undone in full.
    pub is_resampled: bool,
    /// How many of the HSI's pixels the model was fitted on.
    pub coarse_pixels: usize,
    /// The HSI's principal axes (not centred), one to a column, strongest first.
    pub basis: Array2<f32>,
    /// The mean square of the HSI along each of those axes.
    pub energies: Array1<f64>,
    /// How many of the axes stand above the noise.
    pub components: usize,
}

impl Model {
    pub fn takes(&self, step: Step) -> bool {
        !self.without.contains(&step)
    }

    /// The share of the images' detail that they do not have in common, by the [noise model](Misfit).
    pub fn unshared(&self) -> f64 {
        self.misfit.as_ref().map_or(0.0, |misfit| misfit.unshared)
    }

    /// The MSI as it is stored, without its tone curve and with its bands on each other.
    pub fn straightened(&self, msi: ndarray::Array3<f32>) -> ndarray::Array3<f32> {
        self.band_shifts.undo(self.tone.linear(msi))
    }
}

/// The sensors of a scene, in physical units. MSI band `i` is `gains[i]·(response[i]·spectrum) + offsets[i]`,
/// once any tone curve is undone.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SensorFit {
    /// The blur down the rows and across the columns. Of a [free](Self::blur_is_free) one, the Gaussian of its centre and width.
    pub kernels: [Kernel; 2],
    /// The blur's weights on fine pixels about its own centre, indexed `[row, column]`.
    pub psf: Array2<f64>,
    /// Whether the blur is more than a box under a Gaussian.
    pub blur_is_free: bool,
    /// What the blur saw past the edge; [`Edges::Auto`] if no rule fits, or the blur does not reach that far.
    pub edges: Edges,
    /// For each MSI band in use, how many fine pixels `[down, across]` it lay from the others.
    pub band_shifts: Vec<[f64; 2]>,
    /// The share of the images' detail that they do not have in common, beyond noise.
    pub unshared_detail: f64,
    /// Whether the blur was estimated rather than given.
    pub blur_estimated: bool,
    /// The MSI bands in use, counted from 0. The lists below follow this one.
    pub msi_bands: Vec<usize>,
    /// MSI bands in use × all HSI bands. Each row sums to 1, or is zero if the HSI says nothing of that band.
    pub response: Array2<f64>,
    /// Whether the response was estimated rather than given.
    pub response_estimated: bool,
    /// Each MSI band's gain.
    pub gains: Vec<f64>,
    /// Each MSI band's offset.
    pub offsets: Vec<f64>,
    /// The power to which the MSI's values, over their peak, are raised to undo a camera's tone curve; 1 if it has none.
    pub tone_exponent: f64,
    /// Whether light or haze was found to vary over the scene between the two images.
    pub uneven_light: bool,
    /// The share of each blurred MSI band's variance that the HSI explains, from 0 to 1.
    pub explained: Vec<f64>,
    /// The standard deviation of the noise in each HSI band; NaN for bad bands, but for the `noisy_bands`.
    pub hsi_noise: Vec<f64>,
    /// The HSI bands, counted from 0, that were marked bad for being mostly noise.
    pub noisy_bands: Vec<usize>,
    /// The standard deviation of the noise in each MSI band.
    pub msi_noise: Vec<f64>,
}

impl SensorFit {
    /// The noise of the HSI and of the MSI, over all bands. A residual near it means that the result is consistent with that image.
    #[doc(hidden)]
    pub fn noise_rms(&self) -> [f64; 2] {
        let mut hsi_noise = self.hsi_noise.clone();
        self.noisy_bands.iter().for_each(|&band| hsi_noise[band] = f64::NAN);
        [&hsi_noise, &self.msi_noise].map(|noise| {
            let variances: Vec<f64> = noise.iter().filter(|noise| !noise.is_nan()).map(|noise| noise * noise).collect();
            (variances.iter().sum::<f64>() / variances.len() as f64).sqrt()
        })
    }

    /// The blur and the response in a few words.
    #[doc(hidden)]
    pub fn summary(&self) -> String {
        let how = |estimated: bool| if estimated { "estimated" } else { "given" };
        let [down, across] = self.kernels;
        let mut text = format!(
            "blur {} ({}{:.2} by {:.2} fine pixels wide), response {}",
            how(self.blur_estimated),
            if self.blur_is_free { "a free kernel, " } else { "" },
            across.fwhm(),
            down.fwhm(),
            how(self.response_estimated)
        );
        if self.edges != Edges::Auto {
            text += &format!(", edges {}", self.edges);
        }
        if self.tone_exponent != 1.0 {
            text += &format!(", a tone curve of gamma {:.2} undone", self.tone_exponent);
        }
        text + if self.uneven_light { ", uneven light or haze evened out" } else { "" }
    }
}
