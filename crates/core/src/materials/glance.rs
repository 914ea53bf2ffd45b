//! A first look at a cube, and the rows that statistics are taken from.

use super::effort::{Effort, strips};
use crate::cube::{Header, Raster};
use crate::linalg::{flat, median};
use crate::text::band_list;
use crate::{Error, Result, Window};

/// A glance reads this many rows.
const GLANCED_ROWS: usize = 16;
/// Statistics are of about this many pixels at most, which fixes a covariance to well under one per cent.
const MOST_PIXELS: usize = 1 << 18;
/// The typical value is the median of about this many from each row.
const TYPICAL_PER_ROW: usize = 4096;

pub(super) struct Glance {
    /// The good bands, less those that most pixels lack. A pixel that lacks any of these is nodata.
    pub bands: Vec<usize>,
    /// The median value; NaN if none was seen.
    pub typical: f64,
    /// Whether a value was exactly 0, as where a fused cube was kept from going negative.
    pub has_zeros: bool,
    pub warnings: Vec<String>,
}

impl Glance {
    pub fn at(cube: &dyn Raster, effort: &Effort) -> Result<Self> {
        let (header, good) = (cube.header(), cube.header().good_bands());
        let (mut lacking, mut with_data) = (vec![0; good.len()], 0);
        let (mut seen, mut has_zeros) = (Vec::new(), false);
        effort.strip_rows(header.width, good.len())?;
        for row in spread_rows(header, GLANCED_ROWS).filter(|_| !good.is_empty()) {
            effort.stop().check()?;
            let values = cube.read_bands(row, &good)?;
            for pixel in flat(&values).columns().into_iter().filter(|pixel| pixel.iter().any(|value| value.is_finite()))
            {
                with_data += 1;
                lacking.iter_mut().zip(pixel).for_each(|(count, value)| *count += usize::from(!value.is_finite()));
            }
            has_zeros |= values.iter().any(|&value| value == 0.0);
            let some = values.iter().step_by((values.len() / TYPICAL_PER_ROW) | 1);
            seen.extend(some.filter(|value| value.is_finite()).map(|&value| f64::from(value)));
        }
        let chosen = |is_kept: bool| -> Vec<usize> {
            let counted = good.iter().zip(&lacking);
            counted.filter(|(_, count)| (2 * **count <= with_data) == is_kept).map(|(&band, _)| band).collect()
        };
        let (bands, dropped) = (chosen(true), chosen(false));
        if bands.is_empty() {
            return Err(Error::invalid(format!("{} has no usable band", header.name)));
        }
        let warning = format!("most pixels of {} lack band {}, which is left out", header.name, band_list(&dropped));
        let warnings = if dropped.is_empty() { Vec::new() } else { vec![warning] };
        Ok(Self { bands, typical: median(seen), has_zeros, warnings })
    }
}

/// At most `count` single rows, evenly spread.
fn spread_rows(header: &Header, count: usize) -> impl Iterator<Item = Window> + use<> {
    let (whole, count) = (header.whole(), count.min(header.height));
    (0..count).map(move |index| Window { row: (2 * index + 1) * whole.height / (2 * count), height: 1, ..whole })
}

/// The strips that statistics are taken from: all of a small cube, and evenly spread rows of a large one.
/// `depth` is the number of values that are read for each pixel.
pub(super) fn sampled_strips(header: &Header, depth: usize, effort: &Effort) -> Result<Vec<Window>> {
    let rows = effort.strip_rows(header.width, depth)?;
    Ok(match header.whole().pixels() <= MOST_PIXELS {
        true => strips(header.whole(), rows).collect(),
        false => spread_rows(header, MOST_PIXELS.div_ceil(header.width)).collect(),
    })
}
