//! Lesson 11: rings on patches and on groups, and the spectral rank that each place ends with.

use super::verdict::change;
use super::{Lesson, Stage, State, final_error, slider};
use crate::app::figure::{Chart, Palette, Picture, Placement, Scale, Series, Style};
use crate::app::job::Derived;
use crate::app::tabs::pictures::band_of;
use crate::app::theme;
use crate::app::work::Setup;
use ndarray::Array2;
use ringfuse_core::analysis::figure;
use ringfuse_core::methods::GROUPS;
use ringfuse_core::{Fusion, Method, Result, Settings, Stop, updated};
use std::sync::Arc;

/// Each case's name, and what it adds.
const CASES: [(&str, &str); 3] = [
    ("One ring", "One ring gives every place the same spectra, however many materials lie there."),
    (
        "A ring for each patch",
        "A patch holds few materials, so its ring can be small. Each keeps the spectra that stand above its noise: few \
         where the ground is plain, more where it is varied.",
    ),
    (
        "And for each group",
        "Small patches that look alike form a group, wherever they lie. A group has a low rank too, and what its ring \
         leaves out is the MSI's noise.",
    ),
];

#[derive(Default)]
pub struct LocalLesson {
    cases: Derived<Setup, Vec<Case>>,
}

struct Case {
    pictures: Vec<Arc<Picture>>,
    error: f64,
    /// For each spectral rank, the percentage of the scene that has it.
    shares: Vec<[f64; 2]>,
}

impl LocalLesson {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let (ctx, stage) = (ui.ctx().clone(), lesson.stage.clone());
        let cases = self.cases.get(ui.ctx(), stage.setup.clone(), move |_, stop| cases(&ctx, &stage, stop));
        let chosen = lesson.nudged(lesson.state.rings, CASES.len() - 1);
        lesson.state.rings = chosen;
        let finding = cases.as_ref().map_or(String::new(), |cases| match chosen {
            0 => format!("The true error is {}.", figure(cases[0].error)),
            _ => format!("With this step the true error {}.", change(cases[chosen - 1].error, cases[chosen].error)),
        });
        let control = |ui: &mut egui::Ui, state: &mut State| {
            let control = egui::Slider::new(&mut state.rings, 0..=CASES.len() - 1).show_value(false);
            slider(ui, CASES[chosen].0, "How many rings share the scene", control)
        };
        lesson.explain(ui, control, &format!("{}\n\n{finding}", CASES[chosen].1));
        let Some(cases) = cases else { return lesson.wait(ui, self.cases.error()) };
        let mut chart = Chart {
            counts_x: true,
            from_zero: true,
            ..Chart::new("How much of the scene has each spectral rank", "spectral rank", "% of the scene")
        };
        let (name, shares) = (CASES[chosen].0, &cases[chosen].shares);
        chart.series.extend(
            [Style::Thick, Style::Points]
                .map(|style| Series::new(name, theme::FUSED, style, shares.clone()).unlisted()),
        );
        lesson.pictures_and_chart(ui, &cases[chosen].pictures, &chart);
    }
}

fn cases(ctx: &egui::Context, stage: &Stage, stop: &Stop) -> Result<Vec<Case>> {
    let local = Settings::new(Method::LOCAL_NCTRF);
    let ungrouped = updated!(Settings { parameters: [(GROUPS.name.into(), 0.0)].into(), ..local.clone() });
    let runs = [Settings::new(Method::NCTRF), ungrouped, local].map(|settings| stage.fuse(&settings, stop));
    let runs: Vec<Fusion> = runs.into_iter().collect::<Result<_>>()?;
    let case = |(run, (name, _)): (&Fusion, (&str, &str))| {
        let most = run.report.spectral_rank.unwrap_or(1);
        let ranks: Array2<f32> = band_of(&run.fused.spectral_ranks().expect("these methods fit rings"), 0)?;
        let share = |rank: usize| {
            let count = ranks.iter().filter(|own| own.round() == rank as f32).count();
            [rank as f64, 100.0 * count as f64 / ranks.len() as f64]
        };
        let (shares, mut pictures) = ((0..=most + 1).map(share).collect(), stage.result_pictures(ctx, run, name)?);
        let scale = Scale::new(Palette::Amount, [0.0, most as f32], "spectra");
        // In place of the truth.
        pictures.remove(0);
        pictures.push(Arc::new(Picture::scaled(ctx, "Its spectral rank", ranks, Placement::Fine, scale)));
        Ok(Case { pictures, error: final_error(run), shares })
    };
    runs.iter().zip(CASES).map(case).collect()
}
