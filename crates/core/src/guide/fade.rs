//! Fading the MSI's detail, down to interpolation, where it shows other ground than the HSI does, or none.

use crate::scene::Pair;
use ndarray::{Array2, Array3};

/// The two weights rise from 0 to 1 between these values of the interpolated mask of unrelated pixels.
const FADE_RAMP: (f32, f32) = (0.2, 0.5);
const BLAME_RAMP: (f32, f32) = (0.02, 0.3);
const ROUNDS: usize = 4;
/// Keeps a footprint that barely touches the faded ground from putting all of its misfit there.
const DAMPING: f32 = 0.1;

pub(super) struct Fade {
    /// For each fine pixel, from 0 to 1: how far the MSI is distrusted.
    pub share: Array2<f32>,
    /// The same a little wider: the pixels that take the blame for what the HSI does not bear out.
    blame: Array2<f32>,
}

impl Fade {
    /// `None` if the MSI is trusted everywhere.
    pub fn new(pair: &Pair) -> Option<Self> {
        let holes = pair.msi_valid.mapv(|valid| f32::from(!valid));
        (pair.masks.unrelated.iter().any(|&unrelated| unrelated) || holes.sum() > 0.0).then(|| {
            let spread = pair.cubic.apply_one(&pair.masks.unrelated.mapv(f32::from)) + holes;
            let ramp = |(from, to): (f32, f32)| spread.mapv(|share| ((share - from) / (to - from)).clamp(0.0, 1.0));
            Self { share: ramp(FADE_RAMP), blame: ramp(BLAME_RAMP) }
        })
    }

    /// `trusted` where the MSI is, and `otherwise` where it is not.
    pub fn blend(&self, trusted: &Array3<f32>, otherwise: &Array3<f32>) -> Array3<f32> {
        trusted + &((otherwise - trusted) * &self.share)
    }

    /// Puts the interpolated `targets` in place of `images`, and brings that ground into line with the HSI, so that the
    /// ground around it need not make up for it.
    pub fn apply(&self, images: &mut Array3<f32>, pair: &Pair, targets: &Array3<f32>) {
        *images = self.blend(images, &pair.cubic.apply(targets));
        let gains = pair.blur.apply_one(&self.blame).mapv(|share| share / (share * share + DAMPING));
        for _ in 0..ROUNDS {
            *images += &(pair.cubic.apply(&((targets - pair.blur.apply(images)) * &gains)) * &self.blame);
        }
    }
}
