//! Each gradient against finite differences, and the layers against their formulas.

use super::*;
use crate::linalg::{Random, normal, seeded};
use crate::sensor::{Axis, Separable};
use crate::testing::assert_close;
use ndarray::{Array1, Array2, array};
use std::sync::Arc;

/// Holds each weight's gradient against the central difference of the loss along a few directions.
pub fn assert_gradients_match(weights: &Weights, step: f32, run: impl Fn(&Tape) + Sync) {
    let of = |weights: &Weights| Tape::differentiate(weights, &[()], |tape, ()| run(tape));
    let (gradients, random) = (of(weights).1, &mut seeded(99));
    for (slot, gradient) in gradients.0.iter().enumerate() {
        let gradient = gradient.as_ref().unwrap_or_else(|| panic!("weight {slot} has no gradient"));
        let unit = |direction: Array2<f32>| &direction / direction.pow2().sum().sqrt();
        let size = f64::from(gradient.pow2().sum().sqrt());
        for direction in
            [unit(gradient.clone()), unit(normal(gradient.dim(), random)), unit(normal(gradient.dim(), random))]
        {
            let [above, below] = [step, -step].map(|step| {
                let mut moved = weights.clone();
                moved.get_mut(Weight(slot)).scaled_add(step, &direction);
                of(&moved).0
            });
            let (found, wanted) = (f64::from((gradient * &direction).sum()), (above - below) / f64::from(2.0 * step));
            assert!((found - wanted).abs() < 0.02 * size, "weight {slot}: {found} against {wanted}, of {size}");
        }
    }
}

impl Weights {
    /// Adds noise of this size to every weight.
    pub fn shake(&mut self, size: f32, random: &mut Random) {
        for weight in self.0.iter_mut().map(Arc::make_mut) {
            *weight += &(size * normal(weight.dim(), random));
        }
    }
}

const PIXELS: usize = 20;

/// Checks `operation` on random inputs with these numbers of features, through the squared error of its result.
fn check(mut weights: Weights, shapes: &[(usize, usize)], operation: impl Fn(&Tape, &[Value]) -> Value + Sync) {
    let random = &mut seeded(0);
    let inputs: Vec<Weight> = shapes.iter().map(|&shape| weights.add(normal(shape, random))).collect();
    assert_gradients_match(&weights, 2e-3, |tape| {
        let result = operation(tape, &inputs.iter().map(|&input| tape.weight(input)).collect::<Vec<_>>());
        tape.squared_error(&result, &normal(result.dim(), &mut seeded(1)), &Array1::linspace(0.5, 1.5, result.ncols()));
    });
}

#[test]
fn the_gradients_of_the_operations_match_finite_differences() {
    let none = Weights::default;
    check(none(), &[(3, 4), (4, PIXELS)], |tape, inputs| tape.product(&inputs[0], &inputs[1]));
    check(none(), &[(4, 3)], |tape, inputs| tape.product(&tape.transposed(&inputs[0]), &inputs[0]));
    check(none(), &[(3, PIXELS); 2], |tape, inputs| tape.sum(&inputs[0], -0.7, &inputs[1]));
    check(none(), &[(3, PIXELS)], |tape, inputs| tape.clamped(&inputs[0]));
    check(none(), &[(5, PIXELS), (1, PIXELS)], |tape, inputs| tape.broken_stick(&inputs[0], &inputs[1]));
    let map = Arc::new(Separable::from_axes(|axis| Axis::spanning([9, 7][axis], [4, 5][axis]).cubic()));
    check(none(), &[(3, PIXELS)], |tape, inputs| tape.resampled(&map, &inputs[0]));
}

#[test]
fn the_gradients_of_the_layers_match_finite_differences() {
    for slope in [0.0, 0.2, Dense::LINEAR] {
        let mut weights = Weights::default();
        let layer = Dense::new(&mut weights, [5, 4], slope, 1.0, &mut seeded(2));
        check(weights, &[(2, PIXELS), (3, PIXELS)], |tape, inputs| layer.apply(tape, &[&inputs[0], &inputs[1]]));
    }
    for width in [1, 5, PIXELS] {
        let mut weights = Weights::default();
        let layer = Convolution::new(&mut weights, [3, 2], Dense::LINEAR, 1.0, &mut seeded(3));
        check(weights, &[(2, PIXELS), (1, PIXELS)], |tape, inputs| layer.apply(tape, &[&inputs[0], &inputs[1]], width));
    }
}

#[test]
fn the_gradients_of_the_losses_match_finite_differences() {
    let (mut weights, random) = (Weights::default(), &mut seeded(4));
    let input = weights.add(normal((4, PIXELS), random).abs() + 0.1);
    let (target, shares) = (normal((4, PIXELS), random), Array1::linspace(0.0, 2.0, PIXELS));
    assert_gradients_match(&weights, 2e-3, |tape| tape.absolute_error(&tape.weight(input), &target, &shares));
    assert_gradients_match(&weights, 2e-3, |tape| tape.entropy(&tape.weight(input), &shares));
    assert_gradients_match(&weights, 2e-3, |tape| tape.angle(&tape.weight(input), &target, &shares));
}

#[test]
fn a_convolution_is_the_sum_over_each_neighbourhood_with_the_edges_repeated() {
    let (mut weights, random) = (Weights::default(), &mut seeded(5));
    let (layer, images) =
        (Convolution::new(&mut weights, [2, 3], Dense::LINEAR, 1.0, random), normal((2, PIXELS), random));
    let wanted = Array2::from_shape_fn((3, PIXELS), |(out, pixel)| {
        let near = |at: usize, step: usize, size: usize| (at + step).saturating_sub(1).min(size - 1);
        let term = |tap: usize| images[[tap / 9, 5 * near(pixel / 5, tap % 9 / 3, 4) + near(pixel % 5, tap % 3, 5)]];
        (0..18).map(|tap| weights.get(Weight(0))[[out, tap]] * term(tap)).sum()
    });
    assert_close(&layer.apply(&Tape::frozen(&weights), &[&Value::constant(images)], 5), &wanted, 1e-5);
}

#[test]
fn a_stick_that_is_halved_each_time_gives_powers_of_a_half() {
    let (weights, beta_of_one) = (Weights::default(), Value::constant(array![[(1_f32.exp() - 1.0).ln()]]));
    let pieces = Tape::frozen(&weights).broken_stick(&Value::constant(Array2::zeros((3, 1))), &beta_of_one);
    assert_close(&pieces, &array![[0.5], [0.25], [0.125]], 2e-3);
}

#[test]
fn adam_first_steps_by_its_rate_and_then_finds_the_mean_of_all_parts() {
    let mut weights = Weights::default();
    let (guess, parts) = (weights.add(Array2::zeros((2, 1))), [array![[1.0], [-3.0]], array![[3.0], [1.0]]]);
    let mut adam = Adam::new(&weights, 0.0);
    for step in 0..400 {
        let run = |tape: &Tape, part: &Array2<f32>| tape.squared_error(&tape.weight(guess), part, &array![1.0]);
        let gradients = Tape::differentiate(&weights, &parts, run).1;
        adam.step(&mut weights, gradients, 0.05);
        if step == 0 {
            assert_close(weights.get(guess), &array![[0.05], [-0.05]], 1e-4);
        }
    }
    assert_close(weights.get(guess), &array![[2.0], [-1.0]], 1e-3);
}
