//! A drone's multispectral camera, such as MicaSense's, DJI's or Parrot's: a file for each lens, with its band in XMP.

use super::{Product, READER};
use crate::listing::{entries, is_image, stem};
use crate::source::Source;
use crate::wavelengths::{Unit, Wavelengths};
use crate::xmp::Xmp;
use crate::{Input, folder};
use ringfuse_core::{Error, Result};
use std::path::{Path, PathBuf};

/// Past this, a lens is a thermal camera's, with far fewer pixels.
const THERMAL_NM: f64 = 3000.0;

pub(super) struct Drone;

struct Lens {
    nm: f64,
    name: String,
    capture: Option<String>,
    image: PathBuf,
}

fn lens(image: &Path) -> Option<Lens> {
    let xmp = Xmp::of(image)?;
    let &[nm] = &xmp.centres_nm()?[..] else { return None };
    let name = xmp.texts("BandName").first().map_or(stem(image), |&name| name.into());
    Some(Lens { nm, name, capture: xmp.capture().map(str::to_owned), image: image.to_owned() })
}

impl Product for Drone {
    fn open(&self, input: &Input) -> Result<Option<Source>> {
        let (mut images, mut lenses) = (entries(&input.path), Vec::<Lens>::new());
        images.retain(|image| is_image(image));
        for lens in images.iter().filter_map(|image| lens(image)) {
            let is_of_another = |known: &&Lens| {
                known.nm == lens.nm || known.capture.as_ref().zip(lens.capture.as_ref()).is_some_and(|(a, b)| a != b)
            };
            if let Some(known) = lenses.iter().find(is_of_another) {
                return Err(Error::file(&input.path, folder::two_captures(&known.image, &lens.image)));
            }
            lenses.push(lens);
        }
        lenses.retain(|lens| lens.nm < THERMAL_NM && !lens.name.to_lowercase().starts_with("pan"));
        if lenses.len() < 2 {
            return Ok(None);
        }
        lenses.sort_by(|a, b| a.nm.total_cmp(&b.nm));
        images.retain(|image| lenses.iter().all(|lens| lens.image != *image));
        let bands = lenses.into_iter().map(|lens| (lens.name, lens.image)).collect();
        folder::stack_in_order(input, bands, &images, &READER).map(Some)
    }

    fn describe_image(&self, _: &Input, image: &Path, source: &mut Source) -> Result<()> {
        let Some((centres, xmp)) = Xmp::of(image).and_then(|xmp| Some((xmp.centres_nm()?, xmp))) else { return Ok(()) };
        let (header, names) = (&mut source.header, xmp.texts("BandName"));
        // An orthomosaic lists its alpha band as 0 or not at all, and a grey image may be saved as RGB.
        let fitted = |mut list: Vec<f64>| {
            list.resize(
                header.bands.len(),
                if let ([only], 3) = (&list[..], header.bands.len()) { *only } else { 0.0 },
            );
            list
        };
        let is_fitting =
            centres.len().abs_diff(header.bands.len()) <= 1 || centres.len() == 1 && header.bands.len() == 3;
        let widths = xmp.widths_nm();
        let (centres, widths) = if is_fitting { (fitted(centres), widths.map(fitted)) } else { (centres, widths) };
        Wavelengths { centres, widths, unit: Some(Unit::NM) }.prefer(header, "the image's XMP");
        for (band, name) in header.bands.iter_mut().zip(names).filter(|_| is_fitting) {
            band.name.get_or_insert(name.into());
        }
        Ok(())
    }
}
