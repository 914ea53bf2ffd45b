//! What fusion gains over interpolation, one scale down.

use crate::cube::{Header, Raster};
use crate::run::Request;
use crate::{Method, Result, Scene, Scores, Settings, Stop};

/// A band that gains less than this, in decibels, gains nothing to speak of.
const NOTHING_DB: f64 = 0.1;

/// The check at reduced resolution: both images are degraded and fused, and the result is held against the HSI. So is
/// plain interpolation.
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
    /// How much fusion gained, and in which bands it gained nothing or lost, in one sentence.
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

    fn in_words(&self, header: &Header, ratio: f64) -> String {
        let gain = self.gain_db();
        let overall = match gain {
            NOTHING_DB.. => format!("gained {gain:.1} dB over interpolation ({:.0} % less RMSE)", -added_percent(gain)),
            _ if gain > -NOTHING_DB || gain.is_nan() => "gained nothing over interpolation".into(),
            _ => format!("lost {:.1} dB against interpolation ({:.0} % more RMSE)", -gain, added_percent(gain)),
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
    /// Checks these settings at [reduced](Self::reduced) resolution, beside interpolation.
    pub fn check(&self, settings: &Settings, stop: &Stop) -> Result<Check> {
        self.reduced()?.against_interpolation(settings, stop)
    }

    /// The check on a scene that has been reduced.
    pub fn against_interpolation(&self, settings: &Settings, stop: &Stop) -> Result<Check> {
        let assessed = |settings: &Settings| {
            let fusion = self.run(settings, Request::new(stop))?;
            Ok::<_, crate::Error>(
                self.assess(&*fusion.fused as &dyn Raster, stop)?.expect("a reduced scene has a reference"),
            )
        };
        let (fused, interpolated) = (assessed(settings)?, assessed(&Settings::new(Method::CUBIC))?);
        let mut check = Check {
            fused: fused.scores,
            interpolated: interpolated.scores,
            fused_by_band: fused.band_rmse,
            interpolated_by_band: interpolated.band_rmse,
            verdict: String::new(),
        };
        check.verdict = check.in_words(self.header(), self.ratio());
        Ok(check)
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
}
