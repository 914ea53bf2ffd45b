//! Fitting the sensors to the samples, without the pixels at which the two images contradict each other.

use super::{HsiStatistics, pooled, sensors};
use crate::linalg::{energy, median, mix, to_f32};
use crate::scene::conflicts::{Disagreement, RobustLine, conflicts, tolerance};
use crate::scene::illumination::Illumination;
use crate::scene::pair::{count_set, gather, per_band, saturated};
use crate::scene::{Aligned, Observed};
use crate::sensor::{BandFit, Kernel, Separable, Tone, flat_patch_variances, local_means};
use crate::{Result, Stop, parallel};
use ndarray::{Array1, Array2, Array3};
use std::borrow::Cow;

/// Light is uneven if evening it out leaves less than this share of the misfit.
const EVEN_LIGHT_MUST_LEAVE: f64 = 0.6;
/// A coarse pixel is clear of something that has less than this share of its surroundings.
const NEGLIGIBLE_SHARE: f32 = 0.002;
const FEWEST_PIXELS_FOR_LIGHT: usize = 200;
/// A band is saturated at its greatest value if this share of its pixels have just that value.
const LEAST_SATURATED: f64 = 5e-4;
const MOST_ROUNDS: usize = 3;
/// With fewer coarse pixels, what is usual cannot be told.
const FEWEST_PIXELS_FOR_CONFLICTS: usize = 100;
/// The search for conflicts ends once their count changes by no more than one in this many.
const SETTLED_ONE_IN: usize = 10;
/// Unrelated ground is left out of the mismatch only if at least one usable pixel in this many remains.
const CLEAR_ONE_IN: usize = 4;
/// Misfit of up to this many times the expected noise energy is no mismatch.
const NOISE_MARGIN: f64 = 1.2;

/// What the user knows of the sensors.
pub(super) struct Given {
    pub kernels: Option<[Kernel; 2]>,
    pub weights: Option<Array2<f64>>,
}

pub(super) struct Fit {
    pub hsi: HsiStatistics,
    pub kernels: [Kernel; 2],
    /// The share of the MSI's noise that those leave.
    pub noise_gain: f64,
    pub tone: Tone,
    pub msi_ceilings: Vec<f32>,
    pub has_uneven_light: bool,
    pub bands: Vec<BandFit>,
    /// The share of the blurred MSI's detail that neither the HSI nor noise explains, as a median over its bands.
    pub mismatch: f64,
    /// Each MSI band's noise, by its flat patches.
    pub flat_variances: Vec<f64>,
    /// How many coarse pixels it rests on.
    pub pixels: usize,
    pub warnings: Vec<String>,
}

/// A sample with its MSI on the HSI's grid.
pub(super) struct Compared<'a> {
    pub hsi: &'a Array3<f32>,
    pub blurred: Array3<f32>,
    pub usable: Array2<bool>,
    pub noise_gain: f64,
}

impl<'a> Compared<'a> {
    fn all(samples: &'a [Observed], kernels: &[Kernel; 2]) -> Vec<Self> {
        let one = |sample: &'a Observed| {
            let blur = sample.blur(kernels);
            Self {
                hsi: &sample.hsi,
                blurred: blur.apply(&sample.msi),
                usable: sample.wholly_usable(sample.usable(&blur), kernels),
                noise_gain: blur.noise_gain(),
            }
        };
        samples.iter().map(one).collect()
    }
}

fn flat_variances(samples: &[Observed]) -> Vec<f64> {
    flat_patch_variances(&samples.iter().map(|sample| (sample.msi.view(), sample.msi_valid.view())).collect::<Vec<_>>())
}

impl Fit {
    pub fn new(aligned: &Aligned, samples: &[Observed], given: &Given, stop: &Stop) -> Result<Self> {
        let (hsi, (flat_variances, (msi_ceilings, peak))) =
            parallel::join(|| HsiStatistics::new(samples), || (flat_variances(samples), ceilings_and_peak(samples)));
        // These are the survey's own copies, on which the sensors are fitted.
        let (mut samples, mut warnings) = (Cow::Borrowed(samples), Vec::new());
        if msi_ceilings.iter().any(|ceiling| ceiling.is_finite()) {
            samples.to_mut().iter_mut().for_each(|sample| leave_out_saturation(sample, &msi_ceilings));
        }
        stop.check()?;
        let (kernels, tone) =
            sensors::kernels(aligned, &samples, (&hsi, &flat_variances), given.kernels, peak, &mut warnings);
        let mut fit = Self {
            hsi,
            kernels,
            noise_gain: 0.0,
            tone,
            msi_ceilings,
            has_uneven_light: false,
            bands: Vec::new(),
            mismatch: 0.0,
            flat_variances,
            pixels: 0,
            warnings,
        };
        stop.check()?;
        if tone != Tone::LINEAR {
            samples.to_mut().iter_mut().for_each(|sample| sample.msi = tone.linear(std::mem::take(&mut sample.msi)));
            fit.flat_variances = self::flat_variances(&samples);
            fit.refit(aligned, &samples, given);
        } else {
            fit.fit_responses(aligned, &samples, given);
        }
        stop.check()?;
        if let Some(evened) = fit.evened(&samples) {
            (samples, fit.has_uneven_light) = (Cow::Owned(evened), true);
            fit.refit(aligned, &samples, given);
        }
        let mut left_out = 0;
        for _ in 0..if fit.can_tell_conflicts() { MOST_ROUNDS } else { 0 } {
            stop.check()?;
            let found = fit.conflicts(&Compared::all(&samples, &fit.kernels));
            let count: usize = found.iter().map(|mask| count_set(mask)).sum();
            if SETTLED_ONE_IN * count.abs_diff(left_out) <= count || 2 * count > fit.pixels + left_out {
                break;
            }
            let clear = |(sample, found): (&Observed, Array2<bool>)| Observed {
                hsi_valid: &sample.hsi_valid & !found,
                ..sample.clone()
            };
            fit.refit(aligned, &samples.iter().zip(found).map(clear).collect::<Vec<_>>(), given);
            left_out = count;
        }
        fit.mismatch = fit.mismatch(&samples);
        Ok(fit)
    }

    fn can_tell_conflicts(&self) -> bool {
        self.pixels >= FEWEST_PIXELS_FOR_CONFLICTS
    }

    /// The HSI's statistics stay those of all its pixels: the result must hold a rare material too.
    fn refit(&mut self, aligned: &Aligned, samples: &[Observed], given: &Given) {
        self.warnings.clear();
        self.kernels = sensors::kernels(
            aligned,
            samples,
            (&self.hsi, &self.flat_variances),
            given.kernels,
            None,
            &mut self.warnings,
        )
        .0;
        self.fit_responses(aligned, samples, given);
    }

    fn fit_responses(&mut self, aligned: &Aligned, samples: &[Observed], given: &Given) {
        let compared = Compared::all(samples, &self.kernels);
        self.bands = sensors::responses(
            aligned,
            &compared,
            &self.hsi,
            &self.flat_variances,
            given.weights.as_ref(),
            &mut self.warnings,
        );
        (self.pixels, self.noise_gain) =
            (compared.iter().map(|sample| count_set(&sample.usable)).sum(), compared[0].noise_gain);
    }

    /// Over all pixels but those that are near other ground. Where the MSI merely has the wrong colour, that
    /// is the very thing to measure.
    fn mismatch(&self, samples: &[Observed]) -> f64 {
        /// The reach of the detail that is compared, in HSI pixels.
        const SIGMA: f64 = 1.5;
        let tolerances = self.tolerances();
        let details = |Compared { hsi, blurred, mut usable, .. }: Compared| {
            let seen = self.seen(hsi, &blurred);
            let unrelated = Disagreement::find(&blurred, &seen, tolerances.as_ref(), &usable).unrelated;
            let near_unrelated = Separable::gaussian(usable.dim(), SIGMA).apply_one(&unrelated.mapv(f32::from));
            let clear = &usable & &near_unrelated.mapv(|share| share < NEGLIGIBLE_SHARE);
            if CLEAR_ONE_IN * count_set(&clear) >= count_set(&usable) {
                usable = clear;
            }
            [blurred, seen]
                .map(|images| gather(&(&images - local_means(&images, &usable.mapv(f32::from), SIGMA)), &usable))
        };
        let details: Vec<[Array2<f32>; 2]> = Compared::all(samples, &self.kernels).into_iter().map(details).collect();
        let [theirs, ours] = [0, 1].map(|image| pooled(&details, |both| both[image].clone()));
        let unexplained = |(index, band): (usize, &BandFit)| {
            let noise = (band.from_hsi_noise + self.flat_variances[index] * self.noise_gain) * ours.ncols() as f64;
            let misfit = energy(&(&theirs.row(index) - &ours.row(index)));
            (misfit - NOISE_MARGIN * noise) / energy(&theirs.row(index)).max(1e-30)
        };
        median(self.bands.iter().enumerate().filter(|(_, band)| band.gain > 0.0).map(unexplained)).max(0.0)
    }

    /// For each MSI band, in its units: the misfit past which a coarse pixel contradicts it. `None` in a scene too small to tell.
    pub fn tolerances(&self) -> Option<Array1<f32>> {
        let of_band = |band: &BandFit| {
            if band.gain > 0.0 { tolerance(band.residual.sqrt(), band.variance.sqrt()) as f32 } else { f32::INFINITY }
        };
        self.can_tell_conflicts().then(|| self.bands.iter().map(of_band).collect())
    }

    /// The HSI as the MSI would see it. A band that the HSI says nothing of is as `blurred` has it.
    fn seen(&self, hsi: &Array3<f32>, blurred: &Array3<f32>) -> Array3<f32> {
        let mut seen = self.weighted(hsi);
        for ((mut image, own), band) in seen.outer_iter_mut().zip(blurred.outer_iter()).zip(&self.bands) {
            image.zip_mut_with(&own, |seen, &own| {
                *seen = if band.gain > 0.0 { band.gain as f32 * *seen + band.offset as f32 } else { own }
            });
        }
        seen
    }

    /// The HSI through each band's weights, before its gain and offset.
    fn weighted(&self, hsi: &Array3<f32>) -> Array3<f32> {
        mix(
            &to_f32(&Array2::from_shape_fn((self.bands.len(), hsi.dim().0), |(row, col)| self.bands[row].weights[col])),
            hsi,
        )
    }

    /// The samples under even light, if it is clearly uneven.
    fn evened(&self, samples: &[Observed]) -> Option<Vec<Observed>> {
        let is_noise = |band: usize| {
            self.bands[band].residual
                < 2.0 * (self.bands[band].from_hsi_noise + self.flat_variances[band] * self.noise_gain)
        };
        if self.pixels < FEWEST_PIXELS_FOR_LIGHT || (0..self.bands.len()).all(is_noise) {
            return None;
        }
        let sizes =
            per_band(&self.bands.iter().map(|band| band.residual.sqrt().max(1e-30) as f32).collect::<Array1<f32>>());
        let (mut before, mut after, mut lights) = (0.0, 0.0, Vec::new());
        for Compared { hsi, blurred, usable, .. } in Compared::all(samples, &self.kernels) {
            let seen = self.seen(hsi, &blurred);
            let light = Illumination::fit(&blurred, &seen, &usable);
            before += energy(&gather(&((&blurred - &seen) / &sizes), &usable));
            after += energy(&gather(&((light.even_coarse(&blurred) - &seen) / &sizes), &usable));
            lights.push(light);
        }
        let even = |(sample, light): (&Observed, Illumination)| {
            let mut sample = sample.clone();
            light.even_fine(&mut sample.msi, &sample.lattice.cubic());
            sample
        };
        (after < EVEN_LIGHT_MUST_LEAVE * before).then(|| samples.iter().zip(lights).map(even).collect())
    }

    /// For each sample, with a margin for a wider blur. The fit's own gains are not used, as conflicts have moved them.
    fn conflicts(&self, samples: &[Compared]) -> Vec<Array2<bool>> {
        let seen: Vec<_> = samples.iter().map(|sample| (self.weighted(sample.hsi), sample)).collect();
        let x = pooled(&seen, |(seen, sample)| gather(seen, &sample.usable));
        let y = pooled(samples, |sample| gather(&sample.blurred, &sample.usable));
        let lines: Vec<RobustLine> = x.outer_iter().zip(y.outer_iter()).map(|(x, y)| RobustLine::new(&x, &y)).collect();
        let column = |part: fn(&RobustLine) -> f32| lines.iter().map(part).collect::<Array1<f32>>();
        let (gains, offsets) = (per_band(&column(|line| line.gain)), per_band(&column(|line| line.offset)));
        let tolerances = column(|line| line.tolerance);
        seen.iter()
            .map(|(seen, sample)| {
                conflicts(&(&sample.blurred - (seen * &gains + &offsets)), &tolerances, 0.0, &sample.usable)
            })
            .collect()
    }
}

/// Takes the coarse pixels that see saturated fine ones out of those to fit on, unless that is most of them.
fn leave_out_saturation(sample: &mut Observed, ceilings: &[f32]) {
    /// Wider than any usual footprint, in coarse pixels.
    const SIGMA: f64 = 0.5;
    let footprints = sample.blur(&sample.lattice.ratios().map(|ratio| Kernel::gaussian(SIGMA * ratio)));
    let shares = footprints.apply_one(&saturated(&sample.msi, ceilings).mapv(f32::from));
    let clear = &sample.hsi_valid & shares.mapv(|share| share < NEGLIGIBLE_SHARE);
    let on_grid = sample.lattice.mostly_on_grid();
    if 2 * count_set(&(&clear & &on_grid)) > count_set(&(&sample.hsi_valid & &on_grid)) {
        sample.hsi_valid = clear;
    }
}

/// The value at which each MSI band is saturated, and the greatest of all if none is negative, as in a photograph.
fn ceilings_and_peak(samples: &[Observed]) -> (Vec<f32>, Option<f32>) {
    const FEWEST_SATURATED: usize = 8;
    let values = pooled(samples, |sample| gather(&sample.msi, &sample.msi_valid));
    let highest =
        values.map_axis(ndarray::Axis(1), |band| band.fold(f32::NEG_INFINITY, |most, &value| most.max(value)));
    let ceiling = |(band, &highest): (ndarray::ArrayView1<f32>, &f32)| {
        let count = band.iter().filter(|&&value| value == highest).count();
        let is_ceiling =
            count >= FEWEST_SATURATED && (LEAST_SATURATED..0.25).contains(&(count as f64 / band.len() as f64));
        if is_ceiling { highest } else { f32::INFINITY }
    };
    let peak = highest.fold(0.0, |most: f32, &value| most.max(value));
    (
        values.outer_iter().zip(&highest).map(ceiling).collect(),
        (peak > 0.0 && values.iter().all(|&value| value >= 0.0)).then_some(peak),
    )
}
