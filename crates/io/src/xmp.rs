//! What drone cameras and photogrammetry tools say of an image's bands in its XMP.

use crate::text::{decode, number};
use crate::tiff_tag;
use memchr::memmem;
use std::io::Read;
use std::path::Path;

const TIFF_TAG: u16 = 700;
/// A JPEG has its XMP among its first few segments, each of 64 KiB at most.
const JPEG_START_BYTES: u64 = 256 << 10;

/// The text is searched and not parsed, as cameras leave out namespaces and pad it with junk.
pub(super) struct Xmp(String);

impl Xmp {
    pub fn of(image: &Path) -> Option<Self> {
        let in_jpeg = || {
            let (mut file, mut start) = (std::fs::File::open(image).ok()?, vec![0; 2]);
            file.read_exact(&mut start).ok().filter(|()| start == b"\xff\xd8")?;
            file.take(JPEG_START_BYTES).read_to_end(&mut start).ok()?;
            let packet = &start[memmem::find(&start, b"<rdf:RDF")?..];
            Some(packet[..memmem::find(packet, b"</rdf:RDF")?].to_vec())
        };
        tiff_tag::bytes(image, TIFF_TAG).or_else(in_jpeg).map(|bytes| Self(decode(&bytes)))
    }

    /// A property in any namespace: an attribute, an element, or an element with a list in it.
    pub fn texts(&self, name: &str) -> Vec<&str> {
        let key = format!(":{name}");
        let of_place = |(at, _)| {
            let rest: &str = self.0[at + key.len()..].trim_start();
            if let Some(value) = rest.strip_prefix('=') {
                return value.split(['"', '\'']).nth(1).map(|value| vec![value.trim()]);
            }
            // An element may declare its namespace.
            let inside =
                rest.split_once('>').filter(|(between, _)| between.is_empty() || between.starts_with("xmlns"))?.1;
            let inside = &inside[..inside.find(&key)?];
            let texts = inside.split('>').filter_map(|part| Some(part.split_once('<')?.0.trim()));
            Some(texts.filter(|text| !text.is_empty()).collect())
        };
        self.0.match_indices(&key).find_map(of_place).unwrap_or_default()
    }

    fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        let texts = self.texts(name);
        let numbers = texts.iter().flat_map(|text| text.split(',')).map(|text| number(text.trim_end_matches("nm")));
        numbers.collect::<Option<Vec<f64>>>().filter(|numbers| !numbers.is_empty())
    }

    /// DJI's `650(+/-16)nm`, as a centre and a width.
    fn band_range(&self) -> Option<(f64, f64)> {
        let (centre, rest) = self.texts("BandFreq").first()?.split_once("(+/-")?;
        Some((number(centre)?, 2.0 * number(rest.split(')').next()?)?))
    }

    pub fn centres_nm(&self) -> Option<Vec<f64>> {
        self.numbers("CentralWavelength").or_else(|| Some(vec![self.band_range()?.0]))
    }

    pub fn widths_nm(&self) -> Option<Vec<f64>> {
        self.numbers("WavelengthFWHM").or_else(|| Some(vec![self.band_range()?.1]))
    }

    /// What the images of one press of the shutter share.
    pub fn capture(&self) -> Option<&str> {
        ["CaptureId", "CaptureUUID"].iter().find_map(|name| self.texts(name).first().copied())
    }
}
