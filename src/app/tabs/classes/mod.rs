//! The Classes tab: where the classes come from, their overlay, their spectra and their table.

mod controls;
mod drawing;
mod matches;
mod results;
mod source;

use crate::app::command::{Command, Commands};
use crate::app::figure::Picture;
use crate::app::job::Derived;
use crate::app::session::Tab;
use crate::app::session::classes::{Origin, Run, State};
use crate::app::tabs::display::Display;
use crate::app::tabs::library_list;
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::widgets;
use crate::app::widgets::gallery::Gallery;
use crate::app::widgets::{chart, form, pending, placeholder, split, within};
use crate::app::work::{LibraryKey, Loaded, Setup, Sight, Spectrum, Work};
use drawing::Pen;
use matches::Matches;
use ringfuse_core::{ClassStatistics, Result};
use ringfuse_io::{Input, PlacedClasses};
use std::sync::Arc;

pub use results::overlay;
pub use source::Source;

/// The classes on the scene's grid, and their statistics once there is a run.
pub struct Found {
    key: Key,
    placed: PlacedClasses,
    pub statistics: Vec<ClassStatistics>,
}

#[derive(Clone, PartialEq)]
pub struct Key {
    setup: Setup,
    source: Source,
    run: Option<(u32, u64)>,
}

/// The classes, how they are shown, which are hidden, whether they lie over the MSI, and what is drawn of them.
type OverlayKey = (Key, Look, f32, Vec<String>, bool, Sight);

#[derive(Default)]
pub struct ClassesTab {
    pub state: State,
    pub found: Derived<Key, Found>,
    /// The classes without their statistics, which in a large scene are slow to come.
    unmeasured: Derived<Key, Found>,
    pub overlay: Derived<OverlayKey, [Arc<Picture>; 1]>,
    closeup: Derived<OverlayKey, [Arc<Picture>; 1]>,
    matches: Derived<(Key, LibraryKey), Matches>,
    display: Display,
    pen: Pen,
}

/// The run on show, unless tiles are still coming in.
fn settled(work: &Work) -> Option<&crate::app::work::Run> {
    work.shown().filter(|run| run.fusion.tiles().is_empty() || !work.runs.is_active(run.id))
}

impl ClassesTab {
    pub fn use_map(&mut self, input: Input) {
        (self.state.origin, self.state.map) = (Some(Origin::Map), Some(input));
        // The file may be the same one, changed.
        self.unmeasured = Derived::default();
        (self.state.hidden, self.found, self.overlay, self.closeup, self.matches) = Default::default();
    }

    /// The files that the classes were read from.
    pub fn files(&self) -> Vec<std::path::PathBuf> {
        self.found.value().map(|found| found.placed.files.clone()).unwrap_or_default()
    }

    fn has_map(&self, loaded: &Loaded) -> bool {
        self.state.map.is_some() || loaded.setup.recipe.is_sample()
    }

    fn origin(&self, loaded: &Loaded) -> Origin {
        self.state.origin.unwrap_or(if self.has_map(loaded) { Origin::Map } else { Origin::Clusters })
    }

    /// Where the classes in use come from.
    pub fn source(&self, loaded: &Loaded) -> Source {
        Source::of(&self.state, self.origin(loaded), self.has_map(loaded))
    }

    /// Adds a drawn class of these pixels, makes the drawn classes those in use, and gives its name.
    pub fn add_pixels(&mut self, pixels: Vec<Run>) -> String {
        (self.state.origin, self.state.hidden) = (Some(Origin::Drawn), Vec::new());
        self.pen.add_class(&mut self.state.drawn);
        let added = self.state.drawn.last_mut().expect("it was just added");
        added.pixels = pixels;
        added.class.name.clone()
    }

    pub fn ui(&mut self, ui: &mut egui::Ui, work: &mut Work, loaded: &Arc<Loaded>, commands: &Commands) {
        let (before, origin, source) = (self.state.clone(), self.origin(loaded), self.source(loaded));
        let key = Key { setup: loaded.setup.clone(), source, run: settled(work).map(|run| run.version()) };
        let (shared, fused) = (loaded.clone(), work.cube().filter(|_| loaded.setup.viewing || key.run.is_some()));
        let unmeasured = (loaded.is_large() && !loaded.setup.viewing).then(|| {
            let shared = loaded.clone();
            self.unmeasured.get(ui.ctx(), Key { run: None, ..key.clone() }, move |key, stop| {
                Ok(Found { key: key.clone(), placed: key.source.labels(&shared, None, stop)?, statistics: Vec::new() })
            })
        });
        let found = self.found.get(ui.ctx(), key.clone(), move |key, stop| {
            let placed = key.source.labels(&shared, fused.as_deref(), stop)?;
            let mut statistics = fused
                .map(|fused| shared.scene.statistics_of(&*fused, &placed.labels, stop))
                .transpose()?
                .unwrap_or_default();
            if shared.setup.viewing {
                statistics.iter_mut().for_each(|class| (class.is_lone, class.pure) = (true, None));
            }
            Ok(Found { key: key.clone(), placed, statistics })
        });
        let is_behind = self.found.error().is_none() && found.as_ref().is_none_or(|found| found.key != key);
        let stand_in = unmeasured.flatten().filter(|_| is_behind);
        let found = stand_in.or(found).filter(|found| found.key.setup == loaded.setup);
        let library = work.libraries.on(ui.ctx(), loaded);
        let matches = found.clone().zip(library.clone()).and_then(|(found, library)| {
            self.matches
                .get(ui.ctx(), (found.key.clone(), library.key.clone()), move |_, _| Ok(Matches::new(found, library)))
        });
        // The matches lag a little, and their classes are the ones to show with them.
        let matches = matches.filter(|matches| matches.found.key.setup == loaded.setup);
        let found = matches.as_ref().map(|matches| matches.found.clone()).or(found);

        let footer =
            |ui: &mut egui::Ui, tab: &mut Self| tab.export_buttons(ui, origin, found.as_deref(), loaded, commands);
        widgets::sidebar(ui, self, footer, |ui, tab| {
            tab.source_controls(ui, origin, found.as_deref(), loaded, commands);
            tab.view_controls(ui, loaded);
            form::heading(ui, "Spectral libraries");
            library_list::ui(ui, &mut work.libraries, library.as_deref(), commands);
            if let Some(matches) = matches.as_ref().filter(|matches| !matches.found.statistics.is_empty()) {
                matches.ui(ui, &mut tab.state.choices, &tab.state.hidden);
            }
        });
        egui::CentralPanel::default().show(ui, |ui| {
            let Some(found) = found else { return pending(ui, self.found.error()) };
            if let Some(shortfall) = settled(work).and_then(|run| run.shortfall()) {
                form::warning(ui, format!("The run is not whole ({shortfall}), so these figures are of a part of the scene."));
            }
            let area = ui.available_rect_before_wrap();
            // Without a reference the table has a column more.
            let least: f32 = if loaded.scene.aligned.reference.is_some() { 420.0 } else { 500.0 };
            let (left, right) = split(area, 0, (0.42 * area.width()).max(least.min(0.6 * area.width())));
            let (image, table) = split(left, 1, (left.width() + 45.0).min(0.64 * area.height()));
            within(ui, "image", image, |ui| self.image(ui, work, loaded, &found, origin, commands));
            if found.statistics.is_empty() {
                let hint = match origin {
                    _ if work.shown().is_some() && settled(work).is_none() => "The classes' spectra follow once the run has fused its tiles.",
                    _ if work.cube().is_none() => "Run a fusion in the Fuse tab to see the classes' spectra.",
                    _ if is_behind && loaded.is_large() => "Working out the classes' spectra over the whole scene…",
                    Origin::Drawn => "Drag a rectangle on the image, or click the corners of a polygon and then its first corner again.",
                    _ => "Open a file of classes, or let k-means find the classes.",
                };
                return within(ui, "spectra", right, |ui| placeholder(ui, hint));
            }
            if let Some(class) = within(ui, "table", table, |ui| results::table(ui, &found.statistics, &mut self.state, loaded)) {
                work.mapped = Some(Spectrum { name: format!("the mean of {}", class.class.name), factor: 1.0, values: class.fused.mean.clone().into() });
                commands.send(Command::ShowTab(Tab::Fuse));
            }
            let figure = results::chart(loaded, &found.statistics, matches.as_deref(), &self.state);
            within(ui, "spectra", right, |ui| chart::show(ui, &figure, commands));
        });
        if before != self.state {
            work.unsaved |= before.drawn != self.state.drawn || before.colours != self.state.colours;
            ui.ctx().request_repaint();
        }
    }

    fn image(
        &mut self,
        ui: &mut egui::Ui,
        work: &mut Work,
        loaded: &Arc<Loaded>,
        found: &Arc<Found>,
        origin: Origin,
        commands: &Commands,
    ) {
        ui.horizontal_wrapped(|ui| {
            if !loaded.setup.viewing {
                let bases = [
                    (false, "On fused", "Lay the classes over the run on show"),
                    (true, "On MSI", "Lay the classes over the sharp image"),
                ];
                form::choice(ui, &mut self.state.over_msi, &bases);
            }
            self.display.ui(ui, &mut work.view, loaded);
        });
        let (look, state) = (Look::of(&work.view), &self.state);
        let picture_at = |made: &mut Derived<OverlayKey, [Arc<Picture>; 1]>, sight: Sight| {
            let key = (found.key.clone(), look, state.opacity, state.hidden.clone(), state.over_msi, sight);
            let (ctx, shared, classes) = (ui.ctx().clone(), loaded.clone(), found.clone());
            let cube =
                work.cube().filter(|_| settled(work).is_some_and(|run| run.fusion.is_whole()) || loaded.setup.viewing);
            let title = work.shown().map_or("the cube".into(), |run| format!("run {}", run.name()));
            made.get(ui.ctx(), key, move |(_, look, opacity, hidden, over_msi, sight), _| -> Result<_> {
                let studio = Studio::new(&ctx, &shared.scene, *look)?.at(*sight);
                let cube = cube.filter(|_| !over_msi || shared.setup.viewing);
                let base = cube.map_or_else(|| studio.msi(), |cube| studio.sharp(&title, &*cube))?;
                let labels = studio.labels(&classes.placed.labels);
                Ok([Arc::new(studio.placed(results::overlay(&ctx, &base, &labels, *opacity, hidden)))])
            })
        };
        let picture = picture_at(&mut self.overlay, Sight::overview(loaded.scene.header().whole()));
        let Some(mut picture) = picture.map(Arc::unwrap_or_clone) else { return pending(ui, self.overlay.error()) };
        match work.closeup(loaded) {
            Some(sight) => {
                Arc::make_mut(&mut picture[0]).closeup =
                    picture_at(&mut self.closeup, sight).map(|made| made[0].clone())
            }
            None => self.closeup = Derived::default(),
        }
        let gallery =
            Gallery { drag_pans: origin != Origin::Drawn, bars: false, ..Gallery::new(&picture[..], &loaded.scene) };
        let shown = gallery.show(ui, &mut work.view.camera, commands);
        work.seen = shown.panes[0].seen();
        let class_at = |[col, row]: [usize; 2]| {
            found.placed.labels.classes.get(usize::from(found.placed.labels.map[[row, col]]).checked_sub(1)?)
        };
        if let Some((pixel, _)) = shown.hovered {
            let [col, row] = loaded.msi_pixel(pixel);
            work.cursor = Some([col, row]);
            work.readout =
                format!("column {col}, row {row}     {}", class_at(pixel).map_or("no class", |class| &class.name));
        }
        if origin == Origin::Drawn {
            self.pen.draw(ui, &shown.panes[0], loaded, &mut self.state.drawn);
        } else if let Some(class) = shown.clicked.and_then(class_at) {
            results::single_out(&class.name, &found.statistics, &mut self.state.hidden);
        }
    }
}
