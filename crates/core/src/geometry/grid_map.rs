//! The linear maps between a lattice's two grids: footprints one way, interpolation the other.

use super::mesh::Mesh;
use super::sparse::{Sparse, Tap};
use super::{Lattice, Place, minus};
use crate::linalg::{inverse, product, to_f32, to_f64};
use crate::sensor::{Axis, Kernel, Operator, Separable, cubic_taps};
use ndarray::{Array2, Array3, ArrayRef2, ArrayRef3};
use std::collections::VecDeque;
use std::sync::Arc;

/// A footprint leaves out weights below this share of its peak.
const SMALLEST_WEIGHT: f32 = 3e-4;
/// The kriging's covariance length, in coarse pixels.
const KRIGING_LENGTH: f64 = 0.6;

#[derive(Clone, Debug)]
pub enum GridMap {
    Separable(Separable),
    /// `first` runs on the input's grid.
    Sparse {
        first: Option<Separable>,
        taps: Arc<Sparse>,
    },
}

impl GridMap {
    pub fn apply(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        match self {
            Self::Separable(map) => map.apply(images),
            Self::Sparse { first: None, taps } => taps.apply(images),
            Self::Sparse { first: Some(first), taps } => taps.apply(&first.apply(images)),
        }
    }

    pub fn apply_one(&self, image: &ArrayRef2<f32>) -> Array2<f32> {
        self.apply(&image.view().insert_axis(ndarray::Axis(0))).index_axis_move(ndarray::Axis(0), 0)
    }

    pub fn apply_transposed(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        match self {
            Self::Separable(map) => map.transposed().apply(images),
            Self::Sparse { first: None, taps } => taps.apply_transposed(images),
            Self::Sparse { first: Some(first), taps } => first.transposed().apply(&taps.apply_transposed(images)),
        }
    }

    /// Maps images that may hold NaN. An output pixel averages the data under it, and is NaN if most of that is.
    pub fn apply_around_holes(&self, images: &ArrayRef3<f32>) -> Array3<f32> {
        crate::sensor::around_holes(images, |images| self.apply(images))
    }

    /// The share of white noise's variance that footprints leave in each coarse pixel.
    pub fn noise_gain(&self) -> f64 {
        match self {
            Self::Separable(map) => map.noise_gain(),
            Self::Sparse { taps, .. } => taps.noise_gain(),
        }
    }

    /// The map of a parallel lattice. Methods that call this are only ever given those.
    pub fn separable(&self) -> &Separable {
        match self {
            Self::Separable(map) => map,
            Self::Sparse { .. } => unreachable!("a method that needs parallel grids must say so in its Spec"),
        }
    }
}

impl Lattice {
    /// The lattice with the kernels' shifts applied: where the footprints are centred.
    pub fn centred(&self, kernels: &[Kernel; 2]) -> Self {
        let ratios = self.ratios();
        self.offset([0, 1].map(|axis| kernels[axis].shift / ratios[axis]))
    }

    /// From the fine grid to the coarse one: each pixel's mean under its footprint, which lies along the sensor's own
    /// axes. A pixel that is off the fine grid takes the footprint of the nearest one that is on it.
    pub fn footprints(&self, kernels: &[Kernel; 2]) -> GridMap {
        let mesh = match self {
            Self::Parallel(axes) => {
                return GridMap::Separable(Separable::from_axes(|axis| kernels[axis].operator(&axes[axis])));
            }
            Self::Mesh(mesh) => mesh,
        };
        let (ratios, stand_ins) = (self.ratios(), nearest_set(&self.mostly_on_grid()));
        let profiles = [0, 1].map(|axis| Profile::new(&kernels[axis], ratios[axis]));
        let taps = Sparse::new(self.fine(), self.coarse(), |row, col, taps| {
            add_footprint(mesh, stand_ins[[row, col]], &profiles, taps)
        });
        GridMap::Sparse { first: None, taps: Arc::new(taps) }
    }

    /// From the coarse grid to the fine one by cubic convolution, with the edge pixels repeated.
    pub fn cubic(&self) -> GridMap {
        match self {
            Self::Parallel(axes) => GridMap::Separable(Separable::from_axes(|axis| axes[axis].cubic())),
            Self::Mesh(mesh) => GridMap::cubic_at(&mesh.positions(), self.coarse()),
        }
    }

    /// The smooth interpolation that footprints of these kernels undo. `nugget` holds it back from amplifying what the
    /// blur has all but removed. `cubic` is that of the [centred](Self::centred) lattice.
    pub fn kriging(&self, kernels: &[Kernel; 2], nugget: f64, cubic: &GridMap) -> GridMap {
        let krige = |kernel: &Kernel, axis: &Axis| krige(&kernel.operator(axis), axis.ratio, nugget);
        match (self, cubic) {
            (Self::Parallel(axes), _) => {
                GridMap::Separable(Separable::from_axes(|axis| krige(&kernels[axis], &axes[axis])))
            }
            // Along the sensor's own rows and columns its pixels are evenly spaced, so there the kriging is separable.
            // It is written as a filter that cubic convolution completes.
            (Self::Mesh(_), GridMap::Sparse { taps, .. }) => {
                const SAMPLES: usize = 3;
                let (sizes, ratios) = (<[usize; 2]>::from(self.coarse()), self.ratios());
                let first = Separable::from_axes(|axis| {
                    let own = Axis::spanning(SAMPLES * sizes[axis], sizes[axis]);
                    let kernel = Kernel { shift: 0.0, ..kernels[axis].scaled(SAMPLES as f64 / ratios[axis]) };
                    let (wanted, cubic) = (to_f64(krige(&kernel, &own).matrix()), to_f64(own.cubic().matrix()));
                    Operator::new(to_f32(&product(
                        &inverse(&product(&cubic.t(), &cubic)),
                        &product(&cubic.t(), &wanted),
                    )))
                });
                GridMap::Sparse { first: Some(first), taps: taps.clone() }
            }
            (Self::Mesh(_), GridMap::Separable(_)) => unreachable!("a mesh's cubic map is sparse"),
        }
    }
}

/// The interpolator that a `blur` along one axis undoes, for coarse pixels of `ratio` fine ones.
pub(crate) fn krige(blur: &Operator, ratio: f64, nugget: f64) -> Operator {
    blur.interpolator(KRIGING_LENGTH * ratio, nugget)
}

impl GridMap {
    /// Samples images of the size `from` at `places`, by cubic convolution with the edge pixels repeated.
    pub fn cubic_at(places: &Array2<Place>, from: (usize, usize)) -> Self {
        let taps = Sparse::new(from, places.dim(), |row, col, taps| {
            let [down, across] = places[[row, col]];
            let across = cubic_taps(across, from.1);
            for (row, weight) in cubic_taps(down, from.0) {
                taps.extend(across.map(|(col, share)| ((row * from.1 + col) as u32, weight * share)));
            }
        });
        Self::Sparse { first: None, taps: Arc::new(taps) }
    }
}

/// A kernel as a table over the distance from a coarse pixel's centre, in coarse pixels. Its peak is 1.
struct Profile {
    reach: f64,
    weights: Vec<f32>,
}

impl Profile {
    const STEPS: usize = 1024;

    fn new(kernel: &Kernel, ratio: f64) -> Self {
        let (reach, peak) = (kernel.reach() + kernel.shift.abs(), kernel.weight(kernel.shift));
        let weight =
            |step: usize| (kernel.weight(reach * (2.0 * step as f64 / Self::STEPS as f64 - 1.0)) / peak) as f32;
        Self { reach: reach / ratio, weights: (0..=Self::STEPS).map(weight).collect() }
    }

    fn at(&self, offset: f64) -> f32 {
        let step = (offset / self.reach + 1.0) * (Self::STEPS / 2) as f64 + 0.5;
        if step < 0.0 { 0.0 } else { self.weights.get(step as usize).copied().unwrap_or(0.0) }
    }
}

fn add_footprint(mesh: &Mesh, (row, col): (usize, usize), profiles: &[Profile; 2], taps: &mut Vec<Tap>) {
    /// Where a mesh folds, its local steps say nothing; no footprint is let grow past this many fine pixels each way.
    const LARGEST_REACH: f64 = 256.0;
    let (local, centre, sizes) = (mesh.around(row, col), mesh.centre(row, col), <[usize; 2]>::from(mesh.fine));
    let [rows, cols] = [0, 1].map(|axis| {
        let [a, b] = local.linear[axis];
        let reach = (a.abs() * profiles[0].reach + b.abs() * profiles[1].reach).min(LARGEST_REACH);
        (centre[axis] - reach) as usize..((centre[axis] + reach).ceil() as usize).min(sizes[axis])
    });
    let (back, first) = (local.inverse(), taps.len());
    for (row, col) in rows.flat_map(|row| cols.clone().map(move |col| (row, col))) {
        let [down, across] = back.step(minus([row as f64 + 0.5, col as f64 + 0.5], centre));
        let weight = profiles[0].at(down) * profiles[1].at(across);
        if weight > SMALLEST_WEIGHT {
            taps.push(((row * sizes[1] + col) as u32, weight));
        }
    }
    if taps.len() == first {
        let [row, col] = [0, 1].map(|axis| (centre[axis] as usize).min(sizes[axis] - 1));
        taps.push(((row * sizes[1] + col) as u32, 1.0));
    }
    let total: f32 = taps[first..].iter().map(|tap| tap.1).sum();
    taps[first..].iter_mut().for_each(|tap| tap.1 /= total);
}

/// For each pixel, a nearest one that is set; itself if none is.
fn nearest_set(mask: &Array2<bool>) -> Array2<(usize, usize)> {
    let (mut nearest, mut reached) = (Array2::from_shape_fn(mask.dim(), |pixel| pixel), mask.clone());
    let mut queue: VecDeque<_> = mask.indexed_iter().filter(|(_, set)| **set).map(|(pixel, _)| pixel).collect();
    while let Some((row, col)) = queue.pop_front() {
        for next in [(row + 1, col), (row, col + 1), (row.wrapping_sub(1), col), (row, col.wrapping_sub(1))] {
            if reached.get(next) == Some(&false) {
                (reached[next], nearest[next]) = (true, nearest[[row, col]]);
                queue.push_back(next);
            }
        }
    }
    nearest
}
