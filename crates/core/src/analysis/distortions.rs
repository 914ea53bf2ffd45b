//! Quality at full resolution with no reference: the spectral and spatial distortions, and their product HQNR
//! (Alparone and others 2008; Khan, Alparone and Chanussot 2009; Aiazzi and others 2014).

use super::quality_index::{BLOCK_SIDE, q, q2n};
use crate::cube::Raster;
use crate::linalg::to_f32;
use crate::scene::per_band;
use crate::sensor::Moments;
use crate::{Error, Result, Scene, Stop};
use ndarray::{Axis, concatenate, s};
use serde::{Deserialize, Serialize};

/// On the HSI's grid a block covers the same ground as on the MSI's, but has at least this many pixels a side.
const LEAST_COARSE_SIDE: usize = 4;

/// How far a result departs from the two measured images, at full resolution.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Distortions {
    /// D_λ: 1 less the Q2n of the result, seen through the HSI's footprints, against the HSI. 0 is best.
    pub spectral: f64,
    /// D_s: the mean over bands of how much Q between the band and the MSI band most like it differs between the two
    /// resolutions. 0 is best.
    pub spatial: f64,
}

impl Distortions {
    /// `(1 − D_λ)·(1 − D_s)`; 1 is best.
    pub fn hqnr(&self) -> f64 {
        (1.0 - self.spectral) * (1.0 - self.spatial)
    }
}

impl Scene {
    /// Of a result of a scene that is small enough to be fused in one piece.
    pub(super) fn distortions(&self, fused: &dyn Raster, stop: &Stop) -> Result<Distortions> {
        let (whole, model) = (self.header().whole(), &self.survey.model);
        let pair =
            self.pair(whole)?.ok_or_else(|| Error::invalid("the two images have no pixel with data in common here"))?;
        let spectral = 1.0 - q2n(&pair.measured, &self.through_footprints(fused, &model.bands, stop)?, BLOCK_SIDE);

        // The MSI as the HSI's sensor would give those bands, since Q compares brightness and contrast too.
        let units = to_f32(&model.response).dot(&model.hsi_scales);
        let used: Vec<usize> = (0..units.len()).filter(|&band| units[band] > 0.0).collect();
        let sharp = pair.msi.select(Axis(0), &used) / per_band(&units.select(Axis(0), &used));
        let blurred = pair.blur.apply(&sharp);
        let covariance = Moments::of(&pair.usable_pixels(&concatenate![Axis(0), blurred, pair.hsi])).covariance;
        let coarse_side = ((BLOCK_SIDE as f64 / self.ratio()).round() as usize).max(LEAST_COARSE_SIDE);
        let mut changes = Vec::new();
        for (index, &band) in model.bands.iter().enumerate() {
            stop.check()?;
            let likeness = |own: &usize| covariance[[*own, used.len() + index]] / covariance[[*own; 2]].sqrt();
            let Some(own) = (0..used.len()).max_by(|a, b| likeness(a).total_cmp(&likeness(b))) else { break };
            let fine = q(&fused.read_bands(whole, &[band])?, &sharp.slice(s![own..=own, .., ..]), BLOCK_SIDE);
            let coarse =
                q(&pair.measured.slice(s![index..=index, .., ..]), &blurred.slice(s![own..=own, .., ..]), coarse_side);
            changes.push((fine - coarse).abs());
        }
        Ok(Distortions {
            spectral,
            spatial: super::measures::mean(changes.into_iter().filter(|change| change.is_finite())),
        })
    }
}
