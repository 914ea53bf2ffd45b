//! The runs as a short list in the sidebar, and what can be done with one there or in the table.

use crate::app::command::{Command, Commands, Purpose};
use crate::app::text::short;
use crate::app::widgets::{form, swatch};
use crate::app::work::{Loaded, Run, Work};
use egui::{Align, Layout, RichText, Ui};
use egui_extras::{Column, TableBuilder};
use ringfuse_core::analysis::figure;
use ringfuse_core::{Ending, Settings};

const ROW_HEIGHT: f32 = 20.0;

pub enum Action {
    Select,
    Show,
    Restore,
    Remove,
}

/// It scrolls within `height`.
pub fn ui(ui: &mut Ui, work: &mut Work, loaded: &Loaded, height: f32, commands: &Commands) {
    if work.runs.list.all.is_empty() {
        return;
    }
    let (heading, tooltip) = match loaded.scene.aligned.reference {
        Some(_) => ("RMSE", "Against the reference. The table has more figures"),
        None => ("HSI fit", "How well the result gives back the HSI, as RMSE. The table has more figures"),
    };
    let (shown, mut action) = (work.runs.shown().map(|run| run.id), None);
    let at_right =
        |ui: &mut Ui, text: RichText| ui.with_layout(Layout::right_to_left(Align::Center), |ui| ui.label(text));
    ui.spacing_mut().item_spacing.y = 1.0;
    let table = TableBuilder::new(ui)
        .id_salt("run list")
        .sense(egui::Sense::click())
        .stick_to_bottom(true)
        .min_scrolled_height(0.0)
        .max_scroll_height((height - ROW_HEIGHT).max(2.0 * ROW_HEIGHT))
        .cell_layout(Layout::left_to_right(Align::Center))
        .column(Column::remainder().clip(true))
        .column(Column::exact(66.0));
    let table = table.header(ROW_HEIGHT - 4.0, |mut row| {
        let hint = "Click a run to show it again, or right-click it for more";
        row.col(|ui| drop(ui.label(RichText::new("Runs").small().weak()).on_hover_text(hint)));
        row.col(|ui| drop(at_right(ui, RichText::new(heading).small().weak()).inner.on_hover_text(tooltip)));
    });
    table.body(|body| {
        body.rows(ROW_HEIGHT, work.runs.list.all.len(), |mut row| {
            let run = &work.runs.list.all[row.index()];
            let mut act = |chosen: Action| action = Some((run.id, chosen));
            let last = run.fusion.report.history.last();
            let error = last.map_or(f64::NAN, |last| last.reference_rmse.unwrap_or(last.hsi_rmse));
            row.set_selected(Some(run.id) == shown);
            row.col(|ui| name(ui, run, work, loaded));
            row.col(|ui| drop(at_right(ui, figure(error).into())));
            row.response().context_menu(|ui| menu(ui, run, run.setup == loaded.setup, commands, &mut act));
            row.response().clicked().then(|| act(Action::Show));
        });
    });
    action.into_iter().for_each(|action| carry_out(ui, work, loaded, action));
}

pub fn carry_out(ui: &Ui, work: &mut Work, loaded: &Loaded, (id, action): (u32, Action)) {
    match action {
        Action::Remove => work.runs.remove(id),
        Action::Select if work.runs.shown().is_some_and(|run| run.id == id) => return,
        Action::Select | Action::Show if work.runs.get(id).is_some_and(|run| run.setup.is_stale(&loaded.setup)) => {}
        Action::Select | Action::Show => work.show_run(id),
        Action::Restore => {
            work.settings = work.runs.get(id).map(|run| run.settings.clone()).unwrap_or_default();
            work.show_run(id);
        }
    }
    ui.ctx().request_repaint();
}

pub fn name_text(run: &Run, work: &Work, loaded: &Loaded) -> String {
    let weight = run.settings.guide_weight;
    let is_usual = !run.settings.method.spec().controls.guide_weight || weight == Settings::default().guide_weight;
    let weight = if is_usual { String::new() } else { format!(" ×{}", short(weight)) };
    let state = match run.setup.is_stale(&loaded.setup) {
        true => ", stale",
        false if run.fusion.report.ending == Ending::Stopped && !run.fusion.is_whole() => ", in part",
        false if run.fusion.report.ending == Ending::Stopped && !work.runs.is_active(run.id) => ", stopped",
        false => "",
    };
    format!("{}{weight}{state}", run.name())
}

pub fn name(ui: &mut Ui, run: &Run, work: &Work, loaded: &Loaded) {
    swatch(ui, run.colour());
    let name = RichText::new(name_text(run, work, loaded));
    let (name, why) = match run.setup != loaded.setup {
        true if run.setup.is_stale(&loaded.setup) => (
            name.color(ui.visuals().warn_fg_color),
            "An input held something else when this was made. Restore its settings and run it again.\n",
        ),
        true => (name.weak().italics(), "Made with other data settings, which come back if you show it.\n"),
        false => (name, ""),
    };
    ui.label(name)
        .on_hover_text(format!("{why}{}", [run.setup.recipe.flags(), run.settings.flags()].concat().join(" ")));
}

/// Its entries act on the run on show, so opening it shows the run, if that is of the data on show.
pub fn menu(ui: &mut Ui, run: &Run, same_data: bool, commands: &Commands, act: &mut dyn FnMut(Action)) {
    match same_data {
        true => act(Action::Select),
        false => form::note(ui, "It is of other data. Unless it is stale, click its row before saving it."),
    }
    for (label, tooltip, action) in [
        ("Restore its settings", "Put this run's settings back in the controls", Action::Restore),
        ("Remove", "Drop this run", Action::Remove),
    ] {
        if ui.button(label).on_hover_text(tooltip).clicked() {
            act(action);
        }
    }
    ui.separator();
    commands.menu_entry(ui, same_data, Command::SetUpSaving(None));
    commands.menu_entry(ui, same_data && run.settings.method.is_ring(), Command::Ask(Purpose::SaveRing));
    commands.menu_entry(ui, same_data, Command::CopyCommandLine);
}
