//! Lesson 1: what each sensor loses.

use super::{Lesson, Stage};
use crate::app::figure::{Chart, Picture, Style};
use crate::app::job::Derived;
use crate::app::tabs::pictures::{Look, Studio, band_of, msi_bands};
use crate::app::tabs::spectra;
use crate::app::theme;
use crate::app::work::{Colours, Setup};
use ndarray::Array2;
use ringfuse_core::Result;
use std::sync::Arc;

/// The truth, the HSI and the MSI, and how alike the first and the last are.
type Pictures = ([Arc<Picture>; 3], String);

#[derive(Default)]
pub struct Sensors {
    pictures: Derived<(Setup, usize), Pictures>,
    chart: Derived<(Setup, usize, [usize; 2]), Chart>,
}

impl Sensors {
    pub(super) fn ui(&mut self, ui: &mut egui::Ui, lesson: &mut Lesson) {
        let scene = lesson.stage.scene.clone();
        let (bands, broad, block) =
            (scene.header().good_bands().len(), scene.sensors().msi_bands.len(), scene.ratio().powi(2));
        let finding = self.pictures.value().map_or(String::new(), |pictures| pictures.1.clone());
        let paragraph = format!(
            "The hyperspectral sensor keeps all {bands} bands, but averages about {block:.0} pixels into one. The multispectral sensor keeps every \
             pixel, but averages the bands into {broad}. Together they measure only {:.0} % as many numbers as the cube has, so fusion must \
             supply the rest from structure.\n\n{finding} Try other bands, and point at the images to see a pixel's spectrum.",
            100.0 * (1.0 / block + broad as f64 / bands as f64)
        );
        lesson.explain(ui, lesson.band_control(), &paragraph);

        let (ctx, setup, stage) = (ui.ctx().clone(), lesson.stage.setup.clone(), lesson.stage.clone());
        let pictures = self.pictures.get(ui.ctx(), (setup.clone(), lesson.band()), move |(_, band), _| {
            let studio = Studio::new(&ctx, &stage.scene, Look::new(*band, Colours::Grey))?;
            let nearest = band_of(&*stage.scene.aligned.msi, msi_bands(&stage.scene, &[studio.band()])[0])?;
            let finding = likeness(&band_of(&*stage.truth, studio.band())?, &nearest);
            Ok(([studio.sharp("The truth", &*stage.truth)?, studio.hsi()?, studio.msi()?].map(Arc::new), finding))
        });
        if pictures.as_ref().is_some_and(|pictures| pictures.1 != finding) {
            ui.ctx().request_repaint();
        }
        let stage = lesson.stage.clone();
        let chart = self.chart.get(ui.ctx(), (setup, lesson.band(), lesson.pixel()), move |(_, band, pixel), _| {
            chart(&stage, *band, *pixel)
        });
        let Some((pictures, chart)) = pictures.zip(chart) else {
            return lesson.wait(ui, self.pictures.error().or(self.chart.error()));
        };
        let shown = lesson.pictures_and_chart(ui, &pictures.0, &chart);
        shown.panes.iter().for_each(|pane| pane.mark(lesson.pixel(), theme::HSI));
    }
}

/// How much of a band of the truth the MSI's nearest band shows: their squared correlation.
fn likeness(truth: &Array2<f32>, msi: &Array2<f32>) -> String {
    let pairs = || truth.iter().zip(msi).map(|(&a, &b)| [a, b].map(f64::from)).filter(|[a, b]| !(a + b).is_nan());
    let means = [0, 1].map(|side| pairs().map(|pair| pair[side]).sum::<f64>() / pairs().count() as f64);
    let moment = |a: usize, b: usize| pairs().map(|pair| (pair[a] - means[a]) * (pair[b] - means[b])).sum::<f64>();
    match moment(0, 1).powi(2) / (moment(0, 0) * moment(1, 1)) {
        share if share.is_finite() => {
            format!("The MSI's nearest band explains {:.0} % of this band's variance.", 100.0 * share)
        }
        _ => "This band shows nothing.".into(),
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

#[cfg(test)]
mod tests {
    use ndarray::array;

    #[test]
    fn likeness_is_the_explained_variance() {
        let truth = array![[1.0, 1.0, 3.0, 3.0, f32::NAN]];
        assert!(super::likeness(&truth, &array![[2.0, 2.0, 6.0, 6.0, 0.0]]).contains(" 100 %"));
        assert!(super::likeness(&truth, &array![[0.0, 1.0, 0.0, 1.0, 0.0]]).contains(" 0 %"));
    }
}
