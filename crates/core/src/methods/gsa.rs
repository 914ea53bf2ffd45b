//! Adaptive Gram-Schmidt sharpening (Aiazzi, Baronti and Selva 2007), with the HSI's bands shared out among the MSI's
//! (Yokoya, Grohnfeldt and Chanussot 2017).
//!
//! Each HSI band goes to the MSI band `P` that it correlates with best. The intensity `I` is the mix of that group's bands
//! that best gives the blurred `P`. Then `X = up(Y) + gain·(P − up(I))`, with `gain = cov(Y, I)/var(I)`.

use super::{Controls, Estimate, Solver, Spec, Task};
use crate::Result;
use crate::linalg::{inverse, mix, to_f32};
use crate::sensor::Moments;
use ndarray::{Array2, Axis, concatenate, s};

pub(super) static SPEC: Spec = Spec {
    name: "gsa",
    label: "GSA",
    summary: "Gram-Schmidt sharpening: swaps the intensity of each group of HSI bands for the MSI band most like it.",
    controls: Controls::NONE,
    parameters: &[],
    iterations: 1,
    tolerance: 0.0,
    needs_parallel_grids: false,
    start,
};

fn start(&Task { pair, .. }: &Task) -> Result<Box<dyn Solver>> {
    let (bands, sharp_bands) = (pair.hsi.dim().0, pair.msi.dim().0);
    let Moments { mean, covariance, .. } =
        Moments::of(&pair.usable_pixels(&concatenate![Axis(0), pair.hsi, pair.blur.apply(&pair.msi)]));
    let likeness = |band: usize, sharp: usize| {
        covariance[[band, bands + sharp]] / covariance[[bands + sharp; 2]].sqrt().max(1e-30)
    };
    let likest = |band: usize| (0..sharp_bands).max_by(|&a, &b| likeness(band, a).total_cmp(&likeness(band, b)));
    let (mut gains, mut intensities) = (Array2::zeros((bands, sharp_bands)), Array2::zeros((sharp_bands, bands)));
    for sharp in 0..sharp_bands {
        let group: Vec<usize> = (0..bands).filter(|&band| likest(band) == Some(sharp)).collect();
        if group.is_empty() {
            continue;
        }
        let own = covariance.select(Axis(0), &group).select(Axis(1), &group);
        let weights = inverse(&own).dot(&covariance.column(bands + sharp).select(Axis(0), &group));
        let shared = own.dot(&weights);
        for (index, &band) in group.iter().enumerate() {
            intensities[[sharp, band]] = weights[index];
            gains[[band, sharp]] = shared[index] / weights.dot(&shared).max(1e-30);
        }
    }
    // The intensity gets the sharp band's mean.
    let offsets = to_f32(&(&mean.slice(s![bands..]) - intensities.dot(&mean.slice(s![..bands]))));
    let intensities = mix(&to_f32(&intensities), &pair.hsi) + crate::scene::per_band(&offsets);
    let rest = &pair.hsi - mix(&to_f32(&gains), &intensities);
    Ok(Box::new(Estimate::dense(to_f32(&gains), pair.msi.clone()).plus_interpolated(rest, pair)))
}

#[cfg(test)]
mod tests {
    use crate::linalg::{normal, seeded};
    use crate::methods::shared::tests::{mixed, psnr_of};

    #[test]
    fn bands_that_are_multiples_of_one_image_are_recovered() {
        let psnr = psnr_of("gsa", &[], &mixed(&(normal((1, 32, 40), &mut seeded(0)) + 5.0)), None);
        assert!(psnr > 60.0, "{psnr}");
    }
}
