//! The upper plot: how the runs converge, or what the sensors are.

mod blur;
mod timeline;
mod unchanged;

use super::FuseTab;
use crate::app::command::Commands;
use crate::app::figure::{Chart, Series, Style, spectrum_points};
use crate::app::session::fuse::Upper;
use crate::app::tabs::display::channels;
use crate::app::tabs::spectra;
use crate::app::text::short;
use crate::app::theme;
use crate::app::widgets::{chart, curves, form, split, within};
use crate::app::work::{Loaded, Run, Work, is_photograph};
use ringfuse_core::Scene;
use ringfuse_core::analysis::Assessment;
use ringfuse_core::run::course::Point;

/// With more runs than this, the oldest curves are left out.
const MOST_CURVES: usize = 8;
/// With more runs than this, only the one on show has its best iterate marked.
const MOST_MARKED: usize = 3;

impl FuseTab {
    pub(super) fn plots(
        &mut self,
        ui: &mut egui::Ui,
        work: &mut Work,
        loaded: &std::sync::Arc<Loaded>,
        commands: &Commands,
    ) {
        if loaded.setup.viewing {
            return self.spectra_plot(ui, work, loaded, commands);
        }
        let area = ui.available_rect_before_wrap();
        let upper_share = if self.state.plot == Upper::Convergence { 0.42 } else { 0.54 };
        let (upper, lower) = split(area, 1, upper_share * area.height());
        let figure = match self.state.plot {
            Upper::Convergence => main_curve(work, loaded),
            Upper::Curves => convergence(work),
            Upper::Bands => {
                let near = self.assessment(ui.ctx(), work, loaded);
                band_errors(work, loaded, near.as_deref())
            }
            Upper::Response => response(&loaded.scene),
            Upper::Blur => blur::profiles(&loaded.scene),
        };
        let choices = [
            (
                Upper::Convergence,
                "RMSE",
                "The error of the run on show after each iteration: against the reference or, with none, against both images",
            ),
            (
                Upper::Curves,
                "All curves",
                "The true error of every run, if there is a reference. For the run on show, also the residuals against both images, and the objective as a root mean square over the observations",
            ),
            (Upper::Bands, "By band", "The error in each band"),
            (Upper::Response, "Response", "The MSI's spectral response, as given or estimated"),
            (
                Upper::Blur,
                "Blur",
                "The HSI's blur, as given or estimated: its weights as a picture, and summed along each axis",
            ),
        ];
        let has_timeline = matches!(self.state.plot, Upper::Convergence | Upper::Curves);
        let has_slider = self.state.plot == Upper::Curves || work.rewind.moment().is_some();
        let (plot, below) = split(upper, 1, upper.height() - timeline::height(has_slider));
        let (plot, has_picture) = (if has_timeline { plot } else { upper }, self.state.plot == Upper::Blur);
        let clicked = within(ui, "upper", plot, |ui| {
            chart::heading(ui, &figure, commands, |ui| plot_choice(ui, &mut self.state.plot, &choices));
            let rest = ui.available_rect_before_wrap();
            let rest = if has_picture { blur::picture_beside(ui, rest, &loaded.scene) } else { rest };
            within(ui, "body", rest, |ui| chart::body(ui, &figure))
        });
        if has_timeline {
            within(ui, "timeline", below.with_min_y(plot.bottom() + 2.0), |ui| {
                timeline::ui(ui, work, clicked, has_slider, commands)
            });
        }
        within(ui, "lower", lower, |ui| self.spectra_plot(ui, work, loaded, commands));
    }
}

/// A row of buttons or, where that has no room, a list.
fn plot_choice(ui: &mut egui::Ui, plot: &mut Upper, choices: &[(Upper, &str, &str)]) {
    const ROW_WIDTH: f32 = 305.0;
    if ui.available_width() >= ROW_WIDTH {
        return form::choice(ui, plot, choices);
    }
    let name = choices.iter().find(|choice| choice.0 == *plot).map_or("", |choice| choice.1);
    let list = egui::ComboBox::from_id_salt("plot").selected_text(name).show_ui(ui, |ui| {
        choices
            .iter()
            .for_each(|&(option, name, tooltip)| drop(ui.selectable_value(plot, option, name).on_hover_text(tooltip)))
    });
    list.response.accessible_name("Plot").on_hover_text("What this plot shows");
}

/// The latest runs on the images on show, and the one on show wherever it is.
fn curves(work: &Work) -> impl Iterator<Item = (&Run, Style)> {
    let (all, shown) = (&work.runs.list.all, work.runs.shown().map(|run| run.id));
    let is_recent = move |(index, run): &(usize, &Run)| index + MOST_CURVES >= all.len() || Some(run.id) == shown;
    let is_comparable = |run: &Run| work.loaded.as_ref().is_some_and(|loaded| run.setup.has_same_images(&loaded.setup));
    let recent = all.iter().enumerate().filter(is_recent).filter(move |(_, run)| is_comparable(run));
    recent.map(move |(_, run)| (run, if Some(run.id) == shown { Style::Thick } else { Style::Solid }))
}

/// A residual in other units than the cube's would squash the other curves, so the MSI's is divided by this.
fn msi_gain(work: &Work) -> f64 {
    let gain = work.loaded.as_ref().map_or(1.0, |loaded| {
        ringfuse_core::linalg::median(loaded.scene.sensors().gains.iter().copied().filter(|&gain| gain > 0.0))
    });
    if (0.5..2.0).contains(&gain) || gain.is_nan() { 1.0 } else { gain }
}

/// The true error of the run on show. With no reference, the residuals against both images stand in for it.
pub(in crate::app) fn main_curve(work: &Work, loaded: &Loaded) -> Chart {
    let mut chart = Chart { root_x: true, from_zero: true, ..curves::chart("RMSE per iteration") };
    let Some(run) = work.shown_to_its_end() else { return chart };
    let (points, colour, gain) = (run.points(), run.colour(), msi_gain(work));
    let part = run.shortfall().map_or(String::new(), |shortfall| format!(" ({shortfall})"));
    let mut add = |name: String, colour, of: &dyn Fn(&Point) -> f64| {
        let curve = curves::curve(&points, of);
        chart.named.extend(curve.last().map(|&end| (end, ringfuse_core::analysis::figure(end[1]), colour)));
        chart.add(name, colour, Style::Thick, curve);
    };
    if loaded.scene.aligned.reference.is_some() {
        add(format!("run {}: against the reference{part}", run.name()), colour, &curves::true_error);
        let first = points.first().filter(|_| points.len() > 1);
        chart.named.extend(first.map(|first| ([first.place, curves::true_error(first)], first.moment.name(), colour)));
        curves::name_the_best(&mut chart, &points, colour);
    } else {
        add("against the HSI".into(), theme::HSI, &|point| point.errors.hsi_rmse);
        let name = format!("against the MSI{}{part}", if gain == 1.0 { "" } else { ", over its gain" });
        add(name, theme::MSI, &|point| point.errors.msi_rmse / gain);
    }
    let rewound = points.iter().find(|point| Some(point.moment) == work.rewind.moment());
    chart.markers.extend(rewound.map(|point| (point.place, colour)));
    chart
}

pub(in crate::app) fn convergence(work: &Work) -> Chart {
    let (mut chart, gain) = (Chart { root_x: true, ..curves::chart("RMSE per iteration") }, msi_gain(work));
    let has_reference = work.loaded.as_ref().is_some_and(|loaded| loaded.scene.aligned.reference.is_some());
    let mut objective_name = None;
    for (run, style) in curves(work) {
        let (points, colour, is_shown) = (run.points(), run.colour(), style == Style::Thick);
        let name = |what: &str| format!("run {}: {what}", run.name());
        let mut add = |what: &str, style, of: &dyn Fn(&Point) -> f64| {
            chart.series.push(Series::new(name(what), colour, style, curves::curve(&points, of)).unlisted())
        };
        add("true error", style, &curves::true_error);
        if is_shown || !has_reference {
            add("HSI residual", Style::Dashed, &|point| point.errors.hsi_rmse);
            add("MSI residual", Style::Dotted, &|point| point.errors.msi_rmse / gain);
        }
        if is_shown {
            if let Some(objective) = curves::objective(colour, &points) {
                chart.series.push(Series { name: name(&objective.name), ..objective.clone() }.unlisted());
                objective_name = Some(objective.name);
            }
            curves::name_the_stages(&mut chart, &points, gain, colour);
            let rewound = points.iter().find(|point| Some(point.moment) == work.rewind.moment());
            chart.markers.extend(rewound.map(|point| (point.place, colour)));
        }
    }
    for (run, _) in curves(work).filter(|(_, style)| *style == Style::Thick || work.runs.list.all.len() <= MOST_MARKED)
    {
        curves::name_the_best(&mut chart, &run.points(), run.colour());
    }
    if has_reference {
        chart.add("true error", theme::NEUTRAL, Style::Solid, Vec::new());
    }
    chart.add("HSI residual", theme::NEUTRAL, Style::Dashed, Vec::new());
    chart.add(
        if gain == 1.0 { "MSI residual" } else { "MSI residual / gain" },
        theme::NEUTRAL,
        Style::Dotted,
        Vec::new(),
    );
    if let Some(name) = objective_name {
        chart.add(name, theme::NEUTRAL, Style::LongDashed, Vec::new());
    }
    chart
}

/// Of a large scene there is only the assessment of the run on show, `near` the view.
fn band_errors(work: &Work, loaded: &Loaded, near: Option<&Assessment>) -> Chart {
    let (scene, bands) = (&loaded.scene, &loaded.scene.header().bands);
    let y_label = if scene.aligned.reference.is_some() { "RMSE" } else { "RMSE against the HSI" };
    let mut chart = Chart { from_zero: true, ..spectra::chart(scene, "Error per band", y_label) };
    for (run, style) in curves(work) {
        let near = near.filter(|_| loaded.is_large() && style == Style::Thick);
        if let Some(assessment) = near.or(run.assessment.as_deref()).filter(|of| of.band_rmse.len() == bands.len()) {
            let name = format!("{}{}", run.name(), if near.is_some() { ", mid-view" } else { "" });
            chart.add(name, run.colour(), style, spectrum_points(bands, |band| assessment.band_rmse[band]));
        }
    }
    chart.add(
        "HSI noise",
        theme::NEUTRAL,
        Style::Dotted,
        spectrum_points(bands, |band| scene.sensors().hsi_noise[band]),
    );
    chart
}

fn response(scene: &Scene) -> Chart {
    let sensors = scene.sensors();
    let how = if sensors.response_estimated { "estimated" } else { "given" };
    let mut chart = Chart { from_zero: true, ..spectra::chart(scene, "Spectral response", &format!("weight ({how})")) };
    for (index, &band) in sensors.msi_bands.iter().enumerate() {
        let (gain, offset) = (sensors.gains[index], sensors.offsets[index]);
        let name = scene.aligned.msi.header().bands[band].name.clone().unwrap_or(format!("band {}", band + 1));
        let units = if (gain - 1.0).abs() < 1e-6 && offset == 0.0 {
            String::new()
        } else {
            format!(" ×{} {}{}", short(gain), if offset < 0.0 { "" } else { "+" }, short(offset))
        };
        chart.add(
            format!("{name}{units}"),
            if is_photograph(scene) { channels(3)[band].1 } else { theme::series(index) },
            Style::Solid,
            spectrum_points(&scene.header().bands, |band| sensors.response[[index, band]]),
        );
    }
    chart
}
