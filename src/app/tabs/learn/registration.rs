//! Lesson 10: an HSI that is not where its file says, fused as stated and after registration.

use super::verdict::change;
use super::{Lesson, Stage, State, final_error, slider};
use crate::app::figure::{Chart, Picture, Style};
use crate::app::job::Derived;
use crate::app::theme;
use crate::app::widgets::curves;
use crate::app::widgets::curves::{curve, true_error};
use crate::app::work::Setup;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::sensor::simulate_raster;
use ringfuse_core::{Cube, Loading, Rank, Register, Result, Scene, SceneOptions, Stop, Window, updated};
use ringfuse_io::Recipe;
use std::sync::Arc;

/// In fine pixels: two of the HSI's.
const MOST_SHIFT: usize = 8;

#[derive(Default)]
pub struct RegistrationLesson {
    figures: Derived<(Setup, usize), Figures>,
}

struct Figures {
    /// The pair that was made for the lesson.
    stage: Arc<Stage>,
    pictures: Vec<Arc<Picture>>,
    chart: Chart,
    finding: String,
}

impl RegistrationLesson {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let (ctx, stage, most) = (ui.ctx().clone(), lesson.stage.clone(), MOST_SHIFT.min(lesson.stage.side() / 4));
        lesson.state.shift = lesson.nudged(lesson.state.shift, most);
        let figures =
            self.figures.get(ui.ctx(), (stage.setup.clone(), lesson.state.shift), move |&(_, shift), stop| {
                figures(&ctx, &stage, [shift, most], stop)
            });
        let paragraph = format!(
            "Fusion gives each of the MSI's edges the spectra that the HSI has there. If the HSI is not where its file says, they are \
             the spectra of other ground. Registration finds where the HSI best explains the MSI, and fuses it from there.\n\n{}",
            figures.as_ref().map_or("", |figures| &figures.finding)
        );
        let control = |ui: &mut egui::Ui, state: &mut State| {
            slider(
                ui,
                "Shift in fine pixels",
                "How far across the HSI is moved",
                egui::Slider::new(&mut state.shift, 0..=most),
            )
        };
        lesson.explain(ui, control, &paragraph);
        let Some(figures) = figures else { return lesson.wait(ui, self.figures.error()) };
        lesson.stage = figures.stage.clone();
        lesson.pictures_and_chart(ui, &figures.pictures, &figures.chart);
    }
}

/// Both images are made anew from the truth, which loses `most` columns to leave room for the `shift`.
fn figures(ctx: &egui::Context, stage: &Stage, [shift, most]: [usize; 2], stop: &Stop) -> Result<Figures> {
    let (degradation, header) = (Recipe::usual_degradation(), stage.truth.header());
    let [width, height] = [header.width - most, header.height].map(|size| (size - size % degradation.ratio).max(1));
    // Without its map position, which would give the shift away.
    let cut = |col: usize| -> Result<Arc<dyn Raster>> {
        let values = stage.truth.read(Window { col, row: 0, width, height })?;
        Ok(Arc::new(Cube::from_parts(Header::new("the truth", width, height, header.bands.clone()), values)))
    };
    let truth = cut(0)?;
    let loading = Loading { stop: stop.clone(), ..Loading::default() };
    let (hsi, msi) = (
        Arc::new(simulate_raster(&*cut(shift)?, &degradation, &loading)?.0),
        Arc::new(simulate_raster(&*truth, &degradation, &loading)?.1),
    );
    let settings = Stage::settings(Rank::new(3, stage.side() / 2 + 1, 3));
    let (mut chart, mut pictures) = (curves::chart("The true error"), Vec::new());
    let mut fuse = |name: &str, register: Register, colour| -> Result<(Stage, f64)> {
        let options = updated!(SceneOptions {
            blur: degradation.blur,
            response: degradation.response_for(truth.header()),
            register: Some(register),
            force: true,
            ..SceneOptions::default()
        });
        let scene = Arc::new(Scene::of_exact(hsi.clone(), msi.clone(), Some(truth.clone()), &options, &loading)?);
        let own = Stage { setup: stage.setup.clone(), scene, truth: truth.clone() };
        let fusion = own.fuse(&settings, stop)?;
        pictures.extend(own.result_pictures(ctx, &fusion, name)?.into_iter().skip(1));
        chart.add(name.to_lowercase(), colour, Style::Thick, curve(&fusion.points(settings.method), true_error));
        Ok((own, final_error(&fusion)))
    };
    let (_, as_stated) = fuse("As stated", Register::None, theme::HSI)?;
    let (registered, error) = fuse("Registered", Register::Shift, theme::FUSED)?;
    let [across, down] = registered.scene.registration().shift_pixels;
    let finding = format!(
        "The HSI was moved by {shift}, and registration finds {:.1}. With it, the true error {}.",
        across.hypot(down),
        change(as_stated, error)
    );
    Ok(Figures { stage: Arc::new(registered), pictures, chart, finding })
}
