//! How the images are shown, in every tab.

use super::Camera;
use ringfuse_core::{Band, Scene};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Colours {
    Grey,
    True,
    False,
    /// Any bands, for red, green and blue.
    Chosen([usize; 3]),
}

/// The values that were typed for the ends of one band's stretch.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Limits {
    pub band: usize,
    pub range: [f32; 2],
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct View {
    /// `None` until a scene is loaded.
    pub band: Option<usize>,
    pub colours: Colours,
    /// The share of pixels that is clipped at each end of a stretch.
    pub clip_percent: f32,
    /// For grey or red, green, and blue. They hold while the channel shows their band.
    pub limits: [Option<Limits>; 3],
    pub camera: Camera,
}

impl Default for View {
    fn default() -> Self {
        Self { band: None, colours: Colours::False, clip_percent: 1.0, limits: [None; 3], camera: Camera::default() }
    }
}

impl View {
    pub fn band(&self) -> usize {
        self.band.unwrap_or(0)
    }

    pub fn is_sound(&self) -> bool {
        let is_range =
            |limits: &Limits| limits.range[0] < limits.range[1] && (limits.range[1] - limits.range[0]).is_finite();
        (0.0..50.0).contains(&self.clip_percent) && self.camera.is_sound() && self.limits.iter().flatten().all(is_range)
    }

    /// Gives up any band that the data do not have.
    pub fn fit_to(&mut self, bands: &[Band]) {
        self.band = self.band.filter(|&band| band < bands.len()).or(Some(opening_band(bands)));
        if matches!(self.colours, Colours::Chosen(chosen) if chosen.iter().any(|&band| band >= bands.len())) {
            self.colours = Colours::False;
        }
    }

    /// One band, or three for red, green and blue.
    pub fn channels(&self, bands: &[Band]) -> Vec<usize> {
        self.colours.bands(bands).map_or(vec![self.band()], Vec::from)
    }

    /// Shows `band` in a channel: the only one, or red, green or blue.
    pub fn set_channel(&mut self, bands: &[Band], channel: usize, band: usize) {
        match self.colours.bands(bands) {
            Some(mut chosen) => {
                chosen[channel] = band;
                self.colours = Colours::Chosen(chosen);
            }
            None => self.band = Some(band),
        }
    }

    /// Moves to the next good band in a direction, if there is one.
    pub fn step_band(&mut self, bands: &[Band], step: isize) {
        let onward = std::iter::successors(self.band().checked_add_signed(step), |band| band.checked_add_signed(step));
        self.band = onward.take_while(|&band| band < bands.len()).find(|&band| !bands[band].bad).or(self.band);
    }
}

impl Colours {
    /// The bands for red, green and blue; `None` for one band in grey.
    pub fn bands(self, bands: &[Band]) -> Option<[usize; 3]> {
        let (wavelengths_nm, shares) = match self {
            Self::Grey => return None,
            Self::Chosen(chosen) => return Some(chosen.map(|band| band.min(bands.len() - 1))),
            Self::True => ([650.0, 555.0, 475.0], [0.5, 0.3, 0.1]),
            Self::False => ([830.0, 650.0, 555.0], [0.8, 0.5, 0.2]),
        };
        let picked = wavelengths_nm.map(|nm| nearest_band(bands, nm));
        Some(match picked {
            [Some(red), Some(green), Some(blue)] if red != green && green != blue => [red, green, blue],
            _ => shares.map(|share| band_at_share(bands, share)),
        })
    }
}

/// Whether the MSI is taken to hold red, green and blue, in that order.
pub fn is_photograph(scene: &Scene) -> bool {
    let msi = scene.aligned.msi.header();
    msi.bands.len() == 3 && msi.wavelengths_nm().is_none() && msi.format.contains("uint8")
}

/// True colour. In a cube with no wavelengths, a photograph's responses tell which bands those are.
pub fn true_colours(scene: &Scene) -> Colours {
    let (response, bands) = (&scene.sensors().response, &scene.header().bands);
    if scene.header().wavelengths_nm().is_some() || !is_photograph(scene) {
        return Colours::True;
    }
    let peak = |weights: ndarray::ArrayView1<f64>| {
        let seen = (0..bands.len()).filter(|&band| !bands[band].bad && weights[band] > 0.0);
        seen.max_by(|&a, &b| weights[a].total_cmp(&weights[b]))
    };
    let peaks: Vec<usize> = response.outer_iter().filter_map(peak).collect();
    peaks.try_into().map_or(Colours::True, Colours::Chosen)
}

/// The band that a new scene opens on: one in the near infrared, where fields and forests differ most.
pub fn opening_band(bands: &[Band]) -> usize {
    Colours::False.bands(bands).unwrap_or_default()[0]
}

fn nearest_band(bands: &[Band], nm: f64) -> Option<usize> {
    let distances = bands
        .iter()
        .enumerate()
        .filter(|(_, band)| !band.bad)
        .filter_map(|(index, band)| Some((index, (band.wavelength_nm? - nm).abs())));
    distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(index, _)| index)
}

fn band_at_share(bands: &[Band], share: f64) -> usize {
    let good: Vec<usize> = (0..bands.len()).filter(|&band| !bands[band].bad).collect();
    good.get((share * good.len() as f64) as usize).copied().unwrap_or(0)
}
