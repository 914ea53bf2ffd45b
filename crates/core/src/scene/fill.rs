//! Plausible values for the bands that a pixel lacks. Methods need whole spectra.

use crate::linalg::{eigen, flat, product, to_f32};
use crate::sensor::Moments;
use ndarray::{Array2, Array3, ArrayRef2, Zip, s};

/// Fills the bands that are missing from `valid` pixels, from the bands that those pixels have.
pub(super) fn fill_bands(images: &mut Array3<f32>, valid: &ArrayRef2<bool>) {
    const COMPONENTS: usize = 8;
    let width = valid.ncols();
    let pixels: Vec<usize> = valid.iter().enumerate().filter_map(|(pixel, &valid)| valid.then_some(pixel)).collect();
    let mut spectra = flat(images).select(ndarray::Axis(1), &pixels);
    let missing: Array2<bool> = spectra.mapv(|value| !value.is_finite());
    for mut band in spectra.outer_iter_mut() {
        let (sum, count) = band
            .iter()
            .filter(|value| value.is_finite())
            .fold((0.0, 0.0), |(sum, count), &value| (sum + f64::from(value), count + 1.0));
        band.mapv_inplace(|value| if value.is_finite() { value } else { (sum / f64::max(count, 1.0)) as f32 });
    }
    // Alternate between the leading components and the fill, with more components as the fill gets better.
    for components in (1..=COMPONENTS.min(spectra.nrows() / 3).max(1)).step_by(2) {
        let basis = to_f32(&eigen(&Moments::of(&spectra).uncentred()).vectors.slice(s![.., ..components]));
        for _ in 0..4 {
            let fitted = product(&basis, &product(&basis.t(), &spectra));
            Zip::from(&mut spectra)
                .and(&fitted)
                .and(&missing)
                .for_each(|value, &fitted, &missing| *value = if missing { fitted } else { *value });
        }
    }
    for (spectrum, pixel) in spectra.columns().into_iter().zip(pixels) {
        images.slice_mut(s![.., pixel / width, pixel % width]).assign(&spectrum);
    }
}
