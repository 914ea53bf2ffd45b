//! Lesson 4: stepping and scrubbing through the iterations.

use super::{Lesson, Stage, State, slider};
use crate::app::figure::{Chart, Picture, Style};
use crate::app::job::Derived;
use crate::app::theme;
use crate::app::work::Setup;
use crate::methods::SHARPEN;
use crate::{Errors, Rank, Result, Settings, Stop};
use std::sync::{Arc, Mutex};

const COUNT: usize = 10;

#[derive(Default)]
pub struct Iterations {
    film: Derived<Setup, Film>,
}

struct Film {
    /// The start, and then each iterate.
    frames: Vec<Vec<Arc<Picture>>>,
    history: Vec<Errors>,
}

impl Iterations {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let paragraph = "Hold two cores still, and the cube is linear in the third: the best third core is a least-squares solution. One iteration \
            solves for G1, then G2, then G3, so the objective can only fall.\n\nThis ring starts from the interpolated HSI. The first iteration \
            takes most of the MSI's detail; the later ones trade a little between the two images.";
        let control = |ui: &mut egui::Ui, state: &mut State| {
            slider(ui, "Iteration", "0 is the start", egui::Slider::new(&mut state.iteration, 0..=COUNT));
            ui.horizontal(|ui| {
                for (label, step) in [("Back", -1), ("Step", 1)] {
                    if ui.button(label).on_hover_text("Move by one iteration").clicked() {
                        state.iteration = state.iteration.saturating_add_signed(step).min(COUNT);
                    }
                }
            });
        };
        lesson.explain(ui, control, paragraph);

        let (ctx, stage) = (ui.ctx().clone(), lesson.stage.clone());
        let Some(film) = self.film.get(ui.ctx(), stage.setup.clone(), move |_, stop| film(&ctx, &stage, stop)) else {
            return lesson.wait(ui, self.film.error());
        };
        let at = lesson.state.iteration.min(film.frames.len() - 1);
        lesson.pictures_and_chart(
            ui,
            &film.frames[at],
            &Chart { markers: vec![(at as f64, crate::app::theme::NEUTRAL)], ..error_chart(&film.history) },
        );
    }
}

fn film(ctx: &egui::Context, stage: &Stage, stop: &Stop) -> Result<Film> {
    let start = stage.fuse(&Settings::new("cubic".parse()?), stop)?;
    let settings = Settings {
        iterations: Some(COUNT),
        tolerance: Some(0.0),
        parameters: [(SHARPEN.name.into(), 0.0)].into(),
        ..Stage::settings(Rank::new(3, stage.side() * 2 / 3 + 1, 3))
    };
    let iterates = Mutex::new(Vec::new());
    let last = stage.scene.fuse_observed(&settings, stop, |progress| {
        iterates.lock().expect("no holder of the lock panics").push(progress.so_far)
    })?;
    let mut frames = vec![stage.result_pictures(ctx, &start, "The interpolated HSI")?];
    for (index, iterate) in iterates.into_inner().expect("no holder of the lock panics").iter().enumerate() {
        frames.push(stage.result_pictures(ctx, iterate, &format!("After iteration {}", index + 1))?);
    }
    let history = start
        .report
        .history
        .iter()
        .map(|&errors| Errors { iteration: 0, ..errors })
        .chain(last.report.history)
        .collect();
    Ok(Film { frames, history })
}

/// The true error and both residuals, iteration by iteration.
pub(super) fn error_chart(history: &[Errors]) -> Chart {
    let mut chart = Chart { counts_x: true, from_zero: true, ..Chart::new("Errors", "iteration", "RMSE") };
    let curve = |of: fn(&Errors) -> f64| history.iter().map(|errors| [errors.iteration as f64, of(errors)]).collect();
    chart.add("true error", theme::FUSED, Style::Thick, curve(|errors| errors.reference_rmse.unwrap_or(f64::NAN)));
    chart.add("HSI residual", theme::HSI, Style::Dashed, curve(|errors| errors.hsi_rmse));
    chart.add("MSI residual", theme::MSI, Style::Dashed, curve(|errors| errors.msi_rmse));
    chart
}
