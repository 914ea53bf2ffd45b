//! Interpolation from the coarse grid that the HSI's blur undoes.
//!
//! Kriging gives a smooth image whose mean over each coarse pixel is that pixel's value. If the footprint is another, the
//! values are first sharpened on the coarse grid, by least squares, so that the image still gives them back.

use super::{GridMap, Lattice};
use crate::parallel::Parallel;
use crate::sensor::{Axis, Footprint, Kernel, Operator, Separable, SeparableSum};
use ndarray::{Array2, Array3, ArrayRef2, ArrayRef3, s};

/// The weight of the squared slopes for exact values. It keeps what the blur has all but removed from being amplified.
const LEAST_STIFFNESS: f32 = 4e-3;
/// What is added to that if the images share none of their detail. The blur is then as uncertain as the detail.
const UNSHARED_STIFFNESS: f32 = 0.5;
/// Weights of the round trip below this are dropped, which keeps it banded.
const NEGLIGIBLE_WEIGHT: f32 = 2e-4;
const MOST_STEPS: usize = 30;
/// The steps end once the squared residual has fallen to this share of the image's detail.
const PRECISION: f32 = 1e-5;
/// Under a mesh, the round trip is worked out with this many fine pixels to a coarse one.
const MESH_SAMPLES: usize = 4;

#[derive(Clone)]
pub struct Interpolator {
    kriging: GridMap,
    /// Kriging and then the footprints, and its transpose; `None` where that changes nothing.
    round_trip: Option<[SeparableSum; 2]>,
    stiffness: f32,
}

impl From<GridMap> for Interpolator {
    fn from(kriging: GridMap) -> Self {
        Self { kriging, round_trip: None, stiffness: LEAST_STIFFNESS }
    }
}

impl Interpolator {
    /// `cubic` is that of the [centred](Lattice::centred) lattice.
    pub fn new(lattice: &Lattice, footprint: &Footprint, cubic: &GridMap) -> Self {
        let (ratios, centred) = (lattice.ratios(), lattice.centred(footprint));
        let kriging = centred.kriging(cubic);
        let is_own_box = |axis: usize| Kernel { shift: 0.0, ..footprint.kernels[axis] } == Kernel::boxcar(ratios[axis]);
        if is_own_box(0) && is_own_box(1) {
            return kriging.into();
        }
        let (blur, up) = match (lattice.axes(), &kriging) {
            (Some(axes), GridMap::Separable(up)) => (footprint.on(&axes), up.clone()),
            // Along the sensor's own rows and columns its pixels are evenly spaced.
            _ => {
                let axes = <[usize; 2]>::from(lattice.coarse()).map(|size| Axis::spanning(MESH_SAMPLES * size, size));
                let own = footprint.centred().scaled(ratios.map(|ratio| MESH_SAMPLES as f64 / ratio));
                (own.on(&axes), Separable::from_axes(|axis| super::krige_own_box(&axes[axis])))
            }
        };
        let composed = |term: &Separable| {
            Separable::from_axes(|axis| {
                Operator::banded(&term.axis(axis).apply(up.axis(axis).matrix()), NEGLIGIBLE_WEIGHT)
            })
        };
        let mut round_trip = SeparableSum { terms: blur.terms.iter().map(composed).collect(), scale: None };
        round_trip.scale = Some(round_trip.totals().mapv(|total| total.max(0.05).recip()));
        let transposed =
            SeparableSum { terms: round_trip.terms.iter().map(Separable::transposed).collect(), scale: None };
        Self { kriging, round_trip: Some([round_trip, transposed]), stiffness: LEAST_STIFFNESS }
    }

    /// For images that do not have this share of their detail in common.
    pub fn allowing_for(self, unshared: f64) -> Self {
        Self { stiffness: LEAST_STIFFNESS + UNSHARED_STIFFNESS * unshared as f32, ..self }
    }

    pub fn apply(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        let Some(round_trip) = &self.round_trip else { return self.kriging.apply(images) };
        let mut sharpened = images.to_owned();
        sharpened.outer_iter_mut().par_for_each(|mut image| sharpen(&mut image, round_trip, self.stiffness));
        self.kriging.apply(&sharpened)
    }
}

/// Replaces `y` with the `x` that minimises `‖B·x − y‖² + stiffness·‖∇x‖²`, by conjugate gradients.
fn sharpen(image: &mut ArrayRef2<f32>, [forth, back]: &[SeparableSum; 2], stiffness: f32) {
    let transposed =
        |values: Array2<f32>| back.apply_one(&(values * forth.scale.as_ref().expect("a round trip is scaled")));
    let dot = |a: &Array2<f32>, b: &Array2<f32>| (a * b).sum();
    let mean = image.mean().unwrap_or(0.0);
    *image -= mean;
    let bent = bend(image);
    let mut residual = transposed(&image.view() - forth.apply_one(image)) - stiffness * &bent;
    let (mut direction, mut size, enough) =
        (residual.clone(), dot(&residual, &residual), PRECISION * dot(&bent, &bent) / 20.0);
    for _ in 0..MOST_STEPS {
        if size <= enough {
            break;
        }
        let applied = transposed(forth.apply_one(&direction)) + stiffness * bend(&direction);
        let step = size / dot(&direction, &applied);
        image.scaled_add(step, &direction);
        residual.scaled_add(-step, &applied);
        let before = std::mem::replace(&mut size, dot(&residual, &residual));
        direction = &residual + direction * (size / before);
    }
    *image += mean;
}

/// `∇ᵀ∇`: each pixel's excess over each of its neighbours, summed.
fn bend(image: &ArrayRef2<f32>) -> Array2<f32> {
    let mut sums = Array2::zeros(image.dim());
    for (here, next) in [(s![..-1, ..], s![1.., ..]), (s![.., ..-1], s![.., 1..])] {
        let steps = &image.slice(next) - &image.slice(here);
        sums.slice_mut(next).scaled_add(1.0, &steps);
        sums.slice_mut(here).scaled_add(-1.0, &steps);
    }
    sums
}
