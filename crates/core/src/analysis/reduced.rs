//! The check at reduced resolution (Wald, Ranchin and Mangolini 1997), for pairs that have no reference.

pub(crate) mod check;

use crate::cube::{Header, Raster};
use crate::{Blur, Cube, Degradation, Error, Loading, Result, Scene, SceneOptions, Window, simulate};
use std::sync::Arc;

/// The check uses at most this many of the HSI's pixels a side, from the middle of the scene.
const LARGEST_SIDE: f64 = 256.0;
const FEWEST_COARSE_PIXELS_A_SIDE: usize = 6;
/// The most MSI pixels a side that are reduced.
const LARGEST_FINE_SIDE: f64 = 2048.0;
/// A kernel counts as a plain box if its Gaussian's deviation is less than this share of its width.
const MOST_SIGMA_OF_BOX: f64 = 0.1;

impl Scene {
    /// The same problem one scale down: both images are degraded, and the HSI becomes the reference. Scores on it
    /// are a guide to those at full resolution, but the HSI's own noise counts against every method.
    pub fn reduced(&self) -> Result<Self> {
        let aligned = self.aligned.part(self.middle((LARGEST_SIDE * self.ratio()).min(LARGEST_FINE_SIDE) as usize));
        let (coarse, kernels) = (aligned.measured.header(), self.survey.model.kernels);
        let ratio =
            (self.ratio().round() as usize).max(2).min(coarse.width.min(coarse.height) / FEWEST_COARSE_PIXELS_A_SIDE);
        if ratio < 2 {
            return Err(Error::invalid(format!(
                "{} has too few pixels to be checked at reduced resolution",
                coarse.name
            )));
        }
        let window =
            Window { col: 0, row: 0, width: coarse.width / ratio * ratio, height: coarse.height / ratio * ratio };
        let bare = |header: &Header| Header { georef: None, geolocation: None, warnings: Vec::new(), ..header.clone() };
        // Pixels that lie off the MSI have nothing to be compared with.
        let off_grid = aligned.lattice.mostly_on_grid().mapv(|held| if held { 0.0 } else { f32::NAN });
        let measured = aligned.repaired.as_ref().unwrap_or(&aligned.measured).read(coarse.whole())? + &off_grid;
        let reference = Cube::from_parts(bare(coarse), measured).load(window)?;
        let blur = match kernels.iter().all(|kernel| kernel.sigma < MOST_SIGMA_OF_BOX * kernel.box_width) {
            true => Blur::Footprint,
            false => Blur::Gaussian((kernels[0].fwhm() * kernels[1].fwhm()).sqrt() * ratio as f64 / self.ratio()),
        };
        let (hsi, _) = simulate(&reference, &Degradation { ratio, blur, ..Degradation::default() })?;
        let sharp = self.survey.model.tone.linear(aligned.msi.read(aligned.header.whole())?);
        let values = aligned.lattice.footprints(&kernels).apply_around_holes(&sharp) + &off_grid;
        let msi = Cube::from_parts(
            Header { width: coarse.width, height: coarse.height, ..bare(aligned.msi.header()) },
            values,
        )
        .load(window)?;
        let options = SceneOptions {
            blur,
            response: self.options.response.clone(),
            conflicts: self.options.conflicts,
            ..SceneOptions::default()
        };
        Self::of_exact(Arc::new(hsi), Arc::new(msi), Some(Arc::new(reference)), &options, &Loading::new(self.host))
    }
}
