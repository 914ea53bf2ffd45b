//! Labelled controls for the sidebars. Each has a tooltip and an accessible name.

use crate::app::text::short;
use crate::app::theme::{LABEL_WIDTH, NARROW_SIDEBAR_WIDTH};
use egui::emath::Numeric;
use egui::{Response, RichText, Slider, Ui, vec2};
use std::ops::RangeInclusive;

/// The widths of a row's label and of its number.
const USUAL: [f32; 2] = [LABEL_WIDTH, 56.0];
const NARROW: [f32; 2] = [63.0, 46.0];

pub fn heading(ui: &mut Ui, text: &str) {
    ui.add_space(8.0);
    ui.label(RichText::new(text.to_uppercase()).small().weak().extra_letter_spacing(1.0));
}

pub fn note(ui: &mut Ui, text: impl Into<String>) {
    ui.add(egui::Label::new(RichText::new(text).small().weak()).wrap());
}

pub fn warning(ui: &mut Ui, text: impl Into<String>) {
    ui.add(egui::Label::new(RichText::new(text).small().color(ui.visuals().warn_fg_color)).wrap());
}

/// A label and, beside it, whatever `control` adds; the response that it returns is named by the label.
pub fn row(ui: &mut Ui, label: &str, tooltip: &str, control: impl FnOnce(&mut Ui) -> Response) -> Response {
    row_with_switch(ui, label, tooltip, |_| (), control)
}

/// The same, with room for a [`switch`] after a label of a letter or two.
pub fn row_with_switch(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    switch: impl FnOnce(&mut Ui),
    control: impl FnOnce(&mut Ui) -> Response,
) -> Response {
    let [label_width, value_width] = if ui.available_width() < NARROW_SIDEBAR_WIDTH { NARROW } else { USUAL };
    let line = |ui: &mut Ui| {
        let cell = |ui: &mut Ui| {
            ui.set_min_width(label_width);
            let name = ui.add(egui::Label::new(label).truncate()).on_hover_text(tooltip);
            switch(ui);
            name
        };
        let name = ui.allocate_ui_with_layout(
            vec2(label_width, ui.spacing().interact_size.y),
            egui::Layout::left_to_right(egui::Align::Center),
            cell,
        );
        let is_narrow = label_width < LABEL_WIDTH;
        if is_narrow {
            ui.spacing_mut().button_padding.x = 3.0;
        }
        ui.spacing_mut().interact_size.x = value_width;
        ui.spacing_mut().slider_width =
            (ui.available_width() - value_width - if is_narrow { 7.0 } else { 14.0 }).max(40.0);
        control(ui).labelled_by(name.inner.id).on_hover_text(tooltip)
    };
    ui.horizontal(line).inner
}

/// A small button that stays down while `is_on`. Its `name` is what a screen reader says.
pub fn switch(ui: &mut Ui, is_on: &mut bool, [label, name]: [&str; 2], tooltip: &str) -> Response {
    let button = egui::Button::new(RichText::new(label).small()).small().selected(*is_on);
    let scope = ui.scope(|ui| {
        ui.spacing_mut().button_padding.x = 4.0;
        ui.add(button.wrap_mode(egui::TextWrapMode::Extend))
    });
    let mut response = scope.inner.accessible_name(name).on_hover_text(tooltip);
    if response.clicked() {
        *is_on ^= true;
        response.mark_changed();
    }
    response
}

/// A slider whose typed value counts only once it is entered, so that each digit does not start a run.
pub fn slider<N: Numeric>(value: &mut N, range: RangeInclusive<N>) -> Slider<'_> {
    Slider::new(value, range).update_while_editing(false)
}

/// A slider for a count. A typed value may lie past its end.
pub fn count(ui: &mut Ui, label: &str, tooltip: &str, value: &mut usize, range: RangeInclusive<usize>) -> Response {
    row(ui, label, tooltip, |ui| count_slider(ui, value, range))
}

pub fn count_slider(ui: &mut Ui, value: &mut usize, range: RangeInclusive<usize>) -> Response {
    let (least, logarithmic) = (*range.start(), *range.end() > 40);
    let response = ui.add(slider(value, range).logarithmic(logarithmic).clamping(egui::SliderClamping::Never));
    *value = (*value).clamp(least, 1_000_000);
    response
}

/// A logarithmic slider. If its range starts at 0, `smallest` is the first value above that.
pub fn size_slider(value: &mut f64, range: RangeInclusive<f64>, smallest: f64) -> Slider<'_> {
    slider(value, range)
        .logarithmic(true)
        .smallest_positive(smallest)
        .clamping(egui::SliderClamping::Edits)
        .custom_formatter(|value, _| short(value))
}

pub fn size(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    value: &mut f64,
    range: RangeInclusive<f64>,
    smallest: f64,
) -> Response {
    row(ui, label, tooltip, |ui| ui.add(size_slider(value, range, smallest)))
}

/// A slider for λ from 0 to `high`, whose first value above 0 is `low`. A typed value may lie past its end.
pub fn lambda_slider(value: &mut f64, [low, high]: [f64; 2]) -> Slider<'_> {
    let get_or_set = move |new: Option<f64>| {
        *value =
            new.filter(|new| !new.is_nan()).map_or(*value, |new| new.clamp(0.0, ringfuse_core::Settings::MOST_LAMBDA));
        *value
    };
    Slider::from_get_set(0.0..=high, get_or_set)
        .update_while_editing(false)
        .logarithmic(true)
        .smallest_positive(low)
        .clamping(egui::SliderClamping::Never)
        .custom_formatter(|value, _| short(value))
}

pub fn number<N: Numeric>(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    value: &mut N,
    range: RangeInclusive<N>,
) -> Response {
    row(ui, label, tooltip, |ui| {
        ui.add(egui::DragValue::new(value).range(range).speed(0.1).update_while_editing(false))
    })
}

/// A drop-down list that fills the row.
pub fn menu(ui: &mut Ui, label: &str, tooltip: &str, selected: &str, entries: impl FnOnce(&mut Ui)) {
    row(ui, label, tooltip, |ui| {
        egui::ComboBox::from_id_salt(label)
            .selected_text(selected)
            .width(ui.available_width() - 2.0)
            .height(480.0)
            .truncate()
            .show_ui(ui, entries)
            .response
    });
}

/// A row of buttons of which one is chosen; each option is a value, a label and a tooltip.
pub fn choice<T: PartialEq + Clone>(ui: &mut Ui, value: &mut T, options: &[(T, &str, &str)]) {
    let gap = std::mem::replace(&mut ui.spacing_mut().item_spacing.x, 2.0);
    for (index, (option, label, tooltip)) in options.iter().enumerate() {
        if index + 1 == options.len() {
            ui.spacing_mut().item_spacing.x = gap;
        }
        if ui.add(egui::Button::new(*label).selected(value == option)).on_hover_text(*tooltip).clicked() {
            *value = option.clone();
        }
    }
}

/// A text field for a value that is parsed when the field is left. What cannot be parsed stays, with the reason.
pub fn parsed<T>(
    ui: &mut Ui,
    label: &str,
    tooltip: &str,
    hint: &str,
    shown: String,
    parse: impl Fn(&str) -> ringfuse_core::Result<T>,
) -> Option<T> {
    let id = ui.scope_id().with(label);
    let mut text: String = ui.data(|data| data.get_temp(id)).unwrap_or(shown);
    let response = row(ui, label, tooltip, |ui| {
        ui.add(egui::TextEdit::singleline(&mut text).id(id.with("field")).hint_text(hint).desired_width(f32::INFINITY))
    });
    let outcome = (!response.has_focus()).then(|| parse(&text));
    match &outcome {
        Some(Ok(_)) => ui.data_mut(|data| data.remove::<String>(id)),
        _ => drop(ui.data_mut(|data| data.insert_temp(id, text))),
    }
    if let Some(Err(error)) = &outcome {
        ui.add(egui::Label::new(RichText::new(error.to_string()).small().color(ui.visuals().error_fg_color)).wrap());
    }
    outcome.filter(|_| response.lost_focus())?.ok()
}

/// A section that starts folded.
pub fn folded(ui: &mut Ui, title: &str, tooltip: &str, body: impl FnOnce(&mut Ui)) {
    egui::CollapsingHeader::new(title).show_unindented(ui, body).header_response.on_hover_text(tooltip);
}
