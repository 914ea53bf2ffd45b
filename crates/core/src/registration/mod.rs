//! Finding where the HSI's pixels really lie on the MSI. The result is a value; nothing here resamples an image.
//!
//! 1. A search of all shifts, and without a map of all scales, angles and mirrors, gives candidates.
//! 2. Gauss–Newton refines each down a pyramid, to an affine map; the one that explains most is kept.
//! 3. A smooth field is added if it predicts held-out pixels, and an offset for each detector.
//! 4. A large scene has all that done on overviews, and is then refined in tiles.

mod correction;
mod cross_correlation;
mod detectors;
mod level;
mod overview;
mod refine;
mod report;
mod search;
mod tiles;

pub(crate) use detectors::Detector;
pub(crate) use level::Evidence;
pub use report::displacements;
pub use report::{DetectorOffset, Register, Registration};

use crate::cube::Raster;
use crate::geometry::{Anchor, Lattice, Stated};
use crate::{LoadStep, Loading, Result, Stop, Window};
use overview::Overview;
use refine::{Refined, Views};
use search::Candidate;
use std::ops::Range;

const HSI_COMPONENTS: usize = 16;
/// An HSI of more pixels is binned to this many for its overview, from at most `BANDS_OF_LARGE_SCENE` bands.
const MOST_HSI_CELLS: usize = 128 * 128;
const BANDS_OF_LARGE_SCENE: usize = 32;
const MOST_MSI_CELLS: usize = 768 * 768;
/// The MSI's overview has at least this many cells to one of the HSI's, where it can.
const MSI_CELLS_PER_CELL: f64 = 3.0;
/// With fewer HSI pixels on the MSI, a match cannot be told from chance.
const FEWEST_PIXELS: usize = 144;
/// A window is registered with at least this many HSI pixels a side around it.
const LEAST_CONTEXT: f64 = 96.0;
/// A place that is only checked is checked on this many HSI pixels a side.
const CHECKED_SIDE: usize = 48;
/// How far off, in cells of the HSI's overview, tie points may have put the HSI.
const TIE_POINT_DOUBT: f64 = 4.0;
/// The same for any other stated place.
const STATED_DOUBT: f64 = 2.0;
/// A plausible fit leaves an HSI pixel more than this many MSI pixels wide.
const LEAST_RATIO: f64 = 0.9;
/// The evidence that chance does not reach at one place.
const CONVINCING: Evidence = Evidence { strength: 15.0, explained: 0.04 };
/// The evidence that it does not reach at any place of a search.
const SURVIVES_A_SEARCH: Evidence = Evidence { strength: 50.0, explained: 0.1 };
/// The evidence at which a search tries no further scale.
const ENDS_A_SEARCH: Evidence = Evidence { strength: 150.0, explained: 0.35 };
/// No other place could explain much more than this share of the detail.
const EXPLAINED_BEYOND_DOUBT: f64 = 0.7;

impl Evidence {
    /// Whether a match at one stated place is beyond chance.
    pub fn is_convincing(&self) -> bool {
        self.exceeds(CONVINCING)
    }

    /// The same for the best of millions of places.
    fn survives_a_search(&self) -> bool {
        self.exceeds(SURVIVES_A_SEARCH)
    }

    /// Whether chance is so far behind that no other scale need be tried.
    fn ends_a_search(&self) -> bool {
        self.is_beyond_doubt() || self.exceeds(ENDS_A_SEARCH)
    }

    /// Whether no other place could match much better.
    fn is_beyond_doubt(&self) -> bool {
        self.survives_a_search() && self.explained > EXPLAINED_BEYOND_DOUBT
    }

    fn exceeds(&self, least: Self) -> bool {
        self.strength > least.strength && self.explained > least.explained
    }
}

pub struct Found {
    pub lattice: Lattice,
    /// Those after the first.
    pub detectors: Vec<Detector>,
    /// The simplest kind that holds the correction.
    pub kind: Register,
    /// `None` if the images share too few pixels to tell.
    pub evidence: Option<Evidence>,
}

impl Found {
    /// The stated place, unchecked.
    pub fn as_stated(stated: &Stated) -> Self {
        Self { lattice: stated.lattice.clone(), detectors: Vec::new(), kind: Register::None, evidence: None }
    }
}

/// The two rasters, and the HSI's bands to go by.
struct Images<'a> {
    hsi: &'a dyn Raster,
    msi: &'a dyn Raster,
    bands: Vec<usize>,
    stop: &'a Stop,
}

impl Images<'_> {
    fn msi_overview(&self, window: Window, cell: f64) -> Result<Overview> {
        let step = ((cell / MSI_CELLS_PER_CELL) as usize).max(binning(window, MOST_MSI_CELLS));
        Ok(Overview::read(self.msi, &self.msi.header().good_bands(), window, step, self.stop)?
            .components(level::CHANNELS))
    }

    /// The MSI under a window of the HSI, and `margin` HSI pixels more.
    fn msi_under(&self, lattice: &Lattice, window: Window, margin: f64) -> Option<Window> {
        let covered = lattice.cut(window, self.msi.header().whole()).covered();
        (covered.pixels() > 0).then(|| grown(covered, (margin + 3.0) * lattice.ratio(), self.msi.header().whole()))
    }

    /// The components of a window of the HSI at full resolution, and of the MSI under it.
    fn views(&self, lattice: &Lattice, window: Window, margin: f64) -> Result<Option<(Overview, Overview)>> {
        let Some(under) = self.msi_under(lattice, window, margin) else { return Ok(None) };
        let hsi = Overview::read(self.hsi, &self.bands, window, 1, self.stop)?.components(HSI_COMPONENTS);
        Ok(Some((hsi, self.msi_overview(under, lattice.ratio())?)))
    }
}

fn binning(window: Window, most_cells: usize) -> usize {
    (window.pixels() as f64 / most_cells as f64).sqrt().ceil() as usize
}

fn grown(window: Window, margin: f64, whole: Window) -> Window {
    let grow = |range: Range<usize>, end: usize| {
        range.start.saturating_sub(margin as usize)..end.min(range.end + margin as usize)
    };
    Window::from_ranges(grow(window.rows(), whole.height), grow(window.cols(), whole.width))
}

/// Corrects the `stated` place with as much freedom as is allowed and the data support. `focus` is the part of the MSI
/// that is to be fused, if not all of it.
pub(crate) fn register(
    hsi: &dyn Raster,
    msi: &dyn Raster,
    stated: &Stated,
    freedom: Register,
    focus: Option<Window>,
    loading: &Loading,
) -> Result<Found> {
    loading.reach(LoadStep::Registering, 0.0)?;
    let stop = &loading.stop;
    let (lattice, whole_msi) = (&stated.lattice, msi.header().whole());
    let (ratio, overlap) = (lattice.ratio(), lattice.covered());
    let may_be_anywhere = stated.anchor == Anchor::None && freedom >= Register::Affine;
    let context =
        |focus: Window| grown(focus, (LEAST_CONTEXT * ratio - focus.width.min(focus.height) as f64) / 2.0, whole_msi);
    let shared =
        focus.filter(|_| !may_be_anywhere).and_then(|focus| context(focus).intersection(&overlap)).unwrap_or(overlap);
    if (shared.pixels() as f64) < FEWEST_PIXELS as f64 * ratio * ratio
        || hsi.header().width.min(hsi.header().height) < 4
    {
        return Ok(Found::as_stated(stated));
    }
    let good = hsi.header().good_bands();
    // Detectors, and a place that is only to be checked, need no more than the middle of the scene.
    let centre =
        lattice.under(shared, 0).middle(if freedom == Register::None { CHECKED_SIDE } else { tiles::TILE_SIDE });
    let all_bands = Overview::read(hsi, &good, centre, 1, stop)?;
    let breaks = if freedom == Register::Auto { detectors::breaks(&all_bands) } else { Vec::new() };
    let first_detector = &good[..breaks.first().map_or(good.len(), |first| first.band)];

    let reach = search::LARGEST_SHIFT * shared.width.max(shared.height) as f64;
    let hsi_window = if freedom == Register::None { centre } else { lattice.under(shared, (reach / ratio) as usize) };
    let step = binning(hsi_window, MOST_HSI_CELLS);
    let thinning = if step > 1 { first_detector.len().div_ceil(BANDS_OF_LARGE_SCENE) } else { 1 };
    let images = Images { hsi, msi, stop, bands: first_detector.iter().copied().step_by(thinning).collect() };
    let hsi_view = match hsi_window == centre {
        true => all_bands.bands(0..first_detector.len()),
        false => Overview::read(hsi, &images.bands, hsi_window, step, stop)?,
    };
    let msi_window = match freedom {
        Register::None => images.msi_under(lattice, centre, 0.0).unwrap_or(shared),
        _ => grown(shared, reach, whole_msi),
    };
    // Without a map the scale is not known, and the MSI may have far fewer pixels to a cell than it seems.
    let msi_view = images.msi_overview(msi_window, ratio * step as f64 / if may_be_anywhere { 2.0 } else { 1.0 })?;
    let views = Views { hsi: &hsi_view.components(HSI_COMPONENTS), msi: &msi_view, stop };
    loading.reach(LoadStep::Registering, 0.3)?;
    let Some((start, mut refined)) = best_match(&views, stated, freedom, loading)? else {
        return Ok(Found::as_stated(stated));
    };
    if freedom == Register::Auto {
        refined = views.with_field(&start.lattice, refined);
    }
    stop.check()?;
    if !refined.evidence.is_convincing() {
        return Ok(Found { evidence: Some(refined.evidence), ..Found::as_stated(stated) });
    }
    let mut found = Found {
        lattice: refined.applied_to(&start.lattice),
        detectors: Vec::new(),
        kind: refined.kind().max(start.kind),
        evidence: Some(refined.evidence),
    };
    let on_msi =
        |lattice: &Lattice| lattice.under(if focus.is_some() && !may_be_anywhere { shared } else { whole_msi }, 1);
    if step > 1 {
        let (lattice, kind) =
            tiles::refine(&images, &found.lattice, on_msi(&found.lattice), freedom, step as f64 / 2.0, loading)?;
        (found.lattice, found.kind) = (lattice, found.kind.max(kind));
    }
    let centre = on_msi(&found.lattice).middle(tiles::TILE_SIDE);
    if let Some(under) = images.msi_under(&found.lattice, centre, 1.0).filter(|_| !breaks.is_empty()) {
        let views = (Overview::read(hsi, &good, centre, 1, stop)?, images.msi_overview(under, found.lattice.ratio())?);
        let in_all_bands = |Detector { bands, offset }| Detector {
            bands: good[bands.start]..good.get(bands.end).copied().unwrap_or(hsi.header().bands.len()),
            offset,
        };
        found.detectors = detectors::measure(&views.0, &views.1, &found.lattice, &breaks, stop)
            .into_iter()
            .map(in_all_bands)
            .collect();
    }
    stop.check().map(|()| found)
}

/// Where the refinement of the best match began.
struct Start {
    lattice: Lattice,
    /// How that differs from the stated place.
    kind: Register,
}

/// The stated place unless a search finds one that is clearly better. `None` if the images share too few pixels.
fn best_match(
    views: &Views,
    stated: &Stated,
    freedom: Register,
    loading: &Loading,
) -> Result<Option<(Start, Refined)>> {
    /// A searched place must explain this much more than the stated one.
    const CLEARLY_BETTER: f64 = 1.15;
    let doubt = if stated.anchor == Anchor::TiePoints { TIE_POINT_DOUBT } else { STATED_DOUBT };
    let mut best =
        (Start { lattice: stated.lattice.clone(), kind: Register::None }, views.rigid(&stated.lattice, freedom, doubt));
    let evidence =
        |best: &(Start, Option<Refined>)| best.1.as_ref().map_or(Evidence::default(), |refined| refined.evidence);
    let consider = |best: &mut (Start, Option<Refined>), Candidate { lattice, doubt }, kind| {
        let Some(refined) = views.rigid(&lattice, freedom, doubt) else { return };
        // A fit that has shrunk the HSI below the MSI's pixels has lost its way.
        let is_plausible = refined.applied_to(&lattice).ratio() > LEAST_RATIO;
        if refined.evidence.survives_a_search()
            && is_plausible
            && refined.evidence.explained > CLEARLY_BETTER * evidence(best).explained
        {
            *best = (Start { lattice, kind }, Some(refined));
        }
    };
    if freedom != Register::None && !evidence(&best).is_beyond_doubt() {
        views
            .search_shift(&stated.lattice)
            .into_iter()
            .for_each(|candidate| consider(&mut best, candidate, Register::Shift));
    }
    if stated.anchor == Anchor::None && freedom >= Register::Affine {
        let mut batches = views.search_similarity(&stated.lattice, loading);
        let mut is_settled = evidence(&best).is_beyond_doubt();
        while !is_settled && let Some(batch) = batches.next() {
            for candidate in batch {
                if !is_settled {
                    consider(&mut best, candidate, Register::Affine);
                    is_settled = best.0.kind == Register::Affine && evidence(&best).ends_a_search();
                }
            }
            is_settled |= evidence(&best).ends_a_search();
        }
    }
    loading.stop.check()?;
    Ok(best.1.map(|refined| (best.0, refined)))
}

#[cfg(test)]
mod tests;
