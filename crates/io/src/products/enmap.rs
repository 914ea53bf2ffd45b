//! EnMAP and DESIS, which DLR delivers alike: `*-SPECTRAL_IMAGE` beside `*-METADATA.XML`.

use super::{Product, files_named, only_file_named, upper_name, xml};
use crate::geolocation::Coordinates;
use crate::physical::Physical;
use crate::source::Source;
use crate::wavelengths::{Unit, Wavelengths};
use crate::{Input, extension, file_name, folder_of, geolocation};
use ringfuse_core::cube::{ControlPoint, Header};
use ringfuse_core::{Error, Result};
use roxmltree::Node;
use std::ops::Range;
use std::path::Path;

const IMAGE: &str = "SPECTRAL_IMAGE";
const METADATA: &str = "METADATA.XML";
const IMAGE_EXTENSIONS: [&str; 8] = ["tif", "tiff", "bsq", "bil", "bip", "jp2", "img", "dat"];

pub(super) struct Enmap;

impl Product for Enmap {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        let path = &input.path;
        let (folder, name) = match path.is_dir() {
            true if files_named(path, |name| name.contains(IMAGE)).is_empty() => return Ok(None),
            true => (&**path, only_file_named(path, |name| name.ends_with(METADATA))?.map(|file| upper_name(&file))),
            false => (folder_of(path), Some(upper_name(path))),
        };
        let Some(product) = name.as_deref().and_then(|name| name.strip_suffix(METADATA)) else { return Ok(None) };
        let mut images = files_named(folder, |name| name.starts_with(&format!("{product}{IMAGE}")));
        images.retain(|image| IMAGE_EXTENSIONS.contains(&&*extension(image)));
        let names = images.iter().map(|image| file_name(image)).collect::<Vec<_>>().join(" or ");
        let cause = match &images[..] {
            [image] => return super::open(&Input { path: image.clone(), ..input.clone() }, None).map(Some),
            [] => format!("has no {product}{IMAGE} file beside it; open the product's image"),
            _ if names.contains("_SWIR") => {
                format!("at level 1B the two detectors' pixels do not coincide; open {names}, or use level 1C or 2A")
            }
            _ => format!("has several images; open {names}"),
        };
        Err(Error::file(path, cause))
    }

    fn describe_image(&self, _: &Input, image: &Path, source: &mut Source) -> Result<()> {
        let name = upper_name(image);
        let Some((product, detector)) = name.split_once(IMAGE) else { return Ok(()) };
        let Some(path) = files_named(folder_of(image), |name| name.strip_suffix(METADATA) == Some(product)).pop()
        else {
            if !source.physical.iter().any(Physical::is_scaled) && source.header.format.contains("int16") {
                source.header.warnings.push(format!("there is no {product}{METADATA} beside it, so values are counts"));
            }
            return Ok(());
        };
        xml::with_file(&path, |root| {
            describe(root, detector, source, &file_name(&path));
            Ok(())
        })?;
        source.header.files.push(path);
        Ok(())
    }
}

/// Which of the `listed` bands an image of `bands` holds. At level 1B each detector has its own, the VNIR's first.
fn part_of_list(listed: usize, bands: usize, detector: &str, root: Node) -> Option<Range<usize>> {
    let fits = |count| bands < listed && xml::value(root, count).is_none_or(|count| count == bands as f64);
    match detector {
        _ if listed == bands => Some(0..bands),
        _ if detector.starts_with("_VNIR") && fits("numberOfVNIRBands") => Some(0..bands),
        _ if detector.starts_with("_SWIR") && fits("numberOfSWIRBands") => Some(listed - bands..listed),
        _ => None,
    }
}

fn describe(root: Node, detector: &str, source: &mut Source, metadata: &str) {
    let (centres, bands) = (xml::values(root, "wavelengthCenterOfBand"), source.header.bands.len());
    let Some(part) = part_of_list(centres.len(), bands, detector, root) else {
        let cause = format!("{metadata} was ignored, as it lists {} bands and the image has {bands}", centres.len());
        return source.header.warnings.push(cause);
    };
    let list = |name| Some(xml::values(root, name)).filter(|list| list.len() == centres.len());
    let own = |name| list(name).map(|list| list[part.clone()].to_vec());
    let widths = own("FWHMOfBand").or_else(|| own("wavelengthWidthOfBand"));
    Wavelengths { centres: centres[part.clone()].to_vec(), widths, unit: Some(Unit::NM) }
        .prefer(&mut source.header, metadata);

    let (gains, offsets) = (own("GainOfBand"), own("OffsetOfBand"));
    // An image that someone has turned into floats is in physical units already.
    let is_counts = !source.header.format.contains("float");
    let nodata = xml::value(root, "backgroundValue");
    for (band, physical) in source.physical.iter_mut().enumerate() {
        let of_band = |list: &Option<Vec<f64>>| list.as_ref().filter(|_| is_counts).map(|list| list[band]);
        physical.fill_in(Physical {
            nodata,
            gain: of_band(&gains).unwrap_or(1.0),
            offset: of_band(&offsets).unwrap_or(0.0),
        });
    }
    let unit = match (xml::text(root, "level"), xml::all(root, "hsi_doc").next().is_some()) {
        (Some("L2A"), _) => Some("reflectance"),
        (Some("L1B" | "L1C"), true) => Some("mW/cm²/sr/µm"),
        (Some("L1B" | "L1C"), false) => Some("W/m²/sr/nm"),
        _ => None,
    };
    source.header.label_bands(unit.filter(|_| gains.is_some()), xml::text(root, "startTime"));
    if source.header.georef.is_none() && source.header.geolocation.is_none() {
        place_by_corners(root, &mut source.header, metadata);
    }
}

fn place_by_corners(root: Node, header: &mut Header, metadata: &str) {
    let Some(coverage) = xml::all(root, "spatialCoverage").next() else { return };
    let (width, height) = (header.width as f64, header.height as f64);
    let corner = |point: Node| {
        let pixel = match xml::text(point, "frame")? {
            "upper_left" => [0.0, 0.0],
            "upper_right" => [width, 0.0],
            "lower_left" => [0.0, height],
            "lower_right" => [width, height],
            _ => return None,
        };
        Some(ControlPoint { pixel, map: [xml::value(point, "longitude")?, xml::value(point, "latitude")?] })
    };
    let corners: Vec<ControlPoint> = xml::all(coverage, "point").filter_map(corner).take(4).collect();
    let corners = if corners.is_empty() { numbered_corners(coverage, header, metadata) } else { corners };
    if !corners.is_empty() {
        geolocation::set_control(header, corners, Coordinates::Degrees, &format!("the corners in {metadata}"));
        header.warnings.push("the image is placed on the map only roughly, by its corners".into());
    }
}

/// DESIS numbers its corners around the outline. The first is taken as the first pixel's, and the rest follow whichever
/// way leaves the image unmirrored.
fn numbered_corners(coverage: Node, header: &mut Header, metadata: &str) -> Vec<ControlPoint> {
    let corner = |number: usize| {
        let point =
            xml::all(coverage, "point").find(|&point| xml::text(point, "frame") == Some(&format!("point_{number}")))?;
        Some([xml::value(point, "longitude")?, xml::value(point, "latitude")?])
    };
    let [Some(first), Some(second), Some(third), Some(fourth)] = [1, 2, 3, 4].map(corner) else { return Vec::new() };
    // Across the 180th meridian, longitudes run on from the first.
    let [second, third, fourth] =
        [second, third, fourth].map(|[x, y]| [x + 360.0 * ((first[0] - x) / 360.0).round(), y]);
    let is_clockwise =
        (second[0] - first[0]) * (fourth[1] - first[1]) < (second[1] - first[1]) * (fourth[0] - first[0]);
    let (right, below) = if is_clockwise { (second, fourth) } else { (fourth, second) };
    let (width, height) = (header.width as f64, header.height as f64);
    header
        .warnings
        .push(format!("point_1 in {metadata} was taken as the top left corner; if it is not, give tie points"));
    [([0.0, 0.0], first), ([width, 0.0], right), ([width, height], third), ([0.0, height], below)]
        .map(|(pixel, map)| ControlPoint { pixel, map })
        .to_vec()
}
