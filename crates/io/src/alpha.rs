//! A last band that is alpha: no part of the spectrum, and nodata wherever it is not fully opaque.
//!
//! A label does not settle it. GDAL labels the fourth band of any 8-bit TIFF as alpha, near infrared included, and
//! photogrammetry tools often leave true alpha unlabelled. Alpha keeps one level over the scene, and falls from it smoothly.

use crate::masked;
use crate::source::Source;
use crate::text::squashed;
use ndarray::{Array3, ArrayView2, Axis};
use ringfuse_core::{Result, Window};

const SAMPLED_ROWS: usize = 9;
/// Full alpha in floats, in each type of integer, and in 10, 12 and 14 bits.
const USUAL_LEVELS: [f32; 10] =
    [1.0, 127.0, 255.0, 1023.0, 4095.0, 16383.0, 32767.0, 65535.0, i32::MAX as f32, u32::MAX as f32];
/// Of the pixels that are not transparent, at least this share is opaque, however wide the feathered edge.
const LEAST_OPAQUE: f64 = 0.25;
/// Measured light has a peak or a dip at every second pixel. Alpha may have them at this share of its partly opaque
/// pixels, and at that share of its opaque ones, where resampling rings.
const TURNS_OF_PARTIAL: f64 = 0.1;
const TURNS_OF_OPAQUE: f64 = 0.01;
/// With more bands than a camera has, a last band that is the same everywhere is a dead one.
const MOST_CAMERA_BANDS: usize = 16;
/// What resampling in floats may take from full alpha, as a share of it.
const ROUNDING: f32 = 1e-6;

/// Takes away a last band that the file labels as alpha, unless its values are those of light.
pub(super) fn take_labelled(source: &mut Source) -> Result<()> {
    let last = source.header.bands.len() - 1;
    let rows = sampled_rows(source, &[last])?;
    let alpha = rows.index_axis(Axis(0), 0);
    let highest = alpha.fold(0.0, |highest: f32, &value| highest.max(value));
    // Only a fourth band gets the label without being asked for.
    let level = match opaque_level(alpha) {
        Some(level) if last != 3 || is_smooth(alpha, level) => level,
        None if last != 3 && USUAL_LEVELS.contains(&highest) && is_smooth(alpha, highest) => highest,
        // The sampled rows have missed the scene.
        _ if highest == 0.0 => f32::MIN_POSITIVE,
        _ => return Ok(()),
    };
    take(source, level);
    Ok(())
}

/// Takes away a last band that is named alpha. With `may_guess`, also one that nothing describes and that looks it.
pub(super) fn take_unlabelled(source: &mut Source, may_guess: bool) -> Result<()> {
    let (count, last) = (source.header.bands.len(), source.header.bands.len() - 1);
    let band = &source.header.bands[last];
    let name = squashed(band.name.as_deref().unwrap_or_default());
    let name = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let has_had_alpha = source.stored.header().bands.len() > count;
    if last == 0 || has_had_alpha || band.wavelength_nm.is_some() {
        return Ok(());
    } else if ["alpha", "alphaband", "opacity"].contains(&name) {
        return take_labelled(source);
    }
    // Three bands are red, green and blue. A file that declares NaN, as every output does, has said all.
    let declares_nan = source.physical[last].nodata.is_some_and(f64::is_nan);
    if !may_guess || count == 3 || declares_nan || !["", "band"].contains(&name) {
        return Ok(());
    }
    let middle = Window { row: source.header.height / 2, height: 1, ..source.header.whole() };
    let middle = source.stored.read_bands(middle, &[last])?;
    if middle.iter().any(|&value| value > 0.0) && !middle.iter().any(|value| USUAL_LEVELS.contains(value)) {
        return Ok(());
    }
    let rows = sampled_rows(source, &[last - 1, last])?;
    let (light, alpha) = (rows.index_axis(Axis(0), 0), rows.index_axis(Axis(0), 1));
    let Some(level) = opaque_level(alpha).filter(|level| USUAL_LEVELS.contains(level)) else { return Ok(()) };
    let light_under = |wanted: f32| light.iter().zip(alpha).filter(move |pair| *pair.1 == wanted).map(|pair| *pair.0);
    // A white background is at the full level in the other bands too.
    let is_white = 2 * light_under(level).filter(|&value| value == level).count() > light_under(level).count();
    let hides_a_blank =
        light_under(0.0).next().is_some_and(|first| light_under(0.0).all(|value| value.to_bits() == first.to_bits()));
    // Zeros and ones may as well flag clouds.
    let is_likely = hides_a_blank || level > 1.0 && count <= MOST_CAMERA_BANDS;
    if is_likely && !is_white && is_smooth(alpha, level) {
        take(source, level);
        source.header.warnings.push(format!(
            "band {count} was read as alpha, which marks nodata, though not labelled so; if it is data, set nodata to none"
        ));
    }
    Ok(())
}

fn take(source: &mut Source, level: f32) {
    source.header.bands.pop();
    source.physical.pop();
    let (stored, last) = (source.stored.clone(), source.header.bands.len());
    masked::apply(source, move |window| {
        let alpha = stored.read_bands(window, &[last])?.index_axis_move(Axis(0), 0);
        Ok(alpha.mapv(|value| value.is_nan() || value < level * (1.0 - ROUNDING)))
    });
}

/// Rows spread evenly over the image, as stored.
fn sampled_rows(source: &Source, bands: &[usize]) -> Result<Array3<f32>> {
    let whole = source.header.whole();
    let count = SAMPLED_ROWS.min(whole.height);
    let mut rows = Array3::zeros((bands.len(), count, whole.width));
    for (at, mut row) in rows.axis_chunks_iter_mut(Axis(1), 1).enumerate() {
        row.assign(
            &source
                .stored
                .read_bands(Window { row: (2 * at + 1) * whole.height / (2 * count), height: 1, ..whole }, bands)?,
        );
    }
    Ok(rows)
}

/// The highest value that is held widely enough.
fn opaque_level(alpha: ArrayView2<f32>) -> Option<f32> {
    let mut lit: Vec<f32> = alpha.iter().copied().filter(|&value| value > 0.0).collect();
    lit.sort_by(f32::total_cmp);
    lit.chunk_by(|a, b| a == b).rfind(|run| run.len() as f64 >= LEAST_OPAQUE * lit.len() as f64).map(|run| run[0])
}

fn is_smooth(alpha: ArrayView2<f32>, level: f32) -> bool {
    let is_partial = |value: f32| value > 0.0 && value != level;
    let turns_in = |row: ndarray::ArrayView1<f32>| {
        let mut steps = row.to_vec();
        steps.dedup();
        steps.windows(3).filter(|three| is_partial(three[1]) && (three[0] < three[1]) == (three[2] < three[1])).count()
    };
    let turns: usize = alpha.outer_iter().map(turns_in).sum();
    let count = |wanted: &dyn Fn(f32) -> bool| alpha.iter().filter(|&&value| wanted(value)).count() as f64;
    let (partial, opaque, above) = (count(&is_partial), count(&|value| value == level), count(&|value| value > level));
    // A row that only grazes the scene has one peak.
    turns as f64 <= alpha.nrows() as f64 + TURNS_OF_PARTIAL * partial + TURNS_OF_OPAQUE * opaque
        && above <= LEAST_OPAQUE * opaque
}
