//! Lesson 9: the guide, step by step.

use super::iterations::error_chart;
use super::verdict::change;
use super::{Film, Lesson, State, slider};
use crate::app::figure::Chart;
use crate::app::job::Derived;
use crate::app::theme;
use crate::app::widgets::curves::true_error;
use crate::app::work::Setup;
use ringfuse_core::Settings;
use ringfuse_core::updated;

/// What each point of the guided run adds.
const STEPS: [&str; 5] = [
    "The HSI is interpolated. It has every band, but no edges.",
    "At the HSI's resolution, its spectra are regressed on the blurred MSI. Applied to the sharp MSI, that regression supplies edges, \
     along with the MSI's noise.",
    "The MSI is first denoised, by a model learnt from its own patches, and the regression may bend.",
    "What the MSI does not explain of the HSI is denoised and added back by kriging. This is the guide.",
    "The ring is fitted to both images and pulled towards the guide. It holds the cube in three cores, with a rank and a λ to set.",
];

#[derive(Default)]
pub struct GuideLesson {
    film: Derived<Setup, Film>,
}

impl GuideLesson {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let (ctx, stage) = (ui.ctx().clone(), lesson.stage.clone());
        let film = self.film.get(ui.ctx(), stage.setup.clone(), move |_, stop| {
            stage.film(&ctx, &updated!(Settings { iterations: Some(1), ..Settings::default() }), stop)
        });
        let step = lesson.nudged(lesson.state.step, STEPS.len() - 1);
        lesson.state.step = step;
        let error = |step: usize| Some(true_error(film.as_ref()?.points.get(step)?));
        let finding = match (step.checked_sub(1).and_then(error), error(step)) {
            (Some(before), Some(after)) => format!("With this step the true error {}.", change(before, after)),
            (_, first) => first.map_or(String::new(), |error| {
                format!("The true error is {}.", ringfuse_core::analysis::figure(error))
            }),
        };
        let paragraph = format!(
            "A ring's own prior knows nothing of edges, so the default method first builds an estimate that does.\n\n{}\n\n{finding}",
            STEPS[step]
        );
        let control = |ui: &mut egui::Ui, state: &mut State| {
            slider(
                ui,
                "Step",
                "How much of the guided method is done",
                egui::Slider::new(&mut state.step, 0..=STEPS.len() - 1),
            )
        };
        lesson.explain(ui, control, &paragraph);
        let Some(film) = film.filter(|film| step < film.frames.len()) else {
            return lesson.wait(ui, self.film.error());
        };
        let by_step: Vec<_> = film
            .points
            .iter()
            .zip(0..)
            .map(|(&point, step)| ringfuse_core::run::course::Point { place: f64::from(step), ..point })
            .collect();
        let chart =
            Chart { markers: vec![(step as f64, theme::NEUTRAL)], x_label: "step".into(), ..error_chart(&by_step) };
        lesson.pictures_and_chart(ui, &film.frames[step], &chart);
    }
}
