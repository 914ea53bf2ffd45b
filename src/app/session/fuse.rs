//! What a session keeps of the Fuse tab.

use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    pub hidden: Vec<Pane>,
    /// Until the user says, these two panes do not show.
    pub shows_uncertainty: Option<bool>,
    pub shows_quality: Option<bool>,
    pub shows_spectral_rank: bool,
    /// The one pane that fills the room, if any does.
    pub alone: Option<Pane>,
    pub swiping: bool,
    pub swipe: [Pane; 2],
    /// Where the swipe's divider lies, as a share of the width.
    pub divider: f32,
    pub against: Against,
    pub error_map: ErrorMap,
    pub plot: Upper,
    pub spectra: SpectraOptions,
    pub linked_ranks: bool,
    /// Whether the table of all runs' figures shows under the panes.
    pub shows_table: bool,
}

impl State {
    pub fn check(&self) -> ringfuse_core::Result<()> {
        super::require(
            Pane::ALL.iter().any(|pane| !pane.is_extra() && !self.hidden.contains(pane)),
            "the list of panes",
        )?;
        super::require((0.0..=1.0).contains(&self.divider), "the swipe's divider")?;
        super::require(self.spectra.is_sound(), "the spectra's neighbourhood")
    }

    pub fn shows(&self, pane: Pane) -> bool {
        match pane {
            Pane::Uncertainty => self.shows_uncertainty.unwrap_or(false),
            Pane::Quality => self.shows_quality.unwrap_or(false),
            Pane::SpectralRank => self.shows_spectral_rank,
            _ => !self.hidden.contains(&pane),
        }
    }

    /// One of the panes that are no extra always stays.
    pub fn set_shown(&mut self, pane: Pane, shown: bool) {
        let stays = |other: &Pane| *other != pane && !other.is_extra() && !self.hidden.contains(other);
        match pane {
            Pane::Uncertainty => self.shows_uncertainty = Some(shown),
            Pane::Quality => self.shows_quality = Some(shown),
            Pane::SpectralRank => self.shows_spectral_rank = shown,
            _ if shown => self.hidden.retain(|hidden| *hidden != pane),
            _ if Pane::ALL.iter().any(stays) => self.hidden.push(pane),
            _ => {}
        }
        self.alone = None;
    }
}

impl Default for State {
    fn default() -> Self {
        let (against, error_map, plot, spectra) = Default::default();
        Self {
            hidden: vec![Pane::Reference, Pane::Error],
            shows_uncertainty: None,
            shows_quality: None,
            shows_spectral_rank: false,
            alone: None,
            swiping: false,
            swipe: [Pane::Hsi, Pane::Fused],
            divider: 0.5,
            against,
            error_map,
            plot,
            spectra,
            linked_ranks: true,
            shows_table: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Pane {
    Hsi,
    Msi,
    Fused,
    Reference,
    Difference,
    Error,
    Uncertainty,
    Quality,
    SpectralRank,
}

impl Pane {
    pub const ALL: [Self; 9] = [
        Self::Hsi,
        Self::Msi,
        Self::Fused,
        Self::Reference,
        Self::Difference,
        Self::Error,
        Self::Uncertainty,
        Self::Quality,
        Self::SpectralRank,
    ];

    pub fn label(self) -> &'static str {
        [
            "HSI",
            "MSI",
            "Fused",
            "Reference",
            "Difference",
            "Error map",
            "Standard error",
            "Quality flags",
            "Spectral rank",
        ][self as usize]
    }

    /// Whether a large scene's picture is thinned, and drawn again more finely where it is zoomed.
    pub fn has_closeups(self) -> bool {
        matches!(self, Self::Hsi | Self::Msi | Self::Fused | Self::Reference | Self::Difference)
    }

    /// Whether it shows only once it is asked for.
    fn is_extra(self) -> bool {
        self.needs_layers() || self == Self::SpectralRank
    }

    pub fn needs_layers(self) -> bool {
        matches!(self, Self::Uncertainty | Self::Quality)
    }
}

/// What the difference pane takes from the fused cube.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Against {
    /// The HSI stands in where there is none.
    #[default]
    Reference,
    Hsi,
    Msi,
    Run(u32),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ErrorMap {
    #[default]
    Rmse,
    Sam,
}

/// What the upper plot shows.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Upper {
    #[default]
    Convergence,
    /// Every curve of every run.
    Curves,
    Bands,
    Response,
    Blur,
}

/// How far a neighbourhood reaches from its middle pixel, and its name.
pub const NEIGHBOURHOODS: [(usize, &str, &str); 4] = [
    (0, "1 pixel", "The pixel's own spectrum"),
    (1, "3×3", "The mean of the pixel and its neighbours"),
    (2, "5×5", "The mean of the 25 pixels around it"),
    (4, "9×9", "The mean of the 81 pixels around it"),
];

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SpectraOptions {
    pub reach: usize,
    pub without_continuum: bool,
    /// Whether the library's nearest spectrum is shown.
    pub nearest: bool,
    /// The names of the library's spectra that are always shown.
    pub overlaid: Vec<String>,
    pub shades_error: bool,
    pub shades_unseen: bool,
}

impl Default for SpectraOptions {
    fn default() -> Self {
        Self {
            reach: 0,
            without_continuum: false,
            nearest: true,
            overlaid: Vec::new(),
            shades_error: true,
            shades_unseen: true,
        }
    }
}

impl SpectraOptions {
    pub fn is_sound(&self) -> bool {
        NEIGHBOURHOODS.iter().any(|(reach, ..)| *reach == self.reach)
    }
}
