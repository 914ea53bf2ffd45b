//! The Learn tab: short lessons on live data, each a paragraph, a picture and one control, in large type.

mod coupling;
mod guide;
mod iterations;
mod lambda;
mod local;
mod overfitting;
mod registration;
mod ring;
mod sensors;
mod signatures;
mod trace;
mod verdict;

use crate::app::command::Commands;
use crate::app::figure::{Picture, Placement};
use crate::app::job::Derived;
use crate::app::session::learn::{LESSONS, State};
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::widgets::gallery::{Gallery, Shown};
use crate::app::widgets::{grouped, pending, split, within};
use crate::app::work::{Camera, Colours, DataForm, Loaded, Setup, Work, opening_band};
use egui::{FontId, Key, RichText, TextStyle, Ui};
use ringfuse_core::cube::Raster;
use ringfuse_core::run::Request;
use ringfuse_core::run::course::{Moment, Point};
use ringfuse_core::{Fusion, Method, Rank, Result, Scene, Settings, Stop, updated};
use std::sync::Arc;

const TITLES: [(&str, &str); LESSONS] = [
    ("Sensors", "What each sensor loses"),
    ("The ring", "Three small cores stand for the whole cube"),
    ("One pixel", "One value is the trace of three matrices"),
    ("Iterations", "One core at a time, round and round"),
    ("Overfitting", "A better fit is not a better cube"),
    ("λ", "λ lowers the spectral rank"),
    ("Two classes", "Does the ring find each class's signatures?"),
    ("Coupling", "Each image fixes its own part of the ring"),
    ("The guide", "A first estimate that knows about edges"),
    ("Registration", "The two images must show the same ground"),
    ("Local rings", "Each place gets the rank that it needs"),
];
/// Lessons work on at most this many pixels a side, so that their controls answer at once.
const LARGEST_SIDE: usize = 160;
/// What an arrow key multiplies a control by, if its slider is logarithmic.
const KEY_FACTOR: f64 = 2.0;

/// What the lessons work on: the data on show if it has a reference, and otherwise the sample.
pub struct Stage {
    setup: Setup,
    scene: Arc<Scene>,
    truth: Arc<dyn Raster>,
}

/// A run, point by point.
struct Film {
    points: Vec<Point>,
    frames: Vec<Vec<Arc<Picture>>>,
}

/// What a lesson is given.
struct Lesson<'a> {
    stage: Arc<Stage>,
    state: &'a mut State,
    camera: &'a mut Camera,
    /// The pixel that the pointer was last over.
    pixel: &'a mut Option<[usize; 2]>,
    commands: &'a Commands,
    /// For the paragraph and the control, and for the picture.
    areas: (egui::Rect, egui::Rect),
    /// How many steps the arrow keys ask the control to move by.
    nudge: isize,
}

#[derive(Default)]
pub struct LearnTab {
    pub state: State,
    stage: Derived<Setup, Stage>,
    camera: Camera,
    pixel: Option<[usize; 2]>,
    sensors: sensors::Sensors,
    ring: ring::RingLesson,
    trace: trace::Trace,
    iterations: iterations::Iterations,
    overfitting: overfitting::Overfitting,
    lambda: lambda::Lambda,
    signatures: signatures::Signatures,
    coupling: coupling::Coupling,
    guide: guide::GuideLesson,
    registration: registration::RegistrationLesson,
    local: local::LocalLesson,
    nudge: isize,
}

impl LearnTab {
    /// Page Up and Page Down turn the lessons. The arrows move the control, unless something else is `busy` with them.
    pub fn take_keys(&mut self, ctx: &egui::Context, busy: bool) {
        let presses = |key| ctx.input_mut(|input| input.count_and_consume_key(egui::Modifiers::NONE, key)) as isize;
        let turn = presses(Key::PageDown) - presses(Key::PageUp);
        self.state.lesson = self.state.lesson.saturating_add_signed(turn).min(TITLES.len() - 1);
        if !busy {
            self.nudge =
                presses(Key::ArrowRight) + presses(Key::ArrowUp) - presses(Key::ArrowLeft) - presses(Key::ArrowDown);
        }
    }

    pub fn ui(&mut self, ui: &mut Ui, work: &mut Work, commands: &Commands) {
        let own = work.loaded.clone().filter(|loaded| loaded.scene.aligned.reference.is_some());
        let Some(setup) = own.as_ref().map(|loaded| loaded.setup.clone()).or(DataForm::sample().setup()) else {
            return;
        };
        let borrowed = own.is_none();
        let stage = self.stage.get(ui.ctx(), setup, move |setup, stop| Stage::new(setup, own, stop));
        let before = self.state.clone();
        egui::CentralPanel::default().frame(egui::Frame::central_panel(ui.style()).inner_margin(16)).show(ui, |ui| {
            enlarge(ui);
            ui.horizontal_wrapped(|ui| {
                ui.spacing_mut().button_padding.x *= 0.6;
                ui.spacing_mut().item_spacing.x *= 0.5;
                for (index, (name, title)) in TITLES.iter().enumerate() {
                    if ui
                        .add(egui::Button::new(format!("{}  {name}", index + 1)).selected(self.state.lesson == index))
                        .on_hover_text(format!("{title} (Page Up and Page Down turn the lessons)"))
                        .clicked()
                    {
                        self.state.lesson = index;
                    }
                }
                borrowed.then(|| {
                    ui.label(RichText::new("on the sample").small().weak())
                        .on_hover_text("The lessons need a reference, and the data on show has none")
                });
            });
            ui.add_space(6.0);
            let Some(stage) = stage else { return pending(ui, self.stage.error()) };
            let area = ui.available_rect_before_wrap();
            let (text, picture) = split(area, 0, 0.31 * area.width());
            let areas = (text.with_max_x(text.right() - 8.0), picture);
            self.state.band =
                self.state.band.filter(|&band| band < stage.scene.header().bands.len()).or(Some(stage.opening_band()));
            self.pixel = self.pixel.filter(|&[col, row]| col < stage.scene.width() && row < stage.scene.height());
            let lesson = &mut Lesson {
                stage,
                state: &mut self.state,
                camera: &mut self.camera,
                pixel: &mut self.pixel,
                commands,
                areas,
                nudge: std::mem::take(&mut self.nudge),
            };
            match lesson.state.lesson {
                0 => self.sensors.ui(ui, lesson),
                1 => self.ring.ui(ui, lesson),
                2 => self.trace.ui(ui, lesson),
                3 => self.iterations.ui(ui, lesson),
                4 => self.overfitting.ui(ui, lesson),
                5 => self.lambda.ui(ui, lesson),
                6 => self.signatures.ui(ui, lesson),
                7 => self.coupling.ui(ui, lesson),
                8 => self.guide.ui(ui, lesson),
                9 => self.registration.ui(ui, lesson),
                _ => self.local.ui(ui, lesson),
            }
        });
        if before != self.state {
            ui.ctx().request_repaint();
        }
    }
}

/// Type that grows with the window, to be read from the back of a room.
fn enlarge(ui: &mut Ui) {
    let scale = (ui.available_size() / egui::vec2(1248.0, 630.0)).min_elem().clamp(0.8, 2.5);
    let style = ui.style_mut();
    for (text, size) in
        [(TextStyle::Body, 18.0), (TextStyle::Button, 17.0), (TextStyle::Small, 14.0), (TextStyle::Heading, 24.0)]
    {
        style.text_styles.insert(text, FontId::proportional(size * scale));
    }
    style.spacing.interact_size = egui::vec2(64.0, 26.0) * scale;
    style.spacing.button_padding = egui::vec2(11.0, 4.0) * scale;
    style.spacing.item_spacing = egui::vec2(8.0, 6.0) * scale;
}

impl Stage {
    fn new(setup: &Setup, loaded: Option<Arc<Loaded>>, stop: &Stop) -> Result<Self> {
        let whole =
            loaded.map_or_else(|| setup.recipe.load(stop, &|_| ()).map(Arc::new), |loaded| Ok(loaded.scene.clone()))?;
        let window = whole.middle(LARGEST_SIDE);
        let scene = if window == whole.header().whole() { whole } else { Arc::new(whole.part(window)?) };
        let truth = scene.aligned.reference.clone().expect("only data with a reference is used");
        Ok(Self { setup: setup.clone(), scene, truth })
    }

    fn opening_band(&self) -> usize {
        opening_band(&self.scene.header().bands)
    }

    fn side(&self) -> usize {
        self.scene.width().min(self.scene.height())
    }

    /// NCTRF at this rank.
    fn settings(rank: Rank) -> Settings {
        updated!(Settings { rank: Some(rank), ..Settings::new(Method::NCTRF) })
    }

    /// A run with the errors of every iterate.
    fn fuse(&self, settings: &Settings, stop: &Stop) -> Result<Fusion> {
        self.scene.run(settings, Request::new(stop).traced())
    }

    /// A run's points, and the pictures of each.
    fn film(&self, ctx: &egui::Context, settings: &Settings, stop: &Stop) -> Result<Film> {
        let (sender, iterates) = crossbeam_channel::unbounded();
        let points = self
            .scene
            .run(settings, Request::new(stop).observed(&|progress| drop(sender.send(progress.so_far))).traced())?
            .points(settings.method);
        let mut iterates = iterates.try_iter().filter(|fusion| !fusion.report.history.is_empty());
        let frame = |point: &Point| {
            let kept = matches!(point.moment, Moment::Iteration(_)).then(|| iterates.next()).flatten();
            let fusion =
                kept.map_or_else(|| self.scene.run(settings, Request::new(stop).in_detail(point.moment.into())), Ok)?;
            let title = match point.moment {
                Moment::Stage(stage) => format!("Step {}: {}", stage as usize, stage.name()),
                Moment::Iteration(count) => format!("After iteration {count}"),
            };
            self.result_pictures(ctx, &fusion, &title)
        };
        Ok(Film { frames: points.iter().map(frame).collect::<Result<_>>()?, points })
    }

    /// The truth and a result in false colour, and its error in one band on a fixed scale, so that results can be compared.
    fn result_pictures(&self, ctx: &egui::Context, fusion: &Fusion, title: &str) -> Result<Vec<Arc<Picture>>> {
        let studio = Studio::new(ctx, &self.scene, Look::new(self.opening_band(), Colours::False))?;
        let band = crate::app::tabs::pictures::band_of(&*self.truth, studio.band())?;
        let [low, high] = crate::app::figure::stretch(&band, 1.0);
        let scale = studio.difference_scale(&[0.2 * (high - low)]);
        let error =
            Picture::scaled(ctx, "Its error", studio.minus(&*fusion.fused, &*self.truth)?, Placement::Fine, scale);
        Ok([studio.sharp("The truth", &*self.truth)?, studio.sharp(title, &*fusion.fused)?, error].map(Arc::new).into())
    }
}

impl Lesson<'_> {
    /// The heading, the control and the paragraph. The control comes first, so that it is always in view.
    fn explain(&mut self, ui: &mut Ui, control: impl FnOnce(&mut Ui, &mut State), paragraph: &str) {
        within(ui, "text", self.areas.0, |ui| {
            ui.add(
                egui::Label::new(RichText::new(TITLES[self.state.lesson.min(TITLES.len() - 1)].1).heading().strong())
                    .wrap(),
            );
            ui.add_space(4.0);
            egui::Frame::new().fill(ui.visuals().faint_bg_color).corner_radius(6).inner_margin(10).show(ui, |ui| {
                ui.set_width(ui.available_width());
                ui.spacing_mut().slider_width = ui.available_width() - 1.4 * ui.spacing().interact_size.x;
                control(ui, self.state);
            });
            ui.add_space(4.0);
            egui::ScrollArea::vertical().show(ui, |ui| ui.add(egui::Label::new(paragraph).wrap()));
        });
    }

    fn gallery(&mut self, ui: &mut Ui, rect: egui::Rect, pictures: &[Arc<Picture>]) -> Shown {
        let shown = within(ui, "pictures", rect, |ui| {
            Gallery::new(pictures, &self.stage.scene).show(ui, self.camera, self.commands)
        });
        *self.pixel = shown.hovered.map(|(pixel, _)| pixel).or(*self.pixel);
        shown
    }

    /// Pictures above a chart, which is what most lessons show.
    fn pictures_and_chart(
        &mut self,
        ui: &mut Ui,
        pictures: &[Arc<Picture>],
        chart: &crate::app::figure::Chart,
    ) -> Shown {
        let (above, below) = split(self.areas.1, 1, 0.57 * self.areas.1.height());
        within(ui, "chart", below, |ui| crate::app::widgets::chart::show(ui, chart, self.commands));
        self.gallery(ui, above, pictures)
    }

    fn wait(&self, ui: &mut Ui, error: Option<&ringfuse_core::Error>) {
        within(ui, "waiting", self.areas.1, |ui| pending(ui, error));
    }

    fn pixel(&self) -> [usize; 2] {
        self.pixel.unwrap_or([self.stage.scene.width() / 3, self.stage.scene.height() / 3])
    }

    /// A count after the arrow keys have moved it, from 0 to `most`.
    fn nudged(&self, count: usize, most: usize) -> usize {
        count.min(most).saturating_add_signed(self.nudge).min(most)
    }

    /// The same for a size on a logarithmic slider, which goes from 0 to `low` in one step.
    fn nudged_size(&self, size: f64, [low, high]: [f64; 2]) -> f64 {
        match size * KEY_FACTOR.powi(self.nudge as i32) {
            _ if self.nudge == 0 => size,
            moved if moved < low && self.nudge < 0 => 0.0,
            moved => moved.max(low).min(high),
        }
    }

    fn band(&self) -> usize {
        self.state.band.unwrap_or(0)
    }

    /// The slider for the band.
    fn band_control(&self) -> impl FnOnce(&mut Ui, &mut State) + use<> {
        let bands = self.stage.scene.header().bands.clone();
        let band = self.nudged(self.band(), bands.len() - 1);
        move |ui, state| {
            let mut number = band + 1;
            slider(
                ui,
                &format!("Band: {}", crate::app::widgets::band_bar::band_name(&bands, number - 1)),
                "The band on show",
                egui::Slider::new(&mut number, 1..=bands.len()),
            );
            state.band = Some(number - 1);
        }
    }
}

fn slider(ui: &mut Ui, label: &str, tooltip: &str, slider: egui::Slider) {
    let label = ui.label(RichText::new(label).strong());
    ui.add(slider).labelled_by(label.id).on_hover_text(tooltip);
}

/// A run's true error in the end.
fn final_error(fusion: &Fusion) -> f64 {
    fusion.report.history.last().and_then(|last| last.reference_rmse).unwrap_or(f64::NAN)
}
