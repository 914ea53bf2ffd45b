//! The table of runs.

use super::run_list::{Action, carry_out, menu, name, name_text};
use crate::app::command::Commands;
use crate::app::text::short;
use crate::app::work::{Loaded, Run, Work};
use egui::{RichText, Ui};
use egui_extras::{Column, TableBuilder};
use ringfuse_core::Ending;
use ringfuse_core::analysis::{MEASURES, figure};

const WIDTHS: [f32; 13] = [112.0, 104.0, 44.0, 68.0, 66.0, 66.0, 44.0, 66.0, 50.0, 50.0, 50.0, 56.0, 56.0];
/// How much narrower than that a column may be made.
const MOST_SQUEEZE: f32 = 4.0;
const SWATCH_WIDTH: f32 = 17.0;
/// The columns that a narrow window does without.
const FIRST_TO_GO: [&str; 5] = ["ERGAS", "SSIM", "Seconds", "Iterations", "SAM"];

pub fn ui(ui: &mut Ui, work: &mut Work, loaded: &Loaded, commands: &Commands) {
    let has_reference = loaded.scene.aligned.reference.is_some();
    let [hsi_noise, msi_noise] = loaded.scene.sensors().noise_rms().map(figure);
    let residual = |image: &str, noise: &str| {
        format!(
            "How well the result gives back the {image}, as RMSE. Near the {image}'s noise, {noise}, is as good as it gets"
        )
    };
    let mut headings = vec![
        ("Run", "Click a run to show it again. A guide weight that is not the usual one follows its name".into()),
        ("Rank", "R1, R2, R3, and in brackets the rank of the spectral core".into()),
        ("λ", "The weight of the nuclear norm".into()),
        ("Iterations", "How many were run; \"2 of 10\" if the run settled and stopped early".into()),
        ("HSI fit", residual("HSI", &hsi_noise)),
        ("MSI fit", residual("MSI", &msi_noise)),
    ];
    let scale =
        if has_reference { "" } else { " There is no reference, so this is from the check at reduced resolution." };
    headings.extend(MEASURES.iter().map(|measure| (measure.name, format!("{}{scale}", measure.definition))));
    headings.extend([
        ("Seconds", "The time taken. Later runs reuse the guide and the automatic rank".into()),
        ("", String::new()),
    ]);

    let (shown, mut action) = (work.runs.shown().map(|run| run.id), None);
    // The first columns grow to hold their longest entry.
    let (mut widths, font) = (WIDTHS, egui::TextStyle::Body.resolve(ui.style()));
    // The name and the button always show, and any other column only if some run has a figure in it.
    let mut is_used: [bool; WIDTHS.len()] = std::array::from_fn(|column| column == 0 || column + 1 == WIDTHS.len());
    for run in &work.runs.list.all {
        let figures = figures(run, work).into_iter().map(|(text, _)| text.text().into());
        let texts: Vec<String> = std::iter::once(name_text(run, work, loaded)).chain(figures).collect();
        is_used.iter_mut().zip(&texts).for_each(|(is_used, text)| *is_used |= !["", "-"].contains(&&**text));
        for ((width, text), swatch) in widths.iter_mut().zip(texts).zip([SWATCH_WIDTH, 0.0, 0.0, 0.0]) {
            let needed = ui.painter().layout_no_wrap(text, font.clone(), egui::Color32::PLACEHOLDER).size().x;
            *width = width.max(needed + swatch + MOST_SQUEEZE + 1.0);
        }
    }
    let spare = |columns: &[usize]| {
        let needed: f32 = columns.iter().map(|&column| widths[column]).sum();
        (ui.available_width() - 14.0 - needed) / columns.len() as f32 - ui.spacing().item_spacing.x
    };
    let mut columns = Vec::from_iter((0..WIDTHS.len()).filter(|&column| is_used[column]));
    for name in FIRST_TO_GO {
        if spare(&columns) < -MOST_SQUEEZE {
            columns.retain(|&column| headings[column].0 != name);
        }
    }
    let spare = spare(&columns).max(-MOST_SQUEEZE);
    ui.spacing_mut().item_spacing.y = 2.0;
    let table = TableBuilder::new(ui)
        .striped(true)
        .sense(egui::Sense::click())
        .stick_to_bottom(true)
        .min_scrolled_height(0.0)
        .auto_shrink(false);
    let table =
        columns.iter().fold(table.cell_layout(egui::Layout::left_to_right(egui::Align::Center)), |table, &column| {
            table.column(Column::exact(widths[column] + spare).clip(true))
        });
    let table = table.header(20.0, |mut row| {
        columns.iter().map(|&column| &headings[column]).for_each(|(name, tooltip)| {
            drop(row.col(|ui| drop(ui.label(RichText::new(*name).weak()).on_hover_text(tooltip))))
        })
    });
    table.body(|body| {
        body.rows(20.0, work.runs.list.all.len(), |mut row| {
            let run = &work.runs.list.all[row.index()];
            row.set_selected(Some(run.id) == shown);
            let mut act = |chosen: Action| action = Some((run.id, chosen));
            row.col(|ui| name(ui, run, work, loaded));
            for ((text, tooltip), _) in
                figures(run, work).into_iter().zip(1..).filter(|(_, column)| columns.contains(column))
            {
                row.col(|ui| {
                    let label = ui.label(text);
                    tooltip.map(|tooltip| label.on_hover_text(tooltip));
                });
            }
            row.col(|ui| {
                ui.menu_button("More", |ui| menu(ui, run, run.setup == loaded.setup, commands, &mut act))
                    .response
                    .accessible_name(format!("More for run {}", run.id))
                    .on_hover_text("Restore its settings, save it or remove it");
            });
            row.response().context_menu(|ui| menu(ui, run, run.setup == loaded.setup, commands, &mut act));
            row.response().clicked().then(|| act(Action::Show));
        });
    });

    action.into_iter().for_each(|action| carry_out(ui, work, loaded, action));
}

/// The columns between the name and the buttons, each with any tooltip.
fn figures(run: &Run, work: &Work) -> Vec<(RichText, Option<String>)> {
    let (report, controls) = (&run.fusion.report, run.settings.method.spec().controls);
    let stage = run.stage();
    let last = report.history.last().or(stage.as_ref().map(|point| &point.errors));
    let iterations = last.map_or(String::new(), |last| match report.ending {
        Ending::Converged
            if run.settings.method.spec().iterations > 1 && last.iteration < run.settings.most_iterations() =>
        {
            format!("{} of {}", last.iteration, run.settings.most_iterations())
        }
        Ending::Stopped if work.runs.is_active(run.id) => format!("{}…", last.iteration),
        Ending::Stopped => format!("{}, stopped", last.iteration),
        Ending::Stalled => format!("{}, stalled", last.iteration),
        _ => last.iteration.to_string(),
    });
    let mut texts = vec![
        report
            .rank
            .zip(report.spectral_rank)
            .map_or("-".into(), |(rank, spectral)| format!("{}, {}, {} ({spectral})", rank.r1, rank.r2, rank.r3)),
        if controls.lambda { short(report.lambda.unwrap_or(run.settings.lambda)) } else { "-".into() },
        iterations,
    ];
    texts.extend(
        [last.map(|last| last.hsi_rmse), last.map(|last| last.msi_rmse)].map(|rmse| figure(rmse.unwrap_or(f64::NAN))),
    );
    let mut cells: Vec<_> = texts.into_iter().map(|text| (RichText::new(text), None)).collect();
    cells.extend(MEASURES.iter().map(|measure| {
        match [run.scores, run.check].map(|scores| scores.map(|scores| figure((measure.of)(&scores)))) {
            [None, Some(check)] => {
                (RichText::new(check).italics(), Some("At reduced resolution, against the HSI".into()))
            }
            [None, None] if measure.name == "RMSE" => {
                (figure(last.and_then(|last| last.reference_rmse).unwrap_or(f64::NAN)).into(), None)
            }
            [score, check] => {
                (score.unwrap_or("-".into()).into(), check.map(|check| format!("At reduced resolution: {check}")))
            }
        }
    }));
    cells.push((format!("{:.2}", report.seconds).into(), None));
    cells
}
