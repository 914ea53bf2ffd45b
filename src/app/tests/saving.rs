//! The choices before a cube is saved.

use super::Window;
use egui::Key;
use ndarray::Axis;

#[test]
fn the_type_and_the_bands_are_chosen_and_the_size_is_told_first() {
    let mut window = Window::with_reference();
    let cube = window.app().work.shown().unwrap().fusion.cube().unwrap();
    window.control(Key::E);
    assert!(window.shows("64×64×40 values: 640.0 KiB"));
    window.click("ENVI");
    window.click("int16");
    window.click("Band list");
    window.harness.event(egui::Event::Text("3-5, 41".into()));
    window.harness.run_steps(2);
    assert!(window.shows("List some of the bands 1 to 40") && !window.shows("Save as…"));
    window.press(egui::Modifiers::NONE, Key::Backspace);
    assert!(window.shows("64×64×3 values: 24.0 KiB"));
    window.click("Save as…");
    let path = window.save_as("some.img");
    assert_eq!(std::fs::metadata(&path).unwrap().len(), 24 << 10);
    let saved = ringfuse_io::read(path).unwrap();
    assert_eq!(saved.bands()[0].wavelength_nm, cube.bands()[2].wavelength_nm);
    ringfuse_core::testing::assert_close(&saved.values(), &cube.values().select(Axis(0), &[2, 3, 4]), 1e-4);

    window.control(Key::E);
    window.click("Compress");
    assert!(window.shows("640.0 KiB before compression"));
    window.click("Save as…");
    let path = window.save_as("packed.tif");
    assert!(std::fs::metadata(&path).unwrap().len() < 640 << 10);
    assert_eq!(ringfuse_io::read(path).unwrap().values(), cube.values());
}
