//! Fitting the sensors to the samples, step by step. Each step that acts corrects the survey's own copy of them, and the
//! blur and the response are then fitted again.

use super::blur::BlurSurvey;
use super::{HsiStatistics, response};
use crate::linalg::{energy, mix, to_f32};
use crate::scene::pair::{count_set, gather, pooled};
use crate::scene::steps::conflicts::Disagreement;
use crate::scene::steps::extremes::Extremes;
use crate::scene::steps::light::Illumination;
use crate::scene::{Aligned, Observed, SceneOptions, Step};
use crate::sensor::{BandFit, BandShifts, Comparison, Edges, Footprint, Kernel, Misfit, Tone, flat_patch_variances};
use crate::{Result, Stop, parallel};
use ndarray::{Array1, Array2, Array3, Axis};

/// Light is uneven if evening it out leaves less than this share of the misfit.
const EVEN_LIGHT_MUST_LEAVE: f64 = 0.6;
/// A coarse pixel is clear of something that has less than this share of its footprint.
const NEGLIGIBLE_SHARE: f32 = 0.002;
/// With fewer coarse pixels, the usual misfit cannot be told; and with fewer than twice as many, nor can the light.
const FEWEST_PIXELS: usize = 100;
/// The search for conflicts ends after this many rounds, or once their count changes by no more than one in `SETTLED_ONE_IN`.
const MOST_ROUNDS: usize = 3;
const SETTLED_ONE_IN: usize = 10;
/// An edge rule fits if it leaves less than this share of the misfit that the rim has beyond the usual.
const EDGE_RULE_MUST_LEAVE: f32 = 0.3;
/// It must also gain this many standard errors, over at least `FEWEST_ON_RIM` pixels.
const STANDARD_ERRORS: f32 = 2.5;
const FEWEST_ON_RIM: usize = 8;
/// A pixel on the rim has half its say once it misses by this many times the usual, since what would stand in for it errs too.
const EDGE_SLACK: f32 = 2.0;
/// Undoing zeros past the edge may multiply the HSI's variance by this.
const UNDIMMING_MAY_ADD: f32 = 2.0;
/// A misfit counts against even light up to this many deviations, so that a few odd materials are not taken for light.
const LARGEST_LIGHT_MISFIT: f32 = 3.0;
/// If no footprint has this share past the edge, a good fit there shows no rule.
const CLEAR_SHARE: f32 = 0.1;

/// What the fit goes by.
pub(super) struct Given<'a> {
    pub aligned: &'a Aligned,
    pub options: &'a SceneOptions,
    pub footprint: Option<Footprint>,
    pub weights: Option<Array2<f64>>,
    pub stop: &'a Stop,
}

pub(super) struct Fit {
    pub hsi: HsiStatistics,
    pub extremes: Extremes,
    pub footprint: Footprint,
    pub edge_tolerance: f32,
    /// The share of the MSI's noise that the footprint leaves.
    pub noise_gain: f64,
    pub tone: Tone,
    pub band_shifts: BandShifts,
    /// If the light is uneven: the noise model before it is evened out, and the share of the misfit that this takes away.
    pub uneven_light: Option<(Misfit, f64)>,
    pub bands: Vec<BandFit>,
    pub misfit: Option<Misfit>,
    /// Each MSI band's noise, by its flat patches.
    pub flat_variances: Vec<f64>,
    /// How many coarse pixels it rests on.
    pub pixels: usize,
    pub warnings: Vec<String>,
}

/// A sample with its MSI on the HSI's grid.
pub(super) struct Compared {
    pub hsi: Array3<f32>,
    pub blurred: Array3<f32>,
    pub usable: Array2<bool>,
    pub noise_gain: f64,
}

fn flat_variances(samples: &[Observed]) -> Vec<f64> {
    flat_patch_variances(&samples.iter().map(|sample| (sample.msi.view(), sample.msi_valid.view())).collect::<Vec<_>>())
}

impl Fit {
    pub fn new(samples: Vec<Observed>, given: &Given) -> Result<Self> {
        let takes = |step| given.options.takes(step);
        let extremes = Extremes::find(&samples, takes(Step::Pedestal));
        let tamed = samples.into_iter().map(|sample| extremes.tamed(sample, takes(Step::Spikes)));
        let (mut samples, blinded): (Vec<_>, Vec<_>) = tamed.map(|tamed| (tamed.observed, tamed.blinded)).unzip();
        let (hsi, flat) = parallel::join(|| HsiStatistics::new(&samples), || flat_variances(&samples));
        samples
            .iter_mut()
            .zip(blinded)
            .for_each(|(sample, blinded)| blinded.into_iter().for_each(|pixels| leave_out(sample, &pixels)));
        let mut fit = Self {
            hsi,
            extremes,
            footprint: given.aligned.lattice.ratios().map(Kernel::boxcar).into(),
            edge_tolerance: f32::INFINITY,
            noise_gain: 0.0,
            tone: Tone::LINEAR,
            band_shifts: BandShifts::default(),
            uneven_light: None,
            bands: Vec::new(),
            misfit: None,
            flat_variances: flat.clone(),
            pixels: 0,
            warnings: Vec::new(),
        };

        given.stop.check()?;
        let mut blur = BlurSurvey::new(given, &samples, &fit.hsi, &flat);
        if let Some(blur) = &blur {
            fit.tone = fit.extremes.peak.filter(|_| takes(Step::Tone)).map_or(Tone::LINEAR, |peak| blur.tone(peak));
            fit.band_shifts =
                if takes(Step::BandShifts) { blur.band_shifts(given.aligned) } else { Default::default() };
        }
        if fit.tone != Tone::LINEAR || !fit.band_shifts.0.is_empty() {
            samples
                .iter_mut()
                .for_each(|sample| sample.msi = fit.band_shifts.undo(fit.tone.linear(std::mem::take(&mut sample.msi))));
            (fit.flat_variances, blur) = (flat_variances(&samples), None);
        }
        fit.refit(&samples, blur, given)?;

        if takes(Step::Light) && fit.even_out(&mut samples) {
            fit.refit(&samples, None, given)?;
        }
        let mut left_out = 0;
        for _ in 0..if takes(Step::Conflicts) && fit.pixels >= FEWEST_PIXELS { MOST_ROUNDS } else { 0 } {
            let found = fit.conflicts(&samples);
            let count: usize = found.iter().map(|mask| count_set(mask)).sum();
            if SETTLED_ONE_IN * count.abs_diff(left_out) <= count || 2 * count > fit.pixels + left_out {
                break;
            }
            let clear = |(sample, found): (&Observed, Array2<bool>)| {
                let mut clear = sample.clone();
                clear.hsi_valid &= &!found;
                clear
            };
            fit.refit(&samples.iter().zip(found).map(clear).collect::<Vec<_>>(), None, given)?;
            left_out = count;
        }
        Ok(fit)
    }

    /// The HSI's statistics stay those of all its pixels: the result must hold a rare material too. `blur` is the survey
    /// of these samples, if it has been made.
    fn refit(&mut self, samples: &[Observed], blur: Option<BlurSurvey>, given: &Given) -> Result<()> {
        given.stop.check()?;
        self.warnings.clear();
        let (Given { aligned, options, .. }, flat) = (given, self.flat_variances.clone());
        let blur = blur.or_else(|| BlurSurvey::new(given, samples, &self.hsi, &flat));
        let fits_offset = |blur: &&BlurSurvey| self.bears_undimming(&samples[0], &blur.simple());
        let edges = blur.as_ref().filter(fits_offset).and_then(|blur| blur.edges).unwrap_or(options.edges);
        let footprint = match (&given.footprint, &blur) {
            (Some(footprint), _) => {
                self.warnings.extend(blur.and_then(|blur| blur.objection(footprint)));
                footprint.clone()
            }
            (None, Some(blur)) if options.takes(Step::Kernel) => {
                blur.free(given.stop)?.unwrap_or_else(|| blur.simple())
            }
            (None, Some(blur)) => blur.simple(),
            (None, None) => {
                self.warnings.push("the HSI has too few pixels to estimate its blur, so a box is assumed".into());
                aligned.lattice.ratios().map(Kernel::boxcar).into()
            }
        };
        (self.footprint, self.edge_tolerance) = (footprint.with_edges(edges), f32::INFINITY);
        given.stop.check()?;
        let compared: Vec<Compared> = samples.iter().map(|sample| self.compared(sample, &self.footprint)).collect();
        self.bands =
            response::responses(aligned, &compared, &self.hsi, &flat, given.weights.as_ref(), &mut self.warnings);
        self.pixels = compared.iter().map(|sample| count_set(&sample.usable)).sum();
        self.noise_gain = compared[0].noise_gain;
        let comparisons: Vec<Comparison> = compared.into_iter().map(|compared| self.comparison(compared)).collect();
        let misfit = Misfit::fit(&comparisons, &self.noise());
        if edges == Edges::Auto && options.takes(Step::Edges) {
            self.fit_edges(samples, &misfit);
        }
        self.misfit = Some(misfit).filter(|_| self.pixels >= FEWEST_PIXELS);
        Ok(())
    }

    /// Zeros past the edge are undone by a division. If an offset was added after the blur, that would multiply the offset.
    fn bears_undimming(&self, sample: &Observed, footprint: &Footprint) -> bool {
        sample.lattice.dimming(footprint).is_none_or(|dimming| {
            let variance = |hsi: &Array3<f32>| gather(hsi, &sample.hsi_valid).var_axis(Axis(1), 0.0).sum();
            variance(&self.extremes.undimmed(sample.hsi.clone(), Some(&dimming)))
                < UNDIMMING_MAY_ADD * variance(&sample.hsi)
        })
    }

    fn compared(&self, sample: &Observed, footprint: &Footprint) -> Compared {
        let footprint = sample.own(footprint);
        let blur = sample.lattice.footprints(&footprint);
        Compared {
            hsi: self.extremes.undimmed(sample.hsi.clone(), sample.lattice.dimming(&footprint).as_ref()),
            blurred: blur.apply(&sample.msi),
            usable: sample.inner(sample.usable(&blur), &footprint),
            noise_gain: blur.noise_gain(),
        }
    }

    /// What the two sensors' noise adds to each band's misfit; `None` for a band that the HSI says nothing of.
    fn noise(&self) -> Vec<Option<f64>> {
        let of_band = |(band, flat): (&BandFit, &f64)| {
            (band.gain > 0.0).then_some((band.from_hsi_noise + flat * self.noise_gain).min(band.residual))
        };
        self.bands.iter().zip(&self.flat_variances).map(of_band).collect()
    }

    /// With the HSI as the MSI would see it. A band that the HSI says nothing of is as the MSI has it.
    fn comparison(&self, Compared { hsi, blurred, usable, .. }: Compared) -> Comparison {
        let weights = Array2::from_shape_fn((self.bands.len(), hsi.dim().0), |(row, col)| {
            self.bands[row].gain * self.bands[row].weights[col]
        });
        let mut seen = mix(&to_f32(&weights), &hsi);
        for ((mut image, own), band) in seen.outer_iter_mut().zip(blurred.outer_iter()).zip(&self.bands) {
            image.zip_mut_with(&own, |seen, &own| {
                *seen = if band.gain > 0.0 { *seen + band.offset as f32 } else { own }
            });
        }
        Comparison { blurred, seen, among: usable }
    }

    fn comparisons(&self, samples: &[Observed]) -> Vec<Comparison> {
        samples.iter().map(|sample| self.comparison(self.compared(sample, &self.footprint))).collect()
    }

    /// Takes the rule under which the pixels that see past the edge fit best. If none fits, finds how far to trust them.
    fn fit_edges(&mut self, samples: &[Observed], misfit: &Misfit) {
        // Only the scene's own edges count, not those of a window inside it.
        let past_edge = |sample: &Observed| {
            let [all, inner] = [Edges::Auto, Edges::Trim]
                .map(|rule| sample.lattice.unknown_shares(&sample.own(&self.footprint.clone().with_edges(rule))));
            (all - inner) * (&sample.hsi_valid & sample.lattice.mostly_on_grid()).mapv(f32::from)
        };
        let rims: Vec<_> =
            samples.iter().map(|sample| (sample, past_edge(sample))).filter(|(_, shares)| shares.sum() > 0.1).collect();
        let shares = Array1::from_iter(
            rims.iter().flat_map(|(_, shares)| shares).copied().filter(|&share| share > NEGLIGIBLE_SHARE),
        );
        if shares.len() < FEWEST_ON_RIM {
            return;
        }
        // At each of those pixels, in units of the usual variance.
        let squares = |rule: Edges| {
            let of_sample = |(sample, shares): &(&Observed, Array2<f32>)| {
                let comparison = self.comparison(self.compared(sample, &self.footprint.clone().with_edges(rule)));
                let squares = ((&comparison.blurred - &comparison.seen) / misfit.deviations(&comparison)).pow2();
                gather(&squares, &shares.mapv(|share| share > NEGLIGIBLE_SHARE))
            };
            pooled(&rims, of_sample).mean_axis(Axis(0)).expect("there are bands")
        };
        // The slope of the squared misfit, beyond the usual, against the squared share.
        let excess = |squares: &Array1<f32>| (((squares - 1.0) * shares.pow2()).sum() / shares.powi(4).sum()).max(0.0);
        let trimmed = squares(Edges::Trim);
        let others =
            [Edges::Mirror, Edges::Zero, Edges::Wrap].into_iter().filter(|_| samples[0].lattice.axes().is_some());
        // Among wrong rules one is still the best, so a rule must also gain beyond chance, pixel by pixel.
        let fits = |(_, squares): &(Edges, Array1<f32>)| {
            let gains = trimmed.ln_1p() - squares.ln_1p();
            excess(squares) < EDGE_RULE_MUST_LEAVE * excess(&trimmed)
                && gains.sum() > STANDARD_ERRORS * gains.pow2().sum().sqrt()
        };
        let best =
            others.map(|rule| (rule, squares(rule))).filter(fits).min_by(|a, b| excess(&a.1).total_cmp(&excess(&b.1)));
        let largest = shares.fold(0.0, |most: f32, &share| most.max(share));
        match best {
            Some((rule, _)) => self.footprint = self.footprint.clone().with_edges(rule),
            None if excess(&trimmed) * largest * largest < 1.0 && largest > CLEAR_SHARE => {
                self.footprint = self.footprint.clone().with_edges(Edges::Trim)
            }
            None => self.edge_tolerance = EDGE_SLACK / excess(&trimmed).sqrt(),
        }
    }

    /// Evens out the samples' light if it is clearly uneven, and says whether it was.
    fn even_out(&mut self, samples: &mut [Observed]) -> bool {
        let is_noise = |(band, noise): (&BandFit, Option<f64>)| noise.is_none_or(|noise| band.residual < 2.0 * noise);
        let Some(misfit) = self.misfit.clone() else { return false };
        if self.pixels < 2 * FEWEST_PIXELS || self.bands.iter().zip(self.noise()).all(is_noise) {
            return false;
        }
        let (mut before, mut after, mut lights) = (0.0, 0.0, Vec::new());
        for comparison in self.comparisons(samples) {
            let (light, deviations) = (Illumination::fit(&comparison, &misfit), misfit.deviations(&comparison));
            let left = |blurred: &Array3<f32>| {
                energy(
                    &gather(&((blurred - &comparison.seen) / &deviations), &comparison.among)
                        .mapv(|size| size.abs().min(LARGEST_LIGHT_MISFIT)),
                )
            };
            (before, after) =
                (before + left(&comparison.blurred), after + left(&light.even_coarse(&comparison.blurred)));
            lights.push(light);
        }
        self.uneven_light = (after < EVEN_LIGHT_MUST_LEAVE * before).then_some((misfit, 1.0 - after / before));
        for (sample, light) in samples.iter_mut().zip(lights).filter(|_| self.uneven_light.is_some()) {
            light.even_fine(&mut sample.msi, &sample.lattice.cubic());
        }
        self.uneven_light.is_some()
    }

    /// For each sample, with a margin for a wider blur. The fit's own gains are not used, as conflicts have moved them.
    fn conflicts(&self, samples: &[Observed]) -> Vec<Array2<bool>> {
        let mut comparisons = self.comparisons(samples);
        Comparison::recalibrate(&mut comparisons);
        let misfit = Misfit::fit(&comparisons, &self.noise());
        comparisons
            .iter()
            .map(|comparison| Disagreement::find(comparison, &misfit.tolerances(comparison)).with_margin())
            .collect()
    }
}

/// Takes the coarse pixels that see `blinded` fine ones out of those to fit on, unless that is most of them.
fn leave_out(sample: &mut Observed, blinded: &Array2<bool>) {
    /// Wider than any usual footprint, in coarse pixels.
    const SIGMA: f64 = 0.5;
    let footprints =
        sample.lattice.footprints(&sample.lattice.ratios().map(|ratio| Kernel::gaussian(SIGMA * ratio)).into());
    let clear =
        &sample.hsi_valid & footprints.apply_one(&blinded.mapv(f32::from)).mapv(|share| share < NEGLIGIBLE_SHARE);
    let on_grid = sample.lattice.mostly_on_grid();
    if 2 * count_set(&(&clear & &on_grid)) > count_set(&(&sample.hsi_valid & &on_grid)) {
        sample.hsi_valid = clear;
    }
}
