//! What is remembered between starts: the theme, the recent files and the size of figures. Losing it is harmless, so failures are quiet.

use egui::ThemePreference;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

const MOST_RECENT: usize = 10;

#[derive(Clone, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    /// `None` follows the system.
    pub dark: Option<bool>,
    /// Off, paths are typed in the window.
    pub system_dialogs: bool,
    /// Files that were opened together, the latest first.
    pub recent: Vec<Vec<PathBuf>>,
    /// The size and resolution of the last figure that was exported.
    pub page: super::figure::Page,
    /// Where they are kept, if anywhere.
    #[serde(skip)]
    file: Option<PathBuf>,
}

impl Default for Preferences {
    fn default() -> Self {
        Self { dark: None, system_dialogs: true, recent: Vec::new(), page: Default::default(), file: None }
    }
}

impl Preferences {
    pub fn load() -> Self {
        let file = dirs::config_dir().map(|folder| folder.join("ringfuse").join("preferences.json"));
        let stored = file.as_ref().and_then(|file| serde_json::from_slice(&std::fs::read(file).ok()?).ok());
        Self { file, ..stored.unwrap_or_default() }
    }

    pub fn save(&self) {
        let (Some(file), Ok(bytes)) = (self.file.clone(), serde_json::to_vec_pretty(self)) else { return };
        std::thread::spawn(move || {
            std::fs::create_dir_all(file.parent()?).ok()?;
            ringfuse_io::Destination::file(&file, &[], true).ok()?.write_bytes(&bytes).ok()
        });
    }

    pub fn theme(&self) -> ThemePreference {
        self.dark
            .map_or(ThemePreference::System, |dark| if dark { ThemePreference::Dark } else { ThemePreference::Light })
    }

    pub fn remember(&mut self, paths: Vec<PathBuf>) {
        self.recent.retain(|recent| *recent != paths);
        self.recent.insert(0, paths);
        self.recent.truncate(MOST_RECENT);
        self.save();
    }
}
