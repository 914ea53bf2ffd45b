//! What fusion gains over interpolation, one scale down.

use crate::cube::Raster;
use crate::{Method, Result, Scene, Scores, Settings, Stop, io};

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
    /// How much fusion gained, and in which bands it gained nothing, in one sentence.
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
    pub(crate) fn against_interpolation(&self, settings: &Settings, stop: &Stop) -> Result<Check> {
        let assessed = |settings: &Settings| {
            let fusion = self.fuse_observed(settings, stop, |_| ())?;
            stop.check()?;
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
        let (gain, idle, header) = (check.gain_db(), check.bands_without_gain(), self.header());
        let overall = match gain {
            NOTHING_DB.. => format!(
                "gained {gain:.1} dB over interpolation ({:.0} % less error)",
                100.0 * (1.0 - 10f64.powf(-gain / 20.0))
            ),
            _ if gain > -NOTHING_DB || gain.is_nan() => "gained nothing over interpolation".into(),
            _ => format!("lost {:.1} dB against interpolation", -gain),
        };
        let by_band = match idle.len() {
            0 => "and gained in every band".into(),
            count if count == header.good_bands().len() => "and gained in no band".into(),
            1 => format!("and gained nothing in band {}", io::band_list(&idle)),
            _ => format!("and gained nothing in bands {}", io::band_list(&idle)),
        };
        check.verdict = format!("At reduced resolution, fusion {overall}, {by_band}.");
        Ok(check)
    }
}
