//! The linear maps between a lattice's two grids: footprints one way, interpolation the other.

use super::mesh::Mesh;
use super::sparse::{Sparse, Tap};
use super::{Lattice, Place, minus};
use crate::linalg::{inverse, product, to_f32, to_f64};
use crate::sensor::{Axis, Footprint, Kernel, Operator, Separable, SeparableSum, cubic_taps};
use ndarray::{Array2, Array3, ArrayRef2, ArrayRef3};
use std::collections::VecDeque;
use std::sync::Arc;

/// A footprint leaves out weights below this share of its peak.
const SMALLEST_WEIGHT: f32 = 3e-4;
/// The kriging's covariance length, in coarse pixels.
const KRIGING_LENGTH: f64 = 0.6;
/// Keeps its equations well conditioned.
const NUGGET: f64 = 2e-3;

#[derive(Clone, Debug)]
pub enum GridMap {
    Separable(Separable),
    Sum(SeparableSum),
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
            Self::Sum(map) => map.apply(images),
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
            Self::Sum(map) => map.apply_transposed(images),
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
            Self::Sum(map) => map.noise_gain(),
            Self::Sparse { taps, .. } => taps.noise_gain(),
        }
    }

    /// The map of a separable blur on a parallel lattice. Methods that call this are only ever given those.
    pub fn separable(&self) -> &Separable {
        match self {
            Self::Separable(map) => map,
            _ => unreachable!("a method that needs parallel grids must say so in its Spec"),
        }
    }
}

impl Lattice {
    /// The lattice with the footprint's shift applied: where the footprints are centred.
    pub fn centred(&self, footprint: &Footprint) -> Self {
        let ratios = self.ratios();
        self.offset([0, 1].map(|axis| footprint.kernels[axis].shift / ratios[axis]))
    }

    /// From the fine grid to the coarse one: each pixel's mean under its footprint, which lies along the sensor's own
    /// axes. A pixel that is off the fine grid takes the footprint of the nearest one that is on it.
    pub fn footprints(&self, footprint: &Footprint) -> GridMap {
        let mesh = match self {
            Self::Parallel(axes) => {
                let mut sum = footprint.on(axes);
                return if sum.scale.is_some() { GridMap::Sum(sum) } else { GridMap::Separable(sum.terms.remove(0)) };
            }
            Self::Mesh(mesh) => mesh,
        };
        let (table, stand_ins) = (Table::new(footprint, self.ratios()), nearest_set(&self.mostly_on_grid()));
        let taps = Sparse::new(self.fine(), self.coarse(), |row, col, taps| {
            add_footprint(mesh, stand_ins[[row, col]], &table, taps)
        });
        GridMap::Sparse { first: None, taps: Arc::new(taps) }
    }

    /// For each coarse pixel, the share of its light that zeros past the edge leave it; `None` if there are none.
    pub fn dimming(&self, footprint: &Footprint) -> Option<Array2<f32>> {
        footprint.dimming(&self.axes()?)
    }

    /// For each coarse pixel, the share of its footprint that lies on ground which the fine grid does not show.
    pub fn unknown_shares(&self, footprint: &Footprint) -> Array2<f32> {
        let share = footprint.unknown_share(self.fine().into());
        Array2::from_shape_fn(self.coarse(), |(row, col)| share(self.to_fine([row as f64 + 0.5, col as f64 + 0.5])))
    }

    /// From the coarse grid to the fine one by cubic convolution, with the edge pixels repeated.
    pub fn cubic(&self) -> GridMap {
        match self {
            Self::Parallel(axes) => GridMap::Separable(Separable::from_axes(|axis| axes[axis].cubic())),
            Self::Mesh(mesh) => GridMap::cubic_at(&mesh.positions(), self.coarse()),
        }
    }

    /// The smooth interpolation whose mean over each coarse pixel is that pixel's value. `cubic` is this lattice's.
    pub(super) fn kriging(&self, cubic: &GridMap) -> GridMap {
        match (self, cubic) {
            (Self::Parallel(axes), _) => GridMap::Separable(Separable::from_axes(|axis| krige_own_box(&axes[axis]))),
            // Along the sensor's own rows and columns its pixels are evenly spaced, so there the kriging is separable.
            // It is written as a filter that cubic convolution completes.
            (Self::Mesh(_), GridMap::Sparse { taps, .. }) => {
                const SAMPLES: usize = 3;
                let sizes = <[usize; 2]>::from(self.coarse());
                let first = Separable::from_axes(|axis| {
                    let own = Axis::spanning(SAMPLES * sizes[axis], sizes[axis]);
                    let (wanted, cubic) = (to_f64(krige_own_box(&own).matrix()), to_f64(own.cubic().matrix()));
                    Operator::new(to_f32(&product(
                        &inverse(&product(&cubic.t(), &cubic)),
                        &product(&cubic.t(), &wanted),
                    )))
                });
                GridMap::Sparse { first: Some(first), taps: taps.clone() }
            }
            (Self::Mesh(_), _) => unreachable!("a mesh's cubic map is sparse"),
        }
    }
}

/// The interpolator that a `blur` along one axis undoes, for coarse pixels of `ratio` fine ones.
pub(crate) fn krige(blur: &Operator, ratio: f64) -> Operator {
    blur.interpolator(KRIGING_LENGTH * ratio, NUGGET)
}

pub(super) fn krige_own_box(axis: &Axis) -> Operator {
    krige(&Kernel::boxcar(axis.ratio).operator(axis), axis.ratio)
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

/// A footprint as tables over the offset from a coarse pixel's centre, in coarse pixels. Its peak is about 1.
struct Table {
    reaches: [f64; 2],
    /// Along each axis, for each of the footprint's terms.
    terms: Vec<[Vec<f32>; 2]>,
}

impl Table {
    const STEPS: usize = 1024;

    fn new(footprint: &Footprint, ratios: [f64; 2]) -> Self {
        let reaches = footprint.terms[0].each_ref().map(|profile| profile.span()).map(|[low, high]| high.max(-low));
        let tabulated = |term: &[crate::sensor::Profile; 2]| {
            let offset = |axis: usize, step: usize| reaches[axis] * (2.0 * step as f64 / Self::STEPS as f64 - 1.0);
            [0, 1]
                .map(|axis| Vec::from_iter((0..=Self::STEPS).map(|step| term[axis].weight(offset(axis, step)) as f32)))
        };
        let mut terms: Vec<[Vec<f32>; 2]> = footprint.terms.iter().map(tabulated).collect();
        let peak: f32 = terms[0]
            .iter()
            .map(|weights| weights.iter().fold(0.0, |most: f32, weight| most.max(weight.abs())))
            .product();
        terms.iter_mut().flat_map(|term| &mut term[0]).for_each(|weight| *weight /= peak);
        Self { reaches: [0, 1].map(|axis| reaches[axis] / ratios[axis]), terms }
    }

    fn at(&self, offset: Place) -> f32 {
        let steps = [0, 1].map(|axis| (offset[axis] / self.reaches[axis] + 1.0) * (Self::STEPS / 2) as f64 + 0.5);
        if steps.iter().any(|step| !(0.0..Self::STEPS as f64).contains(step)) {
            return 0.0;
        }
        self.terms.iter().map(|[down, across]| down[steps[0] as usize] * across[steps[1] as usize]).sum()
    }
}

fn add_footprint(mesh: &Mesh, (row, col): (usize, usize), table: &Table, taps: &mut Vec<Tap>) {
    /// Where a mesh folds, its local steps say nothing; no footprint is let grow past this many fine pixels each way.
    const LARGEST_REACH: f64 = 256.0;
    let (local, centre, sizes) = (mesh.around(row, col), mesh.centre(row, col), <[usize; 2]>::from(mesh.fine));
    let [rows, cols] = [0, 1].map(|axis| {
        let [a, b] = local.linear[axis];
        let reach = (a.abs() * table.reaches[0] + b.abs() * table.reaches[1]).min(LARGEST_REACH);
        (centre[axis] - reach) as usize..((centre[axis] + reach).ceil() as usize).min(sizes[axis])
    });
    let (back, first) = (local.inverse(), taps.len());
    for (row, col) in rows.flat_map(|row| cols.clone().map(move |col| (row, col))) {
        let weight = table.at(back.step(minus([row as f64 + 0.5, col as f64 + 0.5], centre)));
        if weight.abs() > SMALLEST_WEIGHT {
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
