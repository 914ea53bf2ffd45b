//! Results that take a while, and that are made from one another.

use crate::app::command::{Command, Commands};
use crate::app::job::Job;
use crate::app::text::sentence;
use crate::app::widgets::placeholder;
use egui::{RichText, Ui};
use ringfuse_core::materials::Effort;
use ringfuse_core::{Error, Result};
use std::cell::Cell;
use std::sync::Arc;

/// Shared data that equal only themselves, so that one result can be part of the key of the next.
pub struct Same<T: ?Sized>(pub Arc<T>);

impl<T: ?Sized> Clone for Same<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T: ?Sized> PartialEq for Same<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T: ?Sized> std::ops::Deref for Same<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// Why a result is not there.
#[derive(Clone)]
pub enum Wait {
    /// The share that is done.
    Working(f32),
    Stopped,
    /// What the user must do first.
    Hint(&'static str),
    Failed(Error),
}

pub type Stage<V> = Result<Same<V>, Wait>;

/// What all of a tab's slow results share during one frame.
pub struct Pace {
    pub ctx: egui::Context,
    /// Whether the user has stopped the work.
    pub is_stopped: bool,
    /// Set by any result that is still being worked out.
    pub is_busy: Cell<bool>,
}

/// A value that follows from a key. Unlike a `Derived`, it reports progress, gives up work on a key that has changed,
/// and never shows the value of an earlier one: figures must be of what the controls say.
pub struct Slow<K, V> {
    key: Option<K>,
    job: Option<Job<V, f32>>,
    stage: Stage<V>,
}

impl<K, V> Default for Slow<K, V> {
    fn default() -> Self {
        Self { key: None, job: None, stage: Err(Wait::Stopped) }
    }
}

impl<K: PartialEq + Clone + Send + 'static, V: Send + 'static> Slow<K, V> {
    /// `make` must depend on nothing that the key does not cover.
    pub fn get(
        &mut self,
        pace: &Pace,
        key: K,
        make: impl FnOnce(K, &Effort) -> Result<V> + Send + 'static,
    ) -> Stage<V> {
        if self.key.as_ref() != Some(&key) || (pace.is_stopped && self.job.is_some()) {
            *self = Self::default();
        }
        if self.key.is_none() && !pace.is_stopped {
            (self.key, self.stage) = (Some(key.clone()), Err(Wait::Working(0.0)));
            self.job = Some(Job::spawn(&pace.ctx, move |stop, send| make(key, &Effort::new(stop, send))));
        }
        if let Some(outcome) = Job::poll(&mut self.job, |share| self.stage = Err(Wait::Working(share))) {
            self.stage = outcome.map(|value| Same(Arc::new(value))).map_err(Wait::Failed);
            // Whatever asked for it earlier in this frame was told to wait.
            pace.ctx.request_repaint();
        }
        pace.is_busy.set(pace.is_busy.get() || self.job.is_some());
        self.stage.clone()
    }
}

impl Wait {
    /// For under a picture.
    pub fn caption(&self) -> String {
        match self {
            Self::Working(_) => "working…".into(),
            Self::Stopped => "stopped".into(),
            Self::Hint(hint) => (*hint).into(),
            Self::Failed(error) => error.to_string(),
        }
    }

    /// Fills the room that is left.
    pub fn show(&self, ui: &mut Ui, commands: &Commands) {
        if let Self::Hint(hint) = self {
            return placeholder(ui, hint);
        }
        let frame = egui::Frame::new().fill(ui.visuals().faint_bg_color).corner_radius(6).inner_margin(16);
        frame.show(ui, |ui| {
            ui.set_min_size(ui.available_size());
            ui.add_space(0.4 * ui.available_height());
            ui.vertical_centered(|ui| match self {
                Self::Working(share) => {
                    ui.add(egui::ProgressBar::new(*share).desired_width(220.0).text("Working…").corner_radius(4));
                    commands.button(ui, Command::Stop);
                }
                Self::Stopped => {
                    ui.label(RichText::new("Stopped.").weak());
                    let button = ui.button("Go on").on_hover_text("Work out what was stopped");
                    button.clicked().then(|| commands.send(Command::Run));
                }
                _ => drop(ui.colored_label(ui.visuals().error_fg_color, sentence(&self.caption()) + ".")),
            });
        });
    }
}
