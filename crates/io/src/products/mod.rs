//! Products as they are downloaded: one file for each family, behind [`Product`].

mod dimap;
mod drone;
mod emit;
mod enmap;
mod hdf_eos;
mod landsat;
mod neon;
mod planet;
mod prisma;
mod sentinel2;
mod snap;
mod xml;

use super::arrays::{self, ArrayFile, Variable};
use super::format::Format;
use super::listing::{entries, lone_subfolder};
use super::source::Source;
use super::{Input, Nodata, alpha, envi, file_name, folder, image, vrt};
use ringfuse_core::{Error, Result};
use std::path::{Path, PathBuf};

/// What one family of products adds to the plain formats. Each method passes over what is not its own.
trait Product: Sync {
    /// The cube that a folder or a metadata file stands for.
    fn open(&self, _input: &Input) -> Result<Option<Source>> {
        Ok(None)
    }

    /// Whether an image that is named like a band is no part of the multispectral cube.
    fn leaves_out(&self, _image: &Path) -> bool {
        false
    }

    /// Adds what the product says of one of its images.
    fn describe_image(&self, _input: &Input, _image: &Path, _source: &mut Source) -> Result<()> {
        Ok(())
    }

    /// The cube that the arrays of a netCDF or HDF file make up.
    fn open_arrays(&self, _file: &ArrayFile) -> Result<Option<Source>> {
        Ok(None)
    }

    /// Adds what the product says of one of its arrays.
    fn describe_array(&self, _file: &ArrayFile, _variable: &Variable, _source: &mut Source) {}
}

const PRODUCTS: [&dyn Product; 10] = [
    // These two come before EnMAP, whose metadata has a name like theirs.
    &sentinel2::Sentinel2,
    &planet::Planet,
    &enmap::Enmap,
    &landsat::Landsat,
    &snap::Snap,
    &prisma::Prisma,
    &emit::Emit,
    &neon::Neon,
    &hdf_eos::HdfEos,
    &drone::Drone,
];
/// Unpacking an archive, or an archive of archives, wraps a product in this many folders at most.
const MOST_WRAPPERS: usize = 3;

const READER: folder::Reader = folder::Reader { open: |input| open(input, None), leaves_out };

/// Opens a product, or a plain format with what a product says of it. `listed_bands` is the length of the user's list
/// of wavelengths.
pub(super) fn open(input: &Input, listed_bands: Option<usize>) -> Result<Source> {
    let finished = |mut source: Source| -> Result<Source> {
        let is_listed = listed_bands == Some(source.header.bands.len());
        alpha::take_unlabelled(&mut source, input.nodata != Some(Nodata::None) && !is_listed)?;
        source.header.warnings.extend(input.unused_choices());
        Ok(source)
    };
    let described = |mut source: Source, image: &Path| {
        PRODUCTS.iter().try_for_each(|product| product.describe_image(input, image, &mut source))?;
        finished(source)
    };
    let mut source = match open_product(input)? {
        Some(product) => product,
        None => match Format::of(&input.path)? {
            Format::Folder => folder::open(input, &READER)?,
            Format::Envi(pair) => described(envi::open(&pair)?.into(), &pair.data)?,
            Format::Image(path) => described(image::open(&path)?, &path)?,
            Format::Vrt => finished(vrt::open(&input.path)?)?,
            Format::Archive => {
                return Err(Error::file(&input.path, "is an archive; unpack it and open the cube inside"));
            }
            Format::Arrays(kind) => {
                let file = ArrayFile::new(input, kind, listed_bands, describe_array)?;
                first(|product| product.open_arrays(&file))?.map_or_else(|| arrays::open_cube(&file), Ok)?
            }
        },
    };
    source.override_nodata(input.nodata);
    Ok(source)
}

/// Whether the folder holds a product, sound or not.
pub(super) fn is_product(folder: &Path) -> bool {
    !matches!(open_product(&Input::new(folder)), Ok(None))
}

fn open_product(input: &Input) -> Result<Option<Source>> {
    let paths = std::iter::successors(Some(input.path.clone()), |folder| lone_subfolder(folder));
    for path in paths.take(1 + MOST_WRAPPERS).filter(|path| path.exists()) {
        let inner = Input { path, ..input.clone() };
        if let Some(mut source) = first(|product| product.open(&inner))? {
            source.header.name = input.path.display().to_string();
            source.header.files.extend(inner.path.is_file().then_some(inner.path));
            return Ok(Some(source));
        }
    }
    Ok(None)
}

pub(super) fn leaves_out(image: &Path) -> bool {
    PRODUCTS.iter().any(|product| product.leaves_out(image))
}

fn stack(input: &Input, images: Vec<PathBuf>) -> Result<Source> {
    folder::stack(input, images, &READER)
}

pub(super) fn describe_array(file: &ArrayFile, variable: &Variable, source: &mut Source) {
    PRODUCTS.iter().for_each(|product| product.describe_array(file, variable, source));
}

fn first(open: impl Fn(&dyn Product) -> Result<Option<Source>>) -> Result<Option<Source>> {
    PRODUCTS.iter().find_map(|&product| open(product).transpose()).transpose()
}

fn upper_name(path: &Path) -> String {
    file_name(path).to_uppercase()
}

/// The files in `folder` whose names, in upper case, are wanted.
fn files_named(folder: &Path, wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    entries(folder).into_iter().filter(|path| wanted(&upper_name(path)) && path.is_file()).collect()
}

/// As [`files_named`], where several would be several scenes.
fn only_file_named(folder: &Path, wanted: impl Fn(&str) -> bool) -> Result<Option<PathBuf>> {
    match &files_named(folder, wanted)[..] {
        [first, second, ..] => {
            let names = format!("{} and {}", file_name(first), file_name(second));
            Err(Error::file(folder, format!("holds several products, such as {names}; open the file you mean")))
        }
        files => Ok(files.first().cloned()),
    }
}

/// Opens the one file of a folder that has a wanted name, if there is one.
fn open_file_named(input: &Input, wanted: impl Fn(&str) -> bool) -> Result<Option<Source>> {
    only_file_named(&input.path, wanted)?.map(|path| open(&Input { path, ..input.clone() }, None)).transpose()
}
