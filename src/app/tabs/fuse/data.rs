//! The data's controls: the files in the sidebar, and in its drawer the sensors, the bands and the window.

use super::inputs::Facts;
use super::matching::{self, Refusal};
use super::rectangle::Picker;
use super::sensors;
use crate::app::command::{Command, Commands, Purpose};
use crate::app::widgets::form;
use crate::app::work::{DataForm, Loaded, Role, Work};
use egui::{Align, Layout, RichText, Ui};
use ringfuse_core::text::{band_list, parse_band_list};
use ringfuse_io::{AxisOrder, Input, file_name};

/// Each with whether there is one cube, and whether that is only looked at.
const MODES: [((bool, bool), &str, &str); 3] = [
    ((false, false), "Two images", "Fuse a measured HSI and MSI"),
    ((true, false), "Simulate a pair", "Make the pair from one sharp cube, and keep that as the reference"),
    ((true, true), "View one cube", "Look at one cube as it is: its bands, spectra and classes"),
];

pub fn files(ui: &mut Ui, work: &mut Work, picker: &mut Picker, facts: &mut [Facts; 3], commands: &Commands) {
    let (ahead, loaded, refusal) = (work.form_is_ahead(), work.loaded.clone(), Refusal::of(work));
    let (data, current) = (&mut work.form, loaded.as_deref().filter(|_| !ahead));
    let before = (data.simulated, data.simulated && data.viewing);
    let (mut mode, name) = (before, MODES.iter().find(|mode| mode.0 == before).map_or("", |mode| mode.1));
    form::menu(ui, "Data", "Where the two images come from", name, |ui| {
        for (option, name, tooltip) in MODES {
            ui.selectable_value(&mut mode, option, name).on_hover_text(tooltip);
        }
    });
    if mode != before {
        data.choose_mode(mode.0, mode.1);
    }
    if (before, mode) == ((true, true), (true, false)) {
        work.runs.start(work.settings.clone());
    }
    let is_shown = [!data.simulated, !data.simulated, data.simulated || data.reference.is_some()];
    for ((role, facts), _) in
        [Role::Hsi, Role::Msi, Role::Reference].into_iter().zip(facts).zip(is_shown).filter(|all| all.1)
    {
        file_row(ui, data, role, facts, commands);
    }
    if let Some(loaded) = current.filter(|loaded| data.simulated && !loaded.setup.viewing) {
        let [hsi, msi] =
            [&loaded.whole.aligned.measured, &loaded.whole.aligned.msi].map(|image| image.header().shape_text());
        form::note(ui, format!("HSI {hsi}, MSI {msi}"));
    }
    if ahead && loaded.is_some() {
        let why = if data.setup().is_none() { "Open both images." } else { "These settings could not be used." };
        form::warning(ui, format!("{why} The panes still show the earlier data."));
        if let Some(refusal) = refusal {
            ui.horizontal(|ui| refusal.remedies().for_each(|command| commands.button(ui, command)));
        }
    }
    if let Some(Loaded { scene, whole, .. }) = current.filter(|loaded| loaded.setup.part.is_some()) {
        let [part, all] = [scene, whole].map(|scene| format!("{}×{}", scene.width(), scene.height()));
        form::note(ui, format!("Working on {part} of the scene's {all} pixels."));
        picker.button(ui);
    }
}

pub fn settings(ui: &mut Ui, work: &mut Work, picker: &mut Picker, facts: &mut [Facts; 3], commands: &Commands) {
    let loaded = work.loaded.clone().filter(|_| !work.form_is_ahead());
    let (data, current) = (&mut work.form, loaded.as_deref());
    if !data.simulated {
        if data.reference.is_none() {
            file_row(ui, data, Role::Reference, &mut facts[2], commands);
        }
        sensors::known(ui, data, current, commands);
    } else if !data.viewing {
        sensors::degradation(ui, data, commands);
    }
    ui.add_enabled_ui(current.is_some(), |ui| picker.button(ui));
    if data.main_input_mut().is_some() {
        let tooltip = "Turn a camera's raw counts into reflectance: (counts − dark) / (white − dark)";
        form::folded(ui, "Dark and white", tooltip, |ui| calibration(ui, data, commands));
    }
    let tooltip = "Switch bands off and on, set an array's axes, or cut the scene";
    form::folded(ui, "Bands and window", tooltip, |ui| subset(ui, data, current, commands));
    if !data.simulated {
        let tooltip = "How the HSI is placed on the MSI, what happens where they disagree, and what counts as nodata";
        form::folded(ui, "Alignment and nodata", tooltip, |ui| matching::ui(ui, data, current, commands));
    }
}

fn file_row(ui: &mut Ui, data: &mut DataForm, role: Role, facts: &mut Facts, commands: &Commands) {
    let simulated = data.simulated;
    let (label, input) = match role {
        Role::Hsi => ("HSI", &mut data.hsi),
        Role::Msi => ("MSI", &mut data.msi),
        _ => (if simulated && data.viewing { "Cube" } else { "Reference" }, &mut data.reference),
    };
    let summary = (simulated || input.is_some()).then(|| facts.of(ui.ctx(), input.as_ref(), &data.contents)).flatten();
    let name = input.as_ref().map(|input| file_name(&input.path));
    let (name, whole) = match (name, &*input) {
        (Some(name), Some(input)) => (RichText::new(name), input.path.display().to_string()),
        _ if simulated => (RichText::new("Indian Pines"), ringfuse_core::SAMPLE_CREDIT.into()),
        _ => (
            RichText::new(if role == Role::Reference { "Open… (optional)" } else { "Open…" }),
            role.describe().1.into(),
        ),
    };
    let details = summary.as_ref().map_or(String::new(), |summary| format!("\n{}", summary.details));
    let removal = (role == Role::Reference && !simulated && input.is_some())
        .then_some(("Remove the reference", "Go on without a reference"));
    if named_file(ui, [label, &format!("{whole}{details}")], name, role, removal, commands) {
        *input = None;
    }
    if let Some(summary) = summary {
        ui.add_space(-2.0);
        let line =
            egui::Label::new(RichText::new(&summary.line).small().weak()).truncate().show_tooltip_when_elided(false);
        ui.add(line).on_hover_text(&summary.details);
    }
}

/// A file's name, on a button that opens another. With the name and tooltip of a button to remove it, tells whether
/// that was clicked.
fn named_file(
    ui: &mut Ui,
    [label, tooltip]: [&str; 2],
    name: RichText,
    role: Role,
    removal: Option<(&str, &str)>,
    commands: &Commands,
) -> bool {
    let mut is_removed = false;
    form::row(ui, label, tooltip, |ui| {
        let cells = |ui: &mut Ui| {
            ui.spacing_mut().interact_size.x = 0.0;
            is_removed = removal
                .is_some_and(|(name, tooltip)| ui.button("×").accessible_name(name).on_hover_text(tooltip).clicked());
            let open = Command::Ask(Purpose::Open(Some(role)));
            let button = egui::Button::new((name, egui::Atom::grow()))
                .truncate()
                .min_size(egui::vec2(ui.available_width(), 0.0));
            let button = ui.with_layout(Layout::left_to_right(Align::Center), |ui| ui.add(button)).inner;
            let button = button.accessible_name(open.describe().label);
            if button.on_hover_text(format!("{tooltip}\nClick to open a file.")).clicked() {
                commands.send(open);
            }
            ui.response()
        };
        ui.with_layout(Layout::right_to_left(Align::Center), cells).inner
    });
    is_removed
}

/// The references of a laboratory camera's raw counts.
fn calibration(ui: &mut Ui, data: &mut DataForm, commands: &Commands) {
    for (role, label, removal) in
        [(Role::Dark, "Dark", "Remove the dark reference"), (Role::White, "White", "Remove the white reference")]
    {
        let Some(path) = data.calibration_mut(role) else { continue };
        let (name, tooltip) = match &*path {
            Some(path) => (RichText::new(file_name(path)), path.display().to_string()),
            None => (RichText::new("Open… (optional)"), role.describe().1.into()),
        };
        let removal = path.is_some().then_some((removal, "Go on without this reference"));
        if named_file(ui, [label, &tooltip], name, role, removal, commands) {
            *path = None;
        }
    }
}

/// The order of the axes, for the formats that do not fix it.
fn axes(ui: &mut Ui, label: &str, input: &mut Input) {
    let extension = input.path.extension().unwrap_or_default().to_ascii_lowercase();
    if !["mat", "npy", "nc", "nc4", "h5", "hdf", "hdf5", "he5", "zarr", "npz"].iter().any(|known| extension == *known) {
        return;
    }
    let name = |order: Option<AxisOrder>| order.map_or("Automatic".into(), |order| order.meanings().join(", "));
    form::menu(
        ui,
        label,
        "What the array's three axes hold, in the order that MATLAB or NumPy shows them",
        &name(input.axes),
        |ui| {
            for order in std::iter::once(None).chain(AxisOrder::ALL.map(Some)) {
                ui.selectable_value(&mut input.axes, order, name(order));
            }
        },
    );
}

fn subset(ui: &mut Ui, data: &mut DataForm, loaded: Option<&Loaded>, commands: &Commands) {
    let options = &mut data.options;
    for (label, tooltip, bands) in [
        ("HSI off", "HSI bands to leave out, counted from 1", &mut options.skip_bands),
        ("HSI on", "HSI bands to use although the file marks them bad", &mut options.use_bands),
        ("MSI off", "MSI bands to leave out, counted from 1", &mut options.skip_msi_bands),
    ] {
        if let Some(list) = form::parsed(ui, label, tooltip, "such as 1-3, 7", band_list(bands), parse_band_list) {
            *bands = list;
        }
    }
    let pair = [("HSI axes", &mut data.hsi), ("MSI axes", &mut data.msi)].into_iter().filter(|_| !data.simulated);
    for (label, input) in pair.chain([(if data.simulated { "Axes" } else { "Ref. axes" }, &mut data.reference)]) {
        input.iter_mut().for_each(|input| axes(ui, label, input));
    }
    if data.simulated && !data.viewing {
        matching::conflicts(ui, &mut options.conflicts);
    }
    if let Some(header) = loaded.map(|loaded| loaded.scene.header()) {
        let bad: Vec<usize> = (0..header.bands.len()).filter(|&band| header.bands[band].bad).collect();
        form::note(
            ui,
            if bad.is_empty() {
                "All of the HSI's bands are in use.".into()
            } else {
                format!("HSI bands left out: {}.", band_list(&bad))
            },
        );
    }
    let (shown, parse) = (options.window.map_or(String::new(), |window| window.to_string()), |text: &str| {
        Some(text).filter(|text| !text.trim().is_empty()).map(str::parse).transpose()
    });
    if let Some(window) = form::parsed(
        ui,
        "Window",
        "Use only this part of the MSI, in its pixels from 0",
        "col, row, width, height",
        shown,
        parse,
    ) {
        (options.window, data.part) = (window, None);
    }
    ui.add_enabled_ui(data.main_input_mut().is_some(), |ui| commands.button(ui, Command::Ask(Purpose::Wavelengths)));
}
