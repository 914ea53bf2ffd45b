//! The check at reduced resolution (Wald, Ranchin and Mangolini 1997), for pairs that have no reference.

pub(crate) mod check;

use crate::cube::{Header, Raster};
use crate::run::TILE_SIDE;
use crate::scene::LARGEST_WHOLE_SIDE;
use crate::{
    Blur, Cube, Degradation, Error, Loading, Rank, Result, Scene, SceneOptions, Settings, Stop, Window, simulate,
};
use ndarray::Axis;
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
        self.reduced_until(&Stop::default())
    }

    /// The same, unless it is stopped.
    pub fn reduced_until(&self, stop: &Stop) -> Result<Self> {
        let aligned = self.aligned.part(self.middle((LARGEST_SIDE * self.ratio()).min(LARGEST_FINE_SIDE) as usize));
        let (coarse, footprint) = (aligned.measured.header(), aligned.own(&self.survey.model.footprint));
        let kernels = footprint.kernels;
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
        let measured = aligned.lattice.dimming(&footprint).iter().fold(measured, |values, shares| values / shares);
        let reference = Cube::from_parts(bare(coarse), measured).load(window)?;
        let blur = match kernels.iter().all(|kernel| kernel.sigma < MOST_SIGMA_OF_BOX * kernel.box_width) {
            true => Blur::Footprint,
            false => Blur::Gaussian((kernels[0].fwhm() * kernels[1].fwhm()).sqrt() * ratio as f64 / self.ratio()),
        };
        let (hsi, _) = simulate(&reference, &Degradation { ratio, blur, ..Degradation::default() })?;
        stop.check()?;
        let good = aligned.msi.header().good_bands();
        let mut sharp = aligned.msi.read(aligned.header.whole())?;
        let straight = self.survey.model.straightened(sharp.select(Axis(0), &good));
        good.iter()
            .zip(straight.outer_iter())
            .for_each(|(&band, image)| sharp.index_axis_mut(Axis(0), band).assign(&image));
        let values = aligned.lattice.footprints(&footprint).apply_around_holes(&sharp) + &off_grid;
        let msi = Cube::from_parts(
            Header { width: coarse.width, height: coarse.height, ..bare(aligned.msi.header()) },
            values,
        )
        .load(window)?;
        let options = SceneOptions {
            blur,
            response: self.options.response.clone(),
            conflicts: self.options.conflicts,
            without: self.options.without.clone(),
            ..SceneOptions::default()
        };
        let mut reduced = Self::of_exact(
            Arc::new(hsi),
            Arc::new(msi),
            Some(Arc::new(reference)),
            &options,
            &Loading { stop: stop.clone(), ..Loading::new(self.host) },
        )?;
        reduced.side_share = self.side_share * reduced.tile_side() / self.tile_side();
        Ok(reduced)
    }

    /// Settings for the full scene as they suit this reduced one. R2 shrinks with the side of a tile, or a smaller image
    /// would not feel it.
    pub fn in_proportion(&self, settings: &Settings) -> Settings {
        let rank = settings.rank.map(|rank| Rank { r2: (rank.r2 as f64 * self.side_share).ceil() as usize, ..rank });
        Settings { rank, ..settings.clone() }
    }

    fn is_one_tile(&self) -> bool {
        self.width().max(self.height()) <= LARGEST_WHOLE_SIDE
    }

    fn tile_side(&self) -> f64 {
        (self.middle(if self.is_one_tile() { LARGEST_WHOLE_SIDE } else { TILE_SIDE }).pixels() as f64).sqrt()
    }

    /// A tile in the middle of the scene; `None` if all of it is one.
    pub(super) fn one_tile(&self) -> Result<Option<Self>> {
        (!self.is_one_tile()).then(|| self.part(self.middle(TILE_SIDE))).transpose()
    }
}
