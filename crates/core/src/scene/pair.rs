//! One window of both images in working units: what a method is given.

mod pixels;
mod variants;

pub(super) use pixels::indices;
pub(crate) use pixels::{count_set, gather, per_band};

use super::conflicts::Disagreement;
use super::illumination::Illumination;
use super::{Conflicts, Model, Observed, PassThrough};
use crate::Window;
use crate::geometry::{GridMap, Lattice, Place};
use crate::linalg::{cross, inverse, mix, product, to_f32};
use crate::memo::{Memo, Memos};
use crate::sensor::{Kernel, fill_holes};
use ndarray::{Array2, Array3, ArrayRef2, ArrayRef3, Axis, Zip, s};
use std::ops::Range;
use std::sync::Arc;

/// A coarse pixel is not learnt from if more than this share of its footprint is saturated in the MSI.
const MOST_SATURATED: f32 = 0.1;
/// Pixels on the MSI's rim also see ground that it lacks, so only this share of their misfit counts as a conflict.
const RIM_MISFIT: f32 = 0.3;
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
    /// The footprints: the paper's P1 and P2.
    pub blur: GridMap,
    /// Smooth interpolation from the coarse grid that `blur` undoes.
    pub interpolate: GridMap,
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
    /// A value was filled in.
    pub repaired: Array2<bool>,
    /// Of the fine pixels: some band of the MSI is at its ceiling.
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
        let observed = observed.with_detectors_joined(&model.kernels);
        let (blur, lattice) = (observed.blur(&model.kernels), observed.lattice.centred(&model.kernels));
        let compared = observed.usable(&blur);
        let (mut usable, mut valid, cubic) =
            (observed.wholly_usable(compared.clone(), &model.kernels), observed.valid(), lattice.cubic());
        let interpolate = observed.lattice.kriging(&kernels_to_undo(&model, &lattice), model.nugget(), &cubic);
        let Observed {
            window, measured, mut hsi, msi, hsi_valid, msi_valid, repaired, detectors, pass_through, ..
        } = observed;
        let saturated = saturated(&msi, &model.msi_ceilings);
        hsi *= &per_band(&model.hsi_scales);
        let mut msi = model.tone.linear(msi);
        msi -= &per_band(&model.msi_offsets);
        msi *= &per_band(&model.msi_scales);

        let (mut blurred, mut seen) = (blur.apply(&msi), mix(&to_f32(&model.response), &hsi));
        for (band, _) in model.response.outer_iter().enumerate().filter(|(_, weights)| weights.sum() == 0.0) {
            seen.index_axis_mut(Axis(0), band).assign(&blurred.index_axis(Axis(0), band));
        }
        if model.has_uneven_light {
            let light = Illumination::fit(&blurred, &seen, &compared);
            light.even_fine(&mut msi, &cubic);
            blurred = light.even_coarse(&blurred);
        }
        let rim_damped = &seen + (blurred - &seen) * usable.mapv(|usable| if usable { 1.0 } else { RIM_MISFIT });
        let Disagreement { conflicting, unrelated } =
            Disagreement::find(&rim_damped, &seen, model.tolerances.as_ref(), &compared);
        let mostly_on_grid = lattice.mostly_on_grid();
        let on_grid = if count_set(&(&mostly_on_grid & &usable)) > 0 { mostly_on_grid } else { usable.clone() };
        let mut binding = &hsi_valid & &on_grid;
        if model.conflicts == Conflicts::Nodata {
            valid.zip_mut_with(&lattice.owners(), |valid, owner| {
                *valid &= owner.is_some_and(|owner| !conflicting[owner])
            });
        }
        let mut doubtful = conflicting.clone();
        if saturated.iter().any(|&saturated| saturated) {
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
        let unrelated = unrelated & &binding;
        let masks = Masks { on_grid, binding, conflicting, unrelated, repaired, saturated };
        let (memos, parallel) = Default::default();
        Self {
            model,
            window,
            lattice,
            measured,
            hsi,
            msi,
            blur,
            interpolate,
            cubic,
            detectors,
            masks,
            usable,
            msi_valid,
            valid,
            pass_through,
            memos,
            parallel,
        }
        .completed()
    }

    /// With what the MSI predicts, plus the nearby error of that prediction, at the coarse pixels that are not binding.
    fn completed(mut self) -> Self {
        if !self.masks.binding.iter().all(|&binding| binding) {
            let blurred = self.blur.apply(&self.msi);
            let predicted = mix(&self.regress(&self.hsi, &blurred), &blurred);
            let mut likely = &self.hsi - &predicted;
            fill_holes(&mut likely, &self.masks.binding);
            Zip::from(&mut self.hsi).and(&(likely + predicted)).and_broadcast(&self.masks.binding).for_each(
                |value, &likely, &binding| {
                    *value = if binding { *value } else { likely };
                },
            );
        }
        self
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

    /// For each good band, whether the HSI measured no value below zero.
    pub fn non_negative_bands(&self) -> Vec<bool> {
        self.measured.outer_iter().map(|image| !image.fold(false, |any, &value| any | (value < 0.0))).collect()
    }

    /// The bands of each further detector, and their footprints.
    pub fn other_footprints(&self) -> impl Iterator<Item = (Range<usize>, GridMap)> {
        let kernels = self.model.kernels.map(|kernel| Kernel { shift: 0.0, ..kernel });
        self.detectors
            .iter()
            .map(move |(bands, offset)| (bands.clone(), self.lattice.offset(*offset).footprints(&kernels)))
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

/// The pixels at which some band of the `msi`, as it is stored, is at its ceiling.
pub(super) fn saturated(msi: &Array3<f32>, ceilings: &[f32]) -> Array2<bool> {
    let mut saturated = Array2::from_elem((msi.dim().1, msi.dim().2), false);
    for (image, &ceiling) in msi.outer_iter().zip(ceilings).filter(|(_, ceiling)| ceiling.is_finite()) {
        saturated.zip_mut_with(&image, |saturated, &value| *saturated |= value >= ceiling);
    }
    saturated
}

/// Undoing the blur that an earlier resampling added would amplify its error, so then only the pixel's own size is undone.
fn kernels_to_undo(model: &Model, lattice: &Lattice) -> [Kernel; 2] {
    let footprint = |axis: usize| Kernel { shift: model.kernels[axis].shift, ..Kernel::boxcar(lattice.ratios()[axis]) };
    if model.is_resampled { [0, 1].map(footprint) } else { model.kernels }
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
