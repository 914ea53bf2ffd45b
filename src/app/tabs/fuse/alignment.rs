//! The HSI against the MSI, where it was stated to lie and where it was found.

use super::{matching, overlay};
use crate::app::command::{Command, Commands};
use crate::app::figure::{Palette, Picture, Placement, Scale, stretch};
use crate::app::job::Derived;
use crate::app::tabs::pictures::band_of;
use crate::app::widgets::band_bar::band_name;
use crate::app::widgets::gallery::{Gallery, Pane};
use crate::app::widgets::{form, pending};
use crate::app::work::{Camera, Loaded, Setup};
use egui::{Color32, Stroke, Ui, Vec2, pos2};
use ndarray::{Array2, Axis};
use ringfuse_core::geometry::{Lattice, Place, distance};
use ringfuse_core::registration::displacements;
use ringfuse_core::{Result, Scene, Window};
use std::sync::Arc;
use std::time::Duration;

const ARROWS_ACROSS: usize = 10;
const MAGNIFICATIONS: [f64; 10] = [100.0, 50.0, 20.0, 10.0, 5.0, 2.0, 1.0, 0.5, 0.2, 0.1];
/// A displacement of fewer MSI pixels than this is not drawn.
const LEAST_DISPLACEMENT: f64 = 0.01;
const FLICKER_SECONDS: f64 = 0.6;
const CLIP_PERCENT: f32 = 1.0;
/// If the HSI explains less of an MSI band than this, the fitted gain does not put the two on one scale.
const LEAST_EXPLAINED: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Chequerboard,
    Flicker,
}

/// Each pair is before and after.
pub struct Compared {
    /// The part of the scene that is shown.
    scene: Arc<Scene>,
    pub chequered: [Arc<Picture>; 2],
    pub hsi: [Arc<Picture>; 2],
    msi: [Arc<Picture>; 2],
    /// From the stated place to the found one.
    pub moves: Vec<(Place, Place)>,
}

pub struct Alignment {
    mode: Mode,
    squares: usize,
    arrows: bool,
    camera: Camera,
    /// By the data, the part of the scene and the number of squares.
    pub compared: Derived<(Setup, Window, usize), Compared>,
}

impl Default for Alignment {
    fn default() -> Self {
        let (camera, compared) = Default::default();
        Self { mode: Mode::Chequerboard, squares: 8, arrows: true, camera, compared }
    }
}

impl Alignment {
    /// Gives whether it stays open.
    pub fn ui(&mut self, ctx: &egui::Context, loaded: &Loaded, near: Window, commands: &Commands) -> bool {
        let (context, scene) = (ctx.clone(), loaded.scene.clone());
        let key = (loaded.setup.clone(), near, self.squares);
        let compared = self.compared.get(ctx, key, move |&(_, near, squares), _| {
            let is_whole = near == scene.header().whole();
            compare(&context, &if is_whole { scene } else { Arc::new(scene.part(near)?) }, squares)
        });
        overlay::show(ctx, "Alignment", Vec2::INFINITY, |ui| {
            ui.label(matching::found(loaded));
            self.controls(ui, commands);
            let Some(compared) = compared else { return pending(ui, self.compared.error()) };
            let longest = compared.moves.iter().map(|&(from, to)| distance(from, to)).fold(0.0, f64::max);
            let factor = magnification(longest, &compared.scene);
            if loaded.is_large() {
                let part = format!("{}×{} pixels from column {}, row {}", near.width, near.height, near.col, near.row);
                form::note(ui, format!("This is the middle of the Fuse tab's view: {part}."));
            }
            form::note(ui, arrow_note(longest, factor));
            let pictures = match self.mode {
                Mode::Chequerboard => &compared.chequered,
                Mode::Flicker => {
                    let turns = ui.input(|input| input.time) / FLICKER_SECONDS;
                    ctx.request_repaint_after(Duration::from_secs_f64((1.0 - turns.fract()) * FLICKER_SECONDS));
                    [&compared.hsi, &compared.msi][turns as usize % 2]
                }
            };
            let shown = Gallery::new(pictures, &compared.scene).show(ui, &mut self.camera, commands);
            if self.arrows && longest >= LEAST_DISPLACEMENT {
                compared.moves.iter().for_each(|&step| arrow(&shown.panes[0], step, factor));
            }
        })
    }

    fn controls(&mut self, ui: &mut Ui, commands: &Commands) {
        let modes = [
            (
                Mode::Chequerboard,
                "Chequerboard",
                "Squares of each image in turn: edges run on where the two are aligned",
            ),
            (Mode::Flicker, "Flicker", "Each image in turn: nothing jumps where the two are aligned"),
        ];
        ui.horizontal(|ui| {
            form::choice(ui, &mut self.mode, &modes);
            ui.add_enabled_ui(self.mode == Mode::Chequerboard, |ui| {
                let label = ui.label("Squares");
                ui.add(form::slider(&mut self.squares, 2..=64).logarithmic(true))
                    .labelled_by(label.id)
                    .on_hover_text("How many squares lie along the longer side");
            });
            ui.checkbox(&mut self.arrows, "Arrows").on_hover_text("Draw how far each part of the HSI was moved");
            commands.button(ui, Command::EditTiePoints);
        });
    }
}

/// The largest that keeps an arrow clear of the next.
fn magnification(longest: f64, scene: &Scene) -> f64 {
    let spacing = scene.width().min(scene.height()) as f64 / ARROWS_ACROSS as f64;
    MAGNIFICATIONS
        .into_iter()
        .find(|factor| factor * longest <= spacing)
        .unwrap_or(MAGNIFICATIONS[MAGNIFICATIONS.len() - 1])
}

fn arrow_note(longest: f64, factor: f64) -> String {
    if longest < LEAST_DISPLACEMENT {
        return "The HSI was not moved, so there are no arrows.".into();
    }
    let length = match factor {
        1.0 => "at their true length".into(),
        ..1.0 => format!("shortened to {factor}× their length"),
        _ => format!("magnified {factor}×"),
    };
    format!("The arrows show how the HSI was moved, {length}. The longest stands for {longest:.2} MSI pixels.")
}

/// It is centred on the found place, so that the arrows stay on their net however far the HSI was moved.
fn arrow(pane: &Pane, (from, to): (Place, Place), factor: f64) {
    const INK: Color32 = Color32::from_rgb(0xf0, 0xe4, 0x42);
    let on_screen = |[row, col]: Place| pane.screen_from_pixel * pos2(col as f32, row as f32);
    let step = factor as f32 * (on_screen(to) - on_screen(from));
    for stroke in [Stroke::new(3.5, Color32::BLACK), Stroke::new(1.5, INK)] {
        pane.painter.arrow(on_screen(to) - step / 2.0, step, stroke);
    }
}

fn compare(ctx: &egui::Context, scene: &Arc<Scene>, squares: usize) -> Result<Compared> {
    let (aligned, sensors) = (&scene.aligned, scene.sensors());
    let by_fit = |a: &usize, b: &usize| sensors.explained[*a].total_cmp(&sensors.explained[*b]);
    let index = (0..sensors.msi_bands.len()).max_by(by_fit).unwrap_or(0);
    let msi = band_of(&*aligned.msi, sensors.msi_bands[index])?;
    let range = stretch(&msi, CLIP_PERCENT);
    let coarse = hsi_as_msi(scene, index, range)?.insert_axis(Axis(0));
    let found = aligned.lattice.centred(&scene.survey.model.footprint);
    let placed = [&aligned.stated, &found].map(|on: &Lattice| on.enlarge(&coarse).index_axis_move(Axis(0), 0));

    let label = format!("MSI at {}", band_name(&aligned.msi.header().bands, sensors.msi_bands[index]));
    let both = |what: &str, values: &dyn Fn(&Array2<f32>) -> Array2<f32>| {
        [("Before, as stated", &placed[0]), ("After, as found", &placed[1])].map(|(when, hsi)| {
            let scale = Scale::new(Palette::Grey, range, &label);
            Arc::new(Picture::scaled(ctx, format!("{when}: {what}"), values(hsi), Placement::Fine, scale))
        })
    };
    let side = scene.width().max(scene.height()).div_ceil(squares);
    let chequered = |hsi: &Array2<f32>| {
        Array2::from_shape_fn(msi.dim(), |(row, col)| [hsi, &msi][(row / side + col / side) % 2][[row, col]])
    };
    Ok(Compared {
        scene: scene.clone(),
        chequered: both("HSI and MSI", &chequered),
        hsi: both("HSI", &Array2::clone),
        msi: both("MSI", &|_| msi.clone()),
        moves: displacements(&aligned.stated, &found, scene.header().whole(), ARROWS_ACROSS),
    })
}

/// The HSI, in its own pixels, as the MSI's band at `index` of the sensor fit would see it. Where the fit is too poor for
/// that, its middle band is stretched over that band's `range`.
fn hsi_as_msi(scene: &Scene, index: usize, range: [f32; 2]) -> Result<Array2<f32>> {
    let (hsi, sensors) = (&*scene.aligned.measured, scene.sensors());
    if sensors.explained[index] < LEAST_EXPLAINED {
        let good = scene.header().good_bands();
        let image = band_of(hsi, good[good.len() / 2])?;
        let [low, high] = stretch(&image, CLIP_PERCENT);
        return Ok(image.mapv(|value| egui::remap(value, low..=high, range[0]..=range[1])));
    }
    let weights = sensors.response.row(index);
    let seen: Vec<usize> = (0..weights.len()).filter(|&band| weights[band] != 0.0).collect();
    let mut image = Array2::from_elem(scene.aligned.lattice.coarse(), sensors.offsets[index] as f32);
    for (values, &band) in hsi.read_bands(hsi.header().whole(), &seen)?.outer_iter().zip(&seen) {
        image.scaled_add((sensors.gains[index] * weights[band]) as f32, &values);
    }
    Ok(scene.survey.model.tone.inverse().linear(image))
}
