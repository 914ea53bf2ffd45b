//! How far to trust a result: each value's standard error, and flags for what is doubtful about each pixel.
//!
//! Both are held as the result is, in tiles that fade into each other, and are formed by window.

use super::kept::Kept;
use super::{Fused, Fusion, Piece};
use crate::cube::{Header, Raster};
use crate::guide::{Variances, guide};
use crate::methods::Estimate;
use crate::scene::Pair;
use crate::{Band, Cube, Error, Result, Scene, Stop, Window};
use ndarray::{Array1, Array2, Array3, Axis, concatenate, s};
use std::sync::Arc;

/// Something doubtful about a pixel of a result. A quality map holds the sum of each pixel's [`bit`](Self::bit)s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QualityFlag {
    /// The two images contradict each other here.
    Disagreement,
    /// A band of the MSI is saturated, or has a spike.
    Saturated,
    /// A value of the HSI was filled in, as at a dead detector element, or is a spike that was not sharpened.
    Repaired,
    /// The result has no data.
    Nodata,
    /// In some band the default method lost to a simpler one, and fell back to it.
    Fallback,
}

impl QualityFlag {
    #[doc(hidden)]
    pub const ALL: [Self; 5] = [Self::Disagreement, Self::Saturated, Self::Repaired, Self::Nodata, Self::Fallback];

    /// 1, 2, 4, 8 or 16.
    pub fn bit(self) -> u8 {
        1 << self as u8
    }

    /// In a few words.
    pub fn name(self) -> &'static str {
        ["images disagree", "MSI saturated", "HSI repaired", "nodata", "fell back"][self as usize]
    }
}

/// What can be written beside a result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layer {
    Uncertainty,
    Quality,
}

impl Layer {
    /// From the result's.
    pub fn header(self, fused: &Header) -> Header {
        let legend = QualityFlag::ALL.map(|flag| format!("{} {}", flag.bit(), flag.name())).join(" + ");
        let (what, bands) = match self {
            Self::Uncertainty => ("The standard error of each value".into(), fused.bands.clone()),
            Self::Quality => (
                format!("The sum of flags: {legend}"),
                vec![Band { name: Some(format!("flags: {legend}")), ..Band::default() }],
            ),
        };
        Header {
            bands,
            description: Some(format!("{what}. {}", fused.description.as_deref().unwrap_or_default())),
            ..fused.clone()
        }
    }

    /// The layer's tile for one of the result.
    pub(super) fn piece(self, scene: &Scene, pair: &Pair, of: &Piece, stop: &Stop) -> Result<Piece> {
        Ok(match self {
            Self::Uncertainty => {
                let Variances { spectra, images } = variances(scene, pair, &of.estimate, stop)?;
                let scales = of.scales.iter().map(|scale| scale * scale).collect();
                of.with_other(Estimate::dense(spectra, images), of.bands.clone(), scales)
            }
            Self::Quality => {
                let (masks, owners) = (&pair.masks, pair.lattice.owners());
                let enlarged = |mask: &Array2<bool>| owners.mapv(|owner| owner.is_some_and(|owner| mask[owner]));
                let flags = ndarray::stack![
                    Axis(0),
                    enlarged(&masks.conflicting),
                    masks.saturated,
                    enlarged(&masks.repaired),
                    !&pair.valid,
                    pair.valid.mapv(|valid| valid && of.estimate.has_fallen_back)
                ];
                let count = QualityFlag::ALL.len();
                of.with_other(
                    Estimate::dense(Array2::eye(count), flags.mapv(f32::from)),
                    (0..count).collect(),
                    vec![1.0; count],
                )
                .without_holes()
            }
        })
    }

    /// `header` is the result's.
    pub(super) fn raster(self, header: &Header, pieces: Vec<Arc<Piece>>) -> LayerRaster {
        LayerRaster { layer: self, header: self.header(header), pieces: Fused::new(header.clone(), pieces) }
    }
}

/// The guide's own variance, plus the square of how far the estimate lies from the guide.
fn variances(scene: &Scene, pair: &Pair, estimate: &Estimate, stop: &Stop) -> Result<Variances> {
    const STRIP_ROWS: usize = 16;
    let (guide, estimate, (rows, cols)) = (guide(&scene.survey, pair, stop)?, estimate.densified(), pair.fine());
    let (mut by_band, mut by_pixel) = (Array1::<f32>::zeros(guide.cube.basis.nrows()), Array3::zeros((1, rows, cols)));
    for start in (0..rows).step_by(STRIP_ROWS) {
        stop.check()?;
        let window = Window::from_ranges(start..rows.min(start + STRIP_ROWS), 0..cols);
        let ours = estimate.mixed(&Array2::eye(by_band.len()), window);
        let squares = (ours
            - crate::linalg::mix(&guide.cube.basis, &guide.cube.images.slice(s![.., window.rows(), ..])))
        .mapv_into(|gap| gap * gap);
        by_band += &squares.sum_axis(Axis(1)).sum_axis(Axis(1));
        by_pixel.slice_mut(s![0, window.rows(), ..]).assign(&squares.sum_axis(Axis(0)));
    }
    let (own, shares) = (guide.variances(pair), (&by_band / by_band.sum().max(1e-30)).insert_axis(Axis(1)));
    Ok(Variances {
        spectra: concatenate![Axis(1), own.spectra, shares],
        images: concatenate![Axis(0), own.images, by_pixel],
    })
}

pub struct LayerRaster {
    layer: Layer,
    header: Header,
    pieces: Fused,
}

impl Raster for LayerRaster {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        if self.layer == Layer::Uncertainty {
            let mut errors = self.pieces.read_bands(window, bands)?.mapv_into(f32::sqrt);
            errors
                .outer_iter_mut()
                .zip(bands)
                .filter(|(_, band)| self.header.bands[**band].bad)
                .for_each(|(mut image, _)| image.fill(f32::NAN));
            return Ok(errors);
        }
        let shares = self.pieces.read_bands(window, &Vec::from_iter(0..QualityFlag::ALL.len()))?;
        let sum = |(_, row, col): (usize, usize, usize)| {
            // As in the result, a pixel is nodata if any tile says so, or there is none.
            let is_set = |flag: &QualityFlag| match shares[[*flag as usize, row, col]] {
                share if *flag == QualityFlag::Nodata => share != 0.0,
                share => share >= 0.5,
            };
            f32::from(QualityFlag::ALL.into_iter().filter(is_set).map(QualityFlag::bit).sum::<u8>())
        };
        Ok(Array3::from_shape_fn((bands.len(), window.height, window.width), sum))
    }
}

impl Scene {
    /// The standard error of each value of a result of this scene, in its units; NaN for nodata and bad bands.
    pub fn uncertainty(&self, fusion: &Fusion) -> Result<Cube> {
        self.layer(Layer::Uncertainty, &fusion.fused, &Stop::default())?.load(self.header().whole())
    }

    /// For each pixel of a result of this scene, indexed `[row, column]`: the sum of the bits of its [`QualityFlag`]s.
    pub fn quality(&self, fusion: &Fusion) -> Result<Array2<u8>> {
        let flags = self.layer(Layer::Quality, &fusion.fused, &Stop::default())?.read(self.header().whole())?;
        Ok(flags.index_axis(Axis(0), 0).mapv(|sum| sum as u8))
    }

    pub fn layer(&self, layer: Layer, fused: &Fused, stop: &Stop) -> Result<LayerRaster> {
        self.check_result(fused)?;
        let kept = Kept::of(self)?;
        let keep = fused.pieces().len() <= kept.room();
        let of_piece = |piece: &Arc<Piece>| match stop.check().and_then(|()| kept.pair(self, piece.window, keep))? {
            Some(pair) if pair.model.bands == piece.bands => layer.piece(self, &pair, piece, stop).map(Arc::new),
            _ => Err(Error::invalid(
                "this result was fused from other data or other bands; fuse it again to see how far to trust it",
            )),
        };
        Ok(layer.raster(fused.header(), fused.pieces().iter().map(of_piece).collect::<Result<_>>()?))
    }
}
