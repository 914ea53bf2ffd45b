//! What each pane shows. The pictures are made on a worker thread.

use super::quality;
use super::quilt::{Quilt, Read, missing};
use super::trust::{Layers, Outcome};
use crate::app::figure::{Palette, Picture, Placement, Scale, outline};
use crate::app::session::fuse::{Against, ErrorMap, Pane};
use crate::app::tabs::pictures::{Look, Studio, band_of, msi_index};
use crate::app::widgets::band_bar::band_name;
use crate::app::work::{Run, Setup, Sight, Version};
use ndarray::{Array2, Array3, Axis, s};
use ringfuse_core::analysis::Assessment;
use ringfuse_core::cube::Raster;
use ringfuse_core::scene::Image;
use ringfuse_core::{Result, Scene, Stop, Window};
use std::sync::Arc;

/// Everything that the pictures depend on.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub setup: Setup,
    pub panes: Vec<Pane>,
    pub look: Look,
    pub sight: Sight,
    /// Those that a close-up takes from its overview.
    pub scales: Vec<(Pane, Scale)>,
    pub against: Against,
    pub error_map: ErrorMap,
    pub results: ResultsKey,
}

/// What the pictures are made from, beside the scene.
#[derive(Clone, Default)]
pub struct Results {
    pub shown: Option<Run>,
    /// The run that it is held against.
    pub other: Option<Run>,
    /// The run that sets the scales of errors, so that a worse run looks worse.
    pub anchor: Option<Run>,
    /// The part of the scene that the assessment and the layers are of.
    pub near: Option<Window>,
    pub assessment: Option<Arc<Assessment>>,
    pub layers: Option<Outcome<Layers>>,
}

type ResultsKey = ([Option<(Version, bool)>; 3], Option<Window>, [bool; 2]);

impl Results {
    pub fn key(&self) -> ResultsKey {
        let version = |run: &Option<Run>| run.as_ref().map(|run| (run.version(), run.assessment.is_some()));
        (
            [&self.shown, &self.other, &self.anchor].map(version),
            self.near,
            [self.assessment.is_some(), self.layers.is_some()],
        )
    }
}

pub type Pictures = Vec<(Pane, Arc<Picture>)>;

/// A title for a picture of the `near` part of a scene.
pub fn near_title(title: &str, near: Window, scene: &Scene) -> String {
    if near == scene.header().whole() { title.into() } else { format!("{title}, mid-view") }
}

struct Maker<'a> {
    ctx: &'a egui::Context,
    scene: &'a Scene,
    studio: Studio<'a>,
    request: &'a Request,
    results: &'a Results,
    quilt: &'a Quilt,
    stop: &'a Stop,
}

/// A pane with nothing to show yet is blank.
pub fn make(
    ctx: &egui::Context,
    scene: &Scene,
    (request, results): (&Request, &Results),
    quilt: &Quilt,
    stop: &Stop,
) -> Result<Pictures> {
    quilt.begin_round();
    let studio = Studio::new(ctx, scene, request.look)?.at(request.sight);
    let maker = Maker { ctx, scene, studio, request, results, quilt, stop };
    request.panes.iter().map(|&pane| Ok((pane, Arc::new(maker.picture(pane)?)))).collect()
}

impl Maker<'_> {
    fn picture(&self, pane: Pane) -> Result<Picture> {
        let Self { ctx, scene, studio, request, results, .. } = self;
        let near = results.near.unwrap_or(scene.header().whole());
        let blank =
            |why: &str| Ok(Picture::blank(ctx, pane.label(), [scene.width(), scene.height()]).with_caption(why));
        match (pane, &results.shown) {
            (Pane::Hsi, _) => studio.input(if request.setup.viewing { "Cube" } else { "HSI" }, Image::Hsi),
            (Pane::Msi, _) => studio.msi(),
            (Pane::Reference, _) if scene.aligned.reference.is_some() => studio.input("Reference", Image::Reference),
            (_, None) => blank("no run yet"),
            (Pane::Fused, Some(run)) => self.fused(run),
            // With no reference, its place goes to the other residual.
            (Pane::Reference, Some(run)) => {
                self.difference(pane, run, if request.against == Against::Msi { Against::Hsi } else { Against::Msi })
            }
            (Pane::Difference, Some(run)) => self.difference(pane, run, request.against),
            (Pane::SpectralRank, Some(run)) => {
                match run.fusion.fused.spectral_ranks().zip(run.fusion.report.spectral_rank) {
                    Some((ranks, most)) => self.spectral_ranks(&ranks, most),
                    None => blank("this result has no ring"),
                }
            }
            (Pane::Error, _) => match &results.assessment {
                Some(assessment) => self.error_map(assessment, near),
                None => blank("when the run ends"),
            },
            (Pane::Uncertainty | Pane::Quality, _) => {
                let title = near_title(pane.label(), near, scene);
                match &results.layers {
                    Some(Ok(layers)) if pane == Pane::Quality => {
                        Ok(quality::picture(ctx, &title, &layers.flags).placed(near, 1))
                    }
                    Some(Ok(layers)) => {
                        let errors = layers.errors.read_bands(near, &[studio.band()])?.index_axis_move(Axis(0), 0);
                        let at = format!("at {}", band_name(&scene.header().bands, studio.band()));
                        let scale = Scale::of_sizes(Palette::Heat, &errors, at);
                        Ok(Picture::scaled(ctx, title, errors, Placement::Fine, scale).placed(near, 1))
                    }
                    Some(Err(_)) => blank("not known"),
                    None => blank("when the run ends"),
                }
            }
        }
    }

    fn images(&self, what: String, count: usize, runs: &[&Run], read: Read) -> Result<Array3<f32>> {
        self.quilt.images((self.scene, self.request.sight, self.stop), (what, count), runs, read)
    }

    fn anchor(&self) -> Option<&Run> {
        self.results.anchor.as_ref().filter(|anchor| self.results.shown.as_ref().is_some_and(|run| run.id != anchor.id))
    }

    /// The HSI stands in for tiles that are missing.
    fn fused(&self, run: &Run) -> Result<Picture> {
        let (bands, sight, missing) = (self.studio.bands(), self.request.sight, missing(&[run]));
        let read: Read = &|part, cubes| cubes[0].read_bands(part.header().whole(), bands);
        let mut values = self.images(format!("bands {bands:?}"), bands.len(), &[run], read)?;
        if !missing.is_empty() {
            let (hsi, [down, across]) = self.studio.read(Image::Hsi, bands)?;
            for part in missing.iter().filter_map(|&tile| sight.samples_of(tile)) {
                let rows = Vec::from_iter(part.rows().map(|row| down.nearest(sight.pixel((row, 0)).0)));
                let cols = Vec::from_iter(part.cols().map(|col| across.nearest(sight.pixel((0, col)).1)));
                let mut here = values.slice_mut(s![.., part.rows(), part.cols()]);
                here.indexed_iter_mut()
                    .for_each(|((band, row, col), value)| *value = hsi[[band, rows[row], cols[col]]]);
            }
        }
        let mut picture = self.studio.of_values(&run.pane_title(), values);
        if !missing.is_empty() {
            picture.caption = format!("{}; elsewhere the HSI", picture.caption);
            picture.scale.iter_mut().for_each(|scale| scale.label += "; elsewhere the HSI");
        }
        picture.unfinished = (missing.into_iter().map(outline).collect(), true);
        Ok(picture)
    }

    fn spectral_ranks(&self, ranks: &dyn Raster, most: usize) -> Result<Picture> {
        let (sight, width) = (self.request.sight, self.scene.width());
        let mut values = Array2::zeros(sight.dim());
        for (row, mut line) in values.outer_iter_mut().enumerate() {
            self.stop.check()?;
            let at = sight.pixel((row, 0)).0;
            let all = ranks.read(Window::from_ranges(at..at + 1, 0..width))?;
            line.indexed_iter_mut().for_each(|(col, rank)| *rank = all[[0, 0, sight.pixel((row, col)).1]].round());
        }
        let scale = Scale::new(Palette::Amount, [0.0, most.max(1) as f32], "spectra in the ring");
        Ok(self.studio.placed(Picture::scaled(self.ctx, Pane::SpectralRank.label(), values, Placement::Fine, scale)))
    }

    fn difference(&self, pane: Pane, run: &Run, against: Against) -> Result<Picture> {
        let other = self.results.other.as_ref().filter(|_| matches!(against, Against::Run(_)));
        let (title, values, at) = self.differences(run, against, other)?;
        let given = self.request.scales.iter().find(|(of, _)| *of == pane).map(|(_, scale)| scale.clone());
        let scale = match (given, self.anchor().filter(|_| other.is_none())) {
            (Some(scale), _) => scale,
            (_, Some(anchor)) => Scale::of_sizes(Palette::Diverging, &self.differences(anchor, against, None)?.1, at),
            _ => Scale::of_sizes(Palette::Diverging, &values, at),
        };
        let title = format!("{title}{}", run.shortfall().map_or(String::new(), |shortfall| format!(" ({shortfall})")));
        let mut picture = self.studio.placed(Picture::scaled(self.ctx, title, values, Placement::Fine, scale));
        let runs = Vec::from_iter(std::iter::once(run).chain(other));
        picture.unfinished = (missing(&runs).into_iter().map(outline).collect(), false);
        Ok(picture)
    }

    /// Their title, their values over the sight, and the band that they are at.
    fn differences(&self, run: &Run, against: Against, other: Option<&Run>) -> Result<(String, Array2<f32>, String)> {
        let (scene, band) = (self.scene, self.studio.band());
        let (index, mut at) = (msi_index(scene, band), band_name(&scene.header().bands, band));
        let msi_band = scene.sensors().msi_bands[index];
        type Difference<'a> = &'a dyn Fn(&Scene, &[Arc<dyn Raster>]) -> Result<Array2<f32>>;
        let (title, of): (String, Difference) = match (against, other, &scene.aligned.reference) {
            (_, Some(other), _) => (format!("Fused - run {}", other.name()), &|_, cubes| {
                Ok(band_of(&*cubes[0], band)? - band_of(&*cubes[1], band)?)
            }),
            (Against::Reference | Against::Run(_), _, Some(_)) => ("Fused - reference".into(), &|part, cubes| {
                let reference = part.aligned.reference.as_deref().expect("a part has its scene's reference");
                Ok(band_of(&*cubes[0], band)? - band_of(reference, band)?)
            }),
            (Against::Msi, ..) => {
                at = band_name(&scene.aligned.msi.header().bands, msi_band);
                ("Residual: fused - MSI".into(), &|part, cubes| {
                    Ok(part.simulate_msi(&*cubes[0], index)? - band_of(&*part.aligned.msi, msi_band)?)
                })
            }
            _ => ("Residual: fused - HSI".into(), &|part, cubes| {
                let blurred = part.simulate_hsi(&*cubes[0], &[band])?.index_axis_move(Axis(0), 0);
                let residual = blurred - band_of(&*part.aligned.hsi, band)?;
                let [rows, cols] =
                    part.aligned.axes.map(|axis| Vec::from_iter((0..axis.fine).map(|at| axis.nearest(at))));
                Ok(Array2::from_shape_fn((rows.len(), cols.len()), |(row, col)| residual[[rows[row], cols[col]]]))
            }),
        };
        let runs = Vec::from_iter(std::iter::once(run).chain(other));
        let read: Read = &|part, cubes| Ok(of(part, cubes)?.insert_axis(Axis(0)));
        let values = self.images(format!("{title} in band {band}"), 1, &runs, read)?.index_axis_move(Axis(0), 0);
        Ok((title, values, format!("at {at}")))
    }

    fn error_map(&self, assessment: &Assessment, near: Window) -> Result<Picture> {
        let first = self.anchor().and_then(|anchor| anchor.assessment.as_deref()).unwrap_or(assessment);
        let (name, values, of_first, unit) = match self.request.error_map {
            ErrorMap::Rmse => ("RMSE", &assessment.rmse_map, &first.rmse_map, "all bands"),
            ErrorMap::Sam => ("SAM", &assessment.sam_map, &first.sam_map, "degrees"),
        };
        let (title, placement) = match self.scene.aligned.reference {
            Some(_) => (format!("{name} per pixel"), Placement::Fine),
            None if near == self.scene.header().whole() => (format!("{name} against the HSI"), self.studio.coarse()),
            None => (format!("{name} against the HSI"), Placement::Coarse(self.scene.part(near)?.aligned.axes)),
        };
        let (title, scale) = (near_title(&title, near, self.scene), Scale::of_sizes(Palette::Heat, of_first, unit));
        Ok(Picture::scaled(self.ctx, title, values.clone(), placement, scale).placed(near, 1))
    }
}
