//! Telling from a band's finest detail whether it was resampled from larger pixels.

use ndarray::{ArrayView2, ArrayView3, Axis};

/// With fewer places at which the image changes, its sharpness is unknown.
const FEWEST_PLACES: f64 = 100.0;
/// A band of less fineness looks interpolated.
const MOST_FINENESS_IF_SMOOTH: f64 = 0.6;

#[derive(Clone, Copy)]
pub(crate) struct Sharpness {
    /// The power near Nyquist's frequency against that near half of it. It is 1.5 or more in a band as it was
    /// measured, and under 0.5 once it is interpolated to twice the pixels.
    pub fineness: f64,
    /// The share of pixels that equal the one before them.
    pub repeated: f64,
}

impl Sharpness {
    /// Of one band, from windows of an image and their masks of valid pixels. NaN if they are too small to tell.
    pub fn of(images: &[(ArrayView3<f32>, ArrayView2<bool>)], band: usize) -> Self {
        const LINES: usize = 48;
        let [mut finest, mut half, mut equal, mut count] = [0.0; 4];
        for ((image, valid), axis) in images.iter().flat_map(|window| [(window, Axis(0)), (window, Axis(1))]) {
            let (image, step) = (image.index_axis(Axis(0), band), valid.len_of(axis).div_ceil(LINES).max(1));
            for (line, valid) in image.axis_iter(axis).zip(valid.axis_iter(axis)).step_by(step) {
                for start in (0..line.len().saturating_sub(4)).filter(|&start| (start..start + 5).all(|at| valid[at])) {
                    let [a, b, c, d, e] = [0, 1, 2, 3, 4].map(|at| f64::from(line[start + at]));
                    finest += (a - 4.0 * b + 6.0 * c - 4.0 * d + e).powi(2);
                    half += (a - 2.0 * c + e).powi(2);
                    // Flat ground repeats too, so only places with some change count.
                    (equal, count) = (equal + f64::from(a != e && b == c), count + f64::from(a != e));
                }
            }
        }
        let count = if count < FEWEST_PLACES { f64::NAN } else { count };
        Self { fineness: if count.is_nan() { count } else { finest / half }, repeated: equal / count }
    }

    /// Whether it looks interpolated from larger pixels.
    pub fn is_smooth(self) -> bool {
        self.fineness < MOST_FINENESS_IF_SMOOTH
    }
}
