//! Lesson 8: what each image fixes, seen by fitting the ring without it.

use super::verdict::change;
use super::{Lesson, Stage, State};
use crate::app::figure::{Chart, Picture, Style};
use crate::app::job::Derived;
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::work::Setup;
use ringfuse_core::methods::{Estimate, automatic_decay};
use ringfuse_core::ring::{CoupledFit, Ring};
use ringfuse_core::{Error, Errors, Fusion, Rank, Result, Stop};
use std::sync::Arc;

/// Each with whether the HSI, and the MSI, have a say.
const CASES: [(&str, [bool; 2]); 3] =
    [("Both images", [true, true]), ("The HSI alone", [true, false]), ("The MSI alone", [false, true])];
const SWEEPS: usize = 6;
/// With one image some cores are held by nothing else, even where there is no noise.
const LEAST_DECAY: f64 = 1.0;

#[derive(Default)]
pub struct Coupling {
    fits: Derived<Setup, (Setup, Vec<Fit>)>,
    chart: Derived<(Setup, usize, [usize; 2]), Chart>,
}

struct Fit {
    fusion: Fusion,
    pictures: Vec<Arc<Picture>>,
}

impl Coupling {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let (ctx, stage) = (ui.ctx().clone(), lesson.stage.clone());
        let fits = self.fits.get(ui.ctx(), stage.setup.clone(), move |setup, stop| {
            Ok((setup.clone(), CASES.into_iter().map(|case| fit(&ctx, &stage, case, stop)).collect::<Result<_>>()?))
        });
        let (fits, case) =
            (fits.filter(|fits| fits.0 == lesson.stage.setup), lesson.nudged(lesson.state.case, CASES.len() - 1));
        lesson.state.case = case;
        let errors = |fit: &Fit| fit.fusion.report.history[0];
        let paragraph = format!(
            "One ring must explain both images. The HSI has every band, so it fixes the spectra in G3. The MSI has every pixel, so it \
             fixes the rows and columns in G1 and G2. Switch one off to see what is lost.\n\n{}",
            fits.as_ref().map_or(String::new(), |fits| finding(
                CASES[case].1,
                errors(&fits.1[0]),
                errors(&fits.1[case])
            ))
        );
        let control = |ui: &mut egui::Ui, state: &mut State| {
            for (index, (name, _)) in CASES.iter().enumerate() {
                ui.radio_value(&mut state.case, index, *name).on_hover_text("What the ring is fitted to");
            }
        };
        lesson.explain(ui, control, &paragraph);
        let Some(fits) = fits else { return lesson.wait(ui, self.fits.error()) };

        let (stage, fused) = (lesson.stage.clone(), fits.1[case].fusion.fused.clone());
        let chart = self.chart.get(ui.ctx(), (stage.setup.clone(), case, lesson.pixel()), move |&(_, _, pixel), _| {
            let mut chart = spectra::chart(&stage.scene, "The marked pixel", spectra::QUANTITY);
            chart.add("the truth", theme::REFERENCE, Style::Thick, spectra::sharp(&stage.scene, &*stage.truth, pixel)?);
            chart.add("the ring", theme::FUSED, Style::Thick, spectra::sharp(&stage.scene, &*fused, pixel)?);
            Ok(chart)
        });
        let Some(chart) = chart else { return lesson.wait(ui, self.chart.error()) };
        let shown = lesson.pictures_and_chart(ui, &fits.1[case].pictures, &chart);
        shown.panes.iter().for_each(|pane| pane.mark(lesson.pixel(), theme::HSI));
    }
}

fn fit(ctx: &egui::Context, stage: &Stage, (name, heeded): (&str, [bool; 2]), stop: &Stop) -> Result<Fit> {
    let whole =
        stage.scene.pair(stage.scene.header().whole())?.ok_or_else(|| Error::invalid("the scene is all nodata"))?;
    let (pair, rank) = (whole.parallel()?, Rank::new(3, stage.side() * 2 / 3 + 1, 3));
    // The start must not bring in the image that is switched off.
    let start =
        if heeded[0] { Ring::start(&pair, rank, f32::from(heeded[1]), 0) } else { Ring::random(&pair, rank, 0) };
    let mut fit = CoupledFit::new(&pair, start, 0.0, automatic_decay(&whole.model).max(LEAST_DECAY)).heeding(heeded);
    (0..SWEEPS).try_for_each(|_| fit.sweep(stop))?;
    let fusion = stage.scene.fusion_of(Estimate::of_ring(&fit.ring), &whole)?;
    Ok(Fit { pictures: stage.result_pictures(ctx, &fusion, name)?, fusion })
}

/// `both` are the errors with both images, and `now` those with what is `heeded`.
fn finding(heeded: [bool; 2], both: Errors, now: Errors) -> String {
    let [with_both, error] = [both, now].map(|errors| errors.reference_rmse.unwrap_or(f64::NAN));
    let (image, what, residual) = match heeded {
        [true, true] => return format!("With both, the true error is {}.", ringfuse_core::analysis::figure(error)),
        [true, false] => ("MSI", "fine detail", change(both.msi_rmse, now.msi_rmse)),
        [false, _] => ("HSI", "spectra", change(both.hsi_rmse, now.hsi_rmse)),
    };
    format!("Without the {image}, the error in its {what} {residual}, and the true error {}.", change(with_both, error))
}
