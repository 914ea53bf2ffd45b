//! Growing a sweep's grid while its best cell lies on the edge.

use ringfuse_core::{Scene, Sweep, SweepCell};

/// The most rows, and the most columns, that a grid grows to.
const MOST_LINES: usize = 10;
const R2_FACTOR: f64 = 1.5;
const LAMBDA_FACTOR: f64 = 10.0;
/// The largest `R1·R2` that NCTRF and CTRF grow to; their time grows with its cube.
const LARGEST_SYSTEM: usize = 2000;
/// An edge that is better than the cell beside it by less than this share is a plateau.
const LEAST_GAIN: f64 = 0.003;

/// The R2 that holds any images of the size that is swept.
pub fn full_r2(scene: &Scene, [r1, r3]: [usize; 2]) -> usize {
    let window = scene.trial_window();
    (r1 * window.height).min(r3 * window.width)
}

/// The sweep with a further line beyond each edge that its best cell lies on, as far as that can help; `None` if
/// there is none to add. With `linked`, R3 goes along with R1.
pub fn grown(scene: &Scene, sweep: &Sweep, cells: &[SweepCell], linked: bool) -> Option<Sweep> {
    let own = || cells.iter().filter(|cell| Some(&cell.method) == sweep.methods.first());
    let best = own().min_by(|a, b| a.best_known_error().total_cmp(&b.best_known_error()))?;
    let (spectral, r2, lambda) = ([best.rank.r1, best.rank.r3], best.rank.r2, best.lambda);
    let beats = |place: ([usize; 2], usize, f64)| {
        let beside = own().find(|cell| ([cell.rank.r1, cell.rank.r3], cell.rank.r2, cell.lambda) == place);
        beside.is_some_and(|beside| best.best_known_error() < (1.0 - LEAST_GAIN) * beside.best_known_error())
    };
    let is_quick = |r1: usize, r2: usize| !best.method.spec().controls.decay || r1 * r2 <= LARGEST_SYSTEM;
    let mut next = sweep.clone();
    extend(
        &mut next.r1_r3,
        spectral,
        |beside| beats((beside, r2, lambda)),
        |upwards| {
            let step = (spectral[0] / 4).max(1);
            let r1 = if upwards { spectral[0] + step } else { spectral[0].checked_sub(step)? };
            (r1 > 0 && is_quick(r1, *sweep.r2.last()?)).then_some([r1, if linked { r1 } else { spectral[1] }])
        },
    );
    let tallest = next.r1_r3.last()?[0];
    extend(
        &mut next.r2,
        r2,
        |beside| beats((spectral, beside, lambda)),
        |upwards| match upwards {
            true => Some(((R2_FACTOR * r2 as f64).ceil() as usize).min(full_r2(scene, spectral)))
                .filter(|&more| more > r2 && is_quick(tallest, more)),
            false => Some((r2 as f64 / R2_FACTOR) as usize).filter(|&fewer| fewer > 0),
        },
    );
    extend(
        &mut next.lambdas,
        lambda,
        |beside| beats((spectral, r2, beside)),
        |upwards| Some(if upwards { lambda * LAMBDA_FACTOR } else { lambda / LAMBDA_FACTOR }),
    );
    (next != *sweep).then_some(next)
}

/// If `best` is at an end of `values` and `beats` its neighbour, adds what lies `beyond`, upwards or downwards.
fn extend<T: Copy + PartialEq>(
    values: &mut Vec<T>,
    best: T,
    beats: impl Fn(T) -> bool,
    beyond: impl Fn(bool) -> Option<T>,
) {
    match values[..] {
        _ if values.len() >= MOST_LINES => {}
        [.., beside, last] if last == best && beats(beside) => values.extend(beyond(true)),
        [first, beside, ..] if first == best && beats(beside) => {
            beyond(false).into_iter().for_each(|value| values.insert(0, value))
        }
        _ => {}
    }
}
