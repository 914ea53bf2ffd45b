//! The window. Panels read the shared [`Work`] and queue [`Command`]s; nothing slow runs on its thread.

mod apply;
mod command;
mod figure;
mod files;
mod job;
mod panels;
mod preferences;
mod session;
mod tabs;
mod theme;
mod widgets;
mod work;

use crate::methods::SHARPEN;
use crate::{Error, Method, Rank, Result, Settings};
use command::{Command, Commands, Purpose, Tab};
use job::Job;
use preferences::Preferences;
use std::path::PathBuf;
use work::{DataForm, Work};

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
        let app = App::new(files, Preferences::load());
        app.install_theme(&creation.egui_ctx);
        Ok(Box::new(app) as Box<dyn eframe::App>)
    };
    eframe::run_native("ringfuse", options, Box::new(create))
        .map_err(|error| Error::invalid(format!("the window could not be opened: {error}")))
}

/// Whether files can be dropped on the window. winit has no drag and drop on Wayland, which it prefers to X11.
fn takes_drops() -> bool {
    static TAKES_DROPS: std::sync::LazyLock<bool> =
        std::sync::LazyLock::new(|| !is_wayland(|name| std::env::var_os(name)));
    *TAKES_DROPS
}

fn is_wayland(variable: impl Fn(&str) -> Option<std::ffi::OsString>) -> bool {
    let is_set = |name| variable(name).is_some_and(|value| !value.is_empty());
    cfg!(all(unix, not(target_os = "macos"))) && ["WAYLAND_DISPLAY", "WAYLAND_SOCKET"].into_iter().any(is_set)
}

/// The window's contents, with nothing remembered from earlier starts or kept for later ones.
pub(crate) fn without_preferences(files: Vec<PathBuf>) -> impl FnMut(&mut egui::Ui) {
    let mut app = App::new(files, Preferences::default());
    move |ui| app.frame_without_eframe(ui)
}

/// File work in the background, which ends in a command.
struct Task {
    label: &'static str,
    fraction: Option<f32>,
    started: std::time::Instant,
    job: Option<Job<Command, f32>>,
}

struct App {
    work: Work,
    tab: Tab,
    tabs: tabs::Tabs,
    commands: Commands,
    tasks: Vec<Task>,
    dialog: Option<panels::Dialog>,
    /// The latest good news, for the status bar.
    notice: String,
    session_path: Option<PathBuf>,
    /// What to do once the session has been saved.
    after_saving: Option<Command>,
    preferences: Preferences,
    title: String,
    quitting: bool,
}

impl App {
    fn new(files: Vec<PathBuf>, preferences: Preferences) -> Self {
        let commands = Commands::default();
        commands.send(match files.is_empty() {
            true => Command::OpenSample,
            false => Command::UsePaths { purpose: Purpose::Open(None), paths: files, overwrite: false },
        });
        let (work, tab, tabs, tasks, notice, title) = Default::default();
        Self {
            work,
            tab,
            tabs,
            commands,
            tasks,
            dialog: None,
            notice,
            session_path: None,
            after_saving: None,
            preferences,
            title,
            quitting: false,
        }
    }

    /// Drops all results and starts on other images. The first thing shown is a result, not a form.
    fn start_over(&mut self, form: DataForm) {
        let sample = form.simulated && form.reference.is_none();
        self.work.replace_data(form);
        self.work.live_awaits_data = true;
        if sample {
            self.work.settings = Settings::default();
            // At a fixed rank, since choosing one would keep the first picture waiting, and from the interpolated HSI,
            // so that the ring is seen to do all of the work.
            self.work.runs.enqueue(Settings {
                rank: Some(Rank::new(3, 150, 3)),
                parameters: [(SHARPEN.name.into(), 0.0)].into(),
                ..Settings::new(Method::NCTRF)
            });
        }
        self.work.runs.enqueue(self.work.settings.clone());
        (self.tabs, self.session_path) = Default::default();
    }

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
        let name = self.session_path.as_ref().or(data.as_ref()).map(|path| files::file_name(path));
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
        let looks = (self.work.view, self.work.cursor, self.work.mapped.is_some());
        let live = self.work.live;
        self.tabs.ui(ui, self.tab, &mut self.work, &self.commands);
        self.work.live_is_chosen |= live != self.work.live;
        panels::dialog(ui.ctx(), &mut self.dialog, &self.commands);
        panels::drop_hint(ui.ctx());
        // What the panels changed takes effect in the next frame, so there must be one.
        let looks_differ = looks != (self.work.view, self.work.cursor, self.work.mapped.is_some());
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
        crate::io::remove_partial_files();
    }
}

#[cfg(test)]
mod tests;
