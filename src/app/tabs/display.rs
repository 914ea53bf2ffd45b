//! The controls for the pictures' colours: presets, any three bands, and the stretch over its histograms.

use super::pictures::stretch_source;
use crate::app::figure::stretch;
use crate::app::job::Derived;
use crate::app::theme;
use crate::app::widgets::band_bar::band_name;
use crate::app::widgets::{form, options_menu};
use crate::app::work::{Colours, Limits, Loaded, Setup, View, true_colours};
use egui::{Color32, DragValue, Rect, Sense, Stroke, Ui, vec2};
use std::sync::Arc;

const BINS: usize = 90;
/// A histogram leaves out this share of the values at each end, so that a few wild ones do not squash it.
const OUTLYING_PERCENT: f32 = 0.05;
const MENU_WIDTH: f32 = 310.0;

/// The name and the colour of each of `count` channels.
pub fn channels(count: usize) -> &'static [(&'static str, Color32)] {
    const COLOURS: [(&str, Color32); 3] =
        [("Red", Color32::from_rgb(0xd9, 0x53, 0x4a)), ("Green", theme::REFERENCE), ("Blue", theme::FUSED)];
    if count == 3 { &COLOURS } else { &[("Single band", theme::NEUTRAL)] }
}

struct Histogram {
    band: usize,
    span: [f32; 2],
    counts: [u32; BINS],
    /// The limits that clipping gives.
    clipped: [f32; 2],
}

impl Histogram {
    fn new(band: usize, image: &ndarray::ArrayRef2<f32>, clip_percent: f32) -> Self {
        let (span, mut counts) = (stretch(image, OUTLYING_PERCENT.min(clip_percent)), [0; BINS]);
        for value in image.iter().filter(|value| (span[0]..=span[1]).contains(value)) {
            counts[(((value - span[0]) / (span[1] - span[0]) * BINS as f32) as usize).min(BINS - 1)] += 1;
        }
        Self { band, span, counts, clipped: stretch(image, clip_percent) }
    }

    /// Dragging moves the nearer limit.
    fn ui(&self, ui: &mut Ui, (name, colour): (&str, Color32), range: &mut [f32; 2]) {
        let (rect, response) = ui.allocate_exact_size(vec2(MENU_WIDTH, 40.0), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| {
            egui::WidgetInfo::labeled(egui::accesskit::Role::Figure, true, format!("{name} histogram"))
        });
        let (span, most) = (self.span[0]..=self.span[1], self.counts.iter().copied().max().unwrap_or(0).max(1));
        if let Some(pointer) =
            response.on_hover_text("How many pixels have each value; drag a limit").interact_pointer_pos()
        {
            let value = egui::remap_clamp(pointer.x, rect.x_range(), span.clone());
            range[usize::from(2.0 * value > range[0] + range[1])] = value;
        }
        ui.painter().rect_filled(rect, 2.0, ui.visuals().extreme_bg_color);
        for (bin, &count) in self.counts.iter().enumerate() {
            let corners = [
                vec2(bin as f32 / BINS as f32, 1.0 - count as f32 / most as f32),
                vec2((bin + 1) as f32 / BINS as f32, 1.0),
            ];
            ui.painter().rect_filled(
                Rect::from_min_max(rect.lerp_inside(corners[0]), rect.lerp_inside(corners[1])),
                0.0,
                colour,
            );
        }
        for limit in *range {
            let x = egui::remap_clamp(limit, span.clone(), rect.x_range());
            ui.painter().vline(x, rect.y_range(), Stroke::new(2.0, ui.visuals().strong_text_color()));
        }
    }
}

#[derive(Default)]
pub struct Display {
    /// By the data, the bands and the share that is clipped.
    histograms: Derived<(Setup, Vec<usize>, f32), Vec<Histogram>>,
}

impl Display {
    /// Whether the histograms are those of these bands.
    #[cfg(test)]
    pub fn is_up_to_date(&self, bands: &[usize]) -> bool {
        self.histograms.value().is_some_and(|all| all.iter().map(|histogram| &histogram.band).eq(bands))
    }

    pub fn ui(&mut self, ui: &mut Ui, view: &mut View, loaded: &Arc<Loaded>) {
        let (true_colours, are_placed) =
            (true_colours(&loaded.scene), loaded.scene.header().wavelengths_nm().is_some());
        let guess = "A guess at the bands, as the cube has no wavelengths; give them under Bands and window";
        let is_true = are_placed || true_colours != Colours::True;
        let presets = [
            (Colours::Grey, "Single band", "Show the chosen band alone, in grey"),
            (true_colours, "True colour", if is_true { "Red, green and blue" } else { guess }),
            (Colours::False, "Colour infrared", if are_placed { "Near infrared, red and green" } else { guess }),
        ];
        let name = presets.iter().find(|preset| preset.0 == view.colours).map_or("Chosen bands", |preset| preset.1);
        let list = egui::ComboBox::from_id_salt("colours").selected_text(name).width(124.0).show_ui(ui, |ui| {
            for (colours, name, tooltip) in presets {
                ui.selectable_value(&mut view.colours, colours, name).on_hover_text(tooltip);
            }
        });
        list.response.accessible_name("Colours").on_hover_text("Which bands the pictures show");
        let button = egui::Button::new("Display");
        options_menu(ui, button, "Choose any three bands, and set the stretch", |ui| self.menu(ui, view, loaded));
    }

    fn menu(&mut self, ui: &mut Ui, view: &mut View, loaded: &Arc<Loaded>) {
        ui.set_width(MENU_WIDTH);
        let (bands, scene) = (&loaded.scene.header().bands, loaded.scene.clone());
        let shown = view.channels(bands);
        let key = (loaded.setup.clone(), shown.clone(), view.clip_percent);
        let histograms = self.histograms.get(ui.ctx(), key, move |(_, shown, clip_percent), _| {
            let images = stretch_source(&scene, shown)?;
            Ok(shown
                .iter()
                .zip(images.outer_iter())
                .map(|(&band, image)| Histogram::new(band, &image, *clip_percent))
                .collect())
        });
        for (channel, (&band, &(name, colour))) in shown.iter().zip(channels(shown.len())).enumerate() {
            let mut number = band + 1;
            form::row(ui, name, "The band in this channel. A click on the spectrum picks one too", |ui| {
                let field = ui.add(
                    DragValue::new(&mut number).range(1..=bands.len()).prefix("band ").update_while_editing(false),
                );
                ui.weak(bands[band].wavelength_nm.map_or(String::new(), |_| band_name(bands, band)));
                field
            });
            if number != band + 1 {
                view.set_channel(bands, channel, number - 1);
            }
            let Some(histogram) = histograms.as_ref().and_then(|histograms| histograms.get(channel)) else { continue };
            let typed = view.limits[channel].filter(|limits| limits.band == band);
            let before = typed.map_or(histogram.clipped, |limits| limits.range);
            let mut range = before;
            histogram.ui(ui, (name, colour), &mut range);
            limit_fields(ui, name, &mut range, (histogram.span[1] - histogram.span[0]) / MENU_WIDTH);
            if range != before && range[0] < range[1] && (range[1] - range[0]).is_finite() && histogram.band == band {
                view.limits[channel] = Some(Limits { band, range });
            }
            ui.separator();
        }
        ui.horizontal(|ui| {
            let clip =
                DragValue::new(&mut view.clip_percent).range(0.0..=20.0).speed(0.05).max_decimals(1).suffix(" %");
            let moved =
                form::row(ui, "Clip", "Set the limits so that this share of the pixels lies beyond each", |ui| {
                    ui.add(clip)
                })
                .changed();
            let reset = ui.add_enabled(view.limits != [None; 3], egui::Button::new("Reset the limits"));
            if reset.on_hover_text("Forget the limits that you set, and clip again").clicked() || moved {
                view.limits = [None; 3];
            }
        });
        form::note(ui, "The MSI is in other units, so it is always clipped.");
    }
}

fn limit_fields(ui: &mut Ui, channel: &str, [low, high]: &mut [f32; 2], step: f32) {
    let field = |ui: &mut Ui, limit: &mut f32, word: &str, tooltip: &str| {
        let text = |value: f64, _| ringfuse_core::analysis::figure(value);
        ui.add(
            DragValue::new(limit)
                .speed(step)
                .prefix(format!("{word} "))
                .custom_formatter(text)
                .update_while_editing(false),
        )
        .accessible_name(format!("{channel} {word}"))
        .on_hover_text(tooltip);
    };
    ui.horizontal(|ui| {
        field(ui, low, "from", "The value that is shown darkest; type it or drag it");
        ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
            field(ui, high, "to", "The value that is shown brightest; type it or drag it")
        });
    });
}
