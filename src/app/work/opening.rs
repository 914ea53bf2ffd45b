//! Working out what each opened file is for.

use super::DataForm;
use ringfuse_core::{Error, Result};
use ringfuse_io as io;
use ringfuse_io::Input;
use std::path::PathBuf;

/// A lone file with fewer bands than this is taken for an MSI.
const FEWEST_HSI_BANDS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Hsi,
    Msi,
    Reference,
    /// A class map or a vector file.
    ClassMap,
    Library,
    /// A cube that was fused elsewhere, to be compared.
    Rival,
    /// The references that turn the HSI's raw counts into reflectance.
    Dark,
    White,
}

impl Role {
    pub fn describe(self) -> (&'static str, &'static str, Option<egui::KeyboardShortcut>) {
        match self {
            Self::Hsi => ("Open HSI…", "The coarse cube with many bands", None),
            Self::Msi => ("Open MSI…", "The sharp image with few bands", None),
            Self::Reference => ("Open reference…", "A true sharp cube", None),
            Self::ClassMap => (
                "Open classes…",
                "A class map, or points and polygons: GeoPackage, shapefile, GeoJSON or ENVI ROI XML",
                None,
            ),
            Self::Library => ("Open library…", "A spectral library: ENVI .sli, an ENVI ASCII plot file, or CSV", None),
            Self::Rival => ("Add a cube…", "A cube that was fused elsewhere from the same pair, to add as a row", None),
            Self::Dark => (
                "Open dark…",
                "What the camera reads with no light: a few lines, a whole frame, or one spectrum. It is subtracted",
                None,
            ),
            Self::White => (
                "Open white…",
                "What the camera reads of a white panel: a few lines, a whole frame, or one spectrum. Counts are divided by it",
                None,
            ),
        }
    }
}

/// A file that opens as a cube.
#[derive(Clone, Debug)]
pub struct Opened {
    pub input: Input,
    pub bands: usize,
    pub pixels: usize,
    files: Vec<PathBuf>,
}

impl Opened {
    /// Looks at each input. The two files of an ENVI pair count once.
    pub fn all(inputs: &[Input]) -> Result<Vec<Self>> {
        let mut opened: Vec<Self> = Vec::new();
        for (index, input) in inputs.iter().enumerate() {
            let place = |path: &PathBuf| path.canonicalize().unwrap_or(path.clone());
            if inputs[..index].iter().any(|earlier| place(&earlier.path) == place(&input.path)) {
                return Err(given_twice(input));
            } else if !opened.iter().any(|earlier| earlier.files.contains(&input.path)) {
                let header = io::open(input)?.header().clone();
                let (bands, pixels) = (header.bands.len(), header.whole().pixels());
                opened.push(Self { input: input.clone(), bands, pixels, files: header.files });
            }
        }
        Ok(opened)
    }
}

fn given_twice(input: &Input) -> Error {
    Error::file(
        &input.path,
        "was given twice; fusion needs two images, and one cube alone can be viewed, or a pair simulated from it",
    )
}

impl DataForm {
    /// The form once these files are opened, in the given role or in those that their shapes suggest.
    pub fn with_files(&self, mut files: Vec<Opened>, role: Option<Role>) -> Result<Self> {
        files.sort_by_key(|file| (file.bands, file.pixels));
        let input = |file: &Opened| Some(file.input.clone());
        let pair = |hsi, msi, reference| Self { hsi, msi, reference, ..Self::default() };
        let form = match (&files[..], role) {
            ([hsi], Some(Role::Hsi)) => {
                pair(input(hsi), self.msi.clone(), self.reference.clone().filter(|_| self.hsi.is_none()))
            }
            ([msi], Some(Role::Msi)) => {
                pair(self.hsi.clone(), input(msi), self.reference.clone().filter(|_| self.msi.is_none()))
            }
            ([reference], Some(_)) if !self.simulated => Self { reference: input(reference), ..self.clone() },
            // The two images of a pair may be dropped one after the other, in either order.
            ([msi], None) if msi.bands < FEWEST_HSI_BANDS => {
                pair(if self.simulated { self.reference.clone() } else { self.hsi.clone() }, input(msi), None)
            }
            ([hsi], None) if !self.simulated && self.hsi.is_none() && self.msi.is_some() => {
                Self { hsi: input(hsi), ..self.clone() }
            }
            ([cube], _) => Self { reference: input(cube), viewing: role.is_none() || self.viewing, ..Self::sample() },
            ([hsi, reference], None) if hsi.bands == reference.bands => pair(input(hsi), None, input(reference)),
            ([msi, hsi], None) => pair(input(hsi), input(msi), None),
            ([msi, hsi, reference], None) => pair(input(hsi), input(msi), input(reference)),
            _ => {
                return Err(Error::invalid(
                    "open one cube, an HSI and an MSI, or those two and a reference; for one file to each band, open their folder",
                ));
            }
        };
        match &form.hsi {
            Some(hsi) if form.hsi == form.msi => Err(given_twice(hsi)),
            _ => Ok(form),
        }
    }

    /// Whether both forms name the same images, so that runs on one still mean something beside the other.
    pub fn has_same_images(&self, other: &Self) -> bool {
        let images = |form: &Self| {
            if form.simulated {
                [None, None, form.reference.clone()]
            } else {
                [form.hsi.clone(), form.msi.clone(), None]
            }
        };
        self.simulated == other.simulated && images(self) == images(other)
    }
}
