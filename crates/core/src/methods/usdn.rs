//! The unsupervised sparse Dirichlet net (Qu, Qi and Kwan 2018).
//!
//! Each image has an encoder that turns a pixel into proportions. One linear decoder turns proportions into a spectrum,
//! and the MSI is seen through the response. The result is the decoded proportions of the MSI's pixels.

use super::shared::{Learner, Training, falling, peak, steps};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::linalg::{Random, flat, normal, product, seeded, side_by_side, to_f32, unflat};
use crate::network::{Adam, Dense, Tape, Value, Weight, Weights};
use crate::parallel::Parallel;
use crate::scene::{Pair, gather};
use crate::{Result, Stop};
use ndarray::{Array1, Array2, Axis, s};
use rand::RngExt;
use std::f32::consts::LN_2;
use std::sync::Arc;

const PROPORTIONS: Parameter = Parameter {
    name: "proportions",
    help: "The number of spectra that each pixel is mixed from",
    default: 12.0,
    min: 2.0,
    max: 40.0,
    whole: true,
};
const STEPS: Parameter = steps(400.0);

pub(super) static SPEC: Spec = Spec {
    name: "usdn",
    label: "uSDN",
    summary: "Trains two small networks on this pair to unmix both images into the same spectra, pixel by pixel.",
    controls: Controls::NETWORK,
    parameters: &[PROPORTIONS, STEPS],
    iterations: 30,
    tolerance: 0.0,
    needs_parallel_grids: false,
    start,
};

const RATE: f32 = 3e-3;
/// The sharp MSI has fewer bands than there are proportions, so a long or fast fit to it drifts, and learns its noise.
const SHARP_RATE: f32 = 2e-5;
/// The share of each lesson that runs at the full rate.
const FULL_RATE: f32 = 0.5;
/// The sizes of the first weights.
const GAIN: f32 = 0.3;
const FIRST_DECODER_SIZE: f32 = 0.1;
/// The hidden layers for the stick's pieces, and for its concentration.
const LOGIT_LAYERS: usize = 4;
const CONCENTRATION_LAYERS: usize = 2;
/// The features that each of an encoder's hidden layers adds.
const GROWTH: usize = 3;
const ENTROPY_WEIGHT: f32 = 1e-3;
const DECODER_RIDGE: f32 = 1e-6;
/// The progress at which the HSI's training ends, and that at which the MSI's encoder has been fitted to its codes.
const HSI_LEARNT: f32 = 0.4;
const CODES_MATCHED: f32 = 0.8;
/// One step in this many on the sharp MSI is on the angle between the two images' codes.
const ANGLE_EVERY: usize = 20;
/// A batch has two parts of up to this many pixels.
const PART_PIXELS: usize = 512;
const NOISE_PIXELS: usize = 1 << 15;

/// Densely connected linear layers: each is given the input and all that the layers before it made.
struct Chain(Vec<Dense>);

impl Chain {
    fn new(weights: &mut Weights, [from, to]: [usize; 2], hidden: usize, random: &mut Random) -> Self {
        let layer = |index: usize| {
            let size = [from + index * GROWTH, if index < hidden { GROWTH } else { to }];
            Dense::new(weights, size, Dense::LINEAR, GAIN, random)
        };
        Self((0..=hidden).map(layer).collect())
    }

    fn apply(&self, tape: &Tape, pixels: &Value) -> Value {
        let mut features = vec![pixels.clone()];
        for layer in &self.0 {
            features.push(layer.apply(tape, &features.iter().collect::<Vec<_>>()));
        }
        features.pop().expect("a layer")
    }
}

struct Encoder {
    logits: Chain,
    concentration: Chain,
}

impl Encoder {
    fn new(weights: &mut Weights, bands: usize, count: usize, random: &mut Random) -> Self {
        let logits = Chain::new(weights, [bands, count], LOGIT_LAYERS, random);
        // The pieces start out equal.
        let bias = weights.get_mut(logits.0[LOGIT_LAYERS].bias);
        bias.iter_mut().enumerate().for_each(|(piece, bias)| *bias = -LN_2 * ((count - piece) as f32).ln());
        Self { logits, concentration: Chain::new(weights, [bands, 1], CONCENTRATION_LAYERS, random) }
    }

    fn codes(&self, tape: &Tape, pixels: &Value) -> Value {
        tape.broken_stick(&self.logits.apply(tape, pixels), &self.concentration.apply(tape, pixels))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Lesson {
    /// The HSI's encoder and the decoder give the HSI back.
    Hsi,
    /// The MSI's encoder gives the HSI's codes for the blurred MSI.
    Codes,
    /// It gives the sharp MSI back through the decoder, which is frozen.
    Msi,
    /// As `Codes`, by their angle.
    Angle,
}

struct Usdn {
    pair: Arc<Pair>,
    /// HSI bands × components, and the mean spectrum as a column, both in working units.
    basis: Array2<f32>,
    mean: Array2<f32>,
    /// The pixels to learn from, less their mean: the HSI's components, and the blurred and the sharp MSI.
    hsi: Array2<f32>,
    blurred: Array2<f32>,
    sharp: Array2<f32>,
    /// Draws of the noise that blurring took out of the MSI. An encoder that never met it would
    /// amplify it.
    noise: Array2<f32>,
    /// All pixels of the HSI and of the MSI, on the same scale.
    all_hsi: Array2<f32>,
    all_msi: Array2<f32>,
    /// MSI bands × components.
    response: Value,
    of_hsi: Encoder,
    of_msi: Encoder,
    decoder: [Weight; 2],
    weights: Weights,
    adam: Adam,
    /// The angle's gradients are of another size, and would swamp the moments of the others.
    angle_adam: Adam,
    lesson: Lesson,
    random: Random,
}

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let count = task.settings.parameter(&PROPORTIONS).round() as usize;
    Training::start(task, &STEPS, Usdn::new(task.pair.clone(), count, seeded(task.settings.seed)))
}

impl Usdn {
    fn new(pair: Arc<Pair>, count: usize, mut random: Random) -> Self {
        let (basis, components) = pair.components(pair.model.components);
        let blurred = pair.blur.apply(&pair.msi);
        let mean_of =
            |pixels: &Array2<f32>| (pixels.sum_axis(Axis(1)) / pixels.ncols().max(1) as f32).insert_axis(Axis(1));
        let (hsi, blurred) = (pair.usable_pixels(&components), pair.usable_pixels(&blurred));
        let (hsi_mean, msi_mean) = (mean_of(&hsi), mean_of(&blurred));
        let peak = peak(&pair);
        let all_msi = (&flat(&pair.msi) - &msi_mean) / peak;
        let lost = |variance: &f64| (variance * (1.0 - pair.blur.noise_gain()).max(0.0)).sqrt() as f32 / peak;
        let lost: Array1<f32> = pair.model.msi_variances.iter().map(lost).collect();
        let noise = normal((lost.len(), NOISE_PIXELS), &mut random) * lost.insert_axis(Axis(1));
        let mut weights = Weights::default();
        let of_hsi = Encoder::new(&mut weights, hsi.nrows(), count, &mut random);
        let of_msi = Encoder::new(&mut weights, blurred.nrows(), count, &mut random);
        let decoder = [
            weights.add(Array2::eye(count)),
            weights.add(FIRST_DECODER_SIZE * normal((hsi.nrows(), count), &mut random)),
        ];
        Self {
            mean: product(&basis, &hsi_mean),
            hsi: (hsi - &hsi_mean) / peak,
            blurred: (blurred - &msi_mean) / peak,
            sharp: (gather(&pair.msi, &pair.msi_valid) - &msi_mean) / peak,
            all_hsi: (&flat(&components) - &hsi_mean) / peak,
            all_msi,
            noise,
            response: Value::constant(product(&to_f32(&pair.model.response), &basis)),
            basis: basis * peak,
            adam: Adam::new(&weights, 0.0),
            angle_adam: Adam::new(&weights, 0.0),
            lesson: Lesson::Hsi,
            pair,
            of_hsi,
            of_msi,
            decoder,
            weights,
            random,
        }
    }

    /// Components × proportions.
    fn spectra(&self, tape: &Tape) -> Value {
        tape.product(&tape.weight(self.decoder[1]), &tape.weight(self.decoder[0]))
    }

    /// Two parts that hold all of `count` pixels, or a random choice of them if they are many.
    fn batch(&mut self, count: usize) -> [Vec<usize>; 2] {
        if count <= 2 * PART_PIXELS {
            return [(0..count / 2).collect(), (count / 2..count).collect()];
        }
        [(); 2].map(|()| (0..PART_PIXELS).map(|_| self.random.random_range(0..count)).collect())
    }

    fn add_errors(&self, tape: &Tape, lesson: Lesson, pixels: &[usize], first_noise: usize) {
        let of = |all: &Array2<f32>| {
            Value::constant(Array2::from_shape_fn((all.nrows(), pixels.len()), |(row, col)| all[[row, pixels[col]]]))
        };
        let shares = Array1::from_elem(pixels.len(), 1.0);
        match lesson {
            Lesson::Hsi => {
                let (hsi, spectra) = (of(&self.hsi), self.spectra(tape));
                let codes = self.of_hsi.codes(tape, &hsi);
                tape.squared_error(&tape.product(&spectra, &codes), &hsi, &shares);
                tape.entropy(&codes, &(ENTROPY_WEIGHT * &shares));
                let ridge = Array1::from_elem(spectra.ncols(), DECODER_RIDGE * pixels.len() as f32);
                tape.squared_error(&spectra, &Array2::zeros(spectra.dim()), &ridge);
            }
            Lesson::Msi => {
                let (msi, seen) = (of(&self.sharp), tape.product(&self.response, &self.spectra(tape).detached()));
                tape.squared_error(&tape.product(&seen, &self.of_msi.codes(tape, &msi)), &msi, &shares);
            }
            Lesson::Codes | Lesson::Angle => {
                let noise = self.noise.slice(s![.., first_noise..first_noise + pixels.len()]);
                let wanted = self.of_hsi.codes(&Tape::frozen(&self.weights), &of(&self.hsi));
                let codes = self.of_msi.codes(tape, &Value::constant(&*of(&self.blurred) + &noise));
                match lesson {
                    Lesson::Angle => tape.angle(&codes, &wanted, &shares),
                    _ => tape.squared_error(&codes, &wanted, &shares),
                }
            }
        }
    }
}

impl Learner for Usdn {
    fn learn(&mut self, step: usize, progress: f32) {
        let (stage, full_rate, from, to) = match progress {
            ..HSI_LEARNT => (Lesson::Hsi, RATE, 0.0, HSI_LEARNT),
            HSI_LEARNT..CODES_MATCHED => (Lesson::Codes, RATE, HSI_LEARNT, CODES_MATCHED),
            _ => (Lesson::Msi, SHARP_RATE, CODES_MATCHED, 1.0),
        };
        if stage != self.lesson {
            (self.lesson, self.adam) = (stage, Adam::new(&self.weights, 0.0));
        }
        let rate = full_rate * falling((progress - from) / (to - from), FULL_RATE);
        let lesson = if stage == Lesson::Msi && step.is_multiple_of(ANGLE_EVERY) { Lesson::Angle } else { stage };
        let batch = self.batch(if lesson == Lesson::Msi { self.sharp.ncols() } else { self.hsi.ncols() });
        let batch = batch.map(|pixels| (pixels, self.random.random_range(0..NOISE_PIXELS - PART_PIXELS)));
        let (_, gradients) = Tape::differentiate(&self.weights, &batch, |tape, (pixels, noise)| {
            self.add_errors(tape, lesson, pixels, *noise)
        });
        let adam = if lesson == Lesson::Angle { &mut self.angle_adam } else { &mut self.adam };
        adam.step(&mut self.weights, gradients, rate);
    }

    /// Until the MSI's encoder has begun to learn, it is the HSI's codes, interpolated.
    fn result(&self, stop: &Stop) -> Result<Estimate> {
        let (encoder, pixels) =
            if self.lesson == Lesson::Hsi { (&self.of_hsi, &self.all_hsi) } else { (&self.of_msi, &self.all_msi) };
        let spectra = product(&self.basis, &self.spectra(&Tape::frozen(&self.weights)));
        // The last image is that of the mean.
        let mut codes = Array2::ones((spectra.ncols() + 1, pixels.ncols()));
        let parts = codes.axis_chunks_iter_mut(Axis(1), PART_PIXELS);
        parts.zip(pixels.axis_chunks_iter(Axis(1), PART_PIXELS)).par_try_for_each(|(mut codes, pixels)| {
            let found = encoder.codes(&Tape::frozen(&self.weights), &Value::constant(pixels.to_owned()));
            codes.slice_mut(s![..-1, ..]).assign(&found);
            stop.check()
        })?;
        let images = match self.lesson {
            Lesson::Hsi => self.pair.cubic.apply(&unflat(codes, self.pair.coarse())),
            _ => unflat(codes, self.pair.fine()),
        };
        Ok(Estimate::dense(side_by_side(&[spectra, self.mean.clone()]), images))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::shared::tests::psnr_of;
    use crate::testing::{landscape, scene_of};

    #[test]
    fn the_codes_are_proportions() {
        let usdn = Usdn::new(scene_of(landscape(16, 20), Some(30.0)).survey.samples[0].clone(), 6, seeded(1));
        let codes = usdn.of_msi.codes(&Tape::frozen(&usdn.weights), &Value::constant(50.0 * &usdn.all_msi));
        assert!(codes.iter().all(|&share| share >= 0.0));
        assert!(codes.sum_axis(Axis(0)).iter().all(|&sum| sum <= 1.0 + 1e-5));
    }

    #[test]
    fn training_gains_on_interpolation() {
        let of = |method, parameters| psnr_of(method, parameters, &landscape(32, 32), Some(35.0));
        let (cubic, usdn) = (of("cubic", &[]), of("usdn", &[("steps", 100.0)]));
        assert!(usdn > cubic + 3.0, "{usdn} against {cubic}");
    }
}
