//! Results as JSON, which the command line prints and Python hands on. Its keys are promises.

use crate::analysis::MEASURES;
use crate::{Check, Method, Registration, Report, Scene, Scores};
use serde_json::{Value, json};

/// A measure that is infinite or not defined is null.
pub fn scores(scores: &Scores) -> Value {
    MEASURES.iter().map(|measure| (measure.name.to_lowercase(), (measure.of)(scores))).collect()
}

/// All that is known of a run.
pub fn fusion(scene: &Scene, method: Method, report: &Report, scores: Option<Scores>, check: Option<Check>) -> Value {
    let (sensors, last) = (scene.sensors(), report.history.last());
    let kernel = |axis: usize| {
        let kernel = sensors.kernels[axis];
        json!({"fwhm": kernel.fwhm(), "box_width": kernel.box_width, "sigma": kernel.sigma, "shift": kernel.shift})
    };
    json!({
        "width": scene.width(),
        "height": scene.height(),
        "bands": scene.header().bands.len(),
        "method": method,
        "rank": report.rank.map(|rank| [rank.r1, rank.r2, rank.r3]),
        "rank_reason": report.rank_reason,
        "lambda": report.lambda,
        "spectral_rank": report.spectral_rank,
        "iterations": last.map(|last| last.iteration),
        "ending": report.ending,
        "tiles": report.tiles,
        "seconds": report.seconds,
        "hsi_rmse": last.map(|last| last.hsi_rmse),
        "msi_rmse": last.map(|last| last.msi_rmse),
        "scores": scores.as_ref().map(self::scores),
        "check": check.as_ref().map(check_json),
        "registration": registration_json(scene.registration()),
        "steps": ([scene.steps(), &report.steps].concat()),
        "sensors": {
            "tone_exponent": sensors.tone_exponent,
            "noisy_bands": sensors.noisy_bands.iter().map(|band| band + 1).collect::<Vec<_>>(),
            "uneven_light": sensors.uneven_light,
            "blur_estimated": sensors.blur_estimated,
            "blur_is_free": sensors.blur_is_free,
            "psf": sensors.psf.outer_iter().map(|row| row.to_vec()).collect::<Vec<_>>(),
            "edges": sensors.edges,
            "band_shifts": sensors.band_shifts,
            "unshared_detail": sensors.unshared_detail,
            "blur_down": kernel(0),
            "blur_across": kernel(1),
            "response_estimated": sensors.response_estimated,
            "msi_bands": sensors.msi_bands.iter().map(|band| band + 1).collect::<Vec<_>>(),
            "gains": sensors.gains,
            "offsets": sensors.offsets,
            "explained": sensors.explained,
            "msi_noise": sensors.msi_noise,
            "hsi_noise": sensors.hsi_noise,
            "response": sensors.response.outer_iter().map(|row| row.to_vec()).collect::<Vec<_>>(),
        },
        "warnings": ([scene.warnings(), &report.warnings].concat()),
    })
}

/// Bands are counted from 1, as everywhere on the command line.
fn registration_json(registration: &Registration) -> Value {
    let mut value = json!(registration);
    for (index, detector) in registration.detectors.iter().enumerate() {
        value["detectors"][index]["bands"] = json!([detector.bands.start + 1, detector.bands.end]);
    }
    value
}

fn check_json(check: &Check) -> Value {
    let mut value = self::scores(&check.fused);
    value["interpolation"] = self::scores(&check.interpolated);
    value["gain_db"] = json!(check.gain_db());
    value["rmse_by_band"] = json!(check.fused_by_band);
    value["interpolation"]["rmse_by_band"] = json!(check.interpolated_by_band);
    value["bands_without_gain"] = json!(check.bands_without_gain().iter().map(|band| band + 1).collect::<Vec<_>>());
    (value["q2n"], value["interpolation"]["q2n"]) = (json!(check.q2n[0]), json!(check.q2n[1]));
    value["full_resolution"] = json!({
        "d_lambda": check.distortions.spectral,
        "d_s": check.distortions.spatial,
        "hqnr": check.distortions.hqnr(),
        "residuals_over_noise": check.residuals,
        "default_residuals_over_noise": check.default_residuals,
    });
    value["is_sound"] = json!(check.is_sound());
    value["verdict"] = json!(check.verdict);
    value
}
