//! The verdict on a run: what it gains over interpolation one scale down, and what it leaves of both images at full resolution.

use crate::analysis::Distortions;
use crate::analysis::quality_index::{BLOCK_SIDE, q2n};
use crate::cube::{Header, Raster};
use crate::run::Request;
use crate::{Error, Fusion, Method, Result, Scene, Scores, Settings, Stop};

/// A run departs from an image if it leaves this many times the residual that the default method does, and that noise does.
const MOST_RESIDUAL: f64 = 1.3;
/// A band that gains less than this, in decibels, gains nothing to speak of.
const NOTHING_DB: f64 = 0.1;

/// The check at reduced resolution: both images are degraded and fused, and the result is held against the HSI. So is
/// plain interpolation. Beside that stands how well the run itself fits both images.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Check {
    /// Of the fusion.
    pub fused: Scores,
    /// Of cubic interpolation.
    pub interpolated: Scores,
    /// The fusion's RMSE in each band; NaN for bad bands.
    pub fused_by_band: Vec<f64>,
    /// The same for interpolation.
    pub interpolated_by_band: Vec<f64>,
    /// Q2n of the fusion and of interpolation; 1 is best.
    pub q2n: [f64; 2],
    /// Of the run itself, at full resolution.
    pub distortions: Distortions,
    /// Its RMSE against the HSI and against the MSI, each over that image's noise.
    pub residuals: [f64; 2],
    /// The same for the default method, which shows what the pair allows.
    pub default_residuals: [f64; 2],
    /// How much fusion gained, in which bands it gained nothing or lost, and how well the run fits both images.
    pub verdict: String,
}

impl Check {
    /// How much lower the fusion's squared error is, in decibels.
    pub fn gain_db(&self) -> f64 {
        gain_db(self.fused.rmse, self.interpolated.rmse)
    }

    /// The bands, counted from 0, in which fusion gained nothing.
    pub fn bands_without_gain(&self) -> Vec<usize> {
        (0..self.fused_by_band.len())
            .filter(|&band| gain_db(self.fused_by_band[band], self.interpolated_by_band[band]) < NOTHING_DB)
            .collect()
    }

    /// Whether the run gains in every band, and departs from neither image.
    pub fn is_sound(&self) -> bool {
        self.gain_db() > 0.0 && self.bands_without_gain().is_empty() && self.departures().next().is_none()
    }

    /// The images that the run fits much worse than the default method does, and how many times worse.
    #[doc(hidden)]
    pub fn departures(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let departs = |image: &usize| self.residuals[*image] > MOST_RESIDUAL * self.default_residuals[*image].max(1.0);
        (0..2)
            .filter(departs)
            .map(|image| (["HSI", "MSI"][image], self.residuals[image] / self.default_residuals[image]))
    }

    fn residuals_in_words(&self) -> String {
        let departures =
            Vec::from_iter(self.departures().map(|(image, times)| format!("{times:.1} times the {image} residual")));
        match self.residuals {
            [hsi, msi] if departures.is_empty() => format!(
                "At full resolution its residuals are {hsi:.1} times the HSI's noise and {msi:.1} times the MSI's."
            ),
            _ => format!(
                "But at full resolution this run leaves {} of the default method, so it misses what was measured.",
                departures.join(" and ")
            ),
        }
    }

    fn in_words(&self, header: &Header, ratio: f64) -> String {
        let gain = self.gain_db();
        let psnr = format!("PSNR {:.1} against {:.1} dB", self.fused.psnr, self.interpolated.psnr);
        let overall = match gain {
            NOTHING_DB.. => {
                format!("gained {gain:.1} dB over interpolation ({:.0} % less RMSE; {psnr})", -added_percent(gain))
            }
            _ if gain > -NOTHING_DB || gain.is_nan() => "gained nothing over interpolation".into(),
            _ => format!("lost {:.1} dB against interpolation ({:.0} % more RMSE; {psnr})", -gain, added_percent(gain)),
        };
        let idle = self.bands_without_gain();
        let of_band = |&band: &usize| gain_db(self.fused_by_band[band], self.interpolated_by_band[band]);
        let worst = idle.iter().map(of_band).fold(0.0, f64::min);
        let loss = if worst < -NOTHING_DB {
            format!(", with up to {:.0} % more RMSE", added_percent(worst))
        } else {
            String::new()
        };
        let by_band = match idle.len() {
            0 => "gained in every band".into(),
            count if count == header.good_bands().len() => "gained in no band".into(),
            _ => format!("gained nothing in {}", named(&idle, header)),
        };
        format!("At reduced resolution ({ratio:.0}× coarser), fusion {overall}, and {by_band}{loss}.")
    }
}

/// How much more RMSE a gain stands for.
fn added_percent(gain_db: f64) -> f64 {
    100.0 * (10f64.powf(-gain_db / 20.0) - 1.0)
}

/// Bands by number, and by wavelength too if they are one run.
fn named(bands: &[usize], header: &Header) -> String {
    let (first, last) = (bands[0], bands[bands.len() - 1]);
    let span = match [first, last].map(|band| header.bands[band].wavelength_nm) {
        [Some(only), _] if first == last => format!(" ({only:.0} nm)"),
        [Some(from), Some(to)] if last - first + 1 == bands.len() => format!(" ({from:.0}–{to:.0} nm)"),
        _ => String::new(),
    };
    format!("band{} {}{span}", if first == last { "" } else { "s" }, crate::text::band_list(bands))
}

fn gain_db(fused: f64, interpolated: f64) -> f64 {
    20.0 * (interpolated / fused).log10()
}

impl Scene {
    /// Checks these settings at [reduced](Self::reduced) resolution, beside interpolation, and at full resolution against
    /// both images. A large scene is checked on its middle.
    pub fn check(&self, settings: &Settings, stop: &Stop) -> Result<Check> {
        self.check_run(&self.reduced()?, settings, None, stop)
    }

    /// The same, given the `reduced` scene. The `run` with these settings saves making it again.
    pub fn check_run(&self, reduced: &Self, settings: &Settings, run: Option<&Fusion>, stop: &Stop) -> Result<Check> {
        let [(fused, q2n_fused), (interpolated, q2n_interpolated)] =
            [reduced.in_proportion(settings), Settings::new(Method::CUBIC)].map(|settings| {
                let fusion = reduced.run(&settings, Request::new(stop));
                (
                    fusion.clone().and_then(|fusion| reduced.assess(&*fusion.fused, stop)),
                    fusion.and_then(|fusion| reduced.q2n(&fusion)),
                )
            });
        let (fused, interpolated) = fused?.zip(interpolated?).expect("a reduced scene has a reference");
        let part = self.one_tile()?;
        let (scene, run) = part.as_ref().map_or((self, run), |part| (part, None));
        let run = run.cloned().map_or_else(|| scene.run(settings, Request::new(stop)), Ok)?;
        let residuals = |run: &Fusion| {
            let (last, noise) = (run.report.history.last().copied().unwrap_or_default(), self.sensors().noise_rms());
            [last.hsi_rmse / noise[0], last.msi_rmse / noise[1]]
        };
        let mut check = Check {
            fused: fused.scores,
            interpolated: interpolated.scores,
            fused_by_band: fused.band_rmse,
            interpolated_by_band: interpolated.band_rmse,
            q2n: [q2n_fused?, q2n_interpolated?],
            distortions: scene.distortions(&*run.fused, stop)?,
            residuals: residuals(&run),
            default_residuals: residuals(&scene.run(&Settings::default(), Request::new(stop))?),
            verdict: String::new(),
        };
        check.verdict = format!("{} {}", check.in_words(self.header(), reduced.ratio()), check.residuals_in_words());
        Ok(check)
    }

    /// Of a result against the reference of a reduced scene, which is small.
    pub(in crate::analysis) fn q2n(&self, fusion: &Fusion) -> Result<f64> {
        let (whole, bands) = (self.header().whole(), &self.survey.model.bands);
        let reference = self.reference_values(whole)?.ok_or_else(|| Error::invalid("Q2n needs a reference"))?;
        Ok(q2n(&reference, &fusion.fused.read_bands(whole, bands)?, BLOCK_SIDE))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{landscape, scene_of, settings};

    #[test]
    fn the_verdict_says_how_much_worse_the_worst_band_is() {
        let scene = scene_of(landscape(96, 96), Some(30.0));
        let mut check = scene.check(&settings("glp"), &Stop::default()).unwrap();
        let mut header = scene.header().clone();
        (header.bands[2].wavelength_nm, header.bands[3].wavelength_nm) = (Some(700.0), Some(710.0));
        check.interpolated_by_band.fill(1.0);
        check.fused_by_band.fill(0.5);
        check.fused_by_band[2..4].copy_from_slice(&[1.0, 1.25]);
        let words = check.in_words(&header, 4.0);
        assert!(words.ends_with("gained nothing in bands 3–4 (700–710 nm), with up to 25 % more RMSE."), "{words}");
    }

    #[test]
    fn the_verdict_feels_a_rank_that_is_too_small_and_has_the_figures_of_a_comparison() {
        let (hsi, msi) =
            crate::simulate(&landscape(128, 128), &crate::testing::degradation(&landscape(8, 8), Some(35.0))).unwrap();
        let (scene, stop) = (Scene::new(hsi, msi, None, &Default::default()).unwrap(), Stop::default());
        let ranks = [128, 32].map(|r2| Settings { rank: Some(crate::Rank::new(5, r2, 1)), ..Settings::default() });
        let [ample, small] = ranks.each_ref().map(|settings| scene.check(settings, &stop).unwrap());
        assert!(ample.is_sound() && !ample.verdict.contains("But"), "{}", ample.verdict);
        assert!(!small.is_sound() && small.verdict.contains("times the MSI residual"), "{}", small.verdict);
        assert!(small.gain_db() < ample.gain_db() - 1.0 && small.distortions.hqnr() < ample.distortions.hqnr());
        let entry = scene.compare_without_reference(&scene.reduced().unwrap(), &ranks[1], &stop).unwrap();
        assert_eq!(
            (entry.scores, entry.q2n, entry.distortions),
            (small.fused, Some(small.q2n[0]), Some(small.distortions))
        );
        assert!(small.verdict.contains(&format!("PSNR {:.1} against", entry.scores.psnr)));
    }
}
