//! The Compare tab: several methods on one pair, with the paper's table and figure.

mod results;

use crate::app::command::{Command, Commands, Purpose};
use crate::app::figure::{Chart, Picture};
use crate::app::job::{Derived, Job};
use crate::app::session::compare::{Made, Row, State};
use crate::app::widgets;
use crate::app::widgets::{form, placeholder};
use crate::app::work::{Loaded, Role, Setup, Work};
use ringfuse_core::analysis::Assessment;
use ringfuse_core::cube::Raster;
use ringfuse_core::run::Request;
use ringfuse_core::{Entry, Error, Method, Result, Scene, Settings, Stop};
use ringfuse_io as io;
use ringfuse_io::store::Digest;
use ringfuse_io::{Input, file_name};
use std::sync::Arc;

impl Made {
    fn cube(&self) -> Result<Arc<dyn Raster>> {
        match self {
            Self::Here(fusion) => Ok(fusion.fused.clone()),
            Self::Elsewhere(input) => io::open(input),
        }
    }

    fn scored(self, name: String, scene: &Scene, stop: &Stop) -> Result<Row> {
        let Assessment { scores, band_rmse, .. } = scene.assess_accuracy_or_consistency(&*self.cube()?, stop)?;
        let seconds = if let Self::Here(fusion) = &self { Some(fusion.report.seconds) } else { None };
        Ok(Row {
            held: if let Self::Elsewhere(input) = &self { Some(Digest::of(&input.path)?) } else { None },
            entry: Entry::new(name, scores, seconds),
            made: self,
            band_rmse: band_rmse.into_iter().map(|rmse| rmse.is_finite().then_some(rmse)).collect(),
        })
    }
}

/// The scene that methods are compared on, and the rows' cubes.
struct Stage {
    key: StageKey,
    scene: Arc<Scene>,
    cubes: Vec<(String, Arc<dyn Raster>)>,
}

/// The data, and the rows.
type StageKey = (Setup, Vec<(String, Option<f64>)>);

/// In a large scene with a reference, methods are compared on this many pixels each way.
const ARENA_SIDE: usize = 384;

/// Without a reference, methods are compared at reduced resolution.
fn arena(loaded: &Loaded) -> Result<Arc<Scene>> {
    match loaded.scene.aligned.reference {
        Some(_) if loaded.is_large() => loaded.scene.part(loaded.scene.middle(ARENA_SIDE)).map(Arc::new),
        Some(_) => Ok(loaded.scene.clone()),
        None => loaded.scene.reduced().map(Arc::new),
    }
}

#[derive(Default)]
pub struct CompareTab {
    pub state: State,
    /// Each row comes as an update, so that one method's failure does not end the rest.
    job: Option<Job<(), Result<Row>>>,
    waiting: Vec<String>,
    total: usize,
    cursor: Option<[usize; 2]>,
    /// The method whose title was clicked, which is then shown large.
    alone: Option<String>,
    stage: Derived<StageKey, Stage>,
    pictures: Derived<(StageKey, crate::app::tabs::pictures::Look), Vec<Arc<Picture>>>,
    spectra: Derived<(StageKey, [usize; 2]), Chart>,
}

impl CompareTab {
    pub fn start(&mut self, ctx: &egui::Context, work: &mut Work) {
        let chosen = self.state.chosen.clone();
        self.state.rows.retain(|row| matches!(row.made, Made::Elsewhere(_)));
        self.make_rows(
            ctx,
            work,
            chosen.iter().map(|settings| settings.method.spec().label.into()).collect(),
            move |index, scene, stop| {
                scene.afresh(stop)?.run(&scene.in_proportion(&chosen[index]), Request::new(stop)).map(Made::Here)
            },
        );
    }

    pub fn add_cubes(&mut self, ctx: &egui::Context, work: &mut Work, inputs: Vec<Input>) {
        if self.is_busy() {
            return work.report(&Error::invalid("wait for the comparison to finish, or stop it, before adding a cube"));
        } else if work.loaded.as_ref().is_some_and(|loaded| loaded.scene.aligned.reference.is_none()) {
            return work.report(&Error::invalid(
                "a cube made elsewhere can only be scored against a reference; open one in the Fuse tab",
            ));
        }
        self.make_rows(ctx, work, inputs.iter().map(|input| file_name(&input.path)).collect(), move |index, _, _| {
            Ok(Made::Elsewhere(inputs[index].clone()))
        });
    }

    fn make_rows(
        &mut self,
        ctx: &egui::Context,
        work: &mut Work,
        names: Vec<String>,
        make: impl Fn(usize, &Scene, &Stop) -> Result<Made> + Send + 'static,
    ) {
        let Some(loaded) = work.loaded.clone() else { return };
        if self.state.setup.replace(loaded.setup.clone()).as_ref() != Some(&loaded.setup) {
            self.state.rows.clear();
        }
        (self.waiting, self.total, work.unsaved) = (names.clone(), names.len(), true);
        self.job = Some(Job::spawn(ctx, move |stop, send| {
            let scene = arena(&loaded)?;
            names.into_iter().enumerate().try_for_each(|(index, name)| {
                stop.check().map(|()| send(make(index, &scene, stop).and_then(|made| made.scored(name, &scene, stop))))
            })
        }));
    }

    pub fn stop(&mut self) {
        self.job = None;
    }

    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    pub fn poll(&mut self, work: &mut Work) {
        self.job
            .take_if(|_| work.loaded.as_ref().is_some_and(|loaded| Some(&loaded.setup) != self.state.setup.as_ref()));
        let outcome = Job::poll(&mut self.job, |row| {
            self.waiting.remove(0);
            match row {
                Ok(row) => self.state.rows.push(row),
                Err(error) => work.report(&error),
            }
        });
        outcome.and_then(Result::err).inspect(|error| work.report(error));
    }

    pub fn ui(&mut self, ui: &mut egui::Ui, work: &mut Work, loaded: &Arc<Loaded>, commands: &Commands) {
        let progress = self
            .waiting
            .first()
            .filter(|_| self.is_busy())
            .map(|name| (1.0 - self.waiting.len() as f32 / self.total as f32, name.clone()));
        let footer = |ui: &mut egui::Ui, state: &mut State| {
            let add = |ui: &mut egui::Ui| commands.button(ui, Command::Ask(Purpose::Open(Some(Role::Rival))));
            ui.add_enabled_ui(loaded.setup.recipe.has_reference(), add)
                .response
                .on_disabled_hover_text("A cube made elsewhere can only be scored against a reference");
            widgets::run_button(ui, commands, "Compare", !state.chosen.is_empty(), progress);
        };
        widgets::sidebar(ui, &mut self.state, footer, |ui, state| {
            form::heading(ui, "Methods");
            let (networks, others): (Vec<_>, Vec<_>) = Method::all().into_iter().partition(|method| method.trains());
            others.into_iter().for_each(|method| method_row(ui, method, &mut state.chosen));
            form::heading(ui, "Networks (slow)");
            networks.into_iter().for_each(|method| method_row(ui, method, &mut state.chosen));
            if !loaded.setup.recipe.has_reference() {
                form::note(
                    ui,
                    "There is no reference, so the methods are compared at reduced resolution: both images are degraded, and the HSI is the truth.",
                );
            } else if loaded.is_large() {
                form::note(
                    ui,
                    format!("The scene is large, so they are compared on its middle {ARENA_SIDE}×{ARENA_SIDE} pixels."),
                );
            }
        });
        egui::CentralPanel::default().show(ui, |ui| match &self.state.setup {
            Some(setup) if *setup != loaded.setup => placeholder(
                ui,
                "The data or their settings have changed since the last comparison.\nPress Compare to run it again.",
            ),
            _ if !self.state.rows.is_empty() => self.results(ui, work, loaded, commands),
            _ if self.is_busy() => placeholder(ui, "Running the first method…"),
            _ => placeholder(
                ui,
                "Press Compare to run the chosen methods on this pair.\nEach is given the same blur and response.",
            ),
        });
    }
}

fn method_row(ui: &mut egui::Ui, method: Method, chosen: &mut Vec<Settings>) {
    let (position, id) =
        (chosen.iter().position(|settings| settings.method == method), ui.scope_id().with(method.name()));
    let (mut on, mut open) = (position.is_some(), ui.data(|data| data.get_temp(id)).unwrap_or(false));
    let adjustable = on && !method.is_ring() && !method.parameters().is_empty();
    ui.horizontal(|ui| {
        ui.checkbox(&mut on, method.spec().label).on_hover_text(method.summary());
        if adjustable {
            let toggle = egui::Button::new(egui::RichText::new("Parameters").small()).small().selected(open);
            let toggle = ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| ui.add(toggle)).inner;
            open ^= toggle
                .accessible_name(format!("Parameters of {}", method.spec().label))
                .on_hover_text("Show this method's own parameters")
                .clicked();
        }
    });
    ui.data_mut(|data| data.insert_temp(id, open));
    match position {
        Some(index) if !on => drop(chosen.remove(index)),
        Some(index) if adjustable && open => drop(ui.push_id(id, |ui| super::fuse::parameters(ui, &mut chosen[index]))),
        None if on => {
            chosen.push(Settings::new(method));
            chosen.sort_by_key(|settings| Method::all().iter().position(|&method| method == settings.method));
        }
        _ => {}
    }
}
