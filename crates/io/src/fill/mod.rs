//! Finds fill that a file does not declare: a usual value that lies in every band at the image's edge.

mod edge;
mod regions;

use super::physical::FILL_MAGNITUDE;
use super::source::Source;
use edge::Edge;
use ndarray::{Array3, ArrayView1};
use regions::Regions;
use ringfuse_core::cube::Header;
use ringfuse_core::{Result, Window};

/// The fill value that airborne products use, often without declaring it. It is nodata in any band and place.
const USUAL_FILL: f32 = -9999.0;
const LEAST_INT16: f32 = -32768.0;
/// netCDF's default fill for floats.
pub(super) const NETCDF_FILL: f32 = 9.969_21e36;
/// Stored numbers that no scene holds in every band: netCDF's default fills, and the ends of the wider types.
#[rustfmt::skip]
const IMPOSSIBLE_FILLS: [f32; 10] = [
    LEAST_INT16, -32767.0, NETCDF_FILL, i32::MIN as f32, i32::MAX as f32, u32::MAX as f32, i64::MIN as f32,
    i64::MAX as f32, u64::MAX as f32, -LARGEST_FLOAT16,
];
const LARGEST_FLOAT16: f32 = 65504.0;
/// Stored numbers that may also be black or saturated ground. The second is netCDF's default fill for uint16.
const POSSIBLE_FILLS: [f32; 2] = [0.0, 65535.0];
/// The ends of the narrow types, with the type. Cameras saturate there so often that they count only in a corner.
const NARROW_ENDS: [(&str, f32); 5] =
    [("uint8", 255.0), ("int8", -128.0), ("int8", 127.0), ("int16", 32767.0), ("float16", LARGEST_FLOAT16)];
/// What reflectance and radiance products are divided by, fill and all.
const USUAL_DIVISORS: [f32; 5] = [1.0, 10.0, 100.0, 1e3, 1e4];
/// How far smoothing across the bands may have moved a scaled fill value, as a share of it.
const SMOOTHING: f32 = 0.2;

pub(super) struct Fill {
    /// What each band holds there, in physical units.
    spectrum: Vec<f32>,
    /// Where it is fill, if the value could be data too.
    regions: Option<Regions>,
}

impl Fill {
    /// Each kind of fill that the cube has. Warnings about them go to its header.
    pub fn find(source: &mut Source) -> Result<Vec<Self>> {
        let good = source.header.good_bands();
        let probed = good.get(good.len() / 2).copied().unwrap_or(0);
        let stored = IMPOSSIBLE_FILLS.into_iter().chain(POSSIBLE_FILLS).chain([USUAL_FILL]);
        let suspects: Vec<f32> = stored.map(|stored| converted(source, stored)[probed]).collect();
        let is_suspect =
            |value: f32| suspects.contains(&value) || scaled_fills().any(|fill| is_near(value, fill, SMOOTHING));
        let search = Search { edge: Edge::read(source, probed, is_suspect)?, source, good };

        let mut found: Vec<(String, Self)> = search.impossible().chain(search.scaled()).collect();
        found.extend(search.possible()?);
        let warning = |name| {
            format!(
                "{name} fills every band at the image's edge, and was read as nodata though not declared so; \
                 if it is data, set nodata to none"
            )
        };
        let (mut warnings, mut fills): (Vec<String>, Vec<Self>) =
            found.into_iter().map(|(name, fill)| (warning(name), fill)).unzip();
        warnings.extend(
            search.has_largest_float(probed)?.then(|| {
                "the largest float fills the image's edge, and was read as nodata though not declared so".into()
            }),
        );
        fills.push(search.usual(&mut warnings));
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

/// What a stored number becomes in each band.
fn converted(source: &Source, stored: f32) -> Vec<f32> {
    source.physical.iter().map(|physical| physical.exact(stored.into()) as f32).collect()
}

fn scaled_fills() -> impl Iterator<Item = f32> {
    USUAL_DIVISORS.into_iter().flat_map(|divisor| [USUAL_FILL / divisor, LEAST_INT16 / divisor])
}

fn is_near(value: f32, fill: f32, slack: f32) -> bool {
    (value / fill - 1.0).abs() <= slack
}

/// Each kind of fill is found with the name that its warning gives it.
struct Search<'a> {
    source: &'a Source,
    edge: Edge,
    good: Vec<usize>,
}

impl Search<'_> {
    /// The good bands in which the pixel has data, with their values.
    fn known(&self, pixel: ArrayView1<f32>) -> impl Iterator<Item = (usize, f32)> {
        self.good.iter().map(move |&band| (band, pixel[band])).filter(|(_, value)| !value.is_nan())
    }

    fn holds(&self, pixel: ArrayView1<f32>, spectrum: ArrayView1<f32>) -> bool {
        self.known(pixel).next().is_some() && self.known(pixel).all(|(band, value)| value == spectrum[band])
    }

    /// What a stored number becomes, if a pixel at the edge holds it in every band.
    fn at_edge(&self, stored: f32) -> Option<Vec<f32>> {
        Some(converted(self.source, stored))
            .filter(|fill| self.edge.spectra().any(|pixel| self.holds(pixel, fill.into())))
    }

    fn impossible(&self) -> impl Iterator<Item = (String, Fill)> {
        IMPOSSIBLE_FILLS.into_iter().filter_map(|stored| {
            let name = if stored.abs() > 1e9 { format!("{stored:e}") } else { stored.to_string() };
            Some((name, Fill { spectrum: self.at_edge(stored)?, regions: None }))
        })
    }

    /// Fill that was divided and smoothed along with the data, before it was stored.
    fn scaled(&self) -> Option<(String, Fill)> {
        let stored: Vec<Vec<f32>> =
            IMPOSSIBLE_FILLS.into_iter().chain([USUAL_FILL]).map(|stored| converted(self.source, stored)).collect();
        let is_scaled = |&(pixel, next): &(ArrayView1<f32>, ArrayView1<f32>)| {
            let slack = if self.known(pixel).count() > 1 { SMOOTHING } else { f32::EPSILON };
            // Fill repeats exactly, which a noisy signal does not. Normalised data ends at whole numbers such as -1.
            self.holds(pixel, next)
                && self.known(pixel).any(|(_, value)| value.fract() != 0.0)
                && scaled_fills().any(|fill| self.known(pixel).all(|(_, value)| is_near(value, fill, slack)))
                && !stored.iter().any(|fill| self.holds(pixel, fill.into()))
        };
        let (pixel, _) = self.edge.neighbours().find(is_scaled)?;
        Some((format!("a scaled {USUAL_FILL} or {LEAST_INT16}"), Fill { spectrum: pixel.to_vec(), regions: None }))
    }

    fn possible(&self) -> Result<Vec<(String, Fill)>> {
        // A file that declares NaN, as every output does, or that has its declared fill at the edge, has said all.
        let declared = || self.source.physical.iter().map(|physical| physical.nodata);
        let is_marked = declared().any(|nodata| nodata.is_some())
            && self.edge.spectra().any(|pixel| self.known(pixel).next().is_none());
        if is_marked || declared().all(|nodata| nodata.is_some_and(f64::is_nan)) {
            return Ok(Vec::new());
        }
        let mut found = Vec::new();
        let has_type = |name: &str| self.source.header.format.split([' ', ',']).any(|word| word == name);
        let is_in_a_corner = |&stored: &f32| {
            self.edge.corners().any(|pixel| self.holds(pixel, (&converted(self.source, stored)).into()))
        };
        let ends = NARROW_ENDS.into_iter().filter(|end| has_type(end.0)).map(|end| end.1).filter(is_in_a_corner);
        for (stored, spectrum) in
            POSSIBLE_FILLS.into_iter().chain(ends).filter_map(|stored| Some((stored, self.at_edge(stored)?)))
        {
            let regions = Regions::find(self.source, &spectrum)?;
            found.extend(regions.is_some().then(|| (stored.to_string(), Fill { spectrum, regions })));
        }
        Ok(found)
    }

    /// Whether the edge holds an end of a float's range, which is never read as a number, and the file does not say so.
    fn has_largest_float(&self, band: usize) -> Result<bool> {
        let is_declared = self.source.physical[band].nodata.is_some_and(|nodata| !nodata.is_nan());
        if is_declared || !self.edge.spectra().any(|pixel| pixel[band].is_nan()) {
            return Ok(false);
        }
        let is_largest = |value: f32| value.abs() >= FILL_MAGNITUDE;
        Ok(Edge::read(&*self.source.stored, band, is_largest)?.spectra().any(|pixel| is_largest(pixel[band])))
    }

    /// A gain can make an ordinary number of [`USUAL_FILL`], so then it counts only if it is met in every band.
    fn usual(&self, warnings: &mut Vec<String>) -> Fill {
        let scaled = converted(self.source, USUAL_FILL);
        let is_stored = self.edge.spectra_and_middle().any(|pixel| self.holds(pixel, (&scaled).into()));
        if is_stored || self.edge.spectra_and_middle().any(|pixel| pixel.iter().any(|&value| value == USUAL_FILL)) {
            warnings.push(format!("{USUAL_FILL} is not declared as nodata, but was read as nodata"));
        }
        Fill { spectrum: if is_stored { scaled } else { vec![USUAL_FILL; scaled.len()] }, regions: None }
    }
}
