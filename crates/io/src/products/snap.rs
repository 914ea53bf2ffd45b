//! What ESA's SNAP saves: BEAM-DIMAP (`p.dim` beside `p.data`), GeoTIFF with the same XML in a tag, and netCDF.

use super::{Product, dimap, only_file_named, xml};
use crate::arrays::{ArrayFile, Variable};
use crate::fields::number_list;
use crate::listing::{entries, stem};
use crate::physical::Physical;
use crate::source::Source;
use crate::wavelengths::{Unit, Wavelengths};
use crate::{Input, auxiliary, extension, file_name, folder, folder_of, tiff_tag};
use ringfuse_core::{Error, Georef, Result};
use roxmltree::Node;
use std::path::{Path, PathBuf};

/// The private TIFF tag that holds the XML.
const DIMAP_TAG: u16 = 65000;

pub(super) struct Snap;

/// SNAP gives a band's wavelength also to the layers of its error, its sunlight, and each detector's centre and width.
fn is_companion(name: &str) -> bool {
    auxiliary::is_named_so(name)
        || ["lambda0", "fwhm", "solar_flux"].iter().any(|start| name.to_lowercase().starts_with(start))
}

impl Product for Snap {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        let path = &input.path;
        let data = match &*extension(path) {
            "dim" if path.is_file() => path.with_extension("data"),
            "data" if path.is_dir() => path.clone(),
            _ => match only_file_named(path, |name| name.ends_with(".DIM"))?.map(|dim| dim.with_extension("data")) {
                Some(data) if data.is_dir() => data,
                _ => return Ok(None),
            },
        };
        let mut images: Vec<PathBuf> = entries(&data).into_iter().filter(|file| extension(file) == "img").collect();
        images.retain(|image| !is_companion(&stem(image)));
        if images.is_empty() && path.is_dir() {
            return Ok(None);
        } else if images.is_empty() {
            let cause = format!("has no bands in {}; keep that folder beside it, or open the image", file_name(&data));
            return Err(Error::file(path, cause));
        }
        let mut spectral = Vec::new();
        for image in &images {
            let source = super::open(&Input::new(image), None)?;
            spectral.extend(source.header.bands[0].wavelength_nm.map(|nm| (nm, stem(image), image.clone())));
        }
        if spectral.is_empty() {
            return super::stack(input, images).map(Some);
        }
        spectral.sort_by(|a, b| a.0.total_cmp(&b.0));
        images.retain(|image| spectral.iter().all(|band| band.2 != *image));
        folder::stack_in_order(
            input,
            spectral.into_iter().map(|band| (band.1, band.2)).collect(),
            &images,
            &super::READER,
        )
        .map(Some)
    }

    fn describe_image(&self, _: &Input, image: &Path, source: &mut Source) -> Result<()> {
        let dim = folder_of(image).with_extension("dim");
        if extension(folder_of(image)) == "data" && dim.is_file() && source.header.bands.len() == 1 {
            xml::with_text(&dimap::of_file(&dim)?, &dim, |root| {
                let is_own = |band: &Node| xml::text(*band, "BAND_NAME") == Some(&stem(image));
                describe(root, &xml::all(root, "Spectral_Band_Info").filter(is_own).collect::<Vec<_>>(), source, image)
            })?;
            source.header.files.push(dim);
        } else if let Some(bytes) = tiff_tag::bytes(image, DIMAP_TAG).filter(|bytes| dimap::is_dimap(bytes)) {
            xml::with_text(&dimap::of_bytes(&bytes, image)?, image, |root| {
                let mut bands: Vec<Node> = xml::all(root, "Spectral_Band_Info").collect();
                if bands.len() != source.header.bands.len() {
                    bands.retain(|&band| xml::text(band, "VIRTUAL_BAND") != Some("true"));
                }
                describe(root, &bands, source, image)
            })?;
        }
        Ok(())
    }

    fn describe_array(&self, file: &ArrayFile, _: &Variable, source: &mut Source) {
        let Some((crs, matrix)) = file.variables.iter().find_map(|one| Some((one, one.text("i2m")?))) else { return };
        // The terms are in the order of Java's affine transform.
        if let Ok(&[wide, shear_y, shear_x, high, x, y]) = number_list(&matrix).as_deref() {
            let header = &mut source.header;
            let grid = header.georef.take().map_or([x, wide, shear_x, y, shear_y, high], |own| own.map_from_pixel);
            (header.georef, header.geolocation) = (Some(Georef::new(grid, crs.text("wkt"))), None);
        }
    }
}

fn describe(root: Node, bands: &[Node], source: &mut Source, image: &Path) -> Result<()> {
    if bands.len() != source.header.bands.len() {
        source.header.warnings.push("SNAP's description of the bands was ignored, as it does not fit them".into());
        return Ok(());
    }
    let name = |at: &usize| xml::text(bands[*at], "BAND_NAME").unwrap_or_default();
    let is_twin =
        |at: &usize| is_companion(name(at)) && xml::value(bands[*at], "BAND_WAVELEN").is_some_and(|nm| nm > 0.0);
    let (twins, mut kept): (Vec<usize>, Vec<usize>) = (0..bands.len()).partition(is_twin);
    if kept.is_empty() {
        kept = twins;
    } else if let Some(first) = twins.first() {
        *source = source.clone().select(&kept);
        let warning =
            format!("{} layers that only describe a band, such as {}, were left out", twins.len(), name(first));
        source.header.warnings.push(warning);
    }
    let (bands, header) = (kept.iter().map(|&at| bands[at]).collect::<Vec<_>>(), &mut source.header);
    let list = |name| bands.iter().map(|&band| xml::value(band, name).unwrap_or(0.0)).collect::<Vec<f64>>();
    let centres = list("BAND_WAVELEN");
    let is_spectral = centres.iter().any(|&nm| nm > 0.0);
    for (((&info, band), physical), &nm) in bands.iter().zip(&mut header.bands).zip(&mut source.physical).zip(&centres)
    {
        let is_set = |name| xml::text(info, name) == Some("true");
        if is_set("LOG10_SCALED") && nm > 0.0 {
            return Err(Error::file(image, "stores its bands as logarithms; convert their data type in SNAP"));
        }
        band.name = xml::text(info, "BAND_NAME").map(str::to_owned).or(band.name.take());
        band.unit = xml::text(info, "PHYSICAL_UNIT").map(str::to_owned).or(band.unit.take());
        // Angles, masks and indices stand among the bands, with no wavelength.
        band.bad |= is_spectral && nm <= 0.0;
        physical.fill_in(Physical {
            nodata: xml::value(info, "NO_DATA_VALUE").filter(|_| is_set("NO_DATA_VALUE_USED")),
            gain: xml::value(info, "SCALING_FACTOR").filter(|gain| gain.is_normal()).unwrap_or(1.0),
            offset: xml::value(info, "SCALING_OFFSET").unwrap_or(0.0),
        });
    }
    if is_spectral {
        Wavelengths { centres, widths: Some(list("BANDWIDTH")), unit: Some(Unit::NM) }
            .prefer(header, "SNAP's metadata");
    }
    header.label_bands(None, xml::text(root, "PRODUCT_SCENE_RASTER_START_TIME"));
    Ok(())
}
