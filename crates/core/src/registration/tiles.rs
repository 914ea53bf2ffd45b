//! Refining a large scene at full resolution, tile by tile, once its overview has been matched.

use super::refine::{Refined, Views};
use super::{Images, Register};
use crate::geometry::{Affine, Lattice, Place, distance, plus};
use crate::linalg::median;
use crate::parallel::Parallel;
use crate::{LoadStep, Loading, Result, Window};
use std::sync::atomic::{AtomicUsize, Ordering};

/// In HSI pixels.
pub(super) const TILE_SIDE: usize = 96;
const OVERLAP: usize = 16;
/// At most this many tiles along each axis are tried first, to see whether one shift serves.
const PROBES: usize = 3;
/// Probes agree if they lie within this share of an HSI pixel of each other.
const AGREEMENT: f64 = 0.04;

/// The lattice and the kind of correction that it got. `doubt` is in HSI pixels.
pub(super) fn refine(
    images: &Images,
    lattice: &Lattice,
    region: Window,
    freedom: Register,
    doubt: f64,
    loading: &Loading,
) -> Result<(Lattice, Register)> {
    let (rows, cols) = (spans(region.rows()), spans(region.cols()));
    let begun = AtomicUsize::new(0);
    let fit = |&(row, col): &(usize, usize)| {
        let share = begun.fetch_add(1, Ordering::Relaxed) as f32 / (rows.len() * cols.len()) as f32;
        loading.reach(LoadStep::Registering, 0.5 + 0.5 * share)?;
        let window = Window::from_ranges(rows[row].clone(), cols[col].clone());
        let Some((hsi, msi)) = images.views(lattice, window, doubt)? else { return Ok(None) };
        let views = Views { hsi: &hsi, msi: &msi, stop: images.stop };
        let rigid = views.rigid(lattice, freedom, doubt).filter(|refined| refined.evidence.is_convincing());
        Ok(rigid
            .map(|rigid| (window, if freedom == Register::Auto { views.with_field(lattice, rigid) } else { rigid })))
    };
    let fit_all =
        |tiles: Vec<(usize, usize)>| -> Result<Vec<Option<(Window, Refined)>>> { tiles.iter().par_try_map(fit) };
    let some =
        |count: usize| (0..PROBES.min(count)).map(move |probe| (2 * probe + 1) * count / (2 * PROBES.min(count)));
    let probed: Vec<_> = some(rows.len()).flat_map(|row| some(cols.len()).map(move |col| (row, col))).collect();
    let probes = fit_all(probed.clone())?;
    let middle = |window: &Window| {
        [window.row as f64 + window.height as f64 / 2.0, window.col as f64 + window.width as f64 / 2.0]
    };
    let shifts: Vec<(Place, Place)> =
        probes.iter().flatten().map(|(window, fit)| (middle(window), fit.at(middle(window)))).collect();
    let usual =
        [0, 1].map(|axis| if shifts.is_empty() { 0.0 } else { median(shifts.iter().map(|(_, shift)| shift[axis])) });
    let agree = shifts.iter().all(|&(_, shift)| distance(shift, usual) < AGREEMENT * lattice.ratio())
        && probes.iter().flatten().all(|(_, fit)| fit.kind() <= Register::Shift);
    if freedom == Register::Shift || (agree && 2 * shifts.len() > probes.len()) {
        return Ok((lattice.shifted(usual), if usual == [0.0; 2] { Register::None } else { Register::Shift }));
    }
    let all: Vec<_> = ndarray::indices((rows.len(), cols.len())).into_iter().collect();
    let mut rest = fit_all(all.iter().copied().filter(|tile| !probed.contains(tile)).collect())?.into_iter();
    let pick = |tile| {
        probed.iter().position(|probe| probe == tile).map_or_else(|| rest.next().flatten(), |at| probes[at].clone())
    };
    let fits: Vec<Option<(Window, Refined)>> = all.iter().map(pick).collect();
    if freedom == Register::Affine {
        let corners = |(window, fit): &(Window, Refined)| {
            [[-0.25, -0.25], [-0.25, 0.25], [0.25, -0.25], [0.25, 0.25]]
                .map(|[down, across]| plus(middle(window), [down * window.height as f64, across * window.width as f64]))
                .map(|place| (place, fit.at(place)))
        };
        return Ok(match Affine::fit(&fits.iter().flatten().flat_map(corners).collect::<Vec<_>>()) {
            Some(map) => (lattice.displaced(|place| map.apply(place)), Register::Affine),
            None => (lattice.clone(), Register::None),
        });
    }
    // A tile that shows no match, as under cloud or over water, leaves its pixels where the overview put them.
    let blended = lattice.displaced(|place| {
        let (mut sum, mut total) = ([0.0; 2], 0.0);
        for (row, down) in shares(&rows, place[0]) {
            for (col, across) in shares(&cols, place[1]) {
                let shift = fits[row * cols.len() + col].as_ref().map_or([0.0; 2], |(_, fit)| fit.at(place));
                (sum, total) = (plus(sum, shift.map(|part| part * down * across)), total + down * across);
            }
        }
        sum.map(|part| part / f64::max(total, 1e-12))
    });
    Ok((blended, Register::Auto))
}

/// Overlapping runs of about [`TILE_SIDE`] pixels.
fn spans(all: std::ops::Range<usize>) -> Vec<std::ops::Range<usize>> {
    let count = all.len().saturating_sub(OVERLAP).div_ceil(TILE_SIDE - OVERLAP).max(1);
    let start = |index: usize| all.start + index * all.len().saturating_sub(OVERLAP) / count;
    (0..count).map(|index| start(index)..(start(index + 1) + OVERLAP).min(all.end)).collect()
}

/// The spans that hold a position, each with a weight that fades out towards its ends.
fn shares(spans: &[std::ops::Range<usize>], at: f64) -> impl Iterator<Item = (usize, f64)> {
    let at = at.clamp(spans[0].start as f64 + 0.5, spans[spans.len() - 1].end as f64 - 0.5);
    let inset = move |span: &std::ops::Range<usize>| (at - span.start as f64).min(span.end as f64 - at);
    spans
        .iter()
        .map(inset)
        .enumerate()
        .filter(|(_, inset)| *inset > 0.0)
        .map(|(index, inset)| (index, inset.min(OVERLAP as f64).powi(2)))
}
