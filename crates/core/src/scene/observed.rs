//! One window of both images as measured, and beside that a copy of each with its holes filled.

use super::Aligned;
use super::fill::fill_bands;
use super::pair::count_set;
use crate::geometry::{GridMap, Lattice, Place};
use crate::packed;
use crate::parallel;
use crate::sensor::{Footprint, fill_holes};
use crate::{Result, Window};
use ndarray::{Array2, Array3, ArrayRef3, Axis, Zip};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::sync::Arc;

/// A coarse pixel is compared with the MSI if that measured more than this share of its footprint.
const LEAST_MEASURED: f32 = 0.9;
/// It is learnt from if less than this share lies past the MSI.
const MOST_UNKNOWN: f32 = 0.03;
/// With fewer than one such pixel in this many, those over filled holes are compared too.
const USABLE_ONE_IN: usize = 20;

/// The good bands of both images, in physical units.
#[derive(Clone)]
pub struct Observed {
    pub window: Window,
    /// The window in the MSI as it was given, and the part of that MSI which the HSI covers.
    pub(super) place: [Window; 2],
    pub lattice: Lattice,
    /// The HSI as the file has it, with NaN for nodata and dead elements.
    pub measured: Arc<Array3<f32>>,
    /// The HSI to learn from, without holes or stripes.
    pub hsi: Array3<f32>,
    pub msi: Array3<f32>,
    pub hsi_valid: Array2<bool>,
    pub msi_valid: Array2<bool>,
    /// The HSI's pixels of which a value was filled in.
    pub repaired: Array2<bool>,
    /// The good bands of each further detector, and its offset in HSI pixels.
    pub detectors: Vec<(Range<usize>, Place)>,
    pub pass_through: Option<PassThrough>,
}

/// Coarse values that are added to the fused cube as they are: the HSI's bad bands, its pedestal and spikes, and NaN where a pixel lacks a band.
#[derive(Clone, Serialize, Deserialize)]
pub struct PassThrough {
    pub bands: Vec<usize>,
    #[serde(with = "packed")]
    pub values: Array3<f32>,
}

impl PassThrough {
    /// The `earlier` values, if any, plus `values` in these `bands`.
    pub(super) fn adding(earlier: Option<Self>, bands: &[usize], values: &Array3<f32>) -> Self {
        let mut sum = Self { bands: bands.to_vec(), values: values.clone() };
        for (band, image) in earlier.iter().flat_map(|earlier| earlier.bands.iter().zip(earlier.values.outer_iter())) {
            match bands.binary_search(band) {
                Ok(own) => sum.values.index_axis_mut(Axis(0), own).scaled_add(1.0, &image),
                Err(_) => {
                    sum.bands.push(*band);
                    sum.values.push(Axis(0), image).expect("both are on the HSI's grid");
                }
            }
        }
        sum
    }
}

impl Observed {
    /// `None` if either image has no data in the window.
    pub fn read(aligned: &Aligned, window: Window) -> Result<Option<Self>> {
        let (lattice, coarse) = aligned.lattice.part(window, 0);
        let (good, bands) = (aligned.header.good_bands(), &aligned.header.bands);
        let (measured, msi) = parallel::join(
            || aligned.measured.read_bands(coarse, &good),
            || aligned.msi.read_bands(window, &aligned.msi.header().good_bands()),
        );
        let (mut measured, mut msi) = (measured?, msi?);
        let hsi_valid = missing_bands(&measured).mapv(|missing| 2 * missing as usize <= good.len());
        let msi_valid = missing_bands(&msi).mapv(|missing| missing == 0);
        if !((&hsi_valid & &lattice.inside(-0.5)).iter().any(|&valid| valid) && msi_valid.iter().any(|&valid| valid)) {
            return Ok(None);
        }

        let has_gap = |index: &usize| {
            measured
                .index_axis(Axis(0), *index)
                .iter()
                .zip(&hsi_valid)
                .any(|(value, &valid)| valid && !value.is_finite())
        };
        let gapped: Vec<usize> = (0..good.len()).filter(has_gap).collect();
        let mut passed_bands: Vec<usize> = (0..bands.len()).filter(|&band| bands[band].bad).collect();
        let mut values = measured.select(Axis(0), &gapped).mapv(|value| if value.is_finite() { 0.0 } else { f32::NAN });
        if !passed_bands.is_empty() {
            values = ndarray::concatenate![Axis(0), aligned.measured.read_bands(coarse, &passed_bands)?, values];
        }
        passed_bands.extend(gapped.iter().map(|&index| good[index]));
        let pass_through = (!passed_bands.is_empty()).then_some(PassThrough { bands: passed_bands, values });

        let mut hsi = aligned
            .repaired
            .as_ref()
            .map_or_else(|| Ok(measured.clone()), |raster| raster.read_bands(coarse, &good))?;
        if aligned.repaired.is_some() {
            measured.zip_mut_with(&hsi, |value, repaired| *value = if repaired.is_nan() { f32::NAN } else { *value });
        }
        let repaired = missing_bands(&hsi).mapv(|missing| missing > 0) & &hsi_valid;
        if repaired.iter().any(|&repaired| repaired) {
            fill_bands(&mut hsi, &hsi_valid);
        }
        fill_holes(&mut hsi, &hsi_valid);
        fill_holes(&mut msi, &msi_valid);
        let among_good = |band: usize| good.partition_point(|&good| good < band);
        let detectors = aligned
            .detectors
            .iter()
            .map(|other| (among_good(other.bands.start)..among_good(other.bands.end), other.offset));
        let (measured, detectors) = (Arc::new(measured), detectors.collect());
        let corner = aligned.msi_window;
        let place = [Window { col: corner.col + window.col, row: corner.row + window.row, ..window }, aligned.overlap];
        Ok(Some(Self {
            window,
            place,
            lattice,
            measured,
            hsi,
            msi,
            hsi_valid,
            msi_valid,
            repaired,
            detectors,
            pass_through,
        }))
    }

    /// The scene's footprint, with its edge rule only where this window has the scene's edges.
    pub fn own(&self, footprint: &Footprint) -> Footprint {
        footprint.within(self.place[0], self.place[1])
    }

    /// The same with some of the HSI's pixels taken for holes.
    pub fn without(mut self, pixels: &Array2<bool>) -> Self {
        self.hsi_valid &= &!pixels;
        fill_holes(&mut self.hsi, &self.hsi_valid);
        self
    }

    /// The coarse pixels that can be compared with the MSI: measured, and with footprints on measured fine pixels.
    pub fn usable(&self, blur: &GridMap) -> Array2<bool> {
        let mut usable = &self.hsi_valid & &self.lattice.mostly_on_grid();
        let on_grid = usable.clone();
        if !self.msi_valid.iter().all(|&valid| valid) {
            Zip::from(&mut usable)
                .and(&blur.apply_one(&self.msi_valid.mapv(f32::from)))
                .for_each(|usable, &share| *usable &= share > LEAST_MEASURED);
        }
        // Where the MSI is riddled with holes, filled pixels are better than none.
        match count_set(&on_grid) {
            0 => self.hsi_valid.clone(),
            all if USABLE_ONE_IN * count_set(&usable) < all => on_grid,
            _ => usable,
        }
    }

    /// Those of the `usable` pixels that see no ground past the MSI, unless they would be too few.
    pub fn inner(&self, usable: Array2<bool>, footprint: &Footprint) -> Array2<bool> {
        const FEWEST: usize = 100;
        let inner = &usable & self.lattice.unknown_shares(footprint).mapv(|share| share < MOST_UNKNOWN);
        if count_set(&inner) >= FEWEST.max(count_set(&usable) / 2) { inner } else { usable }
    }

    /// The fine pixels at which both images have data.
    pub fn valid(&self) -> Array2<bool> {
        Zip::from(&self.msi_valid)
            .and(&self.lattice.owners())
            .map_collect(|&valid, owner| valid && owner.is_some_and(|owner| self.hsi_valid[owner]))
    }
}

/// Maps a stack a few images at a time, for a `map` that passes through the fine grid.
pub(crate) fn by_groups(images: &ArrayRef3<f32>, map: impl Fn(&ArrayRef3<f32>) -> Array3<f32>) -> Array3<f32> {
    const GROUP: usize = 16;
    let groups: Vec<Array3<f32>> = images.axis_chunks_iter(Axis(0), GROUP).map(|group| map(&group)).collect();
    ndarray::concatenate(Axis(0), &groups.iter().map(|group| group.view()).collect::<Vec<_>>())
        .expect("the groups have one size")
}

fn missing_bands(images: &ArrayRef3<f32>) -> Array2<u32> {
    images.fold_axis(Axis(0), 0, |&missing, value| missing + u32::from(!value.is_finite()))
}
