//! Fading the MSI's detail, down to interpolation, where it shows other ground than the HSI does.

use crate::scene::Pair;
use ndarray::{Array2, Array3};

pub(super) struct Fade {
    /// For each fine pixel, from 0 to 1: how far the MSI is distrusted.
    pub share: Array2<f32>,
    /// The same a little wider: the pixels that take the blame for what the HSI does not bear out.
    blame: Array2<f32>,
}

impl Fade {
    /// `None` if the MSI is trusted everywhere.
    pub fn new(pair: &Pair) -> Option<Self> {
        pair.masks.unrelated.iter().any(|&unrelated| unrelated).then(|| {
            let spread = pair.cubic.apply_one(&pair.masks.unrelated.mapv(f32::from));
            let ramp =
                |from: f64, to: f64| spread.mapv(|share| ((share - from as f32) / (to - from) as f32).clamp(0.0, 1.0));
            Self {
                share: ramp(crate::knob("F0", 0.2), crate::knob("F1", 0.5)),
                blame: ramp(crate::knob("B0", 0.02), crate::knob("B1", 0.3)),
            }
        })
    }

    /// `trusted` where the MSI is, and `otherwise` where it is not.
    pub fn blend(&self, trusted: &Array3<f32>, otherwise: &Array3<f32>) -> Array3<f32> {
        trusted + &((otherwise - trusted) * &self.share)
    }

    /// Puts the interpolated `targets` in place of `images`, and brings that ground into line with the HSI, so that the
    /// ground around it need not make up for it.
    pub fn apply(&self, images: &mut Array3<f32>, pair: &Pair, targets: &Array3<f32>) {
        let rounds = crate::knob("ROUNDS", 4.0) as usize;
        *images = self.blend(images, &pair.cubic.apply(targets));
        let floor = crate::knob("FE", 0.1) as f32;
        let gains = pair.blur.apply_one(&self.blame).mapv(|share| share / (share * share + floor));
        for _ in 0..rounds {
            *images += &(pair.cubic.apply(&((targets - pair.blur.apply(images)) * &gains)) * &self.blame);
        }
    }
}
