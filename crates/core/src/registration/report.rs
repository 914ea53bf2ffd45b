//! How much of the geometry to estimate, and what was found, as users see them.

use super::Found;
use crate::geometry::{Anchor, Lattice, Place, Stated, distance, metres, minus, plus};
use crate::{Error, Georef, Result, Window};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;
use std::str::FromStr;

/// How much of the HSI's place on the MSI is estimated. As text: `none`, `shift`, `affine` or `auto`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Register {
    /// The place is as the files state it.
    None,
    /// One shift.
    Shift,
    /// A shift, scale, rotation and shear.
    Affine,
    /// Those, a smooth field and an offset for each detector, as far as the data support them.
    Auto,
}

impl Register {
    #[doc(hidden)]
    pub const ALL: [Self; 4] = [Self::Auto, Self::Affine, Self::Shift, Self::None];
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["none", "shift", "affine", "auto"][*self as usize])
    }
}

impl FromStr for Register {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = Self::ALL.into_iter().find(|kind| kind.to_string().eq_ignore_ascii_case(text.trim()));
        named.ok_or_else(|| Error::invalid(format!("'{text}' is no registration; write auto, affine, shift or none")))
    }
}

/// Where the HSI was found to lie, against where it was stated to: by its map position, by tie points, or without
/// either over the same ground as the MSI. Distances are in the MSI's pixels.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Registration {
    /// The simplest kind that holds the correction; [`Register::Auto`] if it has a smooth field.
    pub kind: Register,
    /// The mean displacement, `[across, down]`.
    pub shift_pixels: [f64; 2],
    /// The same as `[east, north]`, if the MSI has a coordinate system.
    pub shift_metres: Option<[f64; 2]>,
    /// The rotation, clockwise on the screen.
    pub rotation_degrees: f64,
    /// The size of the HSI's pixels over their stated size.
    pub scale: f64,
    /// Whether the HSI is a mirror image of what was stated.
    pub mirrored: bool,
    /// The root mean square of the displacement that no affine map holds.
    pub field_pixels: f64,
    /// The same, if the MSI has a coordinate system.
    pub field_metres: Option<f64>,
    /// The detectors after the first that look aside.
    pub detectors: Vec<DetectorOffset>,
    /// The share of the MSI's detail, at the HSI's resolution, that the HSI explains; `None` if there were too few pixels.
    pub explained: Option<f64>,
}

/// Bands whose pixels lie aside from those of the HSI's first bands.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct DetectorOffset {
    /// Counted from 0.
    pub bands: Range<usize>,
    /// `[across, down]`.
    pub shift_pixels: [f64; 2],
    /// `[east, north]`, if the MSI has a coordinate system.
    pub shift_metres: Option<[f64; 2]>,
}

/// For places on a net over a window of the MSI: where the HSI's ground there was stated to lie, and the place itself.
pub fn displacements(stated: &Lattice, found: &Lattice, window: Window, count: usize) -> Vec<(Place, Place)> {
    let (back, (rows, cols)) = (found.inverse(), found.coarse());
    let along =
        |start: usize, size: usize, index: usize| start as f64 + (index as f64 + 0.5) * size as f64 / count as f64;
    let net = ndarray::indices((count, count)).into_iter();
    let net = net.map(|(row, col)| [along(window.row, window.height, row), along(window.col, window.width, col)]);
    let is_on_hsi = |[row, col]: Place| (0.0..=rows as f64).contains(&row) && (0.0..=cols as f64).contains(&col);
    net.map(|place| (back(place), place))
        .filter(|&(own, _)| is_on_hsi(own))
        .map(|(own, place)| (stated.to_fine(own), place))
        .collect()
}

impl Registration {
    /// Over a `window` of the MSI.
    #[doc(hidden)]
    pub fn new(stated: &Stated, found: &Found, window: Window, georef: Option<&Georef>) -> Self {
        let pairs = displacements(&stated.lattice, &found.lattice, window, 24);
        let count = pairs.len().max(1) as f64;
        let map = crate::geometry::Affine::fit(&pairs).filter(|_| found.kind >= Register::Affine);
        let shift = match found.kind {
            Register::None => [0.0; 2],
            _ => pairs.iter().map(|&(from, to)| minus(to, from)).fold([0.0; 2], plus).map(|sum| sum / count),
        };
        let field_pixels = map.filter(|_| found.kind == Register::Auto).map_or(0.0, |map| {
            (pairs.iter().map(|&(from, to)| distance(map.apply(from), to).powi(2)).sum::<f64>() / count).sqrt()
        });
        let in_metres = |step: Place| metres(georef.filter(|_| stated.anchor != Anchor::None)?, step);
        let detector = |detector: &super::Detector| {
            let [down, across] = found.lattice.overall().step(detector.offset);
            DetectorOffset {
                bands: detector.bands.clone(),
                shift_pixels: [across, down],
                shift_metres: in_metres([down, across]),
            }
        };
        Self {
            kind: found.kind,
            shift_pixels: [shift[1], shift[0]],
            shift_metres: in_metres(shift),
            rotation_degrees: map.map_or(0.0, |map| map.radians().to_degrees()),
            scale: map.map_or(1.0, |map| map.determinant().abs().sqrt()),
            mirrored: map.is_some_and(|map| map.determinant() < 0.0),
            field_pixels,
            field_metres: in_metres([0.0, field_pixels]).map(|[east, north]| east.hypot(north)),
            detectors: found.detectors.iter().map(detector).collect(),
            explained: found.evidence.map(|evidence| evidence.explained),
        }
    }

    /// With a further shift of `[down, across]`.
    pub(crate) fn shifted(mut self, shift: Place, georef: Option<&Georef>) -> Self {
        /// In MSI pixels; it would be printed as 0.00.
        const NEGLIGIBLE: f64 = 0.005;
        if shift.iter().any(|shift| shift.abs() >= NEGLIGIBLE) {
            self.kind = self.kind.max(Register::Shift);
            self.shift_pixels = plus(self.shift_pixels, [shift[1], shift[0]]);
            self.shift_metres = self
                .shift_metres
                .and(georef)
                .and_then(|georef| metres(georef, [self.shift_pixels[1], self.shift_pixels[0]]));
        }
        self
    }

    /// In one line of plain words.
    #[doc(hidden)]
    pub fn summary(&self) -> String {
        let shift = |[across, down]: [f64; 2], metres: Option<[f64; 2]>| {
            let on_ground =
                metres.map_or(String::new(), |[east, north]| format!(" ({east:+.2} m east, {north:+.2} m north)"));
            format!("{across:+.2} MSI pixels across and {down:+.2} down{on_ground}")
        };
        let mut parts = vec![match self.kind {
            Register::None => "the HSI lies as stated".into(),
            _ => format!("the HSI was moved {}", shift(self.shift_pixels, self.shift_metres)),
        }];
        if self.kind >= Register::Affine {
            let mirrored = if self.mirrored { "mirrored, " } else { "" };
            parts.push(format!("{mirrored}rotated {:+.2}° and scaled {:.3}×", self.rotation_degrees, self.scale));
        }
        if self.kind == Register::Auto {
            let on_ground = self.field_metres.map_or(String::new(), |metres| format!(" ({metres:.2} m)"));
            parts.push(format!("bent by {:.2} pixels RMS{on_ground}", self.field_pixels));
        }
        for DetectorOffset { bands, shift_pixels, shift_metres } in &self.detectors {
            parts.push(format!(
                "bands {}–{} lie a further {}",
                bands.start + 1,
                bands.end,
                shift(*shift_pixels, *shift_metres)
            ));
        }
        parts.extend(self.explained.map(|share| format!("it explains {:.0} % of the MSI's detail", 100.0 * share)));
        parts.join("; ")
    }
}
