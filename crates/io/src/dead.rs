//! Finds bands that carry nothing: all nodata, or one value throughout.

use super::band_list;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Result, Window};

/// With fewer pixels, a constant band may be chance.
const FEWEST_PIXELS: usize = 16;
/// A cube of more values is judged on patches, as one dead band could otherwise cost a pass over gigabytes.
const MOST_VALUES_SCANNED: usize = 64 << 20;
const STRIP_VALUES: usize = 2 << 20;

/// Marks the dead bands in `header`.
pub(super) fn mark_dead_bands(raster: &dyn Raster, header: &mut Header) -> Result<()> {
    let good = header.good_bands();
    let mut undecided: Vec<(usize, Option<f32>)> = good.iter().map(|&band| (band, None)).collect();
    for window in probes(header) {
        let bands: Vec<usize> = undecided.iter().map(|&(band, _)| band).collect();
        if bands.is_empty() {
            break;
        }
        let values = raster.read_bands(window, &bands)?;
        undecided.retain_mut(|(band, seen)| {
            let image = values.index_axis(ndarray::Axis(0), bands.partition_point(|other| other < band));
            let mut valid = image.iter().filter(|&&value| !value.is_nan());
            valid.all(|&value| *seen.get_or_insert(value) == value)
        });
    }
    let dead: Vec<usize> = undecided.iter().map(|&(band, _)| band).collect();
    if dead.is_empty() || header.whole().pixels() < FEWEST_PIXELS {
        return Ok(());
    }
    let extent = if is_sampled(header) { " wherever sampled" } else { "" };
    if dead.len() == good.len() {
        header.warnings.push(format!("every band is constant or nodata{extent}"));
    } else {
        dead.iter().for_each(|&band| header.bands[band].bad = true);
        header.warnings.push(format!("bands marked bad for being constant or nodata{extent}: {}", band_list(&dead)));
    }
    Ok(())
}

fn is_sampled(header: &Header) -> bool {
    header.whole().pixels().saturating_mul(header.bands.len()) > MOST_VALUES_SCANNED
}

/// Small patches that settle most bands, then the rest of the cube or a grid of patches over it.
fn probes(header: &Header) -> Vec<Window> {
    let patch = |side: usize, across: usize, down: usize| {
        let (width, height) = (side.min(header.width), side.min(header.height));
        Window { col: (header.width - width) * across / 10, row: (header.height - height) * down / 10, width, height }
    };
    let mut windows = vec![patch(2, 0, 0), patch(2, 10, 0), patch(2, 0, 10), patch(2, 10, 10), patch(4, 5, 5)];
    if is_sampled(header) {
        windows.extend((0..25).map(|index| patch(64, 1 + 2 * (index % 5), 1 + 2 * (index / 5))));
    } else {
        let step = (STRIP_VALUES / (header.width * header.bands.len())).max(1);
        let strip = |row: usize| Window::from_ranges(row..header.height.min(row + step), 0..header.width);
        windows.extend((0..header.height).step_by(step).map(strip));
    }
    windows
}
