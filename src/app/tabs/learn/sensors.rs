//! Lesson 1: what each sensor loses.

use super::{Lesson, Stage};
use crate::Result;
use crate::app::figure::{Chart, Picture, Style};
use crate::app::job::Derived;
use crate::app::tabs::pictures::{Look, Studio};
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::work::{Colours, Setup};
use std::sync::Arc;

#[derive(Default)]
pub struct Sensors {
    pictures: Derived<(Setup, usize), [Arc<Picture>; 3]>,
    chart: Derived<(Setup, usize, [usize; 2]), Chart>,
}

impl Sensors {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let scene = lesson.stage.scene.clone();
        let (bands, msi_bands, block) =
            (scene.header().good_bands().len(), scene.sensors().msi_bands.len(), scene.ratio().powi(2));
        let paragraph = format!(
            "The hyperspectral sensor keeps all {bands} bands, but averages about {block:.0} pixels into one. The multispectral sensor keeps every \
             pixel, but averages the bands into {msi_bands}. Together they measure only {:.0} % as many numbers as the cube has, so fusion must \
             supply the rest from structure.\n\nMove to a band that the MSI does not cover, and its nearest band no longer looks like the truth. \
             Point at the images to see a pixel's spectrum.",
            100.0 * (1.0 / block + msi_bands as f64 / bands as f64)
        );
        lesson.explain(ui, lesson.band_control(), &paragraph);

        let (ctx, setup, stage) = (ui.ctx().clone(), lesson.stage.setup.clone(), lesson.stage.clone());
        let pictures = self.pictures.get(ui.ctx(), (setup.clone(), lesson.band()), move |(_, band), _| {
            let studio = Studio::new(&ctx, &stage.scene, Look::new(*band, Colours::Grey))?;
            Ok([studio.sharp("The truth", &*stage.truth)?, studio.hsi()?, studio.msi()?].map(Arc::new))
        });
        let stage = lesson.stage.clone();
        let chart = self.chart.get(ui.ctx(), (setup, lesson.band(), lesson.pixel()), move |(_, band, pixel), _| {
            chart(&stage, *band, *pixel)
        });
        let Some((pictures, chart)) = pictures.zip(chart) else {
            return lesson.wait(ui, self.pictures.error().or(self.chart.error()));
        };
        let shown = lesson.pictures_and_chart(ui, &pictures[..], &chart);
        shown.panes.iter().for_each(|pane| pane.mark(lesson.pixel(), theme::HSI));
    }
}

fn chart(stage: &Stage, band: usize, pixel: [usize; 2]) -> Result<Chart> {
    let scene = &*stage.scene;
    let marker = Some(scene.header().wavelengths_nm().map_or(band as f64 + 1.0, |wavelengths| wavelengths[band]));
    let mut chart = Chart {
        markers: Vec::from_iter(marker.map(|x| (x, theme::NEUTRAL))),
        ..spectra::chart(scene, "The marked pixel", spectra::QUANTITY)
    };
    chart.add("HSI: every band, mixed with the neighbours", theme::HSI, Style::Solid, spectra::hsi(scene, pixel)?);
    chart.add("the truth", theme::REFERENCE, Style::Thick, spectra::sharp(scene, &*stage.truth, pixel)?);
    chart.add(
        "MSI: this pixel alone, in a few bands",
        theme::MSI,
        Style::Points,
        spectra::msi(scene, spectra::around(scene, pixel, 0))?,
    );
    Ok(chart)
}
