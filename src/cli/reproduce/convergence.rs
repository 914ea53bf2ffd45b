//! RMSE over the iterations, at 30 dB and the paper's rank.

use super::{Claim, Folder, LEVELS, Subject, at_rank};
use crate::figure::{Chart, Style, colours};
use ringfuse_core::analysis::figure;
use ringfuse_core::methods::SHARPEN;
use ringfuse_core::run::Request;
use ringfuse_core::{Method, Result, Settings, Stop, updated};

const ITERATIONS: usize = 30;
/// A curve has fallen to a stable value if it ends within this share of its lowest point, and of its point at two thirds.
const STABLE: f64 = 0.02;

pub fn run(subjects: &[Subject], folder: &Folder) -> Result<Vec<Claim>> {
    let (snr, rank) = LEVELS[1];
    let long =
        |method| updated!(Settings { iterations: Some(ITERATIONS), tolerance: Some(0.0), ..at_rank(method, rank) });
    let unsharpened = updated!(Settings { parameters: [(SHARPEN.name.into(), 0.0)].into(), ..long(Method::NCTRF) });
    let runs = [
        ("CTRF", Style::Thick, long(Method::CTRF)),
        ("NCTRF", Style::Dashed, long(Method::NCTRF)),
        ("NCTRF from the interpolated HSI", Style::Solid, unsharpened),
    ];
    let (mut holds, mut found) = (true, Vec::new());
    for subject in subjects {
        let scene = subject.at(snr)?;
        let title = format!("{} at rank {rank} and {snr} dB", subject.name);
        let mut chart = Chart { counts_x: true, ..Chart::new(title, "iteration", "RMSE") };
        for (index, (name, style, settings)) in runs.iter().enumerate() {
            let history = scene.run(settings, Request::new(&Stop::default()).observed(&|_| ()))?.report.history;
            let errors = Vec::from_iter(history.iter().map(|errors| errors.reference_rmse.unwrap_or(f64::NAN)));
            let (last, least) = (errors[errors.len() - 1], errors.iter().copied().fold(f64::INFINITY, f64::min));
            holds &= last <= (1.0 + STABLE) * least && errors[2 * errors.len() / 3] <= (1.0 + STABLE) * last;
            if settings.method == Method::NCTRF {
                let [first, least, last] = [errors[0], least, last].map(figure);
                found.push(format!("{name} on {}: first {first}, least {least}, last {last}", subject.name));
            }
            let points = errors.iter().zip(1..).map(|(&error, iteration)| [f64::from(iteration), error]).collect();
            chart.add(*name, colours::series(index), style.clone(), points);
        }
        folder.chart(&format!("convergence-{}", subject.name), &chart)?;
    }
    Ok(vec![Claim { claim: "The RMSE falls to a stable value", measured: found.join("; "), holds: Some(holds) }])
}
