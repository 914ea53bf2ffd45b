//! The sidebar's solver settings.

mod ring_sketch;
mod threshold;

use crate::app::widgets::form;
use crate::app::work::{Run, Work};
use egui::Ui;
use ringfuse_core::methods::automatic_decay;
use ringfuse_core::{Method, Rank, Settings, updated};

/// The ends of λ's slider until a run has shown what suits the data.
const USUAL_LAMBDAS: [f64; 2] = [1.0, 1e7];
const LEAST_TOLERANCE: f64 = 1e-6;

pub fn ui(ui: &mut Ui, work: &mut Work, linked: &mut bool) {
    // Close, so that the rank, λ and the iterations are all in view on a projector.
    ui.spacing_mut().item_spacing.y = 3.0;
    form::heading(ui, "Solver");
    let same_method = work
        .runs
        .list
        .all
        .iter()
        .rfind(|run| run.settings.method == work.settings.method && run.settings.rank.is_none());
    let chosen = same_method.and_then(|run| run.fusion.report.rank.zip(run.fusion.report.rank_reason.clone()));
    let side = work.loaded.as_ref().map_or(150, |loaded| loaded.scene.width().max(loaded.scene.height()));
    let decay = work.loaded.as_ref().map_or(100.0, |loaded| automatic_decay(&loaded.scene.survey.model));
    let alike = |run: &&Run| {
        run.settings.method == work.settings.method
            && run.fusion.strengths().is_some()
            && work.loaded.as_ref().is_some_and(|loaded| loaded.setup == run.setup)
    };
    let fitted = work.runs.shown().filter(alike).or(work.runs.list.all.iter().rfind(alike)).map(|run| &run.fusion);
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
                    rank,
                    ..usual
                });
            }
        }
    });
    let spec = settings.method.spec();
    if spec.controls.rank {
        let rank = rank(ui, &mut settings.rank, linked, chosen, side);
        work.loaded.iter().for_each(|loaded| ring_sketch::ui(ui, rank, &loaded.scene));
    } else {
        parameters(ui, settings);
    }
    if spec.controls.lambda {
        let tooltip = "The price of each of G3's singular values. The slider goes from no effect to a single spectrum";
        let range = fitted.and_then(|fusion| fusion.strengths()?.lambda_range()).unwrap_or(USUAL_LAMBDAS);
        form::row(ui, "λ", tooltip, |ui| ui.add(form::lambda_slider(&mut settings.lambda, range)));
        threshold::ui(ui, fitted, settings.lambda);
    }
    if spec.iterations == 1 {
        return;
    }
    if settings.method.trains() {
        return training(ui, settings);
    }
    iterations(ui, settings);
    form::folded(ui, "Advanced", "The tolerance, the guide's weight or the decay, and the seed", |ui| {
        if spec.controls.guide_weight {
            let tooltip = "How hard the ring is pulled towards the guide, beside a weight of 1 for each image";
            form::size(ui, "Guide", tooltip, &mut settings.guide_weight, 0.0..=100.0, 0.01);
        }
        let mut tolerance = settings.tolerance.unwrap_or(spec.tolerance);
        if form::size(
            ui,
            "Tolerance",
            "Stop once an iteration changes less than this share; 0 runs every iteration",
            &mut tolerance,
            0.0..=0.1,
            LEAST_TOLERANCE,
        )
        .changed()
        {
            settings.tolerance = Some(tolerance);
        }
        if spec.controls.decay {
            let (mut value, mut automatic) = (settings.decay.unwrap_or(decay), settings.decay.is_none());
            let moved = form::size(
                ui,
                "Decay",
                "A ridge on the cores. At 0 the ring fits the noise, and the true error climbs",
                &mut value,
                0.0..=1e4,
                0.1,
            )
            .changed();
            ui.checkbox(&mut automatic, "Decay from the noise")
                .on_hover_text("Set the decay from the HSI's estimated noise");
            settings.decay = (moved || !automatic).then_some(value);
            parameters(ui, settings);
        }
        seed(ui, settings);
    });
}

fn seed(ui: &mut Ui, settings: &mut Settings) {
    form::number(ui, "Seed", "Seeds whatever is random in the start", &mut settings.seed, 0..=u64::from(u32::MAX));
}

/// A network's rate falls to zero over all its iterations, so it has no tolerance.
fn training(ui: &mut Ui, settings: &mut Settings) {
    let mut count = settings.most_iterations();
    let tooltip = "The rounds of training. The picture and the errors are renewed after each";
    if form::count(ui, "Iterations", tooltip, &mut count, 1..=200).changed() {
        settings.iterations = Some(count);
    }
    seed(ui, settings);
    form::note(ui, "A network is trained anew for each run and each tile, which can take minutes.");
}

/// Iterations that are set by hand are all run, unless stopping early was asked for too.
fn iterations(ui: &mut Ui, settings: &mut Settings) {
    let (mut count, usual) = (settings.most_iterations(), settings.method.spec().tolerance);
    if form::count(ui, "Iterations", "How many times each core is updated", &mut count, 1..=200).changed() {
        (settings.iterations, settings.tolerance) = (Some(count), settings.tolerance.or(Some(0.0)));
    }
    let mut early = settings.tolerance.unwrap_or(usual) > 0.0;
    ui.horizontal(|ui| {
        ui.add_space(crate::app::theme::LABEL_WIDTH + ui.spacing().item_spacing.x);
        let tooltip = "End before the last iteration once one changes less than the tolerance, which is under Advanced";
        if ui.checkbox(&mut early, "Stop early").on_hover_text(tooltip).changed() {
            settings.tolerance = Some(if early { usual.max(LEAST_TOLERANCE) } else { 0.0 });
        }
    });
}

/// Gives the rank on show. While the rank is automatic, the sliders show what was `chosen`; moving one takes over from there.
fn rank(
    ui: &mut Ui,
    setting: &mut Option<Rank>,
    linked: &mut bool,
    chosen: Option<(Rank, String)>,
    side: usize,
) -> Rank {
    let (mut automatic, before) = (
        setting.is_none(),
        setting.or(chosen.as_ref().map(|chosen| chosen.0)).unwrap_or(Rank::new(3, side.min(150), 3)),
    );
    // An unequal rank that was chosen or restored must stay as it is.
    let (mut rank, mut tied) = (before, *linked && before.r1 == before.r3);
    let reason = chosen.map_or(String::new(), |(_, reason)| format!(": {reason}"));
    form::row(ui, "Rank", "The ring's three sizes", |ui| {
        ui.checkbox(&mut automatic, "Automatic").on_hover_text(format!("Choose the rank from the data{reason}"));
        if ui.checkbox(&mut tied, "R3 = R1").on_hover_text("Keep R3 equal to R1, as the paper does").changed() {
            *linked = tied;
        }
        ui.label("")
    });
    form::count(
        ui,
        "R1",
        "With R3, the number of spectra: the cube's spectral rank is at most R1 × R3",
        &mut rank.r1,
        1..=if tied { 8 } else { 30 },
    );
    form::count(
        ui,
        "R2",
        "The spatial detail that the ring can hold. Time grows with the cube of R1 × R2",
        &mut rank.r2,
        1..=(3 * side).clamp(60, 600),
    );
    if tied {
        rank.r3 = rank.r1;
    } else {
        form::count(ui, "R3", "With R1, the number of spectra", &mut rank.r3, 1..=8);
    }
    // Otherwise R1 would pick R3 up as it passed it.
    *linked &= tied || rank == before;
    *setting = (rank != before || !automatic).then_some(rank);
    rank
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
