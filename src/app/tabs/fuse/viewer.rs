//! The linked panes, their toolbar, the swipe and the pins.

use super::FuseTab;
use super::panes::{self, Request};
use super::quality;
use super::trust::Layers;
use crate::app::command::Commands;
use crate::app::figure::{Palette, Picture, Placement, Scale};
use crate::app::session::fuse::{Against, ErrorMap, Pane, State};
use crate::app::tabs::pictures::Look;
use crate::app::theme;
use crate::app::widgets::band_bar::band_slider;
use crate::app::widgets::gallery::{Gallery, Shown};
use crate::app::widgets::{form, pending};
use crate::app::work::{Colours, Loaded, Run, Setup, Spectrum, Work};
use egui::{Align2, Color32, Rect, Stroke, Ui, vec2};
use ringfuse_core::analysis::figure;
use ringfuse_core::analysis::spectra::angle_map;
use std::sync::Arc;

/// The angle map's scale ends at the median angle, since what is looked for lies well below it.
const ANGLE_PERCENT: f64 = 50.0;

/// The data, the run's version, and the spectrum.
pub type AngleKey = (Setup, Option<(u32, u64)>, Spectrum);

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
        let key = (loaded.setup.clone(), work.shown().map(Run::version), work.mapped.clone()?);
        if self.last_mapped.replace(key.2.clone()).as_ref() != Some(&key.2) {
            self.angles = Default::default();
            self.state.hidden.retain(|pane| *pane != Pane::Error);
            self.state.alone.take_if(|pane| *pane != Pane::Error);
        }
        let (context, (cube, placement, of)) = (
            ctx.clone(),
            match work.cube() {
                Some(cube) => (cube, Placement::Fine, ""),
                None => (loaded.scene.aligned.hsi.clone(), Placement::Coarse(loaded.scene.aligned.axes), " in the HSI"),
            },
        );
        let picture = self.angles.get(ctx, key, move |(_, _, spectrum), stop| {
            let angles = angle_map(&*cube, &spectrum.values, stop)?;
            let mut known: Vec<f32> = angles.iter().copied().filter(|angle| !angle.is_nan()).collect();
            let most = ringfuse_core::linalg::quantile(&mut known, ANGLE_PERCENT / 100.0).max(1.0);
            let scale = Scale::new(Palette::Merit, [0.0, most], "° (to the median)");
            Ok(Arc::new(Picture::scaled(&context, format!("Angle to {}{of}", spectrum.name), angles, placement, scale)))
        });
        if let Some(error) = self.angles.error().cloned() {
            work.report(&error);
            (work.mapped, self.last_mapped) = (None, None);
        }
        picture.map(Arc::unwrap_or_clone)
    }

    fn request_pictures(
        &mut self,
        ctx: &egui::Context,
        work: &Work,
        loaded: &Arc<Loaded>,
    ) -> Option<Arc<panes::Pictures>> {
        let (state, has_reference) = (&self.state, loaded.scene.aligned.reference.is_some());
        let panes = match state.alone {
            _ if loaded.setup.viewing => vec![Pane::Hsi],
            _ if state.swiping => state.swipe.into(),
            Some(pane) => vec![pane],
            None => Pane::ALL.into_iter().filter(|&pane| state.shows(pane, has_reference)).collect(),
        };
        let wants_layers = panes.iter().any(|pane| pane.needs_layers());
        let layers = wants_layers.then(|| self.layers.get(ctx, work, loaded, Layers::of)).flatten();
        let other = if let Against::Run(id) = state.against {
            work.runs.get(id).filter(|run| is_comparable(run, loaded))
        } else {
            None
        };
        let is_anchor = |run: &&Run| {
            run.assessment.is_some() && run.setup.has_same_images(&loaded.setup) && is_comparable(run, loaded)
        };
        let runs = [work.shown(), other, work.runs.list.all.iter().find(is_anchor)];
        let request = Request {
            setup: loaded.setup.clone(),
            panes,
            look: Look::of(&work.view),
            against: state.against,
            error_map: state.error_map,
            versions: runs.map(|run| run.map(|run| (run.version(), run.assessment.is_some()))),
            has_layers: layers.is_some(),
        };
        let (context, scene, runs) = (ctx.clone(), loaded.scene.clone(), runs.map(Option::<&_>::cloned));
        self.pictures.get(ctx, request, move |request, _| panes::make(&context, &scene, request, runs, layers))
    }

    fn toolbar(&mut self, ui: &mut Ui, work: &mut Work, loaded: &Arc<Loaded>) {
        let state = &mut self.state;
        ui.horizontal_wrapped(|ui| {
            let mut band = work.view.band();
            band_slider(ui, &loaded.scene.header().bands, &mut band, (ui.available_width() - 520.0).min(360.0));
            // Moving the slider is asking to see that band.
            if band != work.view.band() {
                (work.view.band, work.view.colours) = (Some(band), Colours::Grey);
            }
            self.display.ui(ui, &mut work.view, loaded);
            if loaded.setup.viewing {
                if work.mapped.is_some() && ui.button("Hide the angles").on_hover_text("Show the cube alone").clicked()
                {
                    work.mapped = None;
                }
                return;
            }
            ui.add(egui::Button::new("Swipe").selected(state.swiping))
                .on_hover_text("Lay two images over each other, with a divider to drag")
                .clicked()
                .then(|| state.swiping ^= true);
            ui.menu_button("Panes", |ui| pane_menu(ui, state, work, loaded))
                .response
                .on_hover_text("Choose the panes, the difference and the error map");
        });
        if state.swiping && !loaded.setup.viewing {
            ui.horizontal(|ui| {
                for (side, pane) in ["Left", "Right"].into_iter().zip(&mut state.swipe) {
                    let (label, list) =
                        (ui.label(side), egui::ComboBox::from_id_salt(side).selected_text(pane.label()));
                    let list = list
                        .show_ui(ui, |ui| Pane::ALL.map(|option| ui.selectable_value(pane, option, option.label())));
                    list.response.labelled_by(label.id).on_hover_text("The image on this side of the divider");
                }
            });
        }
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
fn is_comparable(run: &Run, loaded: &Loaded) -> bool {
    (run.setup.part, run.setup.recipe.options.window) == (loaded.setup.part, loaded.setup.recipe.options.window)
        && loaded.scene.check_result(&*run.fusion.fused).is_ok()
}

fn pane_menu(ui: &mut Ui, state: &mut State, work: &mut Work, loaded: &Loaded) {
    let has_reference = loaded.scene.aligned.reference.is_some();
    form::heading(ui, "Show");
    for pane in Pane::ALL {
        let (mut shown, label) = (
            state.shows(pane, has_reference),
            if pane == Pane::Reference && !has_reference { "Other residual" } else { pane.label() },
        );
        let tooltip = match pane {
            Pane::Uncertainty => "Show how far the fused values of the chosen band are likely to be off",
            Pane::Quality => "Show where the images disagree, the MSI is saturated or the HSI was repaired",
            _ => "Show this pane; a click on its title shows it alone",
        };
        if ui.checkbox(&mut shown, label).on_hover_text(tooltip).changed() {
            state.set_shown(pane, shown);
        }
    }
    form::heading(ui, "Difference against");
    if has_reference {
        ui.radio_value(&mut state.against, Against::Reference, "the reference").on_hover_text("The true error");
    }
    if ui
        .radio(state.against == Against::Hsi || (state.against == Against::Reference && !has_reference), "the HSI")
        .on_hover_text("The fused cube, blurred, less the HSI")
        .clicked()
    {
        state.against = Against::Hsi;
    }
    ui.radio_value(&mut state.against, Against::Msi, "the MSI")
        .on_hover_text("The fused cube as the MSI would see it, less the MSI");
    for run in work.runs.list.all.iter().rev().filter(|run| is_comparable(run, loaded)).take(8) {
        ui.radio_value(&mut state.against, Against::Run(run.id), format!("run {}", run.name()))
            .on_hover_text("The run on show less this one");
    }
    form::heading(ui, "Error map");
    for (map, label, tooltip) in [
        (
            ErrorMap::Rmse,
            "RMSE map",
            "Each pixel's root-mean-square error over all bands, on the scale of the first run",
        ),
        (ErrorMap::Sam, "SAM map", "Each pixel's spectral angle in degrees, on the scale of the first run"),
    ] {
        if ui.radio(state.error_map == map && work.mapped.is_none(), label).on_hover_text(tooltip).clicked() {
            (state.error_map, work.mapped) = (map, None);
        }
    }
    if let Some(spectrum) = &work.mapped {
        ui.radio(true, format!("Angle to {}", spectrum.name)).on_hover_text("The spectra's Options choose another");
    }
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
