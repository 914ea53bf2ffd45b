//! The Learn tab: short lessons on live data, each a paragraph, a picture and one control, in large type.

mod iterations;
mod lambda;
mod overfitting;
mod ring;
mod sensors;
mod signatures;
mod trace;

use crate::app::command::Commands;
use crate::app::figure::{Picture, Placement};
use crate::app::job::Derived;
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::widgets::gallery::{Camera, Gallery, Shown};
use crate::app::widgets::{pending, split, within};
use crate::app::work::{Colours, DataForm, Loaded, Setup, Work, opening_band};
use crate::cube::Raster;
use crate::{Fusion, Method, Rank, Result, Scene, Settings, Stop};
use egui::{FontId, RichText, TextStyle, Ui};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

const TITLES: [(&str, &str); 7] = [
    ("Sensors", "What each sensor loses"),
    ("The ring", "Three small cores stand for the whole cube"),
    ("One pixel", "One value is the trace of three matrices"),
    ("Iterations", "One core at a time, round and round"),
    ("Overfitting", "A better fit is not a better cube"),
    ("λ", "λ lowers the spectral rank"),
    ("Two classes", "Does the ring find each class's signatures?"),
];
/// Lessons work on at most this many pixels a side, so that their controls answer at once.
const LARGEST_SIDE: usize = 160;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    pub lesson: usize,
    band: Option<usize>,
    r2: usize,
    pub iteration: usize,
    /// The decay as a multiple of the automatic one.
    decay: f64,
    lambda: f64,
    /// Indices into the classes that are large enough, largest first.
    classes: [usize; 2],
}

impl Default for State {
    fn default() -> Self {
        Self { lesson: 0, band: None, r2: 40, iteration: 1, decay: 0.0, lambda: 1e4, classes: [0, 2] }
    }
}

impl State {
    pub fn check(&self) -> Result<()> {
        let sound = self.lesson < TITLES.len() && self.r2 <= 1_000_000 && self.decay >= 0.0 && self.lambda >= 0.0;
        super::require(sound, "a lesson's control")
    }
}

/// What the lessons work on: the data on show if it has a reference, and otherwise the sample.
pub struct Stage {
    setup: Setup,
    scene: Arc<Scene>,
    truth: Arc<dyn Raster>,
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
}

impl LearnTab {
    pub fn ui(&mut self, ui: &mut Ui, work: &mut Work, commands: &Commands) {
        let own = work.loaded.clone().filter(|loaded| loaded.scene.aligned.reference.is_some());
        let Some(setup) = own.as_ref().map(|loaded| loaded.setup.clone()).or(DataForm::sample().setup()) else {
            return;
        };
        let borrowed = own.is_none();
        let stage = self.stage.get(ui.ctx(), setup, move |setup, _| Stage::new(setup, own));
        let before = self.state.clone();
        egui::CentralPanel::default().frame(egui::Frame::central_panel(ui.style()).inner_margin(16)).show(ui, |ui| {
            enlarge(ui);
            ui.horizontal(|ui| {
                for (index, (name, title)) in TITLES.iter().enumerate() {
                    if ui
                        .add(egui::Button::new(format!("{}  {name}", index + 1)).selected(self.state.lesson == index))
                        .on_hover_text(*title)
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
            };
            match lesson.state.lesson {
                0 => self.sensors.ui(ui, lesson),
                1 => self.ring.ui(ui, lesson),
                2 => self.trace.ui(ui, lesson),
                3 => self.iterations.ui(ui, lesson),
                4 => self.overfitting.ui(ui, lesson),
                5 => self.lambda.ui(ui, lesson),
                _ => self.signatures.ui(ui, lesson),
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
    fn new(setup: &Setup, loaded: Option<Arc<Loaded>>) -> Result<Self> {
        let whole = loaded.map_or_else(|| setup.recipe.load().map(Arc::new), |loaded| Ok(loaded.scene.clone()))?;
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
        Settings { rank: Some(rank), ..Settings::new(Method::NCTRF) }
    }

    /// A run with the errors of every iterate.
    fn fuse(&self, settings: &Settings, stop: &Stop) -> Result<Fusion> {
        self.scene.fuse_observed(settings, stop, |_| ())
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

    fn wait(&self, ui: &mut Ui, error: Option<&crate::Error>) {
        within(ui, "waiting", self.areas.1, |ui| pending(ui, error));
    }

    fn pixel(&self) -> [usize; 2] {
        self.pixel.unwrap_or([self.stage.scene.width() / 3, self.stage.scene.height() / 3])
    }

    fn band(&self) -> usize {
        self.state.band.unwrap_or(0)
    }

    /// The slider for the band.
    fn band_control(&self) -> impl FnOnce(&mut Ui, &mut State) + use<> {
        let bands = self.stage.scene.header().bands.clone();
        move |ui, state| {
            let mut number = state.band.unwrap_or(0) + 1;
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

/// A count with its thousands set apart.
fn grouped(count: u64) -> String {
    let digits = count.to_string();
    digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect::<Vec<_>>().join(",")
}
