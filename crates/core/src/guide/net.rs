//! The net under the guide: in no band may it lose to interpolation or to one linear regression without saying so.
//!
//! Two tests look for that. One octave down, the HSI is the truth and its finest detail is data that no fit has seen.
//! And at full resolution, a band that lies more than twice as far from interpolation as the truth is likely to must
//! be further from the truth than interpolation is; that catches noise which has been blown up.

use super::draft::Draft;
use super::regression::local_means;
use crate::Result;
use crate::linalg::{cross, eigen, energy, flat, mix, product, to_f32, to_f64};
use crate::ring::Target;
use crate::scene::{Action, Model, Pair, Step, count_set, gather};
use ndarray::{Array1, Array2, Array3, Axis, concatenate, s};

/// With fewer pixels one octave down, the trial says too little.
const FEWEST_PIXELS: usize = 64;
/// A band loses if its squared error is this many times a floor's, and this many standard errors above it.
const LOSS: f64 = 1.25;
const STANDARD_ERRORS: f64 = 3.0;
/// A band is wild if its squared distance from interpolation is this many times the truth's likely one.
const WILD: f64 = 4.0;
/// The bands that fall back to one floor are held in at most this many spectra.
const MOST_SPECTRA: usize = 30;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Floor {
    Regression,
    Interpolation,
}

impl Floor {
    /// The weights on the MSI's bands for these coarse images.
    fn weights(self, pair: &Pair, targets: &Array3<f32>, blurred: &Array3<f32>) -> Array2<f32> {
        pair.regress(targets, blurred) * f32::from(self == Self::Regression)
    }

    fn apply(self, pair: &Pair, targets: &Array3<f32>) -> Array3<f32> {
        let blurred = pair.blur.apply(&pair.msi);
        let weights = self.weights(pair, targets, &blurred);
        mix(&weights, &pair.msi) + pair.cubic.apply(&(targets - mix(&weights, &blurred)))
    }
}

/// For each good band, the floor that the `trial` loses to one octave down, if any.
pub(super) fn held_out_losses(
    pair: &Pair,
    sharp: &Array3<f32>,
    trial: impl Fn(&Pair) -> Result<Draft>,
) -> Result<Vec<Option<Floor>>> {
    let bands = pair.hsi.dim().0;
    let Some(halved) = (pair.coarse().0.min(pair.coarse().1) >= 2)
        .then(|| pair.halved(sharp))
        .filter(|halved| count_set(&halved.usable) >= FEWEST_PIXELS)
    else {
        return Ok(vec![None; bands]);
    };
    let (draft, (rows, cols)) = (trial(&halved)?, halved.fine());
    // Only within each square of four pixels, since the floors reproduce the noise of its mean and the trial should not.
    let errors = |cube: Array3<f32>| {
        let error = cube - pair.hsi.slice(s![.., ..rows, ..cols]);
        halved.usable_pixels(&(halved.blur.apply(&error.pow2()) - halved.blur.apply(&error).pow2())).mapv(f64::from)
    };
    let ours = errors(mix(&draft.basis, &draft.images));
    let floors = [Floor::Regression, Floor::Interpolation].map(|floor| {
        // At full resolution a regression also passes on the noise of the MSI, which this one has lost.
        let weights = to_f64(&floor.weights(&halved, &halved.hsi, &halved.blur.apply(&halved.msi)));
        let noise = weights.pow2().dot(&Array1::from(pair.model.msi_variances.clone()));
        (floor, errors(floor.apply(&halved, &halved.hsi)) + noise.insert_axis(Axis(1)))
    });
    let of_band = |band: usize| {
        let (floor, theirs) = floors.iter().min_by(|a, b| a.1.row(band).sum().total_cmp(&b.1.row(band).sum()))?;
        let excess = &ours.row(band) - &theirs.row(band);
        let is_sure = excess.mean()? > STANDARD_ERRORS * excess.std(0.0) / (excess.len() as f64).sqrt();
        (is_sure && ours.row(band).sum() > LOSS * theirs.row(band).sum()).then_some(*floor)
    };
    Ok((0..bands).map(of_band).collect())
}

/// The bands in which the guide gives way to a floor.
pub(super) struct Fallback {
    floors: Vec<Option<Floor>>,
    /// For each of those bands, the variance of the detail that interpolation is likely to miss; 0 for the others.
    pub missing: Array1<f64>,
}

impl Fallback {
    /// From the [`held_out_losses`], and the test of the `cube` itself. `None` if it holds in every band.
    pub fn find(pair: &Pair, sharp: &Array3<f32>, cube: &Target, mut floors: Vec<Option<Floor>>) -> Option<Self> {
        let mean_squares =
            |pixels: Array2<f32>| pixels.map_axis(Axis(1), |band| energy(&band) / band.len().max(1) as f64);
        let coarse_detail = |images: &Array3<f32>| {
            mean_squares(gather(&(images - local_means(images, pair, 1.0)), &pair.masks.binding))
        };
        let fine_detail =
            |fine: &Array3<f32>, coarse: &Array3<f32>| gather(&(fine - pair.cubic.apply(coarse)), &pair.valid);
        // The HSI's detail goes on below its pixels as the MSI's does.
        let blurred = pair.blur.apply(sharp);
        let msi_detail = fine_detail(sharp, &blurred);
        let growth = (mean_squares(msi_detail.clone()).sum() / coarse_detail(&blurred).sum()).max(1.0);
        let likely = (coarse_detail(&pair.hsi) + pair.model.hsi_variance) * growth;
        let distances = |spectra: &Array2<f32>, detail: &Array2<f32>| {
            (product(&to_f64(spectra), &cross(detail, detail)) * to_f64(spectra)).sum_axis(Axis(1))
                / detail.ncols().max(1) as f64
        };
        let ours = distances(&cube.basis, &fine_detail(&cube.images, &mix(&cube.basis.t(), &pair.hsi)));
        for (band, floor) in floors.iter_mut().enumerate() {
            if ours[band].is_nan() || ours[band] > WILD * likely[band] {
                *floor = Some(Floor::Interpolation);
            }
        }
        let missing = Array1::from_shape_fn(floors.len(), |band| floors[band].map_or(0.0, |_| likely[band]));
        floors.iter().any(Option::is_some).then_some(Self { floors, missing })
    }

    fn bands(&self, floor: Floor) -> Vec<usize> {
        (0..self.floors.len()).filter(|&band| self.floors[band] == Some(floor)).collect()
    }

    /// The cube with those bands replaced. Its spectra stay orthonormal.
    pub fn applied_to(&self, pair: &Pair, Target { mut basis, images, msi }: Target) -> Target {
        basis
            .outer_iter_mut()
            .zip(&self.floors)
            .filter(|(_, floor)| floor.is_some())
            .for_each(|(mut band, _)| band.fill(0.0));
        let axes = eigen(&cross(&basis.t(), &basis.t()));
        let kept = axes.values.iter().filter(|&&value| value > 1e-6).count();
        let (turn, lengths) = (axes.vectors.slice(s![.., ..kept]), axes.values.slice(s![..kept]).sqrt());
        let mut cube = Target {
            basis: basis.dot(&to_f32(&(&turn / &lengths))),
            images: mix(&to_f32(&(&turn * &lengths)).t(), &images),
            msi,
        };
        for (floor, bands) in [Floor::Regression, Floor::Interpolation].map(|floor| (floor, self.bands(floor))) {
            let own = pair.hsi.select(Axis(0), &bands);
            let mut spectra = Array2::zeros((basis.nrows(), bands.len().min(MOST_SPECTRA)));
            if !bands.is_empty() {
                let vectors = to_f32(&eigen(&cross(&flat(&own), &flat(&own))).vectors.slice(s![.., ..spectra.ncols()]));
                bands.iter().zip(vectors.outer_iter()).for_each(|(&band, row)| spectra.row_mut(band).assign(&row));
                cube.images = concatenate![Axis(0), cube.images, floor.apply(pair, &mix(&vectors.t(), &own))];
                cube.basis = concatenate![Axis(1), cube.basis, spectra];
            }
        }
        cube
    }

    pub fn action(&self, model: &Model) -> Action {
        let said = [(Floor::Regression, "one linear regression"), (Floor::Interpolation, "interpolation")]
            .into_iter()
            .filter_map(|(floor, name)| {
                let bands = Vec::from_iter(self.bands(floor).into_iter().map(|band| model.bands[band]));
                let plural = if bands.len() > 1 { "s" } else { "" };
                (!bands.is_empty()).then(|| format!("to {name} in band{plural} {}", crate::text::band_list(&bands)))
            });
        Step::Net.did(
            self.floors.iter().flatten().count() as f64,
            format!("fell back {}", Vec::from_iter(said).join(", and ")),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Stop;
    use crate::guide::regression::{Example, Regression};
    use crate::linalg::{normal, seeded};
    use crate::testing::{landscape, scene_of};

    /// The fallback for a guide whose last spectrum lies in bands 30 to 39 alone and whose image `spoil` makes, both one octave
    /// down and at full resolution. Also gives each band's squared error before and after it, over interpolation's.
    fn caught(spoil: fn(&Pair) -> Array3<f32>) -> (Option<Fallback>, [Array1<f32>; 2]) {
        let (truth, stop) = (landscape(96, 96), Stop::default());
        let scene = scene_of(truth.clone(), Some(35.0));
        let (pair, basis) = (&scene.survey.samples[0], scene.survey.samples[0].components(5).0);
        let broken = |pair: &Pair| {
            let mut draft = Draft::new(
                pair,
                &pair.msi,
                (&basis, None),
                &Regression::learn(&[Example::new(pair, &pair.msi, &basis)]),
                &stop,
            )?;
            draft.basis =
                concatenate![Axis(1), draft.basis, Array2::from_shape_fn((40, 1), |(band, _)| f32::from(band >= 30))];
            draft.images = concatenate![Axis(0), draft.images, spoil(pair)];
            let orthonormal = crate::linalg::orthonormal(&draft.basis);
            (draft.images, draft.basis) = (mix(&orthonormal.t().dot(&draft.basis), &draft.images), orthonormal);
            Ok(draft)
        };
        let Draft { basis, images, .. } = broken(pair).unwrap();
        let cube = Target { basis, images, msi: None };
        let fallback = Fallback::find(pair, &pair.msi, &cube, held_out_losses(pair, &pair.msi, broken).unwrap());
        let truth = truth.into_values() * crate::scene::per_band(&pair.model.hsi_scales);
        let errors = |cube: Array3<f32>| (cube - &truth).pow2().sum_axis(Axis(2)).sum_axis(Axis(1));
        let relative = |cube: &Target| errors(mix(&cube.basis, &cube.images)) / errors(pair.cubic.apply(&pair.hsi));
        let before = relative(&cube);
        let after = fallback.as_ref().map_or(before.clone(), |fallback| relative(&fallback.applied_to(pair, cube)));
        (fallback, [before, after])
    }

    fn noise(pair: &Pair, size: f32) -> Array3<f32> {
        size * normal((1, pair.fine().0, pair.fine().1), &mut seeded(0))
    }

    #[test]
    fn a_sound_guide_is_left_alone() {
        assert!(caught(|pair| noise(pair, 0.0)).0.is_none());
    }

    #[test]
    fn bands_that_a_broken_step_spoils_fall_back_to_the_regression_and_the_rest_stay() {
        let (fallback, [before, after]) = caught(|pair| noise(pair, 10.0));
        assert_eq!(fallback.unwrap().bands(Floor::Regression), Vec::from_iter(30..40));
        assert!((0..40).all(|band| if band < 30 {
            (after[band] / before[band] - 1.0).abs() < 1e-2
        } else {
            after[band] < 0.5 * before[band]
        }));
    }

    #[test]
    fn noise_that_is_blown_up_at_full_resolution_alone_falls_back_to_interpolation() {
        let (fallback, [before, after]) = caught(|pair| noise(pair, if pair.fine().0 == 96 { 500.0 } else { 0.0 }));
        assert_eq!(fallback.unwrap().bands(Floor::Interpolation), Vec::from_iter(30..40));
        assert!(before[35] > 100.0 && after.iter().all(|&error| error < 1.01), "{after}");
    }
}
