//! The 3×3 patch around a pixel, with a summary of what lies further out.

use ndarray::{Array2, Array3, ArrayRef3};

pub(super) const SIDE: usize = 3;
pub(super) const AREA: usize = SIDE * SIDE;
/// No surround reaches further from a patch's centre than this.
const REACH: usize = 6;

/// Pixels near a patch whose mean is added to it. They do not overlap it or each other, so the noise stays white.
pub(super) enum Surround {
    /// The square of the second radius, less that of the first.
    Ring(isize, isize),
    /// The three pixels next to one side of the patch, in the direction `(down, across)`.
    Side(isize, isize),
}

impl Surround {
    /// Its sum as corners of a summed-area table, `(down, across, weight)` from the centre. Noise keeps its variance.
    fn corners(&self) -> Vec<(isize, isize, f64)> {
        let block = |[top, bottom]: [isize; 2], [left, right]: [isize; 2], weight: f64| {
            [
                (top, left, weight),
                (top, right + 1, -weight),
                (bottom + 1, left, -weight),
                (bottom + 1, right + 1, weight),
            ]
        };
        let line = |step: isize| if step == 0 { [-1, 1] } else { [2 * step; 2] };
        match *self {
            Self::Ring(inner, outer) => {
                let weight = (((2 * outer + 1).pow(2) - (2 * inner + 1).pow(2)) as f64).sqrt().recip();
                [block([-outer, outer], [-outer, outer], weight), block([-inner, inner], [-inner, inner], -weight)]
                    .concat()
            }
            Self::Side(down, across) => block(line(down), line(across), (SIDE as f64).sqrt().recip()).into(),
        }
    }
}

/// The index `at`, mirrored about the edge pixels, so that no pixel's noise comes to lie next to itself.
fn mirror(at: isize, size: usize) -> usize {
    let period = (2 * size - 2).max(1);
    let at = at.rem_euclid(period as isize) as usize;
    at.min(period - at)
}

/// An image, laid out for cutting patches.
pub(super) struct Patches {
    /// `[row, column, channel]`, with a mirrored border of [`REACH`] pixels.
    pixels: Array3<f32>,
    /// The sums of the `pixels` above and to the left of each corner; empty if no surround is wanted.
    table: Vec<f64>,
}

impl Patches {
    pub fn new(image: &ArrayRef3<f32>, with_surrounds: bool) -> Self {
        let (channels, rows, cols) = image.dim();
        let mirrored =
            |size: usize| Vec::from_iter((0..size + 2 * REACH).map(|at| mirror(at as isize - REACH as isize, size)));
        let (down, across) = (mirrored(rows), mirrored(cols));
        let pixels = Array3::from_shape_fn((down.len(), across.len(), channels), |(row, col, channel)| {
            image[[channel, down[row], across[col]]]
        });
        let line = (across.len() + 1) * channels;
        let mut table = vec![0.0; if with_surrounds { (down.len() + 1) * line } else { 0 }];
        for (row, values) in pixels.outer_iter().enumerate().filter(|_| with_surrounds) {
            let (above, here) = table[row * line..][..2 * line].split_at_mut(line);
            for (at, &value) in values.as_slice().expect("made in standard layout").iter().enumerate() {
                here[at + channels] = here[at] + f64::from(value);
            }
            here.iter_mut().zip(above).for_each(|(sum, above)| *sum += *above);
        }
        Self { pixels, table }
    }

    /// The patches around the given `(image, row, column)`, one to a row: the pixels, the `surrounds`, and a 1.
    pub fn cut(centres: &[(&Self, usize, usize)], surrounds: &[Surround]) -> Array2<f32> {
        let channels = centres.first().map_or(0, |(image, ..)| image.pixels.dim().2);
        let (size, corners) =
            ((AREA + surrounds.len()) * channels + 1, Vec::from_iter(surrounds.iter().map(Surround::corners)));
        let (mut values, mut sums) = (Vec::with_capacity(centres.len() * size), vec![0.0; channels]);
        for &(image, row, col) in centres {
            let (width, pixels) = (image.pixels.dim().1, image.pixels.as_slice().expect("made in standard layout"));
            let (row, col) = (row + REACH, col + REACH);
            (row - 1..=row + 1).for_each(|row| {
                values.extend_from_slice(&pixels[(row * width + col - 1) * channels..][..SIDE * channels])
            });
            for corners in &corners {
                sums.fill(0.0);
                for &(down, across, weight) in corners {
                    let at = (row.wrapping_add_signed(down) * (width + 1) + col.wrapping_add_signed(across)) * channels;
                    sums.iter_mut()
                        .zip(&image.table[at..at + channels])
                        .for_each(|(sum, value)| *sum += weight * value);
                }
                values.extend(sums.iter().map(|&sum| sum as f32));
            }
            values.push(1.0);
        }
        Array2::from_shape_vec((centres.len(), size), values).expect("patches are whole")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{normal, seeded};
    use ndarray::s;

    #[test]
    fn surrounds_are_the_plain_sums() {
        let image = normal((2, 15, 17), &mut seeded(0));
        let patch =
            Patches::cut(&[(&Patches::new(&image, true), 7, 9)], &[Surround::Ring(2, 6), Surround::Side(0, -1)]);
        let ring = image.slice(s![1, 1..14, 3..16]).sum() - image.slice(s![1, 5..10, 7..12]).sum();
        let wanted = [image[[1, 6, 8]], ring / 12.0, image.slice(s![1, 6..9, 7]).sum() / 3_f32.sqrt(), 1.0];
        assert!([1, 19, 21, 22].iter().zip(wanted).all(|(&at, wanted)| (patch[[0, at]] - wanted).abs() < 1e-5));
    }
}
