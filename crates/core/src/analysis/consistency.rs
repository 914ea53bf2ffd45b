//! The consistency property of Wald's protocol: what the two sensors would measure of a fused cube. Without a
//! reference, that is all there is to check it against.

use super::{Assessment, assess};
use crate::cube::Raster;
use crate::sensor::BandShifts;
use crate::{Cube, Result, Scene, Stop};
use ndarray::{Array2, Array3, Axis, s};

/// A cube is read in groups of bands of about this many values, between which the work can be stopped.
const VALUES_AT_ONCE: usize = 2 << 20;

impl Scene {
    /// The given bands of `fused` through the HSI's footprints, on the grid that the HSI is shown on.
    pub fn simulate_hsi(&self, fused: &dyn Raster, bands: &[usize]) -> Result<Array3<f32>> {
        self.through_footprints(fused, bands, &Stop::default()).map(|coarse| self.on_display_grid(coarse))
    }

    /// The same on the HSI's own grid. Pixels that lie largely outside the cube are nodata.
    pub(super) fn through_footprints(&self, fused: &dyn Raster, bands: &[usize], stop: &Stop) -> Result<Array3<f32>> {
        let (aligned, whole, footprint) =
            (&self.aligned, self.header().whole(), &self.aligned.own(&self.survey.model.footprint));
        let (rows, cols) = aligned.lattice.coarse();
        let (mut coarse, at_once) =
            (Array3::zeros((bands.len(), rows, cols)), (VALUES_AT_ONCE / whole.pixels()).max(1));
        let offset = |band: &usize| {
            aligned.detectors.iter().find(|other| other.bands.contains(band)).map_or([0.0; 2], |other| other.offset)
        };
        let mut images = coarse.outer_iter_mut();
        for of_detector in bands.chunk_by(|a, b| offset(a) == offset(b)) {
            let footprints = aligned.lattice.offset(offset(&of_detector[0])).footprints(footprint);
            for bands in of_detector.chunks(at_once) {
                stop.check()?;
                let blurred = footprints.apply_around_holes(&fused.read_bands(whole, bands)?);
                blurred.outer_iter().zip(&mut images).for_each(|(blurred, mut image)| image.assign(&blurred));
            }
        }
        aligned.lattice.dimming(footprint).inspect(|shares| coarse *= shares);
        let on_grid = aligned.lattice.centred(footprint).mostly_on_grid();
        if on_grid.iter().any(|&on_grid| on_grid) {
            coarse.zip_mut_with(&on_grid, |value, &on_grid| *value = if on_grid { *value } else { f32::NAN });
        }
        Ok(coarse)
    }

    /// Images on the HSI's own grid, on the one that it is shown on.
    fn on_display_grid(&self, coarse: Array3<f32>) -> Array3<f32> {
        if self.aligned.lattice.axes().is_some() { coarse } else { self.aligned.lattice.enlarge(&coarse) }
    }

    /// `fused` as the MSI band at `index` of the sensor fit would see it.
    pub fn simulate_msi(&self, fused: &dyn Raster, index: usize) -> Result<Array2<f32>> {
        let (sensors, whole) = (self.sensors(), self.header().whole());
        let weights = sensors.response.row(index);
        let seen: Vec<usize> = (0..weights.len()).filter(|&band| weights[band] != 0.0).collect();
        let mut image = Array2::from_elem((whole.height, whole.width), sensors.offsets[index] as f32);
        for bands in seen.chunks((VALUES_AT_ONCE / whole.pixels()).max(1)) {
            let values = fused.read_bands(whole, bands)?;
            bands.iter().enumerate().for_each(|(at, &band)| {
                image.scaled_add((sensors.gains[index] * weights[band]) as f32, &values.slice(s![at, .., ..]))
            });
        }
        let shift = BandShifts(vec![sensors.band_shifts[index]]).inverse();
        let image = shift.undo(image.insert_axis(Axis(0))).index_axis_move(Axis(0), 0);
        Ok(self.survey.model.tone.inverse().linear(image))
    }

    /// Against the reference or, without one, of the blurred cube against the HSI.
    pub fn assess_accuracy_or_consistency(&self, fused: &dyn Raster, stop: &Stop) -> Result<Assessment> {
        if let Some(assessment) = self.assess(fused, stop)? {
            return Ok(assessment);
        }
        let hsi = &self.aligned.measured;
        let blurred = self.through_footprints(fused, &(0..hsi.header().bands.len()).collect::<Vec<_>>(), stop)?;
        let mut assessment = assess(&**hsi, &Cube::from_parts(hsi.header().clone(), blurred), 1.0, None, stop)?;
        for map in [&mut assessment.rmse_map, &mut assessment.sam_map] {
            *map = self.on_display_grid(std::mem::take(map).insert_axis(Axis(0))).index_axis_move(Axis(0), 0);
        }
        Ok(assessment)
    }
}
