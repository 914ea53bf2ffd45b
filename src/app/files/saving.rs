//! Saving sessions, results and exports.

use crate::app::command::{Command, Purpose};
use crate::app::session;
use crate::app::session::Session;
use crate::app::state::App;
use crate::app::work::{Loaded, Run, Saving};
use ringfuse_core::run::{Layer, Request};
use ringfuse_core::{Error, Result, Stop};
use ringfuse_io::{Destination, Output};
use std::path::PathBuf;

const TIFF_EXTENSIONS: &[&str] = &["tif", "tiff"];
const ENVI_EXTENSIONS: &[&str] = &["img", "dat", "bsq", "hdr"];

impl Purpose {
    /// For saving: a name to suggest, and the extensions allowed, the usual one first.
    pub(super) fn saving(&self) -> Option<(&'static str, &'static [&'static str])> {
        match self {
            Self::SaveSession => Some(("session", &[session::EXTENSION])),
            Self::SaveCube(Saving { layer, is_envi, .. }) => {
                let stem = match layer {
                    None => "fused",
                    Some(Layer::Uncertainty) => "uncertainty",
                    Some(Layer::Quality) => "quality",
                };
                Some((stem, if *is_envi { ENVI_EXTENSIONS } else { TIFF_EXTENSIONS }))
            }
            Self::SaveRing => Some(("fused", &["ring"])),
            Self::Export(export) => Some(("ringfuse", export.extensions())),
            _ => None,
        }
    }
}

impl App {
    pub(super) fn save(&mut self, ctx: &egui::Context, purpose: Purpose, mut path: PathBuf, overwrite: bool) {
        let (loaded, Some((_, extensions))) = (self.work.loaded.clone(), purpose.saving()) else { return };
        if path.extension().is_none()
            || (extensions.len() == 1
                && path.extension().is_some_and(|given| !given.eq_ignore_ascii_case(extensions[0])))
        {
            path.add_extension(extensions[0]);
        }
        // Tie points are exported from a pair that has not loaded.
        let mut session = loaded.as_ref().map(|loaded| self.session(loaded));
        let inputs: Vec<PathBuf> = session
            .iter_mut()
            .flat_map(Session::paths_mut)
            .map(|path| path.clone())
            .chain(self.work.form.setup().iter().flat_map(|setup| setup.paths()))
            .chain(loaded.iter().flat_map(|loaded| loaded.scene.header().files.clone()))
            .chain(self.work.libraries.open.iter().flat_map(|open| open.library.files.clone()))
            .chain(self.tabs.classes.files())
            .collect();
        let run = self.work.shown().cloned();
        let fuses = run.as_ref().zip(loaded.as_ref()).is_some_and(|(run, loaded)| match &purpose {
            Purpose::SaveCube(saving) => saving.needs_fusing(run, loaded),
            Purpose::SaveRing => !run.fusion.is_whole(),
            _ => false,
        });
        self.spawn(ctx, if fuses { "Fusing and saving" } else { "Saving" }, move |stop, progress| {
            let saved = match (&purpose, loaded.zip(session), run) {
                (Purpose::Export(export), ..) => export.write(&path, &inputs, overwrite),
                (Purpose::SaveSession, Some((_, session)), _) => session.save(&path, &inputs, overwrite),
                (Purpose::SaveCube(saving), Some((loaded, _)), Some(run)) => {
                    Destination::cube(&path, &inputs, overwrite)
                        .and_then(|destination| destination.encoded(saving.encoding))
                        .map(|destination| Output::Cube(destination.of_bands(saving.bands.clone())))
                        .and_then(|output| write(&output, saving, &run, &loaded, stop, progress))
                }
                (_, Some((loaded, _)), Some(run)) => Output::new(&path, &inputs, overwrite)
                    .and_then(|output| write(&output, &Saving::default(), &run, &loaded, stop, progress)),
                _ => Err(Error::invalid("there is no run to save")),
            };
            match saved {
                Ok(()) if matches!(purpose, Purpose::SaveSession) => Ok(Command::SessionSaved(path)),
                Ok(()) => Ok(Command::Notify(format!("Saved {}", path.display()))),
                Err(Error::Exists { path: existing }) => {
                    let then = Command::UsePaths { purpose, paths: vec![path], overwrite: true };
                    Ok(Command::AskToReplace { path: existing, then: Box::new(then) })
                }
                Err(error) => Err(error),
            }
        });
    }
}

/// A file is always of the whole of its extent: what the run does not hold is fused on the way.
fn write(
    output: &Output,
    saving: &Saving,
    run: &Run,
    loaded: &Loaded,
    stop: &Stop,
    progress: &(dyn Fn(f32) + Sync),
) -> Result<()> {
    progress(0.0);
    let scene = if saving.beyond_rectangle { &loaded.whole } else { &loaded.scene };
    let observer = |news: ringfuse_core::Progress| progress(news.fraction);
    let (settings, request) = (run.repeating_settings(), run.at_its_moment(Request::new(stop).observed(&observer)));
    let mut go_on = |fraction| {
        progress(fraction);
        !stop.is_requested()
    };
    match (output, saving.layer, saving.needs_fusing(run, loaded)) {
        (Output::Cube(destination), Some(layer), true) => destination.fuse_layer(scene, &settings, layer, request),
        (Output::Cube(destination), Some(layer), false) => {
            destination.write_raster(&scene.layer(layer, &run.fusion.fused, stop)?, &mut go_on)
        }
        (_, _, true) => output.fuse(scene, &settings, &[], request).map(drop),
        (_, _, false) => output.write(&run.fusion.fused, &mut go_on),
    }
}
