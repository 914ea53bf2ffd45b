//! Keeping the panes' pictures up with the view and the runs. Inputs never wait for results, nor overviews for close-ups.

use super::panes::{self, Pictures, Request, Results};
use super::quilt::Quilt;
use crate::app::figure::Picture;
use crate::app::job::Derived;
use crate::app::session::fuse::Pane;
use crate::app::work::{Loaded, Sight};
use ringfuse_core::Error;
use ringfuse_core::parallel::Lane;
use std::sync::Arc;

/// One for each maker, so that no picture waits for a run's tile or for another picture.
static LANES: [Lane; 4] = [const { Lane::new() }; 4];

#[derive(Default)]
struct Maker {
    pictures: Derived<Request, Pictures>,
    quilt: Arc<Quilt>,
}

#[derive(Default)]
pub struct PaneSet {
    /// For the overviews of the inputs and of the results, and then for their close-ups.
    makers: [Maker; 4],
    /// What a result's pane shows until its first picture has come.
    blank: Option<([usize; 2], Arc<Picture>)>,
    latest: Option<Arc<Pictures>>,
}

impl PaneSet {
    /// The latest pictures that there are. The `request` is for the overview.
    pub fn get(
        &mut self,
        ctx: &egui::Context,
        loaded: &Loaded,
        (request, results): (Request, Results),
        closeup: Option<Sight>,
    ) -> Option<Arc<Pictures>> {
        let has_reference = loaded.scene.aligned.reference.is_some();
        let is_input =
            |pane: &Pane| matches!(pane, Pane::Hsi | Pane::Msi) || (*pane == Pane::Reference && has_reference);
        let (inputs, others): (Vec<Pane>, Vec<Pane>) = request.panes.iter().copied().partition(is_input);
        let groups = [(inputs.clone(), Results::default()), (others, results)];
        let (mut overviews, mut closeups) = (Pictures::new(), Pictures::new());
        for (index, (panes, results)) in groups.into_iter().enumerate() {
            let request = Request { panes, results: results.key(), ..request.clone() };
            let made = self.ask(ctx, loaded, index, request.clone(), results.clone());
            match closeup {
                Some(sight) => {
                    let panes = request.panes.iter().copied().filter(|pane| pane.has_closeups()).collect();
                    let scales = made.iter().filter_map(|(pane, picture)| Some((*pane, picture.scale.clone()?)));
                    let request = Request { panes, sight, scales: scales.collect(), ..request };
                    closeups.extend(self.ask(ctx, loaded, 2 + index, request, results));
                }
                None => self.makers[2 + index] = Maker::default(),
            }
            overviews.extend(made);
        }
        let find = |all: &Pictures, pane: Pane| all.iter().find(|(own, _)| *own == pane).map(|found| found.1.clone());
        if inputs.iter().all(|&pane| find(&overviews, pane).is_some()) {
            let picture = |&pane: &Pane| match (find(&overviews, pane), find(&closeups, pane)) {
                (Some(overview), None) => (pane, overview),
                (Some(overview), closeup) => {
                    let mut both = Arc::unwrap_or_clone(overview);
                    both.closeup = closeup;
                    (pane, Arc::new(both))
                }
                (None, _) => (pane, self.blank(ctx, [loaded.scene.width(), loaded.scene.height()])),
            };
            self.latest = Some(Arc::new(request.panes.iter().map(picture).collect()));
        }
        self.value()
    }

    fn ask(
        &mut self,
        ctx: &egui::Context,
        loaded: &Loaded,
        index: usize,
        request: Request,
        results: Results,
    ) -> Pictures {
        let Maker { pictures, quilt } = &mut self.makers[index];
        let (context, scene, quilt) = (ctx.clone(), loaded.scene.clone(), quilt.clone());
        let made = pictures.get(ctx, request, move |request, stop| {
            LANES[index].run(|| panes::make(&context, &scene, (request, &results), &quilt, stop))
        });
        made.map(|made| made.to_vec()).unwrap_or_default()
    }

    fn blank(&mut self, ctx: &egui::Context, size: [usize; 2]) -> Arc<Picture> {
        self.blank.take_if(|(own, _)| *own != size);
        self.blank.get_or_insert_with(|| (size, Arc::new(Picture::blank(ctx, "Working…", size)))).1.clone()
    }

    pub fn value(&self) -> Option<Arc<Pictures>> {
        self.latest.clone()
    }

    pub fn error(&self) -> Option<&Error> {
        self.makers.iter().find_map(|maker| maker.pictures.error())
    }
}
