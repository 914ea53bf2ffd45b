//! Keeping spectra above zero without bending them.
//!
//! Detail is added, so in a shadow it can take away more light than there is. Cutting each band off at zero would
//! leave a spectrum of no material. Instead all of the pixel's detail is held back, until its darkest band has some light.

use crate::linalg::mix;
use crate::scene::Pair;
use crate::sensor::local_means;
use ndarray::{Array2, Array3, Axis};

/// Detail may take this share of a band's light freely, and never leaves less than the second.
const KNEE: f32 = 0.5;
const FLOOR: f32 = 0.1;
/// The step has half its strength if the images do not share this much of their detail.
const HALF_STRENGTH: f64 = 0.01;
/// A band is watched only if its mean is this many times the noise.
const LEAST_SIGNAL: f32 = 10.0;
/// The light that there is, is the mean under a Gaussian of this many coarse pixels.
const MEAN_SIGMA: f64 = 0.6;
/// The spectrum is watched in this many bands.
const WATCHED_BANDS: usize = 24;
/// The weight in the local means of a coarse pixel that lies mostly off the fine grid.
const OFF_GRID_WEIGHT: f32 = 1e-3;

/// The change to `images` that holds back their detail wherever it would take most of a band's light, and leaves what the
/// footprints see as it was; `None` if it nowhere does. `targets` are the HSI's components.
pub(super) fn change(
    images: &Array3<f32>,
    pair: &Pair,
    basis: &Array2<f32>,
    targets: &Array3<f32>,
) -> Option<Array3<f32>> {
    // Detail that the images wholly share is no error, however dark.
    let unshared = Some(pair.model.unshared()).filter(|&unshared| unshared > 0.0)?;
    let strength = (unshared / (unshared + HALF_STRENGTH)) as f32;
    let noise = pair.model.hsi_variance.sqrt() as f32;
    let is_lit =
        |band: &usize| pair.hsi.index_axis(Axis(0), *band).mean().is_some_and(|mean| mean > LEAST_SIGNAL * noise);
    let lit: Vec<usize> = pair
        .non_negative_bands()
        .into_iter()
        .enumerate()
        .filter_map(|(band, yes)| yes.then_some(band))
        .filter(is_lit)
        .collect();
    let watched: Vec<usize> = lit.iter().copied().step_by(lit.len().div_ceil(WATCHED_BANDS).max(1)).collect();
    // A mean, unlike an interpolation, never overshoots.
    let smooth = pair.cubic.apply(&local_means(
        targets,
        &pair.masks.on_grid.mapv(|on_grid| if on_grid { 1.0 } else { OFF_GRID_WEIGHT }),
        MEAN_SIGMA,
    ));
    let spectra = basis.select(Axis(0), &watched);
    let light = mix(&spectra, &smooth).mapv(|light| light.max(noise));
    let darkest = (1.0 - mix(&spectra, images) / &light).fold_axis(Axis(0), 0.0, |most: &f32, &taken| most.max(taken));
    darkest.iter().find(|&&taken| taken > KNEE)?;
    // Past the knee, the share of light that is taken away levels off smoothly.
    let room = 1.0 - FLOOR - KNEE;
    let lost = darkest
        .mapv(|taken| if taken > KNEE { 1.0 - (KNEE + room * ((taken - KNEE) / room).tanh()) / taken } else { 0.0 });
    let change = (smooth - images) * (strength * lost);
    // The light that the shadows gain is taken from the pixels around them, as far as those are bright.
    let brightness =
        mix(&spectra.sum_axis(Axis(0)).insert_axis(Axis(0)), &(images + &change)).mapv(|sum| sum.max(noise));
    let gained = pair.blur.apply(&change) / pair.blur.apply(&brightness).mapv(|sum| sum.max(noise));
    Some(change - pair.cubic.apply(&gained) * brightness)
}
