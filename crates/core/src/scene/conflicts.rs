//! Where the two images contradict each other: the HSI, seen through the response, against the blurred MSI.

use super::pair::per_band;
use crate::linalg::median;
use crate::sensor::local_means;
use crate::{Error, Result};
use ndarray::{Array1, Array2, Array3, ArrayRef1, ArrayRef2, ArrayRef3, Axis, Zip, s};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

/// A conflict exceeds this many deviations of the usual misfit.
const CONFLICT_DEVIATIONS: f64 = 6.0;
/// It also exceeds this share of the band's own deviation.
const CONFLICT_CONTRAST: f64 = 0.3;
/// A Gaussian's standard deviation over its median absolute deviation.
const SIGMA_PER_MAD: f64 = 1.4826;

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

/// The largest difference in a band that is no conflict, from the deviations of the usual misfit and of the band itself.
pub(super) fn tolerance(misfit: f64, contrast: f64) -> f64 {
    (CONFLICT_DEVIATIONS * misfit).max(CONFLICT_CONTRAST * contrast)
}

/// The coarse pixels in `among` at which some band's misfit is past its tolerance, and their neighbours at which it is
/// past the share `fringe` of that.
pub(super) fn conflicts(
    misfit: &ArrayRef3<f32>,
    tolerances: &ArrayRef1<f32>,
    fringe: f32,
    among: &ArrayRef2<bool>,
) -> Array2<bool> {
    let worst = worst_share(misfit, tolerances);
    let cores = Zip::from(&worst).and(among).map_collect(|&worst, &among| among && worst > 1.0);
    Zip::indexed(&worst).and(among).map_collect(|(row, col), &worst, &among| {
        let near = || around(&cores, (row, col)).iter().any(|&core| core);
        among && worst >= fringe && near()
    })
}

/// Each pixel's largest misfit in any band, as a share of that band's tolerance.
fn worst_share(misfit: &ArrayRef3<f32>, tolerances: &ArrayRef1<f32>) -> Array2<f32> {
    (misfit.abs() / per_band(tolerances)).fold_axis(Axis(0), 0.0, |most: &f32, &share| most.max(share))
}

/// A pixel and its neighbours.
fn around<T>(image: &Array2<T>, (row, col): (usize, usize)) -> ndarray::ArrayView2<'_, T> {
    image
        .slice(s![row.saturating_sub(1)..image.nrows().min(row + 2), col.saturating_sub(1)..image.ncols().min(col + 2)])
}

/// A line through two sets of values that up to half of them cannot move, and the tolerance around it.
pub(super) struct RobustLine {
    pub gain: f32,
    pub offset: f32,
    pub tolerance: f32,
}

impl RobustLine {
    pub fn new(x: &ArrayRef1<f32>, y: &ArrayRef1<f32>) -> Self {
        let centre_and_spread = |values: &ArrayRef1<f32>| {
            let centre = median(values.iter().map(|&value| f64::from(value)));
            (centre, SIGMA_PER_MAD * median(values.iter().map(|&value| (f64::from(value) - centre).abs())))
        };
        let ((_, across), (_, contrast)) = (centre_and_spread(x), centre_and_spread(y));
        if !(across > 0.0 && contrast > 0.0) {
            return Self { gain: 0.0, offset: 0.0, tolerance: f32::INFINITY };
        }
        let gain = (contrast / across) as f32;
        let (offset, misfit) = centre_and_spread(&(&y.view() - gain * &x.view()));
        Self { gain, offset: offset as f32, tolerance: tolerance(misfit, contrast) as f32 }
    }
}

/// The coarse pixels at which the images disagree.
pub(super) struct Disagreement {
    pub conflicting: Array2<bool>,
    /// Those at which the MSI's edges are not the HSI's either. At the others it merely has the wrong colour, as a
    /// camera has on a rare or glaring material, and its edges still serve.
    pub unrelated: Array2<bool>,
}

impl Disagreement {
    /// `seen` is the HSI through the response. Without `tolerances` there is none.
    pub fn find(
        blurred: &Array3<f32>,
        seen: &Array3<f32>,
        tolerances: Option<&Array1<f32>>,
        among: &Array2<bool>,
    ) -> Self {
        /// A conflict takes in its neighbours that are past this share of the tolerance.
        const FRINGE: f32 = 0.3;
        /// The share of a neighbour's misfit that the tail of a pixel's footprint can catch.
        const SPILL: f32 = 0.25;
        /// The images share their edges if their detail correlates this well nearby.
        const LEAST_CORRELATION: f32 = 0.75;
        /// In coarse pixels: how far detail reaches, and how far around a pixel it is compared.
        const SIGMAS: [f64; 2] = [1.5, 2.0];
        let none = among.mapv(|_| false);
        let Some(tolerances) = tolerances else { return Self { conflicting: none.clone(), unrelated: none } };
        let misfit = blurred - seen;
        let conflicting = conflicts(&misfit, tolerances, FRINGE, among);
        if !conflicting.iter().any(|&conflicting| conflicting) {
            return Self { conflicting, unrelated: none };
        }
        let (mask, worst) = (among.mapv(f32::from), worst_share(&misfit, tolerances));
        let detail = |images: &Array3<f32>| (images - local_means(images, &mask, SIGMAS[0])) / per_band(tolerances);
        let (ours, theirs) = (detail(seen), detail(blurred));
        let products = [&ours * &theirs, ours.pow2(), theirs.pow2()].map(|images| images.sum_axis(Axis(0)));
        let nearby = local_means(
            &ndarray::stack![Axis(0), products[0], products[1], products[2]],
            &(conflicting.mapv(f32::from) + 1e-3),
            SIGMAS[1],
        );
        let cores = Zip::indexed(&conflicting).map_collect(|(row, col), &conflicting| {
            let [shared, ours, theirs] = [0, 1, 2].map(|kind| nearby[[kind, row, col]]);
            conflicting
                && around(&worst, (row, col)).iter().all(|&other| worst[[row, col]] > SPILL * other)
                && shared < LEAST_CORRELATION * (ours * theirs).sqrt()
        });
        // Within changed ground some pixels agree by chance, so gaps are closed.
        let grown = Array2::from_shape_fn(cores.dim(), |pixel| around(&cores, pixel).iter().any(|&core| core));
        let unrelated = Array2::from_shape_fn(cores.dim(), |pixel| {
            among[pixel] && around(&grown, pixel).iter().all(|&grown| grown)
        });
        Self { conflicting: conflicting | &unrelated, unrelated }
    }
}
