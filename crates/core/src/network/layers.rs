//! Layers with weights.

use super::{Tape, Value, Weight, Weights};
use crate::linalg::{Random, add_product_alone, normal, product_alone};
use ndarray::{Array2, ArrayRef2, Axis, s};
use std::ops::Range;

/// `leaky(W·x + b)` for each pixel, where `leaky` multiplies what is below zero by a slope.
#[derive(Clone, Copy)]
pub(crate) struct Dense {
    pub matrix: Weight,
    pub bias: Weight,
    slope: f32,
}

impl Dense {
    /// The slope of a layer without an activation.
    pub const LINEAR: f32 = 1.0;

    /// A random layer that multiplies the size of its input by about `gain` (He et al. 2015).
    pub fn new(weights: &mut Weights, [from, to]: [usize; 2], slope: f32, gain: f32, random: &mut Random) -> Self {
        let deviation = gain * (2.0 / (1.0 + slope * slope) / from as f32).sqrt();
        let matrix = weights.add(deviation * normal((to, from), random));
        Self { matrix, bias: weights.add(Array2::zeros((to, 1))), slope }
    }

    /// The layer's result for the features of all `inputs`, joined in their order.
    pub fn apply(&self, tape: &Tape, inputs: &[&Value]) -> Value {
        let (matrix, bias, slope) = (tape.weight(self.matrix), tape.weight(self.bias), self.slope);
        let mut end = 0;
        let with_columns = |&input: &&Value| {
            end += input.nrows();
            (input.clone(), end - input.nrows()..end)
        };
        let parts: Vec<(Value, Range<usize>)> = inputs.iter().map(with_columns).collect();
        assert_eq!(end, matrix.ncols());
        let mut result = Array2::zeros((matrix.nrows(), inputs[0].ncols()));
        for (input, columns) in &parts {
            add_product_alone(&mut result, &matrix.slice(s![.., columns.clone()]), input);
        }
        for (mut row, &bias) in result.outer_iter_mut().zip(bias.iter()) {
            row.mapv_inplace(|value| (value + bias).max(slope * (value + bias)));
        }
        let learnt = matrix.clone();
        tape.record(result, inputs.iter().copied().chain([&learnt]), move |result, mut gradient, all| {
            gradient.zip_mut_with(result, |gradient, &result| *gradient *= if result > 0.0 { 1.0 } else { slope });
            all.add(&bias, || gradient.sum_axis(Axis(1)).insert_axis(Axis(1)));
            all.add(&matrix, || {
                let mut whole = Array2::zeros(matrix.dim());
                for (input, columns) in &parts {
                    add_product_alone(&mut whole.slice_mut(s![.., columns.clone()]), &gradient, &input.t());
                }
                whole
            });
            for (input, columns) in parts {
                all.add(&input, || product_alone(&matrix.slice(s![.., columns]).t(), &gradient));
            }
        })
    }
}

/// A dense layer over each pixel's 3×3 neighbourhood, with the edge pixels repeated.
#[derive(Clone, Copy)]
pub(crate) struct Convolution(Dense);

/// The neighbourhood's side.
const SIDE: usize = 3;

impl Convolution {
    /// The values for each feature and pixel that a convolution holds while it runs.
    pub const TAPS: usize = SIDE * SIDE;

    pub fn new(weights: &mut Weights, [from, to]: [usize; 2], slope: f32, gain: f32, random: &mut Random) -> Self {
        Self(Dense::new(weights, [Self::TAPS * from, to], slope, gain, random))
    }

    /// The `inputs` are images that are `width` pixels wide.
    pub fn apply(&self, tape: &Tape, inputs: &[&Value], width: usize) -> Value {
        let neighbourhoods: Vec<Value> = inputs.iter().map(|input| neighbourhoods(tape, input, width)).collect();
        self.0.apply(tape, &neighbourhoods.iter().collect::<Vec<_>>())
    }
}

/// Nine features for each one of `images`: the image moved by each step of the neighbourhood.
fn neighbourhoods(tape: &Tape, images: &Value, width: usize) -> Value {
    let (features, pixels) = images.dim();
    let (input, source, mut moved) = (images.clone(), images.as_standard_layout(), Vec::new());
    moved.reserve(Convolution::TAPS * images.len());
    let source = in_order(&source);
    for (start, across) in source_rows(features, pixels / width, width) {
        let row = &source[start..start + width];
        let (head, tail) = match across {
            0 => (&row[..1], &row[..width - 1]),
            1 => (row, &[][..]),
            _ => (&row[1..], &row[width - 1..]),
        };
        moved.extend_from_slice(head);
        moved.extend_from_slice(tail);
    }
    let moved = Array2::from_shape_vec((Convolution::TAPS * features, pixels), moved).expect("nine of each image");
    tape.record(moved, [images], move |_, gradient, all| {
        let (gradient, mut sums) = (gradient.as_standard_layout(), vec![0.0; features * pixels]);
        for ((start, across), moved) in
            source_rows(features, pixels / width, width).zip(in_order(&gradient).chunks(width))
        {
            let row = &mut sums[start..start + width];
            let (inner, moved) = match across {
                0 => {
                    row[0] += moved[0];
                    (row, &moved[1..])
                }
                1 => (row, moved),
                _ => {
                    row[width - 1] += moved[width - 1];
                    (&mut row[1..], moved)
                }
            };
            inner.iter_mut().zip(moved).for_each(|(sum, moved)| *sum += moved);
        }
        all.add(&input, || Array2::from_shape_vec((features, pixels), sums).expect("the input's size"));
    })
}

/// For each row of each moved image: where the row that it copies starts, and the neighbourhood's column.
fn source_rows(features: usize, height: usize, width: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..features * Convolution::TAPS).flat_map(move |image| {
        let (feature, down, across) = (image / Convolution::TAPS, image / SIDE % SIDE, image % SIDE);
        (0..height).map(move |row| ((feature * height + (row + down).clamp(1, height) - 1) * width, across))
    })
}

fn in_order(matrix: &ArrayRef2<f32>) -> &[f32] {
    matrix.as_slice().expect("standard layout")
}
