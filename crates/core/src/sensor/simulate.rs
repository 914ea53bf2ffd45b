//! Making an HSI and an MSI from one sharp cube.

use super::{Axis, Blur, Edges, Psf, Response, StatedBlur, around_holes};
use crate::cube::{Header, Raster};
use crate::linalg::seeded;
use crate::parallel::Parallel;
use crate::{ArraysOnly, Cube, Error, LoadStep, Loading, Result, Window};
use ndarray::Array3;
use rand_distr::{Distribution, StandardNormal};
use serde::{Deserialize, Serialize};

/// The reference is read in bands of about this many values together, and blurring around holes copies them.
const CHUNK_VALUES: usize = 16 << 20;
const CHUNK_COPIES: f64 = 3.0;
/// Here the noise is 100,000 times the signal, and `f32` hardly holds both.
const LEAST_SNR_DB: f64 = -100.0;

/// What the two simulated sensors do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Degradation {
    /// Fine pixels to one coarse pixel, along each axis.
    pub ratio: usize,
    /// The HSI's blur.
    pub blur: Blur,
    /// The MSI's response. [`Response::Estimate`] stands for IKONOS, or for four even bands if the cube has no
    /// wavelengths or lies outside that sensor's range.
    pub response: Response,
    /// The signal-to-noise ratio of both images; `None` adds no noise.
    pub snr_db: Option<f64>,
    /// Seeds the noise.
    pub seed: u64,
    /// A kernel to blur by, in place of `blur`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub psf: Option<Psf>,
    /// What the blur sees past the edge. [`Edges::Auto`] stands for [`Edges::Trim`].
    #[serde(default)]
    pub edges: Edges,
}

impl Default for Degradation {
    fn default() -> Self {
        Self {
            ratio: 4,
            blur: Blur::Footprint,
            response: Response::Estimate,
            snr_db: None,
            seed: 0,
            psf: None,
            edges: Edges::Auto,
        }
    }
}

impl Degradation {
    fn stated_blur(&self) -> StatedBlur<'_> {
        StatedBlur { blur: self.blur, psf: self.psf.as_ref(), edges: self.edges }
    }

    /// The part of the reference that is used: as many whole coarse pixels as fit.
    #[doc(hidden)]
    pub fn window(&self, reference: &Header) -> Result<Window> {
        let ratio = self.ratio;
        if ratio == 0 || ratio > reference.width.min(reference.height) {
            let (name, shape) = (&reference.name, reference.shape_text());
            return Err(Error::invalid(format!(
                "{name} is {shape}, so the ratio must be from 1 to its shorter side, not {ratio}"
            )));
        }
        Ok(Window { col: 0, row: 0, width: reference.width / ratio * ratio, height: reference.height / ratio * ratio })
    }

    /// What to say if a part of the reference is not used.
    #[doc(hidden)]
    pub fn cut_warning(&self, reference: &Header) -> Option<String> {
        let Window { width, height, .. } = self.window(reference).ok().filter(|window| *window != reference.whole())?;
        Some(format!(
            "{} is {}×{}; the pair covers its first {width}×{height} pixels",
            reference.name, reference.width, reference.height
        ))
    }

    /// The response, with the default spelt out.
    #[doc(hidden)]
    pub fn response_for(&self, reference: &Header) -> Response {
        let ikonos = Response::Sensor("ikonos".into());
        match &self.response {
            Response::Estimate
                if ikonos
                    .resolve(reference, None, &ArraysOnly)
                    .is_ok_and(|found| found.is_some_and(|found| found.bands.len() >= 3)) =>
            {
                ikonos
            }
            Response::Estimate => {
                let good = reference.good_bands();
                let count = 4.min(good.len().div_ceil(2)).max(1);
                let mut weights = ndarray::Array2::<f64>::zeros((count, reference.bands.len()));
                good.iter().enumerate().for_each(|(index, &band)| weights[[index * count / good.len(), band]] = 1.0);
                weights.outer_iter_mut().for_each(|mut row| row /= row.sum().max(1.0));
                Response::Matrix(weights)
            }
            given => given.clone(),
        }
    }
}

/// Degrades a sharp cube into `(hsi, msi)`. Rows and columns past the last whole coarse pixel are left out.
pub fn simulate(reference: &Cube, degradation: &Degradation) -> Result<(Cube, Cube)> {
    simulate_raster(reference, degradation, &Loading::default())
}

/// [`simulate`] (Wald's protocol) for a cube that need not be in memory; it is read a few bands at a time.
pub fn simulate_raster(reference: &dyn Raster, degradation: &Degradation, loading: &Loading) -> Result<(Cube, Cube)> {
    let (ratio, window) = (degradation.ratio, degradation.window(reference.header())?);
    let source = reference.header().cropped(window);
    let axes = [window.height, window.width].map(|fine| Axis::spanning(fine, fine / ratio));
    let mut warnings = Vec::new();
    let footprint = degradation
        .stated_blur()
        .footprint(axes.map(|axis| axis.ratio), loading.host, &mut warnings)?
        .ok_or_else(|| Error::invalid("a simulation needs a blur to apply, not 'estimate'"))?;
    let response =
        degradation.response_for(&source).resolve(&source, None, loading.host)?.expect("the response is spelt out");
    if degradation.snr_db.is_some_and(|snr| !(snr >= LEAST_SNR_DB && snr.is_finite())) {
        return Err(Error::invalid(format!(
            "the signal-to-noise ratio must be a number of decibels, from {LEAST_SNR_DB} up"
        )));
    }
    let (bands, msi_bands) = (source.bands.len(), response.bands.len());
    let bands_at_once = (CHUNK_VALUES / window.pixels()).clamp(1, bands);
    let images = 2.0 * msi_bands as f64 + bands as f64 / (ratio * ratio) as f64 + CHUNK_COPIES * bands_at_once as f64;
    let bytes = 4.0 * window.pixels() as f64 * images;
    crate::memory::require(bytes, || format!("degrading {} ({})", source.name, source.shape_text()))?;

    let blur = footprint.on(&axes);
    let mut hsi = Array3::zeros((bands, axes[0].coarse, axes[1].coarse));
    let mut msi = Array3::zeros((msi_bands, window.height, window.width));
    let all: Vec<usize> = (0..bands).collect();
    for chunk in all.chunks(bands_at_once) {
        loading.reach(LoadStep::Opening, chunk[0] as f32 / bands as f32)?;
        let values = reference.read_bands(window, chunk)?;
        hsi.slice_mut(ndarray::s![chunk[0]..chunk[0] + chunk.len(), .., ..])
            .assign(&around_holes(&values, |images| blur.apply(images)));
        // Zero weights are skipped, so that nodata reaches only the MSI bands that see it.
        msi.outer_iter_mut().zip(response.weights.outer_iter()).par_for_each(|(mut sum, weights)| {
            for (&band, image) in chunk.iter().zip(values.outer_iter()).filter(|(band, _)| weights[**band] != 0.0) {
                sum.scaled_add(weights[band] as f32, &image);
            }
        });
    }
    footprint.dimming(&axes).inspect(|shares| hsi *= shares);
    if let Some(snr_db) = degradation.snr_db {
        let random = &mut seeded(degradation.seed);
        add_noise(&mut hsi, &source.good_bands(), snr_db, random);
        add_noise(&mut msi, &(0..msi_bands).collect::<Vec<_>>(), snr_db, random);
    }

    let noise = degradation.snr_db.map_or("no noise".into(), |snr| format!("SNR {snr} dB, seed {}", degradation.seed));
    let header = |role: &str, (_, height, width), bands, scale: usize| Header {
        georef: source.georef.as_ref().map(|georef| georef.regridded([0.0; 2], [scale as f64; 2])),
        description: Some(format!(
            "{role} simulated by ringfuse: ratio {ratio}, blur {}, {noise}",
            degradation.stated_blur()
        )),
        files: source.files.clone(),
        ..Header::new(format!("the simulated {role}"), width, height, bands)
    };
    let hsi_header = header("HSI", hsi.dim(), source.bands.clone(), ratio);
    let msi_header =
        Header { warnings: [warnings, response.warnings].concat(), ..header("MSI", msi.dim(), response.bands, 1) };
    Ok((Cube::from_parts(hsi_header, hsi), Cube::from_parts(msi_header, msi)))
}

/// Adds white noise of one level to the given bands.
fn add_noise(images: &mut Array3<f32>, bands: &[usize], snr_db: f64, random: &mut crate::linalg::Random) {
    let (mut energy, mut count) = (0.0, 0.0);
    for &band in bands {
        for &value in images.index_axis(ndarray::Axis(0), band).iter().filter(|value| !value.is_nan()) {
            (energy, count) = (energy + f64::from(value).powi(2), count + 1.0);
        }
    }
    let deviation = (energy / count / 10f64.powf(snr_db / 10.0)).sqrt() as f32;
    for &band in bands {
        let draw = |value: f32| value + deviation * Distribution::<f32>::sample(&StandardNormal, random);
        images.index_axis_mut(ndarray::Axis(0), band).mapv_inplace(draw);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{energy, normal};
    use ndarray::{array, s};

    fn degradation() -> Degradation {
        Degradation {
            ratio: 3,
            response: Response::Matrix(array![[0.5, 0.5, 0.0], [0.0, 0.0, 1.0]]),
            ..Default::default()
        }
    }

    #[test]
    fn the_images_are_block_means_and_band_means_with_nodata_kept() {
        let mut values = normal((3, 7, 10), &mut seeded(0));
        values[[0, 0, 0]] = f32::NAN;
        let (hsi, msi) = simulate(&Cube::new(values.clone()), &degradation()).unwrap();
        assert_eq!((hsi.values().dim(), msi.values().dim()), ((3, 2, 3), (2, 6, 9)));
        assert!((hsi.values()[[1, 1, 2]] - values.slice(s![1, 3..6, 6..9]).mean().unwrap()).abs() < 1e-6);
        assert!((msi.values()[[0, 4, 5]] - values.slice(s![..2, 4, 5]).mean().unwrap()).abs() < 1e-6);
        assert!(
            msi.values()[[0, 0, 0]].is_nan() && !msi.values()[[1, 0, 0]].is_nan() && !hsi.values()[[0, 0, 0]].is_nan()
        );
    }

    #[test]
    fn noise_has_the_asked_level() {
        let cube = Cube::new(normal((3, 90, 90), &mut seeded(0)) + 5.0);
        let clean = simulate(&cube, &degradation()).unwrap().1.into_values();
        let noisy = simulate(&cube, &Degradation { snr_db: Some(25.0), ..degradation() }).unwrap().1.into_values();
        assert!((10.0 * (energy(&clean) / energy(&(noisy - &clean))).log10() - 25.0).abs() < 0.2);
    }
}
