//! Drawing a chart.

use super::export_button;
use crate::app::command::{Command, Commands};
use crate::app::figure::{Chart, Figure, Series, Style};
use egui::{Align, Layout, RichText, Stroke, Ui, vec2};
use egui_plot::{AxisHints, FilledArea, GridInput, GridMark, HoverPosition, Line, LineStyle, Plot, Points, VLine};
use std::sync::Arc;

/// Fills the room that is left with the chart, under its title.
pub fn show(ui: &mut Ui, chart: &Chart, commands: &Commands) {
    show_under(ui, chart, commands, |ui| {
        drop(ui.add(egui::Label::new(RichText::new(&chart.title).strong()).truncate()))
    });
}

/// The same, with `header` in place of the title. Gives the x at which the chart was clicked.
pub fn show_under(ui: &mut Ui, chart: &Chart, commands: &Commands, header: impl FnOnce(&mut Ui)) -> Option<f64> {
    heading(ui, chart, commands, header);
    body(ui, chart)
}

/// The row above a chart: the `header`, and the button that exports it.
pub fn heading(ui: &mut Ui, chart: &Chart, commands: &Commands, header: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
            export_button(ui, commands, &chart.title, || {
                Command::SetUpFigure(Box::new(Figure::Chart(Arc::new(chart.clone()))))
            });
            ui.with_layout(Layout::left_to_right(Align::Center), header);
        });
    });
}

/// The legend and the plot, in the room that is left. Gives the x at which it was clicked.
pub fn body(ui: &mut Ui, chart: &Chart) -> Option<f64> {
    legend(ui, chart);
    // Ticks and labels are in the small size, whatever a lesson has made of it.
    let small = egui::TextStyle::Small.resolve(ui.style());
    let (gaps, axis_width) = ([4.6 * small.size, 2.2 * small.size], 3.6 * small.size);
    let size = ui.available_size();
    let marks = |axis: usize| {
        move |input: GridInput| {
            let (low, high) = input.bounds;
            let ticks =
                chart.ticks(axis, [low, high], (high - low) * f64::from(gaps[axis] / (size[axis] - 50.0).max(50.0)));
            // The label of a tick at the right edge would be cut.
            let last = if axis == 0 { high - (high - low) * f64::from(0.2 * gaps[0] / size.x) } else { high };
            ticks
                .into_iter()
                .filter(|&tick| tick <= last)
                .map(|value| GridMark { value, step_size: (high - low) / 3.0 })
                .collect::<Vec<_>>()
        }
    };
    let hints = |axis: usize, hints: AxisHints<'static>, label: &str| {
        let ticks = Chart { log: chart.log, root_x: chart.root_x, ..Chart::default() };
        hints
            .label(RichText::new(label).font(small.clone()))
            .formatter(move |mark, _| ticks.tick_text(axis, mark.value))
            .label_spacing(1.0..=2.0)
    };
    let hover = |position: &HoverPosition| match position {
        HoverPosition::NearDataPoint { plot_name, position, .. } => {
            Some(format!("{plot_name}\n{}", chart.point_text([position.x, position.y])))
        }
        HoverPosition::Elsewhere { .. } => None,
    };
    let mut plot = Plot::new((&chart.x_label, &chart.y_label))
        .custom_x_axes(vec![hints(0, AxisHints::new_x(), &chart.x_label)])
        .custom_y_axes(vec![hints(1, AxisHints::new_y(), &chart.y_label).min_thickness(axis_width)])
        .x_grid_spacer(marks(0))
        .y_grid_spacer(marks(1))
        .grid_color(ui.visuals().widgets.noninteractive.bg_stroke.color)
        .label_formatter(hover)
        .allow_scroll(false)
        .min_size(vec2(32.0, 32.0));
    if chart.from_zero {
        plot = plot.include_y(0.0);
    }
    if chart.counts_x {
        plot = plot.include_x(1.0).include_x(chart.drawn(0, 2.0));
    }
    let scope = ui.scope(|ui| {
        ui.style_mut().text_styles.insert(egui::TextStyle::Body, small.clone());
        plot.show(ui, |plot| {
            chart.markers.iter().for_each(|&(x, colour)| {
                plot.vline(VLine::new("", chart.drawn(0, x)).color(colour).allow_hover(false))
            });
            for (series, run) in
                chart.series.iter().flat_map(|series| chart.runs(series).into_iter().map(move |run| (series, run)))
            {
                let (points, (width, dash)) =
                    (run.iter().map(|&[x, y, _]| [x, y]).collect::<Vec<_>>(), series.stroke());
                match series.style {
                    Style::Spread(_) if run.len() > 1 => {
                        let xs: Vec<f64> = run.iter().map(|point| point[0]).collect();
                        let [below, above] = [-1.0, 1.0]
                            .map(|side| run.iter().map(|[_, y, spread]| y + side * spread).collect::<Vec<_>>());
                        plot.add(
                            FilledArea::new(&series.name, &xs, &below, &above)
                                .fill_color(series.colour.gamma_multiply(0.16))
                                .allow_hover(false),
                        );
                    }
                    Style::Spread(_) => {}
                    _ if series.style == Style::Points || run.len() == 1 => {
                        plot.points(Points::new(&series.name, points).color(series.colour).radius(3.5))
                    }
                    _ => plot.line(
                        Line::new(&series.name, points).color(series.colour).width(width).style(line_style(dash)),
                    ),
                }
            }
            plot.pointer_coordinate().filter(|_| plot.response().clicked()).map(|point| chart.value(0, point.x))
        })
    });
    let plot = scope.inner;
    let (frame, ink) = (*plot.transform.frame(), ui.visuals().strong_text_color());
    let on_screen = |[x, y]: [f64; 2]| plot.transform.position_from_point(&egui_plot::PlotPoint::new(x, y));
    let named = || chart.named_points().map(|(point, name, colour)| (on_screen(point), name, colour));
    let mut taken: Vec<_> = named().map(|(point, ..)| egui::Rect::from_center_size(point, vec2(6.0, 6.0))).collect();
    for (point, name, colour) in named().filter(|(point, ..)| frame.contains(*point)) {
        let text = ui.painter().layout_no_wrap(name.into(), small.clone(), ink);
        if let Some(rect) = Chart::place_name(point, text.size(), frame, &mut taken) {
            ui.painter().line_segment([point, rect.clamp(point)], Stroke::new(1.0, ui.visuals().weak_text_color()));
            ui.painter().rect_filled(rect, 2.0, ui.visuals().extreme_bg_color.gamma_multiply(0.7));
            ui.painter().galley(rect.min, text, ink);
        }
        ui.painter().circle(point, 3.5, colour, Stroke::new(1.0, ink));
    }
    plot.response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Figure, true, &chart.title));
    plot.inner
}

fn line_style(dash: Option<f32>) -> LineStyle {
    match dash {
        None => LineStyle::Solid,
        Some(length) if length < 3.0 => LineStyle::Dotted { spacing: 2.5 * length },
        Some(length) => LineStyle::Dashed { length },
    }
}

fn legend(ui: &mut Ui, chart: &Chart) {
    const MOST_ENTRIES: usize = 24;
    let listed: Vec<&Series> = chart.series.iter().filter(|series| series.in_legend).collect();
    if chart.legend_elsewhere || listed.is_empty() || listed.len() > MOST_ENTRIES {
        return;
    }
    ui.scope(|ui| {
        ui.spacing_mut().interact_size.y = 0.0;
        ui.spacing_mut().item_spacing = vec2(10.0, 1.0);
        ui.horizontal_wrapped(|ui| {
            for series in listed {
                let text = super::fitted(
                    ui,
                    &series.name,
                    egui::TextStyle::Small.resolve(ui.style()),
                    ui.max_rect().width() - 24.0,
                    ui.visuals().text_color(),
                );
                let (rect, _) = ui.allocate_exact_size(text.size() + vec2(20.0, 0.0), egui::Sense::hover());
                let (ends, (width, dash)) =
                    ([rect.left_center(), rect.left_center() + vec2(16.0, 0.0)], series.stroke());
                match series.style {
                    Style::Points => drop(ui.painter().circle_filled(ends[0].lerp(ends[1], 0.5), 3.5, series.colour)),
                    Style::Spread(_) => {
                        ui.painter().rect_filled(
                            rect.with_max_x(ends[1].x).shrink2(vec2(0.0, 2.0)),
                            0.0,
                            series.colour.gamma_multiply(0.3),
                        );
                    }
                    // A long dash is shortened, so that its gap shows.
                    _ => ui.painter().extend(egui::Shape::dashed_line(
                        &ends,
                        Stroke::new(width + 0.5, series.colour),
                        dash.map_or(16.0, |length| (0.6 * length).clamp(2.0, 6.5)),
                        if dash.is_some_and(|length| length < 3.0) { 2.0 } else { 3.0 },
                    )),
                }
                ui.painter().galley(rect.min + vec2(20.0, 0.0), text, series.colour);
            }
        });
    });
}
