//! Cutting a scene into overlapping tiles that fit the memory budget.

use crate::parallel;
use crate::scene::LARGEST_WHOLE_SIDE;
use crate::sensor::Axis;
use crate::{Error, Result, Scene, Settings, memory};
use std::ops::Range;

const DEFAULT_BUDGET_BYTES: u64 = 2 << 30;
/// The program itself, GDAL's cache, and the scene's survey.
const FIXED_BYTES: f64 = 220e6;
/// The side of a tile's own part. A ring's cost per pixel grows with its side, and the overlap's share falls.
pub(crate) const TILE_SIDE: usize = 256;
/// The footprints and interpolation weights of a mesh, in values for each fine pixel.
const MESH_VALUES: f64 = 90.0;
const SMALLEST_SIDE: usize = 48;
/// The result is formed and written in blocks of about this size.
pub(super) const BLOCK_BYTES: usize = 16 << 20;

/// One tile's extent along one axis.
#[derive(Clone)]
pub(super) struct Span {
    pub pixels: Range<usize>,
    /// The tile's share of each of those pixels. Over all spans, each pixel's shares add up to 1.
    pub weights: Vec<f32>,
}

impl Span {
    /// The pixels in which it has the greater share.
    pub fn own(&self) -> Range<usize> {
        let first = self.weights.iter().position(|&weight| weight > 0.5 - 1e-4).unwrap_or(0);
        let end = self.weights.iter().rposition(|&weight| weight > 0.5 + 1e-4).map_or(first, |last| last + 1);
        self.pixels.start + first..self.pixels.start + end
    }
}

pub(super) struct Plan {
    pub rows: Vec<Span>,
    pub cols: Vec<Span>,
    /// How many tiles to work on at once.
    pub at_once: usize,
}

impl Plan {
    /// `streamed` says that finished tiles are written and dropped.
    pub fn new(scene: &Scene, settings: &Settings, streamed: bool) -> Result<Self> {
        let budget = settings.memory_bytes.unwrap_or_else(|| DEFAULT_BUDGET_BYTES.min(memory::available_bytes()));
        let axes = &scene.aligned.lattice.parallel_axes();
        let cut = |side: usize, at_once| Self { rows: spans(&axes[0], side), cols: spans(&axes[1], side), at_once };
        let usual = TILE_SIDE.max((12.0 * scene.ratio()) as usize).min(LARGEST_WHOLE_SIDE);
        let mut sides = vec![settings.tile.unwrap_or(usual)];
        if settings.tile.is_none() {
            sides.extend(
                std::iter::successors(Some(usual * 3 / 4), |side| Some(side * 3 / 4))
                    .take_while(|&side| side >= SMALLEST_SIDE),
            );
            if scene.width().max(scene.height()) <= LARGEST_WHOLE_SIDE {
                sides.insert(0, LARGEST_WHOLE_SIDE);
            }
        }
        // Fewer tiles at once come before smaller tiles, so that the result does not depend on the number of threads.
        let plans = sides.iter().flat_map(|&side| (1..=parallel::threads()).rev().map(move |at_once| (side, at_once)));
        let mut needed_bytes = 0;
        for plan in plans.map(|(side, at_once)| cut(side, at_once)) {
            needed_bytes = plan.memory_bytes(scene, streamed) as u64;
            if needed_bytes <= budget {
                return Ok(plan);
            }
        }
        Err(Error::Memory {
            what: "fusing this scene, even in the smallest tiles allowed,".into(),
            needed_bytes,
            available_bytes: budget,
        })
    }

    pub fn tiles(&self) -> usize {
        self.rows.len() * self.cols.len()
    }

    /// Those of the largest tile.
    fn tile_pixels(&self) -> f64 {
        let longest = |spans: &[Span]| spans.iter().map(|span| span.pixels.len()).max().unwrap_or(0) as f64;
        longest(&self.rows) * longest(&self.cols)
    }

    /// What a tile's pair holds once it has been fused: both images, the guide and the stages.
    pub fn pair_bytes(&self, scene: &Scene) -> f64 {
        let model = &scene.survey.model;
        let fine = 3.0 * model.response.nrows() as f64 + 4.0 * (model.components as f64 + 2.0);
        let mesh = if scene.aligned.lattice.axes().is_none() { MESH_VALUES } else { 0.0 };
        4.0 * self.tile_pixels() * (fine + mesh + 5.0 * model.bands.len() as f64 * scene.ratio().powi(-2))
    }

    pub fn memory_bytes(&self, scene: &Scene, streamed: bool) -> f64 {
        let (pixels, model) = (self.tile_pixels(), &scene.survey.model);
        let (bands, images, coarse_share) =
            (model.bands.len() as f64, model.components as f64 + 2.0, scene.ratio().powi(-2));
        let reference = if scene.aligned.reference.is_some() { bands } else { 0.0 };
        let is_mesh = scene.aligned.lattice.axes().is_none();
        let working = 8.0 * model.response.nrows() as f64
            + 7.0 * images
            + 40.0
            + (5.0 * bands + 400.0) * coarse_share * if is_mesh { 2.0 } else { 1.0 }
            + if is_mesh { MESH_VALUES } else { 0.0 }
            + reference;
        // Results that are kept are the caller's to hold; a stream holds two rows of tiles, which it
        // writes in blocks while a third is fused.
        let waiting = if streamed { (self.rows.len().min(3) * self.cols.len()) as f64 * images } else { 0.0 };
        FIXED_BYTES
            + 3.0 * BLOCK_BYTES as f64
            + 4.0 * pixels * (self.at_once.min(self.cols.len()) as f64 * working + waiting)
    }
}

/// Spans of at most about `side` pixels each, before their margins. The outer part of a margin only gives the tile
/// its context; over the inner part, one tile fades into the next.
fn spans(axis: &Axis, side: usize) -> Vec<Span> {
    let margin = (3.0 * axis.ratio).max(12.0).min(side as f64 / 3.0);
    let count = axis.fine.div_ceil(side);
    let on_coarse_edge = |at: f64| (axis.origin + ((at - axis.origin) / axis.ratio).round() * axis.ratio).round();
    let border = |index: usize| (index * axis.fine) as f64 / count as f64;
    // How much of a pixel belongs to the tiles past a border.
    let past = |index: usize, pixel: usize| match index {
        0 => 1.0,
        _ if index == count => 0.0,
        _ => ((pixel as f64 + 0.5 - border(index)) / margin + 0.5).clamp(0.0, 1.0),
    };
    let span = |index: usize| {
        let (first, last) = (border(index), border(index + 1));
        let start = on_coarse_edge(first - margin).min((first - 0.5 * margin).floor()) as usize;
        let end = (on_coarse_edge(last + margin).max((last + 0.5 * margin).ceil()) as usize).min(axis.fine);
        Span {
            weights: (start..end).map(|pixel| (past(index, pixel) - past(index + 1, pixel)) as f32).collect(),
            pixels: start..end,
        }
    };
    (0..count).map(span).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::quick(64))]
        #[test]
        fn each_pixel_is_shared_out_exactly(fine in 1..900_usize, ratio in 1.0..40.0, side in 32..300_usize, origin in -1.0..0.0) {
            let (mut shares, spans) = (vec![0.0; fine], spans(&Axis { fine, coarse: fine, origin, ratio }, side));
            prop_assert!(spans.iter().flat_map(Span::own).eq(0..fine));
            for span in spans {
                span.pixels.zip(span.weights).for_each(|(pixel, weight)| shares[pixel] += weight);
            }
            prop_assert!(shares.iter().all(|share| (share - 1.0).abs() < 1e-5));
        }
    }
}
