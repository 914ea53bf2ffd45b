//! A folder with one image for each band, as CAVE, Sentinel-2 and Landsat ship.

mod names;

pub(super) use names::two_captures;

use super::gdal::{self, same_crs};
use super::listing::{
    RAW_EXTENSIONS, SIZE_FOLDERS, entries, is_data, is_image, is_picture, lone_subfolder, names_of, zarr_store,
};
use super::source::Source;
use super::{Input, extension, failed, file_name, sidecar};
use ringfuse_core::cube::{Header, Raster};
use ringfuse_core::{Error, Georef, Result};
use std::path::{Path, PathBuf};

/// Deep enough for the wrappers that unpacking leaves.
const DEEPEST_FOLDER: usize = 5;
/// Fewer pictures than this beside a cube are its previews.
const FEWEST_PICTURE_BANDS: usize = 3;

/// How the files of a folder are read, which depends on the products that they belong to.
pub(super) struct Reader {
    pub open: fn(&Input) -> Result<Source>,
    /// Whether an image that is named like a band is no part of the cube.
    pub leaves_out: fn(&Path) -> bool,
}

pub(super) fn open(input: &Input, reader: &Reader) -> Result<Source> {
    std::fs::read_dir(&input.path).map_err(failed(&input.path))?;
    let wrappers = std::iter::successors(Some(input.path.clone()), |folder| lone_subfolder(folder));
    let folder = wrappers.take(DEEPEST_FOLDER).last().unwrap_or_default();
    let mut files = if zarr_store(&folder).is_some() { vec![folder] } else { entries(&folder) };
    files.extend(
        files
            .iter()
            .filter(|path| SIZE_FOLDERS.contains(&&*file_name(path)))
            .flat_map(|path| entries(path))
            .collect::<Vec<_>>(),
    );
    let of_kind =
        |wanted: fn(&Path) -> bool| -> Vec<PathBuf> { files.iter().filter(|path| wanted(path)).cloned().collect() };
    let (data, pictures) = (of_kind(is_data), of_kind(is_picture));
    if let [only] = &data[..]
        && pictures.len() < FEWEST_PICTURE_BANDS
    {
        let mut source = (reader.open)(&Input { path: only.clone(), ..input.clone() })?;
        sidecar::fill_wavelengths(only, &mut source.header);
        source.header.warnings.extend(left_out_warning(&pictures));
        return Ok(source);
    }
    let images = Some(of_kind(is_image)).filter(|images| !images.is_empty());
    let images = images.unwrap_or_else(|| of_kind(|path| RAW_EXTENSIONS.contains(&&*extension(path))));
    let others: Vec<PathBuf> = data.iter().filter(|file| !images.contains(file)).cloned().collect();
    if images.len() < 2 && !others.is_empty() {
        let names = names_of(&[images, others].concat());
        return Err(Error::file(&input.path, format!("holds several images ({names}); open the file you mean")));
    }
    let (bands, left_out) =
        names::choose(images, reader.leaves_out).map_err(|cause| Error::file(&input.path, cause))?;
    stack_in_order(input, bands, &[left_out, others].concat(), reader)
}

pub(super) fn left_out_warning(files: &[PathBuf]) -> Option<String> {
    (!files.is_empty()).then(|| format!("images not taken as bands: {}", names_of(files)))
}

/// Stacks those of the images that their names show to be bands.
pub(super) fn stack(input: &Input, images: Vec<PathBuf>, reader: &Reader) -> Result<Source> {
    let (bands, left_out) =
        names::choose(images, reader.leaves_out).map_err(|cause| Error::file(&input.path, cause))?;
    stack_in_order(input, bands, &left_out, reader)
}

/// Stacks named images on the finest of their grids.
pub(super) fn stack_in_order(
    input: &Input,
    bands: Vec<(String, PathBuf)>,
    left_out: &[PathBuf],
    reader: &Reader,
) -> Result<Source> {
    let (path, mut images) = (&input.path, Vec::new());
    for (name, file) in bands {
        let mut image = (reader.open)(&Input { nodata: input.nodata, ..Input::new(&file) })?;
        if image.header.bands.len() > 1 && !keep_grey(&mut image)? {
            let cause = format!(
                "{} has {} bands, and a folder needs one to an image",
                file_name(&file),
                image.header.bands.len()
            );
            return Err(Error::file(path, format!("{cause}; open the file you mean")));
        }
        images.push((name, image));
    }

    let pixels = |(_, image): &&(String, Source)| std::cmp::Reverse(image.header.whole().pixels());
    let finest = images.iter().min_by_key(pixels).map(|(name, image)| (name.clone(), image.header.clone()));
    let (finest_name, finest) = finest.ok_or_else(|| Error::file(path, "holds no images of bands"))?;
    let (mut parts, mut resampled) = (Vec::new(), Vec::new());
    for (name, mut part) in images {
        if let (Some(own), Some(grid)) = (&part.header().georef, &finest.georef) {
            if !same_crs(own, grid) || !covers_same_ground(part.header(), own, &finest, grid) {
                return Err(Error::file(path, format!("{name} and {finest_name} cover different ground")));
            } else if part.header().whole() != finest.whole() {
                resampled.push(name.clone());
                part = gdal::resampled(part, grid, finest.whole())?;
            }
        }
        parts.push((name, part));
    }
    let mut stack = Source::stack(path, parts)?;
    let header = &mut stack.header;
    header.format = format!("folder of {}", finest.format);
    header.warnings.extend(input.unused_choices());
    if !resampled.is_empty() {
        header
            .warnings
            .push(format!("coarser bands were resampled to the grid of {finest_name}: {}", resampled.join(", ")));
    }
    header.warnings.extend(left_out_warning(left_out));
    Ok(stack)
}

/// Reduces a grey image that was saved as RGB to one band, and tells whether it was one.
fn keep_grey(image: &mut Source) -> Result<bool> {
    if image.header.bands.len() != 3 || image.header.whole().pixels() > 1 << 24 {
        return Ok(false);
    }
    let values = image.read(image.header.whole())?.mapv(f32::to_bits);
    let is_grey = values.outer_iter().all(|channel| channel == values.index_axis(ndarray::Axis(0), 0));
    if is_grey {
        image.header.bands.truncate(1);
        image.physical.truncate(1);
    }
    Ok(is_grey)
}

/// Whether the corners agree to within a pixel of the coarser image, or a tenth of one if the sizes match.
fn covers_same_ground(image: &Header, own: &Georef, finest: &Header, grid: &Georef) -> bool {
    let slack = if image.whole() == finest.whole() { 0.1 } else { 1.0 };
    [0.0, 1.0].into_iter().all(|far| {
        let [col, row] = own.pixel_position(grid.map_position(far * finest.width as f64, far * finest.height as f64));
        (col - far * image.width as f64).abs() <= slack && (row - far * image.height as f64).abs() <= slack
    })
}
