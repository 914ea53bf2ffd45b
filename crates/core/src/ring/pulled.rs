//! A ring pulled towards a cube T: minimising `‖Y − X×₁P1×₂P2‖² + w·‖Z − X×₃P3‖² + λ‖G3‖* + pull·‖X − T‖²`.
//!
//! The pull makes the objective nearly a plain distance in the coefficient images. So each sweep takes a gradient
//! step in those images, fits the spatial cores to the result by unweighted least squares (majorisation), and then
//! solves exactly for the spectra. No system is larger than `R2`, and the objective never rises.

use super::spectral::Quadratic;
use super::{Cores, Rank, Ring, blocks, contract, start, turned};
use crate::linalg::{
    Split, add_product, cross, eigen, energy, flat, mix, orthonormal, product, seeded, to_f32, to_f64, unflat,
};
use crate::scene::Pair;
use crate::{Result, Stop};
use ndarray::{Array2, Array3, Axis};
use std::sync::Arc;

impl Cores {
    /// The cores of rank `[images, width, 1]` whose coefficient images are these.
    fn holding(images: &Array3<f32>) -> Self {
        let mut rows = Array3::zeros((images.dim().1, images.dim().0, images.dim().2));
        rows.assign(&images.view().permuted_axes([1, 0, 2]));
        Self { rows, cols: Array2::eye(images.dim().2).insert_axis(Axis(1)) }
    }
}

/// The cube `basis·images` that a ring is pulled towards, and the MSI that it is fitted to on the way.
pub(crate) struct Target {
    /// Orthonormal spectra, one to a column.
    pub basis: Array2<f32>,
    pub images: Array3<f32>,
    /// In place of the pair's, if that is not to be followed everywhere.
    pub msi: Option<Array3<f32>>,
}

impl Target {
    fn msi<'a>(&'a self, pair: &'a Pair) -> &'a Array3<f32> {
        self.msi.as_ref().unwrap_or(&pair.msi)
    }
}

pub(crate) struct PulledFit {
    pair: Arc<Pair>,
    target: Arc<Target>,
    pub ring: Ring,
    /// The objective after the last sweep.
    pub objective: f64,
    /// The ring's coefficient images.
    images: Array3<f32>,
    lambda: f64,
    pull: f64,
    data_energy: f64,
    /// 1 for the coarse pixels that lie on the fine grid; the others have no say.
    on_grid: Array2<f32>,
    /// A bound on the squared norm of the footprints.
    blur_bound: f32,
}

impl PulledFit {
    /// The most memory that a fit takes, in bytes.
    pub fn memory_bytes(rank: Rank, (height, width): (usize, usize), msi_bands: usize) -> f64 {
        let ([r1, r2, r3], height, width) = (rank.sizes(), height as f64, width as f64);
        let systems = 8.0 * r2 * r2 + 2.0 * (msi_bands as f64 + 12.0) * (r1 * r3).powi(2);
        4.0 * (systems + 8.0 * r2 * (r1 * height + r3 * width) + 5.0 * r1 * r3 * height * width)
    }

    /// Starts from the target. With no `rank`, the ring holds it exactly: R1 is its number of components, R3 is 1, R2 is
    /// the width, and the columns' core is the identity. Such a ring needs no factoring, and is read without a product.
    pub fn new(pair: Arc<Pair>, target: Arc<Target>, rank: Option<Rank>, lambda: f64, pull: f64, seed: u64) -> Self {
        let (cores, spectra) = match rank {
            None => (Cores::holding(&target.images), to_f64(&target.basis)),
            Some(Rank { r1, r2, r3 }) => {
                let (matrix, spectra) = start::lay_out(&target.images, &target.basis, r1, r3);
                let split = Split::new(&matrix, r2, &mut seeded(seed));
                (
                    Cores { rows: start::core_from(&split.left, r1, r2), cols: start::core_from(&split.right, r3, r2) },
                    spectra,
                )
            }
        };
        let on_grid = pair.masks.on_grid.mapv(f32::from);
        // The footprints sum to 1, so the largest total weight on a fine pixel bounds their squared norm.
        let blur_bound =
            pair.blur.apply_transposed(&on_grid.view().insert_axis(Axis(0))).fold(0.0, |most: f32, &sum| most.max(sum));
        let data_energy = energy(&(&pair.hsi * &on_grid))
            + pair.model.agreement * energy(target.msi(&pair))
            + pull * energy(&target.images);
        Self {
            images: cores.images(),
            ring: Ring { cores, spectra },
            objective: f64::INFINITY,
            pair,
            target,
            lambda,
            pull,
            data_energy,
            on_grid,
            blur_bound,
        }
    }

    /// Updates each core once. If it is stopped, the ring stays as it was.
    pub fn sweep(&mut self, stop: &Stop) -> Result<()> {
        let moved = self.gradient_step();
        let (cores, images) = match self.ring.cores.is_unfactored() {
            true => (Cores::holding(&moved), moved),
            false => {
                let cores = self.nearest_cores(&moved, stop)?;
                let images = cores.images();
                (cores, images)
            }
        };
        stop.check()?;

        let quadratic = self.spectral_quadratic(&images);
        let spectra = quadratic.minimise(self.lambda);
        self.objective = self.data_energy + quadratic.value(&spectra, self.lambda);
        (self.ring, self.images) = (Ring { cores, spectra }, images);
        Ok(())
    }

    /// The singular values that λ is held against.
    pub fn strengths(&self) -> Vec<f64> {
        self.spectral_quadratic(&self.images).strengths()
    }

    /// The objective as a quadratic in the spectra, for these coefficient images.
    fn spectral_quadratic(&self, images: &Array3<f32>) -> Quadratic {
        let (mut quadratic, gram) = Quadratic::of_data(
            &self.pair.model.response,
            [&self.pair.hsi, self.target.msi(&self.pair)],
            images,
            &(self.pair.blur.apply(images) * &self.on_grid),
            self.pair.model.agreement,
        );
        quadratic.b.scaled_add(self.pull, &gram);
        quadratic.c.scaled_add(
            self.pull,
            &product(&to_f64(&self.target.basis), &cross(&flat(&self.target.images), &flat(images))),
        );
        quadratic
    }

    /// With the columns' core orthonormal, the best rows' core is a projection; and the span of the best columns' core
    /// is that of the transposed projection.
    fn nearest_cores(&self, moved: &Array3<f32>, stop: &Stop) -> Result<Cores> {
        let rank = self.ring.cores.rank();
        let rows = contract::project(blocks(moved, rank), &self.ring.cores.cols);
        let cols = contract::project(turned(blocks(moved, rank)), &rows);
        let shape = cols.dim();
        let cols = orthonormal(&cols.into_shape_with_order((shape.0 * shape.1, shape.2)).expect("the same size"));
        let cols = cols.into_shape_clone(shape).expect("the same size");
        stop.check()?;
        Ok(Cores { rows: contract::project(blocks(moved, rank), &cols), cols })
    }

    /// The coefficient images after the longest step down the gradient that is sure to lower the objective.
    fn gradient_step(&self) -> Array3<f32> {
        let (pair, spectra, msi_weight) = (&self.pair, &self.ring.spectra, self.pair.model.agreement);
        let seen = product(&pair.model.response, spectra);
        let own = product(&spectra.t(), spectra);
        let curvature = msi_weight * product(&seen.t(), &seen) + self.pull * &own;
        let step = 1.0 / eigen(&(&curvature + f64::from(self.blur_bound) * &own)).values[0].max(1e-30);
        let scaled = |matrix: &Array2<f64>| to_f32(&(step * matrix));

        let misfit = mix(&scaled(spectra).t(), &pair.hsi) - mix(&scaled(&own), &pair.blur.apply(&self.images));
        let mut moved = pair
            .blur
            .apply_transposed(&(misfit * &self.on_grid))
            .into_shape_with_order(flat(&self.images).dim())
            .expect("the same size");
        add_product(&mut moved, &(Array2::eye(own.nrows()) - scaled(&curvature)), &flat(&self.images));
        add_product(&mut moved, &scaled(&(msi_weight * seen)).t(), &flat(self.target.msi(pair)));
        add_product(
            &mut moved,
            &scaled(&(self.pull * product(&spectra.t(), &to_f64(&self.target.basis)))),
            &flat(&self.target.images),
        );
        unflat(moved, pair.fine())
    }
}
