//! Lesson 2: the ring, drawn to scale, and what its cores hold.

use super::{Lesson, Stage, grouped, slider};
use crate::app::figure::{Chart, Palette, Picture, Placement, Scale, Style, spectrum_points};
use crate::app::job::Derived;
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::widgets::gallery::Gallery;
use crate::app::widgets::{chart, observations, split, within};
use crate::app::work::{Colours, Setup};
use egui::{Align2, Rect, Sense, Stroke, TextStyle, Ui, vec2};
use ringfuse_core::{Rank, Result, Scene, Stop};
use std::sync::Arc;

const R1: usize = 2;

#[derive(Default)]
pub struct RingLesson {
    /// 0, 1 or 2, for G1, G2 or G3.
    core: usize,
    contents: Derived<(Setup, Rank), Contents>,
}

struct Contents {
    /// The cube that the ring stands for, and the truth.
    rebuilt: [Arc<Picture>; 2],
    images: Vec<Arc<Picture>>,
    spectra: Chart,
    rmse: f64,
}

impl RingLesson {
    pub(super) fn ui(&mut self, ui: &mut Ui, lesson: &mut Lesson) {
        let most = 2 * lesson.stage.side();
        lesson.state.r2 = (lesson.nudged_size(lesson.state.r2 as f64, [1.0, most as f64]) as usize).max(1);
        let (rank, stage, ctx) = (Rank::new(R1, lesson.state.r2.max(1), R1), lesson.stage.clone(), ui.ctx().clone());
        let contents = self
            .contents
            .get(ui.ctx(), (stage.setup.clone(), rank), move |(_, rank), stop| contents(&ctx, &stage, *rank, stop));
        let error = contents.as_ref().map_or(String::new(), |contents| {
            format!(" At this rank the error is {}.", ringfuse_core::analysis::figure(contents.rmse))
        });
        let paragraph = format!(
            "G1 has a matrix for each row, G2 for each column and G3 for each band. Each core meets the next along a rank, and the last meets \
             the first: a ring.\n\nG3 holds R1 × R3 = {} spectra. G1 and G2 together hold as many coefficient images, and R2 sets how much detail \
             those can have.{error} Click a core to see inside.",
            R1 * R1
        );
        let control = |ui: &mut Ui, state: &mut super::State| {
            slider(
                ui,
                "R2",
                "The rank between the two spatial cores",
                egui::Slider::new(&mut state.r2, 1..=most).logarithmic(true),
            )
        };
        lesson.explain(ui, control, &paragraph);

        let (left, right) = split(lesson.areas.1, 0, 0.44 * lesson.areas.1.width());
        let (drawing, counts) = split(left, 1, 0.7 * left.height());
        self.diagram(ui, drawing, &lesson.stage.scene, rank, most);
        count_bars(ui, counts, &lesson.stage.scene, rank);
        let Some(contents) = contents else {
            return within(ui, "waiting", right, |ui| crate::app::widgets::pending(ui, self.contents.error()));
        };
        let (above, below) = split(right, 1, 0.55 * right.height());
        lesson.gallery(ui, above, &contents.rebuilt);
        within(ui, "inside", below, |ui| match self.core {
            2 => chart::show(ui, &contents.spectra, lesson.commands),
            _ => {
                ui.strong("The coefficient images of G1 and G2");
                let gallery = Gallery { bars: false, ..Gallery::new(&contents.images, &lesson.stage.scene) };
                gallery.show(ui, lesson.camera, lesson.commands);
            }
        });
    }

    /// Each core is a rectangle of its unfolding, so that its area is its count of numbers.
    fn diagram(&mut self, ui: &Ui, area: Rect, scene: &Scene, rank: Rank, most_r2: usize) {
        let (bands, font, small) = (
            scene.header().good_bands().len(),
            TextStyle::Body.resolve(ui.style()),
            TextStyle::Small.resolve(ui.style()),
        );
        let shapes = [[rank.r1, scene.height(), rank.r2], [rank.r2, scene.width(), rank.r3], [rank.r3, bands, rank.r1]];
        let sizes = [
            vec2((rank.r1 * rank.r2) as f32, scene.height() as f32),
            vec2((rank.r2 * rank.r3) as f32, scene.width() as f32),
            vec2(bands as f32, (rank.r3 * rank.r1) as f32),
        ];
        let limit = area.size() * vec2(0.36, 0.34);
        // The scale suits the slider's end, so that the cores are seen to grow.
        let largest = sizes[0].max(sizes[1]) * vec2((most_r2 as f32 / rank.r2 as f32).max(1.0), 1.0);
        let scale = [largest, vec2(sizes[2].x / 2.0, 1.0)]
            .map(|size| (limit / size).min_elem())
            .into_iter()
            .fold(f32::INFINITY, f32::min);
        let centres = [vec2(0.21, 0.31), vec2(0.79, 0.31), vec2(0.5, 0.8)].map(|share| area.lerp_inside(share));
        let (painter, ink) = (ui.painter(), ui.visuals().strong_text_color());
        for (from, (name, size)) in [("R2", rank.r2), ("R3", rank.r3), ("R1", rank.r1)].into_iter().enumerate() {
            let ends = [centres[from], centres[(from + 1) % 3]];
            painter
                .line_segment(ends, Stroke::new(2.0 + (size as f32).log2().max(0.0), ui.visuals().weak_text_color()));
            let (at, anchor, text) = match from {
                0 => (ends[0].lerp(ends[1], 0.5) - vec2(0.0, 8.0), Align2::CENTER_BOTTOM, format!("{name}\n{size}")),
                1 => (ends[0].lerp(ends[1], 0.62) + vec2(14.0, 0.0), Align2::LEFT_CENTER, format!("{name} = {size}")),
                _ => (ends[0].lerp(ends[1], 0.38) - vec2(14.0, 0.0), Align2::RIGHT_CENTER, format!("{name} = {size}")),
            };
            painter.text(at, anchor, text, font.clone(), ink);
        }
        for (core, (name, colour)) in
            [("G1: rows", theme::FUSED), ("G2: columns", theme::REFERENCE), ("G3: bands", theme::HSI)]
                .into_iter()
                .enumerate()
        {
            let rect = Rect::from_center_size(centres[core], (sizes[core] * scale).max(vec2(2.0, 2.0)));
            painter.rect_filled(rect, 1.0, colour);
            let [a, b, c] = shapes[core];
            let (first, step) = if core == 2 {
                (rect.center_bottom() + vec2(0.0, 1.1 * font.size), 1.15 * font.size)
            } else {
                (rect.center_top() - vec2(0.0, 2.2 * font.size), 1.15 * font.size)
            };
            let label = painter.text(first, Align2::CENTER_CENTER, name, font.clone(), ink);
            let shape = painter.text(
                first + vec2(0.0, step),
                Align2::CENTER_CENTER,
                format!("{a} × {b} × {c}"),
                small.clone(),
                ui.visuals().text_color(),
            );
            let response =
                ui.interact(rect.union(label).union(shape).expand(5.0), ui.scope_id().with(name), Sense::click());
            response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Button, true, name));
            if self.core == core || response.hovered() {
                painter.rect_stroke(response.rect, 6.0, Stroke::new(1.5, colour), egui::StrokeKind::Outside);
            }
            if response
                .on_hover_cursor(egui::CursorIcon::PointingHand)
                .on_hover_text("Show what this core holds. Its area is its count of numbers")
                .clicked()
            {
                self.core = core;
            }
        }
    }
}

fn count_bars(ui: &Ui, area: Rect, scene: &Scene, rank: Rank) {
    let (pixels, bands) = (scene.header().whole().pixels(), scene.header().good_bands().len());
    let counts = [
        ("values in the cube", (pixels * bands) as u64, theme::NEUTRAL),
        ("observations in the HSI and the MSI", observations(scene), theme::MSI),
        ("unknowns in the ring", rank.unknowns(scene.width(), scene.height(), bands), theme::FUSED),
    ];
    let (pitch, most) = (area.height() / 3.0, counts.iter().map(|count| count.1).max().unwrap_or(1));
    for (index, (name, count, colour)) in counts.into_iter().enumerate() {
        let corner = area.min + vec2(0.0, pitch * index as f32);
        let text = ui.painter().text(
            corner,
            Align2::LEFT_TOP,
            format!("{} {name}", grouped(count)),
            TextStyle::Body.resolve(ui.style()),
            ui.visuals().text_color(),
        );
        let size = vec2((area.width() * count as f32 / most as f32).max(1.5), (pitch - text.height() - 12.0).max(4.0));
        ui.painter().rect_filled(Rect::from_min_size(text.left_bottom() + vec2(0.0, 2.0), size), 1.0, colour);
    }
}

fn contents(ctx: &egui::Context, stage: &Stage, rank: Rank, stop: &Stop) -> Result<Contents> {
    let (fusion, scene) = (stage.fuse(&Stage::settings(rank), stop)?, &*stage.scene);
    let (piece, mut chart) = (&fusion.fused.pieces()[0], spectra::chart(scene, "The spectra in G3", "weight"));
    let mut images = Vec::new();
    for (index, image) in piece
        .estimate
        .cores()
        .iter()
        .flat_map(|cores| cores.images().outer_iter().map(|image| image.to_owned()).collect::<Vec<_>>())
        .enumerate()
    {
        let scale = Scale::new(Palette::Grey, crate::app::figure::stretch(&image, 1.0), "");
        images.push(Arc::new(Picture::scaled(ctx, format!("Image {}", index + 1), image, Placement::Fine, scale)));
        let weight = |band: usize| {
            piece.bands.binary_search(&band).map_or(f64::NAN, |own| piece.estimate.spectra[[own, index]].into())
        };
        chart.add(
            format!("spectrum {}", index + 1),
            theme::series(index),
            Style::Thick,
            spectrum_points(&scene.header().bands, weight),
        );
    }
    let studio = Studio::new(ctx, scene, Look::new(stage.opening_band(), Colours::False))?;
    let rebuilt = [
        studio.sharp(&format!("Rebuilt at R2 = {}", rank.r2), &*fusion.fused)?,
        studio.sharp("The truth", &*stage.truth)?,
    ];
    Ok(Contents { rebuilt: rebuilt.map(Arc::new), images, spectra: chart, rmse: super::final_error(&fusion) })
}
