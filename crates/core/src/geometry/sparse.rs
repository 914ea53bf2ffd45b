//! A linear map between images in which each output pixel has its own few weights.

use crate::linalg::{flat, unflat};
use crate::parallel::Parallel;
use ndarray::{Array2, Array3, ArrayRef3, Axis};

/// Images are mapped this many at a time, side by side in memory, so that each weight serves them all at once.
const LANES: usize = 8;
type Lanes = [f32; LANES];

/// An input pixel, as an index into the flattened image, and its weight.
pub(super) type Tap = (u32, f32);

#[derive(Debug)]
pub struct Sparse {
    from: (usize, usize),
    to: (usize, usize),
    /// For each output row, its taps and where each pixel's end.
    rows: Vec<(Vec<Tap>, Vec<usize>)>,
}

impl Sparse {
    /// `add_taps` is given each output pixel's row and column.
    pub(super) fn new(
        from: (usize, usize),
        to: (usize, usize),
        add_taps: impl Fn(usize, usize, &mut Vec<Tap>) + Sync,
    ) -> Self {
        let row = |row: usize| {
            let mut taps = Vec::new();
            let end_of = |col| {
                add_taps(row, col, &mut taps);
                taps.len()
            };
            let ends = (0..to.1).map(end_of).collect();
            taps.shrink_to_fit();
            (taps, ends)
        };
        Self { from, to, rows: (0..to.0).par_map(row) }
    }

    fn pixels(&self) -> impl Iterator<Item = &[Tap]> {
        self.rows
            .iter()
            .flat_map(|(taps, ends)| ends.iter().scan(0, |start, &end| Some(&taps[std::mem::replace(start, end)..end])))
    }

    /// The share of white noise's variance that is left in each output pixel.
    pub fn noise_gain(&self) -> f64 {
        let energy: f64 = self.pixels().flatten().map(|&(_, weight)| f64::from(weight * weight)).sum();
        energy / (self.to.0 * self.to.1) as f64
    }

    pub fn apply(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        in_lanes(images, self.from, self.to, |input, output| {
            for (sum, taps) in output.iter_mut().zip(self.pixels()) {
                *sum = taps.iter().fold([0.0; LANES], |sum, &(at, weight)| added(sum, weight, input[at as usize]));
            }
        })
    }

    pub fn apply_transposed(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        in_lanes(images, self.to, self.from, |input, output| {
            for (&value, taps) in input.iter().zip(self.pixels()) {
                taps.iter().for_each(|&(at, weight)| output[at as usize] = added(output[at as usize], weight, value));
            }
        })
    }
}

#[inline(always)]
fn added(sum: Lanes, weight: f32, values: Lanes) -> Lanes {
    std::array::from_fn(|lane| sum[lane] + weight * values[lane])
}

fn in_lanes(
    images: &ArrayRef3<f32>,
    from: (usize, usize),
    to: (usize, usize),
    map: impl Fn(&[Lanes], &mut [Lanes]) + Sync,
) -> Array3<f32> {
    assert_eq!((images.dim().1, images.dim().2), from);
    let (images, mut result) = (flat(images), Array2::zeros((images.dim().0, to.0 * to.1)));
    let groups = result.axis_chunks_iter_mut(Axis(0), LANES).zip(images.axis_chunks_iter(Axis(0), LANES));
    groups.par_for_each(|(mut mapped, given)| {
        let (mut input, mut output) = (vec![[0.0; LANES]; given.ncols()], vec![[0.0; LANES]; mapped.ncols()]);
        for (lane, image) in given.outer_iter().enumerate() {
            ndarray::Zip::from(&mut input).and(image).for_each(|lanes, &value| lanes[lane] = value);
        }
        map(&input, &mut output);
        for (lane, image) in mapped.outer_iter_mut().enumerate() {
            ndarray::Zip::from(image).and(&output).for_each(|value, lanes| *value = lanes[lane]);
        }
    });
    unflat(result, to)
}
