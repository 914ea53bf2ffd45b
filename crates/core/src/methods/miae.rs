//! The model-inspired autoencoder (Liu et al. 2022).
//!
//! `X = A·S`. A network of dense layers makes each pixel's code `S` from the enlarged HSI and the MSI. The codes and
//! the spectra `A` stay in 0..1, and both learn from the absolute errors of `blur(X)` and `R·X`.

use super::shared::{Learner, Training, falling, peak, require_room, shares, steps};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::linalg::{Random, flat, seeded, side_by_side, to_f32, unflat};
use crate::network::{Adam, Dense, Tape, Value, Weight, Weights};
use crate::parallel::Parallel;
use crate::scene::Pair;
use crate::sensor::Separable;
use crate::{Result, Stop, Window};
use ndarray::{Array2, Array3, ArrayRef3, Axis, s};
use rand::RngExt;
use std::sync::Arc;

const WIDTH: Parameter = Parameter {
    name: "width",
    help: "The features in each layer, and so the number of spectra",
    default: 80.0,
    min: 2.0,
    max: 160.0,
    whole: true,
};
const STEPS: Parameter = steps(150.0);

pub(super) static SPEC: Spec = Spec {
    name: "miae",
    label: "MIAE",
    summary: "Trains a network on this pair to mix each pixel from learnt spectra, so that both images are given back.",
    controls: Controls::NETWORK,
    parameters: &[WIDTH, STEPS],
    iterations: 30,
    tolerance: 0.0,
    needs_parallel_grids: true,
    start,
};

const SLOPE: f32 = 0.2;
/// The first weights are this small, and the first spectra are HSI pixels this dim, so that few codes start out clamped.
const GAIN: f32 = 0.5;
const FIRST_BRIGHTNESS: f32 = 0.25;
const RATE: f32 = 5e-3;
const WEIGHT_DECAY: f32 = 1e-3;
/// The share of the training that runs at the full rate.
const FULL_RATE: f32 = 0.1;
/// A patch has about this side in fine pixels, and a batch about this many of them.
const PATCH_SIDE: f64 = 24.0;
const BATCH_PIXELS: usize = 2304;
/// The result is formed in squares of this side.
const BLOCK_SIDE: usize = 48;

struct Network {
    of_hsi: [Dense; 2],
    of_msi: Dense,
    of_both: Dense,
    /// A layer for the code alone, and one for that joined with both images' features.
    stages: [[Dense; 2]; 2],
    spectra: Weight,
}

impl Network {
    /// `spectra` has a column for each feature.
    fn new(weights: &mut Weights, spectra: Array2<f32>, msi_bands: usize, random: &mut Random) -> Self {
        let (bands, width) = spectra.dim();
        let mut layer = |from: usize| Dense::new(weights, [from, width], SLOPE, GAIN, random);
        let (of_hsi, of_msi, of_both) = ([layer(bands), layer(width)], layer(msi_bands), layer(2 * width));
        let stages = [(); 2].map(|()| [layer(width), layer(3 * width)]);
        Self { of_hsi, of_msi, of_both, stages, spectra: weights.add(spectra) }
    }

    fn codes(&self, tape: &Tape, enlarged: &Value, msi: &Value) -> Value {
        let of_hsi = self.of_hsi[1].apply(tape, &[&self.of_hsi[0].apply(tape, &[enlarged])]);
        let of_msi = self.of_msi.apply(tape, &[msi]);
        let mut codes = self.of_both.apply(tape, &[&of_hsi, &of_msi]);
        for [alone, joined] in &self.stages {
            codes = joined.apply(tape, &[&alone.apply(tape, &[&codes]), &of_hsi, &of_msi]);
        }
        tape.clamped(&codes)
    }
}

/// Some coarse pixels, and all the fine ones under their footprints.
struct Patch {
    coarse: Window,
    fine: Window,
    blur: Arc<Separable>,
}

struct Miae {
    pair: Arc<Pair>,
    /// The network sees `(cube + lift) / peak`. The lift, a column, brings the HSI up to zero.
    lift: Array2<f32>,
    peak: f32,
    hsi: Array3<f32>,
    enlarged: Array3<f32>,
    msi: Array3<f32>,
    response: Value,
    network: Network,
    weights: Weights,
    adam: Adam,
    random: Random,
}

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let width = task.settings.parameter(&WIDTH).round() as usize;
    require_room(task, task.pair.hsi.dim().0 + 3 * width, 0.0, format!("a width of {width}"))?;
    Training::start(task, &STEPS, Miae::new(task.pair.clone(), width, seeded(task.settings.seed)))
}

impl Miae {
    fn new(pair: Arc<Pair>, width: usize, mut random: Random) -> Self {
        let lift = flat(&pair.hsi).fold_axis(Axis(1), 0.0, |most: &f32, value| most.max(-value)).insert_axis(Axis(1));
        let (peak, response) =
            (peak(&pair) + lift.fold(0.0, |most, &lift| lift.max(most)), to_f32(&pair.model.response));
        let hsi = (&pair.hsi + &lift.view().insert_axis(Axis(2))) / peak;
        let msi = (&pair.msi + &response.dot(&lift).insert_axis(Axis(2))) / peak;
        let pixels = flat(&hsi);
        let picked: Vec<usize> = (0..width).map(|_| random.random_range(0..pixels.ncols())).collect();
        let mut weights = Weights::default();
        let network =
            Network::new(&mut weights, pixels.select(Axis(1), &picked) * FIRST_BRIGHTNESS, msi.dim().0, &mut random);
        let (enlarged, adam) = (pair.cubic.apply(&hsi), Adam::new(&weights, WEIGHT_DECAY));
        let response = Value::constant(response);
        Self { pair, lift, peak, hsi, enlarged, msi, response, network, weights, adam, random }
    }

    /// A patch anywhere. Those that would cross the edge are pushed back, so that the edge is seen as often as the rest.
    fn random_patch(&mut self) -> Patch {
        let (sizes, ratios) = (<[usize; 2]>::from(self.pair.coarse()), self.pair.lattice.ratios());
        let [rows, cols] = [0, 1].map(|axis| {
            let side = ((PATCH_SIDE / ratios[axis]).round() as usize).clamp(1, sizes[axis]);
            let end = self.random.random_range(1 + side / 2..=sizes[axis] + side / 2).clamp(side, sizes[axis]);
            end - side..end
        });
        let coarse = Window::from_ranges(rows, cols);
        let (blur, fine) = self.pair.blur.separable().part(coarse);
        Patch { coarse, fine, blur: Arc::new(blur) }
    }

    fn codes(&self, tape: &Tape, window: Window) -> Value {
        let [enlarged, msi] = [&self.enlarged, &self.msi].map(|images| Value::constant(pixels_in(images, window)));
        self.network.codes(tape, &enlarged, &msi)
    }

    fn add_errors(&self, tape: &Tape, Patch { coarse, fine, blur }: &Patch) {
        let (codes, spectra) = (self.codes(tape, *fine), tape.weight(self.network.spectra));
        let counted = |mask: &Array2<bool>, window: &Window| shares(&mask.slice(s![window.rows(), window.cols()]), 1.0);
        let hsi = tape.product(&spectra, &tape.resampled(blur, &codes));
        tape.absolute_error(&hsi, &pixels_in(&self.hsi, *coarse), &counted(&self.pair.masks.binding, coarse));
        let msi = tape.product(&tape.product(&self.response, &spectra), &codes);
        tape.absolute_error(&msi, &pixels_in(&self.msi, *fine), &counted(&self.pair.msi_valid, fine));
    }
}

impl Learner for Miae {
    fn learn(&mut self, _: usize, progress: f32) {
        // Patches come in twos, to keep two threads busy.
        let (mut batch, wanted) = (Vec::<Patch>::new(), BATCH_PIXELS.min(self.pair.valid.len()));
        while batch.len() % 2 == 1 || batch.iter().map(|patch| patch.fine.pixels()).sum::<usize>() < wanted {
            batch.push(self.random_patch());
        }
        let (_, gradients) = Tape::differentiate(&self.weights, &batch, |tape, patch| self.add_errors(tape, patch));
        self.adam.step(&mut self.weights, gradients, RATE * falling(progress, FULL_RATE));
        self.weights.get_mut(self.network.spectra).mapv_inplace(|value| value.clamp(0.0, 1.0));
    }

    fn result(&self, stop: &Stop) -> Result<Estimate> {
        let (spectra, (rows, cols)) = (self.weights.get(self.network.spectra), self.pair.fine());
        // The last image takes the lift off again.
        let mut images = Array3::from_elem((spectra.ncols() + 1, rows, cols), -1.0);
        images.axis_chunks_iter_mut(Axis(1), BLOCK_SIDE).enumerate().par_try_for_each(|(index, mut strip)| {
            (0..cols).step_by(BLOCK_SIDE).try_for_each(|col| {
                let block =
                    Window { row: index * BLOCK_SIDE, col, height: strip.dim().1, width: BLOCK_SIDE.min(cols - col) };
                let codes = self.codes(&Tape::frozen(&self.weights), block).into_array();
                strip.slice_mut(s![..-1, .., block.cols()]).assign(&unflat(codes, (block.height, block.width)));
                stop.check()
            })
        })?;
        Ok(Estimate::dense(side_by_side(&[spectra * self.peak, self.lift.clone()]), images))
    }
}

fn pixels_in(images: &ArrayRef3<f32>, window: Window) -> Array2<f32> {
    flat(&images.slice(s![.., window.rows(), window.cols()])).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::shared::tests::psnr_of;
    use crate::network::tests::assert_gradients_match;
    use crate::testing::{landscape, scene_of};

    #[test]
    fn the_whole_network_s_gradients_match_finite_differences() {
        let scene = scene_of(landscape(16, 20), Some(30.0));
        let mut miae = Miae::new(scene.survey.samples[0].clone(), 5, seeded(1));
        let patch = miae.random_patch();
        assert_gradients_match(&miae.weights, 2e-3, |tape| miae.add_errors(tape, &patch));
    }

    #[test]
    fn training_gains_on_interpolation() {
        let of = |method, parameters| psnr_of(method, parameters, &landscape(32, 32), Some(35.0));
        let (cubic, miae) = (of("cubic", &[]), of("miae", &[("width", 24.0), ("steps", 20.0)]));
        assert!(miae > cubic + 5.0, "{miae} against {cubic}");
    }
}
