//! The quality flags as a picture, and its legend.

use crate::app::figure::{Picture, Placement};
use crate::app::text::short;
use crate::app::widgets::swatch;
use egui::{Color32, RichText, Ui};
use ndarray::Array2;
use ringfuse_core::QualityFlag;

/// For each sum of the flags of a pixel that has data: grey for none, then Okabe and Ito's colour-blind safe set.
const COLOURS: [Color32; 8] = [
    Color32::from_gray(0x3c),
    Color32::from_rgb(0xd5, 0x5e, 0x00),
    Color32::from_rgb(0xf0, 0xe4, 0x42),
    Color32::from_rgb(0xcc, 0x79, 0xa7),
    Color32::from_rgb(0x56, 0xb4, 0xe9),
    Color32::from_rgb(0x00, 0x72, 0xb2),
    Color32::from_rgb(0x00, 0x9e, 0x73),
    Color32::WHITE,
];

/// The net flags whole tiles, so it takes the place of "no flag" alone, and other flags show on it.
const FALLEN: Color32 = Color32::from_rgb(0x8a, 0x6d, 0x3b);

fn colour(sum: u8) -> Color32 {
    match sum & !QualityFlag::Fallback.bit() {
        0 if sum > 0 => FALLEN,
        // The nodata flag takes a sum past the colours.
        rest => COLOURS.get(usize::from(rest)).copied().unwrap_or(Color32::TRANSPARENT),
    }
}

/// The legend names the flags of single pixels, and each other sum that occurs.
pub fn picture(ctx: &egui::Context, title: &str, flags: &Array2<u8>) -> Picture {
    let mut counts = [0_usize; 1 << u8::BITS];
    flags.iter().for_each(|&sum| counts[usize::from(sum)] += 1);
    let colours = flags.mapv(colour);
    let occurs = |sum: u8| counts[usize::from(sum)] + counts[usize::from(sum | QualityFlag::Fallback.bit())] > 0;
    let mut listed: Vec<u8> = (0..COLOURS.len() as u8).filter(|&sum| sum.count_ones() < 2 || occurs(sum)).collect();
    listed.extend(Some(QualityFlag::Fallback.bit()).filter(|&sum| occurs(sum)));
    listed.sort_by_key(|sum| sum.count_ones());
    let caption = match flags.len() - counts[0] {
        0 => "no pixel is flagged".into(),
        flagged => format!("{} % flagged", short(100.0 * flagged as f64 / flags.len() as f64)),
    };
    Picture::coloured(ctx, title, colours, Placement::Fine)
        .with_legend(listed.into_iter().map(|sum| (name(sum), colour(sum))).collect())
        .with_caption(caption)
}

fn name(sum: u8) -> String {
    let set = QualityFlag::ALL.into_iter().filter(|flag| sum & flag.bit() != 0);
    if sum == 0 { "no flag".into() } else { set.map(QualityFlag::name).collect::<Vec<_>>().join(" + ") }
}

/// A pane is too narrow for the names, so they get a line of their own.
pub fn legend(ui: &mut Ui, picture: &Picture) {
    ui.spacing_mut().interact_size.y = 0.0;
    ui.spacing_mut().item_spacing = egui::vec2(4.0, 1.0);
    ui.horizontal_wrapped(|ui| {
        let text = |ui: &mut Ui, text: RichText| {
            ui.add(egui::Label::new(text.small()).extend());
            ui.add_space(6.0);
        };
        text(ui, RichText::new("Flags:").weak());
        for (name, colour) in &picture.legend {
            swatch(ui, *colour);
            text(ui, RichText::new(name));
        }
        if picture.has_holes {
            text(ui, RichText::new(format!("hatched: {}", QualityFlag::Nodata.name())));
        }
    });
}
