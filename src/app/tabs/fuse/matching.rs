//! The sidebar's controls for how the two images are matched, and the ways on from a refusal.

use crate::app::command::{Command, Commands};
use crate::app::text::{message, sentence};
use crate::app::widgets::form;
use crate::app::work::{DataForm, Loaded, Work};
use egui::Ui;
use ringfuse_core::{Blur, Conflicts, Error, Register, SceneOptions};
use ringfuse_io::Input;

const CONFLICTS: [(Conflicts, &str, &str); 3] = [
    (Conflicts::Hsi, "Follow the HSI", "Keep the measured spectra; the MSI's detail fades where it shows other ground"),
    (
        Conflicts::Msi,
        "Follow the MSI",
        "Set the HSI's pixels aside there, and use the spectra that the MSI makes likely",
    ),
    (Conflicts::Nodata, "Leave as nodata", "Give no result where the images disagree"),
];

const REGISTRATIONS: [(Register, &str, &str); 4] = [
    (
        Register::Auto,
        "Auto",
        "A shift, scale, rotation, smooth bending and detector offsets, as far as the data show them",
    ),
    (Register::Affine, "Affine", "A shift, scale, rotation and shear"),
    (Register::Shift, "Shift", "One shift for the whole image"),
    (Register::None, "None", "Take the HSI to lie where its map position or the tie points say"),
];

/// `loaded` is the scene, if it is of this form.
pub fn ui(ui: &mut Ui, data: &mut DataForm, loaded: Option<&Loaded>, commands: &Commands) {
    conflicts(ui, &mut data.options.conflicts);
    registration(ui, &mut data.options);
    if let Some(loaded) = loaded {
        form::note(ui, found(loaded));
    }
    if !data.options.tie_points.is_empty() {
        form::note(ui, format!("{} tie points state where the HSI lies.", data.options.tie_points.len()));
    }
    ui.horizontal(|ui| {
        ui.add_enabled_ui(loaded.is_some(), |ui| commands.button(ui, Command::ShowAlignment));
        ui.add_enabled_ui(data.pair().is_some(), |ui| commands.button(ui, Command::EditTiePoints));
    });
    for (label, input) in [("HSI nodata", &mut data.hsi), ("MSI nodata", &mut data.msi)] {
        input.iter_mut().for_each(|input| nodata(ui, label, input));
    }
    ui.checkbox(&mut data.options.force, "Fuse even if they do not match")
        .on_hover_text(Command::FuseAnyway.describe().tooltip);
}

/// What registration found, in words.
pub fn found(loaded: &Loaded) -> String {
    format!("{}.", sentence(&loaded.scene.registration().summary()))
}

/// Why the HSI could not be placed on the MSI.
pub struct Refusal {
    pub reason: String,
    /// Whether it has a place at all, so that the pair can be fused anyway.
    pub can_be_forced: bool,
}

impl Refusal {
    /// If the sidebar's pair was refused for a reason that tie points may mend.
    pub fn of(work: &Work) -> Option<Self> {
        let error = work.form.pair().and(work.load_failure())?;
        let Error::Refused(refusal) = error else { return None };
        Some(Self { reason: message(error), can_be_forced: matches!(refusal, ringfuse_core::Refusal::NoMatch { .. }) })
    }

    pub fn remedies(&self) -> impl Iterator<Item = Command> {
        std::iter::once(Command::EditTiePoints).chain(self.can_be_forced.then_some(Command::FuseAnyway))
    }
}

pub fn conflicts(ui: &mut Ui, conflicts: &mut Conflicts) {
    let name = CONFLICTS.iter().find(|(option, ..)| option == conflicts).map_or("", |(_, name, _)| name);
    let tooltip = "What the result does where the images disagree, as at clouds or ground that changed";
    form::menu(ui, "Conflicts", tooltip, name, |ui| {
        for (option, name, tooltip) in CONFLICTS {
            ui.selectable_value(conflicts, option, name).on_hover_text(tooltip);
        }
    });
}

fn registration(ui: &mut Ui, options: &mut SceneOptions) {
    let unset = if options.blur == Blur::Estimate { "Default (auto)" } else { "Default (none)" };
    let chosen = REGISTRATIONS.iter().find(|(option, ..)| Some(*option) == options.register);
    let tooltip = "How much of the HSI's place on the MSI is worked out from the images themselves";
    form::menu(ui, "Register", tooltip, chosen.map_or(unset, |(_, name, _)| name), |ui| {
        ui.selectable_value(&mut options.register, None, unset)
            .on_hover_text("Auto while the blur is estimated, and none once it is stated");
        for (option, name, tooltip) in REGISTRATIONS {
            ui.selectable_value(&mut options.register, Some(option), name).on_hover_text(tooltip);
        }
    });
}

fn nodata(ui: &mut Ui, label: &str, input: &mut Input) {
    let tooltip = "The stored number that marks missing data, or none. Leave it empty to go by the file";
    let shown = input.nodata.map_or(String::new(), |nodata| nodata.to_string());
    let parse = |text: &str| Some(text).filter(|text| !text.trim().is_empty()).map(str::parse).transpose();
    if let Some(nodata) = form::parsed(ui, label, tooltip, "as in the file", shown, parse) {
        input.nodata = nodata;
    }
}
