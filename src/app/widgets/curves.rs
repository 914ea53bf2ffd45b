//! A run's errors and objective as curves.

use crate::app::figure::{Chart, Series, Style};
use egui::Color32;
use ringfuse_core::run::Stage;
use ringfuse_core::run::course::{Moment, Point};

/// A rise of the true error by less than this share cannot be seen in the figures on show.
const LEAST_RISE: f64 = 1e-3;
/// The objective is drawn at up to this many times the height of the errors.
const HEADROOM: f64 = 1.5;

const BEST: &str = "best";

/// With nothing on it yet.
pub fn chart(title: &str) -> Chart {
    Chart { counts_x: true, ..Chart::new(title, "iteration", "RMSE") }
}

pub fn true_error(point: &Point) -> f64 {
    point.errors.reference_rmse.unwrap_or(f64::NAN)
}

pub fn curve(points: &[Point], of: impl Fn(&Point) -> f64) -> Vec<[f64; 2]> {
    points.iter().map(|point| [point.place, of(point)]).collect()
}

/// `None` if the method has no objective. One that would squash the errors is divided by a round number, which its name gives.
pub fn objective(colour: Color32, points: &[Point]) -> Option<Series> {
    let highest = points.iter().filter_map(|point| point.objective).reduce(f64::max)?;
    let room = points.iter().map(|point| point.errors.hsi_rmse.max(true_error(point))).fold(0.0, f64::max);
    let mut divisors = (0..9).flat_map(|power| [1.0, 2.0, 5.0].map(|factor| factor * 10f64.powi(power)));
    let divisor = divisors.find(|divisor| highest / divisor <= HEADROOM * room).unwrap_or(1.0);
    let name = if divisor == 1.0 { "objective".into() } else { format!("objective / {divisor}") };
    let values = points.iter().filter_map(|point| Some([point.place, point.objective? / divisor]));
    Some(Series::new(name, colour, Style::LongDashed, values.collect()))
}

/// The point nearest to the truth, if the true error has turned up since.
pub fn best_before_the_end(points: &[Point]) -> Option<&Point> {
    let best = points.iter().min_by(|a, b| true_error(a).total_cmp(&true_error(b)))?;
    (true_error(points.last()?) > (1.0 + LEAST_RISE) * true_error(best)).then_some(best)
}

/// Marks the best iterate, if that is not the last.
pub fn name_the_best(chart: &mut Chart, points: &[Point], colour: Color32) {
    let Some(best) = best_before_the_end(points) else { return };
    let place = [best.place, true_error(best)];
    match chart.named.iter_mut().find(|named| named.0 == place) {
        Some((_, name, _)) if name.ends_with(BEST) => {}
        Some((_, name, _)) => *name = format!("{name}, {BEST}"),
        None => chart.named.push((place, BEST.into(), colour)),
    }
}

/// Names the stages on the curve of the true error or, with no reference, of the MSI's residual over its `gain`.
pub fn name_the_stages(chart: &mut Chart, points: &[Point], gain: f64, colour: Color32) {
    for (index, point) in points.iter().enumerate() {
        let name = match (index.checked_sub(1).map(|before| points[before].moment), point.moment) {
            (_, Moment::Stage(stage)) => stage.name(),
            (Some(Moment::Stage(Stage::Remainder)), _) => "ring",
            (Some(Moment::Stage(Stage::Denoised)), _) => Stage::Remainder.name(),
            _ => break,
        };
        let height = point.errors.reference_rmse.unwrap_or(point.errors.msi_rmse / gain);
        chart.named.push(([point.place, height], name.into(), colour));
    }
}
