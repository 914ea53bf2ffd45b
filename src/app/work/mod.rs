//! What the tabs share: the data, the solver's settings, the runs and the view.

mod camera;
mod command_line;
mod cursor;
mod form;
mod libraries;
mod loaded;
mod lone_cube;
mod opening;
mod rewind;
mod run;
mod runs;
mod saving;
mod sight;
mod view;

pub use camera::Camera;
pub use command_line::command_line;
pub use cursor::Coordinates;
pub use form::DataForm;
pub use libraries::{Libraries, LibraryKey, OpenLibrary, Resampled, Spectrum};
pub use loaded::{Loaded, Setup};
pub use opening::{Opened, Role};
pub use run::{Run, Version};
pub use runs::{RunList, Runs};
pub use saving::Saving;
pub use sight::{Seen, Sight};
pub use view::{Colours, Limits, View, is_photograph, opening_band, true_colours};

use super::figure::Picture;
use super::job::Job;
use super::text::message;
use ringfuse_core::cube::Raster;
use ringfuse_core::{Error, LoadProgress, Settings, updated};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Checks, scores and standard errors wait until no control has changed for this long.
const REST: Duration = Duration::from_millis(400);

/// Pictures from the Materials tab that the Fuse tab's panes show.
#[derive(Default)]
pub struct Guests {
    /// One that takes the place of a pane, with that pane's index.
    pub picture: Option<(usize, Arc<Picture>)>,
    /// One that lies over every pane. Its title says what it means.
    pub lit: Option<Arc<Picture>>,
}

#[derive(Default)]
pub struct Work {
    /// The data as the sidebar shows it, which `loaded` follows.
    pub form: DataForm,
    pub loaded: Option<Arc<Loaded>>,
    pub settings: Settings,
    /// Whether a change of any control starts a run.
    pub live: bool,
    pub runs: Runs,
    pub rewind: rewind::Rewind,
    pub view: View,
    /// What a pane last showed.
    pub seen: Option<Seen>,
    /// Pinned pixels as `[column, row]` of the whole MSI, so that they keep their place when the window changes.
    pub pins: Vec<[usize; 2]>,
    /// The last pixel that was pointed at, likewise.
    pub cursor: Option<[usize; 2]>,
    /// Whether the keys put it there, so that it shows until the pointer moves over a picture.
    pub cursor_is_held: bool,
    pub libraries: Libraries,
    /// The spectrum whose angle to each pixel is mapped.
    pub mapped: Option<Spectrum>,
    pub guests: Guests,
    /// Whether there is work that no saved session holds.
    pub unsaved: bool,
    /// Errors that the user has not yet dismissed.
    pub errors: Vec<String>,
    /// What the status bar says of the pixel under the pointer.
    pub readout: String,
    loading: Option<Job<Loaded, LoadProgress>>,
    /// The latest news of that job.
    load_progress: Option<LoadProgress>,
    /// The last setup that loading was started for, whether or not it worked.
    requested: Option<Setup>,
    /// The errors of loads that failed, which go once one works.
    load_errors: Vec<Error>,
    /// The settings that live mode has last seen.
    followed: Option<Settings>,
    /// When a control last changed, until the controls have rested.
    changed_at: Option<Instant>,
}

impl Work {
    pub fn report(&mut self, error: &Error) {
        let message = message(error);
        if !matches!(error, Error::Stopped) && !self.errors.contains(&message) {
            self.errors.push(message);
        }
    }

    pub fn is_loading(&self) -> bool {
        self.loading.is_some()
    }

    pub fn load_progress(&self) -> Option<LoadProgress> {
        self.load_progress.filter(|_| self.is_loading())
    }

    /// Ends the run, or the loading that it waits for. The sidebar keeps its data, which Run loads again.
    pub fn stop(&mut self) {
        if self.loading.take().is_some() {
            self.load_errors.push(Error::Stopped);
        }
        self.runs.stop();
    }

    /// The run on show, if it is of the data on show, at the moment that it is wound back to.
    pub fn shown(&self) -> Option<&Run> {
        self.shown_to_its_end().map(|run| self.rewind.of(run).unwrap_or(run))
    }

    pub fn shown_to_its_end(&self) -> Option<&Run> {
        self.runs.shown().filter(|run| self.loaded.as_ref().is_some_and(|loaded| loaded.setup == run.setup))
    }

    /// The sharp cube on show: a run's, or the one that is only looked at.
    pub fn cube(&self) -> Option<Arc<dyn Raster>> {
        let fused = self.shown().map(|run| run.fusion.fused.clone() as Arc<dyn Raster>);
        fused.or_else(|| self.loaded.as_ref()?.lone_cube())
    }

    /// Whether nothing runs and the controls have rested, so that there is time for checks.
    pub fn is_quiet(&self) -> bool {
        self.changed_at.is_none() && !self.is_loading() && self.runs.progress().is_none() && !self.runs.has_queue()
    }

    pub fn can_run(&self) -> bool {
        self.form.setup().is_some_and(|setup| !setup.viewing)
    }

    /// Shows a run, and goes back to its data settings if they were others.
    pub fn show_run(&mut self, id: u32) {
        self.runs.show(id);
        if let Some(run) = self.runs.shown() {
            self.form = DataForm::of(&run.setup);
            self.requested.take_if(|requested| *requested != run.setup);
            self.followed = Some(self.settings.clone());
        }
    }

    pub fn run(&mut self) {
        if self.load_errors.pop_if(|error| matches!(error, Error::Stopped)).is_some() {
            self.requested = None;
        }
        self.runs.start(self.settings.clone());
        (self.followed, self.unsaved) = (Some(self.settings.clone()), true);
    }

    /// Takes the workers' news, and starts whatever the controls now ask for.
    pub fn poll(&mut self, ctx: &egui::Context) {
        self.follow_form(ctx);
        if self.followed.as_ref().is_some_and(|followed| *followed != self.settings) {
            self.changed_at = Some(Instant::now());
            if self.live {
                self.run();
            }
        }
        self.changed_at.take_if(|changed_at| changed_at.elapsed() >= REST);
        self.changed_at.inspect(|changed_at| ctx.request_repaint_after(REST.saturating_sub(changed_at.elapsed())));
        self.followed = Some(self.settings.clone());
        if self.form.setup().is_some_and(|setup| setup.viewing) {
            self.runs.stop();
        }
        let ready = self.loaded.clone().filter(|loaded| self.loading.is_none() && !loaded.setup.viewing);
        let interest = self.loaded.as_ref().map(|loaded| self.interest(loaded)).unwrap_or_default();
        self.runs.look_at(interest.clone());
        for error in self.runs.poll(ctx, ready.as_ref(), self.changed_at.is_none()) {
            self.report(&error);
        }
        let shown = self.runs.shown().zip(self.loaded.as_deref()).filter(|(run, loaded)| run.setup == loaded.setup);
        if let Some(error) = self.rewind.poll(ctx, shown, interest) {
            self.report(&error);
        }
    }

    fn follow_form(&mut self, ctx: &egui::Context) {
        let wanted = self.form.setup();
        if wanted != self.requested && !ctx.input(|input| input.pointer.any_down()) {
            let current = self.loaded.clone();
            let changed = wanted.clone().filter(|wanted| current.as_ref().is_none_or(|loaded| loaded.setup != *wanted));
            changed.iter().for_each(|setup| self.runs.stop_unless_of(setup));
            self.loading = changed
                .map(|setup| Job::spawn(ctx, move |stop, send| Loaded::new(setup, current.as_deref(), stop, send)));
            (self.requested, self.load_progress) = (wanted, None);
        }
        match Job::poll(&mut self.loading, |progress| self.load_progress = Some(progress)) {
            Some(Ok(loaded)) => {
                let mended = std::mem::take(&mut self.load_errors);
                self.errors.retain(|error| mended.iter().all(|mended| message(mended) != *error));
                let bands = &loaded.scene.header().bands;
                // Without wavelengths false colour is a guess, so true colour is better if it is known.
                let known = true_colours(&loaded.scene);
                if self.view.band.is_none() && self.view.colours == Colours::False && known != Colours::True {
                    self.view.colours = known;
                }
                self.view.fit_to(bands);
                // A rectangle comes back cut to the scene.
                (self.form.part, self.requested) = (loaded.setup.part, Some(loaded.setup.clone()));
                self.form.contents = loaded.setup.contents.clone();
                if self.live && !self.runs.has_queue() && self.runs.shown().is_none_or(|run| run.setup != loaded.setup)
                {
                    self.runs.start(self.settings.clone());
                }
                self.loaded = Some(Arc::new(loaded));
            }
            Some(Err(error)) => {
                self.runs.stop();
                self.report(&error);
                self.load_errors.push(error);
            }
            None => {}
        }
    }

    /// Whether the sidebar names other data than the panes show, because it is incomplete or could not be loaded.
    pub fn form_is_ahead(&self) -> bool {
        !self.is_loading() && self.form.setup().as_ref() != self.loaded.as_ref().map(|loaded| &loaded.setup)
    }

    /// Goes on with the same images, which are loaded again if their files have changed.
    pub fn reload(&mut self, form: DataForm) {
        self.form = DataForm { contents: Vec::new(), ..form };
    }

    /// Starts over on other files. The libraries and the solver's settings stay, but for the rank, which does not carry over.
    pub fn replace_data(&mut self, form: DataForm) {
        let settings = updated!(Settings { rank: None, ..self.settings.clone() });
        *self =
            Self { form, settings, live: self.live, libraries: std::mem::take(&mut self.libraries), ..Self::default() };
    }
}
