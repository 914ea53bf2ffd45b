//! Non-local sparse tensor factorisation (Dian, Fang and Li 2017): a sparse Tucker model for each group of like patches.
//!
//! The MSI's overlapping patches are clustered. A cluster learns dictionaries `W` and `H` for rows and columns from its
//! patches, and `S` for spectra from the HSI's pixels under them. Each patch's core minimises
//! `½‖Z − C ×₁ W ×₂ H ×₃ R·S‖² + weight·‖C‖₁`, and the cube is the mean of the patches `C ×₁ W ×₂ H ×₃ S`.
//! What that leaves of the HSI is interpolated and added back.

use super::shared::{Penalty, SPARSITY, Subspace, chosen, count, cubic, lasso, lengths, require_room, vertices};
use super::{Controls, Estimate, Parameter, Solver, Spec, Task};
use crate::cluster::{k_means, members, nearest};
use crate::linalg::{Random, cross, eigen, product, seeded, to_f32};
use crate::parallel::Parallel;
use crate::scene::gather;
use crate::{Result, Stop};
use ndarray::linalg::kron;
use ndarray::{Array2, Array3, Array4, Axis, s};
use std::ops::Range;

const CLUSTERS: Parameter =
    count("clusters", "The number of groups of similar patches; 0 chooses it from the images' sizes", 2000.0);

pub(super) static SPEC: Spec = Spec {
    name: "nlstf",
    label: "NLSTF",
    summary: "Groups similar patches of the MSI, and codes each group sparsely in dictionaries of its own.",
    controls: Controls::NONE,
    parameters: &[CLUSTERS, SPARSITY],
    iterations: 1,
    tolerance: 0.0,
    needs_parallel_grids: true,
    start,
};

/// The side of a patch, in fine pixels. Neighbours overlap by half.
const SIDE: usize = 8;
const SPECTRAL_ATOMS: usize = 12;
/// By default there is a cluster for this many patches, or for this many coarse pixels if those are fewer.
const USUAL_MEMBERS: usize = 16;
const MOST_USUAL_CLUSTERS: usize = 150;
/// Patches are coded in runs that stay in the cache.
const RUN: usize = 16;

/// A patch's rows and columns.
type Place = [Range<usize>; 2];

fn start(task: &Task) -> Result<Box<dyn Solver>> {
    let (data, pair) = (Subspace::new(task), task.pair);
    let ((rows, cols), bands, count) = (pair.fine(), data.msi.dim().0, data.components());
    require_room(task, 8 * count + 12 * bands, 0.0, format!("{count} components"))?;
    let size = [rows.min(SIDE), cols.min(SIDE)];
    let spans = |length: usize, side: usize| {
        (0..length - side).step_by(SIDE / 2).chain([length - side]).map(move |first| first..first + side)
    };
    let places: Vec<Place> =
        spans(rows, size[0]).flat_map(|down| spans(cols, size[1]).map(move |across| [down.clone(), across])).collect();
    let mut patches = Array4::zeros((places.len(), bands, size[0], size[1]));
    for (mut patch, [down, across]) in patches.outer_iter_mut().zip(places.iter().cloned()) {
        patch.assign(&data.msi.slice(s![.., down, across]));
    }

    let usual = (places.len().min(pair.usable.len()) / USUAL_MEMBERS).clamp(1, MOST_USUAL_CLUSTERS);
    let points = patches.to_shape((places.len(), bands * size[0] * size[1])).expect("the same size");
    let centres = k_means(&points, chosen(task, &CLUSTERS).unwrap_or(usual), 8, &mut seeded(task.settings.seed));
    let mut clusters = members(&nearest(&points, &centres), centres.nrows());
    clusters.retain(|members| !members.is_empty());
    let sparsity = data.sparsity(task);
    let fuse_cluster = |members: &Vec<usize>| {
        let under = pixels_under(&data, members.iter().map(|&member| &places[member]));
        let spectra = learn_spectra(&under, data.variance, &mut seeded(task.settings.seed));
        sharpen(&data, &patches.select(Axis(0), members), &spectra, sparsity, task.stop)
    };
    let fused = clusters.iter().par_try_map(fuse_cluster)?;

    let (mut images, mut cover) = (Array3::<f32>::zeros((count, rows, cols)), Array2::<f32>::zeros((rows, cols)));
    for (&member, patch) in clusters.iter().flatten().zip(fused.iter().flat_map(|patches| patches.outer_iter())) {
        let [down, across] = places[member].clone();
        images.slice_mut(s![.., down.clone(), across.clone()]).scaled_add(1.0, &patch);
        cover.slice_mut(s![down, across]).mapv_inplace(|patches| patches + 1.0);
    }
    images /= &cover;
    images += &cubic(pair).apply(&(&data.hsi - &pair.blur.apply(&images)));
    Ok(Box::new(Estimate::dense(data.basis, images)))
}

/// From one cluster's patches of the MSI, `[patch, band, row, column]`, to the same patches of the components.
/// `W ⊗ H` is orthonormal, so each of its atoms has a small lasso of its own.
fn sharpen(
    data: &Subspace,
    patches: &Array4<f32>,
    spectra: &Array2<f32>,
    sparsity: f64,
    stop: &Stop,
) -> Result<Array4<f32>> {
    let (members, bands, rows, cols) = patches.dim();
    let (frame, seen) = (learn_frame(patches), product(&data.response, spectra));
    let penalty = Penalty::new(sparsity, data.variance, &seen);
    let mut fused = Array4::zeros((members, spectra.nrows(), rows, cols));
    for (run, mut out) in patches.axis_chunks_iter(Axis(0), RUN).zip(fused.axis_chunks_iter_mut(Axis(0), RUN)) {
        stop.check()?;
        let (length, by_band) = (run.dim().0, run.permuted_axes([1, 0, 2, 3]));
        let pixels = by_band.to_shape((bands * length, rows * cols)).expect("the same size");
        let codes = lasso(&seen, &reshaped(product(&pixels, &frame), bands), penalty);
        let sharp = product(&reshaped(product(spectra, &codes), spectra.nrows() * length), &frame.t());
        out.swap_axes(0, 1);
        out.assign(&sharp.to_shape((spectra.nrows(), length, rows, cols)).expect("the same size"));
    }
    Ok(fused)
}

fn reshaped(matrix: Array2<f32>, rows: usize) -> Array2<f32> {
    let cols = matrix.len() / rows;
    matrix.into_shape_with_order((rows, cols)).expect("the same size")
}

/// `W ⊗ H`, pixels × atoms, from the principal axes of the patches' columns and of their rows.
fn learn_frame(patches: &Array4<f32>) -> Array2<f32> {
    let axes = |order: [usize; 4]| {
        let permuted = patches.view().permuted_axes(order);
        let fibres = permuted.to_shape((permuted.dim().0, permuted.len() / permuted.dim().0)).expect("the same size");
        to_f32(&eigen(&cross(&fibres, &fibres)).vectors)
    };
    kron(&axes([2, 0, 1, 3]), &axes([3, 0, 1, 2]))
}

/// The HSI's pixels under any of the patches, one to a column.
fn pixels_under<'a>(data: &Subspace, places: impl Iterator<Item = &'a Place>) -> Array2<f32> {
    let (axes, mut under) = (data.pair.lattice.parallel_axes(), Array2::from_elem(data.pair.coarse(), false));
    for place in places {
        let [down, across] = [0, 1].map(|axis| axes[axis].part(place[axis].clone()).1);
        under.slice_mut(s![down, across]).fill(true);
    }
    gather(&data.hsi, &under)
}

/// `S`, components × atoms of length 1. It starts from the purest pixels; then sparse coding, for noise of this `variance`,
/// alternates with least squares on one atom at a time.
fn learn_spectra(pixels: &Array2<f32>, variance: f64, random: &mut Random) -> Array2<f32> {
    const ROUNDS: usize = 3;
    let mut atoms = vertices(pixels, SPECTRAL_ATOMS, random);
    atoms /= &lengths(&atoms);
    for _ in 0..ROUNDS {
        let codes = lasso(&atoms, pixels, Penalty::new(1.0, variance, &atoms));
        let (gram, wanted) = (product(&codes, &codes.t()), product(pixels, &codes.t()));
        for atom in (0..SPECTRAL_ATOMS).filter(|&atom| gram[[atom, atom]] > 1e-6) {
            let misfit = &wanted.column(atom) - &atoms.dot(&gram.column(atom));
            let moved = misfit / gram[[atom, atom]] + atoms.column(atom);
            atoms.column_mut(atom).assign(&(&moved / moved.dot(&moved).sqrt().max(1e-12)));
        }
    }
    atoms
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::normal;
    use crate::methods::shared::tests::{mixed, psnr_of};

    #[test]
    fn regions_with_spectra_of_their_own_gain_from_clusters() {
        let texture = normal((8, 48, 96), &mut seeded(0));
        let share = |(material, row, col): (usize, usize, usize)| {
            f32::from(material / 2 == col / 24) * (1.0 + 0.3 * texture[[material, row, col]])
        };
        let truth = mixed(&Array3::from_shape_fn(texture.dim(), share));
        let [one, many] = [1.0, 0.0].map(|clusters| psnr_of("nlstf", &[("clusters", clusters)], &truth, Some(40.0)));
        let glp = psnr_of("glp", &[], &truth, Some(40.0));
        assert!(many > one.max(glp) + 3.0, "{many} {one} {glp}");
    }
}
