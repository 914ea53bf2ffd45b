//! The slider that picks the band on show.

use ringfuse_core::Band;

/// A band's wavelength, or its number.
pub fn band_name(bands: &[Band], band: usize) -> String {
    bands.get(band).and_then(|band| band.wavelength_nm).map_or(format!("band {}", band + 1), |nm| format!("{nm:.0} nm"))
}

pub fn band_slider(ui: &mut egui::Ui, bands: &[Band], band: &mut usize, width: f32) {
    let label = ui.label("Band");
    let mut number = *band + 1;
    ui.spacing_mut().slider_width = width.max(60.0);
    ui.add(egui::Slider::new(&mut number, 1..=bands.len()))
        .labelled_by(label.id)
        .on_hover_text("The band on show; the left and right arrow keys step through the good ones");
    *band = number - 1;
    let text = match &bands[*band] {
        Band { bad: true, .. } => egui::RichText::new("bad band").color(ui.visuals().warn_fg_color),
        Band { wavelength_nm: None, .. } => return,
        _ => band_name(bands, *band).into(),
    };
    ui.add_sized(
        [ui.text_style_height(&egui::TextStyle::Body) * 3.7, ui.spacing().interact_size.y],
        egui::Label::new(text),
    );
}
