//! A ring to start from, made from component images and their spectra.

use super::{Cores, Rank, Ring};
use crate::linalg::{Split, energy, mix, normal, seeded, to_f32, to_f64};
use crate::scene::Pair;
use ndarray::{Array2, Array3, Array4, ArrayRef1, ArrayRef2, ArrayRef3, Axis, s};

/// Lays the components out as blocks of an `(M·R1) × (N·R3)` matrix, the strongest on the diagonal, and gives the
/// spectra in the blocks' order. Components past `R1·R3` are dropped.
pub(super) fn lay_out(
    images: &ArrayRef3<f32>,
    basis: &ArrayRef2<f32>,
    r1: usize,
    r3: usize,
) -> (Array2<f32>, Array2<f64>) {
    let mut slots: Vec<(usize, usize)> = (0..r1 * r3).map(|block| (block / r3, block % r3)).collect();
    slots.sort_by_key(|&(a, c)| (a.max(c), a != c));
    let (_, height, width) = images.dim();
    let (mut matrix, mut spectra) = (Array4::zeros((height, r1, width, r3)), Array2::zeros((basis.nrows(), r1 * r3)));
    for ((image, spectrum), (a, c)) in images.outer_iter().zip(basis.columns()).zip(slots) {
        matrix.slice_mut(s![.., a, .., c]).assign(&image);
        spectra.column_mut(a * r3 + c).assign(&to_f64(&spectrum));
    }
    (matrix.into_shape_with_order((height * r1, width * r3)).expect("the same size"), spectra)
}

/// A factor of that matrix as a core of `r2` columns, cut short or padded with zeros.
pub(super) fn core_from(factor: &ArrayRef2<f32>, blocks: usize, r2: usize) -> Array3<f32> {
    let (mut core, kept) = (Array2::zeros((factor.nrows(), r2)), s![.., ..r2.min(factor.ncols())]);
    core.slice_mut(kept).assign(&factor.slice(kept));
    core.into_shape_with_order((factor.nrows() / blocks, blocks, r2)).expect("the same size")
}

impl Ring {
    /// A ring that knows nothing of the pair but its size.
    pub fn random(pair: &Pair, Rank { r1, r2, r3 }: Rank, seed: u64) -> Self {
        let (random, (height, width)) = (&mut seeded(seed), pair.fine());
        let cores = Cores { rows: normal((height, r1, r2), random), cols: normal((width, r3, r2), random) };
        Ring { cores, spectra: to_f64(&normal((pair.hsi.dim().0, r1 * r3), random)) }
    }

    /// The ring of the HSI, interpolated, plus `sharpen` times the detail that a linear regression takes from the MSI.
    /// With that detail it settles in fewer sweeps, and higher.
    pub fn start(pair: &Pair, rank: Rank, sharpen: f32, seed: u64) -> Self {
        let (basis, coarse) = pair.components(rank.r1 * rank.r3);
        let blurred = pair.blur.apply(&pair.msi);
        let weights = sharpen * pair.regress(&coarse, &blurred);
        let images = pair.interpolate.apply(&(coarse - mix(&weights, &blurred))) + mix(&weights, &pair.msi);
        Self::of_components(images, basis, &pair.model.energies, rank, None, seed)
    }

    /// The ring nearest to `basis·images`. The components come strongest first, and `energies` has their mean squares.
    /// With a `least` energy, R2 goes only as far as the spatial singular values whose squares are above it.
    pub(crate) fn of_components(
        images: Array3<f32>,
        basis: Array2<f32>,
        energies: &ArrayRef1<f64>,
        Rank { r1, r2, r3 }: Rank,
        least: Option<f64>,
        seed: u64,
    ) -> Self {
        let random = &mut seeded(seed);
        // Each component's strength is shared between its image and its spectrum, as the decay will want it.
        let energies = energies.slice(s![..basis.ncols()]);
        let shares = to_f32(&(&energies / energies[0].max(1e-30)).mapv(|share| share.max(1e-12).powf(0.25)));
        let (matrix, mut spectra) =
            lay_out(&(images / shares.view().insert_axis(Axis(1)).insert_axis(Axis(2))), &(basis * &shares), r1, r3);
        let split = Split::new(&matrix, r2, random);
        let r2 = least.map_or(r2, |least| split.energies.iter().filter(|&&energy| energy > least).count().max(1));
        let roots = to_f32(&split.energies.mapv(|energy| energy.max(1e-12).powf(0.25)));
        let mut core = |factor: Array2<f32>, blocks: usize| {
            let core = core_from(&factor, blocks, r2);
            // A column that is exactly zero would stay zero.
            let jitter = 0.01 * (energy(&core) / core.len() as f64).sqrt() as f32;
            jitter * normal(core.dim(), random) + core
        };
        let (mut rows, mut cols) = (core(split.left / &roots, r1), core(split.right * &roots, r3));
        let norms = [energy(&rows), energy(&cols), spectra.pow2().sum()].map(|energy| energy.sqrt().max(1e-15));
        let even = norms.iter().product::<f64>().cbrt();
        rows *= (even / norms[0]) as f32;
        cols *= (even / norms[1]) as f32;
        spectra *= even / norms[2];
        Ring { cores: Cores { rows, cols }, spectra }
    }
}
