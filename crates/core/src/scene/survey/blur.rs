//! Estimating the blur and its edge rule, or checking those that were given against the data.

use super::HsiStatistics;
use super::fit::Given;
use crate::geometry::GridMap;
use crate::linalg::{median, product, to_f32};
use crate::scene::pair::{count_set, gather, indices, pooled};
use crate::scene::{Aligned, Observed, Step};
use crate::sensor::{BandShifts, BlurFit, BlurSample, Edges, Footprint, Kernel, Tone};
use crate::{Register, Result, Stop};
use ndarray::{Array2, Axis, s};

/// With fewer coarse pixels than this, an estimated blur would be worse than the pixel's footprint.
const FEWEST_PIXELS_FOR_BLUR: usize = 36;
/// A given blur is reported if it leaves this many times the misfit of the estimated one.
const DISAGREEMENT: f64 = 2.0;
/// How far a kernel may reach, in coarse pixels, and how many pixels must lie that far inside the MSI for that.
const REACHES: [(f64, usize); 2] = [(2.5, 140), (1.5, 64)];
/// Registration may have moved the HSI's pixels towards the edge by this share of one.
const REACH_SLACK: f64 = 0.45;
/// The most HSI pixels, and the precision in such pixels, for checking a given blur.
const CHECK_EFFORT: (usize, f64) = (1200, 0.05);
/// The same for estimating one.
const ESTIMATE_EFFORT: (usize, f64) = (12_000, 0.005);
/// The blur is fitted with at most one of the HSI's components for this many pixels.
const PIXELS_PER_COMPONENT: usize = 6;
/// The outer pixels of a small HSI join the fit unless they make its residual this many times that of the inner ones.
const RIM_MAY_ADD: f64 = 1.5;
/// The largest shift of the blur, in HSI pixels: if the HSI is too small for registration, if that found no match, as when
/// pixels were picked with no blur, and if it placed the HSI.
const LARGEST_SHIFTS: [f64; 3] = [3.0, 0.6, 0.3];

/// The samples as the blur is fitted on them, and the best box under a Gaussian.
pub(super) struct BlurSurvey<'a> {
    windows: Vec<BlurSample>,
    components: Array2<f32>,
    noise: (f64, &'a [f64]),
    /// The windows' fine pixels to one of the MSI's.
    scales: [f64; 2],
    reach: f64,
    simple: Footprint,
    /// The edge rule, if a small HSI clearly asks for one.
    pub edges: Option<Edges>,
}

impl<'a> BlurSurvey<'a> {
    /// `None` if the HSI has too few pixels.
    ///
    /// The blur is fitted away from the edge. A small HSI has few pixels there or none, so the edge rule is then sought
    /// together with the blur, on all of them.
    pub fn new(given: &Given, samples: &[Observed], hsi: &HsiStatistics, msi_variances: &'a [f64]) -> Option<Self> {
        let (aligned, is_given) = (given.aligned, given.footprint.is_some());
        let ratios = aligned.lattice.ratios();
        let (most_pixels, precision) = if is_given { CHECK_EFFORT } else { ESTIMATE_EFFORT };
        let side = ((most_pixels / samples.len()) as f64).sqrt().max(12.0) as usize;
        let usable = |sample: &Observed, reach: f64| {
            sample.usable(&sample.lattice.footprints(&ratios.map(Kernel::boxcar).into()))
                & sample.lattice.inside(reach - REACH_SLACK)
        };
        let largest_shift = match (aligned.freedom, is_given, aligned.evidence) {
            (Register::None, false, _) => 0.0,
            (Register::None, true, _) | (_, _, None) => LARGEST_SHIFTS[0],
            (_, _, Some(evidence)) if !evidence.is_convincing() => LARGEST_SHIFTS[1],
            _ => LARGEST_SHIFTS[2],
        };
        let inside = |reach: f64| {
            let (windows, spectra): (Vec<_>, Vec<_>) =
                samples.iter().map(|sample| middle(sample, usable(sample, reach), side, ratios)).unzip();
            let spectra =
                Some(pooled(&spectra, Array2::clone)).filter(|spectra| spectra.ncols() >= FEWEST_PIXELS_FOR_BLUR)?;
            let count = (hsi.components + 2).min(spectra.ncols() / PIXELS_PER_COMPONENT).min(spectra.nrows());
            let components = product(&to_f32(&(&hsi.axes.vectors.slice(s![.., ..count]).t() * &hsi.scales)), &spectra);
            let scales = [0, 1].map(|axis| windows[0].axes[axis].ratio / ratios[axis]);
            let (noise, simple) = ((hsi.variance, msi_variances), ratios.map(Kernel::boxcar).into());
            Some(Self { windows, components, noise, scales, reach, simple, edges: None })
        };
        let fitted =
            |survey: Self, edges| Self { simple: survey.fit().best(precision, largest_shift, edges), ..survey };
        let has_room = |&(reach, fewest): &(f64, usize)| {
            samples.iter().map(|sample| count_set(&usable(sample, reach))).sum::<usize>() >= fewest
        };
        let reach = REACHES.into_iter().find(has_room).map_or(0.0, |(reach, _)| reach);
        let inner = fitted(inside(reach)?, Edges::Auto);
        let is_whole = matches!(samples, [only] if only.place[0] == only.place[1]
            && only.lattice.axes().is_some_and(|axes| axes.iter().all(|axis| axis.coarse <= side)));
        if reach == REACHES[0].0 || is_given || !is_whole || !given.options.takes(Step::Edges) {
            return Some(inner);
        }
        let Some(all) = inside(0.0) else { return Some(inner) };
        let (rule, is_clear) = match given.options.edges {
            Edges::Auto => all.fit().best_rule(largest_shift),
            rule => (rule, true),
        };
        let all = fitted(Self { reach: REACHES[0].0, edges: is_clear.then_some(rule), ..all }, rule);
        let [with_rim, without] = [&all, &inner].map(|survey| survey.fit().log_residual(&survey.simple));
        Some(if with_rim < without + RIM_MAY_ADD.ln() { all } else { inner })
    }

    fn fit(&self) -> BlurFit<'_> {
        BlurFit::new(&self.windows, &self.components, self.noise.0, self.noise.1)
    }

    pub fn simple(&self) -> Footprint {
        self.simple.scaled(self.scales.map(f64::recip))
    }

    /// A kernel of any shape, if the data ask for one.
    pub fn free(&self, stop: &Stop) -> Result<Option<Footprint>> {
        let found = if self.reach > 0.0 { self.fit().free_kernel(&self.simple, self.reach, stop)? } else { None };
        Ok(found.map(|footprint| footprint.scaled(self.scales.map(f64::recip))))
    }

    /// `peak` is the value that the curve leaves as it is.
    pub fn tone(&self, peak: f32) -> Tone {
        self.fit().tone(&self.simple, peak)
    }

    pub fn band_shifts(&self, aligned: &Aligned) -> BandShifts {
        let on_msi = |shift: [f64; 2]| {
            aligned.lattice.overall().step([0, 1].map(|axis| shift[axis] / self.windows[0].axes[axis].ratio))
        };
        BandShifts(self.fit().band_shifts(&self.simple).0.into_iter().map(on_msi).collect())
    }

    /// A warning, if the data speak against a `given` blur.
    pub fn objection(&self, given: &Footprint) -> Option<String> {
        let [down, across] = self.simple().kernels;
        let shape = if across.box_width > 12f64.sqrt() * across.sigma { "box" } else { "Gaussian" };
        (self.fit().excess(&given.scaled(self.scales), &self.simple) > DISAGREEMENT).then(|| {
            format!(
                "the given blur disagrees with the data, which suggest a {shape} of {:.1} by {:.1} fine pixels (FWHM) and a shift of \
                 {:+.1} across and {:+.1} down; try estimating it",
                across.fwhm(), down.fwhm(), across.shift, down.shift
            )
        })
    }
}

/// Up to `side` coarse pixels a side around the middle of the `usable` ones, and the spectra of those.
/// The MSI keeps a margin, so that a wide or shifted kernel still finds its pixels. Under a mesh it is sampled along the
/// HSI's own rows and columns, where the blur is separable.
fn middle(sample: &Observed, usable: Array2<bool>, side: usize, ratios: [f64; 2]) -> (BlurSample, Array2<f32>) {
    const MARGIN: usize = 3;
    let [rows, cols] = [0, 1].map(|axis| {
        let set = usable.indexed_iter().filter(|(_, usable)| **usable);
        let (centre, size) =
            (median(set.map(|((row, col), _)| [row, col][axis] as f64)) as usize, usable.len_of(Axis(axis)));
        let start = centre.saturating_sub(side / 2).min(size.saturating_sub(side));
        start..size.min(start + side)
    });
    let (usable, coarse) = (usable.slice(s![rows.clone(), cols.clone()]), [rows.clone(), cols.clone()]);
    let (axes, msi) = match sample.lattice.axes() {
        Some(axes) => {
            let fine = [0, 1].map(|index| {
                let edge =
                    |coarse: f64| ((axes[index].origin + coarse * axes[index].ratio) as usize).min(axes[index].fine);
                let start = edge(coarse[index].start as f64 - MARGIN as f64).min(axes[index].fine - 1);
                start..edge((coarse[index].end + MARGIN) as f64).max(start + 1)
            });
            let msi = sample.msi.slice(s![.., fine[0].clone(), fine[1].clone()]).as_standard_layout().into_owned();
            ([0, 1].map(|index| axes[index].cut(coarse[index].clone(), fine[index].clone())), msi)
        }
        None => {
            let axes = [0, 1].map(|index| {
                let (ratio, coarse) = ((ratios[index] - 0.1).ceil() as usize, coarse[index].len());
                crate::sensor::Axis {
                    fine: (coarse + 2 * MARGIN) * ratio,
                    coarse,
                    origin: (MARGIN * ratio) as f64,
                    ratio: ratio as f64,
                }
            });
            let (fine, own) = (sample.lattice.fine(), (axes[0].fine, axes[1].fine));
            let place = |(row, col)| {
                sample
                    .lattice
                    .to_fine([rows.start as f64 + axes[0].position(row), cols.start as f64 + axes[1].position(col)])
            };
            (axes, GridMap::cubic_at(&Array2::from_shape_fn(own, place), fine).apply(&sample.msi))
        }
    };
    (BlurSample { axes, msi, usable: indices(&usable) }, gather(&sample.hsi.slice(s![.., rows, cols]), &usable))
}
