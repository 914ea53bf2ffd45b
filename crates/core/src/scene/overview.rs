//! Single bands of the inputs, thinned to a size that can be held and drawn.

use super::Scene;
use crate::{Result, Stop};
use ndarray::{Array2, Axis};
use std::sync::{Arc, Mutex, PoisonError};

/// An image of more pixels than these is thinned, to about `SIDE` each way.
const MOST_PIXELS: usize = 2_000_000;
const SIDE: usize = 1024;
const MOST_KEPT: usize = 16;

/// One of the images of a scene.
#[derive(Clone, Copy, PartialEq)]
pub enum Image {
    /// On the grid that it is shown on.
    Hsi,
    Msi,
    /// The HSI stands in where there is none.
    Reference,
}

/// Every `step`th row and column of a band.
pub struct Overview {
    pub values: Array2<f32>,
    pub step: usize,
    of: (Image, usize),
}

impl Overview {
    /// The step for an image of this size. It is a power of two.
    pub fn step_for(whole: crate::Window) -> usize {
        let step = (whole.pixels() as f64).sqrt() / SIDE as f64;
        if whole.pixels() > MOST_PIXELS { (step.ceil() as usize).next_power_of_two() } else { 1 }
    }
}

/// The latest last.
#[derive(Default)]
struct Overviews(Mutex<Vec<Arc<Overview>>>);

impl Scene {
    /// The last few are kept.
    pub fn overview(&self, image: Image, band: usize) -> Result<Arc<Overview>> {
        let all = self.memos.get_or_make(|| Ok(Overviews::default()))?;
        let kept = || all.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = kept().iter().find(|overview| overview.of == (image, band)).cloned();
        let raster = match (image, &self.aligned.reference) {
            (Image::Msi, _) => &self.aligned.msi,
            (Image::Reference, Some(reference)) => reference,
            _ => &self.aligned.hsi,
        };
        let read = || {
            let whole = raster.header().whole();
            let step = Overview::step_for(whole);
            let values = raster.read_thinned(whole, &[band], step, &Stop::default())?.index_axis_move(Axis(0), 0);
            Ok::<_, crate::Error>(Arc::new(Overview { values, step, of: (image, band) }))
        };
        let (overview, kept) = (found.map_or_else(read, Ok)?, &mut *kept());
        kept.retain(|other| other.of != overview.of);
        kept.push(overview.clone());
        kept.drain(..kept.len().saturating_sub(MOST_KEPT));
        Ok(overview)
    }
}
