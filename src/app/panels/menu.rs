//! The menus and the row of tabs.

use crate::app::command::{Command, Purpose};
use crate::app::session::Tab;
use crate::app::state::App;
use crate::app::work::Role;
use egui::{RichText, Ui};
use ringfuse_core::run::Layer;
use ringfuse_io::file_name;

pub fn menu_bar(ui: &mut Ui, app: &mut App) {
    egui::Panel::top("menu").show(ui, |ui| {
        ui.add_space(2.0);
        egui::MenuBar::new().ui(ui, |ui| {
            ui.spacing_mut().button_padding = egui::vec2(8.0, 3.0);
            ui.menu_button("File", |ui| file_menu(ui, app));
            ui.menu_button("View", |ui| view_menu(ui, app));
            app.commands.button(ui, Command::Help);
            ui.add_space((crate::app::theme::SIDEBAR_WIDTH + 8.0 - ui.cursor().left()).max(0.0));
            ui.spacing_mut().button_padding = egui::vec2(16.0, 3.0);
            for tab in Tab::ALL {
                let label = RichText::new(Command::ShowTab(tab).describe().label).size(15.0);
                app.commands.styled_button(
                    ui,
                    egui::Button::new(label).selected(app.tab == tab),
                    Command::ShowTab(tab),
                );
            }
        });
        ui.add_space(2.0);
    });
}

fn file_menu(ui: &mut Ui, app: &App) {
    let (commands, loaded, run) = (&app.commands, app.work.loaded.is_some(), app.work.shown());
    for command in [
        Command::Ask(Purpose::Open(None)),
        Command::Type(Purpose::Open(None)),
        Command::Ask(Purpose::OpenFolder),
        Command::Ask(Purpose::Open(Some(Role::ClassMap))),
        Command::Ask(Purpose::Open(Some(Role::Library))),
        Command::OpenSample,
    ] {
        commands.menu_entry(ui, true, command);
    }
    ui.add_enabled_ui(!app.preferences.recent.is_empty(), |ui| {
        ui.menu_button("Open recent", |ui| {
            for paths in &app.preferences.recent {
                let list = |text: fn(&std::path::Path) -> String, between: &str| {
                    paths.iter().map(|path| text(path)).collect::<Vec<_>>().join(between)
                };
                if ui
                    .button(list(file_name, " + "))
                    .on_hover_text(list(|path| path.display().to_string(), "\n"))
                    .clicked()
                {
                    commands.send(Command::UsePaths {
                        purpose: Purpose::Open(None),
                        paths: paths.clone(),
                        overwrite: false,
                    });
                }
            }
        })
    });
    ui.separator();
    commands.menu_entry(ui, loaded, Command::SaveSession);
    commands.menu_entry(ui, loaded, Command::Ask(Purpose::SaveSession));
    ui.separator();
    commands.menu_entry(ui, run.is_some(), Command::SetUpSaving(None));
    commands.menu_entry(ui, run.is_some_and(|run| run.settings.method.is_ring()), Command::Ask(Purpose::SaveRing));
    for layer in [Layer::Uncertainty, Layer::Quality] {
        commands.menu_entry(ui, run.is_some(), Command::SetUpSaving(Some(layer)));
    }
    commands.menu_entry(ui, run.is_some(), Command::CopyCommandLine);
    ui.separator();
    commands.menu_entry(ui, true, Command::Quit);
}

fn view_menu(ui: &mut Ui, app: &mut App) {
    for command in [
        Command::AskPosition,
        Command::ZoomIn,
        Command::ZoomOut,
        Command::ZoomToWhole,
        Command::TogglePin,
        Command::ClearPins,
    ] {
        app.commands.menu_entry(ui, app.work.loaded.is_some(), command);
    }
    ui.separator();
    let is_pair = app.work.form.pair().is_some();
    app.commands.menu_entry(ui, is_pair && app.work.loaded.is_some(), Command::ShowAlignment);
    app.commands.menu_entry(ui, is_pair, Command::EditTiePoints);
    ui.separator();
    let preferences = &mut app.preferences;
    let mut changed = false;
    for (dark, label) in [(None, "System theme"), (Some(false), "Light theme"), (Some(true), "Dark theme")] {
        changed |= ui.radio_value(&mut preferences.dark, dark, label).on_hover_text("The window's colours").changed();
    }
    ui.separator();
    egui::gui_zoom::zoom_menu_buttons(ui);
    ui.separator();
    changed |= ui
        .checkbox(&mut preferences.system_dialogs, "System file dialogs")
        .on_hover_text("Turn this off to type paths in the window")
        .changed();
    if changed {
        ui.ctx().set_theme(preferences.theme());
        preferences.save();
    }
}
