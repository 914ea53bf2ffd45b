//! The Ranks tab: a sweep in the background, filling a heat map.

mod figures;
mod grid;
mod growth;
mod preview;

use crate::app::command::{Command, Commands};
use crate::app::figure::Picture;
use crate::app::job::Job;
use crate::app::session::ranks::{Grid, Results, State};
use crate::app::widgets;
use crate::app::widgets::{chart, form, heat_map, placeholder, split, within};
use crate::app::work::{Loaded, Run, Work};
use ringfuse_core::run::Request;
use ringfuse_core::{Method, Rank, Result, Scene, Settings, Stop, Sweep, SweepCell, updated};

enum News {
    Cell(Box<(SweepCell, Picture)>),
    Grown(Box<Sweep>),
    Automatic(Option<Rank>),
}

#[derive(Default)]
pub struct RanksTab {
    pub state: State,
    job: Option<Job<(), News>>,
    /// One for each cell, unless the cells came from a session.
    pictures: Vec<Picture>,
    /// The method and the rank of the run on show, if its rank makes a difference.
    shown: Option<(Method, Rank)>,
    /// The grid as it was last laid around the run on show. Once it is edited, it no longer follows.
    laid: Option<Grid>,
}

impl RanksTab {
    pub fn start(&mut self, ctx: &egui::Context, work: &mut Work) {
        let (Some(loaded), Some(grid)) = (&work.loaded, &self.state.grid) else { return };
        let (scene, sweep) = (loaded.scene.clone(), grid.sweep(&work.settings));
        let (grows, linked, context) = (grid.grows, grid.links_r3(), ctx.clone());
        let is_automatic = |run: &&Run| (run.settings.method, run.settings.rank) == (grid.method, None);
        let fused_at = work.shown().filter(is_automatic).and_then(|run| run.fusion.report.rank);
        self.pictures.clear();
        self.state.results =
            Some(Results { setup: loaded.setup.clone(), sweep: sweep.clone(), cells: Vec::new(), automatic: None });
        work.unsaved = true;
        self.job = Some(Job::spawn(ctx, move |stop, send| {
            let (previewer, mut cells) = (preview::Previewer::new(&context, &scene)?, Vec::<SweepCell>::new());
            let (method, mut next) = (sweep.methods[0], Some(sweep));
            while let Some(sweep) = next {
                send(News::Grown(Box::new(sweep.clone())));
                let mut todo = sweep.cells();
                todo.retain(|new| {
                    cells
                        .iter()
                        .all(|cell| (cell.method, Some(cell.rank), cell.lambda) != (new.method, new.rank, new.lambda))
                });
                cells.extend(scene.try_cells(&todo, sweep.hold_out, true, stop, &|cell, estimate, pair| {
                    send(News::Cell(Box::new((cell.clone(), previewer.picture(estimate, pair)))))
                })?);
                stop.check()?;
                next = growth::grown(&scene, &sweep, &cells, linked).filter(|_| grows);
            }
            let automatic = if fused_at.is_some() { fused_at } else { automatic(&scene, method, stop)? };
            send(News::Automatic(automatic));
            Ok(())
        }));
    }

    pub fn stop(&mut self) {
        self.job = None;
    }

    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    pub fn poll(&mut self, work: &mut Work) {
        // At its own rank the guided ring only holds its guide, and all ranks near that one are alike.
        let shown = work.shown().filter(|run| run.settings.method != Method::GUIDED || run.settings.rank.is_some());
        self.shown = shown.and_then(|run| Some((run.settings.method, run.fusion.report.rank?)));
        let Some(results) = &mut self.state.results else { return };
        self.job.take_if(|_| work.loaded.as_ref().is_some_and(|loaded| loaded.setup != results.setup));
        let outcome = Job::poll(&mut self.job, |news| match news {
            News::Cell(news) => {
                results.cells.push(news.0);
                self.pictures.push(news.1);
            }
            News::Grown(sweep) => results.sweep = *sweep,
            News::Automatic(rank) => results.automatic = rank,
        });
        outcome.and_then(Result::err).inspect(|error| work.report(error));
    }

    pub fn ui(&mut self, ui: &mut egui::Ui, loaded: &Loaded, commands: &Commands) {
        let progress = self.state.results.as_ref().filter(|_| self.is_busy()).map(|results| {
            let (done, all) = (results.cells.len(), results.sweep.cells().len());
            (
                done as f32 / all as f32,
                if done < all { format!("{done} of {all} cells") } else { "the automatic rank".into() },
            )
        });
        if self.state.grid.is_none() || self.state.grid == self.laid {
            self.laid =
                self.shown.map(|(method, rank)| Grid::around(&loaded.scene, method, rank)).filter(Grid::is_sound);
            self.laid.get_or_insert_with(|| Grid::for_scene(&loaded.scene));
            self.state.grid.clone_from(&self.laid);
        }
        let footer = |ui: &mut egui::Ui, _: &mut State| widgets::run_button(ui, commands, "Sweep", true, progress);
        widgets::sidebar(ui, &mut self.state, footer, |ui, state| {
            let grid = state.grid.get_or_insert_with(|| Grid::for_scene(&loaded.scene));
            grid.ui(ui, &loaded.scene);
            if state
                .results
                .as_ref()
                .is_some_and(|results| results.sweep.hold_out && results.setup.recipe.has_reference())
            {
                let options = [
                    (false, "True error", "Colour by the error against the reference"),
                    (true, "Estimated error", "Colour as if there were no reference"),
                ];
                ui.horizontal(|ui| form::choice(ui, &mut state.by_held_out, &options));
            }
            if loaded.scene.trial_window() != loaded.scene.header().whole() {
                form::note(
                    ui,
                    "The scene is large, so ranks are tried on its middle 256×256 pixels, which is about one tile.",
                );
            }
        });
        egui::CentralPanel::default().show(ui, |ui| match &self.state.results {
            None => placeholder(ui, "Press Sweep to fit a ring at every rank of the grid, from too small to too large.\nThe heat map fills in as they finish. Point at a cell to see its picture, and click to open that run in the Fuse tab."),
            Some(results) if results.setup != loaded.setup => placeholder(ui, "The data or their settings have changed since the last sweep.\nPress Sweep to run it again."),
            Some(results) => show(ui, results, &self.pictures, self.state.by_held_out, !self.is_busy(), commands),
        });
    }
}

/// The rank that the Fuse tab would choose; `None` for a scene in tiles, where only a run can tell.
fn automatic(scene: &Scene, method: Method, stop: &Stop) -> Result<Option<Rank>> {
    if scene.trial_window() != scene.header().whole() {
        return Ok(None);
    }
    let settings = updated!(Settings { iterations: Some(1), ..Settings::new(method) });
    Ok(scene.run(&settings, Request::new(stop))?.report.rank)
}

fn show(
    ui: &mut egui::Ui,
    results: &Results,
    pictures: &[Picture],
    by_held_out: bool,
    done: bool,
    commands: &Commands,
) {
    let figures = figures::Figures::new(results, by_held_out);
    ui.add(egui::Label::new(figures.summary(done)).wrap());
    let (area, methods) = (ui.available_rect_before_wrap(), &results.sweep.methods);
    // One map has the charts beside it; two have them below.
    let axis = usize::from(methods.len() > 1);
    let (maps, charts) = split(area, axis, 0.62 * area.size()[axis]);
    let halves = |rect: egui::Rect| <[_; 2]>::from(split(rect, 1 - axis, rect.size()[1 - axis] / 2.0));
    for (&method, rect) in methods.iter().zip(if methods.len() > 1 { halves(maps) } else { [maps; 2] }) {
        let preview = |ui: &mut egui::Ui, at| {
            let (rank, lambda) = figures.place(at);
            let found =
                results.cells.iter().position(|cell| (cell.method, cell.rank, cell.lambda) == (method, rank, lambda));
            found.into_iter().for_each(|index| preview::show(ui, pictures.get(index)));
        };
        if let Some(at) =
            within(ui, method.name(), rect, |ui| heat_map::show(ui, &figures.heat_map(method), commands, preview))
        {
            let (rank, lambda) = figures.place(at);
            commands.send(Command::RunSettings(Box::new(results.sweep.settings_of(method, rank, lambda))));
        }
    }
    for (chart, rect) in figures.charts().iter().zip(halves(charts)) {
        within(ui, &chart.title, rect, |ui| chart::show(ui, chart, commands));
    }
}
