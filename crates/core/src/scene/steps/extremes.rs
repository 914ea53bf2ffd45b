//! Values at the far end of an image's range: the HSI's pedestal, spikes in either image, and the MSI's saturation.
//!
//! A pedestal is an offset that moves the HSI's zero away from darkness. It would take up a rank of every low-rank method.
//!
//! A spike is a glint or a hot detector element: a pixel far above those around it, where the other image shows nothing of
//! the kind. One would outweigh all the ground in a least-squares fit, and ring when it is interpolated.

use crate::linalg::quantile;
use crate::scene::Observed;
use crate::scene::pair::{around, gather, per_band, pooled};
use crate::sensor::{Kernel, fill_holes};
use ndarray::{Array1, Array2, Array3, Axis, Zip};

/// The shares of an image's pixels that lie below its dark end and above its bright end; at least `FEWEST_ABOVE` lie above.
const TAILS: (f64, f64) = (0.002, 0.02);
const FEWEST_ABOVE: f64 = 4.0;
/// The ends are taken from about this many pixels.
const MOST_PIXELS: usize = 4000;
/// An HSI has a pedestal if, in units of its range, its mean dark end lies outside these.
const DARK_ENDS: std::ops::Range<f32> = -0.1..3.0;
/// One whose mean lies this close to zero has had it taken out already.
const CENTRED: f32 = 0.12;
/// In the same units, a spike stands this far above the median around it, and its skirt the second.
const HEIGHTS: (f32, f32) = (2.5, 0.6);
/// Small things that are brighter than the rest of a scene are common in a sharp image, so there a spike stands this high.
const LONE_FINE_HEIGHT: f32 = 8.0;
/// It is this many times anything that the other image has there.
const UNMATCHED: f32 = 3.0;
/// A band is saturated at its greatest value if a share of its pixels in this range, and `FEWEST_SATURATED`, have just that.
const SATURATED_SHARES: std::ops::Range<f64> = 5e-4..0.25;
const FEWEST_SATURATED: usize = 8;

/// An image's usual values.
#[derive(Clone)]
struct Range {
    dark_ends: Array1<f32>,
    /// From there to the bright end, in the band where that is furthest.
    width: f32,
}

impl Range {
    /// `pixels` has a band to a row.
    fn of(pixels: &Array2<f32>) -> Self {
        let some = pixels.slice(ndarray::s![.., ..;(pixels.ncols() / MOST_PIXELS) | 1]);
        let dark_ends = some.map_axis(Axis(1), |band| quantile(&mut band.to_vec(), TAILS.0));
        let sizes = (&some - &dark_ends.view().insert_axis(Axis(1)))
            .fold_axis(Axis(0), 0.0, |most: &f32, value| most.max(*value));
        let tail = TAILS.1.max(FEWEST_ABOVE / sizes.len() as f64).min(0.5);
        Self { dark_ends, width: quantile(&mut sizes.to_vec(), 1.0 - tail).max(f32::MIN_POSITIVE) }
    }

    /// Each pixel's furthest value from the dark end, in units of the width.
    fn sizes(&self, images: &Array3<f32>) -> Array2<f32> {
        let mut sizes = Array2::<f32>::zeros((images.dim().1, images.dim().2));
        for (image, dark) in images.outer_iter().zip(&self.dark_ends) {
            sizes.zip_mut_with(&image, |size, value| *size = size.max((value - dark).abs()));
        }
        sizes / self.width
    }
}

/// How far each pixel stands above the median around it; 0 where it cannot be part of a spike.
fn heights(sizes: &Array2<f32>) -> Array2<f32> {
    Zip::indexed(sizes).map_collect(|pixel, &size| match size > 1.0 {
        true => size - quantile(&mut Vec::from_iter(around(sizes, pixel, 2).iter().copied()), 0.5),
        false => 0.0,
    })
}

/// The `tips`, and those of their neighbours that stand high too; `None` if there are none.
fn with_skirts(tips: Array2<bool>, heights: &Array2<f32>) -> Option<Array2<bool>> {
    tips.iter().find(|&&tip| tip)?;
    Some(
        Zip::indexed(heights)
            .map_collect(|pixel, &height| height > HEIGHTS.1 && around(&tips, pixel, 1).iter().any(|&tip| tip)),
    )
}

#[derive(Clone)]
pub struct Extremes {
    /// The HSI's mean spectrum, if it stands on a pedestal.
    pub pedestal: Option<Array1<f32>>,
    hsi: Range,
    msi: Range,
    /// For each MSI band, the value at which it is saturated; infinite if it never is.
    ceilings: Vec<f32>,
    /// The MSI's greatest value if none is negative, as in a photograph.
    pub peak: Option<f32>,
}

/// A window without its pedestal and its spikes.
pub struct Tamed {
    /// The HSI's spikes are holes in it, and the MSI's are filled from the pixels around them.
    pub observed: Observed,
    pub hsi_spikes: Option<Array2<bool>>,
    /// The fine pixels at which the MSI does not show the ground's light, as it is saturated or has a spike.
    pub blinded: Option<Array2<bool>>,
    /// Of both images.
    pub spike_count: usize,
}

impl Extremes {
    pub fn find(samples: &[Observed], may_have_pedestal: bool) -> Self {
        let spectra = pooled(samples, |sample| gather(&sample.hsi, &sample.hsi_valid));
        let values = pooled(samples, |sample| gather(&sample.msi, &sample.msi_valid));
        let (hsi, means) = (Range::of(&spectra), spectra.mean_axis(Axis(1)));
        let has_pedestal = |means: &Array1<f32>| {
            let [dark, level] = [hsi.dark_ends.mean(), means.abs().mean()].map(|size| size.unwrap_or(0.0) / hsi.width);
            may_have_pedestal && !DARK_ENDS.contains(&dark) && level > CENTRED
        };
        let highest = values.fold_axis(Axis(1), f32::NEG_INFINITY, |most, &value| most.max(value));
        let ceiling = |(band, &highest): (ndarray::ArrayView1<f32>, &f32)| {
            let count = band.iter().filter(|&&value| value == highest).count();
            let is_ceiling =
                count >= FEWEST_SATURATED && SATURATED_SHARES.contains(&(count as f64 / band.len() as f64));
            if is_ceiling { highest } else { f32::INFINITY }
        };
        let peak = highest.fold(0.0, |most: f32, &value| most.max(value));
        Self {
            pedestal: means.filter(has_pedestal),
            hsi,
            msi: Range::of(&values),
            ceilings: values.outer_iter().zip(&highest).map(ceiling).collect(),
            peak: (peak > 0.0 && values.iter().all(|&value| value >= 0.0)).then_some(peak),
        }
    }

    pub fn tamed(&self, mut observed: Observed, seeks_spikes: bool) -> Tamed {
        let bands = observed.msi.outer_iter().zip(&self.ceilings).filter(|(_, ceiling)| ceiling.is_finite());
        let saturated = bands.map(|(image, &ceiling)| image.mapv(|value| value >= ceiling)).reduce(|a, b| a | b);
        let [hsi_spikes, msi_spikes] = if seeks_spikes { self.spikes(&observed) } else { [None, None] };
        self.pedestal.iter().for_each(|means| observed.hsi -= &per_band(means));
        msi_spikes.iter().for_each(|spikes| fill_holes(&mut observed.msi, &!spikes));
        Tamed {
            spike_count: hsi_spikes.iter().chain(&msi_spikes).flatten().filter(|&&spike| spike).count(),
            observed: hsi_spikes.iter().fold(observed, Observed::without),
            hsi_spikes,
            blinded: saturated.into_iter().chain(msi_spikes).reduce(|a, b| a | b),
        }
    }

    /// A tamed `hsi` with all the light that it would have had without zeros past the edge.
    pub fn undimmed(&self, hsi: Array3<f32>, dimming: Option<&Array2<f32>>) -> Array3<f32> {
        match (dimming, self.pedestal.as_ref().map(|means| per_band(means))) {
            (None, _) => hsi,
            (Some(shares), None) => hsi / shares,
            (Some(shares), Some(means)) => (hsi + &means) / shares - means,
        }
    }

    /// Those of the HSI, and those of the MSI.
    fn spikes(&self, Observed { hsi, msi, lattice, hsi_valid, .. }: &Observed) -> [Option<Array2<bool>>; 2] {
        let (coarse, fine) = (self.hsi.sizes(hsi), self.msi.sizes(msi));
        if coarse.iter().chain(&fine).all(|&size| size <= HEIGHTS.0) {
            return [None, None];
        }
        let blur = lattice.footprints(&lattice.ratios().map(Kernel::boxcar).into());
        let (coarse_heights, fine_heights, in_msi) = (heights(&coarse), heights(&fine), blur.apply_one(&fine));
        let is_unmatched = |size: f32, others: &Array2<f32>, pixel| {
            around(others, pixel, 1).iter().all(|&other| size > UNMATCHED * other)
        };
        let in_hsi = Zip::indexed(&coarse_heights)
            .map_collect(|pixel, &height| height > HEIGHTS.0 && is_unmatched(coarse[pixel], &in_msi, pixel));
        // What the HSI would have seen of a spike, had it been on the ground.
        let expected = blur.apply_one(&fine_heights);
        let in_msi = Zip::from(&fine_heights).and(&lattice.owners()).map_collect(|&height, owner| {
            height > LONE_FINE_HEIGHT
                && owner.is_some_and(|owner| is_unmatched(expected[owner], &coarse_heights, owner))
        });
        [
            with_skirts(in_hsi & hsi_valid, &coarse_heights).map(|spikes| spikes & hsi_valid),
            with_skirts(in_msi, &fine_heights),
        ]
    }
}
