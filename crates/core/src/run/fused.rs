//! A fused cube held as its tiles' factors, and formed by window on demand.

use crate::cube::{ControlPoint, Geolocation, Header, MapPoints, Raster, Rpc};
use crate::geometry::Lattice;
use crate::methods::Estimate;
use crate::parallel::{self, Parallel};
use crate::scene::{Pair, PassThrough};
use crate::{Band, Georef, Result, Window};
use ndarray::{Array2, Array3, Zip, s};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

/// A result is kept to this share of the HSI's noise.
const PRECISION: f32 = 1.0 / 32.0;

#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Stored", into = "Stored")]
pub struct Fused {
    header: Header,
    pieces: Vec<Arc<Piece>>,
}

/// One tile of the result.
#[derive(Serialize, Deserialize)]
pub struct Piece {
    pub window: Window,
    /// The tile's share of each of its rows, and of each of its columns.
    weights: [Vec<f32>; 2],
    /// In working units.
    pub estimate: Estimate,
    /// The cube's band for each band of the estimate.
    pub bands: Vec<usize>,
    /// `working = physical·scales`.
    pub scales: Vec<f32>,
    #[serde(rename = "axes")]
    lattice: Lattice,
    /// For each band of the estimate, whether its values are kept from falling below zero; empty if none is.
    #[serde(default)]
    floored: Vec<bool>,
    #[serde(rename = "carried")]
    pass_through: Option<PassThrough>,
    /// Runs of nodata pixels, as a row and its columns.
    holes: Vec<(usize, Range<usize>)>,
}

/// Kept with a pair, of which a run that is watched makes many pieces.
struct Floored(Vec<bool>);

impl Piece {
    pub fn new(estimate: Estimate, pair: &Pair, weights: [Vec<f32>; 2]) -> Self {
        let mut holes: Vec<(usize, Range<usize>)> = Vec::new();
        for ((row, col), _) in pair.valid.indexed_iter().filter(|(_, valid)| !**valid) {
            match holes.last_mut() {
                Some((last_row, cols)) if *last_row == row && cols.end == col => cols.end += 1,
                _ => holes.push((row, col..col + 1)),
            }
        }
        let (bands, scales) = (pair.model.bands.clone(), pair.model.hsi_scales.to_vec());
        Self {
            window: pair.window,
            weights,
            estimate: estimate.rounded(PRECISION * pair.model.hsi_variance.sqrt() as f32),
            bands,
            scales,
            lattice: pair.lattice.clone(),
            floored: pair
                .memos
                .0
                .get_or_make(|| Ok(Floored(pair.non_negative_bands())))
                .map_or(Vec::new(), |kept| kept.0.clone()),
            pass_through: pair.pass_through.clone(),
            holes,
        }
    }

    /// The same tile of another quantity, which is never negative.
    pub(super) fn with_other(&self, estimate: Estimate, bands: Vec<usize>, scales: Vec<f32>) -> Self {
        let (weights, lattice, holes) = (self.weights.clone(), self.lattice.clone(), self.holes.clone());
        Self {
            window: self.window,
            weights,
            estimate,
            floored: vec![true; bands.len()],
            bands,
            scales,
            lattice,
            pass_through: None,
            holes,
        }
    }

    pub(super) fn without_holes(self) -> Self {
        Self { holes: Vec::new(), ..self }
    }

    /// The memory that it takes.
    pub(super) fn bytes(&self) -> u64 {
        4 * (self.estimate.values() + self.pass_through.as_ref().map_or(0, |passed| passed.values.len())) as u64
    }

    /// The pixels in which the tile has a share.
    fn share(&self) -> Window {
        let [rows, cols] =
            [(self.window.row, &self.weights[0]), (self.window.col, &self.weights[1])].map(|(start, weights)| {
                let shared = |weight: &f32| *weight > 0.0;
                start + weights.iter().position(shared).unwrap_or(0)
                    ..start + weights.iter().rposition(shared).map_or(0, |last| last + 1)
            });
        Window::from_ranges(rows, cols)
    }

    /// The tile's share of the given bands, inside a window counted from its own corner.
    fn read(&self, window: Window, bands: &[usize]) -> Array3<f32> {
        let mut pick = Array2::zeros((bands.len(), self.bands.len()));
        for (row, band) in bands.iter().enumerate() {
            if let Ok(own) = self.bands.binary_search(band) {
                pick[[row, own]] = 1.0 / self.scales[own];
            }
        }
        let mut values = self.estimate.mixed(&pick, window);
        clip_at_zero(&mut values, |index| {
            self.bands.binary_search(&bands[index]).is_ok_and(|own| self.floored.get(own) == Some(&true))
        });
        if let Some(pass_through) =
            self.pass_through.as_ref().filter(|pass_through| bands.iter().any(|band| pass_through.bands.contains(band)))
        {
            let (lattice, part) = self.lattice.part(window, 1);
            let owners = lattice.owners();
            for (mut image, band) in values.outer_iter_mut().zip(bands) {
                let Some(own) = pass_through.bands.iter().position(|passed| passed == band) else { continue };
                let coarse = pass_through.values.slice(s![own, part.rows(), part.cols()]);
                image.zip_mut_with(&owners, |value, owner| *value += owner.map_or(f32::NAN, |owner| coarse[owner]));
            }
        }
        self.shared(values, window)
    }

    /// The tile's share of weighted sums of the given bands, on its factors if they hold all of those bands.
    fn read_mixed(&self, window: Window, bands: &[usize], weights: &ndarray::ArrayRef2<f32>) -> Array3<f32> {
        let mut of_own = Array2::zeros((weights.nrows(), self.bands.len()));
        for (band, weights) in bands.iter().zip(weights.columns()) {
            let Ok(own) = self.bands.binary_search(band) else { break };
            of_own.column_mut(own).scaled_add(1.0 / self.scales[own], &weights);
        }
        let is_passed = |band| self.pass_through.as_ref().is_some_and(|passed| passed.bands.contains(band));
        match bands.iter().all(|band| self.bands.contains(band) && !is_passed(band)) {
            true => self.shared(self.estimate.mixed(&of_own, window), window),
            false => crate::linalg::mix(weights, &self.read(window, bands)),
        }
    }

    /// `values` times the tile's share of each pixel, and NaN in its holes.
    fn shared(&self, mut values: Array3<f32>, window: Window) -> Array3<f32> {
        let mut shares = Array2::from_shape_fn((window.height, window.width), |(row, col)| {
            self.weights[0][window.row + row] * self.weights[1][window.col + col]
        });
        for hole in self
            .holes
            .iter()
            .filter_map(|(row, cols)| Window::from_ranges(*row..row + 1, cols.clone()).intersection(&window))
        {
            shares.slice_mut(s![hole.row - window.row, hole.within(&window).cols()]).fill(f32::NAN);
        }
        if shares.iter().any(|&share| share != 1.0) {
            values *= &shares;
        }
        values
    }

    fn is_sound(&self, header: &Header) -> bool {
        let Window { width, height, .. } = self.window;
        let pass_through_fits = |pass_through: &PassThrough| {
            pass_through.values.dim() == (pass_through.bands.len(), self.lattice.coarse().0, self.lattice.coarse().1)
                && pass_through.bands.iter().all(|&band| band < header.bands.len())
        };
        self.window.col.checked_add(width).is_some_and(|end| end <= header.width)
            && self.window.row.checked_add(height).is_some_and(|end| end <= header.height)
            && (self.weights[0].len(), self.weights[1].len(), self.scales.len()) == (height, width, self.bands.len())
            && self.estimate.fits(self.bands.len(), height, width)
            && self.lattice.is_sound()
            && self.lattice.fine() == (height, width)
            && self.bands.is_sorted_by(|a, b| a < b)
            && self.bands.iter().all(|&band| band < header.bands.len())
            && self.scales.iter().all(|scale| scale.is_normal())
            && self.weights.iter().flatten().all(|weight| (0.0..=1.001).contains(weight))
            && self.estimate.is_finite()
            && self.pass_through.as_ref().is_none_or(pass_through_fits)
            && self.holes.iter().all(|(row, cols)| *row < height && cols.start <= cols.end && cols.end <= width)
    }
}

/// Raises values below zero to zero, in the images whose index is `chosen`.
pub(super) fn clip_at_zero(images: &mut Array3<f32>, chosen: impl Fn(usize) -> bool) {
    for (_, mut image) in images.outer_iter_mut().enumerate().filter(|(index, _)| chosen(*index)) {
        image.mapv_inplace(|value| if value < 0.0 { 0.0 } else { value });
    }
}

impl Fused {
    pub fn new(header: Header, pieces: Vec<Arc<Piece>>) -> Self {
        Self { header, pieces }
    }

    pub fn pieces(&self) -> &[Arc<Piece>] {
        &self.pieces
    }

    /// A band of the spectral rank that each place ends with; `None` if no ring is behind the result.
    pub fn spectral_ranks(&self) -> Option<Self> {
        let of_piece = |piece: &Arc<Piece>| {
            let ranks = piece.estimate.spectral_ranks((piece.window.height, piece.window.width))?;
            Some(Arc::new(piece.with_other(ranks, vec![0], vec![1.0])))
        };
        let bands = vec![Band { name: Some("spectral rank".into()), ..Band::default() }];
        Some(Self::new(
            Header { bands, ..self.header.clone() },
            self.pieces.iter().map(of_piece).collect::<Option<_>>()?,
        ))
    }

    /// The same cube with only the tiles that have a share in a window.
    pub fn near(&self, window: Window) -> Self {
        let pieces = self.pieces.iter().filter(|piece| piece.share().intersection(&window).is_some());
        Self::new(self.header.clone(), pieces.cloned().collect())
    }

    pub fn opened_from(self, path: &Path) -> Self {
        let wavelength_source = self.header.wavelengths_nm().map(|_| "the ring file".into());
        let header = Header {
            name: path.display().to_string(),
            files: vec![path.into()],
            format: "ringfuse ring".into(),
            wavelength_source,
            ..self.header
        };
        Self { header, ..self }
    }
}

impl Raster for Fused {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        Ok(self.assembled(window, bands.len(), &|piece, part| piece.read(part, bands)))
    }

    fn read_mixed(&self, window: Window, bands: &[usize], weights: &ndarray::ArrayRef2<f32>) -> Result<Array3<f32>> {
        Ok(self.assembled(window, weights.nrows(), &|piece, part| piece.read_mixed(part, bands, weights)))
    }
}

impl Fused {
    /// The sum over the tiles of the `count` images that `read` gives for a window of each.
    fn assembled(
        &self,
        window: Window,
        count: usize,
        read: &(impl Fn(&Piece, Window) -> Array3<f32> + Sync),
    ) -> Array3<f32> {
        let parts: Vec<(&Piece, Window)> =
            self.pieces.iter().filter_map(|piece| Some((&**piece, piece.share().intersection(&window)?))).collect();
        if let [(piece, part)] = parts[..]
            && part == window
        {
            return read(piece, part.within(&piece.window));
        }
        let (mut sums, mut shares) =
            (Array3::zeros((count, window.height, window.width)), Array2::zeros((window.height, window.width)));
        for batch in parts.chunks(parallel::threads()) {
            let read: Vec<Array3<f32>> = batch.iter().par_map(|(piece, part)| read(piece, part.within(&piece.window)));
            for (&(piece, part), values) in batch.iter().zip(read) {
                let (here, own) = (part.within(&window), part.within(&piece.window));
                sums.slice_mut(s![.., here.rows(), here.cols()]).zip_mut_with(&values, |sum, value| *sum += value);
                Zip::indexed(shares.slice_mut(s![here.rows(), here.cols()])).for_each(|(row, col), share: &mut f32| {
                    *share += piece.weights[0][own.row + row] * piece.weights[1][own.col + col]
                });
            }
        }
        // Where tiles are missing, those that are there make up the whole; with none, 0/0 is nodata.
        if shares.iter().any(|share| (share - 1.0).abs() > 1e-4) {
            sums /= &shares;
        }
        sums
    }
}

/// The form in which files hold a result.
#[derive(Serialize, Deserialize)]
struct Stored {
    width: usize,
    height: usize,
    bands: Vec<Band>,
    georef: Option<Georef>,
    /// With their CRS as WKT.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    control_points: Option<(Vec<ControlPoint>, Option<String>)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    rpc: Option<Arc<Rpc>>,
    description: Option<String>,
    pieces: Vec<Arc<Piece>>,
}

impl From<Fused> for Stored {
    fn from(Fused { header, pieces }: Fused) -> Self {
        let control_points =
            header.control_points().map(|(points, crs_wkt)| (points.to_vec(), crs_wkt.map(str::to_owned)));
        let Header { width, height, bands, georef, rpc, description, .. } = header;
        Self { width, height, bands, georef, control_points, rpc, description, pieces }
    }
}

impl TryFrom<Stored> for Fused {
    type Error = &'static str;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        let Stored { width, height, bands, georef, control_points, rpc, description, pieces } = stored;
        let geolocation = control_points
            .map(|(points, crs_wkt)| Arc::new(Geolocation { points: MapPoints::Control(points), crs_wkt }));
        let header =
            Header { georef, geolocation, rpc, description, ..Header::new("the fused cube", width, height, bands) };
        let sound = [width, height, header.bands.len()].iter().all(|size| (1..1 << 24).contains(size))
            && pieces.iter().all(|piece| piece.is_sound(&header));
        if sound {
            Ok(Self { header, pieces })
        } else {
            Err("its arrays do not agree in their sizes or their bands, or hold values that no run gives")
        }
    }
}
