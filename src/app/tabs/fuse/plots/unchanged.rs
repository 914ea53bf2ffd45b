//! Why a change of the controls left the result as it was.

use crate::app::text::short;
use crate::app::work::{Run, Work};
use ringfuse_core::{Ending, Errors};

/// Results are the same if none of their errors differs by more than this share.
const SAME_SHARE: f64 = 5e-3;

fn are_alike(a: &Errors, b: &Errors) -> bool {
    let figures = |errors: &Errors| [errors.hsi_rmse, errors.msi_rmse, errors.reference_rmse.unwrap_or(0.0)];
    figures(a).into_iter().zip(figures(b)).all(|(a, b)| (a - b).abs() <= SAME_SHARE * a.max(b))
}

/// `None` unless `run` ended where the run before it did.
pub fn why(work: &Work, run: &Run) -> Option<String> {
    let earlier = work.runs.list.all.iter().take_while(|other| other.id != run.id).last()?;
    let (now, before, report) = (&run.settings, &earlier.settings, &run.fusion.report);
    let last = report.history.last().filter(|_| report.tiles == earlier.fusion.report.tiles)?;
    if (&earlier.setup, before.method) != (&run.setup, now.method)
        || !are_alike(last, earlier.fusion.report.history.last()?)
    {
        return None;
    }
    let piece = work.loaded.as_ref()?.scene.trial_window();
    let reason = match report.rank.zip(earlier.fusion.report.rank).filter(|(rank, old)| rank != old) {
        Some((rank, old)) if (rank.r1, rank.r3) != (old.r1, old.r3) => {
            "the spectra that came or went hold next to nothing".into()
        }
        Some((rank, old)) => match (rank.r1 * piece.height).min(rank.r3 * piece.width) {
            full if rank.r2.max(old.r2) > full => {
                format!("at R3 = {}, R2 = {full} holds any image of this size", rank.r3)
            }
            _ => format!("R2 = {} already holds the detail that the fit finds", rank.r2.min(old.r2)),
        },
        None if now.lambda != before.lambda && now.method.spec().controls.lambda => {
            let strengths = &run.fusion.strengths()?.last;
            let weakest = strengths.iter().copied().rfind(|&strength| strength > now.lambda.max(before.lambda));
            weakest.map_or("λ has left no spectrum to drop".into(), |weakest| {
                format!("λ is still below the weakest singular value left, {}", short(weakest))
            })
        }
        None if (now.iterations, now.tolerance) != (before.iterations, before.tolerance) => match report.ending {
            Ending::Converged => {
                format!("it stopped early, after {}; Advanced can switch that off", last.iteration)
            }
            Ending::Stalled => format!("a step after iteration {} would have raised the objective", last.iteration),
            _ => {
                let settled = report.history.iter().rev().take_while(|errors| are_alike(errors, last)).last()?;
                format!("the fit has settled by iteration {}", settled.iteration)
            }
        },
        None if now.guide_weight != before.guide_weight => "the guide already agrees with both images".into(),
        None if now.seed != before.seed => "the start comes from the data, and the seed only jitters it".into(),
        None if now == before => "the same settings always give the same result".into(),
        None if now.rank != before.rank => "this is the rank that was chosen automatically".into(),
        None => "that setting makes little difference on these data".into(),
    };
    Some(format!("Much the same as run {}: {reason}.", earlier.id))
}
