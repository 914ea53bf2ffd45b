//! The HSI's blur: its weights as a picture, and its profile along each axis.

use crate::app::figure::{Chart, Palette, Style};
use crate::app::theme;
use egui::{Align2, Rect, Sense, Stroke, StrokeKind, TextStyle, Ui, pos2, vec2};
use ndarray::{Array2, ArrayView2, Axis, s};
use ringfuse_core::Scene;

/// The picture leaves out the outer weights that are below this share of the peak.
const FAINTEST: f64 = 0.004;
/// It takes at most this share of the plot's width.
const WIDTH_SHARE: f32 = 0.36;
const CAPTION_HEIGHT: f32 = 34.0;

fn peak(weights: &Array2<f64>) -> f64 {
    weights.fold(0.0, |most: f64, &weight| most.max(weight))
}

/// The middle of the weights that holds all but the faintest, and a margin.
fn trimmed(weights: &Array2<f64>) -> ArrayView2<'_, f64> {
    let ((rows, cols), least) = (weights.dim(), FAINTEST * peak(weights));
    let strong = weights.indexed_iter().filter(|(_, weight)| weight.abs() > least);
    let inset = strong
        .map(|((row, col), _)| row.min(col).min(rows - 1 - row).min(cols - 1 - col))
        .min()
        .unwrap_or(0)
        .saturating_sub(2);
    weights.slice(s![inset..rows - inset, inset..cols - inset])
}

pub fn profiles(scene: &Scene) -> Chart {
    let (sensors, weights) = (scene.sensors(), trimmed(&scene.sensors().psf));
    let how = if sensors.blur_estimated { "estimated" } else { "given" };
    let mut chart = Chart { from_zero: true, ..Chart::new("Blur", "fine pixels", format!("weight ({how})")) };
    for (axis, name, colour, style) in
        [(1, "across", theme::FUSED, Style::Thick), (0, "down", theme::HSI, Style::Dashed)]
    {
        let (kernel, sums) = (sensors.kernels[axis], weights.sum_axis(Axis(1 - axis)));
        let points = sums.indexed_iter().map(|(at, &sum)| [at as f64 + (1.0 - sums.len() as f64) / 2.0, sum]);
        chart.add(
            format!("{name}: FWHM {:.2}, shift {:+.2}", kernel.fwhm(), kernel.shift),
            colour,
            style,
            points.collect(),
        );
    }
    chart
}

/// Draws the weights at the right of the `area`, and gives what is left of it.
pub fn picture_beside(ui: &mut Ui, area: Rect, scene: &Scene) -> Rect {
    let (weights, peak) = (trimmed(&scene.sensors().psf), peak(&scene.sensors().psf));
    let side = (WIDTH_SHARE * area.width()).min(area.height() - CAPTION_HEIGHT).max(0.0);
    let cell = side / weights.nrows().max(weights.ncols()) as f32;
    let frame = Rect::from_min_size(
        pos2(area.right() - side, area.top()),
        cell * vec2(weights.ncols() as f32, weights.nrows() as f32),
    );
    let mut mesh = egui::Mesh::default();
    for ((row, col), weight) in weights.indexed_iter() {
        let square = Rect::from_min_size(frame.min + cell * vec2(col as f32, row as f32), vec2(cell, cell));
        mesh.add_colored_rect(square, Palette::Diverging.at((0.5 + 0.5 * weight / peak) as f32));
    }
    let painter = ui.painter();
    painter.add(mesh);
    let pixel = Rect::from_center_size(frame.center(), egui::Vec2::splat(cell * scene.ratio() as f32));
    painter.rect_stroke(pixel.intersect(frame), 0.0, Stroke::new(1.0, egui::Color32::BLACK), StrokeKind::Middle);
    let caption = format!(
        "red {peak:.3}, white 0\nedges: {}",
        if scene.sensors().edges == Default::default() { "no rule".into() } else { scene.sensors().edges.to_string() }
    );
    painter.text(
        frame.left_bottom() + vec2(0.0, 3.0),
        Align2::LEFT_TOP,
        caption,
        TextStyle::Small.resolve(ui.style()),
        ui.visuals().text_color(),
    );
    let response = ui.allocate_rect(frame, Sense::hover());
    response.widget_info(|| egui::WidgetInfo::labeled(egui::accesskit::Role::Image, true, "The blur's weights"));
    response.on_hover_text(
        "The weight of each fine pixel in one HSI pixel, whose own square is outlined. Blue is below zero",
    );
    area.with_max_x(frame.left() - 8.0)
}
