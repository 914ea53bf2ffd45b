//! A cut-down MS/HS fusion net (Xie et al. 2019).
//!
//! `X = A·Z + B·H`, with unknown sharp maps `H`. Each stage steps `H` along the HSI's lifted residual and passes it
//! through a residual block. The network is supervised: it learns on the pair made coarser, with the HSI as its target.

use super::shared::{Learner, Training, falling, peak, require_room, shares, steps};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::linalg::{Random, cross, eigen, flat, mix, normal, seeded, side_by_side, to_f32, unflat};
use crate::network::{Adam, Convolution, Dense, Tape, Value, Weight, Weights};
use crate::scene::{Pair, per_band};
use crate::sensor::{Axis, Kernel, Separable};
use crate::{Error, Result, Stop};
use ndarray::{Array1, Array2, Array3, s};
use rand::RngExt;
use std::sync::Arc;

const STAGES: Parameter = Parameter {
    name: "stages",
    help: "How many times the HSI's residual is fed back",
    default: 4.0,
    min: 1.0,
    max: 20.0,
    whole: true,
};
const STEPS: Parameter = steps(50.0);

pub(super) static SPEC: Spec = Spec {
    name: "mhf-net",
    label: "MHF-net",
    summary: "Trains a convolutional network to restore the HSI from a coarser copy of this pair, then runs it on the pair.",
    controls: Controls::NETWORK,
    parameters: &[STAGES, STEPS],
    iterations: 30,
    tolerance: 0.0,
    needs_parallel_grids: true,
    start,
};

/// The number of maps in `H`, if the HSI has as many components.
const MAPS: usize = 12;
const RATE: f32 = 1e-3;
/// The share of the training that runs at the full rate.
const FULL_RATE: f32 = 0.5;
/// The weights in the loss of `A·Z` and each stage's cube, and of the last residual, beside 1 for the result.
const STAGE_WEIGHT: f32 = 0.1;
const RESIDUAL_WEIGHT: f32 = 0.01;
/// The coarser copy keeps at least this many pixels a side, at a ratio of at least 2.
const LEAST_COARSER_SIDE: usize = 4;
const LEAST_SIDE: usize = 2 * LEAST_COARSER_SIDE;
/// The side of a training patch in the HSI's pixels, where the ratio and the HSI allow it.
const PATCH_SIDE: usize = 20;
const PATCHES: usize = 2;
/// The last layer of a block starts this small, so that the untrained network is plain back-projection.
const LAST_GAIN: f32 = 0.01;
const LIFT_GAIN: f32 = 0.001;

/// A pair as the network takes it, with a band or a component to a row.
struct Inputs {
    hsi: Value,
    /// With a last row of ones, for the constant in `A·Z`.
    msi: Value,
    width: usize,
    blur: Arc<Separable>,
    enlarge: Arc<Separable>,
}

/// `x + conv(relu(conv(relu(conv(x)))))`.
struct Block([Convolution; 3]);

impl Block {
    fn new(weights: &mut Weights, features: usize, random: &mut Random) -> Self {
        let layers =
            [([features, MAPS], 0.0, 1.0), ([MAPS, MAPS], 0.0, 1.0), ([MAPS, features], Dense::LINEAR, LAST_GAIN)];
        Self(layers.map(|(size, slope, gain)| Convolution::new(weights, size, slope, gain, random)))
    }

    fn apply(&self, tape: &Tape, images: &Value, width: usize) -> Value {
        tape.sum(images, 1.0, &self.0.iter().fold(images.clone(), |images, layer| layer.apply(tape, &[&images], width)))
    }
}

struct Stage {
    /// Corrects the interpolated residual from it and the MSI.
    lift: Convolution,
    block: Block,
}

struct Network {
    /// `A`: components × MSI bands and a constant.
    of_msi: Weight,
    /// `B`: components × maps.
    of_maps: Weight,
    stages: Vec<Stage>,
    last: Block,
}

/// What a network makes of its inputs.
struct Outputs {
    result: Value,
    /// The HSI as the last stage's cube gives it back.
    hsi: Value,
}

impl Network {
    /// `of_stage` is shown `A·Z` and each stage's cube.
    fn run(&self, tape: &Tape, inputs: &Inputs, of_stage: impl Fn(&Value), stop: &Stop) -> Result<Outputs> {
        let Inputs { hsi, msi, width, blur, enlarge } = inputs;
        let (from_msi, of_maps) = (tape.product(&tape.weight(self.of_msi), msi), tape.weight(self.of_maps));
        let (mut cube, mut maps) = (from_msi.clone(), Value::constant(Array2::zeros((of_maps.ncols(), msi.ncols()))));
        of_stage(&cube);
        for Stage { lift, block } in &self.stages {
            let residual = tape.sum(&tape.resampled(blur, &cube), -1.0, hsi);
            let enlarged = tape.resampled(enlarge, &tape.product(&tape.transposed(&of_maps), &residual));
            let lifted = tape.sum(&enlarged, 1.0, &lift.apply(tape, &[&enlarged, msi], *width));
            stop.check()?;
            maps = block.apply(tape, &tape.sum(&maps, -1.0, &lifted), *width);
            cube = tape.sum(&from_msi, 1.0, &tape.product(&of_maps, &maps));
            of_stage(&cube);
            stop.check()?;
        }
        Ok(Outputs { result: self.last.apply(tape, &cube, *width), hsi: tape.resampled(blur, &cube) })
    }
}

/// The pair made coarser by Wald's protocol, from which patches are drawn.
struct Coarser {
    /// The HSI's components, and the MSI on their grid.
    target: Array3<f32>,
    msi: Array3<f32>,
    usable: Array2<bool>,
    /// The noise that blurring takes out of each image, which is put back.
    hsi_noise: f32,
    msi_noise: Array1<f32>,
    /// A patch's size, and the maps between it and its coarser copy.
    sides: [usize; 2],
    blur: Arc<Separable>,
    enlarge: Arc<Separable>,
}

/// What the network is given, what it should make of it, and each pixel's weight.
struct Example {
    inputs: Inputs,
    target: Array2<f32>,
    shares: Array1<f32>,
}

impl Coarser {
    fn new(pair: &Pair, target: Array3<f32>, msi: Array3<f32>, peak: f32) -> Self {
        let (sizes, ratios) = (<[usize; 2]>::from(pair.coarse()), pair.lattice.ratios());
        let axes = [0, 1].map(|axis| {
            let ratio = (ratios[axis].round() as usize).clamp(2, sizes[axis] / LEAST_COARSER_SIDE);
            // Where it can, a patch leaves room to be moved by a whole coarser pixel.
            let coarse = ((sizes[axis] + 1) / ratio - 1).min(PATCH_SIDE / ratio).max(LEAST_COARSER_SIDE - 1);
            Axis::spanning(coarse * ratio, coarse)
        });
        let kernel =
            |axis: usize| Kernel { shift: 0.0, ..pair.footprint.kernels[axis].scaled(axes[axis].ratio / ratios[axis]) };
        let blur = Separable::from_axes(|axis| kernel(axis).operator(&axes[axis]));
        let lost = |variance: f64, noise_gain: f64| (variance * (1.0 - noise_gain).max(0.0)).sqrt() as f32 / peak;
        Self {
            target,
            msi,
            usable: pair.usable.clone(),
            hsi_noise: lost(pair.model.hsi_variance, blur.noise_gain()),
            msi_noise: pair
                .model
                .msi_variances
                .iter()
                .map(|&variance| lost(variance, pair.blur.noise_gain()))
                .collect(),
            sides: axes.map(|axis| axis.fine),
            blur: Arc::new(blur),
            enlarge: Arc::new(Separable::from_axes(|axis| axes[axis].cubic())),
        }
    }

    /// A patch from anywhere, perhaps mirrored, with fresh noise.
    fn example(&self, random: &mut Random) -> Example {
        let sizes = <[usize; 2]>::from(self.usable.dim());
        let [rows, cols] = [0, 1].map(|axis| {
            let start = random.random_range(0..=sizes[axis] - self.sides[axis]);
            ndarray::Slice::from(start..start + self.sides[axis]).step_by(if random.random() { 1 } else { -1 })
        });
        let [target, mut msi] =
            [&self.target, &self.msi].map(|images| images.slice(s![.., rows, cols]).as_standard_layout().into_owned());
        let mut hsi = self.blur.apply(&target);
        hsi += &(normal(hsi.dim(), random) * self.hsi_noise);
        msi += &(normal(msi.dim(), random) * per_band(&self.msi_noise));
        Example {
            inputs: Inputs::new(&hsi, &msi, self.blur.clone(), self.enlarge.clone()),
            target: flat(&target).into_owned(),
            shares: shares(&self.usable.slice(s![rows, cols]), 1.0),
        }
    }
}

impl Inputs {
    fn new(hsi: &Array3<f32>, msi: &Array3<f32>, blur: Arc<Separable>, enlarge: Arc<Separable>) -> Self {
        let (bands, rows, width) = msi.dim();
        let mut with_ones = Array2::ones((bands + 1, rows * width));
        with_ones.slice_mut(s![..bands, ..]).assign(&flat(msi));
        Self { hsi: Value::constant(flat(hsi).into_owned()), msi: Value::constant(with_ones), width, blur, enlarge }
    }
}

struct MhfNet {
    /// HSI bands × components, in working units.
    basis: Array2<f32>,
    whole: Inputs,
    coarser: Coarser,
    network: Network,
    weights: Weights,
    adam: Adam,
    random: Random,
}

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let ((rows, cols), stages) = (task.pair.coarse(), task.settings.parameter(&STAGES).round() as usize);
    if rows.min(cols) < LEAST_SIDE {
        let part = if task.pair.window == task.scene.header().whole() { "this one" } else { "a tile of this one" };
        return Err(Error::invalid(format!(
            "mhf-net learns from a coarser copy of the pair, so it needs an HSI of at least {LEAST_SIDE}×{LEAST_SIDE} \
             pixels, and {part} has {cols}×{rows}"
        )));
    }
    let features = task.pair.model.components.max(MAPS + task.pair.msi.dim().0);
    require_room(task, (Convolution::TAPS + 6) * features, 0.0, format!("{features} features"))?;
    Training::start(task, &STEPS, MhfNet::new(task.pair, stages, seeded(task.settings.seed)))
}

impl MhfNet {
    fn new(pair: &Pair, stages: usize, mut random: Random) -> Self {
        let (peak, (basis, components)) = (peak(pair), pair.components(pair.model.components));
        let blurred = pair.blur.apply(&pair.msi);
        let slopes = pair.regress(&components, &blurred);
        let mut unexplained = pair.usable_pixels(&(&components - mix(&slopes, &blurred))) / peak;
        let constant =
            (unexplained.sum_axis(ndarray::Axis(1)) / unexplained.ncols().max(1) as f32).insert_axis(ndarray::Axis(1));
        unexplained -= &constant;
        let maps = MAPS.min(basis.ncols());
        let axes = to_f32(&eigen(&cross(&unexplained, &unexplained)).vectors.slice(s![.., ..maps]));

        let (mut weights, bands) = (Weights::default(), pair.msi.dim().0 + 1);
        let mut stage = |_| Stage {
            lift: Convolution::new(&mut weights, [maps + bands, maps], Dense::LINEAR, LIFT_GAIN, &mut random),
            block: Block::new(&mut weights, maps, &mut random),
        };
        let network = Network {
            stages: (0..stages).map(&mut stage).collect(),
            last: Block::new(&mut weights, basis.ncols(), &mut random),
            of_msi: weights.add(side_by_side(&[slopes, constant])),
            of_maps: weights.add(axes),
        };
        let [blur, enlarge] = [&pair.blur, &pair.cubic].map(|map| Arc::new(map.separable().clone()));
        let components = components / peak;
        Self {
            basis: basis * peak,
            whole: Inputs::new(&components, &(&pair.msi / peak), blur, enlarge),
            coarser: Coarser::new(pair, components, blurred / peak, peak),
            adam: Adam::new(&weights, 0.0),
            network,
            weights,
            random,
        }
    }

    fn add_errors(&self, tape: &Tape, Example { inputs, target, shares }: &Example) {
        let of_stage = |cube: &Value| tape.squared_error(cube, target, &(STAGE_WEIGHT * shares));
        let Outputs { result, hsi } =
            self.network.run(tape, inputs, of_stage, &Stop::default()).expect("nothing stops it");
        tape.squared_error(&result, target, shares);
        tape.squared_error(&hsi, &inputs.hsi, &Array1::from_elem(hsi.ncols(), RESIDUAL_WEIGHT));
    }
}

impl Learner for MhfNet {
    fn learn(&mut self, _: usize, progress: f32) {
        let batch = [(); PATCHES].map(|()| self.coarser.example(&mut self.random));
        let (_, gradients) = Tape::differentiate(&self.weights, &batch, |tape, example| self.add_errors(tape, example));
        self.adam.step(&mut self.weights, gradients, RATE * falling(progress, FULL_RATE));
    }

    fn result(&self, stop: &Stop) -> Result<Estimate> {
        let result = self.network.run(&Tape::frozen(&self.weights), &self.whole, |_| (), stop)?.result.into_array();
        let size = (result.ncols() / self.whole.width, self.whole.width);
        Ok(Estimate::dense(self.basis.clone(), unflat(result, size)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::shared::tests::psnr_of;
    use crate::network::tests::assert_gradients_match;
    use crate::testing::{landscape, scene_of, settings};

    #[test]
    fn the_whole_network_s_gradients_match_finite_differences() {
        let mut net = MhfNet::new(&scene_of(landscape(32, 36), Some(30.0)).survey.samples[0], 2, seeded(1));
        // The last layers start near zero, where the earlier ones' gradients are lost in rounding.
        net.weights.shake(0.1, &mut net.random);
        let example = net.coarser.example(&mut net.random);
        assert_gradients_match(&net.weights, 3e-4, |tape| net.add_errors(tape, &example));
    }

    #[test]
    fn training_gains_on_interpolation() {
        let of = |method, parameters| psnr_of(method, parameters, &landscape(64, 64), Some(35.0));
        let (cubic, net) = (of("cubic", &[]), of("mhf-net", &[("steps", 3.0)]));
        assert!(net > cubic + 5.0, "{net} against {cubic}");
    }

    #[test]
    fn a_pair_that_is_too_small_is_refused_with_the_size_that_it_needs() {
        let error = scene_of(landscape(28, 40), Some(30.0)).fuse(&settings("mhf-net")).err().unwrap().to_string();
        assert!(error.contains("at least 8×8 pixels, and this one has 10×7"), "{error}");
    }
}
