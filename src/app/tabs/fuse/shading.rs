//! What is shaded behind the spectra: the standard error, and the wavelengths that the MSI does not see.

use crate::app::figure::{Chart, Series, Style, band_positions};
use crate::app::tabs::spectra;
use crate::app::theme;
use ringfuse_core::Scene;

/// An MSI band sees the HSI's bands in which its response reaches this share of its peak.
const LEAST_RESPONSE: f64 = 0.05;

/// A band of one standard error each way round a spectrum.
pub fn error_band(scene: &Scene, name: &str, values: &[f64], errors: &[f64]) -> Series {
    let spread = spectra::points(scene, errors).into_iter().map(|[_, error]| error).collect();
    Series::new(name, theme::FUSED, Style::Spread(spread), spectra::points(scene, values))
}

/// Stripes as high as all that the chart holds; `None` if it is empty or the MSI sees every band.
pub fn unseen(scene: &Scene, chart: &Chart) -> Option<Series> {
    let drawn = chart.series.iter().flat_map(|series| chart.runs(series)).flatten();
    let (low, high) =
        drawn.map(|[_, y, spread]| (y - spread, y + spread)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
    let middle = (low + high) / 2.0;
    let stripe = |[start, end]: [f64; 2]| [[start, middle], [end, middle], [end, f64::NAN]];
    let points: Vec<[f64; 2]> = unseen_spans(scene).into_iter().flat_map(stripe).collect();
    let style = Style::Spread(vec![high - middle; points.len()]);
    (!points.is_empty()).then(|| Series::new("not seen by the MSI", theme::NEUTRAL, style, points))
}

/// Along the chart's x axis. Each reaches half way to the next band that is seen.
fn unseen_spans(scene: &Scene) -> Vec<[f64; 2]> {
    let (positions, response) = (band_positions(&scene.header().bands), &scene.sensors().response);
    let peaks: Vec<f64> = response.outer_iter().map(|row| row.fold(0.0, |peak, &weight| weight.max(peak))).collect();
    let is_seen =
        |band: usize| response.column(band).iter().zip(&peaks).any(|(weight, peak)| *weight > LEAST_RESPONSE * peak);
    let mut bands = scene.header().good_bands();
    bands.sort_by(|&a, &b| positions[a].total_cmp(&positions[b]));
    let edge = |at: usize| (positions[bands[at.saturating_sub(1)]] + positions[bands[at.min(bands.len() - 1)]]) / 2.0;
    let (mut spans, mut start) = (Vec::new(), 0);
    for alike in bands.chunk_by(|&a, &b| is_seen(a) == is_seen(b)) {
        spans.extend((!is_seen(alike[0])).then(|| [edge(start), edge(start + alike.len())]));
        start += alike.len();
    }
    spans
}
