//! Scoring a ring without a reference, on data that it was not fitted to.
//!
//! Some whole rows and columns of the HSI are held out, which keeps the full grid that the ring's updates need; they
//! test what the ring makes of the bands that the MSI lacks. One MSI band is held out too; it tests the fine detail,
//! and whether the ring fits noise. Neither sees fine detail in the bands that the MSI lacks, where a ring with too
//! much freedom makes up a grid of noise; its distance from the guide does.

use crate::guide::Guide;
use crate::linalg::{cross, flat, inverse, product, to_f32, to_f64};
use crate::methods::Estimate;
use crate::run::{Squares, blurred};
use crate::scene::{Pair, gather};
use crate::sensor::Moments;
use crate::{Error, Result};
use ndarray::{Array2, Axis, s};
use std::sync::Arc;

/// One in this many of the HSI's rows, and of its columns, is held out.
const HOLD_OUT_EVERY: usize = 6;
/// With fewer MSI bands, the loss of one would change the problem too much.
const FEWEST_BANDS_TO_SPARE_ONE: usize = 3;
/// A noise variance that takes all weight from a band.
const ENDLESS_VARIANCE: f64 = 1e9;
/// Only an MSI band whose response sums to more than this, so that it has nearly full weight, is held out.
const LEAST_RESPONSE: f64 = 0.9;

pub(super) struct HeldOut {
    pub training: Arc<Pair>,
    scored: Array2<bool>,
    msi_band: Option<usize>,
}

impl HeldOut {
    pub fn new(pair: &Pair) -> Result<Self> {
        let held = |index: usize| index % HOLD_OUT_EVERY == HOLD_OUT_EVERY / 2;
        let scored =
            ndarray::Zip::indexed(&pair.usable).map_collect(|(row, col), &usable| usable && (held(row) || held(col)));
        let (mut model, msi_band) = (pair.model.clone(), most_redundant_band(pair));
        if let Some(band) = msi_band {
            // With no response and endless noise, neither the ring nor its start takes anything from the band.
            // A guide still does, but it is the same for every cell.
            let model = Arc::make_mut(&mut model);
            model.response.row_mut(band).fill(0.0);
            model.msi_variances[band] = ENDLESS_VARIANCE;
        }
        let training = pair.holding_out(held, model)?;
        match [&scored, &training.usable].iter().all(|mask| mask.iter().any(|&set| set)) {
            true => Ok(Self { training: Arc::new(training), scored, msi_band }),
            false => Err(Error::invalid("the HSI has too few pixels to hold some out; give a reference")),
        }
    }

    /// The root of the mean of the two held-out mean squared errors, in the HSI's units. `pair` is the whole one.
    pub fn rmse(&self, estimate: &Estimate, pair: &Pair) -> Option<f64> {
        let (estimate, model) = (estimate.densified(), &pair.model);
        let coarse =
            Squares::between(&blurred(&estimate, &pair.blur), &pair.hsi, &model.hsi_scales, &self.scored).rmse()?;
        let Some(band) = self.msi_band else { return Some(coarse) };
        let weights = to_f32(&model.response.slice(s![band..=band, ..]));
        let seen = estimate.mixed(&weights, pair.window.within(&pair.window));
        let sharp = Squares::between(
            &seen,
            &pair.msi.slice(s![band..=band, .., ..]),
            &weights.dot(&model.hsi_scales),
            &pair.valid,
        )
        .rmse()?;
        Some(coarse.hypot(sharp) / std::f64::consts::SQRT_2)
    }
}

/// The RMSE between a ring and the guide in the HSI's units, from Gram matrices alone. Negative values count in full.
pub(super) fn guide_rmse(ring: &Estimate, guide: &Guide, pair: &Pair) -> Option<f64> {
    let (ours, theirs) = (gather(&ring.formed_images(), &pair.valid), gather(&guide.cube.images, &pair.valid));
    let scales = to_f64(&pair.model.hsi_scales).insert_axis(Axis(1));
    let (spectra, basis) = (to_f64(&ring.spectra) / &scales, to_f64(&guide.cube.basis) / &scales);
    let between = |left: &Array2<f64>, gram: Array2<f64>, right: &Array2<f64>| (product(left, &gram) * right).sum();
    let squares = between(&spectra, cross(&ours, &ours), &spectra) + between(&basis, cross(&theirs, &theirs), &basis)
        - 2.0 * between(&spectra, cross(&ours, &theirs), &basis);
    Some((squares.max(0.0) / (ours.ncols() * scales.len()) as f64).sqrt()).filter(|rmse| rmse.is_finite())
}

/// The band that the others predict best once it is blurred, where its own noise hardly counts.
fn most_redundant_band(pair: &Pair) -> Option<usize> {
    let precision = inverse(&Moments::of(&flat(&pair.blur.apply(&pair.msi))).covariance);
    let seen: Vec<usize> =
        (0..precision.nrows()).filter(|&band| pair.model.response.row(band).sum() > LEAST_RESPONSE).collect();
    seen.iter()
        .copied()
        .max_by(|&a, &b| precision[[a, a]].total_cmp(&precision[[b, b]]))
        .filter(|_| seen.len() >= FEWEST_BANDS_TO_SPARE_ONE)
}

#[cfg(test)]
mod tests {
    use crate::testing::{landscape, scene_of};
    use crate::{Stop, Sweep, SweepCell};

    #[test]
    fn it_picks_a_good_rank_where_the_residual_picks_the_largest() {
        let scene = scene_of(landscape(72, 72), Some(20.0));
        let sweep =
            Sweep { r1_r3: vec![[2, 2], [5, 5]], r2: vec![4, 30, 120], hold_out: true, ..Sweep::for_scene(&scene) };
        let cells = scene.sweep(&sweep, &Stop::default(), |_| ()).unwrap();
        let best = |by: fn(&SweepCell) -> f64| cells.iter().min_by(|a, b| by(a).total_cmp(&by(b))).unwrap();
        assert_eq!(best(|cell| cell.msi_rmse).rank.r2, 120);
        assert!(best(|cell| cell.held_out_rmse.unwrap()).error() < 1.05 * best(SweepCell::error).error());
    }

    #[test]
    fn the_distance_from_the_guide_shows_a_ring_that_makes_up_detail() {
        let (scene, stop) = (scene_of(landscape(48, 48), Some(20.0)), Stop::default());
        let mut sweep = Sweep { r1_r3: vec![[3, 3]], r2: vec![8, 60], hold_out: true, ..Sweep::for_scene(&scene) };
        sweep.settings.decay = Some(0.0);
        let cells = scene.try_cells(&sweep.cells(), true, true, &stop, &|_, _, _| ()).unwrap();
        assert!(cells[1].msi_rmse < cells[0].msi_rmse && cells[1].error() > 1.2 * cells[0].error(), "{cells:?}");
        assert!(cells[1].guide_rmse.unwrap() > 1.2 * cells[0].guide_rmse.unwrap(), "{cells:?}");
    }
}
