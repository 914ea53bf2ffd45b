//! Finds fill that a file does not declare: a usual value that lies in every band at the image's edge.

mod regions;

use super::source::Source;
use crate::cube::{Header, Raster};
use crate::{Result, Window};
use ndarray::{Array3, ArrayView1, Axis};
use regions::Regions;

/// The fill value that airborne products use, often without declaring it. It is nodata in any band and place.
const USUAL_FILL: f32 = -9999.0;
/// netCDF's default fill for floats.
pub(super) const NETCDF_FILL: f32 = 9.969_21e36;
/// Stored numbers that no scene holds in every band: the least int16, and netCDF's defaults for int16 and floats.
const IMPOSSIBLE_FILLS: [f32; 3] = [-32768.0, -32767.0, NETCDF_FILL];
/// What reflectance and radiance products are divided by, fill and all.
const USUAL_DIVISORS: [f32; 5] = [1.0, 10.0, 100.0, 1e3, 1e4];
/// How far smoothing across the bands may have moved a scaled fill value, as a share of it.
const SMOOTHING: f32 = 0.2;
/// The edge of a cube with more values is only sampled, as reading a column can mean unpacking the whole file.
const MOST_VALUES_FOR_WHOLE_EDGE: usize = 4 << 20;
const SAMPLES_ALONG_A_SIDE: usize = 7;

pub(super) struct Fill {
    /// What each band holds there, in physical units.
    spectrum: Vec<f32>,
    /// Where it is fill, if the value could be data too.
    regions: Option<Regions>,
}

impl Fill {
    /// Each kind of fill that the cube has. Warnings about them go to its header.
    pub fn find(source: &mut Source) -> Result<Vec<Self>> {
        let (good, edge) = (source.header.good_bands(), edge_spectra(source)?);
        let spectra = || edge.iter().flat_map(|part| part.lanes(Axis(0)));
        let converted = |stored: f32| -> Vec<f32> {
            source.physical.iter().map(|physical| physical.exact(stored.into()) as f32).collect()
        };
        let reaches_edge = |spectrum: &[f32]| spectra().any(|pixel| is_fill(pixel, &good, |band| spectrum[band]));
        let mut found: Vec<(String, Self)> = Vec::new();
        for stored in IMPOSSIBLE_FILLS.into_iter().filter(|&stored| reaches_edge(&converted(stored))) {
            let name = if stored == NETCDF_FILL { format!("{stored:e}") } else { stored.to_string() };
            found.push((name, Self { spectrum: converted(stored), regions: None }));
        }
        let usual = converted(USUAL_FILL);
        let is_stored = |pixel: &ArrayView1<f32>| is_fill(*pixel, &good, |band| usual[band]);
        // Fill repeats exactly in the next pixel, which a noisy signal near the same level does not.
        let is_repeated = |pair: &&[ArrayView1<f32>]| is_fill(pair[0], &good, |band| pair[1][band]);
        let is_scaled = |pair: &&[ArrayView1<f32>]| is_scaled_fill(&pair[0], &good) && !is_stored(&pair[0]);
        let lines: Vec<Vec<_>> = edge.iter().map(|part| part.lanes(Axis(0)).into_iter().collect()).collect();
        if let Some(pair) = lines.iter().flat_map(|line| line.windows(2)).filter(is_repeated).find(is_scaled) {
            found.push((format!("a scaled {USUAL_FILL}"), Self { spectrum: pair[0].to_vec(), regions: None }));
        }
        // A file that declares NaN, as every output does, or that has its declared fill at the edge, has said all.
        let declares_nan = source.physical.iter().all(|physical| physical.nodata.is_some_and(f64::is_nan));
        let is_declared = source.physical.iter().any(|physical| physical.nodata.is_some());
        let is_marked = is_declared && spectra().any(|pixel| good.iter().all(|&band| pixel[band].is_nan()));
        if !declares_nan
            && !is_marked
            && reaches_edge(&converted(0.0))
            && let Some(regions) = Regions::find(source, &converted(0.0))?
        {
            found.push(("0".into(), Self { spectrum: converted(0.0), regions: Some(regions) }));
        }
        let warning = |name| {
            format!(
                "{name} fills every band at the image's edge, and was read as nodata though not declared so; \
                 if it is data, set nodata to none"
            )
        };
        let (mut warnings, mut fills): (Vec<String>, Vec<Self>) =
            found.into_iter().map(|(name, fill)| (warning(name), fill)).unzip();

        // A gain can make an ordinary number of the usual fill, so then it counts only if it is met in every band.
        let middle = Window { col: source.header.width / 2, row: source.header.height / 2, width: 1, height: 1 };
        let middle = source.read(middle)?;
        let holds_usual = |pixel: ArrayView1<f32>| is_stored(&pixel) || pixel.iter().any(|&value| value == USUAL_FILL);
        let met: Vec<_> = spectra().chain(middle.lanes(Axis(0))).filter(|&pixel| holds_usual(pixel)).collect();
        warnings.extend(
            (!met.is_empty()).then(|| format!("{USUAL_FILL} is not declared as nodata, but was read as nodata")),
        );
        let spectrum = if met.iter().any(is_stored) { usual.clone() } else { vec![USUAL_FILL; usual.len()] };
        fills.push(Self { spectrum, regions: None });
        source.header.warnings.extend(warnings);
        Ok(fills)
    }

    /// Turns the fill into NaN in `values`, which hold these bands of `window`.
    pub fn remove(&self, header: &Header, window: Window, bands: &[usize], values: &mut Array3<f32>) {
        for (mut image, &band) in values.outer_iter_mut().zip(bands) {
            let (fill, is_bad) = (self.spectrum[band], header.bands[band].bad);
            let Some(regions) = &self.regions else {
                image.mapv_inplace(|value| if value == fill { f32::NAN } else { value });
                continue;
            };
            for (row, cols) in regions.runs_in(window) {
                let mut run = image.slice_mut(ndarray::s![row, cols]);
                run.mapv_inplace(|value| if value == fill || is_bad { f32::NAN } else { value });
            }
        }
    }
}

/// Whether the pixel has data in some of `bands`, and holds that band's `fill` wherever it has.
fn is_fill(pixel: ArrayView1<f32>, bands: &[usize], fill: impl Fn(usize) -> f32) -> bool {
    let mut known = bands.iter().filter(|&&band| !pixel[band].is_nan()).peekable();
    known.peek().is_some() && known.all(|&band| pixel[band] == fill(band))
}

fn is_near_fill(value: f32, divisor: f32, slack: f32) -> bool {
    (value * divisor / USUAL_FILL - 1.0).abs() <= slack
}

fn is_scaled_fill(pixel: &ArrayView1<f32>, bands: &[usize]) -> bool {
    let known = || bands.iter().map(|&band| pixel[band]).filter(|value| !value.is_nan());
    // -1 and -10 are as near as -0.9999 and -9.999, and are what normalised data ends at.
    let is_round = known().all(|value| value.fract() == 0.0);
    let is_near = |divisor: &f32| {
        let slack = if known().count() > 1 { SMOOTHING } else { f32::EPSILON };
        known().all(|value| is_near_fill(value, *divisor, slack))
    };
    !is_round && USUAL_DIVISORS.iter().any(is_near)
}

/// Every band at the corners, and wherever else along the edge one band holds what could be fill.
fn edge_spectra(source: &Source) -> Result<Vec<Array3<f32>>> {
    let (whole, good) = (source.header.whole(), source.header.good_bands());
    let Some(&band) = good.get(good.len() / 2) else { return Ok(Vec::new()) };
    let stored = IMPOSSIBLE_FILLS.into_iter().chain([0.0, USUAL_FILL]);
    let fills: Vec<f32> = stored.map(|stored| source.physical[band].exact(stored.into()) as f32).collect();
    let is_suspect = |value: &f32| {
        fills.contains(value) || USUAL_DIVISORS.iter().any(|&divisor| is_near_fill(*value, divisor, SMOOTHING))
    };
    let (mut windows, mut has_nodata) = (places_along_edge(whole, 2), false);
    let is_small = whole.pixels().saturating_mul(source.header.bands.len()) <= MOST_VALUES_FOR_WHOLE_EDGE;
    for window in if is_small { sides(whole) } else { places_along_edge(whole, SAMPLES_ALONG_A_SIDE) } {
        let values = source.read_bands(window, &[band])?;
        let is_first_nodata = values.iter().any(|value| value.is_nan()) && !std::mem::replace(&mut has_nodata, true);
        if (is_first_nodata || values.iter().any(is_suspect)) && !windows.contains(&window) {
            windows.push(window);
        }
    }
    windows.into_iter().map(|window| source.read(window)).collect()
}

fn sides(whole: Window) -> Vec<Window> {
    let rows = [0, whole.height - 1].map(|row| Window { row, height: 1, ..whole });
    rows.into_iter().chain([0, whole.width - 1].map(|col| Window { col, width: 1, ..whole })).collect()
}

/// Row by row, as files are stored; and two pixels at each place, to show whether a value repeats.
fn places_along_edge(whole: Window, along_a_side: usize) -> Vec<Window> {
    let (last, width) = (along_a_side - 1, whole.width.min(2));
    let places = (0..=last).flat_map(|down| (0..=last).map(move |across| [across, down]));
    let window = |[across, down]: [usize; 2]| Window {
        col: (whole.width - width) * across / last,
        row: (whole.height - 1) * down / last,
        width,
        height: 1,
    };
    let mut windows: Vec<Window> =
        places.filter(|place| place.iter().any(|step| step % last == 0)).map(window).collect();
    windows.dedup();
    windows
}
