//! Lesson 3: one value as the trace of three matrices.

use super::{Lesson, Stage};
use crate::app::figure::{Palette, Picture, Scale};
use crate::app::job::Derived;
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::text::short;
use crate::app::theme;
use crate::app::theme::ink_on;
use crate::app::widgets::split;
use crate::app::work::{Colours, Setup};
use egui::{Align2, Color32, FontId, Rect, Stroke, TextStyle, Ui, vec2};
use ndarray::{Array2, Axis};
use ringfuse_core::analysis::figure;
use ringfuse_core::{Fusion, Rank};
use std::sync::Arc;

/// Small enough for every number to be read.
const RANK: Rank = Rank::new(2, 6, 2);

#[derive(Default)]
pub struct Trace {
    fusion: Derived<Setup, (Setup, Fusion)>,
    pictures: Derived<(Setup, usize), [Arc<Picture>; 2]>,
}

impl Trace {
    pub(super) fn ui(&mut self, ui: &mut Ui, lesson: &mut Lesson) {
        let paragraph = "Take the row's matrix from G1, the column's from G2 and the band's from G3. Multiply the three, and add up the diagonal \
            of the product. That sum, the trace, is the cube's value there.\n\nPoint at the image: along a row only the second matrix changes, \
            and with the band only the third. R2 is only 6 here so that the numbers fit, which is why the image is so plain.";
        lesson.explain(ui, lesson.band_control(), paragraph);

        let stage = lesson.stage.clone();
        let fitted = self.fusion.get(ui.ctx(), stage.setup.clone(), move |setup, stop| {
            Ok((setup.clone(), stage.fuse(&Stage::settings(RANK), stop)?))
        });
        let Some(fitted) = fitted.filter(|fitted| fitted.0 == lesson.stage.setup) else {
            return lesson.wait(ui, self.fusion.error());
        };
        let (ctx, stage, fused) = (ui.ctx().clone(), lesson.stage.clone(), fitted.1.fused.clone());
        let pictures = self.pictures.get(ui.ctx(), (stage.setup.clone(), lesson.band()), move |(_, band), _| {
            let studio = Studio::new(&ctx, &stage.scene, Look::new(*band, Colours::Grey))?;
            Ok([studio.sharp("The ring at rank 2, 6, 2", &*fused)?, studio.sharp("The truth", &*stage.truth)?]
                .map(Arc::new))
        });
        let Some(pictures) = pictures else { return lesson.wait(ui, self.pictures.error()) };
        let (above, below) = split(lesson.areas.1, 1, 0.5 * lesson.areas.1.height());
        let shown = lesson.gallery(ui, above, &pictures[..]);
        let (pixel, piece) = (lesson.pixel(), &fitted.1.fused.pieces()[0]);
        shown.panes.iter().for_each(|pane| pane.mark(pixel, theme::HSI));

        let (Some(cores), Ok(band)) = (piece.estimate.cores(), piece.bands.binary_search(&lesson.band())) else {
            return;
        };
        let g1 = cores.rows.index_axis(Axis(0), pixel[1]).to_owned();
        let g2 = cores.cols.index_axis(Axis(0), pixel[0]).t().to_owned();
        let g3 = Array2::from_shape_fn((RANK.r3, RANK.r1), |(c, a)| {
            piece.estimate.spectra[[band, a * RANK.r3 + c]] / piece.scales[band]
        });
        let product = g1.dot(&g2).dot(&g3);
        let [first, second] = [0, 1].map(|at| figure(product[[at, at]].into()));
        let truth = pictures[1]
            .value_at(pixel)
            .map_or(String::new(), |truth| format!(";  the truth is {}", figure(truth.into())));
        let sum =
            format!("trace = {first} + {second} = {}{truth}", figure(product.diag().sum().into())).replace("+ -", "- ");
        let named = [
            (format!("G1, row {}", pixel[1]), g1),
            (format!("G2, column {}", pixel[0]), g2),
            (format!("G3, band {}", lesson.band() + 1), g3),
            ("product".into(), product),
        ];
        equation(ui, below, &named, &sum);
    }
}

fn equation(ui: &mut Ui, area: Rect, matrices: &[(String, Array2<f32>); 4], sum: &str) {
    let (font, ink) = (TextStyle::Body.resolve(ui.style()), ui.visuals().strong_text_color());
    let columns: usize = matrices.iter().map(|(_, matrix)| matrix.ncols()).sum();
    let cell = vec2(area.width() / (columns as f32 + 2.4), (area.height() - 3.4 * font.size) / RANK.r2 as f32);
    let (mut left, middle) = (area.left(), area.top() + 1.5 * font.size + cell.y * RANK.r2 as f32 / 2.0);
    for ((name, matrix), sign) in matrices.iter().zip(["×", "×", "=", ""]) {
        let size = cell * vec2(matrix.ncols() as f32, matrix.nrows() as f32);
        let (frame, scale) = (
            Rect::from_min_size(egui::pos2(left, middle - size.y / 2.0), size),
            Scale::of_sizes(Palette::Diverging, matrix, ""),
        );
        ui.painter().text(frame.center_top() - vec2(0.0, 4.0), Align2::CENTER_BOTTOM, name, font.clone(), ink);
        for ((row, col), &value) in matrix.indexed_iter() {
            let (rect, fill) = (
                Rect::from_min_size(frame.min + cell * vec2(col as f32, row as f32), cell).shrink(1.0),
                scale.colour(0.7 * value),
            );
            ui.painter().rect_filled(rect, 2.0, fill);
            let text = if sign.is_empty() {
                figure(value.into())
            } else if value.abs() < 0.1 && scale.range[1] > 1.0 {
                format!("{value:.2}")
            } else {
                short(value.into())
            };
            ui.painter().text(
                rect.center(),
                Align2::CENTER_CENTER,
                text,
                FontId::proportional((cell.x / 3.7).min(font.size)),
                ink_on(fill),
            );
            ui.painter().rect_stroke(
                rect,
                2.0,
                Stroke::new(3.0, if sign.is_empty() && row == col { theme::HSI } else { Color32::TRANSPARENT }),
                egui::StrokeKind::Inside,
            );
        }
        ui.painter().text(
            frame.right_center() + vec2(0.4 * cell.x, 0.0),
            Align2::CENTER_CENTER,
            sign,
            FontId::proportional(1.4 * font.size),
            ink,
        );
        left = frame.right() + 0.8 * cell.x;
    }
    ui.put(
        area.with_min_y(area.bottom() - 1.6 * font.size),
        egui::Label::new(egui::RichText::new(sum).strong().size(1.15 * font.size)).extend(),
    );
}
