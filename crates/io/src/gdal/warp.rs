//! A raster resampled onto another grid, window by window.

use super::{Messages, c_text, dataset, reproject_points, same_crs};
use crate::physical::Physical;
use crate::source::Source;
use gdal::Dataset;
use gdal_sys::{CPLErr, GDALResampleAlg};
use ndarray::{Array3, s};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Error, Georef, Result, Window};
use std::ptr::{null, null_mut};
use std::sync::Arc;

/// The most source values to hold at once.
const BATCH_VALUES: usize = 8 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Resampling {
    Nearest,
    Cubic,
}

struct Warped {
    header: Header,
    source: Arc<dyn Raster>,
    /// The two grids, with no CRS if they share one.
    from: Georef,
    onto: Georef,
    resampling: Resampling,
    /// Pixels of the new grid for each one of the source, across and down.
    scale: [f64; 2],
}

/// `source` on the grid `onto`, with NaN wherever the source is absent or nodata.
fn warp(
    source: Arc<dyn Raster>,
    onto: Georef,
    width: usize,
    height: usize,
    resampling: Resampling,
) -> Result<Arc<dyn Raster>> {
    let header = Header { width, height, georef: Some(onto.clone()), ..source.header().clone() };
    let from = source.header().georef.clone();
    let from = from.ok_or_else(|| Error::file(&header.name, "has no georeferencing, so it cannot be reprojected"))?;
    let [from, onto] = match same_crs(&from, &onto) {
        true => [from, onto].map(|georef| Georef::new(georef.map_from_pixel, None)),
        false => [from, onto],
    };
    let mut warped = Warped { header, source, from, onto, resampling, scale: [1.0; 2] };
    let [col, row] = [width as f64 / 2.0, height as f64 / 2.0];
    let at = warped.source_positions(vec![[col, row], [col + 1.0, row], [col, row + 1.0]])?;
    warped.scale = [0, 1].map(|axis| 1.0 / (at[1][axis] - at[0][axis]).hypot(at[2][axis] - at[0][axis]));
    Ok(Arc::new(warped))
}

/// `source` on another grid, by cubic resampling that keeps clear of nodata.
pub(crate) fn resampled(source: Source, grid: &Georef, whole: Window) -> Result<Source> {
    let only_nodata = source.physical.iter().map(|own| Physical { nodata: own.nodata, ..Physical::default() });
    let holed = Source { physical: only_nodata.collect(), header: source.header, stored: source.stored };
    let stored = warp(Arc::new(holed), grid.clone(), whole.width, whole.height, Resampling::Cubic)?;
    Ok(Source { header: stored.header().clone(), physical: source.physical, stored })
}

impl Warped {
    fn source_positions(&self, mut points: Vec<[f64; 2]>) -> Result<Vec<[f64; 2]>> {
        points.iter_mut().for_each(|point| *point = self.onto.map_position(point[0], point[1]));
        reproject_points(&self.onto, &self.from, &mut points)?;
        Ok(points.into_iter().map(|point| self.from.pixel_position(point)).collect())
    }

    /// The source pixels that the kernel can reach from `window`.
    fn source_window(&self, window: Window) -> Result<Option<Window>> {
        let along = |start: usize, length: usize, step: usize| start as f64 + (length * step) as f64 / 8.0;
        let grid = (0..81).map(|i| [along(window.col, window.width, i % 9), along(window.row, window.height, i / 9)]);
        let points = self.source_positions(grid.collect())?;
        let range = |axis: usize| {
            let (reach, values) = (2.0 / self.scale[axis].min(1.0) + 2.0, points.iter().map(|point| point[axis]));
            let (low, high) = (values.clone().fold(f64::MAX, f64::min), values.fold(f64::MIN, f64::max));
            (low - reach).clamp(0.0, 1e9) as usize..(high + reach).clamp(0.0, 1e9).ceil() as usize
        };
        Ok(Window::from_ranges(range(1), range(0)).intersection(&self.source.header().whole()))
    }

    fn resample(
        &self,
        source: &Array3<f32>,
        part: Window,
        window: Window,
        resampling: Resampling,
    ) -> Option<Array3<f32>> {
        let bands: Vec<usize> = (0..source.dim().0).collect();
        let mut input = in_memory(&self.from, part, bands.len())?;
        dataset::write(&mut input, part.within(&part), &bands, source.as_slice()?).then_some(())?;
        let output = in_memory(&self.onto, window, bands.len())?;
        let kernel = match resampling {
            Resampling::Nearest => GDALResampleAlg::GRA_NearestNeighbour,
            Resampling::Cubic => GDALResampleAlg::GRA_Cubic,
        };
        // Left to itself GDAL takes the kernel's width from each window's shape, and windows would not match.
        let [across, down] = self.scale.map(|scale| scale.to_string());
        let settings = [("INIT_DEST", "NO_DATA"), ("UNIFIED_SRC_NODATA", "NO"), ("XSCALE", &across), ("YSCALE", &down)];
        // SAFETY: both datasets outlive the call, and the options are freed with their list after it.
        let status = unsafe {
            let options = gdal_sys::GDALCreateWarpOptions();
            for (key, value) in settings {
                let list = (*options).papszWarpOptions;
                (*options).papszWarpOptions =
                    gdal_sys::CSLSetNameValue(list, c_text(key).as_ptr(), c_text(value).as_ptr());
            }
            let (from, onto) = (input.c_dataset(), output.c_dataset());
            let status =
                gdal_sys::GDALReprojectImage(from, null(), onto, null(), kernel, 0.0, 0.0, None, null_mut(), options);
            gdal_sys::GDALDestroyWarpOptions(options);
            status
        };
        let mut values = Array3::zeros((bands.len(), window.height, window.width));
        let read =
            status == CPLErr::CE_None && dataset::read(&output, window.within(&window), &bands, values.as_slice_mut()?);
        read.then_some(values)
    }
}

fn in_memory(grid: &Georef, window: Window, bands: usize) -> Option<Dataset> {
    let mut image = dataset::create("MEM", &c_text(""), [window.width, window.height, bands], &[])?;
    dataset::set_georef(&mut image, &grid.regridded([window.col as f64, window.row as f64], [1.0; 2])).ok()?;
    image.rasterbands().try_for_each(|band| band?.set_no_data_value(Some(f64::NAN))).ok()?;
    Some(image)
}

impl Raster for Warped {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        let mut values = Array3::from_elem((bands.len(), window.height, window.width), f32::NAN);
        let Some(part) = self.source_window(window)?.filter(|_| !values.is_empty()) else { return Ok(values) };
        let batch = (BATCH_VALUES / part.pixels().max(window.pixels())).max(1);
        for (index, bands) in bands.chunks(batch).enumerate() {
            let source = self.source.read_bands(part, bands)?;
            let messages = Messages::collect();
            let fault = || Error::file(&self.header.name, messages.explain("cannot be reprojected"));
            let mut resampled = self.resample(&source, part, window, self.resampling).ok_or_else(fault)?;
            // GDAL's kernels fill a hole from its neighbours, which would invent data.
            if self.resampling != Resampling::Nearest && source.iter().any(|value| value.is_nan()) {
                let nearest = self.resample(&source, part, window, Resampling::Nearest).ok_or_else(fault)?;
                resampled
                    .zip_mut_with(&nearest, |value, under| *value = if under.is_nan() { f32::NAN } else { *value });
            }
            values.slice_mut(s![index * batch..index * batch + bands.len(), .., ..]).assign(&resampled);
        }
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gdal::epsg_wkt;
    use ringfuse_core::Cube;

    /// A plane, which cubic resampling reproduces, with a hole at column and row 20 of the first band.
    fn plane() -> (Arc<dyn Raster>, Georef) {
        let mut values = Array3::from_shape_fn((2, 40, 40), |(_, row, col)| (3 * row + col) as f32);
        values[[0, 20, 20]] = f32::NAN;
        let grid = Georef::new([700_000.0, 30.0, 0.0, 5_800_000.0, 0.0, -30.0], epsg_wkt(32632));
        (Arc::new(Cube::new(values).with_georef(grid.clone())), grid)
    }

    #[test]
    fn nodata_neither_spreads_nor_shrinks() {
        let (source, grid) = plane();
        let warped = warp(source, grid.regridded([-1.0, 0.0], [0.5, 0.5]), 82, 80, Resampling::Cubic).unwrap();
        let values = warped.read(warped.header().whole()).unwrap();
        let holes = |band: usize| values.slice(s![band, .., 2..]).iter().filter(|value| value.is_nan()).count();
        assert_eq!((holes(0), holes(1)), (4, 0));
        assert!(values.slice(s![.., .., ..2]).iter().all(|value| value.is_nan()));
    }

    #[test]
    fn another_zone_gives_the_same_ground_in_any_window() {
        let (source, grid) = plane();
        let (mut corner, zone) = ([grid.map_position(6.0, 6.0)], Georef::new([0.0; 6], epsg_wkt(32633)));
        reproject_points(&grid, &zone, &mut corner).unwrap();
        let onto = Georef::new([corner[0][0], 25.0, 0.0, corner[0][1], 0.0, -25.0], zone.crs_wkt);
        assert!(!same_crs(&grid, &onto));
        let warped = warp(source, onto.clone(), 30, 30, Resampling::Cubic).unwrap();
        let whole = warped.read_bands(warped.header().whole(), &[1]).unwrap();
        let part = warped.read_bands(Window { col: 9, row: 7, width: 12, height: 1 }, &[1]).unwrap();
        assert!((&part - &whole.slice(s![.., 7..8, 9..21])).iter().all(|difference| difference.abs() < 1e-4));

        let mut centre = [onto.map_position(9.5, 7.5)];
        reproject_points(&onto, &grid, &mut centre).unwrap();
        let [col, row] = grid.pixel_position(centre[0]);
        assert!((f64::from(part[[0, 0, 0]]) - (3.0 * (row - 0.5) + col - 0.5)).abs() < 1e-3);
    }
}
