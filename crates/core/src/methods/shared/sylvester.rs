//! The sharp images that best fit both observations and a Gaussian prior, in closed form.

use super::Subspace;
use crate::linalg::{add_product, cross, eigen, flat, mix, product, to_f32, to_f64, unflat};
use crate::sensor::{Operator, Separable};
use ndarray::{Array2, Array3, ArrayRef2, ArrayRef3, Axis};

/// Minimises `‖Y − S·blur(X)‖² + ‖Z − R·S·X‖² + ⟨X − X₀, Q·(X − X₀)⟩` over the images `X`, for any `X₀`.
///
/// The normal equations are a Sylvester equation. With `X = T·U`, where `Tᵀ(SᵀRᵀRS + Q)T = I` and `TᵀSᵀST = diag(g)`,
/// it falls apart into `(g·PᵀP + I)·u = u₀ + Pᵀy` for each image, so `u = u₀ + Pᵀ(g·PPᵀ + I)⁻¹(y − g·P·u₀)`.
/// That inverse is on the coarse grid, and is diagonal in the eigenvectors of each axis's `PPᵀ`.
pub(in crate::methods) struct Sylvester {
    /// `P` and `Pᵀ`.
    blur: [Separable; 2],
    /// Into the eigenvectors of `PPᵀ`, and back.
    turn: [Separable; 2],
    /// `T`.
    unmix: Array2<f32>,
    /// `TᵀQ`.
    from_prior: Array2<f32>,
    /// `TᵀSᵀRᵀZ`, with an image to a row.
    from_msi: Array2<f32>,
    /// `TᵀSᵀY`.
    from_hsi: Array3<f32>,
    /// `g`, shaped to broadcast over images.
    gains: Array3<f32>,
    /// The eigenvalues of `g·PPᵀ + I`.
    divisors: Array3<f32>,
}

impl Sylvester {
    /// For images on the fine grid. `spectra` is `S`, components × images, and `precision` is `Q`, positive definite.
    pub fn new(data: &Subspace, spectra: &ArrayRef2<f32>, precision: &ArrayRef2<f64>) -> Self {
        Self::in_frame(data, data.pair.blur.separable().clone(), &data.msi, spectra, precision)
    }

    /// For images in some other orthonormal frame, in which the blur and the MSI are as given.
    pub fn in_frame(
        data: &Subspace,
        blur: Separable,
        msi: &ArrayRef3<f32>,
        spectra: &ArrayRef2<f32>,
        precision: &ArrayRef2<f64>,
    ) -> Self {
        let spectra = to_f64(spectra);
        let seen = product(&to_f64(&data.response), &spectra);
        let sharp = eigen(&(product(&seen.t(), &seen) + precision));
        let whiten = sharp.map(|value| value.max(1e-13 * sharp.values[0]).sqrt().recip());
        let white = product(&spectra, &whiten);
        let coarse = eigen(&product(&white.t(), &white));
        let unmix = product(&whiten, &coarse.vectors);
        let weights = |matrix: &ArrayRef2<f64>| to_f32(&product(&unmix.t(), &matrix.t()));

        let axes = [0, 1].map(|axis| eigen(&cross(blur.axis(axis).matrix(), blur.axis(axis).matrix())));
        let back = Separable::from_axes(|axis| Operator::new(to_f32(&axes[axis].vectors)));
        let divisors = Array3::from_shape_fn((unmix.ncols(), data.hsi.dim().1, data.hsi.dim().2), |(image, i, j)| {
            1.0 + (coarse.values[image] * axes[0].values[i] * axes[1].values[j]).abs() as f32
        });
        let spread = blur.transposed();
        Self {
            blur: [blur, spread],
            turn: [back.transposed(), back],
            from_prior: weights(precision),
            from_msi: product(&weights(&seen), &flat(msi)),
            from_hsi: mix(&weights(&spectra), &data.hsi),
            gains: to_f32(&coarse.values).insert_axis(Axis(1)).insert_axis(Axis(2)),
            divisors,
            unmix: to_f32(&unmix),
        }
    }

    /// The minimiser for the prior's mean `X₀`.
    pub fn solve(&self, mean: &ArrayRef3<f32>) -> Array3<f32> {
        let mut images = self.from_msi.clone();
        add_product(&mut images, &self.from_prior, &flat(mean));
        let mut images = unflat(images, (mean.dim().1, mean.dim().2));
        let misfit = &self.from_hsi - self.blur[0].apply(&images) * &self.gains;
        images += &self.blur[1].apply(&self.turn[1].apply(&(self.turn[0].apply(&misfit) / &self.divisors)));
        mix(&self.unmix, &images)
    }
}
