//! Where the two images contradict each other: the HSI, seen through the response, against the blurred MSI.

use crate::scene::pair::around;
use crate::sensor::{Comparison, local_means};
use crate::{Error, Result};
use ndarray::{Array2, Array3, Axis, Zip, s};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// A conflict takes in its neighbours that are past this share of the tolerance.
const FRINGE: f32 = 0.3;
/// The share of a neighbour's misfit that the tail of a pixel's footprint can catch.
const SPILL: f32 = 0.25;
/// The images share their edges if their likeness is at least this, under a Gaussian of `NEARBY` coarse pixels.
const LEAST_LIKENESS: f32 = 0.5;
const NEARBY: f64 = 2.0;
/// Pixels that agree weigh only this much in it, or the rim of changed ground would pass for alike.
const AGREEING_WEIGHT: f32 = 0.1;
/// The likeness is judged in at most this many bands.
const MOST_BANDS: usize = 4;

/// Which image the result follows where the two disagree. As text: `hsi`, `msi` or `nodata`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Conflicts {
    /// The HSI keeps its measured spectra, and the MSI's detail fades where it shows other ground.
    #[default]
    Hsi,
    /// The HSI's pixels are set aside, and the spectra there are those that the MSI makes likely.
    Msi,
    /// The result is nodata there.
    Nodata,
}

impl fmt::Display for Conflicts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["hsi", "msi", "nodata"][*self as usize])
    }
}

impl FromStr for Conflicts {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = [Self::Hsi, Self::Msi, Self::Nodata]
            .into_iter()
            .find(|kind| kind.to_string().eq_ignore_ascii_case(text.trim()));
        named.ok_or_else(|| Error::invalid(format!("'{text}' is no choice for conflicts; write hsi, msi or nodata")))
    }
}

/// The coarse pixels at which the images disagree.
pub(in crate::scene) struct Disagreement {
    pub conflicting: Array2<bool>,
    /// Those at which the MSI's edges are not the HSI's either. At the others it merely has the wrong colour, as a
    /// camera has on a rare or glaring material, and its edges still serve.
    pub unrelated: Array2<bool>,
}

impl Disagreement {
    /// `tolerances` has the largest difference that is no conflict, in each band at each pixel.
    pub fn find(comparison: &Comparison, tolerances: &Array3<f32>) -> Self {
        let Comparison { blurred, seen, among } = comparison;
        let worst = ((blurred - seen).abs() / tolerances).fold_axis(Axis(0), 0.0, |most: &f32, &share| most.max(share));
        let conflicting =
            any_around(&(worst.mapv(|worst| worst > 1.0) & among)) & worst.mapv(|worst| worst >= FRINGE) & among;
        if !conflicting.iter().any(|&conflicting| conflicting) {
            return Self { unrelated: conflicting.clone(), conflicting };
        }
        let likeness = likeness_of_edges(comparison, tolerances, &conflicting);
        let cores = Zip::indexed(&conflicting).map_collect(|pixel, &conflicting| {
            conflicting
                && likeness[pixel] < LEAST_LIKENESS
                && around(&worst, pixel, 1).iter().all(|&other| worst[pixel] > SPILL * other)
        });
        // Within changed ground some pixels agree by chance, so gaps are closed.
        let unrelated = !any_around(&!any_around(&cores)) & among;
        Self { conflicting: conflicting | &unrelated, unrelated }
    }

    pub fn with_margin(self) -> Array2<bool> {
        any_around(&self.conflicting)
    }
}

/// For each pixel, from 0 to 1: how alike the two images' detail is nearby, whatever its colours. It is the RV coefficient.
fn likeness_of_edges(comparison: &Comparison, tolerances: &Array3<f32>, conflicting: &Array2<bool>) -> Array2<f32> {
    let least = tolerances.outer_iter().map(|image| image.fold(f32::INFINITY, |least, &value| least.min(value)));
    let bands: Vec<(usize, f32)> = least.enumerate().filter(|band| band.1.is_finite()).collect();
    let bands: Vec<_> = bands.iter().step_by(bands.len().div_ceil(MOST_BANDS).max(1)).collect();
    let details = comparison
        .details()
        .map(|detail| Vec::from_iter(bands.iter().map(|&&(band, size)| &detail.slice(s![band..=band, .., ..]) / size)));
    let weights = conflicting.mapv(f32::from) + AGREEING_WEIGHT * comparison.among.mapv(f32::from);
    let squares = |first: usize, second: usize| {
        let pairs = details[first].iter().flat_map(|a| details[second].iter().map(move |b| a * b));
        pairs.fold(Array2::zeros(weights.dim()), |sum, product| {
            sum + local_means(&product, &weights, NEARBY).index_axis_move(Axis(0), 0).pow2()
        })
    };
    squares(0, 1) / (squares(0, 0).sqrt() * squares(1, 1).sqrt() + 1e-30)
}

fn any_around(mask: &Array2<bool>) -> Array2<bool> {
    Array2::from_shape_fn(mask.dim(), |pixel| around(mask, pixel, 1).iter().any(|&set| set))
}
