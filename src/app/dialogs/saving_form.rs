//! The question of how a cube is to be stored, with the size that it will have.

use crate::app::command::{Command, Purpose};
use crate::app::widgets::form;
use crate::app::work::{Loaded, Run, Saving};
use egui::Ui;
use ringfuse_core::error::size_text;
use ringfuse_core::run::Layer;
use ringfuse_core::text::parse_band_list;
use ringfuse_core::{Error, Result, Window};

const FORMATS: [(bool, &str, &str); 2] =
    [(false, "GeoTIFF", "One file, which any GIS opens"), (true, "ENVI", "Plain bands, with a header beside them")];
const TYPES: [(bool, &str, &str); 2] = [
    (false, "float32", "The values as they are"),
    (true, "int16", "Half the size, in 64,000 steps, with a gain and an offset for each band"),
];
const EXTENTS: [(bool, &str, &str); 2] = [
    (false, "The rectangle", "What the panes show"),
    (true, "The whole scene", "Fuse all of the scene with this run's settings, tile by tile"),
];

#[derive(Clone, Copy, PartialEq)]
enum Bands {
    All,
    Good,
    Listed,
}

#[derive(Clone)]
pub struct SavingForm {
    saving: Saving,
    bands: Bands,
    list: String,
    band_count: usize,
    good_bands: Vec<usize>,
    /// What the run covers, and the whole scene.
    extents: [Window; 2],
    /// Whether the file needs tiles that are not held.
    needs_fusing: bool,
}

impl SavingForm {
    pub fn new(layer: Option<Layer>, run: &Run, loaded: &Loaded) -> Self {
        let (header, saving) = (loaded.scene.header(), Saving { layer, ..Saving::default() });
        Self {
            needs_fusing: saving.needs_fusing(run, loaded),
            saving,
            bands: Bands::All,
            list: String::new(),
            band_count: if layer == Some(Layer::Quality) { 1 } else { header.bands.len() },
            good_bands: header.good_bands(),
            extents: [header.whole(), loaded.whole.header().whole()],
        }
    }

    fn chosen_bands(&self) -> Result<Option<Vec<usize>>> {
        match self.bands {
            Bands::All => Ok(None),
            Bands::Good => Ok(Some(self.good_bands.clone())),
            Bands::Listed => match parse_band_list(&self.list)? {
                bands if bands.last().is_some_and(|&last| last < self.band_count) => Ok(Some(bands)),
                _ => Err(Error::invalid(format!("List some of the bands 1 to {}.", self.band_count))),
            },
        }
    }

    /// Gives the command that asks for the path, if the choices are sound.
    pub(super) fn ui(&mut self, ui: &mut Ui) -> Option<Command> {
        ui.heading(Command::SetUpSaving(self.saving.layer).describe().label.trim_end_matches('…'));
        ui.add_space(4.0);
        let saving = &mut self.saving;
        if self.extents[0] != self.extents[1] {
            choice(ui, "Extent", "How much of the scene is written", &mut saving.beyond_rectangle, &EXTENTS);
        }
        choice(ui, "Format", "The kind of file", &mut saving.is_envi, &FORMATS);
        // Flags are whole numbers, which a gain and an offset would blur.
        if saving.layer != Some(Layer::Quality) {
            choice(ui, "Type", "How each value is stored", &mut saving.encoding.int16, &TYPES);
        }
        let (encoding, is_tiff) = (&mut saving.encoding, !saving.is_envi);
        (encoding.compressed, encoding.tiled) = (encoding.compressed && is_tiff, encoding.tiled && is_tiff);
        form::row(ui, "Storage", "Only a GeoTIFF has these", |ui| {
            for (is_on, label, tooltip) in [
                (&mut encoding.compressed, "Compress", "With DEFLATE, which loses nothing and takes longer"),
                (&mut encoding.tiled, "Tiles and overviews", "A GIS then draws it quickly at any size"),
            ] {
                let switch = ui.add_enabled(is_tiff, egui::Checkbox::new(is_on, label));
                switch.on_hover_text(tooltip).on_disabled_hover_text("ENVI has no compression, tiles or overviews");
            }
            ui.label("")
        });
        if self.band_count > 1 {
            self.band_choice(ui);
        }
        ui.add_space(6.0);
        let bands = match self.chosen_bands() {
            Ok(bands) => bands,
            Err(error) => {
                form::warning(ui, error.to_string());
                return None;
            }
        };
        ui.strong(self.size(bands.as_ref().map_or(self.band_count, Vec::len)));
        if self.needs_fusing || self.saving.beyond_rectangle {
            form::note(ui, "The scene is fused again with this run's settings, tile by tile, as it is written.");
        }
        Some(Command::Ask(Purpose::SaveCube(Saving { bands, ..self.saving.clone() })))
    }

    fn band_choice(&mut self, ui: &mut Ui) {
        let [all, good] =
            [("All", self.band_count), ("Good", self.good_bands.len())].map(|(name, count)| format!("{name} {count}"));
        let mut options = vec![
            (Bands::All, &*all, "Every band; bad ones hold the HSI's values, not sharpened"),
            (Bands::Good, &*good, "Leave out the bands that are marked bad"),
            (Bands::Listed, "These", "Only the bands that you list"),
        ];
        options.retain(|option| option.0 != Bands::Good || self.good_bands.len() < self.band_count);
        form::row(ui, "Bands", "Which bands are written", |ui| {
            form::choice(ui, &mut self.bands, &options);
            let field =
                egui::TextEdit::singleline(&mut self.list).hint_text("such as 1-30, 47").desired_width(f32::INFINITY);
            let field = ui.add(field).accessible_name("Band list").on_hover_text("Bands and ranges, counted from 1");
            if field.changed() {
                self.bands = Bands::Listed;
            }
            ui.response()
        });
    }

    fn size(&self, bands: usize) -> String {
        let (extent, encoding) = (self.extents[usize::from(self.saving.beyond_rectangle)], self.saving.encoding);
        let bytes = size_text((extent.pixels() as f64 * bands as f64 * encoding.value_bytes()) as u64);
        let bound = if encoding.compressed { " before compression" } else { "" };
        format!("{}×{}×{bands} values: {bytes}{bound}", extent.width, extent.height)
    }
}

fn choice(ui: &mut Ui, label: &str, tooltip: &str, value: &mut bool, options: &[(bool, &str, &str)]) {
    form::row(ui, label, tooltip, |ui| {
        form::choice(ui, value, options);
        ui.label("")
    });
}
