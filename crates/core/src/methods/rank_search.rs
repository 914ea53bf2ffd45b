//! Choosing the rank of CTRF and NCTRF without a reference.
//!
//! The residuals cannot choose, since they fall as the rank grows. The guide is made in another way and is much
//! closer to the truth than any of these rings, so it stands in for the reference: short trial fits climb a grid of
//! ranks towards the one whose cube is closest to it.

use super::Estimate;
use super::nctrf::automatic_decay;
use crate::guide::{Guide, guide};
use crate::linalg::{cross, flat, product, to_f64};
use crate::parallel::Parallel;
use crate::ring::{CoupledFit, Ring};
use crate::scene::{Pair, Scene};
use crate::{Rank, Result, Stop};
use ndarray::{Array2, Axis};
use std::sync::Arc;

/// The values of `[R1, R3]` on the grid.
const SPECTRAL: [[usize; 2]; 7] = [[2, 1], [2, 2], [3, 2], [3, 3], [4, 4], [5, 5], [6, 6]];
/// The values of R2 on the grid, as shares of the image's side.
const SPATIAL: [f64; 8] = [0.09, 0.15, 0.24, 0.38, 0.6, 0.95, 1.5, 2.2];
/// The largest `R1·R2` tried; time grows with its cube.
const LARGEST_SYSTEM: usize = 1100;
const TRIAL_SWEEPS: usize = 4;
/// A larger ring must be this much closer, in decibels, to be worth its cost.
const WORTHWHILE_DB: f64 = 0.02;

pub(super) struct RankChoice {
    pub rank: Rank,
    pub reason: String,
}

/// The scene's automatic rank. It is found on the first window that asks, and kept.
pub(super) fn automatic_rank(scene: &Scene, pair: &Arc<Pair>, stop: &Stop) -> Result<Arc<RankChoice>> {
    scene.memos.get_or_make(|| {
        let pair = &pair.parallel()?;
        let guide = guide(&scene.survey, pair, stop)?;
        let side = (pair.valid.len() as f64).sqrt();
        let rank_at = |[spectral, spatial]: [usize; 2]| {
            let [r1, r3] = *SPECTRAL.get(spectral)?;
            let r2 = (SPATIAL.get(spatial)? * side).ceil() as usize;
            (r1 * r2 <= LARGEST_SYSTEM).then_some(Rank { r1, r2, r3 })
        };
        let trial = |place: [usize; 2], rank: Rank| {
            let mut fit = CoupledFit::new(pair, Ring::start(pair, rank, 1.0, 0), 0.0, automatic_decay(&pair.model));
            (0..TRIAL_SWEEPS).try_for_each(|_| fit.sweep(stop))?;
            Ok((
                place,
                rank,
                distance_db(&Estimate::of_ring(&fit.ring), &guide) + WORTHWHILE_DB * (place[0] + place[1]) as f64,
            ))
        };
        let mut tried: Vec<([usize; 2], Rank, f64)> = Vec::new();
        let mut centre = [1, (0..=4).rev().find(|&spatial| rank_at([1, spatial]).is_some()).unwrap_or(0)];
        loop {
            let moves = [[0, 0], [0, 1], [1, 0], [0, -1], [-1, 0], [2, 0], [1, 1]];
            let places = moves.map(|step: [isize; 2]| [0, 1].map(|axis| centre[axis].wrapping_add_signed(step[axis])));
            let new: Vec<_> = places
                .into_iter()
                .filter(|place| tried.iter().all(|done| done.0 != *place))
                .filter_map(|place| Some((place, rank_at(place)?)))
                .collect();
            tried.extend(new.into_iter().par_try_map(|(place, rank)| trial(place, rank))?);
            match tried.iter().min_by(|a, b| a.2.total_cmp(&b.2)) {
                Some(&(place, ..)) if place != centre => centre = place,
                best => {
                    let rank = best.map_or(Rank::new(2, LARGEST_SYSTEM / 2, 2), |best| best.1);
                    return Ok(RankChoice {
                        rank,
                        reason: format!(
                            "of {} ranks tried, the closest to an independent estimate (the guide)",
                            tried.len()
                        ),
                    });
                }
            }
        }
    })
}

/// The mean over bands of the squared distance to the guide, in decibels, from Gram matrices alone.
pub(crate) fn distance_db(estimate: &Estimate, guide: &Guide) -> f64 {
    let (images, spectra, basis) = (estimate.formed_images(), to_f64(&estimate.spectra), to_f64(&guide.cube.basis));
    let (ours, theirs) = (flat(&images), flat(&guide.cube.images));
    let between =
        |left: &Array2<f64>, gram: Array2<f64>, right: &Array2<f64>| (product(left, &gram) * right).sum_axis(Axis(1));
    let distances = between(&spectra, cross(&ours, &ours), &spectra) + between(&basis, cross(&theirs, &theirs), &basis)
        - 2.0 * between(&spectra, cross(&ours, &theirs), &basis);
    // The guide has an error of its own, so bands that are all but equal to it must not rule the mean.
    let floor = 0.5 * distances.mean().unwrap_or(0.0).max(1e-30);
    distances.mapv(|distance| 10.0 * (distance.max(0.0) + floor).log10()).mean().unwrap_or(0.0)
}
