//! What each pane shows. The pictures are made on a worker thread.

use super::quality;
use super::trust::{Layers, Outcome};
use crate::app::figure::{Palette, Picture, Placement, Scale};
use crate::app::session::fuse::{Against, ErrorMap, Pane};
use crate::app::tabs::pictures::{Look, Studio, band_of, msi_index};
use crate::app::widgets::band_bar::band_name;
use crate::app::work::{Run, Setup};
use ndarray::{Array2, Axis};
use ringfuse_core::{Result, Scene};
use std::sync::Arc;

/// Everything that the pictures depend on.
#[derive(Clone, PartialEq)]
pub struct Request {
    pub setup: Setup,
    pub panes: Vec<Pane>,
    pub look: Look,
    pub against: Against,
    pub error_map: ErrorMap,
    /// Of each run that [`make`] is given, with whether it has been assessed.
    pub versions: [Option<((u32, u64), bool)>; 3],
    /// Whether the layers of the run on show have come, or have failed.
    pub has_layers: bool,
}

pub type Pictures = Vec<(Pane, Arc<Picture>)>;

/// The runs are the one on show, the one that it is held against, and the one that sets the scales of errors, so that
/// a worse run looks worse. A pane with nothing to show yet is blank.
pub fn make(
    ctx: &egui::Context,
    scene: &Scene,
    request: &Request,
    [run, other, anchor]: [Option<Run>; 3],
    layers: Option<Outcome<Layers>>,
) -> Result<Pictures> {
    let (studio, reference) = (Studio::new(ctx, scene, request.look)?, scene.aligned.reference.as_deref());
    let anchor = anchor.filter(|anchor| run.as_ref().is_some_and(|run| run.id != anchor.id));
    let difference = |run: &Run, against: Against, other: Option<&Run>| {
        let (title, values, placement, mut scale) = difference(&studio, scene, run, against, other)?;
        if let Some(anchor) = anchor.as_ref().filter(|_| other.is_none()) {
            scale = difference(&studio, scene, anchor, against, None)?.3;
        }
        Ok(Picture::scaled(ctx, title, values, placement, scale))
    };
    let blank =
        |pane: Pane, why: &str| Picture::blank(ctx, pane.label(), [scene.width(), scene.height()]).with_caption(why);
    let picture = |pane: Pane| match (pane, &run, reference) {
        (Pane::Hsi, ..) if request.setup.viewing => studio.sharp("Cube", &*scene.aligned.hsi),
        (Pane::Hsi, ..) => studio.hsi(),
        (Pane::Msi, ..) => studio.msi(),
        (Pane::Reference, _, Some(reference)) => studio.sharp("Reference", reference),
        (Pane::Fused, Some(run), _) => studio.sharp(&run.pane_title(), &*run.fusion.fused),
        // With no reference, its place goes to the other residual.
        (Pane::Reference, Some(run), None) => {
            difference(run, if request.against == Against::Msi { Against::Hsi } else { Against::Msi }, None)
        }
        (Pane::Difference, Some(run), _) => difference(run, request.against, other.as_ref()),
        (Pane::Error, Some(Run { assessment: Some(assessment), .. }), _) => {
            let first = anchor.as_ref().and_then(|anchor| anchor.assessment.as_ref()).unwrap_or(assessment);
            let (name, values, of_first, unit) = match request.error_map {
                ErrorMap::Rmse => ("RMSE", &assessment.rmse_map, &first.rmse_map, "all bands"),
                ErrorMap::Sam => ("SAM", &assessment.sam_map, &first.sam_map, "degrees"),
            };
            let (title, placement) = if reference.is_some() {
                (format!("{name} per pixel"), Placement::Fine)
            } else {
                (format!("{name} against the HSI"), studio.coarse())
            };
            Ok(Picture::scaled(ctx, title, values.clone(), placement, Scale::of_sizes(Palette::Heat, of_first, unit)))
        }
        (Pane::Uncertainty | Pane::Quality, Some(_), _) => match &layers {
            Some(Ok(layers)) if pane == Pane::Quality => Ok(quality::picture(ctx, pane.label(), &layers.flags)),
            Some(Ok(layers)) => {
                let (errors, at) =
                    (band_of(&*layers.errors, studio.band())?, band_name(&scene.header().bands, studio.band()));
                let scale = Scale::of_sizes(Palette::Heat, &errors, format!("at {at}"));
                Ok(Picture::scaled(ctx, pane.label(), errors, Placement::Fine, scale))
            }
            Some(Err(_)) => Ok(blank(pane, "not known")),
            None => Ok(blank(pane, "follows the run")),
        },
        _ => Ok(blank(pane, if run.is_some() { "when the run ends" } else { "no run yet" })),
    };
    request.panes.iter().map(|&pane| Ok((pane, Arc::new(picture(pane)?)))).collect()
}

/// Its title, its values, their place, and a scale that suits them.
fn difference(
    studio: &Studio,
    scene: &Scene,
    run: &Run,
    against: Against,
    other: Option<&Run>,
) -> Result<(String, Array2<f32>, Placement, Scale)> {
    let (fused, band) = (&*run.fusion.fused, studio.band());
    scene.check_result(fused)?;
    let (title, values, placement) = match (against, other, scene.aligned.reference.as_deref()) {
        (Against::Run(_), Some(other), _) => {
            (format!("Fused - run {}", other.name()), studio.minus(fused, &*other.fusion.fused)?, Placement::Fine)
        }
        (Against::Reference | Against::Run(_), _, Some(reference)) => {
            ("Fused - reference".into(), studio.minus(fused, reference)?, Placement::Fine)
        }
        (Against::Msi, ..) => {
            let (index, msi) = (msi_index(scene, band), &*scene.aligned.msi);
            let band = scene.sensors().msi_bands[index];
            let values = scene.simulate_msi(fused, index)? - band_of(msi, band)?;
            let scale =
                Scale::of_sizes(Palette::Diverging, &values, format!("at {}", band_name(&msi.header().bands, band)));
            return Ok(("Residual: fused - MSI".into(), values, Placement::Fine, scale));
        }
        _ => (
            "Residual: fused - HSI".into(),
            scene.simulate_hsi(fused, &[band])?.index_axis_move(Axis(0), 0) - band_of(&*scene.aligned.hsi, band)?,
            studio.coarse(),
        ),
    };
    let scale = studio.difference_scale(&values);
    Ok((title, values, placement, scale))
}
