//! All that the window holds, and its way into and out of a session.

use super::command::{Command, Commands, Purpose};
use super::dialogs::Dialog;
use super::job::Job;
use super::preferences::Preferences;
use super::session::{Session, Tab};
use super::tabs::Tabs;
use super::work::{DataForm, Loaded, Runs, Work};
use ringfuse_core::Error;
use std::path::PathBuf;

/// File work in the background, which ends in a command.
pub struct Task {
    pub label: &'static str,
    pub fraction: Option<f32>,
    pub started: std::time::Instant,
    pub job: Option<Job<Command, f32>>,
}

pub struct App {
    pub work: Work,
    pub tab: Tab,
    pub tabs: Tabs,
    pub commands: Commands,
    pub tasks: Vec<Task>,
    pub dialog: Option<Dialog>,
    /// The latest good news, for the status bar.
    pub notice: String,
    pub session_path: Option<PathBuf>,
    /// What to do once the session has been saved.
    pub after_saving: Option<Command>,
    pub preferences: Preferences,
    pub title: String,
    pub quitting: bool,
}

impl App {
    pub fn new(files: Vec<PathBuf>, preferences: Preferences) -> Self {
        let commands = Commands::default();
        commands.send(match files.is_empty() {
            true => Command::OpenSample,
            false => Command::UsePaths { purpose: Purpose::Open(None), paths: files, overwrite: false },
        });
        let (mut work, tab, tabs, tasks, notice, title): (Work, _, _, _, _, _) = Default::default();
        work.live = true;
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

    pub fn session(&self, loaded: &Loaded) -> Session {
        let work = &self.work;
        Session {
            setup: loaded.setup.clone(),
            settings: work.settings.clone(),
            live: work.live,
            pins: work.pins.clone(),
            view: work.view,
            tab: self.tab,
            tabs: self.tabs.states(),
            runs: work.runs.list.clone(),
            libraries: work.libraries.open.clone(),
            mapped: work.mapped.clone(),
            replaced: Vec::new(),
            path: PathBuf::new(),
            changed: false,
        }
    }

    pub fn restore(&mut self, session: Session) {
        let Session { setup, settings, live, pins, view, tab, tabs, runs, libraries, mapped, path, changed, replaced } =
            session;
        self.work.replace_data(DataForm::of(&setup));
        let work = &mut self.work;
        (work.settings, work.live, work.pins, work.view, work.runs, work.unsaved) =
            (settings, live, pins, view, Runs::restored(runs), changed);
        (work.libraries.open, work.mapped) = (libraries, mapped);
        for input in replaced {
            work.report(&Error::file(
                input,
                "does not hold what it did when the session's results were made, so they are stale; run them again",
            ));
        }
        (self.tab, self.tabs) = (tab, tabs.into());
        self.preferences.remember(vec![path.clone()]);
        self.session_path = Some(path);
    }
}
