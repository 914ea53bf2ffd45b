//! The solver's settings: the few in the sidebar, and the rest in its drawer.

mod ring_sketch;
mod threshold;

use crate::app::widgets::form;
use crate::app::work::{Run, Work};
use egui::Ui;
use ringfuse_core::methods::decay_for;
use ringfuse_core::{Fusion, Method, Rank, Settings, updated};

/// The ends of λ's slider until a run has shown what suits the data.
const USUAL_LAMBDAS: [f64; 2] = [1.0, 1e7];
const LEAST_TOLERANCE: f64 = 1e-6;
const GIB: f64 = (1 << 30) as f64;

/// The rank that this method last chose for itself, and why.
fn chosen_rank(work: &Work) -> Option<(Rank, String)> {
    let alike = work.runs.list.all.iter().rev().filter(|run| run.settings.method == work.settings.method);
    let mut reports = alike.filter(|run| run.settings.rank.is_none()).map(|run| &run.fusion.report);
    reports.find_map(|report| Some((report.rank?, report.rank_reason.clone().unwrap_or_default())))
}

/// The longest side of what is fused in one piece.
fn side(work: &Work) -> usize {
    work.loaded.as_ref().map(|loaded| loaded.scene.trial_window()).map_or(150, |piece| piece.width.max(piece.height))
}

/// The rank that is set, or else the one that was chosen.
fn rank_on_show(work: &Work) -> Rank {
    work.settings.rank.or(chosen_rank(work).map(|chosen| chosen.0)).unwrap_or(Rank::new(3, side(work).min(150), 3))
}

/// The λ that is set, or else the one that was chosen.
fn lambda_on_show(work: &Work) -> f64 {
    let chosen = fitted(work).and_then(|fusion| fusion.report.lambda);
    chosen.filter(|_| work.settings.automatic_lambda).unwrap_or(work.settings.lambda)
}

/// The latest result of the method on these data that has measured what λ acts on.
fn fitted(work: &Work) -> Option<&Fusion> {
    let alike = |run: &&Run| {
        run.settings.method == work.settings.method
            && run.fusion.strengths().is_some()
            && work.loaded.as_ref().is_some_and(|loaded| loaded.setup == run.setup)
    };
    work.runs.shown().filter(alike).or(work.runs.list.all.iter().rfind(alike)).map(|run| &run.fusion)
}

/// `lambdas` are the ends of λ's slider, which hold still under a drag.
pub fn ui(ui: &mut Ui, work: &mut Work, linked: &mut bool, lambdas: &mut Option<[f64; 2]>) {
    let (shown, reason, side) = (rank_on_show(work), chosen_rank(work).map(|chosen| chosen.1), side(work));
    if ui.ctx().dragged_id().is_none() {
        *lambdas = fitted(work).and_then(|fusion| fusion.strengths()?.lambda_range());
    }
    let lambda_on_show = lambda_on_show(work);
    let settings = &mut work.settings;
    form::menu(ui, "Method", settings.method.summary(), settings.method.spec().label, |ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        for method in Method::all() {
            let label = format!("{}{}", method.spec().label, if method.trains() { " (slow)" } else { "" });
            if ui.selectable_label(settings.method == method, label).on_hover_text(method.summary()).clicked()
                && settings.method != method
            {
                // The guided ring's own long, thin rank would be slow and poor in the other methods.
                let (rank, usual) = (settings.rank.filter(|rank| rank.r1 <= 8), Settings::new(method));
                // Nor does its λ, which is on a far larger scale, suit them.
                let same_scale = method.spec().controls.guide_weight == settings.method.spec().controls.guide_weight;
                *settings = updated!(Settings {
                    lambda: if same_scale { settings.lambda } else { usual.lambda },
                    // At the paper's λ, NCTRF gives CTRF's cube.
                    automatic_lambda: method == Method::NCTRF,
                    rank,
                    ..usual
                });
            }
        }
    });
    let spec = settings.method.spec();
    if spec.controls.rank {
        rank(ui, &mut settings.rank, linked, (shown, reason), side);
    }
    if spec.controls.lambda {
        lambda(ui, settings, lambda_on_show, lambdas.unwrap_or(USUAL_LAMBDAS));
    }
    if spec.iterations > 1 {
        iterations(ui, settings);
    }
    if settings.method.trains() {
        form::note(ui, "A network is trained anew for each run and each tile, which can take minutes.");
    }
}

/// What the rank and λ do to the ring, and the settings that are seldom needed.
pub fn advanced(ui: &mut Ui, work: &mut Work) {
    let spec = work.settings.method.spec();
    if let Some(loaded) = work.loaded.as_ref().filter(|_| spec.controls.rank) {
        let rank = rank_on_show(work);
        let is_automatic = work.settings.rank.is_none() || chosen_rank(work).is_some_and(|chosen| chosen.0 == rank);
        ring_sketch::ui(ui, rank, is_automatic, &loaded.scene);
    }
    if spec.controls.lambda {
        threshold::ui(ui, fitted(work), lambda_on_show(work));
    }
    ui.checkbox(&mut work.live, "Rerun when a control changes")
        .on_hover_text("Start a new run as soon as any setting of the data or the solver is changed");
    let decay = work.loaded.as_ref().map_or(100.0, |loaded| decay_for(&work.settings, &loaded.scene.survey.model));
    let settings = &mut work.settings;
    // A network's rate falls to zero over all its iterations, so it has no tolerance.
    if spec.iterations > 1 && !settings.method.trains() {
        tolerance(ui, settings);
    }
    if spec.controls.guide_weight {
        let tooltip = "How hard the ring is pulled towards the guide, beside a weight of 1 for each image";
        form::size(ui, "Guide", tooltip, &mut settings.guide_weight, 0.0..=100.0, 0.01);
    }
    if spec.controls.decay {
        let (mut value, mut automatic) = (settings.decay.unwrap_or(decay), settings.decay.is_none());
        let tooltip = "A ridge on the cores. At 0 the ring fits the noise, and the true error climbs";
        let moved = form::size(ui, "Decay", tooltip, &mut value, 0.0..=1e4, 0.1).changed();
        ui.checkbox(&mut automatic, "Decay from the noise")
            .on_hover_text("Set the decay from the HSI's estimated noise");
        settings.decay = (moved || !automatic).then_some(value);
    }
    parameters(ui, settings);
    if spec.iterations > 1 {
        let tooltip = "Seeds whatever is random in the start";
        form::number(ui, "Seed", tooltip, &mut settings.seed, 0..=u64::from(u32::MAX));
    }
    memory(ui, &mut settings.memory_bytes);
}

/// While λ is automatic, the slider shows what was chosen; moving it takes over from there.
fn lambda(ui: &mut Ui, settings: &mut Settings, mut shown: f64, range: [f64; 2]) {
    let mut automatic = settings.automatic_lambda;
    let switch = |ui: &mut Ui| {
        form::switch(ui, &mut automatic, ["auto", "Automatic λ"], "Choose λ from the data, by a few trial fits");
    };
    let tooltip = "The price of each of G3's singular values. The slider goes from no effect to a single spectrum";
    let moved =
        form::row_with_switch(ui, "λ", tooltip, switch, |ui| ui.add(form::lambda_slider(&mut shown, range))).changed();
    settings.automatic_lambda = automatic && !moved;
    if !settings.automatic_lambda {
        settings.lambda = shown;
    }
}

fn memory(ui: &mut Ui, bytes: &mut Option<u64>) {
    let tooltip = "For the tiles at work and those that are kept. Tiles that do not fit are fused again when they come \
                   into view. At 0 it is 4 GiB, or half of what is free if that is less";
    let mut gib = bytes.map_or(0.0, |bytes| bytes as f64 / GIB);
    let text = |gib: f64, _| if gib == 0.0 { "auto".into() } else { format!("{gib:.1} GiB") };
    let field = egui::DragValue::new(&mut gib).range(0.0..=4096.0).speed(0.05).update_while_editing(false);
    let field = field.custom_formatter(text).custom_parser(|text| text.trim_end_matches("GiB").trim().parse().ok());
    if form::row(ui, "Memory", tooltip, |ui| ui.add(field)).changed() {
        *bytes = (gib > 0.0).then_some((gib * GIB) as u64);
    }
}

/// Iterations that are set by hand are all run, unless stopping early was asked for too.
fn iterations(ui: &mut Ui, settings: &mut Settings) {
    let (mut count, trains) = (settings.most_iterations(), settings.method.trains());
    let tooltip = match trains {
        true => "The rounds of training. The picture and the errors are renewed after each",
        false => "How many times each core is updated",
    };
    if form::count(ui, "Iterations", tooltip, &mut count, 1..=200).changed() {
        (settings.iterations, settings.tolerance) = (Some(count), settings.tolerance.or((!trains).then_some(0.0)));
    }
}

fn tolerance(ui: &mut Ui, settings: &mut Settings) {
    let usual = settings.method.spec().tolerance;
    let mut early = settings.tolerance.unwrap_or(usual) > 0.0;
    let tooltip = "End before the last iteration once one changes less than the tolerance";
    if ui.checkbox(&mut early, "Stop early").on_hover_text(tooltip).changed() {
        settings.tolerance = Some(if early { usual.max(LEAST_TOLERANCE) } else { 0.0 });
    }
    let mut tolerance = settings.tolerance.unwrap_or(usual);
    let tooltip = "Stop once an iteration changes less than this share; 0 runs every iteration";
    if form::size(ui, "Tolerance", tooltip, &mut tolerance, 0.0..=0.1, LEAST_TOLERANCE).changed() {
        settings.tolerance = Some(tolerance);
    }
}

/// While the rank is automatic, the sliders show what was chosen; moving one takes over from there.
fn rank(
    ui: &mut Ui,
    setting: &mut Option<Rank>,
    linked: &mut bool,
    (before, reason): (Rank, Option<String>),
    side: usize,
) {
    let (mut automatic, before) = (setting.is_none(), setting.unwrap_or(before));
    // An unequal rank that was chosen or restored must stay as it is.
    let (mut rank, mut tied) = (before, *linked && before.r1 == before.r3);
    let reason = reason.filter(|reason| !reason.is_empty()).map_or(String::new(), |reason| format!(": {reason}"));
    form::row(ui, "Rank", "The ring's three sizes. Advanced has a drawing of them", |ui| {
        form::switch(ui, &mut automatic, ["auto", "Automatic rank"], &format!("Choose the rank from the data{reason}"));
        ui.label("")
    });
    let tooltip = "With R3, the number of spectra: the cube's spectral rank is at most R1 × R3";
    form::count(ui, "R1", tooltip, &mut rank.r1, 1..=if tied { 8 } else { 30 });
    let tooltip = "The spatial detail that the ring can hold. Time grows with the cube of R1 × R2";
    form::count(ui, "R2", tooltip, &mut rank.r2, 1..=(3 * side).clamp(60, 600));
    let tie = |ui: &mut Ui| {
        if form::switch(ui, &mut tied, ["= R1", "R3 = R1"], "Keep R3 equal to R1, as the paper does").changed() {
            *linked = tied;
        }
    };
    let slider = |ui: &mut Ui| form::count_slider(ui, &mut rank.r3, 1..=8);
    tied &= !form::row_with_switch(ui, "R3", "With R1, the number of spectra", tie, slider).changed();
    if tied {
        rank.r3 = rank.r1;
    }
    // Otherwise R1 would pick R3 up as it passed it.
    *linked &= tied || rank == before;
    *setting = (rank != before || !automatic).then_some(rank);
}

/// The method's own parameters.
pub fn parameters(ui: &mut Ui, settings: &mut Settings) {
    for parameter in settings.method.parameters() {
        let (mut value, range) = (settings.parameter(parameter), parameter.min..=parameter.max);
        let label = parameter.name[..1].to_uppercase() + &parameter.name[1..].replace(['_', '-'], " ");
        // A count whose default is 0 is chosen from the data.
        let count =
            |value: f64, _| if value == 0.0 && parameter.default == 0.0 { "auto".into() } else { value.to_string() };
        let response = match parameter.whole {
            true => form::row(ui, &label, parameter.help, |ui| {
                ui.add(
                    form::slider(&mut value, range)
                        .integer()
                        .custom_formatter(count)
                        .logarithmic(parameter.max > 100.0),
                )
            }),
            false => form::size(ui, &label, parameter.help, &mut value, range, 1e-3 * parameter.default.max(1e-6)),
        };
        if response.changed() {
            settings.parameters.insert(parameter.name.into(), value);
        }
    }
}
