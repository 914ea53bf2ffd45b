//! Lesson 6: λ and the spectral core's singular values (the paper's Theorem 1).

use super::{Lesson, Stage, State, slider};
use crate::app::figure::{Chart, Picture, Series, Style};
use crate::app::job::Derived;
use crate::app::theme;
use crate::app::widgets::form::lambda_slider;
use crate::app::work::Setup;
use ndarray::Array1;
use ringfuse_core::analysis::figure;
use ringfuse_core::linalg::{cross, eigen, flat, product, singular_values, to_f64};
use ringfuse_core::{Rank, Result, Settings, Stop, updated};
use std::sync::Arc;

/// Singular values below this share of the largest are zero but for rounding, and are drawn here.
const FLOOR: f64 = 1e-5;
/// The ends of the slider until the first fit has shown what suits the data.
const USUAL_RANGE: [f64; 2] = [1.0, 1e6];

#[derive(Default)]
pub struct Lambda {
    figures: Derived<(Setup, f64), Figures>,
}

struct Figures {
    pictures: Vec<Arc<Picture>>,
    chart: Chart,
    finding: String,
    range: Option<[f64; 2]>,
}

impl Lambda {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let (ctx, stage) = (ui.ctx().clone(), lesson.stage.clone());
        let range = self.figures.value().and_then(|figures| figures.range).unwrap_or(USUAL_RANGE);
        lesson.state.lambda = lesson.nudged_size(lesson.state.lambda, range);
        let figures =
            self.figures.get(ui.ctx(), (stage.setup.clone(), lesson.state.lambda), move |(_, lambda), stop| {
                figures(&ctx, &stage, *lambda, stop)
            });
        let paragraph = format!(
            "Every spectrum in the cube is a mix of the spectra in G3, so the cube's spectral rank cannot exceed that core's (the paper's Theorem 1). \
             NCTRF charges λ for the sum of the core's singular values. That shrinks them all and sets the smallest to zero, so a ring that was given \
             too many spectra drops the spare ones.\n\n{}",
            figures.as_ref().map_or("", |figures| &figures.finding)
        );
        let control = |ui: &mut egui::Ui, state: &mut State| {
            slider(ui, "λ", "The weight of the nuclear norm", lambda_slider(&mut state.lambda, range))
        };
        lesson.explain(ui, control, &paragraph);
        let Some(figures) = figures else { return lesson.wait(ui, self.figures.error()) };
        lesson.pictures_and_chart(ui, &figures.pictures, &figures.chart);
    }
}

fn figures(ctx: &egui::Context, stage: &Stage, lambda: f64, stop: &Stop) -> Result<Figures> {
    let fusion =
        stage.fuse(&updated!(Settings { lambda, ..Stage::settings(Rank::new(4, stage.side() / 2 + 1, 4)) }), stop)?;
    let estimate = &fusion.fused.pieces()[0].estimate;
    let (spectra, images) = (to_f64(&estimate.spectra), estimate.cores().expect("NCTRF gives a ring").images());
    // The cube is spectra·images, so it has the singular values of spectra·(images·imagesᵀ)^½.
    let root = eigen(&cross(&flat(&images), &flat(&images))).map(|energy| energy.max(0.0).sqrt());
    let mut chart = Chart {
        log: [false, true],
        counts_x: true,
        ..Chart::new("Singular values; those on the floor are zero", "index", "share of the largest")
    };
    let mut add = |name: &str, colour, values: Array1<f64>| {
        let points: Vec<[f64; 2]> =
            values.iter().zip(1..).map(|(value, index)| [f64::from(index), (value / values[0]).max(FLOOR)]).collect();
        chart.series.extend([
            Series::new(name, colour, Style::Thick, points.clone()),
            Series::new(name, colour, Style::Points, points).unlisted(),
        ]);
    };
    add("the core G3", theme::HSI, singular_values(&spectra));
    add("the fused cube", theme::FUSED, singular_values(&product(&spectra, &root)));
    let (kept, rmse) = (fusion.report.spectral_rank.unwrap_or(0), super::final_error(&fusion));
    let range = fusion.strengths().and_then(|strengths| strengths.lambda_range());
    let finding = format!("This λ leaves {kept} of the 16, and the error is {}.", figure(rmse));
    Ok(Figures {
        pictures: stage.result_pictures(ctx, &fusion, &format!("Spectral rank {kept}"))?,
        chart,
        finding,
        range,
    })
}
