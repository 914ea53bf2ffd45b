//! Under the RMSE plot: the slider that winds the run on show back, and a line on what its curve means.

use super::unchanged;
use crate::app::command::{Command, Commands};
use crate::app::session::Tab;
use crate::app::widgets::form;
use crate::app::work::Work;
use egui::{Label, RichText, Slider, Ui};
use ringfuse_core::analysis::figure;
use ringfuse_core::run::course::Point;

/// The room for the longest name of a moment.
const NAME_WIDTH: f32 = 150.0;

pub fn height(has_slider: bool) -> f32 {
    if has_slider { 46.0 } else { 12.0 }
}

/// `clicked` is the place along the plot that was clicked, if any was.
pub fn ui(ui: &mut Ui, work: &mut Work, clicked: Option<f64>, has_slider: bool, commands: &Commands) {
    let Some(run) = work.shown_to_its_end() else { return };
    let (points, has_ended) = (run.points(), !work.runs.is_active(run.id));
    let Some(last) = points.len().checked_sub(1) else { return };
    let before = points.iter().position(|point| Some(point.moment) == work.rewind.moment()).unwrap_or(last);
    let nearest = |x: f64| {
        let apart = |point: &Point| (point.place - x).abs();
        (0..=last).min_by(|&a, &b| apart(&points[a]).total_cmp(&apart(&points[b])))
    };
    let mut index = clicked.filter(|_| has_ended).and_then(nearest).unwrap_or(before);
    ui.spacing_mut().item_spacing.y = 1.0;
    let slider = |ui: &mut Ui| {
        let label = ui.label("Rewind");
        ui.spacing_mut().slider_width = (ui.available_width() - NAME_WIDTH).max(40.0);
        ui.add_enabled(has_ended, Slider::new(&mut index, 0..=last).show_value(false))
            .labelled_by(label.id)
            .on_hover_text(
                "Show an earlier stage or iterate of this run in the panes; a click on the plot does the same",
            )
            .on_disabled_hover_text("The run can be wound back once it has ended");
        ui.add(Label::new(points[index.min(last)].moment.name()).truncate());
    };
    has_slider.then(|| ui.horizontal(slider));
    let rewound = points.get(index).filter(|_| index < last);
    match has_ended.then(|| unchanged::why(work, run)).flatten() {
        _ if work.rewind.is_behind() => form::warning(ui, "Working that moment out again…"),
        _ if let Some(Point { errors, .. }) = rewound => {
            let (what, rmse) = errors.reference_rmse.map_or(("HSI fit", errors.hsi_rmse), |rmse| ("RMSE", rmse));
            form::note(ui, format!("{what} {} here; the list of runs has the run's end.", figure(rmse)));
        }
        Some(reason) => drop(ui.add(Label::new(RichText::new(reason).small()).truncate())),
        None => {
            let link = ui.link(RichText::new("New to this? The Learn tab explains how a ring fuses.").small());
            link.on_hover_text("Open the lessons").clicked().then(|| commands.send(Command::ShowTab(Tab::Learn)));
        }
    }
    if index != before {
        let run = run.clone();
        work.rewind.to(&run, points.get(index).filter(|_| index < last).map(|point| point.moment));
        ui.ctx().request_repaint();
    }
}
