//! Colours for figures.

use ecolor::Color32;

/// Colours that tell series apart on both themes, and for the colour-blind as far as so many can.
pub fn series(index: usize) -> Color32 {
    const COLOURS: [u32; 12] = [
        0xe68a1e, 0x2f8fe0, 0x1fa878, 0xcc5ca8, 0xd9534a, 0x8e78e6, 0xb5a520, 0x35b8cc, 0xa8744f, 0x7aa83a, 0xf08fa0,
        0x7f8fa0,
    ];
    let [_, red, green, blue] = COLOURS[index % COLOURS.len()].to_be_bytes();
    Color32::from_rgb(red, green, blue)
}

/// Black or white, whichever can be read on `background`.
pub fn ink_on(background: Color32) -> Color32 {
    if background.intensity() > 0.55 { Color32::BLACK } else { Color32::WHITE }
}
