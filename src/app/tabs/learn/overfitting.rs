//! Lesson 5: overfitting, with the decay at 0.

use super::iterations::error_chart;
use super::verdict::change;
use super::{Lesson, Stage, State, grouped, slider};
use crate::app::figure::{Chart, Picture};
use crate::app::job::Derived;
use crate::app::widgets::form::size_slider;
use crate::app::work::Setup;
use ringfuse_core::methods::automatic_decay;
use ringfuse_core::{Errors, Rank, Settings, updated};
use std::sync::Arc;

const COUNT: usize = 12;
/// The slider's first value above 0, and its last.
const DECAYS: [f64; 2] = [0.01, 10.0];

#[derive(Default)]
pub struct Overfitting {
    figures: Derived<(Setup, f64), Figures>,
}

struct Figures {
    pictures: Vec<Arc<Picture>>,
    chart: Chart,
    finding: String,
}

impl Overfitting {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let (ctx, stage) = (ui.ctx().clone(), lesson.stage.clone());
        let rank = Rank::new(4, stage.side() * 2 / 3 + 1, 4);
        let unknowns =
            rank.unknowns(stage.scene.width(), stage.scene.height(), stage.scene.header().good_bands().len());
        lesson.state.decay = lesson.nudged_size(lesson.state.decay, DECAYS);
        let figures = self.figures.get(ui.ctx(), (stage.setup.clone(), lesson.state.decay), move |(_, share), stop| {
            let decay = Some(share * automatic_decay(&stage.scene.survey.model));
            let settings =
                updated!(Settings { decay, iterations: Some(COUNT), tolerance: Some(0.0), ..Stage::settings(rank) });
            let fusion = stage.fuse(&settings, stop)?;
            Ok(Figures {
                pictures: stage.result_pictures(&ctx, &fusion, &format!("After {COUNT} iterations"))?,
                chart: error_chart(&fusion.points(settings.method)),
                finding: finding(&fusion.report.history).unwrap_or_default(),
            })
        });
        let paragraph = format!(
            "This ring has {} unknowns. Many change only what neither sensor sees: fine detail in bands that the MSI lacks. Only the \
             decay, a price on the size of the cores, holds those. Try it at 0 and at 1.\n\n{}",
            grouped(unknowns),
            figures.as_ref().map_or("", |figures| &figures.finding)
        );
        let control = |ui: &mut egui::Ui, state: &mut State| {
            let decay = size_slider(&mut state.decay, 0.0..=DECAYS[1], DECAYS[0]);
            slider(ui, "Decay (1 is the automatic value)", "A ridge on the three cores", decay)
        };
        lesson.explain(ui, control, &paragraph);
        let Some(figures) = figures else { return lesson.wait(ui, self.figures.error()) };
        lesson.pictures_and_chart(ui, &figures.pictures, &figures.chart);
    }
}

fn finding(history: &[Errors]) -> Option<String> {
    let (first, last) = (history.first()?, history.last()?);
    let (residual, truth) =
        (change(first.msi_rmse, last.msi_rmse), change(first.reference_rmse?, last.reference_rmse?));
    let overfits = residual.starts_with("falls") && truth.starts_with("rises");
    let verdict =
        if overfits { " That is overfitting, and without a reference only the residual would show." } else { "" };
    Some(format!("From iteration 1 on, the MSI residual {residual}, and the true error {truth}.{verdict}"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_a_better_fit_with_a_worse_cube_is_called_overfitting() {
        let errors = |msi_rmse, truth| {
            ringfuse_core::updated!(ringfuse_core::Errors {
                iteration: 1,
                hsi_rmse: 0.0,
                msi_rmse,
                reference_rmse: Some(truth),
                ..Default::default()
            })
        };
        for (last, overfits) in [(errors(1.0, 3.0), true), (errors(1.0, 1.0), false), (errors(3.0, 3.0), false)] {
            assert_eq!(super::finding(&[errors(2.0, 2.0), last]).unwrap().contains("overfitting"), overfits);
        }
    }
}
