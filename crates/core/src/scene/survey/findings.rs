//! What the survey tells the user: the steps that acted, and what is doubtful. A cause is named only on evidence.

use super::Fit;
use crate::scene::pair::count_set;
use crate::scene::{Action, Aligned, Conflicts, Pair, SceneOptions, SensorFit, Step};
use crate::sensor::Edges;
use ndarray::Array2;
use std::sync::Arc;

/// Conflicts at more than this share of the pixels are no exceptions, and say nothing of their cause.
const MOST_EXCEPTIONS: f64 = 0.3;

fn count(samples: &[Arc<Pair>], mask: fn(&Pair) -> &Array2<bool>) -> usize {
    samples.iter().map(|pair| count_set(mask(pair))).sum()
}

fn spikes(samples: &[Arc<Pair>]) -> usize {
    samples.iter().map(|pair| pair.masks.spikes).sum()
}

pub(super) fn actions(
    aligned: &Aligned,
    fit: &Fit,
    sensors: &SensorFit,
    samples: &[Arc<Pair>],
    options: &SceneOptions,
) -> Vec<Action> {
    let moved = sensors.msi_bands.iter().zip(&sensors.band_shifts).filter(|(_, shift)| **shift != [0.0; 2]);
    let moved = Vec::from_iter(
        moved.map(|(band, [down, across])| format!("band {} lay {across:+.1} across and {down:+.1} down", band + 1)),
    );
    let (spikes, conflicting) = (spikes(samples), count(samples, |pair| &pair.masks.conflicting));
    let [down, across] = sensors.kernels.map(|kernel| kernel.fwhm());
    let edges = match sensors.edges {
        _ if options.edges != Edges::Auto => None,
        Edges::Auto => fit.edge_tolerance.is_finite().then(|| "no rule fits, so the outer pixels weigh less".into()),
        rule => Some(format!("the rule is {rule}")),
    };
    let amounts = [
        (
            Step::Pedestal,
            fit.extremes.pedestal.as_ref().map(|means| format!("{:.3e} on average", means.mean().unwrap_or(0.0))),
        ),
        (Step::Spikes, (spikes > 0).then(|| format!("{spikes} pixels"))),
        (Step::Tone, (fit.tone.exponent != 1.0).then(|| format!("gamma {:.2}", fit.tone.exponent))),
        (Step::BandShifts, (!moved.is_empty()).then(|| moved.join("; "))),
        (
            Step::Kernel,
            (sensors.blur_is_free && sensors.blur_estimated)
                .then(|| format!("{across:.1} by {down:.1} fine pixels wide")),
        ),
        (Step::Edges, edges),
        (Step::Light, fit.uneven_light.as_ref().map(|(_, share)| format!("{:.0} % of the misfit", 100.0 * share))),
        (Step::Conflicts, (conflicting > 0).then(|| format!("{conflicting} of the HSI's pixels"))),
    ];
    aligned
        .destriping
        .clone()
        .into_iter()
        .chain(amounts.into_iter().filter_map(|(step, amount)| Some(step.did(0.0, amount?))))
        .collect()
}

pub(super) fn warnings(samples: &[Arc<Pair>], options: &SceneOptions) -> Vec<String> {
    let (compared, conflicting) =
        (count(samples, |pair| &pair.masks.on_grid), count(samples, |pair| &pair.masks.conflicting));
    let cause = match 2 * count(samples, |pair| &pair.masks.unrelated) > conflicting {
        _ if conflicting as f64 > MOST_EXCEPTIONS * compared as f64 => "for a cause that is not known",
        true => "which have other edges in each, as under clouds or on ground that changed",
        false => "which have the same edges but other colours, as rare materials, glare and shadows do",
    };
    let outcome = match options.conflicts {
        Conflicts::Hsi => "keeps the HSI's spectra",
        Conflicts::Msi => "follows the MSI",
        Conflicts::Nodata => "is nodata",
    };
    let spikes = spikes(samples);
    let all = [
        (conflicting > 0).then(|| {
            format!("the images contradict each other at {conflicting} of the {compared} HSI pixels that were compared, {cause}; there the result {outcome}")
        }),
        (spikes > 0).then(|| {
            format!("spikes, which stand far above the pixels around them in one image alone, were not learnt from ({spikes} in all); the result has those of the HSI as they were measured, and the quality map flags them")
        }),
    ];
    all.into_iter().flatten().collect()
}
