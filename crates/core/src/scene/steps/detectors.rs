//! Bands from a further detector, whose pixels lie aside from the first one's.

use crate::geometry::Interpolator;
use crate::linalg::mix;
use crate::scene::pair::regress;
use crate::scene::{Observed, by_groups};
use crate::sensor::{Footprint, local_means};
use ndarray::{Array3, ArrayRef3, Axis, s};

impl Observed {
    /// With what each further detector would have measured at the first one's footprints: its measurements, plus the
    /// difference that the two footprints make to an estimate of the sharp cube.
    pub fn with_detectors_joined(mut self, footprint: &Footprint) -> Self {
        /// For features of unit variance.
        const RIDGE: f64 = 1e-3;
        if self.detectors.is_empty() {
            return self;
        }
        let footprint = &self.own(footprint);
        let (features, onto) = (with_hinges(&self.msi), self.lattice.footprints(footprint));
        let usable = self.usable(&onto);
        for (bands, offset) in self.detectors.clone() {
            let own = self.lattice.offset(offset);
            let (from, interpolate) =
                (own.footprints(footprint), Interpolator::new(&own, footprint, &own.centred(footprint).cubic()));
            let (values, blurred) = (self.hsi.slice(s![bands.clone(), .., ..]), from.apply(&features));
            let detail = |images: &ArrayRef3<f32>| &images.view() - local_means(images, &usable.mapv(f32::from), 1.0);
            let slopes = regress(&detail(&values), &detail(&blurred), &usable, &vec![RIDGE; blurred.dim().0]);
            let residual = &values - mix(&slopes, &blurred);
            let moved = mix(&slopes, &(onto.apply(&features) - blurred))
                + by_groups(&residual, |group| {
                    let smooth = interpolate.apply(group);
                    onto.apply(&smooth) - from.apply(&smooth)
                });
            self.hsi.slice_mut(s![bands, .., ..]).scaled_add(1.0, &moved);
        }
        self
    }
}

/// The MSI's bands at unit variance, and the part of each that is above its mean, so that a regression on them can bend.
fn with_hinges(msi: &Array3<f32>) -> Array3<f32> {
    let mut bands = msi.clone();
    for mut image in bands.outer_iter_mut() {
        image -= image.mean().unwrap_or(0.0);
        image /= image.std(0.0).max(1e-30);
    }
    ndarray::concatenate![Axis(0), bands, bands.mapv(|value| value.max(0.0))]
}
