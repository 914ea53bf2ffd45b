//! The map from the MSI to the HSI's components: learnt from detail at the HSI's resolution, applied at the MSI's.

use super::features::Features;
use super::ridge::{Normal, RidgeFit};
use crate::linalg::{add_product, flat, mix, to_f32, unflat};
use crate::parallel;
use crate::scene::{Action, Pair, Step, gather, pooled};
use ndarray::{Array1, Array2, Array3, ArrayRef3, Axis, s};

/// How much of its local mean is taken from an image to leave its detail. What holds for detail at the HSI's
/// resolution is the best hint of what holds for still finer detail.
const LOCAL_MEAN_REMOVED: f32 = 0.8;
/// The neighbours are used only if they cut the error to less than this share: at the HSI's resolution they are
/// faint, and a small gain there is a loss at the MSI's.
const NEIGHBOURS_MUST_LEAVE: f64 = 0.6;
/// One window to learn from.
pub(super) struct Example<'a> {
    pair: &'a Pair,
    /// The denoised MSI.
    sharp: &'a Array3<f32>,
    /// Coarse images to predict.
    targets: Array3<f32>,
}

impl<'a> Example<'a> {
    /// For the HSI's images along these `spectra`.
    pub fn new(pair: &'a Pair, sharp: &'a Array3<f32>, spectra: &Array2<f32>) -> Self {
        Self { pair, sharp, targets: mix(&spectra.t(), &pair.hsi) }
    }
}

pub(super) struct Regression {
    features: Features,
    with_neighbours: bool,
    /// Targets × features.
    weights: Array2<f32>,
    offsets: Array1<f32>,
    pub actions: Vec<Action>,
}

impl Regression {
    pub fn learn(examples: &[Example]) -> Self {
        let model = &examples[0].pair.model;
        let features = Features::new(&pooled(examples, |example| gather(example.sharp, &example.pair.msi_valid)));
        let count = features.neighbours().end;
        // Features, then targets; first their detail, and from that their means.
        let mut detail = pooled(examples, |Example { pair, sharp, targets }| {
            let (rows, cols) = pair.coarse();
            let mut coarse = Array3::zeros((count + targets.dim().0, rows, cols));
            features.visit(sharp, true, |first, images| {
                coarse.slice_mut(s![first..first + images.dim().0, .., ..]).assign(&pair.blur.apply(images))
            });
            coarse.slice_mut(s![count.., .., ..]).assign(targets);
            let local = local_means(&coarse, pair, 1.0);
            coarse.scaled_add(-LOCAL_MEAN_REMOVED, &local);
            pair.usable_pixels(&coarse)
        });
        let means = detail.mean_axis(Axis(1)).expect("some pixels are usable");
        detail -= &means.view().insert_axis(Axis(1));
        let means = means / (1.0 - LOCAL_MEAN_REMOVED);

        let normal = Normal::new(&detail.slice(s![..count, ..]), &detail.slice(s![count.., ..]));
        let fit = |normal: &Normal, with_neighbours: bool| {
            let linear: Vec<usize> =
                features.bands().chain(features.neighbours().filter(|_| with_neighbours)).collect();
            let all: Vec<usize> =
                linear.iter().copied().chain(features.hinges().filter(|_| model.takes(Step::Hinges))).collect();
            // The two fits err in different ways, and their mean beats the better of them.
            let (plain, bent) = (normal.fit(&linear), normal.fit(&all));
            let left = bent.errors.sum() / plain.errors.sum();
            (RidgeFit { weights: (plain.weights + bent.weights) / 2.0, errors: bent.errors }, left)
        };
        let ((without, left), with) =
            parallel::join(|| fit(&normal, false), || model.takes(Step::Neighbours).then(|| fit(&normal, true).0));
        let cut = |step: Step, left: f64| {
            step.did(0.0, format!("{:.0} % of the regression's squared error", 100.0 * (1.0 - left)))
        };
        let mut actions = Vec::from_iter((left < 0.995).then(|| cut(Step::Hinges, left)));
        // Where neighbours help that much, the images differ by a shift or a blur that the regression has now undone.
        let with = with.filter(|with| with.errors.sum() < NEIGHBOURS_MUST_LEAVE * without.errors.sum());
        actions.extend(with.as_ref().map(|with| cut(Step::Neighbours, with.errors.sum() / without.errors.sum())));
        let with_neighbours = with.is_some();
        // What the images do not share at the HSI's resolution, they share still less below it.
        let weights = to_f32(&with.map_or_else(|| without.weights * (1.0 - model.unshared()), |with| with.weights));
        let offsets = &means.slice(s![count..]) - &weights.dot(&means.slice(s![..count]));
        Self { features, with_neighbours, weights, offsets, actions }
    }

    /// The targets at the resolution of `sharp`.
    pub fn apply(&self, sharp: &ArrayRef3<f32>) -> Array3<f32> {
        let (_, rows, cols) = sharp.dim();
        let mut sums = Array2::from_shape_fn((self.offsets.len(), rows * cols), |(target, _)| self.offsets[target]);
        self.features.visit(sharp, self.with_neighbours, |first, images| {
            add_product(&mut sums, &self.weights.slice(s![.., first..first + images.dim().0]), &flat(images));
        });
        unflat(sums, (rows, cols))
    }
}

/// The Gaussian-weighted mean of the usable coarse pixels around each one.
pub(super) fn local_means(images: &ArrayRef3<f32>, pair: &Pair, sigma: f64) -> Array3<f32> {
    crate::sensor::local_means(images, &pair.usable.mapv(f32::from), sigma)
}
