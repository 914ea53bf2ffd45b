//! The sidebar's controls for the sensors: as they are simulated, or as they are known.

use crate::app::command::{Command, Commands, Purpose};
use crate::app::widgets::form;
use crate::app::work::{DataForm, Loaded};
use egui::Ui;
use ringfuse_core::scene::{Action, Step};
use ringfuse_core::sensor::{Edges, Psf, SENSORS};
use ringfuse_core::{Blur, Response, SceneOptions};
use ringfuse_io::file_name;

/// For a measured pair. `loaded` is the scene, if it is of this form.
pub fn known(ui: &mut Ui, data: &mut DataForm, loaded: Option<&Loaded>, commands: &Commands) {
    let SceneOptions { blur: shape, psf, .. } = &mut data.options;
    blur(ui, (shape, psf), true, loaded.map_or(4.0, |loaded| loaded.scene.ratio()), commands);
    response(ui, &mut data.options.response, "Estimate", commands);
}

pub fn degradation(ui: &mut Ui, data: &mut DataForm, commands: &Commands) {
    let degradation = &mut data.degradation;
    form::count(ui, "Ratio", "Fine pixels to one coarse pixel, along each axis", &mut degradation.ratio, 2..=32);
    blur(ui, (&mut degradation.blur, &mut degradation.psf), false, degradation.ratio as f64, commands);
    response(ui, &mut degradation.response, "Default", commands);
    // One slider covers "no noise" too, as its top end.
    const CLEAN_DB: f64 = 61.0;
    let mut snr_db = degradation.snr_db.unwrap_or(CLEAN_DB);
    let text = |snr_db: f64, _| if snr_db >= CLEAN_DB { "none".into() } else { format!("{snr_db:.0} dB") };
    let slider = |ui: &mut Ui| {
        ui.add(
            form::slider(&mut snr_db, 10.0..=CLEAN_DB)
                .integer()
                .custom_formatter(text)
                .custom_parser(|text| text.trim_end_matches("dB").trim().parse().ok()),
        )
    };
    if form::row(ui, "Noise", "The signal-to-noise ratio of both images; the far right adds no noise", slider).changed()
    {
        degradation.snr_db = (snr_db < CLEAN_DB).then_some(snr_db);
    }
    ui.horizontal(|ui| {
        form::number(
            ui,
            "Noise seed",
            "Another seed gives other noise of the same level",
            &mut degradation.seed,
            0..=u64::from(u32::MAX),
        );
        ui.checkbox(&mut data.blind, "Blind")
            .on_hover_text("Do not tell the solver the blur and the response, so that it must estimate them");
    });
}

fn blur(ui: &mut Ui, (blur, psf): (&mut Blur, &mut Option<Psf>), may_estimate: bool, ratio: f64, commands: &Commands) {
    let name = |blur: Blur| match blur {
        Blur::Footprint => "Pixel footprint",
        Blur::Box(_) => "Box",
        Blur::Gaussian(_) => "Gaussian",
        _ => "Estimate",
    };
    let shown = match &*psf {
        Some(Psf::File(path)) => file_name(path),
        Some(weights) => weights.to_string(),
        None => name(*blur).into(),
    };
    form::menu(
        ui,
        "Blur",
        "How the HSI is blurred. A wrong blur costs more than any choice of method, so estimate it if in doubt",
        &shown,
        |ui| {
            for option in [Blur::Estimate, Blur::Footprint, Blur::Box(ratio.round()), Blur::Gaussian(ratio.round())]
                .into_iter()
                .skip(usize::from(!may_estimate))
            {
                if ui.selectable_label(psf.is_none() && name(option) == name(*blur), name(option)).clicked() {
                    (*blur, *psf) = (option, None);
                }
            }
            commands.button(ui, Command::Ask(Purpose::Kernel));
        },
    );
    if let (Blur::Box(width) | Blur::Gaussian(width), None) = (blur, psf) {
        form::size(
            ui,
            "Blur width",
            "In fine pixels; for a Gaussian, the full width at half maximum",
            width,
            0.5..=64.0,
            0.5,
        );
    }
}

/// `unset` is what to call [`Response::Estimate`].
fn response(ui: &mut Ui, response: &mut Response, unset: &str, commands: &Commands) {
    let name = match &*response {
        Response::Estimate => unset.into(),
        Response::Sensor(name) => {
            SENSORS.iter().find(|sensor| sensor.name == name).map_or(name.clone(), |sensor| sensor.label.into())
        }
        Response::Table(path) => file_name(path),
        _ => "Matrix".into(),
    };
    let tooltip = "The MSI's spectral response. The default for a simulated pair is IKONOS, or four even bands if the cube has no wavelengths";
    form::menu(ui, "Response", tooltip, &name, |ui| {
        ui.selectable_value(response, Response::Estimate, unset);
        commands.button(ui, Command::Ask(Purpose::Response));
        ui.separator();
        SENSORS
            .iter()
            .for_each(|sensor| drop(ui.selectable_value(response, Response::Sensor(sensor.name.into()), sensor.label)));
    });
}

const EDGES: [(Edges, &str, &str); 5] = [
    (Edges::Auto, "Auto", "Find the rule from the pair; for a simulated pair, trim"),
    (Edges::Trim, "Trim", "Nothing: the kernel ends at the edge, and the rest of it is scaled up"),
    (Edges::Mirror, "Mirror", "The image's mirror image"),
    (Edges::Zero, "Zero", "Zeros, as with MATLAB's conv2 and imfilter"),
    (Edges::Wrap, "Wrap", "The opposite side of the image, as with an FFT"),
];

/// The edge rule, and a switch for each step with what it did among the `actions`.
pub fn steps(ui: &mut Ui, data: &mut DataForm, actions: &[Action]) {
    let edges = if data.simulated { &mut data.degradation.edges } else { &mut data.options.edges };
    let name = EDGES.iter().find(|(rule, ..)| rule == edges).map_or("", |(_, name, _)| name);
    form::menu(ui, "Edges", "What the HSI's blur saw past the edge of the image", name, |ui| {
        for (rule, name, tooltip) in EDGES {
            ui.selectable_value(edges, rule, name).on_hover_text(tooltip);
        }
    });
    let without = &mut data.options.without;
    for step in Step::all() {
        let mut is_on = !without.contains(&step);
        let amount = actions.iter().find(|action| action.step == step).map(|action| &action.amount);
        ui.horizontal(|ui| {
            if ui.checkbox(&mut is_on, step.name()).on_hover_text(step.summary()).changed() {
                *without = Step::all()
                    .filter(|&other| if other == step { !is_on } else { without.contains(&other) })
                    .collect();
            }
            amount.inspect(|amount| {
                drop(ui.add(egui::Label::new(egui::RichText::new(*amount).small().weak()).truncate()))
            });
        });
    }
}
