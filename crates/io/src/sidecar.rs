//! What the files beside a cube say about its bands.

use super::physical::Physical;
use super::text::{number, read_text};
use super::wavelengths::{Unit, Wavelengths, read_list};
use super::{envi, file_name};
use ringfuse_core::Result;
use ringfuse_core::cube::Header;
use std::path::Path;

/// Looks in the band names, then in a list named after the cube or kept in its folder of bands.
pub(super) fn fill_wavelengths(path: &Path, header: &mut Header) {
    if let Some(list) = Wavelengths::from_names(header) {
        list.offer(header, "the band names");
    }
    if header.wavelength_source.is_some() {
        return;
    }
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let names = [".wvl", "_wavelengths.txt", "_wavelengths.csv"].map(|end| path.with_file_name(format!("{stem}{end}")));
    let inside = ["wavelengths.txt", "wavelengths.csv"].map(|name| path.join(name));
    if let Some(list_path) = names.into_iter().chain(inside).find(|path| path.is_file()) {
        match read_list(&list_path) {
            Ok(list) => list.offer(header, &file_name(&list_path)),
            Err(error) => header.warnings.push(format!("no wavelengths were taken from {error}")),
        }
        header.files.push(list_path);
    }
}

/// Adds what an image's own ENVI header says, where the image itself is silent.
pub(super) fn apply_envi_header(image: &Path, header: &mut Header, physical: &mut [Physical]) -> Result<()> {
    let Some((path, fields)) = envi::describing_header(image) else { return Ok(()) };
    let source = file_name(&path);
    if fields.count("bands").ok().flatten().is_some_and(|bands| bands != header.bands.len() as u64) {
        header.warnings.push(format!("{source} was ignored, as it describes another number of bands"));
    } else {
        fields.describe_bands(header, &source);
        let declared = fields.physical(header).map_err(|cause| ringfuse_core::Error::file(&path, cause))?;
        physical.iter_mut().zip(declared).for_each(|(own, declared)| own.fill_in(declared));
    }
    header.files.push(path);
    Ok(())
}

/// Takes wavelengths from the header of ESRI's raw formats, where they stand between `WAVELENGTHS` and its end mark.
pub(super) fn apply_esri_header(data: &Path, header: &mut Header) {
    let path = ["hdr", "HDR"].map(|end| data.with_extension(end)).into_iter().find(|path| path.is_file());
    let Some((text, path)) = path.and_then(|path| Some((read_text(&path).ok()?.to_lowercase(), path))) else { return };
    let after = |key: &'static str| text.split_whitespace().skip_while(move |word| *word != key).skip(1);
    let list = |key| {
        Some(after(key).map_while(|word| number(word.trim_matches(','))).collect::<Vec<_>>())
            .filter(|list| !list.is_empty())
    };
    if let Some(centres) = list("wavelengths") {
        let unit = after("wavelength_units").next().and_then(Unit::declared);
        Wavelengths { centres, widths: list("fwhm"), unit }.offer(header, &file_name(&path));
    }
}
