//! A method's result, in a form much smaller than the cube.

use crate::geometry::Lattice;
use crate::linalg::{flat, mix, product, to_f32, to_f64};
use crate::packed;
use crate::ring::{Cores, Ring, spectral_rank};
use crate::{Rank, Window};
use ndarray::{Array2, Array3, ArrayRef2, Axis, CowArray, Ix3, s};
use serde::{Deserialize, Serialize};

/// The cube `spectra·images`, plus the cubic interpolation of `coarse` if there is one.
#[derive(Clone, Serialize, Deserialize)]
pub struct Estimate {
    /// Bands × images.
    #[serde(with = "packed")]
    pub spectra: Array2<f32>,
    pub images: Images,
    pub coarse: Option<Coarse>,
    /// Whether in some band the default method gave way to a simpler one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_fallen_back: bool,
    /// If it is the mean of rings on patches, their ranks.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub patches: Option<PatchRanks>,
}

/// The ranks of rings on a grid of overlapping patches.
#[derive(Clone, Serialize, Deserialize)]
pub struct PatchRanks {
    /// The largest of each of R1, R2 and R3.
    pub largest: Rank,
    /// How many numbers all the rings hold.
    pub unknowns: u64,
    /// The middles of the rows of patches, and of their columns, in pixels.
    pub middles: [Vec<f32>; 2],
    /// The spectral rank of each patch.
    #[serde(with = "packed")]
    pub spectral: Array2<f32>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Images {
    Ring(Cores),
    Dense(#[serde(with = "packed")] Array3<f32>),
}

/// An image for each band, on the HSI's grid.
#[derive(Clone, Serialize, Deserialize)]
pub struct Coarse {
    #[serde(with = "packed")]
    pub values: Array3<f32>,
    #[serde(rename = "axes")]
    pub lattice: Lattice,
}

impl Estimate {
    pub fn dense(spectra: Array2<f32>, images: Array3<f32>) -> Self {
        Self { spectra, images: Images::Dense(images), coarse: None, has_fallen_back: false, patches: None }
    }

    pub fn of_ring(ring: &Ring) -> Self {
        Self {
            spectra: to_f32(&ring.spectra),
            images: Images::Ring(ring.cores.clone()),
            coarse: None,
            has_fallen_back: false,
            patches: None,
        }
    }

    /// Adds the cubic interpolation of `values`, which lie on the pair's coarse grid.
    pub fn plus_interpolated(self, values: Array3<f32>, pair: &crate::scene::Pair) -> Self {
        Self { coarse: Some(Coarse { values, lattice: pair.lattice.clone() }), ..self }
    }

    pub fn cores(&self) -> Option<&Cores> {
        match &self.images {
            Images::Ring(cores) => Some(cores),
            Images::Dense(_) => None,
        }
    }

    /// The rank of its ring, or the largest of its rings'.
    pub fn rank(&self) -> Option<Rank> {
        self.cores().map(Cores::rank).or(self.patches.as_ref().map(|patches| patches.largest))
    }

    /// The spectral rank of its ring, or the largest of its rings'.
    pub(crate) fn spectral_rank(&self) -> Option<usize> {
        match &self.patches {
            Some(patches) => Some(patches.spectral.fold(0.0, |most: f32, &rank| most.max(rank)) as usize),
            None => self.cores().map(|_| spectral_rank(&to_f64(&self.spectra))),
        }
    }

    /// One band of this size: the spectral rank of the ring that has most say at each pixel. It is itself held as a ring, whose
    /// columns' core picks each column's patch.
    pub(crate) fn spectral_ranks(&self, (rows, cols): (usize, usize)) -> Option<Self> {
        let (middles, spectral) = match &self.patches {
            Some(PatchRanks { middles, spectral, .. }) => (middles.clone(), spectral.clone()),
            None => (Default::default(), Array2::from_elem((1, 1), self.spectral_rank()? as f32)),
        };
        let nearest = |axis: usize, pixel: usize| {
            middles[axis].windows(2).filter(|pair| pair[0] + pair[1] < 2.0 * pixel as f32 + 1.0).count()
        };
        let [down, across] =
            [(0, rows), (1, cols)].map(|(axis, size)| Vec::from_iter((0..size).map(|pixel| nearest(axis, pixel))));
        let cores = Cores {
            rows: Array3::from_shape_fn((rows, 1, spectral.ncols()), |(row, _, patch)| spectral[[down[row], patch]]),
            cols: Array3::from_shape_fn((cols, 1, spectral.ncols()), |(col, _, patch)| f32::from(across[col] == patch)),
        };
        Some(Self::of_ring(&Ring { cores, spectra: Array2::eye(1) }))
    }

    /// The images that the spectra weigh.
    pub(crate) fn formed_images(&self) -> CowArray<'_, f32, Ix3> {
        match &self.images {
            Images::Ring(cores) => cores.images().into(),
            Images::Dense(images) => images.into(),
        }
    }

    /// The same cube with a ring's coefficient images formed, for when it is to be read many times.
    pub fn densified(&self) -> Self {
        let images = self.cores().map_or_else(|| self.images.clone(), |cores| Images::Dense(cores.images()));
        Self {
            spectra: self.spectra.clone(),
            images,
            coarse: self.coarse.clone(),
            patches: self.patches.clone(),
            ..*self
        }
    }

    /// The same cube to within about `precision` for each of its images. Their values are rounded to a power of two,
    /// which leaves the low bits zero, so that stored results compress well. A ring that is truly factored is small already.
    pub fn rounded(mut self, precision: f32) -> Self {
        /// Adding this and taking it away again rounds an `f32` of less than a third of it to a whole number.
        const ROUNDER: f32 = 12_582_912.0;
        let images = match &mut self.images {
            Images::Dense(images) => images.axis_iter_mut(Axis(0)),
            Images::Ring(cores) if cores.is_unfactored() => cores.rows.axis_iter_mut(Axis(1)),
            Images::Ring(_) => return self,
        };
        for (mut image, spectrum) in images.zip(self.spectra.columns()) {
            let step = (precision / spectrum.dot(&spectrum).sqrt()).log2().floor().exp2();
            let offset = ROUNDER * step;
            if offset.is_normal() {
                image.mapv_inplace(|value| value + offset - offset);
            }
        }
        self
    }

    /// Weighted sums of the cube's bands inside a window, one for each row of `weights`.
    pub fn mixed(&self, weights: &ArrayRef2<f32>, window: Window) -> Array3<f32> {
        let of_images = product(weights, &self.spectra);
        let mut sums = match &self.images {
            Images::Ring(cores) => cores.mixed(&of_images, window),
            Images::Dense(images) => mix(&of_images, &images.slice(s![.., window.rows(), window.cols()])),
        };
        if let Some(Coarse { values, lattice }) = &self.coarse {
            let (lattice, part) = lattice.part(window, 3);
            sums += &lattice.cubic().apply(&mix(weights, &values.slice(s![.., part.rows(), part.cols()])));
        }
        sums
    }

    /// That of `spectra·images`, over all bands and pixels. If there is a coarse part, that has the mean, which is left out.
    pub(crate) fn mean_square(&self) -> f64 {
        let formed = self.formed_images();
        let mut images = flat(&formed);
        if let Some(means) = self.coarse.as_ref().and_then(|_| images.mean_axis(Axis(1))) {
            images = (&images - &means.insert_axis(Axis(1))).into();
        }
        let products = product(&images, &images.t()) * product(&self.spectra.t(), &self.spectra);
        f64::from(products.sum()) / (images.ncols() * self.spectra.nrows()) as f64
    }

    /// How many numbers it holds.
    pub fn values(&self) -> usize {
        let images = match &self.images {
            Images::Ring(cores) => cores.rows.len() + cores.cols.len(),
            Images::Dense(images) => images.len(),
        };
        self.spectra.len() + images + self.coarse.as_ref().map_or(0, |coarse| coarse.values.len())
    }

    pub fn is_finite(&self) -> bool {
        let finite = |values: &Array3<f32>| values.fold(0.0, |sum, value| sum + 0.0 * value) == 0.0;
        let images = match &self.images {
            Images::Ring(cores) => finite(&cores.rows) && finite(&cores.cols),
            Images::Dense(images) => finite(images),
        };
        images
            && self.spectra.iter().all(|value| value.is_finite())
            && self.coarse.as_ref().is_none_or(|coarse| finite(&coarse.values))
    }

    /// Whether the arrays fit a cube of this shape. A file may hold anything.
    pub fn fits(&self, bands: usize, rows: usize, cols: usize) -> bool {
        let shape = match &self.images {
            Images::Dense(images) => Some(images.dim()),
            Images::Ring(Cores { rows, cols }) => {
                (rows.dim().2 == cols.dim().2).then(|| (rows.dim().1 * cols.dim().1, rows.dim().0, cols.dim().0))
            }
        };
        let coarse_fits = |Coarse { values, lattice }: &Coarse| {
            lattice.is_sound()
                && lattice.fine() == (rows, cols)
                && values.dim() == (bands, lattice.coarse().0, lattice.coarse().1)
        };
        let patches_fit = |PatchRanks { middles, spectral, .. }: &PatchRanks| {
            !spectral.is_empty() && spectral.dim() == (middles[0].len(), middles[1].len())
        };
        self.spectra.nrows() == bands
            && self.patches.as_ref().is_none_or(patches_fit)
            && shape == Some((self.spectra.ncols(), rows, cols))
            && self.coarse.as_ref().is_none_or(coarse_fits)
    }
}
