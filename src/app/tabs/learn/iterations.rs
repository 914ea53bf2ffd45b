//! Lesson 4: stepping and scrubbing through the iterations.

use super::verdict::change;
use super::{Film, Lesson, Stage, State, slider};
use crate::app::figure::{Chart, Style};
use crate::app::job::Derived;
use crate::app::theme;
use crate::app::widgets::curves;
use crate::app::widgets::curves::{curve, true_error};
use crate::app::work::Setup;
use ringfuse_core::analysis::figure;
use ringfuse_core::methods::SHARPEN;
use ringfuse_core::run::course::Point;
use ringfuse_core::{Rank, Settings, updated};

const COUNT: usize = 10;

#[derive(Default)]
pub struct Iterations {
    film: Derived<Setup, Film>,
}

impl Iterations {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let (ctx, stage) = (ui.ctx().clone(), lesson.stage.clone());
        let film = self.film.get(ui.ctx(), stage.setup.clone(), move |_, stop| {
            let settings = updated!(Settings {
                iterations: Some(COUNT),
                tolerance: Some(0.0),
                parameters: [(SHARPEN.name.into(), 0.0)].into(),
                ..Stage::settings(Rank::new(3, stage.side() * 2 / 3 + 1, 3))
            });
            stage.film(&ctx, &settings, stop)
        });
        let paragraph = format!(
            "Hold two cores still, and the best third one is a least-squares solution. An iteration solves for G1, G2 and G3 in turn, to \
             lower the objective: both residuals, plus the prices on the cores.\n\n{}",
            film.as_ref().and_then(|film| finding(&film.points)).unwrap_or_default()
        );
        lesson.state.iteration = lesson.nudged(lesson.state.iteration, COUNT);
        let control = |ui: &mut egui::Ui, state: &mut State| {
            slider(ui, "Iteration", "0 is the interpolated HSI", egui::Slider::new(&mut state.iteration, 0..=COUNT));
            ui.horizontal(|ui| {
                for (label, step) in [("Back", -1), ("Step", 1)] {
                    if ui.button(label).on_hover_text("Move by one iteration").clicked() {
                        state.iteration = state.iteration.saturating_add_signed(step).min(COUNT);
                    }
                }
            });
        };
        lesson.explain(ui, control, &paragraph);

        let Some(film) = film else { return lesson.wait(ui, self.film.error()) };
        let at = lesson.state.iteration.min(film.frames.len() - 1);
        let mut chart = Chart { markers: vec![(at as f64, theme::NEUTRAL)], ..error_chart(&film.points) };
        chart.series.extend(curves::objective(theme::REFERENCE, &film.points));
        lesson.pictures_and_chart(ui, &film.frames[at], &chart);
    }
}

fn finding(points: &[Point]) -> Option<String> {
    let (start, first, last) = (points.first()?, points.get(1)?, points.last()?);
    let end = match curves::best_before_the_end(points) {
        Some(best) => {
            format!("It is least at iteration {}, and ends at {}", best.errors.iteration, figure(true_error(last)))
        }
        None => format!("Over the rest it {}", change(true_error(first), true_error(last))),
    };
    Some(format!(
        "The objective, as a root mean square, {}. In the first iteration the true error {}. {end}.",
        change(first.objective?, last.objective?),
        change(true_error(start), true_error(first))
    ))
}

/// The true error and both residuals, point by point.
pub(super) fn error_chart(points: &[Point]) -> Chart {
    let mut chart = curves::chart("Errors");
    chart.add("true error", theme::FUSED, Style::Thick, curve(points, true_error));
    chart.add("HSI residual", theme::HSI, Style::Dashed, curve(points, |point| point.errors.hsi_rmse));
    chart.add("MSI residual", theme::MSI, Style::Dashed, curve(points, |point| point.errors.msi_rmse));
    curves::name_the_stages(&mut chart, points, 1.0, theme::FUSED);
    curves::name_the_best(&mut chart, points, theme::FUSED);
    chart
}

#[cfg(test)]
mod tests {
    use super::*;
    use ringfuse_core::run::course::Moment;

    #[test]
    fn the_finding_says_whether_the_true_error_turned_up() {
        let said = |errors: [f64; 3]| {
            let point = |iteration: usize| Point {
                moment: Moment::Iteration(iteration),
                place: iteration as f64,
                errors: ringfuse_core::updated!(ringfuse_core::Errors {
                    iteration,
                    hsi_rmse: 0.0,
                    msi_rmse: 0.0,
                    reference_rmse: Some(errors[iteration]),
                    ..Default::default()
                }),
                objective: Some(9.0 - iteration as f64),
            };
            finding(&[0, 1, 2].map(point)).unwrap()
        };
        assert!(said([5.0, 3.0, 2.0]).starts_with("The objective, as a root mean square, falls from 8 to 7."));
        assert!(said([5.0, 3.0, 2.0]).ends_with("falls from 5 to 3. Over the rest it falls from 3 to 2."));
        assert!(said([5.0, 3.0, 4.0]).ends_with("least at iteration 1, and ends at 4."));
    }
}
