//! PlanetScope: `SCENE_3B_AnalyticMS_SR.tif` beside `SCENE_3B_udm2.tif` and `SCENE_3B_AnalyticMS_metadata.xml`.

use super::{Product, files_named, upper_name, xml};
use crate::physical::Physical;
use crate::source::Source;
use crate::wavelengths::{Unit, Wavelengths};
use crate::{Input, Nodata, file_name, folder_of, image, masked};
use ndarray::{Axis, Zip};
use ringfuse_core::{Error, Result};
use roxmltree::Node;
use std::path::{Path, PathBuf};

/// Each band's name and its edges in nm.
type Bands = [(&'static str, f64, f64)];

#[rustfmt::skip]
const SUPERDOVE: &Bands = &[
    ("coastal blue", 431.0, 452.0), ("blue", 465.0, 515.0), ("green I", 513.0, 549.0), ("green", 547.0, 583.0),
    ("yellow", 600.0, 620.0), ("red", 650.0, 680.0), ("red edge", 697.0, 713.0), ("nir", 845.0, 885.0),
];
const SUPERDOVE_OF_FOUR: &Bands = &[SUPERDOVE[1], SUPERDOVE[3], SUPERDOVE[5], SUPERDOVE[7]];
const DOVE_R: &Bands = &[("blue", 464.0, 517.0), ("green", 547.0, 585.0), ("red", 650.0, 682.0), ("nir", 846.0, 888.0)];
const DOVE: &Bands = &[("blue", 455.0, 515.0), ("green", 500.0, 590.0), ("red", 590.0, 670.0), ("nir", 780.0, 860.0)];
const REFLECTANCE_GAIN: f64 = 1e-4;
/// What follows a scene's name in that of its image, its mask or its metadata.
const ASSET_MARKS: [&str; 4] = ["_ANALYTICMS", "_BGRN_SR", "_BGRN_ANALYTIC", "_UDM"];
/// The bands of the usable data mask, from 0, that flag shadow and cloud; and the one whose lowest bit flags no image.
const MASK_BANDS: [usize; 3] = [2, 5, 7];

pub(super) struct Planet;

/// What the files of one scene open their names with, in upper case. An order may also be merged into `composite.tif`.
fn scene_of(name: &str) -> Option<&str> {
    let end = ASSET_MARKS.iter().filter_map(|mark| name.find(mark)).min();
    if name.starts_with("COMPOSITE") { Some("COMPOSITE") } else { Some(&name[..end?]) }
}

fn is_tiff(name: &str) -> bool {
    name.ends_with(".TIF") || name.ends_with(".TIFF")
}

fn is_mask(name: &str) -> bool {
    is_tiff(name) && name.contains("_UDM2")
}

fn of_scene(image: &Path, wanted: fn(&str) -> bool) -> Vec<PathBuf> {
    let own = upper_name(image);
    files_named(folder_of(image), |name| scene_of(name) == scene_of(&own) && wanted(name))
}

fn is_image(path: &Path) -> bool {
    let name = upper_name(path);
    let is_sure = || scene_of(&name).is_some_and(|scene| scene != "COMPOSITE" || !of_scene(path, is_mask).is_empty());
    is_tiff(&name) && !name.contains("_UDM") && !name.contains("VISUAL") && is_sure()
}

impl Product for Planet {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        let (path, name) = (&input.path, upper_name(&input.path));
        let is_metadata = name.ends_with(".XML") && name.contains("_METADATA") && scene_of(&name).is_some();
        let mut images = if is_metadata { of_scene(path, is_tiff) } else { files_named(path, is_tiff) };
        images.retain(|image| is_image(image));
        match &images[..] {
            [] => Ok(None),
            [image] => super::open(&Input { path: image.clone(), ..input.clone() }, None).map(Some),
            [first, second, ..] => {
                let names = format!("{} and {}", file_name(first), file_name(second));
                Err(Error::file(
                    path,
                    format!("has several PlanetScope images, such as {names}; open the one you mean"),
                ))
            }
        }
    }

    fn describe_image(&self, input: &Input, image: &Path, source: &mut Source) -> Result<()> {
        if !is_image(image) {
            return Ok(());
        }
        match of_scene(image, |name| name.ends_with(".XML") && name.contains("_METADATA")).pop() {
            Some(path) => {
                xml::with_file(&path, |root| {
                    describe(Some(root), image, source);
                    Ok(())
                })?;
                source.header.files.push(path);
            }
            None => describe(None, image, source),
        }
        let mask = of_scene(image, is_mask).pop().filter(|_| input.nodata != Some(Nodata::None));
        mask.map_or(Ok(()), |mask| apply_mask(&mask, source))
    }
}

fn describe(metadata: Option<Node>, image: &Path, source: &mut Source) {
    let header = &mut source.header;
    let instrument = metadata.and_then(|root| xml::text(xml::all(root, "Instrument").next()?, "shortName"));
    let bands = match (header.bands.len(), instrument) {
        (8, _) => SUPERDOVE,
        (4, Some("PS2")) => DOVE,
        (4, Some("PS2.SD")) => DOVE_R,
        (4, _) => SUPERDOVE_OF_FOUR,
        _ => &[],
    };
    if !bands.is_empty() {
        let (centres, widths) = bands.iter().map(|&(_, low, high)| ((low + high) / 2.0, high - low)).unzip();
        Wavelengths { centres, widths: Some(widths), unit: Some(Unit::NM) }.offer(header, "the product's bands");
    }
    for (band, (name, ..)) in header.bands.iter_mut().zip(bands) {
        band.name.get_or_insert_with(|| name.to_string());
    }
    // An image that someone has turned into floats is in physical units already.
    if header.format.contains("float") {
        return;
    }
    let is_reflectance = upper_name(image).split(['_', '.']).any(|word| ["SR", "TOAR"].contains(&word))
        || header.description.as_ref().is_some_and(|text| text.contains("atmospheric_correction"));
    let listed = metadata.map(|root| xml::values(root, "reflectanceCoefficient"));
    let gains = if is_reflectance { Some(vec![REFLECTANCE_GAIN; header.bands.len()]) } else { listed };
    let gains = gains.filter(|gains| gains.len() == header.bands.len());
    for (band, physical) in source.physical.iter_mut().enumerate() {
        physical.fill_in(Physical {
            nodata: Some(0.0),
            gain: gains.as_ref().map_or(1.0, |gains| gains[band]),
            offset: 0.0,
        });
    }
    header.label_bands(gains.map(|_| "reflectance"), metadata.and_then(|root| xml::text(root, "acquisitionDateTime")));
    if !source.physical[0].is_scaled() {
        header.warnings.push("no PlanetScope *_metadata.xml gives the gains, so values are counts".into());
    }
}

fn apply_mask(path: &Path, source: &mut Source) -> Result<()> {
    let (Source { header: own, stored, .. }, name) = (image::open(path)?, file_name(path));
    source.header.files.push(path.to_owned());
    let grid = |header: &ringfuse_core::cube::Header| header.georef.as_ref().map(|georef| georef.map_from_pixel);
    if own.whole() != source.header.whole() || grid(&own) != grid(&source.header) || own.bands.len() <= MASK_BANDS[2] {
        source.header.warnings.push(format!("the mask {name} was ignored, as it does not fit the image"));
        return Ok(());
    }
    source
        .header
        .warnings
        .push(format!("what {name} flags as cloud or its shadow is nodata; to keep it, set nodata to none"));
    masked::apply(source, move |window| {
        let flags = stored.read_bands(window, &MASK_BANDS)?;
        let [shadow, cloud, bits] = [0, 1, 2].map(|band| flags.index_axis(Axis(0), band));
        Ok(Zip::from(shadow)
            .and(cloud)
            .and(bits)
            .map_collect(|&shadow, &cloud, &bits| shadow > 0.0 || cloud > 0.0 || bits % 2.0 == 1.0))
    });
    Ok(())
}
