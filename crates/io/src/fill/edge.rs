//! Reads a cube's edge, at little cost where nothing there looks like fill.

use ndarray::{Array3, ArrayView1, Axis};
use ringfuse_core::cube::Raster;
use ringfuse_core::{Result, Window};

/// The edge of a cube with more values is only sampled, as reading a column can mean unpacking the whole file.
const MOST_VALUES_FOR_WHOLE_EDGE: usize = 4 << 20;
const SAMPLES_ALONG_A_SIDE: usize = 7;

/// Every band of some stretches of the edge, and of the middle pixel.
pub(super) struct Edge {
    /// Those at the corners come first.
    stretches: Vec<Array3<f32>>,
    corner_count: usize,
    middle: Array3<f32>,
}

impl Edge {
    /// Reads the corners, and wherever else `band` holds a suspect value or, for the first time, nodata.
    pub fn read(raster: &dyn Raster, band: usize, is_suspect: impl Fn(f32) -> bool) -> Result<Self> {
        let whole = raster.header().whole();
        let (mut windows, mut has_nodata) = (places_along_edge(whole, 2), false);
        let corner_count = windows.len();
        let is_small = whole.pixels().saturating_mul(raster.header().bands.len()) <= MOST_VALUES_FOR_WHOLE_EDGE;
        for window in if is_small { sides(whole) } else { places_along_edge(whole, SAMPLES_ALONG_A_SIDE) } {
            let values = raster.read_bands(window, &[band])?;
            let is_first_nodata =
                values.iter().any(|value| value.is_nan()) && !std::mem::replace(&mut has_nodata, true);
            if (is_first_nodata || values.iter().any(|&value| is_suspect(value))) && !windows.contains(&window) {
                windows.push(window);
            }
        }
        let stretches = windows.into_iter().map(|window| raster.read(window)).collect::<Result<_>>()?;
        let middle = raster.read(Window { col: whole.width / 2, row: whole.height / 2, width: 1, height: 1 })?;
        Ok(Self { stretches, corner_count, middle })
    }

    pub fn spectra(&self) -> impl Iterator<Item = ArrayView1<'_, f32>> {
        self.stretches.iter().flat_map(|stretch| stretch.lanes(Axis(0)))
    }

    pub fn corners(&self) -> impl Iterator<Item = ArrayView1<'_, f32>> {
        self.stretches[..self.corner_count].iter().flat_map(|stretch| stretch.lanes(Axis(0)))
    }

    pub fn spectra_and_middle(&self) -> impl Iterator<Item = ArrayView1<'_, f32>> {
        self.spectra().chain(self.middle.lanes(Axis(0)))
    }

    /// Each spectrum with that of the next pixel.
    pub fn neighbours(&self) -> impl Iterator<Item = (ArrayView1<'_, f32>, ArrayView1<'_, f32>)> {
        self.stretches
            .iter()
            .flat_map(|stretch| stretch.lanes(Axis(0)).into_iter().zip(stretch.lanes(Axis(0)).into_iter().skip(1)))
    }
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
