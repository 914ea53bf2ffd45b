//! The window. Panels read the shared [`Work`](work::Work) and queue [`Command`]s; nothing slow runs on its thread.

mod apply;
mod command;
mod dialogs;
mod figure;
mod files;
mod job;
mod panels;
mod platform;
mod preferences;
mod session;
mod state;
mod tabs;
mod text;
mod theme;
mod widgets;
mod work;

use command::{Command, Purpose};
use job::Job;
use preferences::Preferences;
use ringfuse_core::{Error, Result};
use session::Tab;
use state::App;
use std::path::PathBuf;

/// Opens the window on `files`, or on the sample, and returns when it is closed.
pub(crate) fn launch(files: Vec<PathBuf>) -> Result<()> {
    let has_display =
        ["DISPLAY", "WAYLAND_DISPLAY"].iter().any(|name| std::env::var_os(name).is_some_and(|value| !value.is_empty()));
    if cfg!(all(unix, not(target_os = "macos"))) && !has_display {
        return Err(Error::invalid(
            "there is no display to open the window on; see ringfuse --help for the subcommands",
        ));
    }
    let viewport = egui::ViewportBuilder::default()
        .with_app_id("ringfuse")
        .with_inner_size([1440.0, 860.0])
        .with_min_inner_size([960.0, 600.0])
        .with_icon(figure::icon());
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    let create = |creation: &eframe::CreationContext| {
        // Only now, so that a window that cannot be opened still has somewhere to say so.
        #[cfg(windows)]
        platform::close_own_console();
        let app = App::new(files, Preferences::load());
        app.install_theme(&creation.egui_ctx);
        Ok(Box::new(app) as Box<dyn eframe::App>)
    };
    eframe::run_native("ringfuse", options, Box::new(create))
        .map_err(|error| Error::invalid(format!("the window could not be opened: {error}")))
}

/// The window's contents, with nothing remembered from earlier starts or kept for later ones.
pub(crate) fn without_preferences(files: Vec<PathBuf>) -> impl FnMut(&mut egui::Ui) {
    let mut app = App::new(files, Preferences::default());
    move |ui| app.frame_without_eframe(ui)
}

impl App {
    fn take_input(&mut self, ctx: &egui::Context) {
        let paths: Vec<PathBuf> =
            ctx.input(|input| input.raw.dropped_files.iter().map(|file| file.path().to_owned()).collect());
        if !paths.is_empty() {
            self.commands.send(Command::UsePaths { purpose: Purpose::Open(None), paths, overwrite: false });
        }
        if ctx.input(|input| input.viewport().close_requested()) && !self.quitting {
            ctx.send_viewport_cmd(egui::ViewportCommand::CancelClose);
            self.commands.send(Command::Quit);
        }
        // Keys without Ctrl belong to whatever has the focus or is open.
        let busy = ctx.memory(|memory| memory.focused().is_some()) || egui::Popup::is_any_open(ctx);
        if self.tab == Tab::Learn && self.dialog.is_none() {
            self.tabs.learn.take_keys(ctx, busy);
        }
        // The Fuse tab's plain keys must not work on it unseen.
        let applies = |command: &Command| {
            let is_plain = command.describe().shortcut.is_some_and(|shortcut| !shortcut.modifiers.command);
            self.dialog.is_none()
                && (self.tab != Tab::Learn || !is_plain || matches!(command, Command::Help | Command::Stop))
        };
        for command in Command::with_shortcuts().into_iter().filter(applies) {
            let shortcut = command.describe().shortcut.filter(|shortcut| !busy || shortcut.modifiers.command);
            if shortcut.is_some_and(|shortcut| ctx.input_mut(|input| input.consume_shortcut(&shortcut))) {
                self.commands.send(command);
            }
        }
    }

    fn poll_tasks(&mut self) {
        for task in &mut self.tasks {
            match Job::poll(&mut task.job, |fraction| task.fraction = Some(fraction)) {
                Some(Ok(command)) => self.commands.send(command),
                Some(Err(error)) => {
                    self.after_saving = None;
                    self.work.report(&error);
                }
                None => {}
            }
        }
        self.tasks.retain(|task| task.job.is_some());
    }

    fn apply_commands(&mut self, ctx: &egui::Context) {
        for command in self.commands.take() {
            self.apply(ctx, command, false);
            ctx.request_repaint();
        }
    }

    fn update_title(&mut self, ctx: &egui::Context) {
        let data = self.work.form.main_input_mut().map(|input| input.path.clone());
        let name = self.session_path.as_ref().or(data.as_ref()).map(|path| ringfuse_io::file_name(path));
        let name = name
            .or(self.work.form.simulated.then(|| "Indian Pines".into()))
            .map_or(String::new(), |name| format!("{name} - "));
        let title = format!("{}{name}ringfuse", if self.work.unsaved { "* " } else { "" });
        if title != self.title {
            ctx.send_viewport_cmd(egui::ViewportCommand::Title(title.clone()));
            self.title = title;
        }
    }

    fn install_theme(&self, ctx: &egui::Context) {
        theme::install(ctx);
        ctx.set_theme(self.preferences.theme());
    }

    /// One frame, for tests and benchmarks. The first only installs the theme, whose fonts arrive with the next.
    fn frame_without_eframe(&mut self, ui: &mut egui::Ui) {
        if ui.ctx().cumulative_pass_nr() == 0 {
            return self.install_theme(ui.ctx());
        }
        self.advance(ui.ctx());
        self.show(ui);
    }

    fn advance(&mut self, ctx: &egui::Context) {
        self.take_input(ctx);
        self.poll_tasks();
        self.apply_commands(ctx);
        self.work.poll(ctx);
        self.tabs.poll(&mut self.work);
        self.update_title(ctx);
    }

    fn show(&mut self, ui: &mut egui::Ui) {
        panels::menu_bar(ui, self);
        panels::status_bar(ui, self);
        panels::error_banner(ui, &mut self.work.errors);
        let (form, settings, readout) =
            (self.work.form.clone(), self.work.settings.clone(), std::mem::take(&mut self.work.readout));
        let looks = (self.work.view, self.work.seen, self.work.cursor, self.work.mapped.is_some());
        self.tabs.ui(ui, self.tab, &mut self.work, &self.commands);
        dialogs::dialog(ui.ctx(), &mut self.dialog, &self.commands);
        panels::drop_hint(ui.ctx());
        // What the panels changed takes effect in the next frame, so there must be one.
        let looks_differ = looks != (self.work.view, self.work.seen, self.work.cursor, self.work.mapped.is_some());
        if looks_differ || form != self.work.form || settings != self.work.settings || readout != self.work.readout {
            ui.ctx().request_repaint();
        }
        self.apply_commands(ui.ctx());
    }
}

impl eframe::App for App {
    fn logic(&mut self, ctx: &egui::Context, _: &mut eframe::Frame) {
        self.advance(ctx);
    }

    fn ui(&mut self, ui: &mut egui::Ui, _: &mut eframe::Frame) {
        self.show(ui);
    }

    fn on_exit(&mut self, _: Option<&eframe::glow::Context>) {
        ringfuse_io::remove_partial_files();
    }
}

#[cfg(test)]
mod tests;
