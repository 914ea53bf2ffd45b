//! Saving sessions, results and exports.

use crate::app::command::{Command, Purpose};
use crate::app::session;
use crate::app::session::Session;
use crate::app::state::App;
use ringfuse_core::Error;
use ringfuse_core::run::{Layer, Request};
use ringfuse_io as io;
use ringfuse_io::Output;
use std::path::PathBuf;

const CUBE_EXTENSIONS: &[&str] = &["tif", "img", "dat", "bsq", "hdr"];

impl Purpose {
    /// For saving: a name to suggest, and the extensions allowed, the usual one first.
    pub(super) fn saving(&self) -> Option<(&'static str, &'static [&'static str])> {
        match self {
            Self::SaveSession => Some(("session", &[session::EXTENSION])),
            Self::SaveCube | Self::FuseWholeScene => Some(("fused", CUBE_EXTENSIONS)),
            Self::SaveLayer(Layer::Uncertainty) => Some(("uncertainty", CUBE_EXTENSIONS)),
            Self::SaveLayer(Layer::Quality) => Some(("quality", CUBE_EXTENSIONS)),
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
        let (fusion, settings) = (self.work.shown().map(|run| run.fusion.clone()), self.work.settings.clone());
        let label = if matches!(purpose, Purpose::FuseWholeScene) { "Fusing the whole scene" } else { "Saving" };
        self.spawn(ctx, label, move |stop, progress| {
            let output = || Output::new(&path, &inputs, overwrite);
            let mut go_on = |fraction| {
                progress(fraction);
                !stop.is_requested()
            };
            let saved = match (&purpose, loaded.zip(session), fusion) {
                (Purpose::Export(export), ..) => export.write(&path, &inputs, overwrite),
                (Purpose::SaveSession, Some((_, session)), _) => session.save(&path, &inputs, overwrite),
                (Purpose::FuseWholeScene, Some((loaded, _)), _) => output().and_then(|output| {
                    progress(0.0);
                    output
                        .fuse(
                            &loaded.whole,
                            &settings,
                            &[],
                            Request::new(stop).observed(&|news| progress(news.fraction)),
                        )
                        .map(drop)
                }),
                (Purpose::SaveLayer(layer), Some((loaded, _)), Some(fusion)) => {
                    io::Destination::cube(&path, &inputs, overwrite).and_then(|destination| {
                        progress(0.0);
                        destination.write_raster(&loaded.scene.layer(*layer, &fusion.fused, stop)?, &mut go_on)
                    })
                }
                (_, _, Some(fusion)) => output().and_then(|output| output.write(&fusion.fused, &mut go_on)),
                (_, _, None) => Err(Error::invalid("there is no run to save")),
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
