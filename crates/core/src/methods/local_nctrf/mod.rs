//! NCTRF on overlapping patches, each with a ring and a rank of its own.
//!
//! A patch holds few materials, so a small ring fits it, and the way its bands follow the MSI's may differ from the rest of
//! the scene's. The rings hold the detail above a smooth background, in the HSI's leading components, and are averaged
//! under a sine window. Before that, rings on [groups](groups) of like patches take the noise out of the MSI.

mod groups;
mod patches;
mod prior;
#[cfg(test)]
mod tests;

use super::nctrf::DAMPED;
use super::shared::{SUBSPACE, Subspace, change, chosen, count, require_room};
use super::{Controls, Estimate, Parameter, PatchRanks, SHARPEN, Settings, Solver, Spec, Task};
use crate::linalg::{eigen, energy, flat, mix, to_f32, to_f64};
use crate::parallel::Parallel;
use crate::ring::{CoupledFit, Observations, Ring, spectral_rank};
use crate::scene::{Model, Pair};
use crate::sensor::Moments;
use crate::{Rank, Result, Scene, Stop};
use ndarray::{Array2, Array3, ArrayRef3, Axis, concatenate, s};
use patches::{Patch, Patches};
use prior::Prior;
use std::sync::Arc;

pub const GROUPS: Parameter = Parameter {
    name: "groups",
    help: "1 first takes the MSI's noise out with rings on groups of like patches; 0 leaves that to the rings on patches.",
    ..SHARPEN
};
const PATCH: Parameter =
    count("patch", "A patch's side in fine pixels; 0 takes 24, or two HSI pixels if that is more", 512.0);

pub(super) static SPEC: Spec = Spec {
    name: "local-nctrf",
    label: "Local NCTRF",
    summary: "NCTRF on overlapping patches, each with its own rank: the most accurate of the rings that have no guide.",
    controls: Controls { rank: true, lambda: true, decay: true, ..Controls::NONE },
    parameters: &[GROUPS, PATCH, SUBSPACE],
    iterations: 3,
    tolerance: 1e-4,
    needs_parallel_grids: true,
    start,
};

const USUAL_SIDE: usize = 24;
/// The most spectra that a patch is given.
const MOST_SPECTRA: usize = 8;
/// It is given those whose mean square is this many times the HSI's noise variance. The start has that noise once itself.
const FAINTEST_SPECTRUM: f64 = 2.0;

/// What follows from how much of the MSI's noise the rings on patches have to deal with.
struct Noise {
    /// The share of its variance that is left.
    left: f64,
    /// The decay, in standard deviations of the noise.
    decay: f64,
    /// R2 takes in the spatial singular values whose squares are this many times the noise's along a patch's side.
    faintest_pattern: f64,
}

const AFTER_GROUPS: Noise = Noise { left: 0.02, decay: 0.3, faintest_pattern: 8.0 };
const AS_MEASURED: Noise = Noise { left: 1.0, decay: 7.0, faintest_pattern: 30.0 };

struct Local {
    pair: Arc<Pair>,
    data: Subspace,
    prior: Prior,
    patches: Patches,
    /// One for each patch, row by row.
    rings: Vec<Ring>,
    /// The cube in the components: the background, the rings, and what they leave of the HSI.
    images: Array3<f32>,
    background: Array3<f32>,
    /// The MSI, less the background's.
    msi_detail: Array3<f32>,
    lambda: f64,
    decay: f64,
    rank_reason: Option<String>,
    damped: bool,
}

/// A patch's side in fine pixels, unless it is set.
pub fn patch_side(scene: &Scene) -> usize {
    USUAL_SIDE.max((2.0 * scene.ratio()).ceil() as usize)
}

pub(super) fn automatic_decay(settings: &Settings, model: &Model) -> f64 {
    model.hsi_variance.sqrt() * if settings.is_on(&GROUPS) { AFTER_GROUPS.decay } else { AS_MEASURED.decay }
}

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let &Task { scene, pair, settings, stop } = task;
    let side = chosen(task, &PATCH).unwrap_or(patch_side(scene));
    let patches = Patches::new(pair, side);
    let (data, noise) = match settings.is_on(&GROUPS) {
        true => (Subspace::with_msi(task, &groups::cleaned(pair, stop)?.0), AFTER_GROUPS),
        false => (Subspace::new(task), AS_MEASURED),
    };
    let rank = settings.rank.map(|rank| patches.within_reach(rank));
    let largest = rank.unwrap_or(Rank::new(MOST_SPECTRA, patches.size().1, 1));
    let (components, size) = (data.components(), patches.size());
    let cores = patches.all().count() as f64 * largest.unknowns(size.1, size.0, components) as f64;
    let one_fit = CoupledFit::memory_bytes(largest, size, components) / 4.0;
    require_room(task, 5 * components, 2.0 * cores + 2.0 * one_fit, format!("rank {largest}"))?;

    let prior = Prior::new(&data, noise.left);
    let background = prior::background(&data);
    let images = consistent(&data, mix(&prior.slopes, &data.msi));
    stop.check()?;
    let detail = &images - &background;
    let rings = patches.all().par_map(|patch| {
        first_ring(&patch.of(&detail), largest, rank.is_none().then_some((&noise, data.variance)), settings.seed)
    });
    let rank_reason = match (settings.rank, rank) {
        (None, _) => {
            Some(format!("the largest of {} patches, each with the rank that stands above its noise", rings.len()))
        }
        (asked, rank) => {
            (asked != rank).then(|| format!("a larger R2 adds nothing on a patch of {}×{} pixels", size.1, size.0))
        }
    };
    Ok(Box::new(Local {
        pair: pair.clone(),
        msi_detail: &data.msi - mix(&data.response, &background),
        lambda: settings.lambda,
        decay: settings.decay.unwrap_or(automatic_decay(settings, &pair.model)),
        data,
        prior,
        patches,
        rings,
        images,
        background,
        rank_reason,
        damped: false,
    }))
}

/// The ring of this `rank` that is nearest to a patch's `detail`. Given the noise and its variance, it has only as much of
/// that rank as stands above it.
fn first_ring(detail: &ArrayRef3<f32>, mut rank: Rank, noise: Option<(&Noise, f64)>, seed: u64) -> Ring {
    let (components, rows, cols) = detail.dim();
    let axes = eigen(&Moments::of(&flat(detail)).uncentred());
    if let Some((_, variance)) = noise {
        rank.r1 = axes.values.iter().filter(|&&energy| energy > FAINTEST_SPECTRUM * variance).count().clamp(1, rank.r1);
    }
    let least = noise.map(|(noise, variance)| noise.faintest_pattern * variance * rows.max(cols) as f64);
    let basis = to_f32(&axes.vectors.slice(s![.., ..components.min(rank.r1 * rank.r3)]));
    Ring::of_components(mix(&basis.t(), detail), basis, &axes.values, rank, least, seed)
}

/// `images` with what they leave of the HSI added by kriging, as far as that stands above the noise.
fn consistent(data: &Subspace, images: Array3<f32>) -> Array3<f32> {
    let left = &data.hsi - data.pair.blur.apply(&images);
    let moments = Moments::of(&flat(&left));
    let gains = eigen(&moments.covariance).map(|value| (1.0 - data.variance / value.max(1e-30)).max(0.0));
    let mean = to_f32(&moments.mean).insert_axis(Axis(1)).insert_axis(Axis(2));
    images + data.pair.interpolate.apply(&(mix(&to_f32(&gains), &(left - &mean)) + mean))
}

impl Local {
    /// The fit of one patch's ring, with the rest of the cube held as it is. `left` is what the cube leaves of the HSI.
    fn fit(&self, patch: &Patch, ring: &Ring, left: &Array3<f32>) -> CoupledFit {
        let (blur, msi) = (patch.blur(), patch.of(&self.msi_detail));
        let detail = &patch.of(&self.images) - &patch.of(&self.background);
        let hsi = blur.apply(&detail) + patch.of_coarse(left);
        // The prior enters as further bands of the MSI, in which the detail was measured to be zero.
        let unseen = self.prior.bands(detail.len_of(Axis(1)) * detail.len_of(Axis(2)));
        let response = to_f64(&concatenate![Axis(0), self.data.response, unseen]);
        let mut all = Array3::zeros((response.nrows(), msi.dim().1, msi.dim().2));
        all.slice_mut(s![..msi.dim().0, .., ..]).assign(&msi);
        CoupledFit::to(Observations { hsi, msi: all, blur, response }, ring.clone(), self.lambda, self.decay)
    }

    fn left_of_hsi(&self) -> Array3<f32> {
        &self.data.hsi - self.pair.blur.apply(&self.images)
    }
}

impl Solver for Local {
    fn step(&mut self, stop: &Stop) -> Result<f64> {
        let left = self.left_of_hsi();
        let swept = self.patches.all().zip(&self.rings).par_try_map(|(patch, ring)| {
            let mut fit = self.fit(&patch, ring, &left);
            fit.sweep(stop).map(|()| (fit.ring, fit.damped))
        })?;
        self.damped |= swept.iter().any(|(_, damped)| *damped);
        self.rings = swept.into_iter().map(|(ring, _)| ring).collect();
        let detail = self.patches.averaged(self.images.dim(), |index| {
            let Ring { cores, spectra } = &self.rings[index];
            mix(&to_f32(spectra), &cores.images())
        });
        let images = consistent(&self.data, detail + &self.background);
        Ok(change(&std::mem::replace(&mut self.images, images), &self.images))
    }

    fn estimate(&self) -> Estimate {
        let ranks = || self.rings.iter().map(|ring| ring.cores.rank());
        let most = |size: fn(Rank) -> usize| ranks().map(size).max().unwrap_or(1);
        let (rows, cols) = self.patches.size();
        let spectral = self.rings.iter().map(|ring| spectral_rank(&ring.spectra) as f32).collect();
        let patches = PatchRanks {
            largest: Rank::new(most(|rank| rank.r1), most(|rank| rank.r2), most(|rank| rank.r3)),
            unknowns: ranks().map(|rank| rank.unknowns(cols, rows, self.data.components())).sum(),
            middles: self.patches.middles(),
            spectral: Array2::from_shape_vec(self.patches.counts(), spectral).expect("a ring for each patch"),
        };
        Estimate { patches: Some(patches), ..Estimate::dense(self.data.basis.clone(), self.images.clone()) }
    }

    /// Those of the patch with the most detail.
    fn strengths(&self) -> Option<Vec<f64>> {
        let detail = |(patch, _): &(Patch, _)| energy(&patch.of(&self.msi_detail));
        let (patch, ring) = self.patches.all().zip(&self.rings).max_by(|a, b| detail(a).total_cmp(&detail(b)))?;
        Some(self.fit(&patch, ring, &self.left_of_hsi()).strengths())
    }

    fn rank_reason(&self) -> Option<String> {
        self.rank_reason.clone()
    }

    fn warning(&self) -> Option<String> {
        self.damped.then(|| DAMPED.into())
    }
}
