//! The five tabs. Each keeps what a session stores in its own `State`, apart from its workers and caches.

pub mod classes;
pub mod compare;
mod display;
pub mod fuse;
pub mod learn;
mod library_list;
mod pictures;
pub mod ranks;
mod spectra;

use super::command::{Commands, Tab};
use super::widgets::placeholder;
use super::work::{Setup, Work};
use crate::Result;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Default)]
pub struct Tabs {
    pub fuse: fuse::FuseTab,
    pub ranks: ranks::RanksTab,
    pub classes: classes::ClassesTab,
    pub compare: compare::CompareTab,
    pub learn: learn::LearnTab,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct TabStates {
    fuse: fuse::State,
    ranks: ranks::State,
    classes: classes::State,
    compare: compare::State,
    learn: learn::State,
}

impl TabStates {
    pub fn paths_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.classes.map_path_mut().into_iter().chain(self.ranks.paths_mut()).chain(self.compare.paths_mut())
    }

    /// The data that results are of.
    pub fn setups_mut(&mut self) -> impl Iterator<Item = &mut Setup> {
        self.ranks.results.iter_mut().map(|results| &mut results.setup).chain(&mut self.compare.setup)
    }

    pub fn mark_replaced_rivals(&mut self) -> Result<Vec<PathBuf>> {
        self.compare.mark_replaced_rivals()
    }

    /// Refuses states that the tabs cannot show.
    pub fn check(&self) -> Result<()> {
        self.fuse
            .check()
            .and(self.ranks.check())
            .and(self.classes.check())
            .and(self.compare.check())
            .and(self.learn.check())
    }
}

/// For checking a state: `what` names the part that is not `sound`.
fn require(sound: bool, what: &str) -> Result<()> {
    if sound { Ok(()) } else { Err(crate::Error::invalid(format!("{what} is empty or out of range"))) }
}

impl From<TabStates> for Tabs {
    fn from(states: TabStates) -> Self {
        let mut tabs = Self::default();
        TabStates {
            fuse: tabs.fuse.state,
            ranks: tabs.ranks.state,
            classes: tabs.classes.state,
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
            _ if work.loaded.as_ref().is_some_and(|loaded| loaded.setup.viewing) => {}
            Tab::Ranks => self.ranks.start(ctx, work),
            Tab::Compare => self.compare.start(ctx, work),
            _ if work.can_run() => work.run(),
            _ => {}
        }
    }

    pub fn stop(&mut self, tab: Tab, work: &mut Work) {
        match tab {
            Tab::Ranks => self.ranks.stop(),
            Tab::Compare => self.compare.stop(),
            _ => work.runs.stop(),
        }
    }

    pub fn ui(&mut self, ui: &mut egui::Ui, tab: Tab, work: &mut Work, commands: &Commands) {
        match (tab, work.loaded.clone()) {
            (Tab::Fuse, _) => self.fuse.ui(ui, work, commands),
            (Tab::Learn, _) => self.learn.ui(ui, work, commands),
            (_, None) => drop(
                egui::CentralPanel::default().show(ui, |ui| placeholder(ui, "Open some data in the Fuse tab first.")),
            ),
            (Tab::Ranks | Tab::Compare, Some(loaded)) if loaded.setup.viewing => {
                let hint = "This needs a pair. In the Fuse tab, open a second image or choose to degrade this one.";
                egui::CentralPanel::default().show(ui, |ui| placeholder(ui, hint));
            }
            (Tab::Ranks, Some(loaded)) => self.ranks.ui(ui, &loaded, commands),
            (Tab::Classes, Some(loaded)) => self.classes.ui(ui, work, &loaded, commands),
            (Tab::Compare, Some(loaded)) => self.compare.ui(ui, work, &loaded, commands),
        }
    }
}
