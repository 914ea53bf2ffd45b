//! The six tabs. Each holds its `State`, which a session stores, apart from its workers and caches.

pub mod classes;
pub mod compare;
mod display;
pub mod fuse;
pub mod learn;
mod library_list;
pub mod materials;
mod pictures;
pub mod ranks;
mod spectra;

use super::command::Commands;
use super::session::{Tab, TabStates};
use super::widgets::placeholder;
use super::work::Work;

/// These tabs hold a map of the whole scene, and the Materials tab several.
const MOST_PIXELS_FOR_CLASSES: usize = 150_000_000;
const MOST_PIXELS_FOR_MATERIALS: usize = 30_000_000;

#[derive(Default)]
pub struct Tabs {
    pub fuse: fuse::FuseTab,
    pub ranks: ranks::RanksTab,
    pub classes: classes::ClassesTab,
    pub materials: materials::MaterialsTab,
    pub compare: compare::CompareTab,
    pub learn: learn::LearnTab,
}

impl From<TabStates> for Tabs {
    fn from(states: TabStates) -> Self {
        let mut tabs = Self::default();
        TabStates {
            fuse: tabs.fuse.state,
            ranks: tabs.ranks.state,
            classes: tabs.classes.state,
            materials: tabs.materials.state,
            compare: tabs.compare.state,
            learn: tabs.learn.state,
        } = states;
        tabs
    }
}

impl Tabs {
    pub fn states(&self) -> TabStates {
        TabStates {
            fuse: self.fuse.state.clone(),
            ranks: self.ranks.state.clone(),
            classes: self.classes.state.clone(),
            materials: self.materials.state.clone(),
            compare: self.compare.state.clone(),
            learn: self.learn.state.clone(),
        }
    }

    /// Work goes on in tabs that are not on show.
    pub fn poll(&mut self, work: &mut Work) {
        self.ranks.poll(work);
        self.compare.poll(work);
    }

    pub fn run(&mut self, ctx: &egui::Context, tab: Tab, work: &mut Work) {
        match tab {
            Tab::Materials if self.materials.go_on() => {}
            _ if work.loaded.as_ref().is_some_and(|loaded| loaded.setup.viewing) => {}
            Tab::Ranks => self.ranks.start(ctx, work),
            Tab::Compare => self.compare.start(ctx, work),
            _ if work.can_run() => work.run(),
            _ => {}
        }
    }

    pub fn stop(&mut self, tab: Tab, work: &mut Work) {
        match tab {
            Tab::Materials if self.materials.stop() => {}
            Tab::Ranks => self.ranks.stop(),
            Tab::Compare => self.compare.stop(),
            _ => work.stop(),
        }
    }

    pub fn ui(&mut self, ui: &mut egui::Ui, tab: Tab, work: &mut Work, commands: &Commands) {
        match (tab, work.loaded.clone()) {
            (Tab::Fuse, _) => {
                work.guests = self.materials.guests(ui.ctx(), work, &self.classes, commands);
                self.fuse.ui(ui, work, commands)
            }
            (Tab::Learn, _) => self.learn.ui(ui, work, commands),
            (_, None) => drop(
                egui::CentralPanel::default().show(ui, |ui| placeholder(ui, "Open some data in the Fuse tab first.")),
            ),
            (Tab::Ranks | Tab::Compare, Some(loaded)) if loaded.setup.viewing => {
                let hint = "This needs a pair. In the Fuse tab, open a second image or simulate a pair from this one.";
                egui::CentralPanel::default().show(ui, |ui| placeholder(ui, hint));
            }
            (Tab::Classes | Tab::Materials, Some(loaded))
                if loaded.scene.header().whole().pixels()
                    > if tab == Tab::Classes { MOST_PIXELS_FOR_CLASSES } else { MOST_PIXELS_FOR_MATERIALS } =>
            {
                let hint = "This scene is too large to map whole. In the Fuse tab, choose Settings, then Rectangle…";
                egui::CentralPanel::default().show(ui, |ui| placeholder(ui, hint));
            }
            (Tab::Ranks, Some(loaded)) => self.ranks.ui(ui, &loaded, commands),
            (Tab::Classes, Some(loaded)) => self.classes.ui(ui, work, &loaded, commands),
            (Tab::Materials, Some(loaded)) => self.materials.ui(ui, work, &loaded, &mut self.classes, commands),
            (Tab::Compare, Some(loaded)) => self.compare.ui(ui, work, &loaded, commands),
        }
    }
}
