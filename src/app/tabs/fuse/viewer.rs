//! The linked panes, the swipe and the pins.

use super::FuseTab;
use super::panes::{self, Request, Results};
use super::quality;
use super::trust::{Layers, NEAR_ASSESSMENT};
use crate::app::command::Commands;
use crate::app::figure::{Palette, Picture, Placement, Scale};
use crate::app::session::fuse::{Against, Pane};
use crate::app::tabs::pictures::Look;
use crate::app::theme;
use crate::app::widgets::gallery::{Gallery, Shown};
use crate::app::widgets::{form, pending};
use crate::app::work::{Loaded, Run, Setup, Sight, Spectrum, Version, Work};
use egui::{Align2, Color32, Rect, Stroke, Ui, vec2};
use ringfuse_core::analysis::spectra::angle_map;
use ringfuse_core::analysis::{Assessment, figure};
use ringfuse_core::cube::Cropped;
use ringfuse_core::{Error, Window};
use std::sync::Arc;

/// The angle map's scale ends at the median angle, since what is looked for lies well below it.
const ANGLE_PERCENT: f64 = 50.0;

/// The data, the run's version, the spectrum, and the part of the scene.
pub type AngleKey = (Setup, Option<Version>, Spectrum, Window);

impl FuseTab {
    pub(super) fn viewer(&mut self, ui: &mut Ui, work: &mut Work, loaded: &Arc<Loaded>, commands: &Commands) {
        self.toolbar(ui, work, loaded);
        let Some(made) = self.request_pictures(ui.ctx(), work, loaded).filter(|_| self.pictures.error().is_none())
        else {
            return pending(ui, self.pictures.error());
        };
        let mut made = made.to_vec();
        if let Some(angles) = self.angle_picture(ui.ctx(), work, loaded) {
            // It takes the error map's place.
            match made.iter_mut().find(|(pane, _)| *pane == Pane::Error) {
                Some((_, picture)) => *picture = angles,
                None if loaded.setup.viewing => made.push((Pane::Error, angles)),
                None => {}
            }
        }
        if let Some((index, guest)) = work.guests.picture.clone() {
            match made.iter_mut().find(|(pane, _)| *pane == Pane::ALL[index]).filter(|_| !loaded.setup.viewing) {
                Some((_, picture)) => *picture = guest,
                None if loaded.setup.viewing || (self.state.alone.is_none() && !self.state.swiping) => {
                    made.push((Pane::ALL[index], guest))
                }
                None => {}
            }
        }
        let lit = work.guests.lit.clone();
        lit.iter().for_each(|lit| form::note(ui, &lit.title));
        self.layer_notes(ui, &made);
        let pictures: Vec<Arc<Picture>> = made.iter().map(|(_, picture)| picture.clone()).collect();
        let (cursor, is_pair) = (work.cursor_is_held.then(|| work.cursor_in(loaded)), !loaded.setup.viewing);
        let shown = match &pictures[..] {
            [left, right] if self.state.swiping && is_pair => self.swipe(ui, [left, right], work, loaded, commands),
            _ => Gallery { cursor, detail: lit.as_deref(), ..Gallery::new(&pictures, &loaded.scene) }.show(
                ui,
                &mut work.view.camera,
                commands,
            ),
        };
        work.seen = shown.panes.first().and_then(|pane| pane.seen());
        if let Some(index) = shown.chosen.filter(|_| !self.state.swiping && is_pair) {
            self.state.alone = self.state.alone.xor(Some(made[index].0));
        }
        work.cursor_is_held &= shown.hovered.is_none() || ui.input(|input| input.pointer.delta() == egui::Vec2::ZERO);
        if let Some((pixel, pane)) = cursor.filter(|_| work.cursor_is_held).map(|pixel| (pixel, 0)).or(shown.hovered) {
            work.cursor = Some(loaded.msi_pixel(pixel));
            work.readout = readout(loaded, pixel, &pictures[pane]);
        }
        if let Some(pixel) = shown.clicked {
            let near = |pin: &[usize; 2]| {
                loaded
                    .scene_pixel(*pin)
                    .is_some_and(|pin| shown.panes[0].centre_of(pin).distance(shown.panes[0].centre_of(pixel)) < 6.0)
            };
            work.toggle_pin(loaded.msi_pixel(pixel), near);
        }
        for (index, pixel) in
            work.pins.iter().enumerate().filter_map(|(index, &pin)| Some((index, loaded.scene_pixel(pin)?)))
        {
            shown.panes.iter().for_each(|pane| pane.mark(pixel, super::spectra_plot::pin_colour(index)));
        }
    }

    /// Under the panes: the legend of the flags, or why there are none.
    fn layer_notes(&self, ui: &mut Ui, made: &panes::Pictures) {
        let flags = made.iter().find(|(pane, picture)| *pane == Pane::Quality && !picture.legend.is_empty());
        let failure =
            self.layers.value().and_then(Result::err).filter(|_| made.iter().any(|(pane, _)| pane.needs_layers()));
        if flags.is_some() || failure.is_some() {
            let panel = egui::Panel::bottom("layer notes").frame(egui::Frame::NONE).resizable(false);
            panel.show_separator_line(false).show(ui, |ui| match flags {
                Some((_, picture)) => quality::legend(ui, picture),
                None => form::warning(ui, format!("No standard error or flags: {}.", failure.unwrap_or_default())),
            });
        }
    }

    /// Each pixel's angle to the spectrum that is mapped, once that is known.
    fn angle_picture(&mut self, ctx: &egui::Context, work: &mut Work, loaded: &Loaded) -> Option<Arc<Picture>> {
        let key = (loaded.setup.clone(), work.shown().map(Run::version), work.mapped.clone()?, work.near(loaded));
        if self.last_mapped.replace(key.2.clone()).as_ref() != Some(&key.2) {
            self.angles = Default::default();
            self.state.hidden.retain(|pane| *pane != Pane::Error);
            self.state.alone.take_if(|pane| *pane != Pane::Error);
        }
        let (context, scene, cube) = (ctx.clone(), loaded.scene.clone(), work.cube());
        let picture = self.angles.get(ctx, key, move |&(_, _, ref spectrum, near), stop| {
            let (cube, placement, of) = match cube {
                Some(cube) => {
                    scene.check_result(&*cube)?;
                    (Cropped::share(cube.clone(), near, &cube.header().bands), Placement::Fine, "")
                }
                None => scene
                    .part(near)
                    .map(|part| (part.aligned.hsi, Placement::Coarse(part.aligned.axes), " in the HSI"))?,
            };
            let angles = angle_map(&*cube, &spectrum.values, stop)?;
            let mut known: Vec<f32> = angles.iter().copied().filter(|angle| !angle.is_nan()).collect();
            let most = ringfuse_core::linalg::quantile(&mut known, ANGLE_PERCENT / 100.0).max(1.0);
            let scale = Scale::new(Palette::Merit, [0.0, most], "° (to the median)");
            let title = panes::near_title(&format!("Angle to {}{of}", spectrum.name), near, &scene);
            Ok(Arc::new(Picture::scaled(&context, title, angles, placement, scale).placed(near, 1)))
        });
        if let Some(error) = self.angles.error().cloned() {
            work.report(&error);
            (work.mapped, self.last_mapped) = (None, None);
        }
        picture.map(Arc::unwrap_or_clone)
    }

    /// Those on show, in their order.
    pub(super) fn panes(&self, loaded: &Loaded) -> Vec<Pane> {
        match self.state.alone {
            _ if loaded.setup.viewing => vec![Pane::Hsi],
            _ if self.state.swiping => self.state.swipe.into(),
            Some(pane) => vec![pane],
            None => Pane::ALL.into_iter().filter(|&pane| self.state.shows(pane)).collect(),
        }
    }

    /// That of the run on show: of all of it or, in a large scene, of the middle of the view.
    pub(super) fn assessment(
        &mut self,
        ctx: &egui::Context,
        work: &mut Work,
        loaded: &Loaded,
    ) -> Option<Arc<Assessment>> {
        if !loaded.is_large() {
            return work.shown()?.assessment.clone();
        }
        let was_known = self.near_assessment.value().is_some();
        match self.near_assessment.get(ctx, work, loaded, NEAR_ASSESSMENT)? {
            Err(cause) if !was_known => work.report(&Error::invalid(cause)),
            outcome => return outcome.ok(),
        }
        None
    }

    fn request_pictures(
        &mut self,
        ctx: &egui::Context,
        work: &mut Work,
        loaded: &Loaded,
    ) -> Option<Arc<panes::Pictures>> {
        let panes = self.panes(loaded);
        let wants_layers = panes.iter().any(|pane| pane.needs_layers());
        let layers = wants_layers.then(|| self.layers.get(ctx, work, loaded, Layers::RECIPE)).flatten();
        let assessment = panes.contains(&Pane::Error).then(|| self.assessment(ctx, work, loaded)).flatten();
        let other = if let Against::Run(id) = self.state.against {
            work.runs.get(id).filter(|run| is_comparable(run, loaded))
        } else {
            None
        };
        let is_anchor = |run: &&Run| {
            let has_ended = run.assessment.is_some() || (loaded.is_large() && run.tile_counts()[0] > 0);
            has_ended && run.setup.has_same_images(&loaded.setup) && is_comparable(run, loaded)
        };
        let results = Results {
            shown: work.shown().cloned(),
            other: other.cloned(),
            anchor: work.runs.list.all.iter().find(is_anchor).cloned(),
            near: (layers.is_some() || assessment.is_some()).then(|| work.near(loaded)),
            assessment,
            layers,
        };
        let request = Request {
            setup: loaded.setup.clone(),
            panes,
            look: Look::of(&work.view),
            sight: Sight::overview(loaded.scene.header().whole()),
            scales: Vec::new(),
            against: self.state.against,
            error_map: self.state.error_map,
            results: results.key(),
        };
        self.pictures.get(ctx, loaded, (request, results), work.closeup(loaded))
    }

    fn swipe(
        &mut self,
        ui: &mut Ui,
        [left, right]: [&Arc<Picture>; 2],
        work: &mut Work,
        loaded: &Loaded,
        commands: &Commands,
    ) -> Shown {
        let shown = Gallery { drag_pans: false, ..Gallery::new(std::slice::from_ref(left), &loaded.scene) }.show(
            ui,
            &mut work.view.camera,
            commands,
        );
        let (pane, view) = (&shown.panes[0], shown.panes[0].response.rect);
        if let Some(pointer) =
            pane.response.interact_pointer_pos().filter(|_| pane.response.dragged_by(egui::PointerButton::Primary))
        {
            self.state.divider = ((pointer.x - view.left()) / view.width()).clamp(0.0, 1.0);
        }
        let covered: Rect = view.split_left_right_at_fraction(self.state.divider).1;
        pane.draw(right, covered.intersect(pane.screen_from_pixel * right.extent));
        work.guests.lit.iter().for_each(|lit| pane.draw(lit, view));
        pane.painter.vline(covered.left(), view.y_range(), Stroke::new(2.0, Color32::WHITE));
        pane.painter.circle(covered.left_center(), 9.0, theme::ACCENT, Stroke::new(2.0, Color32::WHITE));
        let font = egui::TextStyle::Body.resolve(ui.style());
        ui.painter().text(
            view.right_top() - vec2(0.0, 4.0),
            Align2::RIGHT_BOTTOM,
            &right.title,
            font,
            ui.visuals().strong_text_color(),
        );
        if let Some(scale) = right.scale.as_ref().filter(|_| right.scale != left.scale) {
            let bar = Rect::from_min_max(
                view.right_bottom() - vec2(0.4 * view.width(), 36.0),
                view.right_bottom() - vec2(6.0, 6.0),
            );
            ui.painter().rect_filled(bar, 4.0, ui.visuals().panel_fill);
            crate::app::widgets::colour_bar(ui, bar.shrink2(vec2(6.0, 3.0)), scale);
        }
        shown
    }
}

/// Whether a run covers the same pixels as the data on show.
pub(super) fn is_comparable(run: &Run, loaded: &Loaded) -> bool {
    (run.setup.part, run.setup.recipe.options.window) == (loaded.setup.part, loaded.setup.recipe.options.window)
        && loaded.scene.check_result(&*run.fusion.fused).is_ok()
}

fn readout(loaded: &Loaded, pixel: [usize; 2], picture: &Picture) -> String {
    let [col, row] = loaded.msi_pixel(pixel);
    let place = loaded.scene.header().georef.as_ref().map_or(String::new(), |georef| {
        let ([x, y], step) = (
            georef.map_position(pixel[0] as f64 + 0.5, pixel[1] as f64 + 0.5),
            georef.map_from_pixel[1].hypot(georef.map_from_pixel[4]),
        );
        let digits = (1.0 - step.log10().floor()) as usize;
        format!("     x {x:.digits$}, y {y:.digits$}")
    });
    let number = |value: f32| if value.is_nan() { "nodata".into() } else { figure(value.into()) };
    let value = picture.value_at(pixel).map(number).or_else(|| picture.class_at(pixel).map(Into::into));
    let value = value.map_or(String::new(), |value| format!("     {}: {value}", picture.title));
    format!("column {col}, row {row}{place}{value}     (click or P to pin)")
}
