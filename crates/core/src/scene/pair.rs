//! One window of both images in working units: what a method is given.

mod pixels;
mod variants;

pub(super) use pixels::{around, indices};
pub(crate) use pixels::{count_set, gather, per_band, pooled};

use super::steps::conflicts::Disagreement;
use super::steps::extremes::Tamed;
use super::steps::light::Illumination;
use super::{Conflicts, Model, Observed, PassThrough, Step};
use crate::Window;
use crate::geometry::{GridMap, Interpolator, Lattice, Place};
use crate::linalg::{cross, inverse, mix, product, to_f32};
use crate::memo::{Memo, Memos};
use crate::sensor::{Comparison, Footprint, fill_holes};
use ndarray::{Array2, Array3, ArrayRef2, ArrayRef3, Axis, Zip, s};
use std::ops::Range;
use std::sync::Arc;

/// A coarse pixel is not learnt from if more than this share of its footprint is saturated in the MSI.
const MOST_SATURATED: f32 = 0.1;
/// A pixel that has this share of its footprint past the MSI may miss it by twice as much before that is a conflict.
const UNKNOWN_SHARE_TOLERATED: f32 = 0.05;
/// Doubtful pixels are left out only if at least one usable pixel in this many remains.
const CLEAR_ONE_IN: usize = 5;
/// Added to each MSI band's noise variance, in working units, to give its ridge in a regression.
const LEAST_RIDGE: f64 = 1e-4;
/// The share by which a Gram matrix's diagonal is raised, against rounding.
const RELATIVE_RIDGE: f64 = 1e-7;

/// The data obey `hsi ≈ blur(X)` and `msi ≈ model.response·X`. A doubtful pixel has no say in what is learnt, but
/// the result must still be consistent with it.
#[derive(Clone)]
pub struct Pair {
    pub model: Arc<Model>,
    pub window: Window,
    /// Where the footprints are centred.
    pub lattice: Lattice,
    /// The HSI as the file has it, in physical units with NaN where nothing was measured. Every fit is against this.
    pub measured: Arc<Array3<f32>>,
    /// The paper's Y, `[band, row, column]`: the measurements where they are `binding`, and elsewhere what the MSI
    /// makes likely. Stripes are out of it, and all its bands are at the first detector's footprints.
    pub hsi: Array3<f32>,
    /// The paper's Z, without holes, a tone curve or uneven light.
    pub msi: Array3<f32>,
    /// The scene's, about the lattice's centres and with this window's edge rules.
    pub footprint: Footprint,
    /// The share of its light that zeros past the edge left each of the measured pixels. `hsi` has it all.
    pub dimming: Option<Array2<f32>>,
    /// What `hsi` lacks of the measurements, in physical units: the pedestal and the spikes. It is added to any result, over
    /// each pixel's own square.
    pub carried: Option<Array3<f32>>,
    /// The footprints: the paper's P1 and P2.
    pub blur: GridMap,
    /// Smooth interpolation from the coarse grid that `blur` undoes.
    pub interpolate: Interpolator,
    /// Plain interpolation from the coarse grid, which amplifies nothing.
    pub cubic: GridMap,
    /// The bands of each further detector, and its offset in coarse pixels.
    pub detectors: Vec<(Range<usize>, Place)>,
    pub masks: Masks,
    /// The coarse pixels to learn from: binding, over a whole and unsaturated MSI, and in agreement with it.
    pub usable: Array2<bool>,
    /// The fine pixels that the MSI measured.
    pub msi_valid: Array2<bool>,
    /// The fine pixels at which the result has data.
    pub valid: Array2<bool>,
    pub pass_through: Option<PassThrough>,
    /// What methods have worked out from it, and its parallel twin. A clone starts without them.
    pub memos: Fresh<Memos>,
    parallel: Fresh<Memo<Pair>>,
}

/// What is known of each coarse pixel, and of each fine one where that is said.
#[derive(Clone)]
pub struct Masks {
    /// Most of the footprint lies on the fine grid.
    pub on_grid: Array2<bool>,
    /// The result must be consistent with the measurement: through the footprint, it must reproduce it.
    pub binding: Array2<bool>,
    /// The two images contradict each other.
    pub conflicting: Array2<bool>,
    /// They do not even share their edges, so the MSI's detail is of other ground.
    pub unrelated: Array2<bool>,
    /// A value was filled in, or is a spike.
    pub repaired: Array2<bool>,
    /// How many pixels of both images are spikes.
    pub spikes: usize,
    /// Of the fine pixels: some band of the MSI is at its ceiling, or has a spike.
    pub saturated: Array2<bool>,
}

/// A cache that is empty in a clone.
#[derive(Default)]
pub struct Fresh<T>(pub T);

impl<T: Default> Clone for Fresh<T> {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Pair {
    pub fn new(observed: Observed, model: Arc<Model>) -> Self {
        let mut valid = observed.valid();
        let Tamed { observed, hsi_spikes: spikes, blinded: saturated, spike_count } =
            model.extremes.tamed(observed, model.takes(Step::Spikes));
        let observed = observed.with_detectors_joined(&model.footprint);
        let footprint = observed.own(&model.footprint);
        let (blur, lattice) = (observed.lattice.footprints(&footprint), observed.lattice.centred(&footprint));
        let (cubic, footprint) = (lattice.cubic(), footprint.centred());
        // Undoing the blur that an earlier resampling added would amplify its error.
        let undone =
            if model.is_resampled { lattice.ratios().map(crate::Kernel::boxcar).into() } else { footprint.clone() };
        let (among, unknown) = (observed.usable(&blur), lattice.unknown_shares(&footprint));
        let mut usable = observed.inner(among.clone(), &observed.own(&model.footprint));
        let Observed {
            window, measured, hsi, msi, hsi_valid, msi_valid, mut repaired, detectors, pass_through, ..
        } = observed;

        let dimming = lattice.dimming(&footprint);
        let hsi = model.extremes.undimmed(hsi, dimming.as_ref()) * per_band(&model.hsi_scales);
        let mut msi = (model.straightened(msi) - per_band(&model.msi_offsets)) * per_band(&model.msi_scales);
        let mut comparison = Comparison { blurred: blur.apply(&msi), seen: mix(&to_f32(&model.response), &hsi), among };
        for (band, _) in model.response.outer_iter().enumerate().filter(|(_, weights)| weights.sum() == 0.0) {
            comparison.seen.index_axis_mut(Axis(0), band).assign(&comparison.blurred.index_axis(Axis(0), band));
        }
        if let Some(misfit) = &model.uneven_light {
            let light = Illumination::fit(&comparison, misfit);
            light.even_fine(&mut msi, &cubic);
            comparison.blurred = light.even_coarse(&comparison.blurred);
        }
        let Disagreement { conflicting, unrelated } =
            match model.misfit.as_ref().filter(|_| model.takes(Step::Conflicts)) {
                Some(misfit) => Disagreement::find(
                    &comparison,
                    &(misfit.tolerances(&comparison) * (1.0 + &unknown / UNKNOWN_SHARE_TOLERATED)),
                ),
                None => Disagreement { conflicting: usable.mapv(|_| false), unrelated: usable.mapv(|_| false) },
            };

        let mostly_on_grid = lattice.mostly_on_grid();
        let on_grid = if count_set(&(&mostly_on_grid & &usable)) > 0 { mostly_on_grid } else { usable.clone() };
        let (mut binding, mut doubtful) = (&hsi_valid & &on_grid, conflicting.clone());
        if model.conflicts == Conflicts::Nodata {
            valid.zip_mut_with(&lattice.owners(), |valid, owner| {
                *valid &= owner.is_some_and(|owner| !conflicting[owner])
            });
        }
        if let Some(saturated) = &saturated {
            doubtful |= &blur.apply_one(&saturated.mapv(f32::from)).mapv(|share| share > MOST_SATURATED);
        }
        // A window that is all cloud has nothing better to learn from.
        if CLEAR_ONE_IN * count_set(&(&usable & !&doubtful)) >= count_set(&usable) {
            usable &= &!doubtful;
            if model.conflicts != Conflicts::Hsi {
                binding &= &!&conflicting;
            }
        }
        usable &= &binding;
        spikes.iter().for_each(|spikes| repaired |= spikes);
        let (unrelated, saturated) = (unrelated & &binding, saturated.unwrap_or_else(|| valid.mapv(|_| false)));
        let trust = (1.0 + (unknown / model.edge_tolerance).pow2()).recip();
        let pair = Self {
            interpolate: Interpolator::new(&lattice, &undone, &cubic).allowing_for(model.unshared()),
            masks: Masks { on_grid, binding, conflicting, unrelated, repaired, saturated, spikes: spike_count },
            carried: None,
            memos: Fresh::default(),
            parallel: Fresh::default(),
            model,
            window,
            lattice,
            measured,
            hsi,
            msi,
            footprint,
            dimming,
            blur,
            cubic,
            detectors,
            usable,
            msi_valid,
            valid,
            pass_through,
        };
        pair.completed(&trust).carrying(spikes)
    }

    /// With what the MSI predicts, plus the nearby error of that prediction, at the coarse pixels that are not binding, and
    /// at the others as far as they lack `trust`.
    fn completed(mut self, trust: &Array2<f32>) -> Self {
        /// Pixels with less trust than this do not show the nearby error, and those with more than the second are left as they are.
        const TRUSTED: (f32, f32) = (0.9, 0.999);
        let trust = trust * self.masks.binding.mapv(f32::from);
        if trust.iter().any(|&trust| trust < TRUSTED.1) {
            let blurred = self.blur.apply(&self.msi);
            let predicted = mix(&self.regress(&self.hsi, &blurred), &blurred);
            let mut likely = &self.hsi - &predicted;
            fill_holes(&mut likely, &(trust.mapv(|trust| trust > TRUSTED.0) | &self.usable));
            Zip::from(&mut self.hsi).and(&(likely + predicted)).and_broadcast(&trust).for_each(
                |value, &likely, &trust| {
                    *value += if trust < TRUSTED.1 { (1.0 - trust) * (likely - *value) } else { 0.0 };
                },
            );
        }
        self
    }

    /// With the pedestal, and what was measured at the `spikes` beyond what stands in for them, carried over to the result.
    fn carrying(self, spikes: Option<Array2<bool>>) -> Self {
        let pedestal = &self.model.extremes.pedestal;
        if pedestal.is_none() && spikes.is_none() {
            return self;
        }
        let mut carried = Array3::zeros(self.hsi.dim());
        pedestal.iter().for_each(|means| carried.assign(&per_band(means)));
        if let Some(spikes) = &spikes {
            let excess = &*self.measured - &self.hsi / per_band(&self.model.hsi_scales);
            Zip::from(&mut carried).and(&excess).and_broadcast(spikes).for_each(|carried, &excess, &spike| {
                *carried = if spike && !excess.is_nan() { excess } else { *carried };
            });
        }
        let pass_through = Some(PassThrough::adding(self.pass_through, &self.model.bands, &carried));
        Self { carried: Some(carried), pass_through, ..self }
    }

    /// The size of the fine grid, as `(rows, columns)`.
    pub fn fine(&self) -> (usize, usize) {
        self.valid.dim()
    }

    /// The size of the coarse grid.
    pub fn coarse(&self) -> (usize, usize) {
        self.usable.dim()
    }

    /// The measurements in working units, with NaN where there are none.
    pub fn measured_in_working_units(&self) -> Array3<f32> {
        &*self.measured * &per_band(&self.model.hsi_scales)
    }

    /// For each good band, whether `hsi` is light: with no pedestal, and no value measured below zero.
    pub fn non_negative_bands(&self) -> Vec<bool> {
        let has_pedestal = self.model.extremes.pedestal.is_some();
        self.measured.outer_iter().map(|image| !image.fold(has_pedestal, |any, &value| any | (value < 0.0))).collect()
    }

    /// The bands of each further detector, and their footprints.
    pub fn other_footprints(&self) -> impl Iterator<Item = (Range<usize>, GridMap)> {
        self.detectors
            .iter()
            .map(|(bands, offset)| (bands.clone(), self.lattice.offset(*offset).footprints(&self.footprint)))
    }

    /// The first `count` principal axes, or as many as there are, and the HSI's images along them.
    pub fn components(&self, count: usize) -> (Array2<f32>, Array3<f32>) {
        let basis = self.model.basis.slice(s![.., ..count.min(self.model.basis.ncols())]).to_owned();
        let images = mix(&basis.t(), &self.hsi);
        (basis, images)
    }

    /// The usable pixels of coarse images, with an image to a row.
    pub fn usable_pixels(&self, images: &ArrayRef3<f32>) -> Array2<f32> {
        gather(images, &self.usable)
    }

    /// The weights, targets × MSI bands, that best predict coarse `targets` from the `blurred` MSI, but for a constant.
    /// The ridge is the sharp MSI's noise, so that they suit that image too.
    pub fn regress(&self, targets: &ArrayRef3<f32>, blurred: &ArrayRef3<f32>) -> Array2<f32> {
        regress(
            targets,
            blurred,
            &self.usable,
            &self.model.msi_variances.iter().map(|noise| noise + LEAST_RIDGE).collect::<Vec<_>>(),
        )
    }
}

/// The weights, targets × images, that best predict `targets` from `images` over a `mask`, but for a constant. Each image
/// is taken to have the noise variance in `ridges` too.
pub(super) fn regress(
    targets: &ArrayRef3<f32>,
    images: &ArrayRef3<f32>,
    mask: &ArrayRef2<bool>,
    ridges: &[f64],
) -> Array2<f32> {
    let mut known = gather(images, mask);
    known.outer_iter_mut().for_each(|mut band| band -= band.mean().unwrap_or(0.0));
    let mut gram = cross(&known, &known);
    for (entry, noise) in gram.diag_mut().iter_mut().zip(ridges) {
        *entry += noise * known.ncols() as f64 + RELATIVE_RIDGE * *entry;
    }
    to_f32(&product(&cross(&gather(targets, mask), &known), &inverse(&gram)))
}
