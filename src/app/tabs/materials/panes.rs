//! The two panes, and what they may show.

use super::Desk;
use super::results::Classes;
use super::slow::{Same, Wait};
use crate::app::figure::{Picture, Placement};
use crate::app::job::Derived;
use crate::app::session::fuse::Pane;
use crate::app::session::materials::{Content, Recipe, State, Subject};
use crate::app::tabs::classes::overlay;
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::text::sentence;
use crate::app::theme::rgb;
use crate::app::widgets::form;
use crate::app::widgets::gallery::{Gallery, Shown};
use crate::app::work::{self, Work};
use egui::{Color32, Ui};
use ringfuse_core::Labels;
use ringfuse_core::analysis::figure;
use ringfuse_core::cube::Raster;
use std::sync::Arc;

/// How strongly the classes' colours cover the cube.
const OPACITY: f32 = 0.55;

const PLAIN: [(Content, &str, &str); 3] = [
    (Content::Cube, "The cube", "The cube that is worked on, in the colours chosen below"),
    (Content::Classes, "Labelled classes", "The pixels whose class is known, over the cube"),
    (Content::Map, "Map of classes", "The class that the classifier gives each pixel"),
];

/// What a picture that is drawn here depends on. A layer brings its own.
#[derive(Clone, PartialEq)]
enum Key {
    Cube { cube: Same<dyn Raster>, name: &'static str, is_msi: bool, look: Look, classes: Option<Same<Classes>> },
    Map(Same<Labels>, &'static str),
}

pub struct View {
    pub picture: Arc<Picture>,
    /// The classes that it shows, to name the one under the pointer.
    labels: Option<Arc<Labels>>,
}

#[derive(Default)]
pub struct Panes([Derived<Key, (Key, Arc<Picture>)>; 2]);

impl Panes {
    /// A pane whose picture is not there is blank, and says why.
    pub fn view(&mut self, desk: &mut Desk, index: usize, view: &work::View) -> View {
        self.made(desk, index, view).unwrap_or_else(|wait| {
            let (scene, title) = (&desk.inputs.loaded.scene, content_name(desk.state, desk.state.panes[index]));
            let blank = Picture::blank(&desk.inputs.pace.ctx, &title, [scene.width(), scene.height()]);
            View { picture: Arc::new(blank.with_caption(wait.caption())), labels: None }
        })
    }

    fn made(&mut self, desk: &mut Desk, index: usize, view: &work::View) -> Result<View, Wait> {
        let (inputs, state, results) = (desk.inputs, &*desk.state, &mut *desk.results);
        let name = inputs.subject_name(state);
        let key = match state.panes[index] {
            Content::Layer { id, band } => {
                let made = results.layer(inputs, state, id)?;
                let picture = band.and_then(|band| made.pictures.get(band)).unwrap_or(&made.overview);
                return Ok(View { picture: picture.clone(), labels: None });
            }
            Content::Map => Key::Map(Same(results.map(inputs, state)?.labels.clone()), name),
            content => Key::Cube {
                cube: results.cube(inputs, state)?,
                name,
                is_msi: inputs.subject(state) == Subject::Msi,
                look: Look::of(view),
                classes: (content == Content::Classes).then(|| results.classes(inputs).ok()).flatten(),
            },
        };
        let (ctx, scene, pane) = (inputs.pace.ctx.clone(), inputs.loaded.scene.clone(), &mut self.0[index]);
        let drawn = pane.get(&inputs.pace.ctx, key.clone(), move |key, _| {
            let picture = match key {
                Key::Map(labels, name) => map_picture(&ctx, labels, name),
                Key::Cube { cube, name, is_msi, look, classes } => {
                    let studio = Studio::new(&ctx, &scene, *look)?;
                    let mut base = if *is_msi { studio.msi() } else { studio.sharp(name, &**cube) }?;
                    base.title = if classes.is_some() { (*name).into() } else { sentence(name) };
                    classes.as_ref().map(|own| overlay(&ctx, &base, &own.labels, OPACITY, &[])).unwrap_or(base)
                }
            };
            Ok((key.clone(), Arc::new(picture)))
        });
        // The cube in its last colours may stand while the next are drawn, but nothing else may stand in.
        let is_current = |drawn: &Arc<(Key, Arc<Picture>)>| match (&drawn.0, &key) {
            (Key::Cube { cube: old, .. }, Key::Cube { cube, .. }) => old == cube,
            (old, _) => *old == key,
        };
        let drawn =
            drawn.filter(is_current).ok_or_else(|| pane.error().cloned().map_or(Wait::Working(0.0), Wait::Failed))?;
        let labels = match &drawn.0 {
            Key::Map(labels, _) => Some(labels.0.clone()),
            Key::Cube { classes, .. } => classes.as_ref().map(|classes| classes.labels.clone()),
        };
        Ok(View { picture: drawn.1.clone(), labels })
    }

    /// `lit` is laid over both.
    pub fn ui(&mut self, ui: &mut Ui, desk: &mut Desk, work: &mut Work, lit: Option<&Picture>) {
        let views = [0, 1].map(|index| self.view(desk, index, &work.view));
        let pictures = views.each_ref().map(|view| view.picture.clone());
        let gallery = Gallery { detail: lit, ..Gallery::new(&pictures, &desk.inputs.loaded.scene) };
        let shown = gallery.show(ui, &mut work.view.camera, desk.commands);
        read_out(&shown, desk, work, |[col, row], pane| match &views[pane].labels {
            Some(labels) => {
                let class = usize::from(labels.map[[row, col]]).checked_sub(1).map(|class| &labels.classes[class]);
                class.map_or("no class".into(), |class| class.name.clone())
            }
            None => value_text(&views[pane].picture, [col, row]),
        });
    }
}

/// Puts the hovered pixel in the status bar, with what `describe` says of it in its pane.
pub fn read_out(shown: &Shown, desk: &Desk, work: &mut Work, describe: impl Fn([usize; 2], usize) -> String) {
    if let Some((pixel, pane)) = shown.hovered {
        let [col, row] = desk.inputs.loaded.msi_pixel(pixel);
        (work.cursor, work.readout) =
            (Some([col, row]), format!("column {col}, row {row}     {}", describe(pixel, pane)));
    }
}

pub fn value_text(picture: &Picture, pixel: [usize; 2]) -> String {
    let number = |value: f32| if value.is_nan() { "nodata".into() } else { figure(value.into()) };
    picture.value_at(pixel).map_or(String::new(), |value| format!("{}: {}", picture.title, number(value)))
}

fn map_picture(ctx: &egui::Context, labels: &Labels, cube: &str) -> Picture {
    let colour = |label: u16| usize::from(label).checked_sub(1).map(|class| rgb(labels.classes[class].colour));
    let colours = labels.map.mapv(|label| colour(label).unwrap_or(Color32::TRANSPARENT));
    Picture::coloured(ctx, format!("Map from {cube}"), colours, Placement::Fine)
        .with_caption(format!("{} classes", labels.classes.len()))
        .with_legend(labels.classes.iter().map(|class| (class.name.clone(), rgb(class.colour))).collect())
}

fn content_name(state: &State, content: Content) -> String {
    match content {
        Content::Layer { id, band } => {
            let name = state.layer(id).map_or("A layer".into(), |layer| layer.recipe.name());
            band.map_or(name.clone(), |band| format!("{name}: {}", band + 1))
        }
        _ => PLAIN.iter().find(|plain| plain.0 == content).map_or("", |plain| plain.1).into(),
    }
}

/// In an open menu: an entry for each band of a layer. Gives the band that was clicked.
pub fn band_entries(ui: &mut Ui, desk: &mut Desk, id: u32, chosen: Option<usize>) -> Option<usize> {
    let made = desk.results.layer(desk.inputs, desk.state, id).ok()?;
    let mut clicked = None;
    for (band, picture) in made.pictures.iter().enumerate() {
        let entry = ui.selectable_label(chosen == Some(band), &picture.title).on_hover_text("This band of the layer");
        clicked = clicked.or(entry.clicked().then_some(band));
    }
    clicked
}

pub fn controls(ui: &mut Ui, desk: &mut Desk) {
    form::heading(ui, "Panes");
    for (index, label) in ["First", "Second"].into_iter().enumerate() {
        let mut content = desk.state.panes[index];
        form::menu(ui, label, "What this pane shows", &content_name(desk.state, content), |ui| {
            for (plain, label, tooltip) in PLAIN {
                ui.selectable_value(&mut content, plain, label).on_hover_text(tooltip);
            }
            for layer in desk.state.layers.clone() {
                let (id, name) = (layer.id, layer.recipe.name());
                ui.selectable_value(&mut content, Content::Layer { id, band: None }, name).on_hover_text("This layer");
                if !matches!(layer.recipe, Recipe::Formula(_)) {
                    let chosen =
                        if let Content::Layer { id: own, band } = content { band.filter(|_| own == id) } else { None };
                    let clicked = ui.indent(id, |ui| band_entries(ui, desk, id, chosen)).inner;
                    content = clicked.map_or(content, |band| Content::Layer { id, band: Some(band) });
                }
            }
        });
        desk.state.panes[index] = content;
    }
    let name = |pane: Option<Pane>| pane.map_or("Nowhere".into(), |pane| format!("In place of {}", pane.label()));
    let tooltip = "Show the second pane's picture in a pane of the Fuse tab too";
    form::menu(ui, "In Fuse", tooltip, &name(desk.state.in_fuse), |ui| {
        for pane in [None].into_iter().chain(Pane::ALL.map(Some)) {
            ui.selectable_value(&mut desk.state.in_fuse, pane, name(pane)).on_hover_text(tooltip);
        }
    });
}
