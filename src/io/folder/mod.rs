//! A folder with one image for each band, as CAVE, Sentinel-2 and Landsat ship.

mod names;

use super::gdal::{self, same_crs};
use super::source::Source;
use super::{Input, extension, failed, file_name};
use crate::cube::{Header, Raster};
use crate::{Error, Georef, Result};
use std::path::{Path, PathBuf};

const IMAGE_EXTENSIONS: [&str; 8] = ["tif", "tiff", "jp2", "png", "pgm", "bmp", "jpg", "jpeg"];
/// Deep enough for `GRANULE/tile/IMG_DATA/R10m` in a Sentinel-2 product.
const DEEPEST_FOLDER: usize = 4;

pub(super) fn open(input: &Input) -> Result<Source> {
    let path = &input.path;
    let mut files = images_in(path).map_err(failed(path))?;
    if files.is_empty() {
        files = images_of_product(path, 0);
    }
    let (bands, left_out) = names::choose(files).map_err(|cause| Error::file(path, cause))?;
    let mut images = Vec::new();
    for (name, file) in bands {
        let mut image = Source::from(gdal::open_image(&file)?);
        if image.header.bands.len() > 1 && !keep_grey(&mut image)? {
            let cause = format!(
                "{} has {} bands, and a folder needs one to an image",
                file_name(&file),
                image.header.bands.len()
            );
            return Err(Error::file(path, format!("{cause}; open the file you mean")));
        }
        // Sentinel-2 declares its nodata value only in the product's XML.
        if extension(&file) == "jp2" && names::band_code(&file).is_some() {
            image.physical[0].nodata.get_or_insert(0.0);
        }
        image.override_nodata(input.nodata);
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
                part = part.resampled(grid, finest.whole())?;
            }
        }
        parts.push((name, part));
    }
    let mut stack = Source::stack(path, parts)?;
    let header = &mut stack.header;
    header.format = format!("folder of {}", finest.format);
    if !resampled.is_empty() {
        header
            .warnings
            .push(format!("coarser bands were resampled to the grid of {finest_name}: {}", resampled.join(", ")));
    }
    if !left_out.is_empty() {
        let names: Vec<String> = left_out.iter().take(6).map(|file| file_name(file)).collect();
        let more = if left_out.len() > names.len() { " and others" } else { "" };
        header.warnings.push(format!("images not taken as bands: {}{more}", names.join(", ")));
    }
    Ok(stack)
}

fn entries(folder: &Path) -> std::io::Result<impl Iterator<Item = PathBuf>> {
    let paths = std::fs::read_dir(folder)?.flatten().map(|entry| entry.path());
    Ok(paths.filter(|path| !file_name(path).starts_with('.')))
}

fn images_in(folder: &Path) -> std::io::Result<Vec<PathBuf>> {
    Ok(entries(folder)?.filter(|path| IMAGE_EXTENSIONS.contains(&&*extension(path)) && path.is_file()).collect())
}

/// Follows a lone subfolder, as unpacking an archive leaves, and the folders of a Sentinel-2 product.
fn images_of_product(folder: &Path, depth: usize) -> Vec<PathBuf> {
    let mut inner: Vec<PathBuf> = entries(folder).into_iter().flatten().filter(|path| path.is_dir()).collect();
    if inner.len() > 1 {
        inner.retain(|path| ["GRANULE", "IMG_DATA", "R10m", "R20m", "R60m"].contains(&&*file_name(path)));
    }
    let images = |folder: &PathBuf| match images_in(folder).unwrap_or_default() {
        images if images.is_empty() && depth < DEEPEST_FOLDER => images_of_product(folder, depth + 1),
        images => images,
    };
    inner.iter().flat_map(images).collect()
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
