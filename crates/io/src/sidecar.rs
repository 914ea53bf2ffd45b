//! What the files beside a cube say about its bands.

use super::physical::Physical;
use super::text::{number, read_text};
use super::wavelengths::{Unit, Wavelengths, read_list};
use super::{band_tags, envi, file_name};
use ringfuse_core::Result;
use ringfuse_core::cube::Header;
use roxmltree::{Document, Node};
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

/// Adds what GDAL left in `DATA.aux.xml` when it wrote an ENVI cube, where the header is silent.
pub(super) fn apply_aux_xml(data: &Path, header: &mut Header, physical: &mut [Physical]) {
    let path = data.with_added_extension("aux.xml");
    let Ok(xml) = read_text(&path) else { return };
    let source = file_name(&path);
    let Ok(document) = Document::parse(&xml) else {
        return header.warnings.push(format!("{source} was ignored, as it is not well-formed XML"));
    };
    let bands: Vec<Node> = named(document.root_element(), "PAMRasterBand").collect();
    let in_order = bands.iter().zip(1..).all(|(band, place)| band.attribute("band") == Some(&place.to_string()));
    // Otherwise it holds only some bands' statistics, or is left from another cube.
    if bands.len() != header.bands.len() || !in_order {
        return;
    }
    let tags = |node: &Node| {
        let lists = named(*node, "Metadata").filter(|list| list.attribute("domain").unwrap_or_default().is_empty());
        let items = lists.flat_map(|list| named(list, "MDI"));
        let pairs = items.filter_map(|item| Some((item.attribute("key")?.into(), item.text()?.into())));
        envi::Fields::from_items(&pairs.collect::<Vec<_>>())
    };
    band_tags::describe(&bands.iter().map(tags).collect::<Vec<_>>(), &tags(&document.root_element()), header, &source);
    for (own, &band) in physical.iter_mut().zip(&bands) {
        let value = |name| number(named(band, name).next()?.text()?).filter(|value| value.is_finite());
        let gain = value("Scale").filter(|&gain| gain != 0.0).unwrap_or(1.0);
        own.fill_in(Physical { nodata: value("NoDataValue"), gain, offset: value("Offset").unwrap_or(0.0) });
    }
}

fn named<'a, 'text>(parent: Node<'a, 'text>, name: &'static str) -> impl Iterator<Item = Node<'a, 'text>> {
    parent.children().filter(move |child| child.has_tag_name(name))
}
