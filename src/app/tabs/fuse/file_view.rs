//! One file in its own pixels, with no scene. It is never held whole: an overview, and more detail where it is zoomed.

use crate::app::command::Commands;
use crate::app::figure::{Picture, Placement, stretch};
use crate::app::job::Derived;
use crate::app::tabs::pictures::thinned;
use crate::app::widgets::gallery::{Gallery, Pane};
use crate::app::widgets::pending;
use crate::app::work::{Camera, Colours};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Result, Stop, Window};
use ringfuse_io as io;
use ringfuse_io::{Input, file_name};
use std::sync::Arc;

/// The most pixels along a side of the overview, and of the detail.
const PICTURE_SIDE: usize = 1024;
const CLIP_PERCENT: f32 = 1.0;

struct Overview {
    raster: Arc<dyn Raster>,
    bands: [usize; 3],
    ranges: [[f32; 2]; 3],
    picture: [Arc<Picture>; 1],
}

#[derive(Default)]
pub struct FileView {
    overview: Derived<Input, Overview>,
    pub detail: Derived<Window, Picture>,
    camera: Camera,
}

impl FileView {
    /// A view serves one input all its life. Gives the pane once the file has been read.
    pub fn ui(&mut self, ui: &mut egui::Ui, role: &'static str, input: &Input, commands: &Commands) -> Option<Pane> {
        let ctx = ui.ctx().clone();
        let Some(overview) =
            self.overview.get(ui.ctx(), input.clone(), move |input, stop| Overview::new(&ctx, role, input, stop))
        else {
            pending(ui, self.overview.error());
            return None;
        };
        let (header, detail) = (overview.raster.header(), self.detail.value());
        let gallery = Gallery { detail: detail.as_deref(), bars: false, ..Gallery::of_file(&overview.picture, header) };
        let pane = gallery.show(ui, &mut self.camera, commands).panes.pop()?;
        let window = pane.seen().and_then(|seen| seen.window.intersection(&header.whole()));
        if let Some(window) =
            window.filter(|_| header.width.max(header.height) > PICTURE_SIDE && self.camera.zoom > 1.0)
        {
            let (ctx, overview) = (ui.ctx().clone(), overview.clone());
            let latest = self.detail.get(ui.ctx(), window, move |&window, stop| {
                let (values, axes) = thinned(&*overview.raster, window, &overview.bands, PICTURE_SIDE, stop)?;
                Ok(Picture::composite(&ctx, role, &values, Placement::Coarse(axes), overview.ranges))
            });
            if latest.as_ref().map(Arc::as_ptr) != detail.as_ref().map(Arc::as_ptr) {
                ui.ctx().request_repaint();
            }
        }
        Some(pane)
    }
}

impl Overview {
    fn new(ctx: &egui::Context, role: &str, input: &Input, stop: &Stop) -> Result<Self> {
        let raster = io::open(input)?;
        let (header, bands) = (raster.header(), natural_bands(raster.header()));
        let (values, axes) = thinned(&*raster, header.whole(), &bands, PICTURE_SIDE, stop)?;
        let ranges = [0, 1, 2].map(|channel| stretch(&values.index_axis(ndarray::Axis(0), channel), CLIP_PERCENT));
        let title = format!("{role}: {}, {}×{} pixels", file_name(&input.path), header.width, header.height);
        let picture = [Arc::new(Picture::composite(ctx, title, &values, Placement::Coarse(axes), ranges))];
        Ok(Self { raster, bands, ranges, picture })
    }
}

/// Red, green and blue, so that both images look as alike as they can.
fn natural_bands(header: &Header) -> [usize; 3] {
    match header.good_bands()[..] {
        [red, green, blue] if header.wavelengths_nm().is_none() => [red, green, blue],
        _ => Colours::True.bands(&header.bands).unwrap_or_default(),
    }
}
