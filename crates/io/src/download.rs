//! The cube in an archive.

use crate::archive::Unpacked;
use crate::listing::{SIZE_FOLDERS, entries, is_data, is_picture, stem, zarr_store};
use crate::source::Source;
use crate::{Input, auxiliary, extension, file_name, folder, products, sidecar};
use ndarray::Array3;
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Error, Result, Stop, Window};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Words in the names of files that come with a cube, beside those of masks and quality layers.
#[rustfmt::skip]
const COMPANION_WORDS: [&str; 15] = [
    "ql", "quicklook", "preview", "browse", "thumb", "thumbnail", "darkref", "whiteref", "loc", "igm", "glt", "obs",
    "wavelength", "wavelengths", "fwhm",
];
const DEEPEST_FOLDER: usize = 8;

/// `input.variable` may name a file or a folder in the archive, with any variable of that file after a colon.
pub(super) fn open(input: &Input, listed_bands: Option<usize>, stop: &Stop) -> Result<Source> {
    let unpacked = Unpacked::of(&input.path, stop)?;
    let mut source = open_member(&unpacked, input, listed_bands).map_err(|error| unpacked.blamed(error))?;
    let header = &mut source.header;
    (header.name, header.files) = (input.path.display().to_string(), vec![input.path.clone()]);
    header.warnings.iter_mut().for_each(|warning| *warning = unpacked.renamed(warning));
    source.stored = Arc::new(Member { stored: source.stored, unpacked });
    Ok(source)
}

fn open_member(unpacked: &Unpacked, input: &Input, listed_bands: Option<usize>) -> Result<Source> {
    let (root, all) = (unpacked.root(), everything_in(&unpacked.root()));
    let asked = input
        .variable
        .as_deref()
        .map(|text| text.split_once(':').map_or((text, None), |(name, rest)| (name, Some(rest))));
    let is_asked =
        |path: &&PathBuf| asked.is_some_and(|(name, _)| path.ends_with(name) || path.ends_with(format!("{name}.npy")));
    let mut found: Vec<PathBuf> = all.iter().filter(is_asked).cloned().collect();
    let is_named = !found.is_empty();
    if !is_named {
        found = without_sources(cubes_in(&root, 0));
    }
    let header = all.iter().find(|path| extension(path) == "hdr").cloned();
    let images: Vec<PathBuf> = all.into_iter().filter(|path| is_data(path) || is_picture(path)).collect();
    let path = match (&found[..], &images[..]) {
        ([only], _) | ([], [only]) => only.clone(),
        // A header with no data tells best what is missing.
        ([], []) => header.unwrap_or(root),
        ([], _) => root,
        _ => {
            return Err(Error::WhichVariable {
                path: root,
                variables: found.iter().map(|path| unpacked.member_name(path)).collect(),
            });
        }
    };
    let variable = if is_named { asked.and_then(|(_, rest)| rest.map(str::to_owned)) } else { input.variable.clone() };
    let mut source =
        products::open(&Input { path: path.clone(), variable, ..input.clone() }, listed_bands).map_err(|error| {
            match error {
                Error::WhichVariable { variables, .. } if is_named => {
                    let in_member = |variable| format!("{}:{variable}", unpacked.member_name(&path));
                    Error::WhichVariable { variables: variables.iter().map(in_member).collect(), path: path.clone() }
                }
                Error::File { path, cause } if path.is_dir() && images.len() > 1 => {
                    Error::file(path, format!("{cause} (a file in an archive is named as its variable)"))
                }
                other => other,
            }
        })?;
    sidecar::fill_wavelengths(&path, &mut source.header);
    if path.is_file() && !is_named {
        let left_out: Vec<PathBuf> = images.into_iter().filter(|image| !source.header.files.contains(image)).collect();
        source.header.warnings.extend(folder::left_out_warning(&left_out));
    }
    Ok(source)
}

/// Every file and folder, but not the insides of Zarr stores.
pub(super) fn everything_in(root: &Path) -> Vec<PathBuf> {
    let (mut all, mut level) = (Vec::new(), vec![root.to_owned()]);
    for _ in 0..DEEPEST_FOLDER {
        level = level
            .iter()
            .filter(|path| path.is_dir() && zarr_store(path).is_none())
            .flat_map(|path| entries(path))
            .collect();
        all.extend(level.iter().cloned());
    }
    all
}

fn is_companion(path: &Path) -> bool {
    let name = stem(path).to_lowercase();
    auxiliary::is_named_so(&name)
        || name.split(|letter: char| !letter.is_alphabetic()).any(|word| COMPANION_WORDS.contains(&word))
}

/// The products, the folders of bands and the files of several bands, at or under `folder`. What is damaged counts,
/// so that nothing else is taken in its place.
fn cubes_in(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let inside = entries(folder);
    let is_by_size = inside.iter().any(|path| SIZE_FOLDERS.contains(&&*file_name(path)));
    if zarr_store(folder).is_some() || is_by_size || products::is_product(folder) {
        return vec![folder.to_owned()];
    }
    let bands_of = |path: &Path| products::open(&Input::new(path), None).ok().map(|source| source.header.bands.len());
    let (folders, mut files): (Vec<PathBuf>, Vec<PathBuf>) = inside.into_iter().partition(|path| path.is_dir());
    files.retain(|file| (is_data(file) || is_picture(file)) && !is_companion(file));
    let (bands, mut cubes): (Vec<PathBuf>, Vec<PathBuf>) =
        files.into_iter().partition(|file| is_picture(file) || bands_of(file) == Some(1));
    let is_stack = || bands_of(folder).is_some_and(|count| count > 1 && count <= bands.len());
    if bands.iter().filter(|band| is_data(band)).count() > 1 && cubes.is_empty() || bands.len() > 1 && is_stack() {
        cubes.push(folder.to_owned());
    }
    cubes.extend(folders.iter().filter(|_| depth < DEEPEST_FOLDER).flat_map(|inner| cubes_in(inner, depth + 1)));
    cubes
}

/// What a VRT is made of is no rival to it.
fn without_sources(mut cubes: Vec<PathBuf>) -> Vec<PathBuf> {
    let is_vrt = |path: &PathBuf| extension(path) == "vrt";
    let opened =
        cubes.iter().filter(|path| is_vrt(path)).filter_map(|path| products::open(&Input::new(path), None).ok());
    let sources: Vec<PathBuf> =
        opened.flat_map(|source| source.header.files).filter_map(|file| file.canonicalize().ok()).collect();
    let is_source =
        |cube: PathBuf| sources.iter().any(|file| !is_vrt(file) && (*file == cube || file.parent() == Some(&cube)));
    cubes.retain(|cube| !cube.canonicalize().is_ok_and(is_source));
    cubes
}

/// Keeps the unpacked files for as long as they may be read.
struct Member {
    // Declared first, because Windows removes a file only once it is closed.
    stored: Arc<dyn Raster>,
    unpacked: Unpacked,
}

impl Raster for Member {
    fn header(&self) -> &Header {
        self.stored.header()
    }

    fn read_bands(&self, window: Window, bands: &[usize]) -> Result<Array3<f32>> {
        self.stored.read_bands(window, bands).map_err(|error| self.unpacked.blamed(error))
    }
}
