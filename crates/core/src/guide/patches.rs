//! The 3×3 patch around each pixel, with a summary of what lies further out.

use crate::sensor::{Operator, Separable};
use ndarray::{Array2, Array3, ArrayRef3, Axis};
use std::ops::RangeInclusive;

const SIDE: usize = 3;
pub(super) const AREA: usize = SIDE * SIDE;

/// Pixels near a patch whose mean is added to it. They do not overlap it or each other, so the noise stays white.
pub(super) enum Surround {
    /// The square of the second radius, less that of the first.
    Ring(isize, isize),
    /// The three pixels next to one side of the patch, in the direction `(down, across)`.
    Side(isize, isize),
}

impl Surround {
    /// The sum around each pixel, scaled so that noise keeps its variance.
    fn sums(&self, image: &ArrayRef3<f32>) -> Array3<f32> {
        let (_, rows, cols) = image.dim();
        let block =
            |down, across| Separable { rows: offset_sum(rows, down), cols: offset_sum(cols, across) }.apply(image);
        let line = |step: isize| if step == 0 { -1..=1 } else { 2 * step..=2 * step };
        match *self {
            Self::Ring(inner, outer) => {
                let count = (2 * outer + 1).pow(2) - (2 * inner + 1).pow(2);
                (block(-outer..=outer, -outer..=outer) - block(-inner..=inner, -inner..=inner)) / (count as f32).sqrt()
            }
            Self::Side(down, across) => block(line(down), line(across)) / (SIDE as f32).sqrt(),
        }
    }
}

/// The index `at`, mirrored about the edge pixels, so that no pixel's noise comes to lie next to itself.
fn mirror(at: isize, size: usize) -> usize {
    let period = (2 * size - 2).max(1);
    let at = at.rem_euclid(period as isize) as usize;
    at.min(period - at)
}

fn offset_sum(size: usize, offsets: RangeInclusive<isize>) -> Operator {
    let mut matrix = Array2::zeros((size, size));
    for at in 0..size {
        offsets.clone().for_each(|offset| matrix[[at, mirror(at as isize + offset, size)]] += 1.0);
    }
    Operator::new(matrix)
}

/// An image, laid out for cutting patches.
pub(super) struct Patches {
    /// `[row, column, channel]`, with a mirrored border of one pixel.
    pixels: Array3<f32>,
    /// `[row, column, surround and channel]`, each pixel's ending in a 1.
    surrounds: Array3<f32>,
}

impl Patches {
    pub fn new(image: &ArrayRef3<f32>, surrounds: &[Surround]) -> Self {
        let (channels, rows, cols) = image.dim();
        let mirrored = |size: usize| (-1..=size as isize).map(|at| mirror(at, size)).collect::<Vec<_>>();
        let (down, across) = (mirrored(rows), mirrored(cols));
        let pixels = Array3::from_shape_fn((rows + 2, cols + 2, channels), |(row, col, channel)| {
            image[[channel, down[row], across[col]]]
        });
        let mut all = Array3::ones((rows, cols, surrounds.len() * channels + 1));
        for (mut part, surround) in all.axis_chunks_iter_mut(Axis(2), channels).zip(surrounds) {
            part.view_mut().permuted_axes([2, 0, 1]).assign(&surround.sums(image));
        }
        Self { pixels, surrounds: all }
    }

    /// The patches around the given `(image, row, column)`, one to a row: the pixels, the surrounds, and a 1.
    pub fn cut<'a>(centres: impl Iterator<Item = (&'a Self, usize, usize)>) -> Array2<f32> {
        let (mut values, mut count) = (Vec::new(), 0);
        let expected = centres.size_hint().0;
        for (image, row, col) in centres {
            let ((_, width, channels), extra) = (image.pixels.dim(), image.surrounds.dim().2);
            let [pixels, surrounds] =
                [&image.pixels, &image.surrounds].map(|array| array.as_slice().expect("made in standard layout"));
            (row..row + SIDE)
                .for_each(|row| values.extend_from_slice(&pixels[(row * width + col) * channels..][..SIDE * channels]));
            values.extend_from_slice(&surrounds[(row * (width - 2) + col) * extra..][..extra]);
            count += 1;
            if count == 1 {
                values.reserve(values.len() * expected.saturating_sub(1));
            }
        }
        Array2::from_shape_vec((count, values.len().checked_div(count).unwrap_or(0)), values)
            .expect("patches are whole")
    }
}

/// Adds up the overlapping 3×3 `patches` of a strip `cols` wide, into `[row, column, channel]` with a border of one pixel.
pub(super) fn overlap(patches: &Array2<f32>, cols: usize) -> Array3<f32> {
    let (rows, channels) = (patches.nrows() / cols, patches.ncols() / AREA);
    let (mut sums, line) = (Array3::zeros((rows + 2, cols + 2, channels)), SIDE * channels);
    let flat = sums.as_slice_mut().expect("made in standard layout");
    for (pixel, patch) in patches.as_slice().expect("made in standard layout").chunks_exact(SIDE * line).enumerate() {
        for (down, values) in patch.chunks_exact(line).enumerate() {
            let at = ((pixel / cols + down) * (cols + 2) + pixel % cols) * channels;
            flat[at..at + line].iter_mut().zip(values).for_each(|(sum, value): (&mut f32, _)| *sum += value);
        }
    }
    sums
}

/// How many patches cover a pixel along an axis.
pub(super) fn coverage(at: usize, size: usize) -> f32 {
    (SIDE - usize::from(at == 0) - usize::from(at + 1 == size)) as f32
}
