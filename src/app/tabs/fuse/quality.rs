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

/// The legend names every flag, and each mixture of them that occurs.
pub fn picture(ctx: &egui::Context, title: &str, flags: &Array2<u8>) -> Picture {
    let mut counts = [0_usize; COLOURS.len()];
    // The nodata flag takes a sum past the colours.
    flags.iter().for_each(|&sum| counts.get_mut(usize::from(sum)).into_iter().for_each(|count| *count += 1));
    let colours = flags.mapv(|sum| COLOURS.get(usize::from(sum)).copied().unwrap_or(Color32::TRANSPARENT));
    let mut listed: Vec<u8> =
        (0..COLOURS.len() as u8).filter(|&sum| sum.count_ones() < 2 || counts[usize::from(sum)] > 0).collect();
    listed.sort_by_key(|sum| sum.count_ones());
    let caption = match flags.len() - counts[0] {
        0 => "no pixel is flagged".into(),
        flagged => format!("{} % flagged", short(100.0 * flagged as f64 / flags.len() as f64)),
    };
    Picture::coloured(ctx, title, colours, Placement::Fine)
        .with_legend(listed.into_iter().map(|sum| (name(sum), COLOURS[usize::from(sum)])).collect())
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
