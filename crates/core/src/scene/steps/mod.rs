//! The named steps of the default method, and those of them that prepare a pair. Each estimates a value that its caller
//! applies. The steps that sharpen the pair are in `guide`.

pub(super) mod conflicts;
pub(super) mod detector_faults;
pub(super) mod detectors;
pub(super) mod extremes;
pub(super) mod light;

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::str::FromStr;

macro_rules! steps {
    ($($variant:ident $name:literal $summary:literal,)*) => {
        /// A step of the default method that can be switched off. Those up to [`Step::Conflicts`] prepare the pair for every method.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum Step {
            $(#[doc = $summary] #[serde(rename = $name)] $variant,)*
        }

        /// In the order in which they are taken.
        const STEPS: &[(Step, &str, &str)] = &[$((Step::$variant, $name, $summary),)*];
    };
}

steps! {
    Stripes "stripes" "Takes out the gain of each of the HSI's columns, in each band",
    Pedestal "pedestal" "Takes the mean spectrum out of an HSI whose zero is far from darkness, and adds it to the result",
    Spikes "spikes" "Keeps lone, extreme pixels out of the fit, and gives the HSI's back where they were",
    Tone "tone" "Undoes a camera's tone curve",
    BandShifts "band-shifts" "Moves MSI bands that lie apart onto the others",
    Kernel "kernel" "Lets the estimated blur take any shape, beyond a box under a Gaussian",
    Edges "edges" "Finds what the blur saw past the edge, or else trusts the outer HSI pixels less",
    Light "light" "Evens out light and haze that differ between the images",
    Conflicts "conflicts" "Learns nothing where the images contradict each other, and fades the MSI's detail on other ground",
    Denoise "denoise" "Denoises the MSI",
    SoftBands "soft-bands" "Sharpens MSI bands that were resampled from larger pixels",
    Spectra "spectra" "Denoises the HSI's principal spectra",
    Rare "rare" "Adds the spectra of materials that the principal ones miss",
    Hinges "hinges" "Lets the regression on the MSI differ between materials",
    Neighbours "neighbours" "Lets the regression undo a shift or a blur of the MSI",
    Colours "colours" "Gives each class of colour a spectrum of its own, place by place",
    Slopes "slopes" "Regresses what is left on the MSI around each HSI pixel",
    Shadows "shadows" "Holds back detail that would take all of a pixel's light",
    Net "net" "Falls back to a linear regression or to interpolation in bands where the result loses to them",
}

impl Step {
    /// Every step, in the order in which they are taken.
    pub fn all() -> impl Iterator<Item = Self> {
        STEPS.iter().map(|step| step.0)
    }

    /// As `--without` takes it.
    pub fn name(self) -> &'static str {
        STEPS[self as usize].1
    }

    /// What it does, in one sentence.
    pub fn summary(self) -> &'static str {
        STEPS[self as usize].2
    }

    /// `size` is any measure by which one tile's action is greater than another's.
    pub(crate) fn did(self, size: f64, amount: String) -> Action {
        Action { step: self, amount, size: if size.is_finite() { size } else { 0.0 } }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Step {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::all().find(|step| step.name().eq_ignore_ascii_case(text.trim())).ok_or_else(|| {
            Error::invalid(format!(
                "'{text}' is no step; the steps are {}",
                Vec::from_iter(Self::all().map(Self::name)).join(", ")
            ))
        })
    }
}

/// A step that acted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Action {
    /// Which one.
    pub step: Step,
    /// By how much, in a few words; of a scene in tiles, in the tile where it did most.
    pub amount: String,
    #[serde(skip)]
    pub(crate) size: f64,
}

impl fmt::Display for Action {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.step, self.amount)
    }
}
