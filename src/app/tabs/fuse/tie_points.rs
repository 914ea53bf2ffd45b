//! Clicking the same spots in both files. This needs no scene, so it works on a pair that was refused.

use super::file_view::FileView;
use super::matching::Refusal;
use super::overlay;
use crate::app::command::{Command, Commands, Purpose};
use crate::app::figure::Export;
use crate::app::theme;
use crate::app::widgets::gallery::Pane;
use crate::app::widgets::{form, split, within};
use crate::app::work::Work;
use egui::{Align, Align2, Button, Color32, Layout, Stroke, Ui, Vec2, pos2, vec2};
use ringfuse_core::TiePoint;
use ringfuse_core::analysis::{Cell, Table};
use ringfuse_core::geometry::{Affine, distance};
use ringfuse_io::Input;
use std::sync::Arc;

const ROLES: [&str; 2] = ["HSI", "MSI"];
const FEWEST_POINTS: usize = 3;
/// A click is rounded to one part in this many of a pixel.
const STEPS_IN_A_PIXEL: f64 = 100.0;
/// The height of the list of points and of the buttons.
const FOOTER_HEIGHT: f32 = 64.0;

/// Points that are not yet applied outlast the closing of the view.
#[derive(Default)]
pub struct TiePoints {
    inputs: Option<[Input; 2]>,
    pub views: [FileView; 2],
    /// The form's points, as last seen.
    applied: Vec<TiePoint>,
    points: Vec<TiePoint>,
    /// The `[column, row]` of the next point in each image, as far as it has been clicked.
    next: [Option<[f64; 2]>; 2],
}

impl TiePoints {
    /// Gives whether it stays open.
    pub fn ui(&mut self, ctx: &egui::Context, work: &mut Work, commands: &Commands) -> bool {
        let Some(inputs) = work.form.pair().map(|pair| pair.map(Input::clone)) else { return false };
        if self.inputs.as_ref() != Some(&inputs) {
            (self.inputs, self.views) = (Some(inputs.clone()), Default::default());
        }
        if self.applied != work.form.options.tie_points {
            self.applied = work.form.options.tie_points.clone();
            (self.points, self.next) = (self.applied.clone(), [None; 2]);
        }
        overlay::show(ctx, "Tie points", Vec2::INFINITY, |ui| {
            ui.label(self.instruction());
            let area = ui.available_rect_before_wrap();
            let (images, footer) = split(area, 1, area.height() - FOOTER_HEIGHT);
            let halves: [egui::Rect; 2] = split(images, 0, images.width() / 2.0).into();
            for (side, half) in halves.into_iter().enumerate() {
                let view = |ui: &mut Ui| self.views[side].ui(ui, ROLES[side], &inputs[side], commands);
                if let Some(pane) = within(ui, ROLES[side], half, view) {
                    self.take_click(side, &pane);
                    self.draw(side, &pane);
                }
            }
            let is_done = within(ui, "points", footer, |ui| {
                self.list(ui);
                ui.horizontal(|ui| {
                    ui.with_layout(Layout::right_to_left(Align::Center), |ui| self.buttons(ui, work, commands)).inner
                })
                .inner
            });
            if is_done {
                ui.close();
            }
        })
    }

    fn instruction(&self) -> String {
        let number = self.points.len() + 1;
        match self.next {
            [Some(_), _] => format!("Now click point {number} in the MSI, or click again in the HSI to move it."),
            [_, Some(_)] => format!("Now click point {number} in the HSI, or click again in the MSI to move it."),
            _ => "Click a spot in one image, then the same spot in the other. Give three or more, far apart. \
                  Scroll to zoom and drag to pan."
                .into(),
        }
    }

    fn take_click(&mut self, side: usize, pane: &Pane) {
        let Some(at) = pane.pointer().filter(|at| pane.response.clicked() && pane.extent.contains(*at)) else { return };
        self.next[side] = Some([at.x, at.y].map(|at| (f64::from(at) * STEPS_IN_A_PIXEL).round() / STEPS_IN_A_PIXEL));
        if let [Some(hsi), Some(msi)] = self.next {
            self.points.push(TiePoint::new(hsi, msi));
            self.next = [None; 2];
        }
        pane.response.ctx.request_repaint();
    }

    fn draw(&self, side: usize, pane: &Pane) {
        let places = self.points.iter().map(|point| [point.hsi, point.msi][side]).chain(self.next[side]);
        for (index, [col, row]) in places.enumerate() {
            let (at, colour) = (pane.screen_from_pixel * pos2(col as f32, row as f32), theme::series(index));
            for stroke in [Stroke::new(4.5, Color32::WHITE), Stroke::new(2.5, colour)] {
                pane.painter.circle_stroke(at, 7.0, stroke);
            }
            let (badge, font) = (at + vec2(15.0, -15.0), egui::FontId::proportional(12.0));
            pane.painter.circle(badge, 9.0, colour, Stroke::new(1.0, Color32::WHITE));
            pane.painter.text(badge, Align2::CENTER_CENTER, index + 1, font, theme::ink_on(colour));
        }
    }

    fn list(&mut self, ui: &mut Ui) {
        let mut removed = None;
        let row = |ui: &mut Ui| {
            if self.points.is_empty() {
                ui.weak("No points yet");
            }
            for (index, TiePoint { hsi, msi, .. }) in self.points.iter().enumerate() {
                let (number, colour) = (index + 1, theme::series(index));
                let button = Button::new(format!("Point {number}  ×")).stroke(Stroke::new(1.5, colour));
                let tooltip = format!(
                    "Remove this point: column {}, row {} of the HSI; column {}, row {} of the MSI",
                    hsi[0], hsi[1], msi[0], msi[1]
                );
                if ui.add(button).accessible_name(format!("Remove point {number}")).on_hover_text(tooltip).clicked() {
                    removed = Some(index);
                }
            }
        };
        egui::ScrollArea::horizontal().stick_to_right(true).show(ui, |ui| ui.horizontal(row));
        removed.into_iter().for_each(|index| _ = self.points.remove(index));
    }

    /// From the right. Gives whether the view is done with.
    fn buttons(&mut self, ui: &mut Ui, work: &mut Work, commands: &Commands) -> bool {
        let button = |ui: &mut Ui, enabled: bool, label: &str, tooltip: &str| {
            let response = ui.add_enabled(enabled, Button::new(label).min_size(vec2(76.0, 26.0)));
            response.on_hover_text(tooltip).on_disabled_hover_text(tooltip).clicked()
        };
        let (misfits, is_changed) = (misfits(&self.points), self.points != self.applied);
        let tooltip =
            "Place the HSI by these points, refine that from the images, and fuse. With no points, go by the files";
        let mut is_done = button(ui, is_changed && (misfits.is_some() || self.points.is_empty()), "Apply", tooltip);
        if is_done {
            work.form.options.tie_points = self.points.clone();
            work.run();
        }
        if Refusal::of(work).is_some_and(|refusal| refusal.can_be_forced) && !is_done {
            let description = Command::FuseAnyway.describe();
            if button(ui, true, description.label, description.tooltip) {
                commands.send(Command::FuseAnyway);
                is_done = true;
            }
        }
        if button(ui, misfits.is_some(), "Export points…", "Save the points as CSV, which the command line reads too")
        {
            commands.send(Command::Ask(Purpose::Export(Export::Table(Arc::new(table(&self.points))))));
        }
        if button(ui, !self.points.is_empty() || self.next != [None; 2], "Remove all", "Start again with no points") {
            (self.points, self.next) = Default::default();
        }
        ui.with_layout(Layout::left_to_right(Align::Center), |ui| match misfits {
            _ if self.points.len() < FEWEST_POINTS => {
                form::note(ui, format!("{} of at least {FEWEST_POINTS} points.", self.points.len()))
            }
            None => form::warning(ui, "These points lie on one line; add one away from it."),
            Some(_) if self.points.len() == FEWEST_POINTS => {
                form::note(ui, "A fourth point would show how well they agree.")
            }
            Some(misfits) => {
                let (number, worst) = (1..).zip(misfits).max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((1, 0.0));
                form::note(ui, format!("Point {number} fits worst: it is {worst:.1} MSI pixels off."))
            }
        });
        is_done
    }
}

/// How far each point lies from the affine map through them all, in MSI pixels; `None` if they fix no such map.
fn misfits(points: &[TiePoint]) -> Option<Vec<f64>> {
    let pairs: Vec<_> = points.iter().map(|point| (point.hsi, point.msi)).collect();
    let reversed: Vec<_> = pairs.iter().map(|&(hsi, msi)| (msi, hsi)).collect();
    let map = (points.len() >= FEWEST_POINTS).then(|| Affine::fit(&reversed).and(Affine::fit(&pairs)))??;
    Some(pairs.into_iter().map(|(hsi, msi)| distance(map.apply(hsi), msi)).collect())
}

fn table(points: &[TiePoint]) -> Table {
    let row = |point: &TiePoint| point.hsi.into_iter().chain(point.msi).map(Cell::Number).collect();
    Table::new(&["hsi_col", "hsi_row", "msi_col", "msi_row"], points.iter().map(row).collect())
}
